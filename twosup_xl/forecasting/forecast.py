"""What is expected of an item's demand, and how far that may be out."""

from dataclasses import dataclass

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.errors import OutOfRange
from twosup_xl.model.item import Item

# The typical factor on the level when an item dies, falls and takes off.
JUMPS = np.array([0, 0.5, 2.2])
_MOST_MEAN_CV = 10


@dataclass(frozen=True, slots=True, eq=False)
class Forecast:
    """Demand is its expected value, times a level that is in doubt and drifts, with noise on top."""

    # Expected demand in each coming period. The last value goes on for ever.
    means: Floats
    # The noise's variance over the mean, as where orders of this size arrive at random.
    dispersion: float
    # Variances of factors with a mean of 1: today's level, and its step in each period.
    level_variance: float = 0.0
    drift: float = 0.0
    # How much heavier the upper tails of the noise and of today's level are than a gamma's: a cubic's coefficient.
    tail: float = 0.0
    # Whether demand, and so the plan, is in whole units.
    whole: bool = False
    # Where the distribution is given and not learned.
    given: Item | None = None
    # Where a planner's forecast is in the means: its share of them, and the factor learned from its record, if any.
    trust: float | None = None
    correction: float | None = None
    # Its errors at a few past origins, scaled to a length of 1. Items that err alike rise and fall together.
    past_errors: Floats | None = None
    # How often in a period each of the JUMPS comes. A future has at most one, and `means` allows for them.
    jump_rates: tuple[float, ...] = (0.0,) * len(JUMPS)
    # By period, as `means`: the factor on the dispersion, as noise is larger at a peak (Taylor 1961).
    peaks: Floats | None = None

    def expected(self, periods: int) -> Floats:
        return self.means.take(np.arange(periods), mode="clip")


def given_forecast(item: Item, mean_sd: float = 0.0, own: tuple[float, ...] = ()) -> Forecast:
    """Demand as `item` states it, or with the planner's `own` means. The variance moves in step with the mean."""
    if item.mean and mean_sd > _MOST_MEAN_CV * item.mean:
        cause = f"mean_sd is {mean_sd:g}; it must be at most {_MOST_MEAN_CV} times the mean of {item.mean:g}"
        raise OutOfRange("mean_sd", cause)
    if not item.mean:
        if any(own):
            raise OutOfRange("mean", "mean is 0, but forecast expects demand; give the mean that sd goes with")
        return Forecast(np.zeros(1), 0.0, whole=item.whole, given=item)
    means = np.array(own or (item.mean,))
    return Forecast(means, item.sd**2 / item.mean, (mean_sd / item.mean) ** 2, whole=item.whole, given=item)
