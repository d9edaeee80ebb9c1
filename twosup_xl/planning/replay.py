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
from twosup_xl.forecasting.futures import lived
from twosup_xl.forecasting.learning import Lessons
from twosup_xl.forecasting.past import Past
from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.planning.case import Case, Contract
from twosup_xl.planning.contract.batches import Form, Subject, form_of, in_batches
from twosup_xl.planning.contract.policies import Policies
from twosup_xl.planning.contract.signing import as_signed, risks_of, stated
from twosup_xl.planning.contract.today import todays_levels
from twosup_xl.planning.contract.trial import Trial
from twosup_xl.planning.library import subject_of
from twosup_xl.planning.plans import BacktestItem
from twosup_xl.planning.solving import Solved
from twosup_xl.planning.tasks import Task, guarded, periods_needed

# Random deliveries and lead times are averaged over this many replays.
_REPEATS = 127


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
    def subject(self) -> Subject:
        case = self.solved.case
        if not case.contract:
            case = replace(case, method="exact", contract=Contract(self.periods))
        return as_signed(subject_of(case, self.task.forecast), self.solved.plan.policy)

    @property
    def revisions(self) -> list[int]:
        """The periods after signing at which S is set again."""
        case, forecast = self.solved.case, self.task.forecast
        if not (forecast and (revise := form_of(case, forecast).revise)):
            return []
        starts = range(case.item.review, self.periods, case.item.review)
        return [start for start in starts if start // revise > (start - case.item.review) // revise]


class Origin:
    """What was known of some items at one time. Only their rows travel to another process."""

    def __init__(self, past: Past, rows: Ints, lessons: Lessons) -> None:
        self._past, self._rows, self.lessons = past, rows, lessons

    def __reduce__(self) -> tuple[type, tuple[Past, Ints, Lessons]]:
        return Origin, (self._past[self._rows], np.arange(len(self._rows)), self.lessons)

    def __getitem__(self, places: Ints) -> Past:
        return self._past[self._rows[places]]


class Replayed(NamedTuple):
    """`by_period` has rows for the stock's worth, the demand, and the part of it that was short."""

    item: BacktestItem
    by_period: Floats


def replay_all(chunk: tuple[list[Replay], Mapping[int, Origin]]) -> list[Replayed]:
    """An item that cannot be replayed is left out, and the backtest's note counts it."""
    return [each for each in guarded(partial(_replay, origins=chunk[1]), chunk[0]) if isinstance(each, Replayed)]


def _replay(replays: list[Replay], origins: Mapping[int, Origin]) -> list[Replayed]:
    subjects = [each.subject for each in replays]
    of = {id(subject): each for subject, each in zip(subjects, replays, strict=True)}
    return in_batches(lambda form, batch: _batch(form, batch, [of[id(each)] for each in batch], origins), subjects)


def _batch(form: Form, subjects: list[Subject], replays: list[Replay], origins: Mapping[int, Origin]) -> list[Replayed]:
    plans, timeline = [each.solved.plan for each in replays], form.timeline
    ours, alone = Policies.of(plans), Policies.of(plans, single=True)
    risks = [plan.risk for plan in plans]
    if None in risks:
        drawn = Trial(form, subjects, form.draft_paths)
        risks = list(risks_of(drawn, stated(drawn, ours), stated(drawn, alone)))
    past = np.nan_to_num(np.column_stack([each.task.history for each in replays if each.task.history is not None]))
    paths = _REPEATS if form.random_supply or form.lead_sd else 1
    trial = Trial(form, subjects, lived(past, np.column_stack([each.later for each in replays]), timeline, paths))
    singles = [as_signed(subject, plan.single) for subject, plan in zip(subjects, plans, strict=True)]
    level, single_level = (_revised(*each, replays, origins) for each in ((subjects, ours), (singles, alone)))
    amounts, rivals = (
        Amounts(*(each.mean(axis=1) for each in trial.amounts(*run))) for run in ((ours, level), (alone, single_level))
    )
    prices = trial.prices(ours)
    savings = timeline.reviews * (trial.prices(alone).extra(rivals) - prices.extra(amounts))
    stock, asked, short = (
        each[math.ceil(timeline.lead) :].mean(axis=2) for each in by_period(trial.events(ours, trial.rule(ours, level)))
    )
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
            achieved_saving=float(savings[i]) if plan.policy.Q else 0.0,
            saving_low=timeline.reviews * risk.saving_low,
            saving_high=timeline.reviews * risk.saving_high,
            loss_chance=risk.loss_chance,
            location=each.location,
        )
        done.append(Replayed(item, np.array([stock[:, i] * prices.price2[i], asked[:, i], short[:, i]])))
    return done


def _revised(subjects: list[Subject], first: Policies, replays: list[Replay], origins: Mapping[int, Origin]) -> Level:
    review, revisions = subjects[0].case.item.review, set(replays[0].revisions)
    places, periods = (
        np.array([each.index for each in replays]),
        max(periods_needed(each.task.values) for each in replays),
    )
    levels = {0: first.S[:, None]}

    def level(number: int, stock: Stock) -> Floats:
        if number not in levels and (time := number * review) in revisions:
            forecasts = origins[time].lessons.forecast(origins[time][places], periods)
            on_hand, due = stock.net.mean(axis=1).tolist(), stock.due(time).T.tolist()
            cases = [_later(subject.case, time, *state) for subject, *state in zip(subjects, on_hand, due, strict=True)]
            found = todays_levels([Subject(*each) for each in zip(cases, forecasts, strict=True)])
            levels[number] = np.array([[each.S] for each in found])
        return levels.setdefault(number, levels.get(number - 1, levels[0]))

    return level


def _later(case: Case, time: int, on_hand: float, due: list[float]) -> Case:
    """The contract as it stands so many periods after signing."""
    contract = case.contract
    assert contract is not None
    left = contract.signed_schedule[time // case.item.review :]
    stock = {"position": None, "on_hand": on_hand, "due": tuple(due)}
    rest = replace(contract, horizon=contract.horizon - time, schedule=left or "no", **stock)  # type: ignore[arg-type]
    return replace(case, contract=rest, Q=None if left else case.Q)
