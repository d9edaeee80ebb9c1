"""The step X = delivery - D(R) on a lattice, as P(X < j step) for j = first, first + 1, ..."""

import math
from typing import NamedTuple

import numpy as np

from twosup_xl.model.arrays import Floats, convolve
from twosup_xl.model.demand import Demand, Gamma
from twosup_xl.model.exact.wiener_hopf import Law


class Steps(NamedTuple):
    below: Floats
    first: int

    @classmethod
    def of(
        cls, demand: Demand, review: int, Q: Floats, step: Floats, tail: float, highest: Floats | float = math.inf
    ) -> "Steps":
        """A row for each Q and its step. Differences of the loss function keep the mean exact.

        Where W stays under `highest`, all falls beyond that are alike to it, and the lattice ends there.
        """
        bottom, top = demand.span(review, tail)
        first = min(math.floor((np.maximum(Q - top, -highest) / step).min()), 0)
        last = max(math.ceil(((Q - bottom) / step).max()), 0) + 1
        x = Q[:, None] - step[:, None] * np.arange(first, last + 1)
        below = demand.loss(review, x)[0] / step[:, None]
        below[:, 1:] -= below[:, :-1]
        # The far tail of demand stays with the first point, unless the lattice was cut short.
        below[:, 0] *= x[:, 1] + 2 * step > top
        return cls(below, first)

    @classmethod
    def for_overshoot(
        cls, demand: Demand, review: int, Q: Floats, step: Floats, tail: float, highest: Floats | float = math.inf
    ) -> "Steps":
        """Enough for W alone: with Q further below the least demand W stays 0, and the lattice would only grow."""
        return cls.of(demand, review, np.maximum(Q, demand.span(review, tail)[0] - step), step, tail, highest)

    def with_doubled_step(self) -> "Steps":
        """Each row twice: on a lattice of twice the step, and as it is."""
        rows, length = self.below.shape
        wide = np.concatenate([np.zeros((rows, 1 - self.first)), self.below, np.ones((rows, length))], axis=1)
        both = np.empty((2 * rows, length))
        both[::2], both[1::2] = (wide[:, : 2 * length : 2] + wide[:, 1 : 2 * length : 2]) / 2, self.below
        return Steps(both, self.first)

    def with_random_supply(self, Q: float, supply_cv: float, step: float, tail: float) -> "Steps":
        """The one row where the delivery is gamma with mean Q."""
        supply = Gamma(Q, supply_cv * Q)
        bottom, top = supply.span(1, tail / 100)
        points = np.arange(math.floor((bottom - Q) / step) - 1, math.ceil((top - Q) / step) + 2, dtype=np.float64)
        chances = np.diff(supply.loss(1, Q + step * points)[0], 2)
        spread = convolve(np.diff(self.below[0], prepend=0), chances / chances.sum())
        return Steps(np.cumsum(spread)[None], self.first + int(points[1]))

    def order_beyond(self, law: Law, size: int) -> Floats:
        """P(W + X < -size) for each row: the chance that the plain policy orders more than `size` steps."""
        count = 1 - self.first - size
        return np.sum(law.chances(count) * self.below[:, count - 1 :: -1], axis=1)

    def orders_beyond(self, law: Law) -> Floats:
        """The same for the first row and every size from 0 up."""
        count = 1 - self.first
        return convolve(law.chances(count)[0], self.below[0, :count])[count - 1 :: -1]
