"""Keeps calculated levels and nights in their tables. Writes are gathered until `flush`."""

import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import orjson
from indexledger.ledger.index.adjustments import Adjustment, Night
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST, quarter_of, quarter_start
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.notes import Note, Remark
from indexledger.projections.stored import tables
from indexledger.projections.stored.history import History, Standing, Status
from indexledger.projections.stored.links import Key, RowLinks
from indexledger.projections.stored.sql import chunks, insert_rows
from sqlalchemy import ColumnElement, Connection, NullPool, Table, create_engine, func, select


class Gathered(NamedTuple):
    """Whole series that were calculated elsewhere, with their rows by the name of the table."""

    statuses: dict[str, Status]
    rows: dict[str, list[tuple[Any, ...]]]


class Store:
    """If it is `checked`, it refuses to give out rows that do not match their checksums."""

    def __init__(self, connection: Connection, *, checked: bool = False) -> None:
        self.connection, self._checked = connection, checked
        self._loaded: dict[str, tuple[int, History]] = {}
        self._checkpoints: dict[str, dict[date, Night]] = defaultdict(dict)
        self._cuts: dict[date, list[str]] = defaultdict(list)
        self._rows: dict[Table, list[tuple[Any, ...]]] = defaultdict(list)

    @cached_property
    def statuses(self) -> dict[str, Status]:
        return {name: Status(*rest) for name, *rest, _, _ in self._series}

    @cached_property
    def _series(self) -> Sequence[Sequence[Any]]:
        return self.connection.execute(select(tables.series)).all()

    @cached_property
    def _level_links(self) -> RowLinks:
        return RowLinks(tables.levels, "levels", {row[0]: row[-2] for row in self._series})

    @cached_property
    def _night_links(self) -> RowLinks:
        return RowLinks(tables.nights, "divisors and holdings", {row[0]: row[-1] for row in self._series})

    def _check(self, links: RowLinks, names: Iterable[str], key: Key) -> None:
        if unchecked := links.unchecked(names, key):
            self._write()
            links.check(self.connection, unchecked, key)

    @cached_property
    def standings(self) -> dict[str, Standing]:
        return {name: Standing(*rest) for name, *rest in self.connection.execute(select(tables.standing))}

    @property
    def published_through(self) -> date | None:
        """The last day that any series is published through."""
        return max((each.published_through for each in self.standings.values()), default=None)

    def due_since(self, name: str) -> date:
        """The first day that a series has yet to publish."""
        return self.standings[name].published_through + DAY if name in self.standings else EARLIEST

    def differing(self, names: Iterable[str], through: date) -> list[str]:
        """Those of the series that have an open difference on or before a day."""
        published = (name for name in names if name in self.standings)
        return [name for name in published if (self.standings[name].differs_from or LATEST) <= through]

    def history(self, name: str, since: date = EARLIEST) -> History:
        """The levels from a day on, and perhaps some before it."""
        if (loaded := self._loaded.get(name)) is None or loaded[0] > quarter_of(since):
            self.load([name], since)
        return self._loaded[name][1]

    def load(self, names: Iterable[str], since: date) -> None:
        """Fetches many histories at once."""
        quarter, row = quarter_of(since), tables.levels.c
        wanted = [name for name in names if name not in self._loaded or self._loaded[name][0] > quarter]
        if not wanted:
            return
        self._write()
        self._check(self._level_links, wanted if self._checked else (), quarter)
        found = defaultdict(list)
        for part in chunks(wanted):
            query = select(row.series, row.width, row.notes, row.numbers).where(
                row.series.in_(part), row.quarter >= quarter
            )
            for name, *columns in self.connection.execute(query.order_by(row.series, row.quarter)):
                found[name].append(columns)
        for name in wanted:
            self._loaded[name] = quarter, _history(found[name])

    def nights(self, name: str, first: date = EARLIEST, last: date = LATEST) -> list[Night]:
        """The nights that lead to the days from `first` to `last`, without their compositions."""
        self._write()
        self._check(self._night_links, [name] if self._checked else (), first)
        row = tables.nights.c
        query = select(row.day, row.old_divisor, row.divisor, row.adjustments).order_by(row.day)
        return [
            _night(*found)
            for found in self.connection.execute(query.where(row.series == name, row.day.between(first, last)))
        ]

    def holders(self, security: str) -> list[str]:
        """The indices that may ever have held a security."""
        self._write()
        row = tables.nights.c
        return sorted(self.connection.scalars(select(row.series).where(_holds(security)).distinct()))

    def nights_holding(self, name: str, security: str) -> Iterator[tuple[Night, bool]]:
        """An index's nights, and whether it held a security after each."""
        row = tables.nights.c
        query = select(_holds(security), row.day, row.old_divisor, row.divisor, row.adjustments, row.composition)
        for mentioned, *columns, composition in self.connection.execute(
            query.where(row.series == name).order_by(row.day)
        ):
            yield _night(*columns), bool(mentioned) and security in orjson.loads(composition)["security"]

    def checkpoints(self, names: Collection[str], day: date) -> dict[str, Night]:
        """For each index, the last night up to a day: its composition and divisor are that day's."""
        if wanted := [name for name in names if day not in self._checkpoints[name]]:
            self._write()
            self._check(self._night_links, wanted if self._checked else (), day)
            index, row, other = tables.series.c.series, tables.nights.c, tables.nights.alias().c
            last = select(func.max(other.day)).where(other.series == index, other.day <= day).scalar_subquery()
            for part in chunks(wanted):
                query = select(tables.nights).where(index.in_(part), row.series == index, row.day == last)
                for name, *columns, _ in self.connection.execute(query):
                    self._checkpoints[name][day] = _night(*columns)
        return {name: night for name in names if (night := self._checkpoints[name].get(day))}

    def replace(self, name: str, start: date, history: History, nights: Sequence[Night], status: Status) -> None:
        """Puts new results in place of all from `start` on."""
        day = start if start > EARLIEST else None
        if not day:
            self._loaded[name] = quarter_of(EARLIEST), history
        else:
            self._check(self._level_links, [name], quarter_of(start))
            kept = self.history(name, start).before(start)
            self._loaded[name] = self._loaded[name][0], kept + history
            history = self._loaded[name][1].between(quarter_start(quarter_of(start)), LATEST)
        if has_nights := bool(day and self._night_links.ends.get(name)):
            self._check(self._night_links, [name], start)
        if name in self.statuses:
            self._cuts[start].append(name)
        self.statuses[name] = status
        width = history.table.shape[1]
        quarters = (
            (name, quarter, width, _notes_text(notes) if notes else None, numbers)
            for quarter, numbers, notes in history.by_quarter()
        )
        self._rows[tables.levels] += self._level_links.linked(name, day and quarter_of(day), quarters)
        night_rows = (_night_row(name, night) for night in nights)
        self._rows[tables.nights] += self._night_links.linked(name, day if has_nights else None, night_rows)
        self._rows[tables.series].append((name, *status, self._level_links.ends[name], self._night_links.ends[name]))
        self._checkpoints[name] = {day: night for day, night in self._checkpoints[name].items() if day < start}

    def take_in(self, gathered: Gathered) -> None:
        self.statuses.update(gathered.statuses)
        for name, rows in gathered.rows.items():
            insert_rows(self.connection, tables.metadata.tables[name], rows)

    def keep_only(self, defined: Collection[str]) -> list[str]:
        """Drops the series that have been cancelled, and says which."""
        cancelled = [name for name in self.statuses if name not in defined]
        for name in cancelled:
            self._drop(name)
        return cancelled

    def _drop(self, name: str) -> None:
        self._cuts[EARLIEST].append(name)
        del self.statuses[name]
        for links in (self._level_links, self._night_links):
            links.linked(name, None, ())

    def set_standings(self, standings: dict[str, Standing]) -> None:
        changed = [name for name, standing in standings.items() if self.standings.get(name) != standing]
        for part in chunks([name for name in changed if name in self.standings]):
            self.connection.execute(tables.standing.delete().where(tables.standing.c.series.in_(part)))
        insert_rows(self.connection, tables.standing, [(name, *standings[name]) for name in changed])
        self.standings.update(standings)

    def flush(self) -> None:
        """Writes what has been gathered, and lets go of what was loaded."""
        self._write()
        self._loaded.clear()
        self._checkpoints.clear()
        self._level_links.forget()
        self._night_links.forget()

    def _write(self) -> None:
        for start, names in self._cuts.items():
            for part in chunks(names):
                for table, *later in (
                    (tables.series,),
                    (tables.levels, tables.levels.c.quarter >= quarter_of(start)),
                    (tables.nights, tables.nights.c.day >= start),
                ):
                    self.connection.execute(table.delete().where(table.c.series.in_(part), *later))
        for table, rows in self._rows.items():
            insert_rows(self.connection, table, rows)
        self._cuts.clear()
        self._rows.clear()


