"""Plan on the earlier part of a history, replay the rest, and set what was promised beside what was achieved."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.records import History
from twosup_xl.planning.case import Case, Contract, item_from
from twosup_xl.planning.contract import plan_contract, risk_of
from twosup_xl.planning.forecast import Forecast, forecast_histories, forecast_known
from twosup_xl.planning.item_plan import with_history
from twosup_xl.planning.library import optimise
from twosup_xl.planning.plans import Backtest, BacktestItem, Plan
from twosup_xl.planning.replay.outcome import Outcome
from twosup_xl.planning.replay.scenario import Scenario

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_LEAST_FIT = 6
_CHUNK, _MOST_CHUNKS = 50, 200


@dataclass(frozen=True, slots=True)
class _Trial:
    item: str
    case: Case
    forecast: Forecast
    past: Floats
    future: Floats


def run_backtest(
    history: History, cases: Sequence[Case | None], periods_per_year: float | None, mapper: Mapper = map
) -> Backtest:
    """`cases[i]` belongs to `history.items[i]`; None is not replayed, but its earlier periods inform the forecasts."""
    length, given = history.demand.shape[1], [case for case in cases if case]
    if not given:
        return Backtest(note="No item was planned from the history, so there is nothing to replay.")
    least = statistics.median_high(case.item.review + math.ceil(case.item.lead) for case in given)
    if length < least + max(least, _LEAST_FIT):
        return Backtest(
            note=f"The history has {length} periods. A backtest needs at least {least + max(least, _LEAST_FIT)}: "
            f"{max(least, _LEAST_FIT)} to plan on, and {least} to replay one review and its lead time."
        )
    wanted = statistics.median_high(_horizon(case, periods_per_year) + math.ceil(case.item.lead) for case in given)
    held = max(min(wanted, length // 3, length - _LEAST_FIT), least)
    past, future = history.demand[:, :-held], history.demand[:, -held:]
    forecasts = forecast_histories(past, periods_per_year)
    trials = [_Trial(history.items[i], case, forecasts[i], past[i], future[i]) for i, case in enumerate(cases) if case]
    size = max(_CHUNK, math.ceil(len(trials) / _MOST_CHUNKS))
    chunks = [trials[start : start + size] for start in range(0, len(trials), size)]
    items = tuple(item for chunk in mapper(_replay_all, chunks) for item in chunk)
    note = ""
    if left_out := len(trials) - len(items):
        note = (
            f"{left_out:,} of {len(trials):,} items could not be replayed: they had no sales or too few records "
            f"in the first {length - held} periods, too few records in the last {held}, or terms that did not fit then."
        )
    return _pooled(items, length - held, held, note) if items else Backtest(note=note)


def _horizon(case: Case, periods_per_year: float | None) -> int:
    """Whole reviews. A long-run plan is held for a year."""
    periods = case.contract.horizon if case.contract else round(periods_per_year or 52)
    return case.item.review * math.ceil(periods / case.item.review)


def _replay_all(trials: list[_Trial]) -> list[BacktestItem]:
    items = []
    for trial in trials:
        try:
            items.append(_replay(trial))
        # As in planning, one item must not cost the others their result. The note counts it.
        except (ArithmeticError, ValueError):
            continue
    return [item for item in items if item]


def _replay(trial: _Trial) -> BacktestItem | None:
    case, actual = trial.case, trial.future[~np.isnan(trial.future)]
    review = case.item.review
    reviews = (len(actual) - math.ceil(case.item.lead)) // review
    if case.contract:
        reviews = min(reviews, _horizon(case, None) // review)
    if reviews < 1 or np.count_nonzero(~np.isnan(trial.past)) < 2 or not np.nansum(trial.past):
        return None
    # Today's position and signed Q were not known then.
    contract = Contract(reviews * review)
    if case.contract:
        forecast = trial.forecast
        plan = plan_contract(replace(case, contract=contract, Q=None), forecast)
        risk = plan.risk
    else:
        case = _refitted(case, trial.past)
        plan, forecast = optimise(case), forecast_known(case.item, contract)
        risk = risk_of(*_outcomes(plan, Scenario(case.item, case.terms, contract, forecast)), case.costs)
    assert risk is not None
    scenario = Scenario(case.item, case.terms, contract, forecast, actual)
    chosen, single = _outcomes(plan, scenario)
    return BacktestItem(
        item=trial.item,
        S=plan.policy.S,
        Q=plan.policy.Q,
        demand=scenario.asked / scenario.paths,
        promised_fill=plan.policy.fill_rate,
        achieved_fill=chosen.fill_rate,
        promised_saving=reviews * plan.saving,
        achieved_saving=reviews * float(chosen.savings(single, case.costs).mean()),
        saving_low=reviews * risk.saving_low,
        saving_high=reviews * risk.saving_high,
        loss_chance=risk.loss_chance,
    )


def _refitted(case: Case, past: Floats) -> Case:
    """The long-run case as it would have been fitted then."""
    given = {"review": case.item.review, "lead": case.item.lead, "demand": case.item.demand}
    return replace(case, item=item_from(with_history(given, past)[0]), Q=None)


def _outcomes(plan: Plan, scenario: Scenario) -> tuple[Outcome, Outcome]:
    chosen, single = (Outcome.of(scenario, p.S, p.Q, p.min_order) for p in (plan.policy, plan.single))
    return chosen, single


def _pooled(items: tuple[BacktestItem, ...], fit_periods: int, replay_periods: int, note: str) -> Backtest:
    demand = math.fsum(item.demand for item in items)

    def fill_rate(rates: Iterable[float]) -> float:
        weights = [item.demand if demand else 1 for item in items]
        return statistics.fmean(list(rates), weights)

    return Backtest(
        items,
        fit_periods,
        replay_periods,
        promised_fill=fill_rate(item.promised_fill for item in items),
        achieved_fill=fill_rate(item.achieved_fill for item in items),
        promised_saving=math.fsum(item.promised_saving for item in items),
        achieved_saving=math.fsum(item.achieved_saving for item in items),
        promised_losers=statistics.fmean(item.loss_chance for item in items),
        achieved_losers=statistics.fmean(item.achieved_saving < -1e-9 * abs(item.promised_saving) for item in items),
        note=note,
    )
