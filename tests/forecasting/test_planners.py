import numpy as np
import pytest

from tests.benchmarks.holdout import backtest, promotions
from tests.forecasting.helpers import forecast, forecasts, level, noisy

SALES = noisy(np.full(48, 100))


def test_a_forecast_with_no_record_is_used_as_given_with_a_stated_doubt():
    coming = np.resize([150.0, 50], 28)
    found = forecast(SALES, forecasts=np.append(np.full(48, np.nan), coming))
    assert found.means == pytest.approx(coming)
    assert (found.trust, found.correction, found.level_variance) == (1, None, pytest.approx(0.2**2))


def test_a_forecast_that_was_always_three_times_too_high_is_corrected():
    means = np.random.default_rng(1).uniform(50, 150, 76)
    found = forecast(noisy(means[:48]), None, forecasts=3 * means)
    assert found.correction == pytest.approx(1 / 3, rel=0.1)
    assert found.trust > 0.8
    assert found.means == pytest.approx(means[48:], rel=0.15)


def test_a_forecast_that_knew_nothing_is_hardly_trusted():
    found = forecast(SALES, forecasts=noisy(np.full(76, 100), 0.8, seed=1))
    assert found.trust < 0.15
    assert level(found) == pytest.approx(100, rel=0.1)


def test_promotions_that_only_the_forecast_knows_are_served_with_less_stock():
    demand, planners = promotions(20)
    without, given = (backtest(demand, "week", each, horizon=13, revise=1) for each in (None, planners))
    assert given.achieved_fill > 0.93
    assert sum(given.stock_by_period) < 0.7 * sum(without.stock_by_period)


def test_a_forecast_that_has_caught_up_with_a_launch_is_not_multiplied_up():
    found = forecast(noisy(np.where(np.arange(48) < 44, 2, 80)), 52, forecasts=np.where(np.arange(76) < 48, 2, 80))
    assert 40 < level(found) < 120


@pytest.mark.parametrize("jitter", [0, 0.03])
@pytest.mark.parametrize("cv", [0.1, 0.4])
def test_a_promotion_is_heeded_although_past_forecasts_were_flat(jitter, cv):
    theirs = 100 + 100 * jitter * np.random.default_rng(1).standard_normal((40, 76))
    theirs[:, 50] = 400
    means = np.array([each.means for each in forecasts(noisy(np.full((40, 48), 100), cv), forecasts=theirs)])
    assert np.mean(means[:, 2] > 3.2 * means[:, 0]) >= 0.95
    assert means[:, :3].mean(axis=0) == pytest.approx([100, 100, 400], rel=0.1)


def test_a_flat_forecast_leaves_our_season_and_adds_its_promotion():
    pattern, theirs = 100 + 50 * np.sin(np.arange(60) * np.pi / 6), np.where(np.arange(76) == 54, 300, 100)
    found = forecast(noisy(pattern[:48]), forecasts=theirs)
    assert found.expected(12) == pytest.approx(pattern[48:] + theirs[48:60] - 100, rel=0.15)
