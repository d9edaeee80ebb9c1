"""Sales and returns as a file has them, and the demand that they come to at the end of any period."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]

# A steady seller that is silent for so long by chance is rarer than this.
_BY_CHANCE = 0.05


class Returns(NamedTuple):
    """An entry a return. `cancels` is the period of a sale of just that size, or -1 if there is none."""

    item: Ints
    period: Ints
    amount: Floats
    cancels: Ints

    def only(self, kept: NDArray[np.bool_]) -> "Returns":
        return Returns(self.item[kept], self.period[kept], self.amount[kept], self.cancels[kept])


NO_RETURNS = Returns(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0, int))


class Netted(NamedTuple):
    """`unmatched` units were returned with no sale before them. `launched` counts the items that are taken as new."""

    demand: Floats
    unmatched: float
    launched: int


@dataclass(frozen=True, eq=False)
class Sales:
    """Items by periods, before returns. The first `start` periods are part periods, and no history.

    `lines` marks the periods in which an item has a line, where a missing line is all that says "no sale".
    """

    sold: Floats
    returns: Returns = NO_RETURNS
    lines: NDArray[np.bool_] | None = None
    start: int = 0
    launch: str = "auto"

    def netted(self, periods: int, later_returns: bool = False) -> Netted:
        """The demand of the first whole periods, going by them alone, or also by the returns that came after."""
        stop = self.start + periods
        demand = self.sold[:, : None if later_returns else stop].copy()
        returns = self.returns.only(self.returns.period < demand.shape[1])
        exact, others = returns.only(returns.cancels >= 0), returns.only(returns.cancels < 0)
        np.subtract.at(demand, (exact.item, exact.cancels), exact.amount)
        unmatched = _take_back(demand, others.item, others.period, others.amount)
        for rows in np.array_split(np.unique(returns.item), len(returns.item) // 2000 + 1):
            # Sums of fractions depend on their order, and a sale less its return must be exactly 0.
            own = demand[rows]
            demand[rows] = np.maximum(own.round(9, out=own), 0, out=own)
        launched = 0
        if self.lines is not None and self.launch != "never":
            launched = _blank_before_launch(demand[:, :stop], self.lines[:, :stop], self.launch == "first")
        return Netted(demand[:, self.start : stop], unmatched, launched)

    def until(self, periods: int) -> Floats:
        """The demand as it was known then. Of an item with no line yet, nothing was."""
        demand = self.netted(periods).demand
        if self.lines is not None:
            demand[~self.lines[:, : self.start + periods].any(axis=1)] = np.nan
        return demand


def _take_back(demand: Floats, item: Ints, period: Ints, amount: Floats) -> float:
    """Take each amount off the item's demand up to that period, and give the units for which there was none.

    It comes off the latest period that can bear it whole, and else off the latest periods in turn.
    """
    if not len(item):
        return 0.0
    cells, where = np.unique(period.astype(np.int64) * len(demand) + item, return_inverse=True)
    owed = np.bincount(where, amount)
    starts = np.unique(cells // len(demand), return_index=True)[1]
    unmatched = 0.0
    # Period by period, oldest first, and a bounded number of items at a time.
    for group in np.split(np.arange(len(cells)), np.union1d(starts, range(0, len(cells), 5000))[1:].astype(int)):
        last = cells[group[0]] // len(demand)
        rows, need = cells[group] % len(demand), owed[group, None]
        sold = np.nan_to_num(demand[rows, last::-1])
        bears = sold >= need
        sold[bears.any(axis=1, keepdims=True) & (np.arange(last + 1) != bears.argmax(axis=1)[:, None])] = 0
        taken = np.clip(need - (np.cumsum(sold, axis=1) - sold), 0, sold)
        demand[rows, last::-1] -= taken
        unmatched += float(need.sum() - taken.sum())
    return unmatched


def _blank_before_launch(demand: Floats, lines: NDArray[np.bool_], always: bool) -> int:
    """Make the time before a new item's first line unknown, and count such items. A slow item keeps its zeros."""
    length, count = demand.shape[1], 0
    periods, late = np.arange(length, dtype=np.int32), np.flatnonzero(~lines[:, :1].any(axis=1))
    for rows in np.array_split(late, len(late) * length // 1_000_000 + 1) if length else ():
        seen = lines[rows]
        first, times = seen.argmax(axis=1), np.count_nonzero(seen, axis=1)
        if not always:
            steady = (times > 1) & ((2 * times > length - first) | ((1 - first / length) ** times < _BY_CHANCE))
            rows, seen, first = rows[steady], seen[steady], first[steady]
        new = np.count_nonzero(demand[rows] > 0, axis=1) > 0
        if not always:
            since_line = periods - np.maximum.accumulate(np.where(seen, periods, 0), axis=1)
            new &= first > np.where(periods > first[:, None], since_line, 0).max(axis=1)
        # A spread needs two periods.
        unknown = new[:, None] & (periods < np.minimum(first, length - 2)[:, None])
        demand[rows] = np.where(unknown, np.nan, demand[rows])
        count += int(new.sum())
    return count
