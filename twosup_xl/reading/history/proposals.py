"""Each way in which a table might be a history. Nothing is judged here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from twosup_xl.reading.codes import is_total
from twosup_xl.reading.dates import any_stamp
from twosup_xl.reading.headers import LEAST_SURE_DATE, columns_for, is_plain_measure, names_time, rank_as, sorts_lines
from twosup_xl.reading.history.facts import Facts
from twosup_xl.reading.history.labels import label, largest_family, period_named
from twosup_xl.reading.history.periods import rhythm
from twosup_xl.reading.mapping import Column, mostly
from twosup_xl.reading.numbers import read_number
from twosup_xl.reading.sheet import Row, filled_cells, text_of
from twosup_xl.reading.values import is_blank


@dataclass
class Proposal:
    """As a Layout. `unsettled` has each role that no column, or more than one, may fill, with those that may."""

    shape: Literal["long", "wide", "tall"]
    item: Column | None
    columns: list[Column]
    date: list[Column] = field(default_factory=list)
    marked: bool = True
    unsettled: dict[str, list[Column]] = field(default_factory=dict)

    def settle(self, role: str, rivals: list[Column]) -> list[Column]:
        """The one column that may fill the role, or none."""
        if len(rivals) != 1:
            self.unsettled[role] = rivals
        return rivals if len(rivals) == 1 else []


def proposals(facts: Facts) -> Iterator[Proposal]:
    if not facts.headed and not any(each.flag for each in facts.columns):
        yield from _bare(facts)
        return
    dates, rivals = _dates(facts)
    if dates:
        yield _long(facts, dates, rivals)
        if facts.item is None and facts.headed and not rivals:
            yield _tall(facts, dates)
    yield _wide(facts)


def _dates(facts: Facts) -> tuple[list[Column], list[Column]]:
    """The date's column after those of its year and month; and the rivals, if several have dates and no usual name."""
    reading, periods = facts.reading, set(facts.periods)
    free = [each for each in facts.free if each not in periods or each.holds == "dates"]
    ranks = {each: rank for each in free if (rank := rank_as("date", each.header, reading)) is not None}
    ranked = sorted(ranks, key=ranks.__getitem__)
    named = [each for each in ranked if each.flag or mostly(each.cells, lambda cell: any_stamp(cell) or label(cell))]
    unnamed = [each for each in free if each.holds == "dates" and not each.flag and each not in ranks]
    if named and unnamed and not named[0].flag:
        if not mostly(named[0].cells, any_stamp) and len(unnamed) == 1 and not unnamed[0].steady:
            # A week's number says less than a date.
            named = []
        elif ranks[named[0]] == LEAST_SURE_DATE:
            return named[:1], [named[0], *unnamed]
    found = named or [each for each in free if each.holds == "dates" and not each.flag]
    found = found or [each for each in free if each not in facts.quantities and are_serials(each.cells, least=5)]
    years, months = (
        [facts.columns[at] for at in columns_for(role, facts.header, reading)[:1]] for role in ("year", "month")
    )
    if not found:
        return ranked[:1] or years, []
    # Days say all that a column of their months or weeks does.
    days = [
        each for each in found if mostly(each.cells, lambda cell: (stamp := any_stamp(cell)) and stamp.grain == "day")
    ]
    if not named and len(rivals := days or found) > 1:
        return rivals[:1], rivals
    if (flagged := [each for each in found if each.flag and each not in years]) or not named:
        found = flagged or days or found
    if mostly(found[0].cells, any_stamp):
        return found[:1], []
    by_day = months != found[:1] and found[0].name.lower() in ("day", "tag")
    return [*(year for year in years if year is not found[0]), *(months if by_day else []), found[0]], []


def _beside_dates(facts: Facts, dates: list[Column]) -> list[Column]:
    """The columns that hold something that the dates do not."""
    rest = (each for each in facts.free if each not in dates and each not in facts.quantities and each.holds != "dates")
    return [each for each in rest if not facts.is_calendar(each, dates[-1])]


def _long(facts: Facts, dates: list[Column], rivals: list[Column]) -> Proposal:
    found = Proposal("long", facts.item, [], dates, unsettled={"date": rivals} if rivals else {})
    rest = [each for each in _beside_dates(facts, dates) if each.texts and not facts.is_measure(each)]
    rest = [each for each in rest if not is_blank(each.header) or facts.item is None]
    found.columns = found.settle("quantity", facts.quantities or [each for each in rest if each.holds == "numbers"])
    # What has decimals is no code, and what is mostly blank is a remark, unless it heads the lines below it.
    codes = [each for each in rest if each not in found.columns and not each.fractions]
    codes = [each for each in codes if not sorts_lines(each.header) and not each.flags]
    codes = [each for each in codes if 4 * len(each.texts) > len(each.cells) or text_of(each.cells[0])]
    if facts.item is None and codes:
        found.item = next(iter(found.settle("item", codes)), None)
    return found


def _tall(facts: Facts, dates: list[Column]) -> Proposal:
    rest = [each for each in _beside_dates(facts, dates) if each.holds == "numbers" and not is_blank(each.header)]
    items = [each for each in rest if not is_total(each.name) and not each.flag]
    # A product may be called Stock cubes or Value pack, but one headed just Price is none.
    named = [each for each in items if not facts.is_measure(each)]
    return Proposal("tall", None, [each for each in items if named and not is_plain_measure(each.header)], dates)


