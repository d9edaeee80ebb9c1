"""Made-up files after real exports, each for a kind of misreading, through the command."""

import csv
import re
from pathlib import Path

import pytest

from twosup_xl.command.cli import main

CASES = Path(__file__).parent / "cases"
TERMS = "target=0.95 review=1 price1=90 price2=100 order_cost1=0 order_cost2=25 holding_rate=0.2"
WEEK, LEAD, STEADY = ["--period", "week"], ["--set", "lead=2"], ["--set", "horizon=steady"]


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """The exit status, the plan's rows by item and location, and all that was printed."""
    monkeypatch.chdir(CASES)

    def report(*words):
        sets = [word for pair in TERMS.split() for word in ("--set", pair)]
        output = tmp_path / "plan.csv"
        status = main(["report", *words, *sets, "--today", "2026-12-19", "-o", str(output)])
        rows = list(csv.DictReader(output.read_text("utf-8-sig").splitlines())) if status < 2 else []
        return status, {f"{row['item']} {row['location']}".strip(): row for row in rows}, "".join(capsys.readouterr())

    return report


def column(plan, name):
    return {item: float(row[name]) for item, row in plan.items()}


RUSSIAN = ["--column", "item=Код товара", "--column", "date=Дата отгрузки", "--column", "quantity=Количество"]
MEANS = [
    ("codes_like_periods", WEEK, {"ZINC": 34.875, "IRON": 52.5, "R03": 17.5, "R06": 41.875}),
    (
        "codes_like_periods",
        [*WEEK, "--column", "date=datum"],
        {"ZINC": 34.875, "IRON": 52.5, "R03": 17.5, "R06": 41.875},
    ),
    ("unknown_headers", [*WEEK, *RUSSIAN], {"A101": 11, "A102": 21}),
    ("two_blocks", [], {"SALVE": 11, "SYRUP": 22}),
    ("two_blocks", ["--where", "block=COST $"], {"SALVE": 275, "SYRUP": 176}),
    ("in_and_out", WEEK, {"NUT": 40}),
    ("day_columns", WEEK, {"JAM": 70}),
    ("late_first_sale", [], {"BULK": 10, "RARE": 4 / 24, "NEWEST": 4 / 24}),
    ("equal_stores", [], {"TEA": 2 / 3}),
    ("equal_stores", ["--column", "location=Store"], {"TEA North": 1 / 3, "TEA South": 1 / 3}),
    ("reversal", WEEK, {"RESIN": 20}),
    ("one_series", WEEK, {"1": 28}),
    ("unheaded_codes", ["--column", "item=B"], {"K01": 11, "K02": 22, "K03": 6}),
    ("weekday_column", WEEK, {"ZINC": 34.875, "IRON": 52.5}),
    ("week_53", WEEK, {"TEA": 70}),
    ("receipts_and_issues", [*WEEK, "--where", "Type=Issue"], {"NUT": 40}),
    ("stores", [*WEEK, "--column", "location=store"], {"TEA North": 10, "TEA South": 50}),
    ("superseded", [], {"NEW": 100}),
]


@pytest.mark.parametrize(("name", "flags", "means"), MEANS)
def test_the_mean_demand(run, name, flags, means):
    status, plan, printed = run("--history", f"{name}.csv", *LEAD, *STEADY, *flags)
    assert (status, column(plan, "mean"), "warning:" in printed) == (0, pytest.approx(means), False)


@pytest.mark.parametrize(
    ("name", "flags", "status", "words"),
    [
        ("unknown_headers", WEEK, 2, ["item=Код товара", "--column date=", "--column quantity="]),
        ("wrong_year", ["--period", "day"], 1, ["row 64", "'2023-01-02' lies far"]),
        ("money", WEEK, 0, ["warning:", "looks like money"]),
        ("stores", WEEK, 0, ["South (600), North (120)", "--column location=store"]),
    ],
)
def test_the_message(run, name, flags, status, words):
    found, _, printed = run("--history", f"{name}.csv", *LEAD, *STEADY, *flags)
    assert (found, [each for each in words if each not in printed]) == (status, [])


