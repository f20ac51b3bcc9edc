"""The kinds of value that events hold. Each reads what a user gave, or raises ValueError with the cause."""

import json
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from numbers import Real
from typing import Annotated, Any, cast

from attrs import frozen
from indexledger.ledger.values.calendars import EARLIEST, LATEST, WEEKDAYS
from indexledger.ledger.values.errors import nearest
from indexledger.ledger.values.numbers import to_text

MOST_DIGITS = 60
LARGEST_EXPONENT = 30
LONGEST_CODE = 120
LONGEST_TEXT = 10_000
_MOST_BRACKETS = 100
PENCE = frozenset({"GBp", "GBX"})

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
ISIN_FORM = re.compile("[A-Z]{2}[A-Z0-9]{9}[0-9]")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "waar", "vrai", "wahr"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "onwaar", "faux", "falsch"), False
)


@frozen
class Kind:
    """How a field is read, what to tell the user about it, and what it refers to, if anything."""

    read: Callable[[Any], Any]
    hint: str
    refers_to: str = ""
    choices: tuple[str, ...] = ()


def quoted(raw: object) -> str:
    """A user's value, shortened and quoted for a message."""
    shown = str(raw) if len(str(raw)) <= 60 else f"{str(raw)[:57]}..."
    return f'"{shown}"' if isinstance(raw, str) else shown


def text(raw: object) -> str:
    if isinstance(raw, bool) or not isinstance(raw, str | int):
        raise ValueError(f"{quoted(raw)} is not text; put it in quotes")
    value = unicodedata.normalize("NFC", str(raw)).strip()
    if not value:
        raise ValueError("is empty")
    if len(value) > LONGEST_TEXT:
        raise ValueError(f"is longer than {LONGEST_TEXT:,} characters")
    if re.search("[\0\ud800-\udfff]", value):
        raise ValueError("holds bytes that are not text")
    return value


def code(raw: object) -> str:
    if type(raw) is str and raw.isascii() and raw.isalnum() and len(raw) <= LONGEST_CODE:
        return raw
    value = text(raw)
    if len(value) > LONGEST_CODE:
        raise ValueError(f"is longer than {LONGEST_CODE} characters")
    if not value.isprintable():
        raise ValueError(f"{value!a} holds a control or invisible character")
    return value


def number(raw: object, *, percent: bool = False) -> Fraction:
    """An exact number of bounded size, from a number or its text: `1.5`, `1e3`, `1/3`, `15%`."""
    if type(raw) is int and abs(raw) < 10**LARGEST_EXPONENT:
        return Fraction(raw)
    if type(raw) is Fraction and max(abs(raw.numerator), raw.denominator) > 10 ** (MOST_DIGITS + LARGEST_EXPONENT):
        raise ValueError(f"has more than {MOST_DIGITS} digits")
    if isinstance(raw, bool) or not isinstance(raw, str | Real | Decimal):
        raise ValueError(f"{quoted(raw)} is not a number")
    spelled = to_text(raw) if isinstance(raw, Fraction) else str(raw).strip()
    if spelled.endswith("%"):
        if not percent:
            raise ValueError(f"{quoted(raw)} is a percentage, and this field is not")
        return _decimal(spelled[:-1].rstrip()) / 100
    above, slash, below = spelled.partition("/")
    if slash and above.isdecimal() and below.isdecimal() and below.strip("0"):
        return _decimal(above) / _decimal(below)
    return _decimal(spelled)


def _decimal(spelled: str) -> Fraction:
    if not spelled:
        raise ValueError("is empty")
    if not _NUMBER.fullmatch(spelled):
        advice = "; use a decimal point and no thousands marks" if "," in spelled else ""
        raise ValueError(f"{quoted(spelled)} is not a finite number{advice}")
    if len(spelled) > MOST_DIGITS:
        raise ValueError(f"{quoted(spelled)} has more than {MOST_DIGITS} digits")
    try:
        value = Decimal(spelled)
    except InvalidOperation:
        value = Decimal("Infinity")
    if not value.is_finite() or abs(value.adjusted()) > LARGEST_EXPONENT:
        raise ValueError(f"{quoted(spelled)} is outside 1e-{LARGEST_EXPONENT} to 1e{LARGEST_EXPONENT}")
    return Fraction(*value.as_integer_ratio())


