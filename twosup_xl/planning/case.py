"""One item's whole question, and how it is put together from named values."""

import math
import statistics
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from twosup_xl.model.errors import OutOfRange, WrongType
from twosup_xl.model.inputs import INPUTS, Values, check
from twosup_xl.model.item import PLAIN, Costs, Item, Terms, check_fields

# What a plan needs besides demand, each with what may stand for it.
NEEDED = {"target": ("backorder_cost", "lost_sale_cost"), "review": (), "lead": (), "price1": (), "price2": ()}
NEEDED |= {"order_cost1": (), "order_cost2": (), "holding": ("holding_rate",)}
_TERMS = tuple(field.name for field in fields(Terms))


@dataclass(frozen=True, slots=True)
class Contract:
    """A contract of `horizon` periods.

    It opens at `position`, or at `on_hand` with what is `due` or `on_order`. With none of them the buyer comes from
    single sourcing. `S_single` tells its level to the functions that judge a given policy, and cannot know the target.
    `schedule` is yes, no, or the deliveries signed.
    """

    horizon: int
    mean_sd: float = 0.0
    position: float | None = None
    revise: int | Literal["never"] = "never"
    on_hand: float | None = None
    due: tuple[float, ...] = ()
    on_order: float | None = None
    forecast: tuple[float, ...] = ()
    schedule: str | tuple[float, ...] = "no"
    S_single: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.horizon, str):
            raise WrongType("horizon", "a contract's horizon is a number of periods; for steady, give no contract")
        check_fields(self)
        object.__setattr__(self, "position", position_of(self.position, self.on_hand, self.due, self.on_order))

    def reviews(self, item: Item) -> int:
        return math.ceil(self.horizon / item.review)

    def unsigned(self) -> "Contract":
        """Before its schedule was signed."""
        return replace(self, schedule="yes") if self.signed_schedule else self

    @property
    def signed_schedule(self) -> tuple[float, ...]:
        return () if isinstance(self.schedule, str) else self.schedule


@dataclass(frozen=True, slots=True)
class Case:
    """Everything needed to plan one item. No contract means the long run; a `Q` is one that is already signed."""

    target: float | None
    item: Item
    costs: Costs
    terms: Terms = PLAIN
    method: str = "exact"
    contract: Contract | None = None
    Q: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", check("method", self.method))
        if self.target is not None or not self.costs.prices_shortage:
            object.__setattr__(self, "target", check("target", self.target))
        if self.costs.lost_sale_cost:
            object.__setattr__(self, "terms", replace(self.terms, unmet="lost"))
        if self.Q is not None:
            object.__setattr__(self, "Q", check("Q", self.Q))
        if self.contract and self.contract.signed_schedule:
            object.__setattr__(self, "Q", self._scheduled(self.contract))
        elif self.Q is not None:
            self.terms.check_signed(self.Q)
        for (first, second), cause in self._contradictions():
            raise OutOfRange(first, f"{first} and {second} contradict each other: {cause}")

    def _scheduled(self, contract: Contract) -> float:
        """The average of the signed deliveries."""
        signed, reviews = contract.signed_schedule, contract.reviews(self.item)
        if len(signed) != reviews:
            cause = f"schedule has {len(signed)} deliveries, but a horizon of {contract.horizon} has {reviews} reviews"
            raise OutOfRange("schedule", cause)
        for delivery in set(signed):
            try:
                self.terms.check_signed(delivery)
            except OutOfRange as error:
                raise OutOfRange("schedule", f"in the schedule, {error}") from None
        average = statistics.fmean(signed)
        if self.Q is not None and abs(self.Q - average) > max(0.5, 0.01 * average):
            raise OutOfRange("Q", f"Q is {self.Q:g}, but the schedule averages {average:g}; give one of them")
        return average

    def _contradictions(self) -> Iterator[tuple[tuple[str, str], str]]:
        terms, contract = self.terms, self.contract
        if self.method == "paper" and contract:
            yield ("method", "horizon"), "method=paper knows only the long run; set horizon=steady"
        if self.method == "paper" and terms.simulated:
            yield ("method", "flex" if terms.flex else "unmet"), "method=paper has a rigid Q, and demand that waits"
        if terms.unmet == "lost" and self.costs.backorder_cost:
            yield ("backorder_cost", "unmet"), "lost demand leaves no backlog; give lost_sale_cost"
        if terms.unmet == "lost" and contract and min(contract.on_hand or 0, contract.position or 0) < 0:
            yield ("on_hand" if contract.on_hand else "position", "unmet"), "lost demand leaves no backlog"
        if terms.flex == "any" and self.costs.price_breaks:
            yield ("price_breaks", "flex"), "with flex=any no quantity is promised that could earn a break"
        if terms.flex == "any" and contract and contract.schedule != "no":
            yield ("schedule", "flex"), "with flex=any nothing is fixed at signing"


