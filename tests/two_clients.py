"""Made-up markets of two clients, in which every name says whose it is, and every internal text says so too."""

import re

from indexledger import Ledger, Refused
from tests import worlds
from tests.made_up import D
from tests.support import event
from tests.worlds import DAYS, import_rows

CLIENTS = ("north", "south")
SERIES = ("X", "Y", "XGR", "YNR", "DEC", "DIV", "LEV")
WHY = {"reason": "INTERNAL reason", "source": "INTERNAL source"}
_NAME = re.compile("|".join([*worlds.CODES, *worlds.NEWCOMERS, *SERIES, r"CA-\d+", "R"]))


def named(client, value):
    """The value with each of a world's names made the client's own, as NORTH.A is."""
    if isinstance(value, dict):
        return {key: named(client, each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(named(client, each) for each in value)
    return f"{client.upper()}.{value}" if isinstance(value, str) and _NAME.fullmatch(value) else value


def make(seed, location="ledger.db"):
    """Yields the ledger and the day just published, eight times. A late entry is settled before each but the first."""
    ledger = Ledger.init(location, actor="INTERNAL actor")
    markets = {client: worlds.make(2 * seed + n) for n, client in enumerate(CLIENTS)}
    events = [named(client, each) for client, world in markets.items() for each in world.declarations + world.events]
    ledger.append(list({repr(each): each for each in events}.values()), **WHY)
    ledger.append({"type": "source_policy", "vendors": ["INTERNAL"]})
    import_rows(ledger, "fx", markets["north"].fixings, vendor="INTERNAL", **WHY)
    for client, world in markets.items():
        import_rows(ledger, "prices", named(client, world.closes), vendor="INTERNAL", **WHY)
        import_rows(ledger, "rates", named(client, world.rates), **WHY)
        ledger.append({"type": "client", "client": client, "indices": named(client, list(SERIES))}, **WHY)
        judged = next(each["id"] for each in world.events if each["type"] in ("split", "special_dividend"))
        ledger.append(named(client, event(f"judgement X action={judged} treatment=ignore") | WHY))
    for number, day in enumerate(range(8, DAYS, 5)):
        ledger.close(through=D[day], allow_stale=True, **WHY)
        yield ledger, ledger.levels(published=True)[-1].date
        for client in CLIENTS:
            held = ledger.levels(named(client, "X"), end=D[day - 2])[-1]
            code = ledger.holdings(held.index, held.date)[0].security
            ledger.append(event(f"special_dividend {code} ex_date={held.date} amount=0.3 id={code}.{number}"), **WHY)
        try:
            ledger.rerun(decision=("restate", "forward", "absorb")[(seed + number) % 3], commit=True, **WHY)
        except Refused:
            ledger.rerun(decision="restate", commit=True, **WHY)
