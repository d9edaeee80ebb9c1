"""What an item would save at each standing order that it may have: its part in a commitment over many items."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twosup_xl.model import steady
from twosup_xl.model.arrays import Floats
from twosup_xl.model.errors import OutOfRange
from twosup_xl.model.inputs import Values
from twosup_xl.model.quantities import Quantities
from twosup_xl.model.search import allowed_quantities
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.plans import Plan
from twosup_xl.planning.policy.batches import BatchKey, in_batches
from twosup_xl.planning.portfolio.item_plan import ItemPlan, SavingCurve
from twosup_xl.planning.signing.quantity_search import DraftEvaluator

LIMITS = ("spend_min", "spend_max", "units_max")
# The shares at which the saving is calculated; and the most values of Q to which it is interpolated.
_SHARES = np.array([0.3, 0.55, 0.72, 0.85, 0.93, 0.98, 1.08, 1.25, 1.7])
_MOST_POINTS = 100


class _Sample(NamedTuple):
    """An item's savings at a few values of Q."""

    case: ForecastCase
    plan: Plan
    allowed: Quantities
    nodes: Floats
    savings: Floats


def wants_curve(values: Values) -> bool:
    return bool(values.get("supplier")) or any(name in values for name in LIMITS)


def saving_curves(items: Sequence[ItemPlan]) -> list[SavingCurve]:
    cases, plans = [each.workings.case for each in items], [each.workings.simulated for each in items]
    for each, case in zip(items, cases, strict=True):
        if case.terms.flex == "any" and (limits := [name for name in LIMITS if name in each.values]):
            raise OutOfRange("flex", f"{limits[0]} and flex contradict each other: flex=any commits to nothing")
    free = {i: each.case for i, each in enumerate(items) if each.case and each.case.Q is None and each.case.item.mean}

    def sampled(key: BatchKey, batch: list[ForecastCase], ours: list[Plan]) -> list[_Sample]:
        evaluator = DraftEvaluator(key, batch)
        nodes = [_nodes(*each) for each in zip(batch, ours, evaluator.allowed, strict=True)]
        savings = np.split(evaluator.savings(nodes, ours), np.cumsum([len(each) for each in nodes]))
        return [_Sample(*each) for each in zip(batch, ours, evaluator.allowed, nodes, savings, strict=False)]

    simulated = [i for i, case in free.items() if case.on_futures]
    found = in_batches(sampled, [cases[i].for_signing() for i in simulated], [plans[i] for i in simulated])
    samples = dict(zip(simulated, found, strict=True))
    for i in free.keys() - samples.keys():
        case, allowed = cases[i], allowed_quantities(cases[i].item, cases[i].terms)
        Q = _nodes(case, plans[i], allowed)
        policies = steady.policies(Q, case.target, case.item, case.costs, case.terms, free[i].method) if len(Q) else []
        samples[i] = _Sample(case, plans[i], allowed, Q, plans[i].single.cost - np.array([p.cost for p in policies]))
    curves = dict(zip(samples, _curves(list(samples.values())), strict=True))
    return [curves.get(i) or _only(case, plan) for i, (case, plan) in enumerate(zip(cases, plans, strict=True))]


def _only(case: ForecastCase, plan: Plan) -> SavingCurve:
    Q = plan.policy.Q
    return SavingCurve(np.array([Q]), np.array([Q * case.costs.price_at(Q)]), np.array([plan.saving]))


def _nodes(case: ForecastCase, plan: Plan, allowed: Quantities) -> Floats:
    volume = plan.forecast * case.item.review
    if not volume or allowed.count <= len(_SHARES) + 3:
        return allowed.every() if volume else np.zeros(0)
    shares = np.append(_SHARES, [0.96, 0.99, 0.997]) if case.endless else _SHARES
    return np.unique(allowed.nearest(np.concatenate([volume * shares, allowed.corners(case.costs), [plan.policy.Q]])))


def _curves(samples: list[_Sample]) -> list[SavingCurve]:
    """Where more values of Q are allowed than were tried, the saving is interpolated."""
    open_ = {i: each for i, each in enumerate(samples) if 1 < len(each.nodes) < each.allowed.count}
    # Without its discount, which jumps at a price break, the saving is smooth.
    burdens = [_discount(each.case, each.nodes) - each.savings for each in open_.values()]
    quantities = [_quantities(each) for each in open_.values()]
    nodes = [_stretched(each, each.nodes) for each in open_.values()]
    wanted = [_stretched(*each) for each in zip(open_.values(), quantities, strict=True)]
    between = _interpolated(nodes, burdens, wanted)
    found = {i: (Q, _discount(open_[i].case, Q) - each) for i, Q, each in zip(open_, quantities, between, strict=True)}
    curves = []
    for i, each in enumerate(samples):
        Q, savings = found.get(i, (each.nodes, each.savings))
        table = np.zeros((3, len(Q) + 1))
        table[:, 1:] = Q, Q * _prices(each.case, Q), savings
        curves.append(SavingCurve(*table))
    return curves


def _prices(case: ForecastCase, Q: Floats) -> Floats | float:
    return np.array([case.costs.price_at(q) for q in Q.tolist()]) if case.costs.price_breaks else case.costs.price1


def _discount(case: ForecastCase, Q: Floats) -> Floats:
    return (case.costs.price2 - _prices(case, Q)) * Q * case.agreement.open_share


def _quantities(sample: _Sample) -> Floats:
    nodes, allowed = sample.nodes, sample.allowed
    if allowed.count <= _MOST_POINTS:
        return allowed.every()
    between = np.interp(np.arange(_MOST_POINTS) * (len(nodes) - 1) / (_MOST_POINTS - 1), np.arange(len(nodes)), nodes)
    return np.union1d(nodes, allowed.nearest(between))


def _stretched(sample: _Sample, Q: Floats) -> Floats:
    """In the long run, the saving falls steeply near demand."""
    case = sample.case
    return Q if not case.endless or case.terms.flex else Q / (sample.plan.forecast * case.item.review - Q)


def _interpolated(nodes: list[Floats], values: list[Floats], wanted: list[Floats]) -> list[Floats]:
    """Monotone cubics, each through its own points. They are laid end to end, as one call is far quicker than many."""
    if not nodes:
        return []
    # Loaded late, as it takes long and few plans need it.
    from scipy.interpolate import PchipInterpolator

    places: list[ArrayLike] = []
    heights: list[ArrayLike] = []
    asked = []
    for i, (x, y, at) in enumerate(zip(nodes, values, wanted, strict=True)):
        x, at = ((each - x[0]) / (x[-1] - x[0]) for each in (x, at))
        # The plan's own Q may lie a hair from another node.
        apart = np.diff(x, append=np.inf) > 1e-6
        x, y = x[apart], y[apart]
        # A point straight on from each end keeps the neighbours from having a say.
        before, after = y[0] - (y[1] - y[0]) / x[1], y[-1] + (y[-1] - y[-2]) / (1 - x[-2])
        places += [[4 * i - 1], 4 * i + x, [4 * i + 2]]
        heights += [[before], y, [after]]
        asked.append(4 * i + at)
    found = PchipInterpolator(np.concatenate(places), np.concatenate(heights))(np.concatenate(asked))
    return np.split(found, np.cumsum([len(each) for each in asked[:-1]], dtype=int))
