"""Every key that an actor has had."""

from indexledger.handlers.reading.view import View
from indexledger.handlers.results.audit import SignerKey
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.authority import Signer
from indexledger.ledger.values.keys import fingerprint
from indexledger.projections.signatures import authority_at


def signers(view: View) -> Table[SignerKey]:
    authority, first = authority_at(view.register, view.seq), dict[Signer, str]()
    for id_, signer in authority.every_signer():
        first.setdefault(signer, id_)
    rows = (
        SignerKey(
            each.actor,
            fingerprint(each.key),
            "standing" if authority.keys.get(each.actor) == each.key else "retired",
            id_,
            each.key,
        )
        for each, id_ in first.items()
    )
    return Table(SignerKey, rows, view.warnings)
