"""How the simulation makes an entry of each type, aimed at one security and one night. All of it is made up.

A maker returns the events of one write, its own type first. Market data and publications are recorded by the
simulation's methods of the same names.
"""

from dataclasses import dataclass
from datetime import date, time
from fractions import Fraction as F

from tests.made_up import D
from tests.simulation.model import DAY

LISTED, ANCHOR = "ABCDEF", "Z"  # the anchor is in every index and never leaves, so that levels go on
MONTHS = ("2024-03", "2024-04")
MAKERS = {}


@dataclass(frozen=True)
class Aim:
    security: str
    night: date

    @property
    def eve(self):
        return self.night - DAY

    @property
    def month(self):
        return MONTHS[self.night > D[16]]


def maker(make):
    MAKERS[make.__name__] = make
    return make


def e(type_, **fields):
    return {"type": type_} | {name: value for name, value in fields.items() if value is not None}


def company(code, currency="EUR", size=1000):
    return [
        e("security", security=code, currency=currency, country="NL", listed=date(2020, 1, 2)),
        e("company_data", security=code, date=D[0] - DAY, listed_shares=size, free_float=F(4, 5)),
    ]


def lines(s, code=None):
    """A composition, by shares or by weights."""
    amount = s.one("shares", "weight")
    return [
        {
            "security": each,
            amount: F(s.dice.randrange(100, 999)),
            "free_float": s.one(1, F(1, 2)),
            "capping": s.one(1, F(4, 5)),
        }
        for each in sorted({ANCHOR, code or ANCHOR, *s.dice.sample(LISTED, 4)})
    ]


def price_index(name, constituents, **fields):
    usual = {"rulebook": "aex", "currency": "EUR", "calendar": "weekdays", "base_date": D[0], "base_level": F(1000)}
    return e("index", index=name, **usual | fields, constituents=constituents)


def declarations(s):
    """X has typed reviews, and Y is drawn under a book of its own."""
    weighting = s.one("free_float", "free_float", "equal")
    book = {"months": [3, 4], "cut_off": s.one(3, 5), "count": 5, "buffer": 1, "cap": s.one("none", F(2, 5))}
    everyone = [{"security": code, "weight": F(n)} for n, code in enumerate(LISTED + ANCHOR, 1)]
    return [
        *(
            each
            for code in LISTED
            for each in company(code, "USD" if code == "B" else "EUR", s.dice.randrange(500, 5000))
        ),
        *company(ANCHOR, size=9000),
        *(e("withholding_rate", country=name, date=D[0], rate=F(rate, 100)) for name, rate in (("NL", 15), ("BE", 30))),
        e("rulebook", rulebook="own", weighting=weighting, effective="third friday", id="BOOK", **book),
        price_index("X", [{"security": code, "shares": F(s.dice.randrange(100, 999))} for code in LISTED + ANCHOR]),
        price_index("Y", everyone, rulebook="own", currency="USD"),
        e("family", family="F", rulebook="own", indices=["Y"]),
        e("external_index", index="EXT", calendar="weekdays", currency="EUR"),
        e("derived_index", index="XGR", kind="gross_return", underlying="X"),
        e("derived_index", index="YNR", kind="net_return", underlying="Y"),
        e("derived_index", index="LEV", kind="leverage", underlying="XGR", factor=2, interest="R", threshold="97%"),
        e(
            "derived_index",
            index="SUS",
            kind="leverage",
            underlying="EXT",
            factor=2,
            interest="R",
            threshold="50%",
            on_threshold="suspend",
        ),
    ]


def _newcomer(s, aim):
    """A child or an acquirer: a listed company, or a new one that first trades some days after the night, if at all."""
    if s.dice.random() < 0.25:
        return s.one(*LISTED.replace(aim.security, "")), []
    s.first_close[code := s.name("N")] = aim.night + s.one(0, 1, 4, 12, 20, 99) * DAY
    return code, [e("security", security=code, currency=s.one("EUR", "EUR", "USD"), country="NL")]


def _action(type_, aim, **fields):
    return e(type_, security=aim.security, ex_date=aim.night, **fields)


