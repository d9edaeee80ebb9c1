"""Which inputs each item gets from its row, its history and the settings."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from twosup_xl.model.inputs import INPUTS, Values
from twosup_xl.model.records import PERIODS_PER_YEAR, History, ItemRow, Problem

_STAND_INS = {"sd": "cv", "cv": "sd", "holding": "holding_rate", "holding_rate": "holding"}
# The contract's length at most, where nothing tells how long a year is.
_LONGEST_UNDATED = 52


@dataclass(slots=True)
class Joined:
    """`index` is the item's place in the history, where the history has a say in its plan."""

    item: str
    values: dict[str, Any]
    file: str
    line: int | None
    row: ItemRow | None = None
    index: int | None = None
    problems: list[Problem] = field(default_factory=list)
    location: str = ""
    description: str = ""

    @property
    def from_history(self) -> bool:
        return self.index is not None and "mean" not in self.values

    @property
    def failed(self) -> bool:
        return any(problem.severity == "error" for problem in self.problems)

    def report(self, severity: Literal["error", "warning", "note"], cause: str, name: str = "") -> None:
        column = self.row.columns.get(name, name) if self.row else name
        self.problems.append(Problem(severity, cause, self.file, self.line, column, self.item))


def join(rows: Sequence[ItemRow], history: History | None, settings: Values) -> tuple[list[Joined], list[Problem]]:
    """The rows' items in their order, then those only in the history; and the history's problems that none took."""
    joined = _from_rows(rows, settings)
    if history is None:
        return joined, []
    places = {item: index for index, item in enumerate(history.items)}
    listed = {each.item for each in joined}
    for item, index in places.items():
        if item not in listed:
            joined.append(Joined(item, dict(settings), history.file, history.rows[index] if history.rows else None))
            if rows:
                joined[-1].report("note", "the item is in the history only, so it has just the settings")
    by_item = defaultdict(list)
    for problem in history.problems:
        by_item[problem.item].append(problem)
    # A doubt about the whole file belongs in every status: a plan as CSV has no other place for it.
    doubts = [problem for problem in by_item[""] if problem.severity == "warning" and problem.row is None]
    for each in joined:
        if history.period:
            _set_year(each, history.period, PERIODS_PER_YEAR[history.period])
        if each.item in places:
            _take_history(each, places[each.item], history.demand.shape[1])
        elif "mean" not in each.values and not each.failed and each.item not in by_item:
            each.report("error", "the item has no mean, and is not in the history", "mean")
        if each.item and (each.index is not None or "mean" not in each.values):
            each.problems += by_item.pop(each.item, []) + doubts
    return joined, [problem for problems in by_item.values() for problem in problems]


def _from_rows(rows: Sequence[ItemRow], settings: Values) -> list[Joined]:
    joined: list[Joined] = []
    first: dict[str, Joined] = {}
    for row in rows:
        earlier = first.get(row.item) if row.item else None
        if earlier is None or earlier.row is None:
            overruled = {_STAND_INS.get(name) for name in row.values}
            values = {name: value for name, value in settings.items() if name not in overruled} | dict(row.values)
            first[row.item] = Joined(row.item, values, row.file, row.row, row, problems=list(row.problems))
            joined.append(first[row.item])
            continue
        earlier.problems += row.problems
        places = f"in rows {earlier.line} and {row.row}" if row.row else "twice"
        names = sorted(n for n in {*row.values, *earlier.row.values} if row.values.get(n) != earlier.row.values.get(n))
        if names:
            earlier.report("error", f"the item is listed {places}, which differ in {', '.join(names)}", names[0])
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
        year = max(round(values.get("periods_per_year", min(periods, _LONGEST_UNDATED))), 1)
        # The paper's method knows only the long run.
        values["horizon"] = "steady" if values.get("method") == "paper" else min(year, INPUTS["horizon"].high)
