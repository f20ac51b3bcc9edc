"""The arithmetic of a period as plain rows, from the same replay that gives the levels."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from attrs import Factory, define, frozen
from indexledger.handlers.audit.evidence.coverage import Coverage
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.precision import Precision
from indexledger.ledger.index.stretch import Stretch
from indexledger.ledger.index.valuation import Valuation
from indexledger.ledger.market_data.exchange_rates import REFERENCE
from indexledger.ledger.values.calendars import DAY, day_of
from indexledger.ledger.values.numbers import or_none, total
from indexledger.projections.replay.roots import replay_from
from indexledger.projections.replay.true_ups import TrueUp, true_ups
from indexledger.projections.stored.store import Store


@frozen
class HeldRow:
    """The opening figures are the previous close's, as the night has adjusted them. A `carried` price is no close."""

    date: dt.date
    security: str
    shares: Fraction
    free_float: Fraction
    capping: Fraction
    price: float
    currency: str
    rate: float
    carried: bool
    opening_price: float | None
    opening_rate: float | None


@frozen
class AdjustmentRow:
    date: dt.date
    security: str
    kind: str
    summary: str
    shares_before: float | None
    shares_after: float | None
    price_before: float | None
    price_after: float | None
    entries: tuple[str, ...]
    clause: str


@frozen
class DividendRow:
    date: dt.date
    security: str
    amount: float
    currency: str
    rate: float
    weighting: float
    withholding: float | None
    cum_date: dt.date
    entries: tuple[str, ...]


@frozen
class DayRow:
    """`revalued` is what leavers' exit prices add to the value of the previous close."""

    date: dt.date
    divisor: float
    revalued: float
    gross_true_up: float
    net_true_up: float


@frozen
class LevelRow:
    """`absorbed` is the factor by which a correction rescaled the series in the night before."""

    date: dt.date
    index: str
    level: float
    published: float | None
    absorbed: float


@define
class Workings:
    """`returns` says of each return index whether it is `gross` or `net`."""

    index: PriceIndex
    returns: dict[str, str]
    precision: Precision
    holdings: list[HeldRow] = Factory(list)
    adjustments: list[AdjustmentRow] = Factory(list)
    dividends: list[DividendRow] = Factory(list)
    days: list[DayRow] = Factory(list)
    levels: list[LevelRow] = Factory(list)
    # The days whose divisor was set to a rounded level.
    rounded_nights: set[dt.date] = Factory(set)
    true_ups: list[TrueUp] = Factory(list)

    @property
    def cited(self) -> set[str]:
        """The ids of the entries behind its adjustments and dividends."""
        return set[str]().union(*(row.entries for row in self.adjustments), *(row.entries for row in self.dividends))


def workings(covered: Coverage, index: PriceIndex) -> Workings:
    """The first day is only the close to start from, so its night and its dividends are left out."""
    market, store, first, last = covered.view.market, covered.store, covered.first, covered.last
    built = (market.facts.series[name].event for name in covered.names)
    returns = {each.index: str(each.traits.dividends) for each in built if each.traits.reinvests}
    found = Workings(index, returns, market.precision, levels=list(level_rows(covered)))
    found.true_ups, value = list(true_ups(market, store, index.index, first + DAY, last)), math.nan
    for stretch in replay_from(market, store, index.index, first, last):
        for row, day in enumerate(map(day_of, stretch.days)):
            night = stretch.outcome if found.days and row == 0 else None
            found.holdings += _held(market, index, stretch, row, opens=night is not None)
            for each in night.night.adjustments if night else ():
                figures = each.shares_before, each.shares_after, each.price_before, each.price_after
                found.adjustments.append(
                    AdjustmentRow(day, each.security, each.kind, each.summary, *figures, each.entries, each.clause)
                )
            if night and night.rounded_level:
                found.rounded_nights.add(day)
            marked = (
                night.marked_value - value if night and any(each.marked for each in night.night.adjustments) else 0.0
            )
            gross, net = (
                math.fsum(getattr(each, kind) for each in found.true_ups if each.day == day)
                for kind in ("gross", "net")
            )
            found.days.append(DayRow(day, stretch.divisor, marked, or_none(gross) or 0.0, or_none(net) or 0.0))
        found.dividends += (row for row in _dividends(market, index, stretch) if row.date > first)
        value = float(total(stretch.valuation.values)[-1])
    return found


def _held(market: Market, index: PriceIndex, stretch: Stretch, row: int, *, opens: bool) -> Iterator[HeldRow]:
    closing, day = stretch.valuation, day_of(stretch.days[row])
    opening = market.pricing(index).valuer.at_open(closing.composition, day) if opens else None
    for column, (code, held) in enumerate(closing.composition.items()):
        yield HeldRow(
            day,
            code,
            held.shares,
            held.free_float,
            held.capping,
            float(closing.prices[row, column]),
            market.facts.currency(code, day),
            _rate(closing, row, column),
            closing.stale is not None and bool(closing.stale[row, column]),
            float(opening.prices[0, column]) if opening else None,
            _rate(opening, 0, column) if opening else None,
        )


def _rate(valuation: Valuation, row: int, column: int) -> float:
    return 1.0 if valuation.rates is None else float(valuation.rates[row, column])


def _dividends(market: Market, index: PriceIndex, stretch: Stretch) -> Iterator[DividendRow]:
    """A stretch's dividends. One that cannot be valued has stopped the return indices, and is left out."""
    prices = market.pricing(index).prices
    for paid, weighting in zip(stretch.income.payments, stretch.income.weightings.tolist(), strict=True):
        if not math.isnan(paid.gross):
            item, cum = paid.item, prices.calendar.before(paid.item.day)
            rate = float(prices.rates.exact(paid.currency, index.currency, REFERENCE, cum))
            figures = paid.amount, paid.currency, rate, weighting, or_none(paid.withholding)
            yield DividendRow(item.day, item.action.security, *figures, cum, item.entries)


def level_rows(covered: Coverage) -> Iterator[LevelRow]:
    for name in covered.names:
        yield from _levels(covered.view.market, covered.store, name, covered.first, covered.last)


def _levels(market: Market, store: Store, name: str, first: dt.date, last: dt.date) -> Iterator[LevelRow]:
    history, absorbed = store.history(name, first).between(first, last), defaultdict[dt.date, float](lambda: 1.0)
    for fact in market.published.settlements.absorptions(name):
        absorbed[market.calendar(name).after(fact.event.after_close)] *= float(fact.event.factor)
    published = market.published.level.on(history.days, [name])[:, 0].tolist()
    for day, level, theirs in zip(map(day_of, history.days), history.level.tolist(), published, strict=True):
        yield LevelRow(day, name, level, or_none(theirs), absorbed[day])
