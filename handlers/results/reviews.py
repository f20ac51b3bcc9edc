"""Periodic reviews."""

import datetime as dt
from fractions import Fraction
from typing import Annotated

from attrs import frozen
from indexledger.handlers.results.journal import Head
from indexledger.handlers.results.levels import Level
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Receipt
from indexledger.ledger.values.numbers import Places


@frozen
class ReviewLine:
    """As of the close of the announcement date. `status` is `final` or `preliminary`."""

    index: str
    security: str
    shares: Annotated[Fraction, Places(0)]
    free_float: Annotated[Fraction, Places(2)]
    capping: Annotated[Fraction, Places(4)]
    weight: Annotated[float, Places(6)]
    weight_before: Annotated[float | None, Places(6)]
    change: str
    status: str
    month: str


@frozen
class ReviewChange:
    """`turnover` is one-way: half the sum of the changes in weight."""

    month: str
    index: str
    constituents: int
    joiners: tuple[str, ...]
    leavers: tuple[str, ...]
    leavers_with_weights: tuple[str, ...]
    turnover: Annotated[float, Places(4)]
    recorded: str


@frozen(kw_only=True)
class Candidate:
    """A company of the universe, and the clause that let it in or kept it out."""

    security: str
    rank: int | None
    index_before: str | None
    index: str | None
    free_float: Annotated[float | None, Places(2)] = None
    capitalisation: Annotated[float | None, Places(0)] = None
    velocity: Annotated[float | None, Places(4)] = None
    turnover: Annotated[float | None, Places(0)] = None
    volatility: Annotated[float | None, Places(4)] = None
    esg_score: Annotated[float | None, Places(1)] = None
    clause: str
    reason: str
    # The figure that the book ranks by.
    ranked_on: Annotated[float | None, Places(4)] = None


@frozen(kw_only=True)
class ProForma:
    """Reading with `known_at=drawn_from` draws it again."""

    family: str
    month: str
    cut_off: dt.date
    weighting: dt.date
    announcement: dt.date
    effective: dt.date
    preliminary: bool
    drawn_from: int
    constituents: Table[ReviewLine]
    changes: Table[ReviewChange]
    universe: Table[Candidate]
    rulebook: str = ""
    receipt: Receipt | None = None


@frozen
class ReviewRecord:
    """`family` and `drawn_from` are set if the review was drawn by the ledger, and not typed in."""

    after_close: dt.date
    index: str
    family: str | None
    month: str
    constituents: int
    drawn_from: int | None
    entry: str


@frozen(kw_only=True)
class BacktestPeriod:
    """From one review to the next or, where `month` is `all`, the whole back-test. Figures are fractions.

    `turnover` is one-way, and for `all` the mean. `constituents` and `largest_weight` are as the review sets them,
    and for `all` the most at any review.
    """

    index: str
    month: str
    first: dt.date | None
    last: dt.date | None
    return_a_year: Annotated[float | None, Places(4)]
    volatility: Annotated[float | None, Places(4)]
    drawdown: Annotated[float | None, Places(4)]
    tracking_error: Annotated[float | None, Places(4)]
    turnover: Annotated[float | None, Places(4)]
    constituents: int
    largest_weight: Annotated[float, Places(4)]


@frozen(kw_only=True)
class Backtest:
    """`levels` are those of the family's indices and of the benchmark, over the period."""

    reviews: tuple[ProForma, ...]
    summary: Table[BacktestPeriod]
    levels: Table[Level]
    benchmark: str | None
    head: Head


@frozen
class Rule:
    """One field of a rule book. `entry` set it, unless it is built in. `before` is for comparing two days."""

    field: str
    before: str | None
    value: str
    version: str
    entry: str | None
