"""The stationary position above S just after ordering, as weighted points, and the chance of an order."""

import math
from dataclasses import dataclass

import numpy as np

from twosup_xl.model import spitzer
from twosup_xl.model.arrays import Floats, convolve
from twosup_xl.model.cycle import constant_cycle, cycle_law
from twosup_xl.model.demand import Counts, Demand, Gamma
from twosup_xl.model.item import Terms
from twosup_xl.model.wiener_hopf import Law, stationary_law

# The largest pack, in lattice steps, whose landing points are solved for.
_LARGEST_PACK = 600
# The most points that are spent on a lattice whose step divides a small Q.
_LONGEST_DIVIDING = 2**12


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
class Positions:
    """Finds the position for one item. `reach` is the height above which a position can meet any demand."""

    demand: Demand
    review: int
    terms: Terms
    reach: float
    grain: Grain

    def at(self, Q: Floats, min_order: Floats) -> Position:
        if self.terms.supply_cv or self.terms.pack2 or min_order.any():
            return Position.stacked(
                [self._with_terms(q, m) for q, m in zip(Q.tolist(), min_order.tolist(), strict=True)]
            )
        if not Q.any():
            nothing = np.zeros((len(Q), 1))
            return Position(nothing, nothing + 1, Q, self.demand.loss(self.review, Q)[1])
        bottom, top = self.demand.span(self.review, self.grain.tail)
        if self.demand.whole and top - bottom <= self.grain.most_points:
            return self._whole(Q)
        # Counts too wide for a lattice of single units are as good as gamma.
        return self._gamma(Q) if isinstance(self.demand, Gamma | Counts) else self._coarse(Q)

    def _gamma(self, Q: Floats) -> Position:
        demand = Gamma(self.demand.mean, self.demand.sd)
        shape = demand.shape * self.review
        step = self.review * demand.mean / math.sqrt(shape) / self.grain.steps_per_sd
        if self.grain is DRAFT:
            return self._gamma_lattice(demand, Q, np.full(len(Q), step))
        bottom, top = demand.span(self.review, self.grain.tail)
        rows = []
        for q in Q.tolist():
            # Skewed demand is often near 0, so W piles up near multiples of Q: put those on the lattice.
            dividing = q / max(math.ceil(q / step / 2), 2 if shape < 1 else 1)
            coarse = dividing if dividing * _LONGEST_DIVIDING > top - bottom else 2 * step
            both = self._gamma_lattice(demand, np.array([q, q]), np.array([coarse, coarse / 2]))
            # The error is second order in the step, so two lattices extrapolate (Richardson).
            weights = both.weights * [[-1 / 3], [4 / 3]]
            used = (both.offsets < self.reach) & (np.abs(weights) > self.grain.tail / 1000)
            used[:, 0] = True
            rows.append(Position(both.offsets[used][None], weights[used][None], both.mean[:1], both.pi[:1]))
        return Position.stacked(rows)

    def _gamma_lattice(self, demand: Gamma, Q: Floats, step: Floats) -> Position:
        """The lattice gives W its shape. Its scale, and pi, are known exactly."""
        volume, bottom = self.review * demand.mean, demand.span(self.review, self.grain.tail)[0]
        law = stationary_law(*self._steps(demand, np.maximum(Q, bottom - step), step), self.grain.tolerance)
        pi, mean = spitzer.fixed_supply(demand.shape * self.review, np.maximum(Q / volume, 1e-300))
        lattice_mean = law.mean
        step = np.where(lattice_mean > 1e-6, volume * mean / np.maximum(lattice_mean, 1e-6), step)
        return self._points(law, step, np.where(Q > 0, pi, 1.0))

    def _whole(self, Q: Floats) -> Position:
        step = np.array([self.demand.common_factor(self.review, int(q)) for q in Q], dtype=float)
        bottom = self.demand.span(self.review, self.grain.tail)[0]
        # Further below the least demand nothing changes, and the lattice would only grow.
        step[bottom > Q] = 1
        below, first = self._steps(self.demand, np.maximum(Q, bottom - 1), step)
        law = stationary_law(below, first, self.grain.tolerance**2)
        return self._points(law, step, _order_beyond(law, below, first, 0), exact=True)

    def _coarse(self, Q: Floats) -> Position:
        bottom, top = self.demand.span(self.review, self.grain.tail)
        step = np.full(len(Q), 4 * (top - bottom) / self.grain.most_points)
        law = stationary_law(*self._steps(self.demand, np.maximum(Q, bottom - step), step), self.grain.tolerance)
        count = math.ceil((top - bottom) / step[0]) + 1
        beyond = self.demand.loss(self.review, Q[:, None] + step[0] * np.arange(count))[1]
        return self._points(law, step, (law.chances(count) * beyond).sum(axis=1))

    def _with_terms(self, Q: float, min_order: float) -> Position:
        supply_cv, pack2 = self.terms.supply_cv if Q else 0.0, self.terms.pack2
        gap = self.review * self.demand.mean - Q
        if self.demand.sd <= 1e-7 * self.demand.mean and not supply_cv:
            offsets, weights, pi = constant_cycle(gap, min_order, pack2)
            return Position(offsets[None], weights[None], np.array([offsets @ weights]), np.array([pi]))
        if not (supply_cv or pack2 or min_order):
            return Positions(self.demand, self.review, Terms(), self.reach, self.grain).at(np.array([Q]), np.zeros(1))
        step, exact = self._step_with_terms(Q, supply_cv, min_order)
        below, first = self._supplied_steps(Q, supply_cv, step) if supply_cv else self._steps_at(Q, step)
        law = stationary_law(below, first, self.grain.tolerance ** (2 if exact else 1))
        # Each point of a continuous lattice stands for a cell: around it, or above it where there are packs.
        pack = round(pack2 / step)
        if exact:
            depth, shift = max(math.ceil(min_order / step - 1e-9) - 1.0, 0.0), 0.0
        else:
            depth, shift = (min_order / step, step / 2) if pack else (min_order / step - 0.5, 0.0)
        order_beyond = convolve(law.chances(1 - first)[0], below[0, : 1 - first])[-first::-1]
        cycle, pi = cycle_law(order_beyond, max(depth, 0.0), max(pack, 1))
        if depth < 0:
            # Under half a step there is no cycle; only the smallest orders are skipped.
            plain_pi = self._plain_pi(Q, supply_cv, (_order_beyond(law, below, first, -1)[0] + pi) / 2)
            pi += 2 * depth * (pi - plain_pi)
        length = law.head.shape[1] + len(cycle)
        head = convolve(law.chances(length)[0], cycle)[None, :length]
        law = Law(head, law.rate, -math.ceil(max(depth, 0)))
        return self._points(law, np.array([step]), np.array([pi]), shift, exact)

    def _step_with_terms(self, Q: float, supply_cv: float, min_order: float) -> tuple[float, bool]:
        """The lattice step, and whether that lattice holds whole-number demand exactly."""
        pack2, most = self.terms.pack2, self.grain.most_points
        bottom, top = self.demand.span(self.review, self.grain.tail)
        supply_top = Gamma(Q, supply_cv * Q).span(1, self.grain.tail)[1] if supply_cv else Q
        width = top - min(bottom, Q) + 2 * (supply_top - Q) + min_order + pack2
        least = pack2 / min(_LARGEST_PACK, most / 8) if min_order else 0.0
        if self.demand.whole:
            unit = 1 if supply_cv else math.gcd(self.demand.common_factor(self.review, int(Q)), int(pack2))
            if unit >= max(width / most, least):
                return unit, True
        sd = math.hypot(math.sqrt(self.review) * self.demand.sd, supply_cv * Q)
        wanted = min(size for size in (sd / 2, 2 * min_order, 2 * pack2, 4 * Q) if size) / self.grain.steps_per_sd
        step = max(wanted, 4 * width / most, least)
        return pack2 / math.ceil(pack2 / step) if pack2 > step / 4 else step, False

    def _plain_pi(self, Q: float, supply_cv: float, from_lattice: float) -> float:
        """With no minimum and no packs. The lattice is second order only where the density is smooth."""
        if not Q:
            return float(self.demand.loss(self.review, np.zeros(1))[1][0])
        if isinstance(self.demand, Gamma) and self.demand.shape * self.review < 4:
            share = Q / (self.review * self.demand.mean)
            return spitzer.gamma_supply(self.demand.shape * self.review, supply_cv, share)
        return from_lattice

    def _steps(self, demand: Demand, Q: Floats, step: Floats) -> tuple[Floats, int]:
        """P(Q - D(R) < j step) from j = first on. Differences of the loss function keep the mean exact."""
        bottom, top = demand.span(self.review, self.grain.tail)
        first = min(math.floor(((Q - top) / step).min()), 0)
        last = max(math.ceil(((Q - bottom) / step).max()), 0) + 1
        loss = demand.loss(self.review, Q[:, None] - step[:, None] * np.arange(first, last + 1))[0]
        # What lies beyond the lattice goes to its first point.
        return np.diff(loss, prepend=0.0) / step[:, None], first

    def _steps_at(self, Q: float, step: float) -> tuple[Floats, int]:
        return self._steps(self.demand, np.array([Q]), np.array([step]))

    def _supplied_steps(self, Q: float, supply_cv: float, step: float) -> tuple[Floats, int]:
        """The same where the delivery is gamma with mean Q."""
        supply = Gamma(Q, supply_cv * Q)
        bottom, top = supply.span(1, self.grain.tail / 100)
        points = np.arange(math.floor((bottom - Q) / step) - 1, math.ceil((top - Q) / step) + 2)
        chances = np.diff(supply.loss(1, Q + step * points)[0], 2)
        below, first = self._steps_at(Q, step)
        spread = convolve(np.diff(below[0], prepend=0), chances / chances.sum())
        return np.cumsum(spread)[None], first + int(points[1])

    def _points(self, law: Law, step: Floats, pi: Floats, shift: float = 0.0, exact: bool = False) -> Position:
        """The head point by point, and the tail, where it is long, in blocks that each sit at their own mean."""
        rate, step = law.rate[:, None], step[:, None]
        room = self.reach / np.maximum(step, 1e-300) - law.first
        length = min(law.head.shape[1], math.ceil(min(room.max(), 1e18)) + 1)
        span = np.maximum(np.minimum(room - length, -math.log(self.grain.tail) / rate), 0)
        count = min(math.ceil(span.max()), self.grain.most_points if exact else self.grain.tail_points)
        block = np.maximum(span / max(count, 1), 1)
        starts = block * np.arange(count)
        inside = 1 / np.expm1(rate) - block / np.expm1(rate * block)
        head = np.broadcast_to(np.arange(length), (len(step), length))
        offsets = (np.hstack([head, starts + (length + inside)]) + law.first) * step + shift
        tail = np.exp(-rate * starts) * (law.rest[:, None] * -np.expm1(-rate * block))
        weights = np.hstack([law.head[:, :length], tail])
        return Position(offsets, weights, law.mean * step[:, 0] + shift, np.clip(pi, 0, 1))


def _order_beyond(law: Law, below: Floats, first: int, size: int) -> Floats:
    """P(W + X < -size): the chance that the plain order exceeds `size` steps."""
    count = 1 - first - size
    return np.sum(law.chances(count) * below[:, count - 1 :: -1], axis=1)
