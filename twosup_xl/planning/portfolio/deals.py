"""The totals of many contracts, and their risk: items rise and fall together as far as their past errors did."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from twosup_xl.forecasting.sampling import generator
from twosup_xl.model.arrays import Floats
from twosup_xl.planning.plans import Deal
from twosup_xl.planning.portfolio.commitment import Supplier
from twosup_xl.planning.portfolio.item_plan import ItemPlan

_DRAWS, _STREAM, _CHUNK = 2000, 21, 500
# A history holds few independent years, and one method forecasts all: this share of every error is taken as common.
_UNSEEN = 0.2


class _Stake(NamedTuple):
    """One item's equally likely savings over its contract, which rise with its demand; and its past errors."""

    savings: Floats
    past_errors: Floats | None


def deal_of(name: str, items: Sequence[ItemPlan], supplier: Supplier | None = None) -> Deal:
    spend = units = saving = sure = 0.0
    stakes, risks = [], []
    signed = [(each, each.plan) for each in items if each.plan and each.plan.policy.Q]
    for each, plan in signed:
        case, reviews = each.workings.case, each.workings.reviews
        units += reviews * each.taken
        spend += reviews * each.taken * case.costs.price_at(plan.policy.Q)
        saving += reviews * plan.saving
        if plan.risk and plan.risk._quantiles is not None:
            stakes.append(_Stake(reviews * plan.risk._quantiles, case.forecast.past_errors))
            risks.append((reviews * plan.risk.saving_low, reviews * plan.risk.saving_high, plan.risk.loss_chance))
        else:
            sure += reviews * plan.saving
    totals = sure + _totals(stakes)
    risk = (*np.quantile(totals, [0.1, 0.9]).tolist(), float(np.mean(totals < 0)))
    limit = (supplier.limit, supplier.limit_cost, supplier.marginal, supplier.curve) if supplier else ()
    # One contract's risk is known without drawing.
    low, high, loss = risks[0] if len(signed) == len(risks) == 1 else risk
    return Deal(name, len(signed), spend, units, saving, low, high, loss, *limit)


def _totals(stakes: list[_Stake]) -> Floats:
    """By a Gaussian copula whose correlations are those of the past errors. An item with no history moves alone."""
    # Sorted, so that the order of rows changes nothing.
    stakes = sorted(stakes, key=lambda stake: stake.savings.tolist())
    rng, totals = generator(_STREAM), np.zeros(_DRAWS)
    origins = max((len(stake.past_errors) for stake in stakes if stake.past_errors is not None), default=1)
    common, unseen = rng.standard_normal((origins, _DRAWS)), rng.standard_normal(_DRAWS)
    for start in range(0, len(stakes), _CHUNK):
        some = stakes[start : start + _CHUNK]
        loadings = np.array([np.zeros(origins) if each.past_errors is None else each.past_errors for each in some])
        scores = np.einsum("io,od->id", loadings, common)
        alone = np.flatnonzero((loadings**2).sum(axis=1) < 0.5)
        scores[alone] = rng.standard_normal((len(alone), _DRAWS))
        learned = np.array([[each.past_errors is not None] for each in some])
        scores = np.where(learned, math.sqrt(1 - _UNSEEN) * scores + math.sqrt(_UNSEEN) * unseen, scores)
        savings = np.array([each.savings for each in some])
        # Among few items, the luck of the draws would show in the tails; ranks have none (Iman and Conover 1982).
        chances = (scores.argsort().argsort() + 0.5) / _DRAWS if len(stakes) <= _CHUNK else special.ndtr(scores)
        # Between the middles of the slices that the savings stand for.
        places = np.clip(chances * savings.shape[1] - 0.5, 0, savings.shape[1] - 1)
        places += savings.shape[1] * np.arange(len(some))[:, None]
        below, flat = places.astype(np.intp), np.append(savings, 0)
        totals += (flat[below] + (places - below) * (flat[below + 1] - flat[below])).sum(axis=0)
    return totals
