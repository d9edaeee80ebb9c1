"""Inputs whose header states a unit of time, such as "Lead time (days)", turned into periods."""

from collections.abc import Iterator
from typing import Any

from twosup_xl.model.errors import InputError
from twosup_xl.model.inputs import check
from twosup_xl.planning.records import PERIODS_PER_YEAR, Period
from twosup_xl.tables.history.periods import DAYS_IN, period_of_year
from twosup_xl.tables.item_columns import ItemColumns
from twosup_xl.tables.reading import Reading
from twosup_xl.tables.sheet import Severity

# How each input grows with the length of the period. Demand's spread grows with its square root.
_POWERS = {"lead": -1, "lead_sd": -1, "review": -1, "horizon": -1, "sd": 0.5, "cv": -0.5}
_POWERS |= dict.fromkeys(("mean", "mean_sd", "holding", "backorder_cost"), 1)
_WORKING_DAY = 7 / 5


class TimeUnits:
    def __init__(self, table: ItemColumns, period: Period | None, reading: Reading) -> None:
        self._reading = reading
        self._units = {
            each.name: each.time_unit for each in table.inputs.values() if each.time_unit and each.name in _POWERS
        }
        if "mean" in self._units:
            self._units = {name: self._units["mean"] for name in ("sd", "cv") if name in table.names} | self._units
        self._period = period or reading.period
        self.rules: list[str] = []

    def convert(self, values: dict[str, Any]) -> Iterator[tuple[Severity, str, str]]:
        """Change `values` to periods, and yield what went wrong, with the input's name."""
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
