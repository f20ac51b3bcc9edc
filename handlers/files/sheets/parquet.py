"""The columns of a Parquet file. A small one can unpack to any size, so it is measured first."""

import io
from typing import Any

import numpy as np
from indexledger.handlers.extras import need
from indexledger.handlers.files.sheets import limits
from indexledger.handlers.files.sheets.documents import Document
from indexledger.handlers.files.sheets.sheets import Cell, as_cells, tidy
from indexledger.ledger.events.fields import LONGEST_TEXT
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.numbers import Ints

Coded = tuple[str, list[Cell], Ints]
"""A heading, the distinct cells under it, and which of them each row holds."""

_CELL_BYTES = 8
_CELLS_AT_ONCE = 2**16


def columns(document: Document) -> list[Coded]:
    reader = need("pyarrow.parquet", "reading Parquet", "indexledger[arrow]")
    try:
        _measure(document, reader)
        table = reader.ParquetFile(io.BytesIO(document.data)).read(use_threads=False)
        return [_coded(name, column) for name, column in zip(table.column_names, table.columns, strict=True)]
    except Refused:
        raise
    except Exception as error:  # Arrow has no one error for a damaged file
        raise document.refuse(f"is not a readable Parquet file ({error})") from None


def _measure(document: Document, reader: Any) -> None:
    name, size = document.name, reader.ParquetFile(io.BytesIO(document.data)).metadata
    limits.within(size.num_rows, limits.ROWS, "rows", name)
    limits.within(size.num_columns, limits.COLUMNS, "columns", name)
    groups = [size.row_group(group) for group in range(size.num_row_groups)]
    chunks = [group.column(column) for group in groups for column in range(size.num_columns)]
    cells = sum(chunk.num_values for chunk in chunks)
    limits.within(cells, limits.CELLS, "cells", name)
    limits.within(sum(group.total_byte_size for group in groups), limits.UNPACKED_BYTES, "unpacked", name)
    widths = {column.path: column.length for column in size.schema}
    fixed = sum(chunk.num_values * max(_CELL_BYTES, widths[chunk.path_in_schema]) for chunk in chunks)
    limits.within(fixed, limits.UNPACKED_BYTES, "unpacked", name)
    # Text is kept as a dictionary, so that a value which is repeated is counted each time but held once.
    texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
    texts -= {chunk.path_in_schema for chunk in chunks if any("DELTA" in each for each in chunk.encodings)}
    file, unpacked, empty = reader.ParquetFile(io.BytesIO(document.data), read_dictionary=sorted(texts)), fixed, 0
    for batch in file.iter_batches(_CELLS_AT_ONCE // max(size.num_columns, 1) + 1, use_threads=False):
        unpacked += sum(_text_bytes(column) for column in batch.columns)
        limits.within(unpacked, limits.UNPACKED_BYTES, "unpacked", name)
        empty += sum(column.null_count for column in batch.columns)
    limits.filled_enough(cells - empty, cells, name)


def _text_bytes(column: Any) -> int:
    from pyarrow import compute, types

    if types.is_struct(column.type):
        return sum(_text_bytes(part) for part in column.flatten())
    if types.is_nested(column.type):
        return _text_bytes(column.values)
    coded = types.is_dictionary(column.type)
    values = column.dictionary if coded else column
    if str(values.type).removeprefix("large_") not in ("string", "binary"):
        return 0
    lengths = compute.binary_length(values)
    return int(compute.sum(lengths.take(column.indices) if coded else lengths).as_py() or 0)


def _coded(name: str, column: Any) -> Coded:
    from pyarrow import types

    heading = "" if name.startswith("__index_level") else str(tidy(name))
    if types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if types.is_nested(column.type) or types.is_null(column.type):
        return heading, as_cells(column.to_pylist()), np.arange(len(column))
    if types.is_float32(column.type):  # through text, so that 40.1 does not become 40.099998474121094
        column = column.cast("string").cast("double")
    coded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    distinct = [tidy(cell) for cell in as_cells(coded.dictionary.to_pylist())]
    if any(isinstance(cell, str) and len(cell) > LONGEST_TEXT for cell in distinct):
        raise ValueError(f"{name} has a field of more than {LONGEST_TEXT:,} characters")
    return heading, distinct, coded.indices.to_numpy().astype(np.int64)
