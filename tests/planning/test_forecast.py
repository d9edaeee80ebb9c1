import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.benchmarks.holdout import planner, score
from twosup_xl.model.errors import InputError
from twosup_xl.model.item import Costs, Item
from twosup_xl.planning.case import Case, Contract
from twosup_xl.planning.contract import plan_contract
from twosup_xl.planning.forecast import forecast_histories, forecast_known
from twosup_xl.planning.forecasting import pooling

CASE = Case(0.95, Item(1, 1, 1, 1), Costs(90, 100, 0, 0, 20 / 12), contract=Contract(12))
MONTHS = np.arange(48)


def noisy(means, cv=0.1, seed=0):
    return np.random.default_rng(seed).gamma(cv**-2, np.asarray(means, float) * cv**2)


def forecast(values, periods_per_year=12):
    return forecast_histories(np.array([values], float), periods_per_year)[0]


def means(found, periods):
    return found.draw(np.random.default_rng(0), periods, 4000).mean(axis=1)


def catalogue():
    rng = np.random.default_rng(0)
    demand = rng.negative_binomial(1, 1 / (1 + rng.lognormal(0, 2, (60, 1))), (60, 30)).astype(float)
    demand[rng.random(demand.shape) < 0.05] = np.nan
    return demand


@pytest.mark.parametrize("item", [Item(8, 5, 1, 1), Item(8, 5, 1, 1, "negbin"), Item(8, 0, 1, 1, "poisson")])
def test_known_demand_has_the_given_moments(item):
    paths = forecast_known(item, Contract(50, mean_sd=2)).draw(np.random.default_rng(0), 400, 1000)
    assert paths.mean() == pytest.approx(8, rel=0.005)
    assert paths.var(axis=0).mean() ** 0.5 == pytest.approx(item.sd, rel=0.01)
    assert paths.mean(axis=0).std() == pytest.approx(2, rel=0.03)


def test_absurd_doubt_about_the_mean_is_refused():
    with pytest.raises(InputError, match="mean_sd is 100"):
        forecast_known(Item(1, 1, 1, 1), Contract(12, mean_sd=100))


@pytest.mark.parametrize("values", [noisy(np.full(48, 50), 0.5), np.resize([0, 0, 3, 0, 1], 48), np.full(48, 7)])
def test_paths_average_what_is_expected(values):
    found = forecast(values)
    assert means(found, 12).mean() == pytest.approx(found.expected(12), rel=0.03)
    assert found.expected(12) == pytest.approx(values.mean(), rel=0.15)


def test_a_clear_trend_goes_on():
    assert forecast(noisy(100 + 5 * MONTHS, 0.05)).expected(12) == pytest.approx(100 + 5 * 53.5, rel=0.05)


def test_a_few_steep_periods_are_no_trend_to_sign_for():
    assert forecast([0, 0, 1e-9, 0, 0.5, 0.5]).expected(12) < 1


def test_a_clear_season_goes_on_in_step():
    pattern = 100 + 50 * np.sin(np.arange(55) * np.pi / 6)
    assert means(forecast(noisy(pattern[:43])), 12) == pytest.approx(pattern[43:], rel=0.12)


def test_days_keep_their_weekly_pattern():
    pattern = np.resize([30, 30, 30, 30, 30, 10, 0], 108)
    found = forecast(np.random.default_rng(0).poisson(pattern[:101]), 365)
    assert means(found, 7) == pytest.approx(pattern[101:], abs=4)


def test_noise_is_seldom_taken_for_a_season():
    assert np.mean([bool(each.seasons) for each in forecast_histories(noisy(np.ones((200, 36)), 0.3), 12)]) < 0.3


def test_items_reveal_a_common_season_that_none_shows_alone():
    pattern = 1 + 0.3 * np.sin(np.arange(48) * np.pi / 6)
    found = forecast_histories(noisy(np.tile(pattern[:36], (200, 1)), 1), 12)
    indices = [each.seasons[0] if each.seasons else np.ones(12) for each in found]
    assert np.mean(indices, axis=0) == pytest.approx(pattern[36:], abs=0.06)


