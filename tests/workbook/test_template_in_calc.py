"""The template as LibreOffice calculates it through the add-in, with the saved values ignored."""

from dataclasses import replace
from datetime import date

import openpyxl
import pytest
from openpyxl.utils import get_column_letter

from tests.hosts.libreoffice import convert, make_profile, recalculate
from tests.workbook.inspection import differences, named, printed, results, values, written
from twosup_xl import Case, Contract, Costs, Item, Terms, optimise, udfs
from twosup_xl.command.cli import main
from twosup_xl.workbook.template import write_template
from twosup_xl.workbook.template_sheets import start

EXAMPLE = Case(0.95, Item(400, 120, 1, 1), Costs(94, 100, 50, 150, 0.2 * (100 / 12)), contract=Contract(12, 80, 500, 1))


@pytest.fixture(scope="module")
def profile(soffice, tmp_path_factory):
    return make_profile(tmp_path_factory.mktemp("profile"))


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    return written(tmp_path_factory.mktemp("template") / "fresh.xlsx", write_template)


def pasted(sheet, rows, top=4):
    """The cells that replace the made-up rows."""
    cleared = {(sheet, f"{get_column_letter(column)}{row}"): None for row in range(4, 10) for column in range(1, 26)}
    places = ((row, column, value) for row, line in enumerate(rows, top) for column, value in enumerate(line, 1))
    return cleared | {(sheet, f"{get_column_letter(column)}{row}"): value for row, column, value in places}


NO_STOCK = pasted("Stock", [("item", "on_hand")]) | pasted("Open orders", [])


def edited(template, tmp_path, cells=(), **inputs):
    workbook = openpyxl.load_workbook(template)
    for sheet in ("Items", "History"):
        workbook[sheet].unmerge_cells(str(*workbook[sheet].merged_cells.ranges))
    places = {next(workbook.defined_names[name].destinations): value for name, value in inputs.items()}
    for (sheet, place), value in (places | dict(cells)).items():
        workbook[sheet][place] = value
    workbook.save(tmp_path / "edited.xlsx")
    return tmp_path / "edited.xlsx"


def errors_in(workbook):
    return [
        (sheet.title, cell.coordinate) for sheet in workbook for row in sheet for cell in row if cell.data_type == "e"
    ]


def assert_planner_shows(workbook, case):
    plan, reviews = optimise(case), 12 / case.item.review
    expected = {
        "S": plan.policy.S,
        "Q": plan.policy.Q,
        "cost": reviews * plan.policy.cost,
        "saving": reviews * plan.saving,
    }
    expected["loss_chance"] = plan.risk.loss_chance if plan.risk else "–"
    assert {name: named(workbook, f"plan_{name}") for name in expected} == pytest.approx(expected)
    assert f"save {reviews * plan.saving:,.0f} a year" in named(workbook, "recommendation")


def test_recalculation_gives_the_saved_values_and_the_library_s(profile, fresh):
    calculated, saved = recalculate(profile, fresh), values(fresh)
    assert errors_in(calculated) == []
    assert named(calculated, "add_in_check") == start.ANSWERS
    expected = {place: start.ANSWERS if value == start.UNCHECKED else value for place, value in results(saved).items()}
    assert differences(results(calculated), expected, rel=1e-6) == {}
    assert_planner_shows(calculated, EXAMPLE)


def test_results_move_with_the_inputs(profile, fresh, tmp_path):
    item = ("Washer", 0.95, 100, 30, 1, 2, 90, 100, 0, 25, 0.2, 50)
    cells = {("Items", f"{column}10"): value for column, value in zip("ABCDEFGHIJKL", item, strict=True)}
    changes = {"mean": 140, "review": 2, "horizon": None, "pack1": 50, "price_breaks": "200:90", "signed_Q": 150}
    workbook = recalculate(profile, edited(fresh, tmp_path, cells, experiment_method="exact", **changes))
    assert errors_in(workbook) == []
    costs = replace(EXAMPLE.costs, price_breaks=((200, 90),))
    signed = Case(0.95, Item(140, 120, 2, 1), costs, Terms(pack1=50), Q=150)
    assert_planner_shows(workbook, signed)
    assert f"The best standing order, {optimise(signed).best.Q:.0f}, would save" in named(workbook, "caution")
    washer = optimise(Case(0.95, Item(100, 30, 1, 2), Costs(90, 100, 0, 25, 0.4))).policy
    assert [cell.value for cell in workbook["Portfolio"][10][:3]] == pytest.approx(["Washer", washer.S, washer.Q])
    # The exact optima of experiment 3, from an independent solver.
    optima = [row[2] for row in workbook["Experiment 3"].values if row[0] in (0.25, 1, 2) and row[4] == 0]
    assert optima == pytest.approx([523.248, 534.643, 556.259], abs=0.01)


