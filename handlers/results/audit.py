"""What was published and imported, who may write, and what awaits a second signer."""

import datetime as dt
from typing import Annotated

from attrs import frozen
from indexledger.ledger.values.numbers import Places


@frozen
class PublishedLevel:
    """`status` is `standing`, `replaced`, or `withdrawn` for the entry that took a day's level back."""

    date: dt.date
    index: str
    level: Annotated[float | None, Places(2)]
    seq: int
    recorded_at: dt.datetime
    actor: str
    edition: int
    status: str
    approver: str | None = None


@frozen
class ImportedValue:
    """`status` is `standing`, `replaced`, `withdrawn`, `cancelled`, or `outranked` if it stands and does not count.

    `time` is a tick's. A value without a `vendor` is the operator's own.
    """

    date: dt.date
    name: str
    field: str
    value: Annotated[float, Places(4)]
    seq: int
    status: str
    time: str | None = None
    # The entry that replaced or withdrew it.
    until: int | None = None
    vendor: str | None = None


@frozen
class AwaitedApproval:
    """`effect` is what approving it would now do to each index, and `obstacle` says why it no longer can be approved.

    `figures` has each constituent or imported value, and `warnings` are those that its author was given.
    """

    id: str
    actor: str
    recorded_at: dt.datetime
    terms: str
    effect: tuple[str, ...]
    reason: str | None
    source: str | None
    obstacle: str | None = None
    warnings: tuple[str, ...] = ()
    figures: tuple[str, ...] = ()


@frozen
class SignerKey:
    """`status` is `standing` or `retired`. `id` is the entry that gave the actor this key."""

    actor: str
    fingerprint: str
    status: str
    id: str
    key: str
