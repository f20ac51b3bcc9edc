"""The forms that record, amend and cancel an event. They are made from the event's own fields."""

import csv
import json
import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from attrs import evolve
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.files.events.event_files import EventFiles
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.files.tables.headings import key
from indexledger.handlers.reading.entries import standing_event, standing_terms
from indexledger.handlers.reading.view import UnknownName, View
from indexledger.handlers.results.output.csv_text import csv_bytes
from indexledger.handlers.results.output.templates import hint, purpose
from indexledger.handlers.results.output.text import inert
from indexledger.handlers.results.writes import Receipt
from indexledger.handlers.web.desk.forms import About, Form, FormField, Typed, Widget, field_of
from indexledger.handlers.web.desk.labels import ANNOUNCEMENTS, Announcement, label_of
from indexledger.handlers.web.desk.operations import DECIMAL, Upload, read
from indexledger.handlers.web.links import address
from indexledger.ledger.events import APPENDABLE
from indexledger.ledger.events.base import Event, Term, terms_of
from indexledger.ledger.events.corrections import Amend, AmendOrCancel, Cancel
from indexledger.ledger.events.fields import quoted
from indexledger.ledger.events.indices import Constituent
from indexledger.ledger.events.payloads import to_payload
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Fault, Refused
from indexledger.ledger.values.numbers import to_text

RECORDABLE = {name: cls for name, cls in APPENDABLE.items() if not issubclass(cls, AmendOrCancel)}
_SOURCE = FormField("source", "Notice", "Who issued it, and its number or date")
_REASON = FormField("reason", "Reason", "Needed if it is dated on or before the last published day")
_WHY = evolve(_REASON, hint="Why", is_required=True)
_ID = FormField("id", "Your reference", "One is made if you give none")
_LINES = "Rows under the headings security, shares or weight, free_float, capping, as pasted from a spreadsheet"


def record_form(type_: str, announced: str) -> Form:
    if not (cls := RECORDABLE.get(type_)):
        raise UnknownName(f"{type_} is not a type of event that can be recorded")
    listed = {word: each for group in ANNOUNCEMENTS.values() for word, each in group.items() if each.type == type_}
    notice = listed.get(announced) or next(iter(listed.values()), Announcement(label_of("", type_), type_))
    said = "Give the terms as the notice states them." if listed and "`" in purpose(cls) else purpose(cls)

    def perform(ledger: Ledger, typed: Typed, _: Sequence[Upload], dry_run: bool) -> Receipt:
        stated = {name: _value(term, typed) for name, term in terms_of(cls).items() if name in typed}
        return _append(ledger, {"type": type_, **stated}, typed, dry_run)

    return Form(
        address=address("desk", "record", type_, announced=announced),
        title=notice.title,
        purpose=f"{said} {notice.advice}",
        verb="Record",
        fields=[_SOURCE, *_fields(cls), _ID, _WHY if cls.REASONED else _REASON],
        perform=perform,
        initial={name: [value] for name, value in notice.terms.items()},
    )


def amend_form(view: View, target: str, as_of: int) -> Form:
    """It holds the terms at entry `as_of`, and amends those that are changed in it."""
    origin, event = standing_event(view, target, as_of)
    if not event or event.TYPE not in RECORDABLE:
        raise Refused(f"{origin} cannot be amended, as {'the ledger wrote it' if event else 'it is cancelled'}")
    terms, shown = terms_of(type(event)), _as_typed(event)

    def perform(ledger: Ledger, typed: Typed, _: Sequence[Upload], dry_run: bool) -> Receipt:
        _require_unchanged(ledger, origin, as_of)
        changed = [name for name in terms if _lines(typed.get(name)) != _lines(shown.get(name))]
        unset = [name for name in changed if name not in typed]
        if faults := [Fault("is missing", field=name) for name in unset if terms[name].required]:
            raise Refused(*faults)
        changes = {name: _value(terms[name], typed) for name in changed if name in typed}
        return _append(ledger, {"type": Amend.TYPE, "target": origin, "unset": unset, **changes}, typed, dry_run)

    return Form(
        address=address("desk", "amend", target=origin, as_of=as_of),
        title=f"Amend {origin}",
        purpose="Change the terms that are wrong. The entry stays in the journal, and an amendment follows it.",
        verb="Amend",
        fields=[_SOURCE, *_fields(type(event)), _WHY],
        perform=perform,
        initial=shown,
        about=[About("Now stands as", standing_terms(view, origin))],
    )


