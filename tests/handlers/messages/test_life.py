"""Made-up notices, followed from their first message to their last."""

import os
import random
from hashlib import sha256
from itertools import permutations
from unittest.mock import patch

import pytest
from indexledger.ledger.notices.history import NoticeHistory

from tests.handlers.messages.notices import (
    ALFA,
    EX,
    RENAMED,
    amounts,
    cash,
    distribution,
    dividend,
    exercise,
    mt,
    option,
    outcomes,
    saved,
    seev_dividend,
    send,
    shares,
    standing,
    tag,
)
from tests.made_up import D
from tests.support import Operator, said

OTHER = {"sender": "MADEBE20", "ref": "X9"}
SPECIAL = (EX, "22F::DIVI//SPEC")
LIFE = (
    dividend(status="PREU", at=1),
    dividend(function="REPL", at=2),
    dividend("1,4", function="REPL", at=3),
    mt("DVCA", function="WITH", at=4),
)


def test_a_notice_waits_records_amends_and_cancels(any_operator):
    any_operator.add(f"security A isin={ALFA}")
    assert outcomes(any_operator, *LIFE[:3]) == ["waiting", "recorded", "amended"]
    assert amounts(any_operator) == ["1.4"]
    assert outcomes(any_operator, LIFE[3]) == ["cancelled"]
    assert standing(any_operator) == []
    head = any_operator.ledger.head()
    assert outcomes(any_operator, *LIFE) == ["unchanged"] * 4
    assert any_operator.ledger.head() == head
    any_operator.run("verify")


def test_one_import_takes_a_notice_oldest_first(desk):
    lines = send(desk, "\n".join(reversed(LIFE))).outcomes
    assert [line.outcome for line in lines] == ["cancelled", "amended", "recorded", "waiting"]
    assert standing(desk) == []


@pytest.mark.parametrize("order", list(permutations(LIFE[:3])), ids=range(6))
def test_the_order_of_arrival_does_not_matter(desk, order):
    outcomes(desk, *order)
    assert amounts(desk) == ["1.4"]


@pytest.mark.parametrize(
    ("newer", "older"),
    [
        ({"number": "A", "previous": "B"}, {"number": "B", "function": "REPL"}),
        ({"number": "S1", "at": 9}, {"number": "S2", "at": 8, "function": "RMDR"}),
        ({"number": "S10"}, {"number": "S9", "function": "REPL"}),
        ({}, {}),
    ],
)
def test_a_late_message_does_not_undo_a_newer_one(desk, newer, older):
    assert outcomes(desk, dividend("1,4", function="REPL", **newer), dividend(**older)) == ["recorded", "superseded"]
    assert amounts(desk) == ["1.4"]


def test_an_order_that_is_only_assumed_is_warned_of(desk):
    send(desk, dividend(function="REPL"))
    assert "no time or link" in said(send(desk, dividend("1,4", function="REPL")))


def test_a_withdrawal_may_come_first(desk):
    assert outcomes(desk, LIFE[3], LIFE[1]) == ["unchanged", "superseded"]
    assert standing(desk) == []


def test_a_sender_may_go_back_to_earlier_terms_and_reinstate(desk):
    later = dividend(function="REPL", at=5), dividend("1,4", function="REPL", at=6), dividend(function="REPL", at=7)
    assert outcomes(desk, *LIFE, *later)[4:] == ["recorded", "amended", "amended"]
    assert amounts(desk) == ["1.35"]


def test_a_cancelled_payment_advice_leaves_the_event(desk):
    advice = mt("DVCA", function="CANC", details=("22F::ADDB//CAPA",))
    assert outcomes(desk, dividend(), advice) == ["recorded", "ignored"]
    assert amounts(desk) == ["1.35"]


def test_an_unconfirmed_replacement_leaves_the_action_with_a_warning(desk):
    send(desk, dividend())
    assert "stands on earlier terms" in said(send(desk, dividend("2,", function="REPL", status="PREU")))
    assert amounts(desk) == ["1.35"]


