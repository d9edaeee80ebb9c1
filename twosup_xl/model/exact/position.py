"""The stationary position above S just after ordering, as weighted points, and the chance of an order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twosup_xl.model.arrays import Floats, Ints, runs
from twosup_xl.model.demand import Demand, DemandTotals
from twosup_xl.model.exact.wiener_hopf import Law


@dataclass(frozen=True)
class Grain:
    """How finely to calculate: a draft for surveying many Q, or a result."""

    steps_per_sd: float
    tail: float
    tolerance: float
    most_points: int
    tail_points: int
    samples: int


DRAFT = Grain(steps_per_sd=4, tail=1e-5, tolerance=3e-2, most_points=2**10, tail_points=40, samples=2**12)
FINE = Grain(steps_per_sd=12, tail=1e-9, tolerance=1e-4, most_points=2**15, tail_points=2048, samples=2**16)


class Position(NamedTuple):
    """A mean and a pi for each row, and the points of all rows in one list.

    Points too high to meet any demand are left out of `weights`, but not of `mean`.
    """

    row: Ints
    offsets: Floats
    weights: Floats
    mean: Floats
    pi: Floats

    @classmethod
    def single(cls, offsets: Floats, weights: Floats, mean: float, pi: float) -> "Position":
        return cls(np.zeros(len(offsets), np.intp), offsets, weights, np.array([mean]), np.array([pi]))

    @classmethod
    def gathered(cls, parts: Sequence[tuple[Ints, "Position"]]) -> "Position":
        """Each part in its rows, which rise. Together they fill all."""
        if len(parts) == 1:
            return parts[0][1]
        pieces = [(rows, rows[part.row], *part[1:]) for rows, part in parts]
        rows, row, offsets, weights, mean, pi = map(np.concatenate, zip(*pieces, strict=True))
        order = rows.argsort()
        return cls(row, offsets, weights, mean[order], pi[order])

    @classmethod
    def of(
        cls, law: Law, step: Floats, pi: Floats, reach: Floats | float, grain: Grain, exact: bool = False
    ) -> "Position":
        """The head point by point, and the tail, where it is long, in blocks that each sit at their own mean."""
        room, rate = reach / step, law.rate
        length = np.minimum(law.length, np.ceil(room) + 1).astype(np.intp)
        span = np.maximum(np.minimum(room - length, -math.log(grain.tail) / rate), 0)
        count = np.minimum(np.ceil(span), grain.most_points if exact else grain.tail_points).astype(np.intp)
        block = np.maximum(span / np.maximum(count, 1), 1)
        fall = np.expm1(-rate * block)
        start = law.tail_mean + block / fall + block
        (head, place), (tail, blocks) = runs(length), runs(count)
        past, row = block[tail] * blocks, np.concatenate([head, tail])
        offsets = np.concatenate([place, start[tail] + past]) * step[row]
        in_tail = np.exp(-rate[tail] * past) * (law.rest * -fall)[tail]
        weights = np.concatenate([law.head[head, place], in_tail])
        return cls(row, offsets, weights, law.mean * step, pi)

    def lifted(self, by: Floats) -> "Position":
        return Position(self.row, self.offsets + by[self.row], self.weights, self.mean + by, self.pi)


class Setting(NamedTuple):
    """What an item's position is calculated for. `reach` is the height above which it can meet any demand."""

    demand: Demand
    review: int
    supply_cv: float
    pack2: float
    reach: float
    grain: Grain

    @property
    def span(self) -> tuple[float, float]:
        """The least and most demand in a review."""
        return self.demand.span(self.review, self.grain.tail)

    def per_review(self, rows: int) -> tuple[DemandTotals, tuple[Floats, Floats]]:
        """D(R) and its span, for this many rows."""
        demand = DemandTotals([self.demand], np.zeros(rows, np.intp), np.full(rows, float(self.review)))
        bottom, top = self.span
        return demand, (np.full(rows, bottom), np.full(rows, top))
