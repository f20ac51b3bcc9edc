"""Every movement of the option that the index takes is mapped, or the notice waits, and is then on the agenda."""

import pytest

from tests.handlers.messages.notices import (
    ALFA,
    BETA,
    EX,
    RENAMED,
    RIGHT,
    amounts,
    block,
    cash,
    distribution,
    dividend,
    exercise,
    mt,
    option,
    outcomes,
    seev,
    seev_option,
    send,
    shares,
    standing,
    tag,
)
from tests.made_up import D

HALF, FIVE, UNCONDITIONAL = "92F::GRSS//EUR0,5", "90B::OFFR//ACTU/EUR5,", ("98A::WUCO//20240306",)
CONSOLIDATION = shares(ALFA, way="DEBT"), shares(RENAMED, "92D::NEWO//9,/10,")


def income(code, rate=HALF):
    return cash(f"22F::ITYP/IRSX/{code}", rate)


def test_payments_of_two_types_of_income_add_up(desk):
    send(desk, mt("DVCA", option("CASH", income("0006"), income("0037"))))
    rate = tag('RateAndAmtDtls/GrssDstrbtnRate/Amt Ccy="EUR"', "0.75")
    legs = (tag("CshMvmntDtls", tag("IncmTp/Id", code), rate) for code in ("0006", "0037"))
    send(desk, seev("DVCA", seev_option("CASH", *legs), details=tag("DtDtls/ExDvddDt/Dt", "2024-06-06")))
    assert amounts(desk) == ["1", "1.5"]


def rights(*terms, more=()):
    legs = shares(RIGHT, way="DEBT"), shares(ALFA, *terms), cash("90B::PRPP//ACTU/EUR12,", way="DEBT"), *more
    return mt("RHTS", block("INTSEC", f"35B:ISIN {RIGHT}", "92D::RTUN//1,/1,"), option("EXER", *legs))


def test_free_shares_for_subscribers_lower_the_price(desk):
    send(desk, rights("92D::NEWO//2,/7,", "92D::ADSR//1,/2,"))
    assert [(each["new"], each["held"], each["price"]) for each in standing(desk)] == [("3", "7", "8")]


def mandatory(message):
    return message.replace(":25D:", ":22F::CAMV//MAND\n:25D:")


@pytest.mark.parametrize(
    ("message", "why"),
    [
        (mt("DVCA", option("CASH", cash(HALF), cash(HALF))), "add up or repeat"),
        (mt("DVCA", option("CASH", cash(HALF), income("0006"))), "add up or repeat"),
        (mt("DVCA", option("CASH", cash(HALF), cash("92F::NETT//EUR0,2"))), "each of its cash movements"),
        (mt("DVCA", option("CASH", cash(HALF), shares(ALFA, "92D::ADEX//1,/9,"))), f"credits {ALFA}"),
        (mt("CAPD", option("CASH", cash(HALF), shares(ALFA, way="DEBT"))), "takes the shares"),
        (mt("SPLR", option("SECU", *CONSOLIDATION, cash(FIVE))), "pays cash"),
        (mt("SPLR", option("SECU", *CONSOLIDATION, FIVE, cash())), "pays cash"),
        (mt("SOFF", option("SECU", shares(BETA, "92D::ADEX//1,/2,"), cash(HALF))), "pays cash"),
        (mt("BONU", option("SECU", shares(ALFA, "92D::ADEX//1,/2,"), cash(way="DEBT"))), "debits cash"),
        (mt("BONU", option("SECU", *[shares(ALFA, "92D::ADEX//1,/2,")] * 2)), "same securities twice"),
        (mandatory(mt("DVCA", option("CASH", cash(HALF)), option("SECU", shares(BETA)))), "may all apply"),
        (rights("92D::NEWO//2,/7,", more=[cash("90B::PRPP//ACTU/EUR12,", way="DEBT")]), "second cash movement"),
        (mt("MRGR", option("CASH", cash(FIVE), cash(FIVE)), details=UNCONDITIONAL), "second cash movement"),
        (mt("MRGR", option("CASH", cash(FIVE), cash(HALF)), details=UNCONDITIONAL), "second cash movement"),
        (mt("MRGR", option("CASH", cash(FIVE), cash("90B::OFFR//ACTU/USD2,")), details=UNCONDITIONAL), "second cash"),
        (mt("SPLR", option("SECU", *CONSOLIDATION, cash()), details=(EX, HALF)), "pays cash"),
        (mt("DVCA", option("CASH", HALF, cash(), cash("92F::INTP//EUR0,1"))), "second cash movement"),
        (mt("TEND", option("CASH", "92A::PROR//40,", cash(FIVE)), details=UNCONDITIONAL), "part of the shares"),
        (mt("TEND", option("CASH", "22F::OPTF//PROR", cash(FIVE)), details=UNCONDITIONAL), "part of the shares"),
        (
            mt("TEND", option("CASH", cash(FIVE)), details=(*UNCONDITIONAL, "36B::QTSO//UNIT/900,")),
            "part of the shares",
        ),
        (
            seev("TEND", seev_option("CASH", tag("RateAndAmtDtls/PrratnRate/Rate", "40"))),
            "part of the shares (PrratnRate)",
        ),
    ],
)
def test_a_leg_that_has_no_place_makes_the_notice_wait(desk, message, why):
    (line,) = send(desk, message).outcomes
    assert (line.outcome, standing(desk)) == ("waiting", [])
    assert why in line.detail
    assert [row.subject for row in waiting(desk) if why in row.detail] == ["A"]


