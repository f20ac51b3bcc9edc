"""The formula of each kind of derived series."""

import math
from collections.abc import Callable
from datetime import date

import numpy as np
from attrs import frozen
from indexledger.ledger.events.derived import ParameterChange
from indexledger.ledger.market_data.exchange_rates import CLOSING, FORWARD
from indexledger.ledger.values.calendars import day_of, friday
from indexledger.ledger.values.numbers import NOISE, Floats, log_return, volatility
from indexledger.projections.derived.inputs import DailyReturn, Inputs, Response

_VOLATILITY_WINDOWS = (20, 60)
_WEIGHT_LAG = 2
_OVER_A_MONTH = 32


@frozen
class Formula:
    """A kind's formula.

    `lookback` is the number of earlier trading days that it needs. `own_term` names what moves the series on a day
    when its underlying is flat.
    """

    step: Callable[[Inputs], Response]
    clause: str
    text: str
    lookback: int
    own_term: str


FORMULAS: dict[str, Formula] = {}
Calculation = Callable[[Inputs], Response]


def formula(
    clause: str, text: str, lookback: int = 1, *, own_term: str = "dividends"
) -> Callable[[Calculation], Calculation]:
    """Makes a function the formula of the kind that it is named after."""

    def register(step: Calculation) -> Calculation:
        FORMULAS[step.__name__] = Formula(step, clause, text, lookback, own_term)
        return step

    return register


@formula("CALC 4.3", "previous × (underlying + XD) ÷ previous underlying")
def gross_return(x: Inputs) -> Response:
    return _reinvested(x, x.xd(net=False))


@formula("CALC 4.3", "previous × (underlying + XD) ÷ previous underlying, with XD after withholding tax")
def net_return(x: Inputs) -> Response:
    return _reinvested(x, x.xd(net=True))


def _reinvested(x: Inputs, xd: Floats) -> Response:
    return lambda level, _: DailyReturn((level + xd) / x.previous, {"XD": xd})


@formula("CALC 4.4", "previous × (underlying ÷ previous underlying − rate × days ÷ day count)", own_term="decrement")
def decrement(x: Inputs) -> Response:
    deduction = float(x.terms.rate or 0) * x.elapsed / (x.terms.day_count or 365)
    figures = {"days": x.elapsed, "rate × days ÷ day count": deduction}
    return lambda level, _: DailyReturn(level / x.previous - deduction, figures)


@formula("CALC 4.4", "previous × underlying ÷ previous underlying − points × days ÷ day count", own_term="decrement")
def decrement_points(x: Inputs) -> Response:
    deduction = float(x.terms.points or 0) * x.elapsed / (x.terms.day_count or 365)
    figures = {"days": x.elapsed, "points × days ÷ day count": deduction}
    return lambda level, _: DailyReturn(level / x.previous, figures, -deduction)


@formula(
    "CALC 4.5",
    "level at month end × (underlying ÷ underlying at month end − (FF ÷ FX − 1))",
    _OVER_A_MONTH,
    own_term="hedge",
)
def hedged(x: Inputs) -> Response:
    """The book's formula as a daily ratio, today's bracket over yesterday's, so that a correction can be absorbed."""
    history, own, sold = x.underlying, x.market.facts.currency_of(x.terms.index), x.terms.hedge_currency or ""
    month_starts = [day_of(day).replace(day=1).toordinal() for day in x.days]
    anchors = np.maximum(history.days.searchsorted(month_starts) - 1, history.position(x.base_day))
    returns = (history.level / history.previous).tolist()
    so_far = np.array([math.prod(returns[anchor + 1 : row]) for anchor, row in zip(anchors, x.rows, strict=True)])
    forward = x.exchange_rate(own, sold, FORWARD, history.days[anchors])
    x.convert(own, sold)
    spot_before = x.market.rates.daily(own, sold, CLOSING, x.days_before)
    yesterday = np.where(anchors == x.rows - 1, 1.0, so_far - (forward / spot_before - 1))
    # Ruling: after a change of terms within a month, the rest of it goes on from each previous close.
    changes = [fact.event.date.toordinal() for fact in x.market.facts.about(ParameterChange, x.terms.index)]
    changed = history.days[anchors + 1] < max((day for day in changes if day <= x.days[0]), default=0)
    since = np.where(changed, x.days_before, history.days[anchors])

    def respond(level: Floats, spot: Floats) -> DailyReturn:
        unhedged = so_far * (level / x.previous)
        today = unhedged - (forward / spot - 1)
        figures = {"underlying ÷ underlying at month end": unhedged, "FF": forward, "FX": spot}
        return DailyReturn(today / yesterday, figures, since=(since, np.where(changed, today / yesterday, today)))

    return respond


