import numpy as np
import pytest
from scipy import special

from twosup_xl.model.exact import spitzer

N = np.arange(1.0, 40_000)


@pytest.mark.parametrize(("shape", "share"), [(0.05, 0.5), (0.25, 0.8), (4, 0.95), (400, 0.99)])
def test_the_contour_integral_sums_the_series(shape, share):
    below = special.gammainc(N * shape, N * shape * share)
    pi, mean = spitzer.fixed_supply(shape, np.array([share]))
    assert pi[0] == pytest.approx(np.exp(-np.sum(below / N)), rel=1e-8)
    assert mean[0] == pytest.approx(np.sum(share * below - special.gammainc(N * shape + 1, N * shape * share)), 1e-8)


@pytest.mark.parametrize("share", [0.3, 0.9])
def test_exponential_supply_and_demand_are_the_mm1_queue(share):
    assert spitzer.gamma_supply(1, 1, share) == pytest.approx(1 - share, rel=1e-5)
