"""Several history files, such as one a year, as one table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twosup_xl.model.errors import WrongType
from twosup_xl.model.records import Key, Problem
from twosup_xl.model.sales import Floats, Ints, Returns
from twosup_xl.reading.choices import MOST_HISTORY_CELLS, MOST_PERIODS
from twosup_xl.reading.history.matching import is_dated, labels_after, periods_between
from twosup_xl.reading.history.period_table import PeriodTable, shifted
from twosup_xl.reading.history.periods import Calendar
from twosup_xl.reading.sheet import listed, too_large


def stacked(tables: Sequence[PeriodTable]) -> PeriodTable:
    """Dated tables may come in any order; others follow each other as they are given."""
    if all(table.calendar.span for table in tables):
        tables = sorted(tables, key=lambda table: table.calendar.span or (0, 0))
    whole = tables[0]
    for table in tables[1:]:
        whole = _joined(whole, table)
    return whole


def _joined(early: PeriodTable, late: PeriodTable) -> PeriodTable:
    problems = [*early.problems, *late.problems]
    offset = _offset(early, late, problems)
    if offset < 0:
        return _joined(late, early)
    ours, theirs = early.calendar, late.calendar
    places = {key: place for place, key in enumerate(dict.fromkeys([*early.keys, *late.keys]))}
    keys, rows = list(places), np.array([places[key] for key in late.keys])
    end, width = len(ours.labels), max(len(ours.labels), offset + len(theirs.labels))
    if width > MOST_PERIODS or width * len(keys) > MOST_HISTORY_CELLS:
        raise too_large(
            late.file, f"{MOST_PERIODS:,} periods, or {MOST_HISTORY_CELLS:,} items times periods", "give less"
        )
    gap = labels_after(ours.labels, ours.period, offset - end) or [f"P{at + 1}" for at in range(end, offset)]
    labels = [*ours.labels, *gap, *theirs.labels[max(end - offset, 0) :]]
    if len(set(labels)) < width:
        labels = [f"{(ours.period or 'period').title()} {at + 1}" for at in range(width)]
    if gap and ours.period != "day":
        cause = f"neither file covers {listed(gap)}, so demand there is unknown; check that no file is missing"
        problems.append(Problem("warning", cause, late.file))

    def spread(table: Floats | None, at: Ints, start: int, columns: int, absent: float = np.nan) -> Floats:
        """A table among all items and periods. `absent` is what it says of the items that it lacks."""
        own = np.full((len(keys), 0 if table is None else table.shape[1]), absent, float)
        if table is not None:
            own[at] = table
        return shifted(own, start, columns)

    firsts = np.arange(len(early.keys))
    old = spread(early.values, firsts, 0, width, np.nan if early.lines is None else 0)
    new = spread(late.values, rows, offset, width, np.nan if late.lines is None else 0)
    # The cells that both files speak of. Two halves of one week are none.
    twice = ~np.isnan(old) & ~np.isnan(new) & np.isin(np.arange(len(keys)), np.intersect1d(firsts, rows))[:, None]
    twice &= not (ours.span and theirs.span and ours.span[1] < theirs.span[0])
    keep_old = twice & ~_whole(theirs, offset, width)
    keep_new = twice & ~keep_old
    if twice.any():
        differ = keep_new & _whole(ours, 0, width) & ~np.isclose(old, new)
        problems += _overlaps(twice, differ, keys, labels, early.file, late.file)
    values = np.where(
        np.isnan(old) & np.isnan(new), np.nan, np.nan_to_num(old) * ~keep_new + np.nan_to_num(new) * ~keep_old
    )

    cancels = np.where(late.returns.cancels < 0, -1, late.returns.cancels + offset)
    moved = Returns(rows[late.returns.item], late.returns.period + offset, late.returns.amount, cancels)
    kept = (each.only(~lost[each.item, each.period]) for each, lost in ((early.returns, keep_new), (moved, keep_old)))
    lines = None
    if early.lines is not None and late.lines is not None:
        lines = (spread(early.lines.astype(float), firsts, 0, width) == 1) | (
            spread(late.lines.astype(float), rows, offset, width) == 1
        )

    def latest(first: Floats | None, second: Floats | None) -> Floats | None:
        if first is None and second is None:
            return None
        columns = max(width, 0 if first is None else first.shape[1], 0 if second is None else offset + second.shape[1])
        above = spread(second, rows, offset, columns)
        return np.where(np.isnan(above), spread(first, firsts, 0, columns), above)

    stop = max(ours.whole.indices(end)[1], offset + theirs.whole.indices(len(theirs.labels))[1])
    span = (ours.span[0], max(ours.span[1], theirs.span[1])) if ours.span and theirs.span else None
    first_rows = dict(zip(late.keys, late.rows, strict=True)) | dict(zip(early.keys, early.rows, strict=True))
    return replace(
        early,
        keys=keys,
        rows=[first_rows[key] for key in keys],
        values=values,
        calendar=Calendar(np.arange(width), labels, ours.period, slice(ours.whole.start, stop), span=span),
        returns=Returns(*map(np.concatenate, zip(*kept, strict=True))),
        lines=lines,
        in_stock=latest(early.in_stock, late.in_stock),
        forecasts=latest(early.forecasts, late.forecasts),
        texts={role: early.texts.get(role, {}) | late.texts.get(role, {}) for role in early.texts | late.texts},
        file=f"{early.file} + {late.file}",
        problems=problems,
        tallies=[*early.tallies, *late.tallies],
    )


def _offset(early: PeriodTable, late: PeriodTable, problems: list[Problem]) -> int:
    ours, theirs = early.calendar, late.calendar
    dated = is_dated(ours.labels, ours.period)
    if ours.period != theirs.period or dated != is_dated(theirs.labels, theirs.period):
        cause = f"{early.file} starts with {ours.labels[0]} and {late.file} with {theirs.labels[0]}"
        raise WrongType(late.file, f"{cause}, which are no periods of one kind; write both files' periods alike")
    offset = periods_between(ours.labels, theirs.labels, ours.period)
    # Files for two years may both run from Jan to Dec.
    if offset is None or (not dated and offset == 0 and set(early.keys) & set(late.keys)):
        cause = (
            f"the periods have no year, so they are taken to follow those of {early.file}; give the oldest file first"
        )
        problems.append(Problem("warning", cause, late.file))
        return len(ours.labels)
    return offset


def _whole(calendar: Calendar, offset: int, width: int) -> np.ndarray:
    start, stop, _ = calendar.whole.indices(len(calendar.labels))
    return (np.arange(width) >= offset + start) & (np.arange(width) < offset + stop)


def _overlaps(
    twice: np.ndarray, differ: np.ndarray, keys: list[Key], labels: list[str], early: str, late: str
) -> list[Problem]:
    both = listed(labels[at] for at in np.flatnonzero(twice.any(axis=0)))
    problems = [Problem("note", f"the file overlaps {early} in {both}, which count once", late)]
    for row in np.flatnonzero(differ.any(axis=1)).tolist():
        where = listed((labels[at] for at in np.flatnonzero(differ[row])), 3)
        cause = (
            f"{early} and {late} overlap, and differ in {where}; {late} is used. If both count, put them in one file"
        )
        problems.append(Problem("warning", cause, late, None, "", *keys[row]))
    return problems
