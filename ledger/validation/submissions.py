"""What the validation of a write is given, and what it returns."""

from attrs import Factory, define, frozen
from indexledger.ledger.source import Change
from indexledger.ledger.values.errors import Fault


@frozen
class Submission:
    """An entry's change to an event, and the `place` in the user's input that made it."""

    change: Change
    place: str
    # Whether it records the event itself, and not an amendment or a cancellation.
    new: bool = True
    # Whether the user gave it an id, which is how a second action of one kind is marked as meant.
    own_id: bool = True


@define
class Validation:
    """The result of validating a write. A fault refuses the write; a warning never holds it up."""

    faults: list[Fault] = Factory(list)
    warnings: list[str] = Factory(list)
