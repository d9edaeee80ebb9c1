"""Random demand and deliveries."""

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.item import Item

Shape = int | tuple[int, ...]


def draw_demand(rng: np.random.Generator, item: Item, periods: float, shape: Shape) -> Floats:
    """Independent totals of demand over `periods` periods."""
    mean, variance = periods * item.mean, periods * item.sd**2
    if item.demand == "empirical":
        values = np.array(item.history)
        return sum((rng.choice(values, shape) for _ in range(round(periods))), np.zeros(shape))
    if item.demand == "gamma":
        return _gamma(rng, mean, variance, shape)
    # A negative binomial is a Poisson whose mean is gamma.
    return rng.poisson(_gamma(rng, mean, variance - mean, shape)).astype(float)


def draw_supply(rng: np.random.Generator, Q: float, supply_cv: float, whole: bool, shape: Shape) -> Floats:
    """Supplier 1's deliveries, with mean Q."""
    supply = Q * _gamma(rng, 1.0, supply_cv**2, shape)
    return round_at_random(rng, supply) if whole else supply


def round_at_random(rng: np.random.Generator, values: Floats) -> Floats:
    """Whole numbers with the same mean."""
    return np.floor(values + rng.random(values.shape))


def _gamma(rng: np.random.Generator, mean: float, variance: float, shape: Shape) -> Floats:
    if mean == 0 or variance <= 1e-24 * mean**2:
        return np.full(shape, mean)
    draws = rng.standard_gamma(mean**2 / variance, shape)
    draws *= variance / mean
    return draws
