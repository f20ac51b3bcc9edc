"""Checks each publication against a replay of what was known when it was made."""

from collections.abc import Iterator
from datetime import date
from operator import attrgetter
from typing import Any

import numpy as np
from attrs import Factory, define, evolve
from indexledger.ledger.events.corrections import Settlement
from indexledger.ledger.events.market import WITHDRAWN, Publication
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.precision import Precision
from indexledger.ledger.index.published import Published
from indexledger.ledger.market_data.quotes import versions
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import EARLIEST, LATEST, day_of
from indexledger.ledger.values.edition import EDITION
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.numbers import Flags, Floats, Ints
from indexledger.ledger.values.rounding import rounded
from indexledger.projections.replay import scope
from indexledger.projections.replay.progress import Progress
from indexledger.projections.replay.projector import Projector
from indexledger.projections.replay.scope import Earliest
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.standings import spread, spread_all
from indexledger.projections.stored.store import Store, scratch_store
from indexledger.projections.stored.trial import TrialStore

_AT_A_TIME = 100
_KNOWN_THEN = ", but what was known then"


@define
class Proof:
    """The outcome of proving publications.

    `fault` is the first bad entry, and `older` has what differs only by edition. `restated` has each bad entry that
    has been put right, with its fault and the entry that restated it. `unfounded` has each series and day that has not.
    """

    levels: int = 0
    publications: int = 0
    fault: tuple[int, str] | None = None
    older: dict[str, tuple[int, str]] = Factory(dict)
    restated: tuple[tuple[int, str, int], ...] = ()
    unfounded: frozenset[tuple[str, date]] = frozenset()


def prove(register: Register, progress: Progress) -> Proof:
    """Proves every publication. `register` must be that of a fresh replay.

    Its results serve for each publication that no later entry can reach. For the others, the journal is replayed again,
    stopping at each.
    """
    source = register.at(register.head())
    publications = source.select(Publication.TYPE, None, None, None)
    proof = Proof(fault=_misplaced_edition([*publications, *source.select(Settlement.TYPE, None, None, None)]))
    replayed, fresh, untouched = 0, Store(register.connection), _out_of_reach(register, publications)
    with scratch_store(checked=True) as store:
        for fact in () if proof.fault else publications:
            progress("Checking publications", proof.publications, len(publications))
            trial = evolve(proof, older=dict(proof.older))
            if fact.seq in untouched and _holds(fact, register, fresh, trial) and trial.restated == proof.restated:
                proof = trial
                continue
            # With the publication itself, as a level split is tested on the close that it restates.
            market = Market(Facts(register.at(fact.seq)))
            store.keep_only(market.facts.series)
            changes = register.changes(replayed, fact.seq).values()
            starts = scope.starts(changes, market, store) if replayed else dict.fromkeys(market.facts.series, EARLIEST)
            Projector(market, store).run(starts)
            replayed = fact.seq
            _holds(fact, register, store, proof)
    return proof


def _out_of_reach(register: Register, publications: list[Fact[Publication]]) -> set[int]:
    """The publications whose days no later entry can have changed."""
    facts, through, first, found = Facts(register.at(register.head())), register.head(), LATEST, set()
    series = Earliest()
    for _, seq, publication in reversed(publications):
        changes = list(register.changes(seq, through).values())
        own, securities = scope.reach(changes, facts)
        settled = [change.after.first for change in changes if isinstance(change.after, Settlement)]
        first, through = min([first, *securities.values(), *settled]), seq
        for name, day in own.items():
            series.note(facts.with_dependants(name), day)
        if publication.last_day < min([first, *(series.get(name, LATEST) for name in publication.names)]):
            found.add(seq)
    return found


def prove_since(register: Register, stored: Store, after: int, through: int, progress: Progress) -> Proof:
    """Recalculates each later publication's days, from the stored close before anything that has changed since."""
    changes = register.changes(after, register.head())
    made: dict[int, Fact[Any]] = {
        seq: Fact(change.id, seq, change.after)
        for seq, change in changes.items()
        if isinstance(change.after, Publication | Settlement) and seq <= through
    }
    publications, proof = (
        [f for f in made.values() if isinstance(f.event, Publication)],
        Proof(fault=_misplaced_edition([*made.values()])),
    )
    for fact in () if proof.fault else publications:
        progress("Checking publications", proof.publications, len(publications))
        market, trial = Market(Facts(register.at(fact.seq))), TrialStore(stored)
        trial.keep_only(market.facts.series)
        since = [each.undone() for seq, each in changes.items() if seq > fact.seq]
        starts = Earliest(scope.starts(since, market, trial))
        starts.note({terms.index for name in fact.event.names for terms in market.facts.lineage(name)}, fact.event.day)
        Projector(market, trial).run(starts)
        if not _holds(fact, register, trial, proof):
            break
    return proof


def _holds(fact: Fact[Publication], register: Register, store: Store, proof: Proof) -> bool:
    """Adds one publication to the proof, and says whether it holds."""
    holds = True
    for name, days, what, by_edition in _unfounded(fact.event, Published(Facts(register.at(fact.seq - 1))), store):
        if by_edition:
            proof.older.setdefault(name, (fact.seq, what))
        elif by := _restated_by(register, fact.seq, name, days):
            proof.restated += ((fact.seq, what, by),)
        else:
            proof.fault, holds = proof.fault or (fact.seq, what), False
            proof.unfounded |= {(name, day) for day in days}
    proof.levels += int((fact.event.values[0] > WITHDRAWN).sum())
    proof.publications += 1
    return holds


