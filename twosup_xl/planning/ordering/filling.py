"""What to add to an order so that it reaches a value, at the least cost of holding."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twosup_xl.model.arrays import Floats

# The whole packs to either side of the ideal amount among which the best mix is sought.
_PACKS = 6
# That mix is sought for so many items, those with the dearest packs; and among at most so many totals.
_CORE, _TOTALS = 12, 2000
_HALVINGS = 50


class Room(NamedTuple):
    """What can be added for one item. `holding` is for a unit and a review; `needs` are the later reviews' top-ups.

    An amount is a multiple of `step` unless that is 0, and is 0 or at least `least`.
    """

    price: float
    holding: float
    needs: Floats
    step: float
    least: float

    def cost(self, units: Floats) -> Floats:
        """The top-up of the k-th next review is needed evenly from k - 1/2 to k + 1/2 reviews after today's."""
        taken = np.clip(units[:, None] - (np.cumsum(self.needs) - self.needs), 0, self.needs)
        waits = np.arange(len(self.needs)) + 0.5 + taken / (2 * self.needs + 1e-100)
        return self.holding * (taken * waits).sum(axis=1)


class Fill(NamedTuple):
    """By item: the units added, and the reviews within which they are needed."""

    units: Floats
    reviews: Floats
    cost: float


def cheapest_fill(rooms: Sequence[Room], value: float) -> Fill | None:
    """None if the rooms do not hold that value."""
    if sum(room.price * room.needs.sum() for room in rooms) < value:
        return None
    units, prices = _ideal(rooms, value), np.array([room.price for room in rooms])
    grain = prices * [max(room.step, room.least) for room in rooms]
    order = np.lexsort((-grain, units == 0)).tolist()
    core, owed = order[:_CORE], 0.0
    for i in order[_CORE:]:
        # Each rounding makes up for those before it, so that together they miss by less than a pack.
        ideal, allowed = units[i], _amounts(rooms[i], units[i], value)
        units[i] = allowed[np.abs(allowed - ideal - owed / prices[i] * (ideal > 0)).argmin()]
        owed += prices[i] * (ideal - units[i])
    rest = value - float(prices[order[_CORE:]] @ units[order[_CORE:]])
    if (best := _best_mix([rooms[i] for i in core], [_amounts(rooms[i], units[i], value) for i in core], rest)) is None:
        return None
    units[core] = best
    reviews = [1 + np.searchsorted(np.cumsum(room.needs), x * (1 - 1e-9)) for room, x in zip(rooms, units, strict=True)]
    cost = sum(room.cost(units[i : i + 1])[0] for i, room in enumerate(rooms))
    return Fill(units, np.array(reviews, float), float(cost))


def _best_mix(rooms: list[Room], amounts: list[Floats], value: float) -> Floats | None:
    """Item by item, keep only the mixes that no other beats in both value and cost (Nemhauser and Ullmann 1969)."""
    worth, cost, mixes = np.zeros(1), np.zeros(1), np.zeros((1, 0))
    for room, units in zip(rooms, amounts, strict=True):
        worth = np.minimum(np.add.outer(worth, room.price * units * (1 + 1e-12)), value).ravel()
        cost = np.add.outer(cost, room.cost(units)).ravel()
        kept = np.lexsort((cost, -worth))
        kept = kept[cost[kept] < np.append(np.inf, np.minimum.accumulate(cost[kept])[:-1])]
        kept = kept[:: -(-len(kept) // _TOTALS)]
        mixes = np.column_stack([mixes[kept // len(units)], units[kept % len(units)]])
        worth, cost = worth[kept], cost[kept]
    return mixes[0] if worth[0] >= value else None


def _ideal(rooms: Sequence[Room], value: float) -> Floats:
    """Were there no packs: each item up to the wait at which a unit costs the same for its price (water-filling)."""
    needs = np.zeros((len(rooms), max(len(room.needs) for room in rooms)))
    for row, room in zip(needs, rooms, strict=True):
        row[: len(room.needs)] = room.needs
    prices, rates = np.array([(room.price, room.holding / room.price) for room in rooms]).T

    def units(marginal: float) -> Floats:
        return (needs * np.clip(marginal / rates[:, None] - 0.5 - np.arange(needs.shape[1]), 0, 1)).sum(axis=1)

    low, high = 0.0, float(rates.max() * (needs.shape[1] + 1))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if prices @ units(middle) >= value else (middle, high)
    return units(high)


def _amounts(room: Room, ideal: float, value: float) -> Floats:
    """Nothing, and the allowed amounts near the ideal."""
    step = room.step or max(ideal, value / room.price / 20) / _PACKS
    near = max(ideal, room.least) + step * np.arange(-_PACKS, _PACKS + 1)
    if room.step:
        near = step * np.maximum(np.ceil(near / step - 1e-9), np.ceil(room.least / step - 1e-9))
    return np.unique(np.append(0, near[(near >= room.least) & (near <= room.needs.sum())]))
