"""Limits on all standing orders with one supplier, shared among its items at least cost."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.errors import InputError, OutOfRange
from twosup_xl.model.inputs import Values
from twosup_xl.planning.case import Case
from twosup_xl.planning.items.tasks import Task, Work, timing
from twosup_xl.planning.portfolio.allocation import Knapsack
from twosup_xl.planning.portfolio.saving_curves import LIMITS
from twosup_xl.planning.portfolio.solving import Solved, solve, solve_at

_UNDATED_YEAR = 52
_CURVE_POINTS = 40


@dataclass
class Supplier:
    """Its items, by their places among the tasks; and what Deal says of its limit and its curve."""

    places: list[int] = field(default_factory=list)
    limit: str = ""
    limit_cost: float = 0.0
    marginal: float = 0.0
    curve: tuple[tuple[float, float], ...] = ()


def reviews_of(case: Case, values: Values) -> float:
    """Of the contract, or for the long run, of a year."""
    if case.contract:
        return case.contract.reviews(case.item)
    return float(values.get("periods_per_year", _UNDATED_YEAR)) / case.item.review


def solve_together(tasks: Sequence[Task], work: Work) -> tuple[list[Solved | InputError], dict[str, Supplier]]:
    """Each item's plan within its supplier's limits. A limit that cannot be met is the error of all its items."""
    results = work.each(solve, tasks, lambda task: timing(task.values), len(tasks))
    suppliers: dict[str, Supplier] = defaultdict(Supplier)
    for place, task in enumerate(tasks):
        if isinstance(results[place], Solved):
            suppliers[task.values.get("supplier", "")].places.append(place)
    for name, supplier in list(suppliers.items()):
        items = [(tasks[place], solved) for place in supplier.places if isinstance(solved := results[place], Solved)]
        try:
            shares = _shared(name, supplier, items)
        except InputError as error:
            for place in suppliers.pop(name).places:
                results[place] = error.with_traceback(None)
            continue
        moved = [i for i, Q in shares.items() if items[i][1].plan.policy.Q != Q]
        again = work.each(solve_at, [(*items[i], shares[i]) for i in moved], lambda each: timing(each[0].values))
        for i, result in zip(moved, again, strict=True):
            if isinstance(result, Solved):
                task, before = items[i]
                supplier.limit_cost += (before.plan.saving - result.plan.saving) * reviews_of(before.case, task.values)
                reason = f"Q is moved from {before.plan.policy.Q:.6g} to meet {supplier.limit}"
                result = replace(result, plan=replace(result.plan, reason=reason))
            results[supplier.places[i]] = result
    return results, dict(suppliers)


def _shared(name: str, supplier: Supplier, items: list[tuple[Task, Solved]]) -> dict[int, float]:
    """Each item's Q where a limit binds, or nothing. Fills in the supplier's limit and curve."""
    limits = _limits(name, [task.values for task, _ in items])
    offers = [solved.offers for _, solved in items]
    if not any(offers):
        return {}
    reviews = np.array([reviews_of(solved.case, task.values) for task, solved in items])
    Q, spend, saving = np.zeros((3, len(items), max(len(each.Q) for each in offers if each)))
    saving -= np.inf
    for i, (each, (_, solved)) in enumerate(zip(offers, items, strict=True)):
        if each is None:
            raise OutOfRange(
                next(iter(limits)), f"{next(iter(limits))} is given for only some items; name their supplier"
            )
        Q[i, : len(each.Q)], spend[i, : len(each.Q)], saving[i, : len(each.Q)] = each
        # What the plan itself chose wins over what only a draft, or buying a little more, finds better.
        own = np.abs(each.Q - solved.plan.policy.Q).argmin()
        saving[i] = np.minimum(saving[i], saving[i, own]) - 1e-9 * spend[i].max() * (np.arange(Q.shape[1]) != own)
    spend, units, saving = (each * reviews[:, None] for each in (spend, Q, saving))
    supplier.curve = _curve(spend, saving)
    if not limits:
        return {}
    uses = {"spend_min": -spend, "spend_max": spend, "units_max": units}
    signs = np.array([-1 if limit == "spend_min" else 1 for limit in limits])
    knapsack = Knapsack(saving, np.array([uses[limit] for limit in limits]), signs * np.array(list(limits.values())))
    choice, multipliers = knapsack.solve()
    if knapsack.broken(choice).any():
        raise _refusal(name, limits, knapsack, choice)
    if not multipliers.any():
        return {}
    binding = int((multipliers * np.abs(knapsack.most) + (multipliers > 0)).argmax())
    supplier.limit, supplier.marginal = list(limits)[binding], float(signs[binding] * multipliers[binding])
    return dict(enumerate(Q[np.arange(len(Q)), choice].tolist()))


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


def _refusal(name: str, limits: dict[str, float], knapsack: Knapsack, choice: Ints) -> OutOfRange:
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
