"""Late entries, amendments, closes, reruns and rebuilds at random, each checked against the model of publication."""

import os
import random
from fractions import Fraction

import pytest

from indexledger import Ledger, Refused
from tests.made_up import D, write_csv
from tests.simulation.entries import e, price_index
from tests.simulation.publications import Publications

STEPS = 60
SEEDS = [int(os.environ["SEED"])] if "SEED" in os.environ else range(int(os.environ.get("SEEDS", 4)))
TERMS = (
    e("split", new=Fraction(3), old=Fraction(2)),
    e("dividend", amount=Fraction(2)),
    e("special_dividend", amount=Fraction(4)),
    e("rights_issue", new=Fraction(1), held=Fraction(4), price=Fraction(70)),
)


class Operations:
    def __init__(self, location, seed):
        held = [{"security": code, "shares": Fraction(n)} for code, n in (("A", 100), ("B", 300), ("C", 50))]
        declared = [
            *(e("security", security=code, currency="EUR", country="NL") for code in "ABC"),
            price_index("I", held),
            *[e("publication_policy", decimals=2, chain_on_rounded=seed % 4 == 2)] * (seed % 4 in (0, 2)),
        ]
        self.ledger, self.model, self.dice = Ledger.init(location), Publications(declared), random.Random(seed)
        self.today, self.count, self.last_day_corrected = -1, 0, False
        self.ledger.append([*declared, e("derived_index", index="GR", kind="gross_return", underlying="I")])
        for _ in range(3):
            self.new_day()

    def _import(self, closes, **how):
        rows = [(D[day], code, float(close)) for (day, code), close in closes.items()]
        self.ledger.import_prices(write_csv("date,security,close", rows), **how)
        self.model.closes |= closes

    def _name(self, prefix):
        self.count += 1
        return f"{prefix}-{self.count}"

    def _some_day(self):
        return D[self.dice.randint(1, self.today + 4)]

    def new_day(self):
        self.today += 1
        self._import({(self.today, code): Fraction(self.dice.randrange(9000, 11000), 100) for code in "ABC"})

    def action(self):
        fields = self.dice.choice(TERMS) | {
            "security": self.dice.choice("ABC"),
            "ex_date": self._some_day(),
            "id": self._name("CA"),
        }
        if self.model.through > 0 and fields["ex_date"] <= D[self.model.through]:
            with pytest.raises(Refused, match="reason"):
                self.ledger.append(fields)
        self.ledger.append(fields, reason="late notice")
        self.model.actions[fields["id"]] = fields

    def judge(self):
        """Moves an action, for this index, to another day."""
        judged = {each.get("action") for each in self.model.actions.values()}
        if unjudged := sorted(id_ for id_ in self.model.actions.keys() - judged if id_.startswith("CA")):
            fields = e(
                "judgement", id=self._name("J"), index="I", action=self.dice.choice(unjudged), ex_date=self._some_day()
            )
            self.ledger.append(fields, reason="a test")
            self.model.actions[fields["id"]] = fields

    def amend(self):
        if self.model.actions:
            id_, day = self.dice.choice(sorted(self.model.actions)), self._some_day()
            if self.model.actions[id_].get("action", id_) in self.model.actions:
                self.ledger.append(e("amend", id=self._name("AM"), target=id_, ex_date=day), reason="a test")
                self.model.actions[id_] = self.model.actions[id_] | {"ex_date": day}

    def cancel(self):
        if self.model.actions:
            id_ = self.dice.choice(sorted(self.model.actions))
            self.ledger.append(e("cancel", target=id_), reason="a test")
            del self.model.actions[id_]

    def correct_a_close(self):
        key = self.dice.randint(0, self.today), self.dice.choice("ABC")
        self._import({key: self.model.closes[key] + Fraction(1, 4)}, replace=True, reason="wrong close")
        self.last_day_corrected |= key[0] == self.model.through

    def close(self):
        if self.model.differences():
            with pytest.raises(Refused, match="rerun"):
                self.ledger.close(through=D[self.today])
        else:
            self.ledger.close(through=D[self.today])
            self.model.close(self.today)
            self.last_day_corrected = False

    def settle(self):
        decision = self.dice.choice(["restate", "forward", "absorb"])
        if decision == "absorb" and self.last_day_corrected:
            with pytest.raises(Refused, match="passing error"):
                self.ledger.rerun(decision=decision, commit=True)
        else:
            self.ledger.rerun(decision=decision, commit=True)
            self.model.settle(decision)
            self.last_day_corrected = False

    def rebuild(self):
        self.ledger.rebuild()

    def check(self):
        def keyed(rows):
            return {(row.index, D.index(row.date)): row for row in rows}

        for published, expected in ((False, self.model.levels()), (True, self.model.published)):
            found = {key: row.level for key, row in keyed(self.ledger.levels(published=published)).items()}
            assert found == pytest.approx({key: float(level) for key, level in expected.items()}, rel=1e-11)
        assert keyed(self.ledger.rerun().differences).keys() == self.model.differences()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_ledger_keeps_step_with_the_model(request, seed):
    operations = Operations(request.getfixturevalue("new_postgres_url")() if seed % 4 == 3 else "ledger.db", seed)
    steps = (
        ["new_day"] * 4
        + ["action", "close", "settle"] * 3
        + ["amend", "judge"] * 2
        + ["cancel", "correct_a_close", "rebuild"]
    )
    for number in range(STEPS):
        step = operations.dice.choice(steps)
        print(f"SEED={seed}, step {number}: {step}")  # pytest shows this on failure
        getattr(operations, step)()
        operations.check()
    assert operations.model.published
    assert operations.ledger.verify().ok
