"""The position in the paper's model: the overshoot W' = max(0, W + Q - D(R)), for many Q at once."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.demand import LEAST_CV, Counts, DemandTotals, Gamma
from twosup_xl.model.exact import spitzer
from twosup_xl.model.exact.lattice import Steps
from twosup_xl.model.exact.position import DRAFT, Position, Setting
from twosup_xl.model.exact.wiener_hopf import Law, stationary_law

# Of the demand per review. On a finer lattice, differences of the loss function drown in rounding.
_FINEST = 1e-4
# The error is second order in the step, so two lattices extrapolate (Richardson).
_STEPS, _EXTRAPOLATION = np.array([2.0, 1.0]), np.array([-1 / 3, 4 / 3])


def overshoot(settings: Sequence[Setting], item: Ints, Q: Floats) -> Position:
    """A row for each Q, in the setting of its item. Only gamma demand can have more than one item."""
    some, none = Q.nonzero()[0], (Q == 0).nonzero()[0]
    parts = [(some, _above_zero(settings, item[some], Q[some]))] if len(some) else []
    if len(none):
        # With no standing order the position is always S.
        zeros, pi = Q[none], settings[0].demand.any_within(settings[0].review)
        parts.append((none, Position(np.arange(len(none)), zeros, zeros + 1, zeros, zeros + pi)))
    return Position.gathered(parts)


def _above_zero(settings: Sequence[Setting], item: Ints, Q: Floats) -> Position:
    setting = settings[0]
    if not setting.demand.whole:
        return _gamma(settings, item, Q)
    bottom, top = setting.span
    if top - bottom <= setting.grain.most_points:
        return _whole(setting, Q)
    # Counts too wide for a lattice of single units are as good as gamma.
    return _gamma(settings, item, Q) if isinstance(setting.demand, Counts) else _coarse(setting, Q)


def _gamma(settings: Sequence[Setting], item: Ints, Q: Floats) -> Position:
    """The lattice gives W its shape. Its scale, and pi, are known exactly."""
    grain = settings[0].grain
    review, volume, cv, reach = np.array([_as_gamma(each) for each in settings])[item].T
    share, step = Q / volume, cv * volume / grain.steps_per_sd
    pi, mean = spitzer.fixed_supply(cv**-2, np.maximum(share, 1e-300))
    mean *= volume
    if grain is DRAFT:
        law = _draft_laws(item, cv, share)
        return Position.of(law, _rescaled(step, law, mean), pi, reach, grain)
    # Skewed demand is often near 0, so W piles up near multiples of Q: put those on both lattices.
    dividing = Q / (2 * np.maximum(np.ceil(Q / step / 2), 1 + (cv > 1)))
    step = np.maximum(dividing, np.minimum(step / 4, _FINEST * volume))
    # W's tail falls at least as fast as an exponential with the mean that W has when it is above 0.
    highest = -math.log(grain.tail) * mean / (1 + 1e-12 - pi) + 4 * step
    demand = DemandTotals([each.demand for each in settings], item, review, as_gamma=True)
    span = demand.span(grain.tail)
    step = np.maximum(step, np.minimum(highest, span[1] - span[0]) / grain.most_points)
    below, first, widths = Steps.for_overshoot(demand, span, Q, step, highest)
    # An item's rows share the size of their FFT, which is quicker than one each.
    widest = np.zeros(len(settings), np.intp)
    np.maximum.at(widest, item, widths)
    law = Steps(below, first, widest[item]).with_doubled_step().law(grain.tolerance)
    step = _rescaled((step[:, None] * _STEPS).ravel(), law, mean.repeat(2))
    both = Position.of(law, step, pi, reach.repeat(2), grain)
    return Position(both.row >> 1, both.offsets, both.weights * _EXTRAPOLATION[both.row & 1], both.mean[1::2], pi)


def _as_gamma(setting: Setting) -> tuple[float, float, float, float]:
    """The review, the mean and cv of its demand, and the reach."""
    review, mean, sd = setting.review, setting.demand.mean, setting.demand.sd
    return review, review * mean, max(sd / mean, LEAST_CV) / math.sqrt(review), setting.reach


def _rescaled(step: Floats, law: Law, mean: Floats) -> Floats:
    """The step that gives the law this mean. A W that is almost surely 0 has no scale to speak of."""
    return (mean + 1e-8 * step) / (np.maximum(law.mean, 0) + 1e-8)


def kindred_cv(cv: float) -> float:
    """The nearest of a ladder of values 2% apart. Once scaled to its mean, W's draft will do for all that are near."""
    return 1.02 ** round(math.log(max(cv, LEAST_CV), 1.02))


def _draft_laws(item: Ints, cv: Floats, share: Floats) -> Law:
    edges, shares = [0, *((item[1:] != item[:-1]).nonzero()[0] + 1).tolist(), len(item)], share.round(12).tolist()
    laws: list[tuple[Ints | slice, Law]] = [
        (slice(start, end), _draft_law(kindred_cv(cv[start]), tuple(shares[start:end])))
        for start, end in pairwise(edges)
    ]
    return Law.gathered(len(item), laws)


@lru_cache(maxsize=512)
def _draft_law(cv: float, shares: tuple[float, ...]) -> Law:
    demand = Setting(Gamma(1, cv), 1, 0, 0, math.inf, DRAFT).per_review(len(shares))
    step = np.full(len(shares), cv / DRAFT.steps_per_sd)
    steps = Steps.for_overshoot(*demand, np.array(shares), step)
    return stationary_law(steps.below, steps.first, DRAFT.tolerance)


def _whole(setting: Setting, Q: Floats) -> Position:
    step = np.array([setting.demand.common_factor(setting.review, int(q)) for q in Q], dtype=float)
    steps = Steps.for_overshoot(*setting.per_review(len(Q)), Q, step)
    law = stationary_law(steps.below, steps.first, setting.grain.tolerance**2)
    return Position.of(law, step, steps.order_beyond(law, 0).clip(0, 1), setting.reach, setting.grain, exact=True)


def _coarse(setting: Setting, Q: Floats) -> Position:
    bottom, top = setting.span
    step = np.full(len(Q), 4 * (top - bottom) / setting.grain.most_points)
    law = Steps.for_overshoot(*setting.per_review(len(Q)), Q, step).law(setting.grain.tolerance)
    count = math.ceil((top - bottom) / step[0]) + 1
    beyond = setting.demand.loss(setting.review, Q[:, None] + step[0] * np.arange(count))[1]
    return Position.of(law, step, (law.chances(count) * beyond).sum(axis=1).clip(0, 1), setting.reach, setting.grain)
