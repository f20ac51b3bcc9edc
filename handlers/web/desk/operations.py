"""The writes that are served, each with its options. The routes and the forms are both made from these."""

import io
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, get_args

from attrs import evolve, fields_dict, frozen
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.api.publishing import Decision
from indexledger.handlers.files.sheets import limits
from indexledger.handlers.files.sheets.options import ReadOptions, column_choice
from indexledger.handlers.messages.limits import FILE_BYTES as MESSAGE_BYTES
from indexledger.handlers.results.corrections import Rerun
from indexledger.handlers.results.writes import Receipt
from indexledger.ledger.events import fields
from indexledger.ledger.events.fields import Kind, one_of
from indexledger.ledger.market_data.exchange_rates import FIXINGS
from indexledger.ledger.values.errors import Fault, Refused, nearest

Outcome = Receipt | Rerun
TEXT, DAY, FLAG = Kind(fields.text, "text"), Kind(fields.day, "a date"), Kind(fields.flag, "true or false")
_INDEX, _SECURITY = Kind(fields.code, "a code", "index"), Kind(fields.code, "a code", "security")


class Upload(NamedTuple):
    """A file's bytes. Its `name` goes into messages and the journal, and is never opened."""

    name: str
    data: bytes

    def opened(self) -> io.BytesIO:
        file = io.BytesIO(self.data)
        file.name = self.name.replace("\\", "/").rpartition("/")[2]
        return file


@frozen
class WriteOption:
    """An option under its name on the command line. `keyword` is its name in Python, where that is another."""

    name: str
    meaning: str
    kind: Kind = TEXT
    keyword: str = ""
    is_required: bool = False
    is_repeated: bool = False


@frozen
class Operation:
    """`call` takes the ledger, the files and the options. `most_bytes` bounds a file, and is 0 if it takes none."""

    summary: str
    call: Callable[..., Outcome]
    options: Sequence[WriteOption]
    most_bytes: int = 0

    def run(self, ledger: Ledger, given: dict[str, Any], files: Iterable[Upload] = ()) -> Outcome:
        """Takes the values that `read` gave."""
        keywords = {each.keyword or each.name: given[each.name] for each in self.options if each.name in given}
        positional = [*(file.opened() for file in files), *keywords.pop("*", ())]
        if _COLUMN in self.options:
            how = {name: keywords.pop(name) for name in fields_dict(ReadOptions) if name in keywords}
            keywords["options"] = ReadOptions(columns=dict(how.pop("columns", ())), **how)
        return self.call(ledger, *positional, **{"reason": None, "dry_run": given.get("dry_run", False)} | keywords)


