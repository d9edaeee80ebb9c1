import numpy as np
import pytest

from twosup_xl.model.errors import InputError
from twosup_xl.planning.items.fitting import FIT_COLUMNS, fit_history

MONTHS = np.arange(36)
NOISE = np.random.default_rng(0).normal(0, 5, 36)


def test_mean_and_sd_are_those_of_the_known_periods():
    fit = fit_history(np.array([2, np.nan, 4, 0, 10]))
    assert FIT_COLUMNS[:2] == ("mean", "sd")
    assert (fit.mean, fit.periods, fit.zero_share) == (4, 4, 0.25)
    assert fit.sd == pytest.approx((56 / 3) ** 0.5)


def test_trend_is_the_slope_as_a_share_of_the_mean():
    assert fit_history(np.array([8, 9, np.nan, 11, 12])).trend == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("values", "flags"),
    [
        (100 + NOISE, ()),
        (np.full(36, 0.1), ()),
        (np.zeros(36), ()),
        (100 + NOISE[:8], ("short history",)),
        (100 + 2 * MONTHS + NOISE, ("trending up",)),
        (100 - 2 * MONTHS + NOISE, ("trending down",)),
        (100 + 30 * np.cos(MONTHS * np.pi / 6) + NOISE, ("seasonal",)),
        (np.resize([0, 1, 0, 0, 1], 36), ("intermittent",)),
        (np.resize([0, 1, 0, 0, 20], 36), ("lumpy",)),
        (100 + NOISE + 900 * (MONTHS == 17), ("driven by one outlier",)),
        ((100 + NOISE) * (MONTHS < 33), ("trending down", "no recent sales")),
        (np.where(MONTHS < 20, 100 + NOISE, np.nan), ("no recent records",)),
    ],
)
def test_flags(values, flags):
    assert fit_history(values, 12).flags == flags


def test_days_can_have_a_weekly_season():
    assert "seasonal" in fit_history(np.resize([9, 10, 12, 10, 9, 1, 1], 200), 365).flags


def test_plain_noise_is_seldom_flagged():
    histories = np.random.default_rng(1).gamma(10, 10, (500, 36))
    assert np.mean([bool(fit_history(values, 12).flags) for values in histories]) < 0.03


@pytest.mark.parametrize("values", [[], [5], [np.nan, 5, np.nan], [1, -1], [1, np.inf]])
def test_too_little_or_impossible_demand_is_refused(values):
    with pytest.raises(InputError, match="history"):
        fit_history(np.array(values, float))
