"""What programs rely on. Names and arguments may be added at the end; none may go or move."""

import dataclasses
import inspect

import pytest

import twosup_xl
from twosup_xl.planning.columns import PLAN_COLUMNS

RELEASED = {
    "Backtest": "items fit_periods replay_periods promised_fill achieved_fill promised_saving achieved_saving "
    "promised_losers achieved_losers note",
    "BacktestItem": "item S Q demand promised_fill achieved_fill promised_saving achieved_saving saving_low "
    "saving_high loss_chance",
    "Case": "target item costs terms method contract Q",
    "Contract": "horizon mean_sd position",
    "CostSplit": "purchases1 purchases2 ordering holding backorders leftover",
    "Costs": "price1 price2 order_cost1 order_cost2 holding backorder_cost price_breaks",
    "Deal": "supplier items spend units saving saving_low saving_high loss_chance limit limit_cost marginal curve",
    "Fit": "mean sd cv periods zero_share trend flags",
    "History": "items demand labels period file rows problems",
    "InputError": "field message",
    "Item": "mean sd review lead demand history",
    "ItemOrder": "item order S Q position status",
    "ItemPlan": "item status values row case plan fit order",
    "ItemRow": "item values file row columns problems",
    "Lot": "quantity expires",
    "Offer": "vendor as_supplier1 as_supplier2",
    "OpenOrder": "quantity due vendor reference file row",
    "Measures": "fill_rate stock pi backlog simulated",
    "Orders": "items problems",
    "OutOfRange": "field message",
    "Plan": "policy single best breakeven risk reason warnings",
    "Policy": "S Q share fill_rate stock pi split min_order simulated",
    "Portfolio": "items problems settings history backtest",
    "Problem": "severity cause file row column item",
    "Risk": "loss_chance saving_low saving_high leftover",
    "Simulation": "fill_rate stock pi fill_rate_hw stock_hw pi_hw backlog periods",
    "Terms": "supply_cv lead_sd min_order pack2 pack1 q_min q_max",
    "WrongType": "field message",
    "breakeven_price": "case",
    "cost_curve": "case points",
    "evaluate": "S Q item terms method contract",
    "fit_history": "values periods_per_year",
    "least_level": "target Q item terms method contract",
    "optimise": "case",
    "order_chance": "Q item terms method contract",
    "order_items": "rows history settings executor progress",
    "order_today": "S Q position terms",
    "plan_items": "rows history settings backtest executor progress",
    "simulate": "S Q item terms periods seed",
    "total_cost": "S Q item costs terms method contract",
}
PLAN = (
    "item S Q share cost fill_rate stock pi saving S_single status breakeven order min_order best_Q "
    "best_saving horizon loss_chance saving_low saving_high leftover mean sd simulated reason "
    "forecast location description flex_value flex_price schedule pattern basis"
)


def parameters(thing):
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing) if not field.name.startswith("_")]
    return list(inspect.signature(thing).parameters)


def test_nothing_else_is_public():
    assert sorted(twosup_xl.__all__) == sorted(RELEASED)
    assert not hasattr(twosup_xl, "Exact")


@pytest.mark.parametrize("name", RELEASED)
def test_arguments_and_fields_keep_their_order(name):
    released = RELEASED[name].split()
    assert parameters(getattr(twosup_xl, name))[: len(released)] == released


def test_the_plan_table_keeps_its_columns():
    assert [column.name for column in PLAN_COLUMNS][: len(PLAN.split())] == PLAN.split()
