"""Appends, late entries, amendments, closes, reruns and rebuilds at random, each checked against the plain model."""

import os
import random
from fractions import Fraction

import pytest
from indexledger.ledger.values.errors import Refused

from tests.model import Model
from tests.support import D, event

STEPS = 60
SEEDS = [int(os.environ["SEED"])] if "SEED" in os.environ else range(int(os.environ.get("SEEDS", 3)))


class Simulation:
    def __init__(self, operator, seed):
        self.operator, self.ledger, self.dice = operator, operator.ledger, random.Random(seed)
        self.model, self.today, self.count = Model({"A": 100, "B": 300, "C": 50}), -1, 0
        self.last_day_corrected = False
        operator.add(
            *(f"security {code}" for code in "ABC"),
            "index I A:100 B:300 C:50",
            "derived_index GR kind=gross_return underlying=I",
        )
        for _ in range(3):
            self.new_day()

    def new_day(self):
        self.today += 1
        closes = {code: self.dice.randrange(9000, 11000) / 100 for code in "ABC"}
        self.operator.closes(self.today, **{code: [close] for code, close in closes.items()})
        self.model.closes |= {(self.today, code): Fraction(str(close)) for code, close in closes.items()}

    def action(self):
        self.count += 1
        terms = self.dice.choice(
            [
                "split new=3 old=2",
                "dividend amount=2",
                "special_dividend amount=4",
                "rights_issue new=1 held=4 price=70",
            ]
        )
        fields = event(
            f"{terms} security={self.dice.choice('ABC')} "
            f"ex_date=D{self.dice.randint(1, self.today + 2)} id=CA-{self.count}"
        )
        if self.model.through > 0 and fields["ex_date"] <= D[self.model.through]:
            assert "reason" in self.operator.refusal(self.ledger.append, fields)
        self.ledger.append(fields, reason="late notice")
        self.model.actions[fields["id"]] = fields

    def amend(self):
        if self.model.actions:
            id_, day = self.dice.choice(sorted(self.model.actions)), D[self.dice.randint(1, self.today + 2)]
            self.count += 1
            self.ledger.append(event(f"amend {id_} ex_date={day} id=AM-{self.count}"))
            self.model.actions[id_] = self.model.actions[id_] | {"ex_date": day}

    def cancel(self):
        if self.model.actions:
            id_ = self.dice.choice(sorted(self.model.actions))
            self.ledger.append(event(f"cancel {id_}"))
            del self.model.actions[id_]

    def correct_a_close(self):
        day, code = self.dice.randint(0, self.today), self.dice.choice("ABC")
        self.model.closes[day, code] += Fraction(1, 4)
        self.operator.correct(day, **{code: float(self.model.closes[day, code])})
        self.last_day_corrected |= day == self.model.through

    def close(self):
        if self.model.differences():
            assert "rerun" in self.operator.refusal(self.ledger.close, through=D[self.today])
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
def test_the_ledger_keeps_step_with_the_model(any_operator, seed):
    simulation = Simulation(any_operator, seed)
    steps = ["new_day"] * 5 + ["action", "close", "settle"] * 3 + ["amend", "cancel", "correct_a_close", "rebuild"]
    for number in range(STEPS):
        step = simulation.dice.choice(steps)
        print(f"SEED={seed}, step {number}: {step}")  # pytest shows this on failure
        getattr(simulation, step)()
        simulation.check()
    assert simulation.model.published
    assert any_operator.ledger.verify().ok
