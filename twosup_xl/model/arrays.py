"""Array types and helpers that the whole model uses."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Complexes = NDArray[np.complex128]
Flags = NDArray[np.bool_]


def convolve(first: Floats, second: Floats) -> Floats:
    """Full convolution of two sequences. scipy.signal would do, but takes half a second to import."""
    if min(len(first), len(second)) < 200:
        return np.convolve(first, second)
    length = len(first) + len(second) - 1
    size = fft.next_fast_len(length, real=True)
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[:length]


def runs(counts: Ints, firsts: Ints | int = 0) -> tuple[Ints, Ints]:
    """For runs of these lengths, laid end to end: each element's run, and its place there, counted from `firsts`."""
    run = np.arange(len(counts)).repeat(counts)
    return run, np.arange(len(run)) + (counts + firsts - counts.cumsum())[run]


def spread_to_lattice(values: Floats, weights: Floats | float) -> Floats:
    """Weights on 0, 1, 2, ...: each value's weight is split between its two neighbours so as to keep the mean."""
    below = values.astype(np.intp)
    part = values - below
    size = int(below.max()) + 2
    return np.add(np.bincount(below, weights * (1 - part), size), np.bincount(below + 1, weights * part, size))
