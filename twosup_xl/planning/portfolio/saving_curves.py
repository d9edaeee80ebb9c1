"""What an item would save at each standing order that it may have: its part in a commitment over many items."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.model import steady
from twosup_xl.model.arrays import Floats
from twosup_xl.model.errors import OutOfRange
from twosup_xl.model.inputs import Values
from twosup_xl.model.quantities import Quantities
from twosup_xl.model.search import allowed_quantities
from twosup_xl.planning.case import Case
from twosup_xl.planning.library import on_futures, subject_of
from twosup_xl.planning.plans import Plan
from twosup_xl.planning.policy.batches import BatchKey, ForecastCase, in_batches
from twosup_xl.planning.signing.quantity_search import DraftEvaluator

LIMITS = ("spend_min", "spend_max", "units_max")
# The shares at which the saving is calculated; and the most values of Q to which it is interpolated.
_SHARES = np.array([0.3, 0.55, 0.72, 0.85, 0.93, 0.98, 1.08, 1.25, 1.7])
_MOST_OFFERS = 100


class SavingCurve(NamedTuple):
    """By rising Q, from 0 unless Q is signed: the spend and the saving, both per review."""

    Q: Floats
    spend: Floats
    saving: Floats


class _Sketch(NamedTuple):
    """An item's savings at a few values of Q."""

    case: Case
    plan: Plan
    allowed: Quantities
    nodes: Floats
    savings: Floats


def wants_offers(values: Values) -> bool:
    return bool(values.get("supplier")) or any(name in values for name in LIMITS)


def offers_of(items: Sequence[tuple[Case, Plan, Forecast | None, Values]]) -> list[SavingCurve]:
    for case, _, _, values in items:
        if case.terms.flex == "any" and (limits := [name for name in LIMITS if name in values]):
            raise OutOfRange("flex", f"{limits[0]} and flex contradict each other: flex=any commits to nothing")
    free = [(i, case, learned) for i, (case, _, learned, _) in enumerate(items) if case.Q is None and case.item.mean]
    subjects = {i: subject_of(case, learned) for i, case, learned in free if on_futures(case)}
    plans = [items[i][1] for i in subjects]

    def sketched(form: BatchKey, batch: list[ForecastCase], ours: list[Plan]) -> list[SavingCurve]:
        sketcher, cases = DraftEvaluator(form, batch), [subject.case for subject in batch]
        nodes = [_nodes(*each) for each in zip(cases, ours, sketcher.allowed, strict=True)]
        savings = np.split(sketcher.savings(nodes, ours), np.cumsum([len(each) for each in nodes]))
        return _offers([_Sketch(*each) for each in zip(cases, ours, sketcher.allowed, nodes, savings, strict=False)])

    found = dict(zip(subjects, in_batches(sketched, list(subjects.values()), plans), strict=True))
    exact = {}
    for i, case, _ in free:
        if i not in found:
            plan, allowed = items[i][1], allowed_quantities(case.item, case.terms)
            Q = _nodes(case, plan, allowed)
            policies = steady.policies(Q, case.target, case.item, case.costs, case.terms, case.method) if len(Q) else []
            exact[i] = _Sketch(case, plan, allowed, Q, plan.single.cost - np.array([each.cost for each in policies]))
    found.update(zip(exact, _offers(list(exact.values())), strict=True))
    return [found.get(i) or _only(case, plan) for i, (case, plan, _, _) in enumerate(items)]


def _only(case: Case, plan: Plan) -> SavingCurve:
    Q = plan.policy.Q
    return SavingCurve(np.array([Q]), np.array([Q * case.costs.price_at(Q)]), np.array([plan.saving]))


def _nodes(case: Case, plan: Plan, allowed: Quantities) -> Floats:
    volume = plan.forecast * case.item.review
    if not volume or allowed.count <= len(_SHARES) + 3:
        return allowed.every() if volume else np.zeros(0)
    shares = _SHARES if case.contract else np.append(_SHARES, [0.96, 0.99, 0.997])
    return np.unique(allowed.nearest(np.concatenate([volume * shares, allowed.corners(case.costs), [plan.policy.Q]])))


def _offers(sketches: list[_Sketch]) -> list[SavingCurve]:
    """Where more values of Q are allowed than were tried, the saving is interpolated."""
    open_ = {i: each for i, each in enumerate(sketches) if 1 < len(each.nodes) < each.allowed.count}
    # Without its discount, which jumps at a price break, the saving is smooth.
    burdens = [_discount(each.case, each.nodes) - each.savings for each in open_.values()]
    quantities = [_quantities(each) for each in open_.values()]
    nodes = [_stretched(each, each.nodes) for each in open_.values()]
    wanted = [_stretched(*each) for each in zip(open_.values(), quantities, strict=True)]
    between = _interpolated(nodes, burdens, wanted)
    found = {i: (Q, _discount(open_[i].case, Q) - each) for i, Q, each in zip(open_, quantities, between, strict=True)}
    offers = []
    for i, each in enumerate(sketches):
        Q, savings = found.get(i, (each.nodes, each.savings))
        table = np.zeros((3, len(Q) + 1))
        table[:, 1:] = Q, Q * _prices(each.case, Q), savings
        offers.append(SavingCurve(*table))
    return offers


def _prices(case: Case, Q: Floats) -> Floats | float:
    return np.array([case.costs.price_at(q) for q in Q.tolist()]) if case.costs.price_breaks else case.costs.price1


def _discount(case: Case, Q: Floats) -> Floats:
    return (case.costs.price2 - _prices(case, Q)) * Q


def _quantities(sketch: _Sketch) -> Floats:
    nodes, allowed = sketch.nodes, sketch.allowed
    if allowed.count <= _MOST_OFFERS:
        return allowed.every()
    between = np.interp(np.arange(_MOST_OFFERS) * (len(nodes) - 1) / (_MOST_OFFERS - 1), np.arange(len(nodes)), nodes)
    return np.union1d(nodes, allowed.nearest(between))


def _stretched(sketch: _Sketch, Q: Floats) -> Floats:
    """In the long run, the saving falls steeply near demand."""
    case = sketch.case
    return Q if case.contract or case.terms.flex else Q / (sketch.plan.forecast * case.item.review - Q)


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
