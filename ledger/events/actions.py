"""Corporate actions, as terms per share held on the cum day. Each index works out its own effects."""

from datetime import date
from fractions import Fraction
from typing import Annotated, ClassVar

import attrs
from attrs import frozen
from indexledger.ledger.events.base import Event, Problems, Reach, terms_of
from indexledger.ledger.events.fields import (
    Currency,
    Day,
    Flag,
    IndexCode,
    Kind,
    NonNegative,
    Part,
    Positive,
    Rate,
    SecurityCode,
    as_fraction,
    code,
    one_of,
    optional_fraction,
)
from indexledger.ledger.values.numbers import ZERO


@frozen(kw_only=True)
class Action(Event):
    ABOUT, REPEATABLE = "security", True
    REACH = Reach.HOLDERS | Reach.REVIEWS

    security: SecurityCode

    @classmethod
    def names_another_security(cls) -> bool:
        """Whether it can hand out the shares of another company, such as a child or an acquirer."""
        return sum(term.kind.refers_to == "security" for term in terms_of(cls).values()) > 1


@frozen(kw_only=True)
class ExDateAction(Action):
    DATED = "ex_date"
    KEY: ClassVar[tuple[str, ...]] = ("security", "ex_date")

    ex_date: Day


@frozen(kw_only=True)
class Reorganisation(ExDateAction):
    """An action that changes only the number of shares. Each share becomes `factor` shares."""

    @property
    def factor(self) -> Fraction:
        raise NotImplementedError


@frozen(kw_only=True)
class Split(Reorganisation):
    """`old` shares become `new` shares. A reverse split has fewer new than old."""

    TYPE = "split"

    new: Positive = attrs.field(converter=as_fraction)
    old: Positive = attrs.field(converter=as_fraction)

    @property
    def factor(self) -> Fraction:
        return self.new / self.old


@frozen(kw_only=True)
class BonusIssue(Reorganisation):
    """`new` free shares for every `held`."""

    TYPE = "bonus_issue"

    new: Positive = attrs.field(converter=as_fraction)
    held: Positive = attrs.field(converter=as_fraction)

    @property
    def factor(self) -> Fraction:
        return (self.held + self.new) / self.held


@frozen(kw_only=True)
class Payout(ExDateAction):
    amount: Positive = attrs.field(converter=as_fraction)
    currency: Currency | None = None
    per: Annotated[str, one_of("old_share", "new_share")] = "old_share"


@frozen(kw_only=True)
class Dividend(Payout):
    """An ordinary dividend, gross. Return indices reinvest it; the price index is not adjusted."""

    TYPE = "dividend"

    withholding: Rate | None = attrs.field(default=None, converter=optional_fraction)


@frozen(kw_only=True)
class SpecialDividend(Payout):
    """A dividend on top of the normal cycle, gross. It comes off the price."""

    TYPE = "special_dividend"


@frozen(kw_only=True)
class DividendTrueUp(Event):
    """The final `amount` of the dividend of `ex_date`. The difference is reinvested on `date`, and the past stands."""

    TYPE, ABOUT, DATED = "dividend_true_up", "security", "date"
    KEY = ("security", "ex_date", "date", "dividend")
    # Whichever index held the share on the night that the dividend counted in it, and a draw by dividend yield.
    REACH = Reach.ALL_PRICE_INDICES | Reach.DRAWS
    security: SecurityCode
    ex_date: Day
    date: Day
    amount: NonNegative = attrs.field(converter=as_fraction)
    currency: Currency | None = None
    withholding: Rate | None = attrs.field(default=None, converter=optional_fraction)
    dividend: Annotated[str, Kind(code, "the dividend's id, if the day has several", "action")] | None = None

    def problems(self) -> Problems:
        if self.date <= self.ex_date:
            yield "date", f"must be after the ex-date, {self.ex_date}; until then, amend the dividend"


@frozen(kw_only=True)
class RightsIssue(ExDateAction):
    """The right to buy `new` shares at `price` for every `held`."""

    TYPE = "rights_issue"

    new: Positive = attrs.field(converter=as_fraction)
    held: Positive = attrs.field(converter=as_fraction)
    price: NonNegative = attrs.field(converter=as_fraction)
    dividend_disadvantage: NonNegative = attrs.field(default=ZERO, converter=as_fraction)
    fungible: Flag = True


