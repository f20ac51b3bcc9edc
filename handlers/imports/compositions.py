"""Turns a composition file into a review, and says which of its rows are no constituents."""

import re
from collections import Counter
from datetime import date
from fractions import Fraction
from typing import Any

from attrs import evolve
from indexledger.handlers.files.events.event_files import EventFiles
from indexledger.handlers.files.events.given import Given
from indexledger.handlers.files.market_data.compositions import CompositionFile, Line
from indexledger.handlers.files.market_data.markets import countries_of, country_named, markets_named
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.files.tables.amounts import CURRENCIES, currencies_of
from indexledger.handlers.files.tables.headings import words
from indexledger.handlers.imports.datasets import dataset
from indexledger.handlers.imports.naming import Naming, Selection
from indexledger.handlers.imports.weights import against_weights
from indexledger.handlers.results.writes import Receipt
from indexledger.handlers.writing.appending import append
from indexledger.handlers.writing.writer import Writer
from indexledger.ledger.events.fields import ISIN_FORM
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.exchange_rates import major
from indexledger.ledger.market_data.identifiers import CODE, TICKER, Ambiguous
from indexledger.ledger.values.errors import Fault, Refused, some
from indexledger.ledger.values.numbers import to_text

_NO_SHARES = re.compile(
    r"(?i)cash|money market|futur|forward|\bfx\b|currency|deriva|swap|option|\bbonds?\b|fixed income|collateral|"
    r"liquid|geldmarkt|barmittel"
)
_CASH = re.compile(
    r"(?i)(?<![a-z])(cash|liquidit(y|és|ät|eiten)|barmittel|other (net )?assets|net (current|other) assets|margin)"
    r"(?![a-z])|^(us dollars?|u\.s\. dollars?|euros?|pound sterling|swiss francs?|japanese yen)$"
)
_TOTAL = re.compile(
    r"(?i)((grand|sub|portfolio|fund|index)[- ]?)?(totals?|totaal|summe|gesamt|sum)"
    r"( (holdings|equit(y|ies)|portfolio|fund|index|weights?|investments|(net )?assets|général))?:?"
)
_FACTORS = "free_float", "capping"
UNKNOWN = "unknown security"
_SAME_WITHIN = Fraction(1, 20)  # leaves room for a fund's cash


def import_holdings(
    writer: Writer, file: CompositionFile, index: str, after_close: date, shares_as_of: date | None, skip_unknown: bool
) -> Receipt:
    day, named = shares_as_of or after_close, {line.index for line in file.lines} - {""}
    sorter = Sorter(writer.view.market, file, day, skip_unknown)
    for line in file.lines:
        if index in named and line.index not in (index, ""):
            sorter.left_out.append((line, f"of {line.index}"))
        else:
            sorter.take(line)
    name = file.table.sheet.name
    if faults := [*file.table.faults, *sorter.faults]:
        raise Refused(*faults)
    if not sorter.taken:
        raise Refused(Fault("holds no constituents that the ledger knows", name))
    writer.warnings += [f"left out {line.place}, {line.label}: {why}" for line, why in sorter.left_out]
    writer.warnings += [*file.table.warnings, *sorter.warnings]
    writer.warnings += against_weights(writer.view.market, file, sorter.taken, min(file.as_of or day, day))
    if len(named) > 1 and index not in named:
        writer.warnings.append(f"{name} holds {some(sorted(named))}, and all of them are taken as {index}")
    for factor in (factor for factor in _FACTORS if factor in file.reading.columns):
        if blank := [code for code, line in sorter.taken.items() if factor not in line.terms]:
            writer.warnings.append(
                f"{name}: {file.reading.columns[factor]} is blank for {some(blank)}, and is taken as 1"
            )
    if file.as_of and not shares_as_of and file.as_of != after_close:
        advice = f"; if it is as of {file.as_of}, give --shares-as-of" if file.as_of < after_close else ""
        writer.warnings.append(f"{name} is dated {file.as_of}, and is taken as of the close of {after_close}{advice}")
    read = file.reading.columns
    if "index" in read.get("shares", "").casefold() and any(map(_has_factor, sorter.taken.values())):
        writer.warnings.append(
            f"{name}: {read['shares']} is multiplied by the free float and capping beside it; "
            "if it has those in it already, take their columns out"
        )
    total = sorter.total
    if file.amount == "weight" and not (_is_near(total, Fraction(1)) or _is_near(total, Fraction(100))):
        writer.warnings.append(
            f"{name}: the weights taken add up to {float(total):.6g}, so constituents may be missing; "
            "they are scaled to make the whole index"
        )
    fields = file.amount, *_FACTORS
    constituents = [
        {"security": f"{CODE}:{code}"} | {field: to_text(line.terms[field]) for field in fields if field in line.terms}
        for code, line in sorter.taken.items()
    ]
    terms: dict[str, Any] = {"type": "review", "index": index, "after_close": after_close, "constituents": constituents}
    terms |= {"shares_as_of": shares_as_of} if shares_as_of else {}
    skipped = Counter(file.reading.skipped) + Counter(why for _, why in sorter.left_out)
    reading = evolve(file.reading, rows_taken=len(constituents), skipped=dict(skipped))
    return append(writer, EventFiles(ReadOptions(), [Given(name, terms, file.file)], readings=[reading]))


def _has_factor(line: Line) -> bool:
    return any(line.terms.get(factor, 1) != 1 for factor in _FACTORS)


