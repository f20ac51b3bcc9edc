"""Standard output and error, made so that their failure does not falsify the exit status."""

import io
import sys
from contextlib import suppress
from typing import TYPE_CHECKING

from indexledger.ledger.journal.database import COMMITTED

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _Stream(io.FileIO):
    """A stream that fails once at most, so that Python does not try again at exit.

    A reader who has left, as `head` does, is no failure, unless a write's answer is lost. Nor is any lost message.
    """

    _failed = False

    def write(self, content: "ReadableBuffer", /) -> int:
        try:
            return len(memoryview(content)) if self._failed else super().write(content)
        except OSError as error:
            self._failed = True
            if self.fileno() == 1 and (COMMITTED.get() or not isinstance(error, BrokenPipeError)):
                raise
            return len(memoryview(content))


def guard_streams() -> None:
    for name, number in (("stdout", 1), ("stderr", 2)):
        if (old := getattr(sys, name)) is None:  # it was closed before the start
            setattr(sys, name, io.StringIO() if number == 2 else io.TextIOWrapper(io.BytesIO()))
        if not isinstance(old, io.TextIOWrapper):
            continue
        old.reconfigure(errors="backslashreplace")
        with suppress(OSError):
            if sys.platform != "win32" and old.fileno() == number:  # a Windows console is no plain file
                raw, by_line = _Stream(number, "w", closefd=False), old.line_buffering or old.write_through
                setattr(sys, name, io.TextIOWrapper(io.BufferedWriter(raw), old.encoding, old.errors, None, by_line))
