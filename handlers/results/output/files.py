"""Writes a file whole or not at all."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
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
                    raise Refused(
                        Fault("is a database, perhaps the ledger itself, and is not written over", name, code="exists")
                    )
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
        raise Refused(Fault(f"cannot be written: {error.strerror}", name, code="file_error")) from None


def write(path: str | os.PathLike[str], content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def write_folder(path: str | os.PathLike[str], contents: Mapping[str, bytes]) -> None:
    """Writes a folder whole or not at all, and never over other files. An identical one is left alone."""
    name, target = os.fspath(path), Path(path).resolve()
    try:
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            present = {each.name: each for each in target.iterdir()} if target.is_dir() else {}
            if present.keys() == contents.keys() and all(
                present[each].read_bytes() == contents[each] for each in present
            ):
                return
            raise Refused(
                Fault("holds other files, which are not written over; name a new folder", name, code="exists")
            )
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.{os.getpid()}.part")
        draft.mkdir()
        try:
            for file, content in contents.items():
                write(draft / file, content)
            draft.rename(target)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        raise Refused(Fault(f"cannot be written: {error.strerror}", name, code="file_error")) from None


def sync_folder(folder: Path) -> None:
    """Syncs a folder, where the system can, so that a new name in it outlasts a power cut."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
