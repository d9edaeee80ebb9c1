"""The stationary law of W' = max(0, W + X) for a whole-number step X with a negative mean.

With f the generating function of X, 1 - f(z) has a root at 1 and one at z0 > 1. Once both are divided out, the rest
is far from zero on a circle between them, and a short FFT of its logarithm splits off the factor that belongs to W
(Wiener-Hopf). W is then a short sequence followed by a geometric tail with ratio 1 / z0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from twosup_xl.model.arrays import Floats

# A walk less likely than this to step up is taken never to.
_NEVER = 1e-11
_LARGEST_FFT = 2**19


@dataclass(frozen=True)
class Law:
    """One distribution a row on first, first + 1, ...: `head`, then the rest of the mass, falling at `rate`."""

    head: Floats
    rate: Floats
    first: int = 0

    @cached_property
    def rest(self) -> Floats:
        return np.maximum(1 - self.head.sum(axis=1), 0.0)

    @cached_property
    def mean(self) -> Floats:
        length = self.head.shape[1]
        return self.first + self.head @ np.arange(length) + self.rest * (length + 1 / np.expm1(self.rate))

    def chances(self, length: int) -> Floats:
        """The first `length` probabilities of each row."""
        tail = np.exp(-self.rate[:, None] * np.arange(max(length - self.head.shape[1], 0)))
        return np.hstack([self.head[:, :length], tail * (self.rest * -np.expm1(-self.rate))[:, None]])


def stationary_law(below: Floats, first: int, tolerance: float) -> Law:
    """The law of W, where below[row, i] = P(X < first + i), from where that is 0 to where it is 1, and first <= 0."""
    # The coefficients of (1 - f(z)) / (1 - 1/z).
    zero = -first
    quotient = below.copy()
    up = quotient[:, zero + 1 :]
    up -= 1
    up[up > -_NEVER / 100] = 0
    rises = up[:, :1].sum(axis=1) < -_NEVER
    if rises.all():
        return _factorise(quotient, zero, tolerance)
    rate = np.full(len(below), 40.0)
    if not rises.any():
        return Law(np.ones((len(below), 1)), rate)
    law = _factorise(quotient[rises], zero, tolerance)
    head = np.zeros((len(below), law.head.shape[1]))
    head[:, 0] = 1
    head[rises], rate[rises] = law.head, law.rate
    return Law(head, rate)


def _factorise(quotient: Floats, zero: int, tolerance: float) -> Law:
    powers = np.arange(quotient.shape[1], dtype=float) - zero
    rate = _root(quotient, powers, tolerance)
    # Half way to z0, nearly periodic demand has no roots close by either.
    tilt = rate[:, None] / 2
    tilted = quotient * np.exp(np.minimum(tilt * powers, 600))
    size = fft.next_fast_len(max(5 * len(powers) // 4, 32), real=True)
    while True:
        wrapped = np.zeros((len(quotient), size))
        wrapped[:, : len(powers) - zero], wrapped[:, size - zero :] = tilted[:, zero:], tilted[:, :zero]
        pole = 1 - np.exp(-tilt) * np.exp(np.arange(size // 2 + 1) * (-2j * np.pi / size))
        rest = np.fft.rfft(wrapped) / pole
        # The same as np.log(rest), in half the time.
        cepstrum = np.fft.irfft(np.log(np.abs(rest)) + 1j * np.angle(rest), size)[:, : size // 2]
        cepstrum[:, 0] = 0
        sizes = np.abs(cepstrum).max(axis=0) * size
        if sizes[-size // 8 :].max() < tolerance or size * len(quotient) > _LARGEST_FFT:
            break
        size *= 2
    untilt = np.exp(-tilt * np.arange(size // 2 + 1))
    at_zero = -np.expm1(-rate) * np.exp((cepstrum * untilt[:, :-1]).sum(axis=1))
    periodic = np.fft.irfft(np.exp(-np.fft.rfft(cepstrum, size)) / pole, size)
    sizes[0] = 1
    length = min(int((sizes >= tolerance).nonzero()[0][-1]) + 2, size // 2)
    # The FFT has wrapped the geometric tail round onto the head.
    head = (periodic[:, :length] - periodic[:, -1:] * untilt[:, 1 : length + 1]) * untilt[:, :length]
    return Law(head * at_zero[:, None], rate)


def _root(quotient: Floats, powers: Floats, tolerance: float) -> Floats:
    """log z0: Newton's method on the log ratio of the positive powers to the others, which is nearly straight."""
    up = powers > 0
    sums = np.array([-1.0 * up, ~up, -powers * up, powers * ~up]).T
    rate = np.zeros(len(quotient))
    terms = quotient
    for _ in range(60):
        rise, fall, rise_slope, fall_slope = (terms @ sums).T
        step = np.log(fall / rise) / (rise_slope / rise - fall_slope / fall)
        rate = np.maximum(rate + step, rate / 8)
        if (np.abs(step) <= tolerance**0.5 / 30 * rate).all():
            break
        terms = quotient * np.exp(np.minimum(rate[:, None] * powers, 600))
    return rate
