"""The shortcut gives what the engine gives by stepping."""

import numpy as np
import pytest

from twosup_xl import Case, Contract, Costs, Item, Terms
from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.planning.policy.batches import BatchKey, batch_key
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.simulator import PolicySimulator
from twosup_xl.planning.signing.contract_plan import plan_contracts

OPENINGS = [{}, {}, {"position": 70}, {"on_hand": -5, "due": (30,)}]


def random_batch(rng, given):
    review, lead, whole = int(rng.integers(1, 4)), float(rng.choice([0, 0.4, 1, 2.5, 4])), bool(rng.integers(2))
    revise = ["never", 1, 4][rng.integers(3)]
    contract = Contract(int(rng.choice([1, 2, 9, 30])), revise=revise, **OPENINGS[rng.integers(3 + (lead > 0))])
    terms, cases = Terms(supply_cv=float(rng.choice([0, 0, 0.3])), lead1=lead + review * int(rng.choice([0, 0, 3]))), []
    for lump in (2, 9, 40):
        item = Item(20, 10, review, lead)
        means = 40 * rng.uniform(0.5, 1.5, 40)
        forecast = Forecast(
            means, lump, 0.02, 0.002 * (not given), whole=whole and not given, given=item if given else None
        )
        cases.append(Case(0.95, item, Costs(90, 100, 5, 25, 0.4), terms, contract=contract).with_forecast(forecast))
    return cases


def random_policies(rng, simulator, count=40):
    item = rng.integers(3, size=count)
    Q, S, single = np.rint(
        rng.uniform(0, 1.4, (3, count)) * [simulator.volume[item], *[1.5 * simulator.cover[item]] * 2]
    )
    Q[::5] = 0
    scheduled = (Q > 0) & (np.arange(count) % 4 == 0)
    return Policies.blank(3)[item].but(Q=Q, S=S, single=single, taper=0.2 * scheduled, scheduled=scheduled)


@pytest.mark.parametrize(("given", "digits"), [(True, 1e-10), (False, 2e-5)])
@pytest.mark.parametrize("seed", range(40))
def test_the_shortcut_is_the_engine(seed, given, digits, monkeypatch):
    rng = np.random.default_rng(seed)
    cases = random_batch(rng, given)
    simulator = PolicySimulator(batch_key(cases[0]), cases, 127, from_level=seed % 4 == 3)
    policies, rows = random_policies(rng, simulator), np.flatnonzero(rng.random(40) < 0.7)

    def figures():
        return (
            simulator.miss(policies),
            simulator.miss_by_level(policies)(rows, policies.S[rows] + 7),
            simulator.means(policies),
        )

    assert simulator.key.plain
    quick = figures()
    monkeypatch.setattr(BatchKey, "plain", False)
    stepped = figures()
    assert np.concatenate(quick[:2]) == pytest.approx(np.concatenate(stepped[:2]), abs=digits)
    for name, ours, theirs in zip(quick[2]._fields, quick[2], stepped[2], strict=True):
        # With seven digits, one of thousands of orders may fall on the other side of none.
        slack = 1e-3 if name == "orders" and not given else 100 * digits
        assert ours == pytest.approx(theirs, rel=digits, abs=slack), name


@pytest.mark.parametrize("revise", ["never", 1])
@pytest.mark.parametrize("means", [[0, 0], [0, 0, 0, 2.5], [1e-9, 1e-9], [1e12, 1e12]])
def test_seven_digits_bear_any_size_of_demand_beside_the_stock(means, revise):
    contract = Contract(8, position=1e6, revise=revise)
    case = Case(0.95, Item(1, 1, 1, 1), Costs(90, 100, 0, 25, 0.4), contract=contract).with_forecast(
        Forecast(np.array(means), 0, 0.01, 0.01),
    )
    with np.errstate(over="raise", invalid="raise"):
        (plan,) = plan_contracts([case])
    assert plan.policy.fill_rate >= 0.95
    assert plan.policy.stock == pytest.approx(1e6, rel=1e-4) or means[0] > 1e6
