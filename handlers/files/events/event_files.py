"""Events as the user gave them, from TOML, JSON, JSON Lines, a table or Python."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Any

from attrs import Factory, define
from indexledger.handlers.files.events.event_tables import event_header, events_in, field_types
from indexledger.handlers.files.events.given import Given, field_name, given
from indexledger.handlers.files.events.nesting import check_nesting
from indexledger.handlers.files.sheets import sheets
from indexledger.handlers.files.sheets.documents import Document, open_documents
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.files.sheets.sheets import Cell
from indexledger.handlers.files.tables.dates import Dates, looks_like_date
from indexledger.handlers.files.tables.report import Reading
from indexledger.handlers.files.tables.tables import SheetTable, read_table, table_in
from indexledger.ledger.values.errors import Fault, Refused


@define
class EventFiles:
    """The events of several sources, and every fault found in reading them."""

    options: ReadOptions
    events: list[Given] = Factory(list)
    faults: list[Fault] = Factory(list)
    readings: list[Reading] = Factory(list)

    def add(self, source: Any) -> None:
        """Takes a file, a data frame, rows under headings, one event as a mapping, or a list of any of these."""
        try:
            if isinstance(source, Mapping):
                self._add_event(source, f"event {len(self.events) + 1}", None)
            elif isinstance(source, list | tuple) and not _has_headings(source):
                for each in source:
                    self.add(each)
            elif sheet := sheets.in_memory(source):
                self._add_table(table_in(sheet, event_header(self.options)), None)
            else:
                for document in open_documents(source):
                    self._add_document(document)
        except Refused as refusal:
            self.faults += refusal.faults

    def _add_event(self, raw: object, place: str, document: Document | None) -> None:
        try:
            self.events.append(given(raw, place, document.file if document else None))
        except Refused as refusal:
            self.faults += refusal.faults

    def _add_table(self, table: SheetTable, document: Document | None) -> None:
        rows, reading = events_in(table, self.options)
        self.faults += table.faults
        self.readings.append(reading)
        for place, row in rows:
            self._add_event(row, place, document)

    def _add_document(self, document: Document) -> None:
        before = len(self.events) + len(self.faults)
        text = "" if document.is_workbook or document.is_parquet else document.text(self.options.encoding)[0]
        if document.suffix == ".toml" or re.search(r"(?mi)^[ \t]*\[\[\s*events?\s*\]\]", text[:100_000]):
            found = _toml(document, text)
        elif document.suffix in (".json", ".jsonl", ".ndjson") or re.match(r"\s*[\[{]", text):
            found = self._json(document, text)
        else:
            found = iter(())
            self._add_table(read_table(document, event_header(self.options), self.options), document)
        first = len(self.events)
        for place, raw in found:
            self._add_event(raw, place, document)
        self._read_dates(self.events[first:])
        if len(self.events) + len(self.faults) == before:
            raise document.refuse("holds no events")

    def _read_dates(self, events: list[Given]) -> None:
        """Reads dates that are text in another form than YYYY-MM-DD, by the rules for a table's dates."""
        spelled = [
            (event, name, text)
            for event in events
            for name, text in event.fields.items()
            if isinstance(text, str) and field_types().get(name) is date and looks_like_date(text)
        ]
        places: dict[Cell, str] = {text: event.place for event, _, text in reversed(spelled)}
        dates = Dates.of(places, self.options, places.__getitem__)
        for event, name, text in spelled:
            with suppress(ValueError):  # its field refuses it, by name
                event.fields[name] = dates.day(text)

    def _json(self, document: Document, text: str) -> Iterator[tuple[str, object]]:
        check_nesting(text, document.name)
        lines = [(number, line) for number, line in enumerate(re.split("\r\n?|\n", text), 1) if line.strip()]
        one_a_line = len(lines) > 1 and all(line.strip().startswith("{") for _, line in lines[:2])
        if not (one_a_line or (document.suffix in (".jsonl", ".ndjson") and re.match(r"\s*\{.*\}", text))):
            listed = _event_list(document, _loads(text, document.name, 0)) if lines else []
            yield from ((f"{document.name}, event {number}", raw) for number, raw in enumerate(listed, 1))
            return
        for number, line in lines:
            try:
                yield f"{document.name}, line {number}", _loads(line, document.name, number - 1)
            except Refused as refusal:
                self.faults += refusal.faults


def _toml(document: Document, text: str) -> Iterator[tuple[str, object]]:
    check_nesting(text, document.name)
    text = re.sub("\r\n?", "\n", text)
    try:
        content = tomllib.loads(text, parse_float=_decimal)
    except (ValueError, RecursionError) as error:
        raise document.refuse(f"is not valid TOML: {_brief(error)}") from None
    events = _event_list(document, content) if content else []
    lines = [
        number for number, line in enumerate(text.split("\n"), 1) if re.match(r"(?i)\s*\[\[\s*events?\s*\]\]", line)
    ]
    for number, raw in enumerate(events, 1):
        line = f"line {lines[number - 1]}, " if len(lines) == len(events) else ""
        yield f"{document.name}, {line}event {number}", raw


def _loads(text: str, name: str, lines_before: int) -> object:
    try:
        return json.loads(text, parse_float=_decimal, parse_constant=str, object_pairs_hook=_once_each)
    except json.JSONDecodeError as error:
        place = f"{name}, line {lines_before + error.lineno}"
        raise Refused(Fault(f"is not valid JSON: {error.msg} at column {error.colno}", place)) from None
    except (ValueError, RecursionError) as error:
        raise Refused(
            Fault(_brief(error), f"{name}, line {lines_before + 1}" if "\n" not in text.strip() else name)
        ) from None


def _brief(error: Exception) -> str:
    return "a number has too many digits" if "int_max_str_digits" in str(error) else str(error)[:200]


def _decimal(text: str) -> Decimal | str:
    try:
        return Decimal(text)
    except InvalidOperation:
        return text  # its field refuses it, by name


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        ((twice, _),) = Counter(name for name, _ in pairs).most_common(1)
        raise ValueError(f"the field {twice} is given twice in one object")
    return found


def _event_list(document: Document, content: object) -> list[object]:
    if isinstance(content, dict) and "type" not in map(str.casefold, content):
        if len(content) != 1 or next(iter(content)).casefold() not in ("event", "events"):
            strays = ", ".join(name for name in content if name != "event") or "nothing"
            raise document.refuse(
                f"has the key {strays}; it should hold only [[event]] tables, or a JSON list of events"
            )
        (content,) = content.values()
    return content if isinstance(content, list) else [content]


def _has_headings(rows: Sequence[Any]) -> bool:
    first = rows[0] if rows and isinstance(rows[0], list | tuple) else ()
    return any(isinstance(cell, str) and field_name(cell) == "type" for cell in first)
