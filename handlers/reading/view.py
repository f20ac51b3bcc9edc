"""A consistent, read-only view of a ledger, now or as it was known at an earlier entry."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, date, datetime, time
from functools import cached_property

from indexledger.handlers.results.journal import Head
from indexledger.ledger.events.fields import quoted
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.events.market import Publication
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.journal.clock import is_ahead
from indexledger.ledger.journal.database import Database
from indexledger.ledger.journal.entry import GENESIS
from indexledger.ledger.journal.schema import settings
from indexledger.ledger.source import Change
from indexledger.ledger.values.calendars import DAY, EARLIEST
from indexledger.ledger.values.errors import Refused, nearest, refusing_what_cannot_be_calculated
from indexledger.projections.derived.inherited import first_inherited
from indexledger.projections.replay.progress import Progress, silent
from indexledger.projections.stored import tables
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.store import Store, scratch_store
from indexledger.projections.stored.truncation import require_whole
from sqlalchemy import Connection

KnownAt = int | str | date | None


class View:
    """The ledger at one entry. With a `scratch` store, it replays what is asked for and ignores stored results."""

    def __init__(self, register: Register, seq: int, scratch: Store | None = None, progress: Progress = silent) -> None:
        self.register, self.seq, self.progress = register, seq, progress
        self.facts = Facts(register.at(seq))
        self.warnings: list[str] = []
        self.replays = scratch is not None
        self._store = scratch or Store(register.connection, checked=bool(register.check))

    def using(self, scratch: Store | None) -> "View":
        view = View(self.register, self.seq, scratch, self.progress)
        view.warnings = self.warnings
        return view

    def checked(self) -> "View":
        """The same view, which refuses to answer from damaged projections."""
        if self.register.check:
            return self
        scratch = self._store if self.replays else None
        view = View(Register(self.register.connection, checked=True), self.seq, scratch, self.progress)
        view.warnings = self.warnings
        return view

    @cached_property
    def market(self) -> Market:
        return Market(self.facts)

    @cached_property
    def next_day(self) -> date | None:
        """The day after the last on which any close stands."""
        last = self.market.closes.last_day
        return last and last + DAY

    def store(self, names: Collection[str], *, published: bool = False) -> Store:
        """The results of these series and, if asked, how they stand against what is published."""
        if not self.replays:
            return self._store
        from indexledger.projections.replay.projector import Projector
        from indexledger.projections.stored.standings import update_standings

        wanted = {terms.index for name in names for terms in self.facts.lineage(name)} - self._store.statuses.keys()
        Projector(self.market, self._store, self.progress).run(dict.fromkeys(wanted, EARLIEST), only=wanted)
        if published:
            publications = self.facts.source.select(Publication.TYPE, None, None, None)
            changes = [Change(fact.id, None, fact.event) for fact in publications]
            update_standings(self.market.published, self._store, dict.fromkeys(self._store.statuses, EARLIEST), changes)
        return self._store

    def head(self) -> Head:
        entry = self.register.entries([self.seq]).get(self.seq)
        return Head(self.seq, entry.hash, entry.recorded_at) if entry else Head(0, GENESIS, None)

    def named(self, names: Collection[str]) -> list[str]:
        """Checks that these series exist, and returns each once. With no names, it returns all."""
        if unknown := [name for name in names if not self.facts.definition(name)]:
            then = f" at entry {self.seq}" if self.replays else ""
            then += (
                "; --known-at is the time of recording, and nothing was recorded by then"
                if then and not self.seq
                else ""
            )
            raise UnknownName(
                *(f"there is no index {name}{then}{nearest(name, self.facts.series)}" for name in unknown)
            )
        return list(dict.fromkeys(names) or self.facts.series)

    def price_index(self, name: str) -> PriceIndex:
        """The price index that a series is, or rests on."""
        self.named([name])
        root = self.facts.root(name)
        if not isinstance(root, PriceIndex):
            raise Refused(
                f"{root.index} is an external index, so the ledger knows no holdings or divisor for {name}",
                code="no_result",
            )
        return root

    def require_level(self, name: str, day: date) -> Store:
        """The store, once it is known to hold a series' close of a day. Refuses with the reason otherwise."""
        store = self.store(self.named([name]))
        status, calendar = store.statuses[name], self.market.calendar(name)
        if status.first_day is None or status.last_day is None:
            raise Refused(
                f"{name} has no levels: {status.stopped or 'there are no closes for it yet'}", code="no_result"
            )
        if day < status.first_day:
            inherited = (first_inherited(self.market, name) or status.first_day) <= day
            why = f"it begins on {status.first_day}{', and its earlier levels are inherited' * inherited}"
            raise Refused(f"{name} has no {'calculated ' * inherited}level on {day}: {why}", code="no_result")
        if day > status.last_day:
            why = f": {status.stopped}" if status.stopped else ", the last day with closes"
            raise Refused(f"{name} has no level on {day}; it stops at {status.last_day}{why}", code="no_result")
        if not calendar.is_open(day):
            raise Refused(
                f"{name} has no level on {day}, when {calendar.name} was closed; "
                f"the trading day before is {calendar.before(day)}",
                code="no_result",
            )
        return store


