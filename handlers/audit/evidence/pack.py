"""Puts an index's inputs, workings and publications in a zip, with the journal that they come from."""

import io
import json
import os
import re
from collections.abc import Iterator, Sequence
from datetime import date
from hashlib import sha256
from importlib.resources import files
from itertools import permutations, starmap
from string import Template
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from attrs import astuple, evolve
from indexledger.handlers.approvals.proposals import signers
from indexledger.handlers.audit.archive import write_journal
from indexledger.handlers.audit.evidence.workbook import workbook
from indexledger.handlers.audit.evidence.workings import (
    AdjustmentRow,
    DayRow,
    DividendRow,
    HeldRow,
    LevelRow,
    Workings,
    workings,
)
from indexledger.handlers.publishing.differences import notices
from indexledger.handlers.reading.applied import applied
from indexledger.handlers.reading.entries import entries_at
from indexledger.handlers.reading.inputs import imported, publications
from indexledger.handlers.reading.levels import provenance
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.audit import ImportedValue, PublishedLevel
from indexledger.handlers.results.journal import LogEntry
from indexledger.handlers.results.output.files import replacing
from indexledger.handlers.results.output.formats import csv_bytes, to_csv
from indexledger.handlers.results.output.text import inert
from indexledger.handlers.results.table import Table
from indexledger.handlers.reviews.rulebooks import rules
from indexledger.ledger.events.actions import DividendTrueUp
from indexledger.ledger.events.corrections import Settlement
from indexledger.ledger.events.policies import PublicationPolicy, SourcePolicy
from indexledger.ledger.events.reference import WithholdingRate
from indexledger.ledger.events.rulebooks import RulebookVersion
from indexledger.ledger.market_data.exchange_rates import DOLLAR, EURO, major, pair_name
from indexledger.ledger.values.calendars import DAY, day_of
from indexledger.ledger.values.edition import EDITION
from indexledger.ledger.values.errors import Refused, some
from indexledger.ledger.values.keys import NAMESPACE
from indexledger.projections.stored.store import Store

_UNFIT = re.compile(r"[^\w .@+-]")  # for a principal, which ssh-keygen reads as a list of patterns
_LOOK_BACK = 14 * DAY  # for the closes and fixings that the first day is carried from


def write_pack(view: View, name: str, first: date, last: date, path: str | os.PathLike[str]) -> None:
    index = view.price_index(name)
    family = view.facts.with_dependants(index.index)
    store = view.store(family, published=True)
    first, last = _period(view, store, index.index, first, last)
    found = workings(view.market, store, index, first, last)
    recomputed = [index.index, *found.returns]
    if differing := store.differing(recomputed, last):
        raise Refused(
            f"published levels of {some(differing)} differ from the calculated ones; "
            "`indexledger rerun` comes first, or give --known-at",
            code="open_difference",
        )
    head, others = view.head(), [each for each in family if each not in recomputed]
    page = Template((files(__package__) / "templates" / "README.txt").read_text("utf-8")).substitute(
        index=inert(index.index),
        first=first,
        last=last,
        seq=head.seq,
        head=head.hash,
        count=len(view.facts.series),
        recomputed=inert(", ".join(recomputed)),
        others=inert(", ".join(others)) or "none",
    )
    page += "".join(
        f"\n{inert(line)}\n" for each in dict.fromkeys([*recomputed, name]) for line in provenance(view.market, each)
    )
    contents = {"README.txt": page.encode(), "check.py": (files(__package__) / "check.py").read_bytes()}
    names = list(dict.fromkeys([*recomputed, name]))
    contents |= _inputs(view, found, names, first, last) | _calculated(found)
    manifest = {
        "index": index.index,
        "currency": index.currency,
        "returns": found.returns,
        "not_recomputed": others,
        "published": names,
    }
    hashes = {file: sha256(content).hexdigest() for file, content in contents.items()}
    facts = {
        "from": str(first),
        "to": str(last),
        "seq": head.seq,
        "head": head.hash,
        "edition": EDITION,
        "files": hashes,
    }
    contents["manifest.json"] = json.dumps(manifest | facts, indent=2).encode() + b"\n"
    with replacing(path) as file, ZipFile(file, "w") as pack:
        for member, content in contents.items():
            pack.writestr(ZipInfo(member), content, ZIP_DEFLATED)


