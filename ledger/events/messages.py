"""What senders' messages have said, kept so that a notice can be followed from one import to the next."""

from attrs import Factory, frozen
from indexledger.ledger.events.base import Event, Reach

Terms = dict[str, str]
"""An event's `type` and fields, as text."""

BY_ISSUER, BY_SENDER = "WITH", "CANC"
WITHDRAWALS = (BY_ISSUER, BY_SENDER)


@frozen(kw_only=True)
class Advice(Event):
    """One message about a corporate action. It moves no index. Written by `import messages`."""

    TYPE, ABOUT, INTERNAL = "message", "notice", True
    REACH = Reach.NOTHING

    # The same for all of one sender's messages about one event.
    notice: str
    sender: str = ""
    reference: str
    official: str = ""
    number: str = ""
    previous: str = ""
    prepared: str = ""
    sent: str = ""
    function: str
    code: str
    isin: str = ""
    # What it states, with securities by ISIN, or else what it waits for.
    terms: tuple[Terms, ...] = ()
    waits: str = ""
    # The day on which it takes effect, if it waits and gives one.
    due: str = ""
    # Whether a newer message had come before it.
    late: bool = False
    # By id, the actions that the notice is of, each with the terms that this sender last confirmed.
    actions: dict[str, Terms] = Factory(dict)
    # The ids that it recorded, and those that it cancelled, each with the id that took its place, if any.
    recorded: tuple[str, ...] = ()
    cancelled: dict[str, str] = Factory(dict)

    @property
    def withdraws(self) -> bool:
        return self.function in WITHDRAWALS
