"""Small random markets in which actions of every kind crowd into the same nights."""

import random
from dataclasses import dataclass, field
from datetime import date, timedelta

from tests.made_up import D, write_csv
from tests.support import event

CODES = "ABCDEFGH"
NEWCOMERS = "MN"
DAYS = 45  # across the end of a quarter


@dataclass
class World:
    declarations: list = field(default_factory=list)
    events: list = field(default_factory=list)
    closes: list = field(default_factory=list)
    fixings: list = field(default_factory=list)
    rates: list = field(default_factory=list)

    def record(self, ledger):
        ledger.append(self.declarations + self.events)
        for kind, rows in (("prices", self.closes), ("fx", self.fixings), ("rates", self.rates)):
            import_rows(ledger, kind, rows)
        return ledger


def import_rows(ledger, kind, rows, **how):
    heading = {"prices": "date,security,close", "fx": "date,currency,rate", "rates": "date,name,rate"}[kind]
    return ledger.import_data(kind, write_csv(heading, rows), **how) if rows else None


def day_of(fields):
    return date.fromisoformat(
        str(next(fields[name] for name in ("ex_date", "after_close", "accepted", "date") if name in fields))
    )


def some_day(dice):
    """Now and then a Saturday."""
    day = dice.choice(D[3 : DAYS - 1])
    return day + timedelta(days=day.weekday() == 4 and dice.random() < 0.4)


def composition(dice):
    chosen = dice.sample(CODES, 6)
    return " ".join(
        f"{code}:{dice.randrange(100, 999)}:{dice.choice(['1', '0.35'])}:{dice.choice(['1', '0.8'])}" for code in chosen
    )


def action(dice, id_):
    code, other = dice.sample(CODES, 2)
    day, newcomer = some_day(dice), dice.choice(NEWCOMERS + other)
    terms = dice.choice(
        [
            f"split {code} ex_date={day} new={dice.choice([1, 3])} old=2",
            f"bonus_issue {code} ex_date={day} new=1 held=7",
            f"dividend {code} ex_date={day} amount=0.7 per={dice.choice(['old_share', 'new_share'])}",
            f"dividend {code} ex_date={day} amount=0.5 currency=USD",
            f"special_dividend {code} ex_date={day} amount=1.5",
            f"rights_issue {code} ex_date={day} new={dice.choice([1, 3])} held=5 price={dice.choice([60, 140])}",
            f"self_tender {code} ex_date={day} price={dice.choice([100, 170])} fraction=0.1",
            f"spin_off {code} ex_date={day} child={newcomer} new=1 held=30 price=90 eligible={dice.random() < 0.5}",
            f"merger {code} accepted={day} acquirer={newcomer} acquirer_price=95 new=1 "
            f"held=1 cash={dice.choice([0, 5, 60])} announced={D[1]}",
            f"removal {code} after_close={day} index={dice.choice(['X', 'Y'])} {dice.choice(['', 'price=20'])}",
        ]
    )
    return event(f"{terms} id={id_}")


def make(seed):
    dice, world = random.Random(seed), World()
    lines = [f"security {code} currency={'USD' if code in 'BN' else 'EUR'}" for code in CODES + NEWCOMERS]
    lines += [
        f"index X {composition(dice)}",
        f"index Y rulebook=esg_leaders currency=USD base_date=D2 {composition(dice)}",
    ]
    lines += [
        "withholding_rate NL date=2020-01-01 rate=15%",
        "derived_index XGR kind=gross_return underlying=X",
        "derived_index YNR kind=net_return underlying=Y",
        "derived_index DEC kind=decrement_points underlying=YNR points=50 base_date=D5",
        "derived_index DIV kind=dividend_points underlying=X settlement_month=4",
        "derived_index LEV kind=leverage underlying=XGR factor=4 interest=R base_level=9 threshold=90%",
    ]
    world.declarations = [event(line) for line in lines]
    world.events = [action(dice, f"CA-{n}") for n in range(28)]
    halted, start = dice.choice(CODES), dice.randrange(3, 30)
    lines = [f"suspension {halted} date=D{start}", f"resumption {halted} date=D{start + dice.randrange(1, 12)}"]
    lines += [
        f"market_closure weekdays date={dice.choice(D[4:DAYS])}",
        f"parameter_change DEC date={some_day(dice)} day_count=360",
    ]
    for index, day in zip("XXYY", dice.sample(range(6, DAYS, 2), 4), strict=True):
        lines.append(f"review {index} after_close=D{day} shares_as_of=D{day - dice.randrange(4)} {composition(dice)}")
    world.events += [event(line) for line in lines]
    for code in CODES + NEWCOMERS:
        first = dice.randrange(20, DAYS) if code in NEWCOMERS else 0
        days = [day for day in D[first:DAYS] if day == D[0] or dice.random() < 0.85] + [D[14] + timedelta(days=1)] * (
            code == "B"
        )
        world.closes += [(day, code, round(dice.uniform(95, 105), 2)) for day in days]
    world.fixings = [
        (day, "USD", round(dice.uniform(1.05, 1.1), 4)) for day in D[:DAYS] if day == D[0] or dice.random() < 0.7
    ]
    world.rates = [(day, "R", round(dice.uniform(-1, 4), 2)) for day in D[:DAYS:3]]
    return world