@maker
def split(s, aim):
    return [_action("split", aim, new=F(s.one(2, 4)), old=F(3))]


@maker
def bonus_issue(s, aim):
    return [_action("bonus_issue", aim, new=F(1), held=F(s.one(3, 7)))]


@maker
def dividend(s, aim):
    more = {"per": s.maybe("new_share"), "currency": s.maybe("USD"), "withholding": s.maybe(F(1, 10))}
    return [_action("dividend", aim, amount=F(s.one(1, 2, 3)), **more)]


@maker
def special_dividend(s, aim):
    return [_action("special_dividend", aim, amount=F(s.one(3, 5)), per=s.maybe("new_share"), currency=s.maybe("USD"))]


@maker
def rights_issue(s, aim):
    more = {"fungible": s.maybe(False), "dividend_disadvantage": s.maybe(F(2))}
    return [_action("rights_issue", aim, new=F(s.one(1, 1, 2)), held=F(5), price=F(s.one(40, 60, 85, 140)), **more)]


@maker
def self_tender(s, aim):
    return [_action("self_tender", aim, price=F(s.one(110, 170)), fraction=F(1, 10))]


@maker
def spin_off(s, aim):
    child, declared = _newcomer(s, aim)
    more = {"price": s.one(None, F(90)), "eligible": s.maybe(False), "parent_ceases": s.dice.random() < 0.1 or None}
    return [_action("spin_off", aim, child=child, new=F(1), held=F(8), **more), *declared]


@maker
def merger(s, aim):
    when = s.one({"after_close": aim.eve}, {"accepted": aim.eve}, {"accepted": aim.eve - DAY, "after_hours": True})
    if s.dice.random() < 0.3:
        return [e("merger", security=aim.security, cash=F(100), **when)]
    acquirer, declared = _newcomer(s, aim)
    terms = {"new": F(1), "held": F(1), "cash": s.one(None, F(5), F(33)), "eligible": s.dice.random() > 0.1}
    return [
        e("merger", security=aim.security, acquirer=acquirer, acquirer_price=F(95), announced=D[0], **when, **terms),
        *declared,
    ]


@maker
def removal(s, aim):
    return [e("removal", security=aim.security, after_close=aim.eve, index=s.one(None, "X", "Y"), price=s.maybe(F(20)))]


@maker
def suspension(s, aim):
    return [e("suspension", security=aim.security, date=aim.night - s.one(0, 1, 2, 3) * DAY)]


@maker
def resumption(s, aim):
    return [e("resumption", security=aim.security, date=aim.night + s.one(0, 1, 2) * DAY)]


@maker
def dividend_true_up(s, aim):
    standing = s.standing("dividend", aim)
    paid = standing[0] if standing else dividend(s, aim)[0] | {"id": s.name("dividend-")}
    named = paid["id"] if len(s.facts().of("dividend", security=aim.security)) > bool(standing) else s.maybe(paid["id"])
    fields = {"security": aim.security, "ex_date": paid["ex_date"], "date": paid["ex_date"] + s.one(1, 3, 8) * DAY}
    true_up = e("dividend_true_up", **fields, amount=F(s.one(0, 4, 5)), currency=s.maybe("EUR"), dividend=named)
    return [true_up | {"of": paid["id"], "number": s.count}, *([] if standing else [paid])]


_TREATMENTS = {
    "split": ["price"],
    "bonus_issue": ["ordinary_dividend"],
    "dividend": ["special_dividend", "amount"],
    "special_dividend": ["ordinary_dividend", "amount"],
    "rights_issue": ["add_shares", "value_only", "detached_right", "price"],
    "self_tender": ["adjust"],
    "spin_off": ["keep_child", "drop_child", "value_only", "price"],
    "merger": ["cash_bid", "share_bid", "price"],
    "removal": ["price"],
}
ACTIONS = tuple(_TREATMENTS)


