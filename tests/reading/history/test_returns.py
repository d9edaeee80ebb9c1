import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from twosup_xl.reading.history.returns import cancelled_days

LINES = st.lists(
    st.tuples(st.integers(0, 1), st.integers(0, 5), st.sampled_from([-2, -1, 1, 2, 3])), min_size=1, max_size=40
)


@given(LINES)
@settings(max_examples=200)
def test_matches_a_plain_walk_through_the_days(lines):
    open_sales, expected = [], []
    for item, day, quantity in sorted(lines, key=lambda line: (line[1], line[2] < 0)):
        same = [sale for sale in open_sales if (sale[0], sale[2]) == (item, -quantity)]
        if quantity > 0:
            open_sales.append((item, day, quantity))
        elif same:
            open_sales.remove(same[-1])
            expected.append((item, day, quantity, same[-1][1]))
    item, day, quantity = np.array(lines).T
    returns, sold_on = cancelled_days(item, day, quantity.astype(float))
    assert sorted((*lines[line], when) for line, when in zip(returns, sold_on, strict=True)) == sorted(expected)
