"""A plain model of one index, its gross return and their publication, in exact fractions.

It shares no code with the product. It knows one currency, weekdays, and the aex rule book.
"""

from dataclasses import dataclass, field
from fractions import Fraction

from tests.support import D

SERIES = ("I", "GR")


@dataclass
class Entry:
    """`causes` has each action as it was before it made a difference."""

    series: str
    decision: str
    basis: dict
    day: int = 0
    period: range = range(0)
    factor: Fraction = 1
    causes: dict = field(default_factory=dict)
    gone: bool = False


class Model:
    def __init__(self, shares):
        self.shares, self.actions, self.closes = shares, {}, {}
        self.published, self.through = {}, -1
        self.entries = []  # each close and settlement of a series, in order
        self.known = {name: {} for name in SERIES}  # the actions when each series was last published or settled

    def levels(self, actions=None):
        """By series and day number."""
        absorbed = [each for each in self.entries if each.decision == "absorb" and not self.lapsed(each, actions)]
        shares, price = dict(self.shares), {code: self.closes[0, code] for code in self.shares}

        def value():
            return sum(count * price[code] for code, count in shares.items())

        divisor, levels = value() / 1000, {("I", 0): Fraction(1000), ("GR", 0): Fraction(1000)}
        for day in range(1, max(day for day, _ in self.closes) + 1):
            tonight = [
                action
                for action in (self.actions if actions is None else actions).values()
                if action["ex_date"] == D[day]
            ]
            paid = sum(Fraction(a["amount"]) * shares[a["security"]] for a in tonight if a["type"] == "dividend")
            before = value()
            for kind in ("special_dividend", "rights_issue", "split"):
                for action in sorted((a for a in tonight if a["type"] == kind), key=lambda a: a["id"]):
                    code = action["security"]
                    shares[code], price[code] = _applied(action, shares[code], price[code])
            divisor *= value() / before
            previous = {name: levels[name, day - 1] for name in SERIES}
            for each in (each for each in absorbed if each.day == day - 1):
                previous[each.series] *= each.factor
                divisor /= each.factor if each.series == "I" else 1
            price |= {code: self.closes[day, code] for code in shares if (day, code) in self.closes}
            levels["I", day] = value() / divisor
            levels["GR", day] = previous["GR"] * (levels["I", day] + paid / divisor) / previous["I"]
        return levels

    def lapsed(self, entry, actions=None):
        def counted(action):
            return action if action and action["ex_date"] <= D[entry.period[-1]] else None

        now = self.actions if actions is None else actions
        return entry.gone or any(counted(now.get(id_)) == counted(before) for id_, before in entry.causes.items())

    def basis(self):
        return {key: level for each in self.entries if not self.lapsed(each) for key, level in each.basis.items()}

    def differences(self):
        levels = self.levels()
        return {
            key
            for key, basis in self.basis().items()
            if _apart(levels[key], basis) and _apart(levels[key], self.published[key])
        }

    def close(self, day):
        new = {key: level for key, level in self.levels().items() if self.through < key[1] <= day}
        if new:
            self.published |= new
            self.entries.append(Entry("", "close", new))
            self.through, self.known = day, {name: dict(self.actions) for name in SERIES}

    def settle(self, decision):
        levels, basis, differences = self.levels(), self.basis(), self.differences()
        days = [day for _, day in differences]
        made = []
        for name in {name for name, _ in differences}:
            own = {key: levels[key] for key in basis if key[0] == name and levels[key] != basis[key]}
            entry = Entry(name, decision, own, self.through, range(min(days), max(days) + 1))
            if decision == "restate":
                self.published |= {key: self._restated(key, basis[key], levels[key]) for key in own}
            else:
                entry.causes = self._causes(name, levels, max(day for series, day in differences if series == name))
                last = name, self.through
                entry.factor = basis[last] / levels[last] if last in differences else 1
            made.append(entry)
        for entry in made:
            for earlier in (each for each in self.entries if each.series == entry.series):
                earlier.gone = self.lapsed(earlier)
            self.known[entry.series] = dict(self.actions)
        self.entries += made

    def _restated(self, key, basis, level):
        moved = self.published[key] * level / basis
        covering = (each for each in self.entries if each.series == key[0] and key[1] in each.period)
        forwarded = any(each.decision == "forward" or self.lapsed(each) for each in covering)
        return level if forwarded and abs(moved - level) > abs(self.published[key] - level) else moved

    def _causes(self, name, levels, last):
        causes = {}
        for id_ in self.actions.keys() | self.known[name].keys():
            before = self.known[name].get(id_)
            without = self.levels({key: action for key, action in (self.actions | {id_: before}).items() if action})
            if any(_apart(without[name, day], levels[name, day]) for day in range(last + 1)):
                causes[id_] = before
        return causes


def _applied(action, shares, price):
    if action["type"] == "special_dividend":
        return shares, price - Fraction(action["amount"])
    if action["type"] == "split":
        factor = Fraction(action["new"]) / Fraction(action["old"])
        return shares * factor, price / factor
    new, held, cost = (Fraction(action[name]) for name in ("new", "held", "price"))
    if cost >= price:
        return shares, price
    return shares * (1 + new / held) if new / held < Fraction(2, 5) else shares, (held * price + new * cost) / (
        held + new
    )


def _apart(ours, theirs):
    return abs(ours / theirs - 1) > Fraction(1, 10**12)
