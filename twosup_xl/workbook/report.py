"""The report: a portfolio's plans as a workbook of plain values that a buyer can forward."""

from collections.abc import Sequence
from datetime import date
from typing import BinaryIO

from twosup_xl.planning.portfolio.catalogue import Portfolio
from twosup_xl.reading.tally import Tally
from twosup_xl.workbook.mapping_sheet import mapping_sheet
from twosup_xl.workbook.package import write_workbook
from twosup_xl.workbook.report_sheets.backtest_sheet import backtest_sheet
from twosup_xl.workbook.report_sheets.deal_sheet import deal_sheet
from twosup_xl.workbook.report_sheets.input_sheets import history_sheets, inputs_sheet
from twosup_xl.workbook.report_sheets.lists import plan_sheet, problems_sheet, warnings_sheet
from twosup_xl.workbook.report_sheets.offers_sheet import offers_sheet
from twosup_xl.workbook.report_sheets.open_order_sheet import open_order_sheets
from twosup_xl.workbook.report_sheets.overview import Overview
from twosup_xl.workbook.report_sheets.settings_sheet import settings_sheet
from twosup_xl.workbook.report_sheets.summary import summary_sheet
from twosup_xl.workbook.report_sheets.supplier_orders import standing_order_sheets
from twosup_xl.workbook.report_sheets.why import why_sheet


def write_report(
    portfolio: Portfolio,
    file: BinaryIO,
    tallies: Sequence[Tally] = (),
    made_up: bool = False,
    today: date | None = None,
) -> None:
    """`tallies` say what was done with the input files, and `today` is the day of the run.

    With `made_up`, the report says that its data are.
    """
    overview = Overview(portfolio)
    why = why_sheet(overview)
    mappings = [] if made_up else [table for tally in tallies for table in tally.mappings]
    details = [
        plan_sheet(portfolio),
        warnings_sheet(overview),
        why.sheet,
        *([deal_sheet(overview)] if overview.entries else []),
        *offers_sheet(overview),
        backtest_sheet(portfolio),
        *standing_order_sheets(overview),
        problems_sheet(portfolio.problems),
        inputs_sheet(portfolio),
        *open_order_sheets(portfolio),
        *(history_sheets(portfolio.history) if portfolio.history else []),
        *([mapping_sheet(mappings)] if mappings else []),
        settings_sheet(portfolio, tallies, today),
    ]
    summary = summary_sheet(overview, [sheet.name for sheet in details], why.for_summary, made_up, today)
    write_workbook([summary, *details], file, "Two-supplier plan")
