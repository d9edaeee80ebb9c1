"""Plan on the earlier part of a history, replay the rest, and set what was promised beside what was achieved."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from twosup_xl.forecasting.past import uncensored
from twosup_xl.forecasting.priors import Priors
from twosup_xl.model.arrays import Floats
from twosup_xl.model.clock import UNDATED_YEAR
from twosup_xl.model.inputs import Values
from twosup_xl.model.records import History
from twosup_xl.planning.backtest.origins import Earlier, Origin
from twosup_xl.planning.backtest.replay import Replay, Replayed, replay_all, revisions_of
from twosup_xl.planning.contract.agreement import earliest_start
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.contract.state import STOCK_INPUTS
from twosup_xl.planning.items.item_forecasts import add_forecasts, past_of, timing, year_of
from twosup_xl.planning.items.joining import Joined
from twosup_xl.planning.items.work import Work
from twosup_xl.planning.ordering.decision import periods_foreseen
from twosup_xl.planning.plans import Backtest
from twosup_xl.planning.portfolio.commitment import solve_together
from twosup_xl.planning.portfolio.item_plan import ItemPlan
from twosup_xl.planning.portfolio.saving_curves import LIMITS

_LEAST_FIT = 6
# The other way is only for comparison, so a sample will do: of so many items, and so many settings of S in all.
_MOST_OTHERS, _MOST_SETTINGS = 200, 2400
# A sample learns from all items only this often.
_SAMPLE_PRIORS = 3
# A worker holds its items' forecasts for all revisions at once, of at most so many periods in all.
_MOST_FORECAST = 2_000_000
# The items whose plans are held at once, unless a limit binds them together.
_SLAB = 20_000
# What is known or signed today was not then.
_OF_TODAY = (*STOCK_INPUTS, "Q", "forecast")


class _Then(NamedTuple):
    """An item with the inputs that it had then, its contract's periods, and its demand from then on."""

    item: Joined
    periods: int
    later: Floats


