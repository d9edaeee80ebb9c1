import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

from twosup_xl import Case, Costs, History, InputError, Item, ItemRow, Problem, WrongType, optimise, plan_items
from twosup_xl.planning.columns import PLAN_COLUMNS, plan_row

SETTINGS = {"target": 0.95, "review": 1, "lead": 2, "price1": 90, "price2": 100, "order_cost1": 0, "order_cost2": 25}
STEADY = SETTINGS | {"holding": 0.4, "horizon": "steady"}
DEMAND = np.random.default_rng(0).poisson(30, (3, 40)).astype(float)
HISTORY = History(("a", "b", "c"), DEMAND, period="week", file="history.csv", rows=(2, 3, 4))


def row(item, line=2, **values):
    return ItemRow(item, values, "items.csv", line, {"sd": "Std dev"})


def cells(planned):
    return dict(zip((column.name for column in PLAN_COLUMNS), plan_row(planned), strict=True))


def test_a_bad_row_is_reported_with_its_place_and_stops_no_other():
    rows = [row("good", 2, mean=5, sd=5), row("bad", 3, mean=5, sd=-1), row("also good", 4, mean=9, cv=1)]
    portfolio = plan_items(rows, None, STEADY)
    good, bad, also = portfolio.items
    assert good.plan == optimise(Case(0.95, Item(5, 5, 1, 2), Costs(90, 100, 0, 25, 0.4)))
    assert (good.status, also.status, also.case.item.sd) == ("ok", "ok", 9)
    assert bad.status.startswith("error: sd is -1")
    assert {name for name, value in cells(bad).items() if value is not None} == {"item", "status"}
    assert [(p.file, p.row, p.column, p.item) for p in portfolio.problems] == [("items.csv", 3, "Std dev", "bad")]


def test_a_rows_own_value_beats_the_settings_and_their_stand_ins():
    own = row("a", mean=5, cv=1, lead=7, holding_rate=0.26, periods_per_year=52)
    case = plan_items([own], None, STEADY | {"sd": 1}).items[0].case
    assert (case.item.sd, case.item.lead, case.costs.holding) == pytest.approx((5, 7, 0.5))


def test_an_input_and_its_stand_in_must_agree():
    assert "sd is 2, but cv 1 makes it 5" in plan_items([row("a", mean=5, sd=2, cv=1)], None, STEADY).items[0].status


def test_an_unknown_setting_names_the_nearest():
    with pytest.raises(WrongType, match="did you mean target"):
        plan_items(settings={"targt": 0.9})


def test_duplicates_count_once_unless_they_differ():
    rows = [row("a", 2, mean=5, sd=5), row("b", 3, mean=5, sd=5), row("a", 4, mean=5, sd=5), row("b", 5, mean=6, sd=5)]
    a, b = plan_items(rows, None, STEADY).items
    assert a.status == "ok"
    assert b.status == "error: the item is listed in rows 3 and 5, which differ in mean"


def test_items_in_only_one_of_the_two_tables():
    planned = plan_items([row("b"), row("new"), row("a", mean=7, sd=2)], HISTORY, STEADY).items
    assert [each.item for each in planned] == ["b", "new", "a", "c"]
    b, new, a, c = planned
    assert (b.case.item.mean, b.case.item.sd) == pytest.approx((DEMAND[1].mean(), DEMAND[1].std(ddof=1)))
    assert new.status == "error: the item has no mean, and is not in the history"
    assert (a.case.item.mean, a.fit) == (7, None)
    assert "history is not used" in a.status
    assert c.plan.policy.Q > 0


def test_a_fault_in_a_history_spoils_only_its_item():
    faults = (
        Problem("error", "x is no number", "history.csv", 3, "P7", "b"),
        Problem("note", "a total row was left out"),
    )
    portfolio = plan_items((), History(HISTORY.items, DEMAND, problems=faults), STEADY)
    assert [each.plan is None for each in portfolio.items] == [False, True, False]
    assert portfolio.problems == faults


@pytest.mark.parametrize(
    ("period", "settings", "horizon"),
    [
        ("week", {}, 52),
        ("month", {}, 12),
        (None, {"periods_per_year": 48}, 48),
        (None, {}, 40),
        ("week", {"horizon": 13}, 13),
        ("week", {"horizon": "steady"}, None),
        ("week", {"method": "paper"}, None),
    ],
)
def test_a_plan_from_history_is_for_a_year_unless_told_otherwise(period, settings, horizon):
    history = History(("a",), DEMAND[:1], period=period)
    assert cells(plan_items((), history, SETTINGS | {"holding": 0.4} | settings).items[0])["horizon"] == horizon


