"""Equally likely futures for a batch of items. Arrays are by slice of time, by item and by future."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.level_paths import LevelPaths
from twosup_xl.forecasting.sampling import GOLDEN, chances, gamma_at, generator, korobov, latin, normal_at, stretch
from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.demand import demand_of
from twosup_xl.model.item import Item
from twosup_xl.model.timeline import Timeline

# Streams of strata, one for each thing that is left to chance. Those of the level are 1 to 3.
_ROUNDING, _LATER, _COUNTS = range(4, 7)
# The cells that are drawn at once: few enough to stay in the processor's cache.
_CELLS = 40_000
_EVEN = np.ones(1)
_TINY = 1e-100


@dataclass(frozen=True)
class Futures:
    """Demand in the review before the contract; in each period, and early in it; and since the last review, later."""

    before: Floats
    demand: Floats
    early: Floats | None
    later: Floats


def expected_until(means: Floats, times: NDArray[np.number]) -> Floats:
    """Expected demand from now to each time, by time and item. `means` is by period and item."""
    whole = np.minimum(times.astype(np.intp), len(means) - 1)
    before = np.cumsum(means, axis=0) - means
    return before[whole] + (times - whole)[:, None] * means[whole]


def expected_between(means: Floats, starts: NDArray[np.number], ends: NDArray[np.number]) -> Floats:
    """The same from each start to its end. Rounding must not take a small period after a huge one below 0."""
    return np.maximum(expected_until(means, ends) - expected_until(means, starts), 0)


def means_of(forecasts: Sequence[Forecast], periods: int) -> Floats:
    return _by_period([each.means for each in forecasts], periods)


def dispersions_of(forecasts: Sequence[Forecast], periods: int) -> Floats:
    peaks = _by_period([_EVEN if each.peaks is None else each.peaks for each in forecasts], periods)
    return peaks * [each.dispersion for each in forecasts]


def _by_period(rows: Sequence[Floats], periods: int) -> Floats:
    """By period and item. The last value of a row goes on."""
    lengths = np.array([len(row) for row in rows])
    return np.concatenate(rows, dtype=float)[
        np.minimum(np.arange(periods)[:, None], lengths - 1) + lengths.cumsum() - lengths
    ]


def draw(forecasts: Sequence[Forecast], timeline: Timeline, paths: int) -> Futures:
    review, edges = timeline.review, timeline.edges
    after, count = timeline.reviews * review + timeline.later, review + len(edges) - 1
    # The slices: the review before today, which is like the first period; the contract; and the time after it.
    starts = np.concatenate([np.zeros(review), edges[:-1], after[:-1]])
    ends = np.concatenate([np.ones(review), edges[1:], after[1:]])
    times = np.concatenate([np.zeros(review), edges[1:], (after[1:] + after[:-1]) / 2])
    means = means_of(forecasts, timeline.span)
    expected = expected_between(means, starts, ends)
    strata = np.concatenate([korobov(count, paths), latin(_LATER, len(starts) - count, paths)])
    levels = LevelPaths(forecasts, np.maximum.accumulate(times), paths)
    noise = _Noise(forecasts, expected, dispersions_of(forecasts, timeline.span)[starts.astype(np.intp)], strata)
    slices, size = np.empty((len(starts), len(forecasts), paths)), max(_CELLS // strata.size, 1)
    for first in range(0, len(forecasts), size):
        items = slice(first, first + size)
        noise.add(levels.of(items), items, out=slices[:, items])
    for i, forecast in enumerate(forecasts):
        if forecast.given and forecast.whole and forecast.given.mean:
            rates, lengths = (expected[:, i, None] * levels.of(slice(i, i + 1))[:, 0])[:count], (ends - starts)[:count]
            slices[:count, i] = _counts(forecast.given, slices[:count, i], rates, lengths, strata[:count])
    within = slices[review:count]
    # From the last review to the end.
    last = within[(edges[:-1] >= after[0] - review) & (edges[:-1] < after[0])].sum(axis=0)
    later = last + np.concatenate([np.zeros((1, *last.shape)), np.cumsum(slices[count:], axis=0)])
    return Futures(slices[:review].sum(axis=0), *timeline.parted(within), later)


def lived(past: Floats, actual: Floats, timeline: Timeline, paths: int) -> Futures:
    """Real demand, by period and item, as the one future. It is repeated as far as needed, and even within a period."""
    means = actual.take(np.arange(timeline.span), axis=0, mode="wrap")
    end = timeline.reviews * timeline.review
    later = expected_until(means, np.append(end - timeline.review, end + timeline.later))
    slices = np.diff(expected_until(means, timeline.edges), axis=0) if timeline.lead % 1 else means[: timeline.periods]
    before, slices, later = (
        np.repeat(each[..., None], paths, axis=-1)
        for each in (past[-timeline.review :].sum(axis=0), slices, later[1:] - later[0])
    )
    return Futures(before, *timeline.parted(slices), later)


class _Noise:
    """Gamma demand. Given counts keep only the part of the noise beyond Poisson's, and learned ones are rounded.

    `expected` and `dispersion` are by slice and item.
    """

    def __init__(self, forecasts: Sequence[Forecast], expected: Floats, dispersion: Floats, strata: Ints) -> None:
        whole, given, tail = np.array([(each.whole, each.given is not None, each.tail) for each in forecasts], float).T
        self._float32, self._rounded = not given.any(), (whole > given)[:, None]
        # Rounding adds a sixth to the variance, or less where most periods are empty.
        dispersion = np.maximum(dispersion - whole * given - (whole > given) / (1 + 6 * expected[0] + dispersion), 0)
        shape, kind = np.minimum(expected / (dispersion + _TINY), 1e30), np.float32 if self._float32 else np.float64
        self._expected, self._strata = expected[..., None], strata[:, None]
        self._shape, self._tail = (
            each.astype(kind)[..., None] for each in (shape, tail / np.sqrt(np.maximum(shape, 1)))
        )
        self._stretch = stretch(normal_at(self._strata))
        self._rounding = chances(latin(_ROUNDING, *strata.shape))[:, None]

    def add(self, levels: Floats, items: slice, out: Floats) -> None:
        """Demand around these levels."""
        noise = gamma_at(self._shape[:, items] * levels, self._strata, self._float32)
        if self._tail.any():
            noise += self._tail[:, items] * self._stretch
            np.maximum(noise, 0, out=noise)
        demand = np.multiply(noise * levels, self._expected[:, items], dtype=float)
        if (rounded := self._rounded[items]).all():
            np.floor(np.add(demand, self._rounding, out=demand), out=out)
        else:
            out[:] = np.where(rounded, np.floor(demand + self._rounding), demand) if rounded.any() else demand


def _counts(item: Item, mixed: Floats, rates: Floats, lengths: Floats, strata: Ints) -> Floats:
    """Whole demand of the given distribution: its own quantiles, or where its mean moves, drawn at random."""
    rng, factors = generator(_COUNTS), rates / (item.mean * np.maximum(lengths, _TINY)[:, None])
    steady = np.allclose(factors[lengths > 0], 1)
    if item.demand == "empirical":
        values = np.sort(item.history)[(_spread(strata) * len(item.history)).astype(np.intp)]
        return values if steady else np.floor(factors * values + rng.random(values.shape))
    top = demand_of(item).span(1, 1e-9)[1]
    if not steady or top > 1e5:
        return np.asarray(rng.poisson(np.minimum(mixed, 1e18)), float)
    counts, left = np.zeros(strata.shape), 1 - _spread(strata)
    for length in np.unique(lengths.round(9)):
        beyond = demand_of(item).loss(float(length), np.arange(top + 1.0))[1]
        these = np.isclose(lengths, length)
        counts[these] = np.searchsorted(-beyond, -left[these])
    return counts


def _spread(strata: Ints) -> Floats:
    """A number within each stratum, at another place in each period, so that rare values get their turn."""
    return (strata + (0.5 + np.arange(len(strata))[:, None] * GOLDEN) % 1) / strata.shape[1]
