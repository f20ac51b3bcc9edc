"""What the pack states and the check cannot recompute. Each use of it is noted, and printed at the end."""

import json
import math
from fractions import Fraction

from .records import Records, TradingDays
from .tables import PACK, Row, table


class TakenAsStated:
    def __init__(self, records: Records, calendar: TradingDays, is_extract: bool) -> None:
        self.records, self.calendar, self.is_extract = records, calendar, is_extract
        self.stated: Row = json.loads((PACK / "stated.json").read_text("utf-8"))
        self.levels = {(row["index"], row["date"]): float(row["level"]) for row in table("levels.csv")}
        self.taken = [f"that {id_} has lapsed" for id_ in self.stated["lapsed"]]

    def after_close(self, type_: str, name: str, day: str) -> list[Row]:
        """A series' events that take effect in the night before a day."""
        return [
            each for each in self.records.of(type_, index=name) if self.calendar.shift(each["after_close"], 1) == day
        ]

    def absorptions(self, name: str, day: str) -> list[Row]:
        return [each for each in self.after_close("absorption", name, day) if each["id"] not in self.stated["lapsed"]]

    def absorbed(self, name: str, day: str) -> float:
        return float(math.prod(Fraction(each.get("factor", 1)) for each in self.absorptions(name, day)))

    def base_day(self, name: str) -> str:
        """A series' first close: its own base date, or else its underlying's."""
        *_, root = lineage = self.records.lineage(name)
        days = [each["base_date"] for each in lineage if "base_date" in each]
        if not days:
            return self.calendar.on_or_after(self.records.values["levels", "level", root["index"]][0].day)
        if root["type"] == "index" and "constituents" not in root and days[0] >= days[-1]:
            days[0] = max(days[0], self.records.of("review", index=root["index"])[0]["after_close"])
        return self.calendar.shift(days[0])

    def from_trades(self, name: str, day: str) -> float | None:
        """A level that rests on a day's trades, if the journal has any."""
        traded = self.is_extract or self.records.of("ticks", date=day) or self.records.of("mark", date=day)
        if not (traded and day in self.stated["from_trades"].get(name, ())):
            return None
        self.taken.append(f"the level of {name} on {day}, which rests on that day's trades")
        return self.levels[name, day]
