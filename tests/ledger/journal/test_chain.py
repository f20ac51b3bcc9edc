"""The chain is checked many entries at a time, and still names the first that is wrong."""

import pytest
from indexledger.handlers.api.ledger import Ledger
from indexledger.ledger.journal.chain import BrokenChain, checked_pages
from indexledger.ledger.journal.entry import Entry, stream_id
from indexledger.ledger.journal.locations import database_at
from indexledger.ledger.journal.store import Journal
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.registrar import Registrar

from tests.support import event

ENTRIES, PAGE = 130, 70


@pytest.fixture(scope="module")
def entries(tmp_path_factory):
    path = tmp_path_factory.mktemp("chain") / "ledger.db"
    Ledger.init(path, actor="tester").append([event(f"security S{n}") for n in range(ENTRIES)])
    with database_at(path).reading() as connection:
        return list(Journal(connection).entries())


def row(entry):
    return entry.seq, stream_id(entry.record["stream"]), 1, entry.record["topic"], entry.state


def resealed(entry, **fields):
    return row(Entry.of(entry.record | fields, b""))


def checked(rows):
    return [entry for page in checked_pages([rows[:PAGE], rows[PAGE:]]) for entry in page]


DAMAGE = {
    "does not give its hash": lambda entry: [(*row(entry)[:-1], entry.state.replace(b"EUR", b"USD"))],
    "cannot be read": lambda entry: [(*row(entry)[:-1], entry.state[:80])],
    "is missing or out of place": lambda entry: [],
    "does not follow": lambda entry: [resealed(entry, previous="f" * 64)],
    "is recorded earlier": lambda entry: [resealed(entry, recorded_at="2001-01-01T00:00:00.000000Z")],
    "columns contradict": lambda entry: [(*row(entry)[:2], 2, *row(entry)[3:])],
}


def test_a_sound_chain_comes_through_whole(entries):
    assert checked(list(map(row, entries))) == entries


@pytest.mark.parametrize("seq", [2, 50, 51, PAGE, PAGE + 1, ENTRIES - 3])
@pytest.mark.parametrize("cause", DAMAGE)
def test_the_first_fault_is_named_whatever_comes_after_it(entries, cause, seq):
    for later in DAMAGE.values():
        rows = [*map(row, entries[: seq - 1]), *DAMAGE[cause](entries[seq - 1]), row(entries[seq])]
        with pytest.raises(BrokenChain, match=f"entry {seq} .*{cause}"):
            checked([*rows, *later(entries[seq + 1]), *map(row, entries[seq + 2 :])])


def test_a_correction_of_nothing_breaks_the_chain(operator):
    operator.add("security A", "split A ex_date=D1 new=2 old=1 id=S", "amend S new=3")
    with database_at(operator.location).reading() as connection:
        security, _, amendment = Journal(connection).entries()
        with pytest.raises(BrokenChain, match="entry 3 corrects S, which is not recorded before it"):
            Registrar(Register(connection)).read_all([security, amendment])
