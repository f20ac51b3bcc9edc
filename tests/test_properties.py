"""What must hold for any market. Each test's id is its seed, and SEEDS=n tries more of them."""

import os
import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from freezegun import freeze_time
from indexledger.handlers.api.ledger import Ledger
from indexledger.ledger.events.indices import JUDGED_TREATMENTS
from indexledger.ledger.values.errors import Refused

from tests import worlds
from tests.made_up import D
from tests.support import event, results
from tests.worlds import DAYS, import_rows

seeded = pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 4))))


def ledger_of(world, name="whole.db"):
    return world.record(Ledger.init(name))


@seeded
def test_the_order_of_recording_does_not_matter(seed):
    world, dice, shuffled = worlds.make(seed), random.Random(seed), Ledger.init("shuffled.db")
    shuffled.append(dice.sample(world.declarations, len(world.declarations)))
    writes = [("events", [each]) for each in world.events]
    for kind, rows in (("prices", world.closes), ("fx", world.fixings), ("rates", world.rates)):
        rows = dice.sample(rows, len(rows))
        writes += [(kind, rows[part::5]) for part in range(5)]
    for kind, content in dice.sample(writes, len(writes)):
        shuffled.append(content) if kind == "events" else import_rows(shuffled, kind, content)
    assert results(shuffled) == results(ledger_of(world))


@seeded
def test_day_by_day_gives_the_same_bytes_as_one_batch_and_as_a_rebuild(seed):
    world, daily = worlds.make(seed), Ledger.init("daily.db")
    daily.append(world.declarations)
    for day in (D[0] + timedelta(days=n) for n in range((D[DAYS] - D[0]).days + 1)):
        daily.append([each for each in world.events if worlds.day_of(each) == day])
        for kind, rows in (("prices", world.closes), ("fx", world.fixings), ("rates", world.rates)):
            import_rows(daily, kind, [row for row in rows if row[0] == day])
    expected = results(ledger_of(world))
    assert results(daily) == expected
    assert daily.verify().ok
    daily.rebuild()
    assert results(daily) == expected


@seeded
def test_at_adjusted_prices_a_night_moves_the_level_only_by_what_it_marks(seed):
    ledger, nights = ledger_of(worlds.make(seed)), 0
    for index in "XY":
        for night in ledger.divisors(index, every_night=True):
            steps = ledger.explain(index, night.date)
            marked = sum(step.points or 0 for step in steps if step.step != "price move")
            moves = sum(step.points for step in steps if step.step == "price move")
            # The close less the day's price moves is the new holdings at adjusted prices, over the new divisor.
            assert steps[-1].value - moves == pytest.approx(steps[0].value + marked, rel=1e-12)
            assert marked == 0 or {"merger", "removal"} & {step.step for step in steps}
            nights += 1
    assert nights > 8


@seeded
def test_a_cancelled_event_leaves_no_trace(seed):
    world, dice = worlds.make(seed), random.Random(-seed)
    ledger = ledger_of(world)
    before = results(ledger)
    strays = [worlds.action(dice, f"stray-{n}") for n in range(6)]
    strays += [
        event("market_closure weekdays id=stray-6 date=D1"),
        event("judgement X action=CA-1 treatment=ignore id=stray-7"),
    ]
    ledger.append(strays)
    stray_prices = import_rows(
        ledger, "prices", [(D[DAYS + 3], "A", 70), (D[9], "B", 70)], replace=True, reason="stray"
    )
    assert results(ledger) != before
    for id_ in (*(each["id"] for each in strays), stray_prices.recorded[0].id):
        ledger.append(event(f"cancel {id_}"))
    assert results(ledger) == before
    assert ledger.verify().ok


@seeded
def test_an_answer_as_known_at_an_entry_or_instant_never_changes(seed):
    world, dice, answers = worlds.make(seed), random.Random(seed), []
    with freeze_time("2024-06-03 09:00") as clock:
        ledger = ledger_of(world)
        for n in range(4):
            answers.append((ledger.head().seq, datetime.now(UTC), results(ledger)))
            clock.tick(timedelta(minutes=dice.choice([-90, 30])) if n == 3 else timedelta(hours=1))
            ledger.append(worlds.action(dice, f"late-{n}"), event(f"cancel CA-{n}"))
            import_rows(
                ledger, "prices", [(dice.choice(D[:DAYS]), code, 99) for code in "ACE"], replace=True, reason="fix"
            )
    ledger.rebuild()
    for seq, instant, answer in answers:
        assert results(ledger, known_at=seq) == answer
        assert ledger.head(known_at=instant).seq == seq


@seeded
def test_repeating_every_write_changes_nothing(seed):
    world = worlds.make(seed)
    world.events += [event("cancel CA-1"), event("split A ex_date=D9 new=2 old=1 id=S"), event("amend S new=3")]
    ledger = ledger_of(world)
    head = ledger.head()
    assert world.record(ledger).head() == head


def test_the_journal_can_be_read_up_to_any_entry_even_within_a_write():
    ledger = ledger_of(worlds.make(0))
    answered = 0
    for seq in range(ledger.head().seq + 1):
        try:
            answered += bool(ledger.levels(known_at=seq))
        except Refused as refusal:
            pytest.fail(f"entry {seq}: {refusal}")
    assert answered


@seeded
def test_any_mix_of_writes_leaves_projections_that_a_fresh_replay_confirms(seed):
    world, dice, ledger = worlds.make(seed), random.Random(seed), Ledger.init("mixed.db")
    ledger.append(world.declarations, world.events)
    today, done = 0, 0

    def more_days():
        nonlocal today
        days, today = (D[today], D[today + 6]), today + 6
        for kind, rows in (("fx", world.fixings), ("prices", world.closes), ("rates", world.rates)):
            import_rows(ledger, kind, [row for row in rows if days[0] <= row[0] < days[1]], reason="late")

    def append(line):
        return lambda: ledger.append(event(line()), reason="a test")

    def action():
        return f"CA-{dice.randrange(28)}"

    def day():
        return dice.choice(D[1:today])

    writes = [more_days] * 3 + [
        lambda: ledger.close(through=D[today - 1], allow_stale=True, reason="a test"),
        lambda: ledger.rerun(decision=dice.choice(["restate", "forward", "absorb"]), commit=True),
        lambda: ledger.withdraw("prices", dice.choice(worlds.CODES), day(), reason="a test"),
        lambda: import_rows(ledger, "prices", [(day(), dice.choice("ABMN"), 97)], replace=True, reason="a test"),
        lambda: import_rows(ledger, "fx", [(day(), "USD", 1.2)], fixing="reference", reason="a test"),
        append(
            lambda: f"judgement {dice.choice('XY')} action={action()} treatment={dice.choice(list(JUDGED_TREATMENTS))}"
        ),
        append(lambda: f"judgement {dice.choice('XY')} action={action()} ex_date={day()}"),
        append(
            lambda: f"amend {action()} {dice.choice([f'ex_date={day()}', f'security={dice.choice(worlds.CODES)}'])}"
        ),
        append(lambda: f"cancel {dice.choice(ledger.log()[12:]).id}"),
        append(lambda: f"market_closure weekdays date={day()}"),
        append(lambda: f"{dice.choice(['suspension', 'resumption'])} {dice.choice('ABMN')} date={day()}"),
        append(lambda: f"cessation {dice.choice(['Y', 'XGR'])} after_close={day()}"),
    ]
    more_days()
    for _ in range(30):
        with suppress(Refused):
            dice.choice(writes)()
            done += 1
            assert ledger.verify().ok, list(ledger.verify().checks)
    assert done > 12
