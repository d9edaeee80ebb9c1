import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.forecasting.helpers import MONTHS, forecast, forecasts, level, noisy, plan, plans


def test_a_clear_trend_goes_on():
    assert level(forecast(noisy(100 + 5 * MONTHS, 0.05))) == pytest.approx(100 + 5 * 53.5, rel=0.05)


def test_a_few_steep_periods_are_no_trend_to_sign_for():
    assert level(forecast([0, 0, 1e-9, 0, 0.5, 0.5])) < 1


def test_a_clear_season_goes_on_in_step():
    pattern = 100 + 50 * np.sin(np.arange(55) * np.pi / 6)
    assert forecast(noisy(pattern[:43])).expected(12) == pytest.approx(pattern[43:], rel=0.12)


def test_noise_is_seldom_taken_for_a_season():
    swings = [each.expected(12).std() for each in forecasts(noisy(np.ones((200, 36)), 0.3))]
    assert np.mean(np.array(swings) > 0.05) < 0.3


@pytest.mark.parametrize("days", range(98, 105))
def test_days_keep_their_weekly_pattern_whichever_day_is_the_last(days):
    pattern = np.resize([30, 30, 30, 30, 60, 10, 0], 112)
    sales = np.random.default_rng(0).poisson(pattern, (20, 112))[:, :days]
    found = forecasts(sales, 365, groups=[-1] * 20)
    assert np.mean([each.expected(7) for each in found], axis=0) == pytest.approx(pattern[days : days + 7], abs=2)
    assert np.mean([each.dispersion for each in found]) == pytest.approx(1, abs=0.3)
    assert max(each.level_variance for each in found) < 0.1**2


def test_unknown_periods_are_not_zeros():
    assert level(forecast(np.where(MONTHS % 3, noisy(np.full(48, 100)), np.nan))) == pytest.approx(100, rel=0.05)


def test_a_new_item_starts_at_its_first_sale():
    assert level(forecast(noisy(100 * (MONTHS >= 38)))) == pytest.approx(100, rel=0.1)


@pytest.mark.parametrize(("per_year", "cv", "quiet"), [(12, 0.1, 8), (12, 0.3, 4), (52, 0.6, 8)])
def test_an_item_that_died_gets_no_standing_order(per_year, cv, quiet):
    policy = plan(forecast(np.rint(noisy(100 * (48 - quiet > MONTHS), cv)), per_year)).policy
    assert policy.Q == 0


def test_a_quiet_spell_that_is_usual_for_the_item_is_no_death():
    assert level(forecast(np.resize([12, 0, 0, 0, 0, 0], 48))) == pytest.approx(2, rel=0.3)


def test_one_huge_order_drives_neither_the_commitment_nor_the_level():
    policy = plan(forecast(np.rint(noisy(np.full(48, 10))) + 2000 * (MONTHS == 30))).policy
    assert 7 <= policy.Q <= 12
    assert policy.S < 40


def test_huge_orders_that_recur_are_stocked_for():
    assert plan(forecast(10 + 2000 * np.isin(MONTHS, (9, 26, 40)))).policy.S > 1500


@pytest.mark.parametrize("values", [np.zeros(12), np.full(12, np.nan)])
def test_no_demand_is_a_plan_of_zeros(values):
    policy = plan(forecast([values, np.ones(12)])).policy
    assert (policy.S, policy.Q, policy.cost, policy.fill_rate) == (0, 0, 0, 1)


def test_whole_histories_get_whole_plans_and_others_do_not():
    values = noisy(np.full(48, 30))
    whole, fractional = (plan(forecast(each)).policy for each in (np.rint(values), values))
    assert (whole.S % 1, whole.Q % 1) == (0, 0)
    assert fractional.S % 1
    assert pytest.approx((fractional.S, fractional.Q), abs=2) == (whole.S, whole.Q)


def test_a_short_history_gets_a_more_careful_plan():
    short, long = (plan(forecast(np.resize([70.0, 130, 100], periods))) for periods in (3, 60))
    assert short.policy.Q < long.policy.Q
    assert short.single.S > long.single.S


@given(
    rows=st.integers(1, 30).flatmap(
        lambda periods: st.lists(
            st.lists(st.sampled_from([0, 0, 0, np.nan, 1e-9, 0.5, 1, 7, 1e12]), min_size=periods, max_size=periods),
            min_size=1,
            max_size=4,
        )
    ),
    per_year=st.sampled_from([None, 1, 2, 4, 12, 365]),
    shares=st.sampled_from([[1], [1, 0], [0], [0.5, 1, 1, 0, np.nan]]),
)
def test_any_history_gets_a_finite_plan(rows, per_year, shares):
    found = forecasts(rows, per_year, in_stock=np.resize(shares, np.shape(rows)))
    for row, each in zip(rows, plans(found), strict=True):
        assert np.isfinite([each.policy.S, each.policy.Q, each.policy.cost]).all()
        assert 10 * np.nan_to_num(row).max() >= each.policy.Q
