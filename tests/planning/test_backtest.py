import pickle
from dataclasses import replace

import numpy as np
import pytest

from twosup_xl.model.item import Costs, Item, Terms
from twosup_xl.model.records import History
from twosup_xl.planning import backtest
from twosup_xl.planning.backtest import run_backtest
from twosup_xl.planning.case import Case, Contract

COSTS = Costs(90, 100, 0, 0, 20 / 12)


def run(demand, mapper=map, review=1, lead=1, law="gamma", **changes):
    """Cases are fitted on the whole history, as a portfolio's are."""
    demand = np.array(demand, float)
    history = History(tuple(f"item {i}" for i in range(len(demand))), demand)
    cases = []
    for row in demand:
        seen = tuple(row.tolist()) if law == "empirical" else ()
        item = Item(np.nanmean(row), np.nanstd(row), review, lead, law, seen)
        cases.append(replace(Case(0.95, item, COSTS, contract=Contract(12)), **changes))
    return run_backtest(history, cases, 12, mapper)


def made_up(items, periods=39):
    return np.random.default_rng(0).negative_binomial(4, 0.1, (items, periods)).astype(float)


def promises(found):
    return [(i.S, i.Q, i.promised_fill, i.promised_saving, i.saving_low, i.saving_high) for i in found.items]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"contract": None},
        {"contract": None, "law": "empirical"},
        {"review": 2, "lead": 1.5, "terms": Terms(supply_cv=0.1, lead_sd=0.5, pack2=6)},
    ],
)
def test_no_later_period_leaks_into_a_plan(changes):
    demand = made_up(6)
    before = run(demand, **changes)
    demand[:, before.fit_periods :] *= 9
    after = run(demand, **changes)
    assert len(before.items) == 6
    assert promises(after) == promises(before)
    assert after.achieved_fill < 0.5 < before.achieved_fill
    demand[:, before.fit_periods - 1] *= 9
    assert promises(run(demand, **changes)) != promises(before)


def test_todays_position_and_signed_order_play_no_part():
    assert run(made_up(3), contract=Contract(12, position=900), Q=5) == run(made_up(3))


def test_the_replay_is_what_the_plan_would_have_done():
    demand = np.full((1, 39), 10.0)
    demand[0, 26:] = 20
    (item,) = run(demand, contract=None, costs=replace(COSTS, holding=0), terms=Terms(q_max=5)).items
    # The first Q lifts the position to S + 5, and then it is S: a period's 20 are met from what the last left of it.
    assert (item.S, item.Q, item.demand) == pytest.approx((19.5, 5, 240))
    assert item.achieved_fill == pytest.approx(4.5 / 240)
    assert item.achieved_saving == pytest.approx(12 * 5 * 10)


@pytest.mark.parametrize(("periods", "split"), [(60, (47, 13)), (27, (18, 9)), (8, (6, 2))])
def test_a_contract_and_its_lead_time_are_held_back_but_at_most_a_third(periods, split):
    found = run(made_up(1, periods))
    assert (found.fit_periods, found.replay_periods) == split


def test_a_short_history_says_what_it_lacks():
    found = run(made_up(2, 7))
    assert not found.items
    assert "has 7 periods" in found.note
    assert "at least 8" in found.note


def test_items_that_cannot_be_replayed_are_counted():
    demand = made_up(4)
    demand[0, :30], demand[1, 20:], demand[2, 30] = 0, np.nan, np.nan
    found = run(demand)
    assert [item.item for item in found.items] == ["item 2", "item 3"]
    assert found.note.startswith("2 of 4 items")


def test_chunks_and_other_processes_change_nothing(monkeypatch):
    whole = run(made_up(5))
    monkeypatch.setattr(backtest, "_CHUNK", 2)

    def through_pickle(function, chunks):
        return [pickle.loads(pickle.dumps(function))(chunk) for chunk in pickle.loads(pickle.dumps(chunks))]

    assert run(made_up(5), through_pickle) == whole


def test_promises_hold_on_wandering_demand():
    rng = np.random.default_rng(1)
    levels = 100 * np.exp(np.cumsum(rng.normal(0, 0.04, (250, 49)), axis=1))
    found = run(rng.gamma(16, levels / 16))
    inside = np.mean([item.saving_low <= item.achieved_saving <= item.saving_high for item in found.items])
    assert inside == pytest.approx(0.8, abs=0.08)
    assert found.achieved_fill == pytest.approx(found.promised_fill, abs=0.02)
    assert found.achieved_saving == pytest.approx(found.promised_saving, rel=0.05)
    assert found.achieved_losers == pytest.approx(found.promised_losers, abs=0.03)