def position_of(
    position: float | None, on_hand: float | None, due: tuple[float, ...], on_order: float | None
) -> float | None:
    """The inventory position, however it was given. Where it is given in two ways they must agree."""
    coming = math.fsum(due) if due else on_order or 0.0
    if on_order is not None and not math.isclose(on_order, coming, rel_tol=1e-3, abs_tol=0.5):
        raise OutOfRange("on_order", f"on_order is {on_order:g}, but due adds up to {coming:g}; give one of them")
    if on_hand is None:
        if coming and position is None:
            raise WrongType("on_hand", f"on_hand is missing; {'due' if due else 'on_order'} says only what is to come")
        return position
    if position is None:
        return on_hand + coming
    stated = bool(due) or on_order is not None
    if stated and not math.isclose(position, on_hand + coming, rel_tol=1e-3, abs_tol=0.5):
        cause = f"position is {position:g}, but on_hand and what is on order make it {on_hand + coming:g}"
        raise OutOfRange("position", f"{cause}; give one of them")
    return position


def position_from(values: Values) -> float | None:
    return position_of(values.get("position"), values.get("on_hand"), values.get("due", ()), values.get("on_order"))


def required(values: Values, name: str) -> Any:
    return INPUTS[name].check(values.get(name))


def item_from(values: Values) -> Item:
    demand = check("demand", values.get("demand", "gamma"))
    # Empirical demand sets its own mean and sd, and Poisson its own sd, so these may be blank.
    if values.get("forecast") and "mean" not in values:
        values = {**values, "mean": statistics.fmean(values["forecast"])}
    mean = 0.0 if demand == "empirical" else required(values, "mean")
    sd = 0.0 if demand in ("empirical", "poisson") else _either(values, "sd", "cv", mean)
    return Item(mean, sd, required(values, "review"), required(values, "lead"), demand, values.get("history", ()))


def costs_from(values: Values) -> Costs:
    prices = [required(values, name) for name in ("price1", "price2", "order_cost1", "order_cost2")]
    if "holding_rate" in values and "holding" not in values and "periods_per_year" not in values:
        raise WrongType("periods_per_year", "holding_rate is yearly, so it needs periods_per_year (52 for weeks)")
    per_period = prices[1] / required(values, "periods_per_year") if "periods_per_year" in values else None
    holding = _either(values, "holding", "holding_rate", per_period)
    price1, price2, order_cost1, order_cost2 = prices
    optional = _given(values, "backorder_cost", "price_breaks", "lost_sale_cost")
    return Costs(price1, price2, order_cost1, order_cost2, holding, **optional)


def terms_from(values: Values) -> Terms:
    given = _given(values, *_TERMS)
    if values.get("lost_sale_cost") and given.setdefault("unmet", "lost") != "lost":
        raise OutOfRange("unmet", "unmet and lost_sale_cost contradict each other: demand that waits is not lost")
    return Terms(**given) if given else PLAIN


def contract_from(values: Values) -> Contract | None:
    """A forecast of several periods, or a signed schedule, tells the horizon where none is given."""
    schedule, forecast = values.get("schedule", "no"), values.get("forecast", ())
    told = len(schedule) * required(values, "review") if isinstance(schedule, tuple) else 0
    told = told or len(forecast) * (len(forecast) > 1)
    horizon = check("horizon", values.get("horizon", told or "steady"))
    if horizon != "steady":
        return Contract(**_given(values, *(field.name for field in fields(Contract))) | {"horizon": horizon})
    for name, given in (("mean_sd", values.get("mean_sd")), ("schedule", schedule != "no"), ("forecast", forecast[1:])):
        if given:
            raise OutOfRange(name, f"{name} needs a horizon in periods; with horizon=steady every period is alike")
    return None


def check_given(values: Values, needed: Mapping[str, tuple[str, ...]]) -> None:
    """Name at once all that is missing. Each needed input comes with those that may stand for it."""
    lacking = [name for name, others in needed.items() if name not in values and values.keys().isdisjoint(others)]
    if len(lacking) > 1:
        raise WrongType(lacking[0], f"{', '.join(lacking[:-1])} and {lacking[-1]} are missing")
    if lacking:
        raise INPUTS[lacking[0]].missing()


def case_from(values: Values) -> Case:
    check_given(values, NEEDED)
    return Case(
        values.get("target"),
        item_from(values),
        costs_from(values),
        terms_from(values),
        values.get("method", "exact"),
        contract_from(values),
        values.get("Q"),
    )


def _given(values: Values, *names: str) -> dict[str, Any]:
    return {name: values[name] for name in names if name in values}


def _either(values: Values, name: str, stand_in: str, factor: float | None) -> float:
    """The input `name`, or its stand-in times `factor`. Where both are given they must agree."""
    if stand_in not in values or factor is None:
        return float(required(values, name))
    derived = float(required(values, stand_in) * factor)
    if name not in values:
        return derived
    given = float(required(values, name))
    # An export that holds both has rounded one of them.
    if abs(given - derived) > 0.05 * max(given, derived):
        raise OutOfRange(
            name,
            f"{name} is {given:g}, but {stand_in} {values[stand_in]:g} makes it {derived:g} {INPUTS[name].unit}; "
            "give one of them",
        )
    return given
