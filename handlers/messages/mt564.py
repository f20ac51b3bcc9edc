"""Reads ISO 15022's MT564. Only the fields that the ledger uses are held to their format."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import TypeVar

from indexledger.handlers.messages import fin
from indexledger.handlers.messages.fin import Field, Sequence
from indexledger.handlers.messages.message import (
    CREDIT,
    DEBIT,
    FUNCTIONS,
    CashMovement,
    Message,
    Money,
    Movement,
    Option,
    Ratio,
    only,
)
from indexledger.ledger.events import fields
from indexledger.ledger.values.errors import Fault, Refused

T = TypeVar("T")
_NUMBER = r"\d{1,20},\d{0,20}"
_AMOUNT = rf"(?P<currency>[A-Z]{{3}})?(?P<amount>{_NUMBER})"
_STATUS = r"(?:/(?P<status>[A-Z]{4}))?"
# For each tag, its format and an example.
_MONEY = {
    "92A": (rf"(?P<minus>N)?(?P<amount>{_NUMBER})", "1,35"),
    "92F": (_AMOUNT, "EUR1,35"),
    "92H": (_AMOUNT + _STATUS, "EUR1,35/ACTU"),
    "92J": (rf"(?P<part>[A-Z0-9]{{4}})/{_AMOUNT}{_STATUS}", "INCO/EUR1,35"),
    "90B": (rf"(?P<status>[A-Z]{{4}})/{_AMOUNT}", "ACTU/EUR12,5"),
    "90F": (rf"(?P<status>[A-Z]{{4}})/{_AMOUNT}/(?P<unit>[A-Z]{{4}})/(?P<per>{_NUMBER})", "ACTU/EUR12,5/UNIT/1,"),
}
_STATUSES = {
    "COMP": "",
    "COMU": "complete but unconfirmed",
    "PREC": "preliminary",
    "PREU": "preliminary and unconfirmed",
    None: "not stated",
}
_PER_SHARE = "GRSS", "NETT", "INTP", "INCE", "ESOF", "SOFE", "OFFR", "PRPP"
_LINE_WIDTH = 35


def read(text: str, file: str) -> Iterator[tuple[str, Message]]:
    """Each message, with its place."""
    for frame in fin.frames(text, file):
        kind = re.search(r"\{2:[IO](\d{3})", frame.header)
        if kind and kind[1] != "564":
            reference = re.search(r":20C::CORP//(\S{1,35})", frame.text)
            ignored = f"an MT{kind[1]} is not a notice of an event"
            yield (
                frame.place,
                Message(standard=f"MT{kind[1]}", ignored=ignored, reference=reference[1] if reference else ""),
            )
        else:
            yield frame.place, _message(fin.sequences(frame), frame.header, frame.place)


def _message(root: Sequence, header: str, place: str) -> Message:
    if len(found := root.within("GENL")) != 1:
        raise Refused(Fault(f"an MT564 has one GENL sequence, and this has {len(found)}", place))
    general, details, options = found[0], root.within("CADETL"), root.within("CAOPTN")
    page, last_page = _one([general], "28E", "", _page) or (1, True)
    function = _one([general], "23G", "", lambda field: field.value.partition("/")[0])
    if function not in (*FUNCTIONS, "ADDB"):
        cause = f"{fields.quoted(function)} is not one of {', '.join(FUNCTIONS)}" if function else "is missing"
        raise Refused(Fault(cause, place, "23G"))
    status = _one([general], "25D", "PROC", _code)
    advice = function == "ADDB" or "CAPA" in _all([general, *details], "22", "ADDB", _code)
    cash = [each for option in options for each in option.within("CASHMOVE")]
    sender, sent = _sender(header)
    return Message(
        standard="MT564",
        ignored="an advice of a payment or claim, not a notice of an event" if advice else "",
        sender=sender,
        reference=_one([general], "20C", "CORP", _code) or "",
        official=_one([general], "20C", "COAF", _code) or "",
        number=_one([general], "20C", "SEME", _code) or "",
        previous=next(iter(_all(general.within("LINK"), "20C", "PREV", _code)), ""),
        page=page,
        last_page=last_page,
        prepared=_one([general], "98", "PREP", _instant) or "",
        sent=sent,
        function=function,
        code=_one([general], "22F", "CAEV", _code) or "",
        unsettled=_STATUSES.get(status, status or ""),
        mandatory="MAND" in _all([general], "22F", "CAMV", _code),
        isin=_one(root.within("USECU"), "35B", "", _isin),
        intermediate=next(iter(_all(root.within("INTSEC"), "35B", "", _isin)), None),
        dates={
            name: _one([*details, *options], "98", name, _day)
            for name in ("XDTE", "EFFD", "ANOU", "WUCO")
            if any(each.find("98", name) for each in (*details, *options))
        },
        indicators={name: _all(details, "22", name, _code) for name in ("DIVI", "RHDI", "CHAN", "OFFE", "ESTA")},
        rights=_one([*root.within("INTSEC"), *details], "92", "RTUN", _ratio),
        percent_sought=_one([*details, *options], "92", "PTSC", _percent),
        name=_one(details, "70E", "NAME", _narrative),
        general=_option(Sequence("", [field for each in details for field in each.fields])),
        options=tuple(
            _option(each) for each in options if not {"CANC", "INTV"} & set(_all([each], "22F", "OSTA", _code))
        ),
        cautions=("92A GRSS has no currency, and is read as an amount a share in that of its option",)
        * any(each.find("92A", "GRSS") for each in (*details, *options, *cash)),
    )


def _sender(header: str) -> tuple[str, str]:
    """The sender's BIC and the time of sending. In a delivered message, block 1 names the receiver."""
    if delivered := re.search(r"\{2:O\d{3}(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)([A-Z0-9]{8})", header, re.ASCII):
        hour, minute, year, month, day, sender = delivered.groups()
        return sender, f"20{year}-{month}-{day}T{hour}:{minute}"
    sent = re.match(r"\{1:F01([A-Z0-9]{8})", header)
    return sent[1] if sent and "{2:O" not in header else "", ""


