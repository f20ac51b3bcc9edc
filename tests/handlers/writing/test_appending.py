import json
from datetime import date
from pathlib import Path

import pytest

from tests.made_up import D
from tests.support import close_to, event, results

SPLIT = "split A ex_date=D2 new=2 old=1"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("split Z ex_date=D2 new=2 old=1", "security: unknown security Z"),
        ("splitt A", 'type: "splitt" is not a type of event; did you mean split?'),
        (f"{SPLIT} exdate=D1", "exdate: is not a field of split; did you mean ex_date?"),
        ("split A ex_date=D2 new=0 old=1", "new: must be above zero, not 0"),
        ("split A ex_date=D2 new=2", "old: is missing"),
        ("split A ex_date=2024-02-30 new=2 old=1", "is not a day of the calendar"),
        ("split A ex_date=D2 ratio=03:02", "a spreadsheet has made it a time"),
        ("dividend A ex_date=D2 amount=''", "amount: is empty"),
        ("dividend A ex_date=D2 amount=-1", "amount: must be above zero"),
        ("dividend A ex_date=D2 amount=nan", '"nan" is not a finite number'),
        ("dividend A ex_date=D2 amount=1e999999999", "is outside 1e-30 to 1e30"),
        ("dividend A ex_date=D2 amount=1,5", "use a decimal point"),
        ("dividend A ex_date=D2 amount=5%", "is a percentage"),
        ("dividend A ex_date=D2 amount=60", "at or above the last known price of A, 60"),
        ("special_dividend A ex_date=D2 amount=60", "pays out all of A's price of 60"),
        ("spin_off B ex_date=D2 child=A new=1 held=1", "pays out all of B's price of 40"),
        ("self_tender A ex_date=D2 price=120 fraction=0.5", "at or above the last known price"),
        ("withholding_rate NL date=D0 rate=15", 'for 15% write "15%" or 0.15'),
        ("security C currency=gbp", "could be pounds or pence"),
        ("security C currency=ZAc", "not a three-letter currency code"),
        ("security C isin=NL0000852565", "fails its check digit"),
        ("security A currency=USD", "is recorded already, with other terms"),
        ("merger A accepted=D1 acquirer=B new=1 held=1 cash=5", "announced: is missing"),
        ("merger A accepted=D1 new=1 held=1", "acquirer: is missing"),
        ("index J calendar=XXXX A:1", "unknown calendar XXXX"),
        ("index J A:1 A:2", "constituents[A]: is listed twice"),
        ("index J A:1:75", "constituents[A].free_float: must be above 0 and at most 1"),
        ("derived_index I kind=gross_return underlying=I", "is recorded already"),
        ("derived_index L kind=decrement underlying=L rate=1%", "makes a cycle: L on L"),
        ("derived_index L kind=decrement underlying=I", "rate: is missing"),
        ("derived_index L kind=gross_return underlying=I rate=1%", "rate: is not a field of gross_return"),
        (
            "derived_index L kind=leverage underlying=I factor=-2 interest=R threshold=75%",
            "above 100% for a short index",
        ),
        ("review I after_close=2024-01-05 A:1", "is before the base date"),
        ("review I after_close=D1 shares_as_of=D2 A:1", "shares_as_of: is after"),
        ("amend nothing new=2", "target: no entry has the id nothing"),
        ("amend prices#4 new=2", "use `import --replace`"),
        (f"{SPLIT} id=prices#9", "kept for the ledger's own entries"),
    ],
)
def test_bad_input_is_refused_with_its_field_and_cause(operator, line, message):
    assert message in operator.two_shares().refusal(operator.add, line)


def test_all_faults_of_a_file_are_listed_at_once_with_their_lines(operator):
    blocks = [
        'type = "security"\nsecurity = "C"\ncurrency = "EURO"',
        'type = "suspension"\nsecurity = "C"\ndate = 2024-03-05',
        'type = "suspension"\nsecurity = "Z"\ndate = 2024-03-05',
    ]
    Path("bad.toml").write_text("".join(f"[[event]]\n{block}\n" for block in blocks))
    assert operator.run("append", "bad.toml", "absent.json", status=2).stderr.splitlines() == [
        "error: absent.json: cannot be read: No such file or directory",
        "error: bad.toml, line 1, event 1 (security C): currency: "
        '"EURO" is not a three-letter currency code such as EUR',
        "error: bad.toml, line 1, event 1 (security C): country: is missing",
        "error: bad.toml, line 9, event 3 (suspension Z): security: unknown security Z; "
        "declare it with a security event first",
        "Refused (4 messages). Nothing was recorded.",
    ]
    assert operator.ledger.head().seq == 0


def test_the_same_terms_in_any_spelling_or_format_are_the_same_event(operator):
    operator.two_shares("dividend A ex_date=D2 amount=0.5 withholding=0.15")
    fields = {
        "type": "Dividend",
        "security": "A",
        "Ex date": "2024-03-06",
        "amount": 0.50,
        "withholding": "15%",
        "per": "old_share",
    }
    Path("a.json").write_text(json.dumps({"event": [fields]}))
    Path("a.jsonl").write_text(json.dumps(fields) + "\n")
    Path("a.toml").write_text(
        '[[event]]\ntype="dividend"\nsecurity="A"\nex_date=2024-03-06\namount=5e-1\nwithholding="0.150"'
    )
    for name in ("a.json", "a.jsonl", "a.toml"):
        assert "Nothing to record: 0 new events, 1 recorded already" in operator.run("append", name).stdout


