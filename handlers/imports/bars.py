"""Signs that a vendor's prices are adjusted already, or are not daily."""

from collections.abc import Iterator, Sequence

import numpy as np
from indexledger.handlers.files.market_data.layouts import ACTIONS, ADJUSTED, WIDE, YFINANCE
from indexledger.handlers.files.market_data.observations import Observations
from indexledger.handlers.imports.naming import Named
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.errors import some
from indexledger.ledger.values.numbers import Ints, show

_PERIODS = {"week": (4, 10), "month": (26, 35), "quarter": (86, 96), "year": (360, 371)}  # days between bars


def actions_in(
    files: Sequence[Observations], named: Named, field: str
) -> Iterator[tuple[Observations, Ints, int, str]]:
    for file, (codes, which) in zip(files, named, strict=True):
        if field in file.values:
            values = file.values[field]
            for at in np.flatnonzero((which >= 0) & (values > 0) & ((values != 1) | (field != "split"))).tolist():
                yield file, which, at, codes[which[at]]


def adjusted_already(files: Sequence[Observations], named: Named) -> list[str]:
    warnings, orders = [], dict[int, tuple[Ints, Ints]]()
    for file, which, at, security in actions_in(files, named, "split"):
        closes, ratio = file.values["close"], file.values["split"][at]
        if id(file) not in orders:
            quoted = np.flatnonzero(~np.isnan(closes))
            keys = which[quoted] * 10**7 + file.days[quoted]
            orders[id(file)] = quoted[keys.argsort()], np.sort(keys)
        rows, keys = orders[id(file)]
        before = keys.searchsorted(which[at] * 10**7 + file.days[at]) - 1
        if before >= 0 and which[rows[before]] == which[at]:
            change = closes[at] / closes[rows[before]]
            if abs(np.log(change)) < abs(np.log(change * ratio)):
                warnings.append(
                    f"{security}: {file.place(at)} has a split of {show(ratio)} that its closes do not show, "
                    "so they look adjusted already; the ledger needs closes as traded"
                )
    for file, (codes, _) in zip(files, named, strict=True):
        others = file.layout.strands[0].others
        from_yfinance = file.layout.name == YFINANCE or "stocksplits" in others
        if codes and file.layout.caution:
            warnings.append(f"{file.table.sheet.name}: {file.layout.caution}")
        if codes and from_yfinance and file.layout.name != ACTIONS and others.keys().isdisjoint(ADJUSTED):
            warnings.append(
                f"{some(codes)}: {file.table.sheet.name} has no Adj Close beside Close, so its closes look "
                "adjusted already for dividends; download it with auto_adjust=False"
            )
    return warnings


def not_daily(files: Sequence[Observations]) -> Iterator[str]:
    """Warns of weekly or monthly bars. Vendors date a bar by its first day, and give it the close of its last."""
    for file in files:
        days = np.flatnonzero(np.bincount(file.days))
        if len(days) < 3 or file.layout.name == ACTIONS:
            continue
        starts = all(day.weekday() in (0, 6) for day in map(day_of, days[:-1])) or all(
            day.day <= 4 for day in map(day_of, days[:-1])
        )
        bars = file.layout.name != WIDE and bool(file.layout.strands[0].bars)
        for period, (least, most) in _PERIODS.items():
            gaps = np.diff(days)
            regular = (gaps >= least) & (gaps <= most)
            # The last bar is often that of the day of the download.
            if (bars or starts) and regular.sum() >= max(2, 0.8 * (len(gaps) - 1)):
                yield (
                    f"{file.table.sheet.name} has one row a {period}, so it looks like {period}ly bars, whose close "
                    f"is that of the {period}'s last day whatever their date; the ledger needs daily values"
                )
