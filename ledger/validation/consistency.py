"""Validates new and amended events against all the other facts, as the write would leave them."""

from collections.abc import Iterator, Sequence, Set
from fractions import Fraction
from functools import cached_property
from typing import cast

from indexledger.ledger.events import APPENDABLE
from indexledger.ledger.events.actions import (
    Action,
    Dividend,
    DividendTrueUp,
    Merger,
    Payout,
    Removal,
    Resumption,
    SelfTender,
    SpinOff,
)
from indexledger.ledger.events.base import Event, Problems, terms_of
from indexledger.ledger.events.derived import ConfirmedClose, DerivedIndex, ParameterChange
from indexledger.ledger.events.indices import (
    JUDGED_TREATMENTS,
    ConstituentChange,
    ExternalIndex,
    Judgement,
    PriceIndex,
    Review,
    Series,
)
from indexledger.ledger.events.reference import Security, TradingCalendar
from indexledger.ledger.events.rulebooks import RulebookVersion
from indexledger.ledger.events.selection import CompanyData, Family, Revision, StatedFigure
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.exchange_rates import major
from indexledger.ledger.market_data.identifiers import Directory
from indexledger.ledger.reviews.dividend_yield import DIVIDEND_YIELD
from indexledger.ledger.reviews.figures import type_of
from indexledger.ledger.reviews.timetable import book_of, dates_of, first_of, review_months
from indexledger.ledger.source import Fact
from indexledger.ledger.validation.payouts import payout_problems
from indexledger.ledger.validation.rulebooks import family_problems, figure_problems, version_problems
from indexledger.ledger.validation.submissions import Submission
from indexledger.ledger.values.calendars import DAY
from indexledger.ledger.values.errors import Fault, Incalculable, nearest, some
from indexledger.ledger.values.numbers import to_text


