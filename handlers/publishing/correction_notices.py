"""The correction notice that a settlement writes, and the list of them."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from functools import partial

import numpy as np
from indexledger.handlers.reading.entries import terms
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.corrections import Difference, Notice, Recommendation
from indexledger.handlers.results.output.text import for_people, inert
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.corrections import Settlement
from indexledger.ledger.events.market import Batch
from indexledger.ledger.events.payloads import to_payload
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.settlements import ABSORB, FORWARD, RESTATE
from indexledger.ledger.market_data.quotes import values_at
from indexledger.ledger.source import Source
from indexledger.ledger.values.edition import change_of_edition
from indexledger.ledger.values.errors import some
from indexledger.ledger.values.numbers import show
from indexledger.ledger.values.rounding import ToDecimals
from indexledger.projections.corrections.causes import Cause
from indexledger.projections.corrections.differences import Case

_CONSEQUENCES = {
    RESTATE: "The levels below are restated. Calculation continues from the corrected history.",
    FORWARD: "The published levels stand. The next close is calculated from the corrected history, "
    "so the level steps to its right value.",
    ABSORB: "The published levels stand. The composition is corrected, and each series carries on "
    "from its last published level without a step.",
}


UNFOUNDED = "what was published did not follow from the journal"


def causes_in_words(facts: Facts, case: Case, recommendation: Recommendation) -> list[str]:
    entries = [
        f"{_what(cause, facts)}. Reason: {entry.reason or 'none given'} (journal entry {entry.seq})"
        for cause, entry in zip(case.causes, recommendation.causes, strict=True)
    ]
    edition = [change_of_edition(recommendation.edition)] if recommendation.edition else []
    return edition + [UNFOUNDED.capitalize()] * bool(case.unfounded) + entries


def internal_notice(
    facts: Facts,
    causes: list[str],
    recommendation: Recommendation,
    decision: str,
    reason: str | None,
    rows: Sequence[Difference],
) -> str:
    """The administrator's own notice, with the entries behind a correction and their reasons."""
    today, period = datetime.now(UTC).date(), (recommendation.first, recommendation.last)
    return notice(facts, today, recommendation.series, period, causes, decision, reason, rows)


def notice(
    facts: Facts,
    issued: date,
    series: Sequence[str],
    period: tuple[date, date],
    causes: list[str],
    decision: str,
    reason: str | None,
    rows: Sequence[Difference],
) -> str:
    names = {code: fact.event.name for code in series if (fact := facts.definition(code))}
    sections = {
        "Date": [str(issued)],
        "Indices": [f"{code} ({names[code]})" if names.get(code) else code for code in series],
        "Period": [f"{period[0]} to {period[1]}"],
        "Cause": causes,
        "Decision": [f"{decision} ({reason})" if reason else decision, _CONSEQUENCES[decision]],
    }
    lines = ["INDEX CORRECTION NOTICE", ""]
    for heading, paragraphs in sections.items():
        wrapped = [
            line
            for text in paragraphs
            for line in textwrap.wrap(text, 80, break_on_hyphens=False, break_long_words=False)
        ]
        lines += [f"{heading + ':' if at == 0 else '':<10}{line}" for at, line in enumerate(wrapped)]
    return "\n".join([*lines, "", *_table(rows, "Restated" if decision == RESTATE else "Recalculated"), ""])


def _what(cause: Cause, facts: Facts) -> str:
    change = cause.change
    event = change.after or change.before
    assert event
    if isinstance(event, Batch):  # one import is often the cause of many cases
        replaced = facts.source.remembered(("replaced", cause.seq), partial(_replaced, event, cause.seq, facts.source))
        if replaced:
            return f"{event.TYPE} corrected: {some(replaced, 10)}"
    if not (change.before and change.after):
        return f"{event.TYPE} {'recorded' if change.after else 'cancelled'}: {terms(event)}"
    old, new = to_payload(change.before), to_payload(change.after)
    moved = [
        name
        if name == "constituents"
        else f"{name} from {old.get(name, 'its default')} to {new.get(name, 'its default')}"
        for name in old | new
        if old.get(name) != new.get(name)
    ]
    return f"{event.TYPE} of {event.subject}{f' dated {event.day}' if event.day else ''} amended: {', '.join(moved)}"


def _table(rows: Sequence[Difference], heading: str) -> Iterator[str]:
    def figure(value: float | None, form: str) -> str:
        return "none" if value is None else for_people(value) if isinstance(value, ToDecimals) else format(value, form)

    cells = [("Date", "Index", "Published", heading, "Change (bp)")]
    cells += [
        (
            str(row.date),
            row.index,
            figure(row.published, ",.4f"),
            figure(row.recalculated, ",.4f"),
            figure(row.difference_bp, "+.2f"),
        )
        for row in rows
    ]
    width = max(len(index) for _, index, *_ in cells)
    return (
        f"{day:<10}  {index:<{width}}  {old:>14}  {new:>14}  {change:>12}" for day, index, old, new, change in cells
    )


def _replaced(batch: Batch, seq: int, source: Source) -> list[str]:
    """The values that an entry put others in place of, with both."""
    old, new = (values_at(source.at(each), batch) for each in (seq - 1, seq))
    return [
        f"{batch.fields[layer]} of {batch.names[column]} on {batch.days[row]} from {show(old[layer, row, column])} "
        f"to {'none' if np.isnan(value := new[layer, row, column]) else show(value)}"
        for layer, row, column in np.argwhere(~np.isnan(old) & (old != new)).tolist()
    ]


def notices_file(notices: Iterable[Notice]) -> bytes:
    return inert("\n".join(row.notice for row in notices), keep="\n").encode()


def notices(view: View, index: str | None = None) -> Table[Notice]:
    every = view.facts.source.select(Settlement.TYPE, None, None, None)
    settlements = [fact for fact in every if index is None or index in fact.event.series]
    entries, rows = view.register.entries([fact.seq for fact in settlements]), []
    for fact in settlements:
        entry, made = entries[fact.seq], fact.event
        decided = made.decision, made.proposed, made.grounds, made.causes, made.notice
        rows.append(
            Notice(fact.seq, entry.recorded_at, entry.record["actor"], made.index, made.first, made.last, *decided)
        )
    return Table(Notice, rows, view.warnings)
