"""An event-sourced corporate-actions ledger for equity indices.

    ledger = Ledger.init("ledger.db")
    ledger.append("events.toml")
    ledger.import_prices("prices.csv")
    ledger.levels("AEX", known_at="2024-03-27T18:00Z")

Only the names here, in `indexledger.events` and in `indexledger.testing` are public,
and later releases keep them working.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from indexledger.handlers.api.public import *  # noqa: F403
else:
    # On first use, as pytest imports this package for its plugin in every test run.

    def __getattr__(name: str) -> object:
        if name[0].isupper() or name == "__all__":
            from indexledger.handlers.api import public

            if name in ("__all__", *public.__all__):
                return globals().setdefault(name, getattr(public, name))
        raise AttributeError(f"module 'indexledger' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__getattr__("__all__")})