def read(options: Sequence[WriteOption], pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Reads named values. Whatever is unknown, blank or given twice is refused, since it may have been `dry_run`."""
    known, values, faults = {each.name: each for each in options}, dict[str, Any](), []
    for name, text in pairs:
        try:
            if not (option := known.get(name)):
                raise ValueError(f"is not a parameter{nearest(name, known) or '; it takes ' + ', '.join(known)}")
            if option.is_repeated:
                values.setdefault(name, []).append(option.kind.read(text))
            elif name in values:
                raise ValueError("is given twice")
            else:
                values[name] = option.kind.read(text)
        except ValueError as error:
            faults.append(Fault(str(error), field=name))
    given = {*values, *(fault.field for fault in faults)}
    faults += [Fault("is missing", field=each.name) for each in options if each.is_required and each.name not in given]
    if faults:
        raise Refused(*faults)
    return values


def _decimal(raw: str) -> str:
    return {"point": ".", "comma": ","}[one_of("point", "comma").read({".": "point", ",": "comma"}.get(raw, raw))]


SOURCE, REASON = WriteOption("source", "The notice or file that this rests on"), WriteOption("reason", "Why")
_WHY = SOURCE, REASON
_COLUMN = WriteOption(
    "column", "FIELD=HEADING: the column that holds a field", Kind(column_choice, "text"), "columns", is_repeated=True
)
_ENCODING = WriteOption("encoding", "If not UTF-8, UTF-16 or Windows-1252")
DECIMAL = WriteOption("decimal", "The decimal mark", Kind(_decimal, "point or comma", choices=("point", "comma")))
READING = (
    WriteOption("date_order", "How to read 01/02/2024", one_of("dmy", "mdy", "ymd")),
    DECIMAL,
    WriteOption("sheet", "The sheet of a workbook"),
    _COLUMN,
    _ENCODING,
    WriteOption("timezone", "The exchange's zone, for times that are given in another"),
)
_SKIP = WriteOption("skip_unknown", "Leave out names that the ledger does not know", FLAG)
_VALUES = WriteOption("replace", "Correct values that the ledger holds. Needs a reason", FLAG), _SKIP, *_WHY, *READING
_VENDOR = WriteOption("vendor", "Whose values these are. Default: your own, which outrank all")
_INDICES = WriteOption("index", "Only these and what is built on them. Default: all", _INDEX, "*", is_repeated=True)
_IDS = WriteOption("id", "A proposal's id", keyword="*", is_required=True, is_repeated=True)


def _whose(name: str, kind: Kind = TEXT) -> WriteOption:
    return WriteOption(name, "Whose values the file holds, or whose to take from it", kind, "only")


def _import(kind: Any, summary: str, *options: WriteOption) -> Operation:
    def call(ledger: Ledger, *files: io.BytesIO, **how: Any) -> Receipt:
        return ledger.import_data(kind, *files, **how)

    return Operation(summary, call, (*options, *_VALUES), limits.FILE_BYTES)


def _holdings(ledger: Ledger, *files: io.BytesIO, **how: Any) -> Receipt:
    if len(files) != 1:
        raise Refused(Fault("a composition is one file", field="files"))
    return ledger.import_holdings(files[0], **how)


OPERATIONS = {
    "append": Operation("Record events, all or none", Ledger.append, (*_WHY, *READING), limits.FILE_BYTES),
    "import/prices": _import(
        "prices",
        "Closes as traded: date, security, close, or a vendor's download",
        _VENDOR,
        _whose("security", _SECURITY),
    ),
    "import/fx": _import(
        "fx",
        "Exchange rates in units per base: date, currency, rate, or the ECB's download",
        _VENDOR,
        WriteOption("fixing", "Which exchange rate. Default: closing", one_of(*FIXINGS)),
        WriteOption("invert", "The file holds units of the base per unit", evolve(FLAG, choices=("true", "false"))),
        WriteOption("base", "The currency that the rates are against. Default: as the file says, else EUR"),
        _whose("currency"),
    ),
    "import/rates": _import("rates", "Interest rates in percent: date, name, rate", _whose("rate")),
    "import/levels": _import(
        "levels", "Levels of an external index, or inherited ones: date, index, level", _VENDOR, _whose("index", _INDEX)
    ),
    "import/ticks": _import(
        "ticks", "Trades in the exchange's time: time, security, price", _whose("security", _SECURITY)
    ),
    "import/messages": Operation(
        "Corporate action messages: MT564, seev.031 and seev.039",
        Ledger.import_messages,
        (_SKIP, *_WHY, _ENCODING),
        MESSAGE_BYTES,
    ),
    "import/holdings": Operation(
        "A fund's or a provider's composition file, as a review",
        _holdings,
        (
            WriteOption("index", "The index whose composition it becomes", _INDEX, is_required=True),
            WriteOption("after_close", "The close after which it takes effect", DAY, is_required=True),
            WriteOption("shares_as_of", "The close that the file is stated at. Default: the same", DAY),
            _SKIP,
            *_WHY,
            *READING,
        ),
        limits.FILE_BYTES,
    ),
    "close": Operation(
        "Publish every series up to a day",
        Ledger.close,
        (
            WriteOption("through", "The last day to publish. Default: the last with closes", DAY),
            _INDICES,
            WriteOption("strict", "Refuse if any finding is open", FLAG),
            WriteOption("allow_stale", "Publish despite missing closes or old fixings. Needs a day and a reason", FLAG),
            *_WHY,
        ),
    ),
    "rerun": Operation(
        "Compare published levels with recalculated ones, and settle the differences",
        Ledger.rerun,
        (
            _INDICES,
            WriteOption("decision", "Default: what the policy proposes", one_of(*get_args(Decision))),
            WriteOption("commit", "Settle the differences. Without it, they are only shown", FLAG),
            WriteOption("wording", "What clients are told of the cause. They are never told the reason"),
            *_WHY,
        ),
    ),
    "acknowledge": Operation(
        "Record that findings have been looked into, so that they no longer count",
        Ledger.acknowledge,
        (
            WriteOption("finding", "A finding's id", keyword="*", is_required=True, is_repeated=True),
            WriteOption("on", "The day of the close. Default: the last with closes", DAY),
            *_WHY,
        ),
    ),
    "approve": Operation("Give effect to another signer's proposals", Ledger.approve, (_IDS, *_WHY)),
    "reject": Operation("End proposals without effect", Ledger.reject, (_IDS, *_WHY)),
}
