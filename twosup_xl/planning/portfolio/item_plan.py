"""One item on its way out: its plan, or its error."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from twosup_xl.model.arrays import Floats
from twosup_xl.model.errors import InputError
from twosup_xl.model.inputs import Values, When
from twosup_xl.model.records import ItemRow
from twosup_xl.model.results import Policy
from twosup_xl.planning.case import Case
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.items.advice import basis_of, status_of
from twosup_xl.planning.items.fitting import Fit
from twosup_xl.planning.items.joining import Dates, Joined
from twosup_xl.planning.ordering.whole_orders import OrderLine
from twosup_xl.planning.plans import Comparison, Plan
from twosup_xl.planning.signing.curve import curve_through
from twosup_xl.planning.signing.outlook import Outlook, outlook_of


class SavingCurve(NamedTuple):
    """By rising Q, from 0 unless Q is signed: the spend on a delivery, and the saving per review."""

    Q: Floats
    spend: Floats
    saving: Floats


class Workings(NamedTuple):
    """What a plan rests on. In `simulated`, S is the one of the futures, which today's level may have replaced."""

    case: ForecastCase
    simulated: Plan
    warnings: tuple[str, ...]
    # The reviews that are left of the contract or, for the long run, those of a year.
    reviews: float
    dates: Dates
    line: OrderLine | None = None
    curve: SavingCurve | None = None


@dataclass(frozen=True, slots=True)
class ItemPlan:
    """A row of the Plan table. `values` are the inputs as used; `fit` is set where demand came from the history.

    `start` and `end` are supplier 1's first and last delivery: dates, or where nothing is dated, periods from today.
    """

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
    start: When | None = None
    end: When | None = None
    # With several offers: the pair of vendors that was taken, then its rivals.
    comparison: tuple[Comparison, ...] = ()
    _workings: Workings | None = field(default=None, compare=False, repr=False)

    @property
    def workings(self) -> Workings:
        assert self._workings is not None
        return self._workings

    @property
    def basis(self) -> str:
        return basis_of(self._workings and self._workings.case.forecast)

    @property
    def taken(self) -> float:
        """What supplier 1 is asked for, per review. Under flex=any that is an expectation."""
        assert self.plan is not None
        case, policy = self.workings.case, self.plan.policy
        if case.terms.flex == "any":
            return policy.share * self.plan.forecast * case.item.review
        return policy.Q * case.agreement.open_share

    def curve(self, points: int = 41) -> tuple[Policy, ...]:
        """Cost against share; empty for an item in error."""
        if self.case is None or self.plan is None:
            return ()
        return curve_through(self.plan, self.case, self.workings.case if self.case.on_futures else None, points)

    def outlook(self) -> Outlook | None:
        """Demand, deliveries and stock through the contract; None for an item in error."""
        return outlook_of(self._workings.case, self._workings.simulated) if self._workings else None


def warned(planned: ItemPlan, warning: str) -> ItemPlan:
    warnings = (warning, *planned.workings.warnings)
    return replace(
        planned, status=status_of([], list(warnings)), _workings=planned.workings._replace(warnings=warnings)
    )


def or_error(each: Joined, found: ItemPlan | InputError | None) -> ItemPlan:
    """An error is added to the item's problems."""
    if isinstance(found, ItemPlan):
        return replace(found, values=each.values, row=each.row)
    if found:
        each.report("error", found.message, found.field)
    status = status_of(each.causes("error"), [])
    return ItemPlan(each.item, status, each.values, each.row, location=each.location, description=each.description)