@maker
def judgement(s, aim, action=None):
    standing = [each for kind in ACTIONS for each in s.standing(kind, aim)]
    made = [] if action or standing else [special_dividend(s, aim)[0] | {"id": s.name("special_dividend-")}]
    action = action or s.one(*standing, *made)
    choice = s.one("ignore", "ex_date", *_TREATMENTS[action["type"]] * 2)
    decided = {
        "ex_date": {"ex_date": aim.night + s.one(-1, 1, 7, 21) * DAY},
        "price": {"price": F(80)},
        "amount": {"amount": F(4)},
    }
    terms = decided.get(choice, {"treatment": choice})
    if choice == "detached_right":
        s.first_close[right := s.name("R")] = aim.night + s.one(0, 2) * DAY
        terms, made = (
            terms | {"right": right, "price": F(6)},
            [e("security", security=right, currency="EUR", country="NL")],
        )
    return [e("judgement", index=action.get("index") or s.one("X", "Y"), action=action["id"], **terms), *made]


@maker
def review(s, aim):
    stated = max(aim.eve - s.one(0, 0, 2, 6) * DAY, D[0])
    return [
        e(
            "review",
            index="X",
            after_close=aim.eve,
            shares_as_of=stated,
            constituents=lines(s, s.one(None, aim.security)),
        )
    ]


@maker
def constituent_change(s, aim):
    index, factors = s.one("X", "X", "Y"), {"free_float": s.maybe(F(3, 5)), "capping": s.maybe(F(9, 10))}
    if s.dice.random() < 0.4:
        terms = {"security": aim.security, "shares": s.one(F(500), F(700), None)} | factors | {"free_float": F(7, 10)}
        return [e("constituent_change", index=index, after_close=aim.eve, **terms)]
    s.first_close[heir := s.name("H")] = D[0]
    change = e("constituent_change", index=index, after_close=aim.eve, security=heir, replaces=aim.security, **factors)
    return [change, *company(heir)]


@maker
def security(s, aim):
    s.first_close[code := s.name("S")] = D[0]
    return [
        *company(code, size=6000),
        e("constituent_change", index="X", after_close=aim.eve, security=code, shares=F(300)),
    ]


@maker
def security_change(s, aim):
    other = {"EUR": "USD", "USD": "EUR"}[s.facts().field(aim.security, "currency", aim.eve)]
    return [
        e("security_change", security=aim.security, date=aim.night, **s.one({"currency": other}, {"country": "BE"}))
    ]


@maker
def withholding_rate(s, aim):
    return [e("withholding_rate", country=s.one("NL", "BE"), date=aim.night, rate=F(s.one(5, 25), 100))]


@maker
def market_closure(s, aim):
    return [e("market_closure", calendar="weekdays", date=s.one(aim.night, D[D.index(aim.night) - 1]))]


@maker
def trading_hours(s, aim):
    return [e("trading_hours", calendar="weekdays", date=aim.night, closes=time(16))]


@maker
def calendar(s, aim):
    own = e("calendar", calendar=s.name("CAL"), first=date(2024, 1, 1), last=date(2024, 12, 31), closed=[aim.night])
    return [own, price_index(s.name("I"), lines(s, aim.security), calendar=own["calendar"])]


@maker
def index(s, aim):
    """It starts on the night's eve or on its day, by its own composition, with a divisor, or by its first review."""
    name, day = s.name("I"), s.one(aim.eve, aim.night)
    if s.dice.random() < 0.25:
        held = [{"security": code, "shares": F(300)} for code in (ANCHOR, aim.security)]
        return [price_index(name, held, base_date=day, base_level=None, divisor=F(613, 10))]
    if s.dice.random() < 0.4:
        return [price_index(name, lines(s, aim.security), base_date=day, rulebook="esg_leaders")]
    return [price_index(name, None), e("review", index=name, after_close=day, constituents=lines(s, aim.security))]


@maker
def external_index(s, aim):
    name = s.name("EXT")
    built = e("derived_index", index=f"{name}D", kind="decrement", underlying=name, rate="1%")
    return [e("external_index", index=name, calendar="weekdays", currency="EUR"), built]


@maker
def derived_index(s, aim):
    kind = s.one(
        {"kind": "dividend_points", "settlement_month": 4},
        {"kind": "decrement", "rate": "5%"},
        {"kind": "decrement_points", "points": 50},
        {"kind": "hedged", "hedge_currency": "USD"},
        {"kind": "currency", "currency": "USD"},
        {"kind": "leverage", "factor": -1, "interest": "R", "threshold": "103%", "financing": "R"},
    )
    return [e("derived_index", index=s.name("V"), underlying=s.one("X", "XGR"), base_date=aim.eve, **kind)]