@pytest.mark.parametrize("name", ["two_lead_times", "lead_time_by_supplier", "vendor_rows"])
def test_the_lead_time_is_supplier_2s(run, name):
    status, plan, _ = run(f"{name}.csv", *WEEK, *STEADY)
    assert (status, float(plan["TEA"]["S"]), float(plan["TEA"]["Q"])) == pytest.approx((0, 199.6, 96.5), abs=0.05)


def test_a_lead_time_in_days(run):
    history = ["--history", "lead_in_days_history.csv", *STEADY]
    status = run("lead_in_days.csv", *history)[1]["TEA"]["status"]
    assert "taken as 21 weeks" in status and '--column "lead in days=Lead Time"' in status
    for words in (["lead_in_days.csv", "--column", "lead in days=Lead Time"], ["--set", "lead=21 days"]):
        assert column(run(*words, *history)[1], "S") == {"TEA": pytest.approx(76.9, abs=0.05)}


def test_items_by_site(run):
    flags = ["items_by_site.csv", *WEEK, *LEAD, *STEADY]
    assert "--column location=Warehouse" in run(*flags)[1]["TEA"]["status"]
    assert column(run(*flags, "--column", "location=Warehouse")[1], "mean") == {"TEA North": 10, "TEA South": 50}


@pytest.mark.parametrize(
    ("name", "mean", "words", "not_over"),
    [
        ("running_month", 298.636, "2026-12 is still running", r",[^,\n]*$"),
        ("future_lines", 100, "in the future", r"^TEA,(?:2026-12-14|2027).*"),
    ],
)
def test_what_is_not_over_is_left_out(run, tmp_path, name, mean, words, not_over):
    _, plan, printed = run("--history", f"{name}.csv", *LEAD)
    assert (column(plan, "mean")["TEA"], words in printed) == (pytest.approx(mean, abs=1e-3), True)
    over = tmp_path / "over.csv"
    over.write_text(re.sub(not_over, "", (CASES / f"{name}.csv").read_text(), flags=re.MULTILINE))
    assert column(plan, "Q") == column(run("--history", str(over), *LEAD)[1], "Q")
    assert column(plan, "Q")["TEA"] > 0


def test_check_shows_the_reading_and_plans_nothing(capsys, monkeypatch):
    monkeypatch.chdir(CASES)
    assert main(["check", "lead_in_days.csv", "--history", "lead_in_days_history.csv"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    words = [
        "a line for each item and date",
        "Qty quantity",
        "1 item over 30 weeks",
        "600 units",
        "TEA: 18 22 18",
        "lead: 21 weeks",
    ]
    assert [each for each in words if each not in printed] == []
    assert main(["check", "items_by_site.csv"]) == 1


@pytest.mark.parametrize(
    ("name", "location", "series"),
    [("stores_weekly", "Store", 599), ("intel_orders_and_forecasts", "Distribution Center", 394)],
)
def test_real_files_by_location(shared, capsys, name, location, series):
    assert main(["check", "--history", str(shared / "data" / f"{name}.csv"), "--column", f"location={location}"]) == 0
    assert f"Inputs of {series} items" in capsys.readouterr().out


def test_months_without_stock_are_not_months_without_demand(run):
    assert column(run("--history", "stockout_days.csv", *LEAD, *STEADY)[1], "mean") == {"PILL": pytest.approx(300)}


def test_the_plan_rests_on_the_forecast(run):
    plan = run("--history", "forecast_column.csv", *LEAD, "--set", "horizon=6")[1]
    assert column(plan, "forecast") == {"TEA": pytest.approx(200, rel=0.02)}


def test_stock_that_outlasts_its_shelf_life_gives_a_warning(run):
    status = run("shelf_life.csv", *WEEK, *LEAD, *STEADY)[1]["CREAM"]["status"]
    assert status.startswith("warning") and "outlasts shelf_life" in status
