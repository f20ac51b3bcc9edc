"""A period's arithmetic as live formulas over its inputs, beside the published figures."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, time

from indexledger.handlers.audit.evidence.workings import DividendRow, HeldRow, Workings
from indexledger.handlers.results.output.formats import CellFormula, workbook_bytes
from indexledger.handlers.results.table import Table
from indexledger.ledger.index.precision import Rounding
from indexledger.ledger.values.numbers import NOISE
from xlsxwriter.utility import xl_col_to_name

_LEVELS = (
    "date",
    "value at the close",
    "value at the opening",
    "revalued",
    "absorbed",
    "divisor",
    "gross true-up",
    "net true-up",
    "gross dividend points",
    "net dividend points",
)
_SERIES = ("level", "published", "difference", "absorbed")


def workbook(found: Workings) -> bytes:
    holdings, dividends = Table(HeldRow, found.holdings).to_columns(), Table(DividendRow, found.dividends).to_columns()
    rows = range(2, len(found.holdings) + 2)
    holdings["value"] = [CellFormula(f"=C{at}*D{at}*E{at}*F{at}*H{at}") for at in rows]
    holdings["opening_value"] = [CellFormula(f"=C{at}*D{at}*E{at}*J{at}*K{at}") for at in rows]
    rows = range(2, len(found.dividends) + 2)
    dividends["gross"] = [CellFormula(f"=C{at}*E{at}*F{at}") for at in rows]
    dividends["net"] = [CellFormula(f"=J{at}*(1-G{at})") for at in rows]
    names = [found.index.index, *found.returns]
    headings = [*_LEVELS, *(f"{name} {what}" for name in names for what in _SERIES)]
    levels = list(zip(*_levels(found, names), strict=True))
    sheets = {"Holdings": holdings, "Dividends": dividends}
    return workbook_bytes(
        {"Levels": (headings, levels)} | {name: (list(each), list(each.values())) for name, each in sheets.items()},
        lambda book, _: book.set_properties({"created": datetime.combine(found.days[-1].date, time())}),  # not today
    )


def _levels(found: Workings, names: list[str]) -> Iterator[list[object]]:
    """The first divisor and the first level of each return index are given. All else is a formula."""
    held, paid = _spans(row.date for row in found.holdings), _spans(row.date for row in found.dividends)
    stated, nights = {(row.date, row.index): row for row in found.levels}, {row.date for row in found.adjustments}
    columns = {name: [xl_col_to_name(len(_LEVELS) + 4 * n + at) for at in range(4)] for n, name in enumerate(names)}
    price, before = columns[names[0]][0], None
    for at, day in enumerate(found.days, 2):
        value, opening = (f"=SUM(Holdings!{c}{held[day.date][0]}:{c}{held[day.date][1]})" for c in "LM")
        below, today = found.precision.rounding(names[0], day.date), stated[day.date, names[0]]
        carried, divisor = stated[before or day.date, names[0]].level * today.absorbed, f"=F{at - 1}"
        if day.date in found.rounded_nights:
            divisor = f"=C{at}/{_rounded(f'(B{at - 1}+D{at})/F{at - 1}*E{at}', carried, below)}"
        elif day.date in nights:
            divisor += f"*C{at}/(B{at - 1}+D{at})/E{at}"
        span = paid.get(day.date)
        points = [
            f"={late}{at}" + (f"+SUM(Dividends!{c}{span[0]}:{c}{span[1]})/F{at}" if span else "")
            for late, c in ("GJ", "HK")
        ]
        row: list[object] = [day.date, CellFormula(value), CellFormula(opening) if day.date in nights else None]
        row += [day.revalued, today.absorbed, CellFormula(divisor, day.divisor) if before else day.divisor]
        row += [day.gross_true_up, day.net_true_up, *map(CellFormula, points)]
        for name, (level, published, _, absorbed) in columns.items():
            if not (own := stated.get((day.date, name))):
                row += [None] * len(_SERIES)
                continue
            formula = f"=B{at}/F{at}" if name == names[0] else None
            if not formula and before and (last := stated.get((before, name))):
                chaining = found.precision.chaining(name, day.date)
                read, xd = below if chaining else chaining, f"{'I' if found.returns[name] == 'gross' else 'J'}{at}"
                previous = _rounded(f"{level}{at - 1}*{absorbed}{at}", last.level * own.absorbed, chaining)
                now, start = (
                    _rounded(f"{price}{at}", today.level, read),
                    _rounded(f"{price}{at - 1}*E{at}", carried, read),
                )
                formula = f"={previous}*({now}+{xd})/({start})"
            rounding = found.precision.rounding(name, day.date)
            gap = f"={_rounded(f'{level}{at}', own.level, rounding)}-{published}{at}"
            difference = None if own.published is None else CellFormula(gap, rounding.one(own.level) - own.published)
            row += [CellFormula(formula, own.level) if formula else own.level, own.published, difference, own.absorbed]
        before = day.date
        yield row


def _rounded(formula: str, value: float, rounding: Rounding) -> str:
    """A formula, rounded. A spreadsheet's last bits differ, so a `value` next to a half is tipped the ledger's way."""
    low, own, high = (rounding.one(value * factor) for factor in (1 - NOISE, 1, 1 + NOISE))
    tip = "" if low == high else f"*(1{'+' if own == high else '-'}{NOISE:.0E})"
    return f"ROUND({formula}{tip},{rounding.decimals})" if rounding else formula


def _spans(days: Iterable[date]) -> dict[date, tuple[int, int]]:
    """The first and last row of each day, below a heading."""
    spans: dict[date, tuple[int, int]] = {}
    for at, day in enumerate(days, 2):
        spans[day] = spans.get(day, (at, at))[0], at
    return spans
