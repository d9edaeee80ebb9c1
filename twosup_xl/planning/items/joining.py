"""Which inputs each item gets from its row, its history and the settings."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal, NamedTuple

from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.model.arrays import Floats
from twosup_xl.model.clock import UNDATED_YEAR, Clock
from twosup_xl.model.inputs import INPUTS, Values
from twosup_xl.model.records import PERIODS_PER_YEAR, History, ItemRow, Key, Offer, Problem
from twosup_xl.planning.contract.agreement import periods_later

# A row that gives the first takes none of the others from the settings.
_STAND_INS = {"sd": ["cv"], "cv": ["sd"], "holding": ["holding_rate"], "holding_rate": ["holding"]}
_STAND_INS |= {
    "position": ["on_hand", "on_order", "due"],
    "on_hand": ["position"],
    "due": ["on_order"],
    "on_order": ["due"],
}
_OF_ONE_PLACE = ("mean", "forecast", "Q", "S", "position", "on_hand", "on_order", "due", "reserved", "schedule")
# These are for one order at supplier 2, over all its items.
ORDER_TERMS = ("order_value_min", "freight", "free_freight")


class Dates(NamedTuple):
    """How an item's periods are told to the user: as dates if they are `shown`, and else as periods from today."""

    clock: Clock
    shown: bool = False
    # As it was given, if that was a date.
    start: date | None = None

    def at(self, time: float) -> date | float:
        return self.clock.day(time) if self.shown else time

    def in_words(self, period: int) -> str:
        away = f"in {period} period{'s' * (period != 1)}" if period >= 0 else f"{-period} periods ago"
        return f"on {self.clock.day(period)}" if self.shown else away if period else "today"

    def first(self, timed: Values) -> tuple[int, date]:
        """The period and the day of supplier 1's first delivery."""
        signed = "Q" in timed or isinstance(timed.get("schedule"), tuple)
        lead = timed.get("lead", 0)
        time = timed.get("start", lead + (0 if signed else periods_later(lead, timed.get("lead1"))))
        as_given = self.start and self.clock.arrival(self.start) == time and self.start
        return math.ceil(time), as_given or self.clock.day(time)

    def of_delivery(self, timed: Values, period: int) -> date | int:
        first, day = self.first(timed)
        return self.clock.on(day).day(period - first) if self.shown else period


@dataclass(slots=True)
class Joined:
    """One item on its way in: all that it takes to plan or order it, in any process.

    `values` are its inputs as given, and `timed` the same with times as periods from today. `index` is its place in the
    history, where that has a say. `foreseen` counts the coming periods that the planner's own forecast covers.
    """

    item: str
    values: dict[str, Any]
    file: str
    line: int | None
    row: ItemRow | None = None
    index: int | None = None
    problems: list[Problem] = field(default_factory=list)
    location: str = ""
    description: str = ""
    timed: dict[str, Any] = field(default_factory=dict)
    dates: Dates = Dates(Clock(date.min))  # noqa: RUF009
    # Whether a list of open orders was given, and terms for a whole order, for any item.
    has_open_orders: bool = False
    has_order_terms: bool = False
    history: Floats | None = None
    forecast: Forecast | None = None
    foreseen: int = 0

    @property
    def from_history(self) -> bool:
        return self.index is not None and "mean" not in self.values

    @property
    def failed(self) -> bool:
        return any(problem.severity == "error" for problem in self.problems)

    @property
    def offers(self) -> tuple[Offer, ...]:
        return self.row.offers if self.row else ()

    def causes(self, severity: str) -> list[str]:
        return [problem.cause for problem in self.problems if problem.severity == severity]

    def report(self, severity: Literal["error", "warning", "note"], cause: str, name: str = "") -> None:
        column = self.row.columns.get(name, name) if self.row else name
        self.problems.append(Problem(severity, cause, self.file, self.line, column, self.item, self.location))


