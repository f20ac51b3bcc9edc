"""Events as they really arrive, and what the operator is told of them."""

from itertools import chain

import pytest
from indexledger.handlers.cli.app import TASKS, app

from tests.made_up import D
from tests.support import close_to, run

RETURNS = "derived_index GR kind=gross_return underlying=I", "derived_index NR kind=net_return underlying=I"
TAX = "withholding_rate NL date=D0 rate=25%"


def test_a_bid_is_pending_until_it_is_accepted_or_lapses(operator):
    operator.two_shares("merger A cash=70 announced=D0 id=ONE", "merger B cash=50 id=TWO")
    assert [row.entry for row in operator.ledger.agenda() if row.what == "pending bid"] == ["ONE", "TWO"]
    assert operator.shares(3).keys() == {"A", "B"}
    assert "likely a duplicate" in operator.refusal(operator.add, "merger A cash=75")
    operator.add("amend ONE cash=75", "amend TWO lapsed=D1")
    operator.add("amend ONE accepted=D1")
    assert operator.shares(2).keys() == {"B"}
    assert not [row for row in operator.ledger.agenda() if row.what == "pending bid"]
    assert operator.ledger.verify().ok


def test_a_true_up_reinvests_the_difference_when_it_is_known_even_if_the_share_has_left(operator):
    events = *RETURNS, TAX, "dividend A ex_date=D1 amount=1", "removal A after_close=D1"
    operator.two_shares(*events, A=[60] * 6, B=[40] * 6).publish(2)
    operator.add(
        "dividend_true_up A ex_date=D1 date=D3 amount=1.5 id=T", "dividend_true_up A ex_date=D1 date=D4 amount=1.4"
    )
    assert not operator.ledger.rerun().differences
    assert operator.levels("GR")[2:] == close_to([1010, 1010 * 1.005, *[1010 * 1.005 * 0.999] * 2])
    assert operator.levels("NR")[3] == close_to(1007.5 * 1.00375)
    assert [(step.value, step.entries) for step in operator.ledger.explain("GR", D[3]) if step.step == "true-up"] == [
        (5, ("T",))
    ]
    assert operator.ledger.verify().ok


def test_a_true_up_can_give_the_converted_amount_and_needs_its_dividend(operator):
    operator.two_shares(*RETURNS, TAX, "dividend A ex_date=D1 amount=2.5 currency=USD").fx(USD=[1.25])
    assert "has no ordinary dividend on" in operator.refusal(
        operator.add, "dividend_true_up A ex_date=D0 date=D3 amount=2"
    )
    operator.add("dividend_true_up A ex_date=D1 date=D3 amount=2.1 currency=EUR")
    assert operator.levels("GR")[3] == close_to(1020 * 1.001)


@pytest.mark.parametrize(
    ("word", "type_"),
    [
        ("stock_dividend", "bonus_issue"),
        ("Scrip dividend", "dividend, for the cash option"),
        ("reverse-split", "split"),
        ("consolidation", "split"),
        ("capital_repayment", "special_dividend"),
        ("takeover", "merger"),
        ("delisting", "removal"),
        ("demerger", "spin_off"),
    ],
)
def test_the_markets_word_leads_to_the_right_event(operator, word, type_):
    assert f"record it as {type_}" in operator.run("record", word, "security=A", status=2).stderr


def test_a_dry_run_shows_a_coming_dividend_in_the_return_index(operator):
    impact = operator.two_shares(RETURNS[0]).add("dividend A ex_date=D5 amount=1", dry_run=True).impact
    assert ([row.index for row in impact], impact.warnings) == (["GR", "I"], ())


def test_rerun_names_only_the_series_that_differ(operator):
    operator.two_shares(RETURNS[0]).publish(3)
    operator.late("dividend A ex_date=D2 amount=1")
    assert "\nGR differs from" in operator.run("rerun", status=1).stdout


def test_the_agenda_lists_every_dated_event_even_after_a_withdrawn_typo(operator):
    coming = [
        "suspension A date=D5",
        "security_change B date=D6 ticker=BB",
        "cessation I after_close=D9",
        TAX.replace("D0", "D7"),
    ]
    operator.two_shares(*coming).closes(300, A=[60])
    operator.ledger.withdraw("prices", "A", D[300], reason="wrong year")
    assert {line.split()[0] for line in coming} <= {row.what for row in operator.ledger.agenda()}


def test_help_groups_every_command_and_each_has_an_example():
    assert sorted(chain(*TASKS.values())) == sorted(app.commands)
    assert "The evening:" in run("--help").stdout
    assert all(
        "Example" in command.help for command in (*app.commands.values(), *app.commands["import"].commands.values())
    )
