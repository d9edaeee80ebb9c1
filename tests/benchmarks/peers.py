"""Beside stockpyl's simulator and idinn's dynamic programme. Needs the extra `peers`."""

from idinn.demand import UniformDemand
from idinn.dual_controller import DynamicProgrammingController
from idinn.sourcing_model import DualSourcingModel
from stockpyl.sim import simulation
from stockpyl.supply_chain_network import single_stage_system

from tests.benchmarks.common import forget, seconds
from tests.benchmarks.simulator import PERIODS, simulating
from twosup_xl import Case, Costs, Item, Terms, optimise

UNIFORM = Item(0, 0, 1, 1, "empirical", (0, 1, 2, 3, 4))
# The optimal policy's cost, by price2 and lead1 (Böttcher, Asikis and Fragkos 2023, whose leads are one less).
OPTIMAL = {
    105: {3: 216.77, 4: 216.88, 5: 216.89},
    110: {3: 219.73, 4: 220.34, 5: 220.61},
    120: {3: 223.07, 4: 224.34, 5: 225.04},
}
# Enough for the cost to settle, and far fewer than idinn takes by default.
ITERATIONS = 100


def simulators():
    network = single_stage_system(
        holding_cost=1,
        stockout_cost=10,
        demand_type="N",
        mean=5,
        standard_deviation=1.25,
        policy_type="BS",
        base_stock_level=13,
        shipment_lead_time=1,
    )
    theirs = 10_000 / seconds(lambda: simulation(network, 10_000, rand_seed=1, progress_bar=False))
    ours = PERIODS / simulating(Item(5, 1.25, 1, 1))
    return "The simulator beside stockpyl's", f"{ours / theirs:,.0f} times faster than {theirs:,.0f} periods a second"


def iterate(price2, lead1, iterations):
    """idinn's mean value after so many iterations. It charges only the premium of the quick supplier."""
    model = DualSourcingModel(lead1 - 1, 0, 0, price2 - 100, 5, 495, 0, UniformDemand(low=0, high=4))
    controller = DynamicProgrammingController()
    controller.fit(model, max_iterations=iterations + 1, tolerance=1e9, validation_freq=iterations)
    return controller.vf * (iterations + 1)


def optimising(price2, terms):
    """The least of three times, and the cost."""
    case = Case(None, UNIFORM, Costs(100, price2, 0, 0, 5, 495), terms)
    return min(forget() or seconds(optimise, case) for _ in range(3)), optimise(case).policy.cost


def rigid():
    # Its values grow by the cost per period, without the price of 100 on a mean demand of 2.
    optimal = 200 + (iterate(110, 3, 2 * ITERATIONS) - iterate(110, 3, ITERATIONS)) / ITERATIONS
    theirs = min(seconds(iterate, 110, 3, ITERATIONS) for _ in range(3))
    ours, cost = optimising(110, Terms())
    costs = f"cost {cost:.2f} against {optimal:.2f}"
    return "Uniform 0..4, price2 110, beside idinn", f"{theirs / ours:,.0f} times faster than {theirs:.2f} s; {costs}"


def flexible():
    for lead1 in (3, 4, 5):
        # This compiles it for the lead, outside the timing.
        iterate(110, lead1, 2)
        for price2, optimal in OPTIMAL.items():
            theirs = seconds(iterate, price2, lead1, ITERATIONS)
            ours, cost = optimising(price2, Terms(flex="any", lead1=lead1))
            speed = f"{ours:.2f} s, {theirs / ours:.1f} times faster than {theirs:.2f} s"
            gap = f"cost {cost:.2f}, {(cost - 200) / (optimal[lead1] - 200) - 1:+.1%} of the optimum's part above 200"
            yield f"flex=any, price2 {price2}, lead1 {lead1}, beside idinn", f"{speed}; {gap}"


def measure():
    yield simulators()
    yield rigid()
    yield from flexible()
