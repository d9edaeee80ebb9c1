"""Every input, described once. Validation, column matching, wizard help and the reference page come from here."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from numbers import Real
from typing import Any, Literal

from twosup_xl.model.errors import OutOfRange, WrongType

Breaks = tuple[tuple[float, float], ...]
# A date, or where nothing is dated a number of periods from today.
When = date | float
# Stretches of time, each from its first day or period to its last.
Spans = tuple[tuple[When, When], ...]
Value = float | str | date | tuple[float, ...] | tuple[str, ...] | Breaks | Spans
# Clean values by input name. What was left blank is absent.
Values = Mapping[str, Any]
# "word" is one of `words`; a "number", "whole" or "numbers" may be one of its `words` too. "text" is any name.
Kind = Literal["number", "whole", "word", "numbers", "names", "breaks", "text", "date", "spans"]

LARGEST = 1e15
# What a sheet's arithmetic leaves of 0; dividing by it would overflow.
SMALLEST = 1e-30
# A spreadsheet hands over a date as its number of days since this one. The range is 1954 to 2119.
_SERIAL_ZERO, _FIRST_SERIAL, _LAST_SERIAL = date(1899, 12, 30), 20_000, 80_000


@dataclass(frozen=True)
class Input:
    name: str
    label: str
    unit: str
    help: str
    kind: Kind = "number"
    low: float = 0.0
    high: float = LARGEST
    above_low: bool = False
    words: tuple[str, ...] = ()
    symbol: str = ""
    aliases: tuple[str, ...] = ()
    # False for options that only shape a worksheet function's answer; they are no columns of an items file.
    per_item: bool = True

    @property
    def allowed(self) -> str:
        """What may be given, in words that follow "it must be"."""
        words = " or ".join(self.words)
        if self.kind == "word":
            return words
        if self.kind == "text":
            return "a name"
        if self.kind == "names":
            return "a list of column names"
        if self.kind == "breaks":
            return "pairs of quantity:price, with prices that fall as quantities rise, such as 100:88 250:85"
        if self.kind == "date":
            return f"a date such as 2027-01-04, or a whole number of periods from today, at most {self.high:,.0f}"
        if self.kind == "spans":
            return "dates such as 2027-02-06..2027-02-21, or periods from today such as 17..20, several apart by spaces"
        noun = {"number": "a number", "whole": "a whole number", "numbers": "a list of numbers"}[self.kind]
        low, high = (f"{x:,.7g}".replace("e+", "e") for x in (self.low, self.high))
        span = f"above {low} and at most {high}" if self.above_low else f"from {low} to {high}"
        return f"{noun} {span}" + (f", or {words}" if words else "")

    def check(self, value: object) -> Any:
        """The value in its plain Python form, or an InputError that says what is allowed."""
        if value is None:
            raise self.missing()
        if self.kind == "text" and isinstance(value, str | Real):
            return value.strip() if isinstance(value, str) else f"{float(value):.15g}"
        if self.kind in ("date", "spans"):
            return self._when(value) if self.kind == "date" else self._spans(value)
        if isinstance(value, str):
            if value.strip().lower() not in self.words:
                raise WrongType(self.name, self._complaint(value))
            return value.strip().lower()
        if self.kind in ("number", "whole"):
            return self._number(value)
        if self.kind in ("word", "text") or not isinstance(value, Iterable):
            raise WrongType(self.name, self._complaint(value))
        if self.kind == "breaks":
            return self._breaks(tuple(value))
        return tuple(map(str if self.kind == "names" else self._number, value))

    def missing(self) -> WrongType:
        return WrongType(self.name, f"{self.name} is missing; it must be {self.allowed}")

    def _number(self, value: object) -> float:
        if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real | Decimal)):
            raise WrongType(self.name, self._complaint(value))
        try:
            number = float(value)
        except (OverflowError, ValueError):
            number = math.inf
        if abs(number) < SMALLEST:
            number = 0.0
        inside = self.low <= number <= self.high and not (self.above_low and number == self.low)
        if not inside or (self.kind == "whole" and abs(number - round(number)) > 1e-9):
            raise OutOfRange(self.name, self._complaint(number))
        return round(number) if self.kind == "whole" else number

    def _when(self, value: object) -> When:
        if isinstance(value, date):
            return value.date() if isinstance(value, datetime) else value
        if isinstance(value, str):
            try:
                return date.fromisoformat(value.strip()) if "-" in value.strip()[1:] else self._when(float(value))
            except ValueError:
                raise WrongType(self.name, self._complaint(value)) from None
        if isinstance(value, int | float) and _FIRST_SERIAL <= value <= _LAST_SERIAL:
            return _SERIAL_ZERO + timedelta(int(value))
        if (number := self._number(value)) % 1:
            raise OutOfRange(self.name, self._complaint(number))
        return int(number)

    def _spans(self, value: object) -> Spans:
        parts = value.split() if isinstance(value, str) else value if isinstance(value, Iterable) else [value]
        spans = []
        for part in parts:
            ends = part.split("..") if isinstance(part, str) else list(part) if isinstance(part, Iterable) else [part]
            if not 0 < len(ends) < 3:
                raise WrongType(self.name, self._complaint(part))
            first, last = self._when(ends[0]), self._when(ends[-1])
            if type(first) is not type(last) or first > last:  # type: ignore[operator]
                raise OutOfRange(self.name, f"{self.name} has {first}..{last}; give the first day, then the last")
            spans.append((first, last))
        return tuple(spans)

    def _breaks(self, pairs: tuple[Any, ...]) -> Breaks:
        try:
            breaks = tuple(sorted((self._number(quantity), self._number(price)) for quantity, price in pairs))
        except (TypeError, ValueError):
            raise WrongType(self.name, self._complaint(pairs)) from None
        if any(first[0] == second[0] or first[1] < second[1] for first, second in pairwise(breaks)):
            raise OutOfRange(self.name, self._complaint(" ".join(f"{q:g}:{price:g}" for q, price in breaks)))
        return breaks

    def _complaint(self, value: object) -> str:
        shown = f"{value:.12g}" if isinstance(value, float) else repr(value)[:60]
        return f"{self.name} is {shown}; it must be {self.allowed}"


# fmt: off
_ALL = (
    Input("target", "Fill-rate target", "share of demand",
          "The share of demand to deliver straight from the shelf, such as 0.95.",
          above_low=True, high=0.999999, symbol="beta_target",
          aliases=("service level", "target service level", "service level target", "service target", "fill rate",
                   "target fill rate", "fill rate target", "service", "SL", "beta", "β", "P2")),
    Input("mean", "Mean demand", "units a period", "Average demand in one period.", high=1e12, symbol="ED",
          aliases=("average demand", "avg demand", "demand mean", "average", "avg", "mu", "μ")),
    Input("sd", "Standard deviation", "units a period", "Standard deviation of demand in one period.", high=1e13,
          symbol="sigma_D",
          aliases=("std", "stdev", "std dev", "std deviation", "demand sd", "sd demand", "demand std dev",
                   "sigma", "σ")),
    Input("review", "Review period", "periods", "Periods from one order to the next.", "whole", low=1, high=366,
          symbol="R", aliases=("review interval", "review time", "order interval", "order cycle")),
    Input("lead", "Lead time", "periods", "Periods from order to delivery; may be fractional.", high=1000,
          symbol="L", aliases=("LT", "delivery time", "supplier lead time", "lead 2", "LT2", "lead time 2",
                               "lead time supplier 2", "supplier 2 lead time", "delivery time 2", "spot lead time")),
    Input("price1", "Price at supplier 1", "money a unit", "Unit price at supplier 1, who takes the standing order.",
          symbol="m1", aliases=("price supplier 1", "supplier 1 price", "unit price 1", "contract price")),
    Input("price2", "Price at supplier 2", "money a unit", "Unit price at supplier 2, who delivers what is asked.",
          symbol="m2", aliases=("price supplier 2", "supplier 2 price", "unit price 2", "spot price")),
    Input("order_cost1", "Order cost at supplier 1", "money an order", "Fixed cost of each delivery by supplier 1.",
          symbol="K1", aliases=("ordering cost 1", "fixed cost 1", "supplier 1 order cost")),
    Input("order_cost2", "Order cost at supplier 2", "money an order", "Fixed cost of each order at supplier 2.",
          symbol="K2", aliases=("ordering cost 2", "fixed cost 2", "supplier 2 order cost")),
    Input("holding", "Holding cost", "money a unit a period", "Cost of keeping one unit in stock for one period.",
          symbol="h", aliases=("carrying cost",)),
    Input("S", "Top-up level", "units", "The level to which supplier 2 tops up the inventory position.",
          symbol="S", per_item=False),
    Input("Q", "Standing order", "units a review", "The fixed quantity booked at supplier 1 at every review.",
          symbol="Q", aliases=("signed Q", "contract quantity", "signed quantity")),
    Input("position", "Inventory position", "units",
          "Stock on hand plus on order minus backorders, before Q is booked.", low=-LARGEST,
          aliases=("stock position", "opening position")),
    Input("cv", "Coefficient of variation", "sd / mean", "May stand for sd: the standard deviation over the mean.",
          high=100, symbol="c_D"),
    Input("holding_rate", "Holding rate", "share of price2 a year",
          "May stand for holding: the yearly cost of stock as a share of price2, such as 0.2.", high=5,
          symbol="r", aliases=("carrying rate", "annual holding rate", "yearly holding rate")),
    Input("periods_per_year", "Periods per year", "periods", "Periods in a year: 52 for weeks, 12 for months.",
          low=1, high=8784, aliases=("periods a year",)),
    Input("method", "Method", "", "exact (the default), or paper for the two-moment approximation of 1996.", "word",
          words=("exact", "paper")),
    Input("demand", "Demand distribution", "",
          "gamma (the default), poisson, negbin or empirical. The last three plan in whole units.", "word",
          words=("gamma", "poisson", "negbin", "empirical"), aliases=("distribution",)),
    Input("history", "Demand history", "units a period",
          "For demand=empirical in a one-item formula: the whole-number demands that were seen, such as 0 1 2 3 4.",
          "numbers", high=1e12, per_item=False),
    Input("supply_cv", "Variation in supply", "sd / Q",
          "Supplier 1's quantity is random: gamma with mean Q and this coefficient of variation.", high=2),
    Input("lead_sd", "Lead time variation", "periods", "Standard deviation of supplier 2's lead time.", high=100,
          aliases=("lead time sd", "lead time std dev", "sd lead time")),
    Input("min_order", "Minimum order at supplier 2", "units",
          "Supplier 2 gets an order only when the gap to S is at least this. best chooses it.", words=("best",),
          aliases=("minimum order", "MOQ", "minimum order quantity")),
    Input("pack2", "Pack size at supplier 2", "units", "Supplier 2's order is rounded up to a multiple of this.",
          aliases=("pack size 2",)),
    Input("pack1", "Pack size at supplier 1", "units", "Q is a multiple of this.", aliases=("pack size 1",)),
    Input("q_min", "Least standing order", "units a review", "Q is 0 or at least this.", aliases=("min Q",)),
    Input("q_max", "Largest standing order", "units a review", "Q is at most this.", aliases=("max Q",)),
    Input("price_breaks", "Price breaks", "quantity:price",
          "All-units discounts at supplier 1: 100:88 250:85 means 88 a unit from Q = 100 and 85 from Q = 250.",
          "breaks", aliases=("breaks", "price1 breaks", "discounts")),
    Input("backorder_cost", "Backorder cost", "money a unit a period",
          "Cost of one unit short for one period. With no target it replaces the target; with one, both apply.",
          aliases=("shortage cost", "backlog cost")),
    Input("horizon", "Contract length", "periods",
          "The contract's length in periods, or steady for the paper's long-run model.", "whole", low=1, high=3660,
          words=("steady",)),
    Input("mean_sd", "Doubt about the mean", "units a period",
          "With a horizon: the standard deviation of the error in mean.", high=1e13),
    Input("group", "Planning group", "",
          "Items learn only from the histories of others in their group. none plans each alone.", "text",
          aliases=("item group", "product group", "material group")),
    Input("revise", "Revise S every", "periods",
          "Periods from one setting of S to the next, from what has sold since. never (the default) holds S.",
          "whole", low=1, high=3660, words=("never",), aliases=("revise every",)),
    Input("on_hand", "On hand", "units", "Stock now, today's deliveries included; negative for a backlog.",
          low=-LARGEST,
          aliases=("stock on hand", "qty on hand", "quantity on hand", "on hand qty", "on hand quantity",
                   "on hand stock", "inventory on hand", "SOH", "QOH", "current stock", "qty in stock",
                   "quantity in stock", "stock qty", "stock quantity", "stock level", "physical stock",
                   "physical inventory", "unrestricted", "unrestricted stock", "end inventory", "closing stock",
                   "in stock", "stock", "inventory", "Bestand", "Lagerbestand", "voorraad", "existencias", "giacenza")),
    Input("due", "Due", "units", "What arrives 1, 2, ... periods from now, from either supplier, such as 0 30.",
          "numbers", aliases=("scheduled receipts", "arrivals")),
    Input("on_order", "On order", "units", "May stand for due: all that is ordered and has not yet arrived.",
          aliases=("qty on order", "quantity on order", "on order qty", "on order quantity", "on order stock",
                   "open PO", "open PO qty", "open PO quantity", "open purchase orders", "qty on purch order",
                   "on purchase order", "on PO", "incoming", "incoming qty", "inbound", "in transit", "due in",
                   "Bestellbestand", "in bestelling")),
    Input("unmet", "Unmet demand", "", "wait (the default) if customers wait for what is short, or lost.", "word",
          words=("wait", "lost")),
    Input("lost_sale_cost", "Lost sale cost", "money a unit",
          "What a lost unit costs beyond the purchase that it spares. It implies unmet=lost and may stand for target.",
          aliases=("lost sales cost", "cost of a lost sale")),
    Input("forecast", "Own forecast", "units a period",
          "Your own demand for the coming periods, such as 120 120 300 90.", "numbers", high=1e12),
    Input("shelf_life", "Shelf life", "periods", "How long a unit keeps.", above_low=True,
          aliases=("total shelf life", "Haltbarkeit", "houdbaarheid")),
    Input("schedule", "Delivery schedule", "units a review",
          "yes lets Q differ from review to review, all fixed at signing. A list is a schedule that is signed.",
          "numbers", words=("yes", "no")),
    Input("flex", "Flexibility", "share of Q",
          "An order at supplier 1 may be moved by this share of Q. any means from 0 to q_max.", high=1, words=("any",)),
    Input("lead1", "Lead time at supplier 1", "periods",
          "Periods from an order at supplier 1 to its delivery. The default is lead.", high=1000,
          aliases=("LT1", "lead time 1", "lead time supplier 1", "supplier 1 lead time", "delivery time 1",
                   "contract lead time")),
    Input("supplier", "Name of supplier 1", "", "The name of supplier 1, for limits and totals.", "text",
          aliases=("supplier 1", "supplier name", "vendor", "vendor 1", "vendor name", "Lieferant", "fournisseur",
                   "proveedor", "fornitore", "leverancier")),
    Input("spend_min", "Least total spend", "money",
          "The least that all standing orders with one supplier must come to, over the contract."),
    Input("spend_max", "Largest total spend", "money",
          "The most that all standing orders with one supplier may come to, over the contract."),
    Input("units_max", "Largest total quantity", "units",
          "The most that one supplier can deliver of all items together, over the contract."),
    Input("start", "First delivery", "date",
          "The date of supplier 1's first delivery. The default is as early as both lead times allow.", "date",
          low=-3660, high=3660, aliases=("contract start", "first delivery date")),
    Input("reserved", "Reserved", "units", "Stock that is promised to customers and not yet shipped."),
    Input("late1", "Lateness of supplier 1", "periods", "How late supplier 1's deliveries are on average.", high=100,
          aliases=("average delay", "lateness")),
    Input("closed1", "Supplier 1 closed", "dates", "When supplier 1 delivers nothing, such as 2027-02-06..2027-02-21.",
          "spans", low=-3660, high=3660),
    Input("closed2", "Supplier 2 closed", "dates", "When supplier 2 delivers nothing, such as 2027-08-02..2027-08-15.",
          "spans", low=-3660, high=3660),
    Input("supplier2", "Name of supplier 2", "", "The name of supplier 2, who gets one order for all its items.",
          "text", aliases=("supplier 2", "vendor 2")),
    Input("order_value_min", "Least order value", "money an order",
          "The least value of one order at supplier 2, over all items.",
          aliases=("minimum order value", "min order value")),
    Input("freight", "Freight", "money an order", "What one order at supplier 2 costs to deliver, over all items."),
    Input("free_freight", "Free freight from", "money an order", "The value of an order from which freight is free."),
    Input("currency", "Currency", "", "The currency of the results, such as EUR.", "text"),
    Input("S_single", "Level with one supplier", "units",
          "With a horizon, for a plan that is given: the level that the buyer comes from, as TWOSUP_OPT states it.",
          per_item=False),
    Input("headers", "Headers", "", "yes puts the column names above the result.", "word", words=("yes", "no"),
          per_item=False),
    Input("errors", "Errors", "", "text shows a sentence that explains an error, in place of the error value.",
          "word", words=("value", "text"), per_item=False),
    Input("output", "Output columns", "", "The result columns to show, by name and in order.", "names",
          per_item=False),
    Input("points", "Points", "rows", "Rows of the cost curve.", "whole", low=2, high=1000, per_item=False),
    Input("periods", "Simulated periods", "periods", "Length of the simulation.", "whole", low=1000, high=2e8,
          per_item=False),
    Input("seed", "Seed", "", "Seed of the simulation's random numbers.", "whole", high=2**32 - 1, per_item=False),
    Input("along", "Curve along", "",
          "share (the default), or time: demand and stock through the best plan's contract, with their ranges.",
          "word", words=("share", "time"), per_item=False),
)
# fmt: on

INPUTS = {entry.name: entry for entry in _ALL}


def check(name: str, value: object) -> Any:
    """`value` as the input called `name`, or an InputError."""
    return INPUTS[name].check(value)