class UnknownName(Refused):
    """The ledger knows no such index, security or entry."""

    CODE = "unknown_name"


@contextmanager
def viewing(
    database: Database, known_at: KnownAt = None, progress: Progress = silent, *, checked: bool = False
) -> Iterator[View]:
    """A view of the ledger. One that is `checked` refuses to answer from damaged projections."""
    if known_at is not None and not str(known_at).strip().isdigit():
        database.await_writer()  # who may have stamped entries with an earlier instant, and not yet committed them
    with database.reading() as connection, ExitStack() as stack:
        warnings = []
        if not is_current(connection, database.name):
            from indexledger.projections.replay.rebuild import rebuilt_copy

            connection = stack.enter_context(rebuilt_copy(connection, progress)).register.connection
            warnings.append(
                "the stored projections are out of date, so the journal was replayed; `indexledger rebuild` renews them"
            )
        register = Register(connection, checked=checked)
        head = register.head()
        seq = head if known_at is None else resolve_known_at(register, head, known_at)
        view = View(register, seq, None if known_at is None else stack.enter_context(scratch_store()), progress)
        view.warnings += [*warnings, *_stamped_ahead(register, seq, head)]
        with refusing_what_cannot_be_calculated():
            yield view


def _stamped_ahead(register: Register, seq: int, head: int) -> Iterator[str]:
    if seq < head and is_ahead(register.entry_at(seq + 1).recorded_at):
        yield (
            f"the entries after {seq} are stamped later than this machine's clock, so no instant up to now includes "
            "them; to include them, give --known-at an entry's number"
        )


def is_current(connection: Connection, name: str) -> bool:
    """Whether the stored projections are this version's. Refuses them if they are not this journal's."""
    ours = settings(connection, name).get("projections") == tables.VERSION
    return require_whole(connection) and ours and connection.dialect.has_table(connection, tables.register.name)


def resolve_known_at(register: Register, head: int, known_at: int | str | date, option: str = "--known-at") -> int:
    """The `seq` that an entry's number or an instant means. A time is UTC by default, and a date is its end."""
    text = str(known_at).strip()
    if text.isascii() and text.isdigit() and len(text) < 19:
        if int(text) > head:
            raise Refused(f"{option}: there is no entry {text}; the journal ends at {head}", code="unknown_name")
        return int(text)
    try:
        moment = (
            datetime.combine(date.fromisoformat(text), time.max) if len(text) <= 10 else datetime.fromisoformat(text)
        )
        return register.seq_at(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
    except (ValueError, OverflowError):
        raise Refused(
            f"{option}: {quoted(text)} is neither an entry's seq nor a time such as 2024-03-27T18:00Z"
        ) from None
