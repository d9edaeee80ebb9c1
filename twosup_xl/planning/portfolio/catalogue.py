"""Plans for many items. One bad row never stops the others."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from twosup_xl.model.inputs import Values
from twosup_xl.model.records import History, ItemRow, Problem
from twosup_xl.planning.backtest.holdout import run_backtest
from twosup_xl.planning.items.joining import join
from twosup_xl.planning.items.tasks import Work, checked, tasks_of
from twosup_xl.planning.plans import Backtest, Deal
from twosup_xl.planning.portfolio.commitment import solve_together
from twosup_xl.planning.portfolio.deals import deal_of
from twosup_xl.planning.portfolio.item_plan import ItemPlan, item_plan
from twosup_xl.planning.portfolio.solving import Solved


@dataclass(frozen=True)
class Portfolio:
    """`total` is the deal with all suppliers together, and `deals` has one for each."""

    items: tuple[ItemPlan, ...]
    problems: tuple[Problem, ...]
    settings: Values
    history: History | None = None
    backtest: Backtest | None = None
    total: Deal | None = None
    deals: tuple[Deal, ...] = ()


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
    settings = checked(settings or {})
    joined, unclaimed = join(rows, history, settings)
    tasks = tasks_of(joined, history)
    replayed = sum(each.from_history and not each.failed for each in joined) * backtest
    work = Work(executor, progress, len(tasks) + 2 * replayed)
    results, suppliers = solve_together(tasks, work)
    done = iter(zip(tasks, results, strict=True))
    items = tuple(item_plan(each) if each.failed else item_plan(each, *next(done)) for each in joined)

    solved = {place: (tasks[place], each) for place, each in enumerate(results) if isinstance(each, Solved)}
    deals = tuple(
        deal_of(name, [solved[place] for place in supplier.places if place in solved], supplier)
        for name, supplier in sorted(suppliers.items())
    )
    total = deals[0] if len(deals) == 1 else deal_of("", list(solved.values()))
    replay = None
    if backtest and history is not None:
        replay = run_backtest(history, joined, [each.case for each in items], work)
    if progress and work.done < work.total:
        progress(work.total, work.total)
    problems = (*(problem for each in joined for problem in each.problems), *unclaimed)
    return Portfolio(items, tuple(dict.fromkeys(problems)), settings, history, replay, total, deals)
