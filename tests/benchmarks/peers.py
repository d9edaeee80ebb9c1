"""Beside stockpyl's simulator and idinn's dynamic programme. Needs the extra `peers`."""

from idinn.demand import UniformDemand
from idinn.dual_controller import DynamicProgrammingController
from idinn.sourcing_model import DualSourcingModel
from stockpyl.sim import simulation
from stockpyl.supply_chain_network import single_stage_system

from tests.benchmarks.common import forget, seconds
from tests.benchmarks.simulator import PERIODS, simulating
from twosup_xl import Case, Costs, Item, optimise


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


def optimisers():
    # idinn charges only the premium of the quick supplier, and the base price of 100 on a mean demand of 2 is added.
    model = DualSourcingModel(2, 0, 0, 10, 5, 495, 0, UniformDemand(low=0, high=4))
    controller = DynamicProgrammingController()

    def solve(iterations):
        controller.fit(model, max_iterations=iterations + 1, tolerance=1e9, validation_freq=iterations)
        return controller.vf * (iterations + 1)

    # Its values grow by the cost per period. These runs also compile it, outside the timing.
    cost = 200 + (solve(200) - solve(100)) / 100
    theirs = min(seconds(solve, 100) for _ in range(3))
    case = Case(None, Item(0, 0, 1, 1, "empirical", (0, 1, 2, 3, 4)), Costs(100, 110, 0, 0, 5, 495))
    ours = min(forget() or seconds(optimise, case) for _ in range(3))
    costs = f"cost {optimise(case).policy.cost:.2f} against {cost:.2f}"
    return "Uniform 0..4, price2 110, beside idinn", f"{theirs / ours:,.0f} times faster than {theirs:.2f} s; {costs}"


def measure():
    return [simulators(), optimisers()]
