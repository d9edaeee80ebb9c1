"""Today's orders under contracts that are signed, and the exceptions that a buyer should see. No state is kept."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from twosup_xl.model import steady
from twosup_xl.model.errors import InputError, OutOfRange
from twosup_xl.model.inputs import Values
from twosup_xl.model.records import History, ItemRow, Problem
from twosup_xl.planning.case import Case, Contract, case_from, check_given, position_from, required, terms_from
from twosup_xl.planning.items.advice import basis_of, status_of
from twosup_xl.planning.items.joining import Joined, join
from twosup_xl.planning.items.tasks import Task, Work, checked, guarded, tasks_of, timing
from twosup_xl.planning.library import on_futures, order_today, subject_of
from twosup_xl.planning.ordering.decision import Projection, projections
from twosup_xl.planning.ordering.todays_level import TodaysLevel, todays_levels
from twosup_xl.planning.policy.batches import ForecastCase
from twosup_xl.planning.portfolio.item_plan import causes
from twosup_xl.planning.portfolio.solving import demand_of

_STOCK = ("position", "on_hand", "due", "on_order")


@dataclass(frozen=True, slots=True)
class ItemOrder:
    """A row of the orders table; the columns are described in ORDER_COLUMNS. Figures are None for an item in error."""

    item: str
    order: float | None = None
    S: float | None = None
    Q: float | None = None
    position: float | None = None
    status: str = ""
    location: str = ""
    description: str = ""
    order1: float | None = None
    forecast: float | None = None
    runs_out: float | None = None
    short: float | None = None
    surplus: float | None = None
    ask_Q: float | None = None
    price2: float | None = None
    basis: str = ""


@dataclass(frozen=True)
class Orders:
    items: tuple[ItemOrder, ...]
    problems: tuple[Problem, ...]


def order_items(
    rows: Sequence[ItemRow] = (),
    history: History | None = None,
    settings: Values | None = None,
    *,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Orders:
    """Today's order, or an error, for every item. The arguments are those of `plan_items`."""
    joined, unclaimed = join(rows, history, checked(settings or {}))
    tasks = tasks_of(joined, history)
    work = Work(executor, progress, len(tasks))
    done = iter(work.each(_guarded_orders, tasks, lambda task: timing(task.values), len(tasks)))
    items = tuple(_named(each, None if each.failed else next(done)) for each in joined)
    return Orders(items, tuple(dict.fromkeys((*(problem for each in joined for problem in each.problems), *unclaimed))))


def _named(each: Joined, found: tuple[ItemOrder, list[str]] | InputError | None) -> ItemOrder:
    if isinstance(found, InputError):
        each.report("error", found.message, found.field)
    order, warnings = found if isinstance(found, tuple) else (ItemOrder(""), [])
    status = status_of(causes(each, "error"), [*warnings, *causes(each, "warning")])
    return replace(order, item=each.item, status=status, location=each.location, description=each.description)


def _guarded_orders(tasks: list[Task]) -> list[tuple[ItemOrder, list[str]] | InputError]:
    return guarded(_orders, tasks)


def _orders(tasks: list[Task]) -> list[tuple[ItemOrder, list[str]]]:
    prepared = [_prepared(task) for task in tasks]
    known = {i: case for i, (case, _) in enumerate(prepared) if case}
    levels = {i: level for i, case in known.items() if (level := _held_level(case, tasks[i].values))}
    open_ = {i: subject_of(case, tasks[i].forecast) for i, case in known.items() if i not in levels}
    levels.update(zip(open_, todays_levels(list(open_.values())), strict=True))
    for i in known:
        if "S" in tasks[i].values:
            levels[i] = levels[i]._replace(S=required(tasks[i].values, "S"))
    subjects = [_with_stock(case, tasks[i]) for i, case in known.items()]
    ahead = dict(zip(known, projections(subjects, [levels[i] for i in known]), strict=True))
    return [
        _order(task, case, levels[i].S, ahead[i], warnings) if case else (_from_level_alone(task.values), [])
        for i, (task, (case, warnings)) in enumerate(zip(tasks, prepared, strict=True))
    ]


