"""The tables of one run, from files or from ranges, read and fitted to each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, cast

import numpy as np

from twosup_xl.model.errors import WrongType
from twosup_xl.model.records import History, ItemRow, Key, Period, Problem
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.codes import respellings
from twosup_xl.reading.headers import STOCK
from twosup_xl.reading.history.beside import laid_beside
from twosup_xl.reading.history.period_table import PeriodTable
from twosup_xl.reading.history.periods import period_of_year
from twosup_xl.reading.history.reader import history_of, read_table
from twosup_xl.reading.history.stacking import stacked
from twosup_xl.reading.items import ItemTable, read_items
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


@dataclass
class Sources:
    """Later tables of items add to the first. `beside` has tables of stock-outs and forecasts."""

    items: list[Source] = field(default_factory=list)
    histories: list[Source] = field(default_factory=list)
    beside: list[Source] = field(default_factory=list)


def assemble(sources: Sources, base: Sequence[ItemRow] = ()) -> Inputs:
    """`base` are rows that were read before, to which all tables of items add."""
    table = _past(sources.histories)
    period = table.calendar.period if table else None
    tables = [read_items(sheet, reading, period) for sheet, reading in sources.items]
    tallies = [each.tally for each in tables if each.rows]
    problems: list[Problem] = []
    rows = list(base)
    for each in tables:
        rows = joined_rows(rows, each.rows, table.keys if table else [], problems) if rows else list(each.rows)
    rows, table = _fitted(rows, table, tables, problems)
    if not table:
        for sheet, _ in sources.beside:
            raise sheet.fault("forecasts and stock flags go with a history, and there is none; give one with --history")
        own = {key: [each for each in problems if each.item == key] for key in {each.item for each in problems}}
        rows = [replace(row, problems=(*row.problems, *own.pop(row.item))) if row.item in own else row for row in rows]
        return Inputs(tuple(rows), None, tuple(tallies), tuple(each for left in own.values() for each in left))
    reading = sources.histories[0][1]
    history, past_tallies = history_of(replace(table, problems=[*table.problems, *problems]), reading)
    for source in sources.beside:
        history, more = laid_beside(history, *source)
        past_tallies += more
    return Inputs(tuple(rows), history, (*tallies, *past_tallies), today=reading.today if table.calendar.span else None)


def _past(sources: Sequence[Source]) -> PeriodTable | None:
    tables: list[PeriodTable] = []
    for sheet, reading in sources:
        # A last file of a few lines cannot tell its own period.
        period = reading.period or next((each.calendar.period for each in tables if each.calendar.span), None)
        tables.append(read_table(sheet, replace(reading, period=period or "")))
        if not tables[-1].keys and len(sources) > 1:
            raise sheet.fault("there is a header, but no demand below it")
    return stacked(tables) if tables and tables[0].keys else None


def _fitted(
    rows: list[ItemRow], table: PeriodTable | None, tables: list[ItemTable], problems: list[Problem]
) -> tuple[list[ItemRow], PeriodTable | None]:
    """Both under one spelling of each code, without the items that were left out or replaced."""
    texts: dict[str, dict[str, str]] = {}
    if table:
        table = _respelt(table, rows)
    for own in (*(each.texts for each in tables), table.texts if table else {}):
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


def joined_rows(
    rows: Sequence[ItemRow], more: Sequence[ItemRow], sold: Sequence[Key], problems: list[Problem]
) -> list[ItemRow]:
    """The rows with what a further table, such as a stock export, says of their items. Its values are the newer."""
    known = [*(row.key for row in rows), *sold]
    items, sites = (respellings((row.key[at] for row in more), (key[at] for key in known)) for at in (0, 1))
    places = {row.key: place for place, row in reversed(list(enumerate(rows)))}
    located, in_history = {item for item, site in places if site}, set(sold)
    joined, split, seen = list(rows), set(), dict[Key, ItemRow]()
    for row in more:
        row = _renamed(row, items.get(row.item, row.item), sites.get(row.location, row.location))
        whole = row.item, ""
        if (earlier := seen.setdefault(row.key, row)) is not row and earlier.values != row.values:
            cause = f"the item is listed in rows {earlier.row} and {row.row}, which differ; keep one"
            row = replace(row, problems=(*row.problems, Problem("error", cause, row.file, row.row, "", *row.key)))
        if row.key in places:
            joined[places[row.key]] = _updated(joined[places[row.key]], row)
        elif whole in places or row.key in in_history:
            # Terms without a location hold at each.
            joined.append(_updated(_renamed(joined[places[whole]], *row.key), row) if whole in places else row)
            places[row.key] = len(joined) - 1
            split.add(whole)
        else:
            what = "has no location, though the other files have" if row.item in located and not row.location else ""
            cause = f"the item {what or 'is in no other file'}, so its {listed(row.values) or 'row'} is not used"
            problems.append(Problem("warning", f"{cause}; check its code", row.file, row.row, "", *row.key))
            problems += [each for each in row.problems if not each.item]
    split -= {(item, "") for item, site in sold if (item, site) not in places}
    return [row for row in joined if row.key not in split or row.key in seen]


def _renamed(row: ItemRow, item: str, location: str) -> ItemRow:
    if row.key == (item, location):
        return row
    problems = (replace(each, item=item, location=location) if each.item else each for each in row.problems)
    return replace(row, item=item, location=location, problems=tuple(problems))


def _updated(row: ItemRow, newer: ItemRow) -> ItemRow:
    # Stock is taken from one table alone: an old position must not stand beside a new on_hand.
    stale = STOCK if newer.values.keys() & {"position", "on_hand"} else ()
    values: Mapping[str, Any] = {name: value for name, value in row.values.items() if name not in stale}
    return replace(
        row,
        values={**values, **newer.values},
        columns={**row.columns, **newer.columns},
        problems=(*row.problems, *newer.problems),
        description=row.description or newer.description,
    )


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
