"""Publishes levels. Half a price file must never be published by accident."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime

from indexledger.handlers.commands.publications import confirmation_wanted, publications, record_published
from indexledger.handlers.commands.writer import Writer
from indexledger.handlers.results.writes import Receipt
from indexledger.ledger.checks.reviews import ReviewChecks
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.errors import Refused, capped, counted, some
from indexledger.ledger.values.notes import Remark
from indexledger.ledger.values.numbers import show
from indexledger.projections.derived.paths import Phase
from indexledger.projections.replay.intraday import Intraday
from indexledger.projections.stored.history import History
from indexledger.projections.stored.standings import differs


def close(writer: Writer, through: date, indices: Sequence[str], allow_stale: bool) -> Receipt:
    view, store = writer.view, writer.store
    if allow_stale and not writer.request.reason:
        raise Refused("--allow-stale needs --reason")
    names = sorted({built for name in view.named(indices) for built in view.facts.with_dependants(name)})
    if differing := [name for name in names if name in store.standings and store.standings[name].differs_from]:
        raise Refused(
            f"published levels of {some(differing)} differ from the calculated ones; "
            "settle that with `indexledger rerun` first"
        )
    since = {
        name: store.standings[name].published_through + DAY if name in store.standings else EARLIEST for name in names
    }
    by_day = defaultdict(list)
    for name, day in since.items():
        by_day[day].append(name)
    for day, group in by_day.items():
        store.load(group, day)
    due = {name: store.history(name, since[name]).between(since[name], through) for name in names}

    doubts, unconfirmed = _doubts(writer, due, through)
    if unconfirmed or (doubts and not allow_stale):
        advice = (
            []
            if allow_stale or not doubts
            else ["import what is missing, name the indices to close, or give --allow-stale and --reason"]
        )
        raise Refused(*unconfirmed, *([] if allow_stale else doubts), *advice)
    writer.warnings += capped(iter(doubts))
    writer.warnings += [
        f"{name}, {note.day}: {note.text}"
        for name, history in due.items()
        for note in history.notes
        if note.remark in (Remark.BEYOND_THRESHOLD, Remark.NOT_SUSPENDED)
    ]
    writer.warnings += capped(_never_opened(writer, due))
    firsts = {
        name: history.first_day for name, history in due.items() if history and view.facts.about(PriceIndex, name)
    }
    last = max((due[name].last_day for name in firsts), default=through)
    writer.warnings += capped(map(str, ReviewChecks(view.market).before_publishing(firsts, last)))
    figures = {
        name: (history.days, history.level, history.divisor, history.level) for name, history in due.items() if history
    }
    record_published(writer, list(publications(figures)))
    count = sum(map(len, due.values()))
    through = max((history.last_day for history in due.values() if history), default=through)
    if count and through > datetime.now(UTC).date() + DAY:
        writer.warnings.append(f"{through} is in the future")
    return writer.finish(
        f"{counted(count, 'level')} of {counted(len(figures), 'series', 'series')} published through {through}"
    )


def _doubts(writer: Writer, due: Mapping[str, History], through: date) -> tuple[list[str], list[str]]:
    """What is missing or stale, and the suspended closes that no one has confirmed."""
    facts, store = writer.view.facts, writer.store
    doubts: dict[tuple[date, str], dict[str, None]] = defaultdict(dict)
    unconfirmed: dict[str, None] = {}
    for name, history in due.items():
        status, calendar = store.statuses[name], writer.view.market.calendar(name)
        based = facts.base_date(name) or LATEST
        if not status.ended and based <= through and (status.last_day or EARLIEST) < calendar.on_or_before(through):
            gap = calendar.after(status.last_day) if status.last_day else through
            doubts[gap, f"no level: {status.stopped or 'there are no closes from this day on'}"][name] = None
        # What a series rests on may not be closing with it.
        below = [terms.index for terms in facts.lineage(name) if terms.index not in due and history]
        inherited = {each: store.history(each, history.first_day).between(history.first_day, through) for each in below}
        for whose, note in (
            (whose, note) for whose, each in ({name: history} | inherited).items() for note in each.notes
        ):
            if note.remark in (Remark.STALE, Remark.OLD_FIXING):
                doubts[note.day, note.text][name] = None
            elif note.remark is Remark.UNCONFIRMED:
                unconfirmed[confirmation_wanted(whose, note.day)] = None
    return [f"{some(names, 4)}, {day}: {text}" for (day, text), names in sorted(doubts.items())], list(unconfirmed)


def _never_opened(writer: Writer, due: Mapping[str, History]) -> Iterator[str]:
    """AEX 3.2 closes such a day at its last pre-opening level, but the daily level always comes from the closes."""
    market = writer.view.market
    replay = Intraday(market, writer.store)
    for name, history in due.items():
        if history and isinstance(market.facts.series[name].event, PriceIndex):
            for day in market.ticks.days(history.first_day, history.last_day):
                closed, path = history.between(day, day), replay.path(name, day)
                if (
                    closed
                    and path
                    and path.phases[-1] == Phase.PRE_OPENING
                    and differs(path.levels[-1:], closed.level)[0]
                ):
                    yield (
                        f"{name} never opened on {day}, so AEX 3.2 closes it at {show(path.levels[-1])}, "
                        "but the imported "
                        f"closes give {show(closed.level[0])}; import the missing ticks, "
                        "or correct the closes to the last ones"
                    )
