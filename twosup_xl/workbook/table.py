"""Tables of plain values, with number formats and column widths that suit what they hold."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import accumulate, chain
from operator import itemgetter

from twosup_xl.planning.columns import Column
from twosup_xl.workbook import number_formats, style
from twosup_xl.workbook.page import MAX_ROWS, Content, Page, Row
from twosup_xl.workbook.style import Style

# A long table has a title, a caption and an empty row above its header.
HEADER_ROW = 4
MOST_ROWS = MAX_ROWS - HEADER_ROW
_WIDEST_TEXT = 56
_DAY_ZERO = date(1899, 12, 30).toordinal()
_CAPTION_WIDTH = 110
# Kinds whose format does not depend on the value.
_ALIKE = {"chance": number_formats.CHANCE, "date": number_formats.DATE, "price": "#,##0.00####", "total": "#,##0.00"}


@dataclass(frozen=True)
class Field:
    """`kind` is text, quantity, share, chance, money, sum, count, date, price, total, or input: as it was given."""

    label: str
    kind: str
    unit: str = ""
    widest: float = _WIDEST_TEXT

    @property
    def header(self) -> str:
        return f"{self.label}\n({self.unit})" if self.unit else self.label


def as_serial(day: date) -> int:
    """A date as a cell holds it."""
    return day.toordinal() - _DAY_ZERO


def plan_field(column: Column) -> Field:
    """A column of dates holds text, or numbers where nothing is dated."""
    kind = "chance" if column.name == "loss_chance" else "input" if column.kind == "date" else column.kind
    return Field(column.label, kind, column.unit)


class Dress:
    """Chooses the style of each value of one column."""

    def __init__(self, kind: str, values: Iterable[Content] = (), base: Style = style.FIGURE) -> None:
        figures = _figures(values)
        self._kind = kind
        self._usual = number_formats.usual_decimals(figures, kind)
        self._blank = style.TEXT if kind == "text" else base
        self._alike = base.showing(_ALIKE[kind]) if kind in _ALIKE else None
        self._percent = cache(lambda places: base.showing(number_formats.percent_format(places)))
        self._fixed = cache(lambda places: base.showing(number_formats.fixed_format(places)))
        self._ordinary = self._fixed(self._usual)

    def __call__(self, value: Content) -> Style:
        if isinstance(value, str):
            return style.SEVERITIES.get(value.partition(":")[0], self._blank)
        if value is None or self._kind == "input":
            return self._blank
        if self._alike:
            return self._alike
        if self._kind == "share":
            return self._percent(number_formats.percent_decimals(value))
        return self._ordinary if 10 <= value < 1e6 else self._fixed(number_formats.decimals(value, self._usual))


def put_header(sheet: Page, row: int, column: int, fields: Sequence[Field]) -> None:
    for place, field in enumerate(fields, column):
        sheet.put(row, place, field.header, style.TEXT_HEADER if field.kind == "text" else style.HEADER)


def put_table(sheet: Page, row: int, column: int, fields: Sequence[Field], rows: Sequence[Sequence[Content]]) -> None:
    """A short table with its header in `row`."""
    put_header(sheet, row, column, fields)
    _place(sheet, row + 1, column, _dressed(fields, rows))


def attach_table(sheet: Page, row: int, fields: Sequence[Field], rows: Sequence[Sequence[Content]]) -> None:
    """A table of any length that ends the sheet."""
    put_header(sheet, row, 1, fields)
    sheet.body, sheet.body_rows = _dressed(fields, rows), len(rows)
    sheet.body_texts = [i for i, field in enumerate(fields) if field.kind == "text" and i + 1 not in sheet.folded]


def without_empty(
    fields: Sequence[Field], rows: Sequence[Sequence[Content]], kept: int = 1
) -> tuple[list[Field], list[list[Content]]]:
    """The table less the columns, after the first `kept`, in which no row has anything."""
    used = [i for i in range(len(fields)) if i < kept or any(row[i] not in (None, "") for row in rows)]
    return [fields[i] for i in used], [[row[i] for i in used] for row in rows]


def note_sheet(name: str, title: str, text: str) -> Page:
    """Stands for a table that has no rows."""
    sheet = Page(name, [100])
    sheet.put(1, 1, title, style.TITLE)
    sheet.write(text)
    return sheet


def cut_short(total: int, room: int, things: str) -> str:
    return f" NOT COMPLETE: there is room for only the first {room:,} of {total:,} {things}." if total > room else ""


def list_to_send(
    name: str, title: str, caption: str, fields: Sequence[Field], rows: Sequence[Sequence[Content]]
) -> Page:
    """A plain table, and below it the sum of its column of the kind total, if it has one."""
    caption += cut_short(len(rows), MOST_ROWS - 1, "lines")
    fields, rows = without_empty(fields, rows[: MOST_ROWS - 1])
    sums: list[Content] = [
        math.fsum(value for row in rows if isinstance(value := row[i], int | float)) if field.kind == "total" else None
        for i, field in enumerate(fields)
    ]
    sheet = long_sheet(name, title, caption, _widths(fields, [*rows, sums]))
    sheet.landscape = sum(sheet.widths) > _CAPTION_WIDTH
    attach_table(sheet, HEADER_ROW, fields, rows)
    if any(sums):
        looks = [style.TOTAL_TEXT, *[style.TOTAL.showing(_ALIKE["total"])] * (len(fields) - 1)]
        sheet.body, sheet.body_rows = chain(sheet.body, [(["Total", *sums[1:]], looks)]), sheet.body_rows + 1
    return sheet


def table_sheet(
    name: str,
    title: str,
    caption: str,
    fields: Sequence[Field],
    rows: Sequence[Sequence[Content]],
    folded: Collection[int] = (),
) -> Page:
    """A sheet that is one long table, with a filter and a frozen header. `folded` columns count from 1."""
    sheet = long_sheet(name, title, caption, _widths(fields, rows), folded)
    attach_table(sheet, HEADER_ROW, fields, rows)
    sheet.filtered = bool(rows)
    # The filter's buttons would cover the end of each header.
    sheet.heights[HEADER_ROW] += 14
    sheet.cells[HEADER_ROW] = {
        column: cell._replace(style=style.on_top(cell.style)) for column, cell in sheet.cells[HEADER_ROW].items()
    }
    return sheet


def long_sheet(name: str, title: str, caption: str, widths: Sequence[float], folded: Collection[int] = ()) -> Page:
    sheet = Page(name, widths, landscape=True, header_row=HEADER_ROW, folded=folded)
    edges = accumulate(0 if column in folded else width for column, width in enumerate(widths, 1))
    sheet.begin(title, caption, span=sum(edge <= _CAPTION_WIDTH for edge in edges))
    sheet.heights[HEADER_ROW - 1] = 6
    return sheet


def text_width(texts: Iterable[Content], least: float = 14, most: float = 40) -> float:
    return min(max(least, 1.1 * max((len(str(text or "")) for text in set(texts)), default=0) + 3), most)


def _place(sheet: Page, top: int, left: int, rows: Iterable[Row]) -> None:
    for row, (values, looks) in enumerate(rows, top):
        for column, (value, look) in enumerate(zip(values, looks, strict=True), left):
            sheet.put(row, column, value, look)


def _dressed(fields: Sequence[Field], rows: Sequence[Sequence[Content]]) -> Iterator[Row]:
    dresses = [Dress(field.kind, map(itemgetter(index), rows)) for index, field in enumerate(fields)]
    for values in rows:
        yield values, [dress(value) for dress, value in zip(dresses, values, strict=True)]


def _widths(fields: Sequence[Field], rows: Sequence[Sequence[Content]]) -> list[float]:
    return [_width(field, list(map(itemgetter(index), rows))) for index, field in enumerate(fields)]


def _width(field: Field, values: Sequence[Content]) -> float:
    least = max(11, min(len(field.unit) + 2, 16), max(map(len, field.header.split())) + 3)
    if field.kind == "text":
        return text_width(values, least, 40 if field.label.lower() == "item" else field.widest)
    if field.kind == "input":
        return text_width((value for value in values if isinstance(value, str)), max(13, least))
    largest = max(map(abs, _figures(values)), default=0)
    return max(least, (11 if largest < 1e4 else 13 if largest < 1e8 else 17) + 4 * (field.kind == "total"))


def _figures(values: Iterable[Content]) -> list[float]:
    return [value for value in values if value is not None and not isinstance(value, str)]
