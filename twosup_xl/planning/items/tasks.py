"""Items with their histories and forecasts, cut into work that any process can do."""

import math
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.past import Past, uncensored
from twosup_xl.forecasting.priors import learn
from twosup_xl.model.arrays import Floats
from twosup_xl.model.errors import InputError, WrongType, nearest
from twosup_xl.model.inputs import INPUTS, Values
from twosup_xl.model.records import History
from twosup_xl.planning.items.joining import Joined

_In = TypeVar("_In")
_Out = TypeVar("_Out")

# Items handed to a worker at a time: enough to fill its batches, few enough to share out and to show progress.
_LEAST_CHUNK, _CHUNK = 50, 250


@dataclass(frozen=True, slots=True)
class Task:
    """All that it takes to plan one item. `foreseen` counts the coming periods that the planner's forecast covers."""

    values: Values
    history: Floats | None = None
    forecast: Forecast | None = None
    foreseen: int = 0


def checked(settings: Values) -> Values:
    for name in settings.keys() - INPUTS.keys():
        raise WrongType(name, f"{name} is no setting; did you mean {nearest(name, INPUTS)}?")
    return {name: INPUTS[name].check(value) for name, value in settings.items() if value is not None}


def year_of(joined: Iterable[Joined]) -> float | None:
    years = [
        each.values["periods_per_year"] for each in joined if each.from_history and "periods_per_year" in each.values
    ]
    return statistics.median_low(years) if years else None


def past_of(history: History, joined: Iterable[Joined]) -> Past:
    """With each item's group, and a forecast that it has as an input."""
    groups, numbers = np.zeros(len(history.items), np.intp), {"": 0, "none": -1}
    own = {}
    for each in joined:
        if each.index is not None:
            groups[each.index] = numbers.setdefault(str(each.values.get("group", "")).casefold(), len(numbers))
            if each.from_history and each.values.get("forecast"):
                given = tuple(each.values["forecast"])
                own[each.index] = given * (1 if given[1:] else periods_needed(each.values))
    forecasts, length = history.forecasts, history.demand.shape[1]
    if own:
        known = np.empty((len(groups), 0)) if forecasts is None else forecasts
        spare = max(length + max(map(len, own.values())) - known.shape[1], 0)
        forecasts = np.pad(known, ((0, 0), (0, spare)), constant_values=np.nan)
        for index, given in own.items():
            forecasts[index, length:] = np.append(given, np.full(forecasts.shape[1] - length - len(given), np.nan))
    return Past(history.demand, groups, history.in_stock, forecasts)


def periods_needed(values: Values) -> int:
    """A contract, its lead times, and as long again for what it leaves."""
    horizon, review, lead, lead1 = (_number(values, name) for name in ("horizon", "review", "lead", "lead1"))
    return math.ceil(2 * (horizon + review) + max(lead, lead1)) + 1


def _number(values: Values, name: str) -> float:
    """0 for what is missing or wrong, which the item's own plan will report."""
    if name not in values:
        return 0
    try:
        value = INPUTS[name].check(values[name])
    except InputError:
        return 0
    return 0 if isinstance(value, str) else float(value)


def tasks_of(joined: Sequence[Joined], history: History | None, teachers: Sequence[Joined] = ()) -> list[Task]:
    """A task for each item that has not failed. All teach their groups; by default, those are the same items."""
    ready = [each for each in joined if not each.failed]
    if history is None:
        return [Task(each.values) for each in ready]
    past = past_of(history, teachers or joined)
    demand = uncensored(past.demand, past.in_stock)
    tasks = [Task(each.values, None if each.index is None else demand[each.index]) for each in ready]
    wanted = {i: each.index for i, each in enumerate(ready) if each.from_history and each.values["horizon"] != "steady"}
    if not wanted or not past.demand.shape[1]:
        return tasks
    priors, needed = learn(past, year_of(teachers or joined)), {i: periods_needed(ready[i].values) for i in wanted}
    for periods in set(needed.values()):
        places = [i for i in wanted if needed[i] == periods]
        some = past[np.array([wanted[i] for i in places])]
        coming = np.empty((len(places), 0)) if some.forecasts is None else some.forecasts[:, demand.shape[1] :]
        covered = (~np.isnan(coming)).sum(axis=1).tolist()
        for i, forecast, foreseen in zip(places, priors.forecast(some, periods), covered, strict=True):
            tasks[i] = replace(tasks[i], forecast=forecast, foreseen=foreseen)
    return tasks


def guarded(work: Callable[[list[_In]], list[_Out]], things: list[_In]) -> list[_Out | InputError]:
    """The results of `work`, or where it fails, of its halves: one item must not cost the others theirs."""
    try:
        return list(work(things)) if things else []
    except (ArithmeticError, ValueError, MemoryError) as error:
        if len(things) > 1:
            return guarded(work, things[: len(things) // 2]) + guarded(work, things[len(things) // 2 :])
        if isinstance(error, InputError):
            return [error.with_traceback(None)]
        return [InputError("", f"twosup could not calculate this item ({type(error).__name__}: {error})")]


def timing(values: Values) -> tuple[float, ...]:
    """Items with the same can share a batch."""
    return tuple(_number(values, name) for name in ("review", "lead", "horizon"))


@dataclass
class Work:
    """Runs chunks of work, here or on the executor, and counts them off."""

    executor: Executor | None = None
    progress: Callable[[int, int], None] | None = None
    total: int = 0
    done: int = 0

    def each(
        self, work: Callable[[list[_In]], list[_Out]], things: Sequence[_In], key: Callable[[_In], Any], counts: int = 0
    ) -> list[_Out]:
        """The result for each thing. Those of like `key` go together; all of them stand for `counts` plans."""
        order = sorted(range(len(things)), key=lambda i: key(things[i]))
        size = self.chunk_size(len(order))
        chunks = [[things[i] for i in order[start : start + size]] for start in range(0, len(order), size)]
        results = dict(
            zip(order, (result for chunk in self.map(work, chunks, counts) for result in chunk), strict=True)
        )
        return [results[i] for i in range(len(things))]

    def chunk_size(self, count: int) -> int:
        return min(_CHUNK, max(math.ceil(count / 4), _LEAST_CHUNK))

    def map(self, work: Callable[[_In], _Out], chunks: Sequence[_In], counts: int = 0) -> Iterator[_Out]:
        before = self.done
        for count, result in enumerate(self.executor.map(work, chunks) if self.executor else map(work, chunks), 1):
            self.done = min(before + counts * count // len(chunks), self.total)
            if self.progress:
                self.progress(self.done, self.total)
            yield result