def _prepared(task: Task) -> tuple[Case | None, list[str]]:
    """The case, with 0 for each price that has no bearing. None where S is given, and nothing is known of demand."""
    given = task.values
    needed: dict[str, tuple[str, ...]] = {"on_hand": ("position",)}
    if not isinstance(given.get("schedule"), tuple):
        needed["Q"] = ()
    elsewhere = task.history is not None or bool(given.keys() & {"mean", "forecast"})
    lots, flex = given.get("min_order") == "best", given.get("flex")
    # With flex or a free minimum, more than the level has to be found.
    settled = "S" in given and not (lots or flex)
    if settled and not (elsewhere and given.keys() >= {"review", "lead"}):
        check_given(given, needed)
        return None, []
    needed |= {"review": (), "lead": ()} | ({} if settled else {"target": ("backorder_cost", "lost_sale_cost")})
    priced = lots or flex or (not settled and (given.get("backorder_cost") or given.get("lost_sale_cost")))
    needed |= {"holding": ("holding_rate",)} if priced else {}
    needed |= {"price2": ()} if flex or (priced and "holding" not in given) else {}
    needed |= ({"price1": ()} if flex else {}) | ({"order_cost2": ()} if lots else {})
    check_given(given, needed)
    if given.get("schedule") == "yes":
        raise OutOfRange(
            "schedule", "schedule is yes; for today's order give the deliveries that are signed and still to come"
        )
    values, _, warnings = demand_of(task, math.ceil(required(given, "lead")) + required(given, "review"))
    unused = {"price1": 0, "price2": 0, "order_cost1": 0, "order_cost2": 0} | ({"target": 0.5} if settled else {})
    dropped = ("price_breaks",) if priced else ("price_breaks", "holding", "holding_rate")
    kept = {name: value for name, value in values.items() if name not in dropped}
    return case_from(unused | ({} if priced else {"holding": 0}) | kept), warnings


def _held_level(case: Case, values: Values) -> TodaysLevel | None:
    """The level where it is given, or that of the exact long run."""
    if "S" in values and not case.terms.flex and case.terms.min_order != "best":
        return TodaysLevel(required(values, "S"), case.terms.min_order, None)
    if on_futures(case):
        return None
    question = case.target, case.item, case.costs, case.terms, case.method
    policy = steady.policies(np.array([case.Q]), *question)[0]
    return TodaysLevel(policy.S, policy.min_order, None)


def _with_stock(case: Case, task: Task) -> ForecastCase:
    """The long run has no end to look to, only the next orders."""
    if not case.contract:
        horizon = math.ceil(case.terms.lead1 or 0) + 2 * case.item.review
        contract = Contract(horizon, **{name: task.values[name] for name in _STOCK if name in task.values})
        case = replace(case, method="exact", contract=contract)
    return subject_of(case, task.forecast)


def _from_level_alone(values: Values) -> ItemOrder:
    S, position, terms = required(values, "S"), position_from(values) or 0.0, terms_from(values)
    Q = values["schedule"][0] if isinstance(values.get("schedule"), tuple) else required(values, "Q")
    return ItemOrder("", order_today(S, Q, position, terms), S, Q, position, price2=values.get("price2"))


def _order(task: Task, case: Case, S: float, ahead: Projection, warnings: list[str]) -> tuple[ItemOrder, list[str]]:
    order = ItemOrder(
        "",
        # Without the dust that stepping leaves on a whole number.
        float(f"{ahead.order:.12g}"),
        S,
        ahead.booked,
        position_from(task.values),
        order1=ahead.order1,
        forecast=ahead.forecast,
        price2=task.values.get("price2"),
        basis=basis_of(task.forecast),
    )
    if ahead.runs_out:
        order = replace(order, runs_out=ahead.runs_out, short=ahead.short)
        when = "will run out in " + ("this period" if ahead.runs_out == 1 else f"period {ahead.runs_out}")
        warnings = [f"{when}, before the order arrives, about {ahead.short:,.3g} short; hurry a delivery", *warnings]
    if case.contract and ahead.surplus:
        order = replace(order, surplus=ahead.surplus, ask_Q=ahead.ask_Q)
        piling = f"the standing order is piling up: about {ahead.surplus:,.0f} too many at the contract's end"
        warnings = [f"{piling}; ask for Q = {ahead.ask_Q:,.6g}", *warnings]
    return order, warnings
