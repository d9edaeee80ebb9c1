"""Which lines of a long history are demand, and what is wrong with the others."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twosup_xl.reading.amounts import BAD, BLANK, DASH, NUMBER
from twosup_xl.reading.choices import FIRST_YEAR, LAST_YEAR
from twosup_xl.reading.codes import is_total, item_code, mentions_total
from twosup_xl.reading.history.findings import MOST_PROBLEMS, Findings
from twosup_xl.reading.history.lines import Lines
from twosup_xl.reading.history.periods import Ints
from twosup_xl.reading.sheet import Severity, shown, text_of
from twosup_xl.reading.tally import EMPTY, REMARKS, TOTALS, UNREADABLE
from twosup_xl.reading.values import cell_error, error_in_words

Mask = NDArray[np.bool_]


class Sorted(NamedTuple):
    """The lines with a quantity, those whose quantity is unknown, and those with just a forecast or a flag.

    `owned` are all that belong to an item.
    """

    good: Mask
    unknown: Mask
    aside: Mask
    owned: Mask


def sort_lines(lines: Lines, days: Ints, strays: Mask, future: Mask, found: Findings) -> Sorted:
    """Each distinct date has its day, or 0; `strays` lie far from the rest, and `future` ones after today."""
    layout = found.layout
    has_date, has_number = (days > 0)[lines.date], (lines.kind == NUMBER) | (lines.kind == DASH)
    totals = _totals(lines, has_date, has_number)
    _fill_down(lines, has_date & ~totals, totals, found)
    named = lines.item > 0
    # A line with neither a date nor a number is a remark, unless it names an item that has other lines.
    trading = np.zeros(len(lines.codes), bool)
    trading[lines.item[has_date]] = True
    spoilt = named & trading[lines.item] & (lines.date > 0) & (lines.kind != BLANK)
    meant = ~totals & (has_date | has_number | spoilt) & (named | has_number)
    if layout.header and layout.item is not None and (title := item_code(layout.name(layout.item))) in lines.codes:
        repeated = ~has_date & (lines.item == lines.codes.index(title))
        meant &= ~repeated
        for line in np.flatnonzero(repeated & (lines.kind == BAD)).tolist():
            if (other := lines.quantities.bad_cell(lines.quantity[line])) not in layout.header:
                cause = f"a second table starts here, of {shown(other)}; keep only the one with the demand"
                raise found.sheet.fault(cause, layout.start + line + 1)
    slipped = np.zeros(len(meant), bool)
    slipped[list(lines.slipped)] = True
    owned = meant & named
    usable = owned & has_date & ~slipped
    later = usable & future[lines.date]
    aside = later | (usable & _without_sale(lines, days, usable & has_number & ~later, found))
    usable &= ~aside

    def report(
        severity: Severity, mask: Mask, column: int | None, cause: Callable[[int], str], first_only: bool = False
    ) -> None:
        places = np.flatnonzero(mask)
        firsts = places[np.unique(lines.item[places], return_index=True)[1]]
        for line in np.union1d(places[: 0 if first_only else MOST_PROBLEMS], firsts).tolist():
            found.add(severity, cause(line), layout.start + line + 1, column, lines.key(line))

    def about_date(line: int) -> str:
        return _date_complaint(lines.dates[lines.date[line]], bool(strays[lines.date[line]]))

    def about_quantity(line: int) -> str:
        return lines.quantities.complaint(lines.quantity[line], lines.kind[line])

    report("error", owned & slipped, None, lines.slipped.__getitem__)
    report("error", owned & ~has_date & ~slipped, layout.date[-1], about_date)
    report("warning", usable & ~has_number & (found.reading.measure == "quantity"), layout.columns[0], about_quantity)
    report("warning", usable & (lines.kind == DASH), layout.columns[0], about_quantity, first_only=True)
    report("warning", meant & ~named, layout.item, lambda _: "the line has demand but no item, so it is left out")
    ahead = f"after today, {found.reading.today}, and so lies in the future; it is left out of the history"
    report(
        "warning",
        later & has_number & (lines.quantity != 0),
        layout.date[-1],
        lambda line: f"the line is dated {date.fromordinal(days[lines.date[line]])}, {ahead}",
    )
    good = usable & has_number
    empty = ~meant & ~totals & ~named & (lines.date == 0) & (lines.kind == BLANK)
    masks = {"lines in the future": later, "lines with no sale": aside & ~later}
    masks |= {UNREADABLE: meant & ~good & ~aside, TOTALS: totals, EMPTY: empty, REMARKS: ~(meant | totals | empty)}
    found.counts.update({kind: int(np.count_nonzero(mask)) for kind, mask in masks.items()})
    return Sorted(good, usable & ~has_number, aside, owned)


def _without_sale(lines: Lines, days: Ints, sales: Mask, found: Findings) -> Mask:
    """The lines whose quantity is rightly blank: receipts in a column of their own, and forecasts after the sales."""
    blank: Mask = lines.kind == BLANK
    if lines.forecast_lines is not None:
        return lines.forecast_lines
    if "receipts" in found.layout.extras or found.reading.measure != "quantity":
        return blank
    if "forecast" in lines.figures and sales.any():
        return blank & (days > days[lines.date[sales]].max())[lines.date]
    return np.zeros(len(blank), bool)


def _totals(lines: Lines, has_date: Mask, has_number: Mask) -> Mask:
    totals: Mask = np.array([is_total(code) for code in lines.codes])[lines.item]
    undated = np.flatnonzero(has_number & ~has_date)
    if not len(undated):
        return totals
    item, day = lines.item[undated], lines.date[undated]
    said = np.array([mentions_total(code) for code in lines.codes])[item] & (day == 0)
    said |= np.array([mentions_total(text_of(cell)) for cell in lines.dates])[day]
    sold = np.bincount(lines.item, np.where(has_date & has_number, lines.quantity, 0), len(lines.codes))
    adds_up = (day == 0) & ((item == 0) | np.isclose(sold[item], lines.quantity[undated]))
    totals[undated[said | adds_up]] = True
    return totals


def _fill_down(lines: Lines, sales: Mask, totals: Mask, found: Findings) -> None:
    """Give each line the item above it, if the table names each item once only, as a pivot table does."""
    orphans = sales & (lines.item == 0)
    if not orphans.any():
        return
    heads = np.flatnonzero((lines.item > 0) & ~totals)
    if len(heads) and np.bincount(lines.item[heads]).max() == 1 and len(heads) <= np.count_nonzero(orphans):
        orphans[: heads[0]] = False
        places = np.flatnonzero(orphans)
        lines.item[places] = lines.item[heads[np.searchsorted(heads, places) - 1]]
        found.add("note", "each item is named once only, so the lines below it are taken as its own")


def _date_complaint(cell: object, stray: bool) -> str:
    if error := cell_error(cell):
        return f"the date is {error_in_words(error)}"
    if not text_of(cell):
        return "the line has no date"
    if stray:
        return f"the date {shown(cell)} lies far from all the others; correct it or remove the line"
    return f"{shown(cell)} is no date from {FIRST_YEAR} to {LAST_YEAR} in the form of the others"
