"""Limits on all standing orders with one supplier, shared among its items at least cost."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.errors import InputError, OutOfRange
from twosup_xl.model.inputs import Values
from twosup_xl.planning.items.item_forecasts import timing
from twosup_xl.planning.items.joining import Joined
from twosup_xl.planning.items.work import Work
from twosup_xl.planning.portfolio.allocation import Knapsack
from twosup_xl.planning.portfolio.item_plan import ItemPlan, warned
from twosup_xl.planning.portfolio.saving_curves import LIMITS
from twosup_xl.planning.portfolio.solving import solve, solve_at
from twosup_xl.planning.portfolio.sourcing import choose_suppliers

_CURVE_POINTS = 40


@dataclass
class Supplier:
    """Its items, by their places among all; and what Deal says of its limit and its curve."""

    places: list[int] = field(default_factory=list)
    limit: str = ""
    limit_cost: float = 0.0
    marginal: float = 0.0
    curve: tuple[tuple[float, float], ...] = ()


def solve_together(
    items: Sequence[Joined], work: Work
) -> tuple[list[ItemPlan | InputError | None], dict[str, Supplier]]:
    """Each item's plan within its supplier's limits; None for one that has failed before."""
    settled, open_ = ([each for each in items if not each.failed and bool(each.offers) == has] for has in (False, True))
    done = iter(work.each(solve, settled, timing, len(settled)))
    chosen = iter(choose_suppliers(open_, lambda some: work.each(solve, some, timing)))
    results = [None if each.failed else next(chosen if each.offers else done) for each in items]
    return results, _share_limits(items, results, work)


def _share_limits(
    items: Sequence[Joined], results: list[ItemPlan | InputError | None], work: Work
) -> dict[str, Supplier]:
    """Move the `results` within their supplier's limits. A limit that cannot be met is the error of all its items."""
    suppliers: dict[str, Supplier] = defaultdict(Supplier)
    failed = defaultdict(list)
    for place, each in enumerate(items):
        name = each.values.get("supplier", "")
        if isinstance(results[place], ItemPlan):
            suppliers[name].places.append(place)
        elif each.item:
            failed[name].append(each.item)
    for name, supplier in list(suppliers.items()):
        plans = {place: plan for place in supplier.places if isinstance(plan := results[place], ItemPlan)}
        try:
            limits = _limits(name, [plan.values for plan in plans.values()])
            shares = dict(zip(plans, _shared(name, supplier, limits, list(plans.values())), strict=False))
        except InputError as error:
            for place in suppliers.pop(name).places:
                results[place] = error.with_traceback(None)
            continue
        before = {place: plans[place].workings.simulated for place in shares}
        moved = {
            place: (
                items[place],
                plans[place],
                Q,
                f"Q is moved from {before[place].policy.Q:.6g} to meet {supplier.limit}",
            )
            for place, Q in shares.items()
            if before[place].policy.Q != Q
        }
        for place, result in zip(
            moved, work.each(solve_at, list(moved.values()), lambda each: timing(each[0])), strict=True
        ):
            results[place] = (
                replace(result, comparison=plans[place].comparison) if isinstance(result, ItemPlan) else result
            )
            if isinstance(result, ItemPlan):
                supplier.limit_cost += (
                    before[place].saving - result.workings.simulated.saving
                ) * result.workings.reviews
        # An item in error may not even tell its supplier.
        if limits and (missing := failed[name] + failed[""] * bool(name)):
            left_out = missing[0] + f" and {len(missing) - 1:,} more" * (len(missing) > 1)
            cause = f"{' and '.join(limits)} is shared without {left_out}, in error; mend that before you sign"
            for place in supplier.places:
                results[place] = warned(plan, cause) if isinstance(plan := results[place], ItemPlan) else plan
    return dict(suppliers)


