"""The standing orders that the terms allow."""

import math
from dataclasses import dataclass

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.errors import OutOfRange
from twosup_xl.model.item import Costs, Terms


@dataclass(frozen=True)
class Quantities:
    """Every Q above 0 that may be signed: from low to high, in multiples of step unless that is 0."""

    low: float
    high: float
    step: float

    @classmethod
    def allowed(cls, terms: Terms, whole: bool, least: float, most: float) -> "Quantities":
        """What the terms allow up to `most`. Without steps, Q starts at `least`."""
        check_packs(terms, whole)
        step = terms.pack1 or float(whole)
        high = most if terms.q_max is None else min(most, terms.q_max)
        if not step:
            return cls(terms.q_min or (min(least, high) if high else least), high, 0.0)
        # The slack lets 0.3 count as three packs of 0.1, but must never carry Q past `most`.
        packs = min(math.floor(high / step + 1e-9), math.floor(most / step))
        return cls(step * max(math.ceil(terms.q_min / step - 1e-9), 1), step * packs, step)

    @property
    def count(self) -> float:
        if self.low > self.high:
            return 0
        if self.step:
            return round((self.high - self.low) / self.step) + 1
        return math.inf if self.low < self.high else 1

    def every(self) -> Floats:
        return self.low + self.step * np.arange(self.count, dtype=float)

    def nearest(self, Q: Floats) -> Floats:
        return np.minimum(np.maximum(self.step * np.round(Q / self.step) if self.step else Q, self.low), self.high)

    def corners(self, costs: Costs) -> Floats:
        """Where an optimum may sit on an edge: both ends, and the least Q that earns each price break."""
        starts = np.array([self.low, self.high, *(start for start, _ in costs.price_breaks)])
        return self.nearest(self.step * np.ceil(starts / self.step - 1e-9) if self.step else starts)


def check_packs(terms: Terms, whole: bool) -> None:
    for name, pack in (("pack1", terms.pack1), ("pack2", terms.pack2)):
        if whole and pack % 1:
            raise OutOfRange(name, f"{name} is {pack:g}, but this demand is planned in whole units")
