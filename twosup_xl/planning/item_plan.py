"""One item of a portfolio, from its joined inputs to its plan or its error."""

import math
from dataclasses import dataclass, replace

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.errors import InputError
from twosup_xl.model.inputs import Values
from twosup_xl.model.records import ItemRow
from twosup_xl.model.results import Policy
from twosup_xl.planning.case import Case, case_from
from twosup_xl.planning.contract import contract_curve, plan_contract
from twosup_xl.planning.fitting import Fit, fit_history
from twosup_xl.planning.forecast import Forecast
from twosup_xl.planning.library import cost_curve, optimise, order_today
from twosup_xl.planning.plans import Plan


@dataclass(frozen=True, slots=True)
class ItemPlan:
    """A row of the Plan table. `values` are the inputs as used; `fit` is set where demand came from the history."""

    item: str
    status: str
    values: Values
    row: ItemRow | None = None
    case: Case | None = None
    plan: Plan | None = None
    fit: Fit | None = None
    order: float | None = None
    location: str = ""
    description: str = ""
    _forecast: Forecast | None = None

    def curve(self, points: int = 41) -> tuple[Policy, ...]:
        """Cost against share; empty for an item in error."""
        if self.case is None:
            return ()
        return contract_curve(self.case, self._forecast, points) if self._forecast else cost_curve(self.case, points)


@dataclass(frozen=True, slots=True)
class Task:
    """All that it takes to plan one item, in any process."""

    values: Values
    history: Floats | None = None
    forecast: Forecast | None = None


@dataclass(frozen=True, slots=True)
class Solved:
    case: Case
    plan: Plan
    fit: Fit | None
    order: float | None
    warnings: tuple[str, ...]


def run_tasks(tasks: list[Task]) -> list[Solved | InputError]:
    return [_run_task(task) for task in tasks]


def _run_task(task: Task) -> Solved | InputError:
    try:
        return plan_task(task)
    except InputError as error:
        return error.with_traceback(None)
    except (ArithmeticError, ValueError, MemoryError) as error:
        # A fault of ours in one item must not cost the others their plans.
        return InputError("", f"twosup could not calculate this item ({type(error).__name__}: {error})")


def plan_task(task: Task) -> Solved:
    values, fit, warnings = task.values, None, list[str]()
    if task.history is not None:
        values, fit = with_history(values, task.history)
        warnings += fit.flags
        if values.get("demand") != task.values.get("demand"):
            warnings.append("the history varies too little for demand=negbin, so it was taken as Poisson")
    case = case_from(values)
    plan = plan_contract(case, task.forecast) if task.forecast else optimise(case)
    if task.forecast and task.history is not None and _beyond_experience(case, plan, task.history):
        warnings.append("S allows for far more demand than was ever seen; review it as sales come in")
    order = None
    if "position" in values:
        terms = replace(case.terms, min_order=plan.policy.min_order)
        order = order_today(plan.policy.S, plan.policy.Q, values["position"], terms)
    return Solved(case, plan, fit, order, (*warnings, *plan.warnings))


def with_history(given: Values, history: Floats) -> tuple[Values, Fit]:
    """The values, with what they leave open about demand taken from the history."""
    values, fit = dict(given), fit_history(history, given.get("periods_per_year"))
    values.setdefault("mean", fit.mean)
    if "cv" not in values:
        values.setdefault("sd", fit.sd)
    if values.get("demand") == "empirical":
        values["history"] = tuple(history[~np.isnan(history)].tolist())
    elif values.get("demand") == "negbin" and values.get("sd", np.inf) ** 2 < values["mean"]:
        values["demand"] = "poisson"
    return values, fit


def _beyond_experience(case: Case, plan: Plan, history: Floats) -> bool:
    """Whether S is over twice the most that was sold in any lead time and review."""
    sold, window = np.nancumsum(np.append(0, history)), math.ceil(case.item.lead) + case.item.review
    most = (sold[window:] - sold[:-window]).max() if window < len(sold) else math.inf
    return bool(plan.policy.S - plan.policy.min_order > 2 * most + 2)


def status_of(errors: list[str], warnings: list[str]) -> str:
    kind, causes = ("error", errors) if errors else ("warning", warnings)
    causes = list(dict.fromkeys(causes))
    more = f"; and {len(causes) - 5:,} more" if len(causes) > 5 else ""
    return f"{kind}: {'; '.join(causes[:5])}{more}" if causes else "ok"
