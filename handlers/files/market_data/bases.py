"""Which currency a file's exchange rates are against, which way up they are, and for how many units."""

import re

import numpy as np
from attrs import evolve
from indexledger.handlers.files.market_data.layouts import FX, WIDE
from indexledger.handlers.files.market_data.observations import UNITS, Observations
from indexledger.handlers.files.market_data.pairs import Pair, pair_in, priced_in, units_in, with_fixings, without_units
from indexledger.handlers.files.market_data.unread import holds_currencies
from indexledger.handlers.files.tables.amounts import currency_in, has_figures, is_currency
from indexledger.handlers.files.tables.tables import Column
from indexledger.ledger.market_data.exchange_rates import EURO
from indexledger.ledger.values.errors import Fault, Refused, counted, some
from indexledger.ledger.values.numbers import Flags, Floats

_PENCE = re.compile(r"GBp|GBX|(?i:\bpence\b)")


def against_bases(file: Observations, base: str | None, invert: bool | None) -> Observations:
    """The rates as units of each currency per unit of its base.

    A row's own base stands, then `base`, then the unit of a pair that the file names, then the euro. `invert` says that
    the file holds units of the base per unit; without it, a pair's name decides.
    """
    strands = file.layout.strands
    file, columns, stated = _by_base(file, base)
    names, bases = list(file.names), [each or EURO for each in stated]
    turned, settled = np.full(len(names), bool(invert)), np.full(len(names), invert is not None)
    units, unsaid, is_price = np.ones(len(names)), list[Column](), np.zeros(len(names), bool)
    for at, name in enumerate(file.names):
        column = strands[columns[at] if len(strands) > 1 else 0].values[FX.value]
        texts = name or "", column.heading, *column.notes
        units[at], said = max(*map(units_in, texts), _units_above(file, column)), next(filter(pair_in, texts), "")
        is_price[at] = bool(priced_in(name or ""))
        if name and name != said:
            names[at] = name = without_units(name)
        if pence := next((text for text in texts if _PENCE.search(text) and not is_currency(text)), None):
            raise _refusal(file, f"{pence} is in pence; give rates of the pound")
        if not (pair := pair_in(said)) or pair == Pair(name, None):
            unsaid.append(column)
            continue
        settled[at] = True
        bases[at] = stated[at] or _base_of(file, said, pair, bool(invert))
        if bases[at] not in (pair.counted, pair.unit) and pair.unit:
            raise _refusal(file, f"{said} is not a rate against {bases[at]}")
        upside_down, currency = pair.counted == bases[at], pair.unit if pair.counted == bases[at] else pair.counted
        if invert and pair.unit == bases[at]:
            raise _refusal(file, f"{said} is in units per {_one(bases[at])} already; leave out --invert")
        if name and said != name and currency not in (None, name.upper()):
            raise _refusal(file, f"{said} is a rate of {currency}, not of {name}")
        names[at] = currency or name
        if invert is None and upside_down:
            turned[at] = True
            file.table.warnings.append(
                f"{file.table.sheet.name}: {said} is read as {_many(bases[at])} per unit, and inverted; "
                f"if it holds units per {_one(bases[at])}, give --no-invert"
            )
    if unsaid and len(set(bases)) == 1:
        _heed_file_name(file, unsaid[0].key, bases[0], invert)
    if unsaid and not any(stated):
        _doubt_the_euro(evolve(file, names=names), unsaid[0], invert)
    each = units[file.name] * file.values.get(UNITS, 1)
    _doubt_units(file, each, is_price[file.name], settled[file.name])
    rates, reading = file.values[FX.value], file.reading
    if turned.any():
        which = "" if turned.all() else f" for {some(str(names[at]) for at in np.flatnonzero(turned))}"
        reading = evolve(reading, numbers=f"{reading.numbers}, inverted{which}")
    if others := sorted(set(bases) - {EURO}):
        reading = evolve(reading, numbers=f"{reading.numbers}, against {some(others)}")
    values = {FX.value: np.where(turned[file.name], each / rates, rates / each)}
    return evolve(file, names=names, bases=bases, values=values, reading=reading)


def _units_above(file: Observations, rates: Column) -> int:
    """The units that a row above the rates gives for their column, or that a title gives for the file's only one."""
    at = file.table.columns.index(rates) if rates in file.table.columns else 0
    cells = [*rates.notes, *(str(row[at]) for row in file.table.above if 0 < at < len(row))]
    titles = _titles(file)[:-1] if len(file.names) == 1 else ()
    return max(1, *(int(cell) if re.fullmatch("10+", cell) else 1 for cell in ["", *cells]), *map(units_in, titles))


def _titles(file: Observations) -> list[str]:
    """The rows above the header, and last the file's name."""
    return [*(" ".join(map(str, row)) for row in file.table.above), file.stem]


def _doubt_units(file: Observations, units: Floats, is_price: Flags, settled: Flags) -> None:
    """Central banks that quote 100 yen give its price in their own currency, which is the other way up."""
    advice = "give --invert, and as --base the currency that they are priced in, or else --no-invert"
    for at in np.flatnonzero(((units > 1) | is_price) & ~settled)[:1]:
        cause = f"the rate is for {counted(int(units[at]), 'unit')}, and the file does not say of what; {advice}"
        raise Refused(Fault(cause, file.place(at), code="ambiguous"))
    for title in (text for text in _titles(file) if units_in(text.replace("_", " ")) > units.max(initial=1)):
        doubt = f"{title} speaks of several units, and each rate is taken as for one; a column of units can say which"
        file.table.warnings.append(f"{file.table.sheet.name}: {doubt}")
    if (column := file.layout.strands[0].units) and not (settled.all() or file.layout.strands[0].base):
        doubt = f"{column.heading} suggests that its rates are prices of each currency; if so, {advice}"
        file.table.warnings.append(f"{file.table.sheet.name}: {doubt}")


