"""The day of a run, and each item's dates as periods from it."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from twosup_xl.model.clock import UNDATED_YEAR, Clock
from twosup_xl.model.errors import InputError
from twosup_xl.model.inputs import Spans, Values, check
from twosup_xl.model.item import Periods
from twosup_xl.model.records import PERIODS_PER_YEAR, History, Problem, Signing
from twosup_xl.planning.contract.agreement import Agreement
from twosup_xl.planning.items.joining import Dates, Joined

_DATED_INPUTS = frozenset({"start", "closed1", "closed2"})
# fmt: off
_BEAR_ON_LEVEL = (
    "target", "Q", "schedule", "lead", "review", "revise", "mean", "sd", "cv", "forecast", "unmet", "backorder_cost",
    "lost_sale_cost", "lead_sd", "supply_cv", "late1", "closed1", "flex", "min_order", "pack2", "shelf_life",
)
# fmt: on
_LABELS = {"week": r"(\d{4})-W(\d\d)", "quarter": r"(\d{4})-Q(\d)", "month": r"(\d{4})-(\d\d)", "year": r"(\d{4})()"}
# A daily history that stops before a long weekend is up to date.
_USUAL_GAP_DAYS = 4


def history_end(history: History | None) -> Clock | None:
    """The clock on the first day after a history. None if its periods have no dates."""
    if not history or not history.period or not history.labels:
        return None
    period, label = history.period, history.labels[-1]
    try:
        if period in _LABELS and (parts := re.fullmatch(_LABELS[period], label)):
            year, number = int(parts[1]), int(parts[2] or 1)
            month = 3 * number - 2 if period == "quarter" else number
            first = date.fromisocalendar(year, number, 1) if period == "week" else date(year, month, 1)
        else:
            first = date.fromisoformat(label) if "-" in label else date.max
    except ValueError:
        return None
    clock = Clock(first, PERIODS_PER_YEAR[period])
    return clock.on(clock.day(1)) if first.year < date.max.year else None


def add_dates(items: Sequence[Joined], history: History | None, today: date | None) -> tuple[date | None, int]:
    """Fill in each item's `dates` and `timed`. Gives the day that counts as today, and the periods since the history.

    A history that is over a year old is planned from its own end, unless dates are given that lie nearer to today.
    """
    end, gap = history_end(history), 0
    for each in items:
        _check_times(each)
    if end:
        gap = max(end.period_of(today), 0) if today else 0
        given = (day for each in items for day in _given_days(each))
        stale = gap > end.periods_per_year and not any(today and today - day < day - end.today for day in given)
        today, gap = (end.today, 0) if stale or not today else (today, gap)
    for each in items:
        year = end.periods_per_year if end else _number(each.values.get("periods_per_year"))
        has_dates = any(_given_days(each))
        if has_dates and not year:
            unit = "nothing says how long a period is, so dates are counted in weeks; give periods_per_year"
            each.report("warning" if _DATED_INPUTS & each.values.keys() else "note", unit)
        shown = bool(end) or has_dates or bool(today and year and not history)
        each.dates = Dates(Clock(today or date.today(), year or UNDATED_YEAR), shown)
        each.timed = _timed(each, end, gap)
        if end and history and each.from_history and gap * end.days > _USUAL_GAP_DAYS:
            since = f"{gap} {history.period}{'s' * (gap > 1)} before today"
            cause = f"the history ends with {history.labels[-1]}, {since}, so those sales are forecast; give newer ones"
            each.problems.append(Problem("warning", cause, history.file))
    return today if any(each.dates.shown for each in items) else None, gap


def in_periods(values: Values, today: date | None) -> Joined:
    """One item that stands alone, as in a formula. It shows dates only if it was given one."""
    each = Joined("", dict(values), "", None)
    if _DATED_INPUTS.isdisjoint(values):
        each.timed = each.values
    else:
        add_dates([each], None, today if any(_given_days(each)) else None)
    return each


def with_values(each: Joined, values: dict[str, Any]) -> Joined:
    """A new contract for the item, on other terms."""
    other = replace(each, values=values, problems=list(each.problems), dates=each.dates._replace(start=None))
    other.timed = _timed(other, None, 0)
    return other


def _check_times(each: Joined) -> None:
    """A program may give them as text, or wrongly. They are needed before the item's case checks all its inputs."""
    for name in () if _DATED_INPUTS.isdisjoint(each.values) else (*sorted(_DATED_INPUTS), "lead", "lead1"):
        try:
            if name in each.values:
                each.values[name] = check(name, each.values[name])
        except InputError as error:
            each.report("error", error.message, name)


def _given_days(each: Joined) -> Iterator[date]:
    times = [each.values.get("start")]
    for name in () if each.failed else ("closed1", "closed2"):
        times += [span[0] for span in each.values.get(name, ()) if isinstance(span, tuple)]
    if each.row:
        times += [*(line.due for line in each.row.open_orders), *(lot.expires for lot in each.row.lots)]
    return (time for time in times if isinstance(time, date))


