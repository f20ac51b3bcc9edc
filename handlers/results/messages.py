"""What became of each message."""

from attrs import frozen
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Receipt


@frozen
class MessageOutcome:
    """`outcome` is recorded, amended or cancelled, or else proposed if that awaits approval.

    With no effect, it is unchanged, waiting, superseded, disagrees, skipped or ignored.
    """

    file: str
    reference: str
    outcome: str
    type: str
    id: str
    detail: str


@frozen(kw_only=True, repr=False)
class MessageReceipt(Receipt):
    """A receipt with a line for each message, in the order in which they were given."""

    outcomes: Table[MessageOutcome]
