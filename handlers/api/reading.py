"""Reading levels, holdings and securities."""

from collections.abc import Sequence
from typing import Literal

from indexledger.handlers.api.base import Base
from indexledger.handlers.api.routes import route
from indexledger.handlers.reading import levels
from indexledger.handlers.reading.periods import Day, one_day, optional_day, period
from indexledger.handlers.reading.view import KnownAt
from indexledger.handlers.results.levels import DivisorChange, IntradayLevel, Level, Position, SeriesSummary
from indexledger.handlers.results.periods import Contribution
from indexledger.handlers.results.reference import Listing, SecurityStep
from indexledger.handlers.results.table import Table
from indexledger.ledger.values.errors import Refused
from indexledger.projections.steps import Step

import indexledger  # which loads `Index` only if an annotation is asked for


class Queries(Base):
    @route()
    def series(self, *indices: str, find: str = "", known_at: KnownAt = None) -> Table[SeriesSummary]:
        """Each series' last level, how far it is published, and why it stops. `find` is a part of its name."""
        from indexledger.handlers.reading.overview import summaries

        with self._viewing(known_at) as view:
            return summaries(view, indices, find)

    @route()
    def levels(
        self,
        *indices: str,
        start: Day | None = None,
        end: Day | None = None,
        published: bool = False,
        known_at: KnownAt = None,
    ) -> Table[Level]:
        """The history of these series, or of all, by date and then index."""
        from indexledger.handlers.reading.published import published_levels

        with self._viewing(known_at) as view:
            return (published_levels if published else levels.levels)(view, indices, *period(start, end))

    @route()
    def holdings(
        self, index: str, on: Day | None = None, *, open: bool = False, known_at: KnownAt = None
    ) -> Table[Position]:
        """The composition that a day's close was struck on or, with `open`, that it opens on. That may be tomorrow."""
        from indexledger.handlers.reading.holdings import holdings

        with self._viewing(known_at) as view:
            return holdings(view, index, optional_day(on, "on"), open)

    @route(every_night="all")
    def divisors(
        self,
        index: str,
        *,
        start: Day | None = None,
        end: Day | None = None,
        every_night: bool = False,
        known_at: KnownAt = None,
    ) -> Table[DivisorChange]:
        """Every divisor change. `every_night` adds the adjustments that left the divisor as it was."""
        with self._viewing(known_at) as view:
            return levels.divisors(view, index, *period(start, end), every_night)

    @route()
    def explain(self, index: str, on: Day, *, known_at: KnownAt = None) -> Table[Step]:
        """The arithmetic from the previous close to this one, with entries and clauses."""
        from indexledger.handlers.reading.explaining import explain

        with self._viewing(known_at) as view:
            return explain(view, index, one_day(on, "on"))

    @route()
    def attribution(
        self,
        index: str,
        *,
        start: Day | None = None,
        end: Day | None = None,
        by: Literal["security", "sector", "country"] = "security",
        known_at: KnownAt = None,
    ) -> Table[Contribution]:
        """Who moved the level from the close of `start` to that of `end`. The points add up to its change."""
        from indexledger.handlers.reading.attribution import attribution

        period(start, end)
        with self._viewing(known_at) as view:
            return attribution(view, index, optional_day(start, "--from"), optional_day(end, "--to"), by)

    @route()
    def intraday(
        self, index: str | Sequence[str], on: Day, *, published: bool = False, known_at: KnownAt = None
    ) -> Table[IntradayLevel]:
        """A day's 15-second levels, from its recorded ticks. With `published`, they are as `live` sent them."""
        from indexledger.handlers.reading.intraday import intraday, published_intraday

        if not (names := [index] if isinstance(index, str) else list(index)):
            raise Refused("name at least one index")
        with self._viewing(known_at) as view:
            return (published_intraday if published else intraday)(view, names, one_day(on, "on"))

    @route()
    def securities(self, *, find: str = "", known_at: KnownAt = None) -> Table[Listing]:
        """Every security, with its identifiers. `find` is a part of any that it has had, or of its name."""
        from indexledger.handlers.reading.securities import securities

        with self._viewing(known_at) as view:
            return securities(view, find)

    @route("security")
    def security_history(self, security: str, *, known_at: KnownAt = None) -> Table[SecurityStep]:
        """What has happened to a security in each index."""
        from indexledger.handlers.reading.securities import security_history

        with self._viewing(known_at) as view:
            return security_history(view, security)

    def index(self, name: str, on: Day | None = None, *, known_at: KnownAt = None) -> "indexledger.Index":
        """The aggregate at a close, by default the last, with exact shares. For a derived series, what it rests on."""
        from indexledger.handlers.reading.holdings import aggregate

        with self._viewing(known_at) as view:
            return aggregate(view, name, optional_day(on, "on"))
