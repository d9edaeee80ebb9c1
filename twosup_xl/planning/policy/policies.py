"""Many policies for a batch of items, as arrays with an element for each."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from twosup_xl.model.arrays import Flags, Floats, Ints
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.plans import Plan


@dataclass(frozen=True)
class Policies:
    """`item` is the place in the batch. S is the level at the first review, and NaN until it has been looked for.

    `single` is single sourcing's level, from which a contract opens and to which it returns. A policy that is
    `scheduled` follows the forecast, tilted by its `taper`. One that is `flexible` has a `margin`, as in Policy.
    """

    item: Ints
    Q: Floats
    S: Floats
    single: Floats
    min_order: Floats
    taper: Floats
    margin: Floats
    scheduled: Flags
    flexible: Flags

    @classmethod
    def blank(cls, count: int) -> "Policies":
        """Single sourcing for each item, its level yet to be found."""
        nothing, no = np.zeros(count), np.zeros(count, bool)
        return cls(np.arange(count), nothing, nothing + np.nan, nothing, nothing, nothing, nothing, no, no)

    @classmethod
    def of(cls, plans: Sequence[Plan], single: bool = False) -> "Policies":
        """The plans' policies, or their `single` ones. A schedule has to be in the case, as signed."""
        chosen = [plan.single if single else plan.policy for plan in plans]
        Q, S, min_order, margin = np.array([(each.Q, each.S, each.min_order, each.margin) for each in chosen], float).T
        level = np.array([plan.single.S for plan in plans])
        return cls.blank(len(plans)).but(Q=Q, S=S, single=level, min_order=min_order).with_margins(margin)

    @classmethod
    def signed(cls, cases: Sequence[ForecastCase]) -> "Policies":
        """What each case has signed, with a level yet to be found."""
        Q, min_order, margin = np.array([(case.Q, case.min_order, case.margin) for case in cases], float).T
        return cls.blank(len(cases)).but(Q=Q, min_order=min_order).with_margins(margin)

    @classmethod
    def from_table(cls, table: Floats) -> "Policies":
        item, Q, S, single, min_order, taper, margin, scheduled, flexible = table.T[: len(fields(cls))]
        return cls(item.astype(np.intp), Q, S, single, min_order, taper, margin, scheduled > 0, flexible > 0)

    def table(self) -> Floats:
        return np.array(list(vars(self).values()), float).T

    def __len__(self) -> int:
        return len(self.item)

    def __getitem__(self, rows: Ints | Flags | slice) -> "Policies":
        return Policies(*[column[rows] for column in vars(self).values()])

    def but(self, **columns: Floats | Flags) -> "Policies":
        return Policies(**vars(self) | columns)  # type: ignore[arg-type]

    def with_margins(self, margins: Floats) -> "Policies":
        """Flexible where a margin is given, and rigid where it is NaN."""
        return self.but(margin=np.nan_to_num(margins), flexible=~np.isnan(margins))

    def afresh(self) -> "Policies":
        """With no level to start a search from."""
        return self.but(S=np.full(len(self), np.nan))

    def put(self, rows: Ints | Flags, others: "Policies") -> "Policies":
        table = self.table()
        table[rows] = others.table()
        return Policies.from_table(table)