def test_unknown_periods_are_not_zeros():
    values = np.where(MONTHS % 3, noisy(np.full(48, 100)), np.nan)
    assert forecast(values).expected(12) == pytest.approx(100, rel=0.05)


def test_a_new_item_starts_at_its_first_sale():
    assert forecast(noisy(100 * (MONTHS >= 38))).expected(12) == pytest.approx(100, rel=0.1)


def test_an_item_that_died_gets_no_standing_order():
    plan = plan_contract(CASE, forecast(np.rint(noisy(100 * (MONTHS < 40)))))
    assert plan.policy.Q == 0
    assert plan.policy.S < 100
    assert plan.reason.startswith(plan.warnings[0])


def test_one_huge_order_does_not_drive_the_commitment():
    assert plan_contract(CASE, forecast(np.rint(noisy(np.full(48, 10))) + 2000 * (MONTHS == 30))).policy.Q <= 12


@pytest.mark.parametrize("values", [np.zeros(12), np.full(12, np.nan)])
def test_no_demand_is_a_plan_of_zeros(values):
    policy = plan_contract(CASE, forecast_histories(np.array([values, np.ones(12)]), 12)[0]).policy
    assert (policy.S, policy.Q, policy.cost, policy.fill_rate) == (0, 0, 0, 1)


def test_whole_histories_get_whole_plans_and_others_do_not():
    values = noisy(np.full(48, 30))
    whole, fractional = (plan_contract(CASE, forecast(each)).policy for each in (np.rint(values), values))
    assert (whole.S % 1, whole.Q % 1) == (0, 0)
    assert fractional.S % 1
    assert pytest.approx((fractional.S, fractional.Q), abs=2) == (whole.S, whole.Q)


def test_a_short_history_gets_a_more_careful_plan():
    short, long = (plan_contract(CASE, forecast(np.resize([70.0, 130, 100], periods))) for periods in (3, 60))
    assert short.policy.Q < long.policy.Q
    assert short.single.S > long.single.S


@pytest.mark.parametrize("most_items", [3000, 25])
def test_row_order_and_pickling_change_nothing(monkeypatch, most_items):
    monkeypatch.setattr(pooling, "_MOST_ITEMS", most_items)
    demand, order = catalogue(), np.random.default_rng(1).permutation(60)
    straight, shuffled = forecast_histories(demand, 12), forecast_histories(demand[order], 12)
    for row, found in zip(order, pickle.loads(pickle.dumps(shuffled)), strict=True):
        assert plan_contract(CASE, found) == plan_contract(CASE, straight[row])


def test_forecasts_scale_with_the_unit():
    small, large = (forecast_histories(catalogue() * unit, 12) for unit in (1.37e-3, 1.37e3))
    assert [each.expected(12) * 1e6 for each in small] == pytest.approx([each.expected(12) for each in large])


@given(
    rows=st.integers(1, 30).flatmap(
        lambda periods: st.lists(
            st.lists(st.sampled_from([0, 0, 0, np.nan, 1e-9, 0.5, 1, 7, 1e12]), min_size=periods, max_size=periods),
            min_size=1,
            max_size=4,
        )
    ),
    periods_per_year=st.sampled_from([None, 1, 2, 4, 12, 365]),
)
def test_any_history_gets_a_finite_plan(rows, periods_per_year):
    for row, found in zip(rows, forecast_histories(np.array(rows, float), periods_per_year), strict=True):
        policy = plan_contract(CASE, found).policy
        assert np.isfinite([policy.S, policy.Q, policy.cost]).all()
        assert 10 * np.nan_to_num(row).max() >= policy.Q


def test_retail_plans_hold_on_later_demand(shared):
    found = score("retail", 26, 13, planner(long_run=False))
    assert 0.93 <= found["fill"] <= 0.98
    assert found["saving"] >= 0.03
    assert found["losers"] <= 0.1