class Consistency:
    def __init__(self, market: Market, submissions: Sequence[Submission], spoiled: Set[str]) -> None:
        self._market, self._facts, self._spoiled = market, market.facts, spoiled
        self._new = {each.change.id for each in submissions if each.new}
        self._places = {each.change.id: each.place for each in submissions}
        self._now = {each.change.id: each.change.after for each in submissions}
        self._redefined = [
            (each.change.before, each.place)
            for each in submissions
            if isinstance(each.change.before, Security | Series | TradingCalendar | Family | RulebookVersion)
        ]
        self.warnings: list[str] = []

    def faults(self) -> Iterator[Fault]:
        for id_, event in self._now.items():
            if isinstance(event, DividendTrueUp) and not self._missing(event):
                yield from (Fault(cause, self._places[id_], "ex_date") for cause in self._true_up(id_, event))
            elif event and not event.INTERNAL:
                for field, cause in self._problems(event):
                    yield Fault(cause, self._places[id_], field, "unknown_name" if self._missing(event) else "invalid")

    def _missing(self, event: Event) -> list[tuple[str, str, str]]:
        return [(field, kind, name) for field, kind, name in event.references() if not self._facts.declares(kind, name)]

    def _problems(self, event: Event) -> list[tuple[str, str]]:
        if missing := self._missing(event):
            return [(field, self._unknown(kind, name)) for field, kind, name in missing if name not in self._spoiled]
        try:
            return list(self._particular(event))
        except Incalculable:
            return []  # it rests on something faulty, which has its own message

    @cached_property
    def _directory(self) -> Directory:
        return Directory.of(self._facts)

    def _unknown(self, kind: str, name: str) -> str:
        if kind == "security":
            return self._directory.unknown(name)
        if kind == "index":
            return f"unknown index {name}{nearest(name, self._facts.series)}"
        if kind == "family":
            return f"unknown family {name}{nearest(name, (fact.event.family for fact in self._facts.all(Family)))}"
        if kind == "rulebook":
            known = self._facts.rulebook_names
            return f"unknown rule book {name}: it is not one of {some(known)}{nearest(name, known)}"
        if kind == "calendar":
            return (
                f"unknown calendar {name}; use an exchange's MIC such as XAMS, or weekdays, or append a calendar event"
            )
        return f"no entry has the id {name}; `indexledger log` shows the ids"

    def _particular(self, event: Event) -> Problems:
        index = self._facts.series.get(getattr(event, "index", None) or "")
        terms = index.event if index else None
        if (
            isinstance(event, Review | ConstituentChange | Judgement | Removal)
            and terms
            and not isinstance(terms, PriceIndex)
        ):
            yield "index", f"{terms.index} is not a price index, so it has no constituents"
            return
        match event:
            case PriceIndex():
                yield from self._base_date(event)
            case DerivedIndex():
                yield from self._derived(event)
            case Review() | ConstituentChange() if terms and terms.day:
                if event.after_close < self._market.calendar(event.index).on_or_before(terms.day):
                    yield "after_close", f"is before the base date of {event.index}, {terms.day}"
            case ParameterChange():
                if not isinstance(terms, DerivedIndex):
                    yield "index", f"{event.index} is not a derived index, so it has no parameters"
                else:
                    yield from self._facts.parameters_on(event.index, event.date).problems()
                    yield from self._hedge_currency(event.index, event.hedge_currency)
            case ConfirmedClose():
                changes = [fact.event for fact in self._facts.about(ParameterChange, event.index)]
                if all(getattr(each, "on_threshold", None) != "suspend" for each in (terms, *changes)):
                    yield (
                        "index",
                        f"{event.index} is never suspended: it is not a leverage index with on_threshold = suspend",
                    )
                elif not self._market.calendar(event.index).is_open(event.date):
                    yield "date", f"{event.date} is not a trading day of {event.index}"
            case Judgement():
                yield from self._judgement(event)
            case Family():
                yield from self._family(event)
            case RulebookVersion():
                yield from version_problems(event, self._facts)
                first, *later = self._facts.about(RulebookVersion, event.rulebook)
                if first.event == event and later and later[0].event.extends and not event.extends:
                    self.warnings.append(
                        f"{event.rulebook} extends no book before {later[0].event.date}; "
                        f"amend {first.id} with extends={later[0].event.extends} if it should"
                    )
            case StatedFigure():
                yield from figure_problems("figure", event.figure, self._facts, numeric=True)
                yield from _stated_value(event)
                yield from self._month(event)
            case CompanyData():
                for name in (
                    name
                    for name in event.figures or ()
                    if (type_of(name) and name != DIVIDEND_YIELD) or name in event.KEY
                ):
                    yield f"figures.{name}", "is one of the ledger's own figures; give it another name"
            case Revision():
                yield from self._revision(event)
            case Resumption():
                if all(end != event.date for _, end in self._market.closes.suspensions.get(event.security, ())):
                    self.warnings.append(
                        f"{event.security} resumes on {event.date}, but no earlier suspension is recorded"
                    )
            case SpinOff() if (
                event.parent_ceases
                and event.price is None
                and not self._market.closes.last(event.child, event.ex_date - DAY)
            ):
                self.warnings.append(
                    f"{event.child} has no price yet, so it joins at zero as {event.security} ceases; "
                    "give it a price, or any other divisor change that night is measured against too small a value"
                )
            case Payout() | SelfTender() | SpinOff():
                yield from payout_problems(self._market, event)

    def _true_up(self, id_: str, true_up: DividendTrueUp) -> Iterator[str]:
        found = self._market.true_ups.candidates(cast(Fact[DividendTrueUp], self._facts.source.find(id_)))
        if not found:
            yield f"{true_up.security} has no ordinary dividend on {true_up.ex_date}"
        elif len(found) > 1:
            ids = some(fact.id for fact in found)
            yield f"{true_up.security} has several dividends that day, {ids}; give one as dividend"
        elif found[0].event.ex_date != true_up.ex_date and true_up.dividend is None and id_ in self._new:
            there = self._facts.between(Dividend, true_up.ex_date, true_up.ex_date, [true_up.security])
            if there:
                yield f"this write moves {found[0].id} from that day, and {there[0].id} to it; give one as dividend"

    def _base_date(self, terms: Series) -> Problems:
        calendar = self._market.calendar(terms.index)
        if terms.day and not calendar.covers(terms.day):
            yield (
                "base_date",
                f"is outside calendar {calendar.name}, recorded from {calendar.first} to {calendar.last}",
            )
        elif terms.day and not calendar.is_open(terms.day):
            self.warnings.append(
                f"{terms.index}: {calendar.name} is closed on its base date, {terms.day}, "
                f"so it is based on {calendar.before(terms.day)}"
            )

    def _derived(self, terms: DerivedIndex) -> Problems:
        _, *below = lineage = self._facts.lineage(terms.index)
        bottom = lineage[-1]
        if isinstance(bottom, DerivedIndex):
            if bottom.underlying == terms.index:
                yield "underlying", f"makes a cycle: {' on '.join(each.index for each in (*lineage, terms))}"
            return
        assert isinstance(bottom, PriceIndex | ExternalIndex)
        if terms.traits.reinvests and not isinstance(below[0], PriceIndex):
            yield ("underlying", f"{terms.underlying} is not a price index, whose dividends {terms.kind} reinvests")
        if terms.traits.dividends and not terms.traits.reinvests and isinstance(bottom, ExternalIndex):
            yield "underlying", f"the ledger knows no dividends of the external index {bottom.index}"
        below_in = self._facts.currency_of(terms.underlying)
        if terms.traits.additive and below_in != bottom.currency:
            yield (
                "underlying",
                f"is in {below_in}, and dividend points are those of {bottom.index}, in {bottom.currency}",
            )
        yield from self._hedge_currency(terms.index, terms.hedge_currency)
        if terms.currency and major(terms.currency)[0] == major(below_in)[0]:
            self.warnings.append(f"{terms.index} only copies {terms.underlying}, which is in {below_in} already")
        start = next((each.day for each in below if each.day), None)
        if terms.base_date and start and terms.base_date < self._market.calendar(terms.index).on_or_before(start):
            if terms.traits.dividends:
                yield "base_date", f"is before that of {terms.underlying}, {start}, and its dividends are not inherited"
            elif not self._market.external.last(terms.underlying, terms.base_date):
                self.warnings.append(
                    f"{terms.index}: its base_date is before that of {terms.underlying}, {start}, so it has no levels "
                    f"until `import levels` gives {terms.underlying} its earlier ones"
                )
        yield from self._base_date(terms)

    def _hedge_currency(self, index: str, sold: str | None) -> Problems:
        if sold and major(sold)[0] == major(self._facts.currency_of(index))[0]:
            yield "hedge_currency", "is the index's own currency; give the currency that is sold forward"

    def _family(self, family: Family) -> Problems:
        for field in ("indices", "universe"):
            for terms in (self._facts.series[name].event for name in getattr(family, field)):
                if not isinstance(terms, PriceIndex):
                    yield field, f"{terms.index} is not a price index"
                elif field == "indices" and terms.rulebook != family.rulebook:
                    yield field, f"{terms.index} follows {terms.rulebook}, not {family.rulebook}"
        yield from family_problems(family, self._facts)

    def _month(self, event: Revision | StatedFigure) -> Problems:
        family, first = self._facts.about(Family, event.family)[0].event, first_of(event.month)
        if not any(review_months(family, first, first, self._facts)):
            yield "month", f"{event.month} is not a review month of {event.family}"

    def _revision(self, revision: Revision) -> Problems:
        family = self._facts.about(Family, revision.family)[0].event
        tiers = book_of(family, revision.month, self._facts).tiers(family.indices)
        yield from self._month(revision)
        if revision.index not in (None, *tiers):
            yield "index", f"must be {' or '.join(tiers)}"
        if self._facts.series.keys() >= set(family.indices):
            deadline = dates_of(family, revision.month, self._market).announcement
            if revision.date > deadline:
                yield (
                    "date",
                    f"is after {deadline}, when the composition is announced (CALC 1.7); "
                    "a later change is a correction, so amend the review",
                )

    def _judgement(self, judgement: Judgement) -> Problems:
        fact = self._facts.source.find(judgement.action)
        _, concerns = self._facts.source.entry(judgement.action) or (0, judgement.action)
        if concerns != judgement.action:
            yield "action", f"{judgement.action} only amends or cancels {concerns}; give that id"
        if fact is None:
            return  # cancelled, so the judgement has nothing to act on
        action = fact.event
        if not isinstance(action, Action) or fact.id != judgement.action:
            yield "action", f"{judgement.action} is not a corporate action"
            return
        suits = [name for name, kinds in JUDGED_TREATMENTS.items() if not kinds or action.TYPE in kinds]
        if judgement.treatment not in (None, *suits):
            yield "treatment", f"does not suit a {action.TYPE}; it can be {' or '.join(suits)}"
        as_dividend = judgement.treatment == "ordinary_dividend" or (
            isinstance(action, Dividend) and judgement.treatment is None
        )
        if judgement.amount and not (isinstance(action, Payout) or as_dividend):
            yield "amount", "is for a dividend, or for a bonus issue that is treated as an ordinary_dividend"
        if judgement.price is not None and (as_dividend or judgement.treatment == "share_bid"):
            yield "price", "has no meaning for an ordinary dividend or a share bid"
        if judgement.price == 0 and not isinstance(action, Merger | Removal | SpinOff) and not judgement.right:
            yield "price", "an adjusted price must be above zero"
        if judgement.treatment == "share_bid" and isinstance(action, Merger) and not action.acquirer:
            yield "treatment", f"{judgement.action} has no acquirer"
        if judgement.right == action.security:
            yield "right", "is the share itself; declare the right as a security of its own"
        if isinstance(action, Removal) and action.index not in (None, judgement.index):
            yield "index", f"{judgement.action} is a removal from {action.index} alone"

    def dependants(self) -> Iterator[Fault]:
        """Refuses a change to a declaration that would leave the events which rest on it unsound."""
        for before, place in self._redefined:
            if isinstance(before, Security) and before.security in self._facts.securities:
                continue
            broken = [
                f"{fact.id} ({problems[0][1]})"
                for cls in APPENDABLE.values()
                for fact in self._facts.all(cls)
                if fact.id not in self._now and fact.event.mentions(before.ABOUT, before.subject)
                if (problems := self._problems(fact.event))
            ]
            if broken:
                yield Fault(
                    f"would leave other events unsound: {some(broken, 5)}; amend or cancel them in the same write",
                    place,
                )


def _stated_value(event: StatedFigure) -> Problems:
    """Holds a stated figure to the bounds of the figure that it stands in for."""
    try:
        if (term := terms_of(CompanyData).get(event.figure)) and term.type is Fraction:
            term.kind.read(to_text(event.value))
        elif type_of(event.figure) and event.value < 0:
            yield "value", "must be zero or more"
    except ValueError as error:
        yield "value", str(error)