@maker
def parameter_change(s, aim):
    return [e("parameter_change", index="LEV", date=aim.night, spread=F(s.one(1, 2), 100))]


@maker
def confirmed_close(s, aim):
    return [e("confirmed_close", index="SUS", date=s.days().after(aim.eve), level=F(90))]


@maker
def cessation(s, aim):
    return [e("cessation", index=s.one("X", "LEV", "YNR"), after_close=s.one(aim.eve, aim.night))]


@maker
def publication_policy(s, aim):
    terms = {
        "decimals": s.one(0, 1, 2),
        "chain_on_rounded": s.dice.random() < 0.8,
        "date": s.one(None, aim.eve, aim.night),
    }
    return [e("publication_policy", index=s.one(None, "X", "Y", "XGR"), **terms)]


@maker
def source_policy(s, aim):
    terms = {"vendors": s.one(["TWO", "ONE"], ["TWO"], ["ONE"]), "kind": s.one(None, "prices", "fx", "levels")}
    return [e("source_policy", date=s.one(aim.eve, aim.night), **terms)]


@maker
def tick_policy(s, aim):
    return [e("tick_policy", jump=s.one(F(1, 20), F(1, 10), F(1, 2)), date=s.one(None, aim.eve, aim.night))]


@maker
def rulebook(s, aim):
    rule = s.one(
        {"rights_join_below": F(1, 2)},
        {"tender_premium_above": F(1, 200)},
        {"share_bid_from": F(3, 5)},
        {"merger_delay": s.one(2, 15)},
    )
    return [e("rulebook", rulebook=s.one("aex", "own"), date=s.one(aim.eve, aim.night), **rule)]


@maker
def family(s, aim):
    name = s.name("I")
    return [
        e("family", family=f"F{name}", rulebook="own", indices=[name], universe=["X"]),
        price_index(name, lines(s, aim.security), rulebook="own"),
    ]


@maker
def company_data(s, aim):
    return [e("company_data", security=aim.security, date=aim.night, listed_shares=s.one(200, 7000))]


@maker
def shareholding(s, aim):
    return [e("shareholding", security=aim.security, date=aim.night, holder="A made-up holder", stake=F(2, 5))]


@maker
def revision(s, aim):
    return [e("revision", family="F", month=aim.month, date=D[1], security=aim.security, index=s.one(None, "Y"))]


@maker
def stated_figure(s, aim):
    return [e("stated_figure", family="F", month=aim.month, security=aim.security, figure="listed_shares", value=8000)]


def amendment(s, event):
    """Some other value for a field of an event: another day, or other terms."""
    dated = [name for name in ("ex_date", "after_close", "accepted", "date", "base_date") if name in event]
    dated = ["date"] if event["type"] == "dividend_true_up" else dated
    options = [{name: max(event[name] + s.one(-3, -1, 1, 1, 4, 14) * DAY, D[2])} for name in dated]
    options += [
        {name: event[name] * F(9, 10)}
        for name in ("amount", "price", "new", "shares", "base_level", "rate", "level", "stake", "value")
        if isinstance(event.get(name), int | F) and event[name]
    ]
    options += {
        "security": [{"country": "BE"}, {"currency": "USD"}],
        "calendar": [{"closed": []}],
        "trading_hours": [{"closes": time(17, 15)}],
        "external_index": [{"currency": "USD"}],
        "family": [{"notional": 10**6}],
        "publication_policy": [{"decimals": 3}, {"chain_on_rounded": not event.get("chain_on_rounded")}],
        "source_policy": [{"vendors": ["ONE", "TWO"]}],
        "tick_policy": [{"jump": F(1, 30)}],
        "review": [{"constituents": lines(s)}],
        "judgement": [] if options else [{"index": "X" if event.get("index") == "Y" else "Y"}],
    }.get(event["type"], [])
    return s.one(*options)
