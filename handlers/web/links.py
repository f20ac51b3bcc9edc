"""Addresses, and text in which every id, security and index leads to its page."""

import re
from collections.abc import Iterable, Iterator
from copy import copy
from datetime import date
from typing import Any, Self
from urllib.parse import quote, urlencode

from indexledger.handlers.reading.view import View
from indexledger.handlers.reports.rendering import IDS, Text
from indexledger.handlers.results.audit import PublishedLevel
from indexledger.handlers.results.corrections import Difference, Revised
from indexledger.handlers.results.levels import DivisorChange, Level, SeriesSummary
from indexledger.handlers.results.reference import SecurityStep
from indexledger.handlers.results.reviews import Candidate, ReviewRecord
from indexledger.handlers.web.commands import as_label, page_for
from indexledger.projections.stored.history import Status
from markupsafe import Markup

# A clause such as AEX 6.2 is matched, so that it is not taken for the index.
_PIECE = re.compile(
    r"`(?P<command>[^`]+)`|(?<![\w-])--(?P<option>[a-z][a-z-]*)|\b(?:AEX|ESG|LOW|CALC|LEV) \d+\.\d[\d.]*"
    r"|\b[Ee]ntry (?P<seq>\d{1,15})\b(?!,\d)|(?P<word>\w(?:[\w.#:/@-]*\w)?)"
)
_PLAIN = re.compile(r"[a-z_-]+|[\d.:/-]+")  # a word or a number in a sentence is seldom meant as a code
_OF_A_DAY = (Level, DivisorChange, SeriesSummary, PublishedLevel, Difference, Revised, SecurityStep)
_SERIES = ("index", "underlying", "index_before")
_AS_TYPED = ("reason", "source", "terms")


def address(*path: object, **query: object) -> str:
    """A parameter's name may end in an underscore, as in `from_`. Blank ones are left out."""
    given = {name.rstrip("_"): value for name, value in query.items() if value not in (None, "")}
    return f"/{'/'.join(quote(str(part), safe='') for part in path)}?{urlencode(given, doseq=True)}".rstrip("?")


class Links(Text):
    """The links of one page. Those of an earlier state keep to it, and the others follow the ledger."""

    def __init__(self, view: View | None = None, *, writes: bool = False) -> None:
        self._view, self._writes = view, writes
        self.known_at = view.seq if view and view.seq < view.register.head() else None
        self._is_id: dict[str, bool] = {}
        self._statuses: dict[str, Status] = {}
        self.book = ""

    def __call__(self, *path: object, **query: object) -> str:
        return address(*path, **({"known_at": self.known_at} | query))

    def file(self, name: str, /, **query: object) -> str:
        """A download of what the page shows, whatever is recorded before it is fetched."""
        return address("api", name, **({"known_at": self._view and self._view.seq} | query))

    def under(self, rulebook: str, on: object) -> Self:
        """Links for a review, whose clauses lead to its book."""
        links = copy(self)
        links.book = self("rulebook", name=rulebook, on=on)
        return links

    def expect(self, texts: Iterable[str]) -> None:
        words = {word for text in texts for word in (text, *text.split("; "), *_words(text))}
        if self._view and (new := [word for word in words - self._is_id.keys() if word.isprintable()]):
            seqs = self._view.register.seqs_of([word for word in new if len(word) <= 200])
            self._is_id |= {word: word in seqs and seqs[word] <= self._view.seq for word in new}

    def to(self, name: str, first: str = "") -> str | None:
        """The page of a security, a series or an entry's id. `first` is the kind that wins if several have the name."""
        if not self._view:  # the live page reads nothing from the ledger
            return self(first, name=name) if first == "index" else None
        if name not in self._is_id:
            self.expect([name])
        pages = {
            "security": name in self._view.facts.securities and {"name": name},
            "index": name in self._view.facts.series and {"name": name},
            "event": self._is_id.get(name) and {"id": name},
        }
        return next((self(page, **query) for page in (first, *pages) if (query := pages.get(page))), None)

    def day(self, index: str, day: date) -> str | None:
        """The page of a day, if the series has a calculated level on it."""
        if not self._view or index not in self._view.facts.series:
            return None
        if index not in self._statuses:
            self._statuses[index] = self._view.store([index]).statuses[index]
        first, last, *_ = self._statuses[index]
        has_level = first and last and first <= day <= last and self._view.market.calendar(index).is_open(day)
        return self("day", day, index=index) if has_level else None

    def name(self, name: str, first: str = "") -> Markup:
        return _anchor(super().prose(name), self.to(name, first))

    def prose(self, text: object, *, ours: bool = True) -> Markup:
        """A sentence with its links. In one that is `ours`, commands and options become pages and labels."""
        whole, plain, parts, end = str(text), super().prose, list[Markup](), 0
        self.expect([whole])
        for piece in _PIECE.finditer(whole):
            parts += plain(whole[end : piece.start()]), self._piece(piece, ours)
            end = piece.end()
        return Markup().join([*parts, plain(whole[end:])])

    def _piece(self, piece: re.Match[str], ours: bool) -> Markup:
        text = super().prose(piece[0])
        if piece["word"] and not _PLAIN.fullmatch(piece["word"]):
            return _anchor(text, self.to(piece["word"]))
        if piece["seq"] and self._view and 0 < int(piece["seq"]) <= self._view.seq:
            return _anchor(text, self("entry", int(piece["seq"])))
        if piece["option"] and ours:
            return Markup("“{}”").format(as_label(piece["option"]))
        if piece["command"] and ours:
            if page := page_for(piece["command"], writes=self._writes and self.known_at is None):
                return _anchor(super().prose(page.label), self(*page.path, **page.query))
            return Markup("<code>{}</code>").format(super().prose(piece["command"]))
        return text

    def cell(self, row: Any, column: str, value: object, text: str, index: str | None) -> Markup:
        if target := self._target(row, column, value, getattr(row, "index", index)):
            return _anchor(super().prose(text), target)
        if not isinstance(value, str):
            return super().prose(text)
        return self.prose(text, ours=column not in _AS_TYPED or isinstance(row, Candidate))

    def _target(self, row: Any, column: str, value: Any, index: str | None) -> str | None:
        if column in ("seq", "until", "drawn_from"):
            return self("entry", value) if value and self._view and value <= self._view.seq else None
        if column in (*IDS, "causes"):
            return self.to(value, "event")
        if column in _SERIES or (column == "security" and getattr(row, "step", "") == "underlying"):
            return self.to(value, "index")
        if column in ("security", "joiners", "subject", "name"):
            return self.to(value) if self._view else self("search", q=value)
        if column == "month" and isinstance(row, ReviewRecord) and row.family:
            return self("review", family=row.family, month=value, drawn_from=row.drawn_from)
        if column == "clause" and self.book:
            return f"{self.book}#{'screens' if row.rank is None else 'count'}"
        if column == "rulebook" and self._view and self._view.facts.declares("rulebook", name := value.split()[0]):
            return self("rulebook", name=name)
        if column in ("date", "level") and isinstance(row, _OF_A_DAY) and index and row.date:
            return self.day(index, row.date)
        return self("corrections") if column == "differs_from" else None


def _words(text: str) -> Iterator[str]:
    return (word for piece in _PIECE.finditer(text) if (word := piece["word"]) and not _PLAIN.fullmatch(word))


def _anchor(text: Markup, target: str | None) -> Markup:
    return Markup('<a href="{}">{}</a>').format(target, text) if target else text
