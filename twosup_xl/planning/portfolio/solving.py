"""From items to their plans, many at a time."""

from dataclasses import replace
from typing import NamedTuple

from twosup_xl.model.clock import UNDATED_YEAR
from twosup_xl.model.errors import InputError
from twosup_xl.planning.case import Case, case_from
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.items.advice import status_of, warnings_about
from twosup_xl.planning.items.fitting import Fit
from twosup_xl.planning.items.joining import ORDER_TERMS, Joined
from twosup_xl.planning.items.preparation import forecast_gaps, with_demand, with_stock
from twosup_xl.planning.items.work import guarded
from twosup_xl.planning.library import optimise
from twosup_xl.planning.ordering.decision import decide
from twosup_xl.planning.ordering.projection import project
from twosup_xl.planning.ordering.todays_level import todays_levels
from twosup_xl.planning.ordering.whole_orders import order_line
from twosup_xl.planning.plans import Plan
from twosup_xl.planning.portfolio.item_plan import ItemPlan, Workings
from twosup_xl.planning.portfolio.saving_curves import saving_curves, wants_curve
from twosup_xl.planning.signing.contract_plan import plan_contracts, replan_contracts
from twosup_xl.planning.signing.long_run import plan_long_runs


class _Question(NamedTuple):
    case: Case
    on_futures: ForecastCase
    fit: Fit | None
    warnings: list[str]


def solve(items: list[Joined]) -> list[ItemPlan | InputError]:
    return guarded(_solve, items)


def solve_at(assigned: list[tuple[Joined, ItemPlan, float, str]]) -> list[ItemPlan | InputError]:
    """Items that were planned, each with another Q and the reason for it."""
    return guarded(_solve_at, assigned)


def _question(each: Joined) -> _Question:
    values, fit, warnings = with_demand(each)
    case = case_from(values)
    simulated, lines = with_stock(each, case.with_forecast(each.forecast, state=False))
    if case.contract:
        agreement = simulated.agreement
        needed = case.contract.horizon - agreement.booked * agreement.review + agreement.wait
        warnings += forecast_gaps(each, needed, refuse=True)
    if lines.long_overdue:
        warnings.append("an open order is long overdue, and not counted on; cancel it, or get a new date")
    return _Question(case, simulated, fit, warnings + lines.warnings)


def _solve(items: list[Joined]) -> list[ItemPlan]:
    questions = list(map(_question, items))
    if (
        len(items) == 1
        and not items[0].forecast
        and not items[0].has_open_orders
        and not (items[0].row and items[0].row.lots)
    ):
        # A sheet asks about one item again and again, and the library remembers it.
        plans = [optimise(questions[0].case)]
    else:
        simulated = iter(plan_contracts([each.on_futures for each in questions if each.case.on_futures]))
        exact = iter(plan_long_runs([each.case for each in questions if not each.case.on_futures]))
        plans = [next(simulated if each.case.on_futures else exact) for each in questions]
    planned = _stated(items, questions, plans)
    limited = [i for i, each in enumerate(items) if wants_curve(each.values)]
    for i, curve in zip(limited, saving_curves([planned[i] for i in limited]), strict=True):
        planned[i] = replace(planned[i], _workings=planned[i].workings._replace(curve=curve))
    return planned


def _solve_at(assigned: list[tuple[Joined, ItemPlan, float, str]]) -> list[ItemPlan]:
    items = [each[0] for each in assigned]
    questions = list(map(_question, items))
    pairs = [
        (question, before.workings.simulated, Q)
        for question, (_, before, Q, _) in zip(questions, assigned, strict=True)
    ]
    cases = [each.on_futures.for_signing().signed_at(Q) for each, _, Q in pairs if each.case.on_futures]
    simulated = iter(replan_contracts(cases, [plan for each, plan, _ in pairs if each.case.on_futures]))
    exact = iter(plan_long_runs([replace(each.case, Q=Q) for each, _, Q in pairs if not each.case.on_futures]))
    plans = (next(simulated if each.case.on_futures else exact) for each in questions)
    moved = [replace(plan, best=plan.policy, reason=each[3]) for plan, each in zip(plans, assigned, strict=True)]
    return _stated(items, questions, moved)


def _stated(items: list[Joined], questions: list[_Question], plans: list[Plan]) -> list[ItemPlan]:
    """With the first order; and where S follows a history, the S that today's orders would use."""
    signed = {
        i: case.under(plan.policy)
        for i, (question, plan) in enumerate(zip(questions, plans, strict=True))
        if (case := question.on_futures).state or case.follows_sales
    }
    stocked, others = ([i for i, case in signed.items() if bool(case.state) == has] for has in (True, False))
    decisions = dict(zip(stocked, decide([signed[i] for i in stocked]), strict=True))
    levels = dict(zip(others, todays_levels([signed[i].at_next_review() for i in others]), strict=True))
    levels |= {i: decision.S for i, decision in decisions.items() if signed[i].follows_sales}
    planned = [_item_plan(each, questions[i], plans[i], levels.get(i)) for i, each in enumerate(items)]
    whole = [i for i in stocked if items[i].has_order_terms]
    ahead = dict(zip(whole, project([signed[i] for i in whole], [decisions[i] for i in whole]), strict=True))
    for i, decision in decisions.items():
        line = order_line(items[i], signed[i], decision, ahead[i]) if i in ahead else None
        planned[i] = replace(planned[i], order=decision.order, _workings=planned[i].workings._replace(line=line))
    return planned


def _item_plan(each: Joined, question: _Question, simulated: Plan, S: float | None) -> ItemPlan:
    case, agreement, plan = question.case, question.on_futures.agreement, simulated
    if S is not None:
        policy = replace(plan.policy, S=S)
        same = {name: policy for name in ("single", "best") if getattr(plan, name) == plan.policy}
        plan = replace(plan, policy=policy, **same)  # type: ignore[arg-type]
    about = warnings_about(case, plan, question.fit, each.history, each.forecast is not None)
    warnings = [*each.causes("warning"), *question.warnings, *about]
    if uncounted := [name for name in ORDER_TERMS if each.values.get(name)]:
        warnings.append(f"the cost and the backtest leave out {' and '.join(uncounted)}; today's orders allow for it")
    year = each.values.get("periods_per_year", UNDATED_YEAR)
    reviews = year / agreement.review if agreement.end is None else agreement.left
    return ItemPlan(
        each.item,
        status_of([], warnings),
        each.values,
        None,
        case,
        plan,
        None if "mean" in each.values else question.fit,
        None,
        each.location,
        each.description,
        each.dates.of_delivery(each.timed, agreement.start),
        None if agreement.end is None else each.dates.of_delivery(each.timed, agreement.end),
        _workings=Workings(question.on_futures, simulated, tuple(warnings), reviews, each.dates),
    )
