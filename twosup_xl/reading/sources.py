"""The files of one run, read into items and a history."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

from twosup_xl.model.errors import InputError, WrongType
from twosup_xl.model.inputs import INPUTS
from twosup_xl.model.records import Problem
from twosup_xl.reading.assembly import Inputs, Source, Sources, assemble, check_flags, joined_rows
from twosup_xl.reading.choices import LAST_YEAR, Measure, Reading
from twosup_xl.reading.files.opening import open_sheets
from twosup_xl.reading.headers import LOOKALIKES, columns_for
from twosup_xl.reading.history.deciding import find_layout
from twosup_xl.reading.item_columns import find_item_columns
from twosup_xl.reading.items import read_items
from twosup_xl.reading.sheet import NoTable, Sheet, listed
from twosup_xl.reading.signed import BESIDE_HISTORY, OwnReport, as_signed, periods_gained, with_earlier_figures
from twosup_xl.reading.values import squeezed

Paths = Path | Sequence[Path] | None

_TITLES = {"items": ("inputs", "items"), "history": ("history", "demandhistory", "saleshistory", "demand", "sales")}
_TITLES |= {"in_stock": ("instock", "stockouts", "availability"), "forecast": ("forecast", "forecasts")}


def read_inputs(
    items: Paths,
    history: Paths,
    reading: Reading,
    in_stock: Path | None = None,
    forecast: Path | None = None,
    overruled: Collection[str] = (),
) -> Inputs:
    """A single file may hold the items, the history or both. Further files of items add to the first.

    For today's orders, the first may be a signed report; its inputs that are `overruled` give way to the settings.
    """
    item_paths, history_paths = (
        [paths] if isinstance(paths, Path) else list(paths or ()) for paths in (items, history)
    )
    if not item_paths and not history_paths:
        raise WrongType("items", "give a file of items, a --history file, or both; twosup demo shows an example")
    for path in item_paths if len(item_paths) > 1 else ():
        if not path.exists():
            hint = 'put "quotes" round a name with spaces, and --set before each KEY=VALUE'
            raise WrongType(path.name, f"{path} does not exist ({hint})")
    books = {path: open_sheets(path, reading) for path in (*item_paths, *history_paths, in_stock, forecast) if path}
    reports = {path: report for path, book in books.items() if (report := OwnReport.among(book))}
    reading = replace(reading, by_location=reading.by_location or any(each.by_location for each in reports.values()))
    readings = {path: reports[path].reading(reading) if path in reports else reading for path in books}

    if history_paths:
        # `--history 2024.csv 2025.csv` puts the second among the items.
        more = [path for path in item_paths if path not in history_paths and _is_history(books[path], reading)]
        item_paths, history_paths = [path for path in item_paths if path not in more], history_paths + more
    sources = _sources(item_paths, history_paths, books, readings)
    for path in (history_paths or item_paths)[:1]:
        sources.beside = _beside(reports[path], readings[path]) if path in reports and sources.histories else []
    files: dict[Measure, Path | None] = {"in_stock": in_stock, "forecast": forecast}
    for measure, file in files.items():
        if file:
            own = replace(readings[file], measure=measure)
            sheet = _choose(measure, books[file], "", own, by_content=False) or _only(books[file], measure)
            sources.beside = [*(each for each in sources.beside if each[1].measure != measure), (sheet, own)]
    signed = reports.get(item_paths[0]) if item_paths and reading.for_orders else None
    inputs = _under_contract(signed, sources, overruled) if signed else assemble(sources)
    if history_paths and not inputs.history:
        raise sources.histories[0][0].fault("there is a header, but no demand below it")
    if not inputs.rows and not inputs.history:
        raise (sources.items or sources.histories)[0][0].fault("there is a header, but no item below it")
    check_flags(inputs.tallies, reading)
    return inputs if inputs.today and inputs.today.year <= LAST_YEAR else replace(inputs, today=None)


def _sources(
    items: list[Path], histories: list[Path], books: dict[Path, list[Sheet]], readings: dict[Path, Reading]
) -> Sources:
    sources = Sources()
    for path in histories:
        book, reading = books[path], readings[path]
        sources.histories.append(
            (_choose("history", book, reading.history_sheet, reading) or _only(book, "history"), reading)
        )
    for place, path in enumerate(items or [path for path in histories[:1] if readings[path].items_sheet]):
        book, reading = books[path], readings[path]
        found: Sheet | None
        if place or histories:
            found, past = (
                _choose("items", book, "" if place else reading.items_sheet, reading) or _only(book, "items"),
                None,
            )
        else:
            found, past = _both(book, reading)
        sources.histories += [(past, reading)] if past else []
        if found:
            sources.items.append((found, _for_items(found, reading) if histories else reading))
    return sources


def _for_items(sheet: Sheet, reading: Reading) -> Reading:
    """A letter for the item's column is meant for the history, if the items have a usual header."""
    if any(columns_for("item", row, Reading()) for row in sheet.head[:100]):
        cells = {cell for row in sheet.head[:100] for cell in row[:100]}
        lettered = {text for text in reading.columns if re.fullmatch("[A-Z]{1,2}", text) and text not in cells}
        kept = {text: name for text, name in reading.columns.items() if text not in lettered or name in INPUTS}
        return replace(reading, columns=kept)
    return reading


def _beside(report: OwnReport, reading: Reading) -> list[Source]:
    titles = BESIDE_HISTORY.items()
    return [(report.sheets[title], replace(reading, measure=role)) for role, title in titles if title in report.sheets]


