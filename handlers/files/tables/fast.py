"""Reads a large, clean CSV file with Arrow. Anything unusual is left to the general reader."""

import re
from collections.abc import Collection
from importlib.util import find_spec
from typing import Any

import numpy as np
from indexledger.handlers.files.sheets import limits
from indexledger.handlers.files.sheets.documents import Document
from indexledger.handlers.files.sheets.sheets import Sheet, tidy
from indexledger.handlers.files.tables.headings import key
from indexledger.handlers.files.tables.tables import Column, SheetTable
from indexledger.ledger.events.fields import LONGEST_TEXT

WORTH_IT_FROM = limits.MIB


def clean_table(
    document: Document, labels: Collection[str], numbers: Collection[str], times: Collection[str] = ()
) -> SheetTable | None:
    """The table, if it is comma-separated UTF-8 with only these headings, on its first line.

    `times` are those of the labels that must be ISO times, to the second or finer and without a zone.
    """
    data = document.data
    first_line = re.match(rb"(?:\xef\xbb\xbf)?([\w ,]+)\r?\n", data[:1_000])
    if len(data) < WORTH_IT_FROM or not first_line or b'"' in data or not find_spec("pyarrow"):
        return None
    headings = first_line[1].decode().split(",")
    if len(set(headings)) < len(headings) or not all(key(heading) in (*labels, *numbers) for heading in headings):
        return None
    limits.of_lines(data, document.name)

    import pyarrow
    from pyarrow import csv

    coded = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
    types = {heading: pyarrow.float64() if key(heading) in numbers else coded for heading in headings}
    types |= {heading: pyarrow.string() for heading in headings if key(heading) in times}
    end = len(data) - len(data[-64:]) + len(data[-64:].rstrip(b"\r\n"))
    try:
        found = csv.read_csv(
            pyarrow.py_buffer(data)[:end],
            parse_options=csv.ParseOptions(ignore_empty_lines=False),
            convert_options=csv.ConvertOptions(column_types=types, null_values=[]),
        ).combine_chunks()
    except pyarrow.ArrowException:
        return None
    columns = []
    for heading in headings:
        (cells,) = found[heading].chunks
        if key(heading) in times:
            if not (column := _times(heading, cells)):
                return None
            columns.append(column)
        elif key(heading) not in numbers:
            codes = np.frombuffer(cells.indices.buffers()[1], np.int32, len(cells)).astype(np.int64)
            distinct = cells.dictionary.to_pylist()
            if max(map(len, distinct), default=0) > LONGEST_TEXT:
                return None
            columns.append(Column(heading, [tidy(cell) for cell in distinct], codes))
        elif np.isfinite(values := np.frombuffer(cells.buffers()[1], np.float64, len(cells))).all():
            columns.append(Column(heading, [], np.empty(0, np.int64), values))
        else:
            return None
    lines = np.arange(2, len(found) + 2)
    del found
    pyarrow.default_memory_pool().release_unused()  # or Arrow would keep its buffers, twice the size of the file
    return SheetTable(Sheet(document.name, "utf-8, comma-separated", (), (), "line", ","), columns, lines)


def _times(heading: str, cells: Any) -> Column | None:
    """The times of an Arrow array of text. The column keeps only its first cell as text."""
    _, offsets, text = cells.buffers()
    starts, letters = np.frombuffer(offsets, np.int32, len(cells) + 1), np.frombuffer(text or b"", np.uint8)
    # Arrow would take a date alone for its midnight, and some of its versions wrap a far year round.
    if not len(cells) or np.diff(starts).min() < len("2024-03-04T09:00:00"):
        return None
    if not ((letters[starts[:-1]] == ord("2")) & (letters[starts[:-1] + 1] == ord("0"))).all():
        return None
    try:
        nanoseconds = np.frombuffer(cells.cast("timestamp[ns]").buffers()[1], np.int64, len(cells))
    except ValueError:
        return None
    moments = (nanoseconds // 1_000).view("datetime64[us]")
    return Column(heading, [tidy(cells[0].as_py())], np.zeros(len(cells), np.int64), moments=moments)
