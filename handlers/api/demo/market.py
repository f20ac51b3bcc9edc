"""Three years of a fictional market. No company, price or rate in it is real."""

import math
import random
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from typing import Any

from attrs import Factory, define
from indexledger.ledger.values.calendars import Calendar, day_of

Terms = dict[str, Any]
FIRST, LAST = date(2021, 1, 4), date(2023, 12, 29)
CLOSURE, TICK_DAY = date(2022, 7, 12), date(2023, 11, 14)
MISREAD_ID, MISREAD_ON = "NOTICE-2023-212", date(2023, 12, 27)

_NAMES = {
    "ALFA": "Alfa Windmills", "BRAV": "Bravo Bicycles", "CHAR": "Charlie Cheeses", "DELT": "Delta Dykes",
    "ECHO": "Echo Acoustics", "FOXT": "Foxtrot Ferries", "GOLF": "Golf Greenhouses", "HOTL": "Hotel Houseboats",
    "INDI": "India Inks", "JULI": "Juliett Juices", "KILO": "Kilo Scales", "LIMA": "Lima Lighthouses",
    "MIKE": "Mike Microscopes", "NOVE": "November Knitwear", "OSCA": "Oscar Orchards", "PAPA": "Papa Paper",
    "QUEB": "Quebec Quays", "ROME": "Romeo Ropes", "SIER": "Sierra Skates", "TANG": "Tango Tulips",
    "UNIF": "Uniform Umbrellas", "VICT": "Victor Valves", "WHIS": "Whiskey Waffles", "XRAY": "X-ray Optics",
    "YANK": "Yankee Yarns", "ZULU": "Zulu Zips",
}  # fmt: skip
_LATECOMERS = {"KIDA": "Alfa Sails", "KIDB": "Delta Pumps", "RGHT": "Lima rights", "NEWC": "Kilo-Mike Instruments"}
_ABROAD = {"YANK": ("USD", "US", "XNYS"), "WHIS": ("GBp", "GB", "XLON"), "QUEB": ("EUR", "BE", "XBRU")}

# Each action as its day, its terms at the share's price p, and what it does to that price.
_ACTIONS: list[tuple[str, str, str, Callable[[float], Terms], float]] = [
    ("2021-04-20", "split", "ALFA", lambda p: {"new": 3, "old": 1}, 1 / 3),
    ("2021-06-08", "bonus_issue", "BRAV", lambda p: {"new": 1, "held": 10}, 10 / 11),
    ("2021-09-14", "special_dividend", "CHAR", lambda p: {"amount": round(p * 0.08, 2)}, 0.92),
    ("2021-11-16", "rights_issue", "DELT", lambda p: {"new": 1, "held": 4, "price": round(p * 0.7, 2)}, 0.94),
    ("2022-02-08", "rights_issue", "ECHO", lambda p: {"new": 1, "held": 1, "price": round(p * 0.6, 2)}, 0.8),
    (
        "2022-04-12",
        "spin_off",
        "ALFA",
        lambda p: {"child": "KIDA", "new": 1, "held": 2, "price": round(p * 0.4, 2)},
        0.8,
    ),
    ("2022-05-17", "self_tender", "FOXT", lambda p: {"price": round(p * 1.4, 2), "fraction": "20%"}, 0.9),
    ("2022-08-16", "split", "GOLF", lambda p: {"new": 1, "old": 5}, 5),
    (
        "2022-10-11",
        "spin_off",
        "DELT",
        lambda p: {"child": "KIDB", "new": 1, "held": 1, "price": round(p * 0.1, 2), "eligible": False},
        0.9,
    ),
    (
        "2023-01-17",
        "rights_issue",
        "LIMA",
        lambda p: {"id": "NOTICE-2023-008", "new": 1, "held": 2, "price": round(p * 0.7, 2)},
        0.9,
    ),
    ("2023-05-16", "bonus_issue", "NOVE", lambda p: {"id": "NOTICE-2023-071", "new": 1, "held": 40}, 40 / 41),
    (str(MISREAD_ON), "special_dividend", "TANG", lambda p: {"id": MISREAD_ID, "amount": round(p * 0.012, 2)}, 0.88),
]
_LAST_CLOSE = {
    "HOTL": "2021-10-13",
    "INDI": "2022-11-09",
    "JULI": "2023-02-15",
    "KILO": "2023-04-12",
    "MIKE": "2023-04-12",
    "OSCA": "2022-04-29",
    "RGHT": "2023-01-24",
}
_HALTED = ("PAPA", date(2023, 7, 10), date(2023, 7, 24))


@define
class MadeUpMarket:
    events: list[Terms] = Factory(list)
    files: dict[str, list[tuple[object, ...]]] = Factory(dict)
    price: dict[str, float] = Factory(dict)
    dice: random.Random = Factory(lambda: random.Random(2021))

    def add(self, type_: str, **terms: Any) -> None:
        self.events.append({"type": type_, **terms})

    def row(self, file: str, *cells: object) -> None:
        self.files.setdefault(file, []).append(cells)


