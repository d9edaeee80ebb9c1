"""Simulated fill rate, stock and pi, with confidence intervals from independent runs."""

import math

import numpy as np
from scipy import special

from twosup_xl.engine.long_runs import stepped_runs
from twosup_xl.engine.running_totals import Warehouse
from twosup_xl.model.arrays import Floats
from twosup_xl.model.checks import check_policy
from twosup_xl.model.item import LONG_RUN, Item, Terms
from twosup_xl.model.results import Simulation

_RUNS = 20
_MOST_RUNS = 400
_STEPPED_PERIODS = 1000


def simulate(S: float, Q: float, item: Item, terms: Terms, periods: int, seed: int) -> Simulation:
    """`periods` are counted, shared among the runs; each run's warm-up comes on top."""
    check_policy(Q, item, terms)
    if item.mean == 0:
        return Simulation(1.0, S, 0.0, 0.0, 0.0, 0.0, 0.0, periods)
    rng = np.random.default_rng(seed)
    gap, cycle = item.volume - Q, float(terms.min_order) + terms.pack2
    variance = item.review * item.sd**2 + (terms.supply_cv * Q) ** 2
    # Reviews that it takes to forget the opening position.
    memory = 1 + cycle / gap + (variance / gap**2 if Q else 0)
    if terms.pack2 and variance:
        # Where the gap fits the pack, only chance moves the position within a pack.
        memory += terms.pack2**2 / variance / 20
    reviews = math.ceil(periods / item.review)
    if terms.simulated or terms.life(LONG_RUN * item.review):
        # The engine takes a step in Python for each period, so it gets many short runs.
        runs = max(reviews // max(_STEPPED_PERIODS // item.review, 1), _RUNS)
        length, pipeline = math.ceil(reviews / runs), (item.lead + 3 * (terms.lead_sd + terms.late1)) / item.review
        warm_up = math.ceil(10 * pipeline + min(10 * memory, max(4 * length, 2000 / item.review)))
        totals = stepped_runs(rng, S, Q, item, terms, runs, warm_up, length)
    else:
        # Where runs are too short to forget, the interval rests on their number.
        runs = min(max(reviews // 50, _RUNS), _MOST_RUNS) if 10 * memory * _RUNS > reviews else _RUNS
        length = math.ceil(reviews / runs)
        totals = np.array([_run(rng, S, Q, item, terms, length, memory, variance) for _ in range(runs)])
    demand, served, stock, backlog, orders = totals.T
    counted = length * item.review
    fill_rate = served.sum() / demand.sum() if demand.any() else 1.0
    # The fill rate is a ratio; this is each run's part in its error.
    fill_errors = (served - fill_rate * demand) / max(demand.mean(), item.mean * 1e-300)
    fill_hw, stock_hw, pi_hw = (_half_width(x) for x in (fill_errors, stock / counted, orders / length))
    if variance:
        # An event that was never seen, or always, may still have this chance (the rule of three).
        unseen = min(3 / max(runs, reviews / memory), 1.0)
        fill_hw = max(fill_hw, unseen * (np.count_nonzero(served < demand * (1 - 1e-9)) < 5))
        pi_hw = max(pi_hw, unseen * (np.count_nonzero(orders % length) < 5))
    return Simulation(
        fill_rate=min(float(fill_rate), 1.0),
        stock=float(stock.mean()) / counted,
        pi=float(orders.mean()) / length,
        fill_rate_hw=float(fill_hw),
        stock_hw=stock_hw,
        pi_hw=float(pi_hw),
        backlog=float(backlog.mean()) / counted,
        periods=runs * counted,
    )


def _run(
    rng: np.random.Generator, S: float, Q: float, item: Item, terms: Terms, reviews: int, memory: float, variance: float
) -> Floats:
    warm_up, opening = math.ceil(min(10 * memory, max(2 * reviews, 2000 / item.review))), 0.0
    if warm_up < 10 * memory:
        # Then open near the long run: stock piles up as in a busy queue (Kingman), anywhere in the order cycle.
        opening = rng.exponential(variance / (2 * (item.volume - Q))) * (Q > 0)
        opening += rng.uniform(-float(terms.min_order), terms.pack2)
    warehouse = Warehouse(rng, S, Q, item, terms, round(opening) if item.whole else opening)
    # Runs of unequal warm-up do not all start at one point of a steady cycle.
    warehouse.run(warehouse.pipeline + warm_up + int(rng.uniform(0, min(warm_up, memory) + 1)))
    return warehouse.run(reviews)


def _half_width(results: Floats) -> float:
    """Student's 95% interval for the mean, widened by the Edgeworth term for skew: short runs seldom run out."""
    runs, sd = len(results), float(results.std(ddof=1))
    if sd == 0:
        return 0.0
    t = float(special.stdtrit(runs - 1, 0.975))
    skew = abs(float(np.mean(((results - results.mean()) / sd) ** 3)))
    return (t + skew * (2 * t * t + 1) / (6 * math.sqrt(runs))) * sd / math.sqrt(runs)
