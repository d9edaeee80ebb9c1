"""What a minimum order and packs add to the position.

After ordering, the position above S is W + V. W is the plain overshoot. V is independent of it, and moves like the
position of a single-source (s, S) or (s, nQ) policy whose demand per review is the plain policy's order.
"""

import math

import numpy as np
from scipy import fft

from twosup_xl.model.arrays import Floats, convolve
from twosup_xl.model.ordering import SLACK


def cycle_law(order_beyond: Floats, depth: float, pack: int) -> tuple[Floats, float]:
    """The law of V on -ceil(depth) .. pack - 1, and the chance of an order.

    order_beyond[i] is the chance that the plain order exceeds i. V may sink to -depth without an order; a fraction
    of a step counts in proportion. An order lifts it to somewhere in 0 .. pack - 1.
    """
    if depth == 0:
        return np.full(pack, 1 / pack), float(order_beyond[:pack].sum()) / pack
    length = math.ceil(depth) + pack
    visits = _renewals(order_beyond, length)
    stays = np.ones(length)
    stays[0] = depth + 1 - math.ceil(depth)
    landings = _landings(visits, stays[0], pack) if pack > 1 else np.ones(1)
    # Counted downwards from pack - 1, then turned round.
    weights = convolve(landings[::-1], visits)[:length][::-1] * stays
    return weights / weights.sum(), float(landings.sum() / weights.sum())


def constant_cycle(gap: float, min_order: float, pack2: float, most: int) -> tuple[Floats, Floats, float]:
    """At `most` so many positions, their weights and pi, where the position falls by exactly `gap` at each review."""
    reviews = max(1, math.ceil(min_order / gap - 1e-9))
    if not pack2:
        count = min(reviews, most)
        return -gap * ((np.arange(count) + 0.5) * reviews / count - 0.5), np.full(count, 1 / count), 1 / reviews
    # Follow it from order to order until it repeats, or for long enough to have been everywhere.
    start, cycles = 0.0, dict[float, tuple[float, int]]()
    while (key := round(start / pack2, 9)) not in cycles and len(cycles) < most:
        length = max(math.ceil((start + min_order) / gap - 1e-9), math.floor(start / gap + 1e-9) + 1)
        cycles[key] = start, length
        start = max(start + pack2 * max(math.ceil((length * gap - start) / pack2 - SLACK), 1) - length * gap, 0)
    starts, lengths = np.array(list(cycles.values())[list(cycles).index(key) if key in cycles else 0 :]).T
    ends = np.cumsum(lengths)
    count = min(int(ends[-1]), most)
    # Golden-ratio sampling cannot fall in step with the cycle.
    times = np.arange(count) if count == ends[-1] else np.floor(np.arange(count) * 0.6180339887 % 1 * ends[-1])
    cycle = np.searchsorted(ends, times, side="right")
    positions = starts[cycle] - gap * (times - (ends - lengths)[cycle])
    return positions, np.full(count, 1 / count), len(lengths) / float(ends[-1])


def _renewals(order_beyond: Floats, length: int) -> Floats:
    """Expected reviews spent i steps below the start: the power series 1 / ((1 - z) T(z)), by a damped FFT."""
    size = fft.next_fast_len(4 * length, real=True)
    damping = 1e-12 ** (np.arange(length) / size)
    tail = order_beyond[:length]
    inverse = np.fft.irfft(1 / np.fft.rfft(tail * damping[: len(tail)], size), size)
    return np.cumsum(inverse[:length] / damping)


def _landings(visits: Floats, last_stays: float, pack: int) -> Floats:
    """How often an order lands on each of 0 .. pack - 1. Orders leave V modulo the pack alone, so that is uniform."""
    depth = len(visits) - pack
    padded = np.append(visits, np.zeros(-len(visits) % pack))
    by_remainder = np.append(np.zeros(pack), padded.reshape(-1, pack).cumsum(axis=0).ravel())
    landing, remainder = np.arange(pack), np.arange(pack)[:, None]
    # The longest fall from each landing to each remainder; shorter ones differ by whole packs.
    lowest = (remainder + depth) % pack - depth
    matrix = by_remainder[pack + landing - lowest]
    matrix[-depth % pack] -= (1 - last_stays) * visits[landing + depth]
    return np.linalg.solve(matrix, np.ones(pack)).astype(float)
