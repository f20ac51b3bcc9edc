"""A workload's index, as py-beacon-kit calculates it."""

import logging
import time

import numpy as np
import pandas
from beacon.data.base import MarketData, ReferenceData
from beacon.data.corporate_actions import CorporateActions
from beacon.data.fetcher import DataFetcher
from beacon.index.calculation import IndexCalculator
from beacon.index.constructor import IndexDefinition
from beacon.index.methodology import MarketCapWeighted
from workloads import INDEX, WITHHELD, Workload

RETURN_TYPES = {INDEX: "PRICE", f"{INDEX}GR": "TOTAL_RETURN", f"{INDEX}NR": "NET_TOTAL_RETURN"}


def calculate(workload: Workload) -> tuple[float, dict[str, np.ndarray]]:
    """The seconds from data frames in memory to the price, gross and net levels, and those levels."""
    logging.disable(logging.WARNING)
    closes = workload.frame(slice(workload.days)).set_axis(["DATE", "IDENTIFIER", "CLOSE"], axis=1)
    shares = workload.shares[np.searchsorted(workload.review_rows, range(workload.days), "right")]
    closes = closes.assign(DATE=pandas.to_datetime(closes["DATE"]), SHARES_OUTSTANDING=shares.ravel())
    listings = pandas.DataFrame({"IDENTIFIER": workload.codes, "NAME": workload.codes}).assign(
        CURRENCY="EUR", EXCHANGE="XPAR", DATE_FROM="2000-01-01"
    )
    dividends = pandas.DataFrame(
        [(each["security"], each["ex_date"], "DIVIDEND", each["amount"]) for each in workload.market[1]],
        columns=["IDENTIFIER", "EX_DATE", "TYPE", "VALUE"],
    )
    first, last = str(workload.calendar[0]), str(workload.calendar[workload.days - 1])
    terms = first, 1000, "EUR", [], MarketCapWeighted(), "QUARTERLY", "XPAR"

    start, levels = time.perf_counter(), {}
    data = DataFetcher(
        MarketData.from_dataframe(closes),
        ReferenceData.from_dataframe(listings),
        CorporateActions.from_dataframe(dividends),
    )
    for name, kind in RETURN_TYPES.items():
        definition = IndexDefinition(
            name, name, *terms, universe_identifiers=workload.codes, return_type=kind, withholding_tax_rate=WITHHELD
        )
        levels[name] = IndexCalculator(definition, data).run(first, last).index_levels.to_numpy()
    return time.perf_counter() - start, levels
