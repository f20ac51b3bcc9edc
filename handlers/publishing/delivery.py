"""The clients' files for a published day. They hold no time of day, so the same ledger gives the same bytes."""

import json
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from datetime import date
from hashlib import sha256

import numpy as np
from attrs import evolve
from indexledger.handlers.publishing.client_notices import notices_for
from indexledger.handlers.publishing.clients import concerning, require_client, series_of
from indexledger.handlers.publishing.correction_notices import notices_file
from indexledger.handlers.publishing.delivery_notes import level_notes
from indexledger.handlers.reading.entries import terms
from indexledger.handlers.reading.holdings import Valued, closing_of, opening_of, position_columns
from indexledger.handlers.reading.levels import caveats
from indexledger.handlers.reading.published import published_levels
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.evening import ComingAction, Delivery
from indexledger.handlers.results.levels import Level
from indexledger.handlers.results.output.csv_text import csv_bytes
from indexledger.handlers.results.output.files import write_folder
from indexledger.handlers.results.output.formats import to_csv
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.actions import Merger
from indexledger.ledger.events.corrections import Settlement
from indexledger.ledger.events.indices import Judgement, PriceIndex, Review
from indexledger.ledger.events.market import WITHDRAWN, Publication
from indexledger.ledger.index.holdings import Holdings
from indexledger.ledger.market_data.quotes import versions
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY, LATEST, LONGEST_CLOSURE
from indexledger.ledger.values.edition import EDITION
from indexledger.ledger.values.errors import Incalculable, Refused, some
from indexledger.ledger.values.rounding import ToDecimals, rounded
from indexledger.projections.replay.coming import Ahead, coming
from indexledger.projections.stored.standings import differs
from indexledger.projections.stored.store import Store

_AHEAD = 92 * DAY
_NO_FIGURES = (None, None, None, None, None, None, None)


def deliver(view: View, day: date, folder: str | os.PathLike[str], client: str | None = None) -> Delivery:
    files, delivery = prepare(view, day, client)
    write_folder(folder, files)
    return evolve(delivery, folder=os.fspath(folder))


def prepare(view: View, day: date, client: str | None) -> tuple[dict[str, bytes], Delivery]:
    """A delivery's files by name, and its receipt, which has no folder yet."""
    allowed = view.facts.series.keys() if client is None else _series_of(view, client, day)
    levels = [row for row in published_levels(view, (), day, day) if client is None or row.index in allowed]
    published = {row.index: row.level for row in levels if row.index in view.facts.series}
    store = view.store(list(published), published=True)
    if not published:
        whose = f" of {client}'s series" if client else ""
        raise Refused(
            f"nothing{whose} is published for {day}; `indexledger close --through {day}` comes first", code="no_result"
        )
    if differing := store.differing(published, day):
        raise Refused(
            f"published levels of {some(differing)} differ from the calculated ones; `indexledger rerun` comes first",
            code="open_difference",
        )
    indices = [name for name in published if isinstance(view.facts.series[name].event, PriceIndex)]
    store.load(published, day)
    store.checkpoints(indices, day)
    notes = list(_left_out(view, store, allowed - published.keys(), day))
    if tested := [name for name in published if caveats(view.market, name, day)]:
        notes.append(f"the levels of {', '.join(tested)} are back-tested: this day is before the launch date")
    going_on = [
        name for name in indices if not store.statuses[name].ended or (store.statuses[name].last_day or day) > day
    ]
    tomorrow = {name: view.market.calendar(name).after(day) for name in going_on}
    contents = {
        "levels.csv": to_csv(Table(Level, [_with_notes(view, store, row, allowed) for row in levels])),
        "closing.csv": _compositions(
            view, (((name, day), _closing(view, store, name, day, published[name], notes)) for name in indices)
        ),
        "opening.csv": _compositions(
            view, (((name, each), opening_of(view, name, each)) for name, each in tomorrow.items())
        ),
        "actions.csv": to_csv(Table(ComingAction, list(_actions(view, store, going_on, day, notes)))),
        "proforma.csv": _compositions(view, _proforma(view, going_on, day, notes), "after_close"),
    }
    since = _last_delivered(view, list(published), day)
    concerns = concerning(view.facts, client, day) if client else lambda *_: True
    news = _news(view, since, day)
    if notices := notices_for(view, news, concerns):
        contents["notices.txt"] = notices_file(notices)
    head, replaces = view.head(), _replaces(view, news, since, day, concerns)
    hashes = {name: sha256(content).hexdigest() for name, content in contents.items()}
    manifest = {"date": str(day), "head": head.hash, "seq": head.seq, "edition": EDITION, "files": hashes}
    manifest |= {"replaces": replaces, "notes": notes} | ({"client": client} if client else {})
    contents["manifest.json"] = json.dumps(manifest, indent=2).encode() + b"\n"
    return contents, Delivery("", day, head, hashes, len(replaces), (*view.warnings, *notes))


def _series_of(view: View, client: str, day: date) -> Set[str]:
    require_client(view.facts, client)
    if not (names := series_of(view.facts, client, day)):
        raise Refused(
            f"{client} may have no series on {day}; `indexledger log --type client` says when", code="no_result"
        )
    return names


def _with_notes(view: View, store: Store, row: Level, allowed: Set[str]) -> Level:
    known = row.index in view.facts.series
    notes = level_notes(view.market, store, row.index, row.date, allowed.__contains__) if known else ()
    return evolve(row, notes=tuple(dict.fromkeys((*row.notes, *notes))))


