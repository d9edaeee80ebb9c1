"""The stationary law of W' = max(0, W + X) for a whole-number step X with a negative mean.

With f the generating function of X, 1 - f(z) has a root at 1 and one at z0 > 1. Once both are divided out, the rest
is far from zero on a circle between them, and a short FFT of its logarithm splits off the factor that belongs to W
(Wiener-Hopf). W is then a short sequence followed by a geometric tail with ratio 1 / z0.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from twosup_xl.model.arrays import Complexes, Floats, Ints

# A walk less likely than this to step up is taken never to.
_NEVER = 1e-11
_LARGEST_FFT = 2**17


class Law:
    """One distribution a row on 0, 1, 2, ...: `length` points of `head`, then a tail falling at `rate`."""

    def __init__(self, head: Floats, length: Ints, rate: Floats) -> None:
        self.head, self.length, self.rate = head, length, rate
        self.rest, self.tail_mean = np.maximum(1 - head.sum(axis=1), 0.0), length + 1 / np.expm1(rate)
        self.mean = np.vecdot(head, np.arange(float(head.shape[1]))) + self.rest * self.tail_mean

    def chances(self, count: int) -> Floats:
        """The first `count` probabilities of each row."""
        past = np.arange(count) - self.length[:, None]
        chances = np.exp(-self.rate[:, None] * np.maximum(past, 0)) * (self.rest * -np.expm1(-self.rate))[:, None]
        chances *= past >= 0
        chances[:, : self.head.shape[1]] += self.head[:, :count]
        return chances

    @classmethod
    def gathered(cls, count: int, parts: list[tuple[Ints | slice, "Law"]]) -> "Law":
        """Each part in its rows, which rise. In any other row W is 0."""
        if parts and len(parts[0][1].rate) == count:
            return parts[0][1]
        head = np.zeros((count, max((law.head.shape[1] for _, law in parts), default=1)))
        head[:, 0], length, rate = 1, np.ones(count, np.intp), np.full(count, 40.0)
        for rows, law in parts:
            head[rows, : law.head.shape[1]], length[rows], rate[rows] = law.head, law.length, law.rate
        return cls(head, length, rate)


def stationary_law(below: Floats, first: int, tolerance: float, sizes: Ints | None = None) -> Law:
    """The law of W, where below[row, i] = P(X < first + i), from where that is 0 to where it is 1, and first <= 0.

    With `sizes`, of each row's first FFT, no row's law depends on another's.
    """
    # The coefficients of (1 - f(z)) / (1 - 1/z).
    zero = -first
    quotient = below.copy()
    up = quotient[:, zero + 1 :]
    up -= 1
    up[up > -_NEVER / 100] = 0
    rising = (up[:, :1] < -_NEVER).nonzero()[0]
    quotient, powers = quotient[rising], np.arange(float(first), first + below.shape[1])
    rate = _root(quotient, powers, tolerance)
    # Half way to z0, nearly periodic demand has no roots close by either.
    quotient *= np.exp(np.minimum(rate[:, None] / 2 * powers, 600))
    if sizes is None:
        sizes = np.full(len(below), 2 * fft.next_fast_len(max(5 * len(powers) // 8, 16), real=True))
    # Rows with an FFT of the same size go together. Those that it does not settle try one of twice the size.
    sizes, parts = sizes[rising], list[tuple[Ints | slice, Law]]()
    while size := min(filter(None, sizes.tolist()), default=0):
        rows = (sizes == size).nonzero()[0]
        cepstrum, pole = _cepstrum(quotient[rows], zero, rate[rows], size)
        large = np.abs(cepstrum) >= tolerance / size
        large[:, 0], sizes[rows] = True, 0
        small_at_end = large[:, ::-1].argmax(axis=1)
        if small_at_end.min() < size // 8 and size < _LARGEST_FFT:
            settled = small_at_end >= size // 8
            sizes[rows[~settled]] = 2 * size
            rows, cepstrum, pole, small_at_end = rows[settled], cepstrum[settled], pole[settled], small_at_end[settled]
        if len(rows):
            length = np.minimum(size // 2 + 1 - small_at_end, size // 2)
            parts.append((rising[rows], _law(cepstrum, pole, rate[rows], length)))
    return Law.gathered(len(below), parts)


@lru_cache(maxsize=32)
def _unit_circle(size: int) -> Complexes:
    return np.exp(np.arange(size // 2 + 1) * (-2j * np.pi / size))


def _cepstrum(tilted: Floats, zero: int, rate: Floats, size: int) -> tuple[Floats, Complexes]:
    """W's half of the logarithm of the quotient without its root at z0; and what divides that root out."""
    wrapped, down, up = np.zeros((len(tilted), size)), min(zero, size), tilted[:, zero : zero + size]
    wrapped[:, : up.shape[1]] = up
    wrapped[:, size - down :] += tilted[:, zero - down : zero]
    pole = 1 / (1 - np.exp(rate[:, None] * -0.5) * _unit_circle(size))
    rest = np.fft.rfft(wrapped) * pole
    # The same as np.log(rest), in a third of the time.
    real, imag = rest.real.copy(), rest.imag.copy()
    rest.real, rest.imag = np.log(real * real + imag * imag) / 2, np.arctan2(imag, real)
    cepstrum = np.fft.irfft(rest, size)[:, : size // 2]
    cepstrum[:, 0] = 0
    return cepstrum, pole


def _law(cepstrum: Floats, pole: Complexes, rate: Floats, length: Ints) -> Law:
    size, longest = 2 * cepstrum.shape[1], int(length.max())
    untilt = np.exp(rate[:, None] * np.arange(0, -size / 4 - 0.25, -0.5))
    at_zero = -np.expm1(-rate) * np.exp(np.vecdot(cepstrum, untilt[:, :-1]))
    periodic = np.fft.irfft(np.exp(-np.fft.rfft(cepstrum, size)) * pole, size)
    # The FFT has wrapped the geometric tail round onto the head.
    head = (periodic[:, :longest] - periodic[:, -1:] * untilt[:, 1 : longest + 1]) * untilt[:, :longest]
    return Law(head * at_zero[:, None] * (np.arange(longest) < length[:, None]), length, rate)


def _root(quotient: Floats, powers: Floats, tolerance: float) -> Floats:
    """log z0: Newton's method on the log ratio of the positive powers to the others, which is nearly straight."""
    up = powers > 0
    sides = np.array([-1.0 * up, ~up])
    sums = np.concatenate([sides, sides * powers])[:, None]
    rate, moving, terms = np.zeros(len(quotient)), np.ones(len(quotient), bool), quotient
    for _ in range(60):
        rise, fall, rise_slope, fall_slope = np.vecdot(terms, sums)
        # A row that has settled stays, however long the others take.
        step = moving * np.log(fall / rise) / (rise_slope / rise - fall_slope / fall)
        rate = np.maximum(rate + step, rate / 8)
        moving = np.abs(step) > tolerance**0.5 / 30 * rate
        if not np.count_nonzero(moving):
            break
        terms = quotient * np.exp(np.minimum(rate[:, None] * powers, 600))
    return rate
