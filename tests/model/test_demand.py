import numpy as np
import pytest
from scipy import stats

from twosup_xl import Item
from twosup_xl.model.demand import Gamma, demand_of


def test_gamma_loss_is_stockpyls():
    assert Gamma(6, 18**0.5).loss(1, np.array([4.0]))[0][0] == pytest.approx(2.635971381157268, rel=1e-13)


def test_a_huge_gamma_shape_is_normal():
    z = np.array([-5.0, -1, 0, 2, 5])
    loss, beyond = Gamma(1e7, 1).loss(1, 1e7 + z)
    assert beyond == pytest.approx(stats.norm.sf(z), abs=1e-7)
    assert loss == pytest.approx(stats.norm.pdf(z) - z * stats.norm.sf(z), abs=1e-7)


@pytest.mark.parametrize(
    ("item", "t", "law"),
    [
        (Item(3, 0, 1, 0, "poisson"), 2.5, stats.poisson(7.5)),
        (Item(0.001, 0, 1, 0, "poisson"), 1, stats.poisson(0.001)),
        (Item(3, 3, 1, 0, "negbin"), 2, stats.nbinom(3, 1 / 3)),
        (Item(0, 0, 1, 0, "empirical", (0, 1)), 9, stats.binom(9, 0.5)),
    ],
)
def test_whole_losses_are_their_sums(item, t, law):
    x, n = np.array([-2, 0, 3, 4.5, 12]), np.arange(300)
    loss, beyond = demand_of(item).loss(t, x)
    assert loss == pytest.approx(np.maximum(n - x[:, None], 0) @ law.pmf(n), abs=1e-11)
    assert beyond == pytest.approx(law.sf(x), abs=1e-11)
