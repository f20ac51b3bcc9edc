"""Generated families: companies, and actions that crowd round the dates of two reviews, at their theoretical prices."""

import random
from collections import Counter
from datetime import timedelta
from fractions import Fraction

from tests.made_up import D, write_csv

DAYS = 60
MONTHS = ("2024-04", "2024-05")
TIERS = ("TOP", "MID", "LOW")
INDICES = (*TIERS, "ALL")
CAP = 0.34
# Cut-offs are days 14 or 19 and 34 or 39, announcements 32 and 52, and the reviews take effect after 34 and 54.
CROWDED = [day + offset for day in (14, 19, 32, 34, 39, 52, 54) for offset in (-1, 0, 1, 2)]
BOOKS = {
    "aex": "rulebook aex",
    "by size": "rulebook own weighting=free_float",
    "equal": "rulebook own weighting=equal weighting_lead=4",
    "calm": "rulebook own weighting=inverse weight_by=volatility_10 rank_by=volatility_10 order=lowest",
}
DERIVED = {
    "GR": "gross_return underlying=TOP",
    "NR": "net_return underlying=ALL",
    "DEC": "decrement underlying=NR rate=5%",
    "PTS": "decrement_points underlying=GR points=50",
    "DIV": "dividend_points underlying=ALL settlement_month=4",
    "HDG": "hedged underlying=TOP hedge_currency=USD",
    "X4": "leverage underlying=TOP factor=4 interest=R base_level=10",
    "X4D": "decrement underlying=X4 rate=1%",
    "S7": "leverage underlying=MID factor=-7 interest=R base_level=750000",
    "VOL": "volatility_target underlying=EXT target_volatility=10% cap=1.5 interest=R base_date=D5",
}


def ratio(value):
    return f"{value.numerator}/{value.denominator}"