def _wide(facts: Facts) -> Proposal:
    periods, marked = facts.periods, len(facts.periods) > 1
    taken = set(periods)
    rest = [each for each in facts.free if each not in taken and each.texts and not facts.is_measure(each)]
    found = Proposal("wide", facts.item, periods, marked=marked)
    if facts.item is None:
        found.item = _item_of_rows(found, rest)
    if not marked:
        headed = [each for each in rest if not facts.headed or not is_blank(each.header)]
        unmarked = [each for each in headed if each is not found.item and each.holds == "numbers"]
        found.columns = sorted(
            {*periods, *unmarked, *(() if found.item else facts.quantities)}, key=lambda each: each.index
        )
    elif not any_stamp(periods[0].header):
        found.date = [facts.columns[at] for at in columns_for("year", facts.header, facts.reading)[:1]]
        found.date = [each for each in facts.columns if each.flag == "date" and each.holds == "numbers"] or found.date
    if found.item is None and not (found.columns and (facts.reading.in_formula or filled_cells(facts.header) == 1)):
        found.settle("item", [])
    elif found.item is None and not marked:
        found.shape = "tall"
    return found


def _item_of_rows(found: Proposal, rest: list[Column]) -> Column | None:
    """With no usual header: the first text if it tells the rows apart, or else the only column that is like codes."""
    first = found.columns[0].index if found.columns else 0
    texts = [each for each in rest if each.holds == "text"]
    codes = [each for each in rest if each.holds == "numbers" and not each.fractions and not names_time(each.header)]
    codes = [each for each in codes if found.marked and (each.index < first or each.one_length)]
    rivals = sorted([*texts, *codes], key=lambda each: each.index)
    rivals = [each for each in rivals if not sorts_lines(each.header)] or rivals
    item = next(
        iter([each for each in rivals if each in texts] or [each for each in rivals if each.index < first]), None
    )
    if item is None:
        return next((each for each in rest if each.holds == "dates"), None)
    # Numbers after the periods are rivals only if the item does not tell the rows apart.
    before = rivals[: rivals.index(item) + 1] if item in texts else [each for each in rivals if each.index < first]
    if rivals == [item] or (all(each.distinct for each in before) and (item in texts or before == [item])):
        return item
    coded = [each for each in rivals if mostly(each.texts, _is_code) and (each.one_length or each in texts)]
    if len(coded) == 1 and not coded[0].steady and (coded[0] is item or (coded[0] is rivals[0] and coded[0].distinct)):
        return coded[0]
    found.settle("item", rivals)
    return item


def _is_code(text: object) -> bool:
    """A101 and 4711 are like codes, but neither North nor 35 is."""
    return bool(re.fullmatch(r"\d{4,}|0\d+|(?=.*\d).*[^\d.,].*", str(text)))


def _bare(facts: Facts) -> Iterator[Proposal]:
    """A table with no header at all."""
    filled = [each for each in facts.columns if each.texts]
    dates, texts, numbers = ([each for each in filled if each.holds == kind] for kind in ("dates", "text", "numbers"))
    serials = [each for each in numbers if mostly(each.cells, _is_serial)]
    # Demand may be as large as a date, but then all of it is.
    small = [each for each in numbers if max(each.numbers, default=0) < 5000]
    lone = len(facts.body) > 3 and len(serials) == 1 and len(filled) in (2 + len(texts), 3)
    if not dates and (lone or (small and len(serials) <= 2 and len(facts.body) > 2 and len(filled) < 8)):
        dates = [each for each in serials if are_serials(each.cells)] if len(serials) > 1 else serials
        dates = dates if len(dates) == 1 else serials
    if dates:
        found = Proposal("long", None, [], dates[:1])
        rest = [each for each in filled if each not in dates or len(dates) > 1]
        figures = [each for each in rest if each.holds == "numbers" and each not in dates]
        found.settle("date", dates)
        found.columns = found.settle("quantity", figures[-1:] if len(filled) <= 3 else figures)
        if codes := [each for each in rest if each not in found.columns and each.holds != "dates"]:
            found.item = next(iter(found.settle("item", codes)), None)
        yield found
    elif len(texts) == 1 and len(filled) == 2 and _are_periods(texts[0].cells):
        yield Proposal("tall", None, numbers, texts)
    elif len(filled) == 1 and numbers and (facts.reading.in_formula or len(facts.body) > 1):
        yield Proposal("tall", None, numbers, marked=False)
    elif numbers:
        first = max((each.index + 1 for each in texts if each.index < numbers[0].index), default=0)
        if first or facts.reading.in_formula:
            yield Proposal("wide", texts[0] if first else None, facts.columns[first:], marked=False)


def _are_periods(cells: Row) -> bool:
    """Whether cells are labels such as Jan, Feb or Week 1, Week 2."""
    family = largest_family(dict(enumerate(cells)))
    return len(family) == filled_cells(cells) > 1 and bool(period_named(next(iter(family.values())).family))


def are_serials(cells: Row, least: int = 3) -> bool:
    """Whether numbers are a spreadsheet's dates a week or a month apart, which neither demand nor codes are."""
    cells = [cell for cell in cells if not is_blank(cell)]
    if not all(map(_is_serial, cells)):
        return False
    days = np.unique([int(text_of(cell)[:5]) for cell in cells])
    return len(days) >= least and bool(rhythm(days))


def _is_serial(cell: object) -> bool:
    """Whether a number is a spreadsheet's date from 2000 to 2040."""
    number = read_number(text := text_of(cell))
    return number is not None and 36526 <= number.value <= 51136 and text[:5].isdigit()
