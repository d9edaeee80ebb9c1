"""What a buyer who revises will expect, in each future, from what has sold by then."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.futures import dispersions_of, expected_between, means_of
from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.timeline import Timeline

# The tracking signal is a smoothed error, in standard deviations. Its excess over 1 is the gain, up to a limit.
_SIGNAL_KEPT, _FASTEST = 0.6, 0.67
# Sales where none were expected would give an endless pace.
_MOST_PACE = 1e12
_TINY = 1e-100


class Beliefs(NamedTuple):
    """At each setting of S, by item and future: demand as a share of the first forecast, and what S has to cover.

    That is the demand over a lead time and a review. `spread` is the scale on which it may be higher.
    """

    # The setting that holds at each review.
    setting: Ints
    pace: Floats
    cover: Floats
    spread: Floats


def beliefs(forecasts: Sequence[Forecast], timeline: Timeline, revise: int | None, demand: Floats) -> Beliefs:
    """The level is followed by the Kalman filter that suits the futures (Harrison and Stevens 1976).

    Where it may jump, a run of errors of one sign speeds the filter up (Trigg and Leach 1967).
    """
    starts = timeline.review * np.arange(timeline.reviews)
    _, firsts, setting = np.unique(starts // (revise or timeline.span), return_index=True, return_inverse=True)
    means, window = means_of(forecasts, timeline.span), timeline.lead + timeline.review
    # Expected demand and the variance of its noise: from each setting to the next, and over what its S has to cover.
    moments = means, means * dispersions_of(forecasts, timeline.span)
    foreseen, noise = (expected_between(each, starts[firsts[:-1]], starts[firsts[1:]])[..., None] for each in moments)
    covers, noises = (
        np.add.reduceat(expected_between(each, starts, starts + window), firsts)[..., None]
        / np.bincount(setting)[:, None, None]
        for each in moments
    )
    spreads = [(each.level_variance, each.drift, any(each.jump_rates), each.dispersion) for each in forecasts]
    variance, drift, jumps, dispersion = np.array(spreads, float).T[..., None]
    order = np.divide(noises, covers, out=dispersion + 0 * covers, where=covers > 0)
    held, scale = window + timeline.review * (np.bincount(setting)[0] - 1), covers + order + _TINY
    # Learned futures have seven digits, which is twice as quick.
    kind: type[Any] = np.float32 if jumps.all() else np.float64
    found = np.empty((3, len(firsts), len(forecasts), demand.shape[2] if len(firsts) > 1 else 1))
    pace, signal = np.ones(found.shape[2:], kind), np.zeros(found.shape[2:], kind)
    for i, first in enumerate(starts[firsts]):
        if i:
            since, expected = slice(starts[firsts[i - 1]], first), foreseen[i - 1] + _TINY
            prior = variance + drift * (since.stop - since.start)
            total = prior + (noise[i - 1] + _TINY * (dispersion + _TINY)) / expected**2
            gain, variance = (prior / total).astype(kind), prior * (1 - prior / total)
            error = np.minimum(demand[since].sum(axis=0) / expected, _MOST_PACE).astype(kind) - pace
            if jumps.any():
                scaled = error / np.sqrt(total.clip(1e-30, 1e20).astype(kind) * (pace + 0.05))
                signal = _SIGNAL_KEPT * signal + (1 - _SIGNAL_KEPT) * scaled.clip(-3, 3)
                gain = np.maximum(gain, jumps.astype(kind) * np.minimum(np.abs(signal) - 1, _FASTEST))
            pace = np.maximum(pace + gain * error, 0)
        # The spread's square is order * (cover + order) + cover² * the level's variance, in units of `scale`. An
        # `order` is the dispersion: however seldom a lumpy item sells, it takes one whole order to serve a sale.
        cover, size = pace * (covers[i] / scale[i]).astype(kind), (order[i] / scale[i]).astype(kind)
        square = size * (cover + size) + cover * cover * (variance + drift * held / 3 + 1e-4).astype(kind)
        found[0, i] = pace
        np.multiply(found[0, i], covers[i], out=found[1, i])
        np.multiply(np.sqrt(square + 1e-30), scale[i], out=found[2, i])
    return Beliefs(setting, *found)
