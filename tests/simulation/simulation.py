"""Records entries of every type, aimed at the same securities and nights, and checks the ledger after each write.

It uses the public API alone, so that it can be run against any release.
"""

import csv
import io
import random
import re
from bisect import bisect_right
from collections import Counter
from contextlib import suppress
from datetime import datetime, time
from fractions import Fraction
from itertools import chain, combinations

import pytest

from indexledger import Ledger, Refused
from indexledger.events import Absorption, Review
from tests.made_up import D, write_csv
from tests.simulation import entries
from tests.simulation.entries import ACTIONS, ANCHOR, LISTED, MAKERS, MONTHS, Aim
from tests.simulation.model import DAY, Days, Facts, Index

LAST = 41
DATA = ("prices", "fx", "rates", "levels", "ticks")
VENDORS = (None, "ONE", "TWO")
PUBLISHING = ("publication", "absorption", "lapse")
DRAWN = (*MAKERS, *DATA, *PUBLISHING, "mark")
_OFTEN = (*ACTIONS, "review", "constituent_change", "judgement", "dividend_true_up", "market_closure", "ticks", "mark")
_HEADINGS = {"prices": "security,close", "fx": "currency,rate", "rates": "name,rate", "levels": "index,level"}
_OURS = ("of", "number")  # what the model knows of an event, and the ledger is not told
WHY = {"reason": "a simulation"}


def told(event):
    return {name: value for name, value in event.items() if name not in _OURS}


def near(expected):
    return pytest.approx({key: float(value) for key, value in expected.items()}, rel=1e-9)


