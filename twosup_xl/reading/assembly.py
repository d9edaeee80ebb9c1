"""The tables of one run, from files or from ranges, read and fitted to each other."""

import gc
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from typing import cast

import numpy as np

from twosup_xl.model.errors import WrongType
from twosup_xl.model.records import History, ItemRow, Key, Period, Problem
from twosup_xl.reading.choices import KIND_OF_MEASURE, Reading
from twosup_xl.reading.codes import respellings
from twosup_xl.reading.headers import STOCK, TEXTS, columns_for
from twosup_xl.reading.history.beside import laid_beside
from twosup_xl.reading.history.period_table import PeriodTable
from twosup_xl.reading.history.periods import period_of_year
from twosup_xl.reading.history.reader import history_of, read_table
from twosup_xl.reading.history.stacking import stacked
from twosup_xl.reading.kept import with_kept
from twosup_xl.reading.lists.list_guess import guess_list
from twosup_xl.reading.lists.list_lines import Listing, melt_list
from twosup_xl.reading.lists.merging import Catalogue
from twosup_xl.reading.mapping import LINE_ROLES, ORDER_ROLES, SALES_ROLES, STOCK_ROLES
from twosup_xl.reading.sheet import Sheet, listed
from twosup_xl.reading.successors import heirs, inherited
from twosup_xl.reading.tally import Tally

# A table, and how it is to be read.
Source = tuple[Sheet, Reading]


@dataclass(frozen=True)
class Inputs:
    """`problems` are those that no row and no history holds. `today` is the day that the history was cut at."""

    rows: tuple[ItemRow, ...]
    history: History | None
    tallies: tuple[Tally, ...]
    problems: tuple[Problem, ...] = ()
    today: date | None = None
    # The period that a flag or a mapping has stated.
    period: str = ""


@dataclass
class Sources:
    """Later tables of items add to the first. `beside` has tables of stock-outs and forecasts."""

    items: list[Source] = field(default_factory=list)
    histories: list[Source] = field(default_factory=list)
    beside: list[Source] = field(default_factory=list)

    def scoped(self) -> "Sources":
        """With each --column kept from the tables that it is not meant for, which may have a column Qty or B too."""
        given = {reading.given_as or "items" for _, reading in self.items} | ({"sales"} if self.histories else set())

        def meant(sheet: Sheet, reading: Reading, kind: str) -> Source:
            cells = {cell for row in sheet.head[:100] for cell in row[:100]}
            headed = any(columns_for("item", row, Reading()) for row in sheet.head[:100]) if reading.columns else False

            def holds(text: str, role: str) -> bool:
                lettered = bool(re.fullmatch("[A-Z]{1,2}", text)) and text not in cells
                if role in ("item", "ignore", "location", *TEXTS):
                    return not (lettered and len(given) > 1 and ((headed and kind != "sales") or reading.exact))
                homes = [home for home in _homes(role) if home in given]
                return not homes or kind == homes[0] or (kind in homes and not lettered)

            return sheet, replace(
                reading, columns={text: role for text, role in reading.columns.items() if holds(text, role)}
            )

        shared = {id(sheet) for sheet, _ in self.items} & {id(sheet) for sheet, _ in self.histories}
        return Sources(
            [each if id(each[0]) in shared else meant(*each, each[1].given_as or "items") for each in self.items],
            [each if id(each[0]) in shared else meant(*each, "sales") for each in self.histories],
            self.beside,
        )


def _homes(role: str) -> tuple[str, ...]:
    """The kinds of table that a role may be meant for, the likeliest first."""
    if role in ("date", "quantity", *SALES_ROLES):
        return ("sales",)
    if role in ("on_order", *ORDER_ROLES, *LINE_ROLES):
        return "open orders", "stock", "items"
    if role in (*STOCK, *STOCK_ROLES):
        return "stock", "items"
    return ("items", "open orders", "stock") if role != "forecast" else ("sales", "items")


def assemble(
    sources: Sources, signed: Sequence[ItemRow] = (), then: History | None = None, read: Sequence[Tally] = ()
) -> Inputs:
    """`signed` are a report's rows, to which all lists add. `then` is its history, with the tallies `read`."""
    table = _past(sources.histories)
    sold = table.keys if table else then.keys if then else []
    period = table.calendar.period if table else then.period if then else None
    units = {item: unit for each in (table.tallies if table else read) for item, unit in each.units.items()}
    lists = [(sheet, replace(how, sold_in=units if sold else None)) for sheet, how in sources.items]
    with _collector_paused():
        rows, listings, problems = _with_lists(lists, signed, sold, period)
    tallies = [each.tally() for each in listings if each.lines or each.reading.given_as]
    rows, table = _fitted(rows, table, listings, problems)
    if not table:
        for sheet, _ in sources.beside:
            raise sheet.fault("forecasts and stock flags go with a history, and there is none; give one with --history")
        own: dict[str, list[Problem]] = {}
        for each in problems:
            own.setdefault(each.item, []).append(each)
        rows = [replace(row, problems=(*row.problems, *own.pop(row.item))) if row.item in own else row for row in rows]
        return Inputs(tuple(rows), None, tuple(tallies), tuple(each for left in own.values() for each in left))
    reading = sources.histories[0][1]
    history, past_tallies = history_of(replace(table, problems=[*table.problems, *problems]), reading)
    for sheet, reading in sources.beside:
        history, more = laid_beside(history, sheet, with_kept(sheet, reading, KIND_OF_MEASURE[reading.measure]))
        past_tallies += more
    return Inputs(
        tuple(rows),
        history,
        (*tallies, *past_tallies),
        today=sources.histories[0][1].today if table.calendar.span else None,
    )


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A list's lines are many small objects with no cycles. Looking them over again and again doubles the time."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _with_lists(
    sources: Sequence[Source], signed: Sequence[ItemRow], sold: Sequence[Key], period: Period | None
) -> tuple[list[ItemRow], list[Listing], list[Problem]]:
    listings: list[Listing] = []
    known = {item for item, _ in (*(row.key for row in signed), *sold)} if sources else set()
    for sheet, reading in sources:
        reading = with_kept(sheet, reading, reading.given_as)
        mapping = guess_list(sheet, reading, known if listings or signed or reading.given_as else ())
        listings.append(melt_list(sheet, mapping, reading, period))
        if len(listings) == 1 < len(sources):
            known.update(line.key[0] for line in listings[0].lines)
    if not listings:
        return list(signed), [], []
    catalogue = Catalogue(listings, sold, signed)
    return catalogue.rows, listings, catalogue.problems


