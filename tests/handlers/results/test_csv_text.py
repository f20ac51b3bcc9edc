"""CSV that is written by column is what the standard library writes by row."""

import csv
import io

from hypothesis import example, given
from hypothesis import strategies as st
from indexledger.handlers.results.output.csv_text import csv_bytes

TEXT = st.text(alphabet='ab ,"\né', max_size=4)
KINDS = [st.floats(), st.floats(1e-6, 1e18), st.integers(), st.dates(), TEXT, st.floats() | st.integers() | TEXT]


@st.composite
def tables(draw):
    rows, kinds = draw(st.integers(0, 6)), draw(st.lists(st.sampled_from(KINDS), min_size=1, max_size=3))
    return [draw(st.lists(kind | st.none(), min_size=rows, max_size=rows)) for kind in kinds]


@given(tables())
@example([[1e-4, 9.999999999999999e-05, 1e15, 1e16, -0.0, 5e-324, 0.1 + 0.2, 1e22]])
@example([[1, 1.0], [0.0, -0.0]])
def test_every_cell_is_spelled_as_the_csv_module_spells_it(columns):
    headings, expected = [f"a,{at}" for at in range(len(columns))], io.StringIO()
    csv.writer(expected, lineterminator="\n").writerows([headings, *zip(*columns, strict=True)])
    assert csv_bytes(headings, columns).decode() == expected.getvalue()
