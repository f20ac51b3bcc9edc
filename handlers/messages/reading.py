"""The messages in files, whichever standard they are in."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress

from attrs import evolve, frozen
from indexledger.handlers.files.sheets.documents import Document, open_documents
from indexledger.handlers.files.sheets.limits import within
from indexledger.handlers.messages import limits, mt564, seev
from indexledger.handlers.messages.message import Message
from indexledger.ledger.events.fields import quoted
from indexledger.ledger.values.errors import Fault, Refused
from indexledger.projections.replay.progress import Progress

_NO_REFERENCE = ("", "NONREF", "NONE", "UKWN")
_LONGEST_REFERENCE = 70


@frozen
class Received:
    message: Message
    place: str
    document: Document

    @property
    def label(self) -> str:
        return f"{self.place} ({self.message.code} {self.message.reference})"


def read_messages(paths: Sequence[str | os.PathLike[str]], encoding: str | None, progress: Progress) -> list[Received]:
    """Refuses with the fault of each file that has one."""
    received, faults = [], list[Fault]()
    for done, path in enumerate(paths):
        progress("Reading", done, len(paths))
        try:
            received += [each for document in open_documents(path) for each in _read(document, encoding)]
        except Refused as refusal:
            faults += refusal.faults
    if faults or not received:
        raise Refused(*faults or [Fault("give a file of messages")])
    return received


def _read(document: Document, encoding: str | None) -> list[Received]:
    within(len(document.data), limits.FILE_BYTES, "a file of messages", document.name)
    text, _ = document.text(encoding or _declared_encoding(document.data))
    text = text.replace("\ufeff", "")  # files that were joined keep their marks
    reader = seev.read if text.lstrip().startswith("<") else mt564.read
    if not (found := [Received(_identified(each, at), at, document) for at, each in reader(text, document.name)]):
        raise document.refuse("holds no MT564, seev.031 or seev.039 message")
    return found


def _declared_encoding(data: bytes) -> str | None:
    """The encoding that XML declares, unless the bytes are UTF-8: editors re-save without changing it."""
    try:
        data.decode()
    except UnicodeDecodeError:
        if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]{1,40})["']""", data):
            with suppress(LookupError, ValueError):
                data.decode(name := declared[1].decode())
                return name
    return None


def _identified(message: Message, place: str) -> Message:
    """The message, with a reference by which its notice can be followed."""
    if message.ignored:
        return message
    official = "" if message.official in _NO_REFERENCE else message.official
    reference = official if message.reference in _NO_REFERENCE else message.reference
    if not reference:
        raise Refused(Fault("has no reference of the event (CORP or COAF), so it cannot be followed", place))
    if len(reference) > _LONGEST_REFERENCE or not (message.sender + reference).isprintable():
        raise Refused(Fault(f"{quoted(reference)} is not a reference of up to {_LONGEST_REFERENCE} characters", place))
    if not message.code:
        raise Refused(Fault("does not say what type of event it is (CAEV or EvtTp)", place))
    return evolve(message, reference=reference, official=official)
