"""One set of demand paths over a contract, and what a policy does on them.

Every policy meets the same demand, deliveries and delays, so differences between policies are far more exact than
their levels. Stock is counted as in the long-run model: at lead, lead + 1, ... periods after each review.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.item import Item, Terms
from twosup_xl.model.leadtime import LeadTime
from twosup_xl.model.ordering import SLACK, top_up
from twosup_xl.planning.case import Contract
from twosup_xl.planning.forecasting.base import Forecast

_SEED = 1996
_PATHS = (200, 20_000)
# With an opening position the paths are run again for every S, so a long contract gets fewer.
_MOST_RERUN_CELLS = 200_000
_RUN_DOWN_STEPS = 10


@dataclass(frozen=True, slots=True)
class Run:
    """Several policies on all paths. The first axis is the policy, the last the path."""

    # The level S that would just avoid a backlog, at the start of each counted period.
    need: Floats
    # By review: whether supplier 2 got an order.
    ordered: NDArray[np.bool_]
    # The position above S when the contract ends, and all that supplier 1 delivered.
    end: Floats
    delivered: Floats


class Scenario:
    def __init__(
        self, item: Item, terms: Terms, contract: Contract, forecast: Forecast, actual: Floats | None = None
    ) -> None:
        """Paths from the forecast or, given `actual`, that demand (repeated as far as needed) on every path."""
        review, whole_lead = item.review, math.floor(item.lead)
        self.review, self.reviews = review, math.ceil(contract.horizon / review)
        self.periods = periods = self.reviews * review
        self.position, self.pack2, self.whole = contract.position, terms.pack2, forecast.whole
        demand_rng, part_rng, supply_rng, lead_rng = map(np.random.default_rng, [(_SEED, i) for i in range(4)])

        length = periods + max(periods, whole_lead + 1)
        self.paths = paths = min(max(forecast.effort // (length // 2), _PATHS[0]), _PATHS[1])
        if self.position is not None:
            self.paths = paths = min(paths, _MOST_RERUN_CELLS // periods)
        if actual is None:
            self.volume = review * forecast.expected(periods)
            demand = forecast.draw(demand_rng, length, paths) if self.volume else np.zeros((length, paths))
        else:
            self.paths = paths = _PATHS[0] if terms.supply_cv or terms.lead_sd or item.lead % 1 else 1
            demand = np.repeat(np.resize(actual, length)[:, None], paths, axis=1)
            self.volume = review * float(demand[:periods].mean())
        sold = np.zeros((length + 1, paths))
        np.cumsum(demand, axis=0, out=sold[1:])

        window = slice(whole_lead, whole_lead + periods + 1)
        counted = sold[window]
        if item.lead % 1 and demand.any():
            counted = counted + forecast.first_part(part_rng, demand[window], item.lead % 1)
        at_reviews = sold[: periods + 1 : review]
        self.between = np.diff(at_reviews, axis=0)
        self.total = at_reviews[-1]
        self.ahead = counted[:-1].reshape(self.reviews, review, paths) - at_reviews[:-1, None]
        self.sales = np.diff(counted, axis=0)

        # After the end, stock left over runs down for as long as the contract lasted.
        steps = np.unique(np.rint((periods + 1) ** np.linspace(0, 1, _RUN_DOWN_STEPS)).astype(np.int64)) - 1
        self.later = sold[periods + steps] - sold[periods]
        gaps = np.diff(steps)
        self.later_periods = np.append(gaps + 1, 0) / 2 + np.append(0, gaps - 1) / 2

        self._supply = self._rounding = self._newest = self.in_reach = None
        if terms.supply_cv > 1e-6:
            shape = terms.supply_cv**-2
            self._supply = supply_rng.standard_gamma(shape, self.between.shape)
            self._supply /= self._supply.mean()
            self._rounding = supply_rng.random(self.between.shape) if self.whole else None
        if terms.lead_sd:
            self._newest = self._arrived(LeadTime(item.lead, terms.lead_sd, review), lead_rng)
            if self.position is not None:
                # No S can help before the first order is in, so like the lead time itself that wait is not judged.
                self.in_reach = self._newest > 0
                self.sales *= self.in_reach
        self.asked = float(self.sales.sum())
        # The scale on which a change of S shows.
        self.spread = max(float(self.sales.std()), 0.05 * self.volume / review)

    def run(self, Q: Floats, min_order: Floats, S: Floats, lean: bool = False) -> Run:
        """S matters only where the contract opens at a position of its own. A `lean` one opens at S less Q."""
        supply = self._deliveries(Q)
        need = np.empty((len(Q), self.reviews, self.review, self.paths))
        ordered = np.empty((len(Q), self.reviews, self.paths), bool)
        # Positions are measured from S.
        position = np.zeros((len(Q), self.paths))
        if self.position is not None:
            position += (self.position - S)[:, None]
        elif lean:
            position -= supply[:, 0]
        placed = None if self._newest is None else np.zeros((len(Q), self.reviews + 1, self.paths))
        plain = placed is None and not (self.pack2 or min_order.any())
        noise = SLACK * min(self.volume, 1e6 if self.whole else math.inf)
        for k in range(self.reviews):
            position += supply[:, k]
            np.less(position, -noise, out=ordered[:, k])
            if plain:
                np.maximum(position, 0, out=position)
            else:
                order = top_up(-position * ordered[:, k], min_order[:, None], self.pack2)
                np.greater(order, 0, out=ordered[:, k])
                position += order
                if placed is not None:
                    np.add(placed[:, k], order, out=placed[:, k + 1])
            np.subtract(self.ahead[k], position[:, None], out=need[:, k])
            position -= self.between[k]
        by_period = need.reshape(len(Q), self.periods, self.paths)
        if placed is not None and self._newest is not None:
            # Orders that are due but late are missing from the shelf, and early ones add to it.
            need += placed[:, 1:, None]
            by_period -= np.take_along_axis(placed, self._newest[None], axis=1)
        return Run(by_period, ordered, position, supply.sum(axis=1))

    def _deliveries(self, Q: Floats) -> Floats:
        if self._supply is None:
            return np.repeat(Q[:, None, None], self.reviews, axis=1)
        supply: Floats = Q[:, None, None] * self._supply
        return supply if self._rounding is None else np.floor(supply + self._rounding)

    def _arrived(self, lead_time: LeadTime, rng: np.random.Generator) -> Ints:
        """How many of supplier 2's orders have come by each counted period."""
        due = self.review * np.arange(self.reviews) + lead_time.sample_delays(rng, (self.paths, self.reviews))
        arrivals = np.zeros((self.periods + 1, self.paths), np.int64)
        np.add.at(arrivals, (np.clip(due, 0, self.periods), np.arange(self.paths)[:, None]), 1)
        return np.cumsum(arrivals[:-1], axis=0)
