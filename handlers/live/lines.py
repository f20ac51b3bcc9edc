"""Lines of text from a file or a pipe, as they come."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from queue import Empty, Queue
from threading import Thread
from typing import IO, Any

from indexledger.handlers.files.market_data.layouts import TICKS
from indexledger.handlers.files.sheets.documents import Document, evident_encoding, open_documents, printable
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.files.tables.tables import read_table
from indexledger.handlers.live.feeds import POLL_SECONDS
from indexledger.handlers.results.output.csv_text import csv_bytes
from indexledger.ledger.events.fields import LONGEST_TEXT
from indexledger.ledger.values.errors import Fault, Refused

_BYTES_AT_A_TIME, _READ_AHEAD = 2**21, 16
_SHORT_READ = 4096  # a pipe whose writer is ahead gives more than this
_PACKED = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_WINDOWS_1252 = "indexledger.windows-1252"


def _as_windows_1252(error: Any) -> tuple[str, int]:
    """What is not UTF-8 in a text whose end, unlike a whole file's, cannot be looked at first."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS_1252, _as_windows_1252)


class Lines:
    """`name` is for messages. Only a file can be read again, and anything else is a pipe."""

    def __init__(self, source: str | os.PathLike[str] | IO[Any], options: ReadOptions) -> None:
        self.ended, self._encoding, self._file = False, options.encoding, io.BytesIO()
        self._decoder: codecs.IncrementalDecoder | None = None
        self._opening, self._rest, self._after_return = b"", "", False
        path = Path(source) if isinstance(source, str | os.PathLike) and os.fspath(source) != "-" else None
        self.name = printable(str(path)) if path else "standard input" if source == "-" else "the pipe"
        self.is_drained = self.ends_unfinished = False
        self.is_file = bool(path and (path.is_file() or path.is_dir() or not path.exists()))
        if path and self.is_file:
            self._file = self._opened(path, options)
            self._read: Callable[[], bytes | None] = partial(self._file.read, _BYTES_AT_A_TIME)
        else:
            self._read, self._arrived = self._from_the_pipe, Queue[bytes | Exception](_READ_AHEAD)
            Thread(target=self._pump, args=[path or source], daemon=True).start()

    def _opened(self, path: Path, options: ReadOptions) -> Any:
        try:
            with path.open("rb") as file:
                start = file.read(4)
            if not start.startswith(_PACKED):
                return gzip.open(path) if start.startswith(b"\x1f\x8b") else path.open("rb")
        except OSError as error:
            raise Refused(Fault(f"cannot be read: {error.strerror}", self.name, code="file_error")) from None
        document, *others = open_documents(path)
        if others:
            raise Refused(Fault("holds several files, and `live` reads one", self.name))
        return io.BytesIO(_as_text(document, options))

    def _pump(self, source: Any) -> None:
        try:
            for data in iter(_reader(source), b""):
                self._arrived.put(data)
            self._arrived.put(b"")
        except Exception as error:
            self._arrived.put(error)

    def _from_the_pipe(self) -> bytes | None:
        try:
            data = self._arrived.get(timeout=POLL_SECONDS)
        except Empty:
            return None
        if isinstance(data, Exception):
            raise data
        return data

    def read(self) -> list[str]:
        """The lines that have been completed since the last call."""
        try:
            data = b"" if self.ended else self._read()
        except (OSError, EOFError, zlib.error) as error:
            raise Refused(Fault(f"cannot be read: {error}", self.name, code="file_error")) from None
        self.ended = data == b""
        self.is_drained = not data or (not self.is_file and len(data) < _SHORT_READ and not self._arrived.qsize())
        if data is None:
            return []
        text = self._decoded(data)
        # A line's end may be cut in two.
        whole = self._rest + (text.removeprefix("\n") if self._after_return else text)
        self._after_return = text.endswith("\r") if text else self._after_return
        *lines, rest = re.sub("\r\n?", "\n", whole).split("\n")
        self._rest = "" if self.ended else rest[: LONGEST_TEXT + 1]
        self.ends_unfinished = self.ended and bool(rest.rstrip("\x1a"))
        return [*lines, rest.rstrip("\x1a")] if self.ended and rest else lines

    def _decoded(self, data: bytes) -> str:
        if self._decoder:
            return self._decoder.decode(data, self.ended)
        self._opening += data
        if len(self._opening) < 8 and not self.ended:
            return ""
        encoding = evident_encoding(self._opening, self._encoding)
        try:
            self._decoder = codecs.getincrementaldecoder(encoding or "utf-8")("replace" if encoding else _WINDOWS_1252)
        except LookupError:
            raise Refused(f"--encoding: {encoding} is not a known encoding") from None
        return self._decoder.decode(self._opening, self.ended).lstrip("\ufeff")

    def close(self) -> None:
        self._file.close()


def _as_text(document: Document, options: ReadOptions) -> bytes:
    if not (document.is_workbook or document.is_parquet):
        return document.data
    table = read_table(document, TICKS.header(options), options)
    if table.faults:
        raise Refused(*table.faults)
    columns = [[column[row] for row in range(len(column.codes))] for column in table.columns]
    return csv_bytes([column.heading for column in table.columns], columns)


def _reader(source: Any) -> Callable[[], bytes]:
    """Gives what has come so far, waiting only if nothing has."""
    if isinstance(source, Path):
        source = source.open("rb", buffering=0)
    elif source == "-":
        # Past Python's buffer, whose lock a waiting thread would hold at exit.
        source = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
    if isinstance(source, io.TextIOBase):
        return lambda: source.readline().encode(errors="replace")
    return partial(getattr(source, "read1", source.read), _BYTES_AT_A_TIME)
