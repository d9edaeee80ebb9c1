"""Plans for many items. One bad row never stops the others."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from datetime import date

from twosup_xl.model.inputs import Values
from twosup_xl.model.records import History, ItemRow, Problem
from twosup_xl.planning.backtest.holdout import run_backtest
from twosup_xl.planning.items.preparation import checked, prepare
from twosup_xl.planning.items.work import Work
from twosup_xl.planning.ordering.whole_orders import whole_orders
from twosup_xl.planning.plans import Backtest, Deal
from twosup_xl.planning.portfolio.commitment import solve_together
from twosup_xl.planning.portfolio.deals import deal_of
from twosup_xl.planning.portfolio.item_plan import ItemPlan, or_error


@dataclass(frozen=True)
class Portfolio:
    """`total` is the deal with all suppliers together, and `deals` has one for each.

    `today` is the day that the plans count from, where anything is dated.
    """

    items: tuple[ItemPlan, ...]
    problems: tuple[Problem, ...]
    settings: Values
    history: History | None = None
    backtest: Backtest | None = None
    total: Deal | None = None
    deals: tuple[Deal, ...] = ()
    today: date | None = None


def plan_items(
    rows: Sequence[ItemRow] = (),
    history: History | None = None,
    settings: Values | None = None,
    *,
    backtest: bool = False,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
    today: date | None = None,
) -> Portfolio:
    """A plan or an error for every item of `rows` and `history`. `settings` fill what a row leaves out.

    An `executor` shares out the work and changes no result. `progress` is told the plans done and their total.
    Without `today`, plans start where the history ends.
    """
    settings = checked(settings or {})
    prepared = prepare(rows, history, settings, today)
    ready = [each for each in prepared.items if not each.failed]
    work = Work(executor, progress, len(ready) + 2 * backtest * sum(each.from_history for each in ready))
    results, suppliers = solve_together(prepared.items, work)
    items = list(map(or_error, prepared.items, results))
    for place, change in whole_orders(
        prepared.items, [each.workings.line if each.plan else None for each in items]
    ).items():
        items[place] = replace(items[place], order=(items[place].order or 0.0) + change.added)
    deals = tuple(
        deal_of(name, [items[place] for place in supplier.places], supplier)
        for name, supplier in sorted(suppliers.items())
    )
    total = deals[0] if len(deals) == 1 else deal_of("", items)
    replay = run_backtest(history, prepared.items, items, work) if backtest and history is not None else None
    if progress and work.done < work.total:
        progress(work.total, work.total)
    return Portfolio(tuple(items), prepared.problems, settings, history, replay, total, deals, prepared.today)
