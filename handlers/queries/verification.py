"""Proves a ledger: its chain, its stored projections, and each publication against what was known then."""

from collections.abc import Iterator
from contextlib import ExitStack
from hashlib import sha256

import sqlalchemy as sql
from indexledger.handlers.results.journal import Check, Head, Verification
from indexledger.handlers.results.table import Table
from indexledger.handlers.view import View
from indexledger.ledger.journal.chain import BrokenChain
from indexledger.ledger.journal.database import Database
from indexledger.ledger.journal.entry import GENESIS, Entry
from indexledger.ledger.journal.schema import journal, settings
from indexledger.ledger.values.errors import Refused, counted, some
from indexledger.projections.corrections.differences import open_cases
from indexledger.projections.corrections.proof import Proof, prove
from indexledger.projections.replay.memory import collector_paused
from indexledger.projections.replay.progress import Progress
from indexledger.projections.replay.rebuild import rebuilt_copy
from indexledger.projections.stored import tables
from indexledger.projections.stored.register import Register
from sqlalchemy import Connection, exc, select


@collector_paused()
def verify(database: Database, noted: str | None, through: int | None, progress: Progress) -> Verification:
    """Given `through`, only the journal up to that entry."""
    noted = noted if noted is None else noted.strip().lower()
    if noted is not None and not (16 <= len(noted) <= 64 and set(noted) <= set("0123456789abcdef")):
        raise Refused("--head: give the hash that `indexledger head` showed, or at least its first 16 digits")
    with database.reading() as connection, ExitStack() as stack:
        stored = settings(connection, database.name)
        try:
            copy = stack.enter_context(rebuilt_copy(connection, progress, through))
        except BrokenChain as broken:
            return Verification(Table(Check, [Check("chain", False, str(broken))]), Head(0, GENESIS, None), broken.seq)
        register = Register(copy)
        seq = register.head()
        last = register.entries([seq]).get(seq)
        head = Head(seq, last.hash, last.recorded_at) if last else Head(0, GENESIS, None)
        checks = [Check("chain", True, f"{counted(seq, 'entry', 'entries')}, ending in {head.hash}")]
        checks += [_find_head(copy, noted)] if noted else []
        proof = prove(register, progress)
        bad_entry = proof.fault[0] if proof.fault else None
        checks += _of_publications(proof, register)
        if seq < Register(connection).head():
            checks.append(Check("projections", True, "not compared, as the stored ones are of a later entry"))
        elif stored.get("projections") == tables.VERSION:
            fault = next(
                (found for table in tables.metadata.sorted_tables for found in _mismatches(table, connection, copy)),
                None,
            )
            checks.append(Check("projections", fault is None, fault or "every stored row is what a fresh replay gives"))
        else:
            checks.append(
                Check(
                    "projections",
                    True,
                    "they are another version's and are not used; `indexledger rebuild` renews them",
                )
            )
    return Verification(Table(Check, checks), head, bad_entry)


def _find_head(connection: Connection, noted: str) -> Check:
    if GENESIS.startswith(noted):
        return Check("head", True, "it is that of the empty journal")
    for seq, state in connection.execute(select(journal.c.id, journal.c.state).order_by(journal.c.id.desc())):
        if Entry(state, {}).hash.startswith(noted):
            return Check("head", True, f"it is that of entry {seq}, so the journal up to there is as it was")
    return Check(
        "head",
        False,
        f"no entry has the hash {noted}: the journal has been truncated or rewritten since it was noted",
    )


def _mismatches(table: sql.Table, stored: Connection, fresh: Connection) -> Iterator[str]:
    def digests(connection: Connection) -> dict[tuple[object, ...], bytes]:
        width = len(table.primary_key.columns)
        rows = connection.execute(select(table).execution_options(yield_per=1_000))
        return {
            tuple(row[:width]): sha256(
                b"\0".join(c if isinstance(c, bytes) else repr(c).encode() for c in row)
            ).digest()
            for row in rows
        }

    try:
        ours, expected = digests(stored), digests(fresh)
    except (exc.OperationalError, exc.ProgrammingError, ValueError, TypeError) as error:
        if getattr(error, "connection_invalidated", False):
            raise
        yield f"{table.name} is missing or unreadable; `indexledger rebuild` renews it"
        return
    for key in sorted(
        (key for key in ours.keys() | expected.keys() if ours.get(key) != expected.get(key)),
        key=lambda key: [(str(type(k)), k) for k in key],
    ):
        if table is tables.register and key not in expected:
            yield f"entry {key[0]} was once recorded and is gone: the journal has been truncated"
        names = [
            f"{part // 4} Q{part % 4 + 1}" if column.name == "quarter" and isinstance(part, int) else str(part)
            for column, part in zip(table.primary_key, key, strict=True)
        ]
        state = "is missing" if key not in ours else "is not what a replay gives"
        yield f"{table.name}: the row for {' '.join(names)} {state}; `indexledger rebuild` renews it"


def _of_publications(proof: Proof, register: Register) -> Iterator[Check]:
    if proof.fault:
        yield Check("publications", False, "entry {} {}".format(*proof.fault))
        return
    but = f", but for those of {some(proof.older)} that an older edition calculated otherwise" if proof.older else ""
    made = f"{counted(proof.levels, 'level')} in {counted(proof.publications, 'publication')}"
    yield Check("publications", True, f"{made} follow from what was known at the time{but}")
    if proof.older:
        view = View(register, register.head())
        names = [name for name in proof.older if name in view.facts.series]
        cases = open_cases(names, view.market, view.store(names), register, view.seq)
        unsettled = [name for case in cases for name in case.by_edition]
        seq, what = proof.older[next(filter(proof.older.__contains__, unsettled), next(iter(proof.older)))]
        remedy = f"`indexledger rerun` shows and settles the difference in {some(unsettled)}"
        yield Check(
            "edition", not unsettled, f"entry {seq} {what}; {remedy if unsettled else 'nothing is left to settle'}"
        )
