"""Four eyes."""

import runpy
import subprocess
from pathlib import Path

import pytest
from indexledger.handlers.api.ledger import Ledger
from indexledger.ledger.values.errors import Refused

from tests.made_up import D
from tests.signers import four_eyes, signer, signing
from tests.support import close_to, event, said

SPECIAL = "special_dividend A ex_date=D2 amount=6 id=S"
LIFTED = 1000 * 100 / 94


@pytest.fixture
def pair(operator):
    return four_eyes(operator.two_shares("derived_index GR kind=gross_return underlying=I"), "special_dividend")


def test_a_listed_write_has_no_effect_until_another_signer_approves_it(any_operator):
    maker, checker = four_eyes(any_operator.two_shares(), "special_dividend")
    id_ = maker.add(SPECIAL, "security C", source="Notice 7").proposal
    assert maker.add(SPECIAL, "security C").proposal == id_
    (waiting,) = checker.ledger.proposals()
    assert (waiting.id, waiting.actor, waiting.source) == (id_, "maker", "Notice 7") and "amount=6" in waiting.terms
    assert "level 1,000 to 1,063.829787" in waiting.effect[0]
    assert "own" in maker.refusal(maker.ledger.approve, id_)
    assert id_ in maker.ledger.check()[0].detail and id_ in said(maker.publish(1))
    assert id_ in maker.refusal(maker.publish, 3, strict=True)
    assert (maker.levels(), len(maker.ledger.securities())) == ([1000] * 4, 2)
    checker.run("approve", "S", "--actor", "checker", "--key", "checker")
    assert maker.levels()[2] == close_to(LIFTED) and not checker.ledger.proposals()
    (entry,) = maker.ledger.log(id="S")
    assert (entry.actor, entry.approver, entry.proposal, entry.source) == ("maker", "checker", id_, "Notice 7")
    assert "decided already" in checker.refusal(checker.ledger.approve, id_)
    assert [row.id for row in maker.ledger.proposals(known_at=entry.seq - 3)] == [id_]
    maker.ledger.export("export.jsonl")
    assert maker.ledger.verify().ok and Ledger.restore("export.jsonl", "copy.db").verify().ok


def test_one_person_cannot_get_round_it(pair):
    maker, checker = pair
    checker.ledger.approve(maker.add(SPECIAL).proposal)
    checker.ledger.approve(maker.add("amend S amount=6.0 currency=EUR id=A1", reason="r").proposal)
    for line in (
        "cancel S",
        "amend S amount=7",
        "cancel A1",
        "judgement I action=S treatment=ignore",
        "cancel policy",
        "cancel key-maker",
        "amend policy types=split",
    ):
        try:
            assert maker.add(line, reason="alone").proposal
        except Refused as refusal:
            assert "two signers" in str(refusal)
    for change in (signer("puppet"), {"type": "approval_policy", "types": []}, signer("checker", file="theirs")):
        assert maker.ledger.append(change).proposal
    assert "cannot be changed" in maker.refusal(
        maker.add, f"cancel {maker.ledger.log(types='approval')[0].id}", reason="r"
    )
    assert maker.levels()[2] == close_to(LIFTED)
    assert [row.actor for row in maker.ledger.signers()] == ["maker", "checker"]
    assert all("cannot be worked out" not in " ".join(row.effect) for row in maker.ledger.proposals())
    assert maker.ledger.verify().ok


def test_verify_finds_a_signer_who_wrote_past_the_policy(pair, monkeypatch):
    maker, _ = pair
    with monkeypatch.context() as patched:
        patched.setattr("indexledger.handlers.approvals.four_eyes.FourEyes._holds_back", lambda *_: False)
        maker.add(SPECIAL)
    assert "needed a second signer" in maker.run("verify", status=1).stdout


def test_a_rejected_proposal_stays_in_the_journal_and_may_be_made_again(pair):
    maker, checker = pair
    checker.ledger.reject(id_ := maker.add(SPECIAL).proposal, reason="The notice says 0.6")
    assert "decided already" in checker.refusal(checker.ledger.approve, id_)
    assert maker.add(SPECIAL).proposal != id_
    assert [row.type for row in maker.ledger.log(last=3)] == ["proposal", "rejection", "proposal"]


def test_approval_checks_it_again_against_the_ledger_as_it_stands(pair):
    maker, checker = pair
    first, twin, other = (
        maker.add(line).proposal
        for line in (SPECIAL, "special_dividend A ex_date=D2 amount=5", SPECIAL.replace("=6", "=7"))
    )
    maker.publish(3)
    assert "--reason" in checker.refusal(checker.ledger.approve, first)
    assert "rerun" in said(checker.ledger.approve(first, reason="It waited too long"))
    assert "cannot be approved" in checker.refusal(checker.ledger.approve, twin, reason="r")
    assert "other terms" in checker.refusal(checker.ledger.approve, other, reason="r")
    amendments = [maker.add(f"amend S amount={amount}", reason="r").proposal for amount in (4, 3)]
    assert "changed since" in checker.refusal(checker.ledger.approve, *amendments)
    assert maker.levels()[2] == close_to(LIFTED)


