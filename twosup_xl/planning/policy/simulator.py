"""A batch of items on one set of futures, and what policies do on them.

Every policy of an item meets the same demand, deliveries and delays, so differences between policies are far more
exact than their levels.
"""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import pairwise

import numpy as np

from twosup_xl.engine.ledger import Amounts, Events, Prices, Totals, amounts_of, served_by_part, totals_of
from twosup_xl.engine.rules import CappedDualIndex, Level, Standing
from twosup_xl.engine.running_maximum import Revision, RunningMaximum, Runs, Shortage
from twosup_xl.engine.stepping import Scenarios, delays_by_review, step
from twosup_xl.engine.stock import Stock
from twosup_xl.forecasting.futures import Futures, draw, expected_until, means_of
from twosup_xl.forecasting.revision import beliefs
from twosup_xl.forecasting.sampling import chances, gamma_at, generator, latin
from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.leadtime import LeadTime
from twosup_xl.model.ordering import SLACK
from twosup_xl.planning.case import Case
from twosup_xl.planning.contract.state import opening_stock
from twosup_xl.planning.policy.batches import BatchKey, ForecastCase
from twosup_xl.planning.policy.deliveries import Deliveries
from twosup_xl.planning.policy.policies import Policies

# No third of a contract may fill less than the target by more than this.
THIRD_ALLOWANCE = 0.03
# Policies times futures stepped at once: enough to hide Python's share, few enough to stay in the processor's cache.
_CELLS = 2**14
# The share of a review's demand that is no order, where sums have only seven digits.
_ROUGH_SLACK = 1e-4
_SUPPLY, _SUPPLY_ROUNDING, _DELAYS = range(11, 14)


