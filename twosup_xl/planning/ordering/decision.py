"""Today's orders at a given level, and where they lead if demand comes just as expected."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twosup_xl.engine.rules import CappedDualIndex
from twosup_xl.engine.stepping import Booked
from twosup_xl.forecasting.futures import lived, means_of
from twosup_xl.planning.ordering.todays_level import TodaysLevel
from twosup_xl.planning.policy.batches import BatchKey, ForecastCase, in_batches
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.simulator import PolicySimulator

# A surplus is worth a call to the supplier from this many reviews of demand, and this share of what is still to come.
_PILE_REVIEWS, _PILE_SHARE = 2, 0.15


class Projection(NamedTuple):
    """`booked` is what supplier 1 delivers for today's review, and `order1` what is fixed there today under flex.

    `runs_out` is the first period, with this one as 1, that is short before today's order arrives; else 0.
    `surplus` is 0 unless the standing order piles up.
    """

    order: float
    booked: float
    order1: float | None
    forecast: float
    runs_out: int
    short: float
    surplus: float
    ask_Q: float


def projections(subjects: Sequence[ForecastCase], levels: Sequence[TodaysLevel]) -> list[Projection]:
    return in_batches(_projected, subjects, levels)


def _projected(form: BatchKey, subjects: list[ForecastCase], levels: list[TodaysLevel]) -> list[Projection]:
    timeline, count = form.timeline, len(subjects)
    means = means_of([each.forecast for each in subjects], timeline.span)
    trial = PolicySimulator(replace(form, random_supply=False, lead_sd=0), subjects, lived(means, means, timeline, 1))
    S, min_order, margin = np.array(levels, float).T
    policies = Policies.blank(count).but(Q=trial.column(lambda case: case.Q), S=S, min_order=min_order, margin=margin)
    rule, order1 = trial.rule(policies), [None] * count
    short, delivered = np.zeros((math.ceil(timeline.lead) + 1, count)), np.zeros(count)
    for event in trial.events(policies, rule):
        if not isinstance(event, Booked):
            if event.period < 0:
                short[event.period - 1] = (event.demand - event.served)[:, 0]
            continue
        if not event.review:
            order, booked = event.second[:, 0] * (event.second[:, 0] > 1e-9 * S), event.first[:, 0]
            if isinstance(rule, CappedDualIndex) and rule.notice < timeline.reviews:
                order1 = (rule.fixed[-1] if rule.notice else event.first)[:, 0].tolist()
        delivered, position = delivered + event.first[:, 0], event.position[:, 0].copy()
    cover = trial.beliefs.cover[:, :, 0]
    normal = np.maximum(S + cover[-1] - cover[0], cover[-1] + trial.beliefs.spread[-1, :, 0])
    surplus = np.minimum(position - normal - trial.column(lambda case: case.terms.pack2), delivered)
    surplus *= surplus > np.maximum(_PILE_REVIEWS * trial.volume, _PILE_SHARE * delivered)
    step = trial.deliveries.step
    ask = np.maximum(delivered - surplus, 0) / timeline.reviews
    ask = np.where(step, step * np.floor(ask / np.where(step, step, 1) + 1e-9), ask)
    # Less than half a unit of whole demand, or a twentieth of the period's, is no stock-out.
    out = short > np.maximum(0.5 * form.whole, 0.05 * means[: len(short)]) + 1e-12
    runs_out = np.where(out.any(axis=0), out.argmax(axis=0) + 1, 0)
    forecast = trial.cover / (timeline.lead + timeline.review)
    others = (each.tolist() for each in (forecast, runs_out, short.sum(axis=0), surplus + 0.0, ask))
    return [Projection(*row) for row in zip((order + 0.0).tolist(), booked.tolist(), order1, *others, strict=True)]
