import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from twosup_xl import Item, Terms, evaluate, least_level, order_chance

# target, Q, mean, sd, review, lead, S, stock, pi: from an independent solver, good to about 1e-6.
KNOWN = [
    (0.95, 15, 5, 5, 4, 5, 61.81123, 33.53006, 0.509563),
    (0.99, 4.9, 5, 0.5, 1, 1, 10.42530, 6.39307, 0.246129),
    (0.9, 9, 5, 10, 2, 0, 9.0, 90.15913, 0.062460),
    (0.95, 19.6, 5, 15, 4, 5, 7.83005, 1063.84668, 0.011321),
    (0.9, 9.8, 5, 5, 2, 0, 0.0, 116.65084, 0.031150),
]


def assert_matches(target, Q, mean, sd, review, lead, S, stock, pi):
    item = Item(mean, sd, review, lead)
    found = evaluate(S, Q, item)
    assert least_level(target, Q, item) == pytest.approx(S, rel=5e-4, abs=0.002 * sd)
    assert found.fill_rate == pytest.approx(target, abs=1e-4) if S else found.fill_rate > target
    assert found.stock == pytest.approx(stock, rel=5e-4)
    assert found.pi == pytest.approx(pi, abs=1e-4)


@pytest.mark.parametrize("row", KNOWN)
def test_known_answers(row):
    assert_matches(*row)


def test_every_reference_answer(shared):
    with (shared / "reference.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 75
    for row in rows:
        assert_matches(**{name: float(value) for name, value in row.items()})


@pytest.mark.parametrize("share", [0.001, 0.5, 0.9, 0.999])
def test_exponential_demand_is_the_md1_queue(share):
    item, Q = Item(5, 5, 1, 0), 5 * share
    assert order_chance(Q, item) == pytest.approx(1 - share, rel=1e-9)
    assert evaluate(0, Q, item).stock == pytest.approx(Q * share / (2 * (1 - share)), rel=1e-6)


@pytest.mark.parametrize("cv", [0.01, 0.3, 1, 3, 10])
@pytest.mark.parametrize("share", [0.05, 0.6, 0.95, 0.999])
def test_with_no_lead_a_level_of_q_fills_exactly_the_share(cv, share):
    # Supplier 2 then only ever orders what was short, which is all that supplier 1 does not deliver.
    assert evaluate(5 * share, 5 * share, Item(5, 5 * cv, 1, 0)).fill_rate == pytest.approx(share, abs=3e-5)


def test_single_sourcing_with_a_fractional_lead_is_the_textbook_formula():
    def loss(t):
        return stats.gamma(t * 4, scale=1.25).expect(lambda x: x - 17, lb=17)

    found = evaluate(17, 0, Item(5, 2.5, 1, 10 / 7))
    assert found.fill_rate == pytest.approx(1 - (loss(17 / 7) - loss(10 / 7)) / 5, abs=1e-6)
    assert found.stock == pytest.approx(17 - 50 / 7 + loss(10 / 7), abs=1e-5)


def test_constant_demand():
    item = Item(5, 0, 2, 3)
    assert least_level(0.95, 7, item) == pytest.approx(24.5)
    found = evaluate(24.5, 7, item)
    assert (found.fill_rate, found.stock, found.pi) == pytest.approx((0.95, 7, 1))


def markov_chain(chances, S, Q, min_order=0, pack=1, size=700):
    """Fill rate, stock and pi for review 1 and lead 1, from the chain on whole positions that starts at S."""
    lowest = -min_order
    moves, orders = np.zeros((size, size)), np.zeros(size)
    for state in range(size):
        for demand in np.flatnonzero(chances):
            after = lowest + state + Q - demand
            if after < 0 and -after >= min_order:
                after, orders[state] = after % pack, orders[state] + chances[demand]
            moves[state, min(after - lowest, size - 1)] += chances[demand]
    law = np.linalg.matrix_power((moves + np.eye(size)) / 2, 2**16)[-lowest]
    level = S + lowest + np.arange(size)

    def backlog(demand):
        return law @ np.maximum(np.arange(len(demand)) - level[:, None], 0) @ demand

    mean = chances @ np.arange(len(chances))
    fill = 1 - (backlog(np.convolve(chances, chances)) - backlog(chances)) / mean
    return fill, law @ level - mean + backlog(chances), law @ orders


DOZENS = (0, 0, 12, 24, 12, 48)
WHOLE = {
    "poisson": (Item(4, 0, 1, 1, "poisson"), stats.poisson(4).pmf(np.arange(40))),
    "negbin": (Item(4, 4, 1, 1, "negbin"), stats.nbinom(4 / 3, 0.25).pmf(np.arange(130))),
    "dozens": (Item(0, 0, 1, 1, "empirical", DOZENS), np.bincount(DOZENS) / 6),
    "two values": (Item(0, 0, 1, 1, "empirical", (0, 31)), np.bincount([0, 31]) / 2),
}


@pytest.mark.parametrize(
    ("name", "S", "Q", "min_order", "pack"),
    [
        ("poisson", 11, 0, 0, 1),
        ("poisson", 11, 3, 0, 1),
        ("poisson", 14, 2, 7, 1),
        ("poisson", 9, 3, 0, 6),
        ("negbin", 15, 3, 0, 1),
        ("negbin", 15, 2, 9, 4),
        ("negbin", 15, 1, 3, 10),
        ("dozens", 60, 12, 0, 1),
        ("dozens", 60, 7, 0, 1),
        ("dozens", 60, 6, 20, 18),
        ("two values", 50, 10, 0, 1),
    ],
)
def test_whole_units_match_their_markov_chain(name, S, Q, min_order, pack):
    item, chances = WHOLE[name]
    found = evaluate(S, Q, item, Terms(min_order=min_order, pack2=pack * (pack > 1)))
    expected = markov_chain(chances, S, Q, min_order, pack)
    assert (found.fill_rate, found.stock, found.pi) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", WHOLE)
def test_a_whole_level_is_the_least_that_will_do(name):
    item = WHOLE[name][0]
    S = least_level(0.95, 3, item)
    assert S % 1 == 0
    assert evaluate(S - 1, 3, item).fill_rate < 0.95 <= evaluate(S, 3, item).fill_rate


def test_huge_counts_are_as_gamma():
    whole, smooth = Item(1e9, 0, 1, 2, "poisson"), Item(1e9, 1e9**0.5, 1, 2)
    Q = 1e9 - 5000
    assert evaluate(3e9, Q, whole).stock == pytest.approx(evaluate(3e9, Q, smooth).stock, rel=1e-6)


items = st.builds(
    lambda cv, review, lead: Item(5, 5 * cv, review, lead),
    st.floats(0.01, 10),
    st.integers(1, 6),
    st.floats(0, 8).map(lambda lead: round(lead, 2)),
)
shares = st.floats(0, 0.999)


@given(items, shares)
def test_fill_rate_and_stock_rise_with_the_level(item, share):
    top = least_level(0.999, 0, item)
    found = [evaluate(S, share * item.volume, item) for S in np.linspace(0, top, 9)]
    assert np.diff([each.fill_rate for each in found]).min() > -1e-9
    assert found[-1].fill_rate > found[0].fill_rate
    assert np.diff([each.stock for each in found]).min() > -1e-7


@given(items, shares, st.floats(0.5, 0.9999))
def test_the_least_level_meets_the_target_and_no_more(item, share, target):
    S = least_level(target, share * item.volume, item)
    surplus = evaluate(S, share * item.volume, item).fill_rate - target
    assert surplus >= 0
    assert S == 0 or surplus < 1e-6
