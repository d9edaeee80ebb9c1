"""What is known about one item: its demand, its costs and its supply terms. Each checks itself when it is made."""

import math
import statistics
from dataclasses import dataclass, fields
from datetime import date
from functools import cache
from typing import Any, Literal

from twosup_xl.model.errors import OutOfRange, WrongType
from twosup_xl.model.inputs import INPUTS, Breaks

# Below this the mean cannot be told from rounding in the sums that hold it.
SMALLEST_MEAN = 1e-9
# A simulated long run has this many reviews, after as many again that are not counted.
LONG_RUN = 200
# Stretches of periods from today, each with its first and its last.
Periods = tuple[tuple[int, int], ...]


def check_fields(record: Any) -> None:
    """Check each field of a frozen dataclass against the input of the same name, and store its plain form."""
    kind: type = type(record)
    for name, default in _defaults(kind):
        if (value := getattr(record, name)) is not default:
            object.__setattr__(record, name, INPUTS[name].check(value))


@cache
def _defaults(kind: type) -> list[tuple[str, object]]:
    return [(field.name, field.default) for field in fields(kind)]


@dataclass(frozen=True, slots=True)
class Item:
    """Demand per period, and the timing of orders in periods.

    Poisson demand sets its own sd. Empirical demand takes both mean and sd from `history`.
    """

    mean: float
    sd: float
    review: int
    lead: float
    demand: str = "gamma"
    history: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        check_fields(self)
        if self.demand == "empirical":
            self._check_history()
            object.__setattr__(self, "mean", statistics.fmean(self.history))
            object.__setattr__(self, "sd", math.dist(self.history, [self.mean] * len(self.history)))
            object.__setattr__(self, "sd", self.sd / math.sqrt(len(self.history)))
        elif self.history:
            raise OutOfRange("history", f"history is given, but demand is {self.demand}; set demand=empirical")
        elif self.demand == "poisson":
            object.__setattr__(self, "sd", math.sqrt(self.mean))
        self._check_spread()

    @property
    def whole(self) -> bool:
        """Whether demand, and so the plan, is in whole units."""
        return self.demand != "gamma"

    @property
    def volume(self) -> float:
        """Mean demand per review."""
        return self.review * self.mean

    def _check_history(self) -> None:
        if not self.history:
            raise WrongType("history", "demand=empirical needs a history, such as the option history=0 1 2 3 4")
        if fraction := next((value for value in self.history if value % 1), None):
            raise OutOfRange("demand", f"demand=empirical plans in whole units, but the history holds {fraction:g}")
        if self.lead % 1:
            raise OutOfRange(
                "lead",
                f"lead is {self.lead:g}; with demand=empirical it must be a whole number, "
                "because a history says nothing about a part of a period",
            )

    def _check_spread(self) -> None:
        if 0 < self.mean < SMALLEST_MEAN:
            raise OutOfRange("mean", f"mean is {self.mean:g}; it must be 0 or at least {SMALLEST_MEAN:g}")
        if self.mean > 0 and self.demand in ("gamma", "negbin") and self.sd > INPUTS["cv"].high * self.mean:
            raise OutOfRange(
                "sd", f"sd is {self.sd:g}; it must be at most {INPUTS['cv'].high:g} times the mean of {self.mean:g}"
            )
        if self.demand == "negbin" and self.sd**2 < self.mean * (1 - 1e-9):
            raise OutOfRange(
                "sd",
                f"sd is {self.sd:g}; with demand=negbin it must be at least {math.sqrt(self.mean):g}, "
                "the square root of the mean. Use demand=poisson or gamma for steadier demand",
            )


