import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import from_excel

from tests.workbook.inspection import (
    EXAMPLE_REPORT,
    WORKBOOKS,
    assert_sound,
    chart_series,
    chart_title,
    charts,
    differences,
    printed,
    text_of,
    values,
    written,
)
from twosup_xl.command.cli import main
from twosup_xl.model.records import History, ItemRow
from twosup_xl.planning.columns import PLAN_COLUMNS, plan_row
from twosup_xl.planning.plans import Backtest
from twosup_xl.planning.portfolio.catalogue import plan_items
from twosup_xl.reading.tally import Tally
from twosup_xl.workbook.report import write_report
from twosup_xl.workbook.report_sheets import input_sheets, lists

COSTS = {"target": 0.95, "review": 1, "lead": 2, "price1": 90, "price2": 100, "order_cost1": 0, "order_cost2": 25}
PER_PERIOD = COSTS | {"holding": 0.4}
WEEKLY = COSTS | {"holding_rate": 0.2, "periods_per_year": 52}
AWKWARD = {
    "=1+1": {"mean": 100, "sd": 30},
    "@x\x01": {"mean": 1e9, "sd": 1e8},
    "tiny": {"mean": 0.001, "sd": 0.002},
    "a long name " * 30: {"mean": 50, "sd": 40, "review": 4, "Q": 100},
    "too much": {"mean": 5, "sd": 1, "Q": 9},
    "dear": {"mean": 500, "sd": 100, "price1": 101, "position": 3},
    "00123": {"mean": 30, "sd": 5, "price_breaks": ((10, 88), (25, 85.5)), "pack1": 5},
    "idle": {"mean": 0, "sd": 0},
}


def planned(items, settings=WEEKLY):
    rows = [ItemRow(item, own, "items.csv", row) for row, (item, own) in enumerate(items.items(), 2)]
    return plan_items(rows, settings=settings)


def report(tmp_path, portfolio, **options):
    path = written(tmp_path / "report.xlsx", write_report, portfolio, **options)
    assert_sound(path)
    return path


def figure_above(worksheet, label):
    return next(cell.offset(-1, 0).value for row in worksheet for cell in row if cell.value == label)


def drawn_in(path):
    """Of charts with one title, the first."""
    return {chart_title(chart): chart_series(chart) for chart in reversed(charts(path))}


def month_of(serial):
    return f"{from_excel(float(serial)):%Y-%m}"


def table(worksheet):
    header, *rows = worksheet.iter_rows(4, values_only=True)
    return header, rows


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    portfolio = planned(AWKWARD)
    return portfolio, report(tmp_path_factory.mktemp("awkward"), portfolio)


@pytest.fixture(scope="module")
def from_history():
    demand = np.random.default_rng(1).poisson([[40], [90], [3]], (3, 36)).astype(float)
    demand[1, :3] = np.nan
    months = tuple(f"{year}-{month:02}" for year in (2023, 2024, 2025) for month in range(1, 13))
    history = History(("A", "B", "C"), demand, months, "month", "sales.csv")
    return plan_items(history=history, settings=COSTS | {"holding_rate": 0.2}, backtest=True)


def test_plan_holds_the_planned_values_under_a_frozen_filter(awkward):
    portfolio, path = awkward
    sheet = values(path)["Plan"]
    header, rows = table(sheet)
    labels = [text.partition("\n")[0] for text in header]
    assert labels[:11] == [column.label for column in PLAN_COLUMNS[:11]]
    assert {"Break-even price", "Order today", "Best Q"} <= set(labels)
    assert "Chance of a loss" not in labels
    for row, item in zip(rows, portfolio.items, strict=True):
        expected = dict(zip((column.label for column in PLAN_COLUMNS), plan_row(item), strict=True))
        assert list(row[1:]) == [expected[label] for label in labels[1:]]
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("B5", f"A4:{sheet.cell(12, len(header)).coordinate}")


