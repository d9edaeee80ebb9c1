"""A table of histories, made ready to learn from: free of units, and with what stock-outs hid put back."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from twosup_xl.model.arrays import Flags, Floats, Ints

# Zeros before the first sale are no demand unless the later rate of sales would give them less often than this.
_LAUNCH = 1e-5
# No sale counts for more than this many times the next largest.
_MOST_LEAD = 3
# The level around a stock-out is a bell-shaped average with this sd in periods. EM takes this many rounds.
_AROUND, _ROUNDS = 6, 6
_TINY = 1e-100


@dataclass(frozen=True)
class Past:
    """As in History, by item and period. `groups` numbers the items' groups, with -1 for one that stands alone."""

    demand: Floats
    groups: Ints
    in_stock: Floats | None = None
    forecasts: Floats | None = None

    def __getitem__(self, rows: Ints) -> "Past":
        in_stock, forecasts = (None if each is None else each[rows] for each in (self.in_stock, self.forecasts))
        return Past(self.demand[rows], self.groups[rows], in_stock, forecasts)


def uncensored(demand: Floats, in_stock: Floats | None) -> Floats:
    """Demand by item and period, from sales that are only a lower bound where the stock ran out."""
    return restored(demand, in_stock)[0]


def censored(demand: Floats, in_stock: Floats | None) -> Flags:
    """By item: whether any period's sales are known, but only as a lower bound."""
    if in_stock is None:
        return np.zeros(len(demand), bool)
    return np.asarray(((in_stock < 1) & (in_stock + demand > 0)).any(axis=1))


def restored(demand: Floats, in_stock: Floats | None, index: Floats | float = 1.0) -> tuple[Floats, Floats]:
    """The same, given seasonal indices; and for each item, the dispersion that putting in means has hidden.

    A period with neither stock nor sales is unknown.
    """
    hidden = np.zeros(len(demand))
    if in_stock is None:
        return demand, hidden
    share = np.nan_to_num(in_stock, nan=1.0)
    demand = np.where((share > 0) | (demand > 0), demand, np.nan)
    if (rows := censored(demand, in_stock)).any():
        demand[rows], hidden[rows] = _imputed(demand[rows], share[rows], np.broadcast_to(index, demand.shape)[rows])
    return demand, hidden


def _imputed(demand: Floats, share: Floats, index: Floats) -> tuple[Floats, Floats]:
    """By EM (Dempster, Laird and Rubin 1977), for gamma demand around a moving level.

    Where the stock ran out at an unknown time, demand is its mean given that it was at least the sales. A period with
    stock for a part of it goes on at its own pace as far as that was seen, and else at the usual one.
    """
    known, sales = ~np.isnan(demand), np.nan_to_num(demand)
    sold_out = known & (share == 0)
    watched = known * np.where(sold_out, 1, share)
    # Sales of 3 stand for demand from 2.5 up, in whatever steps the item sells.
    steps, sd = np.diff(np.sort(sales), prepend=0), sales.std(axis=1, keepdims=True)
    step = np.minimum(np.where(steps > 0, steps, np.inf).min(axis=1, keepdims=True), sd)
    least = (sales - step / 2)[sold_out]

    def around(values: Floats) -> Floats:
        return ndimage.gaussian_filter1d(values, _AROUND, mode="constant") + values.mean(axis=1, keepdims=True) / 10

    # EM is slow to leave the sales, so it starts an sd above them.
    seen, variance, covered = sales + sold_out * sd, sold_out * sd**2, around(watched * index) + _TINY
    for _ in range(_ROUNDS if sold_out.any() else 1):
        usual = index * around(seen) / covered
        squares = ((seen - watched * usual) ** 2 + variance).sum(axis=1, keepdims=True)
        dispersion = np.broadcast_to(squares / (seen.sum(axis=1, keepdims=True) + _TINY), sales.shape)
        beyond, variance[sold_out] = _beyond(least, usual[sold_out], dispersion[sold_out])
        seen[sold_out] = np.maximum(beyond, sales[sold_out])
    filled = seen + known * (1 - watched) * (seen + (1 - watched) * usual)
    variance += known * dispersion * usual * np.maximum(1 - watched * (2 - watched) ** 2, 0)
    return np.where(known, filled, np.nan), variance.sum(axis=1) / (filled.sum(axis=1) + _TINY)


def _beyond(least: Floats, mean: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of gamma demand, given that it is at least `least`."""
    shape = np.clip(mean / (dispersion + _TINY), 1e-3, 1e4)
    scale = mean / shape + _TINY
    place = np.maximum(least / scale, _TINY)
    tail = special.gammaincc(shape, place)
    excess = scale * np.exp(shape * np.log(place) - place - special.gammaln(shape)) / (tail + _TINY)
    # Far out, the tail is exponential.
    above = np.where(tail > 1e-9, mean + excess, least + scale)
    return above, np.where(tail > 1e-9, np.maximum((mean + scale - above) * above + excess * least, 0), scale**2)


def columns(demand: Floats) -> tuple[Floats, Floats, Floats]:
    """Demand by period and item, in units of each item's largest sale; 1 where it is known; and those units."""
    known, sales = ~np.isnan(demand.T), np.nan_to_num(demand.T)
    unit = sales.max(axis=0, initial=0)
    unit[unit == 0] = 1
    alive = np.logical_or.accumulate(sales > 0)
    before, since = (known & ~alive).sum(axis=0), (known & alive).sum(axis=0)
    rate = np.maximum((sales > 0).sum(axis=0) - 1, 0) / (since + 1)
    launched = (1 - rate) ** before < _LAUNCH
    # Rounded, so that a change of unit changes no bit of what others learn.
    scaled = np.round(sales / unit, 12) + 1e-13 * (sales > 0)
    return np.ascontiguousarray(scaled), np.ascontiguousarray(known & (alive | ~launched), float), unit


def winsorised(demand: Floats, exposure: Floats, foreseen: Flags) -> Floats:
    """With one sale that dwarfs all others cut down. It takes three sales to tell, and one that was foreseen stays."""
    if len(demand) < 3:
        return demand
    third, second = np.partition(demand / (exposure + _TINY), (-3, -2), axis=0)[-3:-1]
    return np.where((third > 0) & ~foreseen, np.minimum(demand, _MOST_LEAD * second * exposure), demand)
