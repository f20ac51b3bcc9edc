"""Empty event files to fill in."""

import inspect
from datetime import date
from fractions import Fraction
from typing import Any

from indexledger.handlers.files.events.given import field_name
from indexledger.handlers.results.output.csv_text import csv_bytes
from indexledger.handlers.results.output.formats import xlsx_bytes
from indexledger.ledger.events import APPENDABLE
from indexledger.ledger.events.base import Event, Term, terms_of
from indexledger.ledger.events.indices import Constituent
from indexledger.ledger.events.payloads import value_to_json
from indexledger.ledger.events.vocabulary import type_advice
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Refused

_ENVELOPE = {"id": "your reference; one is made if absent", "reason": "why", "source": "the notice that it comes from"}


def purpose(cls: type[Event]) -> str:
    return inspect.cleandoc(cls.__doc__ or "").split("\n\n")[0].replace("\n", " ")


def hint(term: Term) -> str:
    if term.required or term.default in (None, ()):
        return term.kind.hint + ("" if term.required else "; optional")
    return f"{term.kind.hint}; default {str(value_to_json(term.default)).lower()}"


def template(type_: str, form: str) -> bytes:
    cls = APPENDABLE.get(type_)
    if cls is None:
        raise Refused(f"{type_} is not a type of event{type_advice(field_name(type_))}")
    terms = sorted(terms_of(cls).values(), key=lambda term: not term.required)
    if form == "toml":
        return _toml(cls, terms).encode()
    composed = any(term.type is Composition for term in terms)
    terms = [term for term in terms if term.type is not Composition] + list(
        terms_of(Constituent).values() if composed else ()
    )
    headings = ["type", *(term.name for term in terms), *_ENVELOPE]
    columns = [[type_], *([""] for _ in headings[1:])]
    if form == "csv":
        return csv_bytes(headings, columns)

    def dress(book: Any, sheet: Any) -> None:
        # Text columns, so that a spreadsheet leaves a code such as 0123 or MAR1 alone.
        forms = {str: book.add_format({"num_format": "@"}), date: book.add_format({"num_format": "yyyy-mm-dd"})}
        described = [*((term.type, hint(term)) for term in terms), *((str, text) for text in _ENVELOPE.values())]
        for at, (kind, text) in enumerate(described, 1):
            sheet.set_column(at, at, max(len(headings[at]) + 3, 12), forms.get(kind))
            sheet.data_validation(1, at, 5_000, at, {"validate": "any", "input_message": text[:255]})

    return xlsx_bytes(headings, columns, dress)


def _toml(cls: type[Event], terms: list[Term]) -> str:
    lines = [f"# {purpose(cls)}", "[[event]]", f'type = "{cls.TYPE}"']
    for term in terms:
        blank = {Composition: '[{ security = "", shares = "" }]', bool: "false", date: '"YYYY-MM-DD"', Fraction: '""'}
        lines.append(
            f"{'' if term.required else '# '}{term.name} = {blank.get(term.type, chr(34) * 2)}  # {hint(term)}"
        )
    for name, text in _ENVELOPE.items():
        needed = name == "reason" and cls.REASONED
        lines.append(f'{"" if needed else "# "}{name} = ""  # {text}')
    return "\n".join(lines) + "\n"
