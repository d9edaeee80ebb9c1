"""What a buyer who revises will expect, in each future, from what has sold by then."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.futures import expected_until, means_of
from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.timeline import Timeline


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
    """The level is followed by the Kalman filter that suits the futures (Harrison and Stevens 1976)."""
    starts = timeline.review * np.arange(timeline.reviews)
    _, firsts, setting = np.unique(starts // (revise or timeline.span), return_index=True, return_inverse=True)
    means, window = means_of(forecasts, timeline.span), timeline.lead + timeline.review
    covers = expected_until(means, starts + window) - expected_until(means, starts)
    covers = np.add.reduceat(covers, firsts) / np.bincount(setting)[:, None]
    dispersion, level_variance, drift = (
        np.array([getattr(each, name) for each in forecasts]) for name in ("dispersion", "level_variance", "drift")
    )
    expected = timeline.parted(np.diff(expected_until(means, timeline.edges), axis=0))[0]
    pace = np.ones((len(firsts), len(dispersion), demand.shape[2] if len(firsts) > 1 else 1))
    level_variances = np.tile(level_variance, (len(firsts), 1))
    for i in range(1, len(firsts)):
        since = slice(starts[firsts[i - 1]], starts[firsts[i]])
        foreseen, prior = expected[since].sum(axis=0), level_variances[i - 1] + drift * (since.stop - since.start)
        gain = prior / (prior * foreseen + dispersion + 1e-100)
        pace[i] = pace[i - 1] + gain[:, None] * (demand[since].sum(axis=0) - foreseen[:, None] * pace[i - 1])
        level_variances[i] = prior * (1 - gain * foreseen)
    held = window + timeline.review * (np.bincount(setting)[0] - 1)
    cover, dispersion = pace * covers[:, :, None], dispersion[:, None]
    # However seldom a lumpy item sells, it takes a lump to serve a sale.
    variance = dispersion * (cover + dispersion) + cover**2 * (level_variances + drift * held / 3 + 1e-4)[:, :, None]
    return Beliefs(setting, pace, cover, np.sqrt(variance) + 1e-100)
