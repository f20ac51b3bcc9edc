"""Runs every check, and says what it recomputed and what it took as stated."""

import hashlib
import json
import struct
import sys

from .actions import Actions
from .given import TakenAsStated
from .inputs import check_events, check_publications, check_values
from .journal import chained, extracted, standing
from .levels import against_publications, recomputed
from .price_index import PriceHistory
from .records import Lacking, Records
from .tables import PACK, Row, compare, require, spelled


def main(noted: str = "") -> None:
    manifest = json.loads((PACK / "manifest.json").read_text("utf-8"))
    for name, digest in manifest["files"].items():
        found = hashlib.sha256((PACK / name).read_bytes()).hexdigest()
        require(found == digest, f"{name} is not as the manifest has it")
    require(manifest["head"].startswith(noted.lower()), f"the pack ends in {manifest['head']}, and not in {noted}")
    is_extract = not (PACK / "journal.jsonl").exists()
    require(is_extract == manifest["extract"], "the manifest is that of another kind of pack")
    entries = list(extracted() if is_extract else chained(manifest["head"]))
    require(is_extract or manifest["seq"] == len(entries), "the manifest counts other entries than there are")
    records = Records(standing(entries))
    names, root = _series(records, manifest), records.lineage(manifest["series"])[-1]
    calendar = records.calendar(root["calendar"])
    days, given = calendar.between(manifest["from"], manifest["to"]), TakenAsStated(records, calendar, is_extract)
    require((days[0], days[-1]) == (manifest["from"], manifest["to"]), "the period does not run from close to close")

    replayed = PriceHistory(Actions(records, root, calendar), given, days) if root["type"] == "index" else None
    wanted = ("prices",) if replayed else ("levels", "level", names[0])
    dated = (values[-1].day for key, values in records.values.items() if values and key[: len(wanted)] == wanted)
    require(is_extract or days[-1] <= max(dated), f"the journal has no close as late as {days[-1]}")
    if replayed:
        check_values(records, replayed.tables, root, days)
        compare("holdings.csv", replayed.tables["holdings"], ("date", "security"))
        compare("adjustments.csv", replayed.tables["adjustments"], ("date",), words=("summary", "clause"))
        compare("dividends.csv", replayed.tables["dividends"], ("date", "security", "entries"))
        compare("days.csv", replayed.tables["days"], ("date",))
    levels = list(recomputed(given, names, days, replayed))
    compare("levels.csv", levels, ("date", "index"))
    check_publications(entries, names, days, is_extract)
    if not is_extract:
        check_events(entries, records, replayed.tables if replayed else {}, names)
    counts = against_publications(given, entries, levels, names, days)

    if is_extract:
        print(
            f"This extract agrees with itself. Only `indexledger verify --pack` ties it to the head {manifest['head']}"
        )
    else:
        print(f"{len(entries)} entries are sound, ending in {manifest['head']}")
    print(f"Recomputed from {days[0]} to {days[-1]}:", *map(ascii, names))
    print(*(f"{count} recomputed levels {what}" for what, count in counts.items()), sep="\n")
    print(*(spelled(f"Taken as stated: {each}") for each in given.taken or ["no figure"]), sep="\n")


def _series(records: Records, manifest: Row) -> list[str]:
    """Every series that the entries build on the index, each after its underlying. The manifest must agree."""
    root = records.lineage(manifest["series"])[-1]
    names = [root["index"]]
    for name in names:
        names += sorted(each["index"] for each in records.of("derived_index", underlying=name))
    kinds = {each["index"]: each["kind"] for each in records.of("derived_index", underlying=root["index"])}
    returns = {name: kind.removesuffix("_return") for name, kind in kinds.items() if kind.endswith("_return")}
    due: Row = {"index": root["index"], "currency": root["currency"], "returns": returns, "published": names}
    for name, value in (due | {"not_recomputed": list[str]()}).items():
        require(manifest[name] == value, f"the entries give {value} for `{name}`, and the list has {manifest[name]}")
    return names


if __name__ == "__main__":
    try:
        main(*sys.argv[1:2])
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        ArithmeticError,
        StopIteration,
        struct.error,
        Lacking,
    ) as error:
        sys.exit(f"FAILED: the pack is not whole: {error!r}")
