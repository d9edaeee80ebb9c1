"""Writes the files in workbooks/ and the pictures in docs/images/ again: python -m tests.workbook.regenerate

The pictures need LibreOffice, poppler-utils and ImageMagick.
"""

import re
import subprocess
from contextlib import chdir
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.workbook.inspection import EXAMPLE_REPORT, TEMPLATE, WORKBOOKS, printed, written
from twosup_xl.command.cli import main
from twosup_xl.planning.portfolio.catalogue import plan_items
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.sources import read_inputs
from twosup_xl.workbook.charts import add_chart
from twosup_xl.workbook.package import write_workbook
from twosup_xl.workbook.page import Page
from twosup_xl.workbook.report_sheets.deal_sheet import commitment_chart
from twosup_xl.workbook.report_sheets.overview import Overview
from twosup_xl.workbook.report_sheets.pictures import saving_sources, through_time

IMAGES = WORKBOOKS.parent / "docs" / "images"
SEASONAL_ITEM, SUPPLIER = "E200", "Example Supplies"
_printed = cache(printed)


def picture(workbook, sheet, name, folder, dots_per_inch=110):
    """The sheet's first page."""
    pdf, pages = _printed("soffice", workbook, folder)
    page = str(next(number for number, text in enumerate(pages, 1) if f"twosup: {sheet} " in text))
    draw = ["pdftoppm", "-png", "-singlefile", "-r", str(dots_per_inch), "-f", page, "-l", page]
    subprocess.run([*draw, pdf, folder / "page"], check=True)
    without_footer = ["-gravity", "south", "-chop", f"0x{0.55 * dots_per_inch:.0f}"]
    frame = ["-trim", "+repage", "-bordercolor", "white", "-border", "16"]
    small = ["+dither", "-colors", "128", "-strip"]
    subprocess.run(["convert", folder / "page.png", *without_footer, *frame, *small, IMAGES / name], check=True)


def charts_alone(folder):
    """A workbook with charts of the demo's report, on a sheet for each picture."""
    inputs = read_inputs(folder / "items.csv", folder / "history.csv", Reading())
    overview, figures = Overview(plan_items(inputs.rows, inputs.history)), Page("Figures", [14] * 9)
    entry = next(entry for entry in overview.entries if entry.source.item == SEASONAL_ITEM)
    deal = next(deal for deal in overview.portfolio.deals if deal.supplier == SUPPLIER)
    demand, stock = through_time(figures, entry, overview)
    drawn = {
        "demand": [(replace(demand, title=f"{entry.source.description}: {demand.title.lower()}"), 88), (stock, 56)],
        "commitment": [(commitment_chart(figures, deal), 110)],
        "saving": [(saving_sources(figures, overview.entries, overview.basis), 110)],
    }
    sheets = [Page(name, [width for _, width in charts], landscape=True) for name, charts in drawn.items()]
    for sheet, charts in zip(sheets, drawn.values(), strict=True):
        for column, (chart, _) in enumerate(charts, 1):
            add_chart(sheet, chart, 1, column, 15, 1)
    return written(folder / "charts.xlsx", write_workbook, [*sheets, figures], title="Pictures"), list(drawn)


def regenerate(folder):
    assert main(["template", "-o", str(TEMPLATE)]) == 0
    assert main(["demo", "--files", str(folder), "-o", str(EXAMPLE_REPORT)]) == 0
    orders = folder / "orders.xlsx"
    today = ["--stock", str(folder / "stock.csv"), "--today", "2024-12-30"]
    assert main(["orders", str(EXAMPLE_REPORT), *today, "-o", str(orders)]) == 0
    picture(TEMPLATE, "Planner", "planner.png", folder, 150)
    picture(EXAMPLE_REPORT, "Summary", "report.png", folder, 130)
    picture(EXAMPLE_REPORT, "Backtest", "backtest.png", folder)
    picture(EXAMPLE_REPORT, f"To {SUPPLIER}", "supplier.png", folder)
    picture(orders, "Order", "orders.png", folder)
    picture(orders, "Exceptions", "exceptions.png", folder)
    page = (IMAGES.parent / "negotiation.md").read_text("utf-8")
    listed, command = re.search(r"```csv offers.csv\n(.*?)```\n\n```sh\ntwosup (.*?)```", page, re.DOTALL).groups()
    with chdir(folder):
        Path("offers.csv").write_text(listed)
        assert main(command.replace("\\", "").split()) == 0
    picture(folder / "offers.xlsx", "Offers", "offers.png", folder)
    charts, names = charts_alone(folder)
    for name in names:
        picture(charts, name, f"{name}.png", folder, 130)


if __name__ == "__main__":
    IMAGES.mkdir(parents=True, exist_ok=True)
    WORKBOOKS.mkdir(exist_ok=True)
    with TemporaryDirectory() as scratch:
        regenerate(Path(scratch))
