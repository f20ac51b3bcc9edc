"""All the checks on the next close, most serious first."""

from datetime import date

from indexledger.ledger.checks.findings import Finding, thresholds
from indexledger.ledger.checks.parents import outside_their_universe
from indexledger.ledger.checks.reviews import ReviewChecks
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.events.selection import Family
from indexledger.ledger.values.calendars import DAY
from indexledger.projections.checks.ahead import needs
from indexledger.projections.checks.due import DueLevels
from indexledger.projections.checks.missing import lacking, open_differences
from indexledger.projections.checks.moves import odd_closes, odd_exits, odd_levels, odd_rates
from indexledger.projections.checks.trades import of_the_trades
from indexledger.projections.checks.vendors import disputed


def findings_about(due: DueLevels) -> list[Finding]:
    policy, store = thresholds(due.market.facts), due.store
    found = [*open_differences(due), *lacking(due), *of_the_trades(due), *disputed(due)]
    found += (finding for check in (odd_closes, odd_rates, odd_exits) for finding in check(due, policy))
    found += [*odd_levels(due, policy, found), *needs(due, policy)]
    firsts = {
        name: history.first_day if history else due.through + DAY
        for name, history in due.histories.items()
        if isinstance(due.market.facts.series[name].event, PriceIndex) and not store.statuses[name].ended
    }
    found += ReviewChecks(due.market).before_publishing(firsts, due.through)
    found += outside_their_universe(due.market, _members(due))
    # A review has no size in points, and can be wrong by more than any close.
    found.sort(
        key=lambda finding: (
            finding.gravity,
            not finding.kind.startswith("review"),
            -finding.share,
            finding.day,
            finding.subject,
        )
    )
    largest: dict[str, Finding] = {}
    for finding in found:  # indices under different books may each raise the same one
        largest.setdefault(finding.id, finding)
    return list(largest.values())


def _members(due: DueLevels) -> dict[str, tuple[date, frozenset[str]]]:
    """The last close that is due, and the members then, of each index whose family has a universe."""
    drawn = {name for fact in due.market.facts.all(Family) if fact.event.universe for name in fact.event.indices}
    days = {name: history.last_day for name, history in due.price_indices.items() if name in drawn}
    return {name: (day, due.store.checkpoints([name], day)[name].composition.members) for name, day in days.items()}
