"""An item's case for today's order. It asks only for the inputs that bear on it, and works out what was not signed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twosup_xl.model import steady
from twosup_xl.model.errors import OutOfRange
from twosup_xl.model.inputs import Values, check
from twosup_xl.model.item import Costs, Item
from twosup_xl.model.results import Policy
from twosup_xl.planning import case as cases
from twosup_xl.planning.contract.agreement import Agreement
from twosup_xl.planning.contract.forecast_case import LOOK_AHEAD, ForecastCase
from twosup_xl.planning.contract.open_lines import Lines
from twosup_xl.planning.contract.state import STOCK_INPUTS, State
from twosup_xl.planning.items.joining import Joined
from twosup_xl.planning.items.preparation import forecast_gaps, with_demand, with_stock
from twosup_xl.planning.signing.contract_plan import signed_policies

_GOALS = ("target", "backorder_cost")
_NO_COSTS = Costs(0, 0, 0, 0, 0)


class SignedCase(NamedTuple):
    case: ForecastCase
    lines: Lines
    warnings: list[str]
    knows_demand: bool
    method: str = "exact"


def signed_cases(items: Sequence[Joined]) -> list[SignedCase]:
    found = [_as_given(each) for each in items]
    wanted = [i for i, each in enumerate(found) if _lacks_parameters(each.case)]
    for i, policy in zip(wanted, _policies([found[i] for i in wanted]), strict=True):
        case, under = found[i].case, found[i].case.under(policy)
        S, margin = (own if given is None else given for given, own in ((case.S, under.S), (case.margin, under.margin)))
        found[i] = found[i]._replace(case=case._replace(terms=under.terms, S=S, margin=margin))
    return found


def _as_given(each: Joined) -> SignedCase:
    given, signing = each.timed, each.row and each.row.signing
    tuned = given.get("min_order") == "best" or bool(given.get("flex"))
    has_demand = each.history is not None or bool(given.keys() & {"mean", "forecast"})
    knows_demand = "S" not in given or tuned or (has_demand and given.keys() >= {"review", "lead"})
    cases.check_given(given, _needed(given, knows_demand, tuned))
    if given.get("schedule") == "yes":
        cause = "schedule is yes; for today's order give the deliveries that are signed and still to come"
        raise OutOfRange("schedule", cause)
    values, _, warnings = with_demand(each) if knows_demand else ({"review": 1, "lead": 0, **given}, None, [])
    values = {name: value for name, value in values.items() if name not in STOCK_INPUTS}
    item = cases.item_from(values) if knows_demand else Item(0, 0, values["review"], values["lead"])
    terms, costs, method = (
        cases.terms_from(values),
        _costs(values, tuned),
        check("method", values.get("method", "exact")),
    )
    if not knows_demand:
        values.pop("forecast", None)
    contract = cases.contract_from(values)
    Q = cases.signed_quantity(item, terms, contract, cases.required(values, "Q") if "Q" in values else None)
    cases.refuse(cases.contradictions(item, terms, costs, method, contract))
    target = cases.required(values, "target") if "target" in values and knows_demand else None
    case = cases.forecast_case(
        item, terms, costs if knows_demand else _NO_COSTS, target, contract, Q, each.forecast if knows_demand else None
    )
    case, lines = with_stock(each, case._replace(S=cases.required(values, "S") if "S" in values else None))
    if "lead" not in given and case.state:
        # With no lead time to judge by, all that is on order is in time.
        case = case._replace(state=State(case.state.position(10**9), (), -1, case.state.lots))
    warnings += lines.warnings + forecast_gaps(each, case.agreement.transit + item.review, refuse=False) * knows_demand
    goals_serve = signing or tuned or each.has_order_terms or not case.agreement.in_force
    if "S" in given and not goals_serve and (unused := [name for name in _GOALS if name in given]):
        warnings.append(f"S is given, so {' and '.join(unused)} is not used; leave S out to have it set")
    return SignedCase(case._replace(margin=signing.margin if signing else None), lines, warnings, knows_demand, method)


def _needed(given: Values, knows_demand: bool, tuned: bool) -> dict[str, tuple[str, ...]]:
    """Each with the inputs that may stand for it."""
    needed: dict[str, tuple[str, ...]] = {"on_hand": ("position",)}
    if not isinstance(given.get("schedule"), tuple):
        needed["Q"] = ()
    if knows_demand or given.keys() & {"start", "closed1", "closed2", "late1"}:
        needed |= ({"review": ()} if knows_demand else {}) | {"lead": ()}
    if "S" in given and not tuned:
        return needed
    needed["target"] = ("backorder_cost", "lost_sale_cost")
    if tuned or given.get("backorder_cost") or given.get("lost_sale_cost"):
        needed["holding"] = ("holding_rate",)
        needed |= {"price2": ()} if given.get("flex") or "shelf_life" in given or "holding" not in given else {}
    needed |= {"price1": ()} if given.get("flex") else {}
    return needed | ({"order_cost2": ()} if given.get("min_order") == "best" else {})


def _costs(values: Values, tuned: bool) -> Costs:
    """0 for each that has no bearing. Price breaks tell which Q is worth keeping."""
    has_holding = "holding" in values or values.keys() >= {"holding_rate", "price2"}
    if has_holding and (tuned or values.get("backorder_cost") or values.get("lost_sale_cost")):
        kept = {name: value for name, value in values.items() if name != "price_breaks" or "price1" in values}
        return cases.costs_from({"price1": 0, "price2": 0, "order_cost1": 0, "order_cost2": 0} | kept)
    breaks = values.get("price_breaks")
    return replace(_NO_COSTS, price1=breaks[0][1], price_breaks=breaks) if breaks else _NO_COSTS


def _lacks_parameters(case: ForecastCase) -> bool:
    level = case.S is None and not case.follows_sales and case.agreement.in_force
    margin = case.terms.flex and case.margin is None and case.Q and case.agreement.left
    return bool(level or margin or case.terms.min_order == "best")


def _policies(signed: list[SignedCase]) -> list[Policy]:
    """As a plan would state them for the rest of each contract; or after its end, for supplier 2 alone."""
    rest = [each.case if each.case.agreement.left else _alone(each.case) for each in signed]
    exact = [
        case.endless and not cases.needs_futures(case.item, case.terms, each.method)
        for case, each in zip(rest, signed, strict=True)
    ]
    simulated = iter(signed_policies([case for case, is_exact in zip(rest, exact, strict=True) if not is_exact]))
    return [
        steady.policies(np.array([case.Q]), case.target, case.item, case.costs, case.terms, each.method)[0]
        if is_exact
        else next(simulated)
        for case, each, is_exact in zip(rest, signed, exact, strict=True)
    ]


def _alone(case: ForecastCase) -> ForecastCase:
    transit = case.agreement.transit
    return case._replace(agreement=Agreement(transit, case.item.review, transit, LOOK_AHEAD, 0.0), state=None)