def test_a_dividend_that_turns_special_gets_a_fresh_id(desk):
    (first,) = send(desk, dividend()).outcomes
    (second,) = send(desk, dividend(function="REPL", details=SPECIAL)).outcomes
    assert (first.id, second.id, second.outcome) == ("MADENL20-R1", "MADENL20-R1-2", "amended")
    assert [each["type"] for each in standing(desk)] == ["special_dividend"]
    assert desk.divisors()[-1] == pytest.approx(9.865)


def test_a_notice_may_change_standard(desk):
    withdrawal = tag(
        "Document/CorpActnCxlAdvc",
        tag("CxlAdvcGnlInf/CxlRsnCd", "PROC"),
        tag("CorpActnGnlInf", tag("CorpActnEvtId", "R1"), tag("EvtTp/Cd", "DVCA")),
    )
    assert outcomes(desk, dividend(), seev_dividend("1.4", function="REPL"), withdrawal) == [
        "recorded",
        "amended",
        "cancelled",
    ]


def test_two_senders_make_one_event(desk):
    assert outcomes(desk, dividend(), dividend(**OTHER)) == ["recorded", "unchanged"]
    assert "MADEBE20-X9 disagrees" in said(send(desk, dividend("1,4", function="REPL")))
    assert outcomes(desk, dividend("1,4", function="REPL", **OTHER)) == ["unchanged"]
    assert amounts(desk) == ["1.4"]


@pytest.mark.parametrize(
    "second",
    [
        dividend("1,53", **OTHER),
        dividend(details=SPECIAL, **OTHER),
        dividend(details=("98A::XDTE//20240307",), **OTHER),
        dividend("2,", details=("98A::XDTE//20240506",), official="NL1", **OTHER),
    ],
    ids=["amount", "type", "date", "all but the official reference"],
)
def test_a_disagreement_is_shown_and_the_first_sender_stands(desk, second):
    send(desk, dividend(official="NL1"))
    before, receipt = standing(desk), send(desk, second)
    assert [line.outcome for line in receipt.outcomes] == ["disagrees"]
    assert "which stands" in said(receipt)
    assert standing(desk) == before


def test_a_second_sender_that_missed_a_postponement_does_not_double_the_event(desk):
    postponed = dividend(function="REPL", details=("98A::XDTE//20240506",))
    assert outcomes(desk, dividend(), postponed, dividend(**OTHER)) == ["recorded", "amended", "disagrees"]


def test_another_amount_on_a_nearby_day_is_recorded_with_a_warning(desk):
    send(desk, dividend())
    assert "stands beside it" in said(send(desk, dividend("2,", details=("98A::XDTE//20240307",), **OTHER)))


def test_a_reference_that_is_used_again_next_year_is_another_event(desk):
    next_year = {"details": ("98A::XDTE//20250305",)}
    sent = dividend(), dividend("2,", **next_year), dividend("1,4", function="REPL"), dividend("2,", **next_year)
    assert outcomes(desk, *sent) == ["recorded", "recorded", "amended", "unchanged"]
    assert amounts(desk) == ["1.4", "2"]


def test_a_copy_that_is_delivered_later_is_still_a_repeat(desk):
    def delivered(at, amount, number):
        message = dividend(amount, function="REPL", number=number)
        return message.replace("I564MADENL30XXXXN", f"O564{at}240301MADEBE20AXXX0000000000240301{at}N")

    sent = delivered("0900", "1,35", "C"), delivered("1100", "1,4", "A"), delivered("1000", "2,", "B")
    assert outcomes(desk, *sent, delivered("1200", "1,35", "C"))[1:] == ["amended", "superseded", "unchanged"]


def test_a_split_and_a_bonus_of_the_same_effect_are_one(desk):
    split = mt("SPLF", option("SECU", shares(ALFA, "92D::NEWO//3,/1,")))
    bonus = mt("BONU", option("SECU", shares(ALFA, "92D::ADEX//4,/2,")), **OTHER)
    assert outcomes(desk, split, bonus) == ["recorded", "unchanged"]
    assert desk.shares(3)["A"] == 300


def test_one_sender_may_announce_two_dividends_for_a_day(desk):
    send(desk, dividend(), dividend("0,5", ref="R2"), dividend("0,5", **OTHER))
    assert amounts(desk) == ["1.35", "0.5"]


