"""One item's whole question, and how it is put together from named values."""

import math
import statistics
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from twosup_xl.forecasting.forecast import Forecast, given_forecast
from twosup_xl.model.checks import check_policy
from twosup_xl.model.errors import OutOfRange, WrongType
from twosup_xl.model.inputs import INPUTS, Values, check
from twosup_xl.model.item import LONG_RUN, PLAIN, Costs, Item, Terms, check_fields
from twosup_xl.model.quantities import check_packs
from twosup_xl.planning.contract.agreement import Agreement
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.contract.state import STOCK_INPUTS, position_from, state_of

# What a plan needs besides demand, each with what may stand for it.
NEEDED = {"target": ("backorder_cost", "lost_sale_cost"), "review": (), "lead": (), "price1": (), "price2": ()}
NEEDED |= {"order_cost1": (), "order_cost2": (), "holding": ("holding_rate",)}
_TERMS = tuple(field.name for field in fields(Terms))


@dataclass(frozen=True, slots=True)
class Contract:
    """A contract of `horizon` periods.

    Today's stock is `position`, or `on_hand` with what is `due` or `on_order`, less what is `reserved`. With none of
    them the buyer comes from single sourcing. `S_single` tells its level to the functions that judge a given policy,
    and cannot know the target. `schedule` is yes, no, or the deliveries signed.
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
    reserved: float = 0.0

    def __post_init__(self) -> None:
        if isinstance(self.horizon, str):
            raise WrongType("horizon", "a contract's horizon is a number of periods; for steady, give no contract")
        check_fields(self)
        object.__setattr__(self, "position", position_from(self.stock))

    def reviews(self, item: Item) -> int:
        return math.ceil(self.horizon / item.review)

    @property
    def stock(self) -> Values:
        """The inputs about stock that are given. A position that only repeats `on_hand` is not."""
        stock = {name: value for name in STOCK_INPUTS if (value := getattr(self, name)) is not None}
        return {name: value for name, value in stock.items() if name != "position" or value != self.on_hand}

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
        object.__setattr__(self, "Q", signed_quantity(self.item, self.terms, self.contract, self.Q))
        refuse(contradictions(self.item, self.terms, self.costs, self.method, self.contract))
        refuse(self._out_of_time())

    @property
    def on_futures(self) -> bool:
        """Whether the case is planned on futures, and not by the exact long-run model."""
        return bool(self.contract) or needs_futures(self.item, self.terms, self.method)

    def with_forecast(self, learned: Forecast | None = None, state: bool = True) -> ForecastCase:
        """With the forecast `learned` from a history, or else that of its own mean and sd."""
        case = forecast_case(self.item, self.terms, self.costs, self.target, self.contract, self.Q, learned)
        if state and self.contract and self.contract.position is not None:
            return case._replace(state=state_of(self.contract.stock, self.item, self.terms, case.agreement))
        return case

    def _out_of_time(self) -> Iterator[tuple[str, str, str]]:
        terms, contract = self.terms, self.contract
        for name in ("closed1", "closed2"):
            if getattr(terms, name) and not contract:
                yield name, "horizon", "with horizon=steady every period is alike; give the contract's length"
        if terms.start is None and not terms.closed1:
            return
        schedule = contract.signed_schedule if contract else ()
        agreement = Agreement.of(self.item, terms, contract.horizon if contract else None, self.Q, schedule)
        if self.Q is None and agreement.start < (earliest := math.ceil(max(self.item.lead, terms.lead1 or 0))):
            longer = "lead1" if (terms.lead1 or 0) > self.item.lead else "lead"
            yield "start", longer, f"the first delivery is due in {agreement.start} periods, but takes {earliest}"
        if not agreement.left:
            yield "start", "horizon", "the contract has no delivery left to plan"
        if not agreement.open_share:
            yield "closed1", "horizon", "supplier 1 is closed on every date of the contract"
        dates = (agreement.start + number * agreement.review for number, units in enumerate(schedule) if units)
        if not all(map(agreement.delivers, dates)):
            yield "schedule", "closed1", "a delivery falls in a closed period; give 0 for it"


def needs_futures(item: Item, terms: Terms, method: str) -> bool:
    """Whether the long run has to be simulated. The paper's method leaves a shelf life out, with a warning."""
    expires = method != "paper" and terms.life(LONG_RUN * item.review)
    return bool(item.mean and (terms.simulated or expires))


