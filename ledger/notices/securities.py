"""From terms that name securities by ISIN to the ledger's own events."""

from datetime import date

from indexledger.ledger.events import APPENDABLE
from indexledger.ledger.events.base import Event, terms_of
from indexledger.ledger.events.messages import Terms
from indexledger.ledger.events.parsing import Invalid, parse
from indexledger.ledger.events.reference import SecurityChange
from indexledger.ledger.facts import Facts
from indexledger.ledger.market_data.exchange_rates import major
from indexledger.ledger.market_data.identifiers import Directory
from indexledger.ledger.notices.codes import Contradiction
from indexledger.ledger.values.numbers import from_text, to_text


class Undeclared(Exception):
    """The ledger has no security with an ISIN."""


class Securities:
    def __init__(self, facts: Facts) -> None:
        self._facts, self._directory = facts, Directory.of(facts)
        self._changes: list[Event] = []

    def knows(self, isin: str | None) -> bool:
        return bool(isin and self._directory.candidates(isin))

    def code(self, isin: str, day: date | None) -> str:
        if not self.knows(isin):
            raise Undeclared(f"unknown security {isin}")
        try:
            return self._directory.find(isin, day)
        except ValueError as error:
            raise Contradiction(str(error).partition(";")[0]) from None

    def quoted_in(self, isin: str | None, day: date | None) -> str | None:
        found = self._directory.candidates(isin or "")
        return self._facts.currency(found[0], day or date.max) if len(found) == 1 else None

    def note(self, event: Event) -> None:
        """Takes in an event's new ISIN, which later messages of the same import may use."""
        if isinstance(event, SecurityChange) and event.isin:
            self._changes.append(event)
            self._directory = Directory.of(self._facts, self._changes)

    def event(self, terms: Terms, cautions: list[str]) -> Event:
        terms = dict(terms)
        day = date.fromisoformat(terms.get("ex_date") or terms.get("date") or terms["accepted"])
        terms |= {name: self.code(terms[name], day) for name in ("security", "child", "acquirer") if name in terms}
        security = terms["security"]
        if terms.get("child") == security and "parent_ceases" not in terms:  # its own shares, under another ISIN
            terms["type"] = "bonus_issue"
            del terms["child"]
        if (into := terms.pop("into", None)) and not self.knows(into):
            cautions.append(f"the new shares are {into}; amend fungible if they do not rank with the old")
        elif into and security not in self._directory.candidates(into):
            raise Contradiction(f"the rights are to {self.code(into, day)}, and a rights_issue is of {security} itself")
        if others := [each for each in self._directory.candidates(terms.get("isin", "")) if each != security]:
            cautions.append(f"the new ISIN, {terms['isin']}, is also that of {others[0]}")
        cls = APPENDABLE[terms.pop("type")]
        if "currency" in terms and "currency" not in terms_of(cls):
            terms["price"] = self._in_own_currency(terms["price"], terms.pop("currency"), security, day)
        try:
            return parse(cls, terms)
        except Invalid as invalid:
            raise Contradiction("; ".join(f"{field}: {cause}" for field, cause in invalid.problems)) from None

    def _in_own_currency(self, price: str, currency: str, security: str, day: date) -> str:
        own = self._facts.currency(security, day)
        (stated, stated_units), (wanted, units) = major(currency), major(own)
        if stated != wanted:
            raise Contradiction(f"the price is in {currency}, but {security} is quoted in {own}")
        return to_text(from_text(price) * units / stated_units)
