"""The mapping: written by check, corrected, given back, and carried by a report."""

import shutil
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pytest

from tests.reading.samples import by_item, given, said, save_xlsx
from twosup_xl.command.cli import main
from twosup_xl.model.errors import InputError

CASES = Path(__file__).parent / "cases"
TODAY = ["--today", "2026-03-02"]
TERMS = [f"--set={pair}" for pair in ("target=0.95", "lead=1", "price1=9", "price2=10", "holding=0.04", "horizon=8")]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plan.csv").write_text("item,Q,S\nBOLT,0,500\nNUT,0,500")
    Path("stock.csv").write_text("Nimike,Paino,Vapaana,Luvattu\nBOLT,3,400,350\nNUT,2,100,0")


def sales(weeks, header="Koodi,Pvm,Laji,Kpl,Hinta"):
    days = (date(2026, 2, 23) - timedelta(7 * week) for week in weeks)
    lines = (
        f"{item},{day:%m/%d/%Y},{kind},{units},7"
        for day in days
        for item in ("BOLT", "NUT")
        for kind, units in (("M", 9 + day.day % 3), ("O", 50))
    )
    Path("sales.csv").write_text("\n".join([header, *lines]))


def correct(path, column=4, **cells):
    """Set the role of each header, or the value of each label."""
    book = openpyxl.load_workbook(path)
    for row in book["Mapping"].iter_rows():
        if row[1].value in cells and row[0].value:
            row[column - 1].value = cells[row[1].value]
        elif (label := str(row[0].value).replace(" ", "_")) in cells:
            row[1].value = cells[label]
    book.save(path)


def test_a_refused_table_is_corrected_once_and_read_wherever_its_columns_stand(capsys):
    assert main(["check", "plan.csv", "--stock", "stock.csv", "-o", "check.xlsx"]) == 1
    assert "found no column of on_hand" in capsys.readouterr().out
    correct("check.xlsx", Nimike="item", Vapaana="on_hand", Luvattu="Reserved", Paino="ignore")
    Path("new.csv").write_text("Luvattu,Nimike,Vapaana,Paino\n7,BOLT,90,3\n0,NUT,80,2")
    for name, stock in (("stock.csv", [400, 350]), ("new.csv", [90, 7])):
        row = given("plan.csv", "--stock", name, "--mapping", "check.xlsx").inputs.rows[0]
        assert ([row.values["on_hand"], row.values["reserved"]], row.values["S"], row.problems) == (stock, 500, ())
    Path("new.csv").write_text("Nimike,Vapaana,Paino\nBOLT,90,3")
    with pytest.raises(InputError, match=r"new\.csv: the mapping has the column Luvattu \(reserved\)"):
        given("plan.csv", "--stock", "new.csv", "--mapping", "check.xlsx")


def test_what_is_unsure_is_marked_and_has_a_list_to_choose_from():
    flags = ["plan.csv", "--stock", "stock.csv", "--column", "on_hand=Vapaana"]
    assert main(["check", *flags, "-o", "check.xlsx"]) == 0
    sheet = openpyxl.load_workbook("check.xlsx")["Mapping"]
    rows = {row[1].value: row for row in sheet.iter_rows() if row[0].value}
    assert [cell.value for cell in rows["Vapaana"][:5]] == ["C", "Vapaana", "400, 100", "on_hand", None]
    assert (bool(rows["Luvattu"][6].value), rows["Vapaana"][6].value, rows["stock"][0].value) == (True, None, "Kind")
    (rule,) = (each for each in sheet.data_validations.dataValidation if rows["Luvattu"][3].coordinate in each.sqref)
    assert {"reserved", "ignore"} <= {cell.value for (cell,) in sheet[rule.formula1.replace("$", "")]}
    # Giving it back unchanged settles nothing.
    assert "Luvattu" in said(given(*flags[:3], "--mapping", "check.xlsx").inputs.rows[0].problems, "warning")


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"Luvattu": "reservd"}, "column Role: there is no role 'reservd'; did you mean reserved"),
        ({"Luvattu": "returns"}, "has no use for returns"),
        ({"Date_order": "soon"}, "it must be dmy or mdy or ymd"),
        ({"Luvattu": "furlongs", "column": 5}, "column Unit: 'furlongs' is no unit"),
    ],
)
def test_a_mapping_that_cannot_be_obeyed_is_refused(cells, words):
    main(["check", "plan.csv", "--stock", "stock.csv", "--column", "on_hand=Vapaana", "-o", "check.xlsx"])
    correct("check.xlsx", **cells)
    with pytest.raises(InputError, match=words):
        given("plan.csv", "--stock", "stock.csv", "--mapping", "check.xlsx")


