import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from twosup_xl.model.exact.wiener_hopf import stationary_law


def law_of(chances, lowest):
    return stationary_law(np.append(0, np.cumsum(chances))[None], lowest, 1e-9)


def test_a_simple_walk_is_geometric():
    assert law_of([0.6, 0, 0.4], -1).chances(30)[0] == pytest.approx((1 / 3) * (2 / 3) ** np.arange(30))


def test_a_walk_that_never_rises_stays_at_zero():
    law = law_of([0.5, 0.2, 0.3], -2)
    assert law.chances(3)[0] == pytest.approx([1, 0, 0])
    assert law.mean[0] == pytest.approx(0)


@given(st.lists(st.integers(0, 9), min_size=4, max_size=12), st.integers(1, 9))
def test_one_more_step_leaves_the_law_as_it_is(weights, down):
    chances = np.array([1, 1, *weights]) / (2 + sum(weights))
    assume(down < len(chances) and chances @ np.arange(len(chances)) < down - 0.05)
    law = law_of(chances, -down).chances(60)[0]
    moved = np.convolve(law, chances)
    assert [moved[: down + 1].sum(), *moved[down + 1 : down + 40]] == pytest.approx(law[:40], abs=1e-8)
