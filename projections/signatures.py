"""Checks that each write is signed by a signer of its time, and approved where the policy of its time says so."""

from collections import Counter
from collections.abc import Iterable, Iterator

from indexledger.ledger.authority import Authority
from indexledger.ledger.events.authority import Approval, ApprovalPolicy, Signer
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import Settlement
from indexledger.ledger.journal.chain import BrokenChain
from indexledger.ledger.journal.entry import Draft, Entry, content_of
from indexledger.ledger.values.keys import fingerprint, signed_with
from indexledger.projections.stored.register import Register


def authority_at(register: Register, seq: int) -> Authority:
    entries = register.with_corrections((Signer.TYPE, ApprovalPolicy.TYPE), seq)
    return Authority().after((entry.id, entry.event()) for entry in entries)


def held_drafts(proposal: Entry) -> list[Draft]:
    return [Draft.from_json(held) for held in proposal.record["payload"]["entries"]]


def check_signatures(register: Register, entries: Iterable[Entry], after: int = 0) -> int:
    """How many signatures the entries after one have. Raises BrokenChain at the first fault."""
    authority, count = authority_at(register, after), 0
    for batch in _batches(entries):
        first, signed = batch[0], "signer" in batch[0].record
        if not (signed or authority.keys or any(map(_concerns_signers, batch))):
            continue
        events = [(entry.id, entry.event()) for entry in batch]
        later = authority.after(events)
        if signed or authority.keys:
            # The write that declares the first signers may be signed by one of them.
            _check_signature(batch, authority.keys or later.keys)
            _check_approval(batch, [event for _, event in events], authority, register)
            count += 1
        if later is not authority and (problem := next(later.problems(authority), None)):
            raise BrokenChain(first.seq, f"breaks a rule for signers: {problem}")
        authority = later
    return count


def _concerns_signers(entry: Entry) -> bool:
    return entry.type in (Signer.TYPE, ApprovalPolicy.TYPE) or "approval" in entry.record


def _batches(entries: Iterable[Entry]) -> Iterator[list[Entry]]:
    """The entries that were sealed together: by one author at one instant, up to a signature."""
    batch: list[Entry] = []
    for entry in entries:
        if batch and ("signature" in batch[-1].record or _author(entry) != _author(batch[0])):
            yield batch
            batch = []
        batch.append(entry)
    yield from [batch] if batch else ()


def _author(entry: Entry) -> list[object]:
    return [entry.record.get(name) for name in ("recorded_at", "actor", "signer", "approval")]


def _check_signature(batch: list[Entry], keys: dict[str, str]) -> None:
    first, last = batch[0].seq, batch[-1]
    signature, approval = last.record.get("signature"), last.record.get("approval")
    who = str(approval.get("by") if isinstance(approval, dict) else last.record["actor"])
    if not isinstance(signature, dict):
        raise BrokenChain(first, "has no signature, though the ledger had signers")
    message = last.statement(first)
    used = signed_with(message, str(signature.get("sshsig"))) if signature.get("message") == message else None
    if used is None:
        covered = (
            f"entries {first} to {last.seq}, or one before them, have"
            if first < last.seq
            else "it, or one before it, has"
        )
        raise BrokenChain(first, f"does not match its signature: {covered} been changed since")
    if who not in keys or {used, last.record.get("signer")} != {fingerprint(keys[who])}:
        raise BrokenChain(first, f"has a signature by {used}, which was not the key of {who} at the time")


def _check_approval(batch: list[Entry], events: list[Event], authority: Authority, register: Register) -> None:
    first, settling = batch[0], any(isinstance(event, Settlement) for event in events)
    if (approval := first.record.get("approval")) is None:
        for entry, event in zip(batch, events, strict=True):
            if authority.needs_approval(event, register.event, settling=settling):
                raise BrokenChain(entry.seq, "needed a second signer's approval, and has none")
        return
    # A proposal takes effect once: straight after its one approval.
    id_, verdict = str(approval.get("proposal")), register.entries([first.seq - 1]).get(first.seq - 1)
    proposal = next((each for each in register.undecided(first.seq - 2) if each.id == id_), None)
    if not (
        proposal and verdict and verdict.event() == Approval(proposal=id_) and verdict.record["actor"] == approval["by"]
    ):
        raise BrokenChain(first.seq, f"does not follow an approval of {id_} while that was waiting")
    if proposal.record["actor"] != first.record["actor"] or proposal.record["actor"] == approval["by"]:
        raise BrokenChain(first.seq, f"is not approved by someone other than the author of {id_}")
    if Counter(map(content_of, events)) - Counter(content_of(draft.event) for draft in held_drafts(proposal)):
        raise BrokenChain(first.seq, f"has other terms than {id_}, which was approved")
