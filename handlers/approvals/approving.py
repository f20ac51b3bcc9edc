"""A second signer's verdict. An approved write is checked again, against the ledger as it then stands."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from typing import cast

from attrs import evolve
from indexledger.handlers.approvals.four_eyes import FourEyes, is_numbered
from indexledger.handlers.publishing.closing import record_close
from indexledger.handlers.publishing.settling import record_settlements
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.writes import Receipt
from indexledger.handlers.writing.appending import record_checked
from indexledger.handlers.writing.drafting import Drafted, made_id
from indexledger.handlers.writing.writer import Writer
from indexledger.ledger.authority import CLOSE, RERUN
from indexledger.ledger.checks.reviews import ReviewChecks
from indexledger.ledger.events.authority import Approval, ProposedWrite, Rejection
from indexledger.ledger.events.corrections import AmendOrCancel
from indexledger.ledger.events.indices import Review
from indexledger.ledger.events.market import Batch, Packed
from indexledger.ledger.events.messages import Advice
from indexledger.ledger.journal.entry import Draft, Entry, content_of, numbered_id
from indexledger.ledger.market_data.quotes import hold_the_same
from indexledger.ledger.source import Fact, Source
from indexledger.ledger.values.errors import Fault, Refused, counted, some
from indexledger.projections.signatures import held_drafts
from indexledger.projections.stored.checksums import DamagedProjections


def approve(writer: Writer, ids: Sequence[str]) -> Receipt:
    proposals = waiting(writer.view, ids)
    four_eyes = cast(FourEyes, writer.authoriser)
    key = four_eyes.authority.keys.get(writer.request.actor)
    for proposal in proposals:
        if four_eyes.authority.keys.get(writer.request.actor) != key:
            raise Refused(
                f"a proposal before {proposal.id} changes your own key; approve that one by itself, or last",
                code="not_authorised",
            )
        if (author := proposal.record["actor"]) == writer.request.actor and not writer.database.is_fork:
            raise Refused(f"{proposal.id} is {author}'s own; another signer must approve it", code="not_authorised")
        if author not in four_eyes.authority.keys:
            raise Refused(
                f"{proposal.id} is by {author}, who is no longer a signer; reject it, and propose it afresh",
                code="not_authorised",
            )
        writer.own([(Approval(proposal=proposal.id), None)])
        try:
            with four_eyes.approving(proposal):
                _record(writer, proposal)
        except Refused as refusal:
            if isinstance(refusal, DamagedProjections) or all(fault.field == "reason" for fault in refusal.faults):
                raise
            stands = f"{proposal.id} cannot be approved as the ledger now stands; `indexledger reject` ends it"
            raise Refused(*refusal.faults, Fault(stands, code="overtaken")) from None
    return writer.finish(f"{counted(len(proposals), 'proposal')} approved")


def reject(writer: Writer, ids: Sequence[str]) -> Receipt:
    proposals = waiting(writer.view, ids)
    writer.own([(Rejection(proposal=proposal.id), None) for proposal in proposals])
    return writer.finish(f"{counted(len(proposals), 'proposal')} rejected")


def waiting(view: View, ids: Sequence[str]) -> list[Entry]:
    """The waiting proposals that some ids name, oldest first. An id is a proposal's own, or that of an event in it."""
    undecided, found = view.register.undecided(view.seq), {}
    for id_ in ids:
        named = [each for each in undecided if each.id == id_] or [
            each for each in undecided if any(held["id"] == id_ for held in each.record["payload"]["entries"])
        ]
        if len(named) > 1:
            raise Refused(
                f"{id_} is in {some(each.id for each in named)}; name the one that you mean", code="ambiguous"
            )
        if not named:
            decided = isinstance(view.register.event(id_), ProposedWrite)
            raise Refused(
                f"{id_} has been decided already"
                if decided
                else f"no proposal {id_} is waiting; `indexledger proposals` lists them",
                code="unknown_name",
            )
        found[named[0].seq] = named[0]
    return [found[seq] for seq in sorted(found)]


def _record(writer: Writer, proposal: Entry) -> None:
    drafts, command, before = held_drafts(proposal), proposal.record["payload"].get("command", {}), len(writer.entries)
    if not command:
        earlier = len(writer.changes)
        record_checked(writer, list(_still_new(writer, proposal, drafts)), [])
        checks, changed = ReviewChecks(writer.view.market), writer.changes[earlier:]
        reviews = (Fact(each.id, writer.view.seq, each.after) for each in changed if isinstance(each.after, Review))
        if outdated := [finding.detail for fact in reviews for finding in checks.drawn_otherwise(fact)]:
            raise Refused(*outdated, code="overtaken")
        return
    if how := command.get(CLOSE):
        record_close(writer, date.fromisoformat(how["through"]), how["indices"], how["allow_stale"], how["strict"])
    else:
        record_settlements(writer, **command[RERUN])
    if Counter(content_of(entry.event()) for entry in writer.entries[before:]) != Counter(
        content_of(d.event) for d in drafts
    ):
        raise Refused(f"`{next(iter(command))}` would not now record what was proposed", code="overtaken")


def _still_new(writer: Writer, proposal: Entry, drafts: list[Draft]) -> Iterator[Drafted]:
    """A proposal's drafts, without those recorded since. Refuses any that a later entry has overtaken."""
    view, seq = writer.view, writer.view.seq
    taken = view.register.seqs_of([draft.id for draft in drafts if not is_numbered(draft)])
    later = view.facts.all(Advice) if any(isinstance(draft.event, Advice) for draft in drafts) else []
    advised = {
        name for fact in later if fact.seq > proposal.seq for name in (fact.event.isin, fact.event.notice) if name
    }
    for draft in drafts:
        event = draft.event
        if draft.id in taken:
            if view.register.event(draft.id) != event:
                raise Refused(
                    f"{draft.id} has been recorded since with other terms, at entry {taken[draft.id]}", code="overtaken"
                )
            continue
        if isinstance(event, AmendOrCancel):
            # Whoever proposed it saw other terms than those that it would now change.
            if (chain := view.register.chain(event.target, view.seq)) and chain[-1].seq > proposal.seq:
                raise Refused(f"{event.target} has been changed since, by entry {chain[-1].seq}", code="overtaken")
        elif isinstance(event, Advice) and (event.isin in advised or event.notice in advised):
            raise Refused(
                f"another message about {event.isin or event.notice} has been imported since; import these again",
                code="overtaken",
            )
        elif isinstance(event, Packed) and _is_overtaken(event, view.facts.source, proposal.seq):
            raise Refused(f"other {event.TYPE} have been recorded since for the same names and days", code="overtaken")
        seq += 1
        renumbered = evolve(draft, id=numbered_id(event, seq)) if is_numbered(draft) else draft
        yield Drafted(
            renumbered, f"{proposal.id} ({event.TYPE} {event.subject}".strip() + ")", draft.id != made_id(event)
        )


def _is_overtaken(data: Packed, source: Source, since: int) -> bool:
    if not isinstance(data, Batch):
        return any(fact.seq > since for fact in source.select(data.TYPE, data.day, data.day, None))
    return not hold_the_same(source, source.at(since), data, of_its_vendor=True)