def make_up(calendar: Calendar) -> MadeUpMarket:
    market = MadeUpMarket()
    _declare(market)
    dice, per_euro = market.dice, {"USD": 1.21, "GBP": 0.89}
    calm = {code: dice.uniform(0.005, 0.016) for code in _NAMES | _LATECOMERS}
    for day in map(day_of, calendar.between(FIRST, LAST)):
        if day == CLOSURE:
            continue
        _act(market, day)
        before, mood = dict(market.price), -0.045 if day == TICK_DAY else dice.gauss(0.0005, 0.007)
        for code in [code for code in market.price if str(day) <= _LAST_CLOSE.get(code, "9")]:
            if not (code == _HALTED[0] and _HALTED[1] <= day < _HALTED[2]):
                market.price[code] *= math.exp(mood + dice.gauss(0, calm[code]))
                volume = round(dice.uniform(1e7, 3e7) / market.price[code] * (100 if code == "WHIS" else 1))
                market.row("prices", day, code, f"{market.price[code]:.3f}", volume)
        if day == TICK_DAY:
            _ticks(market, before)
        for currency in per_euro:
            per_euro[currency] *= math.exp(dice.gauss(0, 0.003))
            market.row("closing", day, currency, f"{per_euro[currency]:.4f}")
        market.row("forward", day, "USD", f"{per_euro['USD'] * 1.001:.4f}")
        market.row("rates", day, "MADEUP", f"{min(max(-0.5, (day - date(2022, 9, 1)).days / 90), 3.9):.3f}")
    return market


def _declare(market: MadeUpMarket) -> None:
    dice = market.dice
    for code, name in (_NAMES | _LATECOMERS).items():
        currency, country, mic = _ABROAD.get(code, ("EUR", "NL", "XAMS"))
        market.add(
            "security", security=code, name=f"{name} (fictional)", currency=currency, country=country, market=mic
        )
    for country, rate in (("NL", "15%"), ("BE", "30%"), ("GB", 0), ("US", "30%")):
        market.add("withholding_rate", country=country, date="2020-01-01", rate=rate)
    market.price = {code: dice.uniform(20, 90) * (40 if code == "WHIS" else 1) for code in _NAMES}
    lines: list[Terms] = [
        {"security": code, "shares": dice.randrange(40, 400) * 10**6, "free_float": f"{dice.randrange(10, 21) * 5}%"}
        for code in _NAMES
    ]
    base = {"calendar": "XAMS", "base_date": FIRST, "base_level": 1000}
    market.add(
        "index", index="DEMO", name="Fictional Leaders", rulebook="aex", currency="EUR", constituents=lines[:-1], **base
    )
    market.add(
        "index",
        index="DEMOUSD",
        name="Fictional Leaders in dollars",
        rulebook="esg_leaders",
        currency="USD",
        constituents=lines[:15],
        **base,
    )
    market.add(
        "index",
        index="CALM",
        name="Fictional Low Risk",
        rulebook="low_risk",
        currency="EUR",
        constituents=lines[4:24],
        **base,
    )
    market.add("family", family="CALM", rulebook="low_risk", indices=["CALM"], universe=["DEMO"])
    market.add("index", index="EVEN", name="Fictional Equal Weight", rulebook="even", currency="EUR", **base)
    market.add("family", family="EVEN", rulebook="even", indices=["EVEN"])
    revised = [
        line | {"shares": round(line["shares"] * dice.uniform(0.95, 1.1))}
        for line in lines
        if line["security"] != "UNIF"
    ]
    market.add(
        "review",
        index="DEMO",
        after_close="2021-03-19",
        shares_as_of="2021-03-17",
        constituents=revised,
        reason="Annual review",
    )
    for index, kind, underlying, terms in _DERIVED:
        market.add(
            "derived_index",
            index=index,
            kind=kind,
            underlying=underlying,
            name=f"Fictional {kind.replace('_', ' ')}",
            **terms,
        )
    for type_, terms in _ANNOUNCED:
        market.add(type_, **terms)


