"""Made-up trades for the day after the demo's last close."""

import io
import math
import random
from datetime import date, datetime, time, timedelta

from indexledger.handlers.api.ledger import Ledger

LIVE_DAY = date(2024, 1, 2)
_SECONDS, _EVERY, _WRONG_AT = 30_600, 60, 1_200


def prepare(ledger: Ledger) -> io.BytesIO:
    """Records a tick policy, and gives the day: one wrong trade, and a plunge that resets the leveraged index."""
    ledger.append({"type": "tick_policy", "jump": "10%", "date": LIVE_DAY}, source="Made-up sample data")
    held = (row for index in ("DEMO", "CALM", "EVEN") for row in ledger.holdings(index, LIVE_DAY, open=True))
    prices, dice, opens = (
        {row.security: row.price for row in held},
        random.Random(2024),
        datetime.combine(LIVE_DAY, time(9)),
    )
    lines = ["time,security,price"]
    for second in range(0, _SECONDS, _EVERY):
        plunge = 0.075 * math.exp(-(((second - 5_400) / 2_000) ** 2))
        for position, code in enumerate(prices):
            prices[code] *= math.exp(dice.gauss(0, 0.0005))
            price = prices[code] * (1 - plunge) / (10 if (second, position) == (_WRONG_AT, 0) else 1)
            moment = opens + timedelta(seconds=second + 1 + position * (_EVERY - 1) // len(prices))
            lines.append(f"{moment.isoformat()},{code},{price:.3f}")
    lines += [f"{LIVE_DAY}T17:30:00,{code},{price:.3f}" for code, price in prices.items()]
    return io.BytesIO("\n".join(lines).encode())
