"""ISO 15022's codes for corporate actions, and the two halves of a rights issue that comes as two notices."""

from indexledger.ledger.events.messages import Terms
from indexledger.ledger.values.numbers import from_text, to_text

EVENT_TYPES = {
    code: type_
    for type_, codes in {
        "dividend": "DVCA DVOP CAPD SHPR",
        "bonus_issue": "DVSE BONU",
        "spin_off": "SOFF",
        "split": "SPLF SPLR",
        "rights_issue": "RHTS RHDI EXRI",
        "merger": "MRGR TEND",
        "self_tender": "BIDS",
        "security_change": "CHAN",
    }.items()
    for code in codes.split()
}
"""Maps each code that is read to the type of event that it usually is."""

DISTRIBUTION, EXERCISE = "rights_distribution", "rights_exercise"


class Contradiction(Exception):
    """The terms cannot all be true, or are not those of the type of event."""


def joined(distribution: Terms, exercise: Terms) -> Terms:
    """a rights for b shares, and c shares for d rights, are a×c new for b×d held."""
    ratio = {name: to_text(from_text(distribution[name]) * from_text(exercise[name])) for name in ("new", "held")}
    kept = {name: exercise[name] for name in ("price", "currency", "into") if name in exercise}
    return (
        {"type": "rights_issue", "security": distribution["security"], "ex_date": distribution["ex_date"]}
        | ratio
        | kept
    )
