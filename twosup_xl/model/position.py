"""The stationary position above S just after ordering, as weighted points, and the chance of an order."""

import math
from dataclasses import dataclass, replace

import numpy as np

from twosup_xl.model import spitzer
from twosup_xl.model.arrays import Floats, convolve
from twosup_xl.model.cycle import constant_cycle, cycle_law
from twosup_xl.model.demand import LEAST_CV, Counts, Demand, Empirical, Gamma
from twosup_xl.model.lattice import Steps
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
    supply_cv: float
    pack2: float
    reach: float
    grain: Grain

    def at(self, Q: Floats, min_order: Floats) -> Position:
        if self.supply_cv or self.pack2 or min_order.any():
            return Position.stacked(
                [self._with_terms(q, m) for q, m in zip(Q.tolist(), min_order.tolist(), strict=True)]
            )
        some = Q > 0
        if some.all():
            return self._plain(Q)
        # With no standing order the position is always S.
        found = self._plain(Q[some]) if some.any() else None
        offsets, weights = np.zeros((2, len(Q), found.weights.shape[1] if found else 1))
        weights[:, 0], mean, pi = 1, 0 * Q, np.full(len(Q), self._any_demand())
        if found:
            offsets[some], weights[some], mean[some], pi[some] = found.offsets, found.weights, found.mean, found.pi
        return Position(offsets, weights, mean, pi)

    def _any_demand(self) -> float:
        return float(self.demand.loss(self.review, np.zeros(1))[1][0]) if self.demand.whole else 1.0

    def _plain(self, Q: Floats) -> Position:
        bottom, top = self.demand.span(self.review, self.grain.tail)
        if self.demand.whole and top - bottom <= self.grain.most_points:
            return self._whole(Q)
        # Counts too wide for a lattice of single units are as good as gamma.
        return self._gamma(Q) if isinstance(self.demand, Gamma | Counts) else self._coarse(Q)

    def _gamma(self, Q: Floats) -> Position:
        """The lattice gives W its shape. Its scale, and pi, are known exactly."""
        demand = Gamma(self.demand.mean, self.demand.sd)
        volume, shape = self.review * demand.mean, self.review * demand.shape
        pi, mean = spitzer.fixed_supply(shape, Q / volume)
        step = np.full(len(Q), volume / math.sqrt(shape) / self.grain.steps_per_sd)
        if self.grain is DRAFT:
            return self._scaled(self._steps(demand, Q, step), step, volume * mean, pi)
        bottom, top = demand.span(self.review, self.grain.tail)
        # Skewed demand is often near 0, so W piles up near multiples of Q: put those on both lattices.
        dividing = Q / (2 * np.maximum(np.ceil(Q / step / 2), 2 if shape < 1 else 1))
        finest = (top - bottom) / _LONGEST_DIVIDING if shape < 1 else step / 3
        step = np.where(dividing > finest, dividing, step)
        steps = self._steps(demand, Q, step).with_doubled_step()
        both = self._scaled(steps, (step[:, None] * [2, 1]).ravel(), (volume * mean).repeat(2), pi)
        # The error is second order in the step, so two lattices extrapolate (Richardson).
        weights = both.weights.reshape(len(Q), 2, -1) * [[-1 / 3], [4 / 3]]
        return Position(both.offsets.reshape(len(Q), -1), weights.reshape(len(Q), -1), both.mean[::2], pi)

    def _scaled(self, steps: Steps, step: Floats, mean: Floats, pi: Floats) -> Position:
        law = stationary_law(*steps, self.grain.tolerance)
        # A W that is almost surely 0 has no scale to speak of.
        return self._points(law, (mean + 1e-8 * step) / (np.maximum(law.mean, 0) + 1e-8), pi)

    def _whole(self, Q: Floats) -> Position:
        step = np.array([self.demand.common_factor(self.review, int(q)) for q in Q], dtype=float)
        steps = self._steps(self.demand, Q, step)
        law = stationary_law(*steps, self.grain.tolerance**2)
        return self._points(law, step, steps.order_beyond(law, 0), exact=True)

    def _coarse(self, Q: Floats) -> Position:
        bottom, top = self.demand.span(self.review, self.grain.tail)
        step = np.full(len(Q), 4 * (top - bottom) / self.grain.most_points)
        law = stationary_law(*self._steps(self.demand, Q, step), self.grain.tolerance)
        count = math.ceil((top - bottom) / step[0]) + 1
        beyond = self.demand.loss(self.review, Q[:, None] + step[0] * np.arange(count))[1]
        return self._points(law, step, (law.chances(count) * beyond).sum(axis=1))

    def _with_terms(self, Q: float, min_order: float) -> Position:
        supply_cv, pack2 = self.supply_cv if Q else 0.0, self.pack2
        gap = self.review * self.demand.mean - Q
        if self.demand.sd <= LEAST_CV * self.demand.mean and not supply_cv:
            offsets, weights, pi = constant_cycle(gap, min_order, pack2)
            return Position(offsets[None], weights[None], np.array([offsets @ weights]), np.array([pi]))
        if not (supply_cv or pack2 or min_order):
            return replace(self, supply_cv=0.0).at(np.array([Q]), np.zeros(1))
        step, exact = self._step_with_terms(Q, supply_cv, min_order)
        steps = Steps.of(self.demand, self.review, np.array([Q]), np.array([step]), self.grain.tail)
        if supply_cv:
            steps = steps.with_random_supply(Q, supply_cv, step, self.grain.tail)
        law = stationary_law(*steps, self.grain.tolerance ** (2 if exact else 1))
        # Each point of a continuous lattice stands for a cell: around it, or above it where there are packs.
        pack = round(pack2 / step)
        if exact:
            depth, shift = max(math.ceil(min_order / step - 1e-9) - 1.0, 0.0), 0.0
        else:
            depth, shift = (min_order / step, step / 2) if pack else (min_order / step - 0.5, 0.0)
        cycle, pi = cycle_law(steps.orders_beyond(law), max(depth, 0.0), max(pack, 1))
        if depth < 0:
            # Under half a step there is no cycle; only the smallest orders are skipped.
            plain_pi = self._plain_pi(Q, supply_cv, (steps.order_beyond(law, -1)[0] + pi) / 2)
            pi += 2 * depth * (pi - plain_pi)
        length = law.head.shape[1] + len(cycle)
        head = convolve(law.chances(length)[0], cycle)[None, :length]
        law = Law(head, law.rate, -math.ceil(max(depth, 0)))
        return self._points(law, np.array([step]), np.array([pi]), shift, exact)

    def _step_with_terms(self, Q: float, supply_cv: float, min_order: float) -> tuple[float, bool]:
        """The lattice step, and whether that lattice holds whole-number demand exactly."""
        pack2, most = self.pack2, self.grain.most_points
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
        # A history's own values are spikes, which only the finest lattice keeps apart.
        step = max(0 if isinstance(self.demand, Empirical) else wanted, 4 * width / most, least)
        return pack2 / math.ceil(pack2 / step) if pack2 > step / 4 else step, False

    def _plain_pi(self, Q: float, supply_cv: float, from_lattice: float) -> float:
        """With no minimum and no packs. The lattice is second order only where the density is smooth."""
        if not Q:
            return self._any_demand()
        if isinstance(self.demand, Gamma) and self.demand.shape * self.review < 4:
            share = Q / (self.review * self.demand.mean)
            return spitzer.gamma_supply(self.demand.shape * self.review, supply_cv, share)
        return from_lattice

    def _steps(self, demand: Demand, Q: Floats, step: Floats) -> Steps:
        # Further below the least demand W stays 0, and the lattice would only grow.
        lowest = demand.span(self.review, self.grain.tail)[0] - step
        return Steps.of(demand, self.review, np.maximum(Q, lowest), step, self.grain.tail)

    def _points(self, law: Law, step: Floats, pi: Floats, shift: float = 0.0, exact: bool = False) -> Position:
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
