"""Which way up a file's exchange rates are. The ledger keeps units of currency per euro."""

import re

import numpy as np
from attrs import evolve, frozen
from indexledger.handlers.files.market_data.layouts import FX
from indexledger.handlers.files.market_data.observations import Observations
from indexledger.handlers.files.tables.amounts import CURRENCIES
from indexledger.ledger.market_data.exchange_rates import EURO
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


@frozen
class Pair:
    """A currency pair: the rate is how many of `counted` buy one `unit`. Either is None if the file does not say."""

    counted: str | None
    unit: str | None

    @property
    def currency(self) -> str | None:
        return self.unit if self.counted == EURO else self.counted

    @property
    def is_cross(self) -> bool:
        return EURO not in (self.counted, self.unit)


def pair_in(text: str) -> Pair | None:
    text = text.upper()
    for spelling, counted_first in _SPELLINGS:
        if (match := re.search(spelling, text)) and match[1] != match[2]:
            return Pair(match[1], match[2]) if counted_first else Pair(match[2], match[1])
    if match := re.search(rf"(?<![A-Z]){_CODE}=X", text):  # Yahoo leaves the dollar out
        return Pair(match[1], "USD")
    if match := _FRED.fullmatch(text):
        return Pair("USD", EURO) if match[1] == "USEU" else Pair(None, None)
    if re.search(r"(?<![A-Z])(EUR|EUROS?|€)[ _]PER[ _]|\bIN (EUR|EUROS?)\b", text):
        return Pair(EURO, None)
    return Pair(None, EURO) if re.search(r"PER[ _](EUR|EURO|€)(?![A-Z])", text) else None


def per_euro(file: Observations, invert: bool | None) -> Observations:
    """The rates in units per euro. `invert` says that they are euros per unit; without it, a pair's name decides."""
    strands, names, turned = file.layout.strands, list(file.names), np.full(len(file.names), bool(invert))
    unsaid = None
    for at, name in enumerate(file.names):
        column = strands[at if len(strands) > 1 else 0].values[FX.value]
        said = next((text for text in (name or "", column.heading, *column.notes) if pair_in(text)), "")
        if not (pair := pair_in(said)):
            unsaid = column.key
            continue
        if pair.is_cross:
            if len(names) == 1 or said != name:
                raise _refusal(file, f"{said} is not a rate against the euro, and the ledger keeps no others")
            continue  # among others it is no currency, like any stray column
        if invert and pair.unit == EURO:
            raise _refusal(file, f"{said} is in units per euro already; leave out --invert")
        if name and said != name and pair.currency not in (None, name.upper()):
            raise _refusal(file, f"{said} is a rate of {pair.currency}, not of {name}")
        names[at] = pair.currency or name
        if invert is None and pair.counted == EURO:
            turned[at] = True
            file.table.warnings.append(
                f"{file.table.sheet.name}: {said} is read as euros per unit, and inverted; "
                "if it holds units per euro, give --no-invert"
            )
    if unsaid is not None and len(names) == 1:
        _heed_file_name(file, unsaid, invert)
    rates, reading = file.values[FX.value], file.reading
    if turned.any():
        which = "" if turned.all() else f" for {some(str(names[at]) for at in np.flatnonzero(turned))}"
        reading = evolve(reading, numbers=f"{reading.numbers}, inverted{which}")
    return evolve(file, names=names, values={FX.value: np.where(turned[file.name], 1 / rates, rates)}, reading=reading)


def _heed_file_name(file: Observations, heading: str, invert: bool | None) -> None:
    """Warns or refuses if a file's name or title, such as `USD_EUR`, suggests that its rates are inverted."""
    titles = (*(str(cell) for row in file.table.above for cell in row), file.stem)
    pair = next(filter(None, map(pair_in, titles)), None)
    if not pair or (not pair.is_cross and (pair.counted == EURO) == bool(invert)):
        return
    if pair.is_cross:
        doubt = "its name or title is of a pair without the euro, and the ledger keeps no such rates"
    elif invert is None:
        doubt = "its name or title says euros per unit; give --invert if that is so, or else --no-invert"
    elif invert:
        doubt = "its name or title says units per euro, which need no --invert"
    else:
        return
    if invert is None and file.names == [None] and heading not in FX.values[FX.value][:3] and not file.layout.chosen:
        raise _refusal(file, doubt)
    file.table.warnings.append(f"{file.table.sheet.name}: {doubt}")


def _refusal(file: Observations, cause: str) -> Refused:
    return Refused(Fault(cause, file.table.sheet.name, code="ambiguous"))
