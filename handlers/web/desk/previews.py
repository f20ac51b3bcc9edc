"""Writes that have been shown and await their second click."""

import secrets
from collections import OrderedDict
from collections.abc import Sequence
from contextlib import suppress
from operator import attrgetter
from threading import Lock

from attrs import define, field
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.files.sheets.limits import FILE_BYTES
from indexledger.handlers.reading.view import UnknownName
from indexledger.handlers.results.corrections import Rerun
from indexledger.handlers.results.writes import Receipt
from indexledger.handlers.web.desk.forms import Form, Typed
from indexledger.handlers.web.desk.operations import Outcome, Upload
from indexledger.handlers.writing.precondition import Moved

_KEPT, _KEPT_BYTES, _TRIES = 100, 2 * FILE_BYTES, 4
_EFFECT = attrgetter("summary", "terms", "warnings", "impact", "levels")


@define
class FilledForm:
    """A form as it was filled in. `shown` is its dry run, and `recorded` is what the second click did.

    If the ledger had moved by then, it has a `successor`, whose `moved_from` is the entry that this one was shown at.
    """

    form: Form
    typed: Typed
    files: Sequence[Upload]
    moved_from: int | None = None
    id: str = field(factory=lambda: secrets.token_urlsafe(16))
    shown: Outcome | None = None
    recorded: Outcome | None = None
    successor: "FilledForm | None" = None


def receipt_of(outcome: Outcome) -> Receipt:
    receipt = outcome.receipt if isinstance(outcome, Rerun) else outcome
    assert receipt, "a form's rerun always commits"
    return receipt


class Desk:
    """One actor's latest forms. They are kept in memory, so a restart forgets those that are not recorded.

    `key` is what each of its forms carries.
    """

    def __init__(self, ledger: Ledger, actor: str, key: str) -> None:
        self._ledger, self.actor, self.key = ledger, actor, key
        self._filled: OrderedDict[str, FilledForm] = OrderedDict()
        self._keeping, self._recording = Lock(), Lock()

    def find(self, id_: str) -> FilledForm:
        if not (found := self._filled.get(id_)):
            raise UnknownName(
                "this desk no longer has that write, as it is old or the desk was restarted. "
                "Nothing was recorded just now; `indexledger log` shows whether it was before"
            )
        return found

    def preview(self, filled: FilledForm) -> None:
        """Makes the dry run. The form is kept even if that is refused, so that its files need no new upload."""
        with self._keeping:
            self._filled[filled.id] = filled
            while len(self._filled) > _KEPT or self._bytes() > _KEPT_BYTES:
                self._filled.popitem(last=False)
        filled.shown = filled.form.perform(self._ledger, filled.typed, filled.files, True)

    def _bytes(self) -> int:
        return sum({id(file): len(file.data) for each in self._filled.values() for file in each.files}.values())

    def confirm(self, filled: FilledForm) -> FilledForm:
        """Records what was shown, once. If the ledger has moved, it gives a successor, which is not recorded."""
        with self._recording:
            if filled.shown and not (filled.recorded or filled.successor):
                filled.recorded = self._record(filled, shown := receipt_of(filled.shown))
                if filled.recorded:
                    filled.files = [Upload(file.name, b"") for file in filled.files]
                else:
                    filled.successor = FilledForm(filled.form, filled.typed, filled.files, shown.head.seq)
                    self.preview(filled.successor)
            return filled.successor or filled

    def _record(self, filled: FilledForm, shown: Receipt) -> Outcome | None:
        """Live marks may have come since the preview, if it still holds. One that resets an index changes its close."""

        def perform(ledger: Ledger, dry_run: bool) -> Outcome:
            return filled.form.perform(ledger, filled.typed, filled.files, dry_run)

        latest = shown
        with suppress(Moved):
            for _ in range(_TRIES):
                with suppress(Moved):
                    return perform(self._ledger.if_head(latest.head.hash, marks_pass=False), False)
                latest = receipt_of(perform(self._ledger.if_head(shown.head.hash), True))
                if _EFFECT(latest) != _EFFECT(shown):
                    break
        return None
