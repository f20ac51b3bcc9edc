"""Validates the events of one write, against the facts as that write leaves them."""

from collections.abc import Sequence, Set
from contextlib import suppress

from indexledger.ledger.index.market import Market
from indexledger.ledger.validation import unusual_quotes, unusual_terms
from indexledger.ledger.validation.consistency import Consistency
from indexledger.ledger.validation.duplicates import Duplicates
from indexledger.ledger.validation.hedges import hedges_without_exposure
from indexledger.ledger.validation.idle import idle_entries
from indexledger.ledger.validation.joiners import of_joiners
from indexledger.ledger.validation.submissions import Submission, Validation
from indexledger.ledger.values.errors import Incalculable, capped


def validate(market: Market, submissions: Sequence[Submission], spoiled: Set[str] = frozenset()) -> Validation:
    """The faults and warnings.

    `spoiled` names what faulty events would have declared, so that one fault gives one message.
    """
    changes = [each.change for each in submissions]
    consistency, duplicates = Consistency(market, submissions, spoiled), Duplicates(market, submissions)
    faults = list(consistency.faults())
    with suppress(Incalculable):  # it rests on something faulty, which has its own message
        faults += duplicates.faults()
    if faults := [*faults, *consistency.dependants()]:
        return Validation(faults)
    warnings = [
        *unusual_quotes.of_splits(market, changes),
        *unusual_terms.of_events(market, changes),
        *capped(of_joiners(market, changes)),
        *capped(hedges_without_exposure(market, changes)),
        *capped(idle_entries(market, changes)),
    ]
    return Validation(warnings=[*consistency.warnings, *duplicates.warnings, *warnings])