def test_a_limit_that_does_not_bind_the_option_taken_holds_nothing_up(desk):
    options = (
        option("CASH", cash(FIVE), default=True),
        option("SECU", "22F::OPTF//PROR", shares(BETA, "92D::NEWO//1,/2,")),
    )
    assert outcomes(desk, mt("TEND", *options, details=(*UNCONDITIONAL, "36B::QTSO//UNIT/9,", "92A::PTSC//100,"))) == [
        "recorded"
    ]


def test_a_bonus_issue_that_debits_the_shares_says_how_it_is_read(desk):
    (line,) = send(
        desk, mt("BONU", option("SECU", shares(ALFA, way="DEBT"), shares(ALFA, "92D::ADEX//3,/2,")))
    ).outcomes
    assert "although those are debited" in line.detail


def test_a_waiting_notice_is_not_ended_by_another_notices_event(desk):
    assert outcomes(desk, dividend(status="PREC"), dividend("0,2", ref="R2")) == ["waiting", "recorded"]
    assert len(waiting(desk)) == 1


def test_cash_for_fractions_is_no_leg(desk):
    (line,) = send(desk, mt("SPLR", option("SECU", "22F::DISF//CINL", *CONSOLIDATION, cash()))).outcomes
    assert line.outcome == "recorded"
    assert "fractions" not in line.detail


@pytest.mark.parametrize("second", [{"official": "NL2"}, {"official": "NL2", "sender": "OTHRNL20"}, {"code": "SHPR"}])
def test_two_events_of_equal_amounts_are_both_recorded(desk, second):
    def paying(code="DVCA", **how):
        return mt(code, option("CASH", cash(HALF)), details=(EX, "22F::DIVI//REGR"), **how)

    send(desk, paying(official="NL1"), paying(ref="R2", **second))
    assert amounts(desk) == ["0.5", "0.5"]


def pages(first="0,5", **how):
    return [
        mt("DVCA", option("CASH", income("0006", f"92F::GRSS//EUR{first}")), page="1/MORE", **how),
        mt("DVCA", option("CASH", income("0037")), page="2/LAST", details=(), **how),
    ]


def test_pages_are_put_together_in_any_order(desk):
    assert [line.outcome for line in send(desk, *reversed(pages())).outcomes] == ["recorded"]
    assert amounts(desk) == ["1"]
    send(desk, *pages("0,7", function="REPL", at=12), *pages("0,6", function="REPL", at=11))
    assert amounts(desk) == ["1.2"]
    assert "only 1" in desk.refusal(send, desk, pages(ref="R2")[0])


def waiting(desk):
    return [row for row in desk.ledger.agenda(start=D[0]) if row.what == "waiting notice"]


@pytest.mark.parametrize("ending", ["confirmed", "withdrawn", "entered", "acknowledged"])
def test_a_waiting_notice_is_on_the_agenda_until_it_is_dealt_with(desk, ending):
    assert outcomes(desk, dividend(status="PREC")) == ["waiting"]
    (due,) = waiting(desk)
    assert due.date == D[2]
    if ending == "entered":
        desk.add("dividend A ex_date=D2 amount=1.35")
    elif ending == "acknowledged":
        desk.ledger.acknowledge(due.detail.split("acknowledge ")[1][:8], reason="not held")
    else:
        send(desk, dividend(function="REPL" if ending == "confirmed" else "WITH"))
    assert not waiting(desk)


def test_half_a_rights_issue_is_on_the_agenda(desk):
    send(desk, distribution())
    assert [row.date for row in waiting(desk)] == [D[2]]
    send(desk, exercise())
    assert not waiting(desk)
