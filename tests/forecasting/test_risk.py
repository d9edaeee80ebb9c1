"""What a group's past teaches about deaths, launches and tails, against demand whose making is known."""

import numpy as np
import pytest

from tests.benchmarks.holdout import backtest, life_cycles
from tests.forecasting.helpers import MONTHS, forecast, forecasts, level, noisy
from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.futures import draw
from twosup_xl.forecasting.revision import beliefs
from twosup_xl.model.timeline import Timeline


def dying(items, yearly_rate, months=48):
    lives = np.random.default_rng(1).exponential(12 / (yearly_rate + 1e-9), (items, 1))
    return noisy(np.full((items, months), 100), 0.3) * (np.arange(months) < lives)


def futures(found, periods, paths=251):
    return draw(found, Timeline(1, 0, periods), paths).demand


@pytest.mark.parametrize("yearly_rate", [0, 0.08, 0.2])
def test_the_rate_of_deaths_is_learned(yearly_rate):
    table = dying(300, yearly_rate)
    rates = [12 * each.jump_rates[0] for each, row in zip(forecasts(table), table, strict=True) if row[-1]]
    assert np.mean(rates) == pytest.approx(yearly_rate, rel=1 / 3, abs=0.005)


def test_the_stated_chance_of_a_loss_is_the_real_one_where_items_die():
    signed = [item for item in backtest(dying(800, 0.1, 49), "month", horizon=12).items if item.Q]
    lost, stated = np.mean([(item.achieved_saving < 0, item.loss_chance) for item in signed], axis=0)
    assert stated == pytest.approx(lost, rel=1 / 3)


def test_a_lone_item_is_given_more_risk_than_one_among_calm_items():
    table = dying(200, 0)
    alone, among = (futures([each], 12)[-1] for each in (forecast(table[0]), forecasts(table)[0]))
    assert np.mean(among == 0) < 0.005 < 0.015 < np.mean(alone == 0) < 0.05


def test_launches_are_expected_to_take_off_where_earlier_ones_did():
    table = life_cycles(200, 44, 12)
    young = (table[:, 39] > 0) & ~table[:, :38].any(axis=1)
    taught, alone = (
        np.array([each.means[:3].sum() for each in forecasts(table[:, :40], groups=[group] * 200)])[young].sum()
        for group in (0, -1)
    )
    came = table[young, 40:43].sum()
    assert taught == pytest.approx(came, rel=0.35)
    assert alone < 0.5 * came


def test_heavy_tails_are_learned_and_drawn():
    rng = np.random.default_rng(0)
    plain = noisy(np.full((200, 48), 100))
    spiky = plain * (1 + (rng.random(plain.shape) < 0.03) * 0.6)

    def skewness(table):
        drawn = futures(forecasts(table), 1, 1021)[0]
        return np.median((((drawn.T - drawn.mean(axis=1)) / drawn.std(axis=1)) ** 3).mean(axis=0))

    assert skewness(spiky) > skewness(plain) + 0.2


@pytest.mark.parametrize("paths", [61, 251])
def test_jumps_come_at_their_rates_and_leave_the_mean_as_forecast(paths):
    last = futures([Forecast(np.array([100.0]), 0.01, jump_rates=(0.01, 0, 0.002))], 24, paths)[-1, 0]
    # An item that dies in the last period still sells in a part of it.
    assert np.mean(last == 0) == pytest.approx(1 - np.exp(-0.23), abs=1.5 / paths)
    assert last.mean() == pytest.approx(100, rel=0.002)


def test_a_revising_buyer_follows_deaths_and_take_offs():
    found, timeline = [forecast(noisy(np.full(48, 100), 0.3))], Timeline(1, 1, 12)
    demand = np.broadcast_to([0.0, 100, 300], (13, 1, 3))
    dead, steady, risen = beliefs(found, timeline, 1, demand).pace[6, 0] * level(found[0])
    assert (dead, steady, risen) == pytest.approx((0, 100, 300), abs=25)


def test_unknown_periods_at_the_end_are_bridged_in_step_and_add_doubt():
    pattern = 100 + 50 * np.sin(np.arange(60) * np.pi / 6)
    sales = noisy(np.tile(pattern[:48], (20, 1)))
    known, bridged = forecasts(sales)[0], forecasts(np.where(MONTHS < 44, sales, np.nan))[0]
    assert bridged.expected(12) == pytest.approx(pattern[48:], rel=0.12)
    assert bridged.level_variance > known.level_variance + 3 * bridged.drift


def test_items_that_appear_late_or_have_holes_are_forecast_from_what_is_known():
    table = noisy(np.full((40, 48), 100))
    table[:10, :42], table[10:20, :42], table[20:30, 10:40] = np.nan, 0, np.nan
    assert [level(each) for each in forecasts(table)] == pytest.approx([100] * 40, rel=0.15)