def _shared(name: str, supplier: Supplier, limits: dict[str, float], items: list[ItemPlan]) -> list[float]:
    """Each item's Q where a limit binds, or nothing. Fills in the supplier's limit and curve."""
    workings = [each.workings for each in items]
    if not any(each.curve for each in workings):
        return []
    Q, spend, saving = np.zeros((3, len(items), max(len(each.curve.Q) for each in workings if each.curve)))
    saving -= np.inf
    for i, each in enumerate(workings):
        plan, curve = each.simulated, each.curve
        if curve is None:
            limit = next(iter(limits))
            raise OutOfRange(limit, f"{limit} is given for only some items; name their supplier")
        Q[i, : len(curve.Q)], spend[i, : len(curve.Q)], saving[i, : len(curve.Q)] = curve
        # What the plan itself chose wins over what only a draft, or buying a little more, finds better.
        own = np.abs(curve.Q - plan.policy.Q).argmin()
        saving[i] = np.minimum(saving[i], saving[i, own]) - 1e-9 * spend[i].max() * (np.arange(Q.shape[1]) != own)
    reviews, open_share = np.array([(each.reviews, each.case.agreement.open_share) for each in workings]).T[:, :, None]
    spend, units, saving = spend * reviews * open_share, Q * reviews * open_share, saving * reviews
    supplier.curve = _curve(spend, saving)
    if not limits:
        return []
    uses = {"spend_min": -spend, "spend_max": spend, "units_max": units}
    signs = np.array([-1 if limit == "spend_min" else 1 for limit in limits])
    knapsack = Knapsack(saving, np.array([uses[limit] for limit in limits]), signs * np.array(list(limits.values())))
    choice, multipliers = knapsack.solve()
    if knapsack.broken(choice).any():
        raise _refusal(name, limits, knapsack)
    if not multipliers.any():
        return []
    binding = int((multipliers * np.abs(knapsack.most) + (multipliers > 0)).argmax())
    supplier.limit, supplier.marginal = list(limits)[binding], float(signs[binding] * multipliers[binding])
    return Q[np.arange(len(Q)), choice].tolist()


def _limits(name: str, items: list[Values]) -> dict[str, float]:
    limits = {}
    for limit in LIMITS:
        given = sorted({values[limit] for values in items if limit in values})
        if len(given) > 1:
            cause = f"{limit} is both {given[0]:,.10g} and {given[-1]:,.10g} for the items of {name or 'one supplier'}"
            raise OutOfRange(limit, f"{cause}; it is one total for all of them")
        if given:
            limits[limit] = given[0]
    if limits.get("spend_min", 0) > limits.get("spend_max", np.inf):
        least, most = limits["spend_min"], limits["spend_max"]
        raise OutOfRange(
            "spend_min", f"spend_min and spend_max contradict each other: {least:,.10g} is above {most:,.10g}"
        )
    return limits


def _refusal(name: str, limits: dict[str, float], knapsack: Knapsack) -> OutOfRange:
    """Names the first limit that cannot be met alone; else the least spend, which the other limits rule out."""
    usable = np.where(np.isfinite(knapsack.saving), knapsack.use, np.inf)
    reached, names, beside = usable.min(axis=2).sum(axis=1), list(limits), ""
    if (alone := np.flatnonzero(reached > knapsack.most)).size:
        limit, nearest = names[alone[0]], abs(reached[alone[0]])
    else:
        others = Knapsack(-usable[0], knapsack.use[1:], knapsack.most[1:])
        limit, nearest = names[0], abs(knapsack.totals(others.solve()[0])[0])
        beside = f" together with {' and '.join(names[1:])}"
    nearest = np.floor(nearest) if limit == "spend_min" else np.ceil(nearest)
    cause = f"{limit} is {limits[limit]:,.10g}, which the items of {name or 'supplier 1'} cannot meet{beside}"
    return OutOfRange(limit, f"{cause}; the nearest that they can is {nearest:,.0f}")


def _curve(spend: Floats, saving: Floats) -> tuple[tuple[float, float], ...]:
    """Total spend and saving as supplier 1's prices are marked up or down by a multiplier."""
    rows = np.arange(len(spend))
    best = saving.argmax(axis=1)
    rates = saving[rows, best] / np.maximum(spend[rows, best], 1e-100)
    top = max(float(np.where(spend > 0, saving / np.maximum(spend, 1e-100), 0).max()), 0.01)
    marks = [*(1.01 * top * np.linspace(-2, 1, _CURVE_POINTS)), 0.0, *np.quantile(rates, np.linspace(0, 1, 12))]
    points = set()
    for mark in marks:
        choice = (saving - mark * spend).argmax(axis=1)
        points.add((float(spend[rows, choice].sum()), float(saving[rows, choice].sum())))
    return tuple(sorted(points))
