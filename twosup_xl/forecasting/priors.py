"""What the items of a group teach each other.

A sample of them is forecast again from many past origins (Tashman 2000), and what came of that is the prior for each
item: empirical Bayes (Efron and Morris 1975). All that is shared is a ratio, so no item's unit matters.
"""

from dataclasses import dataclass

import numpy as np

from twosup_xl.forecasting import season
from twosup_xl.forecasting.bias import learn_bias
from twosup_xl.forecasting.fit import ForecastFit, GroupPrior, year_length
from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.past import Past, columns, uncensored
from twosup_xl.forecasting.risk import learn_risk
from twosup_xl.forecasting.smoothing import NEAR
from twosup_xl.model.arrays import Floats, Ints

# A group's season comes from a sample of at most this many items. Items are forecast in batches of these cells.
_MOST_ITEMS, _MOST_CELLS = 1500, 60_000
# Its bias and risk come from at most this many items, and this many origins within so many years.
_ROLLED_ITEMS, _ORIGINS, _YEARS = 300, 36, 2
# The first origin. Earlier forecasts rest on next to nothing.
_FIRST_ORIGIN = 4


@dataclass(frozen=True)
class Priors:
    periods_per_year: float | None
    by_group: dict[int, GroupPrior]

    def forecast(self, past: Past, periods: int) -> list[Forecast]:
        """For these items, which may be any of those that were learned from, over this many periods."""
        found: dict[int, Forecast] = {}
        groups = np.where(np.isin(past.groups, list(self.by_group)), past.groups, -1)
        size = max(_MOST_CELLS // max(past.demand.shape[1], 1), 32)
        for group in np.unique(groups).tolist():
            rows, prior = np.flatnonzero(groups == group), self.by_group.get(group, GroupPrior())
            for some in np.array_split(rows, -(-len(rows) // size)):
                fit = ForecastFit(past[some], prior, self.periods_per_year)
                found.update(zip(some.tolist(), fit.ahead(periods), strict=True))
        return [found[row] for row in range(len(groups))]


def learn(past: Past, periods_per_year: float | None) -> Priors:
    by_group, (groups, sizes) = {}, np.unique(past.groups, return_counts=True)
    for group in groups[(groups >= 0) & (sizes > 1)].tolist():
        rows = np.flatnonzero(past.groups == group)
        if len(sample := rows[_sample(past.demand[rows])]) > 1:
            by_group[group] = _group_prior(past[sample], periods_per_year)
    return Priors(periods_per_year, by_group)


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


def _group_prior(past: Past, periods_per_year: float | None) -> GroupPrior:
    year, (count, length) = year_length(periods_per_year), past.demand.shape
    prior = GroupPrior(_patterns(past, periods_per_year))
    reach = min(length, max(_YEARS * year, _ORIGINS))
    step = -(-reach // _ORIGINS)
    # Counted from the history's start, so that one more period leaves the earlier origins as they were.
    origins = np.arange(0, length, step)
    origins = np.append(origins[origins >= max(length - reach, _FIRST_ORIGIN)], length)
    rows = np.unique(np.linspace(0, count - 1, _ROLLED_ITEMS).astype(np.intp))
    fit = ForecastFit(past[rows], prior, periods_per_year, origins)
    near, far = fit.outcomes(0, NEAR, step), fit.outcomes(fit.far_window // 2, fit.far_window, step)
    seen = fit.estimates
    (near_bias, near_level), (far_bias, far_level) = (
        learn_bias(seen, seen.near, near, year),
        learn_bias(seen, seen.far, far, year),
    )
    risk = learn_risk(seen, (near_level, far_level), near, far, year)
    return GroupPrior(prior.patterns, near_bias, far_bias, risk, fit.record.pooled() if fit.record else None)


def _patterns(past: Past, periods_per_year: float | None) -> dict[int, Floats]:
    demand, exposure, _ = columns(uncensored(past.demand, past.in_stock))
    patterns = {}
    for cycle in season.cycles_of(periods_per_year, len(demand)):
        patterns[cycle] = season.group_pattern(demand, exposure, cycle)
        index = np.maximum(1 + patterns[cycle], season.LOWEST_INDEX)
        exposure = exposure * index.take(np.arange(len(demand)), mode="wrap")[:, None]
    return patterns
