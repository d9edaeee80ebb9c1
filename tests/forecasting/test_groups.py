import pickle

import numpy as np
import pytest

from tests.forecasting.helpers import MONTHS, forecast, forecasts, level, noisy, plans
from twosup_xl.forecasting import priors
from twosup_xl.forecasting.futures import draw
from twosup_xl.forecasting.revision import beliefs
from twosup_xl.model.timeline import Timeline

WAVE = np.sin(MONTHS * np.pi / 6)
OTHERS = {
    "unrelated seasons": 1 + 0.5 * np.sin(MONTHS * np.pi / 6 + np.random.default_rng(1).uniform(0, 7, (50, 1))),
    "one season": np.tile(1 + 0.5 * WAVE, (50, 1)),
    "growth": np.tile(1.03**MONTHS, (50, 1)),
}


def catalogue():
    rng = np.random.default_rng(0)
    demand = rng.negative_binomial(1, 1 / (1 + rng.lognormal(0, 2, (60, 1))), (60, 30)).astype(float)
    demand[rng.random(demand.shape) < 0.05] = np.nan
    return demand, rng.choice([1, 1, 1, 1, 0.5, 0], demand.shape)


@pytest.mark.parametrize("others", OTHERS)
@pytest.mark.parametrize("seed", range(4))
def test_a_flat_item_keeps_its_plan_beside_others(others, seed):
    flat = noisy(np.full(48, 100), 0.2, seed + 10)
    alone, beside = plans([forecast(flat), forecast([flat, *noisy(1000 * OTHERS[others], 0.2)])])
    assert beside.forecast == pytest.approx(alone.forecast, rel=0.05)
    # Others that never jump take away some of a lone item's caution, and their moves add nothing to it.
    assert 0.85 * alone.policy.S < beside.policy.S < 1.05 * alone.policy.S


def test_items_reveal_a_common_season_that_none_shows_alone():
    found = forecasts(noisy(np.tile(1 + 0.3 * WAVE[:36], (200, 1)), 1))
    indices = np.mean([each.expected(12) / level(each) for each in found], axis=0)
    assert indices == pytest.approx(1 + 0.3 * WAVE[36:], abs=0.08)


def test_items_reveal_a_common_decline_that_none_shows_alone():
    table = noisy(np.tile(0.97 ** MONTHS[:24], (200, 1)), 1)
    together, alone = (np.mean([level(each) for each in forecasts(table, groups=[group] * 200)]) for group in (0, -1))
    assert 0.97**30 < together < 0.9 * alone


def test_items_learn_only_from_their_own_group():
    flat, seasonal = noisy(np.ones((10, 48)), 1), noisy(OTHERS["one season"])
    apart, beside = forecasts(flat), forecasts([*flat, *seasonal], groups=[0] * 10 + [1] * 50)
    assert np.array([each.means for each in beside[:10]]) == pytest.approx(np.array([each.means for each in apart]))
    assert forecast([flat[0], *seasonal], groups=[-1] + [0] * 50).means == pytest.approx(forecast(flat[0]).means)


@pytest.mark.parametrize("most_items", [1500, 25])
def test_row_order_and_pickling_change_nothing(monkeypatch, most_items):
    monkeypatch.setattr(priors, "_MOST_ITEMS", most_items)
    (demand, in_stock), order = catalogue(), np.random.default_rng(1).permutation(60)
    straight, shuffled = forecasts(demand, in_stock=in_stock), forecasts(demand[order], in_stock=in_stock[order])
    assert plans(pickle.loads(pickle.dumps(shuffled))) == plans([straight[row] for row in order])


def test_an_items_unit_scales_its_own_forecast_and_moves_no_other():
    (demand, in_stock), units = catalogue(), np.resize([1, 12, 1.37e-3, 1, 1e6], 60)
    plain, mixed = (forecasts(each, in_stock=in_stock) for each in (demand, demand * units[:, None]))
    for one, other, unit in zip(plain, mixed, units, strict=True):
        assert other.means / unit == pytest.approx(one.means)
        assert (other.dispersion / unit, other.level_variance, other.drift) == pytest.approx(
            (one.dispersion, one.level_variance, one.drift), abs=1e-6
        )
    assert [each.policy.S for each in plans(mixed[::5])] == [each.policy.S for each in plans(plain[::5])]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(60))
def test_any_group_gets_finite_futures(seed):
    rng = np.random.default_rng(seed)
    shape = rng.choice([2, 6, 30]), rng.choice([1, 2, 5, 9, 30, 120])
    values = [0, np.nan, 1e-9, 0.5, 1, 7, 1e12]
    demand = rng.choice(values, shape, p=rng.dirichlet(np.full(7, 0.3)))
    demand[:, shape[1] - rng.choice([0, 0, 1, 40]) :] = np.nan
    theirs = rng.choice(values, (shape[0], shape[1] + 5), p=rng.dirichlet(np.full(7, 0.3)))
    found = forecasts(demand, rng.choice([4, 12, 52, 365]), **{"forecasts": theirs} if seed % 2 else {})
    timeline = Timeline(1, 1.5, 12)
    futures = draw(found, timeline, 61)
    assert 0 <= futures.demand.min() <= futures.demand.max() < 1e18
    assert np.isfinite(beliefs(found, timeline, 1, futures.demand)[1:]).all()
