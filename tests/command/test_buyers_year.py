"""Sign, then order every Monday through an ERP's files. One seed of half a year; tests.benchmarks has three."""

import math

import pytest

from tests.buyers_year import live

SCENARIOS = "near overseas next_year fortnightly shop rigid flexible closed late_ships"


@pytest.mark.parametrize("scenario", SCENARIOS.split())
def test_the_buyer_gets_what_was_stated(scenario, tmp_path, shared):
    found = live(scenario, tmp_path)
    assert math.isnan(found["run_up"]) or found["run_up"] >= 0.93
    assert -0.015 <= found["fill"] - found["stated"] <= 0.025
    assert 0.85 <= found["stock"] <= 1.15
