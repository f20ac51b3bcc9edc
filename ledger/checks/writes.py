"""Every check on the events of one write, against the facts as that write leaves them."""

from collections.abc import Sequence, Set
from contextlib import suppress

from indexledger.ledger.checks import unusual_quotes, unusual_terms
from indexledger.ledger.checks.consistency import Consistency
from indexledger.ledger.checks.duplicates import Duplicates
from indexledger.ledger.checks.joiners import of_joiners
from indexledger.ledger.checks.submissions import Findings, Submission
from indexledger.ledger.index.market import Market
from indexledger.ledger.values.errors import Incalculable, capped


def check_events(market: Market, submissions: Sequence[Submission], spoiled: Set[str] = frozenset()) -> Findings:
    """`spoiled` names what faulty events would have declared, so that one fault does not cause many."""
    changes = [each.change for each in submissions]
    consistency, duplicates = Consistency(market, submissions, spoiled), Duplicates(market, submissions)
    faults = list(consistency.faults())
    with suppress(Incalculable):  # it rests on something faulty, which has its own message
        faults += duplicates.faults()
    if faults := [*faults, *consistency.dependants()]:
        return Findings(faults)
    doubts = [
        *unusual_quotes.of_splits(market, changes),
        *unusual_terms.of_events(market, changes),
        *capped(of_joiners(market, changes)),
    ]
    return Findings(warnings=[*consistency.warnings, *duplicates.warnings, *doubts])
