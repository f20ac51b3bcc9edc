"""Finds series and securities by any part of what they are called."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping

from indexledger.ledger.events.reference import Security, SecurityChange
from indexledger.ledger.facts import Facts

Names = Mapping[str, Iterable[str | None]]
"""Maps a code to all else that its owner is or was called."""


def series_names(facts: Facts) -> Names:
    return {code: (fact.event.name, fact.event.isin) for code, fact in facts.series.items()}


def security_names(facts: Facts) -> Names:
    names = defaultdict[str, list[str | None]](list)
    listings: list[Security | SecurityChange] = [*facts.securities.values()]
    for each in listings + [fact.event for fact in facts.all(SecurityChange)]:
        names[each.security] += each.name, each.ticker, each.isin
    return names


def folded(text: str) -> str:
    """Text without capitals, accents or extra spaces."""
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return " ".join("".join(letters).casefold().split())


def containing(names: Names, text: str) -> set[str]:
    wanted = folded(text)
    return {code for code, others in names.items() if any(wanted in folded(each) for each in (code, *others) if each)}


def called(names: Names, text: str) -> set[str]:
    """The codes that some text is, or else is the whole name of."""
    if text.strip() in names:
        return {text.strip()}
    wanted = folded(text)
    return {code for code, others in names.items() if any(wanted == folded(each) for each in (code, *others) if each)}