def as_fraction(given: Fraction | Decimal | float | str) -> Fraction:
    """Converts any kind of number to a fraction. Anything else is kept, so that `append` can refuse it by name."""
    if type(given) is Fraction:
        return given
    try:
        return number(given)
    except ValueError:
        return cast(Fraction, given)


def optional_fraction(given: Fraction | Decimal | float | str | None) -> Fraction | None:
    return None if given is None else as_fraction(given)


def bounded(holds: Callable[[Fraction], bool], hint: str, *, percent: bool = False) -> Kind:
    def read(raw: object) -> Fraction:
        value = number(raw, percent=percent)
        if holds(value):
            return value
        spelled = to_text(value)
        advice = ""
        if percent and "%" not in str(raw) and holds(value / 100):
            advice = f'; for {spelled}% write "{spelled}%" or {to_text(value / 100)}'
        raise ValueError(f"must be {hint}, not {str(raw).strip()}{advice}")

    return Kind(read, hint)


def whole(least: int, most: int) -> Kind:
    hint = f"a whole number from {least} to {most}"
    kind = bounded(lambda value: value.denominator == 1 and least <= value <= most, hint)
    return Kind(lambda raw: int(kind.read(raw)), hint)


def day(raw: object) -> date:
    if isinstance(raw, datetime):
        if raw.time() != time():
            raise ValueError(f"{raw} has a time of day; give the date alone")
        raw = raw.date()
    if isinstance(raw, str) and _ISO_DATE.fullmatch(raw.strip()):
        try:
            raw = date.fromisoformat(raw.strip())
        except ValueError:
            raise ValueError(f"{quoted(raw)} is not a day of the calendar") from None
    if not isinstance(raw, date):
        raise ValueError(f"{quoted(raw)} is not a date; write it as YYYY-MM-DD")
    if not EARLIEST <= raw <= LATEST:
        raise ValueError(f"{raw} is outside {EARLIEST.year} to {LATEST.year}")
    return raw


def time_of_day(raw: object) -> time:
    try:
        return raw if isinstance(raw, time) else time.fromisoformat(text(raw))
    except ValueError:
        raise ValueError(f"{quoted(raw)} is not a time; write it as HH:MM") from None


def flag(raw: object) -> bool:
    value = _FLAGS.get(str(raw).strip().casefold())
    if value is None:
        raise ValueError(f"{quoted(raw)} is neither true nor false")
    return value


def currency(raw: object) -> str:
    value = text(raw)
    if value in PENCE:
        return value
    if value.upper() == "GBP" and value != "GBP":
        raise ValueError(f"{quoted(value)} could be pounds or pence; write GBP or GBp")
    # Mixed case marks a minor unit (ZAc), which must not pass for the major one.
    if not re.fullmatch("[A-Z]{3}|[a-z]{3}", value):
        raise ValueError(f"{quoted(value)} is not a three-letter currency code such as EUR")
    return value.upper()


def letters(pattern: str, hint: str) -> Kind:
    def read(raw: object) -> str:
        value = text(raw).upper()
        if not re.fullmatch(pattern, value):
            raise ValueError(f"{quoted(raw)} is not {hint}")
        return value

    return Kind(read, hint)


def country(raw: object) -> str:
    value: str = letters("[A-Z]{2}", "a two-letter country code such as NL").read(raw)
    if value == "UK":
        raise ValueError("the United Kingdom's code is GB")
    return value