def _restated_by(register: Register, seq: int, name: str, days: list[date]) -> int | None:
    """The entry by which all these days of a series had been published again. It is proved in its turn."""
    batches = register.at(register.head()).select(Publication.TYPE, days[0], days[-1], None)
    again: dict[date, int] = {}
    for each in versions((fact for fact in batches if fact.seq > seq), "level", {name}, days[0], days[-1]):
        again.setdefault(each.day, each.seq)
    return max(again[day] for day in days) if again.keys() >= set(days) else None


def _misplaced_edition(facts: list[Fact[Publication | Settlement]]) -> tuple[int, str] | None:
    highest = 1
    for _, seq, event in sorted(facts, key=attrgetter("seq")):
        if event.edition < highest:
            return seq, f"claims edition {event.edition} of the calculation, after an entry of edition {highest}"
        if event.edition > EDITION:
            raise Refused(
                f"entry {seq} is of edition {event.edition} of the calculation; upgrade indexledger to verify it",
                code="newer_version",
            )
        highest = event.edition
    return None


def _not_as_calculated(
    publication: Publication, days: Ints, earlier: Floats, precision: Precision, store: Store
) -> Iterator[int]:
    """The columns of a publication that are not simply first publications of what a replay gives."""
    every_day, first, last = np.arange(days[0], days[-1] + 1), publication.day, publication.last_day
    for start in range(0, len(publication.names), _AT_A_TIME):
        part = slice(start, start + _AT_A_TIME)
        histories = [store.history(name, first).between(first, last) for name in publication.names[part]]
        due = {
            each: spread_all(histories, every_day, attrgetter(each))[days - days[0]] for each in ("level", "divisor")
        }
        recorded = dict(zip(publication.fields, publication.values[:, :, part], strict=True))
        due["basis"] = due["level"]
        decimals = np.full_like(due["level"], np.nan)
        for at, name in enumerate(publication.names[part] if precision else ()):
            decimals[:, at] = precision.decimals(name, days, due["basis"][:, at])
        due["level"], recorded_decimals = rounded(due["basis"], decimals), recorded.get("decimals", decimals * np.nan)
        given = ~np.isnan(recorded["level"])
        plain = np.isnan(earlier[:, part]) & (given != np.isnan(recorded["basis"]))
        plain &= _same(recorded_decimals, np.where(given, decimals, np.nan))
        for field, values in due.items():
            plain &= np.isnan(recorded[field]) | (recorded[field] == values)
        yield from (start + np.flatnonzero(~plain.all(axis=0))).tolist()


def _same(one: Floats, other: Floats) -> Flags:
    return np.asarray((one == other) | (np.isnan(one) & np.isnan(other)))


def _unfounded(
    publication: Publication, earlier: Published, store: Store
) -> Iterator[tuple[str, list[date], str, bool]]:
    """Each series with figures that a replay does not give: their days, and whether an older edition is why."""
    days = np.array([day.toordinal() for day in publication.days])
    every_day, names, older = np.arange(days[0], days[-1] + 1), publication.names, publication.edition < EDITION
    levels = earlier.level.on(days, names)
    store.load(names, publication.day)
    for column in _not_as_calculated(publication, days, levels, earlier.precision, store):
        name = names[column]
        recorded = dict(zip(publication.fields, publication.values[:, :, column], strict=True))
        history = store.history(name, publication.day)
        basis, divisor = (spread(history, every_day, each)[days - days[0]] for each in (history.level, history.divisor))
        if older:  # whatever it calculated, its level must follow from that
            claimed = np.where(recorded["basis"] == WITHDRAWN, np.nan, recorded["basis"])
            level = earlier.moved(name, levels[:, column], earlier.recorded_basis.on(days, [name])[:, 0], claimed)
        else:
            level = earlier.precision.published(name, days, basis)
            if not np.isnan(levels[:, column]).all():  # the calculated level is never unfounded
                level = np.where(recorded["level"] == level, level, earlier.restated(name, days, basis))
        due = {
            "level": level,
            "basis": basis,
            "divisor": divisor,
            "decimals": earlier.precision.decimals(name, days, level),
        }
        wrong = {
            field: ~np.isnan(given) & (given != np.where(np.isnan(due[field]), WITHDRAWN, due[field]))
            for field, given in recorded.items()
        }
        if field := next((field for field in wrong if wrong[field].any()), None):
            at, excused = wrong[field].argmax(), older and field != "level"
            noun = "level" if excused and field == "basis" else field
            given = f"gives {name} a {noun} of {float(recorded[field][at])!r} on {day_of(days[at])}"
            instead = f" under edition {publication.edition}, and edition {EDITION}" if excused else _KNOWN_THEN
            faulty = days[wrong[field] if older else np.any(list(wrong.values()), axis=0)]
            yield name, list(map(day_of, faulty)), f"{given}{instead} gives {float(due[field][at])!r}", excused
