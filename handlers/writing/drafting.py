"""From events as given to drafts for the journal: parsed, with their ids, less those already recorded."""

from collections import defaultdict
from collections.abc import Iterable
from hashlib import sha256
from typing import Any

import attrs
from attrs import Factory, define, evolve, frozen
from indexledger.handlers.files.events.given import Given, field_name, with_ratio_spelled_out
from indexledger.handlers.reading.view import View
from indexledger.ledger.events import APPENDABLE, TYPES, fields
from indexledger.ledger.events.base import Event, terms_of
from indexledger.ledger.events.checks import CheckPolicy
from indexledger.ledger.events.corrections import AmendOrCancel, CorrectionPolicy
from indexledger.ledger.events.parsing import Invalid, checked, parse
from indexledger.ledger.events.payloads import canonical, to_payload
from indexledger.ledger.events.vocabulary import type_advice
from indexledger.ledger.journal.entry import Draft, type_in
from indexledger.ledger.market_data.identifiers import Directory
from indexledger.ledger.validation.duplicates import sharing_keys
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Fault, FaultCode

_ENVELOPE = ("type", "id", "reason", "source")


@frozen
class Drafted:
    draft: Draft
    place: str
    own_id: bool


def made_id(event: Event, salt: str = "") -> str:
    """An id that follows from an event's terms, so that appending the event twice changes nothing."""
    digest = sha256((canonical(to_payload(event)) + salt).encode()).hexdigest()
    return "-".join(
        filter(None, (event.TYPE, "" if isinstance(event, AmendOrCancel) else event.subject[:40], digest[:10]))
    )


