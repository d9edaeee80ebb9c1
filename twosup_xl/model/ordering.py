"""The rule by which supplier 2 gets an order."""

import numpy as np

from twosup_xl.model.arrays import Floats

# Sums of decimal quantities land a hair off the minimum or the pack that they mean.
SLACK = 1e-9


def top_up(gap: Floats, min_order: Floats | float = 0.0, pack2: Floats | float = 0.0) -> Floats:
    """The order for a position `gap` below S: nothing under the minimum, else the gap in whole packs, if any."""
    order = np.maximum(gap, 0.0) * (gap >= min_order * (1 - SLACK))
    return pack2 * np.ceil(order / pack2 - SLACK) + 0.0 if np.all(pack2) else order