@frozen(kw_only=True)
class SpinOff(ExDateAction):
    """`new` shares of `child` for every `held`. `price` values a child that has no close yet."""

    TYPE, KEY = "spin_off", ("security", "ex_date", "child")

    child: SecurityCode
    new: Positive = attrs.field(converter=as_fraction)
    held: Positive = attrs.field(converter=as_fraction)
    price: NonNegative | None = attrs.field(default=None, converter=optional_fraction)
    eligible: Flag = True
    parent_ceases: Flag = False

    def problems(self) -> Problems:
        if self.child == self.security:
            yield "child", "is the parent itself; a company's own shares are a bonus_issue"


@frozen(kw_only=True)
class SelfTender(ExDateAction):
    """The company buys back `fraction` of its shares at `price`."""

    TYPE = "self_tender"

    price: Positive = attrs.field(converter=as_fraction)
    fraction: Part = attrs.field(converter=as_fraction)


@frozen(kw_only=True)
class Merger(Action):
    """A bid: `cash` a share, `new` shares of `acquirer` for every `held`, or both. Pending until `accepted`."""

    TYPE, KEY = "merger", ("security", "accepted")

    accepted: Day | None = None
    cash: NonNegative = attrs.field(default=ZERO, converter=as_fraction)
    currency: Currency | None = None
    acquirer: SecurityCode | None = None
    new: Positive | None = attrs.field(default=None, converter=optional_fraction)
    held: Positive | None = attrs.field(default=None, converter=optional_fraction)
    acquirer_price: Positive | None = attrs.field(default=None, converter=optional_fraction)
    announced: Day | None = None
    after_hours: Flag = False
    after_close: Day | None = None
    eligible: Flag = True
    lapsed: Day | None = None

    @property
    def day(self) -> date | None:
        """The first of its dates. None while the bid is pending or once it has lapsed, when it has no effect."""
        return min(filter(None, (self.accepted, self.after_close)), default=None)

    @property
    def is_pending(self) -> bool:
        return not (self.day or self.lapsed)

    @property
    def last_day(self) -> date | None:
        return max(filter(None, (self.accepted, self.after_close)), default=None)

    @property
    def reaches_from(self) -> date | None:
        return self.day

    @property
    def ratio(self) -> Fraction:
        return self.new / self.held if self.new and self.held else ZERO

    def problems(self) -> Problems:
        if self.lapsed and self.day:
            yield "lapsed", "does not go with accepted or after_close; unset those"
        if self.acquirer is None:
            if self.new or self.held or self.acquirer_price:
                yield "acquirer", "is missing, and the bid has terms in shares"
            return
        if self.acquirer == self.security:
            yield "acquirer", "is the target itself"
        for name in ("new", "held"):
            if getattr(self, name) is None:
                yield name, "is missing; a bid with an acquirer needs new and held"
        if self.cash and self.announced is None:
            yield "announced", "is missing; a mixed bid is tested at that day's prices"
        if self.announced and self.accepted and self.announced > self.accepted:
            yield "announced", f"is after the bid was accepted, on {self.accepted}"


@frozen(kw_only=True)
class Removal(Action):
    """Takes a security out of one index, or all. By default at zero if suspended, else at its last price."""

    TYPE, DATED, KEY = "removal", "after_close", ("security", "after_close", "index")

    after_close: Day
    price: NonNegative | None = attrs.field(default=None, converter=optional_fraction)
    index: IndexCode | None = None


@frozen(kw_only=True)
class TradingStatus(Event):
    ABOUT, DATED, KEY = "security", "date", ("security", "date")
    REACH = Reach.HOLDERS | Reach.DRAWS

    security: SecurityCode
    date: Day


@frozen(kw_only=True)
class Suspension(TradingStatus):
    """Trading stops. Closes from `date` on are kept but disregarded."""

    TYPE = "suspension"


@frozen(kw_only=True)
class Resumption(TradingStatus):
    """Trading starts again. The close of `date` counts."""

    TYPE = "resumption"


@frozen(kw_only=True)
class Reassessment(TradingStatus):
    """The decision to keep a suspended constituent, and when to look again (AEX 6.2.2, ESG 5.1.2)."""

    TYPE = "reassessment"
    REACH = Reach.NOTHING

    next_date: Day

    def problems(self) -> Problems:
        if self.next_date <= self.date:
            yield "next_date", f"must be after {self.date}"
