"""The periods along a wide history's header or down a tall one's first column."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twosup_xl.model.sales import Floats
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.codes import mentions_total
from twosup_xl.reading.dates import any_stamp, read_dates, stamp
from twosup_xl.reading.headers import time_unit
from twosup_xl.reading.history.findings import Findings
from twosup_xl.reading.history.labels import hinted_period, in_time_order, largest_family, names_periods, period_named
from twosup_xl.reading.history.layout import Layout
from twosup_xl.reading.history.periods import (
    DAYS_IN,
    Calendar,
    OtherPeriod,
    calendar_of,
    counted_in,
    rhythm,
    stated_period,
)
from twosup_xl.reading.sheet import Row, Sheet, listed, shown, text_of


class PeriodCells(NamedTuple):
    """A cell for each period, and the unit of time that their own header names."""

    cells: Row
    unit: str = ""


def header_periods(sheet: Sheet, layout: Layout) -> PeriodCells:
    """The headers of the periods. Months or weeks take their year from the row above, if it has one."""
    if not layout.header:
        return PeriodCells([""] * len(layout.columns))
    cells = [layout.header[column] for column in layout.columns]
    above = sheet.padded(layout.start - 2)[0] if layout.start > 1 else [""] * sheet.width
    years = [text_of(above[column]) for column in layout.columns]
    if not years[0] or not all((found := stamp(year)) and found.grain == "year" for year in years if year):
        return PeriodCells(cells)
    for place in range(1, len(years)):
        years[place] = years[place] or years[place - 1]
    dated = [f"{year} {text_of(cell)}" for year, cell in zip(years, cells, strict=True)]
    return PeriodCells(dated if all(any_stamp(text) for text in dated) and len(set(dated)) == len(dated) else cells)


def date_unit(layout: Layout) -> str:
    """The unit of time that the header of the dates names, such as week."""
    name = layout.name(layout.date[-1]) if layout.date and layout.header else ""
    return (
        "week"
        if name.lower() in ("kw", "cw", "yyyyww", "yearweek")
        else time_unit(name) or period_named(name.lower()) or ""
    )


def joined_date(parts: Sequence[object], unit: str) -> object:
    """One cell for a date whose year, month or week stand in columns of their own."""
    if len(parts) == 1:
        return parts[0]
    texts = list(map(text_of, parts))
    if len(texts) == 2 and texts[1].isdigit():
        texts[1] = {"day": "", "week": "W", "quarter": "Q", "month": "M"}.get(unit, "P") + texts[1]
    return " ".join(texts) if all(texts) else ""


def row_periods(keys: list[Row], layout: Layout) -> PeriodCells:
    unit = date_unit(layout)
    return PeriodCells([joined_date(key, unit) if key else "" for key in keys], unit)


def read_axis(
    axis: PeriodCells, sheet: Sheet, reading: Reading, found: Findings, demand: Floats
) -> tuple[list[int], Calendar]:
    """The places of the cells that are periods, oldest first, and their calendar. `demand` is each cell's total."""
    dates = read_dates(axis.cells, sheet, reading, axis.unit == "week", demand)
    places = sorted((place for place, day in enumerate(dates.days) if day), key=dates.days.__getitem__)
    if 2 * len(places) <= len(axis.cells):
        return _labelled(axis, reading, found)
    others = [text_of(cell) for cell, day in zip(axis.cells, dates.days, strict=True) if not day]
    if others := [text for text in others if not mentions_total(text) and not any_stamp(text)]:
        found.add("warning", f"left out, as they are no {dates.grain}s like the rest: {listed(map(repr, others))}")
    days = np.array([dates.days[place] for place in places])
    for twice in np.flatnonzero(np.diff(days) == 0)[: 0 if dates.halves else 1]:
        first, second = (shown(axis.cells[place]) for place in places[twice : twice + 2])
        raise sheet.fault(f"{first} and {second} are the same period; keep only the one that holds the demand")
    found.rules += dates.rules
    if len(places) < len(axis.cells):
        found.rules.append(f"only {dates.grain}s are read, not the totals among them")
    step = float(np.median(np.diff(days))) if len(days) > 1 else 0
    own = dates.grain if dates.grain != "day" else rhythm(days) or ("day" if step == 1 else None)
    period = stated_period(reading) or own
    if period and not own and step > 1.2 * DAYS_IN[period]:
        raise OtherPeriod(sheet, f"the dates are about {step:g} days apart, so they cannot be split into {period}s")
    if not period or (not own and step > 0.8 * DAYS_IN[period]):
        found.add("note", "the dates are not a day, a week or a month apart, so each counts as one period")
        return places, Calendar(np.arange(len(days)), [f"P{count + 1}" for count in range(len(days))], period)
    calendar = calendar_of(days, own, period, sheet, reading)
    if missing := sorted(set(range(len(calendar.labels))) - set(calendar.places.tolist())):
        meaning = "no demand" if period == "day" else "unknown demand"
        found.add(
            "note", f"{period}s that are missing count as {meaning}: {listed(calendar.labels[p] for p in missing)}"
        )
    return places, calendar


def _labelled(axis: PeriodCells, reading: Reading, found: Findings) -> tuple[list[int], Calendar]:
    texts = [text_of(cell) for cell in axis.cells]
    family = largest_family(dict(enumerate(axis.cells)))
    places, period = [place for place, text in enumerate(texts) if not mentions_total(text)], None
    if family and set(places) == set(family):
        places = [places[rank] for rank in in_time_order([family[place].number for place in places])]
        period = period_named(f"{family[places[0]].family} {axis.unit}")
        period = period or hinted_period(family[places[0]].family, len(places), reading.period)
        if not period and not names_periods(family[places[0]].family) and found.reading.measure == "quantity":
            cause = f"{texts[places[0]]} to {texts[places[-1]]} are each taken as one {reading.period or 'period'}"
            doubtful = len(places) < 4 or (
                reading.period in ("week", "month") and len(places) % 7 == 0 and len(places) > 21
            )
            found.add(
                "warning" if doubtful else "note", f"{cause}; if they are not, head them as Day 1, Day 2 or with dates"
            )
    labels = [texts[place] or f"P{count + 1}" for count, place in enumerate(places)]
    labels = [f"{period.title()} {text}" if period and text.isdigit() else text for text in labels]
    return places, counted_in(Calendar(np.arange(len(places)), labels, period), found.sheet, reading)
