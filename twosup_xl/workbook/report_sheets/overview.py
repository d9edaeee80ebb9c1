"""A portfolio's plans on one basis of time, so that items with different review periods can be summed and ranked."""

import math
from collections.abc import Callable
from itertools import dropwhile
from typing import NamedTuple

from twosup_xl.model.records import PERIODS_PER_YEAR
from twosup_xl.planning.case import Case
from twosup_xl.planning.items.dating import history_end
from twosup_xl.planning.plans import Plan
from twosup_xl.planning.portfolio.catalogue import Portfolio
from twosup_xl.planning.portfolio.item_plan import ItemPlan
from twosup_xl.reading.account import item_name
from twosup_xl.workbook.output import safe_text

_PERIODS: dict[float, str] = {number: name for name, number in PERIODS_PER_YEAR.items()}


class Entry(NamedTuple):
    """A planned item. Money per review times `reviews` is money on the common basis."""

    source: ItemPlan
    case: Case
    plan: Plan
    reviews: float

    @property
    def name(self) -> str:
        """The item at its location, with its description."""
        name, description = item_name(self.source.item, self.source.location), self.source.description
        return f"{name}: {description[:40]}" if description else name

    @property
    def saving(self) -> float:
        return self.plan.saving * self.reviews

    @property
    def forgone(self) -> float:
        """What the best standing order would save beyond the one that is signed."""
        return (self.plan.policy.cost - self.plan.best.cost) * self.reviews

    @property
    def cost(self) -> float:
        return self.plan.policy.cost * self.reviews

    @property
    def commitment(self) -> float:
        """What supplier 1 is paid. The cost's own part leaves out what is used after the contract."""
        return self.source.taken * self.case.costs.price_at(self.plan.policy.Q) * self.reviews

    @property
    def supplier(self) -> str:
        return str(self.source.values.get("supplier", ""))

    @property
    def period(self) -> str:
        return _PERIODS.get(self.source.values.get("periods_per_year", 0), "period")

    @property
    def interval(self) -> str:
        """What follows "every"."""
        return self.periods(self.case.item.review).removeprefix("1 ")

    @property
    def revised(self) -> bool:
        return self.case.contract is not None and self.case.contract.revise != "never"

    def periods(self, number: float) -> str:
        """Such as "4 weeks", or "4 periods" where their length is not known."""
        return f"{number:g} {self.period}{'s' * (number != 1)}"


class Overview:
    """`entries` start with those that matter most: by what their contract can save or lose, then by cost.

    `warned` start with the most money at stake.
    """

    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio = portfolio
        planned = [(item, item.case, item.plan) for item in portfolio.items if item.case and item.plan]
        self.yearly = all("periods_per_year" in item.values for item, _, _ in planned)
        self.span = "year" if self.yearly else "period"
        self.basis = f"a {self.span}"
        entries = [
            Entry(item, case, plan, (item.values["periods_per_year"] if self.yearly else 1) / case.item.review)
            for item, case, plan in planned
        ]
        self.entries = sorted(entries, key=_importance)
        self.contracts = [entry for entry in self.entries if entry.plan.policy.Q > 0]
        self.failed = len(portfolio.items) - len(planned)
        warned = (entry for entry in entries if entry.source.status.startswith("warning"))
        self.warned = sorted(warned, key=lambda entry: -entry.cost)

    def sales(self, entry: Entry) -> list[float]:
        """The history that the item was planned on, if any, from its first known period up to today."""
        history, source = self.portfolio.history, entry.source
        if history is None or source.fit is None:
            return []
        keys, own = history.keys, (source.item, source.location)
        demand = history.demand[keys.index(own if own in keys else (source.item, ""))]
        end, today = history_end(history), self.portfolio.today
        return [*dropwhile(math.isnan, demand.tolist()), *[math.nan] * (end.period_of(today) if end and today else 0)]

    def total(self, money: Callable[[Plan], float]) -> float:
        return math.fsum(money(entry.plan) * entry.reviews for entry in self.entries)

    @property
    def fill_rate(self) -> float | None:
        """Of all items' demand together."""
        demand = math.fsum(map(self._demand, self.entries))
        filled = math.fsum(self._demand(entry) * entry.plan.policy.fill_rate for entry in self.entries)
        return filled / demand if demand else None

    @staticmethod
    def _demand(entry: Entry) -> float:
        return entry.case.item.volume * entry.reviews


def short_name(item: str, length: int = 36) -> str:
    """An item's name on one line, for a heading or a chart. The middle goes first, as names often differ at the end."""
    name = " ".join(safe_text(item).split())
    return name if len(name) <= length else f"{name[: length - 11]}…{name[-10:]}"


def _importance(entry: Entry) -> tuple[float, float]:
    stake = max(abs(entry.saving), entry.saving + entry.forgone)
    return -stake, -entry.cost
