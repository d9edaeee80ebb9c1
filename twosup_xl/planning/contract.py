"""Plans for a contract with an end. Money is per review period, as in the long-run model."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from twosup_xl.model.checks import given_minimum
from twosup_xl.model.errors import OutOfRange
from twosup_xl.model.item import Costs, Item, Terms
from twosup_xl.model.method import Service
from twosup_xl.model.quantities import check_packs
from twosup_xl.model.results import CostSplit, Measures, Policy
from twosup_xl.planning.case import Case, Contract
from twosup_xl.planning.forecast import Forecast
from twosup_xl.planning.forecasting.known import Known
from twosup_xl.planning.plans import Plan, Risk
from twosup_xl.planning.replay.levels import least_levels
from twosup_xl.planning.replay.outcome import Outcome
from twosup_xl.planning.replay.policies import Policies
from twosup_xl.planning.replay.scenario import Scenario
from twosup_xl.planning.replay.search import Search

_TOO_LOW = "demand is too low for a standing order"
_TOO_UNCERTAIN = "demand is too uncertain for a standing order"


def plan_contract(case: Case, forecast: Forecast) -> Plan:
    """The policy with the least expected cost over the case's contract, and its risk."""
    scenario = _scenario(case.item, case.terms, _contract(case), forecast)
    costs = case.costs
    if scenario.asked:
        search = _search(case, scenario)
        single = search.single
        standing, breakeven = search.best()
        best = _cheaper(single, standing, costs)
        chosen = best if case.Q is None else search.at([case.Q])[0]
        reason = "" if chosen.Q else _reason(case, single, standing, search.allowed.low)
    else:
        single = best = Outcome.of(scenario, 0.0, 0.0, 0.0)
        chosen, breakeven = Outcome.of(scenario, 0.0, case.Q or 0.0, 0.0), None
        reason = "" if chosen.Q else _TOO_LOW if scenario.volume else "there is no demand"
    policy, single_policy, best_policy = (outcome.policy(costs) for outcome in (chosen, single, best))
    return Plan(
        policy,
        single_policy,
        best_policy,
        breakeven,
        risk_of(chosen, single, costs),
        reason,
        _warnings(case, forecast, reason),
    )


def contract_curve(case: Case, forecast: Forecast, points: int) -> tuple[Policy, ...]:
    """The best policy at up to `points` values of Q, rising from 0, with the optimum and a signed Q among them."""
    scenario = _scenario(case.item, case.terms, _contract(case), forecast)
    if not scenario.asked:
        return (Outcome.of(scenario, 0.0, 0.0, 0.0).policy(case.costs),)
    search = _search(case, scenario)
    best = _cheaper(search.single, search.best()[0], case.costs).Q
    marked = list(dict.fromkeys([0.0, best, case.Q or 0.0]))[:points]
    grid, allowed = [], search.allowed
    if allowed.count:
        top = float(allowed.nearest(np.array([1.1 * max(scenario.volume, allowed.low, *marked)]))[0])
        shown = replace(allowed, high=top)
        even = np.linspace(max(shown.low, top / (points - 1)), top, points - 1)
        grid = np.unique(shown.every() if shown.count < points else shown.nearest(even)).tolist()
    grid = [Q for Q in grid if Q not in marked]
    # Each marked Q takes the place of the nearest on the grid.
    for mark in marked[1:]:
        if len(grid) + len(marked) > points:
            grid.pop(int(np.abs(np.array(grid) - mark).argmin()))
    return tuple(outcome.policy(case.costs) for outcome in search.at(sorted(marked + grid)))


def contract_measures(S: float, Q: float, item: Item, terms: Terms, contract: Contract, forecast: Forecast) -> Measures:
    return Outcome.of(_scenario(item, terms, contract, forecast), S, Q, given_minimum(terms)).measures()


def contract_level(target: float, Q: float, item: Item, terms: Terms, contract: Contract, forecast: Forecast) -> float:
    """The least S that meets the target over the contract."""
    scenario, min_order = _scenario(item, terms, contract, forecast), given_minimum(terms)
    if not scenario.asked:
        return 0.0
    start = np.array([(item.lead + item.review) * scenario.volume / item.review])
    return float(least_levels(scenario, Service(target), np.array([Q], float), np.array([min_order]), start)[0][0])


def contract_cost(
    S: float, Q: float, item: Item, costs: Costs, terms: Terms, contract: Contract, forecast: Forecast
) -> CostSplit:
    return Outcome.of(_scenario(item, terms, contract, forecast), S, Q, given_minimum(terms)).split(costs)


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


# A sheet asks about one item at many prices and targets.
@lru_cache(maxsize=2)
def _scenario(item: Item, terms: Terms, contract: Contract, forecast: Forecast) -> Scenario:
    check_packs(terms, isinstance(forecast, Known) and item.whole)
    return Scenario(item, terms, contract, forecast)


_policies = lru_cache(maxsize=4)(Policies)


def _search(case: Case, scenario: Scenario) -> Search:
    service = Service.wanted(case.target, case.costs)
    min_order = 0.0 if case.terms.min_order == "best" else case.terms.min_order
    return Search(scenario, _policies(scenario, service, min_order), case.costs, case.terms)


def _cheaper(single: Outcome, standing: Outcome | None, costs: Costs) -> Outcome:
    if standing and standing.split(costs).total < single.split(costs).total * (1 - 1e-12):
        return standing
    return single


def _reason(case: Case, single: Outcome, standing: Outcome | None, least: float) -> str:
    """Why there is no standing order."""
    costs = case.costs
    if case.Q == 0:
        return "Q is signed at 0"
    if standing is None:
        return "the terms allow no standing order"
    discount = costs.price2 - costs.price_at(max(single.volume, standing.Q))
    if discount <= 0:
        return "supplier 1 is no cheaper than supplier 2"
    if discount * single.volume <= costs.order_cost1:
        return "supplier 1's order cost is more than its lower price can save"
    if single.volume < least:
        return f"{_TOO_LOW}: the forecast is {single.volume:.3g} a review, and the least Q is {least:g}"
    return f"{_TOO_UNCERTAIN}: the stock that it may leave costs more than the lower price saves"


def _warnings(case: Case, forecast: Forecast, reason: str) -> tuple[str, ...]:
    """For a plan from history: that its evidence rules a commitment out, and inputs that it has no use for."""
    if isinstance(forecast, Known):
        return ()
    warnings = [verdict for verdict in (_TOO_LOW, _TOO_UNCERTAIN) if reason.startswith(verdict)]
    if case.item.demand != "gamma":
        warnings.append(f"demand={case.item.demand} is not used, since a contract's forecast comes from the history")
    return tuple(warnings)
