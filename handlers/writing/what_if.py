"""What some entries would do, worked out without writing, so that it works on a read-only ledger."""

from collections.abc import Sequence
from typing import Any

from indexledger.handlers.reading.view import View
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Impact
from indexledger.handlers.writing.impact import impact
from indexledger.ledger.events.amendments import resolve
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import AmendOrCancel
from indexledger.ledger.events.market import Packed
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.journal.entry import Draft
from indexledger.ledger.source import Change, Fact, Supposing
from indexledger.ledger.values.errors import Refused
from indexledger.projections.replay.projector import Projector
from indexledger.projections.stored.store import Store
from indexledger.projections.stored.trial import TrialStore


def what_if(view: View, drafts: Sequence[Draft]) -> tuple[Table[Impact], Store]:
    """The drafts' effect on every index, and the results that would follow."""
    instead, source = _supposed(view, drafts), view.facts.source
    changes = [Change(id_, (old := source.find(id_)) and old.event, new and new.event) for id_, new in instead.items()]
    market, trial = (
        Market(Facts(Supposing(source, instead))),
        TrialStore(view.store(list(view.facts.series), published=True)),
    )
    references = (each for change in changes if change.after for each in change.after.references())
    if not all(market.facts.declares(kind, name) or name in instead for _, kind, name in references):
        raise Refused("it names something that has been cancelled since", code="overtaken")
    return impact(view, market, trial, Projector(market, trial, view.progress).update(changes), changes), trial


def _supposed(view: View, drafts: Sequence[Draft]) -> dict[str, Fact[Any] | None]:
    """Maps the id of each event that the drafts touch to what it would become."""
    chains: dict[str, list[tuple[str, Event]]] = {}
    instead: dict[str, Fact[Any] | None] = {}
    seqs: dict[str, int] = {}
    for seq, draft in enumerate(drafts, view.seq + 1):
        id_ = f"{draft.id}, proposed" if isinstance(draft.event, Packed) else draft.id
        if isinstance(draft.event, AmendOrCancel) and (target := draft.event.target) not in chains:
            earlier = view.register.chain(target, view.seq)
            chains[target] = chains.setdefault(earlier[0].id, [(link.id, link.event()) for link in earlier])
            seqs[earlier[0].id] = earlier[0].seq
        chain = chains[id_] = chains[draft.event.target] if isinstance(draft.event, AmendOrCancel) else []
        chain.append((id_, draft.event))
        root, event = chain[0][0], resolve(chain)
        instead[root] = Fact(root, seqs.setdefault(root, seq), event) if event else None
    return instead
