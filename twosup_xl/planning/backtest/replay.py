"""Plans lived through on the demand that really came. A level is revised by the code that gives today's orders."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from twosup_xl.engine.ledger import Amounts, by_period
from twosup_xl.engine.rules import Level
from twosup_xl.engine.stock import Stock
from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.futures import lived
from twosup_xl.model.arrays import Floats
from twosup_xl.planning.backtest.origins import Origin
from twosup_xl.planning.case import Case, Contract
from twosup_xl.planning.items.tasks import Task, guarded
from twosup_xl.planning.library import subject_of
from twosup_xl.planning.ordering.todays_level import heeds_stock, todays_levels
from twosup_xl.planning.plans import BacktestItem
from twosup_xl.planning.policy.batches import BatchKey, ForecastCase, in_batches
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.simulator import PolicySimulator
from twosup_xl.planning.portfolio.solving import Solved
from twosup_xl.planning.signing.contract_plan import as_signed, risks_of, stated

# Random deliveries and lead times are averaged over this many replays.
_REPEATS = 127
# By the time of a revision, and a replay's index.
_Forecasts = Mapping[int, list[Forecast]]


@dataclass(frozen=True, slots=True)
class Replay:
    """An item as it was planned then, the periods of its contract, and its demand since. `index` is its history's."""

    item: str
    location: str
    index: int
    task: Task
    solved: Solved
    periods: int
    later: Floats

    @property
    def subject(self) -> ForecastCase:
        case = self.solved.case
        if not case.contract:
            case = replace(case, method="exact", contract=Contract(self.periods))
        return as_signed(subject_of(case, self.task.forecast), self.solved.plan.policy)


def revisions_of(form: BatchKey) -> list[int]:
    """The periods after signing at which S is set again."""
    review, revise = form.timeline.review, form.revise
    starts = range(review, review * form.timeline.reviews, review)
    return [start for start in starts if start // revise > (start - review) // revise] if revise else []


class Replayed(NamedTuple):
    """`by_period` has rows for the stock's worth, the demand, and the part of it that was short."""

    item: BacktestItem
    by_period: Floats


def replay_all(chunk: tuple[list[Replay], Mapping[int, Origin]]) -> list[Replayed]:
    """An item that cannot be replayed is left out, and the backtest's note counts it."""
    replays, origins = chunk
    # Forecasts do not depend on the stock, so they are made for all items at once.
    work = partial(_replay, forecasts={time: origin.forecasts() for time, origin in origins.items()})
    return [each for each in guarded(work, replays) if isinstance(each, Replayed)]


def _replay(replays: list[Replay], forecasts: _Forecasts) -> list[Replayed]:
    subjects = [each.subject for each in replays]
    return in_batches(lambda form, batch, own: _batch(form, batch, own, forecasts), subjects, replays)


def _batch(
    form: BatchKey, subjects: list[ForecastCase], replays: list[Replay], forecasts: _Forecasts
) -> list[Replayed]:
    plans, timeline = [each.solved.plan for each in replays], form.timeline
    ours, alone = Policies.of(plans), Policies.of(plans, single=True)
    risks = [plan.risk for plan in plans]
    if None in risks:
        drawn = PolicySimulator(form, subjects, form.draft_paths)
        risks = list(risks_of(drawn, stated(drawn, ours), stated(drawn, alone)))
    past = np.nan_to_num(np.column_stack([each.task.history for each in replays if each.task.history is not None]))
    paths = _REPEATS if form.random_supply or form.lead_sd else 1
    trial = PolicySimulator(
        form, subjects, lived(past, np.column_stack([each.later for each in replays]), timeline, paths)
    )
    # Single sourcing is a rival only where something is signed.
    count, signed = len(plans), np.flatnonzero(ours.Q)
    both = Policies.from_table(np.concatenate([ours.table(), alone[signed].table()]))
    level = None
    if form.revise:
        cases = [each.case for each in (*subjects, *(as_signed(subjects[i], plans[i].single) for i in signed))]
        indexes = [replays[i].index for i in both.item]
        later = {time: [forecasts[time][i] for i in indexes] for time in revisions_of(form)}
        level = _revised(form, cases, both.S, later)
    prices, savings = trial.prices(both), np.zeros(count)
    extra = prices.extra(Amounts(*(each.mean(axis=1) for each in trial.amounts(both, level))))
    savings[signed] = timeline.reviews * (extra[count:] - extra[signed])
    events = trial.events(both, trial.rule(both, level))
    stock, asked, short = (each[math.ceil(timeline.lead) :].mean(axis=2) for each in by_period(events))
    done = []
    for i, (each, plan, risk) in enumerate(zip(replays, plans, risks, strict=True)):
        assert risk is not None
        demand = float(asked[:, i].sum())
        item = BacktestItem(
            item=each.item,
            S=plan.policy.S,
            Q=plan.policy.Q,
            demand=demand,
            promised_fill=plan.policy.fill_rate,
            achieved_fill=1 - float(short[:, i].sum()) / (demand or 1),
            promised_saving=timeline.reviews * plan.saving,
            achieved_saving=float(savings[i]),
            saving_low=timeline.reviews * risk.saving_low,
            saving_high=timeline.reviews * risk.saving_high,
            loss_chance=risk.loss_chance,
            location=each.location,
        )
        done.append(Replayed(item, np.array([stock[:, i] * prices.price2[i], asked[:, i], short[:, i]])))
    return done


def _revised(form: BatchKey, signed: list[Case], first: Floats, forecasts: _Forecasts) -> Level:
    """The levels are remembered, as the run is repeated. Those that need no stock are found all at once."""
    levels, count = {0: first[:, None]}, len(signed)

    def revise(times: list[int], on_hand: list[float], due: list[list[float]]) -> None:
        subjects = [
            ForecastCase(_later(case, time, net, coming), forecast)
            for time in times
            for case, forecast, net, coming in zip(signed, forecasts[time], on_hand, due, strict=True)
        ]
        found = np.array([each.S for each in todays_levels(subjects)])
        levels.update(zip(times, found.reshape(len(times), count, 1), strict=True))

    def level(number: int, stock: Stock) -> Floats:
        time = number * form.timeline.review
        if time not in levels and time in forecasts:
            revise([time], stock.net.mean(axis=1).tolist(), stock.due(time).T.tolist())
        return levels.setdefault(time, levels.get(time - form.timeline.review, levels[0]))

    if not heeds_stock(form):
        revise(list(forecasts), [0.0] * count, [[]] * count)
    return level


def _later(case: Case, time: int, on_hand: float, due: list[float]) -> Case:
    """The contract as it stands so many periods after signing."""
    contract = case.contract
    assert contract is not None
    left = contract.signed_schedule[time // case.item.review :]
    stock = {"position": None, "on_hand": on_hand, "due": tuple(due)}
    rest = replace(contract, horizon=contract.horizon - time, schedule=left or "no", **stock)  # type: ignore[arg-type]
    return replace(case, contract=rest, Q=None if left else case.Q)
