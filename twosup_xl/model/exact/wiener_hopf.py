"""The stationary law of W' = max(0, W + X) for a whole-number step X with a negative mean.

With f the generating function of X, 1 - f(z) has a root at 1 and one at z0 > 1. Once both are divided out, the rest
is far from zero on a circle between them, and a short FFT of its logarithm splits off the factor that belongs to W
(Wiener-Hopf). W is then a short sequence followed by a geometric tail with ratio 1 / z0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twosup_xl.model.arrays import Complexes, Floats, Ints

# A walk less likely than this to step up is taken never to.
_NEVER = 1e-11
_LARGEST_FFT = 2**17


@dataclass(frozen=True)
class Law:
    """One distribution a row on first, first + 1, ...: `length` points of `head`, then the rest, falling at `rate`."""

    head: Floats
    length: Ints
    rate: Floats
    first: int = 0

    @cached_property
    def rest(self) -> Floats:
        return np.maximum(1 - self.head.sum(axis=1), 0.0)

    @cached_property
    def mean(self) -> Floats:
        in_head = np.vecdot(self.head, np.arange(float(self.head.shape[1])))
        return self.first + in_head + self.rest * (self.length + 1 / np.expm1(self.rate))

    def chances(self, count: int) -> Floats:
        """The first `count` probabilities of each row."""
        past = np.arange(count) - self.length[:, None]
        chances = np.exp(-self.rate[:, None] * np.maximum(past, 0)) * (self.rest * -np.expm1(-self.rate))[:, None]
        chances *= past >= 0
        chances[:, : self.head.shape[1]] += self.head[:, :count]
        return chances

    @classmethod
    def gathered(cls, count: int, parts: list[tuple[Ints | slice, "Law"]]) -> "Law":
        """Each part in its rows. In any other row W is 0."""
        head = np.zeros((count, max((law.head.shape[1] for _, law in parts), default=1)))
        head[:, 0], length, rate = 1, np.ones(count, np.intp), np.full(count, 40.0)
        for rows, law in parts:
            head[rows, : law.head.shape[1]], length[rows], rate[rows] = law.head, law.length, law.rate
        return cls(head, length, rate)


def stationary_law(below: Floats, first: int, tolerance: float, widths: Ints | None = None) -> Law:
    """The law of W, where below[row, i] = P(X < first + i), from where that is 0 to where it is 1, and first <= 0.

    `widths` counts the points that each row takes from 0 to 1. No row's law depends on another's.
    """
    # The coefficients of (1 - f(z)) / (1 - 1/z).
    zero = -first
    quotient = below.copy()
    up = quotient[:, zero + 1 :]
    up -= 1
    up[up > -_NEVER / 100] = 0
    rising = np.flatnonzero(up[:, :1].sum(axis=1) < -_NEVER)
    quotient, powers = quotient[rising], np.arange(float(first), first + below.shape[1])
    rate = _root(quotient, powers, tolerance)
    # Half way to z0, nearly periodic demand has no roots close by either.
    quotient *= np.exp(np.minimum(rate[:, None] / 2 * powers, 600))
    needed = np.full(len(rising), len(powers)) if widths is None else widths[rising]
    # Rows with an FFT of the same size go together. Those that it does not settle try one of twice the size.
    sizes, parts = 2 ** np.ceil(np.log2(np.maximum(1.25 * needed, 32))), list[tuple[Ints | slice, Law]]()
    while (size := sizes.min(initial=np.inf)) < np.inf:
        rows = np.flatnonzero(sizes == size)
        cepstrum, pole = _cepstrum(quotient[rows], zero, rate[rows], int(size))
        large = np.abs(cepstrum) >= tolerance / size
        settled = ~large[:, -int(size) // 8 :].any(axis=1) | (size >= _LARGEST_FFT)
        sizes[rows] = np.where(settled, np.inf, 2 * size)
        if not settled.all():
            rows, cepstrum, pole, large = rows[settled], cepstrum[settled], pole[settled], large[settled]
        if len(rows):
            large[:, 0] = True
            length = large.shape[1] - np.maximum(large[:, ::-1].argmax(axis=1) - 1, 0)
            parts.append((rising[rows], _law(cepstrum, pole, rate[rows], length)))
    return Law.gathered(len(below), parts)


def _cepstrum(tilted: Floats, zero: int, rate: Floats, size: int) -> tuple[Floats, Complexes]:
    """W's half of the logarithm of the quotient without its root at z0; and that root's factor."""
    wrapped, down, up = np.zeros((len(tilted), size)), min(zero, size), tilted[:, zero : zero + size]
    wrapped[:, : up.shape[1]] = up
    wrapped[:, size - down :] += tilted[:, zero - down : zero]
    pole = 1 - np.exp(-rate[:, None] / 2) * np.exp(np.arange(size // 2 + 1) * (-2j * np.pi / size))
    rest = np.fft.rfft(wrapped) / pole
    # The same as np.log(rest), in half the time.
    cepstrum = np.fft.irfft(np.log(np.abs(rest)) + 1j * np.angle(rest), size)[:, : size // 2]
    cepstrum[:, 0] = 0
    return cepstrum, pole


def _law(cepstrum: Floats, pole: Complexes, rate: Floats, length: Ints) -> Law:
    size, longest = 2 * cepstrum.shape[1], int(length.max())
    untilt = np.exp(-rate[:, None] / 2 * np.arange(size // 2 + 1))
    at_zero = -np.expm1(-rate) * np.exp(np.vecdot(cepstrum, untilt[:, :-1]))
    periodic = np.fft.irfft(np.exp(-np.fft.rfft(cepstrum, size)) / pole, size)
    # The FFT has wrapped the geometric tail round onto the head.
    head = (periodic[:, :longest] - periodic[:, -1:] * untilt[:, 1 : longest + 1]) * untilt[:, :longest]
    return Law(head * at_zero[:, None] * (np.arange(longest) < length[:, None]), length, rate)


def _root(quotient: Floats, powers: Floats, tolerance: float) -> Floats:
    """log z0: Newton's method on the log ratio of the positive powers to the others, which is nearly straight."""
    up = powers > 0
    sums = np.array([-1.0 * up, ~up, -powers * up, powers * ~up])
    rate, rows = np.zeros(len(quotient)), np.arange(len(quotient))
    terms = quotient
    for _ in range(60):
        rise, fall, rise_slope, fall_slope = np.vecdot(terms[:, None], sums).T
        step = np.log(fall / rise) / (rise_slope / rise - fall_slope / fall)
        rate[rows] = found = np.maximum(rate[rows] + step, rate[rows] / 8)
        rows = rows[np.abs(step) > tolerance**0.5 / 30 * found]
        if not len(rows):
            break
        terms = quotient[rows] * np.exp(np.minimum(rate[rows, None] * powers, 600))
    return rate
