"""Dates as people write them. The order of day and month is decided for a whole column at once."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from twosup_xl.model.records import Period
from twosup_xl.reading.choices import FIRST_YEAR, LAST_YEAR, Reading
from twosup_xl.reading.numbers import is_number
from twosup_xl.reading.sheet import Sheet, shown, text_of

TIME = re.compile(
    r"(?:,? +|T)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp]\.?[Mm]\.?)?"
    r"(?: ?(?:Z|UTC|GMT|CES?T))?(?: ?[+-]\d\d(?::?\d\d)?)?"
)
# English, German, French, Spanish, Italian, Dutch and Portuguese. Any start of three letters or more will do.
_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro janner",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz maerz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
# Of these only the whole names count, since their starts would pass for too many codes. Cyrillic ones may be cut.
_MORE_MONTHS = (
    "styczen luty marzec kwiecien maj czerwiec lipiec sierpien wrzesien pazdziernik listopad grudzien",
    "tammikuu helmikuu maaliskuu huhtikuu toukokuu kesakuu heinakuu elokuu syyskuu lokakuu marraskuu joulukuu",
    "ocak subat mart nisan mayıs haziran temmuz agustos eylul ekim kasım aralık",
    "januari februari marts april maj juni juli augusti september oktober november desember",
    "январь февраль март апрель маи июнь июль август сентябрь октябрь ноябрь декабрь",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
    "янв фев мар апр маи июн июл авг сен окт ноя дек",
    "янв февр мар апр маи июн июл авг сент окт нояб дек",
)
MONTHS |= {name: month for names in _MORE_MONTHS for month, name in enumerate(names.split(), 1)}
_IDLE_WORDS = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|st|nd|rd|th|of|de|fy|cy|y|г"
)
_MARKERS: dict[str, Period] = {"q": "quarter", "qtr": "quarter", "quarter": "quarter", "m": "month", "month": "month"}
_MARKERS |= dict.fromkeys(("w", "wk", "week", "kw", "cw"), "week")
_AFFIX = r"(?:qty|quantity|units|demand|sales|sold|usage|actuals?|menge|sum of|w/[ce]|w[ce]|week (?:of|[a-z]+ing))"
_AFFIXES = re.compile(rf"^(?:{_AFFIX}[\W_]+)+|[\W_]+{_AFFIX}\W*$|^x(?=\d{{4}})", re.IGNORECASE)
_NO_YEAR = r"(?:9999|2999|4712|0001|1753|1899|1900|21\d\d)"
_NEVER = re.compile(rf"[0./-]{{6,10}}|2958465|\d\d?[./-]\d\d?[./-]{_NO_YEAR}|{_NO_YEAR}[./-]?\d\d[./-]?\d\d")
_EXCEL_DAY_0 = date(1899, 12, 30).toordinal()
_ORDERS = ("dmy", "mdy", "ymd")


class Stamp(NamedTuple):
    """The span that a cell names, and a day in it under each of dmy, mdy and ymd: an ordinal, or 0 if there is none."""

    grain: Period
    days: tuple[int, ...]
    # A week's year and number, as they are written.
    week: tuple[int, int] = (0, 0)


class ReadDates(NamedTuple):
    """A day's ordinal for each cell, 0 for one that is no date of the column's grain."""

    days: list[int]
    grain: Period | None
    rules: list[str]
    # Whether two cells may be parts of the same period.
    halves: bool = False
    # The order of day and month, where it mattered.
    order: str = ""


def tokens(text: str) -> list[str]:
    """The words and numbers in a date or a label, in plain lower case."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))
    return re.findall(r"[0-9]+|[^\W\d_]+", plain)


def bare_date(cell: object) -> object:
    """A period's name without words such as "Qty" or "week of"."""
    return _AFFIXES.sub("", cell.strip()) if isinstance(cell, str) else cell


