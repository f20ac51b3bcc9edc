"""The levels of every series in the pack, and how they stand against what is published."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from .derived import Day, Days, OneClose, base_level
from .given import TakenAsStated
from .journal import cells
from .price_index import PriceHistory
from .records import Lacking, rounded
from .tables import Row, agree, require


def recomputed(given: TakenAsStated, names: list[str], days: list[str], replayed: PriceHistory | None) -> Iterator[Row]:
    """The rows of levels.csv. `names` has each series after its underlying."""
    series: dict[str, Days] = {}
    for name in names:
        earlier = given.stated["earlier_levels"].get(name, ())
        series[name] = {day: Day(level, previous or math.nan) for day, level, previous in earlier}
        begins = max(days[0], given.base_day(name))
        require(max(series[name], default="") <= begins, f"stated.json has a level of {name} after {begins}")
        given.taken += [f"the levels of {name} that lead up to {begins}"] * bool(earlier)
        for day, today in _days_of(given, name, days, series, replayed):
            # The stated level is compared with this one. Its last bits can decide which way a half is rounded.
            series[name][day] = today._replace(level=given.levels.get((name, day), today.level))
            yield {
                "date": day,
                "index": name,
                "level": today.level,
                "published": given.records.on("publication", "level", name, day),
                "absorbed": given.absorbed(name, day),
            }


def _days_of(
    given: TakenAsStated, name: str, days: list[str], series: dict[str, Days], replayed: PriceHistory | None
) -> Iterator[tuple[str, Day]]:
    records, own, base = given.records, series[name], given.base_day(name)
    terms, ends = records.lineage(name)[0], [each["after_close"] for each in records.of("cessation", index=name)]
    for day in (day for day in days if base <= day <= min(ends, default=day)):
        before = given.calendar.before(day)
        last = own.get(day, own.get(before, Day(math.nan, math.nan)))
        previous = last.previous if day in own else last.level * given.absorbed(name, day)
        if "underlying" not in terms:
            yield day, Day(replayed.levels[day] if replayed else _imported(given, name, day, previous), previous)
        elif day not in series[terms["underlying"]]:
            return
        elif day == base and (level := base_level(records.lineage(name))) is not None:
            yield day, Day(level, previous)
        elif day in (base, days[0]):
            if (name, day) not in given.levels:
                require(day > base, f"levels.csv lacks {name} on {day}")
                given.taken.append(f"that {name} stopped before {day}")
                return
            given.taken.append(f"the level of {name} on {day}")
            yield day, Day(given.levels[name, day], previous)
        else:
            try:
                yield day, OneClose(given, name, day, series, replayed.points[day] if replayed else {}).close()
            except Lacking:
                return


def _imported(given: TakenAsStated, name: str, day: str, previous: float) -> float:
    """An external index's level. A missing one is the day's last tick, or else the last known (LEV 3.7.1)."""
    known = given.records.last("levels", "level", name, day)
    if known and known.day == day:
        return known.value
    if (level := given.from_trades(name, day)) is not None:
        return level
    return known.value if known and (known.day > given.calendar.before(day) or math.isnan(previous)) else previous


def against_publications(
    given: TakenAsStated, entries: list[Row], rows: list[Row], names: list[str], days: list[str]
) -> Counter[str]:
    """Each published level is the recomputed one, or has it beside it as its `basis`, which a settlement records."""
    bases, decimals = defaultdict[tuple[str, str], list[float]](list), dict[tuple[str, str], int]()
    records = given.records
    for batch in (entry for entry in entries if entry["type"] == "publication"):
        for field, day, name, value in cells(batch):
            bases[name, day] += [math.nan if value == "withdrawn" else value] if field == "basis" else ()
            decimals |= {(name, day): int(value)} if field == "decimals" and value != "withdrawn" else {}
    calculated = {(row["index"], row["date"]) for row in rows}
    for name in names:
        for day in (each.day for each in records.values["publication", "level", name]):
            accounted = (name, day) in calculated or any(map(math.isnan, bases[name, day]))  # as left by a `forward`
            require(accounted or not days[0] <= day <= days[-1], f"{name} is published for {day}, and has no level")
    counts = Counter[str]()
    for row in rows:
        key, published = (row["index"], row["date"]), row["published"]
        level, now = given.levels[key], records.policy(*key).get("decimals")
        if published is None:
            counts["are not published"] += 1
        elif any(agree(rounded(level, each), rounded(published, each)) for each in (None, decimals.get(key, now))):
            counts["are as published"] += 1
        else:
            settled = (
                agree(rounded(level, n), rounded(basis, n)) for basis in bases[key] or [published] for n in (None, now)
            )
            require(any(settled), f"{key[0]} is recomputed at {level!r} for {key[1]}, and published at {published!r}")
            counts["differ from what is published, as a recorded settlement says"] += 1
    return counts
