"""Plans lived through on the demand that really came, by the very decision that gives today's orders."""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from twosup_xl.engine.ledger import Amounts, by_period
from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.futures import lived
from twosup_xl.model.arrays import Floats
from twosup_xl.planning.backtest.origins import Origin
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.items.work import guarded
from twosup_xl.planning.ordering.decision import buyer_of
from twosup_xl.planning.plans import BacktestItem, Plan
from twosup_xl.planning.policy.batches import BatchKey, in_batches
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.simulator import PolicySimulator
from twosup_xl.planning.signing.contract_plan import risks_of, stated

# Random deliveries and lead times are averaged over this many replays.
_REPEATS = 127
# By the periods since signing, and a replay's row.
_Forecasts = Mapping[int, list[Forecast]]


class Replay(NamedTuple):
    """An item as it was signed then. `row` is its place in the history, and `past` its sales just before.

    `later` is its demand since, and then what is expected of it today: a surplus has to be sold against that.
    """

    item: str
    location: str
    row: int
    case: ForecastCase
    plan: Plan
    past: Floats
    later: Floats


class Replayed(NamedTuple):
    """`by_period` has rows for the stock's worth, the demand, and the part of it that was short."""

    item: BacktestItem
    by_period: Floats


def revisions_of(case: ForecastCase) -> list[int]:
    """The periods after signing with a new forecast: for a revised S, in the run-up, and for rules that need one."""
    agreement, review = case.agreement, case.item.review
    every = review if case.terms.flex or agreement.closed2 or case.life else case.revise or math.inf
    since = range(0, int(agreement.left) * review, review)
    own = [agreement.run_up * review + time for time in since if not time or time // every > (time - review) // every]
    return [*range(0, agreement.run_up * review, review), *own][1:]


def replay_all(chunk: tuple[list[Replay], Mapping[int, Origin]]) -> list[Replayed]:
    """An item that cannot be replayed is left out, and the backtest's note counts it."""
    replays, origins = chunk
    # Forecasts do not depend on the stock, so they are made for all items at once.
    work = partial(_replay, forecasts={time: origin.forecasts() for time, origin in origins.items()})
    return [each for each in guarded(work, replays) if isinstance(each, Replayed)]


def _replay(replays: list[Replay], forecasts: _Forecasts) -> list[Replayed]:
    return in_batches(partial(_batch, forecasts=forecasts), [each.case for each in replays], replays)


def _batch(key: BatchKey, cases: list[ForecastCase], replays: list[Replay], forecasts: _Forecasts) -> list[Replayed]:
    plans, timeline = [each.plan for each in replays], key.timeline
    ours, alone = Policies.of(plans), Policies.of(plans, single=True)
    risks = [plan.risk for plan in plans]
    if None in risks:
        drawn = PolicySimulator(key, cases, key.draft_paths)
        risks = list(risks_of(drawn, stated(drawn, ours), stated(drawn, alone)))
    past = np.column_stack([each.past for each in replays])
    later = np.column_stack([each.later.take(np.arange(timeline.span), mode="clip") for each in replays])
    paths = _REPEATS if key.random_supply or key.frictions.lead_sd or key.frictions.late1 else 1
    simulator = PolicySimulator(key, cases, lived(past, later, timeline, paths))
    # Single sourcing is a rival only where something is signed.
    count, signed = len(plans), np.flatnonzero(ours.Q)
    both, rival = (
        Policies.from_table(np.concatenate([ours.table(), alone[signed].table()])),
        np.arange(count + len(signed)),
    )
    rival[signed] = rival[count:]
    rows = [*cases, *(cases[i].under(plans[i].single) for i in signed)]
    known = {0: [case.forecast for case in rows]}
    for time in revisions_of(cases[0]):
        known[time] = known[0] if key.given else [forecasts[time][replays[i].row] for i in both.item]
    buyer = buyer_of(key, rows, known)
    buyer = buyer._replace(alone=lambda review, stock, level=buyer.level: level(review, stock)[rival])  # type: ignore[misc]
    prices, reviews = simulator.prices(both), timeline.reviews - key.run_up
    extra = prices.extra(Amounts(*(each.mean(axis=1) for each in simulator.outcome(both, buyer)[0])))
    savings, first = reviews * (extra[rival] - extra), timeline.transit + key.run_up * timeline.review
    events = simulator.events(both, simulator.rules.of(both, buyer))
    stock, asked, short = (each[first:].mean(axis=2) for each in by_period(events))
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
            promised_saving=reviews * plan.saving,
            achieved_saving=float(savings[i]),
            saving_low=reviews * risk.saving_low,
            saving_high=reviews * risk.saving_high,
            loss_chance=risk.loss_chance,
            location=each.location,
        )
        done.append(Replayed(item, np.array([stock[:, i] * prices.price2[i], asked[:, i], short[:, i]])))
    return done
