"""The days of the tests, and their data files."""

import csv
import itertools
from datetime import date, timedelta
from pathlib import Path

# Monday 4 March 2024 and the weekdays after it.
D = [day for day in (date(2024, 3, 4) + timedelta(days=n) for n in range(500)) if day.weekday() < 5]
_files = itertools.count()


def write_csv(heading, rows):
    path = Path(f"data-{next(_files)}.csv")
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([heading.split(","), *rows])
    return path
