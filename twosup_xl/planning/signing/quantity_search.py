"""The search over Q for a batch: policies are compared in draft, and the few that win are calculated in full."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from twosup_xl.model.arrays import Flags, Floats, Ints
from twosup_xl.model.ladder import Ladder
from twosup_xl.model.quantities import Quantities
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.plans import Plan
from twosup_xl.planning.policy.batches import BatchKey
from twosup_xl.planning.policy.levels import settled, single_levels, with_levels
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.simulator import PolicySimulator
from twosup_xl.planning.signing.tuning import Parameter, is_free, tuned

# Cost is not convex in Q, so the first look covers the whole range of shares. It is closest where optima are sharp.
_SHARES = np.array([0.05, 0.35, 0.62, 0.8, 0.92, 1.0])
_FLEXIBLE_SHARES = np.array([0.7, 1.0, 1.3])
_LEAST_SHARE, _MOST_SHARE, _LONG_RUN_SHARE = 0.05, 5, 0.995
# One more unit of Q has to save this share of what a unit of demand can save at best. Above a learned forecast it has
# to save the second share on top, or a contract would be signed to refill a shelf that one order refills today.
_HURDLE, _HURDLE_ABOVE = 0.03, 0.5
# A schedule, or a Q above the forecast, has to save this share of the spend to be worth its trouble.
_WORTH = 8e-4
_EXTRA, _BREAKEVEN = -2, -1


class DraftEvaluator:
    """Savings in draft, for values of Q that are given."""

    def __init__(self, key: BatchKey, cases: Sequence[ForecastCase]) -> None:
        self.key, self.draft = key, PolicySimulator(key, cases, key.draft_paths)
        self.volume = self.draft.volume

    @cached_property
    def allowed(self) -> list[Quantities]:
        """The rigid standing orders of each item."""
        return self._allowed(np.full(len(self.volume), _LONG_RUN_SHARE if self.key.warm_up else _MOST_SHARE))

    def savings(self, quantities: Sequence[Floats], plans: Sequence[Plan]) -> Floats:
        """At each item's quantities in turn, under an even Q and otherwise as in its plan."""
        item, Q = np.repeat(np.arange(len(plans)), [len(each) for each in quantities]), np.concatenate(quantities)
        if not len(Q):
            return Q
        alone = with_levels(self.draft, Policies.of(plans, single=True), draft=True)
        tried = Policies.of(plans).but(single=alone.S)[item].but(Q=Q, S=Q * np.nan)
        return self.draft.extra_cost(alone)[item] - self.draft.extra_cost(tuned(self.draft, tried, "min_order"))

    def _allowed(self, shares: Floats) -> list[Quantities]:
        allowed = []
        for case, volume, share in zip(self.draft.cases, self.volume.tolist(), shares.tolist(), strict=True):
            terms, most = case.terms, share * volume
            if share == _MOST_SHARE:
                most = max(most, terms.q_min, *(start for start, _ in case.costs.price_breaks))
                most += terms.pack1 or self.key.whole
            allowed.append(Quantities.allowed(terms, self.key.whole, _LEAST_SHARE * volume, most))
        return allowed


