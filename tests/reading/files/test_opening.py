import subprocess
import zipfile
from datetime import date

import openpyxl
import pytest
import xlwt

from tests.reading.samples import by_item, places, save_xlsx
from twosup_xl.model.errors import InputError
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.files import opening
from twosup_xl.reading.sources import read_inputs

WEEKS = [date(2024, 1, day) for day in (1, 8, 15)]


def history_in(path):
    return read_inputs(None, path, Reading()).history


def rewritten(path, change):
    with zipfile.ZipFile(path) as package:
        parts = {name: package.read(name) for name in package.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as package:
        for name, content in parts.items():
            package.writestr(name, change(content) if "worksheets" in name else content)
    return path


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """Away from A1, with a code that only its format pads, a merged code, an error and two formulas."""
    book = openpyxl.Workbook()
    sheet = book.active
    rows = [["item", "date", "qty"], [7, WEEKS[0], 5], [None, WEEKS[1], "=1/0"], [None, WEEKS[2], "=3+4"]]
    for row in [[], *rows, ["B", WEEKS[0], 1.5], ["B", WEEKS[1], "#N/A"], ["B", WEEKS[2], "2"]]:
        sheet.append([None, *row])
    sheet["B3"].number_format = "000"
    sheet.merge_cells("B3:B5")
    path = tmp_path_factory.mktemp("books") / "awkward.xlsx"
    book.save(path)
    return path


def test_formulas_with_no_saved_value_are_reported(awkward):
    history = history_in(awkward)
    assert by_item(history) == {"007": [5, None, None], "B": [1.5, None, 2]}
    assert places(history.problems, "warning") == [(4, "qty", "007"), (5, "qty", "007"), (7, "qty", "B")]
    assert "no saved value" in history.problems[0].cause
    assert "#N/A" in history.problems[2].cause


@pytest.mark.parametrize("suffix", ["xlsx", "xlsm", "xls", "ods"])
def test_each_format_as_libreoffice_saves_it(awkward, soffice, suffix):
    folder = awkward.parent / "saved"
    profile = f"-env:UserInstallation={(awkward.parent / 'profile').as_uri()}"
    subprocess.run(
        [soffice, profile, "--headless", "--convert-to", suffix, "--outdir", folder, awkward], check=True, timeout=200
    )
    history = history_in(folder / f"awkward.{suffix}")
    assert by_item(history) == {"007": [5, None, 7], "B": [1.5, None, 2]}
    assert places(history.problems, "warning") == [(4, "qty", "007"), (7, "qty", "B")]


def test_zeros_saved_in_place_of_results_are_no_values(tmp_path):
    path = save_xlsx(tmp_path / "h.xlsx", S=[["item", "P1", "P2"], ["A", "=C2+1", 1]])
    assert by_item(history_in(rewritten(path, lambda xml: xml.replace(b"<v></v>", b"<v>0</v>")))) == {"A": [None, 1]}
    assert by_item(history_in(rewritten(path, lambda xml: xml.replace(b"<v>0</v>", b"<v>2</v>")))) == {"A": [2, 1]}


def test_xls_under_any_name(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sales")
    for row, cells in enumerate([["item", "P1", "P2"], [1001, True, 4]]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "h.csv")
    assert by_item(history_in(tmp_path / "h.csv")) == {"1001": [None, 4]}


XML_CELLS = '<Cell><Data ss:Type="String">{}</Data></Cell><Cell ss:Index="3"><Data ss:Type="{}">{}</Data></Cell>'
XML_CELLS += '<Cell><Data ss:Type="String">{}</Data></Cell>'
NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"


@pytest.mark.parametrize(
    "content",
    [
        "item\tP1\tP2\n007\t4\t5",
        "<html><table><tr><td colspan=3>Sales</td></tr><tr><th>item<th>P1<th>P2<tr><td>007<td>4<td><b>5</b></table>",
        f'<?xml version="1.0"?><Workbook xmlns="{NAMESPACE}" xmlns:ss="{NAMESPACE}"><Worksheet ss:Name="S"><Table>'
        f"<Row>{XML_CELLS.format('item', 'String', 'P1', 'P2')}</Row>"
        f"<Row>{XML_CELLS.format('007', 'Number', 4, 5)}</Row>"
        "</Table></Worksheet></Workbook>",
    ],
)
def test_exports_that_are_only_called_xls(tmp_path, content):
    (tmp_path / "h.xls").write_text(content)
    assert by_item(history_in(tmp_path / "h.xls")) == {"007": [4, 5]}


def test_a_value_in_the_last_cell_is_refused_but_a_format_there_is_harmless(tmp_path):
    book = openpyxl.load_workbook(save_xlsx(tmp_path / "h.xlsx", S=[["item", "P1", "P2"], ["A", 1, 2]]))
    book.active["XFD1048576"].number_format = "0.0"
    book.save(tmp_path / "h.xlsx")
    assert by_item(history_in(tmp_path / "h.xlsx")) == {"A": [1, 2]}
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "h.xlsx")
    with pytest.raises(InputError, match="row 1,048,576 and column 16,384"):
        history_in(tmp_path / "h.xlsx")


def test_an_ods_cell_repeated_over_the_whole_sheet_is_refused(tmp_path):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("table", "office")
    )
    cell = '<table:table-cell table:number-columns-repeated="16384" office:value-type="float" office:value="1"/>'
    with zipfile.ZipFile(tmp_path / "h.ods", "w") as package:
        row = f'<table:table-row table:number-rows-repeated="1048576">{cell}</table:table-row>'
        package.writestr("content.xml", f"<x {spaces}><table:table>{row}</table:table></x>")
    with pytest.raises(InputError, match="limit"):
        history_in(tmp_path / "h.ods")


def test_a_workbook_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(opening, "MOST_UNPACKED_BYTES", 10**6)
    path = rewritten(save_xlsx(tmp_path / "h.xlsx", S=[["item"]]), lambda xml: xml + b" " * 10**6)
    with pytest.raises(InputError, match="1 MB when unpacked"):
        history_in(path)


def test_a_damaged_sheet_is_refused(tmp_path):
    path = rewritten(
        save_xlsx(tmp_path / "h.xlsx", S=[["item", "P1", "P2"], *[["A", 1, 2]] * 50]), lambda xml: xml[:-900]
    )
    with pytest.raises(InputError, match="damaged"):
        history_in(path)
