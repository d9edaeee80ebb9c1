"""The position under a random delivery, a minimum order or packs, one Q at a time."""

import math
from collections.abc import Sequence

import numpy as np

from twosup_xl.model.arrays import Floats, Ints, convolve
from twosup_xl.model.demand import LEAST_CV, Empirical, Gamma
from twosup_xl.model.exact import spitzer
from twosup_xl.model.exact.cycle import constant_cycle, cycle_law
from twosup_xl.model.exact.lattice import Steps
from twosup_xl.model.exact.overshoot import overshoot
from twosup_xl.model.exact.position import Position, Setting
from twosup_xl.model.exact.wiener_hopf import Law

# The largest pack, in lattice steps, whose landing points are solved for.
_LARGEST_PACK = 600


def position_under_terms(settings: Sequence[Setting], item: Ints, Q: Floats, min_order: Floats) -> Position:
    if not (settings[0].supply_cv or settings[0].pack2 or min_order.any()):
        return overshoot(settings, item, Q)
    rows = zip(item.tolist(), Q.tolist(), min_order.tolist(), strict=True)
    return Position.stacked([_one(settings[i], q, least) for i, q, least in rows])


def _one(setting: Setting, Q: float, min_order: float) -> Position:
    supply_cv, pack2 = setting.supply_cv if Q else 0.0, setting.pack2
    gap = setting.review * setting.demand.mean - Q
    if setting.demand.sd <= LEAST_CV * setting.demand.mean and not supply_cv:
        offsets, weights, pi = constant_cycle(gap, min_order, pack2, setting.grain.samples // 64)
        return Position.single(offsets, weights, float(offsets @ weights), pi)
    if not (supply_cv or pack2 or min_order):
        return overshoot([setting], np.zeros(1, np.intp), np.array([Q]))
    step, exact = _lattice_step(setting, Q, supply_cv, min_order)
    steps = Steps.of(*setting.per_review(1), np.array([Q]), np.array([step]))
    if supply_cv:
        steps = steps.with_random_supply(Q, supply_cv, step, setting.grain.tail)
    law = steps.law(setting.grain.tolerance ** (2 if exact else 1))
    # Each point of a continuous lattice stands for a cell: around it, or above it where there are packs.
    pack = round(pack2 / step)
    if exact:
        depth, shift = max(math.ceil(min_order / step - 1e-9) - 1.0, 0.0), 0.0
    else:
        depth, shift = (min_order / step, step / 2) if pack else (min_order / step - 0.5, 0.0)
    cycle, pi = cycle_law(steps.orders_beyond(law), max(depth, 0.0), max(pack, 1))
    if depth < 0:
        # Under half a step there is no cycle; only the smallest orders are skipped, or met by a last pack.
        plain_pi = _plain_pi(setting, Q, supply_cv, (steps.order_beyond(law, -1)[0] + pi) / 2)
        sizes = np.array([0, min(min_order + pack2 / 2, step / 2), step / 2])
        none, skipped, half_step = setting.demand.loss(setting.review, Q + sizes)[1]
        pi = plain_pi + (pi - plain_pi) * ((none - skipped) / (none - half_step) if none > half_step else 0)
    length = law.head.shape[1] + len(cycle)
    head = convolve(law.chances(length)[0], cycle)[None, :length]
    law = Law(head, np.array([length]), law.rate, -math.ceil(max(depth, 0)))
    position = Position.of(law, np.array([step]), np.array([pi]), setting.reach, setting.grain, exact)
    return position.lifted(np.array([shift])) if shift else position


def _lattice_step(setting: Setting, Q: float, supply_cv: float, min_order: float) -> tuple[float, bool]:
    """The lattice step, and whether that lattice holds whole-number demand exactly."""
    pack2, most = setting.pack2, setting.grain.most_points
    bottom, top = setting.span
    supply_top = Gamma(Q, supply_cv * Q).span(1, setting.grain.tail)[1] if supply_cv else Q
    width = top - min(bottom, Q) + 2 * (supply_top - Q) + min_order + pack2
    least = pack2 / min(_LARGEST_PACK, most / 8) if min_order else 0.0
    if setting.demand.whole:
        unit = 1 if supply_cv else math.gcd(setting.demand.common_factor(setting.review, int(Q)), int(pack2))
        if unit >= max(width / most, least):
            return unit, True
    sd = math.hypot(math.sqrt(setting.review) * setting.demand.sd, supply_cv * Q)
    wanted = min(size for size in (sd / 2, 2 * min_order, 2 * pack2, 4 * Q) if size) / setting.grain.steps_per_sd
    # A history's own values are spikes, which only the finest lattice keeps apart.
    step = max(0 if isinstance(setting.demand, Empirical) else wanted, 4 * width / most, least)
    return pack2 / math.ceil(pack2 / step) if pack2 > step / 4 else step, False


def _plain_pi(setting: Setting, Q: float, supply_cv: float, from_lattice: float) -> float:
    """With no minimum and no packs. The lattice is second order only where the density is smooth."""
    if not Q:
        return setting.demand.any_within(setting.review)
    if isinstance(setting.demand, Gamma) and setting.demand.shape * setting.review < 4:
        share = Q / (setting.review * setting.demand.mean)
        return spitzer.gamma_supply(setting.demand.shape * setting.review, supply_cv, share)
    return from_lattice
