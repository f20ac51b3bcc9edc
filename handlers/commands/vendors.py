"""What vendors' price files say besides closes: dividends, splits, and signs of having been adjusted."""

import json
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from indexledger.handlers.commands.naming import Named
from indexledger.handlers.files.layouts import ADJUSTED
from indexledger.handlers.files.observations import Observations
from indexledger.ledger.events.actions import Dividend, SpecialDividend, Split
from indexledger.ledger.facts import Facts
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.numbers import Ints, show

_HEADING = """\
# Dividends and splits found in price files. None is recorded: check each against the issuer's notice, then append.
# Vendors do not tell special dividends from ordinary ones, may give a spin-off or a rights issue as a split,
# and may have divided earlier dividends by later splits.
"""


def _actions(files: Sequence[Observations], named: Named, field: str) -> Iterator[tuple[Observations, Ints, int, str]]:
    for file, (codes, which) in zip(files, named, strict=True):
        if field in file.values:
            values = file.values[field]
            for at in np.flatnonzero((which >= 0) & (values > 0) & ((values != 1) | (field != "split"))).tolist():
                yield file, which, at, codes[which[at]]


def adjusted_already(files: Sequence[Observations], named: Named) -> list[str]:
    warnings = []
    for file, which, at, security in _actions(files, named, "split"):
        closes, ratio = file.values["close"], file.values["split"][at]
        earlier = np.flatnonzero((which == which[at]) & (file.days < file.days[at]) & ~np.isnan(closes))
        if len(earlier):
            change = closes[at] / closes[earlier[file.days[earlier].argmax()]]
            if abs(np.log(change)) < abs(np.log(change * ratio)):
                warnings.append(
                    f"{security}: {file.place(at)} has a split of {show(ratio)} that its closes do not show, "
                    "so they look adjusted already; the ledger needs closes as traded"
                )
    for file, (codes, _) in zip(files, named, strict=True):
        others = file.layout.strands[0].others
        from_yfinance = file.layout.name == "yfinance" or "stocksplits" in others
        if codes and from_yfinance and others.keys().isdisjoint(ADJUSTED):
            warnings.append(
                f"{', '.join(codes[:8])}: {file.table.sheet.name} has no Adj Close beside Close, so its closes look "
                "adjusted already for dividends; download it with auto_adjust=False"
            )
    return warnings


def proposed_events(files: Sequence[Observations], named: Named, facts: Facts) -> str:
    """An event file of the dividends and splits that the ledger does not have."""
    blocks = {}
    for field, kinds in (("dividend", (Dividend, SpecialDividend)), ("split", (Split,))):
        for file, _, at, security in _actions(files, named, field):
            day, value = day_of(file.days[at]), float(file.values[field][at])
            if not any(facts.between(kind, day, day, [security]) for kind in kinds):
                ratio = Fraction(value).limit_denominator(1_000)
                if abs(ratio - Fraction(value)) > 1e-5 * value:
                    ratio = Fraction(repr(value))
                terms = (
                    f"amount = {value!r}"
                    if field == "dividend"
                    else f"new = {ratio.numerator}\nold = {ratio.denominator}"
                )
                source = json.dumps(file.file.name if file.file else "data frame", ensure_ascii=False)
                blocks[day, security, field] = (
                    f'[[event]]\ntype = "{field}"\nsecurity = {json.dumps(security, ensure_ascii=False)}\n'
                    f"ex_date = {day}\n{terms}\nsource = {source}\n"
                )
    return "\n".join([_HEADING, *(blocks[key] for key in sorted(blocks))]) if blocks else ""