def test_the_formulas_and_the_command_read_the_same_sheets(profile, fresh, tmp_path):
    cells = {("Settings", "A20"): "pack2", ("Settings", "B20"): 7, ("Settings", "B18"): "Signed"}
    cells |= {("Stock", "B5"): 100, ("Open orders", "B5"): 50}
    book = convert(profile, edited(fresh, tmp_path, cells), "xlsx", tmp_path / "calculated")
    for command, sheet, ours in (("report", "Portfolio", "Plan"), ("orders", "Orders", "All items")):
        assert main([command, str(book), "-o", str(tmp_path / "out.xlsx")]) == 0
        shown, before, written = (
            [value for row in values(path)[title].iter_rows(5, 9, 2, 3, values_only=True) for value in row]
            for path, title in ((book, sheet), (fresh, sheet), (tmp_path / "out.xlsx", ours))
        )
        assert shown == pytest.approx(written, rel=1e-6) and shown != pytest.approx(before, rel=1e-2)
    assert values(book)["Orders"]["B7"].value % 7 == 0 != values(fresh)["Orders"]["B7"].value % 7


def test_the_planner_states_no_risk_without_a_standing_order(profile, fresh, tmp_path):
    workbook = recalculate(profile, edited(fresh, tmp_path, price1=120))
    assert [named(workbook, name) for name in ("plan_Q", "plan_loss_chance", "plan_saving_low")] == [0, "–", "–"]


def test_iferror_catches_a_bad_input(profile, fresh, tmp_path):
    cells = {("Items", "B5"): "high", ("Items", "G7"): "=1/0"}
    workbook = recalculate(profile, edited(fresh, tmp_path, cells, sd=-5, experiment_method="exact"))
    assert named(workbook, "recommendation").startswith("Check the inputs: sd is -5")
    assert named(workbook, "plan_Q") == workbook["Planner"]["E42"].value == "–"
    assert not any(cell.data_type == "e" for row in workbook["Planner"]["A1:O48"] for cell in row)
    portfolio = workbook["Portfolio"]
    assert [cell.value[:13] for cell in portfolio["Q"][4:7]] == ["error: target", "ok", "error: price1"]
    assert not named(workbook, "portfolio_alert")


def test_a_table_pasted_over_the_title_and_a_long_history_are_planned(profile, fresh, tmp_path):
    items = [("item", "review", "lead", "price1", "price2", "holding"), ("007", 1, 2, 90, 100, 0.4)]
    lines = [("007", date(2022 + n // 336, 1 + n // 28 % 12, 1 + n % 28), 1 + n * n % 7) for n in range(672)]
    history = [("item", "date", "quantity"), *lines]
    options = "period=month; target=0.95; order_cost1=0; order_cost2=25"
    cells = pasted("Items", items, top=1) | pasted("History", history) | NO_STOCK
    workbook = recalculate(profile, edited(fresh, tmp_path, cells, portfolio_options=options))
    expected = udfs.TWOSUP_PLAN(items, history, f"{options}; output=item S Q")[1]
    assert [cell.value for cell in workbook["Portfolio"][5][:3]] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("cells", "alert"),
    [
        ({("Items", "A400"): "one too many"}, "NOT PLANNED: Items or another sheet holds more"),
        (pasted("Items", []) | pasted("History", []) | NO_STOCK, "NOT PLANNED: items is empty"),
        (pasted("History", [("item", "a", "b"), *((f"i{n}", 1, 2) for n in range(300))]), "NOT COMPLETE"),
    ],
    ids=["too large", "empty", "too many results"],
)
def test_the_portfolio_says_what_it_has_not_planned(profile, fresh, tmp_path, cells, alert):
    workbook = recalculate(profile, edited(fresh, tmp_path, cells))
    assert named(workbook, "portfolio_alert").startswith(alert)
    assert not workbook["Portfolio"]["A304" if "COMPLETE" in alert else "A5"].value


def test_without_the_add_in_it_shows_its_saved_values_and_says_so(soffice, fresh, tmp_path):
    text = "".join(printed(soffice, fresh, tmp_path)[1])
    assert "The add-in does not answer" in text
    assert "523.25" in text
    assert "#" not in text
    assert [text.count(f"twosup: {name}") for name in ("Planner", "Portfolio", "Items", "Orders", "Signed")] == [1] * 5
