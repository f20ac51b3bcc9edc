"""The command group, with every command on it."""

from indexledger.handlers.cli import (
    approvals,
    audit,
    corrections,
    evening,
    extras,
    imports,
    live,
    messages,
    reads,
    reviews,
    upkeep,
    writes,
)
from indexledger.handlers.cli.app import app

__all__ = [
    "app",
    "approvals",
    "audit",
    "corrections",
    "evening",
    "extras",
    "imports",
    "live",
    "messages",
    "reads",
    "reviews",
    "upkeep",
    "writes",
]
