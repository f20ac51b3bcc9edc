"""The entries: their chain of hashes, and the events that stand once amendments and cancellations are applied."""

import hashlib
import json
import struct
from collections.abc import Iterator
from typing import Any

from .tables import PACK, Row, require

_SPECIAL = {None: bytes.fromhex("000000000000f87f"), "withdrawn": bytes.fromhex("000000000000f0ff")}


def chained(head: str) -> Iterator[Row]:
    """The whole journal. Each entry gives its hash and holds that of the one before, up to the head."""
    previous = "0" * 64
    with (PACK / "journal.jsonl").open(encoding="utf-8") as file:
        next(file)
        for seq, entry in enumerate(map(json.loads, file), 1):
            record = {name: value for name, value in entry.items() if name not in ("hash", "values")}
            text = json.dumps(record, sort_keys=True, separators=(",", ":"), ensure_ascii=False) + "\n"
            digest = hashlib.sha256(text.encode() + _packed(entry.get("values", []))).hexdigest()
            sound = (digest, entry["seq"], entry["previous"]) == (entry["hash"], seq, previous)
            require(sound, f"entry {seq} is changed")
            previous, file_ = digest, entry["file"] or {}
            more = {"type": entry["topic"].partition("/")[0], "approver": entry.get("approval", {}).get("by")}
            yield entry | more | {"file": file_.get("name"), "file_sha256": file_.get("sha256")}
    require(previous == head, "the journal does not end in the manifest's head")


def _packed(values: Any) -> bytes:
    if isinstance(values, list):
        return b"".join(map(_packed, values))
    return _SPECIAL.get(values) or struct.pack("<d", values)


def extracted() -> Iterator[Row]:
    """An extract's entries, which have no hashes."""
    with (PACK / "entries.jsonl").open(encoding="utf-8") as file:
        yield from map(json.loads, file)


def standing(entries: list[Row]) -> list[Row]:
    """The entries that are not cancelled, with the terms that their amendments leave."""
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
    return list(events.values())


def cells(batch: Row) -> Iterator[tuple[str, str, str, Any]]:
    """Each field, day, name and value of a batch of market data or of publications."""
    terms = batch["payload"]
    for field, days in zip(terms["fields"], batch["values"], strict=True):
        for day, values in zip(terms["days"], days, strict=True):
            named = zip(terms["names"], values, strict=True)
            yield from ((field, day, name, value) for name, value in named if value is not None)
