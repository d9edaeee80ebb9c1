"""The files of one run: which of their sheets holds what."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

from twosup_xl.model.errors import InputError, WrongType
from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.assembly import Inputs, Source, Sources, assemble, check_flags, period_of
from twosup_xl.reading.choices import LAST_YEAR, LIST_KINDS, Kind, Measure, Reading
from twosup_xl.reading.files.opening import open_sheets
from twosup_xl.reading.headers import LOOKALIKES
from twosup_xl.reading.history.periods import OtherPeriod
from twosup_xl.reading.history.rolling import carried_on
from twosup_xl.reading.history.sales_guess import guess_sales
from twosup_xl.reading.kept import kept_for, mapping_sheet_of, read_kept, with_kept, with_run_forms
from twosup_xl.reading.lists.list_guess import guess_list
from twosup_xl.reading.mapping import SHAPES
from twosup_xl.reading.sheet import NoTable, Sheet, filled_cells, listed
from twosup_xl.reading.signed import BESIDE_HISTORY, OwnReport, as_signed
from twosup_xl.reading.values import squeezed

Paths = Path | Sequence[Path] | None

_TITLES = {"items": ("inputs", "items"), "history": ("history", "demandhistory", "saleshistory", "demand", "sales")}
_TITLES |= {"in_stock": ("instock", "stockouts", "availability"), "forecast": ("forecast", "forecasts")}
_TITLES |= {"stock": ("stock",), "open orders": ("openorders",)}


@dataclass(frozen=True)
class Files:
    """A single file may hold the items, the history or both. Further files of items add to the first."""

    items: Sequence[Path] = ()
    history: Sequence[Path] = ()
    in_stock: Path | None = None
    forecast: Path | None = None
    stock: Sequence[Path] = ()
    open_orders: Sequence[Path] = ()
    mapping: Path | None = None


def read_inputs(
    items: Paths, history: Paths, reading: Reading, in_stock: Path | None = None, forecast: Path | None = None
) -> Inputs:
    item_paths, history_paths = ([each] if isinstance(each, Path) else list(each or ()) for each in (items, history))
    return read_files(Files(item_paths, history_paths, in_stock, forecast), reading)


def read_files(files: Files, reading: Reading) -> Inputs:
    """For today's orders, the first file may be a signed report. Its inputs give way to the reading's settings."""
    sources, signed, reading = find_sources(files, reading)
    inputs = _under_contract(signed, sources, reading.settings.keys()) if signed else assemble(sources)
    if files.history and not inputs.history:
        raise sources.histories[0][0].fault("there is a header, but no demand below it")
    if not inputs.rows and not inputs.history:
        raise (sources.items or sources.histories)[0][0].fault("there is a header, but no item below it")
    check_flags(inputs.tallies, reading)
    # The mappings of files that were not given this time are handed on.
    kinds = {table.forms["kind"] for tally in inputs.tallies for table in tally.mappings}
    first, *others = inputs.tallies
    first = replace(
        first, mappings=(*first.mappings, *(each for each in reading.kept if each.forms["kind"] not in kinds))
    )
    # A report that names no day, such as the example's, is planned again from its history's end.
    timeless = not reading.for_orders and inputs.today and inputs.today.year > LAST_YEAR
    return replace(
        inputs,
        tallies=(first, *others),
        today=None if timeless else reading.today,
        period=reading.period,
    )


def find_sources(files: Files, reading: Reading) -> tuple[Sources, OwnReport | None, Reading]:
    """The sheets to read, the signed report among them if it is for orders, and the reading with its kept mapping."""
    items, histories = list(files.items), list(files.history)
    books, reading = _opened(files, reading)
    reports = {path: report for path, book in books.items() if (report := OwnReport.among(book))}
    reading = replace(reading, by_location=reading.by_location or any(each.by_location for each in reports.values()))
    readings = {path: reports[path].reading(reading) if path in reports else reading for path in books}
    if histories:
        # `--history 2024.csv 2025.csv` puts the second among the items.
        more = [path for path in items if path not in histories and _is_history(books[path], reading)]
        items, histories = [path for path in items if path not in more], histories + more
    signed = reports.get(items[0]) if items and reading.for_orders else None
    sources = _sources(items, histories, books, readings)
    lists: dict[Kind, Sequence[Path]] = {"stock": files.stock, "open orders": files.open_orders}
    for kind, given in lists.items():
        # A workbook's own sheet gives way to a file. A report's is out of date for orders, and beside newer stock.
        stale = signed or (items and items[0] in reports and files.stock)
        for path in dict.fromkeys(given or items[: 0 if stale else 1]):
            own, sheet = replace(readings[path], given_as=kind), _titled(kind, books[path])
            if given:
                sources.items.append((sheet or _choose("items", books[path], "", own) or _only(books[path], kind), own))
            elif sheet and has_lines(sheet, own) and all(sheet is not each for each, _ in sources.items):
                sources.items.append((sheet, own))
    for path in (histories or items)[:1]:
        sources.beside = _beside(reports[path], readings[path]) if path in reports and sources.histories else []
    beside: dict[Measure, Path | None] = {"in_stock": files.in_stock, "forecast": files.forecast}
    for measure, file in beside.items():
        if file:
            own = replace(readings[file], measure=measure)
            sheet = _choose(measure, books[file], "", own, by_content=False) or _only(books[file], measure)
            sources.beside = [*(each for each in sources.beside if each[1].measure != measure), (sheet, own)]
    return sources.scoped(), signed, reading


def _opened(files: Files, reading: Reading) -> tuple[dict[Path, list[Sheet]], Reading]:
    """Each file's sheets, and the reading with the mapping that was given, or else that of the first workbook."""
    paths = [*files.items, *files.history, *files.stock, *files.open_orders]
    if not paths:
        raise WrongType("items", "give a file of items, a --history file, or both; twosup demo shows an example")
    for path in files.items if len(files.items) > 1 else ():
        if not path.exists():
            hint = 'put "quotes" round a name with spaces, and --set before each KEY=VALUE'
            raise WrongType(path.name, f"{path} does not exist ({hint})")
    books = {
        path: open_sheets(path, reading)
        for path in dict.fromkeys(filter(None, (*paths, files.in_stock, files.forecast)))
    }
    homes = [open_sheets(files.mapping, Reading())] if files.mapping else books.values()
    sheets = [(sheet, book) for book in homes if (sheet := mapping_sheet_of(book))]
    if files.mapping and not sheets:
        raise WrongType("mapping", f"{files.mapping} has no sheet Mapping; twosup check -o check.xlsx writes one")
    # A workbook's own mapping comes before the one that a report has carried along.
    for sheet, book in sorted(sheets, key=lambda pair: bool(OwnReport.among(pair[1])))[:1]:
        reading = with_run_forms(reading, read_kept(sheet), carried=not files.mapping and bool(OwnReport.among(book)))
    for path, book in books.items() if not reading.encoding else ():
        table = kept_for(book[0], reading, get_args(Kind)) if book and book[0].delimiter else None
        # Under the wrong encoding the headers are others, so the file's name may have to tell.
        table = table or next((each for each in reading.kept if each.file == path.name), None)
        if table and (encoding := table.forms.get("encoding")):
            books[path] = open_sheets(path, replace(reading, encoding=encoding))
    return books, reading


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
            found = found if found and has_lines(found, reading) else _only(own or book, "items")
        sources.histories += [(past, reading)] if past else []
        sources.items += [(found, reading)] if found else []
    return sources


