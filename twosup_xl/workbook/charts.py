"""Native charts, with their values cached and with every setting that Excel needs to draw them as meant."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from openpyxl.chart import AreaChart, BarChart, LineChart, ScatterChart
from openpyxl.chart.axis import DateAxis
from openpyxl.chart.data_source import (
    AxDataSource,
    NumData,
    NumDataSource,
    NumFmt,
    NumRef,
    NumVal,
    StrData,
    StrRef,
    StrVal,
)
from openpyxl.chart.legend import Legend, LegendEntry
from openpyxl.chart.marker import DataPoint, Marker
from openpyxl.chart.series import Series as ChartSeries
from openpyxl.chart.series import SeriesLabel
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText, Text
from openpyxl.chart.title import Title
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, TwoCellAnchor
from openpyxl.drawing.text import (
    CharacterProperties,
    Font,
    Paragraph,
    ParagraphProperties,
    RegularTextRun,
    RichTextProperties,
)

from twosup_xl.workbook import style
from twosup_xl.workbook.live_cells import Formula, flat
from twosup_xl.workbook.number_formats import DATE, axis_format
from twosup_xl.workbook.output import safe_text
from twosup_xl.workbook.page import Page

_POINT = 12_700
_QUARTER_TURN = -5_400_000
_TIME_LABELS = 5


@dataclass(frozen=True)
class Series:
    """`x` holds the categories of a bar chart. A name that is a cell follows that cell.

    Through time, a "band" is shaded on top of the unseen "foot" that comes before it, and "column"s are stacked.
    """

    name: str | Formula
    x: Formula
    y: Formula
    draw: Literal["line", "dashes", "dots", "mark", "thin", "foot", "band", "column"] = "line"
    colour: str = ""
    # The index of one bar that stands out.
    highlight: int | None = None


@dataclass(frozen=True)
class Axis:
    """With no `number` format, the values choose one."""

    title: str
    number: str = ""
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Chart:
    """With bars, `x` is the axis of the categories, whichever way it runs."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    kind: Literal["lines", "bars", "columns", "time"] = "lines"


SHARE_AXIS = Axis("Share of demand from supplier 1", "0%", 0, 1)
# A contract that ends may bring in more than is demanded.
OPEN_SHARE_AXIS = replace(SHARE_AXIS, high=None)
# Cost soars as the share nears 1. Beyond this share a curve is cut where it would flatten the rest of the picture.
ALWAYS_DRAWN = 0.8


def add_chart(sheet: Page, chart: Chart, row: int, column: int, rows: int, columns: int) -> None:
    """Draw `chart` over a block of cells."""
    drawn = {"lines": _lines, "time": _through_time}.get(chart.kind, _bars)(chart)
    drawn.title = _title(chart.title, 12, style.NAVY, bold=True)
    drawn.varyColors = drawn.roundedCorners = False
    drawn.visible_cells_only = False
    drawn.graphical_properties = GraphicalProperties(solidFill=style.WHITE, ln=_line(style.LINE, 0.75))
    drawn.legend = Legend("b", overlay=False, txPr=_lettering()) if len(chart.series) > 1 else None
    if drawn.legend:
        drawn.legend.legendEntry = [LegendEntry(i, True) for i, each in enumerate(chart.series) if each.draw == "foot"]
    lying = chart.kind == "bars"
    _axis(drawn.x_axis, chart.x, "l" if lying else "b")
    _axis(drawn.y_axis, _fitted(chart), "b" if lying else "l")
    drawn.x_axis.majorGridlines = None
    drawn.y_axis.majorGridlines.spPr = GraphicalProperties(ln=_line(style.LINE, 0.5))
    has_bars = chart.kind in ("bars", "columns") or any(each.draw == "column" for each in chart.series)
    drawn.y_axis.crossBetween = "between" if has_bars else "midCat"
    if lying:
        # The first category goes on top, and the scale stays below.
        drawn.x_axis.scaling.orientation = "maxMin"
        drawn.y_axis.crosses = "max"
        drawn.y_axis.tickLblPos = "nextTo"
    start = AnchorMarker(column - 1, 4 * _POINT * (column > 1), row - 1, 4 * _POINT)
    drawn.anchor = TwoCellAnchor("oneCell", start, AnchorMarker(column - 1 + columns, 0, row - 1 + rows, 0))
    sheet.charts.append(drawn)
    sheet.cells[row + rows - 1] |= {}