def _past(sources: Sequence[Source]) -> PeriodTable | None:
    tables: list[PeriodTable] = []
    for sheet, reading in sources:
        # A last file of a few lines cannot tell its own period.
        period = reading.period or next((each.calendar.period for each in tables if each.calendar.span), None)
        tables.append(read_table(sheet, replace(with_kept(sheet, reading, "sales"), period=period or "")))
        if not tables[-1].keys and len(sources) > 1:
            raise sheet.fault("there is a header, but no demand below it")
    return stacked(tables) if tables and tables[0].keys else None


def _fitted(
    rows: list[ItemRow], table: PeriodTable | None, tables: list[Listing], problems: list[Problem]
) -> tuple[list[ItemRow], PeriodTable | None]:
    """Both under one spelling of each code, without the items that were left out or replaced."""
    texts: dict[str, dict[str, str]] = {}
    if table:
        table = _respelt(table, rows)
    for own in (*map(_successors, tables), table.texts if table else {}):
        for role, by_item in own.items():
            texts[role] = by_item | texts.get(role, {})
    if texts.get("replaced_by") or texts.get("replaces"):
        known = {row.item for row in rows} | {item for item, _ in (table.keys if table else ())}
        latest, said = heirs(texts, known, table.file if table else rows[0].file)
        problems += said
        rows = [row for row in rows if row.item not in latest]
        table = inherited(table, latest) if table and latest else table
    left_out = {key for each in tables[:1] for key in each.left_out} - {row.key for row in rows}
    if table and left_out:
        kept = np.array([key not in left_out and (key[0], "") not in left_out for key in table.keys])
        table = table.only(kept) if kept.any() else None
    return rows, table


def _respelt(table: PeriodTable, rows: Sequence[ItemRow]) -> PeriodTable:
    """The table under the items' spelling of each code that differs only in case, spaces or leading zeros."""
    if not rows:
        return table
    items, sites = (respellings((key[at] for key in table.keys), (row.key[at] for row in rows)) for at in (0, 1))
    if not items and not sites:
        return table
    keys = [(items.get(item, item), sites.get(site, site)) for item, site in table.keys]
    problems = [
        replace(each, item=items.get(each.item, each.item), location=sites.get(each.location, each.location))
        for each in table.problems
    ]
    problems += [
        Problem("warning", f"the history of {item!r} is taken for this item", table.file, row, "", *key)
        for (item, _), key, row in zip(table.keys, keys, table.rows, strict=True)
        if item in items
    ]
    texts = {role: {items.get(item, item): text for item, text in own.items()} for role, own in table.texts.items()}
    return replace(table, keys=keys, problems=problems, texts=texts)


def _successors(listing: Listing) -> dict[str, dict[str, str]]:
    roles = (each.role for each in listing.mapping.all("replaced_by", "replaces"))
    return {
        role: {line.key[0]: line.values[role] for line in listing.lines[::-1] if role in line.values} for role in roles
    }


def period_of(inputs: Inputs, reading: Reading) -> Period | None:
    """The period that the plans are in, if anything tells."""
    stated = cast(Period, reading.period) or period_of_year(reading.periods_per_year)
    years = {row.values.get("periods_per_year") for row in inputs.rows}
    return (inputs.history and inputs.history.period) or stated or (period_of_year(*years) if len(years) == 1 else None)


def check_flags(tallies: Sequence[Tally], reading: Reading) -> None:
    """Refuse a flag that no table has obeyed."""
    obeyed = {flag for tally in tallies for flag in tally.obeyed}
    files = " or ".join(dict.fromkeys(tally.file for tally in tallies))
    headers = listed((name for tally in tallies for name, _ in tally.columns), 15)
    for header, name in reading.columns.items():
        if header not in obeyed:
            flag = reading.flag("column", f"{name}={header}")
            raise WrongType(
                name, f"{flag}: no column of {files} is headed {header!r} and can hold {name}; there are {headers}"
            )
    for condition in reading.where:
        if condition not in obeyed:
            raise WrongType("where", f"where names {condition.header!r}, but the columns of {files} are {headers}")
