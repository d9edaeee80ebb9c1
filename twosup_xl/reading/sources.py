"""The files of one run: which of their sheets holds what."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

from twosup_xl.model.errors import InputError, WrongType
from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.assembly import Inputs, Source, Sources, assemble, check_flags
from twosup_xl.reading.choices import LAST_YEAR, Kind, Measure, Reading
from twosup_xl.reading.files.opening import open_sheets
from twosup_xl.reading.headers import LOOKALIKES
from twosup_xl.reading.history.deciding import find_layout
from twosup_xl.reading.history.rolling import carried_on
from twosup_xl.reading.lists.list_guess import guess_list
from twosup_xl.reading.sheet import NoTable, Sheet, filled_cells, listed
from twosup_xl.reading.signed import BESIDE_HISTORY, OwnReport, as_signed
from twosup_xl.reading.values import squeezed

Paths = Path | Sequence[Path] | None

_TITLES = {"items": ("inputs", "items"), "history": ("history", "demandhistory", "saleshistory", "demand", "sales")}
_TITLES |= {"in_stock": ("instock", "stockouts", "availability"), "forecast": ("forecast", "forecasts")}
_TITLES |= {"stock": ("stock",), "open orders": ("openorders",)}


def read_inputs(
    items: Paths,
    history: Paths,
    reading: Reading,
    in_stock: Path | None = None,
    forecast: Path | None = None,
    overruled: Collection[str] = (),
    stock: Sequence[Path] = (),
    open_orders: Sequence[Path] = (),
) -> Inputs:
    """A single file may hold the items, the history or both. Further files of items add to the first.

    For today's orders, the first may be a signed report; its inputs that are `overruled` give way to the settings.
    """
    item_paths, history_paths = ([each] if isinstance(each, Path) else list(each or ()) for each in (items, history))
    if not (item_paths or history_paths or stock or open_orders):
        raise WrongType("items", "give a file of items, a --history file, or both; twosup demo shows an example")
    for path in item_paths if len(item_paths) > 1 else ():
        if not path.exists():
            hint = 'put "quotes" round a name with spaces, and --set before each KEY=VALUE'
            raise WrongType(path.name, f"{path} does not exist ({hint})")
    paths = dict.fromkeys((*item_paths, *history_paths, *stock, *open_orders, in_stock, forecast))
    books = {path: open_sheets(path, reading) for path in paths if path}
    reports = {path: report for path, book in books.items() if (report := OwnReport.among(book))}
    reading = replace(reading, by_location=reading.by_location or any(each.by_location for each in reports.values()))
    readings = {path: reports[path].reading(reading) if path in reports else reading for path in books}

    if history_paths:
        # `--history 2024.csv 2025.csv` puts the second among the items.
        more = [path for path in item_paths if path not in history_paths and _is_history(books[path], reading)]
        item_paths, history_paths = [path for path in item_paths if path not in more], history_paths + more
    signed = reports.get(item_paths[0]) if item_paths and reading.for_orders else None
    sources = _sources(item_paths, history_paths, books, readings)
    lists: dict[Kind, Sequence[Path]] = {"stock": stock, "open orders": open_orders}
    for kind, given in lists.items():
        # A workbook's own sheet gives way to a file, and a signed report's is out of date.
        for path in dict.fromkeys(given or item_paths[: 0 if signed else 1]):
            own = replace(readings[path], kind=kind)
            sheet = _titled(kind, books[path])
            if given:
                sheet = sheet or _choose("items", books[path], "", own) or _only(books[path], kind)
            if sheet and (given or (_has_lines(sheet, own) and all(sheet is not each for each, _ in sources.items))):
                sources.items.append((sheet, own))
    for path in (history_paths or item_paths)[:1]:
        sources.beside = _beside(reports[path], readings[path]) if path in reports and sources.histories else []
    files: dict[Measure, Path | None] = {"in_stock": in_stock, "forecast": forecast}
    for measure, file in files.items():
        if file:
            own = replace(readings[file], measure=measure)
            sheet = _choose(measure, books[file], "", own, by_content=False) or _only(books[file], measure)
            sources.beside = [*(each for each in sources.beside if each[1].measure != measure), (sheet, own)]
    sources = sources.scoped()
    inputs = _under_contract(signed, sources, overruled) if signed else assemble(sources)
    if history_paths and not inputs.history:
        raise sources.histories[0][0].fault("there is a header, but no demand below it")
    if not inputs.rows and not inputs.history:
        raise (sources.items or sources.histories)[0][0].fault("there is a header, but no item below it")
    check_flags(inputs.tallies, reading)
    if reading.for_orders:
        return replace(inputs, today=reading.today)
    return inputs if inputs.today and inputs.today.year <= LAST_YEAR else replace(inputs, today=None)


def _sources(
    items: list[Path], histories: list[Path], books: dict[Path, list[Sheet]], readings: dict[Path, Reading]
) -> Sources:
    sources = Sources()
    for path in histories:
        book, reading = books[path], readings[path]
        sheet = _choose("history", book, reading.history_sheet, reading) or _only(book, "history")
        sources.histories.append((sheet, reading))
    for place, path in enumerate(items or [path for path in histories[:1] if readings[path].items_sheet]):
        book, reading = books[path], readings[path]
        title = "" if place else reading.items_sheet
        # The sheets Stock, Open orders and Mapping have their own use, unless they are all that there is.
        own = [each for each in book if title or squeezed(each.title) not in ("stock", "openorders", "mapping")]
        found, past = _choose("items", own, title, reading), None
        if not place and not histories:
            past = _history_beside(found, book if reading.history_sheet else own, reading)
        if not found and not past:
            found = _titled("stock", book) if any(map(_is_filled, book)) and len(own) < len(book) else None
            found = found if found and _has_lines(found, reading) else _only(own or book, "items")
        sources.histories += [(past, reading)] if past else []
        sources.items += [(found, reading)] if found else []
    return sources


def _history_beside(items: Sheet | None, book: list[Sheet], reading: Reading) -> Sheet | None:
    """The history in a file that is given alone: on another sheet, or in the columns beside the items' inputs."""
    if not items:
        return _choose("history", book, reading.history_sheet, reading)
    table, others = guess_list(items, reading), [sheet for sheet in book if sheet is not items]
    # Items that bring their own demand need no history, so a sheet that merely looks like one is left alone.
    by_content = "mean" not in table.roles or not table.roles & {"sd", "cv"}
    past = _choose("history", book if reading.history_sheet else others, reading.history_sheet, reading, by_content)
    return past or (items if table.all("period") and by_content else None)


