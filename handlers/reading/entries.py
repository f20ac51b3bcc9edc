"""Journal entries as people read them: in one line, or in full."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from fractions import Fraction
from typing import Annotated

import numpy as np
from attrs import asdict, frozen
from indexledger.handlers.reading.view import UnknownName, View
from indexledger.handlers.results.journal import LogEntry
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.amendments import resolve, voided
from indexledger.ledger.events.authority import ProposedWrite, Rejection
from indexledger.ledger.events.base import Event, terms_of
from indexledger.ledger.events.corrections import Amend, AmendOrCancel, Settlement
from indexledger.ledger.events.market import WITHDRAWN, Batch, Mark, Packed, Ticks
from indexledger.ledger.events.payloads import to_payload
from indexledger.ledger.journal.entry import Draft
from indexledger.ledger.market_data.quotes import vendor_of
from indexledger.ledger.market_data.ticks import clock
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import counted, some
from indexledger.ledger.values.numbers import Places, show, to_text
from indexledger.projections.stored.sql import chunks

ALL = sys.maxsize


@frozen
class Stated:
    security: str
    shares: Annotated[Fraction | None, Places(0)]
    free_float: Annotated[Fraction, Places(2)]
    capping: Annotated[Fraction, Places(6)]
    weight: Annotated[Fraction | None, Places(6)]


@frozen
class Details:
    """An entry's terms in full: each field, its value, and the kind of thing that it names, if any."""

    terms: list[tuple[str, str, str]]
    constituents: Table[Stated]
    notice: str | None


def details(view: View, seq: int) -> Details:
    event = view.register.entries([seq])[seq].event()
    if not isinstance(event, ProposedWrite):
        return _details(event)
    parts = [(draft, _details(draft.event)) for draft in map(Draft.from_json, event.entries)]
    return Details(
        [row for draft, part in parts for row in (("proposes", f"{draft.event.TYPE} {draft.id}", ""), *part.terms)],
        Table(Stated, (row for _, part in parts for row in part.constituents)),
        "\n".join(part.notice for _, part in parts if part.notice),
    )


def standing_event(view: View, id_: str, through: int) -> tuple[str, Event | None]:
    """The id of the event that an entry's chain begins with, and that event as it stood at an entry."""
    chain = [(link.id, link.event()) for link in view.register.chain(id_, through)] if id_.isprintable() else []
    if not chain:
        raise UnknownName(f"no entry has the id {id_}")
    return chain[0][0], resolve(chain)


def standing_terms(view: View, id_: str) -> str:
    """An event in one line, as its amendments leave it."""
    event = standing_event(view, id_, view.seq)[1]
    return f"{event.TYPE} {terms(event)}" if event else "cancelled"


def _details(event: Event) -> Details:
    if isinstance(event, Packed):
        return Details([("holds", terms(event), ""), ("names", ", ".join(event.names), "")], Table(Stated), None)
    payload = to_payload(event)
    payload |= payload.pop("changes", {})
    held, notice = (
        Composition.from_json(payload.pop("constituents", {"security": (), "shares": ()})),
        payload.pop("notice", None),
    )
    kinds = {name: term.kind.refers_to for name, term in terms_of(type(event)).items() if term.type is str} | {
        "target": "action",
        "proposal": "action",
    }
    rows = [
        (
            name,
            ", ".join(_brief(each, ALL) for each in value) if isinstance(value, list) else _brief(value, ALL),
            kind if kind in ("security", "index", "action") else "",
        )
        for name, value in payload.items()
        for kind in [kinds.get(name)]
    ]
    weights = held.stated_weights
    return Details(
        rows,
        Table(
            Stated,
            (Stated(code, h.shares or None, h.free_float, h.capping, weights.get(code)) for code, h in held.items()),
        ),
        notice,
    )


def entries_at(view: View, seqs: Sequence[int]) -> Table[LogEntry]:
    rows, chains = [], dict[str, tuple[str, date | None]]()
    for part in chunks(seqs, 500):
        entries, corrected = view.register.entries(part), view.register.superseded(part)
        for seq in part:
            entry = entries[seq]
            event, record, file = entry.event(), entry.record, entry.record["file"] or {}
            status, day = "standing", event.day
            if seq in corrected or isinstance(event, AmendOrCancel):
                if entry.id not in chains:
                    chains |= _statuses([(link.id, link.event()) for link in view.register.chain(entry.id, view.seq)])
                status, day = chains[entry.id]
            elif isinstance(event, ProposedWrite) and view.facts.about(Rejection, entry.id):
                status = "rejected"
            envelope = record["reason"], record["source"], file.get("name"), file.get("sha256"), entry.hash
            rows.append(
                LogEntry(
                    seq,
                    entry.recorded_at,
                    record["actor"],
                    event.TYPE,
                    entry.id,
                    day,
                    status,
                    terms(event),
                    *envelope,
                    record.get("signer"),
                    entry.approver,
                    record.get("approval", {}).get("proposal"),
                )
            )
    return Table(LogEntry, rows, view.warnings)


