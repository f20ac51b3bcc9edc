"""A step of an explanation."""

from typing import Annotated

from attrs import frozen
from indexledger.ledger.values.numbers import Places


@frozen
class Step:
    """One step from the previous close to this one. The `points` of all steps add up to the change in the level."""

    step: str
    security: str | None = None
    detail: str = ""
    value: Annotated[float | None, Places(6)] = None
    points: Annotated[float | None, Places(6)] = None
    entries: tuple[str, ...] = ()
    clause: str | None = None
    rulebook: str | None = None
