"""A file's bytes: opened, unpacked if it is an archive, and decoded if it is text."""

import codecs
import gzip
import io
import os
import re
import sys
import zipfile
import zlib
from hashlib import sha256
from pathlib import Path, PurePosixPath
from typing import IO, Any

from attrs import frozen
from indexledger.handlers.files.sheets import limits
from indexledger.ledger.journal.entry import SourceFile
from indexledger.ledger.values.errors import Fault, Refused

ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError, KeyError, OverflowError)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BYTES = bytes | bytearray | memoryview
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")


@frozen
class Document:
    """A file's bytes. `name` is for messages, and `file` is the file as given, which may be an archive."""

    name: str
    data: bytes
    file: SourceFile

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name.lower().removesuffix(".gz")).suffix

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name.replace("\\", "/").removesuffix(".gz")).stem

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith((b"PK", b"\xd0\xcf\x11\xe0"))

    @property
    def is_parquet(self) -> bool:
        return self.data.startswith(b"PAR1")

    def refuse(self, cause: str) -> Refused:
        return Refused(Fault(cause, self.name))

    def text(self, encoding: str | None = None) -> tuple[str, str]:
        """The text, and the encoding that it was read in."""
        encoding = evident_encoding(self.data, encoding) or self._guess()
        try:
            text = self.data.decode(encoding)
        except LookupError:
            raise Refused(f"--encoding: {encoding} is not a known encoding") from None
        except UnicodeError as error:
            line = self.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise self.refuse(f"line {line} is not {encoding} text; if the file is text, give --encoding") from None
        if "\0" in text:
            raise self.refuse("is not a text file, workbook, Parquet file or archive")
        return text.lstrip("\ufeff").rstrip("\x1a"), encoding

    def _guess(self) -> str:
        try:
            self.data.decode()
        except UnicodeDecodeError:
            # A file that is partly UTF-8 is damaged, and reading it as Windows-1252 would garble the rest.
            if _UTF8_LETTER.search(self.data):
                return "utf-8"
            if re.search(rb"[\xa1-\xff]{4}", self.data):  # no Western word has four accents in a row
                raise self.refuse("is neither UTF-8 nor Windows-1252; give --encoding, such as cp1251") from None
            return "windows-1252"
        return "utf-8"


def evident_encoding(data: bytes, given: str | None) -> str | None:
    """The encoding that a text's first bytes show. Only a byte order mark overrules the one that is given."""
    if encoding := next((name for mark, name in _MARKS if data.startswith(mark)), given):
        return encoding
    if (start := data[:400]).count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def is_file(source: object) -> bool:
    """Whether it is a path, bytes or an open file."""
    return isinstance(source, str | os.PathLike | _BYTES) or hasattr(source, "read")


def open_documents(source: Any) -> list[Document]:
    """A file, or the files in it if it is a zip or gzip archive. The path `-` is standard input."""
    if not is_file(source):
        raise Refused(f"a {type(source).__name__} is not a path, bytes, an open file or rows")
    name = _name_of(source)
    try:
        data = _bytes_of(source, name)
    except (OSError, ValueError) as error:
        cause = f"cannot be read: {getattr(error, 'strerror', None) or error}"
        raise Refused(Fault(cause, name, code="file_error")) from None
    limits.within(len(data), limits.FILE_BYTES, "a file", name)
    document = Document(name, data, SourceFile(Path(name).name, sha256(data).hexdigest()))
    try:
        return _unpacked(document)
    except ARCHIVE_ERRORS as error:
        raise document.refuse(f"is a damaged or encrypted archive ({error})") from None


def _name_of(source: Any) -> str:
    if isinstance(source, str) and "\n" in source:
        raise Refused("a string is taken as a path; give text as bytes, or in an io.StringIO", code="file_error")
    if isinstance(source, str | os.PathLike):
        return "standard input" if os.fspath(source) == "-" else printable(os.fspath(source))
    name = getattr(source, "name", None)
    return printable(name) if name and isinstance(name, str) else "the data"


def _bytes_of(source: Any, name: str) -> bytes:
    if isinstance(source, _BYTES):
        return bytes(source)
    if isinstance(source, str | os.PathLike) and os.fspath(source) != "-":
        limits.within(Path(source).stat().st_size, limits.FILE_BYTES, "a file", name)
        with Path(source).open("rb") as file:
            return file.read() if Path(source).is_file() else _to_the_end(file)
    return _to_the_end(sys.stdin.buffer if isinstance(source, str | os.PathLike) else source)


def _to_the_end(file: IO[Any]) -> bytes:
    """All that an open file has left, or a little over the limit. A socket may give less than was asked for."""
    data = bytearray()
    while len(data) <= limits.FILE_BYTES and (part := file.read(limits.MIB)):
        # The mark says that text is decoded already, whatever it declares.
        data += (b"" if data else codecs.BOM_UTF8) + part.encode() if isinstance(part, str) else part
    return bytes(data)


def printable(name: str) -> str:
    """A file's name without the stray bytes that some systems allow in one."""
    return name.encode(errors="replace").decode()


def _unpacked(document: Document) -> list[Document]:
    name, data, file = document.name, document.data, document.file
    if data.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(data)) as stream:
            while stream.read(limits.MIB):  # measured before any of it is kept
                limits.within(stream.tell(), limits.UNPACKED_BYTES, "unpacked", name)
        return [Document(name, gzip.decompress(data), file)]
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return [document]
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        limits.within(sum(member.file_size for member in members), limits.UNPACKED_BYTES, "unpacked", name)
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            return [document]
        if "mimetype" in names or "[Content_Types].xml" in names:
            raise document.refuse("is not a workbook that can be read; save it as XLSX or CSV")
        wanted = [member for member in members if not re.search(r"(^|/)(\.|__MACOSX/)", member.filename)]
        if not wanted:
            raise document.refuse("is an empty archive")
        return [Document(f"{name}/{printable(m.filename)}", _member(archive, m), file) for m in wanted]


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)  # bounded, in case the declared size lies
