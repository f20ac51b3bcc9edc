"""Recording events and market data."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import time
from typing import Any, Literal

from indexledger.handlers.api.base import AS_WRITTEN, Base, DataKind, File, Frame, Rows
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.reading.periods import Day, one_day, optional_time
from indexledger.handlers.results.messages import MessageReceipt
from indexledger.handlers.results.writes import Receipt
from indexledger.ledger.events.base import Event

Events = File | Rows | Event | Mapping[str, Any] | Sequence[Event | Mapping[str, Any]] | Frame


Fixing = Literal["closing", "reference", "forward"]


class Recording(Base):
    def append(
        self,
        *events: Events,
        reason: str | None = None,
        source: str | None = None,
        dry_run: bool = False,
        options: ReadOptions = AS_WRITTEN,
    ) -> Receipt:
        """Records events from files, mappings, data frames or the classes of `indexledger.events`."""
        from indexledger.handlers.files.events.event_files import EventFiles
        from indexledger.handlers.writing.appending import append
        from indexledger.handlers.writing.typed_events import as_given

        files = EventFiles(options)
        files.add(as_given(events))
        with self._writing(reason, source, dry_run) as writer:
            return append(writer, files)

    def import_data(
        self,
        kind: DataKind,
        *files: File | Rows | Frame,
        only: str | None = None,
        fixing: Fixing = "closing",
        invert: bool | None = None,
        base: str | None = None,
        vendor: str | None = None,
        skip_unknown: bool = False,
        replace: bool = False,
        reason: str | None = None,
        source: str | None = None,
        dry_run: bool = False,
        options: ReadOptions = AS_WRITTEN,
    ) -> Receipt:
        """Records market data. `only` names the security, currency, rate or index that the files are of.

        Closes, exchange rates and levels may be a `vendor`'s. Without one, they are the operator's own.
        """
        from indexledger.handlers.imports.datasets import dataset
        from indexledger.handlers.imports.importing import import_files, read_all
        from indexledger.handlers.imports.naming import Selection

        data = dataset(kind, fixing, invert, base).of_vendor(vendor)
        read, faults = read_all(files, data, options, self._progress)
        with self._writing(reason, source, dry_run) as writer:
            return import_files(writer, data, read, faults, Selection(only, skip_unknown), replace)

    def import_prices(self, *files: File | Rows | Frame, security: str | None = None, **how: Any) -> Receipt:
        """`date,security,close[,volume,turnover]`. Takes the keywords of `import_data`."""
        return self.import_data("prices", *files, only=security, **how)

    def import_fx(self, *files: File | Rows | Frame, fixing: Fixing = "closing", **how: Any) -> Receipt:
        """`date,currency,rate[,base]`, in units per `base`, by default the euro. `invert` turns them over."""
        return self.import_data("fx", *files, fixing=fixing, **how)

    def import_rates(self, *files: File | Rows | Frame, **how: Any) -> Receipt:
        """`date,name,rate`, in percent."""
        return self.import_data("rates", *files, **how)

    def import_levels(self, *files: File | Rows | Frame, index: str | None = None, **how: Any) -> Receipt:
        """`date,index,level` of external indices, or the history that a series inherits."""
        return self.import_data("levels", *files, only=index, **how)

    def import_ticks(self, *files: File | Rows | Frame, **how: Any) -> Receipt:
        """`time,security,price`, in the exchange's time."""
        return self.import_data("ticks", *files, **how)

    def withdraw(
        self,
        kind: DataKind,
        name: str,
        on: Day,
        *,
        reason: str | None,
        at: time | str | None = None,
        fixing: Fixing = "closing",
        vendor: str | None = None,
        source: str | None = None,
        dry_run: bool = False,
    ) -> Receipt:
        """Takes back one imported value, such as a cancelled price, or the trades `at` one instant."""
        from indexledger.handlers.imports.datasets import dataset
        from indexledger.handlers.imports.withdrawing import withdraw

        day = one_day(on, "on")
        with self._writing(reason, source, dry_run) as writer:
            return withdraw(writer, dataset(kind, fixing).of_vendor(vendor), name, day, optional_time(at, day))

    def import_holdings(
        self,
        file: File | Rows | Frame,
        index: str,
        after_close: Day,
        *,
        shares_as_of: Day | None = None,
        skip_unknown: bool = False,
        reason: str | None = None,
        source: str | None = None,
        dry_run: bool = False,
        options: ReadOptions = AS_WRITTEN,
    ) -> Receipt:
        """Records a composition file as a review. The receipt's warnings list the rows that were left out."""
        from indexledger.handlers.files.market_data.compositions import read_composition
        from indexledger.handlers.imports.compositions import import_holdings

        effective = one_day(after_close, "after_close")
        stated = None if shares_as_of is None else one_day(shares_as_of, "shares_as_of")
        composition = read_composition(file, options)
        with self._writing(reason, source, dry_run) as writer:
            return import_holdings(writer, composition, index, effective, stated, skip_unknown)

    def import_messages(
        self,
        *files: File | Iterable[File],
        skip_unknown: bool = False,
        reason: str | None = None,
        source: str | None = None,
        dry_run: bool = False,
        encoding: str | None = None,
    ) -> MessageReceipt:
        """Records, amends and cancels actions as MT564, seev.031 and seev.039 messages say.

        The receipt's `outcomes` has a line for each message. An incomplete or unconfirmed notice records no action.
        A damaged or contradictory message refuses the whole import, and so does a complete one about an
        undeclared security, unless `skip_unknown` is set.
        """
        from indexledger.handlers.messages.importing import import_messages
        from indexledger.handlers.messages.reading import read_messages

        received = read_messages(files, encoding, self._progress)
        with self._writing(reason, source, dry_run) as writer:
            return import_messages(writer, received, skip_unknown)
