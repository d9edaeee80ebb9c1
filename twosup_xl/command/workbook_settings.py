"""The settings that a workbook holds: its sheet Settings, or the options cell of a template from before that sheet."""

import re
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from twosup_xl.formulas.options import LAYOUT, option_pairs
from twosup_xl.model.errors import InputError, WrongType
from twosup_xl.model.records import Problem
from twosup_xl.reading.choices import READING_OPTIONS, Reading
from twosup_xl.reading.files.opening import open_sheets
from twosup_xl.reading.flags import parse_settings, reading_from
from twosup_xl.reading.sheet import Sheet, filled_cells, text_of
from twosup_xl.reading.values import input_name, squeezed
from twosup_xl.workbook.home import HEADER, HISTORY, SETTINGS_TITLES, SIGNED_REPORT
from twosup_xl.workbook.output import check_output

_READING = [option.name for option in READING_OPTIONS]
# Settings that stand for a flag which may be repeated.
_REPEATED = ("where", "column", "rate")
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OPTIONS_LABEL, _OPTIONS_COLUMN = "Options for all items", 5


class SheetSetting(NamedTuple):
    """`value` is empty for a setting that is listed but not given."""

    name: str
    value: str
    sheet: Sheet
    row: int
    column: str


def settings_sheet_of(book: Sequence[Sheet]) -> Sheet | None:
    """A sheet Settings is ours only if it has our header: a report has one too, and so may any workbook."""
    titled = (sheet for sheet in book if sheet.title in SETTINGS_TITLES)
    return next((sheet for sheet in titled if any(row[:1] == [HEADER[0]] for row in sheet.head)), None)


def settings_in(book: Sequence[Sheet], for_orders: bool = False) -> list[SheetSetting]:
    if sheet := settings_sheet_of(book):
        header = next(index for index, row in enumerate(sheet.head) if row[:1] == [HEADER[0]])
        rows = enumerate(sheet.padded(header + 1), header + 2)
        return [each for number, row in rows for each in _settings_of(row[:2], sheet, number, "B")]
    for sheet in book:
        if sheet.title == ("Orders" if for_orders else "Portfolio") and sheet.width > _OPTIONS_COLUMN:
            top = sheet.padded()[0]
            if text_of(top[1]).startswith(_OPTIONS_LABEL):
                return list(_settings_of([top[_OPTIONS_COLUMN]], sheet, 1, "F"))
    return []


def _settings_of(cells: Sequence[object], sheet: Sheet, row: int, column: str) -> Iterator[SheetSetting]:
    """The cells are read as a formula's options are."""
    for key, values in option_pairs((tuple(cells),)):
        name = text_of(key)
        if values is None or not name:
            raise sheet.fault("a setting needs both a name and a value, as in period=month", row, column)
        # A path keeps its own spaces.
        value = "".join(each.strip() if isinstance(each, str) else text_of(each) for each in values)
        name = name if name == SIGNED_REPORT else input_name(name) or name.lower()
        if name == "location" and value:
            name, value = "column", f"location={value}"
        if name not in LAYOUT:
            yield SheetSetting(name, value, sheet, row, column)


def with_workbook_settings(args: Namespace, for_orders: bool) -> tuple[Namespace, list[Problem]]:
    """The flags with the settings of the first file added, and a note of them. A flag that was typed wins."""
    if not args.items or not _is_workbook(home := args.items[0]):
        return args, []
    book = open_sheets(home, Reading())
    given = [each for each in settings_in(book, for_orders) if each.value]
    args, notes = Namespace(**vars(args)), []
    named = [pair.partition("=")[2] for pair in args.set if pair.startswith(f"{SIGNED_REPORT}=")]
    args.set = [pair for pair in args.set if not pair.startswith(f"{SIGNED_REPORT}=")]
    signed = next(iter(named + [each.value for each in given if each.name == SIGNED_REPORT]), "")
    given = [each for each in given if each.name != SIGNED_REPORT]
    if for_orders and signed and not args.items_sheet:
        if any(sheet.title == signed for sheet in book):
            args.items_sheet = signed
        else:
            notes += _order_under(Path(signed) if named else home.parent / signed, home, book, args)
            given = [each for each in given if each.name in (*_READING, *_REPEATED)]
            cause = f"the terms are those signed in {args.items[0].name}; those in this workbook are for new plans"
            notes.append(Problem("note", cause, home.name))
    typed = {input_name(pair.partition("=")[0]) for pair in args.set} | {key for key in _READING if getattr(args, key)}
    taken = [each for each in given if each.name not in typed]
    _check(taken, for_orders)
    for name, value, *_ in taken:
        if name in _READING:
            setattr(args, name, value)
        elif name in _REPEATED:
            setattr(args, name, [*getattr(args, name), value])
        else:
            args.set = [*args.set, f"{name}={value}"]
    if taken:
        pairs = "; ".join(f"{each.name}={each.value}" for each in taken)
        notes.append(taken[0].sheet.problem("note", f"set for all items: {pairs}"))
    return args, notes


def _is_workbook(path: Path) -> bool:
    """What cannot be opened is left for the reader to explain."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) in _WORKBOOK_STARTS
    except OSError:
        return False


def _order_under(report: Path, home: Path, book: Sequence[Sheet], args: Namespace) -> list[Problem]:
    """The report brings the items, and the workbook what has happened since."""
    if not report.is_file():
        raise WrongType(SIGNED_REPORT, f"{SIGNED_REPORT} names {report}, which is not there")
    check_output(args.output, [report])
    args.items = [report, *args.items[1:]]
    args.stock = args.stock or [home]
    args.open_orders = args.open_orders or [home] * _has_lines(book, "openorders")
    args.history = args.history or [home] * _has_lines(book, "history|sales|demand")
    if args.history or not any(sheet.title == HISTORY for sheet in open_sheets(report, Reading())):
        return []
    return [Problem("warning", f"there are no sales on a sheet {HISTORY}, so the forecast is the report's", home.name)]


def _has_lines(book: Sequence[Sheet], title: str) -> bool:
    """Whether a sheet of such a title has more than a header. Its title and caption fill one cell each."""
    named = (sheet for sheet in book if re.search(title, squeezed(sheet.title)))
    return any(sum(filled_cells(row) > 1 for row in sheet.head) > 1 for sheet in named)


def _check(settings: Sequence[SheetSetting], for_orders: bool) -> None:
    """One by one, so that a fault is named by its cell."""
    stated = {each.name: each.value for each in settings}
    for count, (name, value, sheet, row, column) in enumerate(settings, 1):
        try:
            if name in _REPEATED:
                reading_from({name: [value]})
                continue
            pairs = [f"{each.name}={each.value}" for each in settings[:count] if each.name == name]
            values = parse_settings(pairs, stated.get("decimal", ""), for_orders).values
            if name == "today":
                reading_from(values | {"dates": stated.get("dates", "")})
        except InputError as error:
            cause = str(error).replace("--set knows no", "there is no setting").replace("--set", "the sheet")
            raise WrongType(name, str(sheet.fault(cause, row, column))) from None
