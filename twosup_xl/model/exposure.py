"""Backlog and shortage as sums of loss functions.

Stock is counted at t = L .. L + R - 1 after a review. Then the net stock is the position of the newest order that
supplier 2 has delivered, plus the standing orders delivered since, minus the demand since. With a fixed lead time
that order is always the one of the review itself.
"""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.demand import Demand
from twosup_xl.model.leadtime import LeadTime

Curve = Callable[[Floats], tuple[Floats, Floats]]


class LossSum:
    """The sum over t of weight[t] E(D(t) - x)+, and how fast it falls with x."""

    def __init__(self, demand: Demand, weights: dict[float, float]) -> None:
        self.demand = demand
        self.weights = {t: weight for t, weight in weights.items() if abs(weight) > 1e-14}

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        value = fall = 0 * x
        for t, weight in self.weights.items():
            loss, beyond = self.demand.loss(t, x)
            value, fall = value + weight * loss, fall + weight * beyond
        return value, fall

    def tabulated(self, tail: float, exact: bool) -> Curve:
        """The same from a table, which pays when it is asked for many rows. An `exact` one holds every whole unit."""
        demand, shortest, longest = self.demand, min(self.weights, default=0), max(self.weights, default=0)
        bottom, top = demand.span(shortest, tail)[0], demand.span(longest, tail)[1]
        if demand.whole and top - bottom <= (2**17 if exact else 2**11):
            grid = np.arange(bottom - 1.0, top + 2)
        elif exact or top <= bottom:
            return self
        else:
            # Even in the cube root, which is dense near 0, where a skewed density is steep.
            sd = demand.sd * math.sqrt(shortest or longest)
            count = int(
                min(max(9 * (top - bottom) / max(sd, 1e-9 * top) * (1 - (bottom / top) ** (1 / 3)) / 2, 96), 2000)
            )
            grid = np.linspace(bottom ** (1 / 3), top ** (1 / 3), count) ** 3
        values, falls = self(grid)
        table, slope = values + 1j * falls, sum(self.weights.values())

        def look_up(x: Floats) -> tuple[Floats, Floats]:
            found = np.interp(x, grid, table, right=0)
            return found.real + slope * np.maximum(grid[0] - x, 0) if abs(slope) > 1e-14 else found.real, found.imag

        return look_up


class Exposure:
    """For each number of standing orders delivered since supplier 2's newest order: its part in each measure."""

    def __init__(self, demand: Demand, lead: LeadTime) -> None:
        review = lead.review
        backlog: dict[int, dict[float, float]] = defaultdict(lambda: defaultdict(float))
        shortage: dict[int, dict[float, float]] = defaultdict(lambda: defaultdict(float))
        self.age = self.deliveries = 0.0
        for extra, chance in lead.newest_arrived():
            since, age = extra // review, lead.lead + extra
            backlog[since][age] += chance / review
            shortage[since][lead.lead + (extra + 1)] += chance / (review * demand.mean)
            shortage[since][age] -= chance / (review * demand.mean)
            self.age += chance / review * age
            self.deliveries += chance / review * since
        self.oldest = lead.lead + lead.latest + review
        # The average backlog, and the share of demand that is not met from the shelf.
        self.backlog = {since: LossSum(demand, weights) for since, weights in backlog.items()}
        self.shortage = {since: LossSum(demand, weights) for since, weights in shortage.items()}