@lru_cache(4096)
def stamp(cell: object, weeks: bool = False) -> Stamp | None:
    """What date `cell` may be. `weeks` says that 2024-05 and 202405 are weeks, not months."""
    if isinstance(cell, date):
        return _sure("day", cell.year, cell.month, cell.day)
    text = text_of(cell)
    if len(text) > 60 or text.startswith("-"):
        return None
    if re.fullmatch(r"[0-9]{5}(?:[.,][0-9]+)?", text):
        day = date.fromordinal(_EXCEL_DAY_0 + int(text[:5]))
        return _sure("day", day.year, day.month, day.day)
    text = TIME.sub("", text).removesuffix(".0")
    start, *end = re.split(" (?:-|–|to|bis) ", text, maxsplit=1)
    if end and len(start) > 7 and (first := stamp(start, weeks)) and stamp(end[0], weeks):
        return first
    if short := re.fullmatch(r"([0-9]{1,2})/([0-9]{2})", text):
        return _sure("month", _year(short[2]), int(short[1]))
    words = [word for word in tokens(re.sub("[年月日]", " ", text)) if not _IDLE_WORDS.fullmatch(word)]
    numbers, names = [word for word in words if word.isdigit()], [word for word in words if not word.isdigit()]
    if not names:
        return _from_numbers(numbers, weeks)
    if len(names) > 1 or not numbers:
        return None
    if names[0] in MONTHS:
        return _with_month(MONTHS[names[0]], numbers)
    if names[0] in _MARKERS and len(numbers) > 1:
        return _with_marker(_MARKERS[names[0]], numbers, words[0].isdigit())
    return None


@lru_cache(4096)
def any_stamp(cell: object) -> Stamp | None:
    return stamp(bare := bare_date(cell)) or stamp(bare, True)


def is_date(cell: object) -> bool:
    """Whether a cell is a date and could not as well be a quantity."""
    return isinstance(cell, date) or (not is_number(cell) and bool(any_stamp(cell)))


def is_no_date(cell: object) -> bool:
    """Whether a cell has what systems write for never, such as 31.12.9999 or 0000-00-00."""
    return bool(_NEVER.fullmatch(TIME.sub("", text_of(cell))))


def day_in(text: object, order: str = "") -> date | None:
    """The one day that a cell or a typed text can mean. `order` is that of day and month, if it is known."""
    found = stamp(text)
    # Dates with points have the day first.
    order = order or "dmy" * (str(text).count(".") >= 2)
    days = {day for at, day in enumerate(found.days) if day and order in ("", _ORDERS[at])} if found else set()
    return date.fromordinal(days.pop()) if found and found.grain == "day" and len(days) == 1 else None


def span_of(day: int, grain: Period) -> tuple[date, date]:
    """The first and the last day of the period that a stamp's day stands for."""
    first = date.fromordinal(day - 3 * (grain == "week"))
    if grain in ("day", "week"):
        return first, first + timedelta(6 * (grain == "week"))
    year, month = divmod(12 * first.year + first.month - 1 + {"month": 1, "quarter": 3, "year": 12}[grain], 12)
    return first, date(year, month + 1, 1) - timedelta(1)


def _from_numbers(numbers: list[str], weeks: bool) -> Stamp | None:
    lengths = [len(number) for number in numbers]
    if lengths in ([6], [8], [12], [14], [8, 6]):
        digits = numbers[0]
        if year_first_stamp := _from_numbers(list(filter(None, (digits[:4], digits[4:6], digits[6:8]))), weeks):
            return year_first_stamp
        return _from_numbers([digits[:2], digits[2:4], digits[4:]], weeks) if lengths == [8] else None
    values = [int(number) for number in numbers]
    if lengths == [4]:
        return _sure("year", values[0], 1)
    if len(values) == 2 and 4 in lengths and sum(lengths) <= 7:
        return _sure("week" if weeks else "month", max(values), min(values))
    if len(values) != 3:
        return None
    if lengths[0] == 4:
        return _sure("day", values[0], values[1], values[2])
    first, second, third = values
    year_first = _day(_year(numbers[0]), second, third) if lengths[2] == 2 else 0
    days = _day(_year(numbers[2]), second, first), _day(_year(numbers[2]), first, second), year_first
    return Stamp("day", days) if any(days) else None


def _with_month(month: int, numbers: list[str]) -> Stamp | None:
    if len(numbers) == 1:
        return _sure("month", _year(numbers[0]), month)
    day, year = numbers[1::-1] if len(numbers[0]) == 4 else numbers[:2]
    return _sure("day", _year(year), month, int(day)) if len(numbers) == 2 else None


def _with_marker(grain: Period, numbers: list[str], year_first: bool) -> Stamp | None:
    year_first = len(numbers[0]) == 4 or (year_first and len(numbers[1]) != 4 and len(numbers[0]) == 2)
    year, count = numbers[:2] if year_first else numbers[1::-1]
    if len(numbers) == 2:
        return _sure(grain, _year(year), int(count))
    week = _sure("week", _year(year), int(count))
    if week and grain == "week" and numbers[2:] in [[weekday] for weekday in "1234567"]:
        return Stamp("day", (week.days[0] - 4 + int(numbers[2]),) * 3)
    return None


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (1900 if digits >= "70" else 2000)
    return int(digits) if len(digits) == 4 else 0


