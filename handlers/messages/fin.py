"""SWIFT's FIN syntax: a file's messages, and the sequences and fields of each."""

import re
from collections.abc import Iterator

from attrs import Factory, define, frozen
from indexledger.handlers.messages import limits
from indexledger.ledger.events.fields import quoted
from indexledger.ledger.values.errors import Fault, Refused

_BASIC_HEADER = re.compile(r"(?=\{1:[FAL]\d\d)")
_GENERAL = re.compile(r"(?m)^(?=[ \t]*:16R:GENL)")
_END = re.compile(r"(?m)-\}|^[ \t]*[-$][ \t]*$")
_FIELD = re.compile(r":(\d\d[A-Z]?):(?::([A-Z0-9]{4})/([A-Z0-9]{0,8})/)?(.*)", re.ASCII)
_ANY_FIELD = re.compile(r":\d\d[A-Z]?:")
_OF_SEVERAL_LINES = ("35", "70", "77", "94", "95")


@define
class Field:
    """`:92F::GRSS//EUR1,35` has a tag, a qualifier and a value. A `scheme` makes the value someone's own code."""

    tag: str
    qualifier: str
    scheme: str
    lines: list[str]
    place: str

    @property
    def value(self) -> str:
        return self.lines[0].strip()

    def refuse(self, expected: str) -> Refused:
        return Refused(
            Fault(f"{quoted(self.value)} is not {expected}", self.place, f"{self.tag} {self.qualifier}".strip())
        )


@define
class Sequence:
    name: str
    fields: list[Field] = Factory(list)
    inner: list["Sequence"] = Factory(list)

    def find(self, tag: str, qualifier: str = "") -> list[Field]:
        """Its own fields, under any format letter if the tag has none."""
        return [each for each in self.fields if each.tag.startswith(tag) and each.qualifier == qualifier]

    def within(self, name: str) -> list["Sequence"]:
        """At any depth, as some senders leave a sequence open until the end."""
        return [found for each in self.inner for found in ([each] if each.name == name else each.within(name))]


@frozen
class Frame:
    """One message: its header blocks, and its text, which starts on `line` of the file."""

    file: str
    line: int
    header: str
    text: str

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}"


def frames(text: str, file: str) -> Iterator[Frame]:
    """Each message, with or without header blocks. The network's acknowledgements are left out."""
    line = 1
    for part in _BASIC_HEADER.split(re.sub(r"\r+\n|\r", "\n", text)):
        if not _BASIC_HEADER.match(part):
            yield from _bare(part, file, line)
        elif part[4:6] == "01" or _ANY_FIELD.search(part):
            header, opened, rest = part.partition("{4:")
            body, closed, trailer = rest.partition("-}")
            start = line + header.count("\n")
            if not (opened and closed):
                raise Refused(Fault("the message is cut short: no -} ends its text", f"{file}, line {start}"))
            yield Frame(file, start, header, body)
            yield from _bare(trailer, file, start + body.count("\n"))
        line += part.count("\n")


def _bare(text: str, file: str, line: int) -> Iterator[Frame]:
    for part in _GENERAL.split(text):
        body, *rest = _END.split(part, maxsplit=1) if _GENERAL.match(part) else ("", part)
        if rest and (stray := _ANY_FIELD.search(rest[0])) and ":16" in rest[0]:
            line += part.count("\n", 0, len(part) - len(rest[0]) + stray.start())
            raise Refused(Fault("this field is outside any message; one starts with :16R:GENL", f"{file}, line {line}"))
        if body:
            yield Frame(file, line, "", body)
        line += part.count("\n")


def sequences(frame: Frame) -> Sequence:
    open_, last, count = [Sequence("")], None, 0
    for number, line in enumerate(frame.text.split("\n"), frame.line):
        place = f"{frame.file}, line {number}"
        if not line.strip():
            continue
        if not (match := _FIELD.fullmatch(line.lstrip())):
            # Taking a damaged field for more of the one before would lose it.
            if last is None or not last.tag.startswith(_OF_SEVERAL_LINES):
                raise Refused(Fault(f"{quoted(line.strip())} is not a field such as :98A::XDTE//20260512", place))
            last.lines.append(line)
            continue
        if (count := count + 1) > limits.MT_FIELDS:
            raise Refused(
                Fault(f"the message is past the limit of {limits.MT_FIELDS:,} fields", place, code="too_large")
            )
        last = Field(match[1], match[2] or "", match[3] or "", [match[4]], place)
        if last.value.startswith(":"):
            raise last.refuse("a qualifier and a value, as in :XDTE//20260512")
        if last.tag == "16R":
            if len(open_) > limits.MT_DEPTH:
                raise Refused(
                    Fault(f"sequences are nested past the limit of {limits.MT_DEPTH}", place, code="too_large")
                )
            open_[-1].inner.append(opened := Sequence(last.value))
            open_.append(opened)
        elif last.tag == "16S":
            if len(open_) == 1 or open_[-1].name != last.value:
                raise last.refuse(f"the sequence that is open, {open_[-1].name or 'as none is'}")
            open_.pop()
        else:
            open_[-1].fields.append(last)
    if len(open_) > 1:
        raise Refused(Fault(f"the message is cut short: no :16S: ends {quoted(open_[-1].name)}", frame.place))
    return open_[0]
