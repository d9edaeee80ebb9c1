"""The library: every name that programs may rely on, imported as `from twosup_xl import optimise`."""

from twosup_xl.model.errors import InputError, OutOfRange, WrongType
from twosup_xl.model.item import Costs, Item, Terms
from twosup_xl.model.records import History, ItemRow, Lot, Offer, OpenOrder, Problem
from twosup_xl.model.results import CostSplit, Measures, Policy, Simulation
from twosup_xl.planning.case import Case, Contract
from twosup_xl.planning.items.fitting import Fit, fit_history
from twosup_xl.planning.library import (
    breakeven_price,
    cost_curve,
    evaluate,
    least_level,
    optimise,
    order_chance,
    order_today,
    simulate,
    total_cost,
)
from twosup_xl.planning.ordering.orders import ItemOrder, Orders, order_items
from twosup_xl.planning.plans import Backtest, BacktestItem, Deal, Plan, Risk
from twosup_xl.planning.portfolio.catalogue import Portfolio, plan_items
from twosup_xl.planning.portfolio.item_plan import ItemPlan

__all__ = [
    "Backtest",
    "BacktestItem",
    "Case",
    "Contract",
    "CostSplit",
    "Costs",
    "Deal",
    "Fit",
    "History",
    "InputError",
    "Item",
    "ItemOrder",
    "ItemPlan",
    "ItemRow",
    "Lot",
    "Measures",
    "Offer",
    "OpenOrder",
    "Orders",
    "OutOfRange",
    "Plan",
    "Policy",
    "Portfolio",
    "Problem",
    "Risk",
    "Simulation",
    "Terms",
    "WrongType",
    "breakeven_price",
    "cost_curve",
    "evaluate",
    "fit_history",
    "least_level",
    "optimise",
    "order_chance",
    "order_items",
    "order_today",
    "plan_items",
    "simulate",
    "total_cost",
]
