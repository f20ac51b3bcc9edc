"""The composition that a recorded review or a constituent change puts in place."""

from fractions import Fraction

from .actions import Actions
from .compositions import OneNight, Stake, Stakes
from .records import plus
from .tables import Row

_NOTIONAL = 10**9  # the value that stated weights are turned into shares of
_WHEN_ISSUED = 10  # trading days


def in_shares(actions: Actions, columns: Row, day: str) -> Stakes:
    """A stated composition. Its weights become shares at a day's closes."""
    held, codes, day = {}, columns["security"], actions.calendar.shift(day)
    figures = (
        map(Fraction, columns.get(name, "1" * len(codes))) for name in ("shares", "free_float", "capping", "weight")
    )
    whole = sum(map(Fraction, columns.get("weight", ())))
    for code, shares, free_float, capping, weight in zip(codes, *figures, strict=True):
        if not shares:
            rate = actions.records.rate(actions.currency(code, day), actions.index["currency"], "closing", day)
            shares = weight / whole * _NOTIONAL / (free_float * capping * actions.price(code, day) * rate)
        held[code] = Stake(shares, free_float, capping)
    return held


def pending(actions: Actions, review: Row, through: str) -> Stakes:
    """A review's composition after the actions since it was stated (CALC 1.7)."""
    stated_at = review.get("shares_as_of") or review["after_close"]
    held = in_shares(actions, review["constituents"], stated_at)
    for day in actions.calendar.between(plus(stated_at, 1), through):
        night = OneNight(actions, day)
        held = night.gone_ex(night.without_leavers(held))
    return held


def reviewed(night: OneNight, review: Row, live: Stakes, changes: list[Row]) -> Stakes:
    """Through a drawn review, a child that awaits its first close keeps its part of the index (AEX 6.3)."""
    new = night.without_leavers(pending(night.actions, review, night.cum))
    if "drawn_from" not in review:
        return new
    inherited = {each.get("replaces") for each in changes if "shares" not in each and each["security"] not in new}
    new = {code: stake for code, stake in new.items() if not stake.awaited}
    untraded = {code: origin for code in live | new if (origin := _awaited(night, code))}
    staying = {code: origin for code, origin in untraded.items() if code in live}
    staying |= {code: stake.awaited for code, stake in live.items() if stake.awaited and code not in new}
    gone = {code for code in untraded if code not in live and not night.actions.last_known(code, night.cum)}
    rest = {code: stake for code, stake in new.items() if code not in {*gone, *staying}}
    others = night.worth({c: s for c, s in live.items() if c not in staying and (c in new or c not in inherited)})
    scale = night.worth(rest) / others if others and rest else 1
    return rest | {
        code: live[code]._replace(shares=live[code].shares * scale, awaited=None if code in new else origin)
        for code, origin in staying.items()
    }


def _awaited(night: OneNight, code: str) -> tuple[str, str] | None:
    """The ex-date and entry of the spin-off that a new company has come out of, until its first close."""
    action = next((each for each in night.actions.handing_to[code] if each["treatment"] != "ignore"), {})
    if "child" not in action or action["night"] > night.cum or night.has_traded(code, action["ex_date"]):
        return None
    since = night.actions.calendar.shift(action["night"], -_WHEN_ISSUED)
    listed = night.records.stated(code, "listed", action["night"])
    is_new = listed >= since or not night.records.last_close(code, plus(since, -1))
    return (action["ex_date"], action["id"]) if is_new else None


def changed(night: OneNight, changes: list[Row], held: Stakes, closed_with: Stakes, review: Row | None) -> Stakes:
    """A joiner without shares takes over the value of what it replaces or, if a review drops that, its weight."""
    start, held = held, dict(held)
    stated = pending(night.actions, review, night.cum) if review else closed_with

    def worth(of: Stakes, *codes: str) -> Fraction:
        exits = {code: night.exit_value(code, leaver)[0] for code, leaver in night.leavers(of).items() if code in codes}
        return night.worth({code: of[code] for code in codes}, exits)

    def inherits(change: Row) -> bool:
        sized = "shares" in change or change["security"] in start
        return not sized and change.get("replaces") in closed_with.keys() - stated.keys() - start.keys()

    leaving = {each["security"] for each in night.actions.exits[night.day]} | night.leavers(closed_with).keys()
    leaving |= {each.get("replaces") for each in changes if each["security"] not in leaving}
    dropped = closed_with.keys() - start.keys() if review else set()
    due = [
        each
        for each in sorted(changes, key=lambda each: (inherits(each), each["after_close"], each["security"]))
        if each["security"] not in leaving and (each["security"] not in dropped or each.keys() & {"shares", "replaces"})
    ]
    for at, change in enumerate(due):
        code, old, before = change["security"], change.get("replaces"), held.get(change["security"], Stake(Fraction(0)))
        figures = (Fraction(change.get(name, getattr(before, name))) for name in ("shares", "free_float", "capping"))
        (shares, free_float, capping), price = figures, night.actions.price(code, night.cum)
        if old and not shares:
            if inherits(change):
                olds = [worth(closed_with, each["replaces"]) for each in due[at:]]
                value = olds[0] * worth(held, *held) / (worth(closed_with, *closed_with) - sum(olds))
            else:
                value = worth(start if old in start and (review or old not in stated) else stated, old)
            shares = value / (free_float * capping * price * night.rate(code))
        night.note(code, change["type"], [change["id"]], before.shares, shares, price, price)
        if old in held:
            price = night.actions.price(old, night.cum)
            night.note(old, change["type"], [change["id"]], held.pop(old).shares, Fraction(0), price, price)
        held[code] = Stake(shares, free_float, capping, before.awaited)
    return held
