"""P(W = 0) and E W for gamma demand, without a lattice, from Spitzer's identities.

With S(n) the sum of n steps Q - D(R): log P(W = 0) = -sum P(S(n) > 0) / n, and E W = sum E S(n)+ / n.
"""

import numpy as np
from scipy import special

from twosup_xl.model.arrays import Floats


def _descent_path() -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Trapezoid nodes on t = y cot y + iy, 0 < y < pi: Re t - 1, y, d Re t, dy, and the depth 1 - t + log t."""
    step = 0.25
    v = step * (np.arange(124) + 0.5)
    u = 1e-10 * np.sinh(v)
    y = np.pi * u / np.hypot(1, u)
    dy = step * 1e-10 * np.cosh(v) * np.pi / np.hypot(1, u) ** 3
    small = y < 0.01
    real = np.where(small, -(y**2) / 3 - y**4 / 45 - 2 * y**6 / 945, y / np.tan(y) - 1)
    slope = np.where(small, -2 * y / 3 - 4 * y**3 / 45, 1 / np.tan(y) - y / np.sin(y) ** 2)
    depth = np.where(small, y**2 / 2 + y**4 / 36 + y**6 / 405, np.log(y / np.sin(y)) - real)
    return real, y, slope * dy, dy, depth


_REAL, _IMAG, _D_REAL, _D_IMAG, _DEPTH = _descent_path()
# The imaginary parts of dt / (t - share) and of dt / (t - share)^2, without their real denominators, are polynomials
# in the gap 1 - share. These are their coefficients.
_PATH, _D_PATH = _REAL + 1j * _IMAG, (_D_REAL + 1j * _D_IMAG) / np.pi
_ONCE = (_D_PATH * np.array([_PATH**0, _PATH.conj()])).imag.copy()
_TWICE = (_D_PATH * np.array([_PATH**0, 2 * _PATH.conj(), _PATH.conj() ** 2])).imag.copy()
_IMAG_SQUARED = _IMAG**2


def fixed_supply(shape: Floats | float, share: Floats) -> tuple[Floats, Floats]:
    """P(W = 0) and E W / E D(R), where D(R) has this gamma shape and 0 < share < 1.

    Each term is an integral along the path of steepest descent of Hankel's formula for 1 / Gamma. Under the integral
    the series is a logarithm, so thousands of terms cost no more than one.
    """
    gap = 1 - share
    series = np.log(-np.expm1(((np.log(share) + gap)[:, None] - _DEPTH) * np.asarray(shape)[..., None]))
    denominator = np.square(_REAL + gap[:, None]) + _IMAG_SQUARED
    series /= denominator
    a, b = np.vecdot(series, _ONCE[:, None])
    pi = np.exp(a * gap + b)
    a, b, c = np.vecdot(series / denominator, _TWICE[:, None])
    return np.minimum(pi, 1), np.maximum(-share / shape * ((a * gap + b) * gap + c), 0)


_TERMS = np.arange(1.0, 18)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


def gamma_supply(shape: float, supply_cv: float, share: float) -> float:
    """P(W = 0) where the delivery is gamma too: 16 terms, and the rest as an integral (Euler-Maclaurin)."""
    supply_shape = 1 / max(supply_cv, 1e-3) ** 2
    # Closer to share 1 the answer is in proportion to the gap, and the terms grow too large for betainc.
    gap = max(1 - share, 1e-4)
    variance = 1 / shape + (1 - gap) ** 2 / supply_shape
    width = np.log(max(200 * variance / gap**2, 50) / 16.5)
    n = np.append(_TERMS, 16.5 * np.exp(width * (_NODES + 1) / 2))
    weights = np.concatenate([np.ones(15), [23 / 24, 1 / 24], _WEIGHTS * width / 2 * n[17:]]) / n
    scale = (1 - gap) / supply_shape
    chances = special.betainc(n * shape, n * supply_shape, scale / (scale + 1 / shape))
    return float(np.exp(-weights @ chances)) * (1 - share) / gap
