"""The least S that serves well enough, on a scenario's paths."""

import math
from collections.abc import Generator

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.method import Service
from twosup_xl.planning.replay.scenario import Run, Scenario

_TOLERANCE = 1e-4


def shortage(scenario: Scenario, need: Floats, S: float) -> float:
    """The share of demand not met from the shelf under one policy."""
    if not scenario.asked:
        return 0.0
    unmet = need - S
    unmet += scenario.sales
    np.minimum(unmet, scenario.sales, out=unmet)
    return float(np.maximum(unmet, 0, out=unmet).sum()) / scenario.asked


def least_levels(
    scenario: Scenario, service: Service, Q: Floats, min_order: Floats, start: Floats, lean: bool = False
) -> tuple[Floats, Run]:
    """S for each policy, and the run that goes with it."""
    # From a position of its own, each level tried needs a run of its own.
    moving = scenario.position is not None
    tolerance = _TOLERANCE * (10 if moving else 1)
    searches = {i: _search(float(start[i]), scenario.spread, scenario.whole, tolerance) for i in range(len(Q))}
    S = np.array([next(search) for search in searches.values()], float)
    run = None
    while rows := list(searches):
        if moving or run is None:
            run = scenario.run(Q[rows], min_order[rows], S[rows], lean)
        for place, i in enumerate(rows):
            try:
                S[i] = searches[i].send(_excess(scenario, service, run, place if moving else i, S[i]))
            except StopIteration as found:
                S[i] = found.value
                del searches[i]
    return S, scenario.run(Q, min_order, S) if moving or run is None else run


def _excess(scenario: Scenario, service: Service, run: Run, i: int, S: float) -> float:
    """How many times its limit the worse of the two measures is."""
    excess = 0.0 if service.target is None else shortage(scenario, run.need[i], S) / (1 - service.target)
    if service.backlog_chance is None:
        return excess
    behind = run.need[i] > S
    if scenario.in_reach is not None:
        behind &= scenario.in_reach
    if scenario.position is not None and run.ordered[i].any():
        # Until supplier 2's first order, the opening stock decides and S has no say.
        behind = behind[np.repeat(np.logical_or.accumulate(run.ordered[i]), scenario.review, axis=0)]
    return max(excess, np.count_nonzero(behind) / behind.size / service.backlog_chance)


def _search(start: float, step: float, whole: bool, tolerance: float) -> Generator[float, float, float]:
    """Yields levels, is sent the excess at each, and returns the least with an excess of at most 1.

    Secant steps on the logarithm, which is nearly straight for tails, inside a bracket. The answer has been tried.
    """
    low, high = -1.0, math.inf
    x, last = (math.ceil(start) if whole else start), None
    for attempt in range(200):
        miss = math.log(max((yield x), 1e-3))
        low, high = (x, high) if miss > 1e-12 else (low, x)
        if high == 0 or (low >= 0 and high - low <= max(whole, tolerance * step, 1e-12 * low)):
            break
        if not whole and -tolerance < miss <= 1e-12:
            break
        if last and (x - last[0]) * (last[1] - miss) > 0:
            reach = min((x - last[0]) / (last[1] - miss), 4 * max(abs(x - last[0]), step))
        else:
            reach = step * 2**attempt
        last = x, miss
        x = max(x + (miss + tolerance / 2) * reach, 0.0)
        if high < math.inf and (not low < x < high + whole or (attempt > 6 and attempt % 2)):
            x = (low + high) / 2 if low >= 0 else 0.0
        elif attempt > 6 and high == math.inf:
            x = max(x, 2 * low + step)
        if whole:
            x = min(max(math.ceil(x), low + 1), high - 1)
    return high
