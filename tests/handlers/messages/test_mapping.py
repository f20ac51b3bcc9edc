"""From one made-up notice to its events."""

import pytest

from tests.handlers.messages.notices import (
    ALFA,
    BETA,
    EX,
    RENAMED,
    RIGHT,
    block,
    cash,
    dividend,
    mt,
    option,
    seev,
    seev_dividend,
    seev_option,
    send,
    shares,
    standing,
    tag,
)
from tests.support import event, said

WUCO, OFFER = "98A::WUCO//20240306", cash("90B::OFFR//ACTU/EUR70,")
TAKE_UP = option("EXER", shares(ALFA, "92D::NEWO//2,/7,"), cash("90B::PRPP//ACTU/EUR12,5", way="DEBT"))
PAID = "dividend A ex_date=D2 amount=1.35 currency=EUR"
SPECIAL = f"special_{PAID}"


def paying(*lines, code="DVCA", **how):
    return mt(code, option("CASH", *lines), **how)


def giving(code, ratio, isin=ALFA, *more, **how):
    return mt(code, option("SECU", shares(isin, f"92D::{ratio}"), *more), **how)


READ = {
    "a dividend": (dividend(), PAID),
    "a special one": (dividend(details=(EX, "22F::DIVI//SPRE")), SPECIAL),
    "a repayment": (paying(cash("92F::GRSS//EUR1,35"), code="CAPD"), SPECIAL),
    "a regular repayment": (paying(cash("92F::GRSS//EUR1,35"), code="SHPR", details=(EX, "22F::DIVI//INTE")), PAID),
    "parts": (paying(cash("92J::GRSS//INCO/EUR1,"), cash("92J::GRSS//CAPO/EUR0,35/ACTU")), PAID),
    "parts and total": (paying("92F::GRSS//EUR1,35", cash("92J::GRSS//TXBL/EUR1,", "92J::GRSS//TXFR/EUR0,35")), PAID),
    "an old layout": (paying("11A::OPTN//EUR", cash("19B::GRSS//EUR999,"), details=(EX, "92A::GRSS//1,35")), PAID),
    "the share's currency": (
        mt("DVCA", option("CASH", cash("92F::GRSS//USD1,5"), default=True), option("CASH", cash("92F::GRSS//EUR1,35"))),
        PAID,
    ),
    "cash, not the default": (
        mt(
            "DVOP",
            option("SECU", shares(ALFA, "92D::ADEX//1,/40,"), default=True),
            option("CASH", "92F::GRSS//EUR1,35"),
        ),
        PAID,
    ),
    "no cancelled option": (
        mt("DVCA", option("CASH", "22F::OSTA//CANC", "92F::GRSS//EUR9,"), option("CASH", "92F::GRSS//EUR1,35")),
        PAID,
    ),
    "a stock dividend": (giving("DVSE", "ADEX//1,/20,"), "bonus_issue A ex_date=D2 new=1 held=20"),
    "a bonus as NEWO": (giving("BONU", "NEWO//11,/10,"), "bonus_issue A ex_date=D2 new=1 held=10"),
    "another's shares": (giving("DVSE", "ADEX//0,25/1,", BETA), "spin_off A ex_date=D2 child=B new=0.25 held=1"),
    "a split as ADEX": (giving("SPLF", "ADEX//2,/1,"), "split A ex_date=D2 new=3 old=1"),
    "a reverse split": (
        giving("SPLR", "NEWO//1,/10,", RENAMED, details=("98A::EFFD//20240306",)),
        "split A ex_date=D2 new=1 old=10",
        f"security_change A date=D2 isin={RENAMED}",
    ),
    "rights": (
        mt("RHTS", block("INTSEC", f"35B:ISIN {RIGHT}", "92D::RTUN//1,/3,"), TAKE_UP),
        "rights_issue A ex_date=D2 new=2 held=21 price=12.5",
    ),
    "a cash bid": (mt("TEND", option("CASH", OFFER), details=(WUCO,)), "merger A accepted=D2 cash=70 currency=EUR"),
    "a mixed bid": (
        mt("MRGR", option("CASE", shares(BETA, "92D::NEWO//1,/2,"), OFFER), details=(WUCO, "98A::ANOU//20240304")),
        "merger A accepted=D2 cash=70 currency=EUR acquirer=B new=1 held=2 announced=D0",
    ),
    "a buy-back": (
        mt("BIDS", option("CASH", cash("90F::OFFR//ACTU/EUR700,/UNIT/10,")), details=(EX, "92A::PTSC//12,5")),
        "self_tender A ex_date=D2 price=70 fraction=0.125",
    ),
    "a name": (
        mt("CHAN", details=("98A::EFFD//20240306", "70E::NAME//=MADE UP\nGROUP NV")),
        "security_change A date=D2 name='=MADE UP GROUP NV'",
    ),
    "XML": (seev_dividend(), PAID),
    "older XML": (
        seev_dividend(rate="GrssDvddRate", details=tag("DtDtls/ExDvddDt/Dt/DtTm", "2024-03-06T09:00:00")),
        PAID,
    ),
    "a split in XML": (
        seev(
            "SPLF",
            seev_option(
                "SECU",
                tag("SctiesMvmntDtls/RateDtls/AddtlQtyForExstgScties/QtyToQty", tag("Qty1", "1"), tag("Qty2", "2")),
            ),
        ),
        "split A ex_date=D2 new=3 old=2",
    ),
}


