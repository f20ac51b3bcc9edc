"""What an oversight committee asks of a period: where the published levels departed from routine."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from itertools import groupby
from operator import attrgetter

from indexledger.handlers.publishing.client_notices import settled_levels
from indexledger.handlers.reading.applied import judged_action, nights_of
from indexledger.handlers.reading.entries import terms
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.periods import OversightItem
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.checks import Acknowledgement
from indexledger.ledger.events.corrections import Settlement
from indexledger.ledger.events.derived import ConfirmedClose
from indexledger.ledger.events.indices import Judgement
from indexledger.ledger.events.market import Publication
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.quotes import versions
from indexledger.ledger.source import Fact, Supposing
from indexledger.ledger.values.errors import Incalculable, counted, some
from indexledger.ledger.values.numbers import NOISE, show
from indexledger.projections.checks.hindsight import past_disagreements, stale_closes
from indexledger.projections.replay.roots import replay_from
from indexledger.projections.stored.store import Store

CORRECTION, JUDGEMENT, STALE, ACKNOWLEDGED, DISAGREEMENT = KINDS = (
    "correction",
    "judgement",
    "stale close",
    "acknowledged finding",
    "vendor disagreement",
)
_BP, _HOUR = 10_000, timedelta(hours=1)
_A_QUARTER = timedelta(days=92)  # within which a judgement shows, if it is on a review that is still to come


def oversight(view: View, first: date, last: date) -> Table[OversightItem]:
    store = view.store(list(view.facts.series), published=True)
    rows = [
        *_corrections(view, first, last),
        *_judgements(view, store, first, last),
        *_confirmed_closes(view, first, last),
        *_stale_closes(view, store, first, last),
        *(row for row in _acknowledged(view) if first <= row.date <= last),
        *_disagreements(view, store, first, last),
    ]
    unsettled = [name for name, each in store.standings.items() if each.differs_from and each.differs_from <= last]
    warnings = [f"a correction of {some(unsettled)} is still open, so it is not listed; see `indexledger rerun`"]
    rows.sort(key=lambda row: (row.date, KINDS.index(row.kind), row.index or "", row.subject, row.seq or 0))
    return Table(OversightItem, rows, view.warnings + warnings * bool(unsettled))


def _corrections(view: View, first: date, last: date) -> Iterator[OversightItem]:
    """One for each settlement and series, with its largest difference in the period."""
    source, entry_at = view.facts.source, view.register.entry_at
    for fact in view.facts.all(Settlement):
        made = fact.event
        if made.last < first or last < made.first:
            continue
        levels = [row for row in settled_levels(view, fact) if first <= row.date <= last]
        for name, own in groupby(sorted(levels, key=attrgetter("index")), attrgetter("index")):
            rows = list(own)
            day, published = rows[0].date, source.select(Publication.TYPE, rows[0].date, rows[0].date, None)
            seqs = [each.seq for each in versions(published, "level", [name], day, day) if each.seq < fact.seq]
            settled_at = entry_at(fact.seq).recorded_at
            stood = round((settled_at - entry_at(seqs[-1]).recorded_at) / _HOUR, 2) if seqs else None
            size = max((row.difference_bp for row in rows if row.difference_bp is not None), key=abs, default=None)
            detail = _with_reason(view, fact.seq, f"{made.decision}: {counted(len(rows), 'level')} to {rows[-1].date}")
            causes = some(made.changed_by[made.series.index(name)] if made.changed_by else made.causes)
            subject = causes or some(made.causes) or name
            yield OversightItem(day, CORRECTION, name, subject, size, fact.seq, detail, stood)


def _judgements(view: View, store: Store, first: date, last: date) -> Iterator[OversightItem]:
    """Each counts on its action's day, and on the day that it moved the action from."""
    market = view.market
    for fact in view.facts.all(Judgement):
        if not (action := judged_action(view.facts, fact.event)):
            continue
        index = view.price_index(fact.event.index)
        days = nights_of(market, index, action)
        if within := [day for day in days if first <= day <= last]:
            size = _effect_of(market, store, fact, min(days))
            detail = _with_reason(view, fact.seq, f"{action.event.TYPE}: {terms(fact.event)}")
            yield OversightItem(within[0], JUDGEMENT, index.index, action.event.security, size, fact.seq, detail)