def test_a_proposal_of_a_revoked_signer_is_not_approved(pair):
    maker, checker = pair
    checker.ledger.approve(maker.ledger.append(signer("third")).proposal)
    id_ = maker.add(SPECIAL).proposal
    signing(maker, "third").ledger.approve(checker.add("cancel key-maker", reason="stolen").proposal)
    assert "no longer a signer" in checker.refusal(checker.ledger.approve, id_)


def test_a_close_and_a_rerun_publish_just_what_was_proposed(any_operator):
    maker, checker = four_eyes(any_operator.two_shares(), "close", "rerun")
    stale = maker.publish(2).proposal
    assert checker.ledger.proposals()[0].effect == (f"I {D[2]} is published at 1,000.00",)
    maker.correct(2, A=61)
    assert "would not now record" in checker.refusal(checker.ledger.approve, stale)
    id_ = maker.publish(2, strict=True).proposal
    assert not maker.published()
    checker.ledger.approve(id_)
    maker.correct(2, A=62)
    rerun = maker.settle("restate")
    assert (rerun.notices, maker.published()[2]) == ((), 1010)
    assert "1,020.00 in place of 1,010.00" in checker.ledger.proposals()[-1].effect[0]
    checker.ledger.approve(rerun.receipt.proposal)
    assert [(row.level, row.actor, row.approver) for row in maker.ledger.publications("I", D[2])] == [
        (1010, "maker", "checker"),
        (1020, "maker", "checker"),
    ]
    assert maker.ledger.verify().ok


def test_an_import_waits_too_and_does_not_replace_one_approved_since(operator):
    maker, checker = four_eyes(operator.two_shares(), "prices")
    first, second = (maker.closes(4, A=[close], B=[40]).proposal for close in (61, 62))
    assert "1,010" in checker.ledger.proposals()[0].effect[0] and len(maker.levels()) == 4
    checker.ledger.approve(first)
    assert "recorded since" in checker.refusal(checker.ledger.approve, second)
    assert maker.levels()[4] == 1010 and maker.ledger.verify().ok


def test_a_fork_takes_writes_without_keys_and_cannot_pass_for_the_original(pair):
    maker, _ = pair
    id_, fork = maker.add(SPECIAL).proposal, Ledger(maker.location).fork()
    assert fork.verify().ok
    fork.approve(id_)
    fork.append(event("special_dividend B ex_date=D3 amount=1"))
    assert fork.levels("I")[2].level == close_to(LIFTED) and maker.levels()[2] == 1000
    assert not fork.verify().ok
    assert "fork" in maker.refusal(fork.fork().evidence, "I", "pack.zip")
    fork.export("fork.jsonl")
    with pytest.raises(Refused, match="no signature"):
        Ledger.restore("fork.jsonl", "copy.db")


def test_messages_wait_with_their_actions_and_a_later_one_overtakes_them(operator):
    sample = runpy.run_path(Path(__file__).parents[3] / "scripts" / "sample_message.py")
    maker, checker = four_eyes(operator.two_shares(f"security A isin={sample['ISIN']}"), "dividend")
    notice = sample["dividend_notice"]("DIV", D[2])
    Path("new.fin").write_text(notice)
    Path("withdrawn.fin").write_text(notice.replace("NEWM", "WITH").replace("SEME//DIV", "SEME//2"))
    Path("other.fin").write_text(sample["dividend_notice"]("LATER", D[40]))
    first = maker.ledger.import_messages("new.fin")
    assert (
        first.outcomes[0].outcome == "proposed" and maker.ledger.import_messages("new.fin").proposal == first.proposal
    )
    maker.ledger.import_messages("withdrawn.fin")
    assert "imported since" in checker.refusal(checker.ledger.approve, first.proposal)
    checker.ledger.approve(maker.ledger.import_messages("other.fin").proposal)
    assert maker.ledger.import_messages("other.fin").outcomes[0].outcome == "unchanged"
    assert [row.date for row in maker.ledger.log(types="dividend")] == [D[40]] and maker.ledger.verify().ok


def test_a_judgement_cannot_be_turned_on_a_listed_action_alone(pair):
    maker, checker = pair
    checker.ledger.approve(maker.add(SPECIAL).proposal)
    assert not maker.add(
        "dividend B ex_date=D2 amount=1 id=X", "judgement I action=X treatment=ignore id=J", reason="r"
    ).proposal
    maker.add("dividend A ex_date=D3 amount=9 id=Y")
    for line in ("amend J action=S", "judgement I action=Y treatment=special_dividend"):
        assert maker.add(line, reason="alone").proposal
    assert maker.levels()[3] == close_to(LIFTED)


def test_a_change_of_the_approvers_own_key_is_approved_last(pair):
    maker, checker = pair
    rotation, special = maker.ledger.append(signer("checker", file="new")).proposal, maker.add(SPECIAL).proposal
    assert "your own key" in checker.refusal(checker.ledger.approve, rotation, special)
    assert "own" in maker.refusal(maker.ledger.approve, special, dry_run=True)


