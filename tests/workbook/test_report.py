import re
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from tests.workbook.inspection import (
    EXAMPLE_REPORT,
    WORKBOOKS,
    assert_sound,
    chart_series,
    chart_title,
    charts,
    printed,
    text_of,
    values,
    written,
)
from twosup_xl.command.cli import main
from twosup_xl.model.records import History, ItemRow
from twosup_xl.planning.columns import PLAN_COLUMNS, plan_row
from twosup_xl.planning.plans import Backtest
from twosup_xl.planning.portfolio import plan_items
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
    ((names, _),) = chart_series(charts(path)[0]).values()
    assert names[:2] == ["@x␁", "=1+1"]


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


def test_why_marks_the_optimum_on_its_curve_and_splits_the_cost(tmp_path):
    portfolio = planned({"A": {"mean": 100, "sd": 30}})
    plan = portfolio.items[0].plan
    drawn = {chart_title(chart): chart_series(chart) for chart in charts(report(tmp_path, portfolio))}
    curve = drawn["Cost against supplier 1's share"]
    assert float(curve["Best"][0][0]) == pytest.approx(plan.policy.share)
    assert curve["Best"][1] == pytest.approx([52 * plan.policy.cost]) == [min(curve["Contract"][1])]
    bars = np.sum([costs for _, costs in drawn["Where the money goes"].values()], axis=0)
    assert bars == pytest.approx([52 * plan.single.cost, 52 * plan.policy.cost])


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
    assert rows["Fill rate"][:2] == (backtest.promised_fill, backtest.achieved_fill)
    assert rows["Saving"][:2] == (backtest.promised_saving, backtest.achieved_saving)
    assert {item.item for item in backtest.items} == {"A", "B", "C"} <= rows.keys()
    achieved = chart_series(charts(path)[-1])["Achieved"]
    assert dict(zip(*achieved, strict=True)) == pytest.approx({i.item: i.achieved_saving for i in backtest.items})
    assert "Chance of a loss" in text_of(values(path)["Plan"])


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


def plan_again(path):
    again = path.with_name("again.xlsx")
    main(["report", str(path), "-o", str(again)])
    return [[row[:10] for row in table(values(each)["Plan"])[1]] for each in (path, again)]


def test_a_report_is_valid_input_and_gives_the_same_plan(tmp_path, awkward, from_history):
    for portfolio in (awkward[0], from_history):
        before, after = plan_again(report(tmp_path, portfolio))
        assert [row[1:] for row in after] == [row[1:] for row in before]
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


def test_the_docs_list_every_sheet_and_column(tmp_path, from_history):
    page = (WORKBOOKS.parent / "docs" / "report.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| \*\*(\w+)\*\* ", page, re.MULTILINE) == values(report(tmp_path, from_history)).sheetnames
    listed = re.findall(r"^\| `(\w+)` \| (.+?) \| (.*?) ?\| (.+) \|$", page, re.MULTILINE)
    assert listed == [(column.name, column.label, column.unit, column.help) for column in PLAN_COLUMNS]


@pytest.mark.parametrize(("achieved", "stands_out"), [(0.94, False), (0.72, True)])
def test_a_missed_backtest_stands_out_on_the_summary(tmp_path, from_history, achieved, stands_out):
    backtest = replace(from_history.backtest, promised_fill=0.95, achieved_fill=achieved, achieved_saving=1)
    summary = values(report(tmp_path, replace(from_history, backtest=backtest)))["Summary"]
    assert [cell.font.b for cell in summary["A"] if "In a backtest" in str(cell.value)] == [stands_out]
