"""Equally likely futures for a batch of items. Arrays are by slice of time, by item and by future."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.sampling import chances, gamma_at, generator, korobov, latin
from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.demand import demand_of
from twosup_xl.model.item import Item
from twosup_xl.model.timeline import Timeline

# Streams of strata, one for each thing that is left to chance.
_LEVEL, _DRIFT, _DISPERSION, _ROUNDING, _LATER, _COUNTS = range(1, 7)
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


def means_of(forecasts: Sequence[Forecast], periods: int) -> Floats:
    times = np.arange(periods)
    return np.column_stack([forecast.means.take(times, mode="clip") for forecast in forecasts])


def draw(forecasts: Sequence[Forecast], timeline: Timeline, paths: int) -> Futures:
    review, edges = timeline.review, timeline.edges
    means = means_of(forecasts, timeline.span)
    after = timeline.reviews * review + timeline.later
    expected = np.concatenate(
        [
            np.repeat(means[:1], review, axis=0),
            *(np.diff(expected_until(means, each), axis=0) for each in (edges, after)),
        ]
    )
    count = review + len(edges) - 1
    lengths = np.concatenate([np.ones(review), np.diff(edges), np.diff(after)])
    middles = np.concatenate([np.zeros(review), edges[1:], (after[1:] + after[:-1]) / 2])
    rates = expected[:, :, None] * _levels(forecasts, np.diff(np.maximum.accumulate(middles), prepend=0), paths)
    strata = np.concatenate([korobov(count, paths), latin(_LATER, len(lengths) - count, paths)])
    slices = _with_noise(forecasts, rates, strata)
    for i, forecast in enumerate(forecasts):
        if forecast.given and forecast.whole and forecast.given.mean:
            slices[:count, i] = _counts(
                forecast.given, slices[:count, i], rates[:count, i], lengths[:count], strata[:count]
            )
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


def _column(forecasts: Sequence[Forecast], name: str) -> Floats:
    return np.array([[getattr(forecast, name)] for forecast in forecasts], float)


def _factors(variance: Floats, strata: Ints) -> Floats:
    return np.where(variance > 0, gamma_at(1 / (variance + _TINY), strata), 1.0)


def _levels(forecasts: Sequence[Forecast], steps: Floats, paths: int) -> Floats:
    """Gamma factors with a mean of 1 in each slice: a level that is in doubt today, and wanders from there."""
    level_variance, drift, today = (
        _column(forecasts, "level_variance"),
        _column(forecasts, "drift"),
        latin(_LEVEL, 1, paths),
    )
    if not drift.any():
        return _factors(level_variance, today)[None]
    scores = special.ndtri(chances(np.arange(paths)))
    walk = np.cumsum(np.sqrt(steps)[:, None] * scores[latin(_DRIFT, len(steps), paths)], axis=0)[:, None]
    # Wilson and Hilferty's cube turns a normal into a gamma, so that some levels die out and none explodes.
    middle = np.maximum(1 - (level_variance + drift * np.cumsum(steps)[:, None, None]) / 9, 0.5)
    roots = np.sqrt(drift / 9).astype(np.float32) * walk.astype(np.float32)
    roots += (np.sqrt(level_variance / 9) * scores[today]).astype(np.float32)
    roots += middle.astype(np.float32)
    levels: Floats = np.square(roots.clip(0, np.inf, out=roots))
    levels *= roots
    levels /= levels.mean(axis=2, keepdims=True)
    return levels


def _with_noise(forecasts: Sequence[Forecast], rates: Floats, strata: Ints) -> Floats:
    """Gamma demand. Given counts keep only the part of the noise beyond Poisson's, and learned ones are rounded."""
    paths, dispersion = strata.shape[1], _column(forecasts, "dispersion")
    counted, rounded = (
        np.array([[each.whole and (each.given is None) == learned] for each in forecasts]) for learned in (False, True)
    )
    # Rounding adds a sixth to the variance, or less where most periods are empty.
    typical = np.array([[each.means[0]] for each in forecasts])
    dispersion = np.maximum(dispersion - counted - rounded / (1 + 6 * typical + dispersion), 0)
    dispersion = dispersion * _factors(_column(forecasts, "dispersion_variance"), latin(_DISPERSION, 1, paths))
    slices = rates / (dispersion + _TINY)
    np.multiply(rates, gamma_at(slices, strata[:, None], not any(each.given for each in forecasts)), out=slices)
    if rounded.any():
        where = bool(rounded.all()) or rounded
        np.add(slices, chances(latin(_ROUNDING, len(strata), paths))[:, None], out=slices, where=where)
        np.floor(slices, out=slices, where=where)
    return slices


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
    return (strata + (0.5 + np.arange(len(strata))[:, None] * (math.sqrt(5) - 1) / 2) % 1) / strata.shape[1]
