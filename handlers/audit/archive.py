"""The journal as JSON Lines, out of a ledger and into a new one. docs/formats.md describes the format."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from attrs import evolve
from indexledger.handlers.results.journal import Head
from indexledger.handlers.results.output.files import replacing
from indexledger.ledger.events.market import WITHDRAWN, Packed
from indexledger.ledger.journal.chain import BrokenChain, Chain
from indexledger.ledger.journal.database import Database
from indexledger.ledger.journal.entry import GENESIS, Entry
from indexledger.ledger.journal.schema import FORMAT, settings
from indexledger.ledger.journal.store import Journal
from indexledger.ledger.values.errors import Fault, Refused
from indexledger.projections.replay.progress import Progress
from indexledger.projections.stored.truncation import losses
from sqlalchemy import Connection

_WITHDRAWN = "withdrawn"


def export(database: Database, path: str | os.PathLike[str], through: int | None, progress: Progress) -> Head:
    with database.reading() as connection, replacing(path) as file:
        return write_journal(connection, database.name, file, through, progress)


def write_journal(connection: Connection, name: str, file: IO[bytes], through: int | None, progress: Progress) -> Head:
    stored = int(settings(connection, name)["format"])
    journal = Journal(connection)
    last = journal.last(through)
    if last and last.is_within_a_signed_write:
        raise Refused(
            f"--known-at: entry {last.seq} is in the middle of a signed write, whose last entry has the signature"
        )
    head = Head(last.seq, last.hash, last.recorded_at) if last else Head(0, GENESIS, None)
    header = {"indexledger": "journal", "format": stored, "entries": head.seq, "head": head.hash}
    file.write(_line(header | ({"lost": lost} if (lost := losses(connection, name)) else {})))
    for entry in journal.entries(head.seq):
        progress("Exporting", entry.seq, head.seq)
        line = entry.record | {"hash": entry.hash}
        if entry.packed and isinstance(event := entry.event(), Packed):
            line["values"] = listed_values(event)
        file.write(_line(line))
    return head


def listed_values(event: Packed) -> list[Any]:
    """An event's array as JSON has it."""
    cells = event.values.astype(object)
    cells[np.isnan(event.values)], cells[event.values == WITHDRAWN] = None, _WITHDRAWN
    return list(cells.tolist())


def _line(content: dict[str, Any]) -> bytes:
    first = {
        name: content[name] for name in ("indexledger", "seq", "recorded_at", "actor", "topic", "id") if name in content
    }
    return json.dumps(first | content, ensure_ascii=False, separators=(",", ":")).encode() + b"\n"


def read_export(path: str | os.PathLike[str]) -> tuple[list[Entry], list[str]]:
    """All of an export's entries, once the whole of it has proved sound, and its notes of lost ones."""
    name = os.fspath(path)
    try:
        with Path(path).open("rb") as raw:
            encoding = "utf-16" if raw.read(2) in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        with Path(path).open(encoding=encoding) as file:
            entries = list(_entries(name, file))
            file.seek(0)
            return entries, json.loads(next(filter(str.strip, file))).get("lost", [])
    except (OSError, UnicodeError) as error:
        raise Refused(
            Fault(
                f"cannot be read: {getattr(error, 'strerror', None) or 'it is not UTF-8 text'}", name, code="file_error"
            )
        ) from None


def _entries(name: str, file: IO[str]) -> Iterator[Entry]:
    header: dict[str, Any] | None = None
    chain, ids = Chain(), set()
    for number, text in enumerate(file, 1):
        if not text.strip():
            continue
        try:
            line = json.loads(text)
            if header is None:
                header = _header(line)
                continue
            chain.link([entry := _entry(line)])
            entry.event()
            if entry.id in ids:
                raise BrokenChain(entry.seq, f"repeats the id {entry.id}")
        except Refused as refusal:
            raise Refused(*(evolve(fault, place=f"{name}, line {number}") for fault in refusal.faults)) from None
        except Exception:  # whatever a damaged line makes the JSON parser or an event's reader raise
            raise Refused(
                Fault("is damaged: it is not a journal entry", f"{name}, line {number}", code="damaged")
            ) from None
        ids.add(entry.id)
        yield entry
    if header is None:
        raise Refused(Fault("is empty", name, code="damaged"))
    if (chain.seq, chain.hash) != (header.get("entries"), header.get("head")):
        raise Refused(
            Fault(
                f"is cut short or altered: it ends at entry {chain.seq}, "
                "which is not the head that its first line names",
                name,
                code="damaged",
            )
        )


def _header(line: Any) -> dict[str, Any]:
    if not isinstance(line, dict) or line.get("indexledger") != "journal" or not isinstance(line.get("format"), int):
        raise Refused("is not the first line of an indexledger export")
    if not (isinstance(lost := line.get("lost", []), list) and all(isinstance(note, str) for note in lost)):
        raise Refused("is damaged: its lost is not a list of notes", code="damaged")
    if line["format"] > FORMAT:
        raise Refused(
            f"is in format {line['format']}, from a newer version of indexledger; this one reads up to format {FORMAT}",
            code="newer_version",
        )
    return line


def _entry(line: dict[str, Any]) -> Entry:
    claimed, cells = line.pop("hash"), np.array(line.pop("values", []), object)
    cells[cells == _WITHDRAWN] = WITHDRAWN
    entry = Entry.of(line, cells.astype("<f8").tobytes())
    if entry.hash != claimed:
        raise BrokenChain(line["seq"], "has been changed: its content does not give its hash")
    return entry
