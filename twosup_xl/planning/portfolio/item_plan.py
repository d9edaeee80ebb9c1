"""One item of a portfolio: its plan, or its error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.model.errors import InputError
from twosup_xl.model.inputs import Values
from twosup_xl.model.records import ItemRow
from twosup_xl.model.results import Policy
from twosup_xl.planning.case import Case, position_from
from twosup_xl.planning.items.advice import basis_of, status_of, warnings_about
from twosup_xl.planning.items.fitting import Fit
from twosup_xl.planning.items.joining import Joined
from twosup_xl.planning.items.tasks import Task
from twosup_xl.planning.library import on_futures, order_today, subject_of
from twosup_xl.planning.plans import Plan
from twosup_xl.planning.portfolio.solving import Solved
from twosup_xl.planning.signing.curve import curve_through
from twosup_xl.planning.signing.outlook import Outlook, outlook_of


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

    @property
    def basis(self) -> str:
        return basis_of(self._forecast)

    def curve(self, points: int = 41) -> tuple[Policy, ...]:
        """Cost against share; empty for an item in error."""
        if self.case is None or self.plan is None:
            return ()
        forecast = subject_of(self.case, self._forecast).forecast if on_futures(self.case) else None
        return curve_through(self.plan, self.case, forecast, points)

    def outlook(self) -> Outlook | None:
        """Demand, deliveries and stock through the contract; None for an item in error."""
        return outlook_of(self.case, self.plan, self._forecast) if self.case and self.plan else None


def item_plan(each: Joined, task: Task | None = None, solved: Solved | InputError | None = None) -> ItemPlan:
    """An error is added to the item's problems."""
    named = ItemPlan(each.item, "", each.values, each.row, location=each.location, description=each.description)
    if task and isinstance(solved, Solved):
        try:
            return planned(named, task, solved, causes(each, "warning"))
        except InputError as error:
            solved = error
    if isinstance(solved, InputError):
        each.report("error", solved.message, solved.field)
    return replace(named, status=status_of(causes(each, "error"), []))


def causes(each: Joined, severity: str) -> list[str]:
    return [problem.cause for problem in each.problems if problem.severity == severity]


def planned(named: ItemPlan, task: Task, solved: Solved, doubts: Sequence[str] = ()) -> ItemPlan:
    """The item with its plan. `doubts` are warnings about its inputs."""
    case, policy, order = solved.case, solved.plan.policy, None
    if (position := position_from(task.values)) is not None:
        first = policy.schedule[0] if policy.schedule else policy.Q
        first = min(first, solved.plan.forecast * case.item.review) if case.terms.flex == "any" else first
        order = order_today(policy.S, 0, position + first, replace(case.terms, min_order=policy.min_order))
    warnings = warnings_about(case, solved.plan, solved.fit, task.history, task.forecast is not None)
    status = status_of([], [*doubts, *solved.warnings, *warnings])
    fit = None if "mean" in task.values else solved.fit
    return replace(named, status=status, case=case, plan=solved.plan, fit=fit, order=order, _forecast=task.forecast)
