"""What the items of a group teach each other.

Items learn from their group by empirical Bayes (Efron and Morris 1975): each figure is the item's own, moved towards
the group's as far as its own evidence is thin. All that is shared is a ratio, so no item's unit matters.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from twosup_xl.forecasting import season
from twosup_xl.forecasting.estimates import Estimate
from twosup_xl.forecasting.fit import (
    GROUP_PERIODS,
    GROWTH_SD,
    USUAL_DRIFT,
    ForecastFit,
    ForecastParts,
    GroupPrior,
    bands,
    year_length,
)
from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.judgmental import Record
from twosup_xl.forecasting.past import Past, columns, uncensored
from twosup_xl.model.arrays import Floats, Ints

# A group's lessons come from a sample of at most this many items, and items are forecast in batches of these cells.
_MOST_ITEMS, _MOST_CELLS = 1500, 60_000
# So that no item speaks for all: the least sd and the most size of its yearly growth, the windows of drift that it
# counts for, and its largest regret.
_LEAST_GROWTH_SD, _MOST_GROWTH, _MOST_WINDOWS, _MOST_REGRET = 0.5, 3, 3, 0.5
# So that a small group says little: what is usual counts for this many items.
_USUAL_ITEMS = 10
_FULL = ForecastParts()


@dataclass(frozen=True)
class Priors:
    periods_per_year: float | None
    by_group: dict[int, GroupPrior]
    method: ForecastParts = _FULL

    def forecast(self, past: Past, periods: int) -> list[Forecast]:
        """For these items, which may be any of those that were learned from, over this many periods."""
        return [forecast for fit in self.fits(past) for forecast in fit.ahead(periods)]

    def fits(self, past: Past) -> Iterator[ForecastFit]:
        alone, size = GroupPrior(), max(_MOST_CELLS // max(past.demand.shape[1], 1), 32)
        for start in range(0, len(past.demand), size):
            some = past[np.arange(start, min(start + size, len(past.demand)))]
            taught = [self.by_group.get(each, alone) for each in some.groups.tolist()]
            yield ForecastFit(some, taught, self.periods_per_year, self.method)


def learn(past: Past, periods_per_year: float | None, method: ForecastParts = _FULL) -> Priors:
    priors = Priors(periods_per_year, {}, method)
    groups, sizes = np.unique(past.groups, return_counts=True)
    for group in groups[(groups >= 0) & (sizes > 1)].tolist():
        rows = np.flatnonzero(past.groups == group)
        if len(sample := rows[_sample(past.demand[rows])]) > 1:
            priors.by_group[group] = _group_prior(past[sample], priors)
    return priors


def _sample(demand: Floats) -> Ints:
    """Rows with a sale, in an order that depends on their shapes alone."""
    length = demand.shape[1]
    mixer = np.random.default_rng(0).uniform(1, 2, (length, 1))
    keys = np.concatenate(
        [((sales - (known == 0) / 7) * mixer).sum(axis=0) for sales, known, _ in map(columns, _split(demand))]
    )
    rows = np.argsort(keys, kind="stable")
    rows = rows[np.nansum(demand, axis=1)[rows] > 0]
    return rows[:: -(-len(rows) // min(_MOST_ITEMS, max(2_000_000 // length, 50))) or 1]


def _split(table: Floats) -> list[Floats]:
    return np.array_split(table, -(-table.size // _MOST_CELLS) or 1)[: max(len(table), 1)]


def _group_prior(past: Past, priors: Priors) -> GroupPrior:
    method, year, length = priors.method, year_length(priors.periods_per_year), past.demand.shape[1]
    prior = GroupPrior(_patterns(past, priors.periods_per_year) if method.group_season else {})
    fits = list(replace(priors, by_group={int(past.groups[0]): prior}).fits(past))
    if method.group_growth:
        # Within a first year, growth cannot be told from a season.
        prior = replace(prior, growth=_growth(fits, year) * min(length / year, 1) ** 2)
    if method.group_weights:
        regrets = np.minimum(np.concatenate([each.smoothed.regrets for each in fits], axis=-1), _MOST_REGRET)
        prior = replace(prior, regrets=regrets.sum(axis=-1) / (len(past.demand) + _USUAL_ITEMS))
    bias, trust = _planners([each.record for each in fits if each.record])
    return replace(prior, drift=_drift(fits, year), bias=bias, trust=trust)


def _patterns(past: Past, periods_per_year: float | None) -> dict[int, Floats]:
    demand, exposure, _ = columns(uncensored(past.demand, past.in_stock))
    patterns = {}
    for cycle in season.cycles_of(periods_per_year, len(demand)):
        patterns[cycle] = season.group_pattern(demand, exposure, cycle)
        index = np.maximum(1 + patterns[cycle], season.LOWEST_INDEX)
        exposure = exposure * index.take(np.arange(len(demand)), mode="wrap")[:, None]
    return patterns


def _joined(estimates: Sequence[Estimate]) -> Estimate:
    return Estimate(*np.concatenate(estimates, axis=1))


def _growth(fits: Sequence[ForecastFit], year: int) -> float:
    growth = _joined([each.evidence.growth for each in fits])
    weights = growth.weight / (1 + growth.weight * (_LEAST_GROWTH_SD / year) ** 2)
    bounded = np.clip(growth.value, -_MOST_GROWTH / year, _MOST_GROWTH / year)
    return float(weights @ bounded / (weights.sum() + (year / GROWTH_SD) ** 2))


def _drift(fits: Sequence[ForecastFit], year: int) -> Floats:
    """By band of noise. A calm past does not rule out the usual drift."""
    drift, usual = _joined([each.evidence.drift for each in fits]), _USUAL_ITEMS * _MOST_WINDOWS
    weights = bands(np.concatenate([each.evidence.noise for each in fits])) * np.minimum(drift.weight, _MOST_WINDOWS)
    return np.maximum(
        (weights @ (year * drift.value) + usual * USUAL_DRIFT) / (weights.sum(axis=1) + usual), USUAL_DRIFT
    )


def _planners(records: Sequence[Record]) -> tuple[float, float | None]:
    """The bias of the planner's forecasts and the trust in them, as in Lesson."""
    if not records or (bias := _joined([each.bias for each in records])).weight.sum() < 3 * GROUP_PERIODS:
        return 0.0, None
    trust = _joined([each.trust for each in records])
    weights = np.minimum(trust.weight, GROUP_PERIODS)
    return float(np.median(bias.value[bias.weight > 0])), float((weights @ trust.value + 0.5) / (weights.sum() + 1))
