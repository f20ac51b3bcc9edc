"""Reads ISO 20022's seev.031 and seev.039, in any version and envelope. Elements are found by their local names."""

import io
import re
from collections.abc import Iterator
from datetime import UTC, date, datetime
from fractions import Fraction
from xml.etree.ElementTree import Element, ParseError

from attrs import frozen
from defusedxml.ElementTree import iterparse
from indexledger.handlers.files.sheets.limits import within
from indexledger.handlers.messages import limits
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

_NOTIFICATION, _CANCELLATION = "CorpActnNtfctn", "CorpActnCxlAdvc"
_DATES = {"XDTE": "ExDvddDt", "EFFD": "FctvDt", "ANOU": "AnncmntDt", "WUCO": "WhlyUcondlDt"}
_INDICATORS = {
    "DIVI": ("DvddTp",),
    "RHDI": ("IntrmdtSctiesDstrbtnTp", "FllwngEvtTpInd"),
    "CHAN": ("ChngTp",),
    "OFFE": ("OfferTp",),
    "ESTA": ("EvtStag",),
}
_GROSS = ("RateAndAmtDtls/GrssDvddRate", "RateAndAmtDtls/GrssDstrbtnRate")
_OTHER_RATES = "NetDvddRate", "NetDstrbtnRate", "IntrstRateUsdForPmt", "EarlySlctnFeeRate", "ThrdPtyIncntivRate"
_PAID, _RECEIVED = ".//GncCshPricPdPerPdct", ".//GncCshPricRcvdPerPdct"
_FUNCTIONS = {name: name for name in FUNCTIONS} | {"PROC": "CANC"}
_DIRECTIONS = {"CRDT": CREDIT, "DBIT": DEBIT, "": ""}


@frozen
class _Node:
    element: Element
    place: str

    def all(self, *paths: str) -> list["_Node"]:
        return [_Node(each, self.place) for path in paths for each in self.element.iterfind(path)]

    @property
    def value(self) -> str:
        """Its text, through whatever choices a version wraps it in."""
        return " ".join(" ".join(self.element.itertext()).split())

    def text(self, *paths: str) -> str:
        return only((each.value for each in self.all(*paths)), self.place, paths[0]) or ""

    def refuse(self, cause: object) -> Refused:
        return Refused(Fault(str(cause), self.place, self.element.tag))

    def number(self, path: str) -> Fraction:
        try:
            return fields.number(self.text(path))
        except ValueError as error:
            raise self.refuse(error) from None


def read(text: str, file: str) -> Iterator[tuple[str, Message]]:
    """Each message, with its place."""
    found = list(_documents(_parse(text, file)))
    for number, (header, body) in enumerate(found, 1):
        place = f"{file}, message {number}" if len(found) > 1 else file
        yield place, _message(_Node(header, place), _Node(body, place))


