"""The columns of the Plan and orders tables, described once. New ones go last: programs read these by position."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from twosup_xl.planning.ordering.orders import ItemOrder
from twosup_xl.planning.portfolio.item_plan import ItemPlan


@dataclass(frozen=True)
class Column:
    name: str
    label: str
    unit: str
    kind: Literal["text", "quantity", "share", "money", "count", "date"]
    help: str


# fmt: off
PLAN_COLUMNS = (
    Column("item", "Item", "", "text", "The item's name or code."),
    Column("S", "Top-up level S", "units", "quantity",
           "Supplier 2 tops the inventory position up to this; with revise, today."),
    Column("Q", "Standing order Q", "units a review", "quantity", "The fixed quantity to book at supplier 1."),
    Column("share", "Supplier 1's share", "of demand", "share", "Q over the expected demand per review."),
    Column("cost", "Cost", "a review", "money", "Purchases, order costs and holding, and any backorder cost."),
    Column("fill_rate", "Fill rate", "of demand", "share", "The share of demand delivered straight from the shelf."),
    Column("stock", "Average stock", "units", "quantity", "Average stock on hand."),
    Column("pi", "Orders at supplier 2", "of reviews", "share", "The chance that supplier 2 gets an order."),
    Column("saving", "Saving", "a review", "money", "The cost of the best plan with Q = 0, minus this plan's."),
    Column("S_single", "Level with one supplier", "units", "quantity", "The top-up level of the best plan with Q = 0."),
    Column("status", "Status", "", "text", "ok, or warning: or error: and the cause."),
    Column("breakeven", "Break-even price", "a unit", "money",
           "The highest price at supplier 1 at which a standing order still pays; empty if there is none."),
    Column("order", "Order today", "units", "quantity", "Today's order at supplier 2, where position is given."),
    Column("min_order", "Minimum order", "units", "quantity", "The minimum order at supplier 2, given or chosen."),
    Column("best_Q", "Best Q", "units a review", "quantity", "Where Q is already signed: the Q that would be best."),
    Column("best_saving", "Best Q would save", "a review", "money",
           "Where Q is already signed: this plan's cost, minus the cost at the best Q."),
    Column("horizon", "Contract length", "periods", "count", "The contract's length; empty for the long run."),
    Column("loss_chance", "Chance of a loss", "over the contract", "share",
           "The chance that the contract costs more than single sourcing."),
    Column("saving_low", "Saving, bad case", "a review", "money", "One contract in ten saves less than this."),
    Column("saving_high", "Saving, good case", "a review", "money", "One contract in ten saves more than this."),
    Column("leftover", "Stock left, bad case", "units", "quantity",
           "One contract in ten ends with more stock than this above single sourcing's level."),
    Column("mean", "Mean demand", "units a period", "quantity", "As given, or the history's average."),
    Column("sd", "Standard deviation", "units a period", "quantity", "As given, or the history's."),
    Column("simulated", "Simulated", "", "text", "yes where the figures rest on seeded simulation, else no."),
    Column("reason", "Why this Q", "", "text", "The reason where Q is 0, is above the forecast, or meets a limit."),
    Column("forecast", "Forecast", "units a period", "quantity",
           "The expected demand over the contract: the figure that share rests on."),
    Column("location", "Location", "", "text", "Where items are planned by location: the location."),
    Column("description", "Description", "", "text", "The item's description, where the input has one."),
    Column("flex_value", "Flexibility saves", "a review", "money",
           "With flex: the cost of the best rigid contract, minus this plan's."),
    Column("flex_price", "Flexibility pays up to", "a unit", "money",
           "With flex: the highest price1 at which this plan still beats the best rigid contract at today's price1."),
    Column("schedule", "Delivery schedule", "units a review", "text",
           "Supplier 1's delivery at each review, where they differ. It can be given back as the input schedule."),
    Column("pattern", "Demand pattern", "", "text", "What the history shows, such as seasonal or lumpy."),
    Column("basis", "Your forecast", "", "text", "Where you gave a forecast: how far it was trusted."),
    Column("start", "First delivery", "", "date", "Supplier 1's first delivery: its date, or periods from today."),
    Column("end", "Last delivery", "", "date", "And its last; empty for the long run."),
    Column("supplier", "Supplier 1", "", "text", "Who has the standing order."),
    Column("supplier2", "Supplier 2", "", "text", "Who tops up."),
    Column("expired", "Expired", "units a review", "quantity", "With shelf_life: the units that outlast it."),
    Column("late_cost", "Lateness costs", "a unit", "money",
           "With late1: how much more a punctual supplier 1 could ask, and leave the same saving."),
    Column("margin", "Flexible margin", "units", "quantity",
           "With flex: supplier 1's order tops up to S, the demand during its longer notice, and this."),
)
_OF_PLAN = {column.name: column for column in PLAN_COLUMNS}

ORDER_COLUMNS = (
    PLAN_COLUMNS[0],
    Column("order", "Order today", "units", "quantity", "Today's order at supplier 2."),
    Column("S", "Top-up level S", "units", "quantity", "Today's level."),
    Column("Q", "Standing order Q", "units a review", "quantity", "What supplier 1 delivers for today's review."),
    Column("position", "Inventory position", "units", "quantity",
           "Usable stock, and what is on order and comes in time, before today's orders."),
    *(column for column in PLAN_COLUMNS if column.name in ("status", "location", "description")),
    Column("order1", "Order at supplier 1", "units", "quantity",
           "With flex: the order to fix today, which arrives after lead1. Empty if no delivery is left to fix."),
    Column("forecast", "Forecast", "units a period", "quantity", "The expected demand over a lead time and a review."),
    Column("runs_out", "Runs out in period", "this one is 1", "count",
           "Where the stock is expected to run out before today's order arrives: when."),
    Column("short", "Short by", "units", "quantity", "And the demand that is then expected to go unmet."),
    Column("surplus", "Surplus at the end", "units", "quantity",
           "Where the standing order is piling up: the stock too many at the contract's end."),
    Column("ask_Q", "Q to ask for", "units a review", "quantity", "And the standing order that would leave none."),
    Column("price2", "Price at supplier 2", "a unit", "money", "As given, if it is."),
    _OF_PLAN["basis"],
    Column("due_date", "Due", "", "date", "When today's order arrives: its date, or periods from today."),
    *(_OF_PLAN[name] for name in ("supplier", "supplier2", "start", "end")),
    Column("delivered", "Delivered by now", "units", "quantity", "What was signed up to today, less what is late."),
    Column("to_come", "Still to come", "units", "quantity", "The rest of what is signed."),
    Column("due_date1", "Due from supplier 1", "", "date", "When order1 arrives."),
    Column("next_review", "Next review", "", "date", "When to order again."),
    Column("added", "Added", "units", "quantity",
           "What order holds beyond the item's own need, for order_value_min or free_freight. Negative if put off."),
    Column("reason", "Why added", "", "text", "The reason for that."),
)
# fmt: on


def plan_row(planned: ItemPlan) -> tuple[float | str | None, ...]:
    """The item's cells in the order of PLAN_COLUMNS. None is an empty cell."""
    cells: dict[str, float | str | None] = {"item": planned.item, "status": planned.status}
    cells |= {name: planned.values.get(name) or None for name in ("supplier", "supplier2")}
    cells |= {"location": planned.location or None, "description": planned.description or None}
    if (plan := planned.plan) and (case := planned.case):
        policy = plan.policy
        cells |= {name: getattr(policy, name) for name in ("S", "Q", "share", "cost", "fill_rate", "stock", "pi")}
        cells |= {
            "saving": plan.saving,
            "S_single": plan.single.S,
            "breakeven": plan.breakeven,
            "order": planned.order,
            "min_order": policy.min_order if case.terms.min_order else None,
            "horizon": case.contract.horizon if case.contract else None,
            "mean": case.item.mean,
            "sd": case.item.sd,
            "simulated": "yes" if policy.simulated else "no",
            "reason": plan.reason or None,
            "forecast": plan.forecast,
            "flex_value": plan.flex_value,
            "flex_price": plan.flex_price,
            "schedule": " ".join(f"{delivery:.10g}" for delivery in policy.schedule) or None,
            "pattern": ", ".join(planned.fit.flags if planned.fit else ()) or None,
            "basis": planned.basis or None,
            "start": as_cell(planned.start),
            "end": as_cell(planned.end),
            "expired": policy.expired if case.terms.shelf_life or policy.expired else None,
            "late_cost": plan.late_cost,
            "margin": policy.margin,
        }
        if case.Q is not None:
            cells |= {"best_Q": plan.best.Q, "best_saving": policy.cost - plan.best.cost}
        if plan.risk:
            cells |= {
                name: getattr(plan.risk, name) for name in ("loss_chance", "saving_low", "saving_high", "leftover")
            }
    return tuple(cells.get(column.name) for column in PLAN_COLUMNS)


def order_row(order: ItemOrder) -> tuple[float | str | None, ...]:
    """The item's cells in the order of ORDER_COLUMNS."""
    return tuple(as_cell(getattr(order, column.name)) for column in ORDER_COLUMNS)


def as_cell(value: float | str | date | None) -> float | str | None:
    """A date is text that every spreadsheet and ERP reads, and that can be given back as an input."""
    return value.isoformat() if isinstance(value, date) else None if value == "" else value
