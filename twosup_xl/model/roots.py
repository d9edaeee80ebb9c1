"""The least level at which a falling measure reaches its goal, for many rows at once."""

from collections.abc import Callable, Iterable

import numpy as np

from twosup_xl.model.arrays import Flags, Floats

# Each takes levels, and which rows are still open; for the others it may give anything.
# This gives the measure, and how fast it falls.
Falling = Callable[[Floats, Flags], Iterable[Floats]]
# This gives the measure alone.
Sampled = Callable[[Floats, Flags], Floats]


class _Bracket:
    """The search itself: steps towards an aim, kept inside a shrinking bracket, in whole units where asked.

    The aim comes from the logarithm of the measure, which is nearly straight for tails, and its slope. Where that is
    known this is Newton's method, and elsewhere the secant method.
    """

    def __init__(self, start: Floats, high: Floats, finest: Floats, whole: Flags | None) -> None:
        self.whole, self.finest = whole, finest if whole is None else np.where(whole, 1.0, finest)
        self.x = self._rounded(np.minimum(np.maximum(start, 0), high))
        # Until a level has failed, even 0 may do.
        self.low, self.high, self.tight = -self.finest, self._rounded(high), self.finest * (1 + 1e-9)
        self.open = self.low < np.inf
        self.attempt = 0

    def _rounded(self, x: Floats) -> Floats:
        return x if self.whole is None else np.where(self.whole, np.ceil(x), x)

    def narrow(self, enough: Flags, aim: Floats, close: Flags) -> bool:
        """Go to `aim`, or else halfway. False when all rows have ended: at an aim that is `close`, or at the top of
        a tight bracket.
        """
        self.low, self.high = low, high = np.where(enough, self.low, self.x), np.where(enough, self.x, self.high)
        if self.whole is not None:
            aim, close = np.where(self.whole, np.clip(np.ceil(aim), low + 1, high - 1), aim), close & ~self.whole
        aim = np.maximum(aim, 0)
        tight, x = high - low <= self.tight, np.minimum(aim, high)
        going_on = self.open & ~(close | tight)
        if count := np.count_nonzero(going_on):
            # Steps can cycle between the kinks of whole-number demand, so late in a search every other one halves.
            aimed = close if self.attempt > 7 and self.attempt % 2 else close | ((aim > low) & (aim < high))
            x = np.where(aimed, x, np.maximum((low + high) / 2, 0))
        self.x, self.open = np.where(self.open, self._rounded(np.where(tight, high, x)), self.x), going_on
        self.attempt += 1
        return self.attempt < 200 and bool(count)


def least_level(
    measure: Falling, goal: Floats | float, start: Floats, high: Floats, tolerance: float, whole: bool = False
) -> Floats:
    """The least x in [0, high] with measure(x) <= goal.

    It stops with the step after the relative miss is within `tolerance`, so the miss that is left is about its square.
    """
    # Aiming a hair low keeps that last miss on the safe side. A whole level may meet its goal exactly.
    goal = goal * (1 + 1e-9 if whole else 1 - 10 * tolerance**2)
    bracket = _Bracket(start, high, max(tolerance**3, 1e-14) * high, np.full(len(start), True) if whole else None)
    with np.errstate(all="ignore"):
        while True:
            value, fall = measure(bracket.x, bracket.open)
            miss = np.log(value / goal)
            # Where the measure is flat there is no aim.
            aim = bracket.x + miss * value / (np.where(fall > 0, fall, np.nan) if whole else fall)
            close = (np.abs(miss) < tolerance) & (aim >= bracket.low) & (aim <= bracket.high)
            if not bracket.narrow(value <= goal, aim, close):
                break
    return bracket.x if whole else bracket.x * (bracket.x > bracket.finest)


def least_sampled_level(
    measure: Sampled, start: Floats, scale: Floats, whole: Flags, tolerance: float, draft: bool = False
) -> Floats:
    """The least x from 0 up with measure(x) <= 1, by secants, for a measure that falls by about e over `scale`.

    The answer has been tried and is enough, unless a `draft` will do.
    """
    bracket = _Bracket(start, 1e6 * (start + scale + 1), tolerance * scale / 4 + 1e-14 * start, whole)
    reach, last, last_miss = scale, bracket.x, np.zeros(len(start))
    while len(start):
        x, miss = bracket.x, np.log(np.clip(measure(bracket.x, bracket.open), 1e-3, 1e3))
        moved, fallen, enough = x - last, last_miss - miss, miss <= 1e-12
        secant = np.minimum(np.abs(moved) / (np.abs(fallen) + 1e-100), 4 * np.maximum(np.abs(moved), scale))
        reach = np.where(moved * fallen > 0, secant, reach * (1 + 2 * (bracket.attempt > 0)) * bracket.open)
        last, last_miss = x, miss
        close = ~whole & (np.abs(miss) < tolerance) & (draft | enough)
        aim = x + (miss if draft else np.where(close, 0, miss + tolerance / 2)) * reach
        if not bracket.narrow(enough, aim, close):
            break
    return bracket.x
