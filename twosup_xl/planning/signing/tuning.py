"""What a policy may have to tune besides S and Q: a minimum order, a schedule's taper, or a flexible order's margin."""

from collections.abc import Callable
from functools import lru_cache
from typing import Literal

import numpy as np

from twosup_xl.model.arrays import Flags, Floats, Ints
from twosup_xl.model.ladder import Ladder
from twosup_xl.planning.policy.levels import with_levels
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.simulator import PolicySimulator

Parameter = Literal["min_order", "taper", "margin"]
Effort = Literal["full", "first", "nearby"]

# In each parameter's own unit: where to start, the least and most, and how closely to search.
_RANGES = {
    "min_order": ([0, 0.4, 0.8, 1.3], 0, 4, 0.12),
    "taper": ([0, 0.15, 0.4], 0, 0.4, 1),
    "margin": ([-0.6, 0.2, 1], -8, 8, 0.21),
}
_ROUNDS = {"full": 40, "first": 2, "nearby": 0}
_LOTS = np.array([0, 0.15, 0.4, 0.8, 1.5, 4])


def tuned(simulator: PolicySimulator, policies: Policies, parameter: Parameter, effort: Effort = "full") -> Policies:
    """Each policy at the setting of the parameter that costs least, with its level in draft.

    A search over Q can do with less: a `first` look that stops early, and a look just `nearby` each policy's setting.
    """
    unit = _unit(simulator, policies, parameter)
    starts, least, most, finest = _RANGES[parameter]
    whole = simulator.key.whole and parameter != "taper"
    if not unit.any():
        return with_levels(simulator, policies, draft=True)

    if parameter != "min_order":
        policies = policies.but(**{"scheduled" if parameter == "taper" else "flexible": np.ones(len(policies), bool)})
    singles = _single_levels(simulator) if parameter == "min_order" and policies.Q.any() else lambda item, x: x

    def measure(rows: Ints, x: Floats, near: Floats | None) -> Floats:
        start = policies[rows] if near is None else Policies.from_table(near)
        if parameter == "min_order":
            single = np.where(start.Q > 0, singles(start.item, x), 0.0)
            start = start.but(
                S=start.S + (x - start.min_order) * 0.7, single=np.where(unit[rows], single, start.single)
            )
        found = with_levels(simulator, start.but(**{parameter: x}), draft=True)
        return np.column_stack([found.table(), simulator.extra_cost(found)])

    def snap(rows: Ints, x: Floats) -> Floats:
        x = np.clip(x, least * unit[rows], most * unit[rows])
        return np.where(unit[rows] > 0, np.rint(x) if whole else x, getattr(policies, parameter)[rows])

    first = np.outer(unit, starts)
    if effort == "nearby" and parameter != "taper":
        first = getattr(policies, parameter)[:, None] + np.maximum(finest * unit, whole)[:, None] * [-1, 0, 1]
    ladder = Ladder(measure, snap, np.repeat(np.arange(len(policies)), first.shape[1]), first.ravel())
    best = ladder.descend(lambda tried: tried.figures[:, -1], np.maximum(finest * unit, whole), _ROUNDS[effort])
    return Policies.from_table(ladder.figures[best])


def is_free(simulator: PolicySimulator, policies: Policies, parameter: Parameter) -> Flags:
    return _unit(simulator, policies, parameter) > 0


@lru_cache(maxsize=2)
def _single_levels(simulator: PolicySimulator) -> Callable[[Ints, Floats], Floats]:
    """By item and minimum order: single sourcing's level, which rises with it."""
    count = len(simulator.cases)
    lots = np.maximum(_unit(simulator, Policies.blank(count), "min_order"), 1e-100)
    tried = Policies.blank(count)[np.repeat(np.arange(count), len(_LOTS))].but(min_order=np.outer(lots, _LOTS).ravel())
    levels = with_levels(simulator, tried, draft=True).S.reshape(count, -1)

    def level(item: Ints, min_order: Floats) -> Floats:
        place = np.interp(min_order / lots[item], _LOTS, np.arange(len(_LOTS)))
        below = np.minimum(place.astype(np.intp), len(_LOTS) - 2)
        return levels[item, below] + (place - below) * (levels[item, below + 1] - levels[item, below])

    return level


def _unit(simulator: PolicySimulator, policies: Policies, parameter: Parameter) -> Floats:
    """0 where the parameter is not free."""
    if parameter != "min_order":
        return np.ones(len(policies)) if parameter == "taper" else simulator.spread[policies.item]
    free = simulator.column(lambda case: case.terms.min_order == "best")[policies.item]
    if not free.any():
        return free
    # The economic order quantity of the demand that is left to supplier 2.
    prices, timeline = simulator.prices(policies), simulator.key.timeline
    rate = np.maximum(prices.volume - policies.Q, 0.1 * prices.volume)
    lot = np.sqrt(2 * prices.order_cost2 * rate / np.maximum(prices.holding * timeline.review, 1e-100))
    return free * np.minimum(lot, timeline.reviews * prices.volume / 2)
