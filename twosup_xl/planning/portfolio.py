"""Plans for many items. One bad row never stops the others."""

import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from twosup_xl.model.errors import InputError, WrongType, nearest
from twosup_xl.model.inputs import INPUTS, Values
from twosup_xl.model.records import History, ItemRow, Problem
from twosup_xl.planning.backtest import run_backtest
from twosup_xl.planning.case import Case
from twosup_xl.planning.forecast import Forecast, forecast_histories
from twosup_xl.planning.item_plan import ItemPlan, Solved, Task, run_tasks, status_of
from twosup_xl.planning.joining import Joined, join
from twosup_xl.planning.plans import Backtest

# Items handed to a worker at a time: enough to hide the cost of sending them.
_CHUNK = 50


@dataclass(frozen=True)
class Portfolio:
    items: tuple[ItemPlan, ...]
    problems: tuple[Problem, ...]
    settings: Values
    history: History | None = None
    backtest: Backtest | None = None


def plan_items(
    rows: Sequence[ItemRow] = (),
    history: History | None = None,
    settings: Values | None = None,
    *,
    backtest: bool = False,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Portfolio:
    """A plan or an error for every item of `rows` and `history`. `settings` fill what a row leaves out.

    An `executor` shares out the work and changes no result. `progress` is told the plans done and their total.
    """
    settings = _checked(settings or {})
    joined, unclaimed = join(rows, history, settings)
    ready = [each for each in joined if not each.failed]
    fitted = [each for each in ready if each.from_history]
    years = [each.values["periods_per_year"] for each in fitted if "periods_per_year" in each.values]
    periods_per_year = statistics.median_low(years) if years else None
    tasks = _tasks(ready, history, periods_per_year)

    work = _Work(executor, progress, len(tasks) + len(fitted) * backtest)
    chunks = [tasks[start : start + _CHUNK] for start in range(0, len(tasks), _CHUNK)]
    results = (solved for chunk in work.share(len(tasks))(run_tasks, chunks) for solved in chunk)
    done = iter(list(zip(tasks, results, strict=True)))
    items = tuple(_failed(each) if each.failed else _planned(each, *next(done)) for each in joined)

    replay = None
    if backtest and history is not None:
        cases: list[Case | None] = [None] * len(history.items)
        for each, planned in zip(joined, items, strict=True):
            if each.from_history and each.index is not None and (case := planned.case):
                # The distribution as asked for: the one that was used may rest on the periods to be replayed.
                item = replace(case.item, demand=each.values.get("demand", case.item.demand))
                cases[each.index] = replace(case, item=item)
        replay = run_backtest(history, cases, periods_per_year, work.share(len(fitted)))
    problems = (*(problem for each in joined for problem in each.problems), *unclaimed)
    return Portfolio(items, tuple(dict.fromkeys(problems)), settings, history, replay)


def _checked(settings: Values) -> Values:
    for name in settings.keys() - INPUTS.keys():
        raise WrongType(name, f"{name} is no setting; did you mean {nearest(name, INPUTS)}?")
    return {name: INPUTS[name].check(value) for name, value in settings.items() if value is not None}


def _tasks(ready: list[Joined], history: History | None, periods_per_year: float | None) -> list[Task]:
    forecasts: list[Forecast] = []
    tasks = []
    for each in ready:
        if history is None or each.index is None:
            tasks.append(Task(each.values))
            continue
        contract = each.from_history and each.values["horizon"] != "steady"
        if contract and not forecasts:
            forecasts = forecast_histories(history.demand, periods_per_year)
        tasks.append(Task(each.values, history.demand[each.index], forecasts[each.index] if contract else None))
    return tasks


def _planned(each: Joined, task: Task, solved: Solved | InputError) -> ItemPlan:
    if isinstance(solved, InputError):
        each.report("error", solved.message, solved.field)
        return _failed(each)
    status = status_of([], [*_causes(each, "warning"), *solved.warnings])
    fit = solved.fit if each.from_history else None
    return ItemPlan(
        each.item,
        status,
        each.values,
        each.row,
        solved.case,
        solved.plan,
        fit,
        solved.order,
        each.location,
        each.description,
        task.forecast,
    )


def _failed(each: Joined) -> ItemPlan:
    return ItemPlan(
        each.item,
        status_of(_causes(each, "error"), []),
        each.values,
        each.row,
        location=each.location,
        description=each.description,
    )


def _causes(each: Joined, severity: str) -> list[str]:
    return [problem.cause for problem in each.problems if problem.severity == severity]


@dataclass
class _Work:
    """Runs chunks of work, here or on the executor, and counts them off."""

    executor: Executor | None
    progress: Callable[[int, int], None] | None
    total: int
    done: int = 0

    def share(self, plans: int) -> Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]:
        """A `map` for work that counts as this many plans."""

        def mapper(function: Callable[[Any], Any], work: Iterable[Any]) -> Iterator[Any]:
            chunks, before = list(work), self.done
            for count, result in enumerate((self.executor.map if self.executor else map)(function, chunks), 1):
                self.done = min(before + plans * count // len(chunks), self.total)
                if self.progress:
                    self.progress(self.done, self.total)
                yield result

        return mapper