class GatheringStore(Store):
    """A store that gathers rows for another process to write. Its series start from their base."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._series = ()

    def gathered(self) -> Gathered:
        return Gathered(self.statuses, {table.name: rows for table, rows in self._rows.items()})

    def _write(self) -> None:
        """The rows stay gathered."""


@contextmanager
def scratch_connection() -> Iterator[Connection]:
    """A private database that spills to disk if it must, and vanishes afterwards."""
    with create_engine(
        "sqlite://", creator=lambda: sqlite3.connect("", check_same_thread=False), poolclass=NullPool
    ).connect() as connection:
        connection.exec_driver_sql("PRAGMA page_size = 32768")
        yield connection


@contextmanager
def scratch_store(*, checked: bool = False) -> Iterator[Store]:
    """A temporary store, for a replay that leaves the ledger's own projections alone.

    One that goes on from its own rows is quicker if `checked`, as it then reads their checksums many at a time.
    """
    with scratch_connection() as connection:
        tables.metadata.create_all(connection, tables.CALCULATED, checkfirst=False)
        yield Store(connection, checked=checked)


def _json(value: object) -> str:
    return orjson.dumps(value).decode()


def _holds(security: str) -> ColumnElement[bool]:
    """Whether a stored composition may hold a security. It is a quick test, and errs towards yes."""
    return tables.nights.c.composition.contains(_json(security), autoescape=True)


def _history(rows: list[list[Any]]) -> History:
    if not rows:
        return History()
    widths, texts, numbers = zip(*rows, strict=True)
    table = np.frombuffer(b"".join(numbers), "<f8").reshape(-1, widths[0])
    if not any(texts):
        return History(table)
    notes = (note for text in texts if text for note in orjson.loads(text))
    return History(table, tuple(Note(date.fromisoformat(day), Remark(remark), text) for day, remark, text in notes))


def _notes_text(notes: Sequence[Note]) -> str:
    return _json([(note.day.isoformat(), note.remark, note.text) for note in notes])


def _night_row(name: str, night: Night) -> tuple[Any, ...]:
    day, old, divisor, adjustments, held = night
    return name, day, old, divisor, orjson.dumps(adjustments, tuple).decode(), orjson.dumps(held.to_json()).decode()


def _night(day: date, old: float | None, divisor: float, adjustments: str, composition: str | None = None) -> Night:
    made = (Adjustment(kind, code, tuple(ids), *rest) for kind, code, ids, *rest in orjson.loads(adjustments))
    return Night(
        day,
        old,
        divisor,
        tuple(made),
        Composition.from_json(orjson.loads(composition)) if composition else Composition(),
    )
