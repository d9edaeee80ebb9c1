"""Several offers for an item: which two vendors to take, and at what price each of the others would win."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from twosup_xl.model.errors import InputError
from twosup_xl.planning.items.dating import with_values
from twosup_xl.planning.items.joining import Joined
from twosup_xl.planning.items.pairs import Pair, lead_of, sensible_pairs, take, under
from twosup_xl.planning.plans import Comparison
from twosup_xl.planning.portfolio.item_plan import ItemPlan, warned
from twosup_xl.planning.portfolio.saving_curves import LIMITS

Solver = Callable[[list[Joined]], list[ItemPlan | InputError]]

# Up to this many pairs, all are planned. Beyond, each supplier is chosen in turn beside the best of the other kind.
_FEW_PAIRS = 6
# Cost is concave in a price, and its slope is the vendor's share. Newton's method stops at this share of the price.
_NEWTON_STEPS, _CLOSE = 6, 1e-3
# A vendor who gets nothing at a price gives no slope to go by.
_LEAST_SHARE = 0.02


class _Contest:
    """One item's offers, and the pairs of them that have been planned."""

    def __init__(self, each: Joined) -> None:
        self.each, self.offers, self.pairs = each, each.offers, sensible_pairs(each)
        self.planned: dict[Pair, ItemPlan | InputError] = {}

    @property
    def best(self) -> Pair:
        return min(self.planned, key=lambda pair: _unit_cost(self.planned[pair]))

    def to_plan(self) -> list[Pair]:
        """Those that share a supplier with the best so far, which is at first the pair with the quickest."""
        if len(self.pairs) <= _FEW_PAIRS:
            wanted = self.pairs
        elif self.planned:
            wanted = self.rivals()
        else:
            quickest = min((second for _, second in self.pairs), key=lambda i: lead_of(self.offers[i]))
            wanted = [pair for pair in self.pairs if pair[1] == quickest or pair[0] == pair[1]]
        return [pair for pair in wanted if pair not in self.planned]

    def rivals(self) -> list[Pair]:
        first, second = self.best
        return [pair for pair in self.pairs if pair[0] == first or pair[1] == second or pair[0] == pair[1]]

    def shown(self) -> dict[Pair, int]:
        """The rivals, then each other supplier 1 in its best pair, cheapest first; each with the role in question."""
        rivals, shown = self.rivals(), dict[Pair, int]()
        for pair in sorted(self.planned, key=lambda pair: _unit_cost(self.planned[pair])):
            if isinstance(self.planned[pair], ItemPlan) and (
                pair in rivals or all(pair[0] != each[0] for each in shown)
            ):
                shown[pair] = 2 if shown and pair[0] in (self.best[0], pair[1]) else 1 + (pair[0] == pair[1])
        return shown


def choose_suppliers(items: Sequence[Joined], solve: Solver) -> list[ItemPlan | InputError]:
    """The plan of each item's best pair of offers, whose terms become the item's own."""
    results: dict[int, ItemPlan | InputError] = {}
    contests = {}
    for place, each in enumerate(items):
        try:
            contests[place] = _Contest(each)
        except InputError as error:
            results[place] = error.with_traceback(None)
    while wanted := [(contest, pair) for contest in contests.values() for pair in contest.to_plan()]:
        for (contest, pair), found in zip(wanted, solve([under(c.each, pair) for c, pair in wanted]), strict=True):
            contest.planned[pair] = found
    prices = _winning_prices(list(contests.values()), solve)
    for place, contest in contests.items():
        best = contest.planned[contest.best]
        if isinstance(best, ItemPlan):
            best = replace(best, comparison=_compared(contest, best, prices))
            if (second := contest.offers[contest.best[1]]).as_supplier1.get("late1"):
                best = warned(
                    best, f"{second.vendor} is supplier 2, whose lateness is not counted; give lead_sd for it"
                )
        results[place] = best
        for pair, found in contest.planned.items():
            if isinstance(found, InputError) and isinstance(best, ItemPlan):
                names = " with ".join(contest.offers[i].vendor for i in pair)
                contest.each.report("note", f"{names} could not be planned: {found.message}")
        take(contest.each, contest.best)
    return [results[place] for place in range(len(items))]


def _winning_prices(contests: list[_Contest], solve: Solver) -> dict[tuple[int, Pair], float]:
    """For each rival of a best pair: the price at which its own vendor would cost as little. By the contest's id."""
    prices, losers = {}, []
    for contest in contests:
        for pair, role in list(contest.shown().items())[1:]:
            name = f"price{role}"
            losers.append((contest, pair, name))
            prices[id(contest), pair] = min(under(contest.each, each).values[name] for each in (pair, contest.best))
    for _ in range(_NEWTON_STEPS):
        tried = [_at_price(c, pair, name, prices[id(c), pair]) for c, pair, name in losers]
        going_on = []
        for (contest, pair, name), found in zip(losers, solve(tried), strict=True):
            excess = _unit_cost(found) - _unit_cost(contest.planned[contest.best])
            step = excess / max(_share(found, name), _LEAST_SHARE)
            prices[id(contest), pair] -= step
            if 0 < _CLOSE * prices[id(contest), pair] < abs(step):
                going_on.append((contest, pair, name))
        losers = going_on
    return {key: price for key, price in prices.items() if price > 0}


def _at_price(contest: _Contest, pair: Pair, name: str, price: float) -> Joined:
    """A flat price, with no breaks."""
    each = under(contest.each, pair, **{name: price})
    dropped = ("supplier", *LIMITS, *["price_breaks"] * (name == "price1"))
    return with_values(each, {key: value for key, value in each.values.items() if key not in dropped})


def _compared(contest: _Contest, best: ItemPlan, prices: dict[tuple[int, Pair], float]) -> tuple[Comparison, ...]:
    """The best first. Contracts may start on different days, so all are set against the best one's demand."""
    assert best.plan is not None
    volume, found = best.plan.forecast * best.workings.case.item.review, []
    for pair, role in contest.shown().items():
        if isinstance(rival := contest.planned[pair], ItemPlan) and (plan := rival.plan):
            saving = best.plan.saving - volume * (_unit_cost(rival) - _unit_cost(best))
            names = rival.values.get("supplier", ""), rival.values["supplier2"]
            offered = rival.workings.case.costs.price_at(plan.policy.Q) if role == 1 else rival.values["price2"]
            risk = plan.risk.loss_chance if plan.risk and plan.policy.Q else None
            found.append(
                Comparison(
                    *names, plan.policy.Q, saving, risk, plan.late_cost, role, offered, prices.get((id(contest), pair))
                )
            )
    return tuple(found)


def _share(found: ItemPlan | InputError, price: str) -> float:
    """Of demand, what is paid at this price."""
    if not isinstance(found, ItemPlan) or not found.plan:
        return math.nan
    split, volume = found.plan.policy.split, found.plan.forecast * found.workings.case.item.review
    return (split.purchases1 if price == "price1" else split.purchases2) / (found.values[price] * volume or math.inf)


def _unit_cost(found: ItemPlan | InputError) -> float:
    if not isinstance(found, ItemPlan) or not found.plan:
        return math.inf
    return found.plan.policy.cost / (found.plan.forecast * found.workings.case.item.review or 1.0)