def test_a_cancelled_event_can_be_put_right_in_the_same_write_and_is_not_revived_by_a_repeat(operator):
    id_ = operator.two_shares().add(SPLIT).recorded[0].id
    operator.add("split A ex_date=D2 new=3 old=1", f"cancel {id_}")
    assert "cancelled, and stays so" in operator.add(SPLIT).warnings[0]
    assert operator.shares(2)["A"] == 300


def test_amendments_stack_and_each_can_be_amended_or_undone(operator):
    operator.two_shares(f"{SPLIT} id=S")
    steps = [
        ("amend S new=3 id=A1", 300),
        ("amend A1 new=4 id=A2", 400),
        ("cancel A1 id=C1", 200),
        ("cancel C1", 400),
        ("cancel S id=C2", 100),
        ("cancel C2", 400),
    ]
    for line, shares in steps:
        operator.add(line)
        assert operator.shares(2)["A"] == shares, line
    assert [row.status for row in operator.ledger.log(id="A2")] == [
        "amended",
        "standing",
        "standing",
        "cancelled",
        "standing",
        "cancelled",
        "standing",
    ]
    assert operator.ledger.verify().ok


def test_an_old_file_does_not_undo_a_later_amendment_but_the_same_one_typed_afresh_does(operator):
    Path("fix.json").write_text(json.dumps(event("amend S new=3")))
    operator.two_shares(f"{SPLIT} id=S").run("append", "fix.json")
    operator.add("amend S new=4")
    assert "so it changes nothing" in operator.run("append", "fix.json").stderr
    assert not operator.add(f"{SPLIT} id=S", "amend S new=3").recorded
    assert operator.shares(2)["A"] == 400
    assert "now stands again" in operator.add("amend S new=3").warnings[0]
    assert not operator.add("amend S new=3").recorded
    assert operator.shares(2)["A"] == 300


def test_an_amendment_can_clear_a_field_or_replace_a_composition(operator):
    operator.two_shares("removal A after_close=D1 price=0 id=R", "review I after_close=D2 B:1 id=V")
    operator.add("amend R unset=price", "amend V B:7")
    assert (operator.levels()[2], operator.shares(3)) == (close_to(1000), {"B": 7})
    assert "not an optional field" in operator.refusal(operator.add, "amend R unset=after_close")
    assert "order within a write does not count" in operator.refusal(operator.add, "amend R price=1", "amend R price=2")


def test_a_security_can_be_named_by_ticker_or_isin(operator):
    operator.two_shares("security A isin=NL0000852564", "security_change B date=D1 ticker=BEE")
    operator.add("split NL0000852564 ex_date=D2 ratio=3:2", "review I after_close=D2 A:150 BEE:5")
    assert operator.shares(3) == {"A": 150, "B": 5}


def test_an_exchanges_calendar_is_recorded_on_first_use(operator):
    operator.add("security A", "index I calendar=XAMS base_date=2024-03-28 A:1", "index J calendar=xams A:1")
    (entry,) = operator.ledger.log(types=["calendar"])
    assert entry.source.startswith("exchange_calendars ")
    operator.closes(18, A=[1, None, None, 1])
    assert [row.date for row in operator.ledger.levels("I")] == [date(2024, 3, 28), date(2024, 4, 2)]


def test_a_dry_run_shows_the_effect_on_every_index_and_records_nothing(any_operator):
    operator = any_operator.two_shares("index J B:1", "derived_index GR kind=gross_return underlying=I")
    before = results(operator.ledger), operator.ledger.head()
    past = operator.add("special_dividend A ex_date=D2 amount=10", dry_run=True).impact
    assert [(row.index, row.days_changed, row.level_after) for row in past] == [
        (name, 2, close_to(10_000 / 9)) for name in ("GR", "I")
    ]
    (coming,) = operator.add("special_dividend A ex_date=D6 amount=10", dry_run=True).impact
    assert (coming.date, coming.divisor_before, coming.divisor_after) == (D[6], 10, close_to(9))
    assert (results(operator.ledger), operator.ledger.head()) == before


def test_one_action_can_be_typed_on_the_command_line(operator):
    operator.two_shares().run(
        "record",
        "split",
        "security=A",
        "ex_date=2024-03-06",
        "ratio=3:2",
        "--actor",
        "night-operator",
        "--source",
        "notice 7",
    )
    assert operator.shares(2)["A"] == 150
    assert (operator.ledger.log()[-1].actor, operator.ledger.log()[-1].source) == ("night-operator", "notice 7")


def test_a_float_from_python_is_read_as_the_decimal_that_it_shows(operator):
    operator.ledger.append(event("security A"), event("index I") | {"constituents": [{"security": "A", "shares": 0.1}]})
    operator.closes(A=[1])
    assert operator.shares(0)["A"] * 10 == 1
