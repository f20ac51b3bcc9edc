"""Writes a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from indexledger.ledger.values.errors import Fault, Refused

_SQLITE = b"SQLite format 3\0"


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    name, target = os.fspath(path), Path(path)
    try:
        if target.exists() and not target.is_file():  # a device or a pipe
            with target.open("wb") as file:
                yield file
            return
        target = target.resolve()
        if target.exists():
            with target.open("rb") as old:
                if old.read(len(_SQLITE)) == _SQLITE or target.name.endswith(("-wal", "-shm")):
                    raise Refused(Fault("is a database, perhaps the ledger itself, and is not written over", name))
        draft = target.with_name(f".{target.name}.{os.getpid()}.part")
        try:
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise Refused(Fault(f"cannot be written: {error.strerror}", name)) from None


def write(path: str | os.PathLike[str], content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)
