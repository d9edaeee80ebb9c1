"""What the search asks of a method of calculation."""

from dataclasses import dataclass, fields
from typing import Protocol

import numpy as np

from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.item import Costs


@dataclass(frozen=True)
class Service:
    """What S must achieve: a fill rate, and at most this chance of a backlog when stock is counted."""

    target: float | None
    backlog_chance: float | None = None
    # From a survey, to start the search for S from: shares, and the S at each in reviews of demand.
    near: tuple[Floats, Floats] | None = None

    @classmethod
    def wanted(cls, target: float | None, costs: Costs) -> "Service":
        """One more unit of S pays as long as the chance of a backlog is above the newsvendor's ratio."""
        if not costs.backorder_cost:
            return cls(target)
        return cls(target, max(costs.holding / (costs.holding + costs.backorder_cost), 1e-7))

    def looser(self, factor: float) -> "Service":
        """Allows this many times the shortage and the chance of a backlog."""
        target = None if self.target is None else 1 - factor * (1 - self.target)
        return Service(target, self.backlog_chance and factor * self.backlog_chance)


@dataclass(frozen=True)
class Rows:
    """Policies and their measures, one an element."""

    Q: Floats
    S: Floats
    fill_rate: Floats
    stock: Floats
    pi: Floats
    backlog: Floats
    min_order: Floats

    def running_cost(self, costs: Costs, review: int) -> Floats:
        """The cost per review that does not depend on the prices or on order_cost1."""
        return review * (costs.holding * self.stock + costs.backorder_cost * self.backlog) + costs.order_cost2 * self.pi

    def take(self, index: Ints) -> "Rows":
        return Rows(*(getattr(self, field.name)[index] for field in fields(self)))

    @classmethod
    def joined(cls, parts: list["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


class Method(Protocol):
    def measure(self, Q: Floats, level: Service | float, draft: bool = False) -> Rows:
        """Each Q at the level S given, or at the least S that gives the service.

        A draft is good enough to compare values of Q, and does not round S to whole units.
        """
        ...
