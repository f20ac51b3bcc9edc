"""An event's terms as its amendments and cancellations leave them."""

from collections.abc import Sequence

from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import Amend, Cancel, Correction
from indexledger.ledger.events.payloads import from_payload, to_payload, topic_of

Chain = Sequence[tuple[str, Event]]
"""An event and then its corrections, each with its id, in the order of recording."""


def voided(chain: Chain) -> set[str]:
    """The ids that a standing cancellation voids, and those of amendments to them."""
    void: set[str] = set()
    for id_, event in reversed(chain):
        if isinstance(event, Cancel) and id_ not in void:
            void.add(event.target)
    for id_, event in chain:
        if isinstance(event, Amend) and event.target in void:
            void.add(id_)
    return void


def amended(event: Event, amendment: Amend) -> Event:
    payload = to_payload(event) | amendment.changes
    return from_payload(topic_of(event), {k: v for k, v in payload.items() if k not in amendment.unset})


def resolve(chain: Chain) -> Event | None:
    """The event as it stands, or None if it is cancelled."""
    (root, event), void = chain[0], voided(chain)
    assert not isinstance(event, Correction)
    if root in void:
        return None
    for id_, correction in chain[1:]:
        if isinstance(correction, Amend) and id_ not in void:
            event = amended(event, correction)
    return event