def _parse(text: str, file: str) -> Element:
    if re.search("<!(DOCTYPE|ENTITY)", text):
        raise Refused(Fault("declares a document type or an entity, which no ISO 20022 message does", file))
    # One root around it all, as a file may hold one document after another.
    wrapped = f"<file>{re.sub(r'<[?]xml[^<>]*>', '', text)}</file>"
    depth = 0
    try:
        for count, (event, element) in enumerate(iterparse(io.StringIO(wrapped), ("start", "end"), forbid_dtd=True)):
            depth += 1 if event == "start" else -1
            element.tag = element.tag.rpartition("}")[2]
            within(count // 2, limits.XML_ELEMENTS, "elements", file)
            if depth > limits.XML_DEPTH + 1:
                raise Refused(
                    Fault(f"elements are nested past the limit of {limits.XML_DEPTH}", file, code="too_large")
                )
    except ParseError as error:
        cause = f"is cut short or is not well-formed XML ({str(error).partition(':')[0]})"
        raise Refused(Fault(cause, f"{file}, line {error.position[0]}")) from None
    root: Element = element
    return root


def _documents(root: Element) -> Iterator[tuple[Element, Element]]:
    """Each message with the header before it. What a message holds is never another message."""
    header, waiting = Element("AppHdr"), [(root, "")]
    while waiting:
        element, parent = waiting.pop()
        if element.tag == "AppHdr":
            header = element
        elif element.tag in (_NOTIFICATION, _CANCELLATION) or (parent == "Document" and not _wraps(element)):
            yield header, element
            header = Element("AppHdr")
        else:
            waiting += [(each, element.tag) for each in reversed(element)]


def _wraps(element: Element) -> bool:
    return any(next(element.iter(name), None) is not None for name in (_NOTIFICATION, _CANCELLATION))


def _message(header: _Node, body: _Node) -> Message:
    reference = body.text("CorpActnGnlInf/CorpActnEvtId")
    if (kind := body.element.tag) not in (_NOTIFICATION, _CANCELLATION):
        return Message(standard=kind, reference=reference, ignored=f"a {kind} is not a notice of an event")
    if not re.fullmatch("[0-9]{1,5}", page := body.text("Pgntn/PgNb") or "1"):
        raise Refused(Fault(f"{fields.quoted(page)} is not a page number", body.place, "Pgntn"))
    path = "NtfctnGnlInf/NtfctnTp" if kind == _NOTIFICATION else "CxlAdvcGnlInf/CxlRsnCd"
    if (function := body.text(path)) not in _FUNCTIONS:
        raise Refused(
            Fault(f"{fields.quoted(function)} is not a known code" if function else "is missing", body.place, path)
        )
    details = next(iter(body.all("CorpActnDtls")), _Node(Element("CorpActnDtls"), body.place))
    sought = details.all("RateAndAmtDtls/PctgSght[Rate]")
    return Message(
        standard="seev.031" if kind == _NOTIFICATION else "seev.039",
        sender=header.text("Fr//BICFI", "Fr//AnyBIC")[:8] or header.text("Fr//Othr/Id", "Fr//MmbId")[:35],
        reference=reference,
        official=body.text("CorpActnGnlInf/OffclCorpActnEvtId"),
        number=header.text("BizMsgIdr") or body.text("NtfctnGnlInf/NtfctnId", "Id/Id"),
        previous=body.text("PrvsNtfctnId/Id"),
        page=int(page),
        last_page=not body.all("Pgntn") or _is_true(body.text("Pgntn/LastPgInd")),
        prepared=next(map(_instant, header.all("CreDt")), ""),
        function=_FUNCTIONS[function],
        code=body.text("CorpActnGnlInf/EvtTp/Cd") or body.text("CorpActnGnlInf/EvtTp"),
        unsettled=_unsettled(body),
        mandatory=body.text("CorpActnGnlInf/MndtryVlntryEvtTp") == "MAND",
        isin=body.text("CorpActnGnlInf//ISIN") or None,
        intermediate=next((each.value for each in body.all("IntrmdtScty//ISIN")), None),
        dates={
            qualifier: only(map(_day, found), body.place, name)
            for qualifier, name in _DATES.items()
            if (found := details.all(f"DtDtls/{name}"))
        },
        indicators={name: tuple(each.value for each in details.all(*paths)) for name, paths in _INDICATORS.items()},
        rights=_ratio(body, "IntrmdtScty/IntrmdtSctiesToUndrlygRatio"),
        percent_sought=only((each.number("Rate") for each in sought), body.place, "PctgSght"),
        name=_name(body),
        general=_option(details),
        options=tuple(
            _option(each) for each in body.all("CorpActnOptnDtls") if each.text("OptnAvlbtySts") not in ("CANC", "INTV")
        ),
    )


def _is_true(text: str) -> bool:
    return text in ("true", "1")


def _unsettled(body: _Node) -> str:
    stated = body.text("*/PrcgSts//EvtCmpltnsSts"), body.text("*/PrcgSts//EvtConfSts")
    if not all(stated):
        return body.text("*/PrcgSts") or "not stated"
    return " and ".join(["incomplete"] * (stated[0] != "COMP") + ["unconfirmed"] * (stated[1] != "CONF"))


def _name(body: _Node) -> str | None:
    """The company's new name: the first, if it is given in several languages."""
    found = body.all("CorpActnDtls//NewCpnyNm", "AddtlInf/NewCpnyNm")
    return " ".join(each.value for each in found[0].all("AddtlInf") or found[:1]) or None if found else None


def _instant(node: _Node) -> str:
    try:
        moment = datetime.fromisoformat(node.value)
        return (moment.astimezone(UTC) if moment.tzinfo else moment).replace(tzinfo=None).isoformat()
    except (ValueError, OverflowError):
        raise node.refuse(f"{fields.quoted(node.value)} is not a time such as 2026-05-12T09:30:00Z") from None


def _day(node: _Node) -> date | None:
    if node.all(".//DtCd", ".//NotSpcfdDt"):
        return None
    try:
        return fields.day(re.sub(r"(?<=^.{10})(T.*|Z|[+-]\d\d:\d\d)$", "", node.value))
    except ValueError as error:
        raise node.refuse(error) from None


def _option(option: _Node) -> Option:
    return Option(
        number=option.text("OptnNb"),
        kind=option.text("OptnTp"),
        default=_is_true(option.text("DfltPrcgOrStgInstr/DfltOptnInd")),
        currency=option.text("CcyOptn") or None,
        movements=tuple(
            Movement(
                _direction(each),
                each.text("SctyDtls//ISIN") or None,
                _ratio(each, "RateDtls/AddtlQtyForExstgScties"),
                _ratio(each, "RateDtls/NewToOd"),
                _ratio(each, "RateDtls/AddtlQtyForSbcbdRsltntScties"),
            )
            for each in option.all("SctiesMvmntDtls")
        ),
        payments=tuple(map(_payment, option.all("CshMvmntDtls"))),
        gross=tuple(map(_money, option.all(*_GROSS))),
        paid=tuple(map(_money, option.all(_PAID))),
        received=tuple(map(_money, option.all(_RECEIVED))),
        cash_for_fractions=bool(option.all(".//CshInLieuOfShrPric"))
        or any(each.value == "CINL" for each in option.all(".//FrctnDspstn")),
        limit=next(_limits(option), ""),
    )


def _payment(cash: _Node) -> CashMovement:
    direction = _direction(cash)
    return CashMovement(
        direction,
        " ".join(each.value for each in cash.all("IncmTp", "OthrIncmTp", "XmptnTp")),
        () if direction == DEBIT else tuple(map(_money, cash.all(*_GROSS))),
        tuple(map(_money, cash.all(_PAID if direction == DEBIT else _RECEIVED))),
        bool(cash.all(*_GROSS, _PAID, _RECEIVED, *(f"RateAndAmtDtls/{name}" for name in _OTHER_RATES))),
    )


def _limits(option: _Node) -> Iterator[str]:
    """The elements by which a bid may take only part of the shares."""
    if any(not each.all("Rate") or each.number("Rate") != 100 for each in option.all(".//PrratnRate")):
        yield "PrratnRate"
    yield from (name for name in ("MaxQty", "QtySght") if option.all(f"SctiesQty/{name}//Unit"))
    yield from {"PROR", "PART", "MINI"}.intersection(each.value for each in option.all("OptnFeatrs", "OfferTp"))


def _direction(movement: _Node) -> str:
    if (stated := movement.text("CdtDbtInd")) not in _DIRECTIONS:
        raise movement.refuse(f"{fields.quoted(stated)} is neither CRDT nor DBIT")
    return _DIRECTIONS[stated]


def _ratio(node: _Node, path: str) -> Ratio | None:
    """A ratio of one quantity to another, or None for any other kind."""
    found = [each for each in node.all(path) if each.all(".//Qty1")]
    ratio = only(((each.number(".//Qty1"), each.number(".//Qty2")) for each in found), node.place, path)
    if ratio and min(ratio) <= 0:
        raise found[0].refuse("both quantities must be above zero")
    return ratio


def _money(node: _Node) -> Money:
    amounts = node.all(".//*[@Ccy]")
    currency = amounts[0].element.get("Ccy") if amounts else None
    per = (
        node.number(".//FinInstrmQty/Unit")
        if node.all(".//FinInstrmQty/Unit")
        else Fraction(not node.all(".//FinInstrmQty"))
    )
    if len(amounts) != 1 or per <= 0 or node.text(".//RateSts", ".//AmtPricTp") not in ("", "ACTU"):
        return Money(None, currency, instead=node.value[:35])
    return Money(node.number(".//*[@Ccy]") / per, currency, node.text(".//RateTp"))
