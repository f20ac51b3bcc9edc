"""Records the fictional market as an operator would have, with one mistake and its correction."""

import csv
from pathlib import Path
from tempfile import TemporaryDirectory

from indexledger.handlers.api.demo.market import LAST, MISREAD_ID, make_up
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.writing.calendars import published_calendar
from indexledger.ledger.values.calendars import Calendar

ACTOR = "demo"
_HEADINGS = {
    "prices": "date,security,close,volume",
    "closing": "date,currency,rate",
    "forward": "date,currency,rate",
    "rates": "date,name,rate",
    "ticks": "time,security,price",
}


def build(ledger: Ledger) -> int:
    """Returns the entry at which the mistake stood published."""
    found = published_calendar("XAMS")
    assert found
    market = make_up(Calendar("XAMS", found[0].first, found[0].last, found[0].closed))
    made_up = "Made-up sample data"
    ledger.append(market.events, source=made_up)
    with TemporaryDirectory() as folder:
        paths = {name: Path(folder, f"fictional-{name}.csv") for name in _HEADINGS}
        for name, path in paths.items():
            with path.open("w", newline="") as file:
                csv.writer(file).writerows([_HEADINGS[name].split(","), *market.files[name]])
        ledger.import_fx(paths["closing"], source=made_up)
        ledger.import_fx(paths["forward"], fixing="forward", source=made_up)
        ledger.import_rates(paths["rates"], source=made_up)
        ledger.import_prices(paths["prices"], source=made_up)
        ledger.import_ticks(paths["ticks"], source=made_up)
    ledger.backtest("CALM", "2023-09", "2023-12", commit=True, reason="Quarterly review")
    ledger.backtest("EVEN", "2021-06", "2023-12", commit=True, reason="Half-yearly review")
    published = ledger.close(through=LAST, reason="First publication").head.seq

    typed = next(event["amount"] for event in market.events if event.get("id") == MISREAD_ID)
    ledger.append(
        {
            "type": "amend",
            "target": MISREAD_ID,
            "amount": round(typed * 10, 2),
            "reason": "The amount was typed a decimal place out",
        }
    )
    ledger.rerun(decision="restate", commit=True, reason="A large error, found within days")
    return published