def _effect_of(market: Market, store: Store, judgement: Fact[Judgement], day: date) -> float | None:
    """On the first day that a judgement makes a difference, the close against the book's, or else the dividends."""
    index, status = judgement.event.index, store.statuses[judgement.event.index]
    if not (status.first_day and status.last_day and status.first_day < day <= status.last_day):
        return None

    def closes(under: Market, last: date) -> Iterator[tuple[float, float]]:
        for stretch in replay_from(under, store, index, day, last):
            yield from zip(stretch.levels.tolist(), (stretch.income.gross / stretch.divisor).tolist(), strict=True)

    by_the_book = Market(Facts(Supposing(market.facts.source, {judgement.id: None})))
    last = min(day + _A_QUARTER, status.last_day)
    with suppress(Incalculable):  # which may be why it was judged
        for (level, paid), (plain, plainly_paid) in zip(closes(market, last), closes(by_the_book, last), strict=True):
            for size in ((level - plain) / plain, (paid - plainly_paid) / plain):
                if abs(size) > NOISE:
                    return size * _BP
    return None


def _confirmed_closes(view: View, first: date, last: date) -> Iterator[OversightItem]:
    for _, seq, made in view.facts.between(ConfirmedClose, first, last):
        detail = _with_reason(view, seq, f"the close is confirmed at {show(made.level)} (LEV 3.7.3)")
        yield OversightItem(made.date, JUDGEMENT, made.index, made.index, None, seq, detail)


def _stale_closes(view: View, store: Store, first: date, last: date) -> Iterator[OversightItem]:
    publications = view.facts.source.select(Publication.TYPE, first, last, None)
    allowed = [fact for fact in publications if view.register.entry_at(fact.seq).record["reason"]]
    for each in stale_closes(view.market, store, first, last, publications, allowed):
        detail = "no level" if each.weight is None else f"no close, for {each.weight:.2%} of the index"
        detail = _with_reason(view, each.seq, detail) if each.seq else f"{detail}; not published"
        yield OversightItem(each.day, STALE, each.series, each.name, None, each.seq, detail)


def _acknowledged(view: View) -> Iterator[OversightItem]:
    for _, seq, made in view.facts.all(Acknowledgement):
        size = None if made.size_bp is None else float(made.size_bp)
        detail = _with_reason(view, seq, made.detail or f"finding {made.finding}")
        day = made.date or _day_acknowledged(view, seq, made.detail or "")
        yield OversightItem(day, ACKNOWLEDGED, made.index, made.about or made.finding, size, seq, detail)


def _day_acknowledged(view: View, seq: int, detail: str) -> date:
    """For one that states no day: the day that it names, or else the next published, or that of its recording."""
    with suppress(ValueError):
        return date.fromisoformat("".join(re.findall(r"\d{4}-\d\d-\d\d", detail)[:1]))
    later = (
        fact.event.last_day for fact in view.facts.source.select(Publication.TYPE, None, None, None) if fact.seq > seq
    )
    return next(later, view.register.entry_at(seq).recorded_at.date())


def _disagreements(view: View, store: Store, first: date, last: date) -> Iterator[OversightItem]:
    acknowledged = {fact.event.finding: fact.seq for fact in view.facts.all(Acknowledgement)}
    for finding, seq, stands in past_disagreements(view.market, store, view.register, view.seq, first, last):
        outcome = "it stands" if stands else "settled since"
        outcome = f"acknowledged by entry {acknowledged[finding.id]}" if finding.id in acknowledged else outcome
        detail = f"{finding.detail}; {outcome}"
        yield OversightItem(finding.day, DISAGREEMENT, finding.index, finding.subject, finding.size_bp, seq, detail)


def _with_reason(view: View, seq: int, text: str) -> str:
    reason = view.register.entry_at(seq).record["reason"]
    return f"{text} ({reason})" if reason else text