def _fitted(chart: Chart) -> Axis:
    values = [value for series in chart.series for value in flat(series.y) if isinstance(value, int | float)]
    low, high = min(values, default=0), max(values, default=0)
    if chart.kind in ("lines", "time"):
        return replace(chart.y, number=chart.y.number or axis_format(low, high))
    # A spreadsheet would cut off the foot of bars that are about equally long.
    number = chart.y.number or axis_format(min(low, 0), max(high, 0))
    return replace(chart.y, number=number, low=0 if low >= 0 else None)


def _lines(chart: Chart) -> Any:
    drawn = ScatterChart(scatterStyle="lineMarker")
    for index, series in enumerate(chart.series):
        colour = series.colour or style.SERIES[index]
        line = _series(index, series)
        line.xVal, line.yVal = AxDataSource(_numbers(series.x)), NumDataSource(_numbers(series.y))
        line.smooth = False
        if series.draw in ("line", "dashes", "thin"):
            _stroke(line, series, colour)
        else:
            line.spPr = GraphicalProperties(ln=LineProperties(noFill=True))
            fill = GraphicalProperties(solidFill=colour, ln=_line(colour, 0.75))
            line.marker = Marker("diamond", 11, fill) if series.draw == "mark" else Marker("circle", 7, fill)
        drawn.series.append(line)
    return drawn


def _through_time(chart: Chart) -> Any:
    """Times are dates, or else text."""
    shades, lines = AreaChart(grouping="stacked", varyColors=False), LineChart(varyColors=False)
    columns = BarChart(grouping="stacked", overlap=100, gapWidth=60, varyColors=False)
    times = flat(chart.series[0].x)
    dated = not isinstance(times[0], str)
    for index, series in enumerate(chart.series):
        drawn = _series(index, series)
        drawn.cat = AxDataSource(_numbers(series.x, DATE)) if dated else AxDataSource(strRef=_texts(series.x))
        drawn.val = NumDataSource(_numbers(series.y))
        if series.draw in ("foot", "band"):
            drawn.spPr = GraphicalProperties(ln=LineProperties(noFill=True), solidFill=series.colour or None)
            drawn.spPr.noFill = series.draw == "foot"
            shades.series.append(drawn)
        elif series.draw == "column":
            drawn.spPr, drawn.invertIfNegative = GraphicalProperties(solidFill=series.colour), False
            columns.series.append(drawn)
        else:
            _stroke(drawn, series, series.colour or style.SERIES[index])
            lines.series.append(drawn)
    whole: Any = shades if shades.series else columns if columns.series else lines
    if dated:
        whole.x_axis = lines.x_axis = _date_axis(times[-1] - times[0], whole.x_axis.axId, whole.y_axis.axId)
    else:
        whole.x_axis.tickLblSkip = whole.x_axis.tickMarkSkip = math.ceil(len(times) / _TIME_LABELS)
        # Level, but not quite 0: with that LibreOffice writes every label, each over the last.
        whole.x_axis.txPr = _lettering(turn=-1000)
    if whole is not lines:
        whole += lines
    return whole


def _date_axis(days: float, own: int, crossed: int) -> Any:
    axis = DateAxis(axId=own, crossAx=crossed, auto=False, baseTimeUnit="days")
    step = max(days / _TIME_LABELS, 1)
    if step < 15:
        axis.majorTimeUnit, axis.majorUnit = "days", math.ceil(step)
    else:
        months = next((each for each in (1, 2, 3, 4, 6) if step <= 38 * each), 12 * max(round(step / 365), 1))
        axis.majorTimeUnit, axis.majorUnit = "months", months
    axis.numFmt, axis.txPr = NumFmt("d mmm" if step < 15 else "mmm yyyy", sourceLinked=False), _lettering(turn=0)
    return axis


