"""Plan on the earlier part of a history, replay the rest, and set what was promised beside what was achieved."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from twosup_xl.forecasting.past import uncensored
from twosup_xl.forecasting.priors import Priors
from twosup_xl.model.arrays import Floats
from twosup_xl.model.inputs import Values
from twosup_xl.model.records import History
from twosup_xl.planning.backtest.origins import Earlier, Origin
from twosup_xl.planning.backtest.replay import Replay, Replayed, replay_all, revisions_of
from twosup_xl.planning.case import Case
from twosup_xl.planning.items.joining import Joined
from twosup_xl.planning.items.tasks import Work, past_of, periods_needed, tasks_of, timing, year_of
from twosup_xl.planning.plans import Backtest
from twosup_xl.planning.policy.batches import batch_key
from twosup_xl.planning.portfolio.commitment import solve_together
from twosup_xl.planning.portfolio.saving_curves import LIMITS
from twosup_xl.planning.portfolio.solving import Solved

_LEAST_FIT = 6
# The other way is only for comparison, so a sample will do: of so many items, and so many settings of S in all.
_MOST_OTHERS, _MOST_SETTINGS = 200, 2400
# A sample learns from all items only this often.
_SAMPLE_LESSONS = 3
# A worker holds its items' forecasts for all revisions at once, of at most so many periods in all.
_MOST_FORECAST = 2_000_000
# The items whose plans are held at once, unless a limit binds them together.
_SLAB = 20_000
# What is known or signed today was not then.
_OF_TODAY = ("position", "on_hand", "due", "on_order", "Q", "forecast")


def run_backtest(history: History, joined: Sequence[Joined], cases: Sequence[Case | None], work: Work) -> Backtest:
    """`cases[i]` belongs to `joined[i]`. An item without one is not replayed, but its earlier periods teach others."""
    given = [(each, case) for each, case in zip(joined, cases, strict=True) if case and each.from_history]
    if not given:
        return Backtest(note="No item was planned from the history, so there is nothing to replay.")
    length, year = history.demand.shape[1], year_of(joined)
    least = statistics.median_high(case.item.review + math.ceil(case.item.lead) for _, case in given)
    if length < least + max(least, _LEAST_FIT):
        return Backtest(
            note=f"The history has {length} periods. A backtest needs at least {least + max(least, _LEAST_FIT)}: "
            f"{max(least, _LEAST_FIT)} to plan on, and {least} to replay one review and its lead time."
        )
    wanted = statistics.median_high(_horizon(case, year) + math.ceil(case.item.lead) for _, case in given)
    held = max(min(wanted, length // 3, length - _LEAST_FIT), least)
    test = _Split(history, joined, length - held, work)
    replayable = [then for each, case in given if (then := test.as_then(each, case, year))]
    found = test.run(replayable, counts=len(given))
    if left_out := len(given) - len(found.items):
        note = (
            f"{left_out:,} of {len(given):,} items could not be replayed: they had no sales or too few records "
            f"in the first {length - held} periods, too few records in the last {held}, or terms that did not fit then."
        )
        found = replace(found, note=note)
    contracts = sorted((each for each in replayable if each[0].values["horizon"] != "steady"), key=_name)
    if not found.items or not contracts:
        return found
    settings = 1 if found.revised else statistics.fmean(periods / timing(each.values)[0] for each, periods in contracts)
    sample = contracts[:: math.ceil(len(contracts) / min(_MOST_OTHERS, max(_MOST_SETTINGS / settings, 32)))]
    sampled = len(sample) < len(contracts)
    revise = {"revise": "never" if found.revised else 1}
    others = [(replace(each, values=_without(each.values, LIMITS * sampled) | revise), n) for each, n in sample]
    return replace(found, other=test.run(others, most_lessons=_SAMPLE_LESSONS if sampled else None))


def _name(then: tuple[Joined, int]) -> tuple[str, str]:
    return then[0].item, then[0].location


def _without(values: Values, names: Iterable[str]) -> dict[str, object]:
    return {name: value for name, value in values.items() if name not in names}


def _horizon(case: Case, periods_per_year: float | None) -> int:
    """Whole reviews. A long-run plan is held for a year."""
    periods = case.contract.horizon if case.contract else round(periods_per_year or 52)
    return case.item.review * math.ceil(periods / case.item.review)


class _Split:
    """A history, of which plans see the first `fit` periods."""

    def __init__(self, history: History, joined: Sequence[Joined], fit: int, work: Work) -> None:
        self._history, self._fit, self._work, self._earlier = history, fit, work, history.until(fit)
        self._teachers = [replace(each, values=_without(each.values, _OF_TODAY)) for each in joined]
        self._year, self._groups = year_of(joined), past_of(history, self._teachers).groups
        self._later = uncensored(history.demand, history.in_stock)[:, fit:]
        # By item: the later periods up to the last that is known, and whether there is enough to plan on.
        self._lasts = (~np.isnan(self._later) * np.arange(1, self._later.shape[1] + 1)).max(axis=1).tolist()
        past = self._earlier.demand
        self._sold = (((~np.isnan(past)).sum(axis=1) > 1) & (past > 0).any(axis=1)).tolist()
        self._known: dict[int, tuple[Earlier, Priors]] = {}

    def as_then(self, each: Joined, case: Case, year: float | None) -> tuple[Joined, int] | None:
        """The item with the inputs that it had then, and its contract's periods. None if too few are known."""
        review = case.item.review
        periods = min((self._lasts[each.index] - math.ceil(case.item.lead)) // review * review, _horizon(case, year))
        if periods < 1 or not self._sold[each.index]:
            return None
        values = _without(each.values, _OF_TODAY)
        if case.contract:
            share = min((self._later.shape[1] - math.ceil(case.item.lead)) / case.contract.horizon, 1)
            values |= {"horizon": periods, "schedule": case.contract.unsigned().schedule}
            values |= {name: float(f"{each.values[name] * share:.2g}") for name in LIMITS if name in values}
        return replace(each, values=values, problems=[]), periods

    def run(self, items: list[tuple[Joined, int]], counts: int = 0, most_lessons: int | None = None) -> Backtest:
        limited = any(name in each.values for each, _ in items for name in LIMITS)
        if not limited:
            # A supplier's name would only cause offers to be worked out.
            for each, _ in items:
                each.values.pop("supplier", None)
        size, done = len(items) if limited else _SLAB, []
        for start in range(0, len(items), size):
            replays = self._planned(items[start : start + size])
            done += self._replayed(replays, counts * len(replays) // len(items), most_lessons)
        order = {_name(each): place for place, each in enumerate(items)}
        done.sort(key=lambda each: order[each.item.item, each.item.location])
        revised = 2 * sum(each.values.get("revise", "never") != "never" for each, _ in items) > len(items)
        return _pooled(done, self._fit, self._later.shape[1], revised) if done else Backtest()

    def _planned(self, items: list[tuple[Joined, int]]) -> list[Replay]:
        joined = [each for each, _ in items]
        tasks = [replace(task, foreseen=0) for task in tasks_of(joined, self._earlier, self._teachers)]
        results = solve_together(tasks, self._work)[0]
        return [
            Replay(each.item, each.location, each.index, task, solved, periods, self._lived(each.index))
            for (each, periods), task, solved in zip(items, tasks, results, strict=True)
            if isinstance(solved, Solved) and each.index is not None
        ]

    def _replayed(self, replays: list[Replay], counts: int, most_lessons: int | None) -> list[Replayed]:
        replays.sort(key=lambda each: timing(each.task.values))
        revisions = [_revisions(each) for each in replays]
        times = sorted(set().union(*revisions))
        self._learn([time for time in times if time not in self._known], most_lessons)
        ahead = max(periods_needed(each.task.values) for each in replays) if times else 0
        size = min(self._work.chunk_size(len(replays)), max(_MOST_FORECAST // max(len(times) * ahead, 1), 8))
        chunks = []
        for start in range(0, len(replays), size):
            known = {time: self._known[time] for time in set().union(*revisions[start : start + size])}
            chunks.append(_chunk(replays[start : start + size], known, ahead))
        return [each for chunk in self._work.map(replay_all, chunks, counts) for each in chunk]

    def _learn(self, times: list[int], most_lessons: int | None) -> None:
        pasts = [Earlier(self._history, self._groups, self._fit + time) for time in times]
        every = math.ceil(len(times) / most_lessons) if most_lessons and times else 1
        # A few are not worth the memory of sending the whole history to the workers.
        work = Work() if most_lessons else self._work
        priors = list(work.map(partial(Earlier.priors, periods_per_year=self._year), pasts[::every]))
        self._known |= {time: (pasts[i], priors[i // every]) for i, time in enumerate(times)}

    def _lived(self, index: int) -> Floats:
        """The later demand, with its average for a period that is unknown."""
        later = self._later[index]
        unknown = np.isnan(later)
        return np.where(unknown, np.rint(later[~unknown].mean()), later) if unknown.any() else later


def _revisions(replay: Replay) -> list[int]:
    case, forecast = replay.solved.case, replay.task.forecast
    return revisions_of(batch_key(case, forecast)) if forecast else []


def _chunk(
    replays: list[Replay], known: dict[int, tuple[Earlier, Priors]], ahead: int
) -> tuple[list[Replay], dict[int, Origin]]:
    """With all that a worker needs to forecast just these items at each revision."""
    rows = np.array([each.index for each in replays])
    origins = {time: Origin(past, rows, priors, ahead) for time, (past, priors) in known.items()}
    return [replace(each, index=i) for i, each in enumerate(replays)], origins


def _pooled(done: list[Replayed], fit_periods: int, replay_periods: int, revised: bool) -> Backtest:
    items = tuple(each.item for each in done)
    demand = math.fsum(item.demand for item in items)

    def fill_rate(rates: Iterable[float]) -> float:
        return statistics.fmean(list(rates), [item.demand if demand else 1 for item in items])

    # Only as far as most contracts run, or the totals would fall away.
    shown = statistics.median_low(each.by_period.shape[1] for each in done)
    worth, asked, short = np.sum(
        [each.by_period[:, :shown] for each in done if each.by_period.shape[1] >= shown], axis=0
    )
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
        revised=revised,
        fill_by_period=tuple((1 - short / np.maximum(asked, 1e-100)).tolist()),
        stock_by_period=tuple(worth.tolist()),
    )
