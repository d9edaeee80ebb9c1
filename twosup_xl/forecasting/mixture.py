"""Mixtures over a grid, whose weights are log-linear in some features: the g-modelling of Efron (2016).

    weight of point k for features x  ∝  exp(usual[k] + basis[:, k] @ coefficients @ x)

The grid is the first axis of an array, as are the features.
"""

import numpy as np

from twosup_xl.model.arrays import Floats

_MOST_STEPS = 15
# The gain in log density below which a fit has converged.
_CONVERGED = 0.2
# No point of the grid is less likely than this share of the best, so that no single freak decides a fit.
_LEAST_LIKELIHOOD = 1e-4


def weights_of(usual: Floats, basis: Floats, coefficients: Floats | None, features: Floats) -> Floats:
    tilt = 0 * features[0] if coefficients is None else np.einsum("kf,f...->k...", basis.T @ coefficients, features)
    return _softmax(usual + tilt)


def fit_mixture(
    log_likelihood: Floats, usual: Floats, basis: Floats, features: Floats, counts: Floats, prior_sd: float
) -> Floats:
    """By basis and feature: the coefficients of greatest posterior density, under a normal prior around 0.

    Observations are the last axis, and each counts so many times. The steps are Newton's, halved until they gain.
    """
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=0)) + _LEAST_LIKELIHOOD
    (coefficients, step), best = np.zeros((2, len(basis), len(features))), -np.inf
    pairs, squares = (
        basis[:, None] * basis,
        (features[:, None] * features * counts).reshape(len(features) ** 2, len(counts)),
    )
    for _ in range(_MOST_STEPS):
        tried = coefficients + step
        prior = _softmax(usual + basis.T @ tried @ features)
        joint = prior * likelihood
        total = joint.sum(axis=0)
        density = counts @ np.log(total) - (tried**2).sum() / prior_sd**2 / 2
        if density < best:
            step = step / 2
            continue
        coefficients, gain, best = tried, density - best, density
        if gain < _CONVERGED:
            break
        # The information is the basis's covariance before an observation less that after it (Louis 1982).
        posterior = joint / total
        before, after = basis @ prior, basis @ posterior
        missing = pairs @ (prior - posterior) - before[:, None] * before + after[:, None] * after
        information = (missing @ squares.T).reshape(*pairs.shape[:2], len(features), -1).swapaxes(1, 2)
        sizes, axes = np.linalg.eigh(information.reshape(tried.size, -1))
        gradient = ((after - before) * counts) @ features.T - tried / prior_sd**2
        # Far from the top the density may curve upwards, and a step must still climb.
        step = (axes @ (gradient.ravel() @ axes / (np.abs(sizes) + prior_sd**-2))).reshape(tried.shape)
    return np.asarray(coefficients)


def _softmax(logs: Floats) -> Floats:
    values = np.exp(logs - logs.max(axis=0))
    return np.asarray(values / values.sum(axis=0))
