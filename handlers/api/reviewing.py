"""Periodic reviews and back-tests."""

from datetime import date

from attrs import evolve
from indexledger.handlers.api.base import Base, Location, refuse_known_at
from indexledger.handlers.api.routes import route
from indexledger.handlers.reading.periods import Day, months, optional_day
from indexledger.handlers.reading.view import KnownAt
from indexledger.handlers.results.reviews import Backtest, ProForma, ReviewRecord, Rule
from indexledger.handlers.results.table import Table


class Reviewing(Base):
    @route(part="constituents", summary="A review's constituents and weights")
    @route("review_changes", "changes", "A review's joiners, leavers and turnover")
    @route("review_universe", "universe", "Every company of a review's universe, with its reason")
    def review(
        self,
        family: str,
        month: str,
        *,
        commit: bool = False,
        reason: str | None = None,
        source: str | None = None,
        known_at: KnownAt = None,
    ) -> ProForma:
        """Selects and weights a family's indices for a month, given as YYYY-MM. `commit` records the outcome."""
        from indexledger.handlers.reviews import pro_forma

        if commit:
            refuse_known_at(known_at)
            month = pro_forma.review_month(month)
            return self.backtest(family, month, month, commit=True, reason=reason, source=source)[0]
        with self._viewing(known_at) as view:
            return pro_forma.review(view, family, month)

    def backtest(
        self,
        family: str,
        start: Day,
        end: Day,
        *,
        commit: bool = False,
        reason: str | None = None,
        source: str | None = None,
    ) -> list[ProForma]:
        """Runs all of a family's reviews from one month to another, each on the outcome of the one before."""
        if not commit:
            from indexledger.handlers.reviews.backtests import rehearse

            with self._viewing(None) as view:
                return rehearse(view, family, *months(start, end))[0]
        from indexledger.handlers.reviews.committing import commit_reviews

        with self._writing(reason, source) as writer:
            return commit_reviews(writer, family, *months(start, end))

    def backtest_summary(
        self,
        family: str,
        start: Day,
        end: Day,
        *,
        benchmark: str | None = None,
        page: Location | None = None,
        commit: bool = False,
        reason: str | None = None,
        source: str | None = None,
    ) -> Backtest:
        """A back-test with its return, risk, turnover and weights. `page` is an HTML file to write, with charts."""
        from indexledger.handlers.reviews.backtests import rehearse, summarised

        with self._vouching(None) if page else self._viewing(None) as view:
            view.named([benchmark] if benchmark else [])
            found = summarised(view, *rehearse(view, family, *months(start, end)), benchmark)
        if page:
            from indexledger.handlers.reports.report import backtest_report
            from indexledger.handlers.results.output.files import write

            write(page, backtest_report(found).encode())
        if commit:  # last, so that a refusal above leaves nothing recorded
            committed = self.backtest(family, start, end, commit=True, reason=reason, source=source)
            return evolve(found, reviews=tuple(committed))
        return found

    @route()
    def recorded_reviews(self, *, last: int | None = None, known_at: KnownAt = None) -> Table[ReviewRecord]:
        """The reviews that are recorded, newest first."""
        from indexledger.handlers.reviews.pro_forma import recorded

        with self._viewing(known_at) as view:
            return recorded(view, last)

    @route()
    def rulebook(
        self, name: str, *, on: Day | None = None, since: Day | None = None, known_at: KnownAt = None
    ) -> Table[Rule]:
        """A rule book as in force on a day, by default the next to be closed. With `since`, only what has changed."""
        from indexledger.handlers.reviews.rulebooks import rules

        with self._viewing(known_at) as view:
            # A book is in force on any date at all, even one that no calendar covers.
            days = (day if type(day) is date else optional_day(day, n) for day, n in ((on, "on"), (since, "since")))
            return rules(view, name, *days)

    def rulebook_file(self, name: str, new_name: str, *, on: Day | None = None, known_at: KnownAt = None) -> str:
        """A rule book as an event file that defines a new one, to edit and append."""
        from indexledger.handlers.reviews.rulebooks import event_file

        with self._viewing(known_at) as view:
            return event_file(view, name, new_name, optional_day(on, "on"))