def _left_out(view: View, store: Store, unpublished: Set[str], day: date) -> Iterator[str]:
    for name, status in sorted(store.statuses.items()):
        if name in unpublished and (status.first_day or LATEST) <= day and view.market.calendar(name).is_open(day):
            if not status.ended:
                yield f"{name} is not published for this day"
            elif status.last_day and status.last_day < day <= status.last_day + LONGEST_CLOSURE:
                yield f"{name} ended after the close of {status.last_day}"


def _compositions(view: View, found: Iterable[tuple[tuple[str, date], Valued]], dated: str = "date") -> bytes:
    indices, days, every = list[str](), list[date](), []
    for (index, day), valued in found:
        indices += [index] * len(valued.valuation.securities)
        days += [day] * len(valued.valuation.securities)
        every.append(valued)
    columns = position_columns(view, every)
    return csv_bytes(["index", dated, *columns], [indices, days, *columns.values()])


def _closing(view: View, store: Store, index: str, day: date, level: float, notes: list[str]) -> Valued:
    """The closing composition, with the divisor that gives the published level, even after a `forward`."""
    valued, calculated = closing_of(view, index, day), store.history(index, day).between(day, day)
    as_published = rounded(calculated.level, level.decimals) if isinstance(level, ToDecimals) else calculated.level
    if not (differs(calculated.level, np.array([level])) & (as_published != level))[0]:
        return valued
    notes.append(
        f"{index} stands as published before a correction, so closing.csv has the divisor that gives that level"
    )
    return valued._replace(divisor=float(calculated.divisor[0] * calculated.level[0] / level))


def _actions(view: View, store: Store, indices: list[str], day: date, notes: list[str]) -> Iterator[ComingAction]:
    """The adjustments and dividends of the next three months, and the bids that are pending."""
    facts = view.facts
    ahead = Ahead(view.market, day, day + _AHEAD)
    pending = [fact for fact in facts.all(Merger) if fact.event.is_pending]
    for index in indices:
        judgements = {fact.id for fact in facts.about(Judgement, index)}
        try:
            for each in coming(view.market, store, index, day + DAY, ahead.last_night(view.price_index(index), store)):
                made, points = each.adjustment, None if math.isnan(each.points or 0) else each.points
                figures = made.shares_before, made.shares_after, made.price_before, made.price_after
                yield ComingAction(
                    each.day,
                    index,
                    made.security or None,
                    made.kind,
                    made.summary + "; by judgement" * (not judgements.isdisjoint(made.entries)),
                    *figures,
                    each.old_divisor,
                    each.divisor,
                    points,
                    made.entries,
                )
        except Incalculable as problem:
            notes.append(f"the coming actions of {index} are not all listed: {problem}")
        for id_, _, bid in pending:
            if bid.security in store.checkpoints([index], day)[index].composition:
                yield ComingAction(None, index, bid.security, bid.TYPE, f"pending: {terms(bid)}", *_NO_FIGURES, (id_,))


def _proforma(view: View, indices: list[str], day: date, notes: list[str]) -> Iterator[tuple[tuple[str, date], Valued]]:
    """Each recorded review that is still to come, as it will take effect if prices move only by their actions."""
    holdings = Holdings(view.market)
    for id_, _, review in sorted(view.facts.between(Review, day, subjects=indices), key=lambda fact: fact.event.index):
        valuer = view.market.pricing(view.price_index(review.index)).valuer
        try:
            held, night = holdings.reviewed(review), valuer.prices.calendar.after(review.after_close)
            if not np.isfinite((valuation := valuer.ahead(held, day, night)).values).all():
                raise valuer.complain(held, day, {})
            yield ((review.index, review.after_close), Valued(valuation, valuer.prices.calendar.before(night), None))
        except Incalculable as problem:
            notes.append(f"{id_} is not in proforma.csv: {problem}")


def _last_delivered(view: View, published: list[str], day: date) -> dict[str, int]:
    """Maps each series that was ever settled to the entry of the close before the one that published this day.

    A series without a level of the day, as it has ended or is no longer the client's, takes the entry of another.
    """
    if not (settled := {name for fact in view.facts.all(Settlement) for name in fact.event.series}):
        return {}
    closed: dict[str, dict[date, int]] = {name: {} for name in (published[0], *settled.intersection(published))}
    batches = view.facts.source.select(Publication.TYPE, day - LONGEST_CLOSURE, day, None)
    for each in versions(batches, "level", closed, day - LONGEST_CLOSURE, day):
        closed[each.name].setdefault(each.day, each.seq)
    since = {name: max((seq for seq in seqs.values() if seq < seqs[day]), default=0) for name, seqs in closed.items()}
    return {name: since.get(name, since[published[0]]) for name in settled}


def _news(view: View, since: Mapping[str, int], day: date) -> list[Fact[Settlement]]:
    """The settlements that earlier deliveries cannot have told of, and those of the day itself."""
    return [
        fact
        for fact in view.facts.all(Settlement)
        if fact.event.first <= day
        if fact.event.last >= day or fact.seq > min((since[name] for name in fact.event.series), default=fact.seq)
    ]


def _replaces(
    view: View, news: list[Fact[Settlement]], since: Mapping[str, int], day: date, concerns: Callable[[str, date], bool]
) -> list[dict[str, object]]:
    """The day's own restated levels, and earlier ones restated since the close before."""
    first = min([day, *(fact.event.first for fact in news)])
    return [
        {"date": str(new.day), "index": new.name, "published": old.value, "seq": old.seq}
        | {"restated": None if new.value == WITHDRAWN else new.value, "restated_by": new.seq}
        for new, old in view.market.published.restatements(since, first, day)
        if (new.day == day or new.seq > since[new.name]) and concerns(new.name, new.day)
    ]
