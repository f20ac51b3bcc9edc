"""Warnings on market data that is legal but looks wrong. They never hold a write up."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from functools import cache

import numpy as np
from indexledger.ledger.checks.theoretical import looks_like, theoretical
from indexledger.ledger.events import subtypes
from indexledger.ledger.events.actions import Reorganisation
from indexledger.ledger.events.derived import DerivedIndex, ParameterChange, Parameters
from indexledger.ledger.events.market import Batch, InterestRates, Packed, Prices, Ticks
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.exchange_rates import CLOSING
from indexledger.ledger.market_data.quotes import Quote, Quotes
from indexledger.ledger.market_data.ticks import Tape, is_pair, seconds
from indexledger.ledger.source import Change, Fact
from indexledger.ledger.values.calendars import DAY, EARLIEST, day_of, quarter_of, quarters
from indexledger.ledger.values.errors import capped, counted, nearest, some
from indexledger.ledger.values.numbers import Floats, show

# A 3-for-2 split leaves 0.67 of the price, and a 2-for-3 gives 1.5. These leave room for a day's move.
_FALL, _RISE = 0.72, 1.45
_NEARBY, _LONG_GAP = 10 * DAY, 180 * DAY


def of_splits(market: Market, changes: Sequence[Change]) -> list[str]:
    splits = [change.after for change in changes if isinstance(change.after, Reorganisation)]
    return capped(_unseen_splits(market, splits))


def of_import(market: Market, entries: Sequence[Packed], known: tuple[date, date] | None) -> list[str]:
    """Warnings on imported values. `known` is the span of the days that the ledger had before."""
    if not entries:
        return []
    batches = [entry for entry in entries if isinstance(entry, Batch)]
    ticks = (warning for entry in entries if isinstance(entry, Ticks) for warning in _of_ticks(market, entry))
    return [*_odd_dates(known, entries), *(_of_batches(market, batches) if batches else capped(ticks))]


def _odd_dates(known: tuple[date, date] | None, entries: Sequence[Packed]) -> Iterator[str]:
    """Warns of a date in the future or after a long gap.

    A slip in the year would run an index on, stale, to that day.
    """
    days = [day for entry in entries if isinstance(entry, Batch) for day in entry.days]
    days = sorted({*days, *(known[1:] if known else ())})
    if (last := max(entry.last_day or EARLIEST for entry in entries)) > datetime.now(UTC).date() + DAY:
        yield f"{some(entries[-1].names)}: {last} is in the future"
    elif isinstance(entries[0], Prices) and len(days) > 1 and days[-1] == last and last - days[-2] > _LONG_GAP:
        yield f"{some(entries[-1].names)}: {last} comes {(last - days[-2]).days} days after the closes before it"


def _of_ticks(market: Market, ticks: Ticks) -> Iterator[str]:
    tape = Tape.of([ticks])
    yield from _outside_hours(market, tape, ticks.date)
    yield from _wild_ticks(market, tape, ticks.date)


def _outside_hours(market: Market, tape: Tape, day: date) -> Iterator[str]:
    facts, found = market.facts, Counter[tuple[str, str]]()

    @cache
    def outside(calendar: str) -> list[int]:
        inside = tape.within(*map(seconds, facts.hours(calendar, day)))
        every, counting = (np.bincount(each.name, minlength=len(tape.names)) for each in (tape, inside))
        return list((every - counting).tolist())

    for at, name in enumerate(tape.names):
        external = name not in facts.securities and name in facts.series
        for calendar in [market.calendar(name).name] if external else market.calendars_of(name):
            found[calendar, name] = outside(calendar)[at]
    for calendar in sorted({calendar for calendar, _ in +found}):
        counts = {name: count for (own, name), count in (+found).items() if own == calendar}
        opens, closes = facts.hours(calendar, day)
        yield (
            f"{counted(sum(counts.values()), 'tick')} of {some(counts)} on {day} outside the hours of "
            f"{calendar}, "
            f"{opens:%H:%M} to {closes:%H:%M}, kept but disregarded; check --timezone, or set other hours with "
            f"`indexledger record trading_hours calendar={calendar} opens=HH:MM closes=HH:MM`"
        )


def _wild_ticks(market: Market, tape: Tape, day: date) -> Iterator[str]:
    """Warns of a tick that is far from the last close, since one can reset a leverage index or wipe it out."""
    expected = np.array([_last_known(market, name, day) for name in tape.names], np.float64)[tape.name]
    wild = np.flatnonzero((tape.prices < _FALL * expected) | (tape.prices > _RISE * expected))
    for at in wild[np.unique(tape.name[wild], return_index=True)[1]]:
        name = tape.names[tape.name[at]]
        yield f"{name} has a tick at {show(tape.prices[at])} on {day}, after a close of {expected[at]:.6g}"


def _last_known(market: Market, name: str, day: date) -> float | None:
    if name in market.facts.securities:
        return _expected(market, name, close, day) if (close := market.closes.last(name, day - DAY)) else None
    if name not in market.facts.series and is_pair(name):
        return float(market.rates.daily(name[:3], name[4:], CLOSING, np.array([day.toordinal() - 1]))[0])
    return level.value if (level := market.external.last(name, day - DAY)) else None


def _of_batches(market: Market, batches: Sequence[Batch]) -> list[str]:
    if isinstance(batches[0], Prices):
        return _of_prices(market, batches)
    if isinstance(batches[0], InterestRates):
        return _of_rates(market.facts, batches)
    return _of_series(Quotes(market.facts.source, type(batches[0]), batches[0].fields[0]), batches)


def _of_prices(market: Market, batches: Sequence[Batch]) -> list[str]:
    names = sorted({name for batch in batches for name in batch.names})
    first, last = min(batch.day for batch in batches), max(batch.last_day for batch in batches)
    splits = [
        fact.event
        for cls in subtypes(Reorganisation)
        for fact in market.facts.between(cls, first - _NEARBY, last + _NEARBY)
        if first <= fact.event.ex_date or _first_close_since(market, fact.event, first)
    ]
    imported = set(names)
    return [
        *capped(_unseen_splits(market, [split for split in splits if split.security in imported])),
        *capped(_unexplained(market, _jumps(market.closes, names, first, last))),
        *capped(_on_closed_days(market, batches)),
    ]


def _first_close_since(market: Market, split: Reorganisation, day: date) -> bool:
    """Whether a split's first close is on or after a day, so that it has not been warned of before."""
    close = market.closes.first(split.security, split.ex_date)
    return close is not None and close.day >= day


