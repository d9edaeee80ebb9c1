"""What the ribbon's macros call over COM."""

from typing import Any

import xlwings as xw

from twosup_xl.hosts import presses


@xw.func
def step(event: Any, detail: Any, workbook: Any) -> Any:
    # xlwings turns an empty text into None.
    return presses.step("excel", event, detail or "", workbook or "")
