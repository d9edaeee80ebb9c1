"""What an item would save at each standing order that it may have: its part in a commitment over many items."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.model import steady
from twosup_xl.model.arrays import Floats
from twosup_xl.model.errors import OutOfRange
from twosup_xl.model.inputs import Values
from twosup_xl.model.quantities import Quantities
from twosup_xl.model.search import allowed_quantities
from twosup_xl.planning.case import Case
from twosup_xl.planning.contract.batches import Form, Subject, in_batches
from twosup_xl.planning.contract.choosing import Sketcher
from twosup_xl.planning.library import on_futures, subject_of
from twosup_xl.planning.plans import Plan

LIMITS = ("spend_min", "spend_max", "units_max")
# The shares at which the saving is calculated; and the most values of Q to which it is interpolated.
_SHARES = np.array([0.3, 0.55, 0.72, 0.85, 0.93, 0.98, 1.08, 1.25, 1.7])
_MOST_OFFERS = 100


class Offers(NamedTuple):
    """By rising Q, from 0 unless Q is signed: the spend and the saving, both per review."""

    Q: Floats
    spend: Floats
    saving: Floats


def wants_offers(values: Values) -> bool:
    return bool(values.get("supplier")) or any(name in values for name in LIMITS)


def offers_of(items: Sequence[tuple[Case, Plan, Forecast | None, Values]]) -> list[Offers]:
    for case, _, _, values in items:
        if case.terms.flex == "any" and (limits := [name for name in LIMITS if name in values]):
            raise OutOfRange("flex", f"{limits[0]} and flex contradict each other: flex=any commits to nothing")
    free = [(i, case, learned) for i, (case, _, learned, _) in enumerate(items) if case.Q is None and case.item.mean]
    subjects = {i: subject_of(case, learned) for i, case, learned in free if on_futures(case)}
    plans = {id(subject): items[i][1] for i, subject in subjects.items()}

    def sketched(form: Form, batch: list[Subject]) -> list[Offers]:
        ours = [plans[id(subject)] for subject in batch]
        sketcher = Sketcher(form, batch)
        nodes = [_nodes(*each) for each in zip(sketcher.draft.cases, ours, sketcher.allowed, strict=True)]
        savings = np.split(sketcher.savings(nodes, ours), np.cumsum([len(each) for each in nodes]))
        return [
            _offers(*each) for each in zip(sketcher.draft.cases, ours, sketcher.allowed, nodes, savings, strict=False)
        ]

    found = dict(zip(subjects, in_batches(sketched, list(subjects.values())), strict=True))
    for i, case, _ in free:
        if i not in found:
            plan, allowed = items[i][1], allowed_quantities(case.item, case.terms)
            Q = _nodes(case, plan, allowed)
            policies = steady.policies(Q, case.target, case.item, case.costs, case.terms, case.method) if len(Q) else []
            found[i] = _offers(case, plan, allowed, Q, plan.single.cost - np.array([each.cost for each in policies]))
    return [found.get(i) or _only(case, plan) for i, (case, plan, _, _) in enumerate(items)]


def _only(case: Case, plan: Plan) -> Offers:
    Q = plan.policy.Q
    return Offers(np.array([Q]), np.array([Q * case.costs.price_at(Q)]), np.array([plan.saving]))


def _nodes(case: Case, plan: Plan, allowed: Quantities) -> Floats:
    volume = plan.forecast * case.item.review
    if not volume or allowed.count <= len(_SHARES) + 3:
        return allowed.every() if volume else np.zeros(0)
    shares = _SHARES if case.contract else np.append(_SHARES, [0.96, 0.99, 0.997])
    return np.unique(allowed.nearest(np.concatenate([volume * shares, allowed.corners(case.costs), [plan.policy.Q]])))


def _offers(case: Case, plan: Plan, allowed: Quantities, nodes: Floats, savings: Floats) -> Offers:
    def prices(Q: Floats) -> Floats:
        return (
            np.array([case.costs.price_at(q) for q in Q.tolist()])
            if case.costs.price_breaks
            else case.costs.price1 + 0 * Q
        )

    Q = nodes
    if len(nodes) > 1 and len(nodes) < allowed.count:
        # Loaded late, as it takes long and few plans need it.
        from scipy.interpolate import PchipInterpolator

        between = np.interp(np.linspace(0, len(nodes) - 1, _MOST_OFFERS), np.arange(len(nodes)), nodes)
        Q = allowed.every() if allowed.count <= _MOST_OFFERS else np.union1d(nodes, allowed.nearest(between))
        # Without its discount, which jumps at a price break, the saving is smooth. Near demand it falls steeply.
        volume, dear = plan.forecast * case.item.review, case.costs.price2
        at, of = (each if case.contract or case.terms.flex else each / (volume - each) for each in (nodes, Q))
        savings = (dear - prices(Q)) * Q - PchipInterpolator(at, (dear - prices(nodes)) * nodes - savings)(of)
    return Offers(np.append(0, Q), np.append(0, Q * prices(Q)), np.append(0, savings))
