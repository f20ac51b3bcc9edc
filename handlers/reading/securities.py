"""Securities, and what has happened to one in each index."""

from collections.abc import Iterator

from indexledger.handlers.reading.journal import security_code
from indexledger.handlers.reading.search import containing, security_names
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.reference import Listing, SecurityStep
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.index.adjustments import Night
from indexledger.ledger.values.calendars import LATEST
from indexledger.projections.explanation import describe


def securities(view: View, find: str = "") -> Table[Listing]:
    """With the identifiers that they have last been given."""
    codes = view.facts.securities.keys()
    found = codes & containing(security_names(view.facts), find) if find else codes
    current = (view.facts.security_on(code, LATEST) for code in sorted(found))
    return Table(
        Listing,
        (Listing(s.security, s.name, s.ticker, s.isin, s.currency, s.country, s.market, s.listed) for s in current),
        view.warnings,
    )


def security_history(view: View, name: str) -> Table[SecurityStep]:
    code = security_code(view, name)
    store = view.store([fact.event.index for fact in view.facts.all(PriceIndex)])
    rows = [row for index in store.holders(code) for row in _steps(code, index, store.nights_holding(index, code))]
    return Table(SecurityStep, sorted(rows, key=lambda row: (row.date, row.index)), view.warnings)


def _steps(code: str, index: str, nights: Iterator[tuple[Night, bool]]) -> Iterator[SecurityStep]:
    was_held = False
    for night, held in nights:
        own = [each for each in night.adjustments if each.security == code]
        moved_itself = any(0 in (each.shares_before, each.shares_after) for each in own)
        for each in night.adjustments:
            if each.security == code:
                yield SecurityStep(night.day, index, each.kind, describe(each), each.entries, each.clause)
            elif each.kind in ("base", "review") and held != was_held and not moved_itself:
                yield SecurityStep(
                    night.day, index, each.kind, "joins" if held else "leaves", each.entries, each.clause
                )
        was_held = held
