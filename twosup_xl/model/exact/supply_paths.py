"""The one case that is sampled: a random delivery from supplier 1 together with a random lead time at supplier 2.

When supplier 2 is early, the net stock lacks deliveries that helped to set the position, so the two are not
independent. Short seeded paths, started from the calculated position, give their joint law.
"""

import numpy as np

from twosup_xl.model.arrays import Floats, spread_to_lattice
from twosup_xl.model.exact.position import Position, Setting
from twosup_xl.model.item import Item
from twosup_xl.model.ordering import top_up
from twosup_xl.model.random_draws import draw_demand, draw_supply

_POINTS = 400
# With room for a rounding error above the highest.
_POINTS_A_ROW = _POINTS + 2


def sampled_positions(
    item: Item, setting: Setting, position: Position, Q: Floats, min_order: Floats, deliveries: range
) -> dict[int, Position]:
    """The position plus each number of further deliveries, or minus the last ones where the number is negative."""
    most = setting.grain.samples
    samples = max(min(most, 8 * most // len(deliveries)), most // 8)
    # The same numbers for every Q, so that costs can be compared.
    rng, found = np.random.default_rng(1996), {0: position}
    start = now = np.array([_evenly_drawn(position, row, samples) for row in range(len(Q))])
    delivered = np.zeros(start.shape)
    for count in range(1, max(-deliveries[0], deliveries[-1]) + 1):
        supply = Q[:, None] * draw_supply(rng, 1.0, setting.supply_cv, False, samples)
        if item.whole:
            supply = np.floor(supply + rng.random(samples))
        delivered += supply
        if count in deliveries:
            found[count] = _binned(start + delivered, position.mean + count * Q)
        if -count in deliveries:
            now = now + supply - draw_demand(rng, item, item.review, samples)
            now += top_up(-now, min_order[:, None], setting.pack2)
            found[-count] = _binned(now - delivered, position.mean - count * Q)
    return found


def _evenly_drawn(position: Position, row: int, samples: int) -> Floats:
    own = position.row == row
    reached = np.maximum.accumulate(np.cumsum(position.weights[own]))
    return position.offsets[own][np.searchsorted(reached, (np.arange(samples) + 0.5) / samples * reached[-1])]


def _binned(values: Floats, mean: Floats) -> Position:
    """Each row on fewer points, with the same law. They are dense at the low end, where shortages arise: the squares
    of whole numbers, scaled to the row's range. The mean is known exactly.
    """
    least, width = values.min(axis=1, keepdims=True), np.ptp(values, axis=1, keepdims=True)
    scale = np.where(width, width, 1.0) / _POINTS**2
    heights = (values - least) / scale
    below = np.minimum(np.floor(np.sqrt(heights)), _POINTS - 1)
    places = below + (heights - below * below) / (2 * below + 1) + _POINTS_A_ROW * np.arange(len(values))[:, None]
    weights = spread_to_lattice(places.ravel(), 1 / values.shape[1])
    used = np.flatnonzero(weights)
    row, place = np.divmod(used, _POINTS_A_ROW)
    return Position(row, least[row, 0] + scale[row, 0] * place**2, weights[used], mean, 0 * mean)