class QuantitySearch(DraftEvaluator):
    def __init__(self, key: BatchKey, cases: Sequence[ForecastCase]) -> None:
        super().__init__(key, cases)
        self.final = PolicySimulator(key, cases, key.paths)
        self._finest = self.volume * np.clip(0.05 * self.final.spread / (self.final.cover + 1e-100), 0.005, 0.05)
        # Halving leads to gaps of just that size, and rounding must not decide whether they are halved again.
        self._finest *= 1 + 1e-9
        self._selling = self.final.asked.sum(axis=0) > 0
        given = self.final.column(lambda case: case.min_order)
        blank = tuned(self.draft, Policies.blank(len(cases)).but(min_order=given), "min_order")
        self.single = settled(self.draft, self.final, blank)
        self.single_cost = self.final.extra_cost(self.single)
        self._start = self.single.but(single=self.single.S)
        self._rival = self.draft.extra_cost(blank)

    def at(self, item: Ints, Q: Floats) -> tuple[Policies, Floats]:
        """The rigid, even policy for each Q and its extra cost."""
        found = self._settled(tuned(self.draft, self._start[item].but(Q=Q, S=Q * np.nan), "min_order"))
        return found, self.final.extra_cost(found)

    def signed(self, item: Ints, Q: Floats) -> tuple[Policies, Floats]:
        """The best policy for each Q that is signed, and the least extra cost that it has without flex."""
        rigid = self.improved(*self.at(item, Q), "taper", signed=True)
        return self.improved(*rigid, "margin", signed=True)[0], rigid[1]

    def rigid(self) -> tuple[Policies, Floats, Floats]:
        """The best even policy of each item, its extra cost, and the break-even price.

        That price is found without regard to price1, and nothing is signed at or above it.
        """
        best, cost, breakeven = self.single, self.single_cost.copy(), np.full(len(self.single), -1.0)
        ladder = self._ladder(self._start, "min_order", self._selling, self.allowed, _SHARES)
        if ladder is None:
            return best, cost, breakeven
        dearest = ladder.descend(lambda tried: -tried.figures[:, _BREAKEVEN], 0.1 * self.volume, rounds=4)
        safest = self._settled(Policies.from_table(ladder.figures[dearest]), equal_prices=True)
        amounts, prices = self.final.means(safest), self.final.prices(safest)
        breakeven[safest.item] = replace(prices, price1=prices.price2).breakeven(amounts, self.single_cost[safest.item])
        pays = prices.price1 < breakeven[safest.item]
        best, cost[safest.item[pays]] = best.put(safest.item[pays], safest[pays]), prices.extra(amounts)[pays]

        for i in np.flatnonzero(
            self._selling & (self.final.column(lambda case: len(case.costs.price_breaks)) > 0)
        ).tolist():
            if self.allowed[i].count and len(corners := self.allowed[i].corners(self.final.cases[i].costs)[2:]):
                ladder.add(np.full(len(corners), i), corners)
        found = self._descended(ladder, breakeven)
        if len(found := found[self.final.prices(found).price1 < breakeven[found.item]]):
            found = self._settled(self._polished(found, "min_order"))
            extra = self.final.extra_cost(found)
            saves = extra < self.single_cost[found.item]
            best, cost[found.item[saves]] = best.put(found.item[saves], found[saves]), extra[saves]
        return best, cost, breakeven

    def improved(self, policies: Policies, cost: Floats, parameter: Parameter, signed: bool) -> tuple[Policies, Floats]:
        """With a schedule or with flex, for the items that may have it and where it saves. A signed Q stays."""
        simulator = self.final
        if parameter == "taper":
            wanted = simulator.column(lambda case: case.may_schedule) > 0
        else:
            wanted = simulator.column(lambda case: bool(case.terms.flex)) > 0
        wanted &= self._selling
        start = policies.but(single=self.single.S[policies.item])
        if not wanted[policies.item].any():
            return policies, cost
        if signed:
            rows: Ints = np.flatnonzero(wanted[policies.item] & (policies.Q > 0))
            if not len(rows):
                return policies, cost
            found = tuned(self.draft, start[rows].afresh(), parameter)
        else:
            allowed = self.allowed if parameter == "taper" else self._allowed(self._flexible_shares())
            shares = _SHARES[2:] if parameter == "taper" else _FLEXIBLE_SHARES
            if (ladder := self._ladder(start, parameter, wanted, allowed, shares)) is None:
                return policies, cost
            found = self._polished(self._descended(ladder, np.full(len(policies), np.inf)), parameter)
            rows = found.item
        found = self._settled(found)
        extra, prices = simulator.extra_cost(found), simulator.prices(found)
        # Closed periods make a schedule of any contract.
        troublesome = parameter == "taper" and simulator.deliveries.open_share == 1
        worth = prices.price2 * prices.volume * (_WORTH if troublesome else 1e-9)
        better, cost = extra < cost[rows] - worth, cost.copy()
        cost[rows[better]] = extra[better]
        return policies.put(rows[better], found[better]), cost

    def _flexible_shares(self) -> Floats:
        """In the long run, the least that may be taken has to stay below demand."""
        flex = self.final.column(lambda case: 1 if case.terms.flex == "any" else case.terms.flex)
        most = _LONG_RUN_SHARE / np.maximum(1 - flex, 1e-9) if self.key.warm_up else np.inf * (1 + flex)
        return np.minimum(most, _MOST_SHARE)

    def _ladder(
        self, start: Policies, parameter: Parameter, wanted: Flags, allowed: list[Quantities], shares: Floats
    ) -> Ladder | None:
        """A first look at each item's range of Q. None if no item has any."""
        low, high, step, count = np.array([(each.low, each.high, each.step, each.count) for each in allowed]).T
        items = np.flatnonzero(wanted & (count > 0))
        if not len(items):
            return None
        tuning = self.draft.at_equal_prices() if parameter == "min_order" else self.draft

        def snap(item: Ints, Q: Floats) -> Floats:
            size = step[item]
            return np.clip(np.where(size, size * np.rint(Q / np.where(size, size, 1)), Q), low[item], high[item])

        def measure(item: Ints, Q: Floats, near: Floats | None) -> Floats:
            tried = start[item].but(S=Q * np.nan) if near is None else Policies.from_table(near)
            found = tuned(tuning, tried.but(Q=Q), parameter, "first" if near is None else "nearby")
            amounts, prices = self.draft.means(found), self.draft.prices(found)
            breakeven = replace(prices, price1=prices.price2).breakeven(amounts, self._rival[item])
            return np.column_stack([found.table(), prices.extra(amounts), breakeven])

        first = np.outer(self.volume[items], shares)
        first = np.column_stack([first, np.where(start.Q[items] > 0, start.Q[items], first[:, 0])])
        return Ladder(measure, snap, np.repeat(items, first.shape[1]), first.ravel())

    def _descended(self, ladder: Ladder, breakeven: Floats) -> Policies:
        """The cheapest policy of each item, but of two that cost about the same, the one that commits to less."""
        free = self.final.column(lambda case: case.terms.flex == "any") > 0

        def cost_with_hurdle(tried: Ladder) -> Floats:
            policies = Policies.from_table(tried.figures)
            prices = self.draft.prices(policies)
            best = np.maximum(prices.price2 - prices.price1, 0) + prices.order_cost2 / prices.volume
            Q = np.where(free[tried.item] & policies.flexible, 0, tried.x * self.draft.deliveries.open_share)
            hurdle = best * (_HURDLE * Q + _HURDLE_ABOVE * (not self.key.given) * np.maximum(Q - prices.volume, 0))
            hurdle += _WORTH * prices.price2 * prices.volume * (prices.volume * (1 + 1e-9) < Q)
            return np.where(prices.price1 < breakeven[tried.item], tried.figures[:, _EXTRA] + hurdle, np.inf)

        best = ladder.descend(cost_with_hurdle, self._finest)
        return Policies.from_table(ladder.figures[best])

    def _polished(self, policies: Policies, parameter: Parameter) -> Policies:
        """With the parameter tuned in full, as it would be if this Q were signed."""
        free = is_free(self.draft, policies, parameter)
        return policies.put(free, tuned(self.draft, policies[free].afresh(), parameter)) if free.any() else policies

    def _settled(self, policies: Policies, equal_prices: bool = False) -> Policies:
        draft, final = (each.at_equal_prices() if equal_prices else each for each in (self.draft, self.final))
        single = self.single.S[policies.item]
        if (other := (policies.min_order != self.single.min_order[policies.item]) & (policies.Q > 0)).any():
            single[other] = single_levels(self.draft, self.final, policies[other])
        return settled(draft, final, policies.but(single=single))
