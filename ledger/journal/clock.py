"""The instants that entries are stamped with."""

from datetime import UTC, datetime, timedelta

_SKEW = timedelta(minutes=5)
"""How far the clocks of two machines may differ before that is worth a warning."""


def next_instant(last: datetime | None) -> datetime:
    """Now, or else just after the last entry, so that a clock set back cannot change what was known earlier."""
    now = datetime.now(UTC)
    return last + timedelta(microseconds=1) if last and now < last else now


def is_ahead(stamp: datetime) -> bool:
    return stamp > datetime.now(UTC) + _SKEW
