"""Made-up live days: a market with every kind of series, its trades, and ways to feed them in."""

import csv
import io
import queue
import random
import threading
import time
from contextlib import contextmanager
from datetime import datetime, timedelta

from indexledger.ledger.values.rounding import ToDecimals

from tests.made_up import D

DAY = 3
SERIES = (
    "external_index E",
    "derived_index GR kind=gross_return underlying=I",
    "derived_index NR kind=net_return underlying=I",
    "derived_index POINTS kind=dividend_points underlying=I",
    "derived_index DEC kind=decrement underlying=NR rate=5%",
    "derived_index DECP kind=decrement_points underlying=GR points=50",
    "derived_index FRANCS kind=currency underlying=GR currency=CHF",
    "derived_index HEDGED kind=hedged underlying=NR hedge_currency=USD",
    "derived_index LONG kind=leverage underlying=NR factor=4 interest=R threshold=97%",
    "derived_index SHORT kind=leverage underlying=GR factor=-3 interest=R threshold=102%",
    "derived_index HALTS kind=leverage underlying=I factor=2 interest=R threshold=96% on_threshold=suspend",
    "derived_index ON_E kind=leverage underlying=E factor=5 interest=R threshold=97%",
    "derived_index LONG_CHF kind=currency underlying=LONG currency=CHF",
    "publication_policy GR decimals=2",
    "publication_policy LONG decimals=4 chain_on_rounded=true",
)
_OPENING = {"A": 30, "B": 39, "U": 50, "S": 10, "E": 500, "EUR/USD": 1.1, "CHF/EUR": 1.05}


def every_kind(operator, closes="09:30"):
    """On DAY, A splits, B goes ex and S is suspended. U is in dollars."""
    operator.add(
        *(f"security {code}" for code in "ABS"),
        "security U currency=USD",
        "withholding_rate NL date=D0 rate=15%",
        "index I A:100 B:100 U:100 S:100",
        *SERIES,
        "split A ex_date=D3 new=2 old=1",
        "dividend B ex_date=D3 amount=1",
        "suspension S date=D3",
        "tick_policy jump=10%",
        f"trading_hours weekdays date=D3 closes={closes}",
    )
    for fixing in ("closing", "reference", "forward"):
        operator.fx(fixing, USD=[1.08, 1.09, 1.1], CHF=[0.96, 0.95, 0.95])
    operator.rates(R=[3])
    operator.external(E=[490, 495, 500])
    operator.closes(A=[58, 59, 60], B=[41, 39, 40], U=[49, 51, 50], S=[10, 10, 10])
    return operator


def generated(seed, count=600, lasting=1_830, late=0.0):
    """Lines of trades that swing enough to reset, with wild ones, several at an instant, and some that come `late`."""
    dice, opens, prices = random.Random(seed), datetime.fromisoformat(f"{D[DAY]}T08:59:50"), dict(_OPENING)
    lines = []
    for at in sorted(round(dice.uniform(0, lasting), dice.choice((0, 0, -1, 3))) for _ in range(count)):
        name = dice.choice(list(prices))
        prices[name] *= 1 + dice.gauss(0, 0.012 / (1 + 5 * ("/" in name))) + (-0.002 if at < lasting / 2 else 0.005)
        price = prices[name] * (dice.choice((0.1, 2)) if dice.random() < 0.01 else 1)
        moment = opens + timedelta(seconds=at - 40 * (dice.random() < late))
        lines.append(f"{moment.isoformat()},{name},{price:.4f}\n")
    return lines


def lines_of(*trades, day=DAY):
    """Each is a time, a name and a price."""
    return [f"{D[day]}T{','.join(trade.split())}\n" for trade in trades]


class InBatches:
    """A pipe that gives its bytes cut at random."""

    def __init__(self, lines, seed=0):
        self._rest, self._dice = "".join(lines).encode(), random.Random(seed)

    def read(self, _):
        count = self._dice.choice((1, 7, 60, 900, 20_000))
        part, self._rest = self._rest[:count], self._rest[count:]
        return part


class Pipe:
    def __init__(self):
        self._parts = queue.Queue()

    def send(self, *trades):
        self._parts.put("".join(lines_of(*trades)).encode())

    def close(self):
        self._parts.put(b"")

    def read(self, _):
        return self._parts.get()


def rows_in(text):
    """What went out, without headers."""
    rows = (row for row in csv.reader(io.StringIO(text)) if row[0] != "time")
    return [(time, float(level), status, index) for time, level, status, index in rows]


def as_rows(table):
    """With each level to its published decimals."""
    shown = (row.level.as_decimal() if isinstance(row.level, ToDecimals) else row.level for row in table)
    return [
        (row.time.isoformat(), float(level), row.status, row.index) for row, level in zip(table, shown, strict=True)
    ]


class Run:
    """One run of `live`: what it `sent`, what it `told`, and its `summary` or its `error`."""

    def __init__(self, ledger, ticks, *indices, **how):
        self.output, self.told, self.stop, self.error = io.StringIO(), [], threading.Event(), None
        given = {"on": D[DAY], "output": self.output, "tell": self.told.append, "stop": self.stop} | how
        self._live = lambda: ledger.live(
            *indices, ticks=InBatches(ticks) if isinstance(ticks, list) else ticks, **given
        )

    def to_the_end(self):
        self.summary = self._live()
        return self

    def _catching(self):
        try:
            self.to_the_end()
        except Exception as error:
            self.error = error

    @contextmanager
    def meanwhile(self):
        self.thread = threading.Thread(target=self._catching, daemon=True)
        self.thread.start()
        try:
            yield self
        finally:
            self.stop.set()
            self.thread.join()
        if self.error:
            raise self.error

    @property
    def sent(self):
        return rows_in(self.output.getvalue())

    def levels(self, index="I"):
        return {time[11:]: level for time, level, _, name in self.sent if name == index}

    def has_told(self, words):
        return any(words in message for message in self.told)

    def wait_for(self, clock):
        wait_until(lambda: self.error or f"T{clock}," in self.output.getvalue())


def play(operator, ticks, *indices, **how):
    return Run(operator.ledger, ticks, *indices, **how).to_the_end()


def wait_until(holds, seconds=60):
    until = time.monotonic() + seconds
    while not (found := holds()):
        assert time.monotonic() < until, "it never came"
        time.sleep(0.01)
    return found
