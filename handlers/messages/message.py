"""What a message says, whichever standard it came in. Codes are those of ISO 15022."""

from collections.abc import Iterable
from datetime import date
from fractions import Fraction
from typing import TypeVar

from attrs import Factory, field, frozen
from indexledger.ledger.events.messages import WITHDRAWALS
from indexledger.ledger.values.errors import Fault, Refused

T = TypeVar("T")
FUNCTIONS = ("NEWM", "REPL", "REPE", "RMDR", *WITHDRAWALS)
CREDIT, DEBIT = "CRED", "DEBT"
PAYING_KINDS = "CASH", "SECU", "CASE"  # the options that give cash, securities, or both

Ratio = tuple[Fraction, Fraction]


@frozen
class Money:
    """An amount a share. Without `amount`, `instead` says what the message has in its place."""

    amount: Fraction | None = None
    currency: str | None = None
    # The type of a rate that may be one part of a dividend.
    part: str = ""
    instead: str = "UKWN"


@frozen
class Movement:
    """Securities that an option gives or takes. Older layouts state ratios with no `direction`."""

    direction: str = ""
    isin: str | None = None
    additional: Ratio | None = None
    new_for_old: Ratio | None = None
    # Free shares, to those subscribed.
    for_subscribers: Ratio | None = None


@frozen
class CashMovement:
    """Cash that an option gives or takes. It is `priced` if it has any figure a share, and `gross` may be one."""

    direction: str
    income: str
    gross: tuple[Money, ...]
    prices: tuple[Money, ...]
    priced: bool


@frozen(kw_only=True)
class Option:
    number: str = field(default="", eq=False)
    kind: str = ""
    default: bool = False
    currency: str | None = None
    movements: tuple[Movement, ...] = ()
    payments: tuple[CashMovement, ...] = ()
    # The option's own rates, and the prices that it or any of its movements states.
    gross: tuple[Money, ...] = ()
    paid: tuple[Money, ...] = ()
    received: tuple[Money, ...] = ()
    cash_for_fractions: bool = False
    # The field that shows that not every share tendered is taken.
    limit: str = ""

    @property
    def credits(self) -> list[CashMovement]:
        return [each for each in self.payments if each.direction != DEBIT]


@frozen(kw_only=True)
class Message:
    standard: str
    # Why it is no notice of an event, if it is none.
    ignored: str = ""
    sender: str = ""
    reference: str = ""
    official: str = ""
    number: str = ""
    previous: str = ""
    page: int = 1
    last_page: bool = True
    # In ISO form, to the day or to the second.
    prepared: str = ""
    # When the network took it, which for a copy is later than for the original.
    sent: str = ""
    function: str = ""
    code: str = ""
    # Its status, unless that is complete and confirmed.
    unsettled: str = ""
    mandatory: bool = False
    isin: str | None = None
    # The ISIN of the right or coupon that the event goes through.
    intermediate: str | None = None
    # By qualifier. None is a date that is stated to be unknown.
    dates: dict[str, date | None] = Factory(dict)
    # By qualifier: DIVI, RHDI, CHAN, OFFE and ESTA.
    indicators: dict[str, tuple[str, ...]] = Factory(dict)
    rights: Ratio | None = None
    percent_sought: Fraction | None = None
    name: str | None = None
    # Terms stated for the whole event, which serve each option.
    general: Option = Option()
    options: tuple[Option, ...] = ()
    cautions: tuple[str, ...] = ()

    def says(self, qualifier: str, *codes: str) -> bool:
        return any(code in codes for code in self.indicators.get(qualifier, ()))


def only(values: Iterable[T], place: str, name: str) -> T | None:
    """The value of a field that may be repeated, but not contradicted."""
    distinct = list(dict.fromkeys(values))
    if len(distinct) > 1:
        raise Refused(Fault("is stated twice, with different values; ask the sender which holds", place, name))
    return distinct[0] if distinct else None
