"""Evenly spread stand-ins for random numbers, so that few futures do the work of many.

In each period every future takes another of `paths` equally likely strata. They are the same for every item and
every horizon, so neither the order of rows nor one more period reshuffles a plan.
"""

from functools import cache, lru_cache

import numpy as np
from scipy import special

from twosup_xl.model.arrays import Floats, Ints

_SEED = 1996
# Its multiples, less their whole part, fill the unit interval evenly at any length.
GOLDEN = (5**0.5 - 1) / 2
# Prime numbers of futures, each with a primitive root whose lattice is even in up to eight dimensions.
_MULTIPLIERS = {61: 17, 127: 29, 251: 87, 509: 27, 1021: 161, 2039: 110, 4093: 397}
# The gamma table has a row for each shape from 2^-14 to 2^10, in steps of a quarter power.
_LOWEST, _HIGHEST, _STEPS = -14, 10, 4


def generator(stream: int) -> np.random.Generator:
    return np.random.default_rng((_SEED, stream))


@lru_cache(maxsize=32)
def korobov(periods: int, paths: int) -> Ints:
    """Strata by period and future, from a randomly shifted Korobov lattice (L'Ecuyer and Lemieux 2000).

    Any few periods in a row are spread evenly together, and it is such runs that make a shortage.
    """
    powers = np.array([pow(_MULTIPLIERS[paths], period, paths) for period in range(periods)], np.intp)
    shifts = (generator(0).random(periods) * paths).astype(np.intp)
    return (powers[:, None] * np.arange(paths) + shifts[:, None]) % paths


@cache
def before_korobov(place: int, paths: int) -> Ints:
    """Strata by future, so many places before the lattice's first period: spread evenly with the first few."""
    shift = int(generator(place).random() * paths)
    return (pow(_MULTIPLIERS[paths], -place, paths) * np.arange(paths) + shift) % paths


@lru_cache(maxsize=64)
def latin(stream: int, periods: int, paths: int) -> Ints:
    """Strata by period and future, in an independent order for each period: a Latin hypercube."""
    return generator(stream).random((periods, paths)).argsort(axis=1)


def chances(strata: Ints) -> Floats:
    return (strata + 0.5) / strata.shape[-1]


def normal_at(strata: Ints) -> Floats:
    """The mean, within each stratum, of a standard normal variable."""
    return _normal_means(strata.shape[-1])[strata]


def stretch(scores: Floats) -> Floats:
    """What a `tail` of 1 adds to normal scores: a cubic as in Fleishman (1978), above 0 only and with a mean of 0."""
    upper = np.maximum(scores, 0)
    cubes = upper * upper * upper
    return np.asarray(cubes - upper * (cubes.sum(axis=-1, keepdims=True) / upper.sum(axis=-1, keepdims=True)))


@cache
def _normal_means(paths: int) -> Floats:
    density = np.exp(-(special.ndtri(np.arange(paths + 1) / paths) ** 2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray(-np.diff(density) * paths, np.float32)


def gamma_at(shape: Floats, strata: Ints, float32: bool = False) -> Floats:
    """The mean, within each stratum, of a gamma variable with mean 1. Over all strata that is exactly 1.

    A `float32` one has seven digits, and is twice as quick.
    """
    paths, kind = strata.shape[-1], np.float32 if float32 else np.float64
    shape = np.clip(shape, 2.0**_LOWEST, 1e30, out=np.empty(shape.shape, kind))
    bounded = shape.clip(0, 2.0**_HIGHEST)
    place = np.log2(bounded)
    place -= _LOWEST
    place *= _STEPS
    row = np.floor(place)
    place -= row
    table, rises = _table(paths, kind).up_to(int(row.min()), int(row.max()))
    row *= paths
    index = (row + strata.astype(kind)).astype(np.intp)
    values: Floats = rises.take(index)
    values *= place
    values += table.take(index)
    if shape.max() > 2.0**_HIGHEST:
        # Beyond the table the form no longer changes, only the width, until none is left.
        width = np.sqrt(np.divide(bounded, shape, out=bounded), out=bounded)
        width *= shape < 1e29
        values *= width
        values += np.subtract(1, width, out=width)
    return values


class _GammaTable:
    """Rows are calculated when first asked for: one item needs only a few."""

    def __init__(self, paths: int, kind: type[np.floating]) -> None:
        self._values, self._rises = np.zeros((2, _STEPS * (_HIGHEST - _LOWEST) + 2, paths), kind)
        self._edges = np.arange(paths + 1) / paths
        # Smaller numbers would slow the processor down.
        self._least = np.sqrt(np.finfo(kind).tiny)

    def up_to(self, first: int, last: int) -> tuple[Floats, Floats]:
        """The values with these rows in them, and each one's rise to the next row."""
        missing = first + np.flatnonzero(self._values[first : last + 2, -1] == 0)
        for row in missing:
            shape = 2.0 ** (_LOWEST + row / _STEPS)
            below = special.gammainc(shape + 1, special.gammaincinv(shape, self._edges))
            values = np.diff(below) * self._values.shape[1]
            self._values[row] = values * (values > self._least)
        if len(missing):
            self._rises[:-1] = np.diff(self._values, axis=0)
        return self._values.ravel(), self._rises.ravel()


_table = cache(_GammaTable)
