"""What to add to an order so that it reaches a value, at the least cost of holding."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.planning.allocation import Knapsack

# The whole packs to either side of the ideal amount among which the best mix is sought.
_PACKS = 6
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
    ideal = _ideal(rooms, value)
    options = np.array([_amounts(room, units, value) for room, units in zip(rooms, ideal.tolist(), strict=True)])
    costs = np.array([room.cost(units) for room, units in zip(rooms, options, strict=True)])
    prices, most = np.array([(room.price, room.needs.sum()) for room in rooms]).T[:, :, None]
    knapsack = Knapsack(np.where(options <= most, -costs, -np.inf), -(prices * options)[None], np.array([-value]))
    choice, rows = knapsack.solve()[0], np.arange(len(rooms))
    if knapsack.broken(choice).any():
        return None
    units = options[rows, choice]
    reviews = [1 + np.searchsorted(np.cumsum(room.needs), x * (1 - 1e-9)) for room, x in zip(rooms, units, strict=True)]
    return Fill(units, np.array(reviews, float), float(costs[rows, choice].sum()))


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
        return np.append(0, step * np.maximum(np.ceil(near / step - 1e-9), np.ceil(room.least / step - 1e-9)))
    return np.append(0, np.maximum(near, room.least))
