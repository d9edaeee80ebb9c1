"""The questions about one item. Each is answered for the long run, or over the contract where one is given."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from twosup_xl.engine import simulation
from twosup_xl.model import steady
from twosup_xl.model.checks import given_minimum
from twosup_xl.model.errors import OutOfRange, WrongType
from twosup_xl.model.inputs import check
from twosup_xl.model.item import PLAIN, Costs, Item, Terms
from twosup_xl.model.ordering import SLACK, top_up
from twosup_xl.model.results import CostSplit, Measures, Policy, Simulation
from twosup_xl.planning.case import Case, Contract
from twosup_xl.planning.plans import Plan
from twosup_xl.planning.signing.contract_plan import Stated, plan_contracts
from twosup_xl.planning.signing.curve import curve_through
from twosup_xl.planning.signing.given import level_for, measured
from twosup_xl.planning.signing.long_run import plan_long_runs

# A sheet asks the same questions at every recalculation. A remembered answer takes about 2 kB.
_REMEMBERED = 8192
# For questions that need no prices or no target, where a Case does.
_FREE, _ANY_TARGET = Costs(0, 0, 0, 0, 0), 0.95


@lru_cache(maxsize=_REMEMBERED)
def optimise(case: Case) -> Plan:
    """The S and Q of least cost that give the service asked for; or, where Q is signed, the best S for it."""
    return plan_contracts([case.with_forecast()])[0] if case.on_futures else plan_long_runs([case])[0]


def cost_curve(case: Case, points: int = 41) -> tuple[Policy, ...]:
    """The best policy for each of `points` standing orders, rising from 0, with the optimum among them."""
    return _cost_curve(case, check("points", points))


@lru_cache(maxsize=256)
def _cost_curve(case: Case, points: int) -> tuple[Policy, ...]:
    return curve_through(optimise(case), case, case.with_forecast() if case.on_futures else None, points)


def breakeven_price(case: Case) -> float | None:
    """The highest flat price1 at which a standing order still pays; None if it pays at no price."""
    return optimise(replace(case, costs=replace(case.costs, price1=case.costs.price2, price_breaks=()))).breakeven


def evaluate(
    S: float, Q: float, item: Item, terms: Terms = PLAIN, method: str = "exact", contract: Contract | None = None
) -> Measures:
    """Fill rate, stock, backlog and the chance of an order at supplier 2 under the policy (S, Q)."""
    return _evaluate(check("S", S), _question(None, Q, item, _FREE, terms, method, contract))


@lru_cache(maxsize=_REMEMBERED)
def _evaluate(S: float, case: Case) -> Measures:
    if not case.on_futures:
        return steady.measures(S, case.Q or 0.0, case.item, case.terms, case.method)
    found = _measured(S, case)
    policy = found.policies[0]
    return Measures(policy.fill_rate, policy.stock, policy.pi, float(found.backlog[0]), simulated=True)


def least_level(
    target: float, Q: float, item: Item, terms: Terms = PLAIN, method: str = "exact", contract: Contract | None = None
) -> float:
    """The least S whose fill rate meets the target."""
    return _least_level(_question(check("target", target), Q, item, _FREE, terms, method, contract))


@lru_cache(maxsize=_REMEMBERED)
def _least_level(case: Case) -> float:
    if case.on_futures:
        return level_for(case.with_forecast(), case.Q or 0.0)
    assert case.target is not None
    return steady.level(case.target, case.Q or 0.0, case.item, case.terms, case.method)


def order_chance(
    Q: float, item: Item, terms: Terms = PLAIN, method: str = "exact", contract: Contract | None = None
) -> float:
    """The chance that supplier 2 gets an order at a review. It depends on neither S nor the lead time."""
    if contract and contract.position is not None:
        raise OutOfRange("position", "with an opening position the chance of an order depends on S; leave it out")
    if terms.unmet == "lost":
        raise OutOfRange("unmet", "with lost sales the chance of an order depends on S; TWOSUP_OPT gives it as pi")
    for name in ("start", "late1", "closed2"):
        if getattr(terms, name):
            raise OutOfRange(name, f"with {name} the chance of an order depends on lead; TWOSUP_OPT gives it as pi")
    _refuse_flex(terms)
    case = _question(
        None,
        Q,
        replace(item, lead=0),
        _FREE,
        replace(terms, lead_sd=0.0, lead1=None, shelf_life=None),
        method,
        contract,
    )
    return (
        measured(case.with_forecast(), 0.0, case.Q or 0.0, 0.0).policies[0].pi if contract else _evaluate(0.0, case).pi
    )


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
    S, case = check("S", S), _question(None, Q, item, costs, terms, method, contract)
    if case.on_futures:
        return _measured(S, case).policies[0].split
    found = evaluate(S, Q, item, terms, method)
    return steady.cost_split(case.Q or 0.0, item, costs, found.stock, found.pi, found.backlog)


def simulate(
    S: float, Q: float, item: Item, terms: Terms = PLAIN, periods: int = 1_000_000, seed: int = 0
) -> Simulation:
    """The long run of the policy (S, Q), simulated. The same seed gives the same answer."""
    S, Q = check("S", S), _standing_order(Q, terms)
    _refuse_flex(terms)
    for name in ("closed1", "closed2"):
        if getattr(terms, name):
            raise OutOfRange(name, f"{name} has no place in the long run, where every period is alike")
    return _simulate(S, Q, item, terms, check("periods", periods), check("seed", seed))


_simulate = lru_cache(maxsize=_REMEMBERED)(simulation.simulate)


def order_today(S: float, Q: float, position: float, terms: Terms = PLAIN) -> float:
    """Today's order at supplier 2, from the inventory position before Q is booked."""
    S, Q, position = check("S", S), _standing_order(Q, terms), check("position", position)
    for name in ("start", "closed1", "closed2"):
        if getattr(terms, name):
            raise OutOfRange(name, f"with {name} the order depends on the day and the lead time; use TWOSUP_ORDERS")
    gap = S - position - Q
    # 0.3 - 0.1 - 0.2 is no reason to order a pack.
    return float(top_up(np.array(gap * (gap > SLACK**1.5 * S)), given_minimum(terms), terms.pack2)) + 0.0


def _question(
    target: float | None, Q: float, item: Item, costs: Costs, terms: Terms, method: str, contract: Contract | None
) -> Case:
    if costs is _FREE:
        _refuse_flex(terms)
    if contract and contract.schedule == "yes":
        cause = "schedule=yes is for functions that choose a plan; here give the deliveries that TWOSUP_OPT returns"
        raise OutOfRange("schedule", f"{cause} with output=schedule")
    target = target or (None if costs.prices_shortage else _ANY_TARGET)
    return Case(target, item, costs, terms, method, contract, check("Q", Q))


def _refuse_flex(terms: Terms) -> None:
    if terms.flex:
        raise WrongType("flex", "with flex the orders depend on the prices too; ask TWOSUP_OPT, with the option Q")


def _measured(S: float, case: Case) -> Stated:
    return measured(case.with_forecast(), S, case.Q or 0.0, case.contract.S_single if case.contract else None)


def _standing_order(Q: float, terms: Terms) -> float:
    checked: float = check("Q", Q)
    terms.check_signed(checked)
    return checked
