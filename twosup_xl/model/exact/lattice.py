"""The step X = delivery - D(R) on a lattice, as P(X < j step) for j = first, first + 1, ..."""

import math
from typing import NamedTuple

import numpy as np

from twosup_xl.model.arrays import Floats, Ints, convolve, runs
from twosup_xl.model.demand import DemandTotals, Gamma
from twosup_xl.model.exact.wiener_hopf import Law, stationary_law

_FFT_SIZES = np.outer(2 ** np.arange(4, 25), [2, 3]).ravel()


class Steps(NamedTuple):
    below: Floats
    first: int
    # How many points each row would have alone. Outside them it is exactly 0 or 1.
    widths: Ints

    @classmethod
    def of(
        cls,
        demand: DemandTotals,
        span: tuple[Floats, Floats],
        Q: Floats,
        step: Floats,
        highest: Floats | float = math.inf,
    ) -> "Steps":
        """A row for each Q, with its own D(R) and step. Differences of the loss function keep the mean exact.

        Where W stays under `highest`, all falls beyond that are alike to it, and the lattice ends there.
        """
        bottom, top = span
        firsts = np.minimum(np.floor(np.maximum(Q - top, -highest) / step), 0).astype(np.intp)
        lasts = np.maximum(np.ceil((Q - bottom) / step), 0).astype(np.intp) + 1
        first, widths = int(firsts.min()), lasts - firsts + 1
        row, j = runs(widths, firsts)
        steps = step[row]
        own = demand.loss(row, Q[row] - steps * j)[0] / steps
        starts = widths.cumsum() - widths
        # The far tail of demand stays with the first point, unless the lattice was cut short.
        far = own[starts] * (Q - step * (firsts - 1) > top)
        own[1:] -= own[:-1]
        own[starts] = far
        below = (np.arange(first, lasts.max() + 1) > lasts[:, None]).astype(float)
        below[row, j - first] = own
        return cls(below, first, widths)

    @classmethod
    def for_overshoot(
        cls,
        demand: DemandTotals,
        span: tuple[Floats, Floats],
        Q: Floats,
        step: Floats,
        highest: Floats | float = math.inf,
    ) -> "Steps":
        """Enough for W alone: with Q further below the least demand W stays 0, and the lattice would only grow."""
        return cls.of(demand, span, np.maximum(Q, span[0] - step), step, highest)

    def law(self, tolerance: float) -> Law:
        """The FFTs have few sizes, so that rows can share one, though none depends on another."""
        return stationary_law(self.below, self.first, tolerance, _FFT_SIZES[_FFT_SIZES.searchsorted(self.widths)])

    def with_doubled_step(self) -> "Steps":
        """Each row twice: on a lattice of twice the step, and as it is."""
        rows, length = self.below.shape
        wide = np.zeros((rows, 2 * length))
        wide[:, 1 - self.first :][:, :length], wide[:, 1 - self.first + length :] = self.below, 1
        both = np.empty((2 * rows, length))
        both[::2], both[1::2] = (wide[:, ::2] + wide[:, 1::2]) / 2, self.below
        return Steps(both, self.first, self.widths.repeat(2))

    def with_random_supply(self, Q: Floats, supply_cv: float, step: Floats, tail: float) -> "Steps":
        """Where each row's delivery is gamma with mean Q."""
        spreads = [_supply_chances(q, supply_cv, h, tail) for q, h in zip(Q.tolist(), step.tolist(), strict=True)]
        lowest, highest = min(low for low, _ in spreads), max(low + len(chances) for low, chances in spreads)
        moved = np.zeros((len(Q), self.below.shape[1] + highest - lowest))
        for row, fixed, (low, chances) in zip(moved, np.diff(self.below, prepend=0, append=1), spreads, strict=True):
            row[low - lowest :][: len(fixed) + len(chances) - 1] = convolve(fixed, chances)
        widths = self.widths + np.array([len(chances) - 1 for _, chances in spreads], np.intp)
        return Steps(moved.cumsum(axis=1), self.first + lowest, widths)

    def order_beyond(self, law: Law, size: int) -> Floats:
        """P(W + X < -size) for each row: the chance that the plain policy orders more than `size` steps."""
        count = 1 - self.first - size
        return np.sum(law.chances(count) * self.below[:, count - 1 :: -1], axis=1)

    def orders_beyond(self, row: int, chances: Floats) -> Floats:
        """The same for one row, from its chances of W, and every size from 0 up."""
        count = min(1 - self.first, int(self.widths[row]))
        return convolve(chances[:count], self.below[row, 1 - self.first - count : 1 - self.first])[count - 1 :: -1]


def _supply_chances(Q: float, supply_cv: float, step: float, tail: float) -> tuple[int, Floats]:
    """The delivery less Q, in steps: the least, and the chances from there on."""
    if not Q:
        return 0, np.ones(1)
    supply = Gamma(Q, supply_cv * Q)
    bottom, top = supply.span(1, tail / 100)
    points = np.arange(math.floor((bottom - Q) / step) - 1, math.ceil((top - Q) / step) + 2, dtype=np.float64)
    chances = np.diff(supply.loss(1, Q + step * points)[0], 2)
    return int(points[1]), chances / chances.sum()