def test_no_item_name_becomes_a_formula(awkward):
    _, path = awkward
    workbook = openpyxl.load_workbook(path)
    assert {cell.data_type for sheet in workbook for row in sheet for cell in row} == {"n", "s"}
    assert chart_title(charts(path)[0]) == "@x␁"
    assert "=1+1" in text_of(workbook["To supplier 1"])


def test_nothing_is_too_wide_for_its_cell(awkward, soffice, tmp_path):
    _, pages = printed(soffice, awkward[1], tmp_path)
    assert "1,000,000,000" in "".join(pages)
    assert not any("##" in page for page in pages)


@pytest.mark.parametrize(("settings", "basis", "periods"), [(WEEKLY, "a year", 52), (PER_PERIOD, "a period", 1)])
def test_money_is_summed_on_a_common_basis(tmp_path, settings, basis, periods):
    portfolio = planned({"A": {"mean": 100, "sd": 30}, "B": {"mean": 60, "sd": 30, "review": 4}}, settings)
    weekly, monthly = (item.plan for item in portfolio.items)
    summary = values(report(tmp_path, portfolio))["Summary"]
    saving = periods * (weekly.saving + monthly.saving / 4)
    assert figure_above(summary, f"expected saving {basis}") == pytest.approx(saving)
    assert figure_above(summary, f"committed to supplier 1 {basis}") == pytest.approx(
        90 * periods * (weekly.policy.Q + monthly.policy.Q / 4)
    )
    assert f"save {saving:,.0f} {basis}" in text_of(summary)


def test_one_item_without_a_year_puts_all_on_a_period(tmp_path):
    items = {"A": {"mean": 100, "sd": 30, "periods_per_year": 52}, "B": {"mean": 60, "sd": 30}}
    assert "Money on this sheet is per period" in text_of(
        values(report(tmp_path, planned(items, PER_PERIOD)))["Summary"]
    )


def test_why_marks_the_optimum_on_its_curve_and_splits_the_saving(tmp_path):
    portfolio = planned({"A": {"mean": 100, "sd": 30}})
    plan = portfolio.items[0].plan
    drawn = drawn_in(report(tmp_path, portfolio))
    curve = drawn["Cost against supplier 1's share"]
    assert float(curve["Best"][0][0]) == pytest.approx(plan.policy.share)
    assert curve["Best"][1] == pytest.approx([52 * plan.policy.cost]) == [min(curve["Contract"][1])]
    bars = dict(zip(*drawn["Where the saving comes from"]["Saving"], strict=True))
    assert bars["Lower price"] == pytest.approx(52 * 10 * plan.policy.Q)
    assert bars["Holding stock"] == pytest.approx(20 * (plan.single.stock - plan.policy.stock))
    assert [bars.pop("Saving in all"), sum(bars.values())] == pytest.approx([52 * plan.saving] * 2)


@pytest.mark.parametrize(
    ("items", "words"),
    [
        ({}, "No item could be planned"),
        ({"A": {"mean": 5}, "B": {"sd": 1}}, "No item could be planned"),
        ({"A": {"mean": 5, "sd": 4, "price1": 150}}, "Commit to no standing order"),
        ({"A": {"mean": 0, "sd": 0}}, "Commit to no standing order"),
        ({"A": {"mean": 5, "sd": 4, "price1": 150, "Q": 3}}, "expected to cost"),
        ({"A": {"mean": 5, "sd": 1, "price1": 0, "price2": 0, "order_cost2": 0}}, "Commit to no standing order"),
    ],
)
def test_summary_of_a_portfolio_with_nothing_to_gain(tmp_path, items, words):
    assert words in text_of(values(report(tmp_path, planned(items)))["Summary"])


def test_problems_give_place_and_cause(awkward):
    _, rows = table(values(awkward[1])["Problems"])
    item, severity, cause, *place = rows[0]
    assert (item, severity, place) == ("too much", "error", ["items.csv", 6, "Q"])
    assert cause.startswith("Q is 9")