def _doubt_the_euro(file: Observations, rates: Column, invert: bool | None) -> None:
    """Refuses or warns where the euro is the base only by default, and the file points elsewhere."""
    for column in filter(holds_currencies, file.layout.unread(file.layout.strands[0])):
        others = {str(cell).upper() for cell in column.distinct} - {"", EURO, *(str(name) for name in file.names)}
        if others and file.names != [None]:
            advice = f"if that is what the rates are against, give --column base={column.heading}, or else --base"
            raise _refusal(file, f"{column.heading} names {some(sorted(others))}; {advice}")
    for column in file.layout.unread(file.layout.strands[0]):
        for cell in column.distinct if not any(map(has_figures, column.distinct)) else ():
            if (pair := pair_in(str(cell))) and pair.unit and pair.unit != EURO != pair.counted:
                raise _refusal(file, f"{column.heading} says {cell}, which is no rate of the euro; give --base")
    if (
        EURO in file.names
        and len(file.names) > 1
        and (file.values[FX.value][file.name == file.names.index(EURO)] != 1).any()
    ):
        raise _refusal(file, f"it has rates of {EURO} itself, so they are against another currency; give --base")
    doubts = [
        f"{name} is always 1"
        for at, name in enumerate(file.names)
        if len(file.names) > 1 and name != EURO and set(file.values[FX.value][file.name == at].tolist()) == {1}
    ]
    lone = file.layout.name == WIDE and len(file.names) == 1 and not file.layout.chosen and invert is None
    if lone and not is_currency(rates.heading.upper()):
        doubts.append(f"{rates.heading} does not say what it is against")
    named = None if is_currency(rates.heading.upper()) or lone else currency_in(rates.heading)
    if named and named not in (EURO, *file.names) and file.layout.name != WIDE and invert is None:
        doubts.append(f"{rates.heading} names {named}, and does not say whether the rates are against it")
    for doubt in doubts:
        file.table.warnings.append(f"{file.table.sheet.name}: {doubt}; the rates are taken as per euro, or give --base")


def _base_of(file: Observations, said: str, pair: Pair, invert: bool) -> str:
    if EURO in (pair.counted, pair.unit):
        return EURO
    if not (base := pair.counted if invert else pair.unit):
        raise _refusal(file, f"{said} does not say which currency it is against; give --base")
    return base


def _by_base(file: Observations, base: str | None) -> tuple[Observations, list[int], list[str | None]]:
    """The file with each name once for each base that a column gives it, with its earlier position and that base."""
    column = file.layout.strands[0].base
    if column is None:
        return file, list(range(len(file.names))), [base] * len(file.names)
    cells = [_base_in(file, column, cell, base) for cell in range(len(column.distinct))]
    found, position = np.unique(np.column_stack([file.name, column.codes[file.rows]]), axis=0, return_inverse=True)
    earlier, bases = found[:, 0].tolist(), [cells[cell] for cell in found[:, 1].tolist()]
    return evolve(file, names=[file.names[at] for at in earlier], name=position.ravel()), earlier, bases


def _base_in(file: Observations, column: Column, cell: int, base: str | None) -> str | None:
    if column.distinct[cell] == "" or cell not in column.codes[file.rows]:
        return base
    place = file.table.place(int(np.argmax(column.codes == cell)))
    try:
        stated = with_fixings(column.distinct[cell])
    except ValueError as error:
        raise Refused(Fault(str(error), place, column.heading)) from None
    if base not in (None, stated):
        raise Refused(Fault(f"is {stated}, and --base is {base}", place, column.heading, "ambiguous"))
    return stated


def _heed_file_name(file: Observations, heading: str, base: str, invert: bool | None) -> None:
    """Warns or refuses if a file's name or title, such as `USD_EUR`, suggests that its rates are read wrongly."""
    pair = next(filter(None, map(pair_in, _titles(file))), None)
    if not pair or base == (pair.counted if invert else pair.unit):
        return
    if len(file.names) > 1 and {pair.counted, pair.unit} <= set(file.names):
        return  # it only lists what the file holds
    if base not in (pair.counted, pair.unit):
        doubt = f"its name or title is of a pair without {_one(base, 'the ')}; give the other currency as --base"
    elif invert is None:
        doubt = f"its name or title says {_many(base)} per unit; give --invert if that is so, or else --no-invert"
    elif invert:
        doubt = f"its name or title says units per {_one(base)}, which need no --invert"
    else:
        return
    if invert is None and file.names == [None] and heading not in FX.values[FX.value][:3] and not file.layout.chosen:
        raise _refusal(file, doubt)
    file.table.warnings.append(f"{file.table.sheet.name}: {doubt}")


def _one(base: str, article: str = "") -> str:
    return f"{article}euro" if base == EURO else base


def _many(base: str) -> str:
    return "euros" if base == EURO else base


def _refusal(file: Observations, cause: str) -> Refused:
    return Refused(Fault(cause, file.table.sheet.name, code="ambiguous"))
