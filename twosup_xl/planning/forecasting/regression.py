"""Ridge regression for a positive ratio, by quasi-likelihood (Wedderburn 1974)."""

import numpy as np

from twosup_xl.model.arrays import Floats

# No correction is more than this factor, in logs, however far an item lies from those that it was learned on.
_LARGEST = 3


def regress(
    features: Floats,
    ratios: Floats,
    weights: Floats,
    *,
    prior_sd: float,
    power: int = 2,
    base: Floats | float = 0.0,
    cap: float = 20,
) -> Floats:
    """Coefficients with which `ratios` average base + exp(features @ coefficients).

    A ratio's variance is its mean to the `power`, over its weight. None counts as more than `cap` times its mean.
    """
    coefficients = np.zeros(features.shape[1])
    ridge = np.eye(len(coefficients)) / prior_sd**2
    for _ in range(30):
        fitted = factors(features, coefficients)
        mean = base + fitted
        leverage, excess = weights * fitted * mean ** (1 - power), np.minimum(ratios / mean, cap)
        curvature = np.einsum(
            "ij,ik->jk", features * (leverage * fitted / mean * np.maximum(excess, 1))[:, None], features
        )
        gradient = np.einsum("ij,i->j", features, leverage * (excess - 1)) - ridge @ coefficients
        step = np.linalg.solve(curvature + ridge, gradient)
        coefficients += step / max(1, np.abs(step).sum())
        if np.abs(step).max() < 1e-4:
            break
    return coefficients


def factors(features: Floats, coefficients: Floats) -> Floats:
    # Not a matrix product, whose last bits may depend on the number of threads.
    return np.asarray(np.exp(np.clip(np.einsum("ij,j->i", features, coefficients), -_LARGEST, _LARGEST)))