def test_settings_account_for_the_input_and_only_an_example_says_made_up(tmp_path, awkward):
    tally = Tally("sales.csv", (("sales", 7), ("returns", 2)), 9, ("Returns were netted.",))
    workbook = values(report(tmp_path, awkward[0], tallies=[tally], made_up=True))
    rows = {row[:2] for row in workbook["Settings"].values}
    assert {
        ("sales", 7),
        ("returns", 2),
        ("in all", 9),
        ("Returns were netted.", None),
        ("Lead time (lead)", 2),
    } <= rows
    assert "made up" in text_of(workbook["Summary"])
    assert "made up" not in text_of(values(awkward[1])["Summary"])


def test_backtest_sets_promise_beside_result(tmp_path, from_history):
    backtest, path = from_history.backtest, report(tmp_path, from_history)
    rows = {row[0]: row[1:] for row in values(path)["Backtest"].values}
    for label, each in (("Level held, as planned", backtest), ("Level revised", backtest.other)):
        figures = (each.promised_fill, each.achieved_fill, each.promised_saving, each.achieved_saving)
        assert rows[label][2:8] == pytest.approx((*figures, each.promised_losers, each.achieved_losers))
    assert {item.item for item in backtest.items} == {"A", "B", "C"} <= rows.keys()
    drawn = drawn_in(path)
    assert drawn["Fill rate through time"]["Level held"][1] == pytest.approx(backtest.fill_by_period)
    assert drawn["Stock through time"]["Level revised"][1] == pytest.approx(backtest.other.stock_by_period)
    assert "Chance of a loss" in text_of(values(path)["Plan"])


def test_the_other_way_on_a_sample_is_set_beside_the_same_items(tmp_path, from_history):
    backtest = from_history.backtest
    sampled = replace(backtest, other=replace(backtest.other, items=backtest.other.items[:1]))
    path = report(tmp_path, replace(from_history, backtest=sampled))
    rows = {row[0]: row[1:] for row in values(path)["Backtest"].values}
    assert rows["Level held, a sample"][:2] == rows["Level revised, a sample"][:2] == (1, backtest.items[0].demand)
    assert list(drawn_in(path)["Stock through time"]) == ["Level held"]


def test_why_draws_the_history_then_the_forecast_and_the_standing_order(tmp_path, from_history):
    drawn, item = drawn_in(report(tmp_path, from_history)), from_history.items[1]
    demand, stock = drawn["Demand and the standing order"], drawn["Stock over the contract"]
    labels, sales = demand["Sales"]
    assert [month_of(labels[at]) for at in (0, 33, -1)] == ["2023-04", "2026-01", "2027-02"]
    assert sales == from_history.history.demand[1, 3:].tolist()
    assert demand["Standing order"][1] == [item.plan.policy.Q] * 12
    assert np.mean(demand["Forecast"][1][2:]) == pytest.approx(item.plan.forecast, rel=0.01)
    months, expected = stock["Expected stock"]
    low, width = (np.array(stock[name][1]) for name in ("Low", "Range, 8 in 10"))
    assert (month_of(months[0]), len(months)) == ("2026-03", 12)
    assert np.mean(expected) == pytest.approx(item.plan.policy.stock, rel=0.05)
    assert (low < expected).all()
    assert (expected < low + width).all()


def test_plan_shows_what_a_buyer_signs_on_and_folds_the_rest(tmp_path, from_history):
    sheet = values(report(tmp_path, from_history))["Plan"]
    shown = [cell for cell in sheet[4] if not sheet.column_dimensions[cell.column_letter].hidden]
    assert [cell.value.split("\n")[0] for cell in shown[:3]] == ["Item", "Top-up level S", "Standing order Q"]
    assert len(shown) <= 12 < sheet.max_column


def test_warnings_start_with_the_most_money(tmp_path):
    items = {
        name: {"mean": mean, "sd": mean / 3, "shelf_life": 0.1} for name, mean in (("A", 5), ("B", 900), ("C", 70))
    }
    workbook = values(report(tmp_path, planned(items | {"fine": {"mean": 5000, "sd": 1}})))
    assert [row[0] for row in table(workbook["Warnings"])[1]] == ["B", "C", "A"]
    assert "Most money is at stake on B" in text_of(workbook["Summary"])