class Generated:
    """`split` is a company and a day from which each of its shares counts as two. Day 0 restates it throughout."""

    def __init__(self, seed, book, *, still=False, split=(None, 0)):
        self.dice, self.book, self.split = random.Random(seed), book, split
        self.price = {f"C{n:02}": Fraction(self.dice.randrange(20, 90)) for n in range(30)}
        self.size = {code: self.dice.randrange(10**7, 10**8) * 10 for code in self.price}
        self.events, self.closes, self.gone, self.newcomers = [], [], {}, 0
        self.declarations = [line for code in self.price for line in self._company(code, 0, "listed=2010-01-04")]
        self._define()
        busy = Counter(self.dice.choices(CROWDED, k=16))
        for day in range(DAYS):
            self.acting = self.dice.sample(sorted(self.price), busy[day])
            for code in self.acting:
                self._act(code, day)
            for code, price in self.price.items():
                if not still:
                    self.price[code] = price = round(price * Fraction(self.dice.randrange(980, 1021), 1000), 4)
                unit = self.unit(code, day)
                self.closes.append((D[day], code, float(price / unit), self.size[code] // 100 * unit))
        if split[1]:
            self.events.append(f"split {split[0]} ex_date=D{split[1]} new=2 old=1 id=restated")

    def unit(self, code, day):
        return 2 if code == self.split[0] and day >= self.split[1] else 1

    def _company(self, code, day, more=""):
        shares = self.size[code] * self.unit(code, day)
        return [
            f"security {code} market=XAMS {more}",
            f"company_data {code} date=D{day} listed_shares={shares} free_float=0.8",
        ]

    def _define(self):
        name = BOOKS[self.book].split()[1]
        held = [f"{code}:{self.size[code] * self.unit(code, 0)}:0.8" for code in self.price]
        self.declarations += [
            f"{BOOKS[self.book]} months=4,5 count=6,6,6 buffer=1 cap={CAP}",
            *(f"index {tier} rulebook={name} {' '.join(held[6 * n : 6 * n + 6])}" for n, tier in enumerate(TIERS)),
            f"index ALL rulebook={name} {' '.join(held[:18])}",
            f"family F rulebook={name} indices={','.join(INDICES)} notional=1e18",
            "withholding_rate NL date=2020-01-01 rate=15%",
            "external_index EXT",
            *(f"derived_index {code} kind={terms}" for code, terms in DERIVED.items()),
        ]

    def _newcomer(self, day, price, size):
        self.newcomers += 1
        code = f"N{self.newcomers}"
        self.price[code], self.size[code] = price, size
        self.declarations += self._company(code, day, f"listed=D{day}")
        return code

    def _act(self, code, day):
        price, unit, id_ = self.price[code], self.unit(code, day - 1), f"CA-{len(self.events)}"
        kind = self.dice.choice(
            ["split", "bonus", "special", "dividend", "rights", "spin", "cash", "new", "shares", "out"]
        )
        ex, leaves, lines = f"{code} ex_date=D{day} id={id_}", f"{code} after_close=D{day - 1} id={id_}", []
        if kind == "split":
            lines, price = [f"split {ex} new=5 old=2"], price * 2 / 5
            self.size[code] = self.size[code] * 5 // 2
        elif kind == "bonus":
            lines, price = [f"bonus_issue {ex} new=1 held=5", f"bonus_issue {ex}b new=4 held=5"], price / 2
            self.size[code] *= 2
        elif kind == "special":
            lines, price = [f"special_dividend {ex} amount={ratio(price / 10 / unit)}"], price * 9 / 10
            lines += [f"judgement {index} action={id_} ex_date=D{day}" for index in self.dice.sample(INDICES, 1)]
        elif kind == "dividend":
            lines = [f"dividend {ex} amount={ratio(price / 50 / unit)}"]
        elif kind == "rights":
            lines, price = [f"rights_issue {ex} new=1 held=4 price={ratio(price / 2 / unit)}"], price * 9 / 10
        elif kind == "spin":
            child, eligible = self._newcomer(day, price / 4, self.size[code]), self.dice.random() < 0.6
            lines, price = (
                [f"spin_off {ex} child={child} new=1 held={unit} price={ratio(price / 4)} eligible={eligible}"],
                price * 3 / 4,
            )
            if eligible and self.dice.random() < 0.3:
                lines += [f"judgement {index} action={id_} treatment=drop_child" for index in INDICES]
        elif kind == "out":
            lines = [f"removal {leaves}"]
        else:
            bid = f"merger {leaves} accepted=D{day - 1}"
            if kind == "cash":
                lines = [f"{bid} cash={ratio(price / unit)}"]
            elif kind == "new":
                lines = [
                    f"{bid} acquirer={self._newcomer(day, price, self.size[code])} new=1 held={unit} "
                    f"acquirer_price={ratio(price)}"
                ]
            else:
                lines = self._share_bid(bid, code, day)
        self.events += lines
        if lines and kind in ("out", "cash", "new", "shares"):
            self.gone[code] = day
            del self.price[code]
        else:
            self.price[code] = price

    def _share_bid(self, bid, code, day):
        """90% in shares, so that a split before it must not tip it into a cash bid."""
        buyer = self.dice.choice(
            [other for other in sorted(self.price) if other[0] == "C" and other not in self.acting]
        )
        unit, value = self.unit(code, day - 1), self.price[code]
        new = value * 9 / 10 / self.price[buyer] * self.unit(buyer, day - 1) / unit
        return [f"{bid} acquirer={buyer} new={ratio(new)} held=1 cash={ratio(value / 10 / unit)} announced=D{day - 4}"]

    def declare(self, operator):
        operator.add(*self.declarations)
        operator.fx(USD=[1.1] * DAYS)
        operator.fx("forward", USD=[1.1] * DAYS)
        operator.rates(R=[0] * DAYS)
        history = [(D[0] + timedelta(days=n), "EXT", 1000 + n % 5) for n in range(-120, 85)]
        operator.ledger.import_levels(write_csv("date,index,level", [row for row in history if row[0].weekday() < 5]))
        return operator

    def trade(self, operator, rows=None):
        rows = self.closes if rows is None else rows
        return operator.ledger.import_prices(
            write_csv("date,security,close,volume", rows), replace=True, reason="a test"
        )

    def review(self, operator):
        return operator.ledger.backtest("F", *MONTHS, commit=True, reason="a test")

    def record(self, operator):
        self.declare(operator).add(*self.events)
        self.trade(operator)
        self.reviews = self.review(operator)
        return operator
