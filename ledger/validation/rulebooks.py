"""A rule book, in every version and with every book that extends it, must be one that can be followed."""

from fractions import Fraction

from indexledger.ledger.events.base import Problems
from indexledger.ledger.events.rulebooks import RulebookVersion
from indexledger.ledger.events.selection import CompanyData, Family
from indexledger.ledger.facts import Facts
from indexledger.ledger.reviews.capping import least_cap
from indexledger.ledger.reviews.figures import known_figures, type_of
from indexledger.ledger.reviews.timetable import dates_under, first_of
from indexledger.ledger.rulebooks.builtin import AEX, BUILT_IN
from indexledger.ledger.rulebooks.rulebook import Rulebook
from indexledger.ledger.values.calendars import EARLIEST, Calendar
from indexledger.ledger.values.errors import Incalculable, counted, nearest, some
from indexledger.ledger.values.numbers import percent

_UCITS_FEWEST = 16  # four at 10% and twelve at 5%
_EVERY_KIND_OF_MONTH = [f"{year}-{month:02}" for year in range(2000, 2028) for month in range(1, 13)]


def version_problems(version: RulebookVersion, facts: Facts) -> Problems:
    """What is wrong with a version's own book, and then with each book that inherits from it."""
    found: dict[tuple[str, str], str] = {}
    for name in dict.fromkeys([version.rulebook, *(fact.event.rulebook for fact in facts.all(RulebookVersion))]):
        for day in (EARLIEST, *facts.rulebook_dates):
            try:
                book = facts.rulebook(name, day)
            except Incalculable as problem:
                found |= {("extends", str(problem)): ""} if name == version.rulebook else {}
                continue
            problems = list(_book_problems(book, facts)) if _passes_on(version, book, facts) else []
            for family in (fact.event for fact in facts.all(Family) if fact.event.rulebook == name and version.count):
                problems += [
                    ("count", f"does not suit {family.family}, whose {f} {why}") for f, why in _tiers(family, book)
                ]
            for each in problems:
                found.setdefault(each, "" if name == version.rulebook else f" (in {book.label})")
    yield from ((field, cause + where) for (field, cause), where in found.items())


def _passes_on(version: RulebookVersion, book: Rulebook, facts: Facts) -> bool:
    own = (fact.id for fact in facts.about(RulebookVersion, version.rulebook))
    return book.name == version.rulebook or not set(book.set_by.values()).isdisjoint(own)


def _book_problems(book: Rulebook, facts: Facts) -> Problems:
    for position, screen in enumerate(book.screens, 1):
        yield from figure_problems(f"screens[{position}].figure", screen.figure, facts, numeric=screen.is_bounded)
        choices = (*(screen.among or ()), *screen.not_in)
        if type_of(screen.figure) is bool and not {choice.casefold() for choice in choices} <= {"true", "false"}:
            yield f"screens[{position}]", f"{screen.figure} is true or false"
    for position, group in enumerate(book.group_caps, 1):
        yield from figure_problems(f"group_caps[{position}].by", group.by, facts, numeric=False)
    yield from figure_problems("rank_by", book.rank_by, facts, numeric=True)
    if book.weight_by:
        yield from figure_problems("weight_by", book.weight_by, facts, numeric=True)
    elif book.weighting in ("proportional", "inverse"):
        yield "weight_by", f"is missing; {book.weighting} weighting needs a figure"
    yield from _places(book)
    yield from _timetable(book)


def figure_problems(field: str, name: str, facts: Facts, *, numeric: bool) -> Problems:
    if kind := type_of(name):
        if numeric and kind is not Fraction:
            yield field, f"{name} is not a number; a screen can test it with in or not_in"
        return
    own = {figure for fact in facts.all(CompanyData) for figure in fact.event.figures or ()}
    if name not in own:
        advice = nearest(name, [*known_figures(name), *own]) or f"; the usual ones are {some(known_figures(name), 9)}"
        yield field, f"unknown figure {name}, which no company_data has among its figures{advice}"


def _places(book: Rulebook) -> Problems:
    if len({len(book.count), len(book.buffer)} - {0, 1}) > 1:
        yield "buffer", f"must be one number, or one for each of the {len(book.count)} tiers"
    if book.recap_above is not None and book.recap_above < book.cap:
        yield "recap_above", f"must be at least the cap, {percent(book.cap)}"
    for count, buffer in map(book.places, range(max(len(book.count), len(book.buffer)))):
        if count is None:
            continue
        held = counted(count, "constituent")
        if buffer > count:
            yield "buffer", f"must be at most the count, {count}"
        if count * book.cap < 1:
            yield "cap", f"{percent(book.cap)} cannot be met by {held}; the least that can is {least_cap(count)}"
        if book.ucits and count < _UCITS_FEWEST:
            yield "ucits", f"cannot be met by {held}; the fewest that can are {_UCITS_FEWEST}"


def _timetable(book: Rulebook) -> Problems:
    if not book.weighting:
        return
    lead = book.announcement_lead if book.by_capitalisation else book.weighting_lead
    if lead < book.announcement_lead:
        yield "weighting_lead", f"would set shares after they are announced; give at least {book.announcement_lead}"
        return
    calendar = Calendar()
    for month in (month for month in _EVERY_KIND_OF_MONTH if first_of(month).month in book.months):
        dates = dates_under(book, month, calendar)
        if dates.cut_off > calendar.shift(dates.effective, -lead):
            step = "announcement" if book.by_capitalisation else "weighting date"
            yield "cut_off", f"can fall after the {step}; give an earlier day, or at least {lead} trading days"
            return


def family_problems(family: Family, facts: Facts) -> Problems:
    books = [facts.rulebook(family.rulebook, day) for day in (EARLIEST, *facts.rulebook_dates)]
    yield from dict.fromkeys(problem for book in books for problem in _tiers(family, book))
    if family.rulebook == AEX.name and family.universe:
        yield "universe", "does not apply: the AEX family draws on all companies listed in Amsterdam"
    if family.rulebook in BUILT_IN and not family.universe and not any(book.markets for book in books):
        yield "universe", "is missing; name the parent indices"


def _tiers(family: Family, book: Rulebook) -> Problems:
    count, stated = len(family.indices), max(len(book.count), len(book.buffer))
    if stated > 1 and count not in (stated, stated + 1):
        yield "indices", f"must be {stated}, one for each tier of {book.label}, and may end in one that holds them all"
    elif stated == 1 and family.rulebook == AEX.name and count != 4:
        yield "indices", "must be four: large, mid, small and all-tradable"
    elif stated == 1 and family.rulebook in BUILT_IN.keys() - {AEX.name} and count != 1:
        yield "indices", "must be one index"
    elif count > 1 and book.weighting and not book.count:
        yield "indices", f"must be one index, as {book.label} has no count to divide companies by"
