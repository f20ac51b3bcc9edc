"""Who may write, and which writes need a second signer."""

from typing import Annotated, Any

from attrs import Factory, frozen
from indexledger.ledger.events.base import Event, Reach
from indexledger.ledger.events.fields import Kind, Text, code, list_of, text
from indexledger.ledger.values.keys import public_key


@frozen(kw_only=True)
class Signer(Event):
    """An `actor`'s key. A later one replaces it, and cancelling the latest revokes the actor."""

    TYPE, ABOUT = "signer", "actor"
    REACH = Reach.NOTHING
    actor: Text
    key: Annotated[str, Kind(lambda raw: public_key(text(raw)), "an OpenSSH public key, Ed25519 or RSA")]


@frozen(kw_only=True)
class ApprovalPolicy(Event):
    """The `types` of event, or `close` and `rerun`, that need a second signer. The latest stands."""

    TYPE, ABOUT = "approval_policy", "approvals"
    REACH = Reach.NOTHING
    types: Annotated[tuple[str, ...], list_of(code, "a list of event types, close and rerun")]

    @property
    def subject(self) -> str:
        return ""


@frozen(kw_only=True)
class ProposedWrite(Event):
    """A write that has no effect until it is approved. `command` is the `close` or `rerun` that made its `entries`.

    The first of those also holds any `warnings` that its author was given.
    """

    TYPE, ABOUT, INTERNAL = "proposal", "approvals", True
    REACH = Reach.NOTHING
    entries: tuple[dict[str, Any], ...]
    command: dict[str, Any] = Factory(dict)

    @property
    def subject(self) -> str:
        return ""


@frozen(kw_only=True)
class ProposalDecision(Event):
    ABOUT, INTERNAL = "proposal", True
    REACH = Reach.NOTHING
    proposal: str


@frozen(kw_only=True)
class Approval(ProposalDecision):
    """A second signer's consent. The proposal's entries follow it."""

    TYPE = "approval"


@frozen(kw_only=True)
class Rejection(ProposalDecision):
    """The end of a proposal, by any signer."""

    TYPE = "rejection"
