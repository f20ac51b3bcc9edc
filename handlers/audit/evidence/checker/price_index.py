"""The price index from close to close: its holdings, divisor and dividends (CALC 4.2, 4.3)."""

import math
from collections.abc import Iterator
from fractions import Fraction

from .actions import Actions, ratio
from .compositions import OneNight, Stake, Stakes
from .given import TakenAsStated
from .records import Lacking, rounded
from .reviews import changed, in_shares, pending, reviewed
from .tables import TOLERANCE, Row, table

_RECOMPOSING = "review", "constituent_change"


class PriceHistory:
    """The rows of the price index's tables, its `levels`, and its gross and net dividend `points` by day."""

    def __init__(self, actions: Actions, given: TakenAsStated, days: list[str]) -> None:
        self.actions, self.records, self.given, self.index = actions, actions.records, given, actions.index
        self.tables: dict[str, list[Row]] = {name: [] for name in ("holdings", "adjustments", "dividends", "days")}
        self.levels: dict[str, float] = {}
        self.points: dict[str, dict[str, float]] = {}
        self._stated = {row["date"]: row for row in table("days.csv")}
        held, divisor = self._first(days[0])
        value = self._close(days[0], held, divisor, None, {})
        for day in days[1:]:
            night, before = OneNight(actions, day), held
            entitled, held, marked = self._night(night, held)
            if night.rows:
                divisor = self._divisor(night, held, divisor, marked)
            revalued = float(marked) - value if night.rows and marked != night.worth(before) else 0.0
            value = self._close(day, held, divisor, night, entitled, revalued)

    def _first(self, day: str) -> tuple[Stakes, float]:
        """The base, if the period starts there. Otherwise the first day's shares and divisor are taken as stated."""
        index, name = self.index, self.index["index"]
        if day == self.given.base_day(name):
            reviews = self.records.of("review", index=name)
            columns = index.get("constituents")
            held = in_shares(self.actions, columns, day) if columns else pending(self.actions, reviews[0], day)
            value = math.fsum(map(_worth, self._holdings(day, held, None)))
            return held, float(
                Fraction(index["divisor"]) if "divisor" in index else value / Fraction(index["base_level"])
            )
        self.given.taken.append(f"the shares, factors and divisor of {day}")
        rows, awaited = (row for row in table("holdings.csv") if row["date"] == day), self.given.stated["awaited"]
        held = {}
        for row in rows:
            shares, free_float, capping = (Fraction(row[name]) for name in ("shares", "free_float", "capping"))
            held[row["security"]] = Stake(shares, free_float, capping, awaited.get(row["security"]))
        return held, float(self._stated[day]["divisor"])

    def _night(self, night: OneNight, closed_with: Stakes) -> tuple[Stakes, Stakes, Fraction]:
        """Leavers go first, then a review and constituent changes, then the ex-date actions.

        Returns the shares that earn dividends, the new composition, and the close's value with leavers as they exit.
        """
        reviews, changes = (self.given.after_close(type_, self.index["index"], night.day) for type_ in _RECOMPOSING)
        held, review = night.without_leavers(closed_with, live=True), reviews[0] if reviews else None
        if review:
            held = reviewed(night, review, held, changes)
            night.note("", "review", [review["id"]])
        if changes:
            held = changed(night, changes, held, closed_with, review)
        opening = night.gone_ex(held)
        for absorption in self.given.absorptions(self.index["index"], night.day):
            night.note("", "absorption", [absorption["id"]])
        marked = night.worth(closed_with, night.exit_prices) if night.rows else Fraction(0)
        if night.residue:  # what is left of a parent that ceases, by its part of the shares that it was on
            marked -= night.residue * (marked / night.worth(held) if review or changes else 1)
        return held, opening, marked

    def _divisor(self, night: OneNight, held: Stakes, divisor: float, marked: Fraction) -> float:
        """The divisor at which the opening carries on from the close."""
        name, day = self.index["index"], night.day
        opening = math.fsum(_worth(row, "opening_") for row in self._holdings(day, held, night))
        level, policy = float(marked) / divisor * self.given.absorbed(name, day), self.records.policy(name, day)
        if policy.get("chain_on_rounded") and (
            night.revalues or any(row["kind"] in _RECOMPOSING for row in night.rows)
        ):
            # Next to a half, the last bits decide, so either way is right.
            either = (opening / rounded(level * (1 + side * TOLERANCE / 10), policy["decimals"]) for side in (-1, 1))
            return min(either, key=lambda each: abs(each - float(self._stated[day]["divisor"])))
        return opening / level

    def _close(
        self, day: str, held: Stakes, divisor: float, night: OneNight | None, entitled: Stakes, revalued: float = 0.0
    ) -> float:
        holdings, paid = list(self._holdings(day, held, night)), list(self._dividends(day, entitled))
        true_ups = self._true_ups(day) if night else {"gross": 0.0, "net": 0.0}
        gross = [row["amount"] * row["rate"] * row["weighting"] / divisor for row in paid]
        net = [each * (1 - row["withholding"]) for each, row in zip(gross, paid, strict=True)]
        self.points[day] = {"gross": math.fsum(gross) + true_ups["gross"], "net": math.fsum(net) + true_ups["net"]}
        self.tables["holdings"] += holdings
        self.tables["adjustments"] += night.rows if night else ()
        self.tables["dividends"] += (
            row | {"withholding": None} if math.isnan(row["withholding"]) else row
            for row in paid
            if not math.isnan(row["rate"])
        )
        row = {"date": day, "divisor": divisor, "revalued": revalued}
        self.tables["days"].append(row | {f"{kind}_true_up": points for kind, points in true_ups.items()})
        value = math.fsum(map(_worth, holdings))
        self.levels[day] = value / divisor
        return value

    def _holdings(self, day: str, held: Stakes, night: OneNight | None) -> Iterator[Row]:
        for code, stake in held.items():
            close, currency = self.records.last_close(code, day), self.actions.currency(code, day)
            carried = not close or close.day < day
            yield {
                "date": day,
                "security": code,
                "shares": stake.shares,
                "free_float": stake.free_float,
                "capping": stake.capping,
                "price": close.value if close and not carried else self.actions.price(code, day),
                "currency": currency,
                "rate": self.records.rate(currency, self.index["currency"], "closing", day),
                "carried": carried,
                "opening_price": self.actions.opening_price(code, day) if night and night.rows else None,
                "opening_rate": night.rate(code, day) if night and night.rows else None,
            }

    def _dividends(self, day: str, entitled: Stakes) -> Iterator[Row]:
        """At the cum day's reference fixing. The rate is NaN for one that cannot be valued, and the tax if unknown."""
        actions, records, cum = self.actions, self.records, self.actions.calendar.before(day)
        for paid in (each for each in actions.dividends[day] if each["security"] in entitled):
            code, ex_date, amount = paid["security"], paid["ex_date"], actions.per_old_share(paid)
            currency, price = paid.get("currency") or actions.currency(code, ex_date), actions.last_known(code, cum)
            if not amount:  # AEX 4.3.3: one paid in shares counts as the fall in price
                amount = (price or 0) * (1 - 1 / (1 + ratio(paid)))
            try:
                rate = float(records.rate(currency, self.index["currency"], "reference", cum))
                if price and amount * records.rate(currency, actions.currency(code, cum), "reference", cum) >= price:
                    rate = math.nan
            except Lacking:
                rate = math.nan
            taxes = records.in_force("withholding_rate", ex_date, country=records.stated(code, "country", ex_date))
            tax = paid.get("withholding", taxes[-1]["rate"] if taxes else None)
            yield {
                "date": day,
                "security": code,
                "amount": float(amount),
                "currency": currency,
                "rate": rate,
                "weighting": float(entitled[code].weighting),
                "withholding": math.nan if tax is None else float(Fraction(tax)),
                "cum_date": cum,
                "entries": "; ".join(paid["entries"]),
            }

    def _true_ups(self, day: str) -> dict[str, float]:
        """Taken as stated, but only on the day of a true-up, or of a dividend that has been moved past one."""
        paying = {each["security"] for each in self.actions.dividends[day]}
        due = self.records.in_force("dividend_true_up", day)
        if not any(each["date"] > self.actions.calendar.before(day) or each["security"] in paying for each in due):
            return {"gross": 0.0, "net": 0.0}
        points = {kind: float(self._stated[day][f"{kind}_true_up"]) for kind in ("gross", "net")}
        self.given.taken += [f"the points of the true-ups of {day}"] * any(points.values())
        return points


def _worth(row: Row, when: str = "") -> float:
    return math.prod(float(row[name]) for name in ("shares", "free_float", "capping", f"{when}price", f"{when}rate"))
