"""Proves a ledger: its chain, its stored projections, and each publication against what was known then."""

import re
from collections.abc import Iterator
from operator import lt

from attrs import evolve
from indexledger.handlers.reading.signers import signers
from indexledger.handlers.reading.view import View, is_current
from indexledger.handlers.results.journal import Head, Verification, VerificationStep
from indexledger.handlers.results.table import Table
from indexledger.ledger.journal.chain import BrokenChain
from indexledger.ledger.journal.database import Database
from indexledger.ledger.journal.entry import GENESIS, Entry
from indexledger.ledger.journal.schema import settings
from indexledger.ledger.journal.store import Journal
from indexledger.ledger.values.edition import EDITION
from indexledger.ledger.values.errors import Refused, counted, some
from indexledger.projections.corrections.differences import open_cases
from indexledger.projections.corrections.proof import Proof, prove, prove_since
from indexledger.projections.replay.mark_proof import MarkProof, prove_marks
from indexledger.projections.replay.memory import collector_paused
from indexledger.projections.replay.progress import Progress
from indexledger.projections.replay.rebuild import rebuilt_copy
from indexledger.projections.signatures import check_signatures
from indexledger.projections.stored import tables
from indexledger.projections.stored.checksums import DamagedProjections
from indexledger.projections.stored.comparison import mismatches
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.store import Store
from indexledger.projections.stored.truncation import LOST, Truncated, reached
from sqlalchemy import Connection


@collector_paused()
def verify(
    database: Database,
    noted: str | None,
    since: str | None,
    through: int | None,
    progress: Progress,
    workers: int | None = None,
) -> Verification:
    """Verifies a ledger or, given `through`, its journal up to that entry."""
    noted, since = _hash(noted, "--head"), _hash(since, "--since")
    with database.reading() as connection:
        try:
            if since is None or GENESIS.startswith(since):
                found = _whole(database, connection, through, progress, workers)
            else:
                found = _since(database, connection, since, through, progress)
        except BrokenChain as broken:
            return _failed(VerificationStep("chain", False, str(broken)), broken.seq)
        except DamagedProjections as damaged:
            return _failed(VerificationStep("projections", False, str(damaged)))
        losses = settings(connection, database.name).get(LOST, "").splitlines()
        heads = [_find_head(connection, noted, found.head.seq)] if noted else []
    noted_losses = (VerificationStep("loss", True, loss) for loss in losses)
    return evolve(found, checks=Table(VerificationStep, [found.checks[0], *heads, *noted_losses, *found.checks[1:]]))


def with_head(database: Database, found: Verification, noted: str | None) -> Verification:
    """Adds to another verification that a noted hash is still in the journal."""
    if (noted := _hash(noted, "--head")) is None:
        return found
    with database.reading() as connection:
        step = _find_head(connection, noted, Register(connection).head())
    return evolve(found, checks=Table(VerificationStep, [*found.checks, step]))


def _hash(given: str | None, option: str) -> str | None:
    if given is not None and not re.fullmatch("[0-9a-f]{16,64}", given := given.strip().lower()):
        raise Refused(f"{option}: give the hash that `indexledger head` showed, or at least its first 16 digits")
    return given


def _failed(check: VerificationStep, seq: int | None = None) -> Verification:
    return Verification(Table(VerificationStep, [check]), Head(0, GENESIS, None), seq)


def _whole(
    database: Database, connection: Connection, through: int | None, progress: Progress, workers: int | None
) -> Verification:
    stored = settings(connection, database.name)
    if damaged := _damaged(database, connection):
        return damaged
    with rebuilt_copy(connection, progress, through, workers) as (register, signed):
        found = _of_the_journal(register, Journal(connection) if signed else None, progress)
        if found.head.seq < Register(connection).head():
            fault, remark = None, "not compared, as the stored ones are of a later entry"
        elif stored.get("projections") == tables.VERSION or lt(*reached(connection)):
            fault = next(mismatches(connection, register.connection), None)
            remark = "every stored row is what a fresh replay gives"
        else:
            fault, remark = None, "they are another version's and are not used; `indexledger rebuild` renews them"
    return evolve(
        found,
        checks=Table(
            VerificationStep, [*found.checks, VerificationStep("projections", fault is None, fault or remark)]
        ),
    )


@collector_paused()
def verify_copy(database: Database, progress: Progress) -> Verification:
    """Verifies a ledger that has just been made. Making it has checked its chain and signatures already."""
    with database.reading() as connection:
        return _damaged(database, connection) or _of_the_journal(Register(connection), None, progress)


def _damaged(database: Database, connection: Connection) -> Verification | None:
    if not (damage := database.damage(connection)):
        return None
    remedy = "`indexledger rebuild` renews the projections, or else use a backup"
    return _failed(VerificationStep("database", False, f"{damage}; {remedy}"))


def _of_the_journal(register: Register, signed: Journal | None, progress: Progress) -> Verification:
    """Verifies signatures and publications. The register is a rebuild's, which has checked the chain."""
    view = View(register, register.head())
    head = view.head()
    chain = VerificationStep("chain", True, f"{counted(head.seq, 'entry', 'entries')}, ending in {head.hash}")
    signatures, forged = _of_signatures(view, signed, None) if signed else ([], None)
    return _concluded([chain, *signatures], forged, prove(register, progress), view, 0, progress)