class PolicySimulator:
    def __init__(
        self, form: BatchKey, subjects: Sequence[ForecastCase], futures: Futures | int, from_level: bool = False
    ) -> None:
        """`futures` is how many to draw, or what really happened. `from_level` is as in the rules."""
        self.form, self.from_level, timeline = form, from_level, form.timeline
        self.cases, self.forecasts = [each.case for each in subjects], [each.forecast for each in subjects]
        self.futures = draw(self.forecasts, timeline, futures) if isinstance(futures, int) else futures
        self.paths = self.futures.demand.shape[2]
        self.deliveries = Deliveries(form, subjects)
        self.volume = self.deliveries.volume
        self.beliefs = beliefs(self.forecasts, timeline, form.revise, self.futures.demand)
        self.cover, self.spread = self.beliefs.cover[0, :, 0], self.beliefs.spread[0, :, 0]
        self.course = self._course()
        rough = form.plain and not form.given and isinstance(futures, int)
        slack = _ROUGH_SLACK if rough else SLACK
        self._rounding = np.minimum(slack * self.volume, 1e-3 if form.whole else math.inf)[:, None]
        self._means: dict[bytes, Floats] = {}
        self._pack2 = self.column(lambda case: case.terms.pack2)[:, None]
        self._on_hand, self._due, self._fixed = opening_stock(form, self.cases)
        revision = Revision(self.beliefs.setting, self.beliefs.cover, self.beliefs.spread, form.whole)
        # Built when first needed, and shared with copies.
        self._shortcut = cache(partial(RunningMaximum, self.course, self._due, revision, from_level, rough))
        thirds = np.arange(timeline.reviews) * 3 // timeline.reviews
        parts = np.arange(timeline.reviews) // form.warm_up - 1 if form.warm_up else thirds
        self._parts = np.repeat(parts, timeline.review)
        starts = np.searchsorted(parts, range(parts[-1] + 2)).tolist()
        self._reviews_by_part = [slice(start, stop) for start, stop in pairwise(starts) if start < stop]
        counted = self.futures.demand[self.course.transit :].mean(axis=2).reshape(timeline.reviews, timeline.review, -1)
        # Mean demand by part of the contract and item.
        self.asked = np.array([counted[part].sum(axis=(0, 1)) for part in self._reviews_by_part])

    def column(self, figure: Callable[[Case], float | None]) -> Floats:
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
        shortage, all_asked = self._shortage(policies), self.asked[:, policies.item] + 1e-100
        # No level helps until a late first order is in. At least half of the allowance is for what it can help.
        vast = 1e3 * (self.cover + self.spread)[policies.item] + policies.min_order
        unavoidable = shortage(np.arange(len(policies)), vast) if self.form.lead_sd else None

        def miss(rows: Ints, S: Floats) -> Floats:
            asked, short = all_asked[:, rows], shortage(rows, S)
            if unavoidable is not None:
                short = np.minimum(short, 2 * (short - unavoidable[:, rows]))
            return np.maximum(short.sum(axis=0) / asked.sum(axis=0), (short / asked).max(axis=0) - THIRD_ALLOWANCE)

        return miss

    def amounts(self, policies: Policies, level: Level | None = None) -> Amounts:
        """By policy and future. `level` takes the place of the policies' own."""
        return Amounts(*self._amounts(policies, level)[:-1])

    def leftover(self, policies: Policies) -> tuple[Amounts, Floats]:
        """The amounts, and the stock above single sourcing's level when the contract ends."""
        *amounts, left = self._amounts(policies)
        return Amounts(*amounts), left

    def means(self, policies: Policies) -> Amounts:
        """By policy. They are remembered, as a search comes back to the policies that it has tried."""
        keys = [row.tobytes() for row in policies.table()]
        if new := {key: row for row, key in enumerate(keys) if key not in self._means}:
            chunks = self._chunks(policies[np.array(list(new.values()))])
            found = np.concatenate([np.mean(self.amounts(some), axis=2) for some in chunks], axis=1)
            self._means.update(zip(new, found.T, strict=True))
        return Amounts(*np.array([self._means[key] for key in keys]).T)

    def extra_cost(self, policies: Policies) -> Floats:
        return self.prices(policies).extra(self.means(policies))

    def events(self, policies: Policies, rule: Standing | None = None, backlog: bool = True) -> Events:
        item = policies.item
        if self.form.has_position:
            on_hand = np.repeat(self._on_hand[item, None], self.paths, axis=1)
        else:
            on_hand = policies.reference[:, None] - self.futures.before[item]
        stock = Stock(np.maximum(on_hand, 0) if self.form.lost else on_hand, self._due[:, item, None], self.form.lost)
        return step(self.course, item, stock, rule or self.rule(policies), backlog and not self.form.lost)

    def rule(self, policies: Policies, level: Level | None = None) -> Standing:
        item, notice, deliveries = policies.item, self.form.notice, self.deliveries.of(policies)
        min_order = policies.min_order[:, None] if policies.min_order.any() else None
        second = (
            level or self._level(item, policies.S),
            self._rounding[item],
            min_order,
            self._pack2[item] if self.form.packs else None,
            self.from_level,
        )
        if notice is None or np.isnan(policies.margin).all():
            return Standing(deliveries, *second)
        signed, low, high = self.deliveries.band(policies, deliveries)
        fixed = self._fixed[: len(signed), item]
        signed[: len(fixed)] = np.where(np.isnan(fixed), signed[: len(fixed)], fixed)
        margin = np.nan_to_num(policies.margin)[:, None]
        pack1 = self.deliveries.step[item, None] if self.form.steps else None

        def reach(review: int) -> Floats:
            return margin + self.beliefs.pace[self.beliefs.setting[review], item] * self._notices[review, item, None]

        return CappedDualIndex(signed, *second, low=low, high=high, notice=notice, reach=reach, pack1=pack1)

    def _level(self, item: Ints, S: Floats) -> Level:
        """A revised level keeps today's safety factor: so many spreads above the demand that it has to cover."""
        cover, spread, setting = self.beliefs.cover, self.beliefs.spread, self.beliefs.setting
        safety = ((S - self.cover[item]) / self.spread[item])[:, None]
        held = {0: S[:, None]}

        def level(review: int, stock: Stock) -> Floats:
            if (now := int(setting[review])) not in held:
                held.clear()
                fresh = np.maximum(spread[now].take(item, axis=0) * safety + cover[now].take(item, axis=0), 0.0)
                held[now] = np.rint(fresh, out=fresh) if self.form.whole else fresh
            return held[now]

        return level

    def _shortage(self, policies: Policies) -> Shortage:
        if runs := self._runs(policies):
            return self._shortcut().shortage(runs, self._reviews_by_part)
        parts = self._parts.tolist()

        def stepped(rows: Ints, S: Floats) -> Floats:
            tried = policies[rows].but(S=S)
            served = [served_by_part(self.events(some, backlog=False), parts) for some in self._chunks(tried)]
            return np.maximum(self.asked[:, tried.item] - np.concatenate(served, axis=1), 0)

        return stepped

    def _totals(self, policies: Policies, level: Level | None) -> Totals:
        form, rounding = self.form, self._rounding[policies.item]
        if not level and (runs := self._runs(policies)):
            return self._shortcut().totals(runs, policies.S, rounding)
        events = self.events(policies, self.rule(policies, level))
        return totals_of(events, (len(policies), self.paths), form.timeline.review, form.warm_up, rounding)

    def _runs(self, policies: Policies) -> Runs | None:
        """The policies for the shortcut, if they can take it."""
        if not self.form.plain or not np.isnan(policies.margin).all():
            return None
        item = policies.item
        if self.form.has_position:
            opening, follows = (self._on_hand + self._due.sum(axis=0))[item, None], np.zeros(len(item), bool)
        else:
            follows = np.isnan(policies.single)
            opening = np.where(follows, 0, policies.single)[:, None] - self.futures.before[item]
        return Runs(item, opening, follows, self.deliveries.of(policies))

    def _amounts(self, policies: Policies, level: Level | None = None) -> list[Floats]:
        item, form, timeline = policies.item, self.form, self.form.timeline
        totals, counted = self._totals(policies, level), timeline.reviews - form.warm_up
        last, stock = timeline.reviews - 1, Stock(totals.position)
        # The levels that single sourcing and the policy would have then lie as far apart as they do today.
        normal = (level or self._level(item, policies.S))(last, stock) + (policies.reference - policies.S)[:, None]
        surplus = np.maximum(totals.position - normal, 0) * (not form.warm_up and not self.from_level)
        later = self.futures.later[:, item]
        anyway = self._stranded(policies, level) if form.revise and policies.Q.any() and not self.from_level else 0.0
        amounts = amounts_of(totals, counted, surplus, anyway, later, timeline.lasting)
        return [*amounts, np.maximum(surplus - later[0], 0)]

    def _stranded(self, policies: Policies, level: Level | None) -> Floats:
        """What single sourcing has above its level at the last review, because that level has fallen."""
        timeline, stock = self.form.timeline, Stock(np.zeros((1, 1)))
        item, reference, rows = policies.item, policies.reference, np.arange(len(policies))
        shift = (reference - policies.S)[:, None]
        if level is None:
            _, firsts, rows = np.unique(item + 1j * reference, return_index=True, return_inverse=True)
            item, level, shift = item[firsts], self._level(item[firsts], reference[firsts]), np.zeros((1, 1))
        position = normal = level(0, stock) + shift + np.zeros(self.paths)
        for review in range(1, timeline.reviews):
            sold = self.futures.demand[(review - 1) * timeline.review : review * timeline.review, item].sum(axis=0)
            normal = level(review, stock) + shift
            position = np.maximum(position - sold, normal)
        return (position - normal)[rows]

    def _chunks(self, policies: Policies) -> Iterator[Policies]:
        count = -(-len(policies) * self.paths // (_CELLS * (1 + 3 * (len(self.cases) == 1))))
        size = -(-len(policies) // count)
        return (policies if count == 1 else policies[start : start + size] for start in range(0, len(policies), size))

    def _course(self) -> Scenarios:
        form, timeline, paths = self.form, self.form.timeline, self.paths
        supply = rounding = None
        if form.random_supply:
            shape = self.column(lambda case: case.terms.supply_cv)[:, None] ** -2
            supply = gamma_at(shape, latin(_SUPPLY, timeline.reviews, paths)[:, None])
            rounding = chances(latin(_SUPPLY_ROUNDING, timeline.reviews, paths)) if form.whole else None
        delays = []
        if form.lead_sd:
            # Drawn in blocks, so that one more review changes none of the others.
            drawn = paths, 128 * math.ceil(timeline.reviews / 128)
            late = LeadTime(timeline.lead, form.lead_sd, timeline.review).sample_delays(generator(_DELAYS), drawn)
            delays = delays_by_review(late[:, : timeline.reviews])
        demand = self.futures.demand, self.futures.early
        return Scenarios(timeline.review, timeline.lead, timeline.reviews, *demand, form.lost, supply, rounding, delays)

    @cached_property
    def _prices(self) -> Prices:
        names = "price1", "price2", "order_cost1", "order_cost2", "holding", "backorder_cost", "lost_sale_cost"
        return Prices(self.volume, *np.array([[getattr(case.costs, name) for case in self.cases] for name in names]))

    @cached_property
    def _has_breaks(self) -> Floats:
        return self.column(lambda case: len(case.costs.price_breaks))

    @cached_property
    def _notices(self) -> Floats:
        """By review and item: the demand expected in the time by which supplier 1's notice is the longer."""
        timeline = self.form.timeline
        covered = timeline.review * (np.arange(timeline.reviews) + 1) + timeline.lead
        means = means_of(self.forecasts, timeline.span)
        return expected_until(means, covered + timeline.review * (self.form.notice or 0)) - expected_until(
            means, covered
        )