@formula("CALC 4.1", "previous × underlying ÷ previous underlying × X ÷ previous X", own_term="exchange rate")
def currency(x: Inputs) -> Response:
    """X is the closing fixing, in units of the series' currency per unit of the underlying's."""
    source, target = (x.market.facts.currency_of(name) for name in (x.terms.underlying, x.terms.index))
    before = x.market.rates.daily(source, target, CLOSING, x.days_before)
    if x.days_before[0] == x.base_day.toordinal():  # which no earlier close has needed
        x.notes += x.market.rates.old(source, target, CLOSING, x.days[:1], x.calendar, x.days_before[:1])
    x.require(
        ~np.isnan(before),
        lambda day: f"no closing fixing of {target} against {source} on or before {x.calendar.before(day)}",
    )
    x.convert(source, target)
    return lambda level, rate: DailyReturn(level / x.previous * (rate / before), {"X": rate, "previous X": before})


@formula(
    "CALC 4.6",
    "previous × (W × underlying ÷ previous underlying + (1 − W) × (1 + interest × days ÷ 360))",
    max(_VOLATILITY_WINDOWS) + _WEIGHT_LAG + 1,
    own_term="interest",
)
def volatility_target(x: Inputs) -> Response:
    history, longest = x.underlying, max(_VOLATILITY_WINDOWS)
    ends = x.rows - _WEIGHT_LAG
    x.require(
        ends >= longest,
        lambda day: (
            f"its weight for {day} needs {longest} daily returns of {x.terms.underlying} up to two trading "
            f"days before, and there are {max(history.position(day) - _WEIGHT_LAG, 0)}; give it a later base_date"
        ),
    )
    first = max(int(ends[0]) - longest + 1, 1)
    ratios = (history.level / history.previous)[first : max(ends[-1] + 1, 0)].tolist()
    logs = [math.nan] * first + [log_return(ratio) if 0 < ratio < math.inf else math.nan for ratio in ratios]
    short, long = (
        np.array([volatility(logs[end - window + 1 : end + 1]) if end >= window else math.nan for end in ends.tolist()])
        for window in _VOLATILITY_WINDOWS
    )
    weight = np.minimum(float(x.terms.target_volatility or 0) / np.maximum(short, long), float(x.terms.cap or 0))
    interest = x.rate(x.terms.interest)
    cash = (1 - weight) * (1 + interest * x.elapsed / 360)
    figures = {
        "20-day volatility": short,
        "60-day volatility": long,
        "W": weight,
        "interest": interest,
        "days": x.elapsed,
    }
    return lambda level, _: DailyReturn(weight * (level / x.previous) + cash, figures)


@formula("CALC 4.7", "previous + XD, starting afresh after the settlement day", own_term="settlement")
def dividend_points(x: Inputs) -> Response:
    """Ruling: settlement is on the third Friday, or the trading day before if that is closed."""

    def settles(before: date, day: date) -> bool:
        return any(before <= friday(year, x.terms.settlement_month or 12, 3) < day for year in (before.year, day.year))

    xd = x.xd(net=False)
    kept = np.array([0.0 if settles(day_of(a), day_of(b)) else 1.0 for a, b in zip(x.days_before, x.days, strict=True)])
    return lambda level, _: DailyReturn(
        np.broadcast_to(kept, level.shape), {"XD": xd, "share of previous kept": kept}, xd
    )


FINANCING = "financing"


@formula(
    "LEV 3.2, 3.3",
    "previous × (1 + factor × (underlying ÷ previous underlying − 1) + financing)",
    _OVER_A_MONTH,
    own_term=FINANCING,
)
def leverage(x: Inputs) -> Response:
    """The plain formula. Resets, level splits and the floor are in the module `leverage`."""
    factor, interest = float(x.terms.factor or 0), x.rate(x.terms.interest)
    cost = x.rate(x.terms.cost)
    # LEV 3.2: a leverage index borrows K − 1. LEV 3.3: a short one deposits K + 1, and pays to borrow K in shares.
    yearly = -(factor - 1) * (interest + cost) if factor > 0 else (1 - factor) * interest + factor * cost
    named = {f"{x.terms.cost} rate": cost} if isinstance(x.terms.cost, str) else {}
    financing = yearly * x.elapsed / 360
    figures = {"interest": interest, **named, "days": x.elapsed, FINANCING: financing}
    return lambda level, _: DailyReturn(geared(factor, level / x.previous, financing), figures)


def geared(factor: float, ratio: Floats, financing: Floats | float) -> Floats:
    growth = 1 + factor * (ratio - 1) + financing
    return np.where(np.abs(growth) < NOISE, 0.0, growth)  # ten times a fall of 10% leaves nothing, not 2e-16
