"""The kinds of market data that can be imported."""

from datetime import date

from attrs import evolve, frozen
from indexledger.handlers.files.market_data import layouts
from indexledger.handlers.files.market_data.pairs import with_fixings
from indexledger.ledger.events.fields import code
from indexledger.ledger.events.market import (
    Batch,
    ExternalLevels,
    Fixings,
    InterestRates,
    Packed,
    Prices,
    Quoted,
    Ticks,
)
from indexledger.ledger.market_data.exchange_rates import CLOSING, FIXINGS
from indexledger.ledger.market_data.quotes import OneVendor, Quotes
from indexledger.ledger.source import Source
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.numbers import Floats


@frozen
class Dataset:
    noun: str
    schema: layouts.Schema
    event: type[Packed]
    fixing: str | None = None
    invert: bool | None = None
    base: str | None = None
    vendor: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def batch(self) -> type[Batch]:
        assert issubclass(self.event, Batch)
        return self.event

    @property
    def selector(self) -> str:
        """The option that says whose values a file holds."""
        return "rate" if self.event is InterestRates else "index" if self.event is ExternalLevels else self.schema.label

    def batch_of(
        self, days: tuple[date, ...], names: tuple[str, ...], fields: tuple[str, ...], values: Floats
    ) -> Batch:
        batch = self.batch(days=days, names=names, fields=fields, values=values)
        return evolve(batch, vendor=self.vendor) if isinstance(batch, Quoted) else batch

    def held(self, source: Source, field: str) -> Quotes:
        """The values that the ledger has of the same vendor."""
        return OneVendor(source, self.batch, field, self.vendor)

    def of_vendor(self, vendor: str | None) -> "Dataset":
        if vendor is not None and not issubclass(self.event, Quoted):
            raise Refused("--vendor is for closes, exchange rates and levels only")
        try:
            return evolve(self, vendor=None if vendor is None else code(vendor))
        except ValueError as error:
            raise Refused(f"--vendor: {error}") from None

    def stored(self, field: str) -> str:
        """The name under which a column is recorded."""
        return self.fixing or field


_DATASETS = {
    "prices": Dataset("close", layouts.PRICES, Prices),
    "fx": Dataset("fixing", layouts.FX, Fixings, CLOSING),
    "rates": Dataset("rate", layouts.RATES, InterestRates),
    "levels": Dataset("level", layouts.LEVELS, ExternalLevels),
    "ticks": Dataset("tick", layouts.TICKS, Ticks),
}


def dataset(name: str, fixing: str = CLOSING, invert: bool | None = None, base: str | None = None) -> Dataset:
    if name not in _DATASETS:
        raise Refused(f"{name} is not one of {', '.join(_DATASETS)}")
    if fixing not in FIXINGS:
        raise Refused(f"--fixing: {fixing} is not one of {', '.join(FIXINGS)}")
    if name != "fx":
        if invert or base:
            raise Refused(f"--{'invert' if invert else 'base'} is for exchange rates only")
        unused = ("--fixing is not used, as it is for exchange rates only",)
        return _DATASETS[name] if fixing == CLOSING else evolve(_DATASETS[name], warnings=unused)
    try:
        return evolve(_DATASETS[name], fixing=fixing, invert=invert, base=None if base is None else with_fixings(base))
    except ValueError as error:
        raise Refused(f"--base: {error}") from None
