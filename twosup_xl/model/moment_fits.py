"""The paper's two-moment fits, and the moments of the difference of two of them."""

import numpy as np
from scipy import special

from twosup_xl.model.arrays import Floats

# Weights, shapes and scales of two gamma branches, which lie along the first axis.
Mixture = tuple[Floats, Floats, Floats]


def fit(mean: Floats, variance: Floats) -> Mixture:
    """Erlang(k-1) mixed with Erlang(k) for cv <= 1; above, the hyperexponential with the gamma's third moment."""
    c2 = np.maximum(variance / mean**2, 1e-12)
    erlang = c2 <= 1
    k = np.maximum(np.ceil(1 / c2 - 1e-9), 2)
    phases = (k + np.sqrt(np.maximum(k * (1 + c2 - k * c2), 0))) / (1 + c2)
    root = np.sqrt(np.maximum(c2 - 0.5, 0.5) / (c2 + 1))
    first = np.where(erlang, k - phases, (1 + root) * (2 * root - 1) / (2 * root))
    scales = mean / np.where(erlang, phases, [2 + 2 * root, 2 - 2 * root])
    return np.array([first, 1 - first]), np.where(erlang, [k - 1, k], 1), scales


def excess(first: Mixture, second: Mixture) -> tuple[Floats, Floats, Floats]:
    """P(A > B), and the first two moments of (A - B)+."""
    (p, a, s), (q, b, t) = (part[:, None] for part in first), (part[None] for part in second)
    chance = special.betainc(b, a, s / (s + t))
    edge = (s + t) * np.exp(-b * np.log1p(t / s) - a * np.log1p(s / t) - special.betaln(a, b))
    lead = a * s - b * t
    square = (lead * lead + a * s * s + b * t * t) * chance + edge * (lead + s - t)
    totals = (np.array([chance, lead * chance + edge, square]) * (p * q)).sum(axis=(1, 2))
    return totals[0], totals[1], totals[2]
