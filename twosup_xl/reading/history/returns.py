"""Which sale a return cancels."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]

# A line's sort key: its item, the size of its quantity, its day, and whether it is a return.
_SIZE_BITS, _DAY_BITS = 24, 17


def cancelled_days(item: Ints, day: Ints, quantity: Floats) -> tuple[Ints, Ints]:
    """The lines that return exactly what an earlier line of the item sold, and the day of the latest such sale."""
    returns = np.flatnonzero(quantity < 0)
    if not len(returns):
        return returns, returns
    sizes = np.unique(-quantity[returns])
    has_returns = np.zeros(item.max() + 1, bool)
    has_returns[item[returns]] = True

    def keys_of(lines: Ints) -> Ints:
        amount = np.abs(quantity[lines])
        size = np.searchsorted(sizes, amount).clip(max=len(sizes) - 1)
        keys = (item[lines].astype(np.int64) << _SIZE_BITS | size) << _DAY_BITS | day[lines]
        return np.asarray(keys << 1 | (quantity[lines] < 0))[sizes[size] == amount]

    candidates = np.flatnonzero(has_returns[item])
    keys = np.concatenate([keys_of(part) for part in np.array_split(candidates, len(candidates) // 100_000 + 1)])
    keys.sort()
    returns = returns[np.argsort(keys_of(returns), kind="stable")]
    places = np.flatnonzero(keys & 1)
    group_starts = np.searchsorted(keys, keys[places] >> (_DAY_BITS + 1) << (_DAY_BITS + 1))
    sales = np.array(_pair(places.tolist(), group_starts.tolist()), np.int64)
    found = sales >= 0
    return returns[found], keys[sales[found]] >> 1 & (1 << _DAY_BITS) - 1


def _pair(returns: list[int], group_starts: list[int]) -> list[int]:
    """For each return's place in the sorted lines, the nearest free place before it in its group, or -1."""
    sales = []
    # From the end of each run of used places to the place before it.
    used: dict[int, int] = {}
    for place, start in zip(returns, group_starts, strict=True):
        sale = place - 1
        while sale >= start and sale in used:
            sale = used.pop(sale)
        sales.append(sale if sale >= start else -1)
        used[place] = sale - 1
    return sales


def returns_rule(returned: float, unmatched: float) -> list[str]:
    if not returned:
        return []
    rule = f"returns of {returned - unmatched:,.10g} units are netted against the earlier sales that they cancel"
    return [rule + (f"; {unmatched:,.10g} more have no such sale and are left out" if unmatched > 1e-6 else "")]