def _titled(kind: str, book: list[Sheet]) -> Sheet | None:
    return next((sheet for sheet in book if squeezed(sheet.title) in _TITLES[kind]), None)


def _is_filled(sheet: Sheet) -> bool:
    return any(map(filled_cells, sheet.head))


def _has_lines(sheet: Sheet, reading: Reading) -> bool:
    """Whether anything stands below a sheet's header. A template's sheets may be left empty."""
    try:
        return any(each.texts for each in guess_list(sheet, reading).columns)
    except InputError as error:
        return not isinstance(error, NoTable)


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
    now = assemble(Sources([], histories, sources.beside), then.rows)
    history, gained = now.history, 0
    if history and then.history and histories[0][0] is not own:
        history, gained = carried_on(then.history, history, now.tallies[0].layout.startswith("a line"))
    lists = assemble(Sources(others), as_signed(now.rows, report, gained, overruled), history)
    tallies = *then.tallies[:1], *lists.tallies, *now.tallies
    return Inputs(lists.rows, history, tallies, (*now.problems, *lists.problems))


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
                return _sole(role, [sheet, *sequels], reading)
    fitting = [sheet for sheet in book if by_content and not sheet.hidden and fits(sheet, reading)]
    if role == "items" and len(fitting) > 1:
        # Beside a sheet with prices and terms, one with just a Supplier or a Stock is some other list.
        fitting = [sheet for sheet in fitting if _holds_items(sheet, reading, LOOKALIKES)] or fitting
    return _sole(role, fitting, reading)


def _sole(role: str, fitting: list[Sheet], reading: Reading) -> Sheet | None:
    if len(fitting) > 1:
        remedy = f"call the right one {reading.kind.capitalize()}" if reading.kind else f"name one with --{role}-sheet"
        titles = listed(sheet.title for sheet in fitting)
        raise WrongType("sheet", f"the sheets {titles} may each hold the {reading.kind or role}; {remedy}")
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
        table = guess_list(sheet, reading)
    except InputError as error:
        return not isinstance(error, NoTable)
    # A history may have a column such as Average, Group or Stock too.
    names = (table.roles & {*INPUTS, "price", "ordered"}).difference(besides)
    own = names - {"mean", "sd", "cv", "price", "ordered"}
    return bool(own - LOOKALIKES or (own and table.all("period")) or (names and not _holds_history(sheet, reading)))


def _holds_history(sheet: Sheet, reading: Reading) -> bool:
    try:
        layout = find_layout(sheet, reading)
    except InputError as error:
        return not isinstance(error, NoTable)
    return layout.marked and bool(layout.columns)
