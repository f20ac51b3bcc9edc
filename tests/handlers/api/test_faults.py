"""A fault has a stable code, and each front words its remedy in its own terms."""

import ast
import re
from pathlib import Path
from typing import get_args

import pytest
from indexledger.handlers.api.wording import for_python
from indexledger.ledger.values.errors import FaultCode

from indexledger import Ledger, Refused
from tests.made_up import D, write_csv
from tests.support import event

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize(
    ("code", "call"),
    [
        ("invalid", lambda o: o.late("split A ex_date=D3 new=0 old=1")),
        ("unknown_name", lambda o: o.late("split Z ex_date=D3 new=2 old=1")),
        ("unknown_name", lambda o: o.closes(Z=[1])),
        ("unknown_name", lambda o: o.add("cancel nothing")),
        ("unknown_name", lambda o: o.levels("J")),
        ("duplicate", lambda o: o.late("split A ex_date=D3 new=2 old=1", "split A ex_date=D3 new=3 old=1")),
        ("conflict", lambda o: o.closes(A=[61])),
        ("needs_reason", lambda o: o.add("split A ex_date=D1 new=2 old=1")),
        ("needs_reason", lambda o: o.ledger.append({"type": "cancel", "target": o.ledger.log()[0].id})),
        ("ambiguous", lambda o: o.ledger.import_prices(write_csv("date,security,close", [("01/04/2024", "A", 1)]))),
        ("missing_data", lambda o: o.publish(9)),
        ("no_result", lambda o: o.ledger.explain("I", D[9])),
        ("open_difference", lambda o: (o.correct(1, A=61), o.publish(3))),
        ("file_error", lambda o: o.ledger.append("absent.toml")),
        ("no_ledger", lambda o: Ledger("absent.db").head()),
        ("no_ledger", lambda o: Ledger(write_csv("not,a,ledger", [range(99)])).head()),
        ("unknown_name", lambda o: o.levels(known_at=99)),
        ("invalid", lambda o: o.levels(start="soon")),
        ("exists", lambda o: Ledger.init(o.location)),
    ],
)
def test_a_fault_has_its_code_and_names_no_option_of_the_command_line(operator, code, call):
    operator.two_shares().publish(2)
    with pytest.raises(Refused) as refused:
        call(operator)
    assert {fault.code for fault in refused.value.faults} == {code}
    assert "--" not in str(refused.value)


def test_each_front_is_told_in_its_own_terms(operator):
    operator.two_shares().publish(2)
    late = "split A ex_date=D1 new=2 old=1"
    with pytest.raises(Refused, match=r"give reason=\.\.\.$"):
        operator.add(late)
    words = [f"{name}={value}" for name, value in event(late).items() if name != "type"]
    assert operator.run("record", "split", *words, status=2).stderr.endswith("give --reason\n")


@pytest.mark.parametrize(
    ("written", "worded"),
    [
        ("give --replace and --reason", "give replace=True and reason=..."),
        ("--known-at: there is no entry 9", "known_at: there is no entry 9"),
        ("2024-01-02 (--date-order mdy)", '2024-01-02 (options=ReadOptions(date_order="mdy"))'),
        ('1.5 (--decimal ",")', '1.5 (options=ReadOptions(decimal=","))'),
        ("give --column close=HEADING", 'give options=ReadOptions(columns={"close": "HEADING"})'),
        ("or else --no-invert", "or else invert=False"),
        ("give --currency", "give only=..."),
        ("`indexledger close --through 2024-03-28` comes first", '`ledger.close(through="2024-03-28")` comes first'),
        ("`indexledger review F --month 2024-03 --commit`", '`ledger.review("F", month="2024-03", commit=True)`'),
        ("`import fx --replace`", "`ledger.import_fx(replace=True)`"),
        ("`indexledger init` creates one", "`Ledger.init()` creates one"),
        ('"--reason" is not a date, nor a--reason', '"--reason" is not a date, nor a--reason'),
    ],
)
def test_options_and_commands_are_respelled_for_python(written, worded):
    assert for_python(written) == worded


@pytest.mark.parametrize("name", ["--reason", "`indexledger record`", "`indexledger  --`"])
def test_the_callers_own_text_is_not_reworded(operator, name):
    with pytest.raises(Refused, match=f"^there is no index {name}$"):
        operator.levels(name)


def test_every_option_that_a_message_names_has_a_spelling_in_python():
    paths = [path for name in ("ledger", "projections", "handlers") for path in (ROOT / name).rglob("*.py")]
    # These three print for the command line alone.
    paths = [path for path in paths if not {"cli", "terminal.py", "check.py"} & set(path.relative_to(ROOT).parts)]
    texts = (n.value for path in paths for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.Constant))
    options = {each for text in texts for each in re.findall("(?<!-)--[a-z][a-z-]*", re.sub("`[^`]*`?", "", str(text)))}
    assert len(options) > 20
    assert {option for option in options if "--" in for_python(option)} <= {"--external"}


def test_the_manual_explains_every_code():
    explained = re.findall(
        r"(?m)^\| `(\w+)` \|", (ROOT / "docs" / "python.md").read_text().split("## Refusals")[1].split("\n## ")[0]
    )
    assert explained == list(get_args(FaultCode))


@pytest.mark.parametrize(
    ("words", "status", "told"),
    [
        (("rerun", "--notice", "notice.txt"), 0, "notice.txt is not written"),
        (("rulebook", "aex", "--as", "own", "--since", "2024-01-01"), 0, "--since is not used"),
        (("serve", "--key", "missing"), 2, "go with --write"),
    ],
)
def test_an_option_that_can_have_no_effect_is_named(operator, words, status, told):
    assert told in operator.run(*words, status=status).stderr


def test_an_option_keeps_its_name_where_the_method_has_it():
    assert [for_python("give --to", keywords) for keywords in ((), ("to",))] == ["give end=...", "give to=..."]
