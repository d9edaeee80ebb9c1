"""What is read from the user's tables: items, histories, and what is wrong with them."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.errors import OutOfRange, WrongType
from twosup_xl.model.inputs import Values, When
from twosup_xl.model.sales import Sales

Period = Literal["day", "week", "month", "quarter", "year"]
# An item and its location, which is empty unless items are planned by location.
Key = tuple[str, str]
PERIODS_PER_YEAR: dict[Period, int] = {"day": 365, "week": 52, "month": 12, "quarter": 4, "year": 1}


@dataclass(frozen=True, slots=True)
class Problem:
    """Something wrong or doubtful in the input, and where.

    An error that names an item leaves that item without a plan; a warning shows in its status; a note is only listed.
    `row` counts from 1, as a spreadsheet does. With no `location`, it holds for all of the item's.
    """

    severity: Literal["error", "warning", "note"]
    cause: str
    file: str = ""
    row: int | None = None
    column: str = ""
    item: str = ""
    location: str = ""


@dataclass(frozen=True, slots=True)
class OpenOrder:
    """What a supplier has yet to deliver of one order line, in the stock's unit.

    `due` is a date, a number of periods from today, or None if the line does not say. `reference` names the order.
    """

    quantity: float
    due: When | None = None
    vendor: str = ""
    reference: str = ""
    file: str = ""
    row: int | None = None


@dataclass(frozen=True, slots=True)
class Lot:
    """A part of the stock on hand that can be sold up to and including `expires`."""

    quantity: float
    expires: When


@dataclass(frozen=True, slots=True)
class Offer:
    """One vendor's terms for an item, as the inputs that hold if it is supplier 1, and if it is supplier 2."""

    vendor: str
    as_supplier1: Values
    as_supplier2: Values


@dataclass(frozen=True, slots=True)
class Signing:
    """What a signed report says of an item. Its `inputs` count periods from its `day`, which is None if it names none.

    `gained` counts the periods that the history has grown by since.
    """

    inputs: Values
    day: date | None = None
    gained: int = 0
    # Whether the contract was running before `start`.
    running: bool = False
    # As in Policy and Risk.
    margin: float | None = None
    leftover: float = 0.0


@dataclass(frozen=True, slots=True)
class ItemRow:
    """One item's own inputs by name. `columns` gives the header that each input was read from."""

    item: str
    values: Values
    file: str = ""
    row: int | None = None
    columns: Values = field(default_factory=dict)
    problems: tuple[Problem, ...] = ()
    location: str = ""
    description: str = ""
    open_orders: tuple[OpenOrder, ...] = ()
    # Those of the lots in `on_hand` that have an expiry date.
    lots: tuple[Lot, ...] = ()
    # Three or more vendors to choose the two suppliers from. `values` then holds no vendor's terms.
    offers: tuple[Offer, ...] = ()
    signing: Signing | None = None

    @property
    def key(self) -> Key:
        return self.item, self.location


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
    # Empty, or an entry an item. With locations, an item may stand once for each.
    locations: tuple[str, ...] = ()
    descriptions: tuple[str, ...] = ()
    # What demand was worked out from, where later lines have changed earlier periods.
    sales: Sales | None = None

    @property
    def keys(self) -> list[Key]:
        return list(zip(self.items, self.locations or [""] * len(self.items), strict=True))

    def until(self, periods: int) -> "History":
        """The history as it was known after this many periods. Forecasts were made ahead, and stay."""
        periods = len(range(self.demand.shape[1])[:periods])
        demand = self.sales.until(periods) if self.sales else self.demand[:, :periods]
        in_stock = None if self.in_stock is None else self.in_stock[:, :periods]
        return replace(self, demand=demand, labels=self.labels[:periods], in_stock=in_stock)

    def __post_init__(self) -> None:
        try:
            demand = np.asarray(self.demand, dtype=float)
        except (TypeError, ValueError):
            raise WrongType("history", "history must be a table of numbers, with a row for each item") from None
        for name in ("locations", "descriptions"):
            if len(getattr(self, name)) not in (0, len(self.items)):
                raise WrongType("history", f"{name} must be empty, or have one entry for each item")
        if demand.ndim != 2 or not len(demand) == len(self.items) == len(
            set(self.keys if self.locations else self.items)
        ):
            raise WrongType("history", "history must have one row of demand for each item, and each item once")
        if demand.size and (np.fmin.reduce(demand, axis=None) < 0 or np.fmax.reduce(demand, axis=None) == np.inf):
            raise OutOfRange("history", "history must hold no negative or infinite demand; NaN means unknown")
        object.__setattr__(self, "items", tuple(self.items))
        object.__setattr__(self, "demand", demand)
        for name in ("in_stock", "forecasts"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _beside(name, getattr(self, name), demand))


def _beside(name: str, table: object, demand: NDArray[np.float64]) -> NDArray[np.float64]:
    try:
        values = np.asarray(table, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    shares = name == "in_stock"
    if values.ndim != 2 or len(values) != len(demand) or (shares and values.shape != demand.shape):
        raise WrongType(name, f"{name} must be a table of numbers with the items and periods of the demand")
    if (values < 0).any() or np.isinf(values).any() or (shares and (values > 1).any()):
        raise OutOfRange(
            name, f"{name} must hold {'shares from 0 to 1' if shares else 'no negative or infinite value'}"
        )
    return values