def _option(option: Sequence) -> Option:
    cash, securities = option.within("CASHMOVE"), option.within("SECMOVE")
    everywhere = [option, *cash, *securities]
    return Option(
        number=next(iter(_all([option], "13A", "CAON", _code)), ""),
        kind=_one([option], "22F", "CAOP", _code) or "",
        default=_one([option], "17B", "DFLT", _code) == "Y",
        currency=_one([option], "11A", "OPTN", _code),
        movements=tuple(found for each in (option, *securities) if (found := _movement(each)) != Movement()),
        payments=tuple(map(_payment, cash)),
        gross=_all([option], "92", "GRSS", _money),
        paid=_all(everywhere, "90", "PRPP", _money),
        received=_all(everywhere, "90", "OFFR", _money),
        cash_for_fractions="CINL" in _all(everywhere, "22F", "DISF", _code)
        or any(each.find("90", "CINL") for each in everywhere),
        limit=next(_limits([option, *securities]), ""),
    )


def _payment(cash: Sequence) -> CashMovement:
    direction = _one([cash], "22H", "CRDB", _direction) or ""
    return CashMovement(
        direction,
        " ".join(code for name in ("ITYP", "ETYP") for code in _all([cash], "22F", name, _code)),
        () if direction == DEBIT else _all([cash], "92", "GRSS", _money),
        _all([cash], "90", "PRPP" if direction == DEBIT else "OFFR", _money),
        any(field.tag[:2] in ("90", "92") and field.qualifier in _PER_SHARE for field in cash.fields),
    )


def _limits(sequences: list[Sequence]) -> Iterator[str]:
    """The fields by which a bid may take only part of the shares."""
    if any(percent != 100 for percent in _all(sequences, "92", "PROR", _percent)):
        yield "PROR"
    yield from (name for name in ("QTSO", "MQSO") if any(each.find("36B", name) for each in sequences))
    for name, codes in (("OPTF", {"PROR"}), ("OFFE", {"PART", "MINI"})):
        yield from codes.intersection(_all(sequences, "22F", name, _code))


def _page(field: Field) -> tuple[int, bool]:
    match = _match(field, r"(\d{1,5})/(ONLY|MORE|LAST)", "a page such as 1/MORE or 2/LAST")
    return int(match[1]), match[2] != "MORE"


