"""TWOSUP_CURVE with along=time."""

import statistics

import pytest

from twosup_xl.udfs import TWOSUP_CURVE, TWOSUP_OPT

CASE = (0.95, 100, 30, 2, 1, 90, 100, 0, 25, 0.4)


def test_it_follows_the_best_plan_through_its_contract():
    header, *rows = TWOSUP_CURVE(*CASE, "horizon=12; along=time; headers=yes")
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    ((Q, stock),) = TWOSUP_OPT(*CASE, "horizon=12; output=Q stock")
    assert columns["period"] == tuple(range(2, 14))
    assert set(columns["standing"]) == {Q / 2}
    assert statistics.fmean(columns["stock"]) == pytest.approx(stock, rel=0.03)
    # The 10th and 90th percentile of a gamma distribution with mean 100 and sd 30.
    assert [statistics.fmean(columns[name]) for name in ("low", "high")] == pytest.approx([64, 140], rel=0.03)


def test_points_are_spread_over_a_long_contract():
    assert TWOSUP_CURVE(*CASE, "horizon=52; along=time; points=4; output=period") == [[2], [19], [36], [53]]
