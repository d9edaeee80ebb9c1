"""Ways to look into a written workbook."""

import math
import subprocess
from datetime import datetime
from pathlib import Path
from zipfile import ZipFile

import openpyxl
from lxml import etree
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import to_excel
from openxml_audit import OpenXmlValidator

WORKBOOKS = Path(__file__).resolve().parents[2] / "workbooks"
TEMPLATE, EXAMPLE_REPORT = WORKBOOKS / "twosup_template.xlsx", WORKBOOKS / "example_report.xlsx"
CHART = {"c": "http://schemas.openxmlformats.org/drawingml/2006/chart"}


def written(path, write, *arguments, **options):
    with path.open("wb") as file:
        write(*arguments, file, **options)
    return path


def values(path):
    """The workbook with each formula's saved value in its place."""
    return openpyxl.load_workbook(path, data_only=True)


def results(workbook):
    """Every value that shows, by sheet and cell."""
    cells = ((sheet.title, cell) for sheet in workbook for row in sheet for cell in row)
    return {(title, cell.coordinate): cell.value for title, cell in cells if cell.value not in (None, "")}


def differences(first, second, rel=0.0):
    """The keys at which two mappings differ; numbers may differ by `rel`."""

    def same(one, other):
        numbers = isinstance(one, int | float) and isinstance(other, int | float)
        return math.isclose(one, other, rel_tol=rel, abs_tol=rel * 1e-3) if numbers else one == other

    pairs = {key: (first.get(key), second.get(key)) for key in {**first, **second}}
    return {key: pair for key, pair in pairs.items() if not same(*pair)}


def text_of(worksheet):
    return "\n".join(value for row in worksheet.values for value in row if isinstance(value, str))


def cells_of(workbook, reference):
    name, _, cells = reference.rpartition("!")
    left, top, right, bottom = range_boundaries(cells)
    rows = workbook[name.strip("'")].iter_rows(top, bottom, left, right, values_only=True)
    return [value for row in rows for value in row]


def named(workbook, name):
    return cells_of(workbook, workbook.defined_names[name].attr_text)[0]


def charts(path):
    with ZipFile(path) as package:
        parts = sorted((name for name in package.namelist() if "charts/chart" in name), key=lambda n: (len(n), n))
        return [etree.fromstring(package.read(name)) for name in parts]


def find(element, path):
    return element.xpath(path, namespaces=CHART)


def chart_title(chart):
    return find(chart, "string(c:chart/c:title)")


def chart_series(chart):
    """By name, each series' cached x and y."""
    return {
        find(series, "string(c:tx//c:v)"): (
            find(series, "(c:xVal|c:cat)//c:v/text()"),
            [float(value) for value in find(series, "(c:yVal|c:val)//c:v/text()")],
        )
        for series in find(chart, "//c:ser")
    }


def assert_sound(path):
    """What every workbook of ours must be: valid, one page wide, and with charts that Excel draws as meant."""
    assert [str(finding) for finding in OpenXmlValidator().validate(path).errors] == []
    workbook = values(path)
    for worksheet in workbook:
        assert worksheet.sheet_properties.pageSetUpPr.fitToPage
        assert (worksheet.page_setup.fitToWidth, worksheet.page_setup.fitToHeight) == (1, worksheet.title == "Planner")
    for chart in charts(path):
        _assert_drawable(chart)
        for reference in find(chart, "//c:numRef"):
            cached = [float(value) for value in find(reference, ".//c:v/text()")]
            shown = cells_of(workbook, find(reference, "string(c:f)"))
            shown = [to_excel(value) if isinstance(value, datetime) else value for value in shown]
            assert [f"{value:.12g}" for value in cached] == [f"{value:.12g}" for value in shown if value is not None]


def _assert_drawable(chart):
    axes = find(chart, "//c:catAx|//c:dateAx|//c:valAx")
    assert len(axes) == 2
    assert chart_title(chart)
    for axis in axes:
        assert find(axis, "c:delete/@val") == ["0"]
        assert find(axis, "string(c:title)")
    for label in find(chart, "//c:title|//c:legend"):
        assert find(label, "c:overlay/@val") == ["0"]
    assert set(find(chart, "//c:varyColors/@val")) == {"0"}
    series = find(chart, "//c:ser")
    assert series
    assert bool(find(chart, "//c:legend")) == (len(series) > 1)
    if find(chart, "//c:scatterChart"):
        assert find(chart, "//c:scatterStyle/@val") == ["lineMarker"]
        assert find(chart, "//c:ser/c:smooth/@val") == ["0"] * len(series)


def printed(soffice, path, folder):
    """The workbook as a PDF file in `folder`, and the text of each of its pages."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [soffice, profile, "--headless", "--convert-to", "pdf", "--outdir", folder, path]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    pdf = folder / f"{path.stem}.pdf"
    text = subprocess.run(["pdftotext", "-layout", pdf, "-"], check=True, capture_output=True).stdout
    return pdf, text.decode().split("\f")
