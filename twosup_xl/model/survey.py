"""The running cost over the whole range of Q, roughly. Cost is not convex in Q, so no part may be skipped."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.exact.measures import Exact
from twosup_xl.model.exact.overshoot import kindred_cv
from twosup_xl.model.item import PLAIN, Costs, Item
from twosup_xl.model.method import Service
from twosup_xl.model.paper import Paper
from twosup_xl.model.quantities import Quantities

# The shares of demand between which a standing order is sought.
LEAST_SHARE = 1e-3
MOST_SHARE = 1 - 1e-6

# Takes values of Q and their running costs; gives something to minimise.
Objective = Callable[[Floats, Floats], Floats]

# The paper's fits have small kinks everywhere, so they need many more nodes than the exact method.
_NODES, _PAPER_NODES = 20, 100
_DENSE = 1024


def spread_shares(cv: float, low: float, high: float, count: int) -> Floats:
    """Shares from low to high, closest together where optima lie: some tenths of a standard deviation short of 1."""
    centre = -_logit(min(0.2 * max(cv, 1e-7), 0.4))
    first, last = (math.asinh((_logit(share) - centre) / 2) for share in (low, high))
    return 1 / (1 + np.exp(-centre - 2 * np.sinh(first + (last - first) / (count - 1) * np.arange(count))))


class CostProfile(NamedTuple):
    """The plain gamma model on a dense grid of shares, for any costs. S is in reviews of demand, stock in periods."""

    shares: Floats
    S: Floats
    stock: Floats
    backlog: Floats
    pi: Floats
    # Ranges of shares, a row each, in which a kink spoils the interpolation.
    kinks: Floats

    def running_costs(self, item: Item, costs: Costs, allowed: Quantities) -> tuple[Floats, Floats, float]:
        """Allowed values of Q, their running costs, and that of Q = 0."""
        known = self.shares * item.volume
        running = item.volume * (costs.holding * self.stock + costs.backorder_cost * self.backlog)
        single = float(running[0] + costs.order_cost2)
        running += costs.order_cost2 * self.pi
        Q = np.sort(np.concatenate([allowed.nearest(known), allowed.corners(costs)]))
        return Q, np.interp(Q, known, running, left=single), single


@lru_cache(maxsize=256)
def profile(paper: bool, shape: Item, service: Service) -> CostProfile:
    """For an item with a mean of 1, and so for all of its shape."""
    review, review_cv = shape.review, shape.sd / math.sqrt(shape.review)
    nodes, shares = _grids(kindred_cv(review_cv), _PAPER_NODES if paper else _NODES)
    rows = (Paper if paper else Exact)(shape, PLAIN).measure(nodes * review, service, draft=True)
    # On these scales each is nearly straight at both ends.
    floor = rows.stock[0] - review * review_cv / 2 - 1e-9
    known = rows.S / review, np.log(np.maximum(rows.stock - floor, 1e-12)), rows.backlog, np.log(1e-9 - np.log(rows.pi))
    S, stock, backlog, pi = np.array(known) @ _interpolation(len(nodes))
    stock = np.maximum(np.exp(stock) + floor, rows.stock.min())
    # Stock has a kink where S reaches 0, or where the backorder cost takes over from the target.
    binding = rows.S > 0
    if service.target and service.backlog_chance:
        binding &= 1 - rows.fill_rate > 0.995 * (1 - service.target)
    kinks = (binding[1:] != binding[:-1]).nonzero()[0][:, None] + [-2, 3]
    return CostProfile(shares, S, stock, backlog, np.exp(-np.exp(pi)), nodes.take(kinks, mode="clip"))


@lru_cache(maxsize=512)
def _grids(cv: float, nodes: int) -> tuple[Floats, Floats]:
    """The shares at which to calculate, and those to interpolate to."""
    # Below this the standing order never lifts the position above S, so nothing changes.
    shape = max(cv, 1e-6) ** -2
    low = max(LEAST_SHARE, float(special.gammaincinv(shape, 1e-7)) / shape)
    return spread_shares(cv, low, MOST_SHARE, nodes), spread_shares(cv, low, MOST_SHARE, _DENSE)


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
    Q = np.unique(allowed.nearest(start))
    running = running_cost(Q)
    # With steps, on until neighbours are reached.
    for count in dips + (1,) * 9 * bool(allowed.step):
        centres = np.concatenate(
            [lowest_dips(each(Q, running), count if i == 0 else 1) for i, each in enumerate(objectives)]
        )
        sides = Q[np.clip(centres[:, None] + [-1, 1], 0, len(Q) - 1)]
        between = Q[centres, None, None] + (sides - Q[centres, None])[..., None] * [0.25, 0.5, 0.75]
        new = np.setdiff1d(allowed.nearest(between), Q)
        if not len(new):
            break
        Q, running = np.append(Q, new), np.append(running, running_cost(new))
        order = np.argsort(Q)
        Q, running = Q[order], running[order]
    return Q, running


def lowest_dips(values: Floats, count: int) -> Ints:
    """Where the lowest local minima are, the lowest first."""
    padded = np.concatenate([[np.inf], values, [np.inf]])
    dips = np.flatnonzero((values <= padded[2:]) & (values < padded[:-2]))
    return dips[np.argsort(values[dips], kind="stable")[:count]]


def _logit(share: float) -> float:
    return math.log(share / (1 - share))