_DERIVED: list[tuple[str, str, str, Terms]] = [
    ("DEMOGR", "gross_return", "DEMO", {}),
    ("DEMONR", "net_return", "DEMO", {}),
    ("CALMNR", "net_return", "CALM", {}),
    ("DEMODIV", "dividend_points", "DEMO", {}),
    ("DEMOD5", "decrement", "DEMONR", {"rate": "5%"}),
    ("DEMOD50", "decrement_points", "DEMOGR", {"points": 50}),
    ("DEMOHDG", "hedged", "DEMONR", {"hedge_currency": "USD"}),
    (
        "DEMOVOL",
        "volatility_target",
        "DEMONR",
        {"target_volatility": "10%", "cap": "150%", "interest": "MADEUP", "base_date": "2021-06-01"},
    ),
    ("DEMOX7", "leverage", "DEMONR", {"factor": 7, "interest": "MADEUP", "threshold": "94%"}),
    ("DEMOSH", "leverage", "DEMOGR", {"factor": -1, "interest": "MADEUP", "financing": "0.2%"}),
]
_ANNOUNCED: list[tuple[str, Terms]] = [
    (
        "rulebook",
        {
            "rulebook": "even",
            "version": "21-01",
            "markets": ["XAMS"],
            "rank_by": "turnover_20",
            "count": 12,
            "buffer": 2,
            "weighting": "equal",
            "months": [6, 12],
        },
    ),
    (
        "rulebook",
        {"rulebook": "even", "version": "23-01", "date": "2023-01-01", "count": 15, "reason": "A wider index"},
    ),
    ("merger", {"security": "HOTL", "accepted": "2021-10-12", "cash": 61}),
    ("suspension", {"security": "OSCA", "date": "2022-05-02", "reason": "Insolvency filing"}),
    ("removal", {"security": "OSCA", "after_close": "2022-05-06", "reason": "Declared bankrupt"}),
    ("market_closure", {"calendar": "XAMS", "date": CLOSURE, "reason": "A made-up power cut"}),
    ("security_change", {"security": "ROME", "date": "2022-09-01", "ticker": "ROPE", "country": "BE"}),
    (
        "judgement",
        {
            "index": "DEMOUSD",
            "action": "NOTICE-2023-008",
            "treatment": "detached_right",
            "right": "RGHT",
            "reason": "The rights are hard to value",
        },
    ),
    (
        "judgement",
        {
            "index": "DEMO",
            "action": "NOTICE-2023-071",
            "treatment": "ordinary_dividend",
            "reason": "Paid in lieu of the dividend",
        },
    ),
    ("suspension", {"security": _HALTED[0], "date": _HALTED[1], "reason": "Accounts are late"}),
    (
        "reassessment",
        {"security": _HALTED[0], "date": "2023-07-14", "next_date": "2023-07-28", "reason": "Accounts are promised"},
    ),
    ("resumption", {"security": _HALTED[0], "date": _HALTED[2]}),
    ("parameter_change", {"index": "DEMOD5", "date": "2023-09-18", "day_count": 360}),
    ("dividend", {"id": "NOTICE-2023-150", "security": "ZULU", "ex_date": "2023-10-03", "amount": 0.25}),
    ("cancel", {"target": "NOTICE-2023-150", "reason": "Withdrawn by the issuer"}),
    ("split", {"security": "SIER", "ex_date": "2024-01-09", "ratio": "3:2"}),
]


def _act(market: MadeUpMarket, day: date) -> None:
    price, today = market.price, str(day)
    for ex_date, type_, code, terms, factor in _ACTIONS:
        if ex_date == today:
            market.add(
                type_,
                security=code,
                ex_date=day,
                source=f"Fictional notice of {day - timedelta(weeks=2)}",
                **terms(price[code]),
            )
            if child := market.events[-1].get("child"):
                price[child] = market.events[-1]["price"]
            if code == "LIMA":
                price["RGHT"] = price[code] * (1 - factor)
            price[code] *= factor
    if today == "2022-11-08":  # a mixed bid, mostly in shares
        bid = {
            "acquirer": "VICT",
            "new": round(price["INDI"] * 0.9 / price["VICT"], 2),
            "held": 1,
            "cash": round(price["INDI"] * 0.12, 2),
        }
        market.add("merger", security="INDI", announced="2022-11-07", accepted=day, **bid)
    if today == "2023-02-14":
        market.add(
            "merger",
            security="JULI",
            accepted=day,
            acquirer="CHAR",
            new=round(price["JULI"] / price["CHAR"], 2),
            held=1,
        )
    if today == "2023-04-13":  # two companies become a new one
        price["NEWC"] = 25.0
        for code in ("KILO", "MIKE"):
            bid = {"acquirer": "NEWC", "new": round(price[code] / 25, 2), "held": 1, "acquirer_price": 25}
            market.add("merger", security=code, accepted="2023-04-11", after_close="2023-04-12", **bid)
    for position, code in enumerate(_NAMES):
        if (
            (day.month % 6, day.isocalendar().weekday) == (position % 6, 3)
            and 8 <= day.day <= 14
            and today <= _LAST_CLOSE.get(code, "9")
        ):
            market.add("dividend", security=code, ex_date=day, amount=round(price[code] * 0.015, 2))
            price[code] *= 0.985


def _ticks(market: MadeUpMarket, before: dict[str, float]) -> None:
    """A morning plunge, deep enough to reset the leveraged index, and a partial recovery."""
    opens, steps = datetime.combine(TICK_DAY, time(9)), 102
    for position, (code, start) in enumerate(before.items()):
        for step in range(steps + 1) if str(TICK_DAY) <= _LAST_CLOSE.get(code, "9") else ():
            plunge = 0.06 * math.exp(-(((step - 30) / 9) ** 2))
            level = start + (market.price[code] - start) * step / steps - start * plunge
            moment = opens + timedelta(minutes=5 * step, seconds=7 * position if step < steps else 0)
            market.row("ticks", moment.isoformat(), code, f"{level:.3f}")
