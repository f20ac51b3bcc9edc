"""Each kind of derived series from its underlying (CALC 4.3 to 4.7, LEV 3)."""

import math
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from .given import TakenAsStated
from .records import Lacking, plus, rounded
from .tables import Row

FLOOR = 0.001  # LEV 3.7.4
_CAN_BE_LOW = "dividend_points", "leverage"


class Day(NamedTuple):
    """`previous` is the close before, after any split of the level or absorbed correction."""

    level: float
    previous: float


Days = dict[str, Day]


def _friday(day: str, nth: int, month: int = 0) -> str:
    first = date(int(day[:4]), month or int(day[5:7]), 1)
    return plus(str(first), (4 - first.weekday()) % 7 + 7 * (nth - 1))


class OneClose:
    """One day of a derived series. `series` has the days so far of all, and `points` are the day's dividends."""

    def __init__(
        self, given: TakenAsStated, name: str, day: str, series: dict[str, Days], points: dict[str, float]
    ) -> None:
        self.given, self.records, self.calendar, self.name, self.day = given, given.records, given.calendar, name, day
        self.terms, self.before, self.points = dict(self.records.lineage(name)[0]), self.calendar.before(day), points
        for change in self.records.in_force("parameter_change", day, index=name):
            self.terms |= change
        self.own, self.below = series[name], series[self.terms["underlying"]]
        self.elapsed = (date.fromisoformat(day) - date.fromisoformat(self.before)).days
        self.chains = bool(self.records.policy(name, day).get("chain_on_rounded"))

    def figure(self, name: str, default: float = 0) -> float:
        return float(Fraction(self.terms.get(name, default)))

    def close(self) -> Day:
        """Raises Lacking if the series has no level on this day."""
        last = self.own[self.before].level
        if self.terms["kind"] == "leverage" and last == FLOOR:
            if self.day > plus(min(day for day, each in self.own.items() if each.level == FLOOR), 28):
                raise Lacking("it ended four weeks after it fell to zero")
            return Day(FLOOR, FLOOR)
        previous = last * self._level_split()
        for absorption in self.given.absorptions(self.name, self.day):
            previous = previous * float(Fraction(absorption.get("factor", 1)))
            previous += float(Fraction(absorption.get("offset", 0)))
        if self.terms["kind"] != "dividend_points" and not self._underlying(self.day).previous > 0:
            raise Lacking("its underlying is not above zero")
        level = getattr(self, self.terms["kind"])(self._carried(self.name, last, previous))
        if not math.isfinite(level) or (level <= 1e-12 * previous and self.terms["kind"] not in _CAN_BE_LOW):
            raise Lacking("its formula gives no level")
        return Day(level, previous)

    def _read(self, name: str, level: float) -> float:
        """A level as the formula reads it: rounded, if the series chains on rounded levels."""
        as_it_is = not self.chains or (level == FLOOR and self.records.lineage(name)[0].get("kind") == "leverage")
        return level if as_it_is else rounded(level, self.records.policy(name, self.day).get("decimals"))

    def _carried(self, name: str, close: float, previous: float) -> float:
        """The level that a day carries on from, as it is read. A split scales the rounded close."""
        if close > 0 and self.records.lineage(name)[0].get("kind") == "leverage" and not 0.01 < previous / close < 100:
            split = 1000 if previous > close else 1 / 1000
            return self._carried(name, close, previous / split) * split
        return self._read(name, close if math.isclose(previous, close, rel_tol=1e-12) else previous)

    def _underlying(self, day: str) -> Day:
        name, today = self.terms["underlying"], self.below[day]
        last = self.below.get(self.calendar.before(day), Day(today.previous, math.nan)).level
        return Day(self._read(name, today.level), self._carried(name, last, today.previous))

    def _growth(self, day: str = "") -> float:
        level, previous = self._underlying(day or self.day)
        return level / previous

    def _rate(self, term: str) -> float:
        """A yearly rate: a number, or the last fixing of a named one by the previous trading day."""
        try:
            if term != "interest":
                return self.figure(term)
        except ValueError:
            pass
        if not (fixing := self.records.last("rates", "rate", self.terms[term].upper(), self.before)):
            raise Lacking(f"no {self.terms[term]} rate by {self.before}")
        return fixing.value / 100

    def _currency(self, name: str) -> str:
        return next(str(each["currency"]) for each in self.records.lineage(name) if "currency" in each)

    def gross_return(self, previous: float, kind: str = "gross") -> float:
        """CALC 4.3."""
        level, start = self._underlying(self.day)
        return previous * (level + self.points[kind]) / start

    def net_return(self, previous: float) -> float:
        return self.gross_return(previous, "net")

    def decrement(self, previous: float) -> float:
        """CALC 4.4."""
        return previous * (self._growth() - self.figure("rate") * self.elapsed / self.figure("day_count", 365))

    def decrement_points(self, previous: float) -> float:
        """CALC 4.4."""
        return previous * self._growth() - self.figure("points") * self.elapsed / self.figure("day_count", 365)

    def currency(self, previous: float) -> float:
        """CALC 4.1."""
        pair = self._currency(self.terms["underlying"]), self.terms["currency"]
        now, then = (self.records.rate(*pair, "closing", day) for day in (self.day, self.before))
        return previous * self._growth() * float(now / then)

    def hedged(self, previous: float) -> float:
        """CALC 4.5. After a change of terms, the rest of the month goes on from each previous close."""
        pair = self._currency(self.name), self.terms["hedge_currency"]
        anchor = max(self.calendar.before(f"{self.day[:8]}01"), self.given.base_day(self.name))
        days, forward = self.calendar.between(plus(anchor, 1), self.day), self.records.rate(*pair, "forward", anchor)

        def bracket(days: list[str]) -> float:
            hedge = forward / self.records.rate(*pair, "closing", days[-1]) - 1 if days else 0
            return math.prod(map(self._growth, days)) - float(hedge)

        changes = self.records.in_force("parameter_change", self.day, index=self.name)
        policies = ["", *(each.get("date", "") for each in self.records.in_force("publication_policy", self.day))]
        has_chained = any(self.records.policy(self.name, day).get("chain_on_rounded") for day in policies)
        if not has_chained or (changes and days[0] < changes[-1]["date"]):
            return previous * bracket(days) / bracket(days[:-1])
        start = self._read(self.name, self.own[anchor].level * self.given.absorbed(self.name, days[0]))
        return start * math.prod(self.given.absorbed(self.name, day) for day in days[1:]) * bracket(days)

    def volatility_target(self, previous: float) -> float:
        """CALC 4.6, on the returns up to two trading days before."""
        days = [self.calendar.shift(self.day, -back) for back in range(2, 63)]
        if not self.below.keys() >= set(days):
            raise Lacking("it needs 60 daily returns")
        squares = [math.log(self._growth(day)) ** 2 for day in days[:-1]]
        risk = max(math.sqrt(252 / count * math.fsum(squares[:count])) for count in (20, 60))
        weight = min(self.figure("target_volatility") / risk if risk else math.inf, self.figure("cap"))
        return previous * (weight * self._growth() + (1 - weight) * (1 + self._rate("interest") * self.elapsed / 360))

    def dividend_points(self, previous: float) -> float:
        """CALC 4.7."""
        fridays = (_friday(day, 3, self.terms.get("settlement_month", 12)) for day in (self.before, self.day))
        return previous * (not any(self.before <= day < self.day for day in fridays)) + self.points["gross"]

    def leverage(self, previous: float) -> float:
        """LEV 3.2, 3.3, 3.7. A reset rests on the day's trades, which are not replayed."""
        factor, interest = self.figure("factor"), self._rate("interest")
        cost = self._rate("spread" if factor > 0 else "financing")
        yearly = -(factor - 1) * (interest + cost) if factor > 0 else (1 - factor) * interest + factor * cost
        growth = 1 + factor * (self._growth() - 1) + yearly * self.elapsed / 360
        if self.terms.get("on_threshold") == "suspend":
            for confirmed in self.records.of("confirmed_close", index=self.name, date=self.day):
                return float(Fraction(confirmed["level"]))
        elif "threshold" in self.terms and (level := self.given.from_trades(self.name, self.day)) is not None:
            return level
        return previous * growth if growth >= 1e-12 and previous > 0 else FLOOR

    def _level_split(self) -> float:
        """LEV 3.4, 3.5: after the third Friday, on the published close before the first."""
        if abs(self.figure("factor")) < 4 or not self.before <= _friday(self.before, 3) < self.day:
            return 1
        day = self.calendar.shift(_friday(self.before, 1), -1)
        if day not in self.own:
            return 1
        calculated = rounded(self.own[day].level, self.records.policy(self.name, day).get("decimals"))
        tested = self.records.on("publication", "level", self.name, day)
        tested = calculated if tested is None else tested
        return 1000 if tested < 10 else 1 / 1000 if tested > 750_000 else 1


def base_level(lineage: list[Row]) -> float | None:
    """A series' own base level or else its underlying's, unless that comes from a divisor or an import."""
    for terms in lineage:
        if terms.get("kind") == "dividend_points" or ("base_level" in terms and "divisor" not in terms):
            return float(Fraction(terms.get("base_level", 0)))
    return None
