"""All the checks on the next close, most serious first."""

from indexledger.ledger.checks.doubts import Doubt, thresholds
from indexledger.ledger.checks.reviews import ReviewChecks
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.values.calendars import DAY
from indexledger.projections.checks.ahead import needs
from indexledger.projections.checks.due import DueLevels
from indexledger.projections.checks.missing import lacking, never_opened, open_differences
from indexledger.projections.checks.moves import odd_closes, odd_exits, odd_levels, odd_rates


def doubts_about(due: DueLevels) -> list[Doubt]:
    policy, store = thresholds(due.market.facts), due.store
    found = [*open_differences(due), *lacking(due), *never_opened(due)]
    found += (doubt for check in (odd_closes, odd_rates, odd_exits) for doubt in check(due, policy))
    found += [*odd_levels(due, policy, found), *needs(due, policy)]
    firsts = {
        name: history.first_day if history else due.through + DAY
        for name, history in due.histories.items()
        if isinstance(due.market.facts.series[name].event, PriceIndex) and not store.statuses[name].ended
    }
    found += ReviewChecks(due.market).before_publishing(firsts, due.through)
    # A review has no size in points, and can be wrong by more than any close.
    found.sort(
        key=lambda doubt: (doubt.gravity, not doubt.kind.startswith("review"), -doubt.share, doubt.day, doubt.subject)
    )
    largest: dict[str, Doubt] = {}
    for doubt in found:  # indices under different books may each raise the same one
        largest.setdefault(doubt.id, doubt)
    return list(largest.values())