def _is_near(amount: Fraction, whole: Fraction) -> bool:
    return abs(amount - whole) < whole * _SAME_WITHIN


class Sorter:
    """Sorts rows into constituents, rows that are plainly none, and faults. No share is dropped on a guess."""

    def __init__(self, market: Market, file: CompositionFile, day: date, skip_unknown: bool) -> None:
        self._facts, self._amount, self._day, self._skip_unknown = market.facts, file.amount, day, skip_unknown
        self._naming = Naming(market, dataset("prices"), Selection())
        self.taken: dict[str, Line] = {}
        self.total = Fraction()
        self.left_out: list[tuple[Line, str]] = []
        self.faults: list[Fault] = []
        self.warnings: list[str] = []
        # A fund may give its own currency on every row.
        currencies = {line.listing.get("currency") for line in file.lines} - {None}
        self._own_currencies = len(currencies) > 1 or len(words(file.reading.columns.get("currency", ""))) > 1

    def take(self, line: Line) -> None:
        if _NO_SHARES.search(line.asset_class):
            self.left_out.append((line, line.asset_class.casefold()))
            return
        try:
            code = self._security(line)
        except Ambiguous as error:
            self.faults.append(Fault(str(error), line.place, "security", code="ambiguous"))
        except ValueError as error:
            if why := self._no_security(line) or (self._skip_unknown and UNKNOWN):
                self.left_out.append((line, why))
            else:
                self.faults.append(
                    Fault(f"{error} (--skip-unknown leaves it out)", line.place, "security", code="unknown_name")
                )
        else:
            self._hold(code, line)

    def _hold(self, code: str, line: Line) -> None:
        amount = line.terms.get(self._amount)
        if line.faults:
            self.faults += line.faults
        elif amount is None or amount < 0:
            cause = "is empty" if amount is None else f"must be zero or more, not {to_text(amount)}"
            self.faults.append(Fault(cause, line.place, self._amount))
        elif not amount:
            self.left_out.append((line, f"{self._amount} of zero"))
        elif self.taken.setdefault(code, line) is not line:
            self.faults.append(
                Fault(f"{code} is also in {self.taken[code].place}", line.place, "security", code="duplicate")
            )
        else:
            self.total += amount

    def _security(self, line: Line) -> str:
        errors = []
        isin = next((name for name in line.identifiers.values() if ISIN_FORM.fullmatch(name)), None)
        for kind, name in line.identifiers.items():
            try:
                code = self._find(name, kind)
            except ValueError as error:
                errors.append(error)
                continue
            # Another company may have the same ticker on another market.
            own = self._facts.security_on(code, self._day).isin
            if isin and own not in (None, isin) and name != isin:
                errors.append(ValueError(f"{name} has the ISIN {own} in the ledger, not {isin}"))
            elif not (isin and isin in (name, own)) and (why := self._listed_elsewhere(code, line)):
                errors.append(ValueError(f"{name} {why}, so it may be another company; a column of ISINs settles it"))
            else:
                return code
        ambiguous = (error for error in errors if isinstance(error, Ambiguous))
        raise next(ambiguous, errors[-1] if errors else ValueError(f"{line.label} has no ISIN or ticker"))

    def _listed_elsewhere(self, code: str, line: Line) -> str | None:
        """How a row's market or currency shows that it is not of this security. A mere hint draws a warning."""
        security = self._facts.security_on(code, self._day)
        market, currency, country = (line.listing.get(kind, "") for kind in ("market", "currency", "country"))
        markets = markets_named(market) if security.market else set()
        quoted_in = major(self._facts.currency(code, self._day))[0]
        foreign = currency and quoted_in not in (major(each)[0] for each in currencies_of(currency))
        doubt = None
        if security.market in (market, *markets):
            return None
        if market and security.market:
            doubt = f"is listed on {security.market} in the ledger, not on {market}"
        if foreign and not markets:
            doubt = f"is quoted in {quoted_in} in the ledger, not in {currency}"
        if markets or (foreign and self._own_currencies):
            return doubt
        if not doubt and not currency and country_named(country) not in (None, security.country):
            doubt = f"is of {security.country} in the ledger, not of {country}"
        abroad = set() if security.market else countries_of(markets_named(market))
        if not doubt and abroad and security.country not in abroad:
            doubt = f"is of {security.country} in the ledger, and here on {market}"
        self.warnings += [f"{line.place}: {code} {doubt}; is it the same company?"] * bool(doubt)
        return None

    def _find(self, name: str, kind: str) -> str:
        try:
            return self._naming.find(name, self._day)
        except Ambiguous:
            if kind != "ticker":
                raise
            return self._naming.find(f"{TICKER}:{name}", self._day)

    def _no_security(self, line: Line) -> str | None:
        """What a row is, if its name is not in the ledger and it is plainly no share."""
        names = list(line.identifiers.values())
        if any(map(ISIN_FORM.fullmatch, names)):
            return None
        texts = [text for text in (*names, line.name) if text]
        if texts and all(map(_TOTAL.fullmatch, texts)):
            return "total"
        # Cash goes by no ticker, or by its currency's.
        tickers = [name for name in names if not (_CASH.search(name) or re.fullmatch(CURRENCIES, name))]
        if not tickers and (any(map(_CASH.search, texts)) or (names and len(set(texts)) == 1)):
            return "cash"
        if self._amount not in line.terms and (not names or len(texts) == 1) and not line.faults:
            return "title or note"
        return "total" if not texts and _is_near(line.terms.get(self._amount, Fraction()), self.total) else None
