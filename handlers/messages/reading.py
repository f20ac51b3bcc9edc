"""The messages in files, whichever standard they are in."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from attrs import evolve, frozen
from indexledger.handlers.files.sheets.documents import Document, is_file, open_documents
from indexledger.handlers.files.sheets.limits import within
from indexledger.handlers.messages import limits, mt564, seev
from indexledger.handlers.messages.message import Message
from indexledger.handlers.messages.pages import assembled, sets_of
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


def read_messages(files: Sequence[Any], encoding: str | None, progress: Progress) -> list[Received]:
    """Refuses with the fault of each file that has one."""
    received, faults = [], list[Fault]()
    for done, file in enumerate(files):
        progress("Reading", done, len(files))
        try:
            several = file if isinstance(file, Iterable) and not is_file(file) else [file]
            documents = (document for each in several for document in open_documents(each))
            received += [each for document in documents for each in _read(document, encoding)]
        except Refused as refusal:
            faults += refusal.faults
    if faults or not received:
        raise Refused(*faults or [Fault("give a file of messages")])
    return _whole(received)


def _whole(received: list[Received]) -> list[Received]:
    """The messages, with those that came in pages put together, each where its first page was."""
    paged = defaultdict(list)
    for each in received:
        if (message := each.message).page != 1 or not message.last_page:
            paged[message.standard, message.sender, message.reference, message.function].append(each)
    whole = {
        id(pages[0]): pages for group in paged.values() for pages in sets_of([e.message for e in group], group[0].label)
    }
    return [
        evolve(each, message=assembled(whole[id(each.message)], each.label)) if id(each.message) in whole else each
        for each in received
        if id(each.message) in whole or (each.message.page == 1 and each.message.last_page)
    ]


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