def _of_series(quotes: Quotes, batches: Sequence[Batch]) -> list[str]:
    """Warns of a jump in an exchange rate or an external level: it may be inverted, or have lost its decimal mark."""
    names = sorted({name for batch in batches for name in batch.names})
    jumps = _jumps(quotes, names, min(batch.day for batch in batches), max(batch.last_day for batch in batches))
    return capped(
        f"{name} goes from {show(before)} to {show(after.value)} on {after.day}" for name, before, after in jumps
    )


def _of_rates(facts: Facts, batches: Sequence[Batch]) -> list[str]:
    """Warns of an unused rate whose name is near a used one. Rates are not declared, so nothing else would notice."""
    users: list[Fact[Parameters]] = [*facts.all(DerivedIndex), *facts.all(ParameterChange)]
    used = {name for fact in users for name in fact.event.rate_names}
    unused = sorted({name for batch in batches for name in batch.names} - used)
    return [f"no series uses the rate {name}{advice}" for name in unused if (advice := nearest(name, used))]


def _unseen_splits(market: Market, splits: Sequence[Reorganisation]) -> Iterator[str]:
    for split in splits if market.closes.span else ():
        prices, security = market.plain_prices, split.security
        before, after = (
            market.closes.last(security, split.ex_date - DAY),
            market.closes.first(security, split.ex_date),
        )
        if not before or not after or not (expected := _expected(market, security, before, after.day)):
            continue
        factor = prices.schedule.split_factor(security, prices.calendar.on_or_after(split.ex_date))
        size, miss = math.log(factor), math.log(after.value / expected)
        if abs(miss) > min(max(0.6 * abs(size), 0.08), 0.33):
            guesses = {
                size: "; the closes may be adjusted already, or the ex-date wrong",
                2 * size: "; the ratio may be upside down",
                0.0: "",
            }
            guess = guesses[min(guesses, key=lambda each: abs(each - miss))]
            yield (
                f"{security}: the closes do not show its {split.TYPE} of {split.ex_date}: "
                f"{show(before.value)} should become about {expected:.6g}, "
                f"but is {show(after.value)} on {after.day}{guess}"
            )


