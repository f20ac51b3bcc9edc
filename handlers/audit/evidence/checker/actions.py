"""Each corporate action in its night, and what it does to one share, from its terms (AEX 6, ESG 5)."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from .records import Lacking, Records, TradingDays, exact, plus
from .tables import Row

# The order of a night's ex-date actions.
TURNS = "currency_change", "special_dividend", "spin_off", "rights_issue", "self_tender", "split", "bonus_issue"
_NEVER = "9999-01-01"


class PerShare(NamedTuple):
    """What an action does to one share. `issued` are new shares for each one held, and `joined` those that count."""

    action: Row
    before: Fraction | None
    after: Fraction | None
    factor: Fraction = Fraction(1)
    child_price: Fraction | None = None  # if the index receives the child
    issued: Fraction = Fraction(0)
    joined: Fraction = Fraction(0)


def number(terms: Row, name: str) -> Fraction:
    return Fraction(terms.get(name, 0))


def ratio(terms: Row) -> Fraction:
    return number(terms, "new") / Fraction(terms.get("held") or terms.get("old", 1))


def turn(action: Row) -> tuple[int, str, str, str]:
    return TURNS.index(action["type"]), action["security"], action.get("child", ""), action["id"]


def split_factor(actions: list[Row]) -> Fraction:
    """New shares for each old one. The bonus issues of one night add up."""
    splits = bonus = Fraction(1)
    for action in (each for each in actions if each["treatment"] != "ignore"):
        splits *= ratio(action) if action["type"] == "split" else 1
        bonus += ratio(action) if action["type"] == "bonus_issue" else 0
    return splits * bonus


class Actions:
    """The actions as one index takes them. Each has its `night`, which is named by the trading day that it leads to."""

    def __init__(self, records: Records, index: Row, calendar: TradingDays) -> None:
        self.records, self.index, self.calendar = records, index, calendar
        self.going_ex: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
        self.nights: dict[str, list[Row]] = defaultdict(list)
        self.exits: dict[str, list[Row]] = defaultdict(list)
        self.dividends: dict[str, list[Row]] = defaultdict(list)
        self.handing_to: dict[str, list[Row]] = defaultdict(list)
        for action in sorted(self._scheduled(), key=lambda each: (each["night"], each["security"], each["id"])):
            night, counts = action["night"], action["treatment"] != "ignore"
            if action["type"] == "dividend" or action["treatment"] == "ordinary_dividend":
                self.dividends[night] += [action] * counts
                continue
            if action["type"] in TURNS:
                self.nights[night].append(action)
            elif counts and action.get("index", index["index"]) == index["index"]:
                self.exits[night].append(action)
            self.handing_to[action.get("child") or action.get("acquirer", "")].append(action)
        for night, tonight in self.nights.items():
            tonight.sort(key=turn)
            for action in tonight:
                self.going_ex[action["security"]][night].append(action)
        self.effects = cache(self._effects)

    def _scheduled(self) -> Iterator[Row]:
        records, calendar = self.records, self.calendar
        judgements = {each["action"]: each for each in records.of("judgement", index=self.index["index"])}
        recorded = [each for type_ in (*TURNS, "dividend", "merger", "removal") for each in records.of(type_)]
        for change in (each for each in records.of("security_change") if "currency" in each):
            recorded.append(change | {"type": "currency_change", "ex_date": change["date"]})
        for action in (each for each in recorded if each.keys() & {"ex_date", "after_close", "accepted"}):
            action = _judged(action, judgements.get(action["id"], {}))
            if "ex_date" in action:
                yield action | {"night": calendar.on_or_after(action["ex_date"])}
            elif "after_close" in action:
                yield action | {"night": calendar.shift(action["after_close"], 1)}
            else:  # AEX 6.2.1, ESG 5.1.1
                delay = max(int(self.rule(action, "merger_delay")), action.get("after_hours", 0))
                yield action | {"night": calendar.shift(action["accepted"], 1 + delay)}

    def rule(self, action: Row, name: str) -> str:
        day = action.get("accepted") or action.get("ex_date") or action["after_close"]
        return str(self.records.rule(self.index["rulebook"], name, day))

    def currency(self, security: str, day: str) -> str:
        return self.records.stated(security, "currency", day)

    def tonight(self, security: str, night: str) -> list[Row]:
        return self.going_ex[security].get(night, [])

    def estimate(self, security: str) -> tuple[str, Fraction]:
        """The first night and the price of a company that comes out of a spin-off or a merger."""
        estimates = [
            (each["night"], number(each, "price" if "child" in each else "acquirer_price"))
            for each in self.handing_to[security]
            if each.keys() & {"child", "acquirer_price"}
        ] or [(_NEVER, Fraction(0))]
        return next((each for each in estimates if each[0] == estimates[0][0] and each[1]), estimates[0])

    def last_known(self, security: str, day: str) -> Fraction | None:
        """The last close, or else the estimate, adjusted for the actions since."""
        night, price = self.estimate(security)
        if close := self.records.last_close(security, day):
            price, dated = exact(close.value), close.day
        elif night <= day:
            dated = self.calendar.before(night)
        else:
            return None
        for night, actions in self.going_ex[security].items() if dated < day else ():
            # A close on a day when the index was closed may be ex some of the night's actions already.
            if dated < night <= day and (due := [each for each in actions if each["ex_date"] > dated]):
                gone = [each for each in actions if each not in due and each["type"] in ("rights_issue", "bonus_issue")]
                known = gone and self.cum_price(security, night) is not None
                taken = (
                    sum(each.issued for each in self.effects(security, night) if each.action in gone) if known else 0
                )
                price = self._treated(due, price, Fraction(taken))[-1].after or Fraction(0)
        return price

    def price(self, security: str, day: str) -> Fraction:
        if (price := self.last_known(security, day)) is None:
            raise Lacking(f"no price of {security} by {day}")
        return price

    def cum_price(self, security: str, night: str) -> Fraction | None:
        price, (first, estimate) = self.last_known(security, self.calendar.before(night)), self.estimate(security)
        return estimate if price is None and first == night else price

    def opening_price(self, security: str, night: str) -> Fraction:
        effects = self.effects(security, night)
        return (effects[-1].after if effects else self.cum_price(security, night)) or Fraction(0)

    def per_later_share(self, security: str, day: str, cum: str) -> Fraction | None:
        """A day's price, divided by the splits and bonus issues up to a later close."""
        price, close = self.last_known(security, day), self.records.last_close(security, day)
        for night, actions in self.going_ex[security].items():
            if price and day < night <= cum:
                price /= split_factor([each for each in actions if not close or each["ex_date"] > close.day])
        return price

    def per_old_share(self, payout: Row) -> Fraction:
        splits = self.tonight(payout["security"], payout["night"]) if payout.get("per") == "new_share" else []
        return number(payout, "amount") * split_factor(splits)

    def _effects(self, security: str, night: str) -> list[PerShare]:
        actions = self.tonight(security, night)
        return self._treated(actions, self.cum_price(security, night)) if actions else []

    def _treated(self, actions: list[Row], price: Fraction | None, taken: Fraction = Fraction(0)) -> list[PerShare]:
        effects: list[PerShare] = []
        for action in actions:
            effect = PerShare(action, price, price)
            if action["treatment"] != "ignore":
                if action["type"] in ("rights_issue", "bonus_issue"):
                    effect = self._issue(effect, actions, effects, taken)
                else:
                    effect = getattr(self, f"_{action['type']}")(effect, price or Fraction(0))
                    effect = effect if price is not None else effect._replace(after=None)
                if action["set_price"] is not None and action["type"] != "spin_off":
                    effect = effect._replace(after=action["set_price"])
            effects.append(effect)
            price = effect.after
        return effects

    def _tonights(self, action: Row, currency: str, fixing: str = "closing") -> Fraction:
        """The rate from a currency to the one that the share has after the night."""
        night = action["night"]
        return self.records.rate(
            currency, self.currency(action["security"], night), fixing, self.calendar.before(night)
        )

    def _currency_change(self, share: PerShare, price: Fraction) -> PerShare:
        action = share.action
        old, cum = self.currency(action["security"], plus(action["date"], -1)), self.calendar.before(action["night"])
        return share._replace(after=price and price * self.records.rate(old, action["currency"], "closing", cum))

    def _special_dividend(self, share: PerShare, price: Fraction) -> PerShare:
        """AEX 6.5.2, ESG 5.2.1."""
        action = share.action
        paid_in = action.get("currency") or self.currency(action["security"], action["ex_date"])
        rate = 0 if share.before is None else self._tonights(action, paid_in, "reference")
        return share._replace(after=price - self.per_old_share(action) * rate)

    def _spin_off(self, share: PerShare, price: Fraction) -> PerShare:
        """AEX 6.3, ESG 5.1.3."""
        action, child, night = share.action, share.action["child"], share.action["night"]
        earlier, own = (
            [each for each in self.tonight(child, night) if turn(each) < turn(action)],
            self.cum_price(child, night),
        )
        own = (self._treated(earlier, own)[-1].after if earlier else own) or Fraction(0)
        if (valued_at := own if action["set_price"] is None else action["set_price"]) and share.before is not None:
            price -= ratio(action) * valued_at * self._tonights(action, self.currency(child, night))
        return share._replace(after=price, child_price=None if action["treatment"] == "value_only" else own)

    def _self_tender(self, share: PerShare, price: Fraction) -> PerShare:
        """AEX 6.8, ESG 5.2.4."""
        action, code, part = share.action, share.action["security"], number(share.action, "fraction")
        offered = number(action, "price") * self._tonights(action, self.currency(code, action["ex_date"]))
        if action["treatment"] != "adjust":
            if (limit := self.rule(action, "tender_premium_above")) == "never":
                return share
            day = self.calendar.shift(action["night"], -2)
            close = self.per_later_share(code, day, self.calendar.before(action["night"])) or Fraction(0)
            close *= self._tonights(action, self.currency(code, day))
            if (offered - close) * part / close <= Fraction(limit):
                return share
        return share._replace(after=(price - part * offered) / (1 - part), factor=1 - part)

    def _split(self, share: PerShare, price: Fraction) -> PerShare:
        """AEX 6.7, ESG 5.2.2."""
        return share._replace(after=price / ratio(share.action), factor=ratio(share.action))

    def _issue(self, share: PerShare, actions: list[Row], earlier: list[PerShare], taken: Fraction) -> PerShare:
        """AEX 6.6, 6.7, ESG 5.2.3. The rights and bonus issues of one night add up."""
        action, new, cost, joins = share.action, ratio(share.action), Fraction(0), True
        if action["type"] == "rights_issue":
            cost = number(action, "price") + number(action, "dividend_disadvantage")
            cost *= self._tonights(action, self.currency(action["security"], action["ex_date"]))
            cum_rights = next(each.before for each in (*earlier, share) if each.action["type"] == "rights_issue")
            diluted = (cum_rights or 0) / split_factor([each for each in actions if each["type"] == "bonus_issue"])
            if action["treatment"] != "add_shares":
                if cost >= diluted:
                    return share
                joins = new < Fraction(self.rule(action, "rights_join_below")) and action.get("fungible", True)
                joins = joins and not (action["treatment"] or number(action, "dividend_disadvantage"))
        issued, joined = 1 + taken + sum(e.issued for e in earlier), 1 + sum((e.joined for e in earlier), Fraction(0))
        after = share.before and (share.before * issued + new * cost) / (issued + new)
        return share._replace(after=after, factor=1 + new * joins / joined, issued=new, joined=new * joins)


