"""The signers and the approval policy as they stand, and which entries that policy holds back."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

from attrs import frozen
from indexledger.ledger.events import APPENDABLE
from indexledger.ledger.events.actions import Action, Dividend, DividendTrueUp
from indexledger.ledger.events.amendments import resolve
from indexledger.ledger.events.authority import ApprovalPolicy, Signer
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import Absorption, AmendOrCancel, Settlement
from indexledger.ledger.events.indices import Judgement
from indexledger.ledger.events.market import IMPORTED, QUOTED, Publication, Ticks
from indexledger.ledger.events.policies import SourcePolicy, TickPolicy
from indexledger.ledger.values.errors import nearest

Lookup = Callable[[str], Event | None]
"""The event that an entry records, by its id."""
CLOSE, RERUN = "close", "rerun"
_LISTABLE = (*APPENDABLE, *IMPORTED, CLOSE, RERUN)


@frozen
class Authority:
    """The signers and the approval policy. `chains` holds each with its amendments and cancellations, in order."""

    chains: tuple[tuple[tuple[str, Event], ...], ...] = ()

    def after(self, entries: Iterable[tuple[str, Event]]) -> "Authority":
        """The authority once some entries are recorded. It is this very object if none of them concerns it."""
        chains = self.chains
        for id_, event in entries:
            if isinstance(event, Signer | ApprovalPolicy):
                chains += (((id_, event),),)
            elif isinstance(event, AmendOrCancel) and any(event.target in dict(chain) for chain in chains):
                chains = tuple((*chain, (id_, event)) if event.target in dict(chain) else chain for chain in chains)
        return self if chains is self.chains else Authority(chains)

    @cached_property
    def keys(self) -> dict[str, str]:
        """Maps each signer to a public key. A replaced key does not come back when its successor is cancelled."""
        latest: dict[str, str | None] = {}
        for chain in self.chains:
            if isinstance(first := chain[0][1], Signer):
                now = resolve(chain)
                latest[first.actor] = now.key if isinstance(now, Signer) else None
        return {actor: key for actor, key in sorted(latest.items()) if key}

    @cached_property
    def policy(self) -> ApprovalPolicy | None:
        standing = (resolve(chain) for chain in reversed(self.chains))
        return next((each for each in standing if isinstance(each, ApprovalPolicy)), None)

    def every_signer(self) -> Iterator[tuple[str, Signer]]:
        """Each key that an actor has ever had, with the entry that gave it."""
        for chain in self.chains:
            for at, (id_, _) in enumerate(chain, 1):
                if isinstance(signer := resolve(chain[:at]), Signer):
                    yield id_, signer

    def needs_approval(self, event: Event, lookup: Lookup, *, settling: bool = False) -> bool:
        """Whether the policy holds an event back.

        A publication counts as `rerun`'s if `settling`, else as `close`'s.
        """
        if not self.policy:
            return False
        listed = {*self.policy.types, Signer.TYPE, ApprovalPolicy.TYPE}
        if isinstance(event, Publication | Settlement | Absorption):
            return (RERUN if settling or not isinstance(event, Publication) else CLOSE) in listed
        if event.TYPE in listed or (isinstance(event, DividendTrueUp) and Dividend.TYPE in listed):
            return True
        # What changes the effect of a listed event, or makes one of another, is as good as that event.
        if isinstance(event, SourcePolicy):  # of any kind, which an amendment could change
            return any(cls.TYPE in listed for cls in QUOTED)
        if isinstance(event, TickPolicy):
            return Ticks.TYPE in listed
        if isinstance(event, Judgement):
            action = lookup(event.action)
            treated_as = Dividend.TYPE if event.treatment == "ordinary_dividend" else event.treatment
            return treated_as in listed or (isinstance(action, Action) and self.needs_approval(action, lookup))
        if not (isinstance(event, AmendOrCancel) and (target := lookup(event.target))):
            return False
        if isinstance(target, Judgement):  # which an amendment could turn on any action
            return any(issubclass(APPENDABLE.get(name, Event), Action | Judgement) for name in listed)
        return self.needs_approval(target, lookup)

    def problems(self, before: "Authority") -> Iterator[str]:
        holders: dict[str, str] = {}
        for _, signer in self.every_signer():
            if (holder := holders.setdefault(signer.key, signer.actor)) != signer.actor:
                yield f"{signer.actor} is given a key that is, or was, {holder}'s; two actors cannot share one"
        new = [first.actor for (_, first), *_ in self.chains[len(before.chains) :] if isinstance(first, Signer)]
        for actor in sorted({actor for actor in new if new.count(actor) > 1}):
            yield f"{actor} is given two keys; an actor has one at a time"
        for chain in self.chains:
            if isinstance(now := resolve(chain), Signer) and now.subject != chain[0][1].subject:
                yield f"the actor of {chain[0][0]} cannot be amended; cancel it, and append another signer"
        if before.keys and not self.keys:
            yield "no signer would be left, and a ledger that has had one is always signed; append another first"
        if self.policy and len(self.keys) < 2:
            yield "an approval policy needs two signers at least"
        for name in (name for name in (self.policy.types if self.policy else ()) if name not in _LISTABLE):
            yield f"approval_policy: {name} is not a type of event, close or rerun{nearest(name, _LISTABLE)}"
