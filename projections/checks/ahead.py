"""What the coming days will need, and the ledger does not have."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np
from indexledger.ledger.checks.findings import Finding, Gravity
from indexledger.ledger.events.checks import CheckPolicy
from indexledger.ledger.events.derived import DerivedIndex
from indexledger.ledger.events.indices import ConstituentChange, PriceIndex, Review
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.exchange_rates import EURO, FORWARD
from indexledger.ledger.values.calendars import DAY, HOW_TO_EXTEND, LATEST, LONGEST_CLOSURE, day_of
from indexledger.ledger.values.errors import Incalculable, some
from indexledger.ledger.values.notes import FRESH_FOR, Note, Remark
from indexledger.ledger.values.numbers import Ints
from indexledger.projections.checks.due import DueLevels
from indexledger.projections.replay.roots import periods_from

_CALENDAR_NOTICE = 60 * DAY


def needs(due: DueLevels, policy: CheckPolicy) -> Iterator[Finding]:
    facts, store = due.market.facts, due.store
    statuses = {name: store.statuses[name] for name in due.histories}
    last_days = {name: status.last_day for name, status in statuses.items() if status.last_day and not status.ended}
    found: dict[tuple[str, date, str, str], list[str]] = defaultdict(list)
    for calendar in {due.market.calendar(name) for name in last_days}:
        if calendar.last - _CALENDAR_NOTICE < due.through:
            yield Finding("calendar ends", calendar.last, calendar.name, calendar.extent, HOW_TO_EXTEND, Gravity.AHEAD)
    # One that is held up already has its own finding.
    current = {
        name: due.market.calendar(name).on_or_before(min(day, due.through))
        for name, day in last_days.items()
        if (statuses[name].first_day or LATEST) <= due.through
        and not len(due.market.calendar(name).between(day + DAY, due.through))
    }
    store.checkpoints([name for name in current if isinstance(facts.series[name].event, PriceIndex)], due.through)
    own_nights = _with_own_nights(facts, due.through, policy)
    for name, day in current.items():
        days = due.market.calendar(name).between(day + DAY, day + 120 * DAY)[: policy.days_ahead]
        terms = facts.series[name].event
        if len(days) and isinstance(terms, PriceIndex):
            wants = _of_price_index(due, name, days, name in own_nights)
        elif len(days) and isinstance(terms, DerivedIndex):
            wants = _of_derived(due.market, facts.parameters_on(name, day_of(days[-1])), day, day_of(days[0]))
        else:
            continue
        for want in wants:
            found[want].append(name)
    for (kind, day, what, remedy), names in found.items():
        yield Finding(kind, day, some(names, 4), f"{some(names, 4)}, for {day}: {what}", remedy, Gravity.AHEAD)


def _with_own_nights(facts: Facts, since: date, policy: CheckPolicy) -> set[str]:
    period = since - LONGEST_CLOSURE, since + 2 * policy.days_ahead * DAY + LONGEST_CLOSURE
    return {fact.event.subject for cls in (Review, ConstituentChange) for fact in facts.between(cls, *period)}


def _of_price_index(due: DueLevels, name: str, days: Ints, own_nights: bool) -> Iterator[tuple[str, date, str, str]]:
    """What a price index will lack. It is replayed at the last known prices, if anything is to happen to it."""
    facts, pricing, first = due.market.facts, due.pricing(name), day_of(days[0])
    held = due.store.checkpoints([name], due.through)[name].composition
    notes, reached = list[Note](), first - DAY
    if own_nights or any(pricing.prices.schedule.touching(held, reached, day_of(days[-1]) + DAY)):
        try:
            for _, passed, income in periods_from(due.market, due.store, name, first, day_of(days[-1])):
                notes, reached = [*notes, *income.notes], day_of(passed[-1])
        except Incalculable as problem:
            yield "needed ahead", pricing.prices.calendar.after(reached), str(problem), "record it before then"
    else:
        notes += pricing.dividends.notes(days, held)
    taken = {facts.series[built].event.traits.dividends for built in facts.with_dependants(name) if notes}
    for note in notes:
        if (note.remark is Remark.NO_NET and "net" in taken) or (note.remark is Remark.NO_GROSS and any(taken)):
            yield (
                "needed ahead",
                note.day,
                f"its return indices lack something for {note.text}",
                "record it before then",
            )


def _of_derived(
    market: Market, terms: DerivedIndex, close: date, tomorrow: date
) -> Iterator[tuple[str, date, str, str]]:
    """What a derived series will lack tomorrow: this close's interest rate, or a month end's forward fixing."""
    calendar, days = market.calendar(terms.index), np.array([close.toordinal()])
    fresh = calendar.back(days, FRESH_FOR)[0]
    for name in dict.fromkeys(name for name in (terms.interest, terms.cost) if isinstance(name, str)):
        rates, dated = market.interest.last_known(name.upper(), days)
        if np.isnan(rates[0]) or dated[0] < fresh:
            yield "needed ahead", tomorrow, f"it has no recent {name} rate", "import it with `import rates`"
    if terms.hedge_currency and tomorrow.month != close.month:
        own = market.facts.currency_of(terms.index)
        try:
            used = market.rates.fixings(own, terms.hedge_currency, FORWARD, close)
            lacking = [each.name for each in used if each.dated.toordinal() < fresh]
        except Incalculable:
            lacking = [terms.hedge_currency if own == EURO else f"{terms.hedge_currency} against {own}"]
        for name in lacking:
            what = f"it has no forward fixing of {name} for the month's end"
            yield "needed ahead", tomorrow, what, "import it with `import fx --fixing forward`"