def forecast_case(
    item: Item,
    terms: Terms,
    costs: Costs,
    target: float | None,
    contract: Contract | None,
    Q: float | None,
    learned: Forecast | None,
) -> ForecastCase:
    """With no state yet."""
    if not learned:
        check_packs(terms, item.whole)
    if not contract:
        if Q and terms.flex != "any" and needs_futures(item, terms, "exact"):
            check_policy(Q * (1 - terms.flex), replace(item, demand="gamma", history=()), PLAIN)
        return ForecastCase(item, terms, costs, target, given_forecast(item), Agreement.of(item, terms, None, Q))
    forecast = learned or given_forecast(item, contract.mean_sd, contract.forecast)
    agreement = Agreement.of(item, terms, contract.horizon, Q, contract.signed_schedule)
    learns = learned or contract.mean_sd or len(contract.forecast) > 1
    revise = contract.revise if contract.revise != "never" and learns else None
    return ForecastCase(item, terms, costs, target, forecast, agreement, None, revise, contract.schedule == "yes")


def signed_quantity(item: Item, terms: Terms, contract: Contract | None, Q: float | None) -> float | None:
    """Q, checked against the terms. For a signed schedule, the average of its deliveries in open periods."""
    if not contract or not (signed := contract.signed_schedule):
        terms.check_signed(Q or 0)
        return Q
    if len(signed) != (reviews := contract.reviews(item)):
        cause = f"schedule has {len(signed)} deliveries, but a horizon of {contract.horizon} has {reviews} reviews"
        raise OutOfRange("schedule", cause)
    for delivery in set(signed):
        try:
            terms.check_signed(delivery)
        except OutOfRange as error:
            raise OutOfRange("schedule", f"in the schedule, {error}") from None
    agreement = Agreement.of(item, terms, contract.horizon, Q, signed)
    dates = range(agreement.start, agreement.start + reviews * item.review, item.review)
    average = statistics.fmean([agreement.delivery(period) for period in dates if agreement.delivers(period)] or [0])
    if Q is not None and abs(Q - average) > max(0.5, 0.01 * average):
        raise OutOfRange("Q", f"Q is {Q:g}, but the schedule averages {average:g}; give one of them")
    return average


def contradictions(
    item: Item, terms: Terms, costs: Costs, method: str, contract: Contract | None
) -> Iterator[tuple[str, str, str]]:
    """Pairs of inputs that rule each other out, each with the cause."""
    if method == "paper" and contract:
        yield "method", "horizon", "method=paper knows only the long run; set horizon=steady"
    if method == "paper" and terms.simulated:
        yield "method", terms.beyond_exact, "method=paper has a rigid Q that comes on time, and demand that waits"
    if terms.unmet == "lost" and costs.backorder_cost:
        yield "backorder_cost", "unmet", "lost demand leaves no backlog; give lost_sale_cost"
    if terms.unmet == "lost" and contract and min(contract.on_hand or 0, contract.position or 0) < 0:
        yield "on_hand" if contract.on_hand else "position", "unmet", "lost demand leaves no backlog"
    if terms.flex == "any" and costs.price_breaks:
        yield "price_breaks", "flex", "with flex=any no quantity is promised that could earn a break"
    if terms.flex == "any" and contract and contract.schedule != "no":
        yield "schedule", "flex", "with flex=any nothing is fixed at signing"
    if method != "paper" and (terms.life(math.inf) or math.inf) < item.review:
        yield "shelf_life", "review", "a delivery is out of date before the next one comes; review more often"


def refuse(found: Iterator[tuple[str, str, str]]) -> None:
    for first, second, cause in found:
        raise OutOfRange(first, f"{first} and {second} contradict each other: {cause}")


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
    if not told and len(forecast) > 1:
        # The forecast counts from today, and the contract from its first delivery.
        item, signed = Item(0, 0, required(values, "review"), required(values, "lead")), values.get("Q")
        run_up = Agreement.of(item, terms_from(values), None, signed).run_up * item.review
        told = max(len(forecast) - run_up, 1)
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
