"""Records reviews as they are drawn, one or a range of them."""

from datetime import date

from attrs import evolve
from indexledger.handlers.results.reviews import ProForma, ReviewChange
from indexledger.handlers.results.table import Table
from indexledger.handlers.reviews.backtests import review_drafts
from indexledger.handlers.reviews.pro_forma import against_record, draw_in_turn
from indexledger.handlers.writing.writer import Writer
from indexledger.ledger.events.corrections import Amend
from indexledger.ledger.journal.entry import Draft
from indexledger.ledger.reviews.drawing import Drawn
from indexledger.ledger.values.errors import Refused, counted


def commit_reviews(writer: Writer, name: str, first: date, last: date) -> list[ProForma]:
    pro_formas = []
    for drawn, pro_forma in draw_in_turn(writer.view, name, first, last):
        drawn_from = writer.view.seq
        if writer.authoriser.needs_approval:
            raise Refused(
                "each review is drawn from the one before, which must be approved first; commit one at a time",
                code="not_authorised",
            )
        drafts = list(review_drafts(writer.view, drawn, drawn_from))
        for draft in drafts:
            _require_reason(writer, draft, drawn)
        writer.record(drafts)
        changes = (evolve(row, recorded=_as_recorded(writer, drawn, row.index)) for row in pro_forma.changes)
        pro_formas.append(evolve(pro_forma, drawn_from=drawn_from, changes=Table(ReviewChange, changes)))
    receipt = writer.finish(counted(len(writer.entries), "review"))
    return [evolve(each, receipt=receipt) for each in pro_formas]


def _as_recorded(writer: Writer, drawn: Drawn, index: str) -> str:
    return "awaits approval" if writer.authoriser.needs_approval else against_record(writer.view, drawn, index)


def _require_reason(writer: Writer, draft: Draft, drawn: Drawn) -> None:
    event, dates = draft.event, drawn.review.dates
    if isinstance(event, Amend) and not writer.request.reason:
        raise Refused(
            f"{event.changes['index']} has another review for {dates.effective}, {event.target}; "
            "give --reason to amend it to this one",
            code="needs_reason",
        )
    if faults := writer.needs_reason(event.day, f"{event.subject} {dates.month}"):
        raise Refused(*faults)
