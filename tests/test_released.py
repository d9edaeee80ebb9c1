"""Files made with a release open, whole, in every later one. Never regenerate those in tests/released."""

from pathlib import Path

import numpy as np
import pytest

from tests.hosts.libreoffice import make_profile, recalculate
from tests.workbook.inspection import named
from twosup_xl import plan_items
from twosup_xl.command.cli import main
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.sources import read_inputs

FOLDER = Path(__file__).parent / "released"


@pytest.mark.parametrize(
    ("items", "history", "count", "inputs", "period", "units"),
    [
        ("0.1/items.csv", "0.1/history.csv", 31, 265, "week", 1_839_691),
        ("0.1/report.xlsx", None, 31, 327, "week", 1_839_691),
        ("0.1/template.xlsx", None, 5, 60, "month", 56_275),
        ("0.2/items.csv", "0.2/history.csv", 31, 331, "week", 1_839_691),
        ("0.2/report.xlsx", None, 31, 393, "week", 1_839_691),
        ("0.2/template.xlsx", None, 5, 63, "month", 56_275),
        ("0.3/items.csv", "0.3/history.csv", 31, 331, "week", 1_839_691),
        ("0.3/report.xlsx", None, 31, 393, "week", 1_839_691),
        ("0.3/template.xlsx", None, 5, 78, "month", 56_275),
    ],
)
def test_every_input_is_still_read_and_every_item_planned(items, history, count, inputs, period, units):
    read = read_inputs(FOLDER / items, history and FOLDER / history, Reading())
    assert sum(len(row.values) for row in read.rows) == inputs
    assert (read.history.period, np.nansum(read.history.demand)) == (period, units)
    assert [planned.plan is not None for planned in plan_items(read.rows, read.history).items] == [True] * count


@pytest.mark.parametrize("version", ["0.2", "0.3"])
def test_a_signed_report_still_gives_todays_orders(tmp_path, version):
    report, stock = (str(FOLDER / version / name) for name in ("report.xlsx", "stock.csv"))
    assert main(["orders", report, "--stock", stock, "-o", str(tmp_path / "orders.csv")]) == 0
    assert len((tmp_path / "orders.csv").read_text("utf-8").splitlines()) == 1 + 31


@pytest.mark.parametrize(("version", "Q"), [("0.1", 366), ("0.2", 372), ("0.3", 372)])
def test_the_templates_formulas_still_calculate(soffice, tmp_path, version, Q):
    workbook = recalculate(make_profile(tmp_path), FOLDER / version / "template.xlsx")
    assert not [cell.coordinate for sheet in workbook for row in sheet for cell in row if cell.data_type == "e"]
    assert named(workbook, "plan_Q") == pytest.approx(Q, rel=0.05)
