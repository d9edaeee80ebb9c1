"""The figures of docs/model.md: both methods beside the simulator, and the exact one beside the reference."""

import csv
import itertools

import numpy as np

from tests.shared_files import SHARED
from twosup_xl import Item, Terms, evaluate, least_level, simulate

PERIODS = 50_000_000
TERMS = {
    "supply_cv": {"supply_cv": 0.3},
    "lead_sd": {"lead_sd": 1},
    "min_order": {"min_order": 25},
    "pack2": {"pack2": 12},
    "min_order and pack2": {"min_order": 25, "pack2": 12},
    "supply_cv and lead_sd": {"supply_cv": 0.3, "lead_sd": 1},
    "all four": {"supply_cv": 0.3, "lead_sd": 1, "min_order": 25, "pack2": 12},
}


def errors(found, other):
    return abs(found.fill_rate - other.fill_rate), abs(found.stock / other.stock - 1), abs(found.pi - other.pi)


def worst(rows):
    fill, stock, pi = np.max(rows, axis=0)
    return f"fill rate {fill:.2g}, stock {100 * stock:.2g}%, pi {pi:.2g}"


def beside_the_simulator():
    found = {"exact": [], "paper": [], "noise": []}
    grid = list(itertools.product((0.25, 0.5, 1, 2), (0, 0.5, 0.75, 0.9), ((1, 1, 0.99), (4, 5, 0.95), (2, 0, 0.9))))
    for seed, (cv, share, (review, lead, target)) in enumerate(grid):
        item, Q = Item(5, 5 * cv, review, lead), share * 5 * review
        S = least_level(target, Q, item)
        run = simulate(S, Q, item, periods=PERIODS, seed=seed)
        found["noise"].append((run.fill_rate_hw, run.stock_hw / run.stock, run.pi_hw))
        for method in ("exact", "paper"):
            found[method].append(errors(evaluate(S, Q, item, method=method), run))
    for method in ("exact", "paper"):
        yield f"method={method} beside the simulator, worst of {len(grid)}", worst(found[method])
    yield "The simulator's widest 95% half-width", worst(found["noise"])


def with_terms():
    items = Item(20, 5, 2, 2.5), Item(20, 20, 1, 2), Item(20, 15, 1, 3, "negbin")
    for name, given in TERMS.items():
        terms, found = Terms(**given), []
        for item, share in itertools.product(items, (0.4, 0.85)):
            Q = round(share * item.volume)
            S = least_level(0.95, Q, item, terms)
            found.append(errors(evaluate(S, Q, item, terms), simulate(S, Q, item, terms, PERIODS // 5)))
        yield f"{name} beside the simulator, worst of {len(found)}", worst(found)


def beside_the_reference():
    with (SHARED / "reference.csv").open() as file:
        rows = [list(map(float, row)) for row in list(csv.reader(file))[1:]]
    found, levels = [], []
    for target, Q, mean, sd, review, lead, S, stock, pi in rows:
        item = Item(mean, sd, review, lead)
        ours = evaluate(S, Q, item)
        found.append((abs(ours.fill_rate - target) if S else 0, abs(ours.stock / stock - 1), abs(ours.pi - pi)))
        levels.append(abs(least_level(target, Q, item) - S) / sd)
    yield f"method=exact beside {len(rows)} reference answers", f"{worst(found)}, S {max(levels):.2g} sd"


def measure():
    yield from itertools.chain(beside_the_simulator(), with_terms(), beside_the_reference())