def _day(year: int, month: int, day: int) -> int:
    try:
        return date(year, month, day).toordinal() if FIRST_YEAR <= year <= LAST_YEAR else 0
    except (ValueError, OverflowError):
        return 0


def _sure(grain: Period, year: int, count: int, day: int = 1) -> Stamp | None:
    if grain == "week":
        # A week goes by its Thursday. Week 53 of a year that has only 52 is the week that follows.
        fourth = _day(year, 1, 4)
        ordinal = fourth - (fourth - 1) % 7 + 7 * count - 4 if fourth and 0 <= count <= 53 else 0
        return Stamp(grain, (ordinal,) * 3, (year, count)) if ordinal else None
    ordinal = _day(year, 3 * count - 2 if grain == "quarter" else count, day)
    return Stamp(grain, (ordinal,) * 3) if ordinal else None


def read_dates(
    cells: Sequence[object], sheet: Sheet, reading: Reading, weeks: bool = False, demand: np.ndarray | None = None
) -> ReadDates:
    """One column's or header's distinct cells as days. Those of another grain than most, like subtotals, get 0.

    `demand` is the total of each cell, which tells a whole week 53 from a part of one.
    """
    cells = list(map(bare_date, cells))
    stamps = [stamp(cell, weeks) for cell in cells]
    if not weeks and any(not each or each.grain == "month" for each in stamps):
        as_weeks = [stamp(cell, True) for cell in cells]
        gained = sum(map(bool, as_weeks)) - sum(map(bool, stamps))
        if gained > 1 or (gained and reading.period == "week"):
            stamps = as_weeks
    grains = [each.grain for each in stamps if each]
    if not grains:
        return ReadDates([0] * len(cells), None, [])
    grain = max(sorted(set(grains)), key=grains.count)
    table = np.array([each.days if each and each.grain == grain else (0, 0, 0) for each in stamps])
    _check_months_as_days(cells, sheet)
    if grain == "month" and _lacks_year(cells, table[:, 0]):
        return ReadDates([0] * len(cells), None, [])
    open_to_order = np.flatnonzero(table.min(axis=1) != table.max(axis=1)).tolist()
    if grain == "week" and any(each and each.week[0] and not each.week[1] for each in stamps):
        return _from_week_0([each.week if each else (0, 0) for each in stamps])
    if grain == "week" and demand is not None:
        return _with_week_53(cells, table[:, 0], demand)
    if not open_to_order:
        return ReadDates(table[:, 0].tolist(), grain, [])
    order = reading.dates or _order(table[open_to_order], [cells[i] for i in open_to_order], sheet, reading)
    _check_half_converted(cells, table, sheet)
    days = table[:, _ORDERS.index(order)].tolist()
    first = next((index for index in open_to_order if days[index]), None)
    example = [] if first is None else [f"{shown(cells[first])} is read as {date.fromordinal(days[first]):%d %B %Y}"]
    return ReadDates(days, grain, example, order=order)


def _from_week_0(weeks: list[tuple[int, int]]) -> ReadDates:
    """As strftime counts them, week 1 starts on the year's first Monday or Sunday, and the days before are week 0."""

    def thursdays(weekday: int) -> list[int]:
        starts = {year: _day(year, 1, 1) + (weekday - date(year, 1, 1).weekday()) % 7 for year, _ in weeks if year}
        return [starts[year] + 7 * count - 4 + (weekday == 6) if year else 0 for year, count in weeks]

    def misfit(days: list[int]) -> tuple[bool, int]:
        """The right count keeps the weeks in order, and makes the old year's last days and week 0 one week."""
        return [day for _, day in sorted(zip(weeks, days, strict=True))] != sorted(days), len(set(days))

    days = min(thursdays(0), thursdays(6), key=misfit)
    return ReadDates(
        days, "week", ["weeks are counted from 0, and week 0 is added to the last of the year before"], True
    )


def _with_week_53(cells: Sequence[object], days: np.ndarray, demand: np.ndarray) -> ReadDates:
    """Some calendars have a week 53 where ISO goes on to week 1: as a few days of it, or as a week of its own."""
    rules, halves = [], False
    extra = np.array([bool(re.search(r"(?<!\d)53(?!\d)|^\d{4}53$", text_of(cell))) for cell in cells]) & (days > 0)
    for day in sorted(set(days[extra].tolist()) & set(days[~extra].tolist())):
        usual = np.median(np.bincount(np.unique(days, return_inverse=True)[1], demand)[int(not days.all()) :])
        name = shown(cells[int(np.argmax(extra & (days == day)))])
        if demand[days == day].sum() < 1.5 * usual:
            halves = True
            rules.append(f"{name} and the week 1 after it are two parts of one week, and are added up")
        else:
            days = days - 7 * ((days > 0) & ((days < day) | (extra & (days == day))))
            rules.append(
                f"{name} is no ISO week but has a whole week's demand, so it and those before move back by one"
            )
    return ReadDates(days.tolist(), "week", rules, halves)


