"""The indices in the rule books' reference tables, and the events that define them."""

import csv
import re
from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction
from importlib.resources import files

from indexledger.handlers.results.output.toml import toml_event
from indexledger.handlers.results.reference import CatalogueEntry
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.fields import number
from indexledger.ledger.values.errors import Refused, nearest

_FINANCING_FROM = date(2017, 11, 1)  # LEV 3.6
# Underlyings that the books name but do not define. The codes are this project's own.
_CALENDARS = {"BEL20": "XBRU", "CAC40": "XPAR", "PSI20": "XLIS", "ISEQ20": "XDUB"}
_HEADING = """\
# Indices from Euronext's reference tables. Edit this file, then append it.
# - A price index needs its constituents on its base date. Move base_date and base_level to where your data starts.
# - An external index needs its levels: indexledger import levels FILE --index CODE
# - Interest is ESTR, as in the book. Before October 2019, use EONIA and append a parameter_change.
# - Short indices pay 20 bp of financing from 2017-11-01 (LEV 3.6). Delete that change for any that do not.
"""


def catalogue(mnemonics: Sequence[str] = ()) -> Table[CatalogueEntry]:
    """These indices with what they are built on, or all."""
    with files(__name__).joinpath("indices.csv").open(encoding="utf-8") as file:
        entries = {row["mnemonic"]: _entry(row) for row in csv.DictReader(file)}
    wanted = list(mnemonics)
    if unknown := [name for name in wanted if name not in entries]:
        raise Refused(
            *(f"{name} is not in the catalogue{nearest(name, entries)}" for name in unknown), code="unknown_name"
        )
    for name in wanted:
        wanted += [below] if (below := entries[name].underlying) and below in entries else []
    rows = [entry for name, entry in entries.items() if name in wanted or not wanted]
    return Table(CatalogueEntry, rows, [f"{row.mnemonic}: {row.flag}" for row in rows if row.flag])


def _entry(row: dict[str, str]) -> CatalogueEntry:
    return CatalogueEntry(
        mnemonic=row["mnemonic"],
        name=row["name"],
        isin=row["isin"],
        book=row["book"],
        kind=row["kind"],
        underlying=row["underlying"] or None,
        base_date=date.fromisoformat(row["base_date"]),
        base_level=Fraction(row["base_level"]),
        factor=int(row["factor"]) if row["factor"] else None,
        threshold=number(row["threshold"], percent=True) if row["threshold"] else None,
        on_threshold=row["on_threshold"] or None,
        flag="; ".join(_contradictions(row)) or None,
    )


def _contradictions(row: dict[str, str]) -> Iterator[str]:
    if not row["factor"]:
        return
    if (named := re.search(r"X(\d+)", row["name"])) and int(named[1]) != abs(int(row["factor"])):
        yield f"the table names it X{named[1]} but gives it factor {row['factor']}"
    variant, below = (
        text[-2:] if text.endswith(("GR", "NR")) else "price" for text in (row["name"], row["underlying"])
    )
    if variant != below:
        yield f"the table names it {variant} but gives it a {below} underlying"


def event_file(entries: Sequence[CatalogueEntry], *, external: bool = False) -> str:
    """With `external`, price and return indices are declared as someone else's, and need no constituents."""
    listed = {entry.mnemonic for entry in entries}
    foreign = sorted({entry.underlying for entry in entries if entry.underlying and entry.underlying not in listed})
    blocks = [
        toml_event("external_index", index=code, calendar=_CALENDARS[re.sub("[GN]R$", "", code)], currency="EUR")
        for code in foreign
    ]
    for entry in entries:
        blocks.append((f"# CHECK: {entry.flag}\n" if entry.flag else "") + _definition(entry, external))
        if (entry.factor or 0) < 0:
            blocks.append(toml_event("parameter_change", index=entry.mnemonic, date=_FINANCING_FROM, financing="0.2%"))
    return "\n".join([_HEADING, *blocks])


def _definition(entry: CatalogueEntry, external: bool) -> str:
    named = {"index": entry.mnemonic, "name": entry.name, "isin": entry.isin}
    base = {"base_date": entry.base_date, "base_level": entry.base_level}
    if external and entry.kind in ("price", "gross_return", "net_return"):
        return toml_event("external_index", **named, calendar="XAMS", currency="EUR")
    if entry.kind == "price":
        opening = "70%" if entry.mnemonic == "ASCX" else None  # AEX 3.1.2
        terms = toml_event(
            "index", **named, rulebook=entry.book, currency="EUR", calendar="XAMS", **base, opening_threshold=opening
        )
        return (
            terms
            + 'constituents = [\n  # { security = "CODE", shares = 1000000, free_float = 0.85, capping = 1 },\n]\n'
        )
    parameters = {
        "rate": "4.5%" if entry.kind == "decrement" else None,
        "factor": entry.factor,
        "interest": "ESTR" if entry.factor else None,
        "threshold": entry.threshold,
        "on_threshold": entry.on_threshold,
    }
    return toml_event("derived_index", **named, kind=entry.kind, underlying=entry.underlying, **base, **parameters)
