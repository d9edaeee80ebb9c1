import pytest

from twosup_xl import Item, Terms, evaluate, least_level, simulate

GAMMA, LUMPY, STEADY = Item(20, 10, 1, 2), Item(20, 30, 2, 1), Item(20, 2, 2, 2.5)
COUNTS = Item(12, 8, 1, 3, "negbin")
WIDE = Item(0, 0, 1, 1, "empirical", (0, 900, 17000, 52001, 3000, 41234))


@pytest.mark.parametrize(
    ("item", "Q", "terms"),
    [
        (GAMMA, 14, Terms(supply_cv=0.3)),
        (GAMMA, 14, Terms(lead_sd=1)),
        (GAMMA, 14, Terms(min_order=25)),
        (GAMMA, 0, Terms(min_order=25)),
        (GAMMA, 14, Terms(pack2=12)),
        (GAMMA, 14, Terms(min_order=30, pack2=12)),
        (GAMMA, 14, Terms(min_order=6, pack2=24)),
        (GAMMA, 14, Terms(supply_cv=0.3, lead_sd=0.8)),
        (GAMMA, 14, Terms(supply_cv=0.1, lead_sd=1.5, min_order=20, pack2=12)),
        (LUMPY, 16, Terms(supply_cv=0.2)),
        (LUMPY, 16, Terms(min_order=1)),
        (LUMPY, 16, Terms(lead_sd=0.7, pack2=50)),
        (STEADY, 30, Terms(lead_sd=1, min_order=25)),
        (Item(20, 0, 1, 2), 14, Terms(min_order=24, pack2=12)),
        (Item(20, 0, 1, 2), 14, Terms(min_order=6, pack2=24)),
        (Item(20, 0, 1, 2), 14, Terms(supply_cv=0.3)),
        (COUNTS, 8, Terms(supply_cv=0.25, min_order=10)),
        (COUNTS, 8, Terms(supply_cv=0.25, lead_sd=1, pack2=6)),
        (WIDE, 9000, Terms()),
        (WIDE, 0, Terms(min_order=951)),
    ],
)
def test_calculation_agrees_with_a_long_simulation(item, Q, terms):
    S = least_level(0.95, Q, item, terms)
    found, simulated = evaluate(S, Q, item, terms), simulate(S, Q, item, terms, periods=3_000_000)
    assert found.fill_rate == pytest.approx(simulated.fill_rate, abs=0.002)
    assert found.stock == pytest.approx(simulated.stock, rel=0.01)
    assert found.pi == pytest.approx(simulated.pi, abs=0.003)


@pytest.mark.parametrize("item", [GAMMA, LUMPY])
@pytest.mark.parametrize("name", ["supply_cv", "lead_sd", "min_order", "pack2"])
def test_each_term_fades_into_the_plain_model(item, name):
    plain = evaluate(70, 15, item)
    assert evaluate(70, 15, item, Terms(**{name: 0})) == plain
    slight = evaluate(70, 15, item, Terms(**{name: 1e-3}))
    assert (slight.fill_rate, slight.stock, slight.pi) == pytest.approx((plain.fill_rate, plain.stock, plain.pi), 1e-3)


def test_a_pack_or_minimum_of_one_whole_unit_changes_nothing():
    plain, packed = evaluate(60, 8, COUNTS), evaluate(60, 8, COUNTS, Terms(min_order=1, pack2=1))
    assert (packed.fill_rate, packed.stock, packed.pi) == pytest.approx((plain.fill_rate, plain.stock, plain.pi))


def test_only_random_supply_with_a_random_lead_is_simulated_and_says_so():
    both = Terms(supply_cv=0.2, lead_sd=1)
    assert evaluate(70, 14, GAMMA, both).simulated
    assert not evaluate(70, 0, GAMMA, both).simulated
    assert not evaluate(70, 14, GAMMA, Terms(lead_sd=1, min_order=9, pack2=4)).simulated
