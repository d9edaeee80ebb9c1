"""The position in the paper's model: the overshoot W' = max(0, W + Q - D(R)), for many Q at once."""

import math
from functools import lru_cache

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.demand import LEAST_CV, Counts, Gamma
from twosup_xl.model.exact import spitzer
from twosup_xl.model.exact.lattice import Steps
from twosup_xl.model.exact.position import DRAFT, Position, Setting
from twosup_xl.model.exact.wiener_hopf import Law, stationary_law

# Of the demand per review. On a finer lattice, differences of the loss function drown in rounding.
_FINEST = 1e-4


def overshoot(setting: Setting, Q: Floats) -> Position:
    some = Q > 0
    if some.all():
        return _above_zero(setting, Q)
    # With no standing order the position is always S.
    found = _above_zero(setting, Q[some]) if some.any() else None
    offsets, weights = np.zeros((2, len(Q), found.weights.shape[1] if found else 1))
    weights[:, 0], mean, pi = 1, 0 * Q, np.full(len(Q), setting.demand.any_within(setting.review))
    if found:
        offsets[some], weights[some], mean[some], pi[some] = found.offsets, found.weights, found.mean, found.pi
    return Position(offsets, weights, mean, pi)


def _above_zero(setting: Setting, Q: Floats) -> Position:
    bottom, top = setting.span
    if setting.demand.whole and top - bottom <= setting.grain.most_points:
        return _whole(setting, Q)
    # Counts too wide for a lattice of single units are as good as gamma.
    return _gamma(setting, Q) if isinstance(setting.demand, Gamma | Counts) else _coarse(setting, Q)


def _gamma(setting: Setting, Q: Floats) -> Position:
    """The lattice gives W its shape. Its scale, and pi, are known exactly."""
    demand = Gamma(setting.demand.mean, setting.demand.sd)
    volume, shape = setting.review * demand.mean, setting.review * demand.shape
    pi, mean = spitzer.fixed_supply(shape, np.maximum(Q / volume, 1e-300))
    step = np.full(len(Q), volume / math.sqrt(shape) / setting.grain.steps_per_sd)
    if setting.grain is DRAFT:
        law = _draft_law(kindred_cv(shape**-0.5), tuple((Q / volume).round(12).tolist()))
        return _scaled(setting, law, step, volume * mean, pi)
    # Skewed demand is often near 0, so W piles up near multiples of Q: put those on both lattices.
    dividing = Q / (2 * np.maximum(np.ceil(Q / step / 2), 2 if shape < 1 else 1))
    step = np.maximum(dividing, np.minimum(step / 4, _FINEST * volume))
    # W's tail falls at least as fast as an exponential with the mean that W has when it is above 0.
    highest = -math.log(setting.grain.tail) * volume * mean / (1 - pi + 1e-12) + 4 * step
    step = np.maximum(step, np.minimum(highest, setting.span[1] - setting.span[0]) / setting.grain.most_points)
    steps = Steps.for_overshoot(demand, setting.review, Q, step, setting.grain.tail, highest).with_doubled_step()
    law = stationary_law(*steps, setting.grain.tolerance)
    both = _scaled(setting, law, (step[:, None] * [2, 1]).ravel(), (volume * mean).repeat(2), pi)
    # The error is second order in the step, so two lattices extrapolate (Richardson).
    weights = both.weights.reshape(len(Q), 2, -1) * [[-1 / 3], [4 / 3]]
    return Position(both.offsets.reshape(len(Q), -1), weights.reshape(len(Q), -1), both.mean[::2], pi)


def kindred_cv(cv: float) -> float:
    """The nearest of a ladder of values 2% apart. Once scaled to its mean, W's draft will do for all that are near."""
    return 1.02 ** round(math.log(max(cv, LEAST_CV), 1.02))


@lru_cache(maxsize=512)
def _draft_law(cv: float, shares: tuple[float, ...]) -> Law:
    step = np.full(len(shares), cv / DRAFT.steps_per_sd)
    return stationary_law(*Steps.for_overshoot(Gamma(1, cv), 1, np.array(shares), step, DRAFT.tail), DRAFT.tolerance)


def _scaled(setting: Setting, law: Law, step: Floats, mean: Floats, pi: Floats) -> Position:
    # A W that is almost surely 0 has no scale to speak of.
    return setting.points(law, (mean + 1e-8 * step) / (np.maximum(law.mean, 0) + 1e-8), pi)


def _whole(setting: Setting, Q: Floats) -> Position:
    step = np.array([setting.demand.common_factor(setting.review, int(q)) for q in Q], dtype=float)
    steps = Steps.for_overshoot(setting.demand, setting.review, Q, step, setting.grain.tail)
    law = stationary_law(*steps, setting.grain.tolerance**2)
    return setting.points(law, step, steps.order_beyond(law, 0), exact=True)


def _coarse(setting: Setting, Q: Floats) -> Position:
    bottom, top = setting.span
    step = np.full(len(Q), 4 * (top - bottom) / setting.grain.most_points)
    law = stationary_law(
        *Steps.for_overshoot(setting.demand, setting.review, Q, step, setting.grain.tail), setting.grain.tolerance
    )
    count = math.ceil((top - bottom) / step[0]) + 1
    beyond = setting.demand.loss(setting.review, Q[:, None] + step[0] * np.arange(count))[1]
    return setting.points(law, step, (law.chances(count) * beyond).sum(axis=1))
