"""What a level history comes to: return, risk, and distance from a benchmark."""

import math
import statistics

import numpy as np
from attrs import frozen
from indexledger.ledger.values.numbers import TRADING_DAYS_A_YEAR, Floats
from indexledger.projections.stored.history import History

_DAYS_A_YEAR = 365.25


@frozen
class Performance:
    """Fractions. A figure is None where there are too few days for it."""

    return_a_year: float | None = None
    volatility: float | None = None
    drawdown: float | None = None
    tracking_error: float | None = None


def performance(history: History, benchmark: History | None) -> Performance:
    if len(history) < 2:
        return Performance()
    path = growth(history)
    years = (history.days[-1] - history.days[0]) / _DAYS_A_YEAR
    drawdown = float((1 - path / np.maximum.accumulate(path)).max())
    apart = None
    if benchmark:
        _, ours, theirs = np.intersect1d(history.days, benchmark.days, return_indices=True)
        apart = _deviation(_returns(path[ours]) - _returns(growth(benchmark)[theirs]))
    with np.errstate(over="ignore"):
        yearly = float(path[-1] ** (1 / years) - 1)
    return Performance(yearly if math.isfinite(yearly) else None, _deviation(_returns(path)), drawdown, apart)


def growth(history: History) -> Floats:
    """From 1. A split of the level, or an absorbed correction, is no return."""
    return np.cumprod(np.concatenate([[1.0], history.level[1:] / history.previous[1:]]))


def _returns(path: Floats) -> Floats:
    return path[1:] / path[:-1] - 1


def _deviation(returns: Floats) -> float | None:
    """The sample standard deviation of daily returns, for a year."""
    return statistics.stdev(returns.tolist()) * math.sqrt(TRADING_DAYS_A_YEAR) if len(returns) > 1 else None
