"""A workbook's own settings give what the same flags give."""

import csv
from datetime import date
from pathlib import Path

import openpyxl
import pytest

from tests.hosts.homes import SHEETS, home
from twosup_xl.command.cli import main
from twosup_xl.workbook.home import HEADER

RELEASED = Path(__file__).parents[1] / "released"
FLAGS = ["--set", "target=0.95", "--set", "lead=1", "--set", "holding_rate=0.2", "--set", "horizon=8"]
FLAGS += ["--today", "2025-06-30"]


@pytest.fixture
def table(tmp_path):
    def run(*words):
        assert main([*map(str, words), "-o", str(tmp_path / "out.csv")]) == 0
        return list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))

    return run


def test_the_sheet_stands_for_flags_and_a_flag_wins(tmp_path, table):
    bare = home(tmp_path / "bare.xlsx", Settings=None)
    book = home(tmp_path / "book.xlsx", {"Settings!B3": "7 days", "Settings!B6": date(2025, 6, 30)})
    assert table("report", book) == table("report", bare, *FLAGS)
    higher = table("report", book, "--set", "target=0.99")
    assert higher == table("report", bare, *FLAGS[2:], "--set", "target=0.99") != table("report", book)


def test_a_sheet_of_that_name_that_is_not_ours_is_left_alone(tmp_path, table):
    book = home(tmp_path / "book.xlsx", Settings=[("Setting", "Value"), ("printer", "A4"), ("lead", 9)])
    assert table("report", book, *FLAGS) == table("report", home(tmp_path / "bare.xlsx", Settings=None), *FLAGS)


@pytest.mark.parametrize("version", ["0.1", "0.2"])
def test_the_options_cell_of_an_earlier_template_is_read(tmp_path, table, version):
    book = openpyxl.load_workbook(released := RELEASED / version / "template.xlsx", data_only=True)
    book["Portfolio"]["F1"] = "q_max=100; headers=no"
    book.save(tmp_path / "filled.xlsx")
    planned = table("report", tmp_path / "filled.xlsx")
    assert planned == table("report", released, "--set", "q_max=100") and max(float(row["Q"]) for row in planned) == 100


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (("targte", 0.9), "did you mean target"),
        (("review", "often"), "review is 'often'"),
        (("today", "soon"), "must be a date"),
        (("where", "Type"), "incomplete"),
        ((None, 3), "both a name and a value"),
        (("lead", 2), "twice"),
    ],
)
def test_a_bad_setting_is_named_by_its_cell(tmp_path, capsys, row, words):
    book = home(tmp_path / "book.xlsx", Settings=[HEADER, ("lead", 1), row])
    assert main(["check", str(book)]) == 2
    said = capsys.readouterr().err
    assert "[Settings], row 3, column B: " in said and words in said and "--set" not in said


def test_orders_follow_the_report_that_the_workbook_names(tmp_path, table):
    signed = tmp_path / "signed.xlsx"
    assert main(["report", str(home(tmp_path / "then.xlsx")), "-o", str(signed)]) == 0
    due = {"Open orders": [("item", "quantity", "due date"), ("Bolt", 30, date(2025, 7, 1))]}
    # Terms for new plans do not reach a signed one.
    changes = {"Settings!B7": signed.name, "Settings!B2": 0.5, "Stock!B2": 3}
    book = home(tmp_path / "now.xlsx", changes, **due)
    files = ["--stock", book, "--history", book, "--today", "2025-06-30"]
    assert (
        table("orders", book)
        == table("orders", signed, *files, "--open-orders", book)
        != table("orders", signed, *files)
    )
    before = signed.read_bytes()
    assert main(["orders", str(book), "-o", str(signed)]) == 2 and signed.read_bytes() == before
    empty = home(tmp_path / "empty.xlsx", {"Settings!B7": signed.name}, Stock=SHEETS["Stock"][:1])
    assert main(["orders", str(empty), "-o", str(tmp_path / "stale.csv")]) > 0, "the report's own stock is out of date"