def _movement(sequence: Sequence) -> Movement:
    return Movement(
        _one([sequence], "22H", "CRDB", _direction) or "",
        _one([sequence], "35B", "", _isin),
        _one([sequence], "92", "ADEX", _ratio),
        _one([sequence], "92", "NEWO", _ratio),
        _one([sequence], "92", "ADSR", _ratio),
    )


def _all(sequences: Iterable[Sequence], tag: str, qualifier: str, read: Callable[[Field], T]) -> tuple[T, ...]:
    return tuple(read(field) for each in sequences for field in each.find(tag, qualifier))


def _one(sequences: Iterable[Sequence], tag: str, qualifier: str, read: Callable[[Field], T]) -> T | None:
    found = [field for each in sequences for field in each.find(tag, qualifier)]
    return only(map(read, found), found[-1].place, f"{found[-1].tag} {qualifier}".strip()) if found else None


def _match(field: Field, pattern: str, expected: str) -> re.Match[str]:
    if not (match := re.fullmatch(pattern, field.value, re.ASCII)):
        raise field.refuse(expected)
    return match


def _code(field: Field) -> str:
    value = _match(field, "[ -~]{1,35}", "a code or reference of up to 35 plain characters")[0]
    return f"{field.scheme}/{value}" if field.scheme else value


def _direction(field: Field) -> str:
    return _match(field, f"{CREDIT}|{DEBIT}", f"{CREDIT} or {DEBIT}")[0]


def _isin(field: Field) -> str | None:
    """A field's ISIN, or None if the security goes by another identifier."""
    if not field.value.startswith("ISIN"):
        return None
    return _match(field, r"ISIN\s*([A-Z0-9]{12})(\s.*)?", "ISIN and twelve letters or digits")[1]


def _narrative(field: Field) -> str:
    """A field's lines as one text. A full line may end within a word."""
    return " ".join("".join(line if len(line) == _LINE_WIDTH else f"{line} " for line in field.lines).split())


def _number(spelled: str) -> Fraction:
    return fields.number(spelled.replace(",", "."))


def _day(field: Field) -> date | None:
    return None if field.tag == "98B" else _moment(field)[0].date()


def _instant(field: Field) -> str:
    moment, offset = _moment(field)
    return str(moment.date()) if offset is None else (moment - offset).isoformat()


def _moment(field: Field) -> tuple[datetime, timedelta | None]:
    """The local time and, unless it is a date alone, how far that is ahead of UTC."""
    expected = "a date such as 20260512, with or without a time"
    match = _match(field, r"(\d{8})(?:(\d{6})(?:,\d{1,3})?(?:/(N?)(\d\d)(\d\d)?)?)?", expected)
    try:
        moment = datetime.fromisoformat(f"{match[1]}T{match[2] or '000000'}")
        fields.day(moment.date())
    except ValueError:
        raise field.refuse(expected) from None
    offset = timedelta(hours=int(match[4] or 0), minutes=int(match[5] or 0)) * (-1 if match[3] else 1)
    return moment, offset if match[2] else None


def _ratio(field: Field) -> Ratio | None:
    """A ratio of one quantity to another, or None for any other kind. Some senders omit the comma."""
    if field.tag != "92D":
        return None
    quantity = r"((?=[0,]*[1-9])\d{1,20}(?:,\d{0,20})?)"
    match = _match(field, f"{quantity}/{quantity}", "a ratio of quantities above zero, such as 3,/2,")
    return _number(match[1]), _number(match[2])


def _percent(field: Field) -> Fraction | None:
    return _number(_match(field, _NUMBER, "a percentage such as 12,5")[0]) if field.tag in ("92A", "92P") else None


def _money(field: Field) -> Money:
    if field.tag not in _MONEY:
        return Money(instead=field.value[:35])
    pattern, example = _MONEY[field.tag]
    found = _match(field, pattern, f"an amount with a decimal comma, such as {example}").groupdict()
    amount, per = _number(found["amount"]), _number(found.get("per") or "1")
    if found.get("status") not in (None, "ACTU") or found.get("unit") not in (None, "UNIT") or not per:
        return Money(None, found.get("currency"), instead=field.value)
    return Money(amount / per * (-1 if found.get("minus") else 1), found.get("currency"), found.get("part") or "")
