"""The questions about one item. Each is answered for the long run, or over the contract where one is given."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from twosup_xl.model import simulation, steady
from twosup_xl.model.checks import given_minimum
from twosup_xl.model.errors import OutOfRange
from twosup_xl.model.inputs import check
from twosup_xl.model.item import PLAIN, Costs, Item, Terms
from twosup_xl.model.ordering import SLACK, top_up
from twosup_xl.model.results import CostSplit, Measures, Policy, Simulation
from twosup_xl.planning.case import Case, Contract, check_method
from twosup_xl.planning.contract import contract_cost, contract_curve, contract_level, contract_measures, plan_contract
from twosup_xl.planning.forecast import forecast_known
from twosup_xl.planning.long_run import plan_long_run
from twosup_xl.planning.plans import Plan

# A sheet asks the same questions at every recalculation. A remembered answer takes about 2 kB.
_REMEMBERED = 8192


@lru_cache(maxsize=_REMEMBERED)
def optimise(case: Case) -> Plan:
    """The S and Q of least cost that give the service asked for; or, where Q is signed, the best S for it."""
    if case.contract:
        return plan_contract(case, forecast_known(case.item, case.contract))
    return plan_long_run(case)


def cost_curve(case: Case, points: int = 41) -> tuple[Policy, ...]:
    """The best policy for each of `points` standing orders, rising from 0, with the optimum among them."""
    return _cost_curve(case, check("points", points))


@lru_cache(maxsize=256)
def _cost_curve(case: Case, points: int) -> tuple[Policy, ...]:
    if case.contract:
        return contract_curve(case, forecast_known(case.item, case.contract), points)
    plan = optimise(case)
    marked = [plan.single, plan.best, plan.policy]
    return steady.curve(marked, points, case.target, case.item, case.costs, case.terms, case.method)


def breakeven_price(case: Case) -> float | None:
    """The highest flat price1 at which a standing order still pays; None if it pays at no price."""
    return optimise(replace(case, costs=replace(case.costs, price1=case.costs.price2, price_breaks=()))).breakeven


def evaluate(
    S: float, Q: float, item: Item, terms: Terms = PLAIN, method: str = "exact", contract: Contract | None = None
) -> Measures:
    """Fill rate, stock, backlog and the chance of an order at supplier 2 under the policy (S, Q)."""
    return _evaluate(check("S", S), _standing_order(Q, terms), item, terms, check_method(method, contract), contract)


@lru_cache(maxsize=_REMEMBERED)
def _evaluate(S: float, Q: float, item: Item, terms: Terms, method: str, contract: Contract | None) -> Measures:
    if contract:
        return contract_measures(S, Q, item, terms, contract, forecast_known(item, contract))
    return steady.measures(S, Q, item, terms, method)


def least_level(
    target: float, Q: float, item: Item, terms: Terms = PLAIN, method: str = "exact", contract: Contract | None = None
) -> float:
    """The least S whose fill rate meets the target."""
    target, Q = check("target", target), _standing_order(Q, terms)
    return _least_level(target, Q, item, terms, check_method(method, contract), contract)


@lru_cache(maxsize=_REMEMBERED)
def _least_level(target: float, Q: float, item: Item, terms: Terms, method: str, contract: Contract | None) -> float:
    if contract:
        return contract_level(target, Q, item, terms, contract, forecast_known(item, contract))
    return steady.level(target, Q, item, terms, method)


def order_chance(
    Q: float, item: Item, terms: Terms = PLAIN, method: str = "exact", contract: Contract | None = None
) -> float:
    """The chance that supplier 2 gets an order at a review. It depends on neither S nor the lead time."""
    if contract and contract.position is not None:
        raise OutOfRange("position", "with an opening position the chance of an order depends on S; leave it out")
    return evaluate(0, Q, replace(item, lead=0), replace(terms, lead_sd=0.0), method, contract).pi


def total_cost(
    S: float,
    Q: float,
    item: Item,
    costs: Costs,
    terms: Terms = PLAIN,
    method: str = "exact",
    contract: Contract | None = None,
) -> CostSplit:
    """The cost per review period of the policy (S, Q), in its parts."""
    S, Q = check("S", S), _standing_order(Q, terms)
    if contract:
        check_method(method, contract)
        return contract_cost(S, Q, item, costs, terms, contract, forecast_known(item, contract))
    found = evaluate(S, Q, item, terms, method)
    return steady.cost_split(Q, item, costs, found.stock, found.pi, found.backlog)


def simulate(
    S: float, Q: float, item: Item, terms: Terms = PLAIN, periods: int = 1_000_000, seed: int = 0
) -> Simulation:
    """The long run of the policy (S, Q), simulated. The same seed gives the same answer."""
    S, Q = check("S", S), _standing_order(Q, terms)
    return _simulate(S, Q, item, terms, check("periods", periods), check("seed", seed))


_simulate = lru_cache(maxsize=_REMEMBERED)(simulation.simulate)


def order_today(S: float, Q: float, position: float, terms: Terms = PLAIN) -> float:
    """Today's order at supplier 2, from the inventory position before Q is booked."""
    S, Q, position = check("S", S), _standing_order(Q, terms), check("position", position)
    gap = S - position - Q
    # 0.3 - 0.1 - 0.2 is no reason to order a pack.
    return float(top_up(np.array(gap * (gap > SLACK**1.5 * S)), given_minimum(terms), terms.pack2))


def _standing_order(Q: float, terms: Terms) -> float:
    checked: float = check("Q", Q)
    terms.check_signed(checked)
    return checked