def test_a_report_carries_its_mapping():
    sales(range(1, 21))
    flags = ["item=Koodi", "quantity=Kpl", "on_hand=Vapaana", "reserved=Luvattu", "ignore=Paino"]
    files = ["--history", "sales.csv", "--stock", "stock.csv", *TODAY]
    words = [*(f"--column={flag}" for flag in flags), "--where", "Laji=M", *TERMS]
    assert main(["report", *files, *words, "-o", "signed.xlsx"]) == 0
    # Alone, these two dates could have the day or the month first.
    Path("sales.csv").write_text(
        "Hinta,Koodi,Pvm,Laji,Kpl\n7,BOLT,02/02/2026,M,4\n7,BOLT,02/09/2026,M,5\n7,BOLT,02/09/2026,O,50"
    )
    assert main(["report", "signed.xlsx", "-o", "again.xlsx"]) == 0
    for report in ("signed.xlsx", "again.xlsx"):
        inputs = given(report, *files).inputs
        assert (by_item(inputs.history)["BOLT"][-4:], inputs.rows[0].values["reserved"]) == ([11, 4, 5, 10], 350)
        assert not said([*inputs.history.problems, *inputs.rows[0].problems], "warning", "error")
    Path("stock.csv").write_text("Nimike,Paino,Vapaana\nBOLT,3,400")
    assert "Luvattu (reserved)" in said(given("signed.xlsx", *files).inputs.rows[0].problems, "warning")
    Path("stock.csv").write_text("Item,On hand\nBOLT,12")
    assert given("signed.xlsx", *files).inputs.rows[0].values["on_hand"] == 12


def test_a_carried_mapping_is_not_laid_on_another_table():
    Path("items.csv").write_text("Item,On hand,mean,sd\nBOLT,5,10,3")
    assert main(["report", "items.csv", *TERMS, "-o", "signed.xlsx"]) == 0
    Path("lots.csv").write_text("Item,On hand,mean,Bin\nBOLT,5,10,A\nBOLT,5,10,B")
    (row,) = given("signed.xlsx", "--stock", "lots.csv").inputs.rows
    assert (row.values["on_hand"], said(row.problems, "warning")) == (10, "")


def test_a_workbook_brings_its_stock_its_orders_and_its_mapping():
    sheets = {"Items": [["item", "Q"], ["BOLT", 0]], "Settings": [["Setting", "Value"]]}
    sheets |= {"Stock": [["Item", "Qty", "Luvattu"], ["BOLT", 9, 4]], "Open orders": [["Item", "Qty"], ["BOLT", 3]]}
    main(["check", str(save_xlsx("book.xlsx", **sheets)), "-o", "check.xlsx"])
    correct("check.xlsx", Luvattu="reserved")
    mapping = [[cell or "" for cell in row] for row in openpyxl.load_workbook("check.xlsx")["Mapping"].values]
    (row,) = given(save_xlsx("book.xlsx", **sheets, Mapping=mapping)).inputs.rows
    assert (row.values, row.open_orders[0].quantity) == ({"Q": 0, "on_hand": 9, "reserved": 4}, 3)
    empty = {"Stock": [["Today's stock"], [], ["Item", "On hand"]], "Open orders": [], "Mapping": []}
    assert given(save_xlsx("book.xlsx", **sheets | empty)).inputs.rows[0].values == {"Q": 0}


def test_the_kind_and_the_units_may_be_corrected():
    Path("offers.csv").write_text("Koodi,Myyja,Ostoarvo,Aika\nTEA,Far,9000,70\nTEA,Near,10000,7")
    main(["check", "offers.csv", "-o", "check.xlsx"])
    correct("check.xlsx", Kind="prices", Koodi="item", Myyja="supplier", Ostoarvo="price", Aika="lead")
    correct("check.xlsx", column=5, Ostoarvo="per 100", Aika="days")
    values = given("offers.csv", "--mapping", "check.xlsx", "--period", "week").inputs.rows[0].values
    assert [values[name] for name in ("price1", "price2", "lead1", "lead")] == [90, 100, 10, 1]


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.glob("*.csv")))
def test_a_mapping_that_is_given_back_unchanged_changes_nothing(name):
    shutil.copy(CASES / name, name)
    words = [name, "--today", "2026-12-19"]
    for flags in (["--period", "week"], []):
        try:
            first = given(*words, *flags, for_orders=False).inputs
        except InputError:
            continue
        main(["check", *words, *flags, "-o", "check.xlsx"])
        again = given(*words, "--mapping", "check.xlsx", for_orders=False).inputs
        found = [
            (
                [(row.item, row.values, row.offers, len(row.open_orders)) for row in each.rows],
                each.history and by_item(each.history),
            )
            for each in (first, again)
        ]
        assert found[0] == found[1]
        return
    assert main(["check", *words, "-o", "check.xlsx"]) == 1