class Simulation:
    """`events` and `batches` are what stands, by id. `met` counts pairs of types, and `done` what befell each type."""

    def __init__(self, seed):
        self.dice, self.ledger = random.Random(seed), Ledger.init(":memory:", actor="simulation")
        self.events, self.batches, self.aims, self.absorptions = {}, {}, {}, {}
        self.met, self.done = Counter(), Counter()
        self.count, self.today, self.seen, self.absorbs = 0, -1, 0, seed % 2
        self.vendors, self.has_vendors, self.sent = {}, bool(seed % 3), {}
        self.first_close = dict.fromkeys(LISTED + ANCHOR, D[0])
        self.append(entries.declarations(self), check=False)
        if self.has_vendors:
            self.append([entries.e("source_policy", vendors=["ONE", "TWO"])], check=False)
        for fixing in ("reference", "forward"):
            self.imported("fx", {(D[0], "USD"): Fraction(6, 5)}, fixing, check=False)
        self.advance(2)

    def one(self, *options):
        return self.dice.choice(options)

    def maybe(self, value):
        return value if self.dice.random() < 0.3 else None

    def name(self, prefix):
        self.count += 1
        return f"{prefix}{self.count}"

    def values(self, kind, fixing="closing"):
        """The values that count: the operator's own, or else those of the first listed vendor that has one."""
        offered, facts = {vendor: self.offered(kind, fixing, vendor) for vendor in VENDORS}, Facts(self.events, {})
        ranked = (
            (key, [None, *facts.vendors(kind, key[0])]) for key in dict.fromkeys(chain.from_iterable(offered.values()))
        )
        found = {key: [offered[vendor][key] for vendor in order if key in offered[vendor]] for key, order in ranked}
        return {key: values[0] for key, values in found.items() if values}

    def offered(self, kind, fixing, vendor):
        own = (each for id_, each in self.batches.items() if self.vendors[id_] == vendor)
        return {key: value for label, values in own if label == (kind, fixing) for key, value in values.items()}

    def facts(self):
        dollars = {(day, f): rate for f in ("closing", "reference") for (day, _), rate in self.values("fx", f).items()}
        return Facts(self.events, {key: close for key, close in self.values("prices").items() if close}, dollars)

    def days(self):
        return Days(self.facts(), "weekdays")

    def standing(self, type_, aim):
        return [each for id_, each in self.events.items() if each["type"] == type_ and self.aims.get(id_) == aim]

    @property
    def published_through(self):
        return self.ledger.series("Y")[0].published_through or D[0] - DAY

    # Writes

    def append(self, events, *, check=True):
        """Records events, and returns the id of each."""
        events = [{"id": self.name(f"{each['type']}-")} | each for each in events]
        print("append", *events, sep="\n  ")  # pytest shows this on failure
        self.ledger.append([told(each) for each in events], **WHY)
        self.events |= {each["id"]: each for each in events}
        self._list_newcomers()
        if check and not self.check():
            self.cancel([each["id"] for each in events])
            raise Refused("it stops an index")
        return [each["id"] for each in events]

    def _list_newcomers(self):
        """A company that is declared late gets the closes that it has had so far."""
        closes, codes = self.values("prices"), {each["security"] for each in self.facts().of("security")}
        new = codes - {code for _, code in closes}
        if missing := {
            (day, c): self._close() for c in sorted(new) for day in D[: self.today + 1] if day >= self.first_close[c]
        }:
            self.imported("prices", missing, check=False)

    def _close(self):
        return Fraction(self.dice.randrange(9500, 10500), 100)

    def imported(self, kind, values, fixing="closing", vendor=None, *, check=True):
        held = self.offered(kind, fixing, vendor)
        if not (values := {key: value for key, value in values.items() if held.get(key) != value}):
            raise Refused("nothing new")
        print("import", kind, fixing, vendor, values if len(values) < 4 else len(values))
        rows = [
            (f"{day}T{name[0]}", name[1], float(v)) if kind == "ticks" else (day, name, float(v))
            for (day, name), v in values.items()
        ]
        file = write_csv("time,security,price" if kind == "ticks" else f"date,{_HEADINGS[kind]}", rows)
        whose = {"vendor": vendor} if vendor else {}
        id_ = self.ledger.import_data(kind, file, fixing=fixing, replace=True, **whose, **WHY).recorded[0].id
        self.batches[id_], self.vendors[id_] = ((kind, fixing), values), vendor
        if check:
            self.check()
        return [id_]

    def live(self, aim):
        """Runs a minute of the day after the night. A second run on that day carries on from the first."""
        self.advance(bisect_right(D, aim.eve) - 1)
        day, sent = self.days().after(aim.eve), io.StringIO()
        minute = len(self.sent.get(day, ())) // 2
        trades = ((10, ANCHOR), (20, aim.security), (25, aim.security), (40, ANCHOR), (45, aim.security))
        values = {(day, (time(9, minute, second), code)): self._close() - self.one(0, 9) for second, code in trades}
        print("live", values)
        rows = [(f"{day}T{at}", code, float(price)) for (_, (at, code)), price in values.items()]
        self.ledger.live(on=day, ticks=write_csv("time,security,price", rows), output=sent, tell=print, **WHY)
        id_ = self.ledger.log(types=["mark"], last=1)[0].id
        self.batches[id_], self.vendors[id_] = (("ticks", "closing"), values), None
        for row in csv.DictReader(sent.getvalue().splitlines()):
            if row["index"] == "X":
                self.sent.setdefault(day, {})[row["time"]] = float(row["level"])
        last = datetime.combine(day, time(9, minute, 45))
        replayed = next(row.level for row in self.ledger.intraday("X", day) if row.time == last)
        assert self.sent[day][last.isoformat()] == replayed, "live is not the replay"
        self.check()
        return [id_]

    def withdraw(self, id_):
        """Takes back a trade of a mark, which cannot itself be cancelled."""
        day, (at, code) = key = self.one(*self.batches[id_][1])
        print("withdraw", key)
        self.ledger.withdraw("ticks", code, day, at=at, **WHY)
        for (kind, _), values in self.batches.values():
            if kind == "ticks":
                values.pop(key, None)
        self.check()

    def amend(self, id_, changes=None):
        event = self.events[id_]
        changes = changes or entries.amendment(self, event)
        print("amend", id_, changes)
        self.ledger.append({"type": "amend", "target": id_, "id": (own := self.name("amend-")), **changes}, **WHY)
        self.events[id_] = event | changes
        if not self.check():
            self.ledger.append({"type": "cancel", "target": own}, **WHY)
            self.events[id_] = event
            self.check()

    def cancel(self, ids, *, undo=False):
        print("cancel", ids, "and undo that" * undo)
        cancels = [{"type": "cancel", "target": id_, "id": self.name("cancel-")} for id_ in ids]
        self.ledger.append(cancels, **WHY)
        events, batches = dict(self.events), dict(self.batches)
        for id_ in ids:
            (self.events if id_ in self.events else self.batches).pop(id_)
        if not self.check() or undo:
            self.ledger.append([{"type": "cancel", "target": each["id"]} for each in cancels], **WHY)
            self.events, self.batches = events, batches
            self.check()

    def advance(self, to):
        """Imports the market's data up to a day. Some closes are missing, and some are of days that turn out closed."""
        if not (days := D[self.today + 1 : min(to, LAST) + 1]):
            return
        self.today, codes = D.index(days[-1]), [each["security"] for each in self.facts().of("security")]
        self.imported("rates", {(days[0], "R"): Fraction(self.dice.randrange(-100, 400), 100)}, check=False)
        traded = [(day, code) for day in days for code in codes if day >= self.first_close[code]]
        for vendor in self.dice.sample(VENDORS[1:], 2) if self.has_vendors else [None]:
            dollars = {(day, "USD"): Fraction(self.dice.randrange(105, 115), 100) for day in days}
            self.imported("fx", dollars, vendor=vendor, check=False)
            self.imported("levels", {(day, "EXT"): self._close() for day in days}, vendor=vendor, check=False)
            quoted = (key for key in traded if key[0] == D[0] or key[1] == ANCHOR or self.dice.random() < 0.8)
            self.imported("prices", {key: self._close() for key in quoted}, vendor=vendor, check=False)
        self.check()

    def draw(self, month):
        """Commits a review as drawn, or draws it again."""
        print("draw", month)
        with suppress(Refused):  # it may be too early
            self.ledger.review("F", month, commit=True, **WHY)
            self.done["review", "drawn"] += 1
            self.check()

    def settle(self, *decisions):
        for decision in (*decisions, "restate"):
            print("settle", decision)
            with suppress(Refused):
                self.ledger.rerun(decision=decision, commit=True, **WHY)
                assert not self.ledger.rerun().differences
                self.check()
                return

    def publish(self):
        self.settle(self.one("restate", "forward", "absorb" if self.absorbs else "restate"))
        print("publish", D[self.today])
        self.ledger.close(through=D[self.today], allow_stale=True, **WHY)
        self.check()

    # Each type, aimed at a night

    def record(self, type_, aim):
        """Returns the ids of one write."""
        if type_ in MAKERS:
            return self.append(MAKERS[type_](self, aim))
        if type_ == "mark":
            return self.live(aim)
        if type_ in DATA:
            cum, fixing = (
                self.days().before(aim.night),
                self.one("closing", "reference") if type_ == "fx" else "closing",
            )
            values = {
                "prices": {(self.one(cum, aim.eve, aim.night), aim.security): self._close()},
                "fx": {(cum, "USD"): Fraction(self.dice.randrange(100, 130), 100)},
                "rates": {(cum, "R"): self._close() / 20},
                "levels": {(aim.night, "EXT"): self._close()},
                "ticks": {
                    (self.days().after(aim.eve), (at, code)): self._close() - 9
                    for at, code in ((time(10), ANCHOR), (time(17), aim.security))
                },
            }
            vendor = self.one(*VENDORS) if self.has_vendors and type_ in ("prices", "fx", "levels") else None
            return self.imported(type_, values[type_], fixing, vendor)
        self.advance(D.index(self.days().after(self.days().after(aim.eve))))
        self.publish()
        if type_ != "publication":
            # A late special dividend is absorbed. It lapses when judgements undo it.
            (cause,) = self.append(
                [entries.e("special_dividend", security=ANCHOR, ex_date=aim.night, amount=Fraction(2))]
            )
            self.settle("absorb")
            if type_ == "lapse":
                self.append([entries.e("judgement", index=name, action=cause, treatment="ignore") for name in "XY"])
        if not (made := self.ledger.log(types=[type_], start=aim.night if type_ != "lapse" else None, last=1)):
            raise Refused(f"no {type_} came of it")
        return [made[0].id]

    def meeting(self, aim, types):
        """Records one entry of each type, so that all stand together. Returns the ids of each write."""
        writes = {}
        for type_ in types:
            for _ in range(6):
                late = aim.night <= self.published_through
                with suppress(Refused):
                    writes[type_] = self.record(type_, aim)
                    self.aims |= dict.fromkeys(writes[type_], aim)
                    self.done[type_, "back-dated" if late else "in time"] += 1
                    break
        self.met.update(combinations(sorted(writes), 2))
        return writes

    def revise(self, type_, ids, aim):
        """Judges, amends and cancels an entry. The cancellation is undone half the time."""
        if type_ in ACTIONS and ids[0] in self.events:
            self._attempt(type_, "judged", lambda: self.append(entries.judgement(self, aim, self.events[ids[0]])))
        if paid := self.events.get(ids[0], {}).get("of"):  # a true-up gets a second, and its dividend moves under it
            self._attempt(type_, "repeated", lambda: self.append(entries.dividend_true_up(self, aim)), tries=1)
            if paid in self.events:
                self._attempt(
                    "dividend", "judged", lambda: self.append(entries.judgement(self, aim, self.events[paid]))
                )
                self._attempt("dividend", "amended", lambda: self.amend(paid))
        if type_ in MAKERS and ids[0] in self.events:
            self._attempt(type_, "amended", lambda: self.amend(ids[0]))
        elif type_ in (*DATA, "mark"):
            (kind, fixing), values = self.batches[ids[0]]
            other = {key: value + Fraction(1, 50) for key, value in values.items()}
            self._attempt(type_, "amended", lambda: self.imported(kind, other, fixing, self.vendors[ids[0]]))
        if type_ == "mark":
            self._attempt(type_, "cancelled", lambda: self.withdraw(ids[0]))
            return
        # An action's company stays, as it may have closes, and so does a dividend that was made for a true-up.
        alone = type_ in (*ACTIONS, "judgement", "dividend_true_up", "constituent_change")
        if standing := [id_ for id_ in ids[: 1 if alone else None] if id_ in self.events or id_ in self.batches]:
            undo = type_ not in ("cessation", "family", "calendar") and self.dice.random() < 0.5
            self._attempt(type_, "cancelled", lambda: self.cancel(standing, undo=undo), tries=1)

    def _attempt(self, type_, what, write, tries=5):
        for _ in range(tries):
            with suppress(Refused):
                write()
                self.done[type_, what] += 1
                return

    def run(self, meetings):
        """Each meeting is some types, and whether it comes after its night has been published."""
        codes, review_nights = self.dice.sample(LISTED, 3), (10, 35)
        nights = [
            *review_nights,
            *(night - self.one(1, 2, 4, 7) for night in review_nights),
            *self.dice.sample(range(4, LAST - 3), 4),
        ]
        for night, (types, late) in zip(
            sorted(self.dice.sample(sorted(set(nights)), len(meetings))), meetings, strict=True
        ):
            aim, types = Aim(self.one(*codes), D[night]), self.dice.sample(types, len(types))
            self.advance(night + self.one(1, 2, 4) if late else night - self.one(1, 2, 3))
            if late:
                self.draw(aim.month)
                with suppress(Refused):
                    self.publish()
            # A cessation would end the series that the others are to move, and publishing needs the night to have come.
            writes = self.meeting(
                aim,
                sorted(types, key=lambda each: (each == "cessation", each in PUBLISHING and not late, each == "mark")),
            )
            if "security" in writes:  # it cannot be cancelled once a review has drawn it
                self.revise("security", writes.pop("security"), aim)
            self.draw(aim.month)
            # A judgement is amended to the other index before its action can be judged there too.
            for type_, ids in sorted(writes.items(), key=lambda each: (each[0] != "cessation", each[0] != "judgement")):
                self.advance(self.today + (self.dice.random() < 0.15))
                self.revise(type_, ids, aim)
            yield aim
        self.advance(LAST)
        for month in MONTHS:
            self.draw(month)

    # What must hold after every write

    def _follow(self):
        """Takes in what the ledger has recorded by itself: drawn reviews and absorptions."""
        for entry in self.ledger.entries(self.seen):
            self.seen, event = entry.seq, entry.after
            if isinstance(event, Absorption):
                self.absorptions[entry.id] = event.index, event.after_close, event.factor
            elif isinstance(event, Review) and event.drawn_from is not None:
                lines = [
                    {"security": code, "shares": h.shares, "free_float": h.free_float, "capping": h.capping}
                    for code, h in event.constituents.items()
                ]
                dates = {"after_close": event.after_close, "shares_as_of": event.shares_as_of}
                self.events[entry.origin] = entries.e(
                    "review", id=entry.origin, index=event.index, constituents=lines, drawn_from=0, **dates
                )

    def check(self):
        """Says whether every index can be calculated."""
        self._follow()
        stored = results(self.ledger)
        assert stored == results(self.ledger.fork()), "the stored results are not those of a rebuild"
        _, levels, nights = stored
        # Which absorptions stand is the ledger's word here. `test_publications.py` has a model of that.
        cited = " ".join(
            [
                *(id_ for rows in nights.values() for row in rows for id_ in row.entries),
                *(note for row in levels for note in row.notes),
            ]
        )
        absorbed = [self.absorptions[id_] for id_ in set(re.findall(r"absorption#\d+", cited))]
        facts = self.facts()
        models = {each["index"]: Index(facts, each["index"], absorbed) for each in facts.of("index")}
        expected = {(name, day): close.level for name, model in models.items() for day, close in model.closes.items()}
        for series, name in (("XGR", "X"), ("YNR", "Y")):
            last = min((each["after_close"] for each in facts.of("cessation", index=series)), default=D[-1])
            expected |= {
                (series, day): level
                for day, level in models[name].returns(series, net=name == "Y").items()
                if day <= last
            }
        found = {(row.index, row.date): row.level for row in levels if row.index in (*models, "XGR", "YNR")}
        assert found == near(expected), "the levels are not the model's"
        for name, model in models.items():
            for day in {max(model.closes), self.one(*model.closes)} if model.closes else ():
                held = {code: float(each.weighting) for code, each in self.ledger.index(name, day).composition.items()}
                assert held == near({code: each.counted for code, each in model.closes[day].held.items()}), (
                    f"the holdings of {name} are not the model's"
                )
        self._check_intraday(models["X"])
        return not any(model.stopped for model in models.values())

    def _check_intraday(self, model):
        for day in [self.one(*self.sent)] if self.sent else ():
            again = self.ledger.intraday("X", day, published=True)
            assert ({row.time.isoformat(): row.level for row in again}, list(again.warnings)) == (self.sent[day], [])
        ticks = self.values("ticks")
        if days := sorted({day for day, _ in ticks} & model.closes.keys()):
            day = self.one(*days)
            level = model.after_trades(day, {key: price for (on, key), price in ticks.items() if on == day})
            assert self.ledger.intraday("X", day)[-2].level == pytest.approx(float(level), rel=1e-9), (
                "intraday is not the model's"
            )


def results(ledger):
    series = ledger.series()
    nights = {row.index: ledger.divisors(row.index, every_night=True) for row in series if row.kind == "price"}
    return series, ledger.levels(), nights


def small_meetings(seed, count):
    """Few types at a time, so that one does not hide what the others do."""
    dice = random.Random(seed)
    chosen = (sorted({*dice.sample(_OFTEN, dice.randint(2, 4)), *dice.sample(DRAWN, 2)}) for _ in range(count))
    return [(types, dice.random() < 0.5) for types in chosen]
