"""Amendments and cancellations as given, read against the events that they correct."""

from attrs import asdict, evolve
from indexledger.handlers.files.events.given import Given, field_name
from indexledger.handlers.writing.drafting import Drafted, Drafts, made_id
from indexledger.ledger.events.amendments import resolve, voided
from indexledger.ledger.events.authority import ProposalDecision, ProposedWrite
from indexledger.ledger.events.base import Event, terms_of
from indexledger.ledger.events.corrections import Amend, Cancel
from indexledger.ledger.events.market import IMPORTED, Mark
from indexledger.ledger.events.parsing import Invalid, checked, parse, read_terms
from indexledger.ledger.events.payloads import value_to_json

Link = tuple[str, Event]


def is_correction(given: Given) -> bool:
    return field_name(str(given.fields.get("type"))) in (Amend.TYPE, Cancel.TYPE)


class Amending:
    """Adds amendments and cancellations to the drafts. A target may be in the journal, or among the drafts."""

    def __init__(self, drafts: Drafts) -> None:
        self._drafts = drafts
        # For each id, the stream and the chain that it belongs to.
        self._chains: dict[str, tuple[str, list[Link]]] = {
            each.draft.id: (each.draft.stream, [(each.draft.id, each.draft.event)]) for each in drafts.accepted
        }
        self._touched: dict[tuple[str, str], tuple[object, str]] = {}

    def take(self, waiting: list[Given]) -> None:
        """Drafts them in an order in which each finds its target, since order within a file does not matter."""
        while ready := [each for each in waiting if self._chain(str(each.fields.get("target")).strip())]:
            taken = set(map(id, ready))
            waiting = [each for each in waiting if id(each) not in taken]
            for each in sorted(ready, key=lambda each: field_name(each.fields["type"])):
                try:
                    self._correct(each)
                except Invalid as invalid:
                    self._drafts.refuse(each, invalid.problems)
        for each in waiting:
            if (target := each.fields.get("target")) is None:
                self._drafts.refuse(each, [("target", "is missing")])
            elif str(target) not in self._drafts.spoiled:
                self._drafts.refuse(
                    each, [("target", f"no entry has the id {target}; `indexledger log` shows the ids")], "unknown_name"
                )

    def _chain(self, id_: str) -> list[Link]:
        if (
            id_ not in self._chains
            and id_.isprintable()
            and (entries := self._drafts.view.register.chain(id_, self._drafts.view.seq))
        ):
            shared = entries[0].record["stream"], [(entry.id, entry.event()) for entry in entries]
            self._chains |= dict.fromkeys((entry.id for entry in entries), shared)
        return self._chains[id_][1] if id_ in self._chains else []

    def _correct(self, given: Given) -> None:
        target = str(given.fields["target"]).strip()
        stream, chain = self._chains[target]
        root, cancels = chain[0][1], field_name(given.fields["type"]) == Cancel.TYPE
        if root.INTERNAL and not (cancels and root.TYPE in IMPORTED):
            advice = (
                "use `import --replace`, `withdraw` or a cancel"
                if root.TYPE in IMPORTED
                else "what was sent stays on record, and `withdraw ticks` takes back a trade"
                if isinstance(root, Mark)
                else "`reject` ends a proposal"
                if isinstance(root, ProposedWrite | ProposalDecision)
                else "`rerun` settles differences"
            )
            raise Invalid(
                [("target", f"{target} is an entry of type {root.TYPE}, which cannot be changed this way; {advice}")]
            )
        event = parse(Cancel, self._drafts.terms(given, Cancel)) if cancels else self._amendment(given, target, chain)
        if not (drafted := self._drafts.draft(given, event, stream)):
            return
        id_, before = drafted.draft.id, resolve(chain)
        if earlier := dict(self._chain(id_)).get(id_):
            if earlier != event:
                raise Invalid([("id", f"{id_} is recorded with other terms; give this {event.TYPE} a new id")])
            if not self._is_meant_again(drafted, chain):
                self._drafts.repeats += 1
                return
            id_ = made_id(event, str(len(chain)))
            drafted = evolve(drafted, draft=evolve(drafted.draft, id=id_))
        after = resolve([*chain, (id_, event)])
        void = voided(chain)
        if not cancels and (target in void or before is None):
            cause = f"{target} is cancelled; cancel the cancellation first, or append a new event"
            raise Invalid([("target", cause)])
        # An amendment of a cancelled event can still be cancelled, or it would come back with that event.
        if any(isinstance(link, Cancel) and link.target == target and at not in void for at, link in chain):
            self._drafts.repeats += 1
            return
        if isinstance(event, Amend):
            for name, value in (event.changes | dict.fromkeys(event.unset)).items():
                other, place = self._touched.setdefault((chain[0][0], name), (value, given.place))
                if other != value:
                    raise Invalid(
                        [
                            (
                                name,
                                f"is also changed by {place}, and order within a write does not count; "
                                "append them one after the other",
                            )
                        ]
                    )
            if after == before:
                self._drafts.repeats += 1
                return
        if after:
            checked(after)
        chain.append((id_, event))
        self._chains[id_] = stream, chain
        self._drafts.accepted.append(drafted)

    def _is_meant_again(self, drafted: Drafted, chain: list[Link]) -> bool:
        """Whether an overtaken amendment counts again. It does if typed afresh, but not from an old file."""
        draft, view = drafted.draft, self._drafts.view
        if resolve([*chain, ("", draft.event)]) == resolve(chain):
            return False
        files = [entry.record["file"] for entry in view.register.chain(draft.id, view.seq)]
        replayed = (
            drafted.own_id or chain[0][0] in self._drafts.repeated or (draft.file and asdict(draft.file) in files)
        )
        outcome = "so it changes nothing; to make it again, give it a new id" if replayed else "and now stands again"
        self._drafts.warnings.append(f"{drafted.place} was recorded before and has been overtaken, {outcome}")
        return not replayed

    def _amendment(self, given: Given, target: str, chain: list[Link]) -> Amend:
        if isinstance(dict(chain)[target], Cancel):
            raise Invalid([("target", f"{target} is a cancellation, which has no terms; cancel it to undo it")])
        root = chain[0][1]
        cls, raw = type(root), self._drafts.terms(given, type(root))
        unset = read_terms(Amend, {name: raw.pop(name, None) for name in ("target", "unset")}).get("unset", ())
        changes = read_terms(cls, raw, partial=True)
        changes |= self._drafts.coded(changes, root)
        problems = [
            ("unset", f"{name} is not an optional field of {cls.TYPE}")
            for name in unset
            if name not in terms_of(cls) or terms_of(cls)[name].required
        ]
        problems += [("unset", f"{name} is also given a value") for name in unset if name in changes]
        if problems or not (changes or unset):
            raise Invalid(problems or [("", "changes nothing; give the fields that change, or unset")])
        return Amend(
            target=target,
            changes={name: value_to_json(value) for name, value in changes.items()},
            unset=tuple(sorted(unset)),
        )
