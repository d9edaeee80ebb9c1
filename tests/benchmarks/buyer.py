"""A buyer's year through the command, on three seeds; and whole orders beside two simple rules."""

import tempfile
from pathlib import Path

from tests.buyers_year import live
from tests.planning.test_whole_orders import a_year
from tests.shared_files import shared_module


def measure():
    for scenario in shared_module("score_buyer").SCENARIOS:
        for seed in (1, 2, 3):
            with tempfile.TemporaryDirectory() as folder:
                found = live(scenario, Path(folder), seed)
            yield f"{scenario}, seed {seed}", ", ".join(f"{name} {value:.3f}" for name, value in found.items())
    for free in (1.0, 1.3, 2.5):
        years = {how: a_year(how, free) for how in ("ours", "paying", "in proportion")}
        figures = (f"{how}: cost {cost:,.0f}, fill {fill:.3f}" for how, (cost, fill) in years.items())
        yield f"Free freight from {free} weeks of demand", "; ".join(figures)
