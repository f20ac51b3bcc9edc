"""Writes a file whole or not at all."""

import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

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
        draft = draft_of(target)
        try:
            with draft.open("wb") as file:
                yield file
                file.flush()
                _sync(file.fileno())
            draft.replace(target)
            sync_folder(target.parent)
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
        new = [folder for folder in target.parents if not folder.exists()]
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = draft_of(target)
        draft.mkdir()
        try:
            for file, content in contents.items():
                write(draft / file, content)
            draft.rename(target)
            for folder in (target, *new):
                sync_folder(folder.parent)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        raise Refused(Fault(f"cannot be written: {error.strerror}", name, code="file_error")) from None


def sync_folder(folder: Path) -> None:
    """Syncs a folder, where the system can, so that a new name in it outlasts a power cut."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


def draft_of(target: Path) -> Path:
    """A name beside a file that no other attempt has, not even a killed one with the same process id."""
    return target.with_name(f".{target.name[:100]}.{uuid4().hex}.part")


def _sync(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # where that does not reach the disk
        import fcntl

        with suppress(OSError):  # not every file system has it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
