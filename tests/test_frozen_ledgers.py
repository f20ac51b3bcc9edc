"""A ledger stored by any release opens, whole, in this one."""

import csv
import io
import lzma
from pathlib import Path

import pytest
from indexledger.handlers.output.formats import to_csv
from indexledger.ledger.events import TYPES

from indexledger import Ledger

FOLDERS = sorted(Path(__file__).with_name("fixtures").glob("format-*"))
each_format = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def thawed(folder):
    path = Path(f"{folder.name}.db")
    path.write_bytes(lzma.decompress((folder / "ledger.db.xz").read_bytes()))
    return Ledger(path)


def rows(data):
    return list(csv.DictReader(io.StringIO(data.decode())))


def assert_as_frozen(ledger, folder):
    for name in ("calculated", "published"):
        expected = rows(lzma.decompress((folder / f"{name}.csv.xz").read_bytes()))
        found = rows(to_csv(ledger.levels(published=name == "published")))
        assert [{column: row[column] for column in expected[0]} for row in found] == expected
    head = (folder / "head.txt").read_text().strip()
    assert ledger.head().hash == head
    assert ledger.verify(head=head).ok


@each_format
def test_it_gives_the_same_levels_as_stored_and_when_rebuilt(folder):
    ledger = thawed(folder)
    assert_as_frozen(ledger, folder)
    ledger.rebuild()
    assert_as_frozen(ledger, folder)


@each_format
def test_it_moves_to_either_database_and_takes_new_entries(folder, location):
    thawed(folder).export("export.jsonl")
    ledger = Ledger.restore("export.jsonl", location)
    assert_as_frozen(ledger, folder)
    before = ledger.head().seq
    ledger.append({"type": "security", "security": "LATER", "currency": "EUR", "country": "NL"})
    assert ledger.head().seq == before + 1
    assert ledger.verify().ok


def test_every_type_of_entry_is_frozen():
    assert {entry.type for folder in FOLDERS for entry in thawed(folder).log()} == set(TYPES)
