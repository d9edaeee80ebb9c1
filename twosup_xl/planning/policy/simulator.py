"""What policies do on the futures of a batch of items.

Every policy of an item meets the same demand, deliveries and delays (common random numbers), so differences between
policies are far more exact than their levels.
"""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import pairwise

import numpy as np

from twosup_xl.engine.ledger import Amounts, Events, Prices, Totals, amounts_of, served_by_part, totals_of
from twosup_xl.engine.rules import BaseSurge, Level
from twosup_xl.engine.running_maximum import Opening, Revision, RunningMaximum, Runs, Shortage
from twosup_xl.engine.stepping import step
from twosup_xl.engine.stock import Stock
from twosup_xl.forecasting.futures import Futures, draw
from twosup_xl.forecasting.revision import beliefs
from twosup_xl.model.arrays import Flags, Floats, Ints
from twosup_xl.model.ordering import SLACK
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.policy.batches import BatchKey
from twosup_xl.planning.policy.deliveries import Deliveries
from twosup_xl.planning.policy.expectations import Buyer, DemandTable, Expected
from twosup_xl.planning.policy.opening_stock import OpeningStock
from twosup_xl.planning.policy.ordering_rule import OrderingRules
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.scenarios import scenarios_of

# No third of a contract may fill less than the target by more than this.
THIRD_ALLOWANCE = 0.03
# Policies times futures stepped at once: enough to hide Python's share, few enough to stay in the processor's cache.
_CELLS = 2**14
# The share of a review's demand that is no order, where sums have only seven digits.
_FLOAT32_SLACK = 1e-4
_NO_STOCK = Stock(np.zeros((1, 1)))


