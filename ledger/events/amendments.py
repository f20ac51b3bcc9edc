"""An event's terms as its amendments and cancellations leave them."""

from collections.abc import Sequence

from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import Amend, AmendOrCancel, Cancel
from indexledger.ledger.events.payloads import from_payload, to_payload, topic_of

Chain = Sequence[tuple[str, Event]]
"""An event and then its corrections, each with its id, in the order of recording."""


def voided(chain: Chain) -> set[str]:
    """The ids that are cancelled: the targets of standing cancellations, and the amendments of those targets."""
    void: set[str] = set()
    for id_, event in reversed(chain):
        if isinstance(event, Cancel) and id_ not in void:
            void.add(event.target)
    for id_, event in chain:
        if isinstance(event, Amend) and event.target in void:
            void.add(id_)
    return void


def amended(event: Event, *amendments: Amend) -> Event:
    payload = to_payload(event)
    for amendment in amendments:
        payload |= amendment.changes
        for name in amendment.unset:
            payload.pop(name, None)
    return from_payload(topic_of(event), payload)


def resolve(chain: Chain) -> Event | None:
    """The event as it stands, or None if it is cancelled."""
    (root, event), void = chain[0], voided(chain)
    assert not isinstance(event, AmendOrCancel)
    if root in void:
        return None
    standing = [correction for id_, correction in chain[1:] if isinstance(correction, Amend) and id_ not in void]
    return amended(event, *standing) if standing else event


class Corrected:
    """An event with its amendments and cancellations, kept resolved so that adding one more is cheap."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.void, self.event = list(chain), voided(chain), resolve(chain)

    def add(self, id_: str, correction: AmendOrCancel) -> None:
        self.chain.append((id_, correction))
        if isinstance(correction, Amend) and self.event and correction.target not in self.void:
            self.event = amended(self.event, correction)
        else:
            self.void, self.event = voided(self.chain), resolve(self.chain)
