"""Which of two messages about one notice is the older."""

import re

from indexledger.ledger.events.messages import Advice

_SERIAL = re.compile(r"(.*?)(\d{1,35})", re.ASCII)


def by_evidence(one: Advice, other: Advice) -> bool | None:
    """Whether `one` is older, by a link between them or their times. None if neither tells."""
    if one.number != other.number:
        if one.number and one.number == other.previous:
            return True
        if other.number and other.number == one.previous:
            return False
    shared = min(len(one.prepared), len(other.prepared))  # one may be a day, and the other a second
    if one.prepared[:shared] != other.prepared[:shared]:
        return one.prepared < other.prepared
    return None


def by_custom(one: Advice, other: Advice) -> bool | None:
    """Whether `one` is older, going by the usual course: new first, a withdrawal last, the rest as sent or numbered."""
    stages = [2 if each.withdraws else each.function != "NEWM" for each in (one, other)]
    if stages[0] != stages[1]:
        return stages[0] < stages[1]
    if one.sent and other.sent and one.sent != other.sent:
        return one.sent < other.sent
    first, second = (_SERIAL.fullmatch(each.number) for each in (one, other))
    if first and second and first[1] == second[1] and int(first[2]) != int(second[2]):
        return int(first[2]) < int(second[2])
    return None


def is_older(one: Advice, other: Advice) -> bool:
    """Whether `one` is the older message. With nothing to go by, the one that arrives later is the newer."""
    known = by_evidence(one, other)
    return bool(by_custom(one, other)) if known is None else known
