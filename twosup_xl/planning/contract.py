"""Plans for a contract with an end. Money is per review period, as in the long-run model."""

from dataclasses import replace

import numpy as np

from twosup_xl.model.errors import OutOfRange
from twosup_xl.model.item import Costs, Item, Terms
from twosup_xl.model.quantities import check_packs
from twosup_xl.model.results import CostSplit, Measures, Policy
from twosup_xl.planning.case import Case, Contract
from twosup_xl.planning.forecast import Forecast
from twosup_xl.planning.forecasting.known import Known
from twosup_xl.planning.records import Plan, Risk
from twosup_xl.planning.replay.levels import Service, least_levels
from twosup_xl.planning.replay.outcome import Outcome
from twosup_xl.planning.replay.scenario import Scenario
from twosup_xl.planning.replay.search import Search

_NO_DEMAND = "there is no demand"


def plan_contract(case: Case, forecast: Forecast) -> Plan:
    """The policy with the least expected cost over the case's contract, and its risk."""
    scenario = _scenario(case.item, case.terms, _contract(case), forecast)
    costs = case.costs
    if scenario.asked:
        search = _search(case, scenario, forecast)
        single = search.single
        standing, breakeven = search.best()
        best = _cheaper(single, standing, costs)
        chosen = best if case.Q is None else search.at([case.Q])[0]
        reason = "" if chosen.Q else _reason(case, single, standing)
    else:
        single = best = Outcome.of(scenario, 0.0, 0.0, 0.0)
        chosen, breakeven = Outcome.of(scenario, 0.0, case.Q or 0.0, 0.0), None
        reason = "" if chosen.Q else _NO_DEMAND
    policy, single_policy, best_policy = (outcome.policy(costs) for outcome in (chosen, single, best))
    return Plan(
        policy, single_policy, best_policy, breakeven, risk_of(chosen, single, costs), reason, _unused(case, forecast)
    )


def contract_curve(case: Case, forecast: Forecast, points: int) -> tuple[Policy, ...]:
    """The best policy at each of up to `points` values of Q, rising from 0, with the optimum among them."""
    scenario = _scenario(case.item, case.terms, _contract(case), forecast)
    if not scenario.asked:
        return (Outcome.of(scenario, 0.0, 0.0, 0.0).policy(case.costs),)
    search = _search(case, scenario, forecast)
    best = _cheaper(search.single, search.best()[0], case.costs).Q
    quantities = [0.0]
    if search.allowed.count:
        allowed = search.allowed
        top = allowed.nearest(np.array([max(1.1 * scenario.volume, 1.1 * best, 1.25 * allowed.low)]))[0]
        shown = replace(allowed, high=float(top))
        if shown.count < points:
            grid = shown.every()
        else:
            grid = shown.nearest(np.linspace(max(shown.low, top / (points - 1)), top, points - 1))
        if best:
            grid[np.abs(grid - best).argmin()] = best
        quantities += np.unique(grid).tolist()
    return tuple(outcome.policy(case.costs) for outcome in search.at(quantities))


def contract_measures(S: float, Q: float, item: Item, terms: Terms, contract: Contract, forecast: Forecast) -> Measures:
    return Outcome.of(_scenario(item, terms, contract, forecast), S, Q, _min_order(terms)).measures()


def contract_level(target: float, Q: float, item: Item, terms: Terms, contract: Contract, forecast: Forecast) -> float:
    """The least S that meets the target over the contract."""
    scenario, min_order = _scenario(item, terms, contract, forecast), _min_order(terms)
    if not scenario.asked:
        return 0.0
    start = np.array([(item.lead + item.review) * scenario.volume / item.review])
    return float(
        least_levels(scenario, Service.wanted(target), np.array([Q], float), np.array([min_order]), start)[0][0]
    )


def contract_cost(
    S: float, Q: float, item: Item, costs: Costs, terms: Terms, contract: Contract, forecast: Forecast
) -> CostSplit:
    return Outcome.of(_scenario(item, terms, contract, forecast), S, Q, _min_order(terms)).split(costs)


def risk_of(chosen: Outcome, single: Outcome, costs: Costs) -> Risk:
    savings = chosen.savings(single, costs)
    losses = savings < -1e-9 * costs.price2 * chosen.volume
    ordered, left = np.sort(savings), np.sort(chosen.left)
    tenth = len(ordered) // 10
    return Risk(float(losses.mean()), float(ordered[tenth]), float(ordered[-1 - tenth]), float(left[-1 - tenth]))


def _contract(case: Case) -> Contract:
    if case.contract is None:
        raise OutOfRange("horizon", "a contract needs a horizon in periods")
    return case.contract


def _scenario(item: Item, terms: Terms, contract: Contract, forecast: Forecast) -> Scenario:
    check_packs(terms, isinstance(forecast, Known) and item.whole)
    return Scenario(item, terms, contract, forecast)


def _search(case: Case, scenario: Scenario, forecast: Forecast) -> Search:
    service = Service.wanted(case.target, case.costs.holding, case.costs.backorder_cost)
    # A history may happen to be whole although the goods come in packs of 2.5.
    whole = forecast.whole and not (case.terms.pack1 % 1 or case.terms.pack2 % 1)
    return Search(scenario, service, case.costs, case.terms, whole)


def _min_order(terms: Terms) -> float:
    if terms.min_order == "best":
        raise OutOfRange("min_order", "min_order=best is chosen with S and Q; here it must be a number")
    return terms.min_order


def _cheaper(single: Outcome, standing: Outcome | None, costs: Costs) -> Outcome:
    if standing and standing.split(costs).total < single.split(costs).total * (1 - 1e-12):
        return standing
    return single


def _reason(case: Case, single: Outcome, standing: Outcome | None) -> str:
    """Why there is no standing order."""
    costs = case.costs
    if case.Q == 0:
        return "Q is signed at 0"
    if standing is None:
        return "the terms allow no standing order"
    discount = costs.price2 - costs.price_at(single.volume)
    if discount <= 0:
        return "supplier 1 is no cheaper than supplier 2"
    if discount * single.volume <= costs.order_cost1:
        return "supplier 1's order cost is more than its lower price can save"
    if single.volume < standing.Q:
        return (
            f"the least standing order, {standing.Q:g} a review, is more than the forecast demand "
            f"of {single.volume:.3g}"
        )
    return "demand is too uncertain: the stock that a standing order may leave costs more than the lower price saves"


def _unused(case: Case, forecast: Forecast) -> tuple[str, ...]:
    """Warnings about inputs that a forecast from history has no use for."""
    if isinstance(forecast, Known):
        return ()
    given = [f"demand={case.item.demand}"] * (case.item.demand != "gamma") + ["mean_sd"] * bool(_contract(case).mean_sd)
    return tuple(f"{name} is not used, because a contract's forecast comes from the history itself" for name in given)
