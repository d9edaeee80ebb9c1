"""The running cost over the whole range of Q, roughly. Cost is not convex in Q, so no part may be skipped."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.exact.overshoot import kindred_cv
from twosup_xl.model.item import Costs, Item
from twosup_xl.model.ladder import Ladder
from twosup_xl.model.method import Level, Method, Rows, Service
from twosup_xl.model.quantities import Quantities

# The shares of demand between which a standing order is sought.
LEAST_SHARE = 1e-3
MOST_SHARE = 1 - 1e-6

# Takes values of Q and their running costs; gives something to minimise.
Objective = Callable[[Floats, Floats], Floats]

_DENSE = 1024


def spread_shares(cv: float, low: float, high: float, count: int) -> Floats:
    """Shares from low to high, closest together where optima lie: some tenths of a standard deviation short of 1."""
    centre = -_logit(min(0.2 * max(cv, 1e-7), 0.4))
    first, last = (math.asinh((_logit(share) - centre) / 2) for share in (low, high))
    return 1 / (1 + np.exp(-centre - 2 * np.sinh(first + (last - first) / (count - 1) * np.arange(count))))


class CostProfile(NamedTuple):
    """One item under the plain gamma model, on a dense grid of Q."""

    Q: Floats
    S: Floats
    running: Floats
    # The running cost at Q = 0.
    single: float
    # Ranges of Q in which a kink spoils the interpolation.
    kinks: list[list[float]]

    def running_costs(self, costs: Costs, allowed: Quantities) -> tuple[Floats, Floats]:
        """Allowed values of Q, and their running costs."""
        Q = np.concatenate([allowed.nearest(self.Q), allowed.corners(costs)])
        Q.sort(kind="stable")
        return Q, np.interp(Q, self.Q, self.running, left=self.single)


def profiles(
    method: Method, items: Sequence[Item], costs: Sequence[Costs], services: Sequence[Service]
) -> list[CostProfile]:
    """For all of the method's items: a few shares calculated in draft, and the rest interpolated."""
    count = method.survey_nodes
    figures = [
        (item.volume, item.mean, item.sd / item.mean / math.sqrt(item.review), item.review * each.holding,
         item.review * each.backorder_cost, each.order_cost2)
        for item, each in zip(items, costs, strict=True)
    ]  # fmt: skip
    volume, mean, cv, holding, backorder_cost, order_cost = np.array(figures).T[:, :, None]
    Q = volume * np.array([_grid(kindred_cv(each), count) for each in cv[:, 0].tolist()])
    nodes, dense = Q[:, :count], Q[:, count:]
    rows = method.measure(np.arange(len(items)).repeat(count), nodes.ravel(), Level(services), draft=True)
    rows = Rows(*np.array(rows).reshape(len(rows), -1, count))
    # On these scales each is nearly straight at both ends.
    floor = rows.stock[:, :1] - volume * cv / 2 - 1e-9 * mean
    known = rows.S, np.log(np.maximum((rows.stock - floor) / mean, 1e-12)), rows.backlog, np.log(1e-9 - np.log(rows.pi))
    S, stock, backlog, pi = (np.array(known).swapaxes(0, 1) @ _interpolation(count)).swapaxes(0, 1)
    stock = np.maximum(mean * np.exp(stock) + floor, rows.stock.min(axis=1, keepdims=True))
    running = holding * stock + backorder_cost * backlog
    single = (running[:, :1] + order_cost).ravel().tolist()
    running += order_cost * np.exp(-np.exp(pi))
    return list(map(CostProfile, dense, S, running, single, _kinks(rows, services)))


def _kinks(rows: Rows, services: Sequence[Service]) -> list[list[list[float]]]:
    """Stock has a kink where S reaches 0, or where the backorder cost takes over from the target."""
    binding = rows.S > 0
    if services[0].target and services[0].backlog_chance:
        binding &= 1 - rows.fill_rate > 0.995 * (1 - np.array([[each.target] for each in services]))
    kinks: list[list[list[float]]] = [[] for _ in services]
    for item, node in zip(*(binding[:, 1:] != binding[:, :-1]).nonzero(), strict=True):
        kinks[item].append([rows.Q[item, max(node - 2, 0)], rows.Q[item, min(node + 3, binding.shape[1] - 1)]])
    return kinks


@lru_cache(maxsize=512)
def _grid(cv: float, nodes: int) -> Floats:
    """The shares at which to calculate, then those to interpolate to."""
    # Below this the standing order never lifts the position above S, so nothing changes.
    shape = max(cv, 1e-6) ** -2
    low = max(LEAST_SHARE, float(special.gammaincinv(shape, 1e-7)) / shape)
    return np.concatenate([spread_shares(cv, low, MOST_SHARE, count) for count in (nodes, _DENSE)])


@lru_cache(maxsize=2)
def _interpolation(nodes: int) -> Floats:
    """Weights that carry values at the nodes to the dense grid, by the quintic through the six nearest."""
    x = np.linspace(0, nodes - 1, _DENSE)
    first = np.clip(x.astype(int) - 2, 0, nodes - 6)
    weights = np.zeros((nodes, _DENSE))
    for i in range(6):
        factors = [(x - first - j) / (i - j) for j in range(6) if j != i]
        weights[first + i, np.arange(_DENSE)] = np.prod(factors, axis=0)
    return weights


def sampled(
    running_cost: Callable[[Floats], Floats],
    start: Floats,
    allowed: Quantities,
    objectives: list[Objective],
    dips: tuple[int, ...],
) -> tuple[Floats, Floats]:
    """For any model: the running cost at `start`, then in passes ever closer to this many of the lowest dips."""
    ladder = Ladder(
        lambda _, Q, near: running_cost(Q)[:, None],
        lambda _, Q: allowed.nearest(Q),
        np.zeros(len(start), np.intp),
        start,
    )
    # With steps, on until neighbours are reached.
    for count in dips + (1,) * 9 * bool(allowed.step):
        values = [each(ladder.x, ladder.figures[:, 0]) for each in objectives]
        centres = [lowest_dips(each, 1 if i else count) for i, each in enumerate(values)]
        if not ladder.split(np.concatenate(centres), 4):
            break
    return ladder.x, ladder.figures[:, 0]


def lowest_dips(values: Floats, count: int) -> Ints:
    """Where the lowest local minima are, the lowest first."""
    rises = np.ones(len(values) + 1, bool)
    rises[0], rises[1:-1] = False, values[:-1] <= values[1:]
    dips = (rises[1:] > rises[:-1]).nonzero()[0]
    return dips[values[dips].argsort(kind="stable")[:count]]


def _logit(share: float) -> float:
    return math.log(share / (1 - share))
