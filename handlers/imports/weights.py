"""Checks a composition file's weights, or its market values, against its shares, factors and prices."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from statistics import median_low

from indexledger.handlers.files.market_data.compositions import CompositionFile, Line
from indexledger.ledger.index.market import Market
from indexledger.ledger.values.errors import some

# The file's own prices are rounded, and the ledger's closes may be of another day than the file.
_OWN_PRICES, _CLOSES = 0.01, 0.1


def against_weights(market: Market, file: CompositionFile, lines: Mapping[str, Line], day: date) -> Iterator[str]:
    """Warns of the lines that weigh more or less than they are worth, beside the others of their currency."""
    read = file.reading.columns
    if file.amount != "shares" or not (stated := next((name for name in ("weight", "value") if name in read), None)):
        return
    by_currency: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    for code, line in lines.items():
        close = None if "price" in read else market.closes.last(code, day)
        price = close.value if close else float(line.terms.get("price", 0))
        worth = price * math.prod(line.terms.get(name, 1) for name in ("shares", "free_float", "capping"))
        if worth > 0 and stated in line.terms:
            ratio, rounding = line.terms[stated] / worth, line.last_digits[stated] / worth
            rounding += ratio * line.last_digits["price"] / price if "price" in read else 0
            by_currency[market.facts.currency(code, day)][code] = ratio, rounding
    apart = []
    for ratios in by_currency.values():
        usual, its_rounding = median_low(ratios.values())
        allowed = its_rounding + abs(usual) * (_OWN_PRICES if "price" in read else _CLOSES)
        apart += [code for code, (ratio, rounding) in ratios.items() if abs(ratio - usual) > allowed + rounding]
    if apart:
        priced = read.get("price", "the ledger's closes")
        yield (
            f"{file.table.sheet.name}: the {read[stated]} of {some(apart)} does not follow from {read['shares']}, its "
            f"factors and {priced} as that of the others does, so a factor may be missing or counted twice"
            + "; --column weight=HEADING takes the weights instead"
            * (stated == "weight")
        )
