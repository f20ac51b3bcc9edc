import shutil
from functools import cache

import pytest
from indexledger.handlers.api.ledger import Ledger

from tests.ledger.reviews.amsterdam import HOLIDAY, TIERS, Family, code, shares, trading
from tests.support import Operator


@pytest.fixture(scope="session")
def market_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("aex")
    lines = [f"security {code(n)} market=XAMS listed=2010-01-04" for n in range(1, 81)]
    lines += [f"company_data {code(n)} date=2023-01-02 listed_shares={shares(n)} free_float=1" for n in range(1, 81)]
    for index, numbers in zip((*TIERS, "ALL"), (range(1, 26), range(26, 51), range(51, 76), range(1, 76)), strict=True):
        lines.append(
            f"index {index} base_date=2024-01-02 id={index} " + " ".join(f"{code(n)}:{shares(n)}" for n in numbers)
        )
    operator = Operator(folder / "market.db")
    operator.add(*lines, f"market_closure weekdays date={HOLIDAY}", "family F rulebook=aex indices=AEX,AMX,ASCX,ALL")
    rows = [row for n in range(1, 81) for row in trading(code(n), shares(n) // 260)]
    (folder / "closes.csv").write_text(
        "date,security,close,volume\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    )
    operator.ledger.import_prices(folder / "closes.csv")
    return operator.location


@pytest.fixture
def family(market_file, tmp_path):
    family = Family(shutil.copy(market_file, tmp_path))
    # Drawing takes a moment, and a test asks for the same review several times.
    draw = cache(lambda seq, *args, **how: Ledger.review(family.ledger, *args, **how))
    family.ledger.review = lambda *args, **how: draw(family.ledger.head().seq, *args, **how)
    return family
