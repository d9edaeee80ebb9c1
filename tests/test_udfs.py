"""The worksheet functions give the library's answers, under their fixed names and arguments."""

import inspect
import statistics

import pytest

from tests.formulas.formulas import COSTS, ITEM, example, no_hidden_faults, rows_of  # noqa: F401
from twosup_xl import udfs
from twosup_xl.formulas.answers import all_columns
from twosup_xl.formulas.signatures import SIGNATURES
from twosup_xl.model.item import Costs, Item, Terms
from twosup_xl.planning import library
from twosup_xl.planning.case import Case, Contract

AN_ITEM, ITS_COSTS = Item(*ITEM), Costs(*COSTS)
SETTINGS = "target=0.95; review=1; lead=2; price1=90; price2=100; order_cost1=0; order_cost2=25; holding=0.4"
DEMAND = [96, 131, 72, 104, 88, 145, 61, 110, 99, 83, 127, 84]
WIDE = [["item", *(f"P{n}" for n in range(1, 13))], ["A", *DEMAND], ["B", *DEMAND[::-1]]]


def named(table):
    return [dict(zip(table[0], row, strict=True)) for row in table[1:]]


def test_the_released_names_and_argument_orders():
    item, costs = "mean sd review lead", "price1 price2 order_cost1 order_cost2 holding"
    released = {
        "OPT": f"target {item} {costs}",
        "BETA": f"S Q {item}",
        "LEVEL": f"target Q {item}",
        "STOCK": f"S Q {item}",
        "PI": "Q mean sd review",
        "TRC": f"S Q {item} {costs}",
        "CURVE": f"target {item} {costs}",
        "SIM": f"S Q {item}",
        "FIT": "history",
        "PLAN": "items history",
        "BREAKEVEN": f"target {item} {costs.removeprefix('price1 ')}",
        "ORDER": "S Q position",
        "ORDERS": "items history",
        "FORECAST": "history periods",
    }
    assert sorted(SIGNATURES) == udfs.__all__ == sorted(f"TWOSUP_{name}" for name in released)
    for name, arguments in released.items():
        signature, function = SIGNATURES[f"TWOSUP_{name}"], getattr(udfs, f"TWOSUP_{name}")
        names = [*arguments.split(), "options", *["stock", "open_orders"] * (name in ("PLAN", "ORDERS"))]
        assert list(inspect.signature(function).parameters) == names
        assert [argument.name for argument in signature.arguments] == names
        assert function.__doc__ == signature.help


@pytest.mark.parametrize("name", SIGNATURES)
def test_help_fits_the_function_wizard(name):
    assert all(0 < len(each.help) <= 255 for each in (SIGNATURES[name], *SIGNATURES[name].arguments))


@pytest.mark.parametrize(
    ("options", "terms", "method", "contract"),
    [
        (None, Terms(), "exact", None),
        ("method=paper", Terms(), "paper", None),
        ("pack1=10; supply_cv=0.2; lead_sd=0.5", Terms(pack1=10, supply_cv=0.2, lead_sd=0.5), "exact", None),
        ("horizon=13; mean_sd=10", Terms(), "exact", Contract(13, 10)),
    ],
)
def test_one_item_equals_the_library(options, terms, method, contract):
    how = terms, method, contract
    case = Case(0.95, AN_ITEM, ITS_COSTS, *how)
    plan, measures = library.optimise(case), library.evaluate(330, 80, AN_ITEM, *how)
    best = plan.policy
    assert udfs.TWOSUP_OPT(0.95, *ITEM, *COSTS, options) == [
        [best.S, best.Q, best.share, best.cost, best.fill_rate, best.stock, best.pi, plan.saving]
    ]
    assert udfs.TWOSUP_BETA(330, 80, *ITEM, options) == measures.fill_rate
    assert udfs.TWOSUP_STOCK(330, 80, *ITEM, options) == measures.stock
    assert udfs.TWOSUP_PI(80, *ITEM[:3], options) == library.order_chance(80, AN_ITEM, *how)
    assert udfs.TWOSUP_LEVEL(0.95, 80, *ITEM, options) == library.least_level(0.95, 80, AN_ITEM, *how)
    assert (
        udfs.TWOSUP_TRC(330, 80, *ITEM, *COSTS, options) == library.total_cost(330, 80, AN_ITEM, ITS_COSTS, *how).total
    )
    assert udfs.TWOSUP_BREAKEVEN(0.95, *ITEM, *COSTS[1:], options) == library.breakeven_price(case)
    curve = udfs.TWOSUP_CURVE(0.95, *ITEM, *COSTS, f"{options or ''}; points=4")
    assert [row[:4] for row in curve] == [[p.share, p.Q, p.S, p.cost] for p in library.cost_curve(case, 4)]
    assert [sum(row[4:]) for row in curve] == pytest.approx([row[3] for row in curve])


def test_the_simulation_is_seeded():
    run = library.simulate(330, 80, AN_ITEM, periods=5000, seed=3)
    expected = [[run.fill_rate, run.stock, run.pi, run.fill_rate_hw, run.stock_hw, run.pi_hw]]
    assert udfs.TWOSUP_SIM(330, 80, *ITEM, "periods=5000; seed=3") == expected
    assert udfs.TWOSUP_SIM(330, 80, *ITEM, "periods=5000; seed=4") != expected