def _lacks_year(cells: Sequence[object], days: np.ndarray) -> bool:
    """Whether what read as months, such as Jan 08 and Jan 15, is rather days with no year."""
    steps = np.abs(np.diff(days[days > 0]))
    short = not any(re.search("[0-9]{4}", text_of(cell)) for cell, day in zip(cells, days, strict=True) if day)
    return bool(short and len(steps) and np.quantile(steps, 0.5, method="higher") > 300)


def _order(table: np.ndarray, cells: list[object], sheet: Sheet, reading: Reading) -> str:
    fits = np.count_nonzero(table, axis=0)
    orders = [order for order in range(3) if fits[order] == fits.max()]
    spans = [np.ptp(table[:, order][table[:, order] > 0]) if fits[order] else 0 for order in range(3)]
    # With two-digit years, the wrong reading scatters a history over decades.
    if 2 in orders and len(orders) > 1:
        orders = [2] if spans[orders[0]] > max(3650, 4 * spans[2]) else orders[:-1]
    only_day_first, only_month_first = (
        np.flatnonzero((table[:, a] > 0) & (table[:, b] == 0)) for a, b in ((0, 1), (1, 0))
    )
    fewer, more = sorted((len(only_day_first), len(only_month_first)))
    if orders != [2] and fewer * 20 > more:
        pair = f"{shown(cells[only_day_first[0]])} has the day first, but {shown(cells[only_month_first[0]])} the month"
        raise sheet.fault(f"{pair}; write all dates one way, or set aside the others with {_flags(reading)}")
    if orders == [0, 1]:
        orders = _by_rhythm(table, cells, reading)
    if len(orders) > 1:
        example = cells[int(np.argmax(table[:, 0] != table[:, 1]))]
        raise sheet.fault(f"{shown(example)} may have the day or the month first; say which with {_flags(reading)}")
    return _ORDERS[orders[0]]


def _by_rhythm(table: np.ndarray, cells: list[object], reading: Reading) -> list[int]:
    """The orders that remain likely when no day is above 12."""
    if (table[:, 0] == table[:, 1]).all() or all(str(cell).count(".") >= 2 for cell in cells):
        return [0]
    gaps = [np.diff(np.unique(table[:, order])) for order in (0, 1)]
    monthly = [order for order in (0, 1) if len(gaps[order]) and 28 <= gaps[order].min() <= gaps[order].max() <= 92]
    # The first of each month reads the other way as 1 to 12 January, which is absurd only if it recurs each year.
    if len(monthly) == 1 and (reading.period == "month" or gaps[1 - monthly[0]].max() > 300):
        return monthly
    return [0, 1]


def _check_half_converted(cells: Sequence[object], table: np.ndarray, sheet: Sheet) -> None:
    """Excel, given dates in a foreign order, swaps day and month where it can and leaves the others as text."""
    real = [cell for cell in cells if isinstance(cell, date)]
    texts = [index for index, cell in enumerate(cells) if isinstance(cell, str) and table[index].any()]
    if len(real) > 1 < len(texts) and all(day.day <= 12 for day in real) and not table[texts, :2].all(axis=1).any():
        raise sheet.fault(
            f"dates up to the 12th are real dates but later ones are text, such as {shown(cells[texts[0]])}, so the "
            "spreadsheet has probably swapped days and months; use the file as it was first exported"
        )


def _check_months_as_days(cells: Sequence[object], sheet: Sheet) -> None:
    """Excel takes Jan-23, when it opens a CSV file, for 23 January of this year."""
    real = {cell.timetuple()[:3] for cell in cells if isinstance(cell, date)}
    months = sorted(12 * day + month for _, month, day in real)
    if len(real) < 6 or len({year for year, _, _ in real}) > 1 or len({day for _, _, day in real}) < 2:
        return
    if months == list(range(months[0], months[-1] + 1)):
        day = date(*min(real))
        raise sheet.fault(
            f"the spreadsheet has probably turned months such as {day:%b-%d} into days such as {day}; "
            "use the file as it was first exported, or write months as 2024-01"
        )


def _flags(reading: Reading) -> str:
    return reading.how_to_say("dates", "dmy", "mdy")
