"""The stationary position above S just after ordering, as weighted points, and the chance of an order."""

import math
from dataclasses import dataclass

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.demand import Demand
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


@dataclass(frozen=True)
class Position:
    """One row for each Q. Points too high to meet any demand are left out of `weights`, but not of `mean`."""

    offsets: Floats
    weights: Floats
    mean: Floats
    pi: Floats

    @classmethod
    def stacked(cls, rows: list["Position"]) -> "Position":
        if len(rows) == 1:
            return rows[0]
        offsets, weights = np.zeros((2, len(rows), max(row.weights.shape[1] for row in rows)))
        for i, row in enumerate(rows):
            offsets[i, : row.weights.shape[1]], weights[i, : row.weights.shape[1]] = row.offsets[0], row.weights[0]
        return cls(offsets, weights, np.hstack([row.mean for row in rows]), np.hstack([row.pi for row in rows]))


@dataclass(frozen=True)
class Setting:
    """What a position is calculated for. `reach` is the height above which it can meet any demand."""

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

    def points(self, law: Law, step: Floats, pi: Floats, shift: float = 0.0, exact: bool = False) -> Position:
        """The head point by point, and the tail, where it is long, in blocks that each sit at their own mean."""
        rate, step = law.rate[:, None], step[:, None]
        room = self.reach / step - law.first
        length = min(law.head.shape[1], math.ceil(min(room.max(), 1e18)) + 1)
        span = np.maximum(np.minimum(room - length, -math.log(self.grain.tail) / rate), 0)
        count = min(math.ceil(span.max()), self.grain.most_points if exact else self.grain.tail_points)
        block = np.maximum(span / max(count, 1), 1)
        starts = block * np.arange(count)
        inside = 1 / np.expm1(rate) - block / np.expm1(rate * block)
        offsets, weights = np.empty((2, len(step), length + count))
        offsets[:, :length], offsets[:, length:] = np.arange(length), starts + (length + inside)
        offsets *= step
        offsets += law.first * step + shift
        weights[:, :length] = law.head[:, :length]
        weights[:, length:] = np.exp(-rate * starts) * (law.rest[:, None] * -np.expm1(-rate * block))
        return Position(offsets, weights, law.mean * step[:, 0] + shift, np.minimum(np.maximum(pi, 0), 1))
