"""The levels that went out at each mark, calculated again from the journal."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from itertools import groupby

from attrs import Factory, define
from indexledger.ledger.events.market import Mark
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.ticks import seconds
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY, EARLIEST
from indexledger.ledger.values.edition import EDITION
from indexledger.ledger.values.errors import Refused
from indexledger.projections.replay import scope
from indexledger.projections.replay.marks import Bulletin, Bulletins, sent_series
from indexledger.projections.replay.progress import Progress
from indexledger.projections.replay.projector import Projector
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.store import Store
from indexledger.projections.stored.trial import TrialStore

_FIRST_EDITION = 3  # that sent marks


def as_sent(
    register: Register, store: Store, through: int, marks: Sequence[Fact[Mark]], wanted: Collection[int]
) -> Iterator[tuple[Fact[Mark], Bulletin | None]]:
    """Calculates the `wanted` marks of a day again, each from what was known then. `store` is of entry `through`.

    A bulletin is None if today's calculation has no such mark.
    """
    asked = [(fact, series) for fact, series in sent_series(marks) if fact.event.time and fact.seq in wanted]
    asked.sort(key=lambda each: each[0].event.calendars)
    for (_, known, series), run in groupby(asked, lambda each: (each[0].event.calendars, each[0].event.known, each[1])):
        facts = [fact for fact, _ in run]
        day, times = facts[0].event.date, [seconds(fact.event.time) for fact in facts if fact.event.time]
        market, results = _as_known(register, store, known, through, day)
        bulletins = Bulletins(market, results, [name for name in series if name in market.facts.series], day)
        bulletins.add([fact.event for fact in marks if known < fact.seq <= facts[-1].seq])
        found = {each.time: each for each in bulletins.advance(times[-1], times[0])}
        yield from ((fact, found.get(time)) for fact, time in zip(facts, times, strict=True))


@define
class MarkProof:
    """How many marks have held, those whose digest is missed, and those of which an older edition is the cause."""

    held: int = 0
    missed: list[Fact[Mark]] = Factory(list)
    older: list[Fact[Mark]] = Factory(list)


def prove_marks(register: Register, after: int, through: int, progress: Progress) -> MarkProof:
    """Calculates the marks between two entries again, a day at a time, and compares their digests."""
    proof, days = MarkProof(), register.days_of(Mark.TYPE, after, through)
    for done, day in enumerate(days):
        progress("Checking marks", done, len(days))
        own = Register(register.connection, checked=bool(register.check))  # which lets go of the day's trades
        marks, store = Market(Facts(own.at(through))).ticks.marks(day), Store(own.connection, checked=bool(own.check))
        wanted = {fact.seq for fact in marks if fact.seq > after}
        for fact, bulletin in as_sent(own, store, own.head(), marks, wanted):
            if fact.event.edition > EDITION:
                cause = f"entry {fact.seq} is of edition {fact.event.edition} of the calculation"
                raise Refused(f"{cause}; upgrade indexledger to verify it", code="newer_version")
            if bulletin and bulletin.digest == fact.event.digest:
                proof.held += 1
            else:
                (proof.older if _FIRST_EDITION <= fact.event.edition < EDITION else proof.missed).append(fact)
    progress("Checking marks", len(days), len(days))
    return proof


def _as_known(register: Register, store: Store, known: int, through: int, day: date) -> tuple[Market, Store]:
    """The facts at an earlier entry, and their results before a day."""
    market, trial = Market(Facts(register.at(known))), TrialStore(store)
    trial.keep_only(market.facts.series)
    undone = [each.undone() for each in register.changes(known, through, day - DAY).values()]
    starts = {name: first for name, first in scope.starts(undone, market, trial).items() if first <= day}
    # A close of any later day can have brought a series up to the eve.
    ends = ((name, status.last_day or EARLIEST) for name, status in trial.statuses.items())
    short = {name: day for name, last in ends if len(market.calendar(name).between(last + DAY, day - DAY))}
    new = dict.fromkeys(market.facts.series.keys() - trial.statuses.keys(), EARLIEST)
    Projector(market, trial).run(short | starts | new)
    return market, trial