def test_a_year_s_contract_on_a_few_weeks_of_sales_gets_a_warning():
    demand = np.random.default_rng(2).poisson(80, (2, 60)).astype(float)
    demand[0, :54] = np.nan
    new, old = plan_items(history=History(("new", "old"), demand), settings=WEEKLY).items
    assert "only 6 periods of sales" in new.status
    assert old.status == "ok"


@pytest.fixture(scope="module")
def negotiated(tmp_path_factory, from_history):
    terms = {
        "A": {"supplier": "Acme/West: [1]", "schedule": (30, 30, 0, 50), "horizon": 4},
        "B": {"supplier": "acme West 1", "flex": 0.2, "lead1": 3, "spend_max": 60_000, "review": 2},
        "C": {"supplier": "Dear", "price1": 150},
    }
    rows = [ItemRow(item, own, description=f"Part {item}") for item, own in terms.items()]
    portfolio = plan_items(rows, from_history.history, COSTS | {"holding_rate": 0.2})
    return portfolio, report(tmp_path_factory.mktemp("negotiated"), portfolio)


def test_each_supplier_gets_only_its_own_dated_lines(negotiated):
    portfolio, path = negotiated
    workbook = values(path)
    flexible, scheduled = (workbook[name] for name in workbook.sheetnames if name.startswith("To "))
    assert (flexible.title, scheduled.title) == ("To acme West 1", "To Acme West 1 2")
    assert table(scheduled)[1] == [
        ("A", "Part A", 30, "month", datetime(2026, 3, 1), datetime(2026, 4, 1), 2, 90, 5400),
        ("A", "Part A", 50, None, datetime(2026, 6, 1), datetime(2026, 6, 1), 1, 90, 4500),
        ("Total", *[None] * 7, 9900),
    ]
    Q, (line, total) = portfolio.items[1].plan.policy.Q, table(flexible)[1]
    assert line[2:9] == (Q, "2 months", datetime(2026, 4, 1), datetime(2027, 2, 1), 6, 90, 6 * 90 * Q)
    assert line[9] == "may move by 20%, fixed 3 months ahead"
    assert total[8] <= 60_000
    assert not re.search("sav|supplier 2|level", text_of(flexible) + text_of(scheduled), re.IGNORECASE)


def test_the_deal_has_the_totals_the_limit_and_the_price_of_flexibility(negotiated):
    portfolio, path = negotiated
    sheet, total = values(path)["Deal"], portfolio.total
    rows, limited = {row[0]: row[1:] for row in sheet.values}, next(deal for deal in portfolio.deals if deal.limit)
    assert rows["All suppliers together"][2:] == (total.saving, total.saving_low, total.saving_high, total.loss_chance)
    assert rows["Dear"] == (0, 0, 0, None, None, None)
    assert rows["B: Part B"][-1] == portfolio.items[1].plan.flex_price
    assert f"costs {limited.limit_cost:,.0f} of the saving. A limit that is higher by one would save" in text_of(sheet)
    spend, saving = drawn_in(path)["acme West 1: total saving against total commitment"]["This plan"]
    assert [float(*spend), *saving] == pytest.approx([limited.spend, limited.saving])


def test_the_commitment_on_the_summary_is_what_the_supplier_is_asked_for(tmp_path, from_history):
    workbook = values(report(tmp_path, from_history))
    asked = table(workbook["To supplier 1"])[1][-1][-1]
    assert figure_above(workbook["Summary"], "committed to supplier 1 a year") == pytest.approx(asked)
    assert "You hold the top-up level" in text_of(workbook["Summary"])