def _timed(each: Joined, end: Clock | None, gap: int) -> dict[str, Any]:
    signing, clock = each.row and each.row.signing, each.dates.clock
    if each.failed or (not signing and _DATED_INPUTS.isdisjoint(each.values)):
        return each.values
    values = dict(each.values)
    # What the settings or the stock have changed since signing counts from today.
    signed = {name for name, value in signing.inputs.items() if values.get(name) == value} if signing else set()
    if signing:
        _drop_stale_level(each, values, signing, signed)
        _bring_up_to_date(each, values, signing, signed, end, gap)
    start = values.get("start")
    if isinstance(start, date):
        each.dates, values["start"] = each.dates._replace(start=start), clock.arrival(start)
    if "closed1" in values:
        # By supplier 1's own delivery dates, so that the weekday of a run has no say.
        first, day = each.dates.first(values) if each.dates.shown else (0, clock.today)
        values["closed1"] = _closed_periods(values["closed1"], clock.on(day), first)
    if "closed2" in values:
        values["closed2"] = _closed_periods(values["closed2"], clock, 0)
    if signing and ("start" in signed or "start" not in each.values):
        _restart_if_given_anew(values, signed)
    return values


def _closed_periods(spans: Spans, clock: Clock, offset: int) -> Periods:
    """The periods that start on a closed day. `clock` stands at the period `offset`."""
    found = (
        (offset + clock.arrival(first), offset + clock.period_of(last)) if isinstance(first, date) else (first, last)
        for first, last in spans
    )
    return tuple((int(first), int(last)) for first, last in found if first <= last)  # type: ignore[arg-type,operator]


def _bring_up_to_date(
    each: Joined, values: dict[str, Any], signing: Signing, signed: set[str], end: Clock | None, gap: int
) -> None:
    """A report's inputs count periods from its own day. Where nothing is dated, the history's growth is the clock."""
    clock, passed = each.dates.clock, signing.gained
    if end:
        passed = gap - (end.period_of(signing.day) if signing.day else -signing.gained)
    elif signing.day and each.index is None:
        passed = clock.on(signing.day).period_of(clock.today)
    elif each.index is None and "start" in signed and _number(values["start"]) >= _number(values.get("lead")) + 1:
        cause = "nothing tells how much time has passed, so supplier 1 is taken not to have started"
        each.report("warning", f"{cause}; give start as a date, or sign with periods_per_year")
    elif each.index is None and isinstance(values.get("horizon"), int) and "horizon" in signed:
        each.report("note", "nothing tells how much of the contract has passed; say what is left with --set horizon=")
    if "start" not in values:
        # Version 0.2 had no start. It printed the first delivery a lead time after the history's end.
        lead = _number(signing.inputs.get("lead"))
        values["start"] = end.on(end.day(-signing.gained)).day(lead) if end else math.ceil(lead) - passed
    elif "start" in signed and not isinstance(values["start"], date):
        values["start"] -= passed
    for name in {"closed1", "closed2"} & signed:
        values[name] = tuple(
            span if isinstance(span[0], date) else (span[0] - passed, span[1] - passed) for span in values[name]
        )
    if "forecast" in signed and len(forecast := values["forecast"]) > 1 and passed > 0:
        if each.index is None:
            values.setdefault("mean", math.fsum(forecast) / len(forecast))
        values["forecast"] = forecast[passed:] or forecast[-1:] * (not each.from_history)


def _drop_stale_level(each: Joined, values: dict[str, Any], signing: Signing, signed: set[str]) -> None:
    """A level that is held was signed for its terms."""
    changed = [name for name in _BEAR_ON_LEVEL if values.get(name) is not None and name not in signed]
    if changed and "S" in signed:
        del values["S"]
        revised = values.get("revise", "never") != "never"
        cause = f"the signed S of {signing.inputs['S']:,.6g} is set again, for the new {' and '.join(changed)}"
        each.report("note" if revised else "warning", cause)


def _restart_if_given_anew(values: dict[str, Any], signed: set[str]) -> None:
    """A `horizon` or a `schedule` that is given beside a signed report is what is left of the contract."""
    anew = {name for name in ("horizon", "schedule") if isinstance(values.get(name), int | tuple)} - signed
    review, transit = int(_number(values.get("review"))) or 1, math.ceil(_number(values.get("lead")))
    if not anew or (booked := Agreement(values["start"], review, transit, None).booked) <= 0:
        return
    values["start"] += booked * review
    if "horizon" not in anew and isinstance(values.get("horizon"), int):
        values["horizon"] = max(values["horizon"] - booked * review, 1)
    if "schedule" not in anew and isinstance(values.get("schedule"), tuple):
        values["schedule"] = values["schedule"][booked:]


def _number(value: object) -> float:
    """0 for what is missing or wrong, which the item's own plan will report."""
    return float(value) if isinstance(value, int | float) and 0 < value < math.inf else 0.0
