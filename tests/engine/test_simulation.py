import itertools

import numpy as np
import pytest

from twosup_xl import Item, OutOfRange, Terms, evaluate, least_level, simulate

NAMES = ("fill_rate", "stock", "pi")


def test_the_seed_settles_the_answer():
    first, again, other = (
        simulate(30, 3, Item(5, 5, 1, 1), periods=n, seed=s) for n, s in [(5000, 1), (4999, 1), (5000, 2)]
    )
    assert first == again != other


@pytest.mark.parametrize(
    ("item", "share", "terms", "periods"),
    [
        (Item(5, 5, 1, 1), 0.75, Terms(), 10_000),
        (Item(5, 5, 1, 1), 0.97, Terms(), 4000),
        (Item(5, 5, 4, 5), 0.75, Terms(), 1000),
        (Item(5, 1, 2, 3), 0.5, Terms(min_order=100), 5000),
    ],
)
def test_intervals_hold_the_truth_about_19_times_in_20_and_are_not_idly_wide(item, share, terms, periods):
    Q = share * item.volume
    S = least_level(0.95, Q, item, terms)
    truth, runs = evaluate(S, Q, item, terms), [simulate(S, Q, item, terms, periods, seed) for seed in range(80)]
    for name in NAMES:
        errors = np.array([getattr(run, name) - getattr(truth, name) for run in runs])
        widths = np.array([getattr(run, f"{name}_hw") for run in runs])
        assert np.mean(abs(errors) <= widths) >= 0.875
        assert widths.mean() < 4 * errors.std()


def test_a_shortage_that_was_never_seen_is_not_called_impossible():
    found = simulate(200, 3, Item(5, 5, 1, 1), periods=1000)
    assert found.fill_rate == pytest.approx(1)
    assert found.fill_rate_hw > 0.001


@pytest.mark.parametrize(("cv", "share", "timing"), list(itertools.product([0.25, 1, 3], [0, 0.9], [(1, 0), (4, 1.5)])))
def test_the_exact_method_lies_in_the_simulated_interval(cv, share, timing):
    item = Item(5, 5 * cv, *timing)
    Q = share * item.volume
    S = least_level(0.95, Q, item)
    exact, simulated = evaluate(S, Q, item), simulate(S, Q, item)
    for name in NAMES:
        assert getattr(exact, name) == pytest.approx(
            getattr(simulated, name), abs=2 * getattr(simulated, f"{name}_hw") + 1e-9
        )


def test_an_absurd_length_is_refused():
    with pytest.raises(OutOfRange, match="periods is 1e"):
        simulate(30, 3, Item(5, 5, 1, 1), periods=1e15)
