"""Over years, a replay takes short cuts that weeks never need. Each gives the bits of the plain way."""

import os
import random
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.reading.view import viewing
from indexledger.ledger.actions.schedule import ActionSchedule
from indexledger.ledger.events.indices import Review
from indexledger.ledger.index.aggregate import Index
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.stream import IndexStream
from indexledger.ledger.journal.locations import database_at

from tests import worlds
from tests.made_up import D
from tests.support import event, results
from tests.worlds import CODES, NEWCOMERS, import_rows

BYSTANDERS = [f"Z{n:02}" for n in range(40)]  # so many that one index fetches only its own dividends
LAST = len(D) - 3


def long_world(seed):
    dice, world = random.Random(seed), worlds.make(seed)
    world.declarations += [event(f"security {code}") for code in BYSTANDERS]
    lines = [
        f"review {index} after_close=D{day} {worlds.composition(dice)}" for index in "XY" for day in (90, 200, 330)
    ]
    for n, day in enumerate(range(worlds.DAYS, LAST, 3)):
        code, ex_date = dice.choice(CODES), D[day] + timedelta(days=dice.randrange(3))
        terms = dice.choice(["split new=3 old=2", "special_dividend amount=2", "rights_issue new=1 held=5 price=60"])
        lines += [
            f"{terms} security={code} ex_date={ex_date} id=LATER-{n}",
            f"dividend {dice.choice([code, *BYSTANDERS[:2]])} ex_date={ex_date} amount=0.3 per=new_share id=DIV-{n}",
        ]
    lines += ["amend DIV-7 amount=0.4", "amend DIV-50 ex_date=D300", "cancel DIV-60", "amend LATER-9 ex_date=D310"]
    lines += ["judgement X action=LATER-20 ex_date=D320", "judgement Y action=DIV-90 treatment=ignore"]
    world.events += map(event, lines)
    world.closes += [
        (day, code, round(dice.uniform(95, 105), 2))
        for day in D[worlds.DAYS : LAST + 1]
        for code in CODES + NEWCOMERS
        if dice.random() < 0.9
    ]
    world.fixings += [(day, "USD", round(dice.uniform(1.05, 1.1), 4)) for day in D[worlds.DAYS : LAST + 1]]
    world.rates += [(day, "R", 2) for day in D[worlds.DAYS : LAST + 1]]
    return world


@pytest.fixture(scope="module", params=range(int(os.environ.get("SEEDS", 2))))
def world(request):
    return long_world(request.param)


@pytest.fixture(scope="module")
def whole(world, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("long"))
        world.record(Ledger.init(folder / "whole.db", actor="tester"))
    return folder / "whole.db"


@pytest.fixture
def facts(whole):
    with viewing(database_at(whole)) as view:
        yield view.facts


@pytest.mark.parametrize("index", "XY")
def test_periods_struck_together_are_those_struck_one_by_one(facts, index):
    def closes(together):
        stream = IndexStream.of(index, Market(facts), facts.between(Review, subjects=[index]))
        struck = list(Index.after(Index.launch(stream)).replay(stream, D[LAST], together=together))
        figures = [(each.days, each.levels, each.divisors, each.income.gross, each.income.net) for each in struck]
        return len(struck), np.concatenate(figures, axis=1)

    (few, together), (many, apart) = closes(together=True), closes(together=False)
    assert few * 10 < many and together[3].any()
    np.testing.assert_array_equal(together, apart)


def test_a_schedule_that_starts_at_a_late_night_agrees_with_one_of_all_history(facts):
    def schedule():
        return ActionSchedule(facts, facts.calendar("weekdays"), "aex", [])

    full = schedule()
    nights = full.nights(D[0], D[LAST])
    assert len(nights) > 80
    for first in nights[::5]:
        late = schedule()
        for night in (first, *(each for each in reversed(nights) if each < first)):
            assert (late.in_turn(night), late.touched(night)) == (full.in_turn(night), full.touched(night))


def test_closes_that_come_in_parts_give_the_bytes_of_one_batch_of_a_rebuild_and_of_a_read_as_known(world, whole):
    ledger, expected = Ledger.init("parts.db"), results(Ledger(whole))
    ledger.append(world.declarations + world.events)
    import_rows(ledger, "fx", world.fixings)
    import_rows(ledger, "rates", world.rates)
    for first, end in pairwise([0, 150, 290, 291, 311, 321, 331, LAST + 1]):
        import_rows(ledger, "prices", [row for row in world.closes if D[first] <= row[0] < D[end]])
    head = ledger.head().seq
    assert results(ledger) == expected
    ledger.append(event("security LATE"))
    assert results(ledger, known_at=head) == expected
    ledger.rebuild()
    assert results(ledger) == expected