def _under_contract(report: OwnReport, sources: Sources, overruled: Collection[str]) -> Inputs:
    """The signed report's items, brought up to date by the other sources."""
    (sheet, reading), *others = sources.items
    own = report.sheets.get("History")
    past = [(own, reading)] if own and _holds_history(own, reading) else []
    then = assemble(Sources([(sheet, reading)], past, _beside(report, reading) if past else []))
    # Invoice lines have no period of their own.
    period = then.history.period if then.history else None
    histories = [(each, replace(how, period=how.period or period or "")) for each, how in sources.histories]
    inputs = assemble(Sources([], histories, sources.beside), then.rows)
    now = inputs.history if then.history and histories and histories[0][0] is not own else None
    gained = periods_gained(then.history, now, sheet.name)
    history = with_earlier_figures(now, then.history, gained) if now and then.history else inputs.history
    rows, tallies, problems = as_signed(inputs.rows, report, gained, overruled), [*then.tallies[:1]], [*inputs.problems]
    for each, how in others:
        table = read_items(each, how, period)
        rows = joined_rows(rows, table.rows, history.keys if history else [], problems)
        tallies.append(table.tally)
    passed = f"{gained} {period or 'period'}{'s' * (gained != 1)} of the contracts have passed, going by the history"
    cause = (
        passed if now else "nothing tells how much of the contracts has passed; say what is left with --set horizon="
    )
    notes = () if "horizon" in overruled else (Problem("note", cause, sheet.name),)
    return Inputs(tuple(rows), history, (*tallies, *inputs.tallies), (*notes, *problems), inputs.today)


def _both(book: list[Sheet], reading: Reading) -> tuple[Sheet | None, Sheet | None]:
    """The items and the history of a file that is given alone."""
    found = _choose("items", book, reading.items_sheet, reading)
    if not found:
        history_only = _choose("history", book, reading.history_sheet, reading)
        return (None, history_only) if history_only else (_only(book, "items"), None)
    table, others = find_item_columns(found, reading), [sheet for sheet in book if sheet is not found]
    # Items that bring their own demand need no history, so a sheet that merely looks like one is left alone.
    by_content = "mean" not in table.names or not table.names & {"sd", "cv"}
    past_sheet = _choose(
        "history", book if reading.history_sheet else others, reading.history_sheet, reading, by_content
    )
    return found, past_sheet or (found if table.periods and by_content else None)


def _choose(role: str, book: list[Sheet], title: str, reading: Reading, by_content: bool = True) -> Sheet | None:
    """The sheet that was named, else the one with the usual title, else the only one that looks the part."""
    if title:
        named = [sheet for sheet in book if sheet.title.strip().casefold() == title.strip().casefold()]
        if not named:
            have = listed((sheet.title for sheet in book if sheet.title), 20) or "none, as it is no workbook"
            raise WrongType("sheet", f"--{role}-sheet names {title!r}, but the file's sheets are: {have}")
        return named[0]
    fits: Callable[[Sheet, Reading], bool] = _holds_items if role == "items" else _holds_history
    for usual in _TITLES[role]:
        for sheet in book:
            # A sheet called History is one, and should say what is wrong with it.
            if squeezed(sheet.title) == usual and sheet.head and (usual == "history" or fits(sheet, reading)):
                # A history that goes on in "Sales (2)" must not be read in part.
                sequels = [each for each in book if re.fullmatch(rf"{usual}\d+", squeezed(each.title))]
                sequels = [each for each in sequels if role == "history" and not each.hidden and fits(each, reading)]
                return _sole(role, [sheet, *sequels])
    fitting = [sheet for sheet in book if by_content and not sheet.hidden and fits(sheet, reading)]
    if role == "items" and len(fitting) > 1:
        # Beside a sheet with prices and terms, one with just a Supplier or a Stock is some other list.
        fitting = [sheet for sheet in fitting if _holds_items(sheet, reading, LOOKALIKES)] or fitting
    return _sole(role, fitting)


def _sole(role: str, fitting: list[Sheet]) -> Sheet | None:
    if len(fitting) > 1:
        titles = listed(sheet.title for sheet in fitting)
        raise WrongType("sheet", f"the sheets {titles} may each hold the {role}; name one with --{role}-sheet")
    return fitting[0] if fitting else None


def _only(book: list[Sheet], role: str) -> Sheet:
    """Where no sheet looks the part, the largest is read, so that the user learns what it lacks."""
    if not book:
        raise WrongType(role, f"the workbook with the {role} has no worksheets")
    return max(book, key=lambda sheet: len(sheet.head) * sheet.width)


def _is_history(book: list[Sheet], reading: Reading) -> bool:
    return not reading.items_sheet and all(
        _holds_history(sheet, reading) and not _holds_items(sheet, reading) for sheet in book
    )


def _holds_items(sheet: Sheet, reading: Reading, besides: Collection[str] = ()) -> bool:
    try:
        table = find_item_columns(sheet, reading)
    except InputError as error:
        return not isinstance(error, NoTable)
    # A history may have a column such as Average, Group or Stock too.
    names = table.names.difference(besides)
    own = names - {"mean", "sd", "cv"}
    return bool(own - LOOKALIKES) or bool(own and table.periods) or (bool(names) and not _holds_history(sheet, reading))


def _holds_history(sheet: Sheet, reading: Reading) -> bool:
    try:
        layout = find_layout(sheet, reading)
    except InputError as error:
        return not isinstance(error, NoTable)
    return layout.marked and bool(layout.columns)
