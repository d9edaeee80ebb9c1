"""The position under a random delivery, a minimum order or packs."""

import math
from collections import defaultdict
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
    (setting,), parts = settings, list[tuple[Ints, Position]]()
    plain, lattices = list[int](), defaultdict[bool, list[tuple[int, float]]](list)
    for row, (q, least) in enumerate(zip(Q.tolist(), min_order.tolist(), strict=True)):
        supply_cv = setting.supply_cv if q else 0.0
        if setting.demand.sd <= LEAST_CV * setting.demand.mean and not supply_cv:
            gap = setting.review * setting.demand.mean - q
            offsets, weights, pi = constant_cycle(gap, least, setting.pack2, setting.grain.samples // 64)
            parts.append((np.array([row]), Position.single(offsets, weights, float(offsets @ weights), pi)))
        elif supply_cv or setting.pack2 or least:
            step, exact = _lattice_step(setting, q, supply_cv, least)
            lattices[exact].append((row, step))
        else:
            plain.append(row)
    if plain:
        parts.append((np.array(plain), overshoot(settings, item[plain], Q[plain])))
    for exact, found in lattices.items():
        rows, steps = map(np.array, zip(*found, strict=True))
        parts.append((rows, _on_lattices(setting, Q[rows], min_order[rows], steps, exact)))
    return Position.gathered(parts)


def _on_lattices(setting: Setting, Q: Floats, min_order: Floats, step: Floats, exact: bool) -> Position:
    """The overshoot of all rows together, then each row's own cycle of orders on top."""
    steps = Steps.of(*setting.per_review(len(Q)), Q, step)
    if setting.supply_cv:
        steps = steps.with_random_supply(Q, setting.supply_cv, step, setting.grain.tail)
    law = steps.law(setting.grain.tolerance ** (2 if exact else 1))
    # Each point of a continuous lattice stands for a cell: around it, or above it where there are packs.
    packs = np.round(setting.pack2 / step).astype(np.intp)
    if exact:
        depth, shift = np.maximum(np.ceil(min_order / step - 1e-9) - 1, 0), 0 * step
    else:
        depth, shift = min_order / step - 0.5 * (packs == 0), step / 2 * (packs > 0)
    sunk = np.ceil(np.maximum(depth, 0)).astype(np.intp)
    length = law.length + sunk + np.maximum(packs, 1)
    chances = law.chances(max(int(length.max()), 2 - steps.first))
    head, pi = np.zeros((len(Q), length.max())), np.zeros(len(Q))
    for row, count in enumerate(length.tolist()):
        beyond = steps.orders_beyond(row, chances[row])
        cycle, pi[row] = cycle_law(beyond, max(float(depth[row]), 0.0), max(int(packs[row]), 1))
        head[row, :count] = convolve(chances[row, :count], cycle)[:count]
    if len(shallow := (depth < 0).nonzero()[0]):
        # Under half a step there is no cycle; only the smallest orders are skipped, or met by a last pack.
        from_lattice = (steps.order_beyond(law, -1) + pi) / 2
        for row in shallow.tolist():
            plain_pi = _plain_pi(setting, Q[row], from_lattice[row])
            sizes = np.array([0, min(min_order[row] + setting.pack2 / 2, step[row] / 2), step[row] / 2])
            none, skipped, half_step = setting.demand.loss(setting.review, Q[row] + sizes)[1]
            kept = (none - skipped) / (none - half_step) if none > half_step else 0
            pi[row] = plain_pi + (pi[row] - plain_pi) * kept
    position = Position.of(
        Law(head, length, law.rate), step, pi.clip(0, 1), setting.reach + sunk * step, setting.grain, exact
    )
    return position.lifted(shift - sunk * step)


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


def _plain_pi(setting: Setting, Q: float, from_lattice: float) -> float:
    """With no minimum and no packs. The lattice is second order only where the density is smooth."""
    if not Q:
        return setting.demand.any_within(setting.review)
    if isinstance(setting.demand, Gamma) and setting.demand.shape * setting.review < 4:
        share = Q / (setting.review * setting.demand.mean)
        return spitzer.gamma_supply(setting.demand.shape * setting.review, setting.supply_cv, share)
    return from_lattice
