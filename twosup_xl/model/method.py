"""What the search asks of a method of calculation."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.item import Costs


class Service(NamedTuple):
    """What S must achieve: a fill rate, and at most this chance of a backlog when stock is counted."""

    target: float | None
    backlog_chance: float | None = None

    @classmethod
    def wanted(cls, target: float | None, costs: Costs) -> "Service":
        """One more unit of S pays as long as the chance of a backlog is above the newsvendor's ratio."""
        if not costs.backorder_cost:
            return cls(target)
        return cls(target, max(costs.holding / (costs.holding + costs.backorder_cost), 1e-7))


class Level(NamedTuple):
    """Each row's S: the least that gives its item's service, sought from `S` if there is one; or else `S` itself."""

    services: Sequence[Service] = ()
    S: Floats | None = None


class Rows(NamedTuple):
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

    def take(self, index: Ints | slice) -> "Rows":
        return Rows(*[column[index] for column in self])


class Method(ABC):
    """A way to calculate one item, or several at once."""

    # How many shares a survey calculates, to interpolate between.
    survey_nodes = 20
    # How many neighbours on each side of the survey's best Q may beat it: on its dense grid, and in whole units.
    close_neighbours, whole_neighbours = 0, 6

    @abstractmethod
    def measure(self, item: Ints, Q: Floats, level: Level, draft: bool = False) -> Rows:
        """A row for each Q, which is for the item of that number. No item's rows depend on another's.

        A draft is good enough to compare values of Q, and does not round S to whole units. Its fill rate may be
        NaN, unless a backorder cost helps to set S.
        """
