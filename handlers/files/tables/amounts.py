"""What vendors write around a number, or in place of one: `$41.25`, `1.25M`, `#N/A N/A`."""

import re

from indexledger.handlers.files.sheets.sheets import Cell
from indexledger.ledger.market_data.exchange_rates import major

CURRENCIES = (
    "AED|ARS|AUD|BDT|BGN|BHD|BRL|CAD|CHF|CLP|CNH|CNY|COP|CZK|DKK|DZD|EGP|EUR|GBP|GEL|GHS|HKD|HRK|HUF|IDR|ILS|INR|"
    "ISK|JOD|JPY|KES|KRW|KWD|KZT|LKR|MAD|MUR|MXN|MYR|NGN|NOK|NZD|OMR|PEN|PHP|PKR|PLN|QAR|RON|RSD|RUB|SAR|SEK|SGD|"
    "THB|TND|TRY|TWD|UAH|USD|UYU|VND|XAF|XAG|XAU|XDR|XOF|ZAR"
)
_SIGNS = {
    "$": "USD CAD AUD NZD HKD SGD TWD MXN ARS CLP COP",
    "US$": "USD",
    "C$": "CAD",
    "CA$": "CAD",
    "A$": "AUD",
    "HK$": "HKD",
    "S$": "SGD",
    "R$": "BRL",
    "€": "EUR",
    "£": "GBP",
    "p": "GBp",
    "¥": "JPY CNY",
    "₹": "INR",
    "₩": "KRW",
    "₽": "RUB",
    "₺": "TRY",
    "zł": "PLN",
    "kr": "SEK NOK DKK ISK",
}
_POWERS = {"K": 3, "k": 3, "M": 6, "m": 6, "Mio": 6, "Mio.": 6, "B": 9, "bn": 9, "Md": 9, "Mrd": 9, "Mrd.": 9, "T": 12}
# A small last letter marks a hundredth, as in GBp and ZAr.
_MINOR = "|".join(["GBX|ZA[Cc]|IL[Aa]|US[Xc]|KW[Ff]", *(code[:2] + code[2].lower() for code in CURRENCIES.split("|"))])
_SIGN = "|".join([*map(re.escape, _SIGNS), CURRENCIES, _MINOR])
_NAMES = {
    r"pence|penny": "GBp",
    r"cents": "cents",
    r"(?:u\.?s\.? )dollars?": "USD",
    r"dollars?": "$",
    r"euros?": "EUR",
    r"pounds?(?: sterling)?|sterling": "GBP",
    r"yen": "JPY",
}
# Within a text, a code in small letters may be a word, as `try` and `pen` are.
_STATED = re.compile(
    rf"(?<![A-Za-z])(?:{CURRENCIES}|{_MINOR}|(?i:usd|eur|gbp|gbx|chf|jpy|cad|aud|sek|nok|dkk|inr|zar))(?![A-Za-z])|"
    rf"(?<=[a-z])(?:{CURRENCIES})$|(?:(?<![A-Za-z])(?:US|CA?|A|HK|S|R))?\$|[€£¥₹₩₽₺]|(?<=\()p(?=\))|"
    rf"(?i:\b(?:{'|'.join(_NAMES)})\b)"
)
_AMOUNT = re.compile(
    rf"(?:({_SIGN})\s?)?([-+\u2212]?[\d.,](?:[\d.,\s'\u2019]*\d)?)\s?"
    rf"({'|'.join(map(re.escape, _POWERS))})?\s?(?(1)|({_SIGN})?)"
)
_MISSING = frozenset(
    {"", "null", "n/a", "na", "n.a.", "#n/a", "nan", "none", "nd", "n/d", "-", "--", "–", "—", ".", ".."}
)


def unwrapped(cell: Cell) -> tuple[Cell, str, int]:
    """The number alone, its currency sign, and the power of ten that a letter after it stands for."""
    if not isinstance(cell, str) or (cell[:1].isdigit() and cell[-1:].isdigit()):
        return cell, "", 0
    match = _AMOUNT.fullmatch(cell)
    return (match[2], match[1] or match[4] or "", _POWERS.get(match[3], 0)) if match else (cell, "", 0)


def is_currency(text: str) -> bool:
    return bool(re.fullmatch(_SIGN, text))


def currency_in(text: str) -> str | None:
    """The code or sign of the last currency that a text names, as `Close (GBP)` does."""
    if not (found := _STATED.findall(text)):
        return None
    named = (code for name, code in _NAMES.items() if re.fullmatch(name, found[-1], re.IGNORECASE))
    return next(named, found[-1].upper() if found[-1][1:].islower() and len(found[-1]) == 3 else found[-1])


def without_currency(heading: str) -> str:
    return re.sub(r"(?i)[ _(]in[ _]*\)?$", "", _STATED.sub("", heading).strip())


def currencies_of(stated: str) -> list[str]:
    """The currencies that a sign or a code can mean. A minor unit is never taken for its major one."""
    as_written = "GB" in stated.upper() or re.fullmatch(_MINOR, stated)
    return _SIGNS.get(stated, stated if as_written else stated.upper()).split()


def stands_for(stated: str, currency: str) -> bool:
    return major(currency) in map(major, currencies_of(stated))


def is_missing(cell: Cell) -> bool:
    """Whether it is blank, or anyone's mark for no value."""
    return isinstance(cell, str) and (cell.casefold() in _MISSING or is_vendors_mark(cell))


def is_vendors_mark(cell: Cell) -> bool:
    """Whether a cell is Yahoo's or Bloomberg's mark for no value, which no slip of the hand would give."""
    return isinstance(cell, str) and (cell.casefold() == "null" or cell.startswith("#N/A "))


def has_figures(cell: Cell) -> bool:
    """Whether it is a number in any spelling, rather than a word or a code."""
    return not isinstance(cell, str) or bool(_AMOUNT.fullmatch(cell.removesuffix("%")) and re.search(r"\d", cell))
