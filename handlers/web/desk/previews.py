"""Writes that have been shown and await their second click."""

import secrets
from collections import OrderedDict
from collections.abc import Sequence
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

_KEPT, _KEPT_BYTES = 100, 2 * FILE_BYTES


@define
class Submission:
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
    successor: "Submission | None" = None


def receipt_of(outcome: Outcome) -> Receipt:
    receipt = outcome.receipt if isinstance(outcome, Rerun) else outcome
    assert receipt, "a form's rerun always commits"
    return receipt


class Desk:
    """One actor's latest submissions. They are kept in memory, so a restart forgets those that are not recorded.

    `key` is what each of its forms carries.
    """

    def __init__(self, ledger: Ledger, actor: str, key: str) -> None:
        self._ledger, self.actor, self.key = ledger, actor, key
        self._submissions: OrderedDict[str, Submission] = OrderedDict()
        self._keeping, self._recording = Lock(), Lock()

    def find(self, id_: str) -> Submission:
        if not (found := self._submissions.get(id_)):
            raise UnknownName(
                "this desk no longer has that write, as it is old or the desk was restarted. "
                "Nothing was recorded just now; `indexledger log` shows whether it was before"
            )
        return found

    def preview(self, submission: Submission) -> None:
        """Makes the dry run. The submission is kept even if that is refused, so that its files need no new upload."""
        with self._keeping:
            self._submissions[submission.id] = submission
            while len(self._submissions) > _KEPT or self._bytes() > _KEPT_BYTES:
                self._submissions.popitem(last=False)
        submission.shown = submission.form.perform(self._ledger, submission.typed, submission.files, True)

    def _bytes(self) -> int:
        return sum({id(file): len(file.data) for each in self._submissions.values() for file in each.files}.values())

    def confirm(self, submission: Submission) -> Submission:
        """Records what was shown, once. If the ledger has moved, it gives a successor, which is not recorded."""
        with self._recording:
            if submission.shown and not (submission.recorded or submission.successor):
                head, form = receipt_of(submission.shown).head, submission.form
                try:
                    ledger = self._ledger.if_head(head.hash)
                    submission.recorded = form.perform(ledger, submission.typed, submission.files, False)
                    submission.files = [Upload(file.name, b"") for file in submission.files]
                except Moved:
                    submission.successor = Submission(form, submission.typed, submission.files, head.seq)
                    self.preview(submission.successor)
            return submission.successor or submission
