"""The template as LibreOffice calculates it through the add-in, with the saved values ignored."""

from dataclasses import replace

import openpyxl
import pytest

from tests.hosts.libreoffice import make_profile, recalculate
from tests.workbook.inspection import TEMPLATE, differences, named, printed, results, values, written
from twosup_xl import Case, Contract, Costs, Item, Terms, optimise
from twosup_xl.workbook.template import write_template
from twosup_xl.workbook.template_sheets import start

EXAMPLE = Case(0.95, Item(400, 120, 1, 1), Costs(94, 100, 50, 150, 0.2 * (100 / 12)), contract=Contract(12, 80, 500))


@pytest.fixture(scope="module")
def profile(soffice, tmp_path_factory):
    return make_profile(tmp_path_factory.mktemp("profile"))


def edited(tmp_path, cells=(), **inputs):
    workbook = openpyxl.load_workbook(TEMPLATE)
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


def test_recalculation_gives_the_saved_values_and_the_library_s(profile, tmp_path):
    path = written(tmp_path / "fresh.xlsx", write_template)
    calculated, saved = recalculate(profile, path), values(path)
    assert errors_in(calculated) == []
    assert named(calculated, "add_in_check") == start.ANSWERS
    expected = {place: start.ANSWERS if value == start.UNCHECKED else value for place, value in results(saved).items()}
    assert differences(results(calculated), expected, rel=1e-6) == {}
    assert_planner_shows(calculated, EXAMPLE)


def test_results_move_with_the_inputs(profile, tmp_path):
    item = ("Washer", 0.95, 100, 30, 1, 2, 90, 100, 0, 25, 0.2, 50)
    cells = {("Items", f"{column}10"): value for column, value in zip("ABCDEFGHIJKL", item, strict=True)}
    changes = {"mean": 140, "review": 2, "horizon": None, "pack1": 50, "price_breaks": "200:90", "signed_Q": 150}
    workbook = recalculate(profile, edited(tmp_path, cells, experiment_method="exact", **changes))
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


def test_iferror_catches_a_bad_input(profile, tmp_path):
    cells = {("Items", "B5"): "high", ("History", "A305"): "one too many"}
    workbook = recalculate(profile, edited(tmp_path, cells, sd=-5, experiment_method="exact"))
    assert named(workbook, "recommendation").startswith("Check the inputs: sd is -5")
    assert named(workbook, "plan_Q") == "–"
    assert not any(cell.data_type == "e" for row in workbook["Planner"]["A1:O36"] for cell in row)
    portfolio = workbook["Portfolio"]
    assert [cell.value.startswith("error: target") for cell in portfolio["Q"][4:6]] == [True, False]
    assert portfolio["A2"].value.startswith("NOT COMPLETE")


def test_without_the_add_in_it_shows_its_saved_values_and_says_so(soffice, tmp_path):
    text = "".join(printed(soffice, TEMPLATE, tmp_path)[1])
    assert "The add-in does not answer" in text
    assert "523.25" in text
    assert "#" not in text
