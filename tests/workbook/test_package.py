from zipfile import ZipFile

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from tests.workbook.inspection import assert_sound, values
from twosup_xl.workbook import style
from twosup_xl.workbook.live_cells import Formula, join
from twosup_xl.workbook.package import write_workbook
from twosup_xl.workbook.page import Page
from twosup_xl.workbook.table import Field, table_sheet


def write(tmp_path, sheet, **options):
    path = tmp_path / "book.xlsx"
    with path.open("wb") as file:
        write_workbook([sheet], file, "Test", **options)
    return path


def column_of(tmp_path, cells, kind):
    path = write(tmp_path, table_sheet("List", "List", "A list.", [Field("Item", kind)], [(cell,) for cell in cells]))
    assert_sound(path)
    return path, [row[0] for row in CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()[4:]]


def test_text_stays_text(tmp_path):
    texts = ["=1+1", "@x", "-2", "+3", "'a", "00123", "#N/A", " <&> ", "_x0041_", "two\nlines", "ünï 😀"]
    path, read = column_of(tmp_path, texts, "text")
    assert read == texts
    cells = [cell for (cell,) in openpyxl.load_workbook(path).active.iter_rows(5)]
    assert {cell.data_type for cell in cells} == {"s"}
    assert [cell.quotePrefix for cell in cells[:6]] == [True] * 5 + [False]


def test_text_that_a_cell_cannot_hold_is_made_visible_or_cut(tmp_path):
    _, read = column_of(tmp_path, ["a\x00b\x1b", "\ud800", "😀" * 20_000], "text")
    assert read == ["a␀b␛", "\ufffd", "😀" * 16_383]


def test_numbers_keep_every_digit(tmp_path):
    numbers = [0.1 + 0.2, 1 / 3, 1e-300, 2**53 - 1, -5]
    assert column_of(tmp_path, numbers, "money")[1] == numbers


def test_a_row_grows_with_its_text(tmp_path):
    path, _ = column_of(tmp_path, ["short", "a long name " * 20], "text")
    rows = values(path).active.row_dimensions
    assert rows[5].height is None
    assert rows[6].height > 80


@pytest.mark.parametrize("formulas", [True, False])
def test_formulas_are_saved_with_their_values(tmp_path, formulas):
    sheet = Page("Two words", [10, 10])
    number = sheet.put(1, 1, 2, style.FIGURE)
    sheet.put(1, 2, join("x", number * 3), style.TEXT)
    sheet.put_array(2, 1, Formula('{1,"a";2,"b"}', [[1, "a"], [2, "b"]]), [style.FIGURE, style.TEXT])
    path = write(tmp_path, sheet, formulas=formulas)
    assert_sound(path)
    assert list(values(path).active.values) == [(2, "x6"), (1, "a"), (2, "b")]
    live = openpyxl.load_workbook(path).active
    assert live["B1"].value == ('="x"&$A$1*3' if formulas else "x6")
    assert live.array_formulae == ({"A2": "A2:B3"} if formulas else {})
    with ZipFile(path) as package:
        assert b'fullCalcOnLoad="0"' in package.read("xl/workbook.xml")