def join(rows: Sequence[ItemRow], history: History | None, settings: Values) -> tuple[list[Joined], list[Problem]]:
    """The rows' items in their order, then those only in the history; and the history's problems that none took."""
    places = {key: index for index, key in enumerate(history.keys)} if history else {}
    joined = _from_rows(_at_each_location(rows, places), settings)
    if history is None:
        return joined, []
    listed, sites = {(each.item, each.location) for each in joined}, Counter(each.item for each in joined)
    for (item, location), index in places.items():
        if (item, location) not in listed and (location or item not in sites):
            line = history.rows[index] if history.rows else None
            joined.append(Joined(item, dict(settings), history.file, line, location=location))
            if rows:
                joined[-1].report("note", "the item is in the history only, so it has just the settings")
    by_key = defaultdict(list)
    for problem in history.problems:
        by_key[problem.item, problem.location].append(problem)
    # A doubt about the whole file belongs in every status: a plan as CSV has no other place for it.
    doubts = [problem for problem in by_key["", ""] if problem.severity == "warning" and problem.row is None]
    claimed = set()
    for each in joined:
        if history.period:
            _set_year(each, history.period, PERIODS_PER_YEAR[history.period])
        key, whole = (each.item, each.location), (each.item, "")
        place = places.get(key, places.get(whole) if sites[each.item] == 1 else None)
        if place is not None:
            _take_history(each, place, history.demand.shape[1])
            each.description = each.description or (history.descriptions[place] if history.descriptions else "")
        elif "mean" not in each.values and not each.failed and key not in by_key:
            where = "its history is not by location" if whole in places else "is not in the history"
            each.report("error", f"the item has no mean, and {where}", "mean")
        if each.item and (each.index is not None or "mean" not in each.values):
            each.problems += [
                problem for own in dict.fromkeys((key, whole)) for problem in by_key.get(own, ())
            ] + doubts
            claimed |= {key, whole}
    return joined, [problem for key, problems in by_key.items() if key not in claimed for problem in problems]


def _at_each_location(rows: Sequence[ItemRow], places: Collection[Key]) -> Iterator[ItemRow]:
    """A row with no location stands for each location of its item's history that has no row of its own."""
    listed, sites = {row.key for row in rows}, defaultdict(list)
    for item, location in places:
        if location:
            sites[item].append(location)
    for row in rows:
        if row.location or row.item not in sites or (row.item, "") in places:
            yield row
            continue
        shared = [name for name in _OF_ONE_PLACE if row.values.get(name, "no") not in (0, (), "yes", "no")]
        shared = (shared + ["each open order"] * bool(row.open_orders)) * (len(sites[row.item]) > 1)
        for location in sites[row.item]:
            if (row.item, location) not in listed:
                cause = f"{' and '.join(shared)} is given for the whole item; give it for each location"
                faults = (
                    Problem("error", cause, row.file, row.row, row.columns.get(name, name), row.item, location)
                    for name in shared[:1]
                )
                yield replace(row, location=location, problems=(*row.problems, *faults))


def _from_rows(rows: Iterable[ItemRow], settings: Values) -> list[Joined]:
    joined: list[Joined] = []
    first: dict[Key, Joined] = {}
    for row in rows:
        earlier = first.get(row.key) if row.item else None
        if earlier is None or earlier.row is None:
            overruled = {other for name in row.values for other in _STAND_INS.get(name, ())}
            values = {name: value for name, value in settings.items() if name not in overruled} | dict(row.values)
            first[row.key] = Joined(
                row.item, values, row.file, row.row, row, None, list(row.problems), row.location, row.description
            )
            joined.append(first[row.key])
            continue
        earlier.problems += row.problems
        places = f"in rows {earlier.line} and {row.row}" if row.row else "twice"
        names = sorted(n for n in {*row.values, *earlier.row.values} if row.values.get(n) != earlier.row.values.get(n))
        # The names of a group or a supplier may differ where they have no bearing.
        if set(names) - {"group", "supplier"}:
            hint = "; if each row is a vendor's, head two columns Vendor and Price" * ("lead" in names)
            earlier.report("error", f"the item is listed {places}, which differ in {', '.join(names)}{hint}", names[0])
        else:
            earlier.report("note", f"the item is listed {places}, with the same inputs; it is planned once")
    return joined


def _set_year(each: Joined, period: str, periods: int) -> None:
    given = each.values.setdefault("periods_per_year", periods)
    # A year of 48 weeks or 250 working days is a choice; one of 12 weeks is a slip.
    if not 0.55 <= given / periods <= 1.2:
        cause = f"periods_per_year is {given:g}, but the history is by {period}, of which a year has {periods}"
        each.report("warning", cause, "periods_per_year")


def _take_history(each: Joined, index: int, periods: int) -> None:
    values, empirical = each.values, each.values.get("demand") == "empirical"
    if each.row and "mean" in each.row.values and not empirical:
        if not {"sd", "cv"} & values.keys() and values.get("demand") != "poisson":
            each.index = index
        use = "is not used" if each.index is None else "gives only its sd"
        each.report("warning", f"the item has its own mean, so its history {use}", "mean")
        return
    each.index = index
    for name in ("mean", "sd", "cv", "mean_sd"):
        if values.pop(name, None) is not None and each.row and name in each.row.values:
            each.report("warning", f"{name} is not used, since demand comes from the history", name)
    if "horizon" not in values:
        year = max(round(values.get("periods_per_year", min(periods, UNDATED_YEAR))), 1)
        # The paper's method knows only the long run.
        values["horizon"] = "steady" if values.get("method") == "paper" else min(year, INPUTS["horizon"].high)
