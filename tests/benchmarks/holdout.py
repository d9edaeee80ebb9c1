"""Plans from history, scored on demand that they have not seen, and the time that the car parts report takes."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.shared_files import SHARED, shared_module
from twosup_xl.model.item import Costs, Item
from twosup_xl.planning.case import Case, Contract
from twosup_xl.planning.contract import plan_contract
from twosup_xl.planning.forecast import forecast_histories
from twosup_xl.planning.library import optimise
from twosup_xl.planning.replay.outcome import Outcome
from twosup_xl.planning.replay.scenario import Scenario

FILES = {
    "hospital": ("hospital_monthly.csv", 12),
    "retail": ("online_retail_transactions.csv", 52),
    "car parts": ("carparts_monthly.csv", 12),
}
# Periods fitted, and the contract's length.
CUTS = {
    "hospital": [(36, 12), (60, 12), (12, 12), (24, 12), (30, 12), (42, 12), (48, 12), (54, 12), (66, 6), (36, 24)],
    "retail": [(26, 13), (13, 13), (20, 13), (32, 10), (36, 8), (44, 4)],
    "car parts": [(27, 12), (15, 12), (21, 12), (33, 9), (39, 6)],
}
SCORE = "fill {fill:.3f}, saving {saving:.1%}, losers {losers:.1%}"
SETTINGS = "target=0.95 review=1 lead=1 price1=90 price2=100 order_cost1=0 order_cost2=0 holding_rate=0.2"


def case(mean, sd, per_year, horizon=None):
    costs = Costs(90, 100, 0, 0, 20 / per_year)
    return Case(0.95, Item(mean, sd, 1, 1), costs, contract=horizon and Contract(horizon))


def planner(long_run):
    def levels(past, horizon, per_year):
        if long_run:
            plans = [optimise(case(row.mean(), row.std(ddof=1), per_year)) for row in past]
        else:
            plans = [plan_contract(case(1, 1, per_year, horizon), each) for each in forecast_histories(past, per_year)]
        return np.array([(plan.policy.S, plan.policy.Q, plan.single.S) for plan in plans]).T

    return levels


def score(name, fit, horizon, levels):
    scorer, (file, per_year) = shared_module("score_plan"), FILES[name]
    return scorer.score(scorer.load(SHARED / "data" / file), fit, horizon, per_year, levels)


def processes(items, periods):
    rng, months = np.random.default_rng(2), np.arange(periods)
    size = np.exp(rng.uniform(3, 6, (items, 1))) * np.ones(periods)

    def noisy(means, cv):
        return rng.gamma(cv**-2, means * cv**2)

    yield "constant, cv 0.3", noisy(size, 0.3)
    yield "constant, cv 1", noisy(size, 1)
    yield "Poisson", rng.poisson(size / 10).astype(float)
    yield "random walk", noisy(size * np.exp(np.cumsum(rng.normal(0, 0.05, size.shape), axis=1)), 0.2)
    yield "trend", noisy(size * (1 + rng.uniform(-0.008, 0.03, (items, 1)) * months), 0.15)
    yield "season", noisy(size * (1 + 0.4 * np.sin(2 * np.pi * (months / 12 + rng.random((items, 1))))), 0.2)
    yield "lumpy", (rng.random(size.shape) < 0.4) * np.ceil(noisy(size / 10, 0.8))
    yield "sudden death", noisy(size, 0.3) * (months < rng.exponential(120, (items, 1)))


def coverage(demand, fit=36):
    """How often the stated risks came true, among the items with a standing order."""
    year, events, met, asked = case(1, 1, 12, 12), [], 0, 0
    for forecast, actual in zip(forecast_histories(demand[:, :fit], 12), demand[:, fit:], strict=True):
        plan, scenario = plan_contract(year, forecast), Scenario(year.item, year.terms, year.contract, forecast, actual)
        chosen, single = (Outcome.of(scenario, each.S, each.Q, 0) for each in (plan.policy, plan.single))
        met, asked = met + chosen.fill_rate * scenario.asked, asked + scenario.asked
        (saving,), risk = chosen.savings(single, year.costs), plan.risk
        if plan.policy.Q:
            inside = risk.saving_low <= saving <= risk.saving_high
            events.append((inside, chosen.left[0] <= risk.leftover, risk.loss_chance, saving < 0))
    inside, within, stated, lost = np.mean(events, axis=0)
    ranges = f"saving in range {inside:.0%}, leftover within {within:.0%}"
    return f"{ranges}, losers {lost:.1%} ({stated:.1%} stated), fill {met / asked:.3f}"


def towards_steady():
    for horizon in (12, 52, 520, 3660, None):
        contract = horizon and Contract(horizon)
        policy = optimise(Case(0.99, Item(5, 5, 1, 1), Costs(98, 100, 0, 25, 20 / 48), contract=contract)).policy
        yield (
            f"Known mean, horizon {horizon or 'steady'}",
            f"S {policy.S:.1f}, Q {policy.Q:.2f}, cost {policy.cost:.2f}",
        )


def report_seconds():
    flags = [word for setting in SETTINGS.split() for word in ("--set", setting)]
    with tempfile.TemporaryDirectory() as folder:
        files = ["--history", SHARED / "data" / FILES["car parts"][0], "-o", Path(folder, "plan.xlsx")]
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "twosup_xl", "report", *files, *flags], check=True, capture_output=True)
        return time.perf_counter() - start


def measure():
    rows = []
    for name, cuts in CUTS.items():
        for fit, horizon in cuts:
            scores = (score(name, fit, horizon, planner(long_run)) for long_run in (False, True))
            texts = (SCORE.format(**each) for each in scores)
            rows.append((f"{name}, fit {fit}, horizon {horizon}", "; long run: ".join(texts)))
    rows += [(f"Made up: {name}", coverage(demand)) for name, demand in processes(500, 60)]
    return [*rows, *towards_steady(), ("The car parts report, with its backtest", f"{report_seconds():.0f} s")]