@dataclass(frozen=True, slots=True)
class Costs:
    """Prices per unit, order costs per order, holding and backorder costs per unit per period."""

    price1: float
    price2: float
    order_cost1: float
    order_cost2: float
    holding: float
    backorder_cost: float = 0.0
    price_breaks: Breaks = ()
    lost_sale_cost: float = 0.0

    def __post_init__(self) -> None:
        check_fields(self)
        if self.price_breaks and self.price_breaks[0][1] > self.price1:
            quantity, price = self.price_breaks[0]
            raise OutOfRange(
                "price_breaks",
                f"price_breaks asks {price:g} from Q = {quantity:g}, above the price1 of {self.price1:g}; "
                "a break must lower the price",
            )

    @property
    def prices_shortage(self) -> bool:
        """Whether a shortage has a cost, which may then stand for a target."""
        return bool(self.backorder_cost or self.lost_sale_cost)

    def price_at(self, Q: float) -> float:
        """Supplier 1's price for all units of a standing order of Q."""
        return min((price for start, price in self.price_breaks if start * (1 - 1e-12) <= Q), default=self.price1)


@dataclass(frozen=True, slots=True)
class Terms:
    """Supply terms beyond the paper's model. Every default is neutral, and a pack of 0 means no packs.

    `start`, `closed1` and `closed2` count periods from today. `plan_items` and `order_items` also take dates.
    """

    supply_cv: float = 0.0
    lead_sd: float = 0.0
    min_order: float | Literal["best"] = 0.0
    pack2: float = 0.0
    pack1: float = 0.0
    q_min: float = 0.0
    q_max: float | None = None
    unmet: str = "wait"
    flex: float | Literal["any"] = 0.0
    lead1: float | None = None
    shelf_life: float | None = None
    start: int | None = None
    late1: float = 0.0
    closed1: Periods = ()
    closed2: Periods = ()

    def __post_init__(self) -> None:
        check_fields(self)
        for name, times in (("start", [(self.start,)]), ("closed1", self.closed1), ("closed2", self.closed2)):
            if any(isinstance(each[0], date) for each in times):
                raise WrongType(name, f"{name} is a date; here give periods from today, or use plan_items")
        if self.flex and self.lead1 is None:
            raise WrongType("lead1", "flex needs lead1: the periods of notice at which supplier 1's order is fixed")
        if self.flex == "any" and self.q_min:
            raise OutOfRange("q_min", f"q_min is {self.q_min:g}, but flex=any lets every order fall to 0; give one")
        if self.q_max is None:
            return
        if self.q_min > self.q_max:
            raise OutOfRange("q_min", f"q_min is {self.q_min:g}, above the q_max of {self.q_max:g}")
        if self.pack1 and self.q_max and max(self.q_min, self.pack1) > self._largest_pack(self.q_max) * (1 + 1e-9):
            bounds = f"from q_min {self.q_min:g} to" if self.q_min else "up to"
            raise OutOfRange("pack1", f"pack1 is {self.pack1:g}, and no multiple lies {bounds} q_max {self.q_max:g}")

    @property
    def beyond_exact(self) -> str:
        """The first term that the exact long-run model does not cover, if any."""
        return "flex" if self.flex else "unmet" if self.unmet == "lost" else "late1" if self.late1 else ""

    @property
    def simulated(self) -> bool:
        """Whether there is such a term, apart from a shelf life."""
        return bool(self.beyond_exact)

    def life(self, span: float) -> int | None:
        """The whole periods in which a unit can be sold. None if it outlasts `span` periods."""
        return max(round(self.shelf_life), 1) if self.shelf_life and self.shelf_life < span else None

    def _largest_pack(self, limit: float) -> float:
        return limit * (1 + 1e-9) - math.fmod(limit * (1 + 1e-9), self.pack1)

    def check_signed(self, Q: float) -> None:
        """Refuse a standing order that these terms rule out."""
        if Q == 0:
            return
        if self.q_min > Q:
            raise OutOfRange("Q", f"Q is {Q:g}, below the q_min of {self.q_min:g}")
        if self.q_max is not None and self.q_max < Q:
            raise OutOfRange("Q", f"Q is {Q:g}, above the q_max of {self.q_max:g}")
        if self.pack1 and abs(math.remainder(Q, self.pack1)) > 1e-9 * Q:
            raise OutOfRange("Q", f"Q is {Q:g}, which is no multiple of the pack1 of {self.pack1:g}")


PLAIN = Terms()
