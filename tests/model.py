"""A plain model of one index, its gross return and their publication, in exact fractions.

It shares no code with the product. It knows one currency, weekdays, and the aex rule book.
"""

from fractions import Fraction

from tests.support import D

SERIES = ("I", "GR")


class Model:
    def __init__(self, shares):
        self.shares, self.actions, self.closes = shares, {}, {}
        self.absorbed = []  # day, series, factor
        self.published, self.basis, self.through = {}, {}, -1

    def levels(self):
        """By series and day number."""
        shares, price = dict(self.shares), {code: self.closes[0, code] for code in self.shares}

        def value():
            return sum(count * price[code] for code, count in shares.items())

        divisor, levels = value() / 1000, {("I", 0): Fraction(1000), ("GR", 0): Fraction(1000)}
        for day in range(1, max(day for day, _ in self.closes) + 1):
            tonight = [action for action in self.actions.values() if action["ex_date"] == D[day]]
            paid = sum(Fraction(a["amount"]) * shares[a["security"]] for a in tonight if a["type"] == "dividend")
            before = value()
            for kind in ("special_dividend", "rights_issue", "split"):
                for action in sorted((a for a in tonight if a["type"] == kind), key=lambda a: a["id"]):
                    code = action["security"]
                    shares[code], price[code] = _applied(action, shares[code], price[code])
            divisor *= value() / before
            previous = {name: levels[name, day - 1] for name in SERIES}
            for _, name, factor in (each for each in self.absorbed if each[0] == day - 1):
                previous[name] *= factor
                divisor /= factor if name == "I" else 1
            price |= {code: self.closes[day, code] for code in shares if (day, code) in self.closes}
            levels["I", day] = value() / divisor
            levels["GR", day] = previous["GR"] * (levels["I", day] + paid / divisor) / previous["I"]
        return levels

    def differences(self):
        levels = self.levels()
        return {key for key, basis in self.basis.items() if abs(levels[key] / basis - 1) > Fraction(1, 10**12)}

    def close(self, day):
        new = {key: level for key, level in self.levels().items() if self.through < key[1] <= day}
        self.published |= new
        self.basis |= new
        self.through = day

    def settle(self, decision):
        levels, differing = self.levels(), {name for name, _ in self.differences()}
        for key in (key for key in self.basis if key[0] in differing):
            if decision == "restate":
                self.published[key] *= levels[key] / self.basis[key]
            self.basis[key] = levels[key]
        for name in differing if decision == "absorb" else ():
            carried = levels[name, self.through]
            for _, _, factor in (each for each in self.absorbed if each[:2] == (self.through, name)):
                carried *= factor
            self.absorbed.append((self.through, name, self.published[name, self.through] / carried))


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
