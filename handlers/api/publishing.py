"""Publishing levels, and correcting them."""

from typing import Literal, get_args

from indexledger.handlers.api.base import Base, only_now
from indexledger.handlers.queries.periods import Day, one_day, period
from indexledger.handlers.results.corrections import Notice, Rerun
from indexledger.handlers.results.levels import Due
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Receipt
from indexledger.handlers.view import KnownAt
from indexledger.ledger.values.errors import Refused

Decision = Literal["restate", "forward", "absorb"]


class Publishing(Base):
    def agenda(self, *, start: Day | None = None, end: Day | None = None, known_at: KnownAt = None) -> Table[Due]:
        """What is due, by default from the day after the last closes."""
        from indexledger.handlers.queries.agenda import agenda

        first, last = period(start, end)
        with self._viewing(known_at) as view:
            return agenda(view, first if start else None, last)

    def close(
        self,
        *indices: str,
        through: Day,
        allow_stale: bool = False,
        dry_run: bool = False,
        reason: str | None = None,
        source: str | None = None,
    ) -> Receipt:
        """Publishes every series up to a day, or only these and what is built on them."""
        from indexledger.handlers.commands.closing import close

        with self._writing(reason, source, dry_run) as writer:
            return close(writer, one_day(through, "through"), indices, allow_stale)

    def rerun(
        self,
        *indices: str,
        decision: Decision | None = None,
        commit: bool = False,
        reason: str | None = None,
        source: str | None = None,
        known_at: KnownAt = None,
    ) -> Rerun:
        """Published against recalculated levels. With `commit`, settles them by `decision` or by the policy."""
        from indexledger.handlers.queries import differences

        if decision not in (None, *get_args(Decision)):
            raise Refused(f"decision: {decision} is not one of {', '.join(get_args(Decision))}")
        if not commit:
            with self._viewing(known_at) as view:
                return differences.rerun(view, differences.decided_cases(view, indices, decision))
        from indexledger.handlers.commands.settling import settle

        only_now(known_at)
        with self._writing(reason, source) as writer:
            return settle(writer, indices, decision)

    def notices(self, *, known_at: KnownAt = None) -> Table[Notice]:
        """Every settlement, with its correction notice."""
        from indexledger.handlers.queries.differences import notices

        with self._viewing(known_at) as view:
            return notices(view)
