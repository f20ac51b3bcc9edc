"""A plain, slow model of price and return indices, in exact fractions. It shares no code with the product.

It is written from the methodology, one day at a time, for two currencies. An event is a dict of its fields.
"""

from dataclasses import dataclass, field, replace
from datetime import date, time, timedelta
from fractions import Fraction
from functools import cache, reduce
from math import floor, prod

DAY = timedelta(days=1)
AEX = {"rights_join_below": Fraction(2, 5), "tender_premium_above": "never", "merger_delay": 0}
ESG = {"rights_join_below": 0, "tender_premium_above": Fraction(1, 20), "merger_delay": 1}
ORDER = ("currency", "special_dividend", "spin_off", "rights_issue", "self_tender", "split", "bonus_issue")


class Stop(Exception):
    """The facts give no level from here on."""


class Facts:
    """`closes` is keyed by day and code, and `dollars`, which are per euro, by day and fixing."""

    def __init__(self, events, closes, dollars=None):
        self.events, self.closes, self.dollars = events, closes, dollars or {}
        for method in ("of", "last_close", "suspended", "rate", "field", "vendors"):
            setattr(self, method, cache(getattr(self, method)))

    def of(self, type_, **wanted):
        found = (each for _, each in sorted(self.events.items()) if each["type"] == type_)
        return [each for each in found if all(each.get(name) == value for name, value in wanted.items())]

    def suspended(self, code, day):
        halts, starts = ({e["date"] for e in self.of(kind, security=code)} for kind in ("suspension", "resumption"))
        return max((each for each in halts ^ starts if each <= day), default=None) in halts

    def last_close(self, code, day):
        """The day and the price of the last close that counts."""
        if (day, code) in self.closes and not self.suspended(code, day):
            return day, self.closes[day, code]
        return self.last_close(code, day - DAY) if day > date(2024, 3, 1) else None

    def field(self, code, name, day):
        changes = [each for each in self.of("security_change", security=code) if name in each and each["date"] <= day]
        return max(changes, key=lambda each: each["date"], default=self.of("security", security=code)[0])[name]

    def rate(self, source, target, day, fixing="closing"):
        if source == target:
            return 1
        per_euro = self.dollars[max(key for key in self.dollars if key[1] == fixing and key[0] <= day)]
        return per_euro if source == "EUR" else 1 / per_euro

    def tax(self, dividend):
        if "withholding" in dividend:
            return dividend["withholding"]
        country = self.field(dividend["security"], "country", dividend["ex_date"])
        rates = [each for each in self.of("withholding_rate", country=country) if each["date"] <= dividend["ex_date"]]
        return max(rates, key=lambda each: each["date"], default={"rate": 0})["rate"]

    def policy(self, lineage, day):
        """The publication policy of a series, which is given with what it is built on."""
        for name in (*lineage, None):
            if found := [each for each in self.of("publication_policy", index=name) if each.get("date", day) <= day]:
                return max(found, key=lambda each: each.get("date", date.min))
        return {}

    def vendors(self, kind, day):
        for named in (kind, None):
            if found := [each for each in self.of("source_policy", kind=named) if each.get("date", day) <= day]:
                return max(found, key=lambda each: each.get("date", date.min))["vendors"]
        return []

    def rule(self, book, name, day):
        value = ({"share_bid_from": Fraction(3, 4)} | (AEX if book == "aex" else ESG))[name]
        for version in sorted(self.of("rulebook", rulebook=book), key=lambda each: each.get("date", date.min)):
            value = version.get(name, value) if version.get("date", day) <= day else value
        return value


class Days:
    def __init__(self, facts, name):
        self.closed = {each["date"] for each in facts.of("market_closure", calendar=name)}
        self.closed |= {day for each in facts.of("calendar", calendar=name) for day in each.get("closed", ())}

    def is_open(self, day):
        return day.weekday() < 5 and day not in self.closed

    def before(self, day):
        return day - DAY if self.is_open(day - DAY) else self.before(day - DAY)

    def after(self, day):
        return day + DAY if self.is_open(day + DAY) else self.after(day + DAY)


@dataclass(frozen=True)
class Holding:
    """`until` is the ex-date of an ineligible child, which leaves after its first close from then on."""

    shares: Fraction
    free_float: Fraction = 1
    capping: Fraction = 1
    until: date | None = None

    @property
    def counted(self):
        return self.shares * self.free_float * self.capping


