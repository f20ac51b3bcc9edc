"""Checks an indexledger evidence pack with the standard library alone. README.txt says what that proves.

python -I -S check.py [HASH]
"""

import csv
import hashlib
import json
import math
import re
import struct
import sys
from collections import defaultdict
from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from itertools import pairwise
from operator import itemgetter
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
SPECIAL = {None: bytes.fromhex("000000000000f87f"), "withdrawn": bytes.fromhex("000000000000f0ff")}
PENCE = "GBp", "GBX"
Row = dict[str, Any]
Quotes = dict[tuple[str, str, str], dict[str, tuple[Any, int, str]]]


def require(holds: object, fault: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {fault}")


def same(ours: float, stated: Any, what: str) -> None:
    """Sums taken in another order differ in their last bits."""
    require(math.isclose(ours, float(stated), rel_tol=1e-11, abs_tol=1e-12), f"{what} is {ours!r}, and not {stated}")


def table(name: str) -> list[Row]:
    """An apostrophe keeps a spreadsheet from running a text that starts like a formula."""
    csv.field_size_limit(2**31 - 1)
    with (HERE / name).open(encoding="utf-8", newline="") as file:
        return [{k: re.sub(r"^'(?=\s*[=+@-])", "", v) for k, v in row.items()} for row in csv.DictReader(file)]


def spelled(value: object) -> str:
    """As a CSV file has it, with control and direction characters spelled out."""
    controls = "[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]"
    return re.sub(controls, lambda match: ascii(match[0])[1:-1], "" if value is None else str(value))


def grouped(rows: list[Row]) -> dict[str, list[Row]]:
    days = defaultdict(list)
    for row in rows:
        days[row["date"]].append(row)
    return days


def packed(values: Any) -> bytes:
    return (
        b"".join(map(packed, values)) if isinstance(values, list) else SPECIAL.get(values) or struct.pack("<d", values)
    )


def journal(head: str) -> Iterator[Row]:
    """Each entry gives its hash and holds that of the one before, up to the head."""
    previous = "0" * 64
    with (HERE / "journal.jsonl").open(encoding="utf-8") as file:
        next(file)
        for seq, entry in enumerate(map(json.loads, file), 1):
            record = {name: value for name, value in entry.items() if name not in ("hash", "values")}
            text = json.dumps(record, sort_keys=True, separators=(",", ":"), ensure_ascii=False) + "\n"
            digest = hashlib.sha256(text.encode() + packed(entry.get("values", []))).hexdigest()
            require(
                (digest, entry["seq"], entry["previous"]) == (entry["hash"], seq, previous), f"entry {seq} is changed"
            )
            previous, file_ = digest, entry["file"] or {}
            more = {"type": entry["topic"].partition("/")[0], "approver": entry.get("approval", {}).get("by")}
            yield entry | more | {"file": file_.get("name"), "file_sha256": file_.get("sha256")}
    require(previous == head, "the journal does not end in the manifest's head")


def standing(entries: list[Row]) -> dict[str, Row]:
    """The events that are not cancelled, with the terms that their amendments leave."""
    void, events, roots = set(), dict[str, Row](), dict[str, str]()
    for entry in reversed(entries):
        if entry["type"] == "cancel" and entry["id"] not in void:
            void.add(entry["payload"]["target"])
    for entry in entries:
        terms = entry["payload"]
        if entry["id"] in void or entry["type"] == "cancel":
            continue
        if entry["type"] != "amend":
            events[entry["id"]], roots[entry["id"]] = dict(entry), entry["id"]
        elif terms["target"] in roots:
            event = events[roots.setdefault(entry["id"], roots[terms["target"]])]
            amended = event["payload"] | terms.get("changes", {})
            event["payload"] = {name: value for name, value in amended.items() if name not in terms.get("unset", ())}
    return events


def quotes_of(events: dict[str, Row]) -> Quotes:
    """By type, field and name: each day's value that counts, with its entry and its vendor."""
    offered: dict[tuple[str, str, str, str], dict[str, tuple[Any, int, str]]] = defaultdict(dict)
    for entry in (entry for entry in events.values() if entry["type"] in ("prices", "fx", "publication")):
        terms, vendor = entry["payload"], entry["payload"].get("vendor", "")
        for field, days in zip(terms["fields"], entry["values"], strict=True):
            for day, values in zip(terms["days"], days, strict=True):
                for name, value in zip(terms["names"], values, strict=True):
                    if value == "withdrawn":
                        offered[entry["type"], field, name, day].pop(vendor, None)
                    elif value is not None:
                        offered[entry["type"], field, name, day][vendor] = value, entry["seq"], vendor
    policies = [event["payload"] for event in events.values() if event["type"] == "source_policy"]
    found: Quotes = defaultdict(dict)
    for (kind, field, name, day), values in offered.items():
        ranked = ["", *in_force(policies, "kind", [kind], day).get("vendors", ())]
        if counting := next((values[vendor] for vendor in ranked if vendor in values), None):
            found[kind, field, name][day] = counting
    return found


def check_inputs(entries: list[Row], quotes: Quotes) -> None:
    """Each row is its entry's, and none that the workings use is missing."""
    for file, type_ in (("closes.csv", "prices"), ("rates.csv", "fx")):
        for row in table(file):
            recorded = quotes[type_, row["field"], row["name"]].get(row["date"])
            stated = float(row["value"]), int(row["seq"]), row["vendor"]
            require(
                recorded and (*recorded[:2], spelled(recorded[2])) == stated,
                f"{file}: {row} is not what the journal holds",
            )
    used = {(row["date"], row["security"]) for row in table("holdings.csv") if row["carried"] == "false"}
    require(used <= {(row["date"], row["name"]) for row in table("closes.csv")}, "closes.csv lacks a close")
    for row in table("events.csv"):
        entry = entries[int(row["seq"]) - 1]
        agrees = json.loads(row.pop("terms")) == entry["payload"] and row == {k: spelled(entry.get(k)) for k in row}
        require(agrees, f"events.csv: entry {row['seq']} is not what the journal holds")
    listed = {row["id"] for row in table("events.csv")}
    for row in table("adjustments.csv") + table("dividends.csv"):
        require(
            {row["entries"]} <= listed or set(row["entries"].split("; ")) <= listed,
            f"events.csv lacks {row['entries']}",
        )


def check_publications(entries: list[Row], manifest: Row) -> None:
    found: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for entry in (entry for entry in entries if entry["type"] == "publication"):
        terms, by = entry["payload"], {name: entry[name] for name in ("seq", "recorded_at", "actor", "approver")}
        for day, levels in zip(terms["days"], entry["values"][0], strict=True):
            for name, level in (
                zip(terms["names"], levels, strict=True) if manifest["from"] <= day <= manifest["to"] else ()
            ):
                if level is not None and name in manifest["published"]:
                    for earlier in (row for row in found[day, name] if row["status"] == "standing"):
                        earlier["status"] = "replaced"
                    state = (
                        {"level": None, "status": level}
                        if level == "withdrawn"
                        else {"level": level, "status": "standing"}
                    )
                    found[day, name].append(
                        {"date": day, "index": name, "edition": terms.get("edition", 1)} | by | state
                    )
    due = sorted(sorted((name, spelled(cell)) for name, cell in row.items()) for rows in found.values() for row in rows)
    listed = (row | {"level": row["level"] and spelled(float(row["level"]))} for row in table("publications.csv"))
    require(due == sorted(sorted(row.items()) for row in listed), "publications.csv is not the journal's")


def exchange_rate(quotes: Quotes, source: str, target: str, day: str, fixings: tuple[str, str]) -> float:
    """At the last known fixings: of the pair, or through the euro or the dollar, whichever has the latest.

    The second kind of fixing stands in where a pair has none of the first.
    """

    def leg(sold: str, bought: str) -> tuple[str, float]:
        for fixing in fixings:
            found = []
            for base, currency, power in ((sold, bought, 1), (bought, sold, -1)):
                rates = quotes["fx", fixing, currency if base == "EUR" else f"{base}/{currency}"]
                if dated := day if day in rates else max((each for each in rates if each <= day), default=None):
                    found.append((dated, rates[dated][0] ** power))
            if found:
                return max(found, key=itemgetter(0))
        return "", math.nan

    sold, bought = ("GBP" if each in PENCE else each for each in (source, target))
    paths = [(sold, bought), *((sold, via, bought) for via in ("EUR", "USD") if via not in (sold, bought))]
    routes = [[leg(*pair) for pair in pairwise(path)] for path in paths] if sold != bought else [[(day, 1.0)]]
    route = max(routes, key=lambda legs: min(dated for dated, _ in legs))
    return math.prod(rate for _, rate in route) * (100 if target in PENCE else 1) / (100 if source in PENCE else 1)


def in_force(policies: list[Row], field: str, names: list[str], day: str) -> Row:
    """The policy of a day for the first of some names that has one, or else the general one."""
    for name in (*names, None):
        if own := [each for each in policies if each.get(field) == name and each.get("date", "") <= day]:
            return max(own, key=lambda each: each.get("date", ""))
    return {}


def rounded(level: Any, under: Row) -> float:
    """A level's shortest decimal, halves up, to a policy's decimals."""
    if not under:
        return float(level)
    return float(
        Decimal(repr(float(level))).quantize(Decimal(1).scaleb(-under["decimals"]), ROUND_HALF_UP, Context(400))
    )


def worth(row: Row, price: str, rate: str) -> float:
    return math.prod(float(row[name]) for name in ("shares", "free_float", "capping", price, rate))


def check_holdings(rows: list[Row], before: list[Row], made: list[Row], quotes: Quotes, currency: str) -> None:
    """Prices and rates are the journal's, and a holding changes only by one of the night's adjustments."""
    held, touched = {row["security"]: row for row in before}, {row["security"] for row in made}
    reviewed = not before or any(row["kind"] == "review" for row in made)
    require(reviewed or held.keys() ^ {row["security"] for row in rows} <= touched, f"{rows[0]['date']}: other members")
    for row in rows:
        code, day, old = row["security"], row["date"], held.get(row["security"])
        if row["carried"] == "false":
            require(float(row["price"]) == quotes["prices", "close", code][day][0], f"{day}: the price of {code}")
        same(
            exchange_rate(quotes, row["currency"], currency, day, ("closing", "reference")),
            row["rate"],
            f"{day}: a rate",
        )
        if (own := [each for each in made if each["security"] == code]) and not reviewed:
            same(float(own[-1]["shares_after"]), row["shares"], f"{day}: the shares of {code}")
            same(float(own[-1]["price_after"]), row["opening_price"], f"{day}: the opening price of {code}")
            for name in ("shares", "price") if old and len(own) == 1 else ():
                same(float(own[0][f"{name}_before"]), held[code][name], f"{day}: {name} of {code} before the night")
        elif old and not own:
            kept = [] if reviewed else [(name, name) for name in ("shares", "free_float", "capping")]
            for now, then in kept + [("opening_price", "price"), ("opening_rate", "rate")] * bool(made):
                same(float(old[then]), row[now], f"{day}: {now} of {code}")


def check_terms(adjustments: list[Row], dividends: list[Row], events: dict[str, Row]) -> None:
    """Where one event alone decides the figure: splits, bonus issues, and dividends as declared."""
    for row in (row for row in adjustments if row["kind"] in ("split", "bonus_issue") and row["entries"] in events):
        if sum((each["date"], each["security"]) == (row["date"], row["security"]) for each in adjustments) == 1:
            terms = events[row["entries"]]["payload"]
            factor = Fraction(terms["new"]) / Fraction(terms.get("old") or terms["held"]) + ("held" in terms)
            same(float(row["shares_before"]) * factor, row["shares_after"], f"{row['entries']}: the shares after")
            same(float(row["price_before"]) / factor, row["price_after"], f"{row['entries']}: the price after")
    for row in (row for row in dividends if row["entries"] in events):
        terms = events[row["entries"]]["payload"]
        require(terms["security"] == row["security"], f"{row['entries']} is of another security")
        if terms.get("per") != "new_share":
            same(float(Fraction(terms["amount"])), row["amount"], f"{row['entries']}: the amount")


def recompute(manifest: Row, quotes: Quotes, policies: list[Row]) -> Iterator[tuple[str, str, float]]:
    """Each day's level of the price index and of its return indices (CALC 4.2, 4.3)."""
    holdings, adjustments, dividends = (
        grouped(table(f"{name}.csv")) for name in ("holdings", "adjustments", "dividends")
    )
    stated = {(row["date"], row["index"]): row for row in table("levels.csv")}
    index, currency = manifest["index"], manifest["currency"]
    before, divisor, value, last = list[Row](), 0.0, 0.0, dict[str, float]()
    for night in table("days.csv"):
        day, rows = night["date"], holdings[night["date"]]
        own = in_force(policies, "index", [index], day)
        check_holdings(rows, before, adjustments[day], quotes, currency)
        if not before:
            divisor = float(night["divisor"])
        elif adjustments[day]:
            opening = math.fsum(worth(row, "opening_price", "opening_rate") for row in rows)
            marked, absorbed = value + float(night["revalued"]), float(stated[day, index]["absorbed"])
            carried = (marked / divisor if marked != value else last[index]) * absorbed
            recomposed = any(row["kind"] in ("review", "constituent_change") for row in adjustments[day])
            if own.get("chain_on_rounded") and (recomposed or not math.isclose(opening, marked, rel_tol=1e-13)):
                carried = rounded(carried, own)
            divisor = opening / carried
        same(divisor, night["divisor"], f"{day}: the divisor")
        value = math.fsum(worth(row, "price", "rate") for row in rows)
        points = {kind: float(night[f"{kind}_true_up"]) for kind in ("gross", "net")}
        for row in dividends[day]:
            rate = exchange_rate(quotes, row["currency"], currency, row["cum_date"], ("reference", "closing"))
            same(rate, row["rate"], f"{day}: the rate of a dividend")
            gross = float(row["amount"]) * rate * float(row["weighting"]) / divisor
            points["gross"] += gross
            points["net"] += gross * (1 - float(row["withholding"] or "nan"))
        levels = {index: value / divisor}
        for name, kind in manifest["returns"].items():
            row_ = stated.get((day, name))
            require(row_ or day not in quotes["publication", "level", name], f"levels.csv lacks {name} on {day}")
            if row_:
                # A return index begins with its stated level, as a divisor does.
                levels[name], its = float(row_["level"]), in_force(policies, "index", [name, index], day)
                its, below = (its, own) if its.get("chain_on_rounded") else ({}, {})
                if name in last:
                    previous = rounded(last[name] * float(row_["absorbed"]), its)
                    start = rounded(last[index] * float(stated[day, index]["absorbed"]), below)
                    levels[name] = previous * (rounded(stated[day, index]["level"], below) + points[kind]) / start
        for name, level in levels.items():
            same(level, stated[day, name]["level"], f"{day}: the level of {name}")
            published = quotes["publication", "level", name].get(day, [None])[0]
            require(stated[day, name]["published"] == spelled(published), f"levels.csv: {name} as published for {day}")
            yield day, name, float(stated[day, name]["level"])
        # The stated levels have just been checked. Their last bits can decide which way a half is rounded.
        before, last = rows, {name: float(stated[day, name]["level"]) for name in levels}


def main(noted: str = "") -> None:
    manifest = json.loads((HERE / "manifest.json").read_text("utf-8"))
    for name, digest in manifest["files"].items():
        require(
            hashlib.sha256((HERE / name).read_bytes()).hexdigest() == digest, f"{name} is not as the manifest has it"
        )
    require(manifest["head"].startswith(noted.lower()), f"the pack ends in {manifest['head']}, and not in {noted}")
    entries = list(journal(manifest["head"]))
    events = standing(entries)
    quotes = quotes_of(events)
    check_inputs(entries, quotes)
    check_publications(entries, manifest)
    check_terms(table("adjustments.csv"), table("dividends.csv"), events)
    counts: dict[str, int] = defaultdict(int)
    policies = [event["payload"] for event in events.values() if event["type"] == "publication_policy"]
    for day, name, level in recompute(manifest, quotes, policies):
        published, basis, decimals = (
            quotes["publication", each, name].get(day) for each in ("level", "basis", "decimals")
        )
        now = in_force(policies, "index", [name, manifest["index"]], day)
        then = {"decimals": int(decimals[0])} if decimals else now
        if published and not any(
            math.isclose(rounded(level, each), rounded(published[0], each), rel_tol=1e-11) for each in ({}, then)
        ):
            # After a `forward` or an `absorb`, the journal also has the level as it was then recalculated.
            settled = (basis or published)[0]
            if not math.isclose(level, settled, rel_tol=1e-11):
                same(rounded(level, now), rounded(settled, now), f"{day}: against its publication, the level of {name}")
            counts["differ from what is published, as a recorded settlement says"] += 1
        else:
            counts["are as published" if published else "are not published"] += 1
    print(f"{len(entries)} entries are sound, ending in {manifest['head']}")
    print(*(f"{count} recomputed levels {what}" for what, count in counts.items()), sep="\n")
    print("Recomputed:", *map(ascii, [manifest["index"], *manifest["returns"]]))
    print("Not recomputed:", *map(ascii, manifest["not_recomputed"]) if manifest["not_recomputed"] else ["none"])


if __name__ == "__main__":
    try:
        main(*sys.argv[1:2])
    except (OSError, ValueError, LookupError, TypeError, ArithmeticError, StopIteration, struct.error) as error:
        sys.exit(f"FAILED: the pack is not whole: {error!r}")