def cancel_form(view: View, target: str, as_of: int) -> Form:
    origin = standing_event(view, target, view.seq)[0]

    def perform(ledger: Ledger, typed: Typed, _: Sequence[Upload], dry_run: bool) -> Receipt:
        _require_unchanged(ledger, origin, as_of)
        return _append(ledger, {"type": Cancel.TYPE, "target": target}, typed, dry_run)

    return Form(
        address=address("desk", "cancel", target=target, as_of=as_of),
        title=f"Cancel {target}",
        purpose="It stays in the journal, without effect. Cancelling an amendment or a cancellation undoes it.",
        verb="Cancel the entry",
        fields=[_SOURCE, _WHY],
        perform=perform,
        about=[About(f"{origin} now stands as", standing_terms(view, origin))],
    )


def _require_unchanged(ledger: Ledger, origin: str, as_of: int) -> None:
    """A form that was opened before a colleague's amendment would undo it unseen."""
    if (last := ledger.log(id=origin)[-1]).seq > as_of:
        raise Refused(
            f"{last.actor} has changed {origin} since this form was opened, in entry {last.seq}; "
            "start again from that entry",
            code="overtaken",
        )


def _append(ledger: Ledger, event: Mapping[str, Any], typed: Typed, dry_run: bool) -> Receipt:
    envelope = {name: typed[name][0] for name in ("id", "reason", "source") if name in typed}
    return ledger.append({**event, **envelope}, dry_run=dry_run)


def _fields(cls: type[Event]) -> list[FormField]:
    fields = [_field(cls.TYPE, term) for term in sorted(terms_of(cls).values(), key=lambda term: not term.required)]
    decimal = evolve(field_of(DECIMAL), hint="The decimal mark of the rows, if they do not show it", is_rare=False)
    return fields + [decimal] * any(term.type is Composition for term in terms_of(cls).values())


def _field(type_: str, term: Term) -> FormField:
    label, choices = label_of(type_, term.name), {each: each.replace("_", " ") for each in term.kind.choices}
    if choices := {"true": "yes", "false": "no"} if term.type is bool else choices:
        default = "" if term.required or term.default is None else f"{choices[str(term.default).lower()]} (default)"
        return FormField(term.name, label, "", "select", term.required, {"": default} | choices)
    if term.type is Composition:
        return FormField(term.name, label, _LINES, "lines", term.required)
    widget: Widget = "date" if term.type is date else "text"
    suggests = term.kind.refers_to if term.type is str and term.kind.refers_to in ("security", "index") else ""
    said = "" if widget == "date" else hint(term).removesuffix("; optional")
    return FormField(term.name, label, said[:1].upper() + said[1:], widget, term.required, suggests=suggests)


def _value(term: Term, typed: Typed) -> object:
    text = typed[term.name][0]
    return _constituents(term.name, text, typed.get(DECIMAL.name, ())) if term.type is Composition else text


def _constituents(name: str, text: str, decimal: Sequence[str]) -> object:
    """Reads pasted rows as the table of a review, so that their numbers are read as a file's are."""
    heading, *rows = (line for line in text.splitlines() if line.strip())
    mark = next((each for each in "\t;" if each in heading), ",")
    headings, *cells = csv.reader([heading, *rows], delimiter=mark)
    known = {key(each) for each in terms_of(Constituent)}
    causes = [f"{quoted(each)} is not one of the headings" for each in headings if key(each) not in known]
    causes += [f"row {at} has more cells than headings" for at, row in enumerate(cells, 2) if row[len(headings) :]]
    if not causes:
        table = "\n".join([f"type{mark}{heading}", *(f"review{mark}{row}" for row in rows)])
        files = EventFiles(ReadOptions(**read([DECIMAL], ((DECIMAL.name, each) for each in decimal))))
        files.add(Upload("the rows", table.encode()).opened())
        if not (causes := list(map(str, files.faults))):
            return files.events[0].fields["constituents"]
    raise Refused(*(Fault(cause, field=name) for cause in causes))


def _as_typed(event: Event) -> dict[str, list[str]]:
    """An event's terms as a browser sends them back if they are left alone."""
    typed = {}
    for name, value in to_payload(event).items():
        if isinstance(held := getattr(event, name), Composition):
            typed[name] = [_rows(held)]
        elif value is not None:
            plain = isinstance(value, list) and value and all(re.fullmatch(r"[\w.-]+", str(each)) for each in value)
            text = value if isinstance(value, str) else ", ".join(map(str, value)) if plain else json.dumps(value)
            typed[name] = [inert(text)]
    return typed


def _rows(held: Composition) -> str:
    weights = held.stated_weights
    lines = [(code, h.shares, weights.get(code), h.free_float, h.capping) for code, h in held.items()]
    cells = [[code, *(to_text(figure) if figure else "" for figure in figures)] for code, *figures in lines]
    return csv_bytes(("security", "shares", "weight", "free_float", "capping"), list(zip(*cells, strict=True))).decode()


def _lines(typed: Sequence[str] | None) -> list[str]:
    return typed[0].strip().splitlines() if typed else []
