"""Closes that are far from their theoretical prices, once the market's own move is allowed for."""

import math
from collections.abc import Iterator
from datetime import date

import numpy as np
from attrs import frozen
from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.checks.findings import Finding
from indexledger.ledger.checks.theoretical import looks_like, theoretical
from indexledger.ledger.events.actions import Dividend
from indexledger.ledger.events.checks import CheckPolicy
from indexledger.ledger.market_data.quotes import Quote
from indexledger.ledger.values.calendars import DAY, day_of, quarter_end, quarter_start, quarters
from indexledger.ledger.values.columns import Columns
from indexledger.ledger.values.errors import some
from indexledger.ledger.values.numbers import Flags, Floats, Ints, show

_MARKET_OF = 5  # shares, from which their median move is taken for the market's
_MOST_MARKET_MOVE = 0.2  # so that a whole file in the wrong unit is not taken for one
_SHOWN_BY = 0.6  # an action shows if the close makes at least the rest of its move
_ON_AN_ACTIONS_DAY = 0.6  # of the usual jump
_LOOK_BACK = 14 * DAY
_REPEATED_FROM = 10


@frozen
class Surprise:
    """A close that is far from the `expected` one, with its finding."""

    finding: Finding
    close: float
    expected: float


def surprises(prices: AdjustedPrices, first: date, last: date, policy: CheckPolicy) -> Iterator[Surprise]:
    jump = -math.log(1 - policy.jump)
    for quarter in quarters(first, last):
        start, stop = max(first, quarter_start(quarter)), min(last, quarter_end(quarter))
        names = list(prices.closes.block(quarter).columns.at)
        days = prices.calendar.between(start - _LOOK_BACK, stop)
        closes = prices.closes.on(days, names)
        moves = _moves(closes)
        eventful = _eventful(prices, start, stop, closes, days, names, float(policy.action_miss))
        for row in np.flatnonzero(days >= start.toordinal()).tolist():
            known = moves[row][~np.isnan(moves[row])]
            market = (
                float(np.clip(np.median(known), -_MOST_MARKET_MOVE, _MOST_MARKET_MOVE))
                if len(known) >= _MARKET_OF
                else 0.0
            )
            # A move is NaN after a long gap, and then only the theoretical price can tell.
            wanted = ~(np.abs(moves[row] - market) < jump * _ON_AN_ACTIONS_DAY) | eventful[row]
            for column in np.flatnonzero(wanted & ~np.isnan(closes[row])).tolist():
                close = Quote(day_of(days[row]), float(closes[row, column]))
                yield from _examine(prices, names[column], close, market, policy)


def _moves(closes: Floats) -> Floats:
    """The logarithm of each close over the one before it."""
    rows = np.maximum.accumulate(np.where(np.isnan(closes), 0, np.arange(len(closes))[:, None]), axis=0)
    previous = np.take_along_axis(closes, rows, axis=0)[:-1]
    return np.vstack([np.full((1, closes.shape[1]), np.nan), np.log(closes[1:] / previous)])[: len(closes)]


def _eventful(
    prices: AdjustedPrices, first: date, last: date, closes: Floats, days: Ints, names: list[str], least: float
) -> Flags:
    """The first close after each action, and after each dividend that is large enough to show."""
    columns, schedule, since = Columns(tuple(names)).at, prices.schedule, first - _LOOK_BACK
    actions = [(code, night, math.inf) for night in schedule.nights(since, last) for code in schedule.touched(night)]
    for dividend in (fact.event for fact in prices.facts.between(Dividend, since, last)):
        actions.append((dividend.security, dividend.ex_date, math.inf if dividend.currency else float(dividend.amount)))
    found = np.zeros(closes.shape, bool)
    for code, night, amount in (each for each in actions if each[0] in columns):
        start, column = int(days.searchsorted(night.toordinal())), columns[code]
        for row in (row for row in range(start, len(days)) if closes[row, column] > 0):
            found[row, column] |= amount > least / 2 * closes[row, column]
            break
    return found


def _examine(prices: AdjustedPrices, code: str, close: Quote, market: float, policy: CheckPolicy) -> Iterator[Surprise]:
    before = prices.closes.last(code, close.day - DAY)
    if not before or not (should := theoretical(prices, code, before, close.day)):
        return
    price = max(should.price, before.value * 1e-6)
    size, off = math.log(price / before.value), math.log(close.value / price)
    # A share that merely stays behind a moving market is no surprise.
    miss = min(off, off - market, key=abs)
    jump, least = -math.log(1 - policy.jump), float(policy.action_miss)
    moved = f"{code} goes from {show(before.value)} to {show(close.value)}"
    if should.actions:
        unseen = abs(size) >= least and miss * size < 0 and abs(miss) > max(_SHOWN_BY * abs(size), least)
        # An amount with its decimal point too far left shows as ten or a hundred times the move.
        slipped = size and abs(miss) > 1.5 * least and any(0.8 < (1 + miss / size) / slip < 1.25 for slip in (10, 100))
        if unseen or slipped or abs(miss) > jump * _ON_AN_ACTIONS_DAY:
            named = some(f"{item.action.TYPE} {item.id}" for item in should.actions)
            detail = f"{moved}, but its {named} would give about {should.price:.6g}"
            remedy = "amend the action's terms or its ex-date, or correct the close"
            finding = Finding("action not shown", close.day, code, detail, remedy, entry=should.actions[0].id)
            yield Surprise(finding, close.value, price)
    elif abs(miss) > jump:
        detail = f"{moved}, {close.value / price - 1:+.1%}, with no action to explain it"
        remedy = f"it looks like {looks_like(close.value / price)}: record that, or correct the close"
        yield Surprise(Finding("jump", close.day, code, detail, remedy), close.value, price)


def repeated_days(prices: AdjustedPrices, first: date, last: date) -> Iterator[Finding]:
    """Finds yesterday's file under today's date: no close moves, though most did the day before."""
    for quarter in quarters(first, last):
        start, stop = max(first, quarter_start(quarter)), min(last, quarter_end(quarter))
        days = prices.calendar.between(start - _LOOK_BACK, stop)
        change = np.abs(np.diff(prices.closes.on(days, list(prices.closes.block(quarter).columns.at)), axis=0))
        still, moved = (change == 0).sum(axis=1), (change > 0).sum(axis=1)
        repeats = (still[1:] >= _REPEATED_FROM) & (moved[1:] == 0) & (moved[:-1] > still[:-1])
        for day in map(day_of, days[2:][repeats & (days[2:] >= start.toordinal())]):
            detail = f"every close of {day} is the same as the day before's"
            yield Finding("stale closes", day, "all closes", detail, "import the day's own file with --replace")