@dataclass
class Close:
    """`paid` has each dividend of the day, with the index points that one unit of currency a share is worth."""

    held: dict
    divisor: Fraction
    level: Fraction
    paid: list = field(default_factory=list)


class Index:
    """`closes` has its days, and `stopped` says why there are no more, if that is not for want of prices."""

    def __init__(self, facts, name, absorbed=()):
        self.facts, self.name, (self.terms,) = facts, name, facts.of("index", index=name)
        self.days, self.absorbed = Days(facts, self.terms["calendar"]), absorbed
        self.actions = sorted(self._actions(), key=lambda a: (a["night"], a["security"], a["id"]))
        self.price, self.tonight = cache(self.price), cache(self.tonight)
        self.closes, self.stopped = {}, None
        try:
            self._run()
        except Stop as stop:
            self.stopped = str(stop)
        traded = [day for day, close in self.closes.items() if any(self._trades(code, day) for code in close.held)]
        last = min([max(traded, default=date.min), *(e["after_close"] for e in facts.of("cessation", index=name))])
        self.closes = {day: close for day, close in self.closes.items() if day <= last}

    def _trades(self, code, day):
        return (self.facts.last_close(code, day) or [None])[0] == day

    def _actions(self):
        """Each action in its night, as this index's judgements leave it."""
        facts, days = self.facts, self.days
        for change in (each for each in facts.of("security_change") if "currency" in each):
            yield change | {
                "type": "currency",
                "treatment": None,
                "ex_date": change["date"],
                "night": days.after(change["date"] - DAY),
            }
        for action in (each for kind in (*ORDER, "dividend", "merger", "removal") for each in facts.of(kind)):
            (judged,) = facts.of("judgement", index=self.name, action=action["id"]) or [{}]
            action = action | {"treatment": judged.get("treatment"), "set": judged.get("price")}
            moved = judged.get("ex_date") or (judged["after_close"] + DAY if "after_close" in judged else None)
            if "ex_date" in action:
                action |= {"ex_date": moved or action["ex_date"]} | {k: judged[k] for k in ("amount",) if k in judged}
                action["night"] = days.after(action["ex_date"] - DAY)
            elif "accepted" not in action and "after_close" not in action:
                continue  # a pending bid
            elif moved or "after_close" in action:
                action["night"] = days.after(moved - DAY if moved else action["after_close"])
                action |= {"after_close": moved - DAY} if moved else {}
            else:
                action["night"] = days.after(action["accepted"])
                for _ in range(max(self._rule("merger_delay", action), action.get("after_hours", False))):
                    action["night"] = days.after(action["night"])
            yield action | _retreated(action, judged)

    def _rule(self, name, action):
        day = action.get("accepted") or action.get("ex_date") or action["after_close"]
        return self.facts.rule(self.terms["rulebook"], name, day)

    def tonight(self, night, *types, code=None):
        found = (a for a in self.actions if a["night"] == night and a["type"] in types and a["treatment"] != "ignore")
        return [action for action in found if code in (None, action["security"])]

    # Prices

    def estimate(self, code):
        """The night in which a company that has never traded first appears, and its price then."""
        given = [(a["night"], a.get("price", 0)) for a in self.actions if a.get("child") == code]
        given += [
            (a["night"], a["acquirer_price"])
            for a in self.actions
            if a.get("acquirer") == code and "acquirer_price" in a
        ]
        night = min((night for night, _ in given), default=None)
        return night, next((price for day, price in given if day == night and price), 0)

    def price(self, code, day):
        """The last known one, as adjusted."""
        if close := self.facts.last_close(code, day):
            return self.adjusted(code, close[1], close[0], day)
        night, price = self.estimate(code)
        return self.adjusted(code, price, self.days.before(night), day) if night and night <= day else None

    def adjusted(self, code, price, dated, day):
        for night in sorted({a["night"] for a in self.actions if a["security"] == code and dated < a["night"] <= day}):
            due = [action for action in self.tonight(night, *ORDER, code=code) if action["ex_date"] > dated]
            price, _ = self._go_ex(code, price, due, night, self._issued(code, dated, night))
        return price

    def _issued(self, code, dated, night):
        """The night's new shares that a close of a closed day allows for already."""
        quoted = [a for a in self.tonight(night, "rights_issue", "bonus_issue", code=code) if a["ex_date"] <= dated]
        bonus = sum(a["new"] / a["held"] for a in self.tonight(night, "bonus_issue", code=code))

        def has_value(rights):
            earlier = self.tonight(night, *ORDER[:3], code=code)
            price, _ = self._go_ex(code, self._cum_price(code, night), earlier, night)
            cost = self._convert(
                rights["price"] + rights.get("dividend_disadvantage", 0), code, rights["ex_date"], night
            )
            return cost < price / (1 + bonus) or rights["treatment"] == "add_shares"

        return sum(a["new"] / a["held"] for a in quoted if a["type"] == "bonus_issue" or has_value(a))

    def _cum_price(self, code, night):
        price, (first, estimate) = self.price(code, self.days.before(night)), self.estimate(code)
        if price is None and first != night:
            raise Stop(f"{code} has no price")
        return estimate if price is None else price

    def _splits(self, actions):
        bonus = sum(a["new"] / a["held"] for a in actions if a["type"] == "bonus_issue")
        return prod(a["new"] / a["old"] for a in actions if a["type"] == "split") * (1 + bonus)

    def _per_later_share(self, code, day, cum):
        price, (dated, _) = self.price(code, day), self.facts.last_close(code, day) or (date.min, 0)
        for night in {action["night"] for action in self.actions if day < action["night"] <= cum and price}:
            price /= self._splits([a for a in self.tonight(night, *ORDER, code=code) if a["ex_date"] > dated])
        return price

    def _convert(self, amount, code, dated, night):
        """From the currency that a share had on one day to the one that it has after a night."""
        then, now = (self.facts.field(code, "currency", day) for day in (dated, night))
        return amount * self.facts.rate(then, now, self.days.before(night))

    def _per_old_share(self, action):
        later = self.tonight(action["night"], *ORDER, code=action["security"])
        return action["amount"] * (self._splits(later) if action.get("per") == "new_share" else 1)

    def _go_ex(self, code, price, actions, night, issued=0):
        """A share's price after some of its actions of one night, and what becomes of each share held."""
        facts, cum, shares = self.facts, self.days.before(night), 1
        currency = facts.field(code, "currency", night)
        bonus = sum(a["new"] / a["held"] for a in actions if a["type"] == "bonus_issue")
        rights, joined, given = issued, 0, 0
        cum_rights = None
        for action in sorted(actions, key=_turn):
            kind, ratio, before = action["type"], action.get("new", 0) / action.get("held", Fraction(1)), price
            if kind == "currency":
                price = self._convert(price, code, action["ex_date"] - DAY, night)
            elif kind == "special_dividend":
                paid_in = action.get("currency") or facts.field(code, "currency", action["ex_date"])
                price -= self._per_old_share(action) * facts.rate(paid_in, currency, cum, "reference")
            elif kind == "spin_off":
                worth = self._child_price(action) if action["set"] is None else action["set"]
                price -= ratio * worth * facts.rate(facts.field(action["child"], "currency", night), currency, cum)
            elif kind == "rights_issue":
                cum_rights, penalty = cum_rights or price, action.get("dividend_disadvantage", 0)
                cost = self._convert(action["price"] + penalty, code, action["ex_date"], night)
                if cost < cum_rights / (1 + bonus) or action["treatment"] == "add_shares":
                    price, rights = (price * (1 + rights) + ratio * cost) / (1 + rights + ratio), rights + ratio
                    may = (
                        ratio < self._rule("rights_join_below", action) and action.get("fungible", True) and not penalty
                    )
                    joined += ratio * {"add_shares": True, "value_only": False}.get(action["treatment"], may)
            elif kind == "self_tender" and self._is_adjusted(action):
                offer, part = self._convert(action["price"], code, action["ex_date"], night), action["fraction"]
                price, shares = (price - part * offer) / (1 - part), shares * (1 - part)
            elif kind == "split":
                price, shares = price * action["old"] / action["new"], shares * action["new"] / action["old"]
            elif kind == "bonus_issue":
                price, given = price * (1 + rights + given) / (1 + rights + given + ratio), given + ratio
            price = action["set"] if action.get("set") is not None and kind != "spin_off" else price
            if price <= 0 and price != before and not (kind == "spin_off" and self._ceases(code, night)):
                raise Stop(f"{action['id']} pays out all")
        return price, shares * (1 + joined + bonus)

    def _child_price(self, action):
        child, night = action["child"], action["night"]
        earlier = [each for each in self.tonight(night, *ORDER, code=child) if _turn(each) < _turn(action)]
        return self._go_ex(child, self._cum_price(child, night), earlier, night)[0]

    def _is_adjusted(self, tender):
        limit, code, night = self._rule("tender_premium_above", tender), tender["security"], tender["night"]
        if tender["treatment"] == "adjust" or limit == "never":
            return tender["treatment"] == "adjust"
        tested = self.days.before(self.days.before(night))
        close = self._convert(self._per_later_share(code, tested, self.days.before(night)), code, tested, night)
        return (self._convert(tender["price"], code, tender["ex_date"], night) - close) * tender[
            "fraction"
        ] > limit * close

    def _ceases(self, code, night):
        return any(action.get("parent_ceases") for action in self.tonight(night, "spin_off", code=code))

    def _worth(self, code, price, day, quoted_on=None):
        currency = self.facts.field(code, "currency", quoted_on or day)
        return price * self.facts.rate(currency, self.terms["currency"], day)

    def _value(self, held, night, exits=None):
        """At the cum day's close, with leavers at their exit values."""
        cum, prices = self.days.before(night), exits or {}
        return sum(
            each.counted * self._worth(code, prices[code] if code in prices else self._cum_price(code, night), cum)
            for code, each in held.items()
        )

    # The steps of a night

    def _ordered_out(self, night):
        return [a for a in self.tonight(night, "merger", "removal") if a.get("index", self.name) == self.name]

    def _take_out(self, held, night):
        """Step 1. Returns what is left, and the exit value of each leaver."""
        cum, ordered, exits = self.days.before(night), self._ordered_out(night), {}
        for code, each in held.items():
            children = self.tonight(night, "spin_off", code=code)
            traded = each.until and (self.facts.last_close(code, cum) or [date.min])[0] >= each.until
            if traded or (
                self._ceases(code, night) and not any(a.get("eligible", True) or a["child"] in held for a in children)
            ):
                exits[code] = self.price(code, cum)
        gone, left = {*exits, *(action["security"] for action in ordered)}, dict(held)
        for code in sorted(gone & held.keys()):
            ranked = sorted((a for a in ordered if a["security"] == code), key=_precedence)
            if len(ranked) > 1 and _precedence(ranked[0]) == _precedence(ranked[1]):
                raise Stop(f"{code} leaves twice")
            holding, action = left.pop(code), ranked[0] if ranked else None
            if action and action["type"] == "merger" and self._is_share_bid(action, gone):
                exits[code] = sum(self._offer(action, self._cum_price(action["acquirer"], night), cum))
                _hand_over(left, action["acquirer"], holding, action["new"] / action["held"])
            elif action:
                halted = action["type"] == "removal" and self.facts.suspended(code, cum)
                prices = action["set"], action.get("price"), 0 if halted else self.price(code, cum)
                exits[code] = next(price for price in prices if price is not None)
        return left, exits

    def _offer(self, bid, price, day):
        facts, own = self.facts, self.facts.field(bid["security"], "currency", day)
        dated = min(bid.get("accepted", date.max), bid.get("after_close", date.max))
        in_shares = (
            bid["new"] / bid["held"] * price * facts.rate(facts.field(bid["acquirer"], "currency", day), own, day)
        )
        return in_shares, bid.get("cash", 0) * facts.rate(facts.field(bid["security"], "currency", dated), own, day)

    def _is_share_bid(self, bid, gone):
        if bid.get("acquirer") in (None, *gone) or bid["treatment"] == "cash_bid" or bid["set"] is not None:
            return False
        if bid["treatment"] == "share_bid" or not (bid.get("eligible", True) and bid.get("cash")):
            return bid["treatment"] == "share_bid" or bid.get("eligible", True)
        price = self._per_later_share(bid["acquirer"], bid["announced"], self.days.before(bid["night"]))
        in_shares, in_cash = self._offer(bid, price or bid["acquirer_price"], bid["announced"])
        return in_shares / (in_shares + in_cash) >= self._rule("share_bid_from", bid)

    def _go_ex_all(self, held, night):
        """Step 3. Returns the new holdings, their prices, and what is left of the parents that cease."""
        held, residue, cum = dict(held), 0, self.days.before(night)
        spin_offs = sorted(self.tonight(night, "spin_off"), key=_turn)
        for action in (action for action in spin_offs if action["security"] in held):
            code, child = action["security"], action["child"]
            if action["treatment"] != "value_only":
                new = child not in held
                _hand_over(held, child, held[code], action["new"] / action["held"])
                if new or action.get("eligible", True):
                    held[child] = replace(
                        held[child], until=None if action.get("eligible", True) else action["ex_date"]
                    )
            if self._ceases(code, night) and action is [a for a in spin_offs if a["security"] == code][-1]:
                so_far = [a for a in self.tonight(night, *ORDER, code=code) if _turn(a) <= _turn(action)]
                price, _ = self._go_ex(code, self._cum_price(code, night), so_far, night)
                residue += held.pop(code).counted * self._worth(code, price, cum, night)
        prices = {}
        for code, each in held.items():
            prices[code], factor = self._go_ex(
                code, self._cum_price(code, night), self.tonight(night, *ORDER, code=code), night
            )
            held[code] = replace(each, shares=each.shares * factor)
        return held, prices, residue

    def _stated(self, lines, day):
        day, held = self.days.before(day + DAY), {}
        for line in lines:
            each = Holding(line.get("shares"), line.get("free_float", 1), line.get("capping", 1))
            if each.shares is None:
                worth = (
                    each.free_float
                    * each.capping
                    * self._worth(line["security"], self.price(line["security"], day), day)
                )
                each = replace(each, shares=line["weight"] / sum(one["weight"] for one in lines) * 10**9 / worth)
            held[line["security"]] = each
        return held

    def _pending(self, review):
        """A review's composition at the close that it takes effect after."""
        day = review.get("shares_as_of", review["after_close"])
        held = self._stated(review["constituents"], day)
        while (day := self.days.after(day)) <= review["after_close"]:
            held, *_ = self._go_ex_all(self._take_out(held, day)[0], day)
        return held

    def _own(self, type_, night):
        found = [e for e in self.facts.of(type_, index=self.name) if self.days.after(e["after_close"]) == night]
        if type_ == "review" and len(found) > 1:
            raise Stop("two reviews")
        return found

    def _awaits(self, child, spin_off, day):
        """Closes of the ten trading days before the night are when issued."""
        first = reduce(lambda later, _: self.days.before(later), range(10), spin_off["night"])
        traded = (self.facts.last_close(child, day) or [date.min])[0] >= spin_off["ex_date"]
        return spin_off["treatment"] != "ignore" and not (traded or self.facts.last_close(child, first - DAY))

    def _keep_children(self, new, live, night):
        """A child that awaits its first close keeps its part of the index through a drawn review."""
        cum, new = self.days.before(night), {code: each for code, each in new.items() if not each.until}
        born = {}
        for action in (a for a in self.actions if "child" in a or "acquirer" in a):
            born.setdefault(action.get("child") or action["acquirer"], action)
        waiting = {
            code: a["ex_date"]
            for code, a in born.items()
            if "child" in a and a["night"] <= cum and self._awaits(code, a, cum)
        }
        staying = {code for code, each in live.items() if code in waiting or (each.until and code not in new)}
        others = {c: each for c, each in new.items() if c not in staying and (c not in waiting or self.price(c, cum))}
        changes = [each for each in self._own("constituent_change", night) if each["security"] not in new]
        apart = staying | {each.get("replaces") for each in changes if "shares" not in each} - new.keys()
        scale = self._value(others, night) / self._value({c: each for c, each in live.items() if c not in apart}, night)
        for code in staying:
            until = None if code in new else live[code].until or waiting[code]
            others[code] = replace(live[code], shares=live[code].shares * scale, until=until)
        return others

    def _alter(self, held, closed_with, exits, review, night):
        """The constituent changes of step 2."""
        cum, changes, held = self.days.before(night), self._own("constituent_change", night), dict(held)
        stated = self._pending(review) if review else closed_with
        leaving = {*exits, *(action["security"] for action in self._ordered_out(night))}
        leaving |= {each.get("replaces") for each in changes if each["security"] not in leaving}
        opening, heirs = dict(held), {}
        for change in sorted(changes, key=lambda each: (each["after_close"], each["security"])):
            code, old = change["security"], change.get("replaces")
            if code in leaving or (code in closed_with and code not in opening and not (old or "shares" in change)):
                continue
            self.altered = True
            if old and not any(old in each for each in (closed_with, stated, held)):
                raise Stop(f"{old} is not held")
            new = replace(
                held.get(code, Holding(0)), **{k: change[k] for k in ("shares", "free_float", "capping") if k in change}
            )
            each = new.free_float * new.capping * self._worth(code, self.price(code, cum) or 0, cum)
            if not new.shares and old and old not in stated and old not in opening:
                heirs[code] = (
                    new,
                    self._value({old: closed_with[old]}, night, exits) / self._value(closed_with, night, exits) / each,
                    each,
                )
                continue
            if not new.shares and old:
                holding = opening[old] if old in opening and (review or old not in stated) else stated[old]
                new = replace(new, shares=self._value({old: holding}, night, self._take_out(stated, night)[1]) / each)
            if not new.shares:
                raise Stop(f"{code} needs shares")
            held.pop(old, None)
            held[code] = new
        whole = self._value(held, night) / (1 - sum(per_unit * each for _, per_unit, each in heirs.values()))
        if not all(per_unit for _, per_unit, _ in heirs.values()):
            raise Stop("a joiner needs shares")
        return held | {code: replace(new, shares=per_unit * whole) for code, (new, per_unit, _) in heirs.items()}

    def _night(self, last, night):
        (held, exits), self.altered = self._take_out(last.held, night), False
        (review,) = self._own("review", night) or [None]
        if review:
            new, _ = self._take_out(self._pending(review), night)
            held = self._keep_children(new, held, night) if "drawn_from" in review else new
        entitled = (
            self._alter(held, last.held, exits, review, night) if self._own("constituent_change", night) else held
        )
        held, prices, residue = self._go_ex_all(entitled, night)
        marked, cum = self._value(last.held, night, exits), self.days.before(night)
        marked -= residue * (
            marked / self._value(entitled, night) if review or self._own("constituent_change", night) else 1
        )
        value = sum(each.counted * self._worth(code, prices[code], cum, night) for code, each in held.items())
        level, policy = (
            marked / last.divisor * self.absorption(self.name, cum, night),
            self.facts.policy([self.name], night),
        )
        if policy.get("chain_on_rounded") and (review or self.altered or value != marked):
            level = rounded(level, policy)
        return held, entitled, value / level

    def absorption(self, series, after, before):
        return prod(factor for name, day, factor in self.absorbed if name == series and after <= day < before)

    def _at_close(self, held, day):
        return sum(each.counted * self._worth(code, self.price(code, day), day) for code, each in held.items())

    def _run(self):
        if "constituents" in self.terms:
            day, held = self.terms["base_date"], self._stated(self.terms["constituents"], self.terms["base_date"])
        elif reviews := self.facts.of("review", index=self.name):
            first = min(reviews, key=lambda each: each["after_close"])
            (first,) = self._own("review", self.days.after(first["after_close"]))
            day, held = first["after_close"], self._pending(first)
        else:
            return
        day = self.days.before(day + DAY)
        base = self.terms.get("base_level") or self._at_close(held, day) / self.terms["divisor"]
        self.closes[day] = last = Close(held, self._at_close(held, day) / base, base)
        end = max(day for day, _ in self.facts.closes)
        while (day := self.days.after(day)) <= end:
            held, entitled, divisor = self._night(last, day)
            paid = [
                (a, entitled[a["security"]].counted / divisor)
                for a in self.tonight(day, "dividend")
                if a["security"] in entitled
            ]
            self.closes[day] = last = Close(held, divisor, self._at_close(held, day) / divisor, paid)

    # What is built on it

    def _amount(self, dividend, net):
        """For each share held on the cum day, in the index's currency."""
        code, cum = dividend["security"], self.days.before(dividend["night"])
        if "amount" not in dividend:  # a bonus issue that stands in for a dividend
            dividend = dividend | {
                "amount": self.price(code, cum) * dividend["new"] / (dividend["new"] + dividend["held"])
            }
        paid_in = dividend.get("currency") or self.facts.field(code, "currency", dividend["ex_date"])
        gross = self._per_old_share(dividend) * self.facts.rate(paid_in, self.terms["currency"], cum, "reference")
        return gross * (1 - self.facts.tax(dividend)) if net else gross

    def returns(self, series, *, net):
        """The levels of a return index. A true-up's `of` is the id of its dividend."""
        xd = dict.fromkeys(self.closes, 0)
        for day, (dividend, points) in ((day, each) for day, close in self.closes.items() for each in close.paid):
            xd[day] += self._amount(dividend, net) * points
            own = self.facts.of("dividend_true_up", of=dividend["id"])
            for true_up in sorted(own, key=lambda each: (each["date"], each["number"])):
                final = dividend | {k: true_up[k] for k in ("amount", "currency", "withholding") if k in true_up}
                if (known := max(self.days.after(true_up["date"] - DAY), day)) in xd:
                    difference = self._amount(final, net) - self._amount(dividend, net)
                    xd[known] += difference * points * self.absorption(self.name, day, known)
                dividend = final
        levels, cum = {}, None
        for day, close in self.closes.items():
            if cum is None:
                levels[day] = close.level
            else:
                own, below = (self.facts.policy(each, day) for each in ([series, self.name], [self.name]))
                own, below = (own, below) if own.get("chain_on_rounded") else ({}, {})
                carried = rounded(levels[cum] * self.absorption(series, cum, day), own)
                start = rounded(self.closes[cum].level * self.absorption(self.name, cum, day), below)
                levels[day] = carried * (rounded(close.level, below) + xd[day]) / start
            cum = day
        return levels

    def after_trades(self, day, trades):
        """The level once a day's trades are in. `trades` are keyed by time and code."""
        hours = self.facts.of("trading_hours", calendar=self.terms["calendar"], date=day)
        ends, close, cum = hours[0]["closes"] if hours else time(17, 30), self.closes[day], self.days.before(day)
        jumps = [each["jump"] for each in self.facts.of("tick_policy") if each.get("date", day) <= day]
        prices, held_back = {}, {}
        for code in close.held:
            dated, known = self.facts.last_close(code, day - DAY) or (cum, None)
            opening = self._go_ex(code, self._cum_price(code, day), self.tonight(day, *ORDER, code=code), day)[0]
            prices[code] = self.adjusted(code, known, dated, day) if dated > cum else opening
        for (at, code), price in sorted(trades.items()):
            if code in prices and at <= ends and not self.facts.suspended(code, day):
                last = prices[code]
                side = (price > last) - (price < last) if jumps and abs(price - last) > jumps[-1] * last > 0 else 0
                if side in (0, held_back.pop(code, 0)):
                    prices[code] = price
                else:
                    held_back[code] = side
        return (
            sum(each.counted * self._worth(code, prices[code], cum, day) for code, each in close.held.items())
            / close.divisor
        )


def rounded(level, policy):
    scale = 10 ** policy.get("decimals", 0)
    return Fraction(floor(level * scale + Fraction(1, 2)), scale) if policy else level


def _retreated(action, judged):
    """The terms that a judgement's treatment changes."""
    treatment = action["treatment"]
    if treatment in ("ordinary_dividend", "special_dividend"):
        return {"type": treatment.removeprefix("ordinary_")}
    if treatment == "detached_right":
        one = Fraction(1)
        return {
            "type": "spin_off",
            "child": judged["right"],
            "new": one,
            "held": one,
            "eligible": False,
            "price": judged.get("price", 0),
        }
    changed = {"price": action["set"]} if action["type"] == "spin_off" and action["set"] is not None else {}
    return changed | {"keep_child": {"eligible": True}, "drop_child": {"eligible": False}}.get(treatment, {})


def _turn(action):
    return ORDER.index(action["type"]), action["security"], action.get("child", ""), action["id"]


def _precedence(action):
    return action["type"] != "merger", "index" not in action


def _hand_over(held, code, source, ratio):
    own = held.get(code, replace(source, shares=0, until=None))
    held[code] = replace(own, shares=own.shares + source.counted * ratio / own.free_float / own.capping)
