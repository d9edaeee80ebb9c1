import numpy as np
import pytest

from tests.forecasting.helpers import MONTHS, forecast, forecasts, level, noisy
from twosup_xl.forecasting.past import uncensored

ALONE = [-1] * 100


def test_empty_shelves_are_not_a_lack_of_demand():
    in_stock = (MONTHS < 20) | (MONTHS % 2 == 0) & (MONTHS < 42)
    assert level(forecast(noisy(np.full(48, 100)) * in_stock, in_stock=in_stock)) == pytest.approx(100, rel=0.05)


def test_a_part_of_a_period_is_filled_up_at_the_level_of_its_time():
    demand, in_stock = np.where(MONTHS < 24, 20.0, 200), np.where(np.isin(MONTHS, (3, 44)), 0.5, 1)
    found = uncensored((demand * in_stock)[None], in_stock[None])[0]
    assert found[in_stock == 1] == pytest.approx(demand[in_stock == 1])
    assert found[[3, 44]] == pytest.approx([20, 200], abs=10)


def test_a_peak_that_always_sells_out_is_still_forecast():
    means = 100 + 60 * np.cos(MONTHS * np.pi / 6)
    in_stock = np.tile(np.where(means > 140, 0.5, 1), (100, 1))
    found = forecasts(noisy(means * in_stock), in_stock=in_stock)
    assert np.mean([each.means[0] for each in found]) == pytest.approx(160, rel=0.08)


@pytest.mark.parametrize(("shelf", "whole"), [(12, False), (10, False), (12, True), (10, True)])
def test_a_shelf_that_often_sells_out_gives_the_true_mean_and_noise(shelf, whole):
    demand = np.random.default_rng(0).poisson(10, (100, 48)) if whole else noisy(np.full((100, 48), 10), 0.1**0.5)
    found = forecasts(np.minimum(demand, shelf), groups=ALONE, in_stock=demand < shelf)
    assert np.mean([level(each) for each in found]) == pytest.approx(10, rel=0.04)
    assert np.mean([each.dispersion for each in found]) == pytest.approx(1, rel=0.25)


def test_demand_is_never_less_than_sales_nor_moved_by_other_items():
    rng = np.random.default_rng(0)
    sales, in_stock = rng.poisson(3, (20, 30)) * 1.0, rng.choice([1, 1, 0.3, 0], (20, 30))
    in_stock[0] = np.maximum(in_stock[0], 0.3)
    found = uncensored(sales, in_stock)
    assert np.array_equal(np.isnan(found), (in_stock == 0) & (sales == 0))
    assert not (found < sales).any()
    assert uncensored(sales[:1], in_stock[:1]) == pytest.approx(found[:1])
