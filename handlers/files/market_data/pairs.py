"""Currency pairs as headings, names and titles spell them."""

import re

from attrs import frozen
from indexledger.handlers.files.tables.amounts import CURRENCIES
from indexledger.ledger.events import fields
from indexledger.ledger.market_data.exchange_rates import DOLLAR, EURO, major

# Listed, so that a word such as VALEUR is not taken for a pair.
_CODE = f"({CURRENCIES})"
_NAMES = {
    EURO: r"EUROS?\b|€",
    DOLLAR: r"(?:U\.?S\.? ?|(?<=PER )|(?<=THE )|(?<=IN ))(?:DOLLARS?\b|\$)",
    "GBP": r"POUNDS? STERLING|STERLING|(?:(?<=PER )|(?<=THE )|(?<=IN ))POUNDS?\b|£",
}
# Each way to write a pair, and whether the currency that is counted comes first.
_SPELLINGS = (
    (rf"\.{_CODE}\.{_CODE}\.", True),  # SDMX: EXR.D.USD.EUR.SP00.A
    (rf"{_CODE}[ _](?:PER|INTO|TO ONE)[ _](?:1 )?{_CODE}", True),  # "into" is the Bank of England's word
    (rf"1 ?{_CODE} ?=[ .…X]*{_CODE}", False),
    (rf"(?<![A-Z]){_CODE}(?: ?[-/_:] ?|[ _](?:TO|IN)[ _]| |2)?(?:1 ?)?{_CODE}(?![A-Z])", False),  # the market's: EURUSD
)
_AGAINST = (
    rf"(?<![A-Z])(?:PER|AGAINST|VERSUS|VS\.?|TO ONE|BASE(?:[ _]CURRENCY)?)[ _:=]+(?:1 |ONE |THE )?{_CODE}(?![A-Z])"
)
_FRED = re.compile(r"D?EX(US[A-Z]{2}|[A-Z]{2}US)")
_FRED_QUOTED_IN_DOLLARS = {"EU": EURO, "UK": "GBP", "AL": "AUD", "NZ": "NZD"}
# Two letters for the currency that is counted, and S for sterling or D for the dollar.
_BANK_OF_ENGLAND = re.compile(r"(?<![A-Z])XU[DMQA][LA](?:([A-Z]{2})([SD])|[A-Z0-9]{3,5})(?![A-Z0-9])")
_BANK_OF_ENGLAND_COUNTS = {"US": DOLLAR, "ER": EURO, "GB": "GBP", "JY": "JPY", "SF": "CHF", "CD": "CAD", "AD": "AUD"}
_UNITS = re.compile(rf"(?<![\d.,])(10+) ?(?=UNITS|{_CODE})|(?<=PER[ _])(10+)\b ?|(?<=[A-Z]{{3}}) ?\(?(10+)\)?$")
_PRICED = re.compile(rf"(?<![\d.,A-Z])10* ?{_CODE}(?![A-Z])")


@frozen
class Pair:
    """A currency pair: the rate is how many of `counted` buy one `unit`. Either is None if the file does not say."""

    counted: str | None
    unit: str | None


def pair_in(text: str) -> Pair | None:
    priced, text = priced_in(text), _UNITS.sub("", text.upper())
    if (code := _BANK_OF_ENGLAND.search(text)) and code[1] in _BANK_OF_ENGLAND_COUNTS:
        return Pair(_BANK_OF_ENGLAND_COUNTS[code[1]], "GBP" if code[2] == "S" else DOLLAR)
    # Only between codes is a slash the market's: the ECB's `US dollar/Euro` is dollars per euro.
    for currency, name in _NAMES.items() if re.search(r"\b(PER|INTO|IN|AGAINST|VERSUS|VS|TO ONE|BASE)\b", text) else ():
        text = re.sub(name, currency, text)
    for spelling, counted_first in _SPELLINGS:
        if (match := re.search(spelling, text)) and match[1] != match[2]:
            counted_first = priced == match[2] if priced in match.groups() else counted_first
            return Pair(match[1], match[2]) if counted_first else Pair(match[2], match[1])
    if match := re.search(rf"(?<![A-Z]){_CODE}=X", text):  # Yahoo leaves the dollar out
        return Pair(match[1], DOLLAR)
    if match := _FRED.fullmatch(text):
        return Pair(DOLLAR, _FRED_QUOTED_IN_DOLLARS.get(match[1][2:])) if match[1][:2] == "US" else Pair(None, DOLLAR)
    if match := re.search(rf"(?<![A-Z]){_CODE}[ _]PER(?![A-Z])|(?<![A-Z])IN[ _]{_CODE}(?![A-Z])", text):
        return Pair(match[1] or match[2], None)
    if match := re.search(_AGAINST, text) or (code and re.search(f"INTO {_CODE}", text)):
        return Pair(None, match[1])
    return Pair(None, None) if code else None


def units_in(text: str) -> int:
    """How many units a rate is for, as in `100 JPY` or `per 100`."""
    found = _UNITS.search(text.upper())
    return int(found[1] or found[3] or found[4]) if found else 1


def priced_in(text: str) -> str | None:
    """The currency that has a number before it, as in `EUR/100 JPY`. The rate is the price of that."""
    return found[1] if (found := _PRICED.search(text.upper())) else None


def without_units(text: str) -> str:
    return re.sub(rf"^1 ?(?={_CODE}$)", "", _UNITS.sub("", text))


def with_fixings(name: object) -> str:
    """A currency that can have exchange rates. Raises ValueError for anything else."""
    if (currency := fields.currency(name)) != major(currency)[0]:
        raise ValueError(f"{currency} is a hundredth of GBP and has no rate of its own; give that of GBP")
    return currency