def _period(view: View, store: Store, index: str, first: date, last: date) -> tuple[date, date]:
    """The days to pack, from the close before the first, so that its night and return can be recomputed too."""
    history = store.history(index)
    if not (days := history.between(first, last)):
        has = f"it has levels from {history.first_day} to {history.last_day}" if history else "it has none yet"
        raise Refused(f"{index} has no levels in this period; {has}", code="no_result")
    return day_of(history.days[max(history.position(days.first_day) - 1, 0)]), days.last_day


def _inputs(view: View, found: Workings, names: list[str], first: date, last: date) -> dict[str, bytes]:
    journal, index = io.BytesIO(), found.index
    write_journal(view.register.connection, "the ledger", journal, view.seq, view.progress)
    held = sorted({row.security for row in found.holdings})
    closes = [row for row in imported(view, "prices", held, first, last, False) if row.field == "close"]
    currencies = {major(row.currency)[0] for row in (*found.holdings, *found.dividends, index)}  # type: ignore[attr-defined]
    # A conversion may go through the euro or the dollar.
    pairs = starmap(pair_name, permutations(currencies | {EURO, DOLLAR}, 2)) if len(currencies) > 1 else currencies
    published = [row for name in names for row in publications(view, name, first, last)]
    settled = [row for row in notices(view) if row.first <= last and row.last >= first]
    own = {fact.seq for fact in view.facts.all(Settlement) if not set(fact.event.series).isdisjoint(names)}
    keys = "".join(f'"{_UNFIT.sub("_", row.actor)}" namespaces="{NAMESPACE}" {row.key}\n' for row in signers(view))
    return {
        "journal.jsonl": journal.getvalue(),
        "closes.csv": _values(closes),
        "rates.csv": _values(imported(view, "fx", sorted(pairs), first - _LOOK_BACK, last, False)),
        "events.csv": _events(view, names, first, last),
        "rules.txt": "\n".join(_rules(view, index.rulebook, first, last)).encode(),
        "publications.csv": to_csv(Table(PublishedLevel, published)),
        "notices.txt": inert("\n".join(row.notice for row in settled if row.seq in own), keep="\n").encode(),
    } | ({"allowed_signers": keys.encode()} if keys else {})


def _values(rows: Sequence[ImportedValue]) -> bytes:
    columns = Table(ImportedValue, rows).to_columns()
    wanted = ("date", "name", "field", "value", "seq", "vendor")
    return csv_bytes(wanted, [columns[name] for name in wanted])


def _events(view: View, names: list[str], first: date, last: date) -> bytes:
    rows = {row.seq: row for name in names for row in applied(view, name, first, last)}
    reference = view.register.with_corrections(
        (WithholdingRate.TYPE, DividendTrueUp.TYPE, PublicationPolicy.TYPE, SourcePolicy.TYPE), view.seq
    )
    rows |= {row.seq: row for row in entries_at(view, [entry.seq for entry in reference])}
    entries = view.register.entries(rows)
    exact = (evolve(rows[seq], terms=json.dumps(entries[seq].record["payload"])) for seq in sorted(rows))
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


def _calculated(found: Workings) -> dict[str, bytes]:
    return {
        "holdings.csv": to_csv(Table(HeldRow, found.holdings)),
        "adjustments.csv": to_csv(Table(AdjustmentRow, found.adjustments)),
        "dividends.csv": to_csv(Table(DividendRow, found.dividends)),
        "days.csv": to_csv(Table(DayRow, found.days)),
        "levels.csv": to_csv(Table(LevelRow, found.levels)),
        "workbook.xlsx": workbook(found),
    }
