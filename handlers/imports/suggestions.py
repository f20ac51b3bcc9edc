"""The dividends and splits in vendors' price files: where the ledger's differ, and those that it lacks."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from indexledger.handlers.files.market_data.layouts import ACTIONS, YFINANCE
from indexledger.handlers.files.market_data.observations import Observations
from indexledger.handlers.files.market_data.unread import holds_currencies
from indexledger.handlers.files.tables.amounts import currencies_of, currency_in, is_missing, stands_for, unwrapped
from indexledger.handlers.files.tables.headings import names_action
from indexledger.handlers.imports.bars import actions_in
from indexledger.handlers.imports.naming import Named
from indexledger.handlers.results.output.toml import toml_event
from indexledger.ledger.events.actions import BonusIssue, Dividend, RightsIssue, SpecialDividend, SpinOff, Split
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.exchange_rates import REFERENCE, major
from indexledger.ledger.values.calendars import DAY, day_of
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import show

_HEADING = """\
# Dividends and splits found in price files. None is recorded: check each against the issuer's notice, then append.
# Vendors do not tell special dividends from ordinary ones, may give a spin-off or a rights issue as a split,
# and may have divided earlier dividends by later splits.
"""
_ROUNDED, _CONVERTED = 1e-3, 0.02  # how far a vendor's figure may be from the ledger's
_ABOUT = 4 * DAY


class _Found(NamedTuple):
    """A dividend's amount or a split's factor, as a file gives it."""

    value: float
    currency: str
    file: Observations
    at: int

    def __str__(self) -> str:
        return f"{show(self.value)} {self.currency}".strip()


class SuggestedEvents:
    """`text` is the event file, and `warnings` says where the files and the ledger differ."""

    def __init__(self, files: Sequence[Observations], named: Named, market: Market) -> None:
        self._market, self._facts = market, market.facts
        self.warnings = [
            f"{file.table.sheet.name} holds dividends or splits, and no closes"
            for file in files
            if file.layout.name == ACTIONS
        ]
        found = defaultdict(list)
        for field in (Dividend.TYPE, Split.TYPE):
            for file, _, at, security in actions_in(files, named, field):
                day = day_of(file.days[at])
                currency = self._currency(file, at, security, day) if field == Dividend.TYPE else ""
                found[day, security, field].append(_Found(float(file.values[field][at]), currency, file, at))
        blocks = []
        for (day, security, field), each in sorted(found.items()):
            compare = self._new_dividends if field == Dividend.TYPE else self._new_splits
            new = compare(security, day, distinct := self._distinct(security, day, field, each))
            blocks += [self._block(security, day, field, one, own_id=len(distinct) > 1) for one in new]
        self.text = "\n".join([_HEADING, *blocks]) if blocks else ""

    def _currency(self, file: Observations, at: int, security: str, day: date) -> str:
        """The currency that a file gives a dividend in. A sign of several stays, for the operator to settle."""
        strand, row, own = file.strand(at), int(file.rows[at]), self._facts.currency(security, day)
        column = strand.extras[Dividend.TYPE]
        beside = [each for each in file.layout.unread(strand) if names_action(each.heading) and holds_currencies(each)]
        headed = "" if file.layout.name == YFINANCE else currency_in(column.heading) or ""
        said = unwrapped(column[row])[1], headed, *(str(each[row]) for each in (*beside, strand.currency) if each)
        titles = (
            currency_in(" ".join(map(str, each))) or "" for each in file.table.above if file.layout.name == ACTIONS
        )
        stated = next((text for text in (*said, *titles) if not is_missing(text)), own)
        return own if stands_for(stated, own) else codes[0] if len(codes := currencies_of(stated)) == 1 else stated

    def _distinct(self, security: str, day: date, field: str, found: list[_Found]) -> list[_Found]:
        distinct = list({each[:2]: each for each in found}.values())
        if len(distinct) > 1 or len({id(each.file) for each in found}) < len(found):
            taken = "each is taken as its own" if len(distinct) == len(found) else "equal ones are taken as one"
            self._warn(security, found[0], f"has more than one {field} on {day}: {_listed(found)}; {taken}")
        return distinct

    def _new_dividends(self, security: str, day: date, found: list[_Found]) -> list[_Found]:
        own = self._facts.currency(security, day)
        paid = [
            f.event for kind in (Dividend, SpecialDividend) for f in self._facts.between(kind, day, day, [security])
        ]
        if not paid:
            if any(self._facts.between(kind, day, day, [security]) for kind in (RightsIssue, SpinOff)):
                self._warn(security, found[0], f"has a dividend on {day}, which may be the recorded issue or spin-off")
            return found
        recorded = [(float(each.amount), each.currency or own) for each in paid]
        if self._agree(found, recorded, day):
            return []
        new = [each for each in found if not any(self._agree([each], [one], day) for one in recorded)]
        if len(found) - len(new) == len(recorded):
            return new
        ours = " and ".join(f"{show(amount)} {currency}" for amount, currency in recorded)
        self._warn(security, found[0], f"has a dividend of {_listed(found)} on {day}, and the ledger has {ours}")
        return []

    def _agree(self, found: list[_Found], recorded: list[tuple[float, str]], day: date) -> bool:
        amounts = [(each.value, each.currency) for each in found], recorded
        currencies, target = {major(each[1])[0] for side in amounts for each in side}, recorded[0][1]
        with suppress(Incalculable):
            theirs, ours = (
                sum(amount * self._market.rates.exact(currency, target, REFERENCE, day) for amount, currency in side)
                for side in amounts
            )
            return math.isclose(theirs, ours, rel_tol=_CONVERTED if len(currencies) > 1 else _ROUNDED)
        return False

    def _new_splits(self, security: str, day: date, found: list[_Found]) -> list[_Found]:
        """Vendors give every action that adjusts earlier prices as a split, and not always on the same day."""
        splits, bonuses, issues, spin_offs = (
            [fact.event for fact in self._facts.between(kind, day - _ABOUT, day + _ABOUT, [security])]
            for kind in (Split, BonusIssue, RightsIssue, SpinOff)
        )
        if not (recorded := [*splits, *bonuses, *issues, *spin_offs]):
            return found
        ours: Fraction | int = math.prod(each.factor for each in recorded if isinstance(each, Split))
        ours *= 1 + sum(each.factor - 1 for each in recorded if isinstance(each, BonusIssue))
        agree = math.isclose(math.prod(each.value for each in found), ours, rel_tol=_ROUNDED)
        if not agree or any(each.ex_date != day for each in recorded):
            held = " and ".join(f"a {each.TYPE} on {each.ex_date}" for each in recorded)
            held += f", of {show(float(ours))} in all" if splits or bonuses else ", which it may stand for"
            self._warn(security, found[0], f"has a split of {_listed(found)} on {day}, and the ledger has {held}")
        return []

    def _block(self, security: str, day: date, field: str, found: _Found, *, own_id: bool) -> str:
        terms: dict[str, object] = {"security": security, "ex_date": day}
        if field == Split.TYPE:
            ratio = Fraction(found.value).limit_denominator(1_000)
            ratio = ratio if abs(ratio - Fraction(found.value)) <= 1e-5 * found.value else Fraction(repr(found.value))
            terms |= {"new": ratio.numerator, "old": ratio.denominator}
        else:
            terms["amount"] = found.value
            terms |= {"currency": found.currency} if found.currency != self._facts.currency(security, day) else {}
        terms |= {"id": f"{security}-{day}-{field}-{found.value!r}{found.currency}"} if own_id else {}
        terms["source"] = found.file.file.name if found.file.file else "data frame"
        return toml_event(field, **terms)

    def _warn(self, security: str, found: _Found, text: str) -> None:
        self.warnings.append(f"{security}: {found.file.place(found.at)} {text}")


def _listed(found: list[_Found]) -> str:
    return " and ".join(map(str, found))