def test_a_senders_own_cancellation_leaves_what_another_stands_behind(desk):
    outcomes(desk, dividend(), dividend("1,4", **OTHER), mt("DVCA", function="CANC"))
    assert amounts(desk) == ["1.4"]
    assert outcomes(desk, mt("DVCA", function="CANC", **OTHER)) == ["cancelled"]


def test_a_second_sender_does_not_bring_back_what_the_issuer_withdrew(desk):
    outcomes(desk, dividend(), dividend(**OTHER), mt("DVCA", function="WITH"))
    third = dividend(sender="MADEFR20", ref="Z")
    assert outcomes(desk, dividend(function="RMDR", **OTHER), third) == ["disagrees"] * 2
    assert standing(desk) == []


def test_an_event_entered_by_hand_is_not_doubled(desk):
    desk.add("dividend A ex_date=D2 amount=1.35 withholding=0.1")
    assert outcomes(desk, dividend(), dividend("1,4", function="REPL")) == ["unchanged", "amended"]
    assert [(each["amount"], each["withholding"]) for each in standing(desk)] == [("1.4", "0.1")]


@pytest.mark.parametrize("correction", ["amend MADENL20-R1 amount=2", "cancel MADENL20-R1"])
def test_no_message_overrules_the_operator(desk, correction):
    send(desk, dividend())
    desk.add(correction)
    before = standing(desk)
    assert outcomes(desk, dividend(function="RMDR"), dividend("1,4", function="REPL")) == ["disagrees"] * 2
    assert outcomes(desk, dividend(**OTHER)) == ["disagrees"]
    assert standing(desk) == before


def test_a_pending_bid_is_accepted_and_then_lapses(desk):
    desk.add("merger A cash=70")
    offer, day = option("CASH", cash("90B::OFFR//ACTU/EUR70,")), "98A::WUCO//20240306"
    assert outcomes(desk, mt("TEND", offer, details=(day,))) == ["amended"]
    assert [each["accepted"] for each in standing(desk)] == ["2024-03-06"]
    assert outcomes(desk, mt("TEND", offer, details=("22F::ESTA//LAPS",), function="REPL")) == ["cancelled"]


@pytest.mark.parametrize("halves", list(permutations([distribution(), exercise()])), ids=["in order", "exercise first"])
@pytest.mark.parametrize("withdrawn", [distribution(function="WITH"), exercise(function="WITH")], ids=["RHDI", "EXRI"])
def test_rights_in_two_events_are_joined(desk, halves, withdrawn):
    assert outcomes(desk, *halves, skip_unknown=True) == ["waiting", "recorded"]
    assert [(each["new"], each["held"], each["price"]) for each in standing(desk)] == [("3", "22", "8.4")]
    replaced = exercise("EUR9,", function="REPL"), distribution("1,/1,", function="REPL")
    assert outcomes(desk, *replaced, skip_unknown=True) == ["amended"] * 2
    assert [(each["new"], each["held"], each["price"]) for each in standing(desk)] == [("3", "11", "9")]
    assert outcomes(desk, withdrawn, skip_unknown=True) == ["cancelled"]


def test_a_second_senders_rights_do_not_amend_the_firsts(desk):
    theirs = exercise("EUR9,", sender="MADEBE20"), distribution(sender="MADEBE20")
    assert outcomes(desk, distribution(), exercise(), *theirs)[2:] == ["disagrees"] * 2
    assert [each["price"] for each in standing(desk)] == ["8.4"]


def test_a_preliminary_half_is_joined_once_it_is_confirmed(desk):
    first = distribution(), exercise(status="PREU"), exercise(function="REPL"), distribution("1,/1,", function="REPL")
    assert outcomes(desk, *first) == ["waiting", "waiting", "recorded", "amended"]


def test_a_new_isin_serves_within_the_same_import(desk):
    change = mt("CHAN", option("SECU", shares(RENAMED, "92D::NEWO//1,/1,")), details=("98A::EFFD//20240305",), ref="R2")
    send(desk, dividend(isin=RENAMED), change, skip_unknown=True)
    assert [(each["type"], each["security"]) for each in standing(desk)] == [
        ("security_change", "A"),
        ("dividend", "A"),
    ]


