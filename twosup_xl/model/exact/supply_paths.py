"""The one case that is sampled: a random delivery from supplier 1 together with a random lead time at supplier 2.

When supplier 2 is early, the net stock lacks deliveries that helped to set the position, so the two are not
independent. Short seeded paths, started from the calculated position, give their joint law.
"""

import numpy as np

from twosup_xl.model.arrays import Floats, Ints, spread_to_lattice
from twosup_xl.model.exact.position import Position, Setting
from twosup_xl.model.item import Item
from twosup_xl.model.ordering import top_up
from twosup_xl.model.sampling import draw_demand, draw_supply

_POINTS = 400


def sampled_positions(
    item: Item, setting: Setting, position: Position, Q: Floats, min_order: Floats, deliveries: range
) -> dict[int, Position]:
    """The position plus each number of further deliveries, or minus the last ones where the number is negative."""
    most = setting.grain.samples
    samples = max(min(most, 8 * most // len(deliveries)), most // 8)
    rows: dict[int, list[tuple[Ints, Position]]] = {since: [] for since in deliveries if since}
    for row, q in enumerate(Q):
        # The same numbers for every Q, so that costs can be compared.
        rng = np.random.default_rng(1996)
        own = position.row == row
        reached = np.maximum.accumulate(np.cumsum(position.weights[own]))
        chosen = np.searchsorted(reached, (np.arange(samples) + 0.5) / samples * reached[-1])
        start = now = position.offsets[own][chosen]
        delivered = np.zeros(samples)
        for count in range(1, max(-deliveries[0], deliveries[-1]) + 1):
            supply = draw_supply(rng, q, setting.supply_cv, item.whole, samples)
            delivered = delivered + supply
            if count in rows:
                rows[count].append((np.array([row]), _binned(start + delivered, position.mean[row] + count * q)))
            if -count in rows:
                now = now + supply - draw_demand(rng, item, item.review, samples)
                now += top_up(-now, min_order[row], setting.pack2)
                rows[-count].append((np.array([row]), _binned(now - delivered, position.mean[row] - count * q)))
    return {0: position} | {since: Position.gathered(parts) for since, parts in rows.items()}


def _binned(values: Floats, mean: float) -> Position:
    """Fewer points with the same law, dense at the low end, where shortages arise. The mean is known exactly."""
    least, width = values.min(), np.ptp(values) or 1.0
    grid = least + width * np.linspace(0, 1, _POINTS + 1) ** 2
    weights = spread_to_lattice(np.interp(values, grid, np.arange(_POINTS + 1)), 1 / len(values))[: _POINTS + 1]
    return Position.single(grid[: len(weights)], weights, mean, 0.0)