def _history_beside(items: Sheet | None, book: list[Sheet], reading: Reading) -> Sheet | None:
    """The history in a file that is given alone: on another sheet, or in the columns beside the items' inputs."""
    if not items:
        return _choose("history", book, reading.history_sheet, reading)
    table, others = guess_list(items, with_kept(items, reading, None)), [sheet for sheet in book if sheet is not items]
    # Items that bring their own demand need no history, so a sheet that merely looks like one is left alone.
    by_content = "mean" not in table.roles or not table.roles & {"sd", "cv"}
    past = _choose("history", book if reading.history_sheet else others, reading.history_sheet, reading, by_content)
    return past or (items if table.all("period") and by_content else None)


def _titled(kind: str, book: list[Sheet]) -> Sheet | None:
    return next((sheet for sheet in book if squeezed(sheet.title) in _TITLES[kind]), None)


def _is_filled(sheet: Sheet) -> bool:
    return any(map(filled_cells, sheet.head))


def has_lines(sheet: Sheet, reading: Reading) -> bool:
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
    own, asked, reading = report.sheets.get("History"), reading.period, replace(reading, period="")
    past = [(own, reading)] if own and _holds_history(own, reading) else []
    then = assemble(Sources([(sheet, reading)], past, _beside(report, reading) if past else []))
    # The report's times and quantities hold only in its own period. Invoice lines have none of their own.
    period = period_of(then, Reading())
    remedy = f"the report is in {period}s, so give sales by {period}" + " or day" * (period != "day")
    if period and asked not in ("", period):
        raise WrongType("period", f"{remedy}, and leave out {reading.how_to_say('period', asked)}")
    histories = [(each, replace(how, period=how.period or period or "")) for each, how in sources.histories]
    try:
        now = assemble(Sources([], histories, sources.beside), then.rows)
    except OtherPeriod as error:
        if not period:
            raise
        raise WrongType(error.field, f"{error.field}: its periods cannot be turned into {period}s; {remedy}") from None
    history, gained = now.history, 0
    if history and then.history and histories[0][0] is not own:
        by_line = now.tallies[0].layout.startswith((SHAPES["long"], SHAPES["units"]))
        history, gained = carried_on(then.history, history, by_line)
    lists = assemble(Sources(others), as_signed(now.rows, report, gained, overruled), history, now.tallies)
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
    kinds = LIST_KINDS if role == "items" else ["sales"]
    titles = [
        each.forms.get("sheet")
        for each in reading.kept
        if each.forms["kind"] in ([reading.given_as] if reading.given_as else kinds)
    ]
    for sheet in (
        each for title in titles for each in book if title and each.title == title and kept_for(each, reading, kinds)
    ):
        return sheet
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
        remedy = (
            f"call the right one {reading.given_as.capitalize()}"
            if reading.given_as
            else f"name one with --{role}-sheet"
        )
        titles = listed(sheet.title for sheet in fitting)
        raise WrongType("sheet", f"the sheets {titles} may each hold the {reading.given_as or role}; {remedy}")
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
    if kept_for(sheet, reading, (*LIST_KINDS, "sales")):
        return bool(kept_for(sheet, reading, LIST_KINDS))
    try:
        table = guess_list(sheet, reading)
    except InputError as error:
        return not isinstance(error, NoTable)
    # A history may have a column such as Average, Group or Stock too.
    names = (table.roles & {*INPUTS, "price", "ordered"}).difference(besides)
    own = names - {"mean", "sd", "cv", "price", "ordered"}
    return bool(own - LOOKALIKES or (own and table.all("period")) or (names and not _holds_history(sheet, reading)))


def _holds_history(sheet: Sheet, reading: Reading) -> bool:
    if kept_for(sheet, reading, (*LIST_KINDS, "sales")):
        return bool(kept_for(sheet, reading, ["sales"]))
    try:
        mapping = guess_sales(sheet, reading)
    except InputError as error:
        return not isinstance(error, NoTable)
    return mapping.marked and bool(mapping.figures or mapping.shape == "units")