def test_a_review_that_is_outdated_while_it_waits_is_not_approved(operator):
    book = {
        "type": "rulebook",
        "rulebook": "own",
        "weighting": "equal",
        "months": [3],
        "effective": "third friday",
        "cut_off": 3,
    }
    operator.ledger.append(
        book,
        event("security A"),
        event("security B"),
        event("index I rulebook=own A:100 B:100"),
        {"type": "family", "family": "F", "rulebook": "own", "indices": ["I"]},
    )
    operator.closes(A=[60] * 9, B=[40] * 9)
    maker, checker = four_eyes(operator, "review")
    first = maker.ledger.review("F", "2024-03", commit=True).receipt.proposal
    maker.correct(7, A=66)
    assert "outdated" in checker.refusal(checker.ledger.approve, first)
    checker.ledger.approve(maker.ledger.review("F", "2024-03", commit=True).receipt.proposal)
    assert len(maker.ledger.log(types="review")) == 1


def test_an_approver_sees_every_figure_and_the_authors_warnings(operator):
    maker, _ = four_eyes(operator.two_shares(), "review", "prices")
    maker.add("review I after_close=D9 A:1000 B:77813:0.35")
    warned = maker.closes(4, A=[600], B=[40]).warnings[0]
    every_type = ["split", "dividend", "merger", "removal", "spin_off", "review", "rights_issue"]
    maker.ledger.append({"type": "approval_policy", "types": every_type})
    shown = operator.run("proposals").stdout
    assert all(part in shown for part in ("B shares=77813 free_float=0.35", "A 2024-03-08 close=600.0", warned))
    assert "rights_issue" in maker.ledger.proposals()[-1].terms
    assert len(operator.rows("proposals", maker.ledger.proposals()[0].id)) == 1


def test_a_proposal_says_that_published_levels_would_change_and_when_it_is_overtaken(pair):
    maker, checker = pair
    maker.publish(3)
    id_ = maker.late(SPECIAL).proposal
    maker.add("security C")
    (waiting,) = checker.ledger.proposals()
    assert "the published levels of I would differ from 2024-03-06 on" in " ".join(waiting.effect)
    assert waiting.obstacle is None
    maker.correct(1, A=5)
    assert "pays out all" in checker.ledger.proposals()[0].obstacle
    checker.ledger.reject(id_)
    assert checker.ledger.log(id=id_)[0].status == "rejected"


@pytest.mark.parametrize(
    "undoing", ["cancel COMING", "judgement I action=COMING treatment=ignore", "amend COMING ex_date=D9"]
)
def test_taking_an_action_out_of_a_coming_night_shows_its_effect(pair, undoing):
    maker, checker = pair
    checker.ledger.approve(maker.add("special_dividend A ex_date=D4 amount=10 id=COMING").proposal)
    tonight = next(row for row in maker.add(undoing, dry_run=True).impact if row.date == D[4])
    assert (tonight.index, tonight.divisor_after) == ("I", 10)
    maker.add(undoing)
    assert "I 2024-03-08: " in maker.ledger.proposals()[0].effect[0]


def test_a_weak_key_is_refused_for_a_new_signer_and_verifies_where_it_stands(operator, monkeypatch):
    subprocess.run(["ssh-keygen", "-q", "-t", "rsa", "-b", "1024", "-N", "", "-f", "weak"], check=True)
    declared, weak = {"type": "signer", "actor": "weak", "key": Path("weak.pub").read_text()}, signing(operator, "weak")
    assert "RSA key of 1,024 bits" in weak.refusal(weak.ledger.append, declared)
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("indexledger.handlers.approvals.four_eyes.weakness", lambda key: None)
        weak.ledger.append(declared)
    assert weak.add("security A").recorded and weak.ledger.verify().ok


def test_a_proposal_says_that_published_levels_would_change_beside_a_difference_that_is_open(pair):
    maker, checker = pair
    maker.publish(3)
    maker.correct(1, A=61)
    maker.late(SPECIAL)
    assert "the published levels of I would differ" in " ".join(checker.ledger.proposals()[0].effect)


def test_a_dry_run_does_not_deny_an_effect_on_coming_dividends(operator):
    operator.two_shares("derived_index NR kind=net_return underlying=I", "dividend A ex_date=D4 amount=1 id=PAY")
    operator.add("withholding_rate NL date=D0 rate=0.15", "withholding_rate NL date=D4 rate=0.5 id=TAX")
    assert {row.index for row in operator.add("cancel PAY", dry_run=True).impact} == {"I", "NR"}
    assert "that of TAX on later ones is not worked out" in said(operator.add("cancel TAX", dry_run=True).impact)


def test_a_dry_run_does_not_deny_that_a_tick_policy_can_move_later_levels(operator):
    assert "on later ones is not worked out" in said(
        operator.two_shares().add("tick_policy jump=10%", dry_run=True).impact
    )


def test_an_approver_sees_that_a_trade_is_withdrawn(operator):
    operator.two_shares().ticks(4, "09:00:01 A 61")
    maker, checker = four_eyes(operator, "ticks")
    maker.ledger.withdraw("ticks", "A", D[4], at="09:00:01", reason="cancelled")
    assert f"A {D[4]} 09:00:01 price=withdrawn" in checker.run("proposals").stdout
