"""Who writes, and why."""

import getpass
import os

from attrs import frozen
from indexledger.handlers.writing.passphrases import Unlocked
from indexledger.ledger.events import fields
from indexledger.ledger.values.errors import Refused


@frozen
class Request:
    """Who writes, and why. An event's own `reason` and `source` take precedence.

    `key` is the file to sign with. `head` is the hash of the entry on which the author decided to write.
    """

    actor: str
    reason: str | None
    source: str | None
    dry_run: bool
    key: str | None = None
    unlocked: Unlocked | None = None
    is_live: bool = False
    head: str | None = None
    marks_pass: bool = True

    @classmethod
    def of(
        cls,
        actor: str | None,
        reason: str | None = None,
        source: str | None = None,
        dry_run: bool = False,
        key: str | os.PathLike[str] | None = None,
    ) -> "Request":
        given = {"actor": _default_actor() if actor is None else actor, "reason": reason, "source": source}
        for name, value in given.items():
            try:
                given[name] = None if value is None else fields.text(value)
            except ValueError as error:
                raise Refused(f"--{name}: {error}") from None
        return cls(given["actor"] or "", given["reason"], given["source"], dry_run, key_file(key))


def key_file(given: str | os.PathLike[str] | None) -> str | None:
    return os.fspath(given) if given else os.environ.get("INDEXLEDGER_KEY")


def _default_actor() -> str:
    try:
        return os.environ.get("INDEXLEDGER_ACTOR") or getpass.getuser()
    except (KeyError, OSError):
        raise Refused("there is no login name to record; give --actor or set INDEXLEDGER_ACTOR") from None
