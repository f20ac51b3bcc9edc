"""The ledger's standing choices about what it publishes."""

from typing import Annotated

from attrs import frozen
from indexledger.ledger.events.base import Event, Reach
from indexledger.ledger.events.fields import Day, Flag, IndexCode, whole
from indexledger.ledger.values.rounding import MOST_DECIMALS


@frozen(kw_only=True)
class PublicationPolicy(Event):
    """The `decimals` that levels are published to from `date` on, for one index and what is built on it, or for all.

    With `chain_on_rounded`, each close is calculated from the rounded levels before it.
    """

    TYPE, ABOUT, DATED, KEY = "publication_policy", "index", "date", ("index", "date")
    REACH = Reach.ITS_SERIES_OR_ALL

    decimals: Annotated[int, whole(0, MOST_DECIMALS)]
    chain_on_rounded: Flag = False
    index: IndexCode | None = None
    date: Day | None = None
