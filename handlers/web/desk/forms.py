"""Forms: their fields, what was typed in them, and which field a fault belongs to."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from attrs import Factory, evolve, frozen
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.web.commands import as_label
from indexledger.handlers.web.desk.operations import DAY, FLAG, READING, Operation, Outcome, Upload, WriteOption, read
from indexledger.ledger.values.errors import Fault, Refused

Typed = Mapping[str, Sequence[str]]
"""Maps each field that is not blank to what it holds."""

Widget = Literal["text", "date", "checkbox", "select", "lines", "hidden"]
FILES, PASTED, _PASTED_FILE = "files", "pasted", "pasted text"
_BLAMED = re.compile(r"(?:^(?!\S+ needs )|\b(?:needs|give|with) )--([a-z-]+)")


@frozen
class FormField:
    """`choices` maps each value to its label, and `suggests` is security or index. `is_rare` folds it away."""

    name: str
    label: str
    hint: str = ""
    widget: Widget = "text"
    is_required: bool = False
    choices: Mapping[str, str] = Factory(dict)
    suggests: str = ""
    is_rare: bool = False


class About(NamedTuple):
    """A line on what a write acts on. A text that is not `ours` is shown as its author typed it."""

    label: str
    text: str
    ours: bool = False


@frozen(kw_only=True)
class Form:
    """A write's form. `perform` takes the ledger, what was typed, the files, and whether it is a dry run.

    It is posted to `address`. `about` is what the write acts on.
    """

    address: str
    title: str
    purpose: str
    verb: str
    fields: Sequence[FormField]
    perform: Callable[[Ledger, Typed, Sequence[Upload], bool], Outcome]
    initial: Typed = Factory(dict)
    about: Sequence[About] = ()
    takes_files: bool = False

    def field_at_fault(self, fault: Fault, typed: Typed) -> str | None:
        names = {field.name for field in self.fields if field.widget != "hidden"}
        if self.takes_files and (fault.field == FILES or (fault.place and fault.code != "needs_reason")):
            own = None  # a file's column can be called what an option is
        else:
            own = "reason" if fault.code == "needs_reason" else re.split(r"[.\[]", fault.field)[0]
        file = PASTED if fault.place.startswith(_PASTED_FILE) else FILES
        blamed = [own, *(option.replace("-", "_") for option in _BLAMED.findall(fault.cause))]
        if fault.code == "unknown_name" and not fault.place:
            said = set(fault.cause.replace(";", " ").split())
            blamed += (
                each.name
                for each in self.fields
                if each.suggests and said & {*" ".join(typed.get(each.name, ())).split()}
            )
        return next((name for name in blamed if name in names), file if self.takes_files and not own else None)


def field_of(option: WriteOption) -> FormField:
    widget: Widget = "lines" if option.is_repeated else "date" if option.kind is DAY else "text"
    widget = "select" if option.kind.choices else "checkbox" if option.kind is FLAG else widget
    choices = {"": "", **{each: each for each in option.kind.choices}} if option.kind.choices else {}
    hint = option.meaning + (". One a line" if option.is_repeated else "")
    is_rare = option in READING
    return FormField(
        option.name, as_label(option.name), hint, widget, option.is_required, choices, option.kind.refers_to, is_rare
    )


def form_of(operation: Operation, *, hidden: Collection[str] = (), fixed: Typed | None = None, **rest: Any) -> Form:
    """An operation's form. `hidden` options are carried along as they came, and `fixed` ones are no fields."""

    def perform(ledger: Ledger, typed: Typed, files: Sequence[Upload], dry_run: bool) -> Outcome:
        given = read(operation.options, _pairs(operation, {**typed, **(fixed or {})}))
        if pasted := typed.get(PASTED):
            files = [*files, Upload(_PASTED_FILE, pasted[0].encode())]
        if operation.most_bytes and not files:
            raise Refused(Fault("choose a file, or paste its text", field=FILES))
        return operation.run(ledger, given | {"dry_run": dry_run}, files)

    own = (field_of(option) for option in operation.options if option.name not in (fixed or ()))
    fields = [evolve(field, widget="hidden") if field.name in hidden else field for field in own]
    if operation.most_bytes:
        fields.insert(
            0, FormField(PASTED, "Or paste its text", "Cells from a spreadsheet need their headings", "lines")
        )
    rest.setdefault("purpose", f"{operation.summary}.")
    return Form(fields=fields, perform=perform, takes_files=bool(operation.most_bytes), **rest)


def _pairs(operation: Operation, typed: Typed) -> Iterator[tuple[str, str]]:
    for option in operation.options:
        for text in typed.get(option.name, ()):
            lines = text.splitlines() if option.is_repeated else [text]
            yield from ((option.name, line.strip()) for line in lines if line.strip())
