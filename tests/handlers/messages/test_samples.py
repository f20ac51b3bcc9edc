"""Other people's sample messages, against the model-labelled `expected.csv` beside them."""

import csv
from contextlib import suppress

import pytest
from indexledger.ledger.values.errors import Refused

from tests.handlers.messages.notices import standing
from tests.support import Operator

# These contradict themselves, and the ISIN of ISO's own example fails its check digit.
REFUSED = {"caes_bonu.fin": "ADEX", "caes_dvse.fin": "ADEX", "iso_dvop.xml": "unknown security"}


def declared(location, *isins):
    operator = Operator(location)
    for isin in dict.fromkeys(filter(None, isins)):
        with suppress(Refused):
            operator.add(f"security S{isin} isin={isin}")
    return operator


@pytest.mark.parametrize("folder", ["made-up", "public"])
def test_each_sample_gives_its_expected_row(shared, folder):
    folder = shared / "data" / "messages" / folder
    with (folder / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    for number, row in enumerate(rows):
        kind, path = row["ledger_event"], folder / row["file"]
        operator = declared(f"{number}.db", row["isin"], kind in ("spin_off", "merger") and row["child_isin"])
        if row["file"] in REFUSED:
            assert REFUSED[row["file"]] in operator.refusal(operator.ledger.import_messages, path)
            continue
        if kind == "cancel" and folder.name == "made-up":
            first = "dvca_special.fin" if "special" in row["file"] else "dvca_2_complete.fin"
            operator.ledger.import_messages(folder / first)
            assert operator.ledger.import_messages(path).outcomes[0].outcome == "cancelled"
        line, events = operator.ledger.import_messages(path).outcomes[0], standing(operator)
        assert line.reference == row["reference"]
        if nothing := {"incomplete": "waiting", "none": "ignored", "cancel": "unchanged"}.get(kind):
            assert (line.outcome, events) == (nothing, []), path
            continue
        event = events[0]
        found = {
            "ledger_event": event["type"],
            "isin": event["security"][1:],
            "ex_date": event.get("ex_date") or event.get("accepted") or event["date"],
            "new": event.get("new", ""),
            "old_or_held": event.get("old") or event.get("held", ""),
            "amount": event.get("amount") or event.get("cash", ""),
            "currency": event.get("currency", "EUR" if "price" in event else ""),
            "price": event.get("price", ""),
            "child_isin": (event.get("child") or event.get("acquirer", ""))[1:] or events[-1].get("isin", ""),
        }
        assert found == {name: row[name] for name in found}, path


@pytest.mark.parametrize(
    ("files", "isin", "terms"),
    [
        ("made-up/rights_1_rhdi.fin made-up/rights_2_exri.v16.xml", "NL0099000018", ("3", "11", "8.4")),
        ("made-up/rights_2_exri.fin made-up/rights_1_rhdi.v12.xml", "NL0099000018", ("3", "11", "8.4")),
        ("public/caes_rhdi.fin public/caes_exri.fin", "ES0105857033", ("1", "100", "1.5")),
    ],
)
def test_the_samples_of_rights_are_joined(shared, files, isin, terms):
    operator = declared("ledger.db", isin)
    operator.ledger.import_messages(*(shared / "data" / "messages" / name for name in files.split()))
    assert [(each["new"], each["held"], each["price"]) for each in standing(operator)] == [terms]
