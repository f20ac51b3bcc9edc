"""What vendors' price files say besides closes: dividends, splits, and signs of being adjusted or not daily."""

import json
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from indexledger.handlers.files.market_data.layouts import ACTIONS, ADJUSTED, WIDE
from indexledger.handlers.files.market_data.observations import Observations
from indexledger.handlers.files.tables.amounts import is_missing
from indexledger.handlers.files.tables.headings import names_action
from indexledger.handlers.imports.naming import Named
from indexledger.ledger.events.actions import Dividend, SpecialDividend, Split
from indexledger.ledger.facts import Facts
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.errors import some
from indexledger.ledger.values.numbers import Ints, show

_PERIODS = {"week": (4, 10), "month": (26, 35), "quarter": (86, 96), "year": (360, 371)}  # days between bars
_HEADING = """\
# Dividends and splits found in price files. None is recorded: check each against the issuer's notice, then append.
# Vendors do not tell special dividends from ordinary ones, may give a spin-off or a rights issue as a split,
# and may have divided earlier dividends by later splits.
"""


def _actions(files: Sequence[Observations], named: Named, field: str) -> Iterator[tuple[Observations, Ints, int, str]]:
    for file, (codes, which) in zip(files, named, strict=True):
        if field in file.values:
            values = file.values[field]
            for at in np.flatnonzero((which >= 0) & (values > 0) & ((values != 1) | (field != "split"))).tolist():
                yield file, which, at, codes[which[at]]


def adjusted_already(files: Sequence[Observations], named: Named) -> list[str]:
    warnings, orders = [], dict[int, tuple[Ints, Ints]]()
    for file, which, at, security in _actions(files, named, "split"):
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
        from_yfinance = file.layout.name == "yfinance" or "stocksplits" in others
        if codes and file.layout.caution:
            warnings.append(f"{file.table.sheet.name}: {file.layout.caution}")
        if codes and from_yfinance and file.layout.name != ACTIONS and others.keys().isdisjoint(ADJUSTED):
            warnings.append(
                f"{', '.join(codes[:8])}: {file.table.sheet.name} has no Adj Close beside Close, so its closes look "
                "adjusted already for dividends; download it with auto_adjust=False"
            )
    return warnings


def unread_actions(files: Sequence[Observations]) -> Iterator[str]:
    """Warns of payouts under a heading that is not understood, as they are neither recorded nor suggested."""
    for file in files:
        if file.layout.name == ACTIONS:
            yield f"{file.table.sheet.name} holds dividends or splits, and no closes"
        read = {id(column) for strand in file.layout.strands for column in (strand.values | strand.extras).values()}
        columns = (column for strand in file.layout.strands for column in strand.others.values())
        if unread := [
            column.heading
            for column in columns
            if id(column) not in read
            and names_action(column.heading)
            and not all(is_missing(cell) or re.fullmatch("[01]([.,]0*)?", str(cell)) for cell in column.distinct)
        ]:
            yield f"{file.table.sheet.name}: {some(unread)} is not read; record any such action as an event"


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


def suggested_events(files: Sequence[Observations], named: Named, facts: Facts) -> str:
    """An event file of the dividends and splits that the ledger does not have."""
    blocks = {}
    for field, kinds in (("dividend", (Dividend, SpecialDividend)), ("split", (Split,))):
        for file, _, at, security in _actions(files, named, field):
            day, value = day_of(file.days[at]), float(file.values[field][at])
            if not any(facts.between(kind, day, day, [security]) for kind in kinds):
                ratio = Fraction(value).limit_denominator(1_000)
                if abs(ratio - Fraction(value)) > 1e-5 * value:
                    ratio = Fraction(repr(value))
                terms = (
                    f"amount = {value!r}"
                    if field == "dividend"
                    else f"new = {ratio.numerator}\nold = {ratio.denominator}"
                )
                source = json.dumps(file.file.name if file.file else "data frame", ensure_ascii=False)
                blocks[day, security, field] = (
                    f'[[event]]\ntype = "{field}"\nsecurity = {json.dumps(security, ensure_ascii=False)}\n'
                    f"ex_date = {day}\n{terms}\nsource = {source}\n"
                )
    return "\n".join([_HEADING, *(blocks[key] for key in sorted(blocks))]) if blocks else ""
