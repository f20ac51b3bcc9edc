"""Puts together a message that came in pages."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import groupby
from operator import attrgetter

from attrs import evolve
from indexledger.handlers.messages.message import Message, Option, only
from indexledger.ledger.values.errors import Fault, Refused, some

_SAID_ONCE = "official", "code", "isin", "intermediate", "rights", "percent_sought", "name"


def sets_of(pages: Sequence[Message], place: str) -> list[list[Message]]:
    """One notice's pages, as each message's in order. If it has several messages, their times or their order tell."""
    pages = [each for at, each in enumerate(pages) if each not in pages[:at]]
    by_time = [list(group) for _, group in groupby(sorted(pages, key=attrgetter("prepared")), attrgetter("prepared"))]
    for sets in ([list(pages)], by_time, list(_by_arrival(pages))):
        if all(map(_is_whole, sets := [sorted(each, key=attrgetter("page")) for each in sets])):
            return sets
    had = some(f"{each.page}{' (the last)' * each.last_page}" for each in pages)
    cause = f"is one page of several, and the import has only {had}; import all of a message's pages together"
    raise Refused(Fault(cause, place, code="missing_data"))


def _by_arrival(pages: Sequence[Message]) -> Iterator[list[Message]]:
    starts = [at for at, each in enumerate(pages) if each.page == 1 or not at]
    return (list(pages[start:end]) for start, end in zip(starts, [*starts[1:], len(pages)], strict=True))


def _is_whole(pages: Sequence[Message]) -> bool:
    return [(each.page, each.last_page) for each in pages] == [(n, n == len(pages)) for n in range(1, len(pages) + 1)]


def assembled(pages: Sequence[Message], place: str) -> Message:
    """The whole message, under its first page's number. An option that goes on over a page has the legs of both."""
    options: dict[tuple[str, str], list[Option]] = {}
    for option in (option for page in pages for option in page.options):
        options.setdefault((option.number, option.kind), []).append(option)
    repeated = [number for (number, _), parts in options.items() if len(set(parts)) < len(parts)]
    dates = {name: [each.dates[name] for each in pages if name in each.dates] for page in pages for name in page.dates}
    said = {name: only(filter(None, map(attrgetter(name), pages)), place, name) for name in _SAID_ONCE}
    statuses = (each.unsettled for each in pages if each is pages[0] or each.unsettled != "not stated")
    return evolve(
        pages[0],
        **{name: value for name, value in said.items() if value},
        last_page=True,
        unsettled=next(filter(None, statuses), ""),
        dates={name: only(days, place, name) for name, days in dates.items()},
        indicators={
            name: tuple(dict.fromkeys(code for each in pages for code in each.indicators[name]))
            for name in pages[0].indicators
        },
        general=reduce(_joined, dict.fromkeys(each.general for each in pages)),
        options=tuple(reduce(_joined, dict.fromkeys(parts)) for parts in options.values()),
        cautions=(
            *(caution for each in pages for caution in each.cautions),
            *(f"option {number} stands on several pages, and counts once" for number in repeated),
        ),
    )


def _joined(one: Option, other: Option) -> Option:
    lists = {
        name: getattr(one, name) + getattr(other, name)
        for name in ("movements", "payments", "gross", "paid", "received")
    }
    rest = {
        name: getattr(one, name) or getattr(other, name)
        for name in ("default", "currency", "cash_for_fractions", "limit")
    }
    return evolve(one, **lists, **rest)
