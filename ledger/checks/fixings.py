"""Exchange rates that jump, are upside down, or disagree with the same day's other fixings."""

import math
from collections.abc import Collection, Iterator, Sequence
from datetime import date

import numpy as np
from indexledger.ledger.checks.findings import Finding
from indexledger.ledger.events.checks import CheckPolicy
from indexledger.ledger.events.market import Fixings
from indexledger.ledger.market_data.exchange_rates import CLOSING, EURO, FIXINGS, pair_of
from indexledger.ledger.market_data.quotes import Quotes
from indexledger.ledger.source import Source
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.numbers import Flags, Floats, show

_TELLING = 0.02  # a rate this near to 1 is much the same either way up
_DRIFT = 0.005  # a currency's usual move in a day, which grows with the root of the time


def _upside_down(rates: Floats, expected: Floats, least_move: Floats | float = _TELLING) -> Flags:
    move, inverse = np.abs(np.log(rates / expected)), np.abs(np.log(rates * expected))
    found: Flags = (move > least_move) & (inverse < move / 5)
    return found


def _units(name: str) -> str:
    base = pair_of(name)[0]
    return f"units per {'euro' if base == EURO else base}"


def against_held(source: Source, batches: Sequence[Fixings]) -> list[str]:
    """Warns of new rates that are near the inverse of the nearest one that the ledger holds."""
    quotes, warnings = {fixing: Quotes(source, Fixings, fixing) for fixing in FIXINGS}, dict[str, str]()
    for batch in batches if quotes[CLOSING].span else ():
        days = np.array([day.toordinal() for day in batch.days])
        for currency, rates in zip(batch.names, batch.values[0].T, strict=True):
            for fixing, held in quotes.items():
                known, dated = held.last_known(currency, days)
                if np.isnan(known).any() and (later := held.first(currency, batch.days[0])):
                    dated = np.where(np.isnan(known), later.day.toordinal(), dated)
                    known = np.where(np.isnan(known), later.value, known)
                doubtful = _upside_down(rates, known, _TELLING + _DRIFT * np.sqrt(np.abs(days - dated)))
                for row in np.flatnonzero(doubtful)[:1].tolist():
                    warnings.setdefault(
                        currency,
                        f"{currency} is {show(rates[row])} on {batch.days[row]}, near the inverse of the {fixing} "
                        f"fixing of {show(known[row])} held for {day_of(dated[row])}, so one may be upside down; "
                        f"rates are {_units(currency)}, and --invert reads them the other way up",
                    )
    return list(warnings.values())


def odd_fixings(
    source: Source, currencies: Collection[str], first: date, last: date, policy: CheckPolicy
) -> Iterator[tuple[Finding, float]]:
    """The fixings that jump or are upside down, each with its ratio to the expected rate."""
    days, limit = np.arange(first.toordinal() - 1, last.toordinal() + 1), math.log(1 + policy.fx_jump)
    quotes = {fixing: Quotes(source, Fixings, fixing) for fixing in FIXINGS}
    for currency in sorted(currencies):
        known = {fixing: quotes[fixing].last_known(currency, days) for fixing in FIXINGS}
        closing, closing_dated = known[CLOSING]
        for fixing, (rates, dated) in known.items():
            # A first fixing of its kind, or one that is made only now and then, is held against the closing one.
            beside = (
                (closing_dated == days)[1:]
                & (fixing != CLOSING)
                & ((dated[:-1] < days[:-1] - 7) | np.isnan(rates[:-1]))
            )
            expected = np.where(beside, closing[1:], rates[:-1])
            move, inverted = np.abs(np.log(rates[1:] / expected)), _upside_down(rates[1:], expected)
            for row in np.flatnonzero((dated == days)[1:] & (inverted | (move > limit))).tolist():
                rate, against = (
                    float(rates[row + 1]),
                    f"{'a closing fixing of' if beside[row] else 'the last'} {show(expected[row])}",
                )
                detail = f"the {fixing} fixing of {currency} is {show(rate)}, against {against}"
                kind, remedy = "exchange rate jump", "correct it with `import fx --replace`"
                if inverted[row]:
                    kind, remedy = "exchange rate upside down", f"rates are {_units(currency)}, so {remedy}"
                yield Finding(kind, day_of(days[row + 1]), currency, detail, remedy), rate / float(expected[row])
