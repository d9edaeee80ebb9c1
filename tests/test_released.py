"""Files made with a release open, whole, in every later one. Never regenerate those in tests/released."""

from pathlib import Path

import numpy as np
import pytest

from tests.hosts.libreoffice import make_profile, recalculate
from tests.workbook.inspection import named
from twosup_xl import plan_items
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.sources import read_inputs

FOLDER = Path(__file__).parent / "released" / "0.1"


@pytest.mark.parametrize(
    ("items", "history", "count", "inputs", "period", "units"),
    [
        ("items.csv", "history.csv", 31, 265, "week", 1_839_691),
        ("report.xlsx", None, 31, 327, "week", 1_839_691),
        ("template.xlsx", None, 5, 60, "month", 56_275),
    ],
)
def test_every_input_is_still_read_and_every_item_planned(items, history, count, inputs, period, units):
    read = read_inputs(FOLDER / items, history and FOLDER / history, Reading())
    assert sum(len(row.values) for row in read.rows) == inputs
    assert (read.history.period, np.nansum(read.history.demand)) == (period, units)
    assert [planned.plan is not None for planned in plan_items(read.rows, read.history).items] == [True] * count


def test_the_templates_formulas_still_calculate(soffice, tmp_path):
    workbook = recalculate(make_profile(tmp_path), FOLDER / "template.xlsx")
    assert not [cell.coordinate for sheet in workbook for row in sheet for cell in row if cell.data_type == "e"]
    assert named(workbook, "plan_Q") == pytest.approx(366, rel=0.05)
