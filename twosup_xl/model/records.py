"""What is read from the user's tables: items, histories, and what is wrong with them."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.errors import OutOfRange, WrongType
from twosup_xl.model.inputs import Values

Period = Literal["day", "week", "month", "quarter", "year"]
PERIODS_PER_YEAR: dict[Period, int] = {"day": 365, "week": 52, "month": 12, "quarter": 4, "year": 1}


@dataclass(frozen=True, slots=True)
class Problem:
    """Something wrong or doubtful in the input, and where.

    An error that names an item leaves that item without a plan; a warning shows in its status; a note is only listed.
    `row` counts from 1, as a spreadsheet does.
    """

    severity: Literal["error", "warning", "note"]
    cause: str
    file: str = ""
    row: int | None = None
    column: str = ""
    item: str = ""


@dataclass(frozen=True, slots=True)
class ItemRow:
    """One item's own inputs by name. `columns` gives the header that each input was read from."""

    item: str
    values: Values
    file: str = ""
    row: int | None = None
    columns: Values = field(default_factory=dict)
    problems: tuple[Problem, ...] = ()


@dataclass(frozen=True, eq=False)
class History:
    """Demand by item and period, oldest first. NaN is unknown; nothing is negative."""

    items: tuple[str, ...]
    demand: NDArray[np.float64]
    labels: tuple[str, ...] = ()
    period: Period | None = None
    file: str = ""
    # The first row of each item in the file.
    rows: tuple[int, ...] = ()
    problems: tuple[Problem, ...] = ()
    # Shaped like demand: the share of each period with stock. Under 1, sales are only a lower bound; 0 beside a sale
    # means that the stock ran out at an unknown time. NaN counts as 1.
    in_stock: NDArray[np.float64] | None = None
    # The planner's forecasts, NaN for none. Its columns start with those of demand, and go on into the future.
    forecasts: NDArray[np.float64] | None = None

    def until(self, periods: int) -> "History":
        """The history as it was known after this many periods. Forecasts were made ahead, and stay."""
        in_stock = None if self.in_stock is None else self.in_stock[:, :periods]
        return replace(self, demand=self.demand[:, :periods], labels=self.labels[:periods], in_stock=in_stock)

    def __post_init__(self) -> None:
        try:
            demand = np.asarray(self.demand, dtype=float)
        except (TypeError, ValueError):
            raise WrongType("history", "history must be a table of numbers, with a row for each item") from None
        if demand.ndim != 2 or not len(demand) == len(self.items) == len(set(self.items)):
            raise WrongType("history", "history must have one row of demand for each item, and each item once")
        if demand.size and (np.fmin.reduce(demand, axis=None) < 0 or np.fmax.reduce(demand, axis=None) == np.inf):
            raise OutOfRange("history", "history must hold no negative or infinite demand; NaN means unknown")
        object.__setattr__(self, "items", tuple(self.items))
        object.__setattr__(self, "demand", demand)
