"""The tables that repeat entries: each must have exactly the rows that the entries give."""

import json
from collections import defaultdict
from itertools import permutations

from .journal import cells
from .records import PENCE, Records, pair_name, plus
from .tables import Row, compare

_BY = "recorded_at", "actor", "approver"
_ENVELOPE = "seq", "recorded_at", "actor", "type", "id", "reason", "source", "file", "file_sha256", "hash", "signer"
_STANDING_CHOICES = "withholding_rate", "dividend_true_up", "publication_policy", "source_policy"


def check_values(records: Records, tables: dict[str, list[Row]], index: Row, days: list[str]) -> None:
    """The constituents' closes, and the rates among their currencies from two weeks before."""
    rows = [*tables["holdings"], *tables["dividends"], index]
    currencies = {"GBP" if row["currency"] in PENCE else row["currency"] for row in rows}
    pairs = {pair_name(*pair) for pair in permutations(currencies | {"EUR", "USD"}, 2)} if len(currencies) > 1 else ()
    for file, type_, names, first in (
        ("closes.csv", "prices", {row["security"] for row in tables["holdings"]}, days[0]),
        ("rates.csv", "fx", pairs, plus(days[0], -14)),
    ):
        due = (
            {"date": day, "name": name, "field": field, "value": float(value), "seq": seq, "vendor": vendor}
            for (kind, field, name), values in records.values.items()
            for day, value, seq, vendor in (values if kind == type_ and name in names else ())
            if first <= day <= days[-1]
        )
        compare(file, due, ("date", "name", "field"), exact=True)


def check_events(entries: list[Row], records: Records, tables: dict[str, list[Row]], names: list[str]) -> None:
    """The definitions, the entries that the workings cite and the standing choices, each with its corrections."""
    cited = {row["entries"] for name in ("adjustments", "dividends") for row in tables.get(name, ())}
    ids = cited.union(*(each.split("; ") for each in cited), (records.lineage(name)[0]["id"] for name in names))
    due = []
    for entry in entries:
        terms = entry["payload"]
        own = entry["type"] in ("parameter_change", "confirmed_close", "absorption", "cessation")
        corrects = entry["type"] in ("amend", "cancel") and terms["target"] in ids
        chosen = entry["type"] in (*_STANDING_CHOICES, "market_closure") or (own and terms["index"] in names)
        if entry["id"] in ids or corrects or chosen:
            ids.add(entry["id"])
            due.append(
                {name: entry.get(name) for name in (*_ENVELOPE, "approver")}
                | {"terms": json.dumps(terms, sort_keys=True)}
            )
    compare("events.csv", due, ("seq",), exact=True)


def check_publications(entries: list[Row], names: list[str], days: list[str], is_extract: bool) -> None:
    found: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for entry in (entry for entry in entries if entry["type"] == "publication"):
        by = {"seq": entry["seq"], "edition": entry["payload"].get("edition", 1)}
        by |= {name: entry[name] for name in (_BY[:1] if is_extract else _BY)}
        for field, day, name, level in cells(entry):
            if field == "level" and name in names and days[0] <= day <= days[-1]:
                for earlier in (row for row in found[day, name] if row["status"] == "standing"):
                    earlier["status"] = "replaced"
                level, status = (None, level) if level == "withdrawn" else (float(level), "standing")
                found[day, name].append({"date": day, "index": name, "level": level, "status": status} | by)
    compare("publications.csv", (row for rows in found.values() for row in rows), ("date", "index", "seq"), exact=True)
