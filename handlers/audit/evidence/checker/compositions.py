"""How leavers and ex-date actions change a composition, and the rows that they leave in adjustments.csv."""

from fractions import Fraction
from typing import NamedTuple

from .actions import Actions, number, ratio
from .tables import Row

_FIGURES = "shares_before", "shares_after", "price_before", "price_after"


class Stake(NamedTuple):
    """A holding. `awaited` is the ex-date and the entry of a child that leaves at its first close (AEX 6.3)."""

    shares: Fraction
    free_float: Fraction = Fraction(1)
    capping: Fraction = Fraction(1)
    awaited: tuple[str, str] | None = None

    @property
    def weighting(self) -> Fraction:
        return self.shares * self.free_float * self.capping


Stakes = dict[str, Stake]


class Leaver(NamedTuple):
    """`price` is None for the last known price. A share bid has its `bid`."""

    kind: str
    entries: list[str]
    price: Fraction | None = None
    bid: Row | None = None


class OneNight:
    """The night that leads to `day`. It `revalues` if it takes value out of the index, or puts any in."""

    def __init__(self, actions: Actions, day: str) -> None:
        self.actions, self.records, self.day, self.cum = actions, actions.records, day, actions.calendar.before(day)
        self.rows: list[Row] = []
        self.exit_prices: dict[str, Fraction] = {}
        self.residue, self.revalues = Fraction(0), False

    def note(self, security: str, kind: str, entries: list[str], *figures: Fraction | None) -> None:
        row = {"date": self.day, "security": security, "kind": kind, "entries": "; ".join(entries)}
        self.rows.append(row | dict(zip(_FIGURES, figures or [None] * 4, strict=True)))

    def rate(self, security: str, quoted_on: str = "") -> Fraction:
        """Into the index's currency, at the cum day's closing fixings."""
        currency = self.actions.currency(security, quoted_on or self.cum)
        return self.records.rate(currency, self.actions.index["currency"], "closing", self.cum)

    def worth(self, held: Stakes, prices: dict[str, Fraction] | None = None) -> Fraction:
        """At the cum day's closes, or at these prices."""
        every = {code: self.actions.cum_price(code, self.day) or Fraction(0) for code in held} | (prices or {})
        return sum((each.weighting * every[code] * self.rate(code) for code, each in held.items()), Fraction(0))

    def leavers(self, held: Stakes) -> dict[str, Leaver]:
        """AEX 6.2, 6.3, ESG 5.1. A merger overrides a removal, and a removal from this index a general one."""
        exits = sorted(self.actions.exits[self.day], key=lambda each: (each["type"], "index" not in each), reverse=True)
        ordered, found = {each["security"]: each for each in exits}, {}
        for code, stake in held.items():
            spin_offs = [each for each in self.actions.tonight(code, self.day) if each["type"] == "spin_off"]
            if _ceases(spin_offs) and not any(
                each.get("eligible", True) or each["child"] in held for each in spin_offs
            ):
                found[code] = Leaver("spin_off", [entry for each in spin_offs for entry in each["entries"]])
            if stake.awaited and self.has_traded(code, stake.awaited[0]):
                found[code] = Leaver("spin_off", [stake.awaited[1]])
        gone = found.keys() | ordered.keys()
        return dict(sorted((found | {code: self._exit(ordered[code], gone) for code in ordered.keys() & held}).items()))

    def has_traded(self, code: str, since: str) -> bool:
        close = self.records.last_close(code, self.cum)
        return close is not None and close.day >= since

    def _exit(self, action: Row, gone: set[str]) -> Leaver:
        for_cash = Leaver(action["type"], action["entries"], action["set_price"])
        if for_cash.price is not None:
            return for_cash
        if action["type"] == "removal":
            at_zero = self.records.suspended(action["security"], self.cum)
            return for_cash._replace(price=number(action, "price")) if "price" in action or at_zero else for_cash
        if action.get("acquirer") in (None, *gone) or action["treatment"] == "cash_bid":
            return for_cash
        if action["treatment"] != "share_bid":
            if not action.get("eligible", True):
                return for_cash
            if number(action, "cash"):
                price = self.actions.per_later_share(action["acquirer"], action["announced"], self.cum)
                shares, cash = self._offer(action, price or number(action, "acquirer_price"), action["announced"])
                if shares / (shares + cash) < Fraction(self.actions.rule(action, "share_bid_from")):
                    return for_cash
        return for_cash._replace(bid=action)

    def _offer(self, bid: Row, price: Fraction, day: str) -> tuple[Fraction, Fraction]:
        """The share part and the cash part of a bid, in the target's currency."""
        target, acquirer = (self.actions.currency(bid[who], day) for who in ("security", "acquirer"))
        dated = min(bid[name] for name in ("accepted", "after_close") if name in bid)
        paid_in, cash = bid.get("currency") or self.actions.currency(bid["security"], dated), number(bid, "cash")
        in_shares = ratio(bid) * price * self.records.rate(acquirer, target, "closing", day)
        return in_shares, cash and cash * self.records.rate(paid_in, target, "closing", day)

    def exit_value(self, code: str, leaver: Leaver) -> tuple[Fraction, Fraction]:
        """What a leaver's share is worth, and how much of that is cash."""
        if leaver.bid:
            price = self.actions.cum_price(leaver.bid["acquirer"], self.day) or Fraction(0)
            shares, cash = self._offer(leaver.bid, price, self.cum)
            return shares + cash, cash
        price = self.actions.price(code, self.cum) if leaver.price is None else leaver.price
        return price, price

    def without_leavers(self, held: Stakes, *, live: bool = False) -> Stakes:
        """Only the `live` composition is valued. A review's may hold what has no price yet."""
        held = dict(held)
        for code, leaver in self.leavers(held).items():
            stake = held.pop(code)
            if live:
                self.exit_prices[code], cash = self.exit_value(code, leaver)
                prices = self.actions.price(code, self.cum), self.exit_prices[code]
                self.note(code, leaver.kind, leaver.entries, stake.shares, Fraction(0), *prices)
                self.revalues |= bool(cash)
            if bid := leaver.bid:
                price = self.actions.cum_price(bid["acquirer"], self.day) if live else None
                self._hand_over(held, bid["acquirer"], stake, bid, price)
        return held

    def gone_ex(self, held: Stakes) -> Stakes:
        held = dict(held)
        for action in (each for each in self.actions.nights[self.day] if each["security"] in held):
            code, stake = action["security"], held[action["security"]]
            effect = next(each for each in self.actions.effects(code, self.day) if each.action is action)
            held[code] = stake._replace(shares=stake.shares * effect.factor)
            figures = stake.shares, held[code].shares, effect.before, effect.after
            self.note(code, action["kind"], action["entries"], *figures)
            after, rate = effect.after or Fraction(0), self.rate(code, self.day)
            gain = (after * effect.factor - (effect.before or 0)) * rate
            if effect.child_price is not None:
                child, is_new = action["child"], action["child"] not in held
                gain += effect.child_price and ratio(action) * effect.child_price * self.rate(child, self.day)
                self._hand_over(held, child, stake, action, effect.child_price)
                if is_new or action.get("eligible", True):
                    awaited = None if action.get("eligible", True) else (action["ex_date"], action["id"])
                    held[child] = held[child]._replace(awaited=awaited)
            self.revalues |= bool(gain) and action["type"] != "currency_change"
            spin_offs = [each for each in self.actions.tonight(code, self.day) if each["type"] == "spin_off"]
            if _ceases(spin_offs) and action is spin_offs[-1]:
                self.residue += after * rate * held.pop(code).weighting
                self.note(code, action["kind"], action["entries"], stake.shares, Fraction(0), after, Fraction(0))
        return held

    def _hand_over(self, held: Stakes, code: str, source: Stake, action: Row, price: Fraction | None) -> None:
        """A newcomer takes its source's factors, and a constituent keeps its own."""
        before = held.get(code, Stake(Fraction(0), source.free_float, source.capping))
        gained = source.weighting * ratio(action) / (before.free_float * before.capping)
        held[code] = before._replace(shares=before.shares + gained)
        if price is not None:
            self.note(code, action["kind"], action["entries"], before.shares, held[code].shares, price, price)


def _ceases(spin_offs: list[Row]) -> bool:
    return any(each.get("parent_ceases") and each["treatment"] != "ignore" for each in spin_offs)
