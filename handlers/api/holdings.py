"""Recording a composition from a fund's or a provider's file."""

from indexledger.handlers.api.base import AS_WRITTEN, Base, Frame, Location
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.reading.periods import Day, one_day
from indexledger.handlers.results.writes import Receipt


class ImportingHoldings(Base):
    def import_holdings(
        self,
        file: Location | Frame,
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
