"""What must hold of any ledger that the simulation leaves. Each is tried on copies."""

import csv
from contextlib import suppress
from datetime import date
from fractions import Fraction
from pathlib import Path

import pytest

from indexledger import Ledger, Refused
from tests.made_up import D, write_csv
from tests.packs import check, unpacked
from tests.simulation.entries import ANCHOR, MONTHS
from tests.simulation.model import DAY
from tests.simulation.simulation import WHY, near, told


def _from_the_start(s, events):
    """A ledger that has been given these events and the standing market data, once."""
    ledger = Ledger.init(":memory:", actor="simulation")
    ledger.append([told(each) for each in events.values()], **WHY)
    declared = {each["security"] for each in events.values() if each["type"] == "security"}
    ledger.import_prices(
        write_csv(
            "date,security,close", [(*key, float(v)) for key, v in s.values("prices").items() if key[1] in declared]
        )
    )
    for fixing in ("closing", "reference", "forward"):
        ledger.import_fx(
            write_csv("date,currency,rate", [(*key, float(v)) for key, v in s.values("fx", fixing).items()]),
            fixing=fixing,
        )
    return ledger


def _standing(s):
    """The standing events, less those whose subject is cancelled, and with each true-up at its dividend's last date."""
    events = {id_: each for id_, each in s.events.items() if each.get("of", each.get("action", id_)) in s.events}
    for id_, each in events.items():
        if "of" in each:
            ex_date = events[each["of"]]["ex_date"]
            events[id_] = each | {"ex_date": ex_date, "dividend": each["of"], "date": max(each["date"], ex_date + DAY)}
    return events


def _figures(ledger, names):
    """Levels, and the weights at the last close."""
    found = {(row.index, row.date): row.level for row in ledger.levels() if row.index in names}
    for row in (row for row in ledger.series(*names) if row.kind == "price" and row.date):
        found |= {(row.index, each.security): each.weight for each in ledger.holdings(row.index)}
    return found


def amended_equals_right_from_the_start(s):
    """Apart from the series that have absorbed a correction, which remember it."""
    events, absorbing = _standing(s), {name[0] for name, _, _ in s.absorptions.values()}
    early = any("of" in each and events[id_]["date"] != each["date"] for id_, each in s.events.items() if id_ in events)
    names = [name for name in ("X", "Y") + ("XGR", "YNR") * (not early) if name[0] not in absorbing]
    with suppress(Refused):  # a write is refused for what an amendment of another event may have brought about
        fresh = _from_the_start(s, events)
        assert _figures(s.ledger, names) == near(_figures(fresh, names)), (
            "amending is not as being right from the start"
        )
        s.done["invariant", "right from the start"] += bool(names)


def scaling_changes_nothing(s):
    """A change that gives a number of shares is on one composition's scale, so those are left out."""
    events = {
        id_: each for id_, each in _standing(s).items() if each["type"] != "constituent_change" or "replaces" in each
    }
    scaled = dict(events)
    for id_, each in events.items():
        if "shares" in each.get("constituents", [{}])[0]:
            factor = Fraction(s.one(1, 30, 7000), 10)
            scaled[id_] = each | {
                "constituents": [line | {"shares": line["shares"] * factor} for line in each["constituents"]]
            }
    with suppress(Refused):
        ledgers, names = [_from_the_start(s, each) for each in (events, scaled)], ("X", "Y", "XGR", "YNR")
        assert _figures(ledgers[0], names) == near(_figures(ledgers[1], names)), "scaling changes a level"
        s.done["invariant", "scaling"] += 1
        one, other = (
            {line.security: line.weight for line in each.review("F", MONTHS[1]).constituents} for each in ledgers
        )
        assert one == near(other), "scaling changes a later review"


def a_backtest_equals_its_reviews_one_by_one(s):
    """After the timetable has changed, so that the recorded reviews move."""
    together = s.ledger.fork()
    with suppress(Refused):
        together.append(
            {"type": "amend", "target": "BOOK", "effective": s.one("second friday", "fourth friday"), "cut_off": 2},
            **WHY,
        )
        singly, rehearsed = together.fork(), together.backtest("F", *MONTHS)
        committed = together.backtest("F", *MONTHS, commit=True, **WHY)
        drawn = [singly.review("F", month, commit=True, **WHY) for month in MONTHS]
        for found in (rehearsed, committed):
            assert [each.constituents for each in found] == [each.constituents for each in drawn], "a back-test differs"
        assert together.levels() == singly.levels(), "a back-test differs"
        s.done["invariant", "back-test"] += 1


def a_delivery_comes_true(s):
    """Only the anchor trades on, at its last close, so that every other price is the theoretical one."""
    ledger, day = s.ledger.fork(), s.days().before(D[s.today] + DAY)
    anchored = any(each.get("security") == ANCHOR and each.get("ex_date", day) > day for each in s.events.values())
    if anchored or any(on > day for kind in ("prices", "fx") for on, _ in s.values(kind)):
        return
    with suppress(Refused):
        ledger.rerun(decision="restate", commit=True, **WHY)
        ledger.close(through=day, allow_stale=True, **WHY)
        ledger.deliver(day, folder := Path(s.name("delivery")))
        actions, proforma = (list(csv.DictReader((folder / f"{name}.csv").open())) for name in ("actions", "proforma"))
        _a_client_gets_its_part(s, ledger.fork(), day, folder)
        close = float(s.facts().last_close(ANCHOR, day)[1])
        ledger.import_prices(
            write_csv("date,security,close", [(on, ANCHOR, close) for on in D[s.today + 1 : s.today + 60]])
        )
        for name in {row.index for row in ledger.levels(start=day, end=day, published=True)} & {"X", "Y"}:
            _nights_come_true(ledger, name, day, [row for row in actions if row["index"] == name and row["date"]])
        for row in proforma:
            _review_comes_true(s, ledger, row)
        s.done["invariant", "delivery"] += 1


