import numpy as np
import pytest

from tests.benchmarks.holdout import Buyer, cuts
from tests.forecasting.helpers import forecast, level, noisy
from tests.shared_files import shared_module
from twosup_xl.forecasting.forecast import given_forecast
from twosup_xl.forecasting.futures import draw
from twosup_xl.model.errors import InputError
from twosup_xl.model.item import Item
from twosup_xl.model.timeline import Timeline


def futures(found, periods):
    return draw([found], Timeline(1, 0, periods), 1021).demand[:, 0]


@pytest.mark.parametrize("item", [Item(8, 5, 1, 1), Item(8, 5, 1, 1, "negbin"), Item(8, 0, 1, 1, "poisson")])
def test_given_demand_has_the_given_moments(item):
    paths = futures(given_forecast(item, mean_sd=2), 400)
    assert paths.mean() == pytest.approx(8, rel=0.005)
    assert paths.var(axis=0).mean() ** 0.5 == pytest.approx(item.sd, rel=0.01)
    assert paths.mean(axis=0).std() == pytest.approx(2, rel=0.03)


def test_absurd_doubt_about_the_mean_is_refused():
    with pytest.raises(InputError, match="mean_sd is 100"):
        given_forecast(Item(1, 1, 1, 1), mean_sd=100)


@pytest.mark.parametrize("values", [noisy(np.full(48, 50), 0.5), np.resize([0, 0, 3, 0, 1], 48), np.full(48, 7)])
def test_futures_average_what_is_expected(values):
    found = forecast(values)
    assert futures(found, 12).mean() == pytest.approx(level(found), rel=0.03)
    assert level(found) == pytest.approx(values.mean(), rel=0.15)


def test_retail_contracts_hold_on_later_demand(shared):
    cut = next(cut for name, *cut in cuts() if name == "online 26")
    found = shared_module("score_contract").score(*cut, Buyer(*cut[2:], held=True))
    assert 0.93 <= found["fill"] <= 0.98
    assert found["saving"] >= 0.03
    assert found["losers"] <= 0.1
