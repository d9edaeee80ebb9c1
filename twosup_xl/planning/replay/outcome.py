"""What a policy does over a contract, path by path, and what that costs."""

from dataclasses import dataclass, replace

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.item import Costs
from twosup_xl.model.results import CostSplit, Measures, Policy
from twosup_xl.planning.replay.levels import shortage
from twosup_xl.planning.replay.scenario import Run, Scenario

# The rows of Outcome.amounts. All are per review, but for the units above S at the end.
_STOCK, _BACKLOG, _ORDERS, _USED, _CARRIED, _WASTED, _LINGERING, _LEFT = range(8)


@dataclass(frozen=True, slots=True, eq=False)
class Outcome:
    """Supplier 1's units are used within the contract, carried over and used in the run-down, or wasted."""

    S: float
    Q: float
    min_order: float
    review: int
    volume: float
    fill_rate: float
    amounts: Floats
    means: list[float]

    @classmethod
    def of(cls, scenario: Scenario, S: float, Q: float, min_order: float) -> "Outcome":
        return cls.within(
            scenario, scenario.run(np.array([Q]), np.array([min_order]), np.array([S])), 0, S, Q, min_order
        )

    @classmethod
    def within(cls, scenario: Scenario, run: Run, i: int, S: float, Q: float, min_order: float) -> "Outcome":
        """The outcome of the run's policy number i."""
        net = S - run.need[i]
        balance = net.sum(axis=0)
        stock = np.maximum(net, 0, out=net).sum(axis=0)
        left = np.maximum(run.end[i], 0)
        remaining = np.maximum(left - scenario.later, 0)
        used = np.clip(run.delivered[i] - left, 0, scenario.total)
        unused = run.delivered[i] - used
        wasted = np.minimum(unused, remaining[-1])
        amounts = np.array(
            [
                stock,
                np.maximum(stock - balance, 0),
                run.ordered[i].sum(axis=0),
                used,
                unused - wasted,
                wasted,
                np.einsum("t,tp->p", scenario.later_periods, remaining),
                left,
            ]
        )
        amounts[:_LEFT] /= scenario.reviews
        fill_rate = 1 - shortage(scenario, run.need[i], S)
        return cls(S, Q, min_order, scenario.review, scenario.volume, fill_rate, amounts, amounts.mean(axis=1).tolist())

    @property
    def left(self) -> Floats:
        return np.asarray(self.amounts[_LEFT])

    def measures(self) -> Measures:
        stock, backlog = self.means[_STOCK] / self.review, self.means[_BACKLOG] / self.review
        return Measures(self.fill_rate, stock, self.means[_ORDERS], backlog, simulated=True)

    def split(self, costs: Costs) -> CostSplit:
        means, price1 = self.means, costs.price_at(self.Q)
        # What is carried over replaces purchases at the lower of the two prices, so buying ahead earns nothing.
        leftover = price1 * means[_WASTED] + max(price1 - costs.price2, 0) * means[_CARRIED]
        return CostSplit(
            purchases1=price1 * means[_USED],
            purchases2=costs.price2 * (self.volume - means[_USED]),
            ordering=costs.order_cost1 * (self.Q > 0) + costs.order_cost2 * means[_ORDERS],
            holding=costs.holding * means[_STOCK],
            backorders=costs.backorder_cost * means[_BACKLOG],
            leftover=leftover + costs.holding * means[_LINGERING],
        )

    def policy(self, costs: Costs) -> Policy:
        measures, share = self.measures(), self.Q / self.volume if self.volume else 0.0
        fill_rate, stock, pi = measures.fill_rate, measures.stock, measures.pi
        return Policy(self.S, self.Q, share, fill_rate, stock, pi, self.split(costs), self.min_order, simulated=True)

    def savings(self, single: "Outcome", costs: Costs) -> Floats:
        """Against `single`, per review, on each path."""
        return single._by_path(costs) - self._by_path(costs)

    def _by_path(self, costs: Costs) -> Floats:
        """Cost, but for the path's own demand at price2, which is the same for every policy."""
        return np.asarray(replace(self, means=list(self.amounts)).split(costs).total)

    def breakeven(self, single_cost: float, costs: Costs) -> float:
        """The flat price1 at which this policy costs `single_cost`; negative if it costs more even at 0."""
        bought = self.means[_USED] + self.means[_WASTED]
        # The cost is straight in price1, with one kink at price2.
        price1, split = costs.price_at(self.Q), self.split(costs)
        premium = max(price1 - costs.price2, 0) * self.means[_CARRIED]
        room = single_cost - split.total + premium + (price1 - costs.price2) * bought
        slope = bought + (room > 0) * self.means[_CARRIED]
        return costs.price2 + room / slope if slope > 0 else -1.0
