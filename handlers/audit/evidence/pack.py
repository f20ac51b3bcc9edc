"""Puts a series' inputs, workings and publications in a zip, with the whole journal or an extract of it."""

import io
import json
import os
import re
from collections.abc import Iterator, Sequence
from datetime import date
from hashlib import sha256
from importlib.metadata import version
from importlib.resources import files
from string import Template
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from attrs import astuple, evolve
from indexledger.handlers.audit.archive import write_journal
from indexledger.handlers.audit.evidence.coverage import Coverage
from indexledger.handlers.audit.evidence.extract import RATES_LOOK_BACK, Extract, pairs_among
from indexledger.handlers.audit.evidence.workbook import workbook
from indexledger.handlers.audit.evidence.workings import (
    AdjustmentRow,
    DayRow,
    DividendRow,
    HeldRow,
    LevelRow,
    Workings,
    level_rows,
    workings,
)
from indexledger.handlers.publishing.client_notices import notices_for
from indexledger.handlers.publishing.correction_notices import notices, notices_file
from indexledger.handlers.reading.entries import entries_at
from indexledger.handlers.reading.imported import imported
from indexledger.handlers.reading.levels import provenance
from indexledger.handlers.reading.published import publications
from indexledger.handlers.reading.signers import signers
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.audit import ImportedValue, PublishedLevel
from indexledger.handlers.results.journal import LogEntry
from indexledger.handlers.results.output.csv_text import csv_bytes
from indexledger.handlers.results.output.files import replacing
from indexledger.handlers.results.output.formats import to_csv
from indexledger.handlers.results.output.text import inert
from indexledger.handlers.results.table import Table
from indexledger.handlers.reviews.rulebooks import rules
from indexledger.handlers.writing.signing import sign_with
from indexledger.ledger.events.actions import DividendTrueUp
from indexledger.ledger.events.corrections import Absorption, Settlement
from indexledger.ledger.events.derived import ConfirmedClose, ParameterChange
from indexledger.ledger.events.indices import Cessation, PriceIndex
from indexledger.ledger.events.policies import PublicationPolicy, SourcePolicy
from indexledger.ledger.events.reference import MarketClosure, WithholdingRate
from indexledger.ledger.events.rulebooks import RulebookVersion
from indexledger.ledger.source import Fact
from indexledger.ledger.values.edition import EDITION
from indexledger.ledger.values.keys import NAMESPACE, PACK_NAMESPACE

MANIFEST, SIGNATURE = "manifest.json", "manifest.json.sig"
_UNFIT = re.compile(r"[^\w .@+-]")  # for a principal, which ssh-keygen reads as a list of patterns
_STANDING_CHOICES = WithholdingRate, DividendTrueUp, PublicationPolicy, SourcePolicy, MarketClosure
_OF_ONE_SERIES = ParameterChange, ConfirmedClose, Absorption, Cessation


def write_pack(covered: Coverage, path: str | os.PathLike[str], key_file: str | None) -> None:
    found = contents(covered)
    if key_file:
        found[SIGNATURE] = sign_with(key_file, found[MANIFEST].decode(), PACK_NAMESPACE).encode()
    with replacing(path) as file, ZipFile(file, "w") as pack:
        for member, content in found.items():
            pack.writestr(ZipInfo(member), content, ZIP_DEFLATED)


def contents(covered: Coverage) -> dict[str, bytes]:
    """Each file of a pack. The same ledger gives the same bytes."""
    root, head = covered.root, covered.view.head()
    found = workings(covered, root) if isinstance(root, PriceIndex) else None
    extract = Extract(covered, found) if covered.is_extract else None
    members = {"README.txt": _readme(covered), **_checker()}
    members |= _extracted(covered, extract) if extract else _whole(covered, found)
    members |= _of_a_price_index(covered, found, extract) if found else {}
    members["levels.csv"] = to_csv(Table(LevelRow, found.levels if found else level_rows(covered)))
    members["stated.json"] = json.dumps(covered.stated()).encode() + b"\n"
    manifest = {
        "series": covered.series,
        "extract": covered.is_extract,
        "index": root.index,
        "currency": root.currency,
        "returns": found.returns if found else {},
        "not_recomputed": [],  # which released programs may read
        "published": covered.names,
        "from": str(covered.first),
        "to": str(covered.last),
        "seq": head.seq,
        "head": head.hash,
        "edition": EDITION,
        "release": version("indexledger"),
        "files": {file: sha256(content).hexdigest() for file, content in members.items()},
    }
    return members | {MANIFEST: json.dumps(manifest, indent=2).encode() + b"\n"}


def _readme(covered: Coverage) -> bytes:
    view, templates, head = covered.view, files(__package__) / "templates", covered.view.head()
    kind = "extract.txt" if covered.is_extract else "whole.txt"
    page = Template((templates / kind).read_text("utf-8")).substitute(
        index=inert(covered.series),
        first=covered.first,
        last=covered.last,
        seq=head.seq,
        head=head.hash,
        count=len(view.facts.series),
        recomputed=inert(", ".join(covered.names)),
        **{
            name: (templates / f"{name}.txt").read_text("utf-8").rstrip() for name in ("recomputes", "stated", "tables")
        },
    )
    return (
        page + "".join(f"\n{inert(line)}\n" for name in covered.names for line in provenance(view.market, name))
    ).encode()


