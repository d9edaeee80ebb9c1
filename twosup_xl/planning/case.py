"""One item's whole question, and how it is put together from named values."""

from dataclasses import dataclass, fields
from typing import Any

from twosup_xl.model.errors import OutOfRange, WrongType
from twosup_xl.model.inputs import INPUTS, Values, check
from twosup_xl.model.item import PLAIN, Costs, Item, Terms, check_fields

# What a plan needs besides demand, each with what may stand for it.
_NEEDED = {"target": "backorder_cost", "review": None, "lead": None, "price1": None, "price2": None}
_NEEDED |= {"order_cost1": None, "order_cost2": None, "holding": "holding_rate"}


@dataclass(frozen=True, slots=True)
class Contract:
    """A contract of `horizon` periods. With no `position` it opens at the level S."""

    horizon: int
    mean_sd: float = 0.0
    position: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.horizon, str):
            raise WrongType("horizon", "a contract's horizon is a number of periods; for steady, give no contract")
        check_fields(self)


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
        object.__setattr__(self, "method", check_method(self.method, self.contract))
        if self.target is not None or not self.costs.backorder_cost:
            object.__setattr__(self, "target", check("target", self.target))
        if self.Q is not None:
            object.__setattr__(self, "Q", check("Q", self.Q))
            self.terms.check_signed(self.Q)


def check_method(method: str, contract: Contract | None) -> str:
    checked: str = check("method", method)
    if contract and checked == "paper":
        raise OutOfRange("method", "method=paper knows only the long run, not a horizon; set horizon=steady")
    return checked


def required(values: Values, name: str) -> Any:
    return check(name, values.get(name))


def item_from(values: Values) -> Item:
    demand = check("demand", values.get("demand", "gamma"))
    # Empirical demand sets its own mean and sd, and Poisson its own sd, so these may be blank.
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
    return Costs(price1, price2, order_cost1, order_cost2, holding, **_given(values, "backorder_cost", "price_breaks"))


def terms_from(values: Values) -> Terms:
    given = _given(values, *(field.name for field in fields(Terms)))
    return Terms(**given) if given else PLAIN


def contract_from(values: Values) -> Contract | None:
    if check("horizon", values.get("horizon", "steady")) != "steady":
        return Contract(**_given(values, "horizon", "mean_sd", "position"))
    if values.get("mean_sd"):
        raise OutOfRange("mean_sd", "mean_sd needs a horizon in periods; horizon=steady takes the mean as known")
    return None


def case_from(values: Values) -> Case:
    lacking = [name for name, other in _NEEDED.items() if name not in values and other not in values]
    if len(lacking) > 1:
        raise WrongType(lacking[0], f"{', '.join(lacking[:-1])} and {lacking[-1]} are missing")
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
