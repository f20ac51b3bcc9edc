"""Values on which vendors disagree."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import numpy as np
from attrs import frozen
from indexledger.ledger.checks.findings import Finding
from indexledger.ledger.events.market import Fixings, Prices, Quoted
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.exchange_rates import pair_name, pair_of
from indexledger.ledger.market_data.quotes import Quotes
from indexledger.ledger.market_data.source_policies import SourcePolicies
from indexledger.ledger.values.calendars import day_of, quarter_end, quarter_start, quarters
from indexledger.ledger.values.errors import capped, nearest
from indexledger.ledger.values.numbers import NOISE, Floats, Ints, exact, show


@frozen
class Disagreement:
    """`values` has every vendor's, and first the one that counts."""

    kind: type[Quoted]
    field: str
    day: date
    name: str
    values: dict[str, float]

    @property
    def ratio(self) -> float:
        """The value that counts, over the one that is furthest from it."""
        counting, *others = self.values.values()
        return counting / max(others, key=lambda other: abs(other - counting))

    @property
    def finding(self) -> Finding:
        (counting, value), *others = self.values.items()
        what = f"{self.field} fixing" if self.kind is Fixings else self.field
        detail = f"vendors disagree on the {what} of {self.name}: {counting} has {show(value)}, which counts, and "
        detail += ", ".join(f"{vendor} {show(other)}" for vendor, other in others)
        remedy = "import the right value without a vendor, withdraw the wrong one, or acknowledge this"
        return Finding("vendors disagree", self.day, self.name, detail, remedy)


def disagreements(market: Market, batches: Iterable[Quoted], first: date, last: date) -> Iterator[Disagreement]:
    """A period's disagreements, in the quarters and fields of these batches. An operator's own value ends one."""
    parts = {
        (type(batch), field, quarter): None
        for batch in batches
        for field in batch.fields
        if batch.vendor and field == batch.deciding(field)
        for quarter in quarters(max(batch.day, first), min(batch.last_day, last))
    }
    for cls, field, quarter in parts:
        for each in _of_quarter(Quotes(market.facts.source, cls, field), cls, field, quarter):
            if first <= each.day <= last and not (cls is Prices and market.closes.suspended(each.name, each.day)):
                yield each


def _of_quarter(quotes: Quotes, cls: type[Quoted], field: str, quarter: int) -> Iterator[Disagreement]:
    offered, chosen = quotes.offers(quarter)
    vendors, values = list(offered), np.array([block.values for block in offered.values()])
    start, names = next((block.start, block.columns.names) for block in offered.values())
    if cls is Fixings:
        _fold_turned_pairs(quotes, start, names, vendors, values, chosen)
    counting = np.take_along_axis(values, chosen[None].clip(0), 0)[0]
    counting[(chosen < 0) | (chosen == (vendors.index(None) if None in vendors else -1))] = np.nan
    apart = np.fmax.reduce(np.abs(values / counting - 1))
    for since, until, policy in quotes.policies.periods(quarter_start(quarter), quarter_end(quarter)):
        rows = slice(since.toordinal() - start, until.toordinal() - start + 1)
        for row, column in (
            np.argwhere(apart[rows] > max(float(policy.tolerance) - NOISE, 0)) + np.array([rows.start, 0])
        ).tolist():
            own = {
                str(vendor): value
                for vendor, value in zip(vendors, values[:, row, column].tolist(), strict=True)
                if value == value
            }
            value = own.pop(name := str(vendors[chosen[row, column]]))
            if any(abs(exact(other) - exact(value)) > policy.tolerance * exact(value) for other in own.values()):
                yield Disagreement(
                    cls, field, day_of(start + row), names[column], {name: value} | dict(sorted(own.items()))
                )


def _fold_turned_pairs(
    quotes: Quotes, start: int, names: Sequence[str], vendors: list[str | None], values: Floats, chosen: Ints
) -> None:
    """Moves the rates of a pair that is held both ways round into one column, so that they are compared."""
    at = {name: column for column, name in enumerate(names)}
    for name, column in at.items():
        turned_name = pair_name(*reversed(pair_of(name)))
        if (other := at.get(turned_name)) is not None and (len(name), name) < (len(turned_name), turned_name):
            for row in np.flatnonzero(chosen[:, other] >= 0).tolist():
                held = (each for each in chosen[row, [column, other]].tolist() if each >= 0)
                rank = quotes.policies.on(day_of(start + row)).rank
                chosen[row, column] = min((rank(vendors[each]), each) for each in held)[1]
            own, turned = values[:, :, column], values[:, :, other]
            # A vendor that has it both ways round is compared in both.
            moved = np.isnan(own)
            own[moved], turned[moved] = 1 / turned[moved], np.nan


def between_vendors(market: Market, batches: Sequence[Quoted]) -> list[str]:
    """The warnings on one vendor's import: that it does not count, and where it disagrees with another."""
    if not batches or not (vendor := batches[0].vendor):
        return []
    first, last = min(batch.day for batch in batches), max(batch.last_day for batch in batches)
    periods = list(SourcePolicies(market.facts.source, batches[0].TYPE).periods(first, last))
    listed = {name for *_, policy in periods for name in policy.vendors}
    unlisted = [
        f"no source_policy in force from {since} to {until} lists {vendor}, so its values there are kept and compared, "
        f"and never count{nearest(vendor, listed - {vendor})}"
        for since, until, policy in periods
        if vendor not in policy.vendors and any(since <= day <= until for batch in batches for day in batch.days)
    ]
    found = (each for each in disagreements(market, batches, first, last) if vendor in each.values)
    return unlisted + capped(f"{each.day}: {each.finding}" for each in found)