def run_backtest(history: History, items: Sequence[Joined], plans: Sequence[ItemPlan], work: Work) -> Backtest:
    """An item with no plan is not replayed, but its earlier periods teach others."""
    pairs = zip(items, plans, strict=True)
    given = [(each, planned.workings.case) for each, planned in pairs if planned.plan and each.from_history]
    if not given:
        return Backtest(note="No item was planned from the history, so there is nothing to replay.")
    length, year = history.demand.shape[1], year_of(items)
    least = statistics.median_high(case.item.review + earliest_start(case.item, case.terms) for _, case in given)
    if length < least + max(least, _LEAST_FIT):
        return Backtest(
            note=f"The history has {length} periods. A backtest needs at least {least + max(least, _LEAST_FIT)}: "
            f"{max(least, _LEAST_FIT)} to plan on, and {least} to replay one review and its lead time."
        )
    wanted = statistics.median_high(_horizon(case, year) + _start(case, length // 3) for _, case in given)
    held = max(min(wanted, length // 3, length - _LEAST_FIT), least)
    test = _Split(history, items, length - held, work)
    replayable = [then for each, case in given if (then := test.as_then(each, case))]
    found = test.run(replayable, counts=len(given))
    if left_out := len(given) - len(found.items):
        note = (
            f"{left_out:,} of {len(given):,} items could not be replayed: they had no sales or too few records "
            f"in the first {length - held} periods, too few records in the last {held}, or terms that did not fit then."
        )
        found = replace(found, note=note)
    contracts = sorted((each for each in replayable if each.item.timed["horizon"] != "steady"), key=_name)
    if not found.items or not contracts:
        return found
    settings = 1 if found.revised else statistics.fmean(each.periods / timing(each.item)[0] for each in contracts)
    sample = contracts[:: math.ceil(len(contracts) / min(_MOST_OTHERS, max(_MOST_SETTINGS / settings, 32)))]
    sampled, revise = len(sample) < len(contracts), {"revise": "never" if found.revised else 1}
    others = [
        each._replace(item=_with(each.item, _without(each.item.timed, LIMITS * sampled) | revise)) for each in sample
    ]
    return replace(found, other=test.run(others, most_priors=_SAMPLE_PRIORS if sampled else None))


def _name(then: _Then) -> tuple[str, str]:
    return then.item.item, then.item.location


def _without(values: Values, names: Iterable[str]) -> dict[str, object]:
    return {name: value for name, value in values.items() if name not in names}


def _with(each: Joined, values: dict[str, object]) -> Joined:
    return Joined(each.item, values, each.file, each.line, None, each.index, [], each.location, "", values)


def _horizon(case: ForecastCase, periods_per_year: float | None) -> int:
    """Whole reviews. A long-run plan is held for a year."""
    review = case.item.review
    return review * (case.agreement.dates or math.ceil(round(periods_per_year or UNDATED_YEAR) / review))


def _start(case: ForecastCase, held: int) -> int:
    """As far off as today, but within a third of the periods held back. The replay opens with a review."""
    start = max(min(case.agreement.start, held // 3), earliest_start(case.item, case.terms))
    return start + (case.agreement.transit - start) % case.item.review


class _Split:
    """A history, of which plans see the first `fit` periods."""

    def __init__(self, history: History, items: Sequence[Joined], fit: int, work: Work) -> None:
        self._history, self._fit, self._work, self._earlier = history, fit, work, history.until(fit)
        self._teachers = [_with(each, _without(each.timed, _OF_TODAY)) for each in items]
        self._year, self._groups = year_of(items), past_of(history, self._teachers).groups
        self._later = uncensored(history.demand, history.in_stock)[:, fit:]
        # By item: the later periods up to the last that is known, and whether there is enough to plan on.
        self._lasts = (~np.isnan(self._later) * np.arange(1, self._later.shape[1] + 1)).max(axis=1).tolist()
        past = self._earlier.demand
        self._sold = (((~np.isnan(past)).sum(axis=1) > 1) & (past > 0).any(axis=1)).tolist()
        self._known: dict[int, tuple[Earlier, Priors]] = {}

    def as_then(self, each: Joined, case: ForecastCase) -> _Then | None:
        """None if too few periods are known. Closed periods keep their place in the contract."""
        review, held, horizon = case.item.review, self._later.shape[1], _horizon(case, self._year)
        start = _start(case, held)
        periods = min((self._lasts[each.index] - start) // review * review, horizon)
        if periods < 1 or not self._sold[each.index]:
            return None
        values, moved = (
            _without(each.timed, _OF_TODAY) | {"start": start},
            case.agreement.after(case.agreement.start - start),
        )
        if not case.endless:
            schedule = "yes" if case.may_schedule or case.agreement.schedule else "no"
            values |= {"horizon": periods, "schedule": schedule, "closed1": moved.closed1, "closed2": moved.closed2}
            share = min((held - start) / horizon, 1)
            values |= {name: float(f"{each.values[name] * share:.2g}") for name in LIMITS if name in values}
        return _Then(_with(each, values), periods, self._lived(each, case))

    def run(self, items: list[_Then], counts: int = 0, most_priors: int | None = None) -> Backtest:
        limited = any(name in each.item.values for each in items for name in LIMITS)
        if not limited:
            # A supplier's name would only cause saving curves to be worked out.
            for each in items:
                each.item.values.pop("supplier", None)
        size, done = len(items) if limited else _SLAB, []
        for start in range(0, len(items), size):
            replays = self._planned(items[start : start + size])
            done += self._replayed(replays, counts * len(replays) // len(items), most_priors)
        order = {_name(each): place for place, each in enumerate(items)}
        done.sort(key=lambda each: order[each.item.item, each.item.location])
        revised = 2 * sum(each.item.values.get("revise", "never") != "never" for each in items) > len(items)
        return _pooled(done, self._fit, self._later.shape[1], revised) if done else Backtest()

    def _planned(self, items: list[_Then]) -> list[Replay]:
        joined = [replace(each.item) for each in items]
        add_forecasts(joined, self._earlier, teachers=self._teachers)
        for each in joined:
            each.foreseen = 0
        replays = []
        for then, each, planned in zip(items, joined, solve_together(joined, self._work)[0], strict=True):
            if isinstance(planned, ItemPlan) and planned.plan and each.index is not None and each.history is not None:
                case = planned.workings.case.under(planned.plan.policy)
                case = case._replace(agreement=case.agreement._replace(dates=then.periods // case.item.review))
                past = np.nan_to_num(each.history[-case.item.review :])
                replays.append(Replay(each.item, each.location, each.index, case, planned.plan, past, then.later))
        return replays

    def _replayed(self, replays: list[Replay], counts: int, most_priors: int | None) -> list[Replayed]:
        replays.sort(key=lambda each: (each.case.item.review, each.case.item.lead, each.case.agreement.end))
        revisions = [[] if each.case.forecast.given else revisions_of(each.case) for each in replays]
        times = sorted(set().union(*revisions))
        self._learn([time for time in times if time not in self._known], most_priors)
        ahead = max(periods_foreseen(each.case) for each in replays) if times else 0
        size = min(self._work.chunk_size(len(replays)), max(_MOST_FORECAST // max(len(times) * ahead, 1), 8))
        chunks = []
        for start in range(0, len(replays), size):
            known = {time: self._known[time] for time in set().union(*revisions[start : start + size])}
            chunks.append(_chunk(replays[start : start + size], known, ahead))
        return [each for chunk in self._work.map(replay_all, chunks, counts) for each in chunk]

    def _learn(self, times: list[int], most_priors: int | None) -> None:
        pasts = [Earlier(self._history, self._groups, self._fit + time) for time in times]
        every = math.ceil(len(times) / most_priors) if most_priors and times else 1
        # A few are not worth the memory of sending the whole history to the workers.
        work = Work() if most_priors else self._work
        priors = list(work.map(partial(Earlier.priors, periods_per_year=self._year), pasts[::every]))
        self._known |= {time: (pasts[i], priors[i // every]) for i, time in enumerate(times)}

    def _lived(self, each: Joined, case: ForecastCase) -> Floats:
        """The later demand, with its average for a period that is unknown; then today's forecast.

        The long run has none but the whole history's mean, so there the last third of the replay goes on.
        """
        later = self._later[each.index]
        unknown = np.isnan(later)
        later = np.where(unknown, np.rint(later[~unknown].mean()), later) if unknown.any() else later
        return np.append(later, later[2 * len(later) // 3 :].mean() if case.forecast.given else case.forecast.means)


def _chunk(
    replays: list[Replay], known: dict[int, tuple[Earlier, Priors]], ahead: int
) -> tuple[list[Replay], dict[int, Origin]]:
    """With all that a worker needs to forecast just these items at each revision."""
    rows = np.array([each.row for each in replays])
    origins = {time: Origin(past, rows, priors, ahead) for time, (past, priors) in known.items()}
    return [each._replace(row=i) for i, each in enumerate(replays)], origins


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
