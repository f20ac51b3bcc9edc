"""Which two currencies a file's exchange rates are between, and which way up they are."""

import re

import numpy as np
from attrs import evolve, frozen
from indexledger.handlers.files.market_data.layouts import FX
from indexledger.handlers.files.market_data.observations import Observations
from indexledger.handlers.files.tables.amounts import CURRENCIES
from indexledger.handlers.files.tables.tables import Column
from indexledger.ledger.events import fields
from indexledger.ledger.market_data.exchange_rates import DOLLAR, EURO, major
from indexledger.ledger.values.errors import Fault, Refused, some

# Listed, so that a word such as VALEUR is not taken for a pair.
_CODE = f"({CURRENCIES})"
# Each way to write a pair, and whether the currency that is counted comes first.
_SPELLINGS = (
    (rf"\.{_CODE}\.{_CODE}\.", True),  # SDMX: EXR.D.USD.EUR.SP00.A
    (rf"{_CODE}[ _]PER[ _](?:1 )?{_CODE}", True),
    (rf"1 ?{_CODE} ?=[ .…X]*{_CODE}", False),
    (rf"(?<![A-Z]){_CODE}(?: ?[-/_:] ?|[ _](?:TO|IN)[ _]| |2)?{_CODE}(?![A-Z])", False),  # the market's: EURUSD
)
_FRED = re.compile(r"D?EX(US[A-Z]{2}|[A-Z]{2}US)")
_FRED_QUOTED_IN_DOLLARS = {"EU": EURO, "UK": "GBP", "AL": "AUD", "NZ": "NZD"}


@frozen
class Pair:
    """A currency pair: the rate is how many of `counted` buy one `unit`. Either is None if the file does not say."""

    counted: str | None
    unit: str | None


def pair_in(text: str) -> Pair | None:
    text = text.upper()
    for spelling, counted_first in _SPELLINGS:
        if (match := re.search(spelling, text)) and match[1] != match[2]:
            return Pair(match[1], match[2]) if counted_first else Pair(match[2], match[1])
    if match := re.search(rf"(?<![A-Z]){_CODE}=X", text):  # Yahoo leaves the dollar out
        return Pair(match[1], DOLLAR)
    if match := _FRED.fullmatch(text):
        return Pair(DOLLAR, _FRED_QUOTED_IN_DOLLARS.get(match[1][2:])) if match[1][:2] == "US" else Pair(None, DOLLAR)
    if re.search(r"(?<![A-Z])(EUR|EUROS?|€)[ _]PER[ _]|\bIN (EUR|EUROS?)\b", text):
        return Pair(EURO, None)
    if match := re.search(rf"(?<![A-Z])PER[ _](?:1 )?(?:{_CODE}|EURO|€)(?![A-Z])", text):
        return Pair(None, match[1] or EURO)
    return None


def against_bases(file: Observations, base: str | None, invert: bool | None) -> Observations:
    """The rates as units of each currency per unit of its base.

    A row's own base stands, then `base`, then the unit of a pair that the file names, then the euro. `invert` says that
    the file holds units of the base per unit; without it, a pair's name decides.
    """
    strands = file.layout.strands
    file, columns, stated = _by_base(file, base)
    names, bases = list(file.names), [each or EURO for each in stated]
    turned, unsaid = np.full(len(names), bool(invert)), None
    for at, name in enumerate(file.names):
        column = strands[columns[at] if len(strands) > 1 else 0].values[FX.value]
        said = next((text for text in (name or "", column.heading, *column.notes) if pair_in(text)), "")
        if not (pair := pair_in(said)):
            unsaid = column.key
            continue
        bases[at] = stated[at] or _base_of(file, said, pair, bool(invert))
        if bases[at] not in (pair.counted, pair.unit) and (pair.unit or not invert):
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
    if unsaid is not None and len(names) == 1:
        _heed_file_name(file, unsaid, bases[0], invert)
    rates, reading = file.values[FX.value], file.reading
    if turned.any():
        which = "" if turned.all() else f" for {some(str(names[at]) for at in np.flatnonzero(turned))}"
        reading = evolve(reading, numbers=f"{reading.numbers}, inverted{which}")
    if others := sorted(set(bases) - {EURO}):
        reading = evolve(reading, numbers=f"{reading.numbers}, against {some(others)}")
    values = {FX.value: np.where(turned[file.name], 1 / rates, rates)}
    return evolve(file, names=names, bases=bases, values=values, reading=reading)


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


def with_fixings(name: object) -> str:
    """A currency that can have exchange rates. Raises ValueError for anything else."""
    if (currency := fields.currency(name)) != major(currency)[0]:
        raise ValueError(f"{currency} is a hundredth of GBP and has no rate of its own; give that of GBP")
    return currency


def _heed_file_name(file: Observations, heading: str, base: str, invert: bool | None) -> None:
    """Warns or refuses if a file's name or title, such as `USD_EUR`, suggests that its rates are read wrongly."""
    titles = (*(str(cell) for row in file.table.above for cell in row), file.stem)
    pair = next(filter(None, map(pair_in, titles)), None)
    if not pair or base == (pair.counted if invert else pair.unit):
        return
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