def test_todays_order():
    assert [udfs.TWOSUP_ORDER(330, 80, 215, terms) for terms in ("", "pack2=12", "min_order=40")] == [35, 36, 0]
    assert udfs.TWOSUP_ORDER(330, 80, -20) == 270


@pytest.mark.parametrize("history", ["history=0 1 2 3 4; demand=empirical; backorder_cost=495",
    [["history", 0, 1, None, 2, 3, 4], ["demand", "empirical"], ["backorder_cost", 495]]])  # fmt: skip
def test_the_published_uniform_case_needs_no_target_mean_or_sd(history):
    ((S, Q, _, cost, *_),) = udfs.TWOSUP_OPT(None, None, None, 1, 1, 100, 105, 0, 0, 5, history)
    assert (S, Q, cost) == (4, 1, pytest.approx(216.9030, abs=1e-4))


def test_what_may_be_blank():
    assert udfs.TWOSUP_OPT(None, *ITEM, *COSTS) == "#VALUE!"
    assert udfs.TWOSUP_PI(2, 4, None, 1) == "#VALUE!"
    assert udfs.TWOSUP_PI(2, 4, None, 1, "demand=poisson") == udfs.TWOSUP_PI(2, 4, 2, 1, "demand=poisson") < 1
    assert udfs.TWOSUP_PI(2, 4, None, 1, "cv=0.5") == udfs.TWOSUP_PI(2, 4, 2, 1)
    yearly = udfs.TWOSUP_TRC(330, 80, *ITEM, *COSTS[:4], None, "holding_rate=20%; periods_per_year=50")
    assert yearly == pytest.approx(udfs.TWOSUP_TRC(330, 80, *ITEM, *COSTS))


def test_where_no_price_pays():
    arguments = (0.95, *ITEM, 100, 1e6, 25, 0.4)
    assert udfs.TWOSUP_BREAKEVEN(*arguments) == "#NUM!"
    assert udfs.TWOSUP_BREAKEVEN(*arguments, "errors=text").startswith("no price")


def test_opt_has_more_columns_on_request():
    names = " ".join(all_columns(SIGNATURES["TWOSUP_OPT"]))
    (row,) = named(udfs.TWOSUP_OPT(0.95, *ITEM, *COSTS, f"headers=yes; Q=80; position=215; output={names}"))
    assert (row["Q"], row["status"], row["simulated"], row["loss_chance"]) == (80, "ok", "no", "")
    assert row["order"] == pytest.approx(row["S"] - 295)
    assert row["S_single"] == pytest.approx(udfs.TWOSUP_LEVEL(0.95, 0, *ITEM))
    assert (row["purchases1"], row["purchases2"]) == (7200, 2000)


@pytest.mark.parametrize("history", [DEMAND, [DEMAND], [[value] for value in DEMAND]], ids=["flat", "row", "column"])
def test_fit_of_bare_numbers(history):
    (row,) = udfs.TWOSUP_FIT(history)
    assert row[:2] == pytest.approx([statistics.mean(DEMAND), statistics.stdev(DEMAND)])


def test_fit_has_a_row_an_item_and_a_bad_one_spoils_only_itself():
    table = udfs.TWOSUP_FIT([*WIDE, ["C", 5, *[None] * 11]], "output=item mean")
    assert table == [["A", 100], ["B", 100], ["#NUM!", "#NUM!"]]


def test_plan_is_the_plan_table():
    items = [["item", "mean", "sd", "price1", None], ["A", 100, 30, None], ["B", -1, 1, 80], *[[None] * 5] * 20]
    header, good, bad = udfs.TWOSUP_PLAN(items, None, SETTINGS)
    assert " ".join(header[:11]) == "item S Q share cost fill_rate stock pi saving S_single status"
    assert [good[1:9]] == udfs.TWOSUP_OPT(0.95, *ITEM, *COSTS)
    assert bad[:10] == ["B", *[""] * 9] and bad[10].startswith("error: mean is -1")


@pytest.mark.parametrize("items", [None, [["item", "lead"], ["A", 2], ["B", 2]]])
def test_plan_from_a_history(items):
    plans = named(udfs.TWOSUP_PLAN(items, WIDE, f"{SETTINGS}; horizon=steady".replace("0.95", "95")))
    assert [plan["item"] for plan in plans] == ["A", "B"]
    assert plans[0]["S"] == pytest.approx(udfs.TWOSUP_OPT(0.95, 100, statistics.stdev(DEMAND), 1, 2, *COSTS)[0][0])


def test_plan_says_what_it_could_not_give_to_an_item():
    lines = [["item", "date", "quantity"], *(["A", 45292 + 7 * week, sold] for week, sold in enumerate(DEMAND))]
    *_, last = named(udfs.TWOSUP_PLAN(None, [*lines, [None, 45299, 50]], f"{SETTINGS}; horizon=steady; period=week"))
    assert (last["item"], last["S"]) == ("", "") and "row 14" in last["status"]


@pytest.mark.parametrize("name", SIGNATURES)
def test_every_example_gives_results(name):
    cells = [cell for row in rows_of(getattr(udfs, name)(*example(name))) for cell in row]
    assert any(isinstance(cell, float) for cell in cells)
    assert not any(str(cell).startswith(("#", "error")) for cell in cells)
