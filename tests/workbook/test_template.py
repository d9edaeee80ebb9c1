"""The committed template: that it is what the code writes, and that it is sound. No spreadsheet is needed."""

import re

import openpyxl
import pytest
from openpyxl.formula import Tokenizer
from openpyxl.worksheet.formula import ArrayFormula

from tests.workbook.inspection import (
    TEMPLATE,
    WORKBOOKS,
    assert_sound,
    chart_series,
    charts,
    differences,
    find,
    named,
    results,
    values,
    written,
)
from twosup_xl.command.cli import main
from twosup_xl.formulas.signatures import SIGNATURES
from twosup_xl.workbook.template import write_template
from twosup_xl.workbook.template_sheets.planner import SECTIONS

STALE = "the committed template is out of date; run python -m tests.workbook.regenerate"
IN_EXCEL_2016_AND_CALC = {
    "ABS", "COLUMN", "FIXED", "IF", "IFERROR", "INDEX", "ISBLANK", "ISERROR", "ISNUMBER", "LEFT", "LEN", "MATCH",
    "MAX", "OR", "ROUND", "ROW", "SUMPRODUCT", "TRANSPOSE",
}  # fmt: skip


@pytest.fixture(scope="module")
def workbook():
    return openpyxl.load_workbook(TEMPLATE)


def content(cell):
    return cell.value.text if isinstance(cell.value, ArrayFormula) else cell.value


def formulas(worksheet):
    return [content(cell) for row in worksheet for cell in row if cell.data_type == "f"]


def design(path):
    """All that is not calculated."""
    workbook = openpyxl.load_workbook(path)
    found = {"names": {name: each.attr_text for name, each in workbook.defined_names.items()}}
    for sheet in workbook:
        spans = [span for span in sheet.array_formulae.values() if ":" in span]
        results_of_arrays = {cell for span in spans for row in sheet[span] for cell in row}
        for cell in (cell for row in sheet for cell in row if cell.has_style):
            typed = None if cell in results_of_arrays and cell.data_type != "f" else content(cell)
            found[sheet.title, cell.coordinate] = (typed, cell.number_format, cell.fill.fgColor.rgb, cell.font.sz)
        found[sheet.title] = (
            [column.width for column in sheet.column_dimensions.values()],
            [
                (str(rule.sqref), rule.formula1, rule.formula2, rule.prompt)
                for rule in sheet.data_validations.dataValidation
            ],
            sheet.array_formulae,
            sheet.print_area,
        )
    found["charts"] = [find(chart, "//c:f/text()|//c:title//text()") for chart in charts(path)]
    return found


def without_figures(found):
    """A last digit can turn the rounding in a sentence."""
    return {
        place: re.sub(r"[\d.,]+", "0", value) if isinstance(value, str) else value for place, value in found.items()
    }


def test_the_committed_template_is_current(tmp_path):
    fresh = written(tmp_path / "fresh.xlsx", write_template)
    assert differences(design(TEMPLATE), design(fresh)) == {}, STALE
    saved, calculated = (without_figures(results(values(path))) for path in (TEMPLATE, fresh))
    # A cost is flat at its optimum, so the last digits of a cost move the best Q much further.
    assert differences(saved, calculated, rel=2e-3) == {}, STALE


def test_it_is_sound():
    assert_sound(TEMPLATE)
    assert len(charts(TEMPLATE)) == 10


def test_every_formula_has_a_saved_value_and_none_is_an_error(workbook):
    saved = values(TEMPLATE)
    for sheet in workbook:
        for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
            kept = saved[sheet.title][cell.coordinate]
            assert kept.value is not None or kept.data_type == "str", (sheet.title, cell.coordinate)
            assert not str(kept.value).startswith("#"), (sheet.title, cell.coordinate)
    assert all(y for chart in charts(TEMPLATE) for _, y in chart_series(chart).values())


def functions_in(worksheet):
    tokens = [token for formula in formulas(worksheet) for token in Tokenizer(formula).items]
    opened = [token.value for token in tokens if (token.type, token.subtype) == ("FUNC", "OPEN")]
    return {name[:-1].rpartition(":")[2] for name in opened}


def test_it_uses_only_functions_that_both_hosts_have_and_shows_all_of_ours(workbook):
    assert set().union(*map(functions_in, workbook)) - SIGNATURES.keys() <= IN_EXCEL_2016_AND_CALC
    assert functions_in(workbook["Functions"]) >= SIGNATURES.keys()
    assert sum("TWOSUP_PLAN(" in formula for formula in formulas(workbook["Portfolio"])) == 1


def test_text_keeps_within_the_limits_of_excel(workbook):
    for sheet in workbook:
        for formula in formulas(sheet):
            assert all(len(token.value) <= 255 for token in Tokenizer(formula).items)
        for rule in sheet.data_validations.dataValidation:
            assert max(len(rule.prompt), len(rule.error)) <= 255


def test_each_input_of_the_planner_is_named_marked_and_validated(workbook):
    sheet = workbook["Planner"]
    for name in (name for section in SECTIONS.values() for name in section):
        place = workbook.defined_names["signed_Q" if name == "Q" else name].attr_text.partition("!")[2].replace("$", "")
        assert sheet[place].fill.fill_type == "solid"
        assert sum(place in rule.sqref for rule in sheet.data_validations.dataValidation) == 1


def test_the_saved_check_does_not_claim_that_the_add_in_answers():
    assert named(values(TEMPLATE), "add_in_check").startswith("Not checked")


def test_the_command_plans_the_template_as_its_portfolio_sheet_does(tmp_path):
    assert main(["report", str(TEMPLATE), "-o", str(tmp_path / "plan.xlsx")]) == 0
    planned = list(values(tmp_path / "plan.xlsx")["Plan"].iter_rows(5, max_col=10, values_only=True))
    shown = list(values(TEMPLATE)["Portfolio"].iter_rows(5, 10, max_col=10, values_only=True))
    assert len(planned) == 5
    assert not any(shown.pop())
    for ours, theirs in zip(planned, shown, strict=True):
        assert ours[0] == theirs[0]
        assert ours[1:] == pytest.approx(theirs[1:], rel=2e-3)


def test_the_command_gives_the_orders_of_the_orders_sheet(tmp_path):
    assert main(["orders", str(TEMPLATE), "--items-sheet", "Signed", "-o", str(tmp_path / "orders.xlsx")]) == 0
    ours = list(values(tmp_path / "orders.xlsx")["All items"].iter_rows(5, max_col=5, values_only=True))
    shown = list(values(TEMPLATE)["Orders"].iter_rows(5, 9, max_col=5, values_only=True))
    assert any(row[1] for row in shown)
    assert [row[0] for row in ours] == [row[0] for row in shown]
    assert [row[1:] for row in ours] == [pytest.approx(row[1:], rel=2e-3) for row in shown]


def test_no_chance_of_a_loss_is_given_where_nothing_is_signed():
    rows = list(values(TEMPLATE)["Portfolio"].iter_rows(5, 7, values_only=True))
    assert {(row[2] > 0, isinstance(row[12], int | float)) for row in rows} == {(True, True), (False, False)}


def test_the_docs_list_every_sheet(workbook):
    page = (WORKBOOKS.parent / "docs" / "template.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| \*\*(.+?)\*\* ", page, re.MULTILINE) == workbook.sheetnames