def test_a_skipped_message_counts_once_its_security_is_declared(operator):
    assert "--skip-unknown" in operator.refusal(send, operator, dividend())
    assert outcomes(operator, dividend(), skip_unknown=True) == ["skipped"]
    operator.add(f"security A isin={ALFA}")
    assert outcomes(operator, dividend()) == ["recorded"]


def test_each_entry_carries_the_reference_and_the_files_hash(desk):
    send(desk, dividend(number="S1"))
    for row in desk.rows("log")[-2:]:
        assert row["source"] == "MT564 MADENL20 R1 S1"
        assert sha256(dividend(number="S1").encode()).hexdigest() in row.values()


def test_a_published_day_needs_a_reason(desk):
    desk.publish(3)
    assert "--reason" in desk.refusal(send, desk, dividend())
    assert outcomes(desk, dividend(), reason="late notice") == ["recorded"]


def test_a_dry_run_shows_the_outcomes_and_the_effect_and_records_nothing(desk):
    head, path = desk.ledger.head(), saved(dividend(details=SPECIAL))
    (row,) = desk.rows("import", "messages", path, "--dry-run")
    assert list(row) == ["file", "reference", "outcome", "type", "id", "detail"]
    assert list(row.values())[:5] == [str(path), "R1", "recorded", "special_dividend", "MADENL20-R1"]
    assert "9.865" in desk.run("import", "messages", path, "--dry-run").stdout
    assert desk.ledger.head() == head


def random_life(chance, **who):
    """Each message, with the type and amount that stand after it."""
    for at in range(1, chance.randint(3, 7)):
        amount, special = chance.choice("123"), chance.random() < 0.3
        details = (f"98A::XDTE//2024030{chance.choice('67')}", "22F::DIVI//SPEC" * special)
        if at > 1 and chance.random() < 0.2:
            yield mt("DVCA", function=chance.choice(["WITH", "CANC"]), at=at, **who), []
        else:
            message = dividend(f"{amount},", function="REPL" if at > 1 else "NEWM", details=details, at=at, **who)
            yield message, [("special_" * special + "dividend", amount)]


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 5))))
@pytest.mark.parametrize("senders", [1, 2])
def test_shuffled_and_repeated_messages_leave_one_event_on_the_newest_terms(operator, seed, senders):
    chance = random.Random(seed)
    operator.add(f"security A isin={ALFA}")
    lives = [list(random_life(chance, official="NL1", **who)) for who in ({}, OTHER)[:senders]]
    messages = [message for life in lives for message, _ in life] * 2
    chance.shuffle(messages)
    while messages:
        send(operator, *messages[: (size := chance.randint(1, 3))])
        del messages[:size]
        assert len(standing(operator)) <= 1
    if senders == 1:
        assert [(each["type"], each["amount"]) for each in standing(operator)] == lives[0][-1][1]


@pytest.mark.parametrize(("ex_date", "expected"), [("20240405", ["1.4"]), ("20240406", ["1.35", "1.4"])])
def test_a_reference_is_of_another_event_only_after_30_days(desk, ex_date, expected):
    send(desk, dividend(at=1))
    send(desk, dividend("1,4", at=2, details=(f"98A::XDTE//{ex_date}",)))
    assert amounts(desk) == expected


def test_a_notice_is_compared_only_with_the_events_near_it(tmp_path):
    def look_ups(count):
        operator = Operator(tmp_path / f"{count}.db")
        operator.add(f"security A isin={ALFA}")
        notices = [dividend(ref=f"R{n}", details=(f"98A::XDTE//{D[8 * n]:%Y%m%d}",)) for n in range(count)]
        with patch.object(NoticeHistory, "event", autospec=True, side_effect=NoticeHistory.event) as looked_up:
            assert outcomes(operator, "\n".join(notices)) == ["recorded"] * count
        return looked_up.call_count

    assert look_ups(40) <= 5 * max(look_ups(10), 10)