def _checker() -> dict[str, bytes]:
    modules = sorted(each.name for each in (files(__package__) / "checker").iterdir() if each.name.endswith(".py"))
    names = ["check.py", *(f"checker/{name}" for name in modules)]
    return {name: files(__package__).joinpath(*name.split("/")).read_bytes() for name in names}


def _whole(covered: Coverage, found: Workings | None) -> dict[str, bytes]:
    view, journal = covered.view, io.BytesIO()
    write_journal(view.register.connection, "the ledger", journal, view.seq, view.progress)
    own = {fact.seq for fact in _settlements(covered)}
    keys = "".join(f'"{_UNFIT.sub("_", row.actor)}" namespaces="{NAMESPACE}" {row.key}\n' for row in signers(view))
    return {
        "journal.jsonl": journal.getvalue(),
        "events.csv": _events(covered, found),
        "publications.csv": _publications(covered),
        "notices.txt": notices_file(row for row in notices(view) if row.seq in own),
    } | ({"allowed_signers": keys.encode()} if keys else {})


def _extracted(covered: Coverage, extract: Extract) -> dict[str, bytes]:
    own = notices_for(covered.view, _settlements(covered), lambda name, _: name in covered.names)
    return {
        "entries.jsonl": "".join(json.dumps(entry, sort_keys=True) + "\n" for entry in extract.entries()).encode(),
        "publications.csv": _publications(covered, "actor", "approver"),
        "notices.txt": notices_file(own),
    }


def _settlements(covered: Coverage) -> list[Fact[Settlement]]:
    return [
        fact
        for fact in covered.view.facts.all(Settlement)
        if fact.event.first <= covered.last and covered.first <= fact.event.last
        if not set(fact.event.series).isdisjoint(covered.names)
    ]


def _publications(covered: Coverage, *without: str) -> bytes:
    rows = (row for name in covered.names for row in publications(covered.view, name, covered.first, covered.last))
    columns = {name: cells for name, cells in Table(PublishedLevel, rows).to_columns().items() if name not in without}
    return csv_bytes(list(columns), list(columns.values()))


def _of_a_price_index(covered: Coverage, found: Workings, extract: Extract | None) -> dict[str, bytes]:
    view, first, last = covered.view, covered.first, covered.last
    closes = imported(view, "prices", sorted({row.security for row in found.holdings}), first, last, False)
    pairs = pairs_among(row.currency for row in (*found.holdings, *found.dividends, found.index))  # type: ignore[attr-defined]
    return {
        "closes.csv": _values(
            [row for row in closes if row.field == "close" and (not extract or extract.has_close(row.name, row.date))]
        ),
        "rates.csv": _values(imported(view, "fx", pairs, first - RATES_LOOK_BACK, last, False) if pairs else []),
        "rules.txt": "\n".join(_rules(view, found.index.rulebook, first, last)).encode(),
        "holdings.csv": to_csv(Table(HeldRow, found.holdings)),
        "adjustments.csv": to_csv(Table(AdjustmentRow, found.adjustments)),
        "dividends.csv": to_csv(Table(DividendRow, found.dividends)),
        "days.csv": to_csv(Table(DayRow, found.days)),
        "workbook.xlsx": workbook(found),
    }


def _values(rows: Sequence[ImportedValue]) -> bytes:
    columns = Table(ImportedValue, rows).to_columns()
    wanted = ("date", "name", "field", "value", "seq", "vendor")
    return csv_bytes(wanted, [columns[name] for name in wanted])


def _events(covered: Coverage, found: Workings | None) -> bytes:
    """The definitions, the entries that the workings cite and the standing choices, each with its corrections."""
    view, register = covered.view, covered.view.register
    ids = {view.facts.series[name].id for name in covered.names}
    ids |= found.cited if found else set()
    for entry in register.with_corrections([cls.TYPE for cls in (*_STANDING_CHOICES, *_OF_ONE_SERIES)], view.seq):
        event = entry.event()
        if isinstance(event, _STANDING_CHOICES) or (isinstance(event, _OF_ONE_SERIES) and event.index in covered.names):
            ids.add(entry.id)
    entries = {entry.seq: entry for id_ in ids for entry in register.chain(id_, view.seq)}
    exact = (
        evolve(row, terms=json.dumps(entries[row.seq].record["payload"], sort_keys=True))
        for row in entries_at(view, sorted(entries))
    )
    columns = Table(LogEntry, exact).to_columns()
    wanted = [name for name in columns if name not in ("date", "status", "proposal")]  # what the entry itself says
    return csv_bytes(wanted, [columns[name] for name in wanted])


def _rules(view: View, book: str, first: date, last: date) -> Iterator[str]:
    dated = {
        fact.event.date
        for fact in view.facts.all(RulebookVersion)
        if fact.event.date and first < fact.event.date <= last
    }
    before = None
    for day in sorted({first, *dated}):
        for rule in rules(view, book, day, before):
            yield inert(f"{book}, {day}: " + "; ".join(str(cell) for cell in astuple(rule) if cell))
        before = day
