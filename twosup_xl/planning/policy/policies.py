"""Many policies for a batch of items, as arrays with an element for each."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from twosup_xl.model.arrays import Flags, Floats, Ints
from twosup_xl.planning.plans import Plan


@dataclass(frozen=True)
class Policies:
    """`item` is the place in the batch. S is the level at the first review.

    `single` is single sourcing's level, from which a contract opens and to which it returns; NaN where that is the
    policy's own S. `taper` shapes a schedule, and is NaN for the deliveries as given. `margin` is as in Policy.
    """

    item: Ints
    Q: Floats
    S: Floats
    single: Floats
    min_order: Floats
    taper: Floats
    margin: Floats

    @classmethod
    def blank(cls, count: int) -> "Policies":
        """Single sourcing for each item, its level yet to be found."""
        nothing, unknown = np.zeros(count), np.full(count, np.nan)
        return cls(np.arange(count), nothing, unknown, unknown, nothing, unknown, unknown)

    @classmethod
    def of(cls, plans: Sequence[Plan], single: bool = False) -> "Policies":
        """The plans' policies, or their `single` ones. A schedule has to be in the case, as signed."""
        chosen = [plan.single if single else plan.policy for plan in plans]
        Q, S, min_order, margin = np.array([(each.Q, each.S, each.min_order, each.margin) for each in chosen], float).T
        level = np.array([np.nan if single else plan.single.S for plan in plans])
        return cls.blank(len(plans)).but(Q=Q, S=S, single=level, min_order=min_order, margin=margin)

    @classmethod
    def from_table(cls, table: Floats) -> "Policies":
        item, *others = table.T[: len(fields(cls))]
        return cls(item.astype(np.intp), *others)

    def table(self) -> Floats:
        return np.array(list(vars(self).values()), float).T

    def __len__(self) -> int:
        return len(self.item)

    def __getitem__(self, rows: Ints | Flags | slice) -> "Policies":
        return Policies(*[column[rows] for column in vars(self).values()])

    def but(self, **columns: Floats) -> "Policies":
        return Policies(**vars(self) | columns)  # type: ignore[arg-type]

    def put(self, rows: Ints | Flags, others: "Policies") -> "Policies":
        table = self.table()
        table[rows] = others.table()
        return Policies.from_table(table)

    @property
    def reference(self) -> Floats:
        return np.where(np.isnan(self.single), self.S, self.single)
