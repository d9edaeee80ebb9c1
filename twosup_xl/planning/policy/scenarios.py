"""What chance does to the deliveries of a batch, beside its demand."""

import math
from collections.abc import Sequence

import numpy as np

from twosup_xl.engine.stepping import Scenarios
from twosup_xl.forecasting.futures import Futures
from twosup_xl.forecasting.sampling import chances, gamma_at, generator, latin
from twosup_xl.model.arrays import Ints
from twosup_xl.model.leadtime import LeadTime
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.policy.batches import BatchKey
from twosup_xl.planning.policy.opening_stock import on_the_way

# Streams of random numbers.
_SUPPLY, _SUPPLY_ROUNDING, _DELAYS2, _DELAYS1 = range(11, 15)


def scenarios_of(key: BatchKey, cases: Sequence[ForecastCase], futures: Futures) -> Scenarios:
    timeline, paths = key.timeline, futures.demand.shape[2]
    supply = rounding = delays2 = None
    if key.random_supply:
        shape = np.array([[case.terms.supply_cv**-2] for case in cases])
        supply = gamma_at(shape, latin(_SUPPLY, timeline.reviews, paths)[:, None])
        rounding = chances(latin(_SUPPLY_ROUNDING, timeline.reviews, paths)) if key.whole else None
    if key.frictions.lead_sd:
        # Drawn in blocks, so that one more review changes none of the others.
        drawn = paths, 128 * math.ceil(timeline.reviews / 128)
        lead = LeadTime(timeline.lead, key.frictions.lead_sd, timeline.review)
        delays2 = lead.sample_delays(generator(_DELAYS2), drawn)[:, : timeline.reviews].T
    delays1 = _delays1(key, paths) if key.frictions.late1 else None
    return Scenarios(timeline, futures.demand, futures.early, supply, rounding, delays1, delays2)


def _delays1(key: BatchKey, paths: int) -> Ints:
    """Exponential and rounded. What would come in a closed period comes after it."""
    timeline = key.timeline
    due = np.array([*range(timeline.transit, timeline.periods, timeline.review), *on_the_way(key)])[:, None]
    arrival = due + np.rint(-key.frictions.late1 * np.log(chances(latin(_DELAYS1, len(due), paths)))).astype(np.intp)
    for first, last in sorted(key.frictions.closed1):
        arrival[(first <= arrival) & (arrival <= last)] = last + 1
    return arrival - due