def _statuses(chain: list[tuple[str, Event]]) -> dict[str, tuple[str, date | None]]:
    """Maps each entry of a chain to its status and its event's day, as amended."""
    void, root, event = voided(chain), chain[0][0], resolve(chain) or chain[0][1]
    amended = any(isinstance(each, Amend) and id_ not in void for id_, each in chain)
    return {
        id_: ("cancelled" if id_ in void else "amended" if amended and id_ == root else "standing", event.day)
        for id_, _ in chain
    }


def terms(event: Event, most: int = 4) -> str:
    """An event in one line. Of a list, it names only the first few."""
    if isinstance(event, ProposedWrite):
        return some(proposed_terms(map(Draft.from_json, event.entries)), 3)
    if isinstance(event, Mark):
        sent = f"levels sent at {event.time}" if event.time else "no levels sent"
        return f"{sent} on {event.date}, with {counted(len(event.values), 'trade')}"
    if isinstance(event, Ticks) and event.values[0, 2] == WITHDRAWN:
        return f"trades of {event.names[0]} on {event.date} at {clock(event.values[0, 0])}: withdrawn"
    if isinstance(event, Ticks):
        return f"{counted(len(event.values), 'tick')} of {some(event.names, 3)} on {event.date}"
    if isinstance(event, Batch):
        return _batch(event)
    if isinstance(event, Settlement):
        return f"{event.decision}: {some(event.series, most)} from {event.first} to {event.last}"
    payload = to_payload(event)
    payload |= payload.pop("changes", {})
    return " ".join(f"{name}={_brief(value, most)}" for name, value in payload.items())


def in_one_line(id_: str, event: Event, most: int = 4) -> str:
    """An event's type, id and terms."""
    return f"{event.TYPE}{'' if event.INTERNAL else f' {id_}'}: {terms(event, most)}"


def proposed_terms(drafts: Iterable[Draft], most: int = 4) -> Iterator[str]:
    return (in_one_line(draft.id, draft.event, most) for draft in drafts)


def _batch(batch: Batch) -> str:
    given = ~np.isnan(batch.values)
    layer = int(given.any(axis=(1, 2)).argmax())
    field, values = batch.fields[layer], batch.values[layer][given[layer]]
    period = f"on {batch.day}" if batch.day == batch.last_day else f"from {batch.day} to {batch.last_day}"
    period += f", from {vendor}" if (vendor := vendor_of(batch)) else ""
    if len(values) > 1:
        return f"{len(values):,} values ({field}) of {some(batch.names, 3)} {period}"
    return f"{field} of {batch.names[0]} {period}: {'withdrawn' if values[0] == WITHDRAWN else show(values[0])}"


def _brief(value: object, most: int) -> str:
    if isinstance(value, dict) and isinstance(value.get("security"), list):
        return f"[{some(value['security'], most)}]"
    if isinstance(value, dict):
        return "{" + " ".join(f"{name}={_brief(each, most)}" for name, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{some((_brief(each, most) for each in value), most)}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def figures(event: Event) -> Iterator[str]:
    """What an event's one line leaves out: each of its constituents, or each of its values."""
    if isinstance(event, Ticks):
        for seconds, place, price in event.values.tolist():
            yield f"{event.names[int(place)]} {event.date} {clock(seconds)} price={_figure(price)}"
    elif isinstance(event, Batch):
        for day, place in np.argwhere(~np.isnan(event.values).all(axis=0)).tolist():
            values = zip(event.fields, event.values[:, day, place].tolist(), strict=True)
            given = (f"{name}={_figure(value)}" for name, value in values if not np.isnan(value))
            yield f"{event.names[place]} {event.days[day]} {' '.join(given)}"
    else:
        for line in _details(event).constituents:
            stated = asdict(line, filter=lambda field, value: field.name != "security" and value is not None)
            yield f"{line.security} {' '.join(f'{name}={to_text(value)}' for name, value in stated.items())}"


def _figure(value: float) -> str:
    return "withdrawn" if value == WITHDRAWN else repr(value)
