"""A table of histories, made ready to learn from: free of units, and with what stock-outs hid put back."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from twosup_xl.model.arrays import Floats, Ints

# Zeros before the first sale are no demand unless the later rate of sales would give them less often than this.
_LAUNCH = 1e-5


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
    """Demand by item and period, from sales that are only a lower bound where the stock ran out.

    A period with stock for a part of it has that part's sales, and the item's usual demand for the rest. Where the
    stock ran out at an unknown time, demand is its mean given that it was at least the sales, as in the first step of
    EM (Dempster, Laird and Rubin 1977). A period with neither stock nor sales is unknown.
    """
    if in_stock is None:
        return demand
    share, sales = np.nan_to_num(in_stock, nan=1.0), np.nan_to_num(demand)
    known = share * ~np.isnan(demand)
    mean = (sales * (known > 0)).sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1e-100)
    squares = ((sales - known * mean) ** 2 * (known > 0)).sum(axis=1, keepdims=True)
    lump = squares / np.maximum(known.sum(axis=1, keepdims=True) * mean, 1e-100)
    usual = mean * np.ones(demand.shape[1])
    filled = np.where(share > 0, demand + (1 - share) * usual, np.nan)
    rows, periods = np.nonzero((share == 0) & (sales > 0))
    least, mean, lump = sales[rows, periods], usual[rows, periods], lump[rows, 0] + 1e-100
    shape = np.clip(mean / lump, 1e-3, 1e4)
    place = shape * least / np.maximum(mean, 1e-100 + least * 1e-9)
    beyond, above = special.gammaincc(shape, place), special.gammaincc(shape + 1, place)
    filled[rows, periods] = np.where(beyond > 1e-9, np.maximum(mean * above / (beyond + 1e-300), least), least + lump)
    return filled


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
