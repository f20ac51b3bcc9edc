"""Our composition at a close against someone else's, and the points that each difference explains."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from fractions import Fraction
from typing import Any

from indexledger.handlers.audit.reconciliation import tolerance_of
from indexledger.handlers.files.market_data.compositions import CompositionFile, Line, read_composition
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.imports.compositions import UNKNOWN, Sorter
from indexledger.handlers.reading.holdings import closing_of, positions
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.corrections import Break
from indexledger.handlers.results.levels import Position
from indexledger.handlers.results.table import Table
from indexledger.ledger.values.errors import Fault, Incalculable, Refused, counted, some
from indexledger.ledger.values.numbers import NOISE, exact, or_none, show

# A holding's value is their product. Each explains the change as ours give way to theirs, in this order.
_FIELDS = "shares", "free_float", "capping", "price", "exchange_rate"
_COARSEST = Fraction(1, 100)  # a spreadsheet keeps 50.00% as 0.5
_Figures = dict[str, float]


def composition_breaks(
    view: View, index: str, source: Any, day: date, tolerance: float | None, options: ReadOptions
) -> Table[Break]:
    """The figures that are worth more than the tolerance or, if the lesser ones add up to more, all that differ."""
    name = view.price_index(index).index
    ours = {row.security: row for row in positions(view, closing_of(view, name, day))}
    allowed, file = tolerance_of(view, name, day, tolerance), read_composition(source, options, in_full=True)
    sorter = _sorted(view, file, name, day)
    unknown = [line for line, why in sorter.left_out if why == UNKNOWN]
    theirs, notes = sorter.taken | {line.label: line for line in unknown}, [*view.warnings, str(file.reading)]
    notes += [*file.table.warnings, *sorter.warnings]
    notes += [f"left out {line.place}, {line.label}: {why}" for line, why in sorter.left_out if why != UNKNOWN]
    notes += [f"{file.table.sheet.name} is dated {file.as_of}, and not {day}"] * (file.as_of not in (None, day))
    divisor = next(iter(ours.values())).divisor or math.nan
    rows = [
        _on_one_side(view, name, day, code, ours.get(code), theirs.get(code), divisor)
        for code in sorted(ours.keys() ^ theirs.keys())
    ]
    both = {code: (ours[code], theirs[code]) for code in ours if code in theirs}
    if file.amount == "shares":
        index_shares = _are_index_shares(both)
        found = [row for code in both for row in _differences(day, *both[code], divisor, index_shares)]
        lesser = math.fsum(row.points or 0 for row in found if abs(row.points or 0) <= allowed)
        rows += [row for row in found if abs(row.points or 0) > allowed or abs(lesser) > allowed]
        notes += ["their shares are taken to have the free float and capping in them"] * index_shares
        notes += _remarks(file, found, len(both), index_shares)
    else:
        rows += _weights(day, both, theirs)
        notes.append(
            "only weights are compared, to the decimals that the file has; no total of points follows from them"
        )
    rows.sort(key=lambda row: (-abs(row.points or 0), row.security))
    agreeing = len(both.keys() - {row.security for row in rows})
    if file.amount == "shares" and (explained := math.fsum(row.points or 0 for row in rows)):
        unvalued = [str(row.security) for row in rows if row.points is None]
        but = f", leaving out {some(unvalued)}, which cannot be valued" if unvalued else ""
        notes.append(f"on our divisor, these breaks put our level {explained:+,.4f} points from theirs{but}")
    every = counted(len(ours.keys() | theirs.keys()), "constituent")
    notes.append(f"{agreeing:,} of {every} agree" + f" within {show(allowed)} points" * (file.amount == "shares"))
    return Table(Break, rows, notes)


def _sorted(view: View, file: CompositionFile, index: str, day: date) -> Sorter:
    sorter, named = Sorter(view.market, file, day, skip_unknown=True), {line.index for line in file.lines} - {""}
    if index not in named and (len(named) > 1 or not named.isdisjoint(view.facts.series)):
        raise Refused(Fault(f"holds {some(sorted(named))} but not {index}", file.table.sheet.name))
    for line in file.lines:
        if len(named) < 2 or line.index == index:
            sorter.take(line)
    if faults := [*file.table.faults, *sorter.faults]:
        raise Refused(*faults)
    return sorter


def _figures(position: Position) -> _Figures:
    return {field: float(getattr(position, field)) for field in _FIELDS}


def _stated(line: Line) -> _Figures:
    return {field: float(line.terms[field]) for field in _FIELDS if field in line.terms}


def _on_one_side(
    view: View, index: str, day: date, code: str, ours: Position | None, theirs: Line | None, divisor: float
) -> Break:
    if ours:
        points = math.prod(_figures(ours).values()) / divisor
        return Break(day, float(ours.shares), None, None, False, (), code, "only in ours", points)
    assert theirs
    figures = {"shares": math.nan, "price": math.nan, "exchange_rate": math.nan}
    if code in view.facts.securities:
        valuer = view.market.pricing(view.price_index(index)).valuer
        with suppress(Incalculable):
            figures["exchange_rate"] = float(valuer.rate(code, day))
            figures["price"] = float(valuer.prices.required(code, day))
    figures |= _stated(theirs)
    points = -math.prod(figures.values()) / divisor
    return Break(day, None, or_none(figures["shares"]), None, False, (), code, "only in theirs", or_none(points))


def _are_index_shares(both: Mapping[str, tuple[Position, Line]]) -> bool:
    """Whether a file without factors has shares that are nearer to ours times the factors than to ours."""
    if any(line.terms.keys() & {"free_float", "capping"} for _, line in both.values()):
        return False
    votes = (
        abs(line.terms["shares"] - own.shares * own.free_float * own.capping) < abs(line.terms["shares"] - own.shares)
        for own, line in both.values()
        if own.free_float * own.capping != 1
    )
    return sum(1 if nearer else -1 for nearer in votes) > 0


def _differences(day: date, ours: Position, theirs: Line, divisor: float, index_shares: bool) -> Iterator[Break]:
    figures = _figures(ours)
    if index_shares:
        figures |= {"shares": float(ours.shares * ours.free_float * ours.capping), "free_float": 1, "capping": 1}
    for field, other in _stated(theirs).items():
        own, before = figures[field], math.prod(figures.values())
        figures[field] = other
        if not math.isclose(own, other, rel_tol=NOISE):
            points, difference = (before - math.prod(figures.values())) / divisor, float(exact(own) - exact(other))
            yield Break(day, own, other, difference, False, (), ours.security, field, points)


def _remarks(file: CompositionFile, found: list[Break], count: int, index_shares: bool) -> Iterator[str]:
    stated = {*file.reading.columns, *("free_float", "capping") * index_shares}
    if absent := [field for field in _FIELDS if field not in stated]:
        yield f"not compared, as the file has no such column: {', '.join(absent)}"
    ratios = [(row.theirs or 0) / (row.ours or 1) for row in found if row.field == "shares"]
    if len(ratios) == count > 1 and math.isclose(min(ratios), max(ratios), rel_tol=1e-6):
        yield f"all their shares are {show(ratios[0])} times ours, which changes no level if their divisor is too"


def _weights(day: date, both: Mapping[str, tuple[Position, Line]], theirs: Mapping[str, Line]) -> Iterator[Break]:
    """The weights that differ by more than a unit of the file's last decimal."""
    stated = [line.terms.get("weight", Fraction()) for line in theirs.values()]
    whole = sum(stated)
    unit = min(
        _COARSEST, *(line.last_digits["weight"] / whole for line in theirs.values() if "weight" in line.last_digits)
    )
    for code, (own, line) in both.items():
        other = float(line.terms["weight"] / whole)
        if abs(own.weight - other) > max(float(unit), NOISE):
            yield Break(day, own.weight, other, own.weight - other, False, (), code, "weight")
