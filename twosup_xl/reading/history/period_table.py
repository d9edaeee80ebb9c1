"""One table's figures by item and period, whatever its layout, before returns are netted."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.records import Key, Problem
from twosup_xl.model.sales import NO_RETURNS, Floats, Ints, Returns
from twosup_xl.reading.history.periods import Calendar
from twosup_xl.reading.tally import Tally


@dataclass
class PeriodTable:
    """`values` has a column for each of the calendar's periods, part periods included. `forecasts` may have more."""

    keys: list[Key]
    # The first row of each item in the file.
    rows: list[int]
    values: Floats
    calendar: Calendar
    returns: Returns = NO_RETURNS
    # The cells that have a line, in a long table.
    lines: NDArray[np.bool_] | None = None
    in_stock: Floats | None = None
    forecasts: Floats | None = None
    # By item, what it says in the columns description, replaced_by and replaces.
    texts: dict[str, dict[str, str]] = field(default_factory=dict)
    file: str = ""
    headed: bool = True
    problems: list[Problem] = field(default_factory=list)
    tallies: list[Tally] = field(default_factory=list)

    def only(self, kept: NDArray[np.bool_]) -> "PeriodTable":
        """The table with just these items."""
        places = np.flatnonzero(kept).tolist()
        returns = self.returns.only(kept[self.returns.item])
        return replace(
            self,
            keys=[self.keys[place] for place in places],
            rows=[self.rows[place] for place in places],
            values=self.values[kept],
            returns=returns._replace(item=(np.cumsum(kept) - 1)[returns.item]),
            lines=None if self.lines is None else self.lines[kept],
            in_stock=None if self.in_stock is None else self.in_stock[kept],
            forecasts=None if self.forecasts is None else self.forecasts[kept],
        )


def gathered(item: Ints, period: Ints, values: Floats, shape: tuple[int, int], average: bool = False) -> Floats:
    """The sum or the average of the values in each cell; NaN where there is none."""
    known = ~np.isnan(values) & (period >= 0) & (period < shape[1])
    cell, size = (item[known].astype(np.int64) * shape[1] + period[known]).astype(np.intp), shape[0] * shape[1]
    counts, sums = np.bincount(cell, minlength=size), np.bincount(cell, values[known], size)
    return np.divide(sums, counts if average else 1, out=np.full(size, np.nan), where=counts > 0).reshape(shape)


def shifted(table: Floats, offset: int, width: int) -> Floats:
    """The table moved `offset` columns to the right, and cut or filled with NaN to this width."""
    moved = np.full((len(table), width), np.nan)
    start, stop = max(offset, 0), min(offset + table.shape[1], width)
    if start < stop:
        moved[:, start:stop] = table[:, start - offset : stop - offset]
    return moved
