"""Settings: what holds for all items, and the range of options through which a formula reads it."""

from collections.abc import Mapping
from dataclasses import replace

from twosup_xl.formulas.options import OPTIONS
from twosup_xl.workbook import style
from twosup_xl.workbook.home import HEADER, SETTINGS, SIGNED_REPORT
from twosup_xl.workbook.live_cells import Formula, Term, if_, or_blank
from twosup_xl.workbook.page import MAX_ROWS, Content, Page
from twosup_xl.workbook.table import HEADER_ROW
from twosup_xl.workbook.template_sheets.live import put_input

_LISTED: tuple[str, ...] = ("period", "target", "holding_rate", "lead", "lead1", "start", "horizon", "revise", "review")
_LISTED += ("order_cost1", "order_cost2", "currency", "today")
_SPARE, _ROWS_READ = 10, 60
_VALUE = replace(style.INPUT_TEXT, align="right", indent=0)
_SIGNED = "The report that the button Today's orders follows. It fills this in; clear it when you sign another."
_TODAY = "Leave it empty. A date here plans as of that day, and leaves out all later sales."
_MORE = "Any other setting: its name on the left, and its value. The button Help lists them."


def settings_form(values: Mapping[str, Content]) -> Page:
    sheet = Page(SETTINGS, [18, 28, 72], landscape=True)
    sheet.begin(
        SETTINGS,
        "These hold for every item that has no value of its own in Items. The formulas, the buttons and the command "
        "all read them. Times are in periods.",
    )
    sheet.space(6)
    for column, label in enumerate((*HEADER, "Meaning"), 1):
        sheet.put(HEADER_ROW, column, label, style.HEADER if column == 2 else style.TEXT_HEADER)
    for row, name in enumerate(_LISTED, HEADER_ROW + 1):
        value = values.get(name)
        sheet.put(row, 1, name, style.TEXT)
        if OPTIONS[name].kind in ("text", "date"):
            sheet.put(row, 2, value, style.INPUT)
        else:
            put_input(sheet, row, 2, name, value)
        sheet.put(row, 3, _TODAY if name == "today" else OPTIONS[name].help, style.REMARK)
    for name, meaning in ((SIGNED_REPORT, _SIGNED), ("", _MORE), *[("", "")] * (_SPARE - 1)):
        row = sheet.last_row + 1
        sheet.put(row, 1, name or None, style.TEXT if name else style.INPUT_TEXT)
        sheet.put(row, 2, None, _VALUE)
        sheet.put(row, 3, meaning or None, style.REMARK)
    # The name of the options cell that this sheet replaces. Like it, the cell takes text such as a=1; b=2.
    sheet.define("portfolio_options", sheet.at(sheet.last_row, 1))
    return sheet


def options_range(settings: Page, layout: Mapping[str, Term], sheet: Page, top: int) -> Formula:
    """Workings in `sheet`: `layout`, then a copy of the settings that outlives the deletion of any of their rows."""
    whole = f"{settings.prefix}$1:${MAX_ROWS}"
    sheet.put(top - 1, 1, "Settings start below row", style.TEXT)
    found = Formula(f'IFERROR(MATCH("{HEADER[0]}",INDEX({whole},0,1),0),0)', HEADER_ROW)
    header = sheet.put(top - 1, 2, found, style.FIGURE)
    rows: list[tuple[Term, ...]] = list(layout.items())
    for step in range(1, _ROWS_READ + 1):
        name, value = (
            Formula(f"INDEX({whole},{header.text}+{step},{column})", settings.at(HEADER_ROW + step, column).value)
            for column in (1, 2)
        )
        for_button = Formula(f'IFERROR({name.text}="{SIGNED_REPORT}",0)', name.value == SIGNED_REPORT)
        rows.append(tuple(if_(for_button, "", or_blank(cell)) for cell in (name, value)))
    for row, cells in enumerate(rows, top):
        sheet.put_row(row, 1, cells, style.ONE_LINE)
    return sheet.at(top, 1, len(rows), 2)
