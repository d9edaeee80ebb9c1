import pickle

import pytest

from twosup_xl import Case, Costs, InputError, Item, OutOfRange, Terms, WrongType, evaluate, optimise

ITEM, COSTS = Item(50, 20, 1, 1), Costs(90, 100, 0, 0, 1)


@pytest.mark.parametrize(
    ("make", "error", "field"),
    [
        (lambda: Item(-1, 1, 1, 1), OutOfRange, "mean"),
        (lambda: Item(float("nan"), 1, 1, 1), OutOfRange, "mean"),
        (lambda: Item(10**400, 1, 1, 1), OutOfRange, "mean"),
        (lambda: Item("5", 1, 1, 1), WrongType, "mean"),
        (lambda: Item(5, None, 1, 1), WrongType, "sd"),
        (lambda: Item(5, 1, True, 1), WrongType, "review"),
        (lambda: Item(5, 1, 1.5, 1), OutOfRange, "review"),
        (lambda: Item(5, 1, 1e9, 1), OutOfRange, "review"),
        (lambda: Item(5, 1, 1, 1, "normal"), WrongType, "demand"),
        (lambda: Item(5, 1, 1, 1, "negbin"), OutOfRange, "sd"),
        (lambda: Item(5, 1, 1, 1, "empirical"), WrongType, "history"),
        (lambda: Item(5, 1, 1, 1.5, "empirical", (1, 2)), OutOfRange, "lead"),
        (lambda: Item(5, 1, 1, 1, "empirical", (1, 2.5)), OutOfRange, "demand"),
        (lambda: Costs(90, 100, 0, 0, 1, price_breaks=((10, 80), (20, 85))), OutOfRange, "price_breaks"),
        (lambda: Costs(90, 100, 0, 0, 1, price_breaks=(10, 80)), WrongType, "price_breaks"),
        (lambda: Case(None, ITEM, COSTS), WrongType, "target"),
        (lambda: Case(1, ITEM, COSTS), OutOfRange, "target"),
        (lambda: evaluate(100, 50, ITEM), OutOfRange, "Q"),
        (lambda: evaluate(100, 2.5, Item(5, 0, 1, 1, "poisson")), OutOfRange, "Q"),
        (lambda: evaluate(100, 5, ITEM, Terms(min_order="best")), OutOfRange, "min_order"),
        (lambda: optimise(Case(0.9, Item(5, 0, 1, 1, "poisson"), COSTS, Terms(pack2=1.5))), OutOfRange, "pack2"),
    ],
)
def test_errors_name_the_field(make, error, field):
    with pytest.raises(error, match=field) as raised:
        make()
    assert raised.value.field == field


@pytest.mark.parametrize(
    ("make", "names"),
    [
        (lambda: Terms(q_min=30, q_max=20), ["q_min", "q_max"]),
        (lambda: Terms(pack1=25, q_max=20), ["pack1", "q_max"]),
        (lambda: Terms(pack1=25, q_min=30, q_max=45), ["pack1", "q_min", "q_max"]),
        (lambda: Case(0.9, ITEM, COSTS, Terms(pack1=12), Q=30), ["Q", "pack1"]),
        (lambda: Case(0.9, ITEM, COSTS, Terms(q_min=40), Q=30), ["Q", "q_min"]),
        (lambda: Case(0.9, ITEM, COSTS, Terms(q_max=20), Q=30), ["Q", "q_max"]),
        (lambda: Costs(90, 100, 0, 0, 1, price_breaks=((10, 95),)), ["price_breaks", "price1"]),
    ],
)
def test_contradictions_name_both_sides(make, names):
    with pytest.raises(OutOfRange) as raised:
        make()
    assert all(name in str(raised.value) for name in names)


def test_decimal_packs_are_not_tripped_by_rounding():
    case = Case(0.9, Item(0.5, 0.1, 1, 1), COSTS, Terms(pack1=0.1, q_min=0.3, q_max=0.3))
    assert pytest.approx(0.3) == optimise(case).policy.Q


def test_poisson_and_empirical_demand_set_their_own_moments():
    assert Item(9, 1, 1, 1, "poisson").sd == 3
    item = Item(0, 0, 1, 1, "empirical", [0, 1, 2, 3, 4])
    assert (item.mean, item.sd) == pytest.approx((2, 2**0.5))


def test_an_error_survives_the_trip_from_a_worker():
    error = pickle.loads(pickle.dumps(OutOfRange("Q", "Q is too large")))
    assert isinstance(error, InputError)
    assert (error.field, str(error)) == ("Q", "Q is too large")
