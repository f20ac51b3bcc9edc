"""Periodic reviews and back-tests."""

from indexledger.handlers.api.base import Base, only_now
from indexledger.handlers.queries.periods import Day, period
from indexledger.handlers.results.reviews import ReviewProposal
from indexledger.handlers.view import KnownAt
from indexledger.ledger.values.errors import Refused


class Reviewing(Base):
    def review(
        self,
        family: str,
        month: str,
        *,
        commit: bool = False,
        reason: str | None = None,
        source: str | None = None,
        known_at: KnownAt = None,
    ) -> ReviewProposal:
        """Selects and weights a family's indices for a month, given as YYYY-MM. `commit` records the outcome."""
        from indexledger.handlers.queries import reviews

        if commit:
            only_now(known_at)
            return self.backtest(family, reviews.review_month(month), month, commit=True, reason=reason, source=source)[
                0
            ]
        with self._viewing(known_at) as view:
            return reviews.review(view, family, month)

    def backtest(
        self,
        family: str,
        start: Day,
        end: Day,
        *,
        commit: bool = False,
        reason: str | None = None,
        source: str | None = None,
    ) -> list[ReviewProposal]:
        """Runs all of a family's reviews from one month to another, each on the outcome of the one before."""
        from indexledger.handlers.commands.reviewing import commit_reviews
        from indexledger.ledger.reviews.timetable import review_months

        first, last = (f"{day}-01" if len(str(day)) == len("YYYY-MM") else day for day in (start, end))
        if not (months := list(review_months(*period(first, last)))):
            raise Refused(f"there is no March, June, September or December from {start} to {end}")
        with self._writing(reason if commit else reason or "back-test", source, dry_run=not commit) as writer:
            return commit_reviews(writer, family, months)