def calendar(raw: object) -> str:
    value = code(raw)
    return WEEKDAYS if value.casefold() == WEEKDAYS else value.upper()


def isin(raw: object) -> str:
    from stdnum import isin as standard

    value: str = standard.compact(text(raw))
    if not ISIN_FORM.fullmatch(value):
        raise ValueError(f"{quoted(raw)} is not an ISIN: two letters, nine letters or digits, a check digit")
    if (digit := standard.calc_check_digit(value[:-1])) != value[-1]:
        raise ValueError(f"{value} fails its check digit, which would be {digit}")
    return value


def one_of(*choices: str) -> Kind:
    known = {choice.casefold(): choice for choice in choices}

    def read(raw: object) -> str:
        value = re.sub("[ -]", "_", text(raw).casefold())
        if value not in known:
            raise ValueError(f"{quoted(raw)} is not one of {', '.join(choices)}{nearest(value, choices)}")
        return known[value]

    return Kind(read, " or ".join(choices), choices=choices)


def list_of(read: Callable[[object], Any], hint: str, refers_to: str = "") -> Kind:
    def read_all(raw: object) -> tuple[Any, ...]:
        items = raw
        if isinstance(raw, str):
            items = inline(raw) if re.fullmatch(r"\s*\[.*\]\s*", raw, re.DOTALL) else re.split("[,;]", raw)
        if not isinstance(items, list | tuple):
            raise ValueError(f"{quoted(raw)} is not a list")
        return tuple(map(read, items))

    return Kind(read_all, hint, refers_to)


def inline(raw: object) -> object:
    """A list or a table, which in a cell or on the command line is written as in TOML or JSON."""
    if not isinstance(raw, str):
        return raw
    import tomllib

    spelled = text(raw)
    if spelled.count("[") + spelled.count("{") <= _MOST_BRACKETS:
        with suppress(ValueError):
            return json.loads(spelled, parse_float=Decimal)
        with suppress(ValueError):
            return tomllib.loads(f"value = {spelled}", parse_float=Decimal)["value"]
    raise ValueError(f'{quoted(raw)} is neither TOML nor JSON; write a table as {{ name = 1, other = "text" }}')


Text = Annotated[str, Kind(text, "text")]
Code = Annotated[str, Kind(code, "a code")]
SecurityCode = Annotated[str, Kind(code, "a security's code, ticker or ISIN", "security")]
IndexCode = Annotated[str, Kind(code, "an index's code", "index")]
IndexCodes = Annotated[tuple[str, ...], list_of(code, "a list of index codes", "index")]
CalendarName = Annotated[str, Kind(calendar, "a MIC such as XAMS, or weekdays", "calendar")]
Currency = Annotated[str, Kind(currency, "a currency code; GBp for pence")]
Country = Annotated[str, Kind(country, "a two-letter country code such as NL")]
MIC = letters("[A-Z0-9]{4}", "a four-character MIC such as XAMS")
Mic = Annotated[str, MIC]
Isin = Annotated[str, Kind(isin, "an ISIN")]
Day = Annotated[date, Kind(day, "a date")]
Days = Annotated[tuple[date, ...], list_of(day, "a list of dates")]
Time = Annotated[time, Kind(time_of_day, "a time of day")]
Flag = Annotated[bool, Kind(flag, "true or false")]
Number = Annotated[Fraction, Kind(number, "a number")]
Positive = Annotated[Fraction, bounded(lambda value: value > 0, "above zero")]
NonNegative = Annotated[Fraction, bounded(lambda value: value >= 0, "zero or more")]
Rate = Annotated[Fraction, bounded(lambda value: 0 <= value <= 1, "from 0 to 1", percent=True)]
Factor = Annotated[Fraction, bounded(lambda value: 0 < value <= 1, "above 0 and at most 1", percent=True)]
Part = Annotated[Fraction, bounded(lambda value: 0 < value < 1, "between 0 and 1", percent=True)]
