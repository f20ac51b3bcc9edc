"""The command group, with every command on it."""

from indexledger.handlers.cli import audit, evening, extras, imports, reads, reviews, writes
from indexledger.handlers.cli.app import app

__all__ = ["app", "audit", "evening", "extras", "imports", "reads", "reviews", "writes"]