def _a_client_gets_its_part(s, ledger, day, everyones):
    """Its list is recorded late, amended, and followed by one that is cancelled and one that is still to come."""
    client, own = {"type": "client", "client": "bank", "indices": ["Y"]}, ["X", "XGR"]
    try:
        ledger.append(
            client | {"id": "FIRST", "date": D[0]},
            client | {"id": "SLIP", "date": day},
            client | {"id": "COMING", "date": day + DAY},
            **WHY,
        )
        ledger.append({"type": "amend", "target": "FIRST", "indices": own}, {"type": "cancel", "target": "SLIP"}, **WHY)
        ledger.deliver(day, folder := Path(f"{everyones}-bank"), client="bank")
    except Refused as refusal:
        assert not ledger.levels(*own, start=day, end=day, published=True), refusal
        return
    for path in everyones.glob("*.csv"):
        due, found = (list(csv.DictReader(each.read_text().splitlines())) for each in (path, folder / path.name))
        assert found == [row for row in due if row["index"] in own], f"a client's {path.name} is not its part"
    assert WHY["reason"] not in "".join(path.read_text() for path in folder.iterdir())
    s.done["invariant", "client"] += 1


def _nights_come_true(ledger, name, day, rows):
    nights = ledger.divisors(name, start=day + DAY, every_night=True)
    last = ledger.series(name)[0].date
    rows = [row for row in rows if row["date"] <= str(last)]
    listed = {row["date"]: float(row["divisor_after"]) for row in rows if not row["dividend_points"]}
    assert listed == near({str(night.date): night.new_divisor for night in nights}), "actions.csv does not come true"
    for on, code in {(row["date"], row["security"]) for row in rows if row["shares_after"]}:
        *_, row = (row for row in rows if (row["date"], row["security"]) == (on, code) and row["shares_after"])
        held = {each.security: float(each.shares) for each in ledger.holdings(name, on)}
        reviewed = any(each["date"] == on and each["type"] == "review" for each in rows)
        assert reviewed or held.get(code, 0) == pytest.approx(float(row["shares_after"])), (
            "actions.csv does not come true"
        )
    if name == "X":
        points = dict.fromkeys(
            (str(row.date) for row in ledger.levels("XGR", start=day + DAY, end=day + 40 * DAY)), 0.0
        )
        for row in (row for row in rows if row["dividend_points"] and row["date"] in points):
            points[row["date"]] += float(row["dividend_points"])
        for on in (on for on, due in points.items() if due):
            (xd,) = (step.value for step in ledger.explain("XGR", on) if step.detail == "XD")
            assert xd == pytest.approx(points[on]), "actions.csv does not come true"


def _review_comes_true(s, ledger, row):
    """Unless the review's own night goes on to change the composition."""
    name, after_close = row["index"], date.fromisoformat(row["after_close"])
    for night in ledger.divisors(name, start=after_close + DAY, every_night=True)[:1]:
        if all(cause.startswith("review") for cause in night.causes):
            (held,) = (
                each for each in ledger.holdings(name, night.date, open=True) if each.security == row["security"]
            )
            found = {key: float(row[key]) for key in ("shares", "price", "weight")}
            assert found == near({key: getattr(held, key) for key in found}), "proforma.csv does not come true"
            s.done["invariant", "proforma"] += 1


def a_period_adds_up(s):
    for row in (row for row in s.ledger.series() if row.date and row.kind != "external"):
        levels, found = s.ledger.levels(row.index), s.ledger.attribution(row.index)
        change = levels[-1].level - next(each.level for each in levels if "inherited" not in each.notes)
        assert sum(each.points for each in found) == pytest.approx(change, abs=1e-8), "attribution does not add up"
        rounds = s.facts().of("publication_policy")
        assert rounds or "(rounding)" not in [each.name for each in found], "attribution leaves points unexplained"
    s.ledger.oversight()


def the_packs_check_agrees(s):
    """From the base and from a later day, for a whole pack and for an extract."""
    ledger = s.ledger.fork()
    for name, root in (("XGR", "X"), ("YNR", "Y"), ("SUS", "EXT")):
        if ledger.rerun(root).differences:
            try:
                ledger.rerun(root, decision="restate", commit=True, **WHY)
            except Refused as refusal:  # a review that is drawn again can stop an index, which then gives no pack
                assert "cannot be recalculated" in str(refusal)
                continue
        days = [row.date for row in ledger.levels(name)]
        for start, extract in ((None, name == "XGR"), (s.one(*days), name != "XGR")) if days else ():
            unpacked(ledger, name, start=start, extract=extract)
            assert check().stderr == "", f"the check of {name} from {start}, extract={extract}, fails"
            s.done["invariant", "pack"] += 1


def hold_throughout(s, meetings):
    for _ in s.run(meetings):
        a_delivery_comes_true(s)
    for invariant in (
        amended_equals_right_from_the_start,
        scaling_changes_nothing,
        a_backtest_equals_its_reviews_one_by_one,
        a_period_adds_up,
        the_packs_check_agrees,
    ):
        invariant(s)
    assert s.ledger.verify().ok, "verify fails"
