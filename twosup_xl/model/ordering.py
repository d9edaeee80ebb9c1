"""The rule by which supplier 2 gets an order."""

import numpy as np

from twosup_xl.model.arrays import Floats

# Sums of decimal quantities land a hair off the minimum or the pack that they mean.
SLACK = 1e-9


def top_up(gap: Floats, min_order: Floats | float = 0.0, pack2: Floats | float = 0.0) -> Floats:
    """The order for a position `gap` below S: nothing under the minimum, else the gap in whole packs."""
    order = gap * (gap >= min_order * (1 - SLACK))
    if isinstance(pack2, np.ndarray) or pack2:
        order = np.ceil(order * (1 / pack2) - SLACK)
        order *= pack2
    return order
