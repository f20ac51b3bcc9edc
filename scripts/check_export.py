#!/usr/bin/env python3
"""Checks the hash chain of an indexledger export, with the standard library alone.

python scripts/check_export.py journal.jsonl [HASH]
"""

import hashlib
import json
import struct
import sys
from collections.abc import Iterator
from pathlib import Path

SPECIAL = {None: bytes.fromhex("000000000000f87f"), "withdrawn": bytes.fromhex("000000000000f0ff")}


def packed(values: object) -> Iterator[bytes]:
    if isinstance(values, list):
        for value in values:
            yield from packed(value)
    else:
        yield SPECIAL.get(values) or struct.pack("<d", values)


def hashed(entry: dict[str, object], values: object) -> str:
    text = json.dumps(entry, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    return hashlib.sha256(text.encode() + b"\n" + b"".join(packed(values))).hexdigest()


def check(path: str, noted: str | None = None) -> str:
    with Path(path).open(encoding="utf-8-sig") as file:
        header = json.loads(next(file))
        seq, previous, recorded_at, seen = 0, "0" * 64, "", noted is None
        for seq, line in enumerate(filter(str.strip, file), 1):
            entry = json.loads(line)
            claimed, values = entry.pop("hash"), entry.pop("values", [])
            digest = hashed(entry, values)
            if (digest, entry["seq"], entry["previous"]) != (claimed, seq, previous) or entry[
                "recorded_at"
            ] < recorded_at:
                sys.exit(f"entry {seq} is not sound")
            if (signature := entry.pop("signature", None)) and not signature["message"].endswith(
                f" to {seq}: {hashed(entry, values)}"
            ):
                sys.exit(f"entry {seq} is not the one that its signature's message names")
            previous, recorded_at, seen = digest, entry["recorded_at"], seen or digest == noted
    if (seq, previous) != (header["entries"], header["head"]):
        sys.exit(f"the export is cut short: it ends at entry {seq}")
    if not seen:
        sys.exit(f"no entry has the hash {noted}")
    return f"{seq} entries are sound, ending in {previous}"


if __name__ == "__main__":
    try:
        print(check(*sys.argv[1:]))
    except (OSError, ValueError, KeyError, TypeError, StopIteration, struct.error) as error:
        sys.exit(f"that is not a whole export in UTF-8: {error!r}")
