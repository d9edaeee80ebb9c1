"""The least level at which a falling measure reaches its goal, for many rows at once."""

from collections.abc import Callable

import numpy as np

from twosup_xl.model.arrays import Flags, Floats

# Each takes levels, and which rows are still open; for the others it may give anything.
# This gives the measure, and how fast it falls.
Falling = Callable[[Floats, Flags], tuple[Floats, Floats]]
# This gives the measure alone.
Sampled = Callable[[Floats, Flags], Floats]


class _Bracket:
    """The search itself: steps towards an aim, kept inside a shrinking bracket, in whole units where asked.

    The aim comes from the logarithm of the measure, which is nearly straight for tails, and its slope. Where that is
    known this is Newton's method, and elsewhere the secant method.
    """

    def __init__(self, start: Floats, high: Floats, finest: Floats, whole: Flags) -> None:
        self.whole, self.finest = whole, np.where(whole, 1.0, finest)
        self.x = self._rounded(np.minimum(np.maximum(start, 0), high))
        # Until a level has failed, even 0 may do.
        self.low, self.high = -self.finest, self._rounded(high)
        self.open = np.ones(len(start), bool)
        self.attempt = 0

    def _rounded(self, x: Floats) -> Floats:
        return np.where(self.whole, np.ceil(x), x)

    def narrow(self, enough: Flags, aim: Floats, close: Flags) -> None:
        """Go to `aim`, or else halfway. A row ends at its aim if that is `close`, or at the top of a tight bracket."""
        self.low, self.high = np.where(enough, self.low, self.x), np.where(enough, self.x, self.high)
        if self.whole.any():
            aim = np.where(self.whole, np.clip(np.ceil(aim), self.low + 1, self.high - 1), aim)
            close = close & ~self.whole
        aim = np.maximum(aim, 0)
        inside = (aim > self.low) & (aim < self.high)
        if self.attempt > 7 and self.attempt % 2:
            # Steps can cycle between the kinks of whole-number demand.
            inside &= close
        tight = self.high - self.low <= self.finest * (1 + 1e-9)
        x = np.where(inside | close, np.minimum(aim, self.high), np.maximum((self.low + self.high) / 2, 0))
        self.x = np.where(self.open, self._rounded(np.where(tight, self.high, x)), self.x)
        self.attempt += 1
        self.open &= ~(close | tight) & (self.attempt < 200)


def least_level(
    measure: Falling, goal: Floats | float, start: Floats, high: Floats, tolerance: float, whole: bool = False
) -> Floats:
    """The least x in [0, high] with measure(x) <= goal.

    It stops with the step after the relative miss is within `tolerance`, so the miss that is left is about its square.
    """
    # Aiming a hair low keeps that last miss on the safe side. A whole level may meet its goal exactly.
    goal = goal * (1 + 1e-9 if whole else 1 - 10 * tolerance**2)
    bracket = _Bracket(start, high, max(tolerance**3, 1e-14) * high, np.full(len(start), whole))
    with np.errstate(all="ignore"):
        while bracket.open.any():
            value, fall = measure(bracket.x, bracket.open)
            miss = np.log(value / goal)
            aim = bracket.x + miss * value / fall
            close = (np.abs(miss) < tolerance) & (aim >= bracket.low) & (aim <= bracket.high)
            # Where the measure is flat the aim is infinite, and no guide.
            bracket.narrow(value <= goal, np.where(whole & np.isinf(aim), np.nan, aim), close)
    return bracket.x if whole else np.where(bracket.x > bracket.finest, bracket.x, 0.0)


def least_sampled_level(
    measure: Sampled, start: Floats, scale: Floats, whole: Flags, tolerance: float, draft: bool = False
) -> Floats:
    """The least x from 0 up with measure(x) <= 1, by secants, for a measure that falls by about e over `scale`.

    The answer has been tried and is enough, unless a `draft` will do.
    """
    bracket = _Bracket(start, 1e6 * (start + scale + 1), tolerance * scale / 4 + 1e-14 * start, whole)
    reach, last, last_miss = scale, bracket.x, np.zeros(len(start))
    while bracket.open.any():
        x, miss = bracket.x, np.log(np.clip(measure(bracket.x, bracket.open), 1e-3, 1e3))
        moved, fallen, enough = x - last, last_miss - miss, miss <= 1e-12
        secant = np.minimum(np.abs(moved) / (np.abs(fallen) + 1e-100), 4 * np.maximum(np.abs(moved), scale))
        reach = np.where(moved * fallen > 0, secant, reach * (1 + 2 * (bracket.attempt > 0)) * bracket.open)
        last, last_miss = x, miss
        close = ~whole & (np.abs(miss) < tolerance) & (draft | enough)
        aim = x + (miss if draft else np.where(close, 0, miss + tolerance / 2)) * reach
        bracket.narrow(enough, aim, close)
    return bracket.x