@pytest.mark.parametrize(
    "own",
    [
        {"flex": "any", "lead1": 4, "q_max": 60},
        {"flex": "any", "lead1": 4, "horizon": "steady"},
        {"method": "paper"},
        {"demand": "empirical", "horizon": "steady", "lead": 0},
        {"unmet": "lost", "review": 5, "lead": 0.5, "horizon": 7, "revise": 2},
        {"min_order": "best", "lead_sd": 0.5, "supply_cv": 0.1, "horizon": "steady"},
        {"horizon": 1, "lead": 30},
        {"supplier": "'\U0001f600" * 20},
    ],
    ids=lambda own: " ".join(own),
)
def test_every_kind_of_plan_is_drawn_on_a_history_without_dates(tmp_path, own):
    history = History(("A",), np.random.default_rng(3).poisson(40, (1, 20)).astype(float))
    portfolio = plan_items([ItemRow("A", own)], history, PER_PERIOD)
    drawn = drawn_in(written(tmp_path / "report.xlsx", write_report, portfolio))
    periods, sales = drawn["Demand and the standing order"]["Sales"]
    assert (periods[19:21], sales) == (["0", "1"], history.demand[0].tolist())
    assert min(drawn["Stock over the contract"]["Expected stock"][1]) >= 0


def test_a_missing_backtest_says_why(tmp_path, from_history):
    portfolio = replace(from_history, backtest=Backtest(note="the history is too short"))
    assert "the history is too short" in text_of(values(report(tmp_path, portfolio))["Backtest"])


def test_what_does_not_fit_is_said(tmp_path, monkeypatch, from_history, awkward):
    monkeypatch.setattr(input_sheets, "MOST_HISTORY_CELLS", 100)
    history = values(report(tmp_path, from_history))["History"]
    assert (history["A1"].value, history.max_row) == ("History left out", 2)
    monkeypatch.setattr(lists, "MOST_ROWS", 1)
    portfolio = replace(awkward[0], problems=awkward[0].problems * 3)
    assert "only the first 1 of 3 problems" in text_of(values(report(tmp_path, portfolio))["Problems"])


def figures_of(rows):
    """Which items share a batch can move a last digit."""
    return dict(enumerate(cell for row in rows for cell in row[1:]))


def plan_again(path):
    again = path.with_name("again.xlsx")
    main(["report", str(path), "-o", str(again)])
    return [[row[:10] for row in table(values(each)["Plan"])[1]] for each in (path, again)]


def test_a_report_is_valid_input_and_gives_the_same_plan(tmp_path, awkward, from_history):
    for portfolio in (awkward[0], from_history):
        before, after = plan_again(report(tmp_path, portfolio))
        assert differences(figures_of(after), figures_of(before), rel=1e-12) == {}
        assert [row[0] for row in after] == [row[0].strip() for row in before]


def test_an_input_that_could_not_be_read_stays_an_error_when_read_back(tmp_path):
    items, path = tmp_path / "items.csv", tmp_path / "report.xlsx"
    items.write_text("item,mean,sd,Lead time\nA,9,3,soon\nB,9,3,1\nB,9,3,4\nC,9,3,\n")
    main(["report", str(items), "-o", str(path), *(f"--set={name}={value}" for name, value in WEEKLY.items())])
    before, after = plan_again(path)
    assert [row[1] is None for row in before] == [True, True, False]
    assert after == before


def test_the_example_report_is_sound_and_says_that_it_is_made_up():
    assert_sound(EXAMPLE_REPORT)
    assert "made up" in text_of(values(EXAMPLE_REPORT)["Summary"])


def test_the_docs_list_every_sheet(tmp_path, from_history):
    page = (WORKBOOKS.parent / "docs" / "report.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| \*\*(.+?)\*\* ", page, re.MULTILINE) == values(report(tmp_path, from_history)).sheetnames


@pytest.mark.parametrize(("achieved", "stands_out"), [(0.94, False), (0.72, True)])
def test_a_missed_backtest_stands_out_on_the_summary(tmp_path, from_history, achieved, stands_out):
    backtest = replace(from_history.backtest, promised_fill=0.95, achieved_fill=achieved, achieved_saving=1)
    summary = values(report(tmp_path, replace(from_history, backtest=backtest)))["Summary"]
    assert [cell.font.b for cell in summary["A"] if "In a backtest" in str(cell.value)] == [stands_out]