@define
class Drafts:
    """The drafts of one write.

    `spoiled` names what faulty events would have declared, so that one fault gives one message.
    """

    view: View
    reason: str | None
    accepted: list[Drafted] = Factory(list)
    repeats: int = 0
    repeated: set[str] = Factory(set)
    faults: list[Fault] = Factory(list)
    warnings: list[str] = Factory(list)
    spoiled: set[str] = Factory(set)
    _directory: Directory = attrs.field(init=False)

    def take(self, events: list[Given]) -> None:
        """Takes any events but amendments and cancellations."""
        parsed = [(each, event) for each in events if (event := self._parse(each))]
        self._directory = Directory.of(self.view.facts, (event for _, event in parsed))
        drafted = [found for each, event in parsed if (found := self.draft(each, event))]
        self.accepted += self._fresh(drafted)

    def refuse(self, given: Given, problems: Iterable[tuple[str, str]], code: FaultCode = "invalid") -> None:
        named = [given.fields.get(name) for name in ("type", "security", "index", "target")]
        label = " ".join(str(part)[:40] for part in named if isinstance(part, str))
        self.faults += [
            Fault(cause, f"{given.place} ({label})" if label else given.place, field, code) for field, cause in problems
        ]
        declares = field_name(str(named[0])) in (
            "security",
            "index",
            "derived_index",
            "external_index",
            "calendar",
            "family",
            "rulebook",
        )
        self.spoiled |= {
            str(given.fields.get(name))
            for name in (("id", "security", "index", "calendar", "family", "rulebook") if declares else ("id",))
        }

    def terms(self, given: Given, cls: type[Event]) -> dict[str, Any]:
        terms = {name: value for name, value in given.fields.items() if name not in _ENVELOPE}
        if "new" not in terms_of(cls):
            return terms
        try:
            return with_ratio_spelled_out(terms, "old" if "old" in terms_of(cls) else "held")
        except ValueError as error:
            raise Invalid([("ratio", str(error))]) from None

    def _parse(self, given: Given) -> Event | None:
        name = given.fields.get("type")
        cls = APPENDABLE.get(field_name(str(name)))
        try:
            if cls is None:
                advice = type_advice(field_name(str(name))[:60])
                raise Invalid(
                    [
                        (
                            "type",
                            "is missing" if name is None else f"{fields.quoted(name)} is not a type of event{advice}",
                        )
                    ]
                )
            return parse(cls, self.terms(given, cls))
        except Invalid as invalid:
            self.refuse(given, invalid.problems)
            return None

    def coded(self, terms: dict[str, Any], event: Event) -> dict[str, Any]:
        """Those of the terms that name a security by ticker or ISIN, with its code instead."""
        coded: dict[str, Any] = {}
        directory = self._directory

        def code(name: str, field: str) -> str:
            try:
                return directory.find(name, event.day) if directory.candidates(name) else name
            except ValueError as error:
                raise Invalid([(field, str(error))]) from None

        for field, value in terms.items():
            if not value or terms_of(type(event))[field].kind.refers_to != "security":
                continue
            names = value.securities if isinstance(value, Composition) else (value,)
            codes = tuple(name if directory.is_plain(name) else code(name, field) for name in names)
            if len(set(codes)) < len(codes):
                raise Invalid(
                    [
                        (
                            field,
                            f"lists {next(c for c in codes if codes.count(c) > 1)} twice, under different identifiers",
                        )
                    ]
                )
            if codes != names:
                renaming = dict(zip(names, codes, strict=True))
                coded[field] = value.renamed(renaming) if isinstance(value, Composition) else codes[0]
        return coded

    def draft(self, given: Given, event: Event, stream: str = "") -> Drafted | None:
        problems, envelope = [], dict.fromkeys(_ENVELOPE[1:])
        for name, read in (("id", _own_id), ("reason", fields.text), ("source", fields.text)):
            try:
                envelope[name] = None if given.fields.get(name) is None else read(given.fields[name])
            except ValueError as error:
                problems.append((name, str(error)))
        try:
            if coded := self.coded({name: getattr(event, name) for name in terms_of(type(event))}, event):
                event = checked(evolve(event, **coded))
        except Invalid as invalid:
            problems += invalid.problems
        reason = envelope["reason"] or self.reason
        if event.REASONED and not reason and not problems:
            self.refuse(given, [("reason", f"is missing; every {event.TYPE} says why")], "needs_reason")
            return None
        if problems:
            self.refuse(given, problems)
            return None
        # A correction that is made again for another reason is another correction.
        id_ = envelope["id"] or made_id(event, reason or "" if isinstance(event, AmendOrCancel) else "")
        draft = Draft(id_, stream or event.stream, event, envelope["reason"], envelope["source"], given.file)
        label = f"{event.TYPE} {event.subject}".strip()
        return Drafted(draft, f"{given.place} ({label})", bool(envelope["id"]))

    def _fresh(self, drafted: list[Drafted]) -> list[Drafted]:
        """Leaves out what is recorded already, and refuses an id that is taken by other terms."""
        register, source = self.view.register, self.view.facts.source
        seqs = register.seqs_of({each.draft.id for each in drafted})
        entries = register.entries(seqs.values())
        superseded = register.superseded(seqs.values())
        standing = self._standing(
            [each.draft.event for each in drafted if not each.own_id and each.draft.id not in seqs]
        )
        fresh: dict[str, Drafted] = {}
        for each in drafted:
            id_, event = each.draft.id, each.draft.event
            if id_ in fresh:
                if fresh[id_].draft.event != event:
                    self.faults.append(
                        Fault(
                            f"{id_} is also the id of {fresh[id_].place}, with other terms",
                            each.place,
                            "id",
                            code="duplicate",
                        )
                    )
                else:
                    self.warnings.append(
                        f"{each.place} repeats {fresh[id_].place}, so it counts once; "
                        "give it an id if it is a second one"
                    )
            elif id_ in seqs:
                now = source.find(id_) if seqs[id_] in superseded else None
                if entries[seqs[id_]].event() != event and (now is None or now.event != event):
                    cause = (
                        f"{id_} is recorded with other terms, at entry {seqs[id_]}; "
                        "to change them, append an amend with that target"
                    )
                    self.faults.append(Fault(cause, each.place, "id", code="conflict"))
                elif seqs[id_] in superseded and now is None:
                    self.warnings.append(
                        f"{each.place} was recorded as {id_} and cancelled, and stays so; "
                        "to record it again, give it a new id"
                    )
                elif isinstance(event, CorrectionPolicy | CheckPolicy) and self._overtaken(event, seqs[id_]):
                    self.warnings.append(
                        f"{each.place} was recorded before, and a later policy stands; "
                        "to go back to it, give it a new id"
                    )
            elif each.own_id or event not in standing.get(event.duplicate_key, ()):
                fresh[id_] = each
                continue
            self.repeats += 1
            self.repeated.add(id_)
        return list(fresh.values())

    def _overtaken(self, policy: Event, seq: int) -> bool:
        return any(fact.seq > seq for fact in self.view.facts.about(type(policy), policy.subject))

    def _standing(self, events: list[Event]) -> dict[object, list[Event]]:
        by_key: dict[object, list[Event]] = defaultdict(list)
        for fact in sharing_keys(events, self.view.facts):
            by_key[fact.event.duplicate_key].append(fact.event)
        return by_key


def _own_id(raw: object) -> str:
    id_ = fields.code(raw)
    if type_in(id_) in TYPES:
        raise ValueError(f"ids such as {id_} are kept for the ledger's own entries")
    return id_
