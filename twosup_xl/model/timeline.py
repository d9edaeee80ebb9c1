"""The periods that a simulation covers."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twosup_xl.model.arrays import Floats

_RUN_DOWN_STEPS = 6


@dataclass(frozen=True)
class Timeline:
    """A review before the contract; its periods, as the engine counts them; and as long again after its end."""

    review: int
    lead: float
    reviews: int
    # Whether the time after the end is covered, for a surplus to run down in.
    runs_down: bool = True

    @cached_property
    def transit(self) -> int:
        """The period at whose start an order of today arrives."""
        return math.ceil(self.lead)

    @property
    def periods(self) -> int:
        return self.transit + self.reviews * self.review

    @cached_property
    def later(self) -> Floats:
        """The times after the end at which a surplus is looked at, in whole reviews."""
        if not self.runs_down:
            return np.zeros(1)
        return self.review * (np.unique(np.rint((self.reviews + 1) ** np.linspace(0, 1, _RUN_DOWN_STEPS))) - 1)

    @cached_property
    def lasting(self) -> Floats:
        """The periods for which the surplus at each of those times is held."""
        gaps = np.diff(self.later)
        return (np.append(gaps + self.review, 0) + np.append(0, gaps - self.review)) / 2

    @cached_property
    def edges(self) -> Floats:
        """With a fractional lead a period is two slices, before and after the time of a review."""
        times = np.arange(self.periods + 1.0)
        if part := self.lead % 1:
            times = np.append(0, np.column_stack([times[:-1], times[:-1] + part]))
        return times

    def parted(self, slices: Floats) -> tuple[Floats, Floats | None]:
        """Each period's demand, and its early part."""
        return (slices[::2] + slices[1::2], slices[::2]) if self.lead % 1 else (slices, None)

    @property
    def span(self) -> int:
        return self.periods + self.reviews * self.review * self.runs_down + 1
