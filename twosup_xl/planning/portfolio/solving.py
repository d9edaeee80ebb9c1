"""From tasks to plans, many at a time."""

import statistics
from dataclasses import dataclass, replace

import numpy as np

from twosup_xl.model.errors import InputError, OutOfRange
from twosup_xl.model.inputs import Values
from twosup_xl.planning.case import Case, case_from
from twosup_xl.planning.items.fitting import Fit, fit_history
from twosup_xl.planning.items.tasks import Task, guarded
from twosup_xl.planning.library import on_futures, optimise, subject_of
from twosup_xl.planning.ordering.todays_level import todays_levels
from twosup_xl.planning.plans import Plan
from twosup_xl.planning.policy.batches import batch_key
from twosup_xl.planning.portfolio.saving_curves import SavingCurve, offers_of, wants_offers
from twosup_xl.planning.signing.contract_plan import as_signed, plan_contracts, replan_contracts
from twosup_xl.planning.signing.long_run import plan_long_runs


@dataclass(frozen=True, slots=True)
class Solved:
    case: Case
    plan: Plan
    fit: Fit | None
    warnings: tuple[str, ...]
    offers: SavingCurve | None = None


def solve(tasks: list[Task]) -> list[Solved | InputError]:
    return guarded(_solve, tasks)


def solve_at(assigned: list[tuple[Task, Solved, float]]) -> list[Solved | InputError]:
    """Items that were solved, each with another Q."""
    return guarded(_solve_at, assigned)


def demand_of(task: Task, needed: int | None = None) -> tuple[Values, Fit | None, list[str]]:
    """The values, with what they leave open about demand taken from the history; its fit; and warnings.

    The planner's forecast should cover the periods `needed`, which are by default those of the contract.
    """
    values, fit, warnings = dict(task.values), None, []
    if task.history is not None:
        fit = fit_history(task.history, values.get("periods_per_year"))
        if values.get("forecast") and not task.forecast:
            values.setdefault("mean", statistics.fmean(values["forecast"]))
        values.setdefault("mean", fit.mean)
        if "cv" not in values:
            values.setdefault("sd", fit.sd)
        if values.get("demand") == "empirical":
            values["history"] = tuple(task.history[~np.isnan(task.history)].tolist())
        elif values.get("demand") == "negbin" and values.get("sd", np.inf) ** 2 < values["mean"]:
            values["demand"] = "poisson"
            warnings.append("the history varies too little for demand=negbin, so it was taken as Poisson")
    given = len(values.get("forecast", ()))
    covered, horizon = task.foreseen or given * (given > 1), values.get("horizon")
    needed = (needed or horizon) if isinstance(horizon, int) else 0
    if 0 < covered < needed:
        short = f"the forecast covers {covered} of the {needed} coming periods"
        if 2 * covered < needed:
            raise OutOfRange("forecast", f"{short}; lengthen it" + f", or set horizon={covered}" * (needed == horizon))
        warnings.append(f"{short}, so its usual level is taken to go on; lengthen it if that is wrong")
    return values, fit, warnings


def _solve(tasks: list[Task]) -> list[Solved]:
    prepared = [demand_of(task) for task in tasks]
    cases = [case_from(values) for values, _, _ in prepared]
    # A sheet asks about one item again and again, and the library remembers it.
    plans = [optimise(cases[0])] if len(tasks) == 1 and not tasks[0].forecast else _plans(cases, tasks)
    limited = [i for i, task in enumerate(tasks) if wants_offers(task.values)]
    offers = offers_of([(cases[i], plans[i], tasks[i].forecast, tasks[i].values) for i in limited]) if limited else []
    by_item, plans = dict(zip(limited, offers, strict=True)), _with_todays_levels(cases, plans, tasks)
    return [
        Solved(cases[i], plans[i], fit, tuple(warnings), by_item.get(i))
        for i, (_, fit, warnings) in enumerate(prepared)
    ]


def _plans(cases: list[Case], tasks: list[Task]) -> list[Plan]:
    subjects = {i: subject_of(case, tasks[i].forecast) for i, case in enumerate(cases) if on_futures(case)}
    return _with_long_runs(cases, dict(zip(subjects, plan_contracts(list(subjects.values())), strict=True)))


def _solve_at(assigned: list[tuple[Task, Solved, float]]) -> list[Solved]:
    tasks, before = [task for task, _, _ in assigned], [solved for _, solved, _ in assigned]
    cases = [replace(solved.case, Q=Q) for _, solved, Q in assigned]
    subjects = {i: subject_of(case, tasks[i].forecast) for i, case in enumerate(cases) if on_futures(case)}
    found = dict(
        zip(subjects, replan_contracts(list(subjects.values()), [before[i].plan for i in subjects]), strict=True)
    )
    plans = _with_todays_levels(cases, _with_long_runs(cases, found), tasks)
    return [replace(old, plan=replace(plan, best=plan.policy)) for old, plan in zip(before, plans, strict=True)]


def _with_long_runs(cases: list[Case], found: dict[int, Plan]) -> list[Plan]:
    """The plans that were `found` on futures, and in the other places those of the exact long-run model."""
    others = iter(plan_long_runs([case for i, case in enumerate(cases) if i not in found]))
    return [found.get(i) or next(others) for i in range(len(cases))]


def _with_todays_levels(cases: list[Case], plans: list[Plan], tasks: list[Task]) -> list[Plan]:
    """Where S follows a history, the S to state is the one that today's orders would use."""
    signed = {
        i: as_signed(subject_of(cases[i], task.forecast), plans[i].policy)
        for i, task in enumerate(tasks)
        if task.forecast and batch_key(cases[i], task.forecast).revise
    }
    plans = list(plans)
    for i, level in zip(signed, todays_levels(list(signed.values())), strict=True):
        plan = plans[i]
        policy = replace(plan.policy, S=level.S)
        others = {name: policy for name in ("single", "best") if getattr(plan, name) == plan.policy}
        plans[i] = replace(plan, policy=policy, **others)  # type: ignore[arg-type]
    return plans
