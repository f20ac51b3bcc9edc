"""Records reviews as they are drawn, one or a range of them."""

from collections.abc import Sequence

from attrs import evolve
from indexledger.handlers.commands.drafting import made_id
from indexledger.handlers.commands.writer import Writer
from indexledger.handlers.queries.reviews import family_named, proposal, recorded_review
from indexledger.handlers.results.reviews import ReviewProposal
from indexledger.ledger.events.corrections import Amend
from indexledger.ledger.events.indices import Review
from indexledger.ledger.events.payloads import to_payload
from indexledger.ledger.journal.entry import Draft
from indexledger.ledger.reviews.drawing import Drawn, draw
from indexledger.ledger.values.errors import Refused, counted


def commit_reviews(writer: Writer, name: str, months: Sequence[str]) -> list[ReviewProposal]:
    """Each is drawn on data dated up to its own dates, and on the compositions that the ones before it leave."""
    family, proposals = family_named(writer.view, name), []
    for done, month in enumerate(months):
        writer.progress("Reviewing", done, len(months))
        drawn = draw(family, month, writer.view.market)
        if drawn.preliminary:
            raise Refused(
                f"the {month} review is preliminary until the closes of {drawn.review.dates.announcement} are imported"
            )
        proposals.append(proposal(writer.view, drawn))
        writer.record([draft for index in drawn.compositions if (draft := _draft(writer, drawn, index))])
    receipt = writer.finish(counted(len(writer.entries), "review"))
    return [evolve(each, receipt=receipt) for each in proposals]


def _draft(writer: Writer, drawn: Drawn, index: str) -> Draft | None:
    view, dates = writer.view, drawn.review.dates
    if dates.effective < drawn.review.prices.calendar.on_or_before(base := drawn.review.terms(index).base_date):
        raise Refused(
            f"the {dates.month} review takes effect on {dates.effective}, before the base date of {index}, {base}"
        )
    review = Review(
        index=index,
        after_close=dates.effective,
        constituents=drawn.compositions[index],
        shares_as_of=dates.announcement,
        drawn_from=view.seq,
    )
    standing = recorded_review(view, drawn, index)
    if standing and (standing.event.constituents, standing.event.shares_as_of) == (
        review.constituents,
        review.shares_as_of,
    ):
        return None
    if standing is None:
        if faults := writer.needs_reason(dates.effective, f"{index} {dates.month}"):
            raise Refused(*faults)
        return Draft(made_id(review), review.stream, review)
    if not writer.request.reason:
        raise Refused(
            f"{index} has another review for {dates.effective}, {standing.id}; give --reason to amend it to this one"
        )
    amendment = Amend(target=standing.id, changes=to_payload(review))
    return Draft(made_id(amendment), review.stream, amendment)
