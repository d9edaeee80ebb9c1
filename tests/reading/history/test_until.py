"""What a backtest sees of a history is what the file would have given, had it ended there."""

from datetime import date, timedelta

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reading.samples import by_item, history_of

WEEKS = 10
SALES = st.lists(
    st.tuples(st.sampled_from("ABC"), st.integers(0, WEEKS - 1), st.sampled_from([-9, -2, -1, 1, 2, 5, 9, 0.3])),
    max_size=30,
)


def long(sales, weeks):
    steady = [("Z", week, size) for week in range(weeks) for size in range(100, 115)]
    lines = [
        [item, date(2024, 1, 1) + timedelta(7 * week), size] for item, week, size in steady + sales if week < weeks
    ]
    return history_of([["item", "date", "qty"], *lines])


def wide(sales, weeks):
    cells = {(item, week): size for item, week, size in sales}
    rows = [[item, *(cells.get((item, week), 0) for week in range(weeks))] for item in "ABC"]
    return history_of([["item", *(f"P{week + 1}" for week in range(weeks))], *rows], sign="plus")


@given(SALES, st.integers(2, WEEKS), st.sampled_from([long, wide]))
@settings(max_examples=150, derandomize=True, deadline=None)
def test_until_is_the_file_cut_there(sales, weeks, read):
    whole = read(sales, WEEKS)
    then, cut = by_item(whole.until(weeks)), by_item(read(sales, weeks))
    assert then == {item: cut.get(item, [None] * weeks) for item in whole.items}


def test_a_later_return_leaves_the_past_alone():
    history = long([("A", 0, 5), ("A", 1, 900), ("A", 8, -900)], WEEKS)
    np.testing.assert_equal([history.demand[1, :2], history.until(8).demand[1, :2]], [[5, 0], [5, 900]])
