"""The command group, with every command on it."""

from handlers.cli import audit, extras, reads, reviews, writes
from handlers.cli.app import app

__all__ = ["app", "audit", "extras", "reads", "reviews", "writes"]