def test_a_history_too_even_for_negbin_is_poisson_with_a_warning():
    planned = plan_items((), History(("a",), np.tile([5.0, 6.0], (1, 20))), STEADY | {"demand": "negbin"}).items[0]
    assert planned.case.item.demand == "poisson"
    assert "taken as Poisson" in planned.status


def test_signed_q_position_and_best_minimum_fill_their_columns():
    found = cells(plan_items([row("a", mean=50, sd=20, Q=30, position=10, min_order="best")], None, STEADY).items[0])
    assert found["order"] == np.ceil(found["S"] - 40)
    assert found["best_Q"] > 40
    assert found["best_saving"] > 0
    assert found["min_order"] > 0


def test_spawned_workers_give_the_same_plans_and_progress_reaches_its_total():
    rows = [row(f"item {i}", i, mean=5 + i, sd=-1 if i == 7 else 4) for i in range(60)]
    settings, seen = SETTINGS | {"holding": 0.4}, []
    serial = plan_items(rows, HISTORY, settings, backtest=True)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        shared = plan_items(rows, HISTORY, settings, backtest=True, executor=pool, progress=lambda *x: seen.append(x))
    assert list(map(plan_row, shared.items)) == list(map(plan_row, serial.items))
    assert (shared.backtest, shared.problems) == (serial.backtest, serial.problems)
    assert seen == sorted(seen)
    assert seen[-1][0] == seen[-1][1]


@pytest.mark.parametrize(
    ("items", "demand"),
    [(["a"], [1, 2]), (["a"], [[1], [2]]), (["a", "a"], [[1], [2]]), (["a"], [[1, -1]]), (["a"], [[1, "x"]])],
)
def test_a_history_that_is_no_table_of_demand_is_refused(items, demand):
    with pytest.raises(InputError, match="history must"):
        History(items, demand)


def test_a_level_far_beyond_the_history_is_pointed_out():
    history = History(("a",), [[20, 35, 5, 40, 22, 18, 31, 9]], period="week")
    usual, bold = (plan_items((), history, SETTINGS | {"holding": 0.4, "target": x}).items[0] for x in (0.8, 0.9999))
    assert usual.plan.policy.S < 2 * 80 < bold.plan.policy.S
    assert "far more demand than was ever seen" in bold.status
    assert "far more demand" not in usual.status


def test_all_missing_inputs_are_named_at_once():
    planned = plan_items([row("a", mean=5, sd=2, lead=1, price1=9, price2=10, holding_rate=0.2)]).items[0]
    assert planned.status == "error: target, review, order_cost1 and order_cost2 are missing"


def test_a_doubt_about_the_whole_history_shows_in_every_status_and_once_in_the_problems():
    doubt = Problem("warning", "column Sales looks like money", "history.csv")
    portfolio = plan_items((), History(HISTORY.items, DEMAND, problems=(doubt,)), STEADY)
    assert {each.status for each in portfolio.items} == {"warning: column Sales looks like money"}
    assert portfolio.problems == (doubt,)


def test_later_periods_do_not_choose_the_backtests_distribution():
    # Too even for negbin as a whole where the last third is flat, but not in the first two thirds.
    past, settings = np.tile([24.0, 36.0], 12), STEADY | {"demand": "negbin", "target": 0.999}
    flat, wild = (
        plan_items((), History(("a",), [np.append(past, later)]), settings, backtest=True)
        for later in (np.full(12, 30.0), np.tile([5.0, 55.0], 6))
    )
    assert (flat.items[0].case.item.demand, wild.items[0].case.item.demand) == ("poisson", "negbin")
    assert flat.backtest.items[0].promised_saving == wild.backtest.items[0].promised_saving


def test_no_rounding_in_another_unit_sends_the_search_for_Q_another_way():
    demand = np.random.default_rng(0).gamma(400, 0.25, (60, 48))
    settings = {"target": 0.95, "review": 1, "lead": 1, "order_cost1": 0, "order_cost2": 25, "holding_rate": 0.2}

    def plans(unit):
        past = History(tuple(map(str, range(60))), demand * unit, period="month")
        found = plan_items((), past, settings | {"price1": 90 / unit, "price2": 100 / unit}).items
        return np.array([(each.plan.policy.S, each.plan.policy.Q) for each in found]) / unit

    assert plans(1e-3) == pytest.approx(plans(37.7), rel=1e-7)