@pytest.mark.parametrize("case", READ)
def test_a_confirmed_notice_records_its_events(desk, case):
    message, *lines = READ[case]
    assert [line.outcome for line in send(desk, message).outcomes] == ["recorded"]
    assert standing(desk) == [{name: str(value) for name, value in event(line).items()} for line in lines]


WAITS = [
    (dividend(status="COMU"), "unconfirmed"),
    (dividend(details=("98B::XDTE//UKWN", "98A::RDTE//20240307")), "the ex-date"),
    (paying(cash("92K::GRSS//UKWN")), "in place of UKWN"),
    (paying(cash("92H::GRSS//EUR1,35/INDI")), "in place of EUR1,35/INDI"),
    (paying(cash("92F::NETT//EUR1,", "19B::GRSS//EUR100,")), "the gross rate"),
    (paying(cash("92A::GRSS//1,35")), "the currency"),
    (giving("SPLR", "NEWO//1,/10,", details=("98B::XDTE//UKWN", "98A::EFFD//20240306")), "the ex-date"),
    (mt("RHTS", TAKE_UP), "RTUN"),
    (giving("RHDI", "ADEX//1,/1,", RIGHT, details=(EX, "22F::RHDI//DVOP")), "rights to a DVOP"),
    (mt("TEND", option("CASH", OFFER)), "unconditional"),
    (mt("TEND", option("CASH", OFFER), details=(WUCO, "92A::PTSC//30,")), "part of the shares"),
    (mt("TEND", option("CASH", cash("90B::OFFR//PREM/EUR5,")), details=(WUCO,)), "in place of PREM"),
    (mt("MRGR", option("CASE", shares(BETA, "92D::NEWO//1,/2,"), OFFER), details=(WUCO,)), "ANOU"),
    (
        mt("MRGR", option("CASH", OFFER), option("SECU", shares(BETA, "92D::NEWO//1,/2,")), details=(WUCO,)),
        "no default",
    ),
    (seev_dividend(status="UCON"), "unconfirmed"),
    (seev_dividend(details=tag("DtDtls/ExDvddDt/DtCd/Cd", "UKWN")), "the ex-date"),
]


@pytest.mark.parametrize(("message", "missing"), WAITS, ids=[missing for _, missing in WAITS])
def test_an_incomplete_notice_says_what_it_waits_for(desk, message, missing):
    (line,) = send(desk, message).outcomes
    assert (line.outcome, standing(desk)) == ("waiting", [])
    assert missing in line.detail


WRONG = [
    (giving("BONU", "NEWO//1,/10,"), "may have meant ADEX"),
    (giving("SPLF", "NEWO//1,/3,"), "is not a split"),
    (giving("SPLR", "ADEX//1,/3,"), "is not a reverse split"),
    (paying("92F::GRSS//EUR1,35", cash("92F::GRSS//EUR1,4")), "disagree: 1.35 and 1.4"),
    (paying(cash("92J::GRSS//INCO/EUR1,", "92J::GRSS//CAPO/USD1,")), "different currencies"),
    (paying("11A::OPTN//EUR", cash("92A::GRSS//N1,")), "must be above zero"),
    (mt("BIDS", option("CASH", cash("90B::OFFR//ACTU/USD70,")), details=(EX, "92A::PTSC//10,")), "quoted in EUR"),
    (giving("SOFF", "ADEX//1,/2,", RENAMED), f"unknown security {RENAMED}"),
    (dividend("61,"), "at or above the last known price"),
]


@pytest.mark.parametrize(("message", "cause"), WRONG, ids=[cause for _, cause in WRONG])
def test_a_wrong_notice_refuses_the_whole_import(desk, message, cause):
    refusal = desk.refusal(send, desk, dividend(ref="GOOD", isin=BETA), message)
    assert cause in refusal
    assert "line 1" in refusal


def test_a_price_in_pounds_becomes_pence(operator):
    operator.add(f"security A isin={ALFA} currency=GBp")
    send(operator, mt("BIDS", option("CASH", cash("90B::OFFR//ACTU/GBP1,25")), details=(EX, "92A::PTSC//10,")))
    assert standing(operator)[0]["price"] == "125"


def test_an_event_with_no_mapping_draws_a_warning_unless_it_is_a_meeting(desk):
    receipt = send(desk, mt("DECR"), mt("MEET", ref="R2"))
    assert [line.outcome for line in receipt.outcomes] == ["ignored", "ignored"]
    assert "DECR" in said(receipt)
    assert "MEET" not in said(receipt)
