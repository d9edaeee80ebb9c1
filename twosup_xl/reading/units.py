"""Inputs whose header states a unit. One of time, as in "Lead time (days)", is turned into periods."""

import re
from collections.abc import Iterator
from typing import Any, cast

from twosup_xl.model.errors import InputError
from twosup_xl.model.inputs import check
from twosup_xl.model.records import PERIODS_PER_YEAR, Period, Problem
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.history.periods import DAYS_IN, period_of_year
from twosup_xl.reading.item_columns import ItemColumns
from twosup_xl.reading.numbers import currency
from twosup_xl.reading.sheet import Severity, Sheet

# How each input grows with the length of the period. Demand's spread grows with its square root.
_POWERS = {"lead": -1, "lead_sd": -1, "review": -1, "horizon": -1, "sd": 0.5, "cv": -0.5}
_POWERS |= dict.fromkeys(("mean", "mean_sd", "holding", "backorder_cost"), 1)
_WORKING_DAY = 7 / 5
_SCALE = re.compile(
    r"(?:\bper|\bje|/|\bx) ?1[0,.]{2,}|\b(?:000s?|thousands?|tsd|cents?|pence|hours?|hrs?|dozens?)\b|\(k\b", re.I
)
_MONEY = ("price1", "price2", "order_cost1", "order_cost2", "holding", "backorder_cost")


def other_units(sheet: Sheet, table: ItemColumns) -> Iterator[Problem]:
    """Warnings for units that are not converted: a price per 100, hours, or a second currency."""
    currencies: dict[str, str] = {}
    body = sheet.padded(table.start)[:1]
    for column, heading in table.inputs.items():
        name = table.name(column)
        if scale := _SCALE.search(name.replace("per cent", "")):
            cause = f"{heading.name} is read as it stands, not as {scale[0].lstrip('(')!r}; convert the column"
            yield sheet.problem("warning", cause, table.start, name)
        if heading.name in _MONEY:
            currencies |= {sign: name for cell in (name, *(row[column] for row in body)) if (sign := currency(cell))}
    if len(currencies) > 1:
        both = " and ".join(f"{name} is in {sign}" for sign, name in currencies.items())
        yield sheet.problem("warning", f"{both}, but no currency is converted; give all money in one", table.start)


class TimeUnits:
    def __init__(self, table: ItemColumns, period: Period | None, reading: Reading) -> None:
        self._reading = reading
        self._units = {
            each.name: each.time_unit for each in table.inputs.values() if each.time_unit and each.name in _POWERS
        }
        if "mean" in self._units:
            self._units = {name: self._units["mean"] for name in ("sd", "cv") if name in table.names} | self._units
        self._period = period or reading.period
        units = (each.time_unit for each in table.inputs.values() if each.name == "holding_rate")
        self._rate_unit = next((unit for unit in units if unit in PERIODS_PER_YEAR and unit != "year"), "")
        self.rules = [f"holding_rate is converted from {self._rate_unit}s to years"] if self._rate_unit else []

    def convert(self, values: dict[str, Any]) -> Iterator[tuple[Severity, str, str]]:
        """Change `values` to periods, and yield what went wrong, with the input's name."""
        if self._rate_unit and "holding_rate" in values:
            values["holding_rate"] *= PERIODS_PER_YEAR[cast(Period, self._rate_unit)]
        stated = [name for name in self._units if isinstance(values.get(name), int | float)]
        if not stated:
            return
        year = values.get("periods_per_year", self._reading.periods_per_year)
        period = self._period or period_of_year(year)
        if not period and self._units.get("mean") in ("day", "week", "month"):
            period = self._units["mean"]
            if not year and period in PERIODS_PER_YEAR:
                values["periods_per_year"] = float(PERIODS_PER_YEAR[period])
        if not period:
            units, flags = (
                {self._units[name] for name in stated},
                self._reading.how_to_say("period", "day", "week", "month"),
            )
            if len(units) > 1 or units & {"year", "quarter"}:
                yield (
                    "error",
                    f"the headers go by {' and '.join(sorted(units))}; say which period to plan in with {flags}",
                    stated[0],
                )
            else:
                cause = f"{stated[0]} goes by the {min(units)}, so all other inputs must too; else say {flags}"
                yield "note" if units <= {"week", "month"} else "warning", cause, stated[0]
            return
        for name in stated:
            unit = self._units[name]
            if unit == period:
                continue
            try:
                values[name] = check(name, _converted(name, values[name], unit, period, year))
            except InputError as error:
                del values[name]
                yield "error", f"in {period}s, {error.message}", name
            if (rule := f"{name} is converted from {unit}s to {period}s") not in self.rules:
                self.rules.append(rule)


def _converted(name: str, value: float, unit: str, period: str, periods_per_year: float | None) -> float:
    counts: dict[str, float] = {str(key): count for key, count in PERIODS_PER_YEAR.items()}
    if "day" in unit or "day" in period:
        ratio = DAYS_IN.get(period, _WORKING_DAY) / DAYS_IN.get(unit, _WORKING_DAY)
    else:
        ratio = counts[unit] / (periods_per_year or counts[period])
    converted = float(value * ratio ** _POWERS[name])
    # A review of 30 days is one month.
    if name == "horizon" or (name == "review" and abs(converted - round(converted)) < 0.09 * converted):
        return round(converted)
    return converted