class PolicySimulator:
    def __init__(
        self, key: BatchKey, cases: Sequence[ForecastCase], futures: Futures | int, from_level: bool = False
    ) -> None:
        """`futures` is how many to draw, or what really happened. `from_level` is as in the engine's rules."""
        self.key, self.cases, self._from_level, timeline = key, cases, from_level, key.timeline
        forecasts = [case.forecast for case in cases]
        self.futures = draw(forecasts, timeline, futures) if isinstance(futures, int) else futures
        self.paths, self._table = self.futures.demand.shape[2], DemandTable(forecasts, timeline.span)
        self.deliveries = Deliveries(key, cases, self._table.means)
        self.volume = self.deliveries.volume
        self._beliefs = beliefs(forecasts, timeline, key.revise, self.futures.demand)
        # The demand that today's level has to cover, and the scale on which it may be higher.
        self.cover, self.spread = self._beliefs.cover[0, :, 0], self._beliefs.spread[0, :, 0]
        self._scenarios, self._opening = scenarios_of(key, cases, self.futures), OpeningStock(key, cases, self._table)
        float32 = key.plain and not key.given and isinstance(futures, int)
        slack = _FLOAT32_SLACK if float32 else SLACK
        self._rounding = np.minimum(slack * self.volume, 1e-3 if key.whole else math.inf)[:, None]
        self.rules = OrderingRules(key, cases, self.deliveries, self._opening.too_late, self._rounding)
        position = self._opening.position[:, None] if key.has_state else -self.futures.before
        opening = Opening(position, not key.has_state, key.run_up, from_level)
        revision = Revision(self._beliefs.setting, self._beliefs.cover, self._beliefs.spread, key.whole)
        # These three are filled when first needed, and shared with copies.
        self._shortcut = cache(partial(RunningMaximum, self._scenarios, opening, revision, float32))
        self._means: dict[bytes, Floats] = {}
        self._single_ends: dict[tuple[int, float], Floats] = {}
        # The target has to hold in each third of a contract, nearly; the long run is one part.
        counted = timeline.reviews - key.skipped
        parts = np.append(np.full(key.skipped, -1), np.arange(counted) * (1 if key.warm_up else 3) // counted)
        self._part_by_period = np.repeat(parts, timeline.review).tolist()
        starts = np.searchsorted(parts, range(parts[-1] + 2)).tolist()
        self._parts = [slice(start, stop) for start, stop in pairwise(starts) if start < stop]
        demand = self.futures.demand[timeline.transit :].mean(axis=2).reshape(timeline.reviews, timeline.review, -1)
        # Mean demand by part and item.
        self.asked = np.array([demand[part].sum(axis=(0, 1)) for part in self._parts], float)

    def column(self, figure: Callable[[ForecastCase], float | None]) -> Floats:
        return np.array([figure(case) for case in self.cases], float)

    def prices(self, policies: Policies) -> Prices:
        prices = self._prices.of(policies.item)
        for row in np.flatnonzero(self._has_breaks[policies.item]):
            prices.price1[row] = self.cases[policies.item[row]].costs.price_at(policies.Q[row])
        return prices

    def at_equal_prices(self) -> "PolicySimulator":
        """The same with no discount, for what must not depend on price1."""
        equal = copy.copy(self)
        equal._prices, equal._has_breaks = replace(self._prices, price1=self._prices.price2), 0 * self._has_breaks
        return equal

    def miss(self, policies: Policies) -> Floats:
        """1 less the highest target that each policy meets: over the whole contract, and nearly in each third."""
        return self.miss_by_level(policies)(np.arange(len(policies)), policies.S)

    def miss_by_level(self, policies: Policies) -> Callable[[Ints, Floats], Floats]:
        """The same for a search: it takes some of the rows, in their order, and a level for each."""
        shortage, all_asked, frictions = (
            self._shortage(policies),
            self.asked[:, policies.item] + 1e-100,
            self.key.frictions,
        )
        # No level prevents a shortage while supplier 2's first order is late, or while it is closed from the start or
        # for longer than stock keeps. Such a shortage may take up half of what the target allows, and no more.
        unavoidable = None
        if frictions.lead_sd or 0 in frictions.closed2 or self._outlives_stock(frictions.closed2):
            vast = 1e3 * (self.cover + self.spread)[policies.item] + policies.min_order
            unavoidable = shortage(np.arange(len(policies)), vast)

        def miss(rows: Ints, S: Floats) -> Floats:
            asked, short = all_asked[:, rows], shortage(rows, S)
            if unavoidable is not None:
                short = np.minimum(short, 2 * (short - unavoidable[:, rows]))
            return np.maximum(short.sum(axis=0) / asked.sum(axis=0), (short / asked).max(axis=0) - THIRD_ALLOWANCE)

        return miss

    def outcome(self, policies: Policies, buyer: Buyer | None = None) -> tuple[Amounts, Floats]:
        """By policy and future: the amounts, and the stock above single sourcing's level when the contract ends.

        A `buyer` sets the levels in place of the policies.
        """
        key, timeline = self.key, self.key.timeline
        totals, later, lasting = self._totals(policies, buyer), self.futures.later[:, policies.item], timeline.lasting
        surplus, stranded = np.zeros((2, *totals.position.shape))
        if key.timeline.runs_down:
            normal, stranded = self._single_end(policies, buyer)
            surplus = np.maximum(totals.position - normal, 0)
        if key.frictions.life:
            # What is not sold within its life is written off.
            kept = max(int(np.searchsorted(timeline.later, key.frictions.life)), 1)
            later, lasting = later[:kept], lasting[:kept]
        amounts = amounts_of(totals, timeline.reviews - key.skipped, surplus, stranded, later, lasting)
        return amounts, np.maximum(surplus - later[0], 0)

    def means(self, policies: Policies) -> Amounts:
        """By policy. They are remembered, as a search comes back to the policies that it has tried."""
        keys = [row.tobytes() for row in policies.table()]
        if new := {key: row for row, key in enumerate(keys) if key not in self._means}:
            chunks = self._chunks(policies[np.array(list(new.values()))])
            found = np.concatenate([[each.mean(axis=1) for each in self.outcome(some)[0]] for some in chunks], axis=1)
            self._means.update(zip(new, found.T, strict=True))
        return Amounts(*np.array([self._means[key] for key in keys]).T)

    def extra_cost(self, policies: Policies) -> Floats:
        return self.prices(policies).extra(self.means(policies))

    def events(self, policies: Policies, rule: BaseSurge | None = None, backlog: bool = True) -> Events:
        item = policies.item
        stock = self._opening.stock(item, self._single(policies)[:, None] - self.futures.before[item], self._scenarios)
        rule = rule or self.rules.of(policies, self._buyer(policies), self._from_level)
        return step(self._scenarios, item, stock, rule, backlog and not self.key.frictions.lost)

    def _outlives_stock(self, closed: tuple[int, ...]) -> bool:
        """Whether some run of closed reviews is too long for the order before it to keep."""
        lasts = (self.key.frictions.life or math.inf) / self.key.timeline.review
        return lasts < math.inf and any(
            set(range(review, review + math.floor(lasts))) <= set(closed) for review in closed
        )

    def _is_single(self, policies: Policies) -> Flags:
        """Whether a policy's own level is the one that the buyer comes from."""
        return (policies.Q == 0) | (not self.key.timeline.runs_down)

    def _single(self, policies: Policies) -> Floats:
        return np.where(self._is_single(policies), policies.S, policies.single)

    def _buyer(self, policies: Policies) -> Buyer:
        """In the run-up supplier 2 serves alone. Each future's sales correct the forecast."""
        item, run_up, pace, setting = policies.item, self.key.run_up, self._beliefs.pace, self._beliefs.setting
        own, alone = self._level(item, policies.S), self._level(item, self._single(policies))
        step = self.key.timeline.review
        expected = Expected(item, lambda review: (self._table, review * step, pace[setting[review]].take(item, axis=0)))
        return Buyer(lambda review, stock: (alone if review < run_up else own)(review, stock), alone, expected)

    def _level(self, item: Ints, S: Floats) -> Level:
        """A revised level keeps today's safety factor: so many spreads above the demand that it has to cover."""
        cover, spread, setting = self._beliefs.cover, self._beliefs.spread, self._beliefs.setting
        safety = ((S - self.cover[item]) / self.spread[item])[:, None]
        held = {0: S[:, None]}

        def level(review: int, stock: Stock) -> Floats:
            if (now := int(setting[review])) not in held:
                held.clear()
                fresh = np.maximum(spread[now].take(item, axis=0) * safety + cover[now].take(item, axis=0), 0.0)
                held[now] = np.rint(fresh, out=fresh) if self.key.whole else fresh
            return held[now]

        return level

    def _shortage(self, policies: Policies) -> Shortage:
        if runs := self._runs(policies):
            return self._shortcut().shortage(runs, self._parts)

        def stepped(rows: Ints, S: Floats) -> Floats:
            tried = policies[rows].but(S=S)
            served = [
                served_by_part(self.events(some, None, False), self._part_by_period) for some in self._chunks(tried)
            ]
            return np.maximum(self.asked[:, tried.item] - np.concatenate(served, axis=1), 0)

        return stepped

    def _totals(self, policies: Policies, buyer: Buyer | None) -> Totals:
        key, rounding = self.key, self._rounding[policies.item]
        if not buyer and (runs := self._runs(policies)):
            return self._shortcut().totals(runs, policies.S, rounding)
        events = self.events(policies, self.rules.of(policies, buyer) if buyer else None)
        return totals_of(events, (len(policies), self.paths), key.timeline.review, key.skipped, rounding)

    def _runs(self, policies: Policies) -> Runs | None:
        """The policies for the shortcut, if they can take it."""
        if not self.key.plain or policies.flexible.any():
            return None
        return Runs(policies.item, policies.single, self._is_single(policies), self.deliveries.of(policies))

    def _single_end(self, policies: Policies, buyer: Buyer | None) -> tuple[Floats, Floats]:
        """At the last review: single sourcing's level, and the stock above it that a falling level has stranded."""
        if buyer:
            return self._stranded(policies.item, buyer.alone)
        single = self._single(policies)
        if not self.key.revise:
            return single[:, None], np.zeros((1, 1))
        keys = list(zip(policies.item.tolist(), single.tolist(), strict=True))
        if new := [key for key in dict.fromkeys(keys) if key not in self._single_ends]:
            item, levels = np.array([key[0] for key in new]), np.array([key[1] for key in new])
            self._single_ends.update(
                zip(new, np.stack(self._stranded(item, self._level(item, levels)), 1), strict=True)
            )
        ends = np.array([self._single_ends[key] for key in keys])
        return ends[:, 0], ends[:, 1]

    def _stranded(self, item: Ints, alone: Level) -> tuple[Floats, Floats]:
        timeline = self.key.timeline
        position = level = alone(0, _NO_STOCK) + np.zeros(self.paths)
        for review in range(1, timeline.reviews):
            sold = self.futures.demand[(review - 1) * timeline.review : review * timeline.review, item].sum(axis=0)
            level = alone(review, _NO_STOCK)
            position = np.maximum(position - sold, level)
        return level + np.zeros(self.paths), position - level

    def _chunks(self, policies: Policies) -> Iterator[Policies]:
        count = -(-len(policies) * self.paths // (_CELLS * (1 + 3 * (len(self.cases) == 1))))
        size = -(-len(policies) // count)
        return (policies if count == 1 else policies[start : start + size] for start in range(0, len(policies), size))

    @cached_property
    def _prices(self) -> Prices:
        names = "price1", "price2", "order_cost1", "order_cost2", "holding", "backorder_cost", "lost_sale_cost"
        return Prices(self.volume, *np.array([[getattr(case.costs, name) for case in self.cases] for name in names]))

    @cached_property
    def _has_breaks(self) -> Floats:
        return self.column(lambda case: len(case.costs.price_breaks))
