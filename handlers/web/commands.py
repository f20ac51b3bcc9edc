"""The pages and labels that stand for the commands and options that a message names."""

from collections.abc import Mapping
from typing import NamedTuple

from indexledger.ledger.events import APPENDABLE
from indexledger.ledger.events.market import IMPORTED


class Destination(NamedTuple):
    label: str
    path: tuple[str, ...]
    query: Mapping[str, str] = {}


_READS = {
    "rerun": Destination("the Corrections page", ("corrections",)),
    "notices": Destination("the Corrections page", ("corrections",)),
    "check": Destination("the Findings page", ("check",)),
    "proposals": Destination("the Approvals page", ("proposals",)),
    "log": Destination("the journal", ("journal",)),
}
_WRITES = {
    "acknowledge": Destination("acknowledge", ("check",)),
    "approve": Destination("approve", ("proposals",)),
    "reject": Destination("reject", ("proposals",)),
    "close": Destination("the close", ("desk", "close")),
    "template": Destination("the Event page", ("desk", "record")),
}


def as_label(option: str) -> str:
    """The label of the field that an option is on a form."""
    return option.replace("-", " ").replace("_", " ").capitalize()


def page_for(command: str, *, writes: bool) -> Destination | None:
    """The page that does what a command does. Most that write have one only on a desk that `writes`."""
    match words := command.removeprefix("indexledger ").split():
        case ["publications", index, "--on", day]:
            return Destination("its list of publications", ("publications",), {"index": index, "on": day})
        case ["explain", index, "--on", day]:
            return Destination("that day's page", ("day", day), {"index": index})
        case ["record", type_, *terms] if writes and type_ in APPENDABLE:
            pairs = (term.partition("=") for term in terms)
            stated = {name: value for name, _, value in pairs if value not in (name.upper(), "HH:MM")}
            return Destination(f"the form for {type_}", ("desk", "record", type_), stated)
        case ["import", kind, *_] if writes and kind in (*IMPORTED, "messages") and len(words) == 2:
            return Destination(f"an upload of {kind}", ("desk", "import", kind))
        case [name, *_] if "--commit" not in words:
            return _READS.get(name) or (_WRITES.get(name) if writes else None)
    return None