def _judged(action: Row, judgement: Row) -> Row:
    """An action as a judgement leaves it (AEX 2.5, ESG 1.3)."""
    treatment, price = judgement.get("treatment"), Fraction(judgement["price"]) if "price" in judgement else None
    entries = [action["id"], *([judgement["id"]] if judgement else ())]
    action = action | {"treatment": treatment, "set_price": price, "entries": entries, "kind": action["type"]}
    if moved_to := plus(judgement["after_close"], 1) if "after_close" in judgement else judgement.get("ex_date"):
        action |= {"ex_date": moved_to} if "ex_date" in action else {"after_close": plus(moved_to, -1)}
    action |= {"amount": judgement["amount"]} if "amount" in judgement else {}
    if treatment in ("special_dividend", "ordinary_dividend") and action["type"] != "bonus_issue":  # AEX 6.5.1
        type_ = treatment.removeprefix("ordinary_")
        action = {name: value for name, value in action.items() if name != "withholding"} | {
            "type": type_,
            "kind": type_,
        }
    if treatment == "detached_right":  # ESG 5.2.3
        action |= {"type": "spin_off", "child": judgement["right"], "new": 1, "held": 1, "price": 0, "eligible": False}
    if action["type"] == "spin_off":
        action |= {"eligible": treatment == "keep_child"} if treatment in ("keep_child", "drop_child") else {}
        action |= {} if price is None else {"price": price}
    return action
