"""From a sales file alone to a plan."""

import shlex
from pathlib import Path

import openpyxl
import pytest

from tests.workbook.inspection import assert_sound
from twosup_xl.command.cli import main

TERMS = {"target": 0.95, "lead": 1, "price1": 9, "price2": 10, "holding_rate": 0.2}
SETS = [f"--set={name}={value}" for name, value in TERMS.items()]
SALES = ["--history", "sales.csv"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = (f"{item},2024-{month:02},{20 + month * 7 % 11}\n" for month in range(1, 13) for item in ("007", "=B"))
    Path("sales.csv").write_text("".join(["SKU,Month,Qty\n", *lines]))


def test_review_and_order_costs_are_assumed_with_a_note(capsys):
    assert main(["report", *SALES, *SETS, "-o", "assumed.csv"]) == 0
    assert "review=1, order_cost1=0, order_cost2=0" in capsys.readouterr().out
    stated = ["--set=review=1", "--set=order_cost1=0", "--set=order_cost2=0"]
    assert main(["report", *SALES, *SETS, *stated, "-o", "stated.csv"]) == 0
    assert "assumed" not in capsys.readouterr().out
    assert Path("assumed.csv").read_text() == Path("stated.csv").read_text()
    assert not list(Path().glob("*.xlsx"))


@pytest.mark.unix
def test_the_marked_cells_and_the_printed_command_give_the_plan(capsys):
    assert main(["report", *SALES, "--set=lead=1", "-o", "my plan.csv"]) == 1
    command = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert_sound(Path(command[2]))
    book = openpyxl.load_workbook(command[2])
    marked = [cell for row in book["Inputs"].iter_rows(5) for cell in row if cell.fill.fill_type]
    assert len(marked) == 2 * 4
    for cell in marked:
        cell.value = TERMS[book["Inputs"].cell(4, cell.column).value]
    book.save(command[2])
    assert main(command[1:]) == main(["report", *SALES, *SETS, "-o", "direct.csv"]) == 0
    assert Path("my plan.csv").read_text() == Path("direct.csv").read_text()


def test_a_workbook_that_may_be_filled_in_is_never_overwritten(capsys):
    Path("plan_inputs.xlsx").write_text("mine")
    assert main(["report", *SALES]) == 1
    assert Path("plan_inputs.xlsx").read_text() == "mine"
    assert main(["orders", "plan_inputs_2.xlsx"]) == 2
    assert "nothing is signed" in capsys.readouterr().err


@pytest.mark.parametrize(("own", "assumed"), [("--set=S=70", False), ("--set=target=0.95", True)])
def test_orders_assume_a_review_only_where_they_need_one(capsys, own, assumed):
    assert main(["orders", *SALES, own, "--set=Q=20", "--set=on_hand=30", "--set=lead=1", "-o", "orders.csv"]) == 0
    assert ("review=1" in capsys.readouterr().out) == assumed
