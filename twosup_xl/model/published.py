"""The three experiments of Janssen and de Kok (1996), section 3: their settings, and the results that they print."""

from dataclasses import dataclass

WEEKS_PER_YEAR = 48


@dataclass(frozen=True, slots=True)
class Table1Row:
    """A row of Table 1, by input name. A period is a week. Experiment 1 has no costs."""

    review: int
    mean: float
    cv: float
    lead: float
    target: float
    price1: float | None = None
    price2: float | None = None
    order_cost1: float | None = None
    order_cost2: float | None = None
    holding_rate: float | None = None


TABLE_1 = (
    Table1Row(4, 5, 1, 5, 0.95),
    Table1Row(4, 5, 1, 5, 0.95, 90, 100, 100, 100, 0.2),
    Table1Row(1, 5, 2, 1, 0.99, 98, 100, 25, 25, 0.2),
)

# Figures 2 and 3
STANDING_ORDER = 15
SIMULATED_WEEKS = 500_000
TARGETS = (0.9, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99, 0.995, 0.999)

# Figure 4
HOLDING_RATES = (0.04, 0.2, 0.4)

# Figure 5: order_cost1 and order_cost2
ORDER_COSTS = ((200, 100), (0, 0), (100, 200), (0, 100))

# Figures 6 and 7: each cv, with the best share that the text prints for it
PRINTED_SHARES = {0.25: 0.980, 1.0: 0.845, 2.0: 0.655}

# The text does not list the prices of Figures 5 and 7. These, as shares of price2, span what it says about them.
FIGURE_5_PRICES = (0.9, 0.92, 0.93, 0.94, 0.96, 0.97, 0.98, 0.99, 0.995, 0.999, 1, 1.01, 1.02, 1.03, 1.04, 1.05)
FIGURE_7_PRICES = (0.9, 0.92, 0.94, 0.96, 0.97, 0.98, 0.985, 0.99, 0.995, 1, 1.005, 1.01)
