"""A made-up Amsterdam market.

Company C01 is the largest and C80 the smallest: Cn has 1,000,000 × (200 − n) shares at 10 euros, all free.
At the start the AEX holds C01 to C25, the AMX C26 to C50, and the AScX C51 to C75.
"""

from datetime import date, timedelta
from fractions import Fraction

from indexledger.handlers.api.ledger import Ledger

from tests.made_up import write_csv
from tests.support import Operator

TIERS = ("AEX", "AMX", "ASCX")


DAYS = [day for day in (date(2023, 1, 2) + timedelta(days=n) for n in range(550)) if day.weekday() < 5]


HOLIDAY = date(2023, 12, 25)  # which leaves 260 trading days in the year to the cut-off of 16 February 2024
DAYS.remove(HOLIDAY)


def code(number):
    return f"C{number:02}"


def shares(number):
    return (200 - number) * 1_000_000


def trading(name, volume, since=DAYS[0], until=DAYS[-1]):
    return [(day, name, 10, volume) for day in DAYS if since <= day <= until]


class Family(Operator):
    def __init__(self, path):
        self.location, self.ledger = str(path), Ledger(path)

    def newcomer(self, name, size_of, velocity=1, listed=date(2024, 1, 2), data=""):
        """Just larger than company number `size_of`."""
        count = (shares(size_of) // 26_000 + 1) * 26_000  # so that its daily volume is an exact decimal
        self.add(
            f"security {name} market=XAMS listed={listed}",
            f"company_data {name} date={listed} listed_shares={count} free_float=1 {data}",
        )
        self.trade(trading(name, float(Fraction(count) * Fraction(str(velocity)) / 260), listed))

    def trade(self, rows):
        self.ledger.import_prices(write_csv("date,security,close,volume", rows), replace=True, reason="a test")

    def moves(self, month):
        """Who changes tier, and where to."""
        universe = self.ledger.review("F", month).universe
        tiers = [row.security for row in self.ledger.review("F", month).constituents if row.index != "ALL"]
        assert (
            sorted(tiers)
            == sorted(set(tiers))
            == [row.security for row in self.ledger.review("F", month).constituents if row.index == "ALL"]
        )
        return {row.security: row.index for row in universe if row.index != row.index_before}

    def line(self, month, name, index="AEX"):
        return next(
            row for row in self.ledger.review("F", month).constituents if (row.index, row.security) == (index, name)
        )

    def candidate(self, month, name):
        return next(row for row in self.ledger.review("F", month).universe if row.security == name)
