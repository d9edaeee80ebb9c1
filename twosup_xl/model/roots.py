"""The least level at which a falling measure reaches its goal, for many rows at once."""

from collections.abc import Callable

import numpy as np

from twosup_xl.model.arrays import Floats

# Takes levels; gives the measure, and how fast it falls.
Falling = Callable[[Floats], tuple[Floats, Floats]]


def least_level(measure: Falling, goal: float, start: Floats, high: Floats, tolerance: float) -> Floats:
    """The least x in [0, high] with measure(x) <= goal.

    Newton's method on the logarithm, which is nearly straight for tails, inside a shrinking bracket. It stops with the
    step after the relative miss is within `tolerance`, so the miss that is left is about its square.
    """
    # Aiming a hair low keeps that last miss on the safe side.
    goal *= 1 - 10 * tolerance**2
    low, finest = np.zeros_like(start), max(tolerance**3, 1e-14) * high
    x = np.minimum(np.maximum(start, 0), high)
    with np.errstate(all="ignore"):
        for attempt in range(200):
            value, fall = measure(x)
            miss = np.log(value / goal)
            short = value > goal
            low, high = np.where(short, x, low), np.where(short, high, x)
            newton = np.maximum(x + miss * value / fall, 0)
            inside = (newton >= low) & (newton <= high)
            settled = (np.abs(miss) < tolerance) & inside | (high - low <= finest)
            if attempt > 7 and attempt % 2:
                # Newton can cycle between the kinks of whole-number demand.
                inside &= settled
            x = np.where(inside, newton, (low + high) / 2)
            if settled.all():
                break
    return np.where(x > finest, x, 0.0)


def least_whole_level(measure: Falling, goal: float, near: Floats) -> Floats:
    """The least whole x with measure(x) <= goal, given the real one to within a unit."""
    x = np.floor(near)
    for _ in range(2):
        short = measure(x)[0] > goal * (1 + 1e-9)
        x = x + short
        if not short.any():
            break
    return x
