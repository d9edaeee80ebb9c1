"""Writes the files in workbooks/ and the pictures in docs/images/ again: python -m tests.workbook.regenerate

The pictures need LibreOffice, poppler-utils and ImageMagick.
"""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.workbook.inspection import EXAMPLE_REPORT, TEMPLATE, WORKBOOKS, printed
from twosup_xl.command.cli import main

IMAGES = WORKBOOKS.parent / "docs" / "images"


def picture(workbook, sheet, image, dots_per_inch):
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        pdf, pages = printed("soffice", workbook, folder)
        page = str(next(number for number, text in enumerate(pages, 1) if f"twosup: {sheet}" in text))
        draw = ["pdftoppm", "-png", "-singlefile", "-r", str(dots_per_inch), "-f", page, "-l", page]
        subprocess.run([*draw, pdf, folder / "page"], check=True)
        without_footer = ["-gravity", "south", "-chop", f"0x{0.65 * dots_per_inch:.0f}"]
        frame = ["-trim", "+repage", "-bordercolor", "white", "-border", "16"]
        small = ["+dither", "-colors", "128", "-strip"]
        subprocess.run(["convert", folder / "page.png", *without_footer, *frame, *small, image], check=True)


if __name__ == "__main__":
    IMAGES.mkdir(parents=True, exist_ok=True)
    WORKBOOKS.mkdir(exist_ok=True)
    main(["template", "-o", str(TEMPLATE)])
    main(["demo", "-o", str(EXAMPLE_REPORT)])
    picture(EXAMPLE_REPORT, "Summary", IMAGES / "report.png", 110)
    picture(TEMPLATE, "Planner", IMAGES / "planner.png", 120)