def _expected(market: Market, security: str, before: Quote, day: date) -> float | None:
    found = theoretical(market.plain_prices, security, before, day)
    return found.price if found and found.price > 0 else None


def _jumps(quotes: Quotes, names: list[str], first: date, last: date) -> Iterator[tuple[str, float, Quote]]:
    previous: Floats = np.full(len(names), np.nan)
    since, through = first.toordinal(), (last + _NEARBY).toordinal()
    spanned = quarters(first, last + _NEARBY)
    for quarter in (quarter_of(first) - 1, *spanned):
        block = quotes.block(quarter)
        values = block.values.take(block.columns.find(names), axis=1)
        known = ~np.isnan(values)
        for row in np.flatnonzero(known.any(axis=1)).tolist():
            if since <= block.start + row <= through:
                ratio = values[row] / previous
                for column in ((ratio < _FALL) | (ratio > _RISE)).nonzero()[0]:
                    yield (
                        names[column],
                        float(previous[column]),
                        Quote(day_of(block.start + row), float(values[row, column])),
                    )
            np.copyto(previous, values[row], where=known[row])


def _unexplained(market: Market, jumps: Iterator[tuple[str, float, Quote]]) -> Iterator[str]:
    for security, _, after in jumps:
        before = market.closes.last(security, after.day - DAY)
        if not before or not (expected := _expected(market, security, before, after.day)):
            continue
        splits = (fact.event for cls in subtypes(Reorganisation) for fact in market.facts.about(cls, security))
        ratio = after.value / expected
        if _FALL <= ratio <= _RISE or any(before.day < split.ex_date <= after.day for split in splits):
            continue
        found = theoretical(market.plain_prices, security, before, after.day)
        why = f"with no action to explain it; it looks like {looks_like(ratio)}"
        if found and found.actions:
            why = f"where {some(item.id for item in found.actions)} would give about {expected:.6g}; check the terms"
        yield f"{security} goes from {show(before.value)} to {show(after.value)} on {after.day} {why}"


def _on_closed_days(market: Market, batches: Sequence[Batch]) -> Iterator[str]:
    in_use = market.calendars_in_use
    found: dict[tuple[str, str], list[date]] = defaultdict(list)
    for name in sorted(in_use):
        calendar = market.facts.calendar(name)
        for batch in (batch for batch in batches if "close" in batch.fields):
            trading = set(calendar.between(batch.day, batch.last_day).tolist())
            for row, day in enumerate(batch.days):
                if day.toordinal() not in trading and calendar.covers(day):
                    for column in np.flatnonzero(batch.values[batch.fields.index("close"), row] > 0):
                        found[batch.names[column], name].append(day)
    followed = market.calendars_by_security if found and len(in_use) > 1 else {}
    for (security, name), days in sorted(found.items()):
        if security not in followed:  # in no index yet, so only a day on which all are closed is odd
            days = [day for day in days if not any(market.facts.calendar(other).is_open(day) for other in in_use)]
        if days and name in followed.get(security, [min(in_use)]):
            yield (
                f"{security} has {counted(len(days), 'close')} on a day when {name} "
                f"is closed ({some(map(str, days), 3)}); "
                "such a close counts only as a last known price"
            )
