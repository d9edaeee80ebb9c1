"""Supplier 2's random lead time.

An order is a whole number of periods early or late. Each has a transit time of its own, drawn independently, but
waits for the order before it. Transit times are set so that the lead time that results has the given mean and sd:
its whole part is a gamma variable rounded up or down at random.
"""

import math
from functools import lru_cache

import numpy as np

from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.demand import Gamma
from twosup_xl.model.errors import OutOfRange

_LONGEST = 1500


class LeadTime:
    def __init__(self, lead: float, lead_sd: float, review: int) -> None:
        self.lead = lead
        self.review = review
        # within[i] is the chance that an order is at most earliest + i periods late.
        self.earliest, self.within = _delays(lead, lead_sd) if lead_sd else (0, np.ones(1))

    @property
    def latest(self) -> int:
        return self.earliest + len(self.within) - 1

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Lead times of successive orders, along the last axis."""
        return self.lead + self.sample_delays(rng, shape).astype(float)

    def sample_delays(self, rng: np.random.Generator, shape: tuple[int, ...], previous: int | None = None) -> Ints:
        """Periods late of successive orders, along the last axis, after an order that was `previous` late."""
        draws = rng.random(shape)
        # Late by at most x means: in transit at most x, and the order before late by at most x + review.
        later = np.append(self.within, np.ones(self.review))[self.review :]
        transit = self.earliest + np.searchsorted(np.maximum.accumulate(self.within / later), draws)
        if previous is None:
            transit[..., 0] = self.earliest + np.searchsorted(self.within, draws[..., 0])
        else:
            transit[..., 0] = np.maximum(transit[..., 0], previous - self.review)
        placed = self.review * np.arange(shape[-1])
        return np.maximum.accumulate(transit + placed, axis=-1) - placed

    def newest_arrived(self) -> list[tuple[int, float]]:
        """(a, chance): when supplier 2's newest delivered order is lead + a periods old. The chances sum to review.

        Orders do not overtake, so that order has arrived and the next has not.
        """
        arrived = np.append(self.within, np.ones(self.review - 1))
        chances = arrived - np.append(np.zeros(self.review), arrived)[: len(arrived)]
        return [(self.earliest + i, float(chance)) for i, chance in enumerate(chances) if chance > 0]


@lru_cache(maxsize=256)
def _delays(lead: float, lead_sd: float) -> tuple[int, Floats]:
    whole = math.floor(lead)
    if whole == 0:
        raise OutOfRange(
            "lead_sd",
            f"lead_sd is {lead_sd:g}, but lead is {lead:g}: orders are early or late by whole periods, "
            "so lead must be at least 1. Measure time in shorter periods",
        )
    if lead_sd > 2 * whole or Gamma(whole, lead_sd).span(1, 1e-6)[1] > _LONGEST:
        raise OutOfRange(
            "lead_sd",
            f"lead_sd is {lead_sd:g} with a lead of {lead:g}; it must be at most twice the lead's whole periods, "
            f"and no order may take more than {_LONGEST:,} periods",
        )
    bottom, top = Gamma(whole, lead_sd).span(1, 1e-6)
    times = np.arange(max(math.floor(bottom) - 1, 0), math.ceil(top) + 2.0)
    # Rounding adds variance, so the gamma's own sd is a little below lead_sd.
    low, high = 0.0, 1.01 * lead_sd
    for _ in range(40):
        sd = (low + high) / 2
        within = np.clip(1 + np.diff(Gamma(whole, sd).loss(1, times)[0]), 0, 1)
        within[-1] = 1
        variance = np.diff(within, prepend=0) @ (times[:-1] - whole) ** 2
        low, high = (sd, high) if variance < lead_sd**2 else (low, sd)
    first, last = np.searchsorted(within, [1e-9, 1 - 1e-9])
    return int(times[first]) - whole, np.append(np.maximum.accumulate(within[first:last]), 1.0)
