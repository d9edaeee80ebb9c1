"""The least level at which a falling measure reaches its goal, for many rows at once."""

from collections.abc import Callable

import numpy as np

from twosup_xl.model.arrays import Flags, Floats

# Takes levels; gives the measure, and how fast it falls.
Falling = Callable[[Floats], tuple[Floats, Floats]]
# Takes levels, and which rows are still open; gives the measure, which may be anything for the others.
Sampled = Callable[[Floats, Flags], Floats]


class _Bracket:
    """Steps on the logarithm of the measure, which is nearly straight for tails, kept inside a shrinking bracket."""

    def __init__(self, start: Floats, high: Floats, finest: Floats) -> None:
        self.x, self.finest = np.minimum(np.maximum(start, 0), high), finest
        # Until a level has failed, even 0 may do.
        self.low, self.high = -finest, high
        self.open = np.ones(len(start), bool)
        self.attempt = 0

    def narrow(self, enough: Flags, aim: Floats, close: Flags) -> None:
        """Go to `aim`, or else halfway. A row ends at its aim if that is `close`, or at the top of a tight bracket."""
        self.low, self.high = np.where(enough, self.low, self.x), np.where(enough, self.x, self.high)
        aim = np.maximum(aim, 0)
        inside = (aim > self.low) & (aim < self.high)
        if self.attempt > 7 and self.attempt % 2:
            # Steps can cycle between the kinks of whole-number demand.
            inside &= close
        tight = self.high - self.low <= self.finest * (1 + 1e-9)
        x = np.where(inside | close, np.minimum(aim, self.high), np.maximum((self.low + self.high) / 2, 0))
        self.x = np.where(self.open, np.where(tight, self.high, x), self.x)
        self.attempt += 1
        self.open &= ~(close | tight) & (self.attempt < 200)


def least_level(measure: Falling, goal: float, start: Floats, high: Floats, tolerance: float) -> Floats:
    """The least x in [0, high] with measure(x) <= goal, by Newton's method.

    It stops with the step after the relative miss is within `tolerance`, so the miss that is left is about its square.
    """
    # Aiming a hair low keeps that last miss on the safe side.
    goal *= 1 - 10 * tolerance**2
    bracket = _Bracket(start, high, max(tolerance**3, 1e-14) * high)
    with np.errstate(all="ignore"):
        while bracket.open.any():
            value, fall = measure(bracket.x)
            miss = np.log(value / goal)
            aim = bracket.x + miss * value / fall
            close = (np.abs(miss) < tolerance) & (aim >= bracket.low) & (aim <= bracket.high)
            bracket.narrow(value <= goal, aim, close)
    return np.where(bracket.x > bracket.finest, bracket.x, 0.0)


def least_whole_level(measure: Falling, goal: float, near: Floats) -> Floats:
    """The least whole x with measure(x) <= goal, given the real one to within a unit."""
    x = np.floor(near)
    for _ in range(2):
        short = measure(x)[0] > goal * (1 + 1e-9)
        x = x + short
        if not short.any():
            break
    return x


def least_sampled_level(
    measure: Sampled, start: Floats, scale: Floats, whole: Flags, tolerance: float, draft: bool = False
) -> Floats:
    """The least x from 0 up with measure(x) <= 1, by secants, for a measure that falls by about e over `scale`.

    The answer has been tried and is enough, unless a `draft` will do.
    """
    finest = np.where(whole, 1.0, tolerance * scale / 4 + 1e-14 * start)
    bracket = _Bracket(np.where(whole, np.ceil(start), start), 1e6 * (start + scale + 1), finest)
    reach, last, last_miss = scale, bracket.x, np.zeros(len(start))
    while bracket.open.any():
        x, miss = bracket.x, np.log(np.clip(measure(bracket.x, bracket.open), 1e-3, 1e3))
        moved, fallen, enough = x - last, last_miss - miss, miss <= 1e-12
        secant = np.minimum(np.abs(moved) / (np.abs(fallen) + 1e-100), 4 * np.maximum(np.abs(moved), scale))
        reach = np.where(moved * fallen > 0, secant, reach * (1 + 2 * (bracket.attempt > 0)) * bracket.open)
        last, last_miss = x, miss
        close = ~whole & (np.abs(miss) < tolerance) & (draft | enough)
        aim = x + (miss if draft else np.where(close, 0, miss + tolerance / 2)) * reach
        low, high = np.where(enough, bracket.low, x), np.where(enough, x, bracket.high)
        bracket.narrow(enough, np.where(whole, np.clip(np.ceil(aim), low + 1, high - 1), aim), close)
        bracket.x = np.where(whole, np.ceil(bracket.x), bracket.x)
    return bracket.x