def _concluded(
    checks: list[VerificationStep], forged: int | None, proof: Proof, view: View, after: int, progress: Progress
) -> Verification:
    marks = prove_marks(view.register, after, view.seq, progress)
    checks = [*checks, *_of_publications(proof, view.register), *_of_marks(marks)]
    faulty = forged or (proof.fault[0] if proof.fault else marks.missed[0].seq if marks.missed else None)
    return Verification(Table(VerificationStep, checks), view.head(), faulty)


def _of_marks(proof: MarkProof) -> Iterator[VerificationStep]:
    """What was sent within a day cannot be restated, so a mark that an older edition made otherwise is only noted."""
    for ok, facts in ((False, proof.missed), (True, proof.older)):
        if facts:
            _, seq, mark = facts[0]
            cause = f"edition {mark.edition} sent them, and edition {EDITION}" if ok else "what was known then"
            which = f"{counted(len(facts), 'mark')}, from entry {seq} ({mark.date} {mark.time})"
            yield VerificationStep("marks", ok, f"{which}: {cause} gives other levels than were sent")
    if proof.held and not proof.missed:
        yield VerificationStep("marks", True, f"the levels of {counted(proof.held, 'mark')} are those that were sent")


def _since(
    database: Database, connection: Connection, since: str, through: int | None, progress: Progress
) -> Verification:
    """Verifies what follows a noted entry. Before it, entries are trusted, and results that match their checksums."""
    try:
        current = is_current(connection, database.name)
    except Truncated as truncated:
        return _failed(VerificationStep("chain", False, str(truncated)))
    if not current:
        raise Refused(
            "--since builds on the stored projections, which are out of date; run `indexledger rebuild` first",
            code="needs_rebuild",
        )
    journal, register = Journal(connection), Register(connection, checked=True)
    view = View(register, register.head() if through is None else through)
    if not (found := _find_head(connection, since, view.seq)).ok:
        return _failed(found)
    noted = journal.last(journal.with_hash(since))
    assert noted
    count, head = sum(1 for _ in journal.entries_after(noted, view.seq)), view.head()
    chain = VerificationStep(
        "chain", True, f"{counted(count, 'entry', 'entries')} after entry {noted.seq}, ending in {head.hash}"
    )
    signatures, forged = _of_signatures(view, journal, noted)
    proof = prove_since(register, Store(connection, checked=True), noted.seq, view.seq, progress)
    return _concluded([chain, *signatures], forged, proof, view, noted.seq, progress)


def _of_signatures(view: View, journal: Journal, noted: Entry | None) -> tuple[list[VerificationStep], int | None]:
    """Verifies the signatures, if there have been signers. A signed write is checked whole, wherever it is cut."""
    first, last = noted, journal.last(view.seq)
    while first and first.is_within_a_signed_write:
        first = journal.last(first.seq - 1)
    while last and last.is_within_a_signed_write and (later := journal.last(last.seq + 1)) and later.seq > last.seq:
        last = later
    through = last.seq if last else 0
    entries = journal.entries_after(first, through) if first else journal.entries(through)
    try:
        count = check_signatures(view.register, entries, first.seq if first else 0)
    except BrokenChain as broken:
        return [VerificationStep("signatures", False, str(broken)), *_of_signers(view)], broken.seq
    keys = list(_of_signers(view))
    return [
        VerificationStep("signatures", True, f"{counted(count, 'signature')}, each by a signer of its time"),
        *keys,
    ] if keys else [], None


def _of_signers(view: View) -> Iterator[VerificationStep]:
    return (VerificationStep("signer", True, f"{row.actor} {row.fingerprint} ({row.status})") for row in signers(view))


def _find_head(connection: Connection, noted: str, through: int) -> VerificationStep:
    if GENESIS.startswith(noted):
        return VerificationStep("head", True, "it is that of the empty journal")
    if (seq := Journal(connection).with_hash(noted)) and seq <= through:
        return VerificationStep("head", True, f"it is that of entry {seq}, so the journal up to there is as it was")
    return VerificationStep(
        "head", False, f"no entry has the hash {noted}: the journal has been truncated or rewritten since it was noted"
    )


def _of_publications(proof: Proof, register: Register) -> Iterator[VerificationStep]:
    if proof.fault:
        remedy = "; `indexledger rerun --decision restate --commit` restates it" * bool(proof.unfounded)
        yield VerificationStep("publications", False, "entry {} {}".format(*proof.fault) + remedy)
        return
    but = f", but for those of {some(proof.older)} that an older edition calculated otherwise" if proof.older else ""
    made = f"{counted(proof.levels, 'level')} in {counted(proof.publications, 'publication')}"
    yield VerificationStep("publications", True, f"{made} follow from what was known at the time{but}")
    for seq, what, by in proof.restated:
        yield VerificationStep("restated", True, f"entry {seq} {what}; entry {by} has restated it")
    if proof.older:
        view = View(register, register.head())
        names = [name for name in proof.older if name in view.facts.series]
        cases = open_cases(names, view.market, view.store(names), register, view.seq)
        unsettled = [name for case in cases for name in case.by_edition]
        seq, what = proof.older[next(filter(proof.older.__contains__, unsettled), next(iter(proof.older)))]
        remedy = f"`indexledger rerun` shows and settles the difference in {some(unsettled)}"
        yield VerificationStep(
            "edition", not unsettled, f"entry {seq} {what}; {remedy if unsettled else 'nothing is left to settle'}"
        )
