"""Inputs with a unit. One of time, as in "Lead time (days)" or "21 days", is turned into periods."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, cast

from twosup_xl.model.errors import InputError
from twosup_xl.model.inputs import INPUTS, check
from twosup_xl.model.records import PERIODS_PER_YEAR, Period
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.headers import time_unit
from twosup_xl.reading.history.periods import DAYS_IN, period_of_year
from twosup_xl.reading.sheet import Severity
from twosup_xl.reading.vocabulary import header_words

# How each input grows with the length of the period. Demand's spread grows with its square root.
_POWERS = {"sd": 0.5, "cv": -0.5}
_POWERS |= dict.fromkeys(("lead", "lead1", "late1", "lead_sd", "review", "revise", "horizon", "shelf_life"), -1)
_POWERS |= dict.fromkeys(("mean", "mean_sd", "holding", "backorder_cost"), 1)
TIMED = (*_POWERS, "holding_rate")
WORKING_DAY = 7 / 5
_WITH_UNIT = re.compile(r"(.*[\d%])\s*(/?\s*[^\W\d_][^\d]*)")
_BESIDE_UNIT = {"per", "a", "units", "unit", "pcs", "working", "business", "calendar", "work"}
# From so many periods on, a flexible supplier's lead time or a review period is more likely to be in days.
_LONG = {"week": 14, "month": 7, "quarter": 4, "year": 2}
# Where one of these states its unit, the others are likely to be in it too.
_LEADS = ("lead", "lead1", "lead_sd", "late1")


def split_unit(name: str, cell: object) -> tuple[object, str]:
    """A cell such as "21 days" or "100 a week" as its number and its unit of time."""
    found = _WITH_UNIT.fullmatch(cell.strip()) if isinstance(cell, str) and name in TIMED else None
    if found and (unit := time_unit(found[2])) and len(set(header_words(found[2])) - _BESIDE_UNIT) == 1:
        return found[1], unit
    return cell, ""


def in_words(name: str, value: object, period: str | None) -> str:
    """An input's value with its unit, such as "21 weeks"."""
    if isinstance(value, str | date):
        return str(value)
    if INPUTS[name].kind == "spans" and isinstance(value, tuple):
        return " ".join(f"{first}..{last}" for first, last in value)
    if name in ("target", "holding_rate", "flex") and isinstance(value, float):
        return f"{100 * value:.6g}%" + " a year" * (name == "holding_rate")
    parts = value if isinstance(value, tuple) else (value,)
    numbers = [":".join(f"{x:.6g}" for x in part) if isinstance(part, tuple) else f"{part:,.6g}" for part in parts]
    unit = INPUTS[name].unit.removeprefix("money ").replace("period", period or "period")
    unit = unit.removesuffix("s") if value == 1 else unit
    unit = "" if name in ("cv", "price_breaks", "start") else unit
    return f"{' '.join(numbers[:8])}{' ...' * (len(numbers) > 8)} {unit}".strip()


class TimeUnits:
    """Converts the inputs of one table, or the settings. `units` are those that the headers state, by input."""

    def __init__(self, units: Mapping[str, str], period: Period | None, reading: Reading) -> None:
        self._reading, self._period = reading, period or reading.period
        self._units = {name: unit for name, unit in units.items() if unit and name in TIMED}
        self.rules: list[str] = []

    def convert(self, values: dict[str, Any], typed: Mapping[str, str]) -> Iterator[tuple[Severity, str, str]]:
        """Change `values` to periods, and yield what went wrong, with the input's name. `typed` units come first."""
        units = self._units | {name: unit for name, unit in typed.items() if name in TIMED}
        if "mean" in units:
            units = dict.fromkeys(("sd", "cv"), units["mean"]) | units
        if (unit := units.pop("holding_rate", "")) in PERIODS_PER_YEAR and unit != "year" and "holding_rate" in values:
            values["holding_rate"] *= PERIODS_PER_YEAR[cast(Period, unit)]
            self._add(f"holding_rate is converted from {unit}s to years")
        stated = [name for name in units if isinstance(values.get(name), int | float)]
        if not stated:
            return
        year = values.get("periods_per_year", self._reading.periods_per_year)
        period = self._period or period_of_year(year)
        if not period and units.get("mean") in ("day", "week", "month"):
            period = units["mean"]
            if not year and period in PERIODS_PER_YEAR:
                values["periods_per_year"] = float(PERIODS_PER_YEAR[period])
        if not period:
            yield from self._without_period(values, {name: units[name] for name in stated})
            return
        for name in stated:
            if units[name] != period:
                try:
                    values[name] = check(name, _converted(name, values[name], units[name], period, year))
                except InputError as error:
                    del values[name]
                    yield "error", f"in {period}s, {error.message}", name
                self._add(f"{name} is converted from {units[name]}s to {period}s")

    def unusual(self, values: Mapping[str, Any], typed: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        """The inputs that are far from usual, each with what it is taken as. One that states its unit is believed."""
        period = self._period or period_of_year(values.get("periods_per_year", self._reading.periods_per_year))
        units = self._units | dict(typed)
        other = next((name for name in _LEADS if period and units.get(name, period) != period), "")
        for name in (each for each in (*_LEADS, "review") if values.get(each) and each not in units):
            if name in ("lead", "review", "lead_sd") and period in _LONG and values[name] >= _LONG[period]:
                why = "which is unusually long"
            elif other and name in _LEADS:
                why = f"though {other} is given in {units[other]}s"
            else:
                continue
            yield name, f"{name} is taken as {in_words(name, values[name], period)}, {why}"

    def _without_period(self, values: dict[str, Any], stated: dict[str, str]) -> Iterator[tuple[Severity, str, str]]:
        flags = self._reading.how_to_say("period", "day", "week", "month")
        # These only matter to some plans, and must not stop the others.
        for name in sorted(stated.keys() & {"shelf_life", "lead1"}):
            if {stated[name]} != {unit for other, unit in stated.items() if other not in ("shelf_life", "lead1")}:
                del values[name]
                yield "note", f"{name} goes by the {stated.pop(name)}, and is not used without {flags}", name
        units, first = set(stated.values()), next(iter(stated), "")
        if len(units) > 1 or units & {"year", "quarter"}:
            yield (
                "error",
                f"the inputs go by {' and '.join(sorted(units))}; say which period to plan in with {flags}",
                first,
            )
        elif units:
            cause = f"{first} goes by the {min(units)}, so all other inputs must too; else say {flags}"
            yield "note" if units <= {"week", "month"} else "warning", cause, first

    def _add(self, rule: str) -> None:
        if rule not in self.rules:
            self.rules.append(rule)


def _converted(name: str, value: float, unit: str, period: str, periods_per_year: float | None) -> float:
    counts: dict[str, float] = {str(key): count for key, count in PERIODS_PER_YEAR.items()}
    if "day" in unit or "day" in period:
        ratio = DAYS_IN.get(period, WORKING_DAY) / DAYS_IN.get(unit, WORKING_DAY)
    else:
        ratio = counts[unit] / (periods_per_year or counts[period])
    converted = float(value * ratio ** _POWERS[name])
    # A review of 30 days is one month.
    if name == "horizon" or (name in ("review", "revise") and abs(converted - round(converted)) < 0.09 * converted):
        return round(converted)
    return converted