def _stroke(line: ChartSeries, series: Series, colour: str) -> None:
    line.spPr = GraphicalProperties(ln=_line(colour, 1.25 if series.draw == "thin" else 2, series.draw == "dashes"))
    line.marker, line.smooth = Marker("none"), False


def _bars(chart: Chart) -> Any:
    drawn = BarChart(gapWidth=50, barDir="col" if chart.kind == "columns" else "bar")
    for index, series in enumerate(chart.series):
        bars = _series(index, series)
        named = isinstance(flat(series.x)[0], str)
        bars.cat = AxDataSource(strRef=_texts(series.x)) if named else AxDataSource(_numbers(series.x))
        bars.val = NumDataSource(_numbers(series.y))
        bars.spPr = GraphicalProperties(solidFill=series.colour or style.SERIES[index])
        bars.invertIfNegative = False
        if series.highlight is not None:
            bars.dPt = [DataPoint(series.highlight, False, spPr=GraphicalProperties(solidFill=style.ORANGE))]
        drawn.series.append(bars)
    drawn.x_axis.tickLblSkip = 1
    return drawn


def _series(index: int, series: Series) -> ChartSeries:
    name = SeriesLabel(v=series.name) if isinstance(series.name, str) else SeriesLabel(_texts(series.name))
    return ChartSeries(index, index, name)


def _axis(drawn: Any, axis: Axis, side: str) -> None:
    drawn.delete = False
    drawn.axPos = side
    drawn.title = _title(axis.title, 10, style.GREY, turn=_QUARTER_TURN if side == "l" else 0)
    drawn.numFmt = drawn.numFmt or NumFmt(axis.number or "General", sourceLinked=False)
    drawn.scaling.min, drawn.scaling.max = axis.low, axis.high
    drawn.majorTickMark, drawn.minorTickMark, drawn.tickLblPos = "out", "none", "low"
    drawn.crosses = "autoZero"
    drawn.spPr = GraphicalProperties(ln=_line(style.SLATE, 0.75))
    drawn.txPr = drawn.txPr or _lettering()


def _numbers(cells: Formula, number: str = "General") -> NumRef:
    values = flat(cells)
    points = [NumVal(index, v=value) for index, value in enumerate(values) if isinstance(value, int | float)]
    return NumRef(cells.text, NumData(number, len(values), points))


def _texts(cells: Formula) -> StrRef:
    points = [StrVal(index, safe_text(value)) for index, value in enumerate(flat(cells))]
    return StrRef(cells.text, StrData(len(points), points))


def _line(colour: str, points: float, dashed: bool = False) -> LineProperties:
    return LineProperties(w=round(points * _POINT), solidFill=colour, prstDash="dash" if dashed else "solid")


def _letters(size: int, colour: str, bold: bool = False) -> CharacterProperties:
    return CharacterProperties(sz=100 * size, b=bold, solidFill=colour, latin=Font(typeface=style.FONT))


def _lettering(turn: int | None = None) -> RichText:
    paragraph = Paragraph(ParagraphProperties(defRPr=_letters(10, style.INK)))
    paragraph.r = []
    return RichText(None if turn is None else RichTextProperties(rot=turn, vert="horz"), p=[paragraph])


def _title(text: str, size: int, colour: str, *, bold: bool = False, turn: int = 0) -> Title:
    letters = _letters(size, colour, bold)
    paragraph = Paragraph(ParagraphProperties(defRPr=letters), r=[RegularTextRun(letters, safe_text(text))])
    return Title(Text(rich=RichText(RichTextProperties(rot=turn, vert="horz"), p=[paragraph])), overlay=False)
