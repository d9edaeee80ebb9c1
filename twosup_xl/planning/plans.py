"""What planning gives back."""

from dataclasses import dataclass, field

from twosup_xl.model.arrays import Floats
from twosup_xl.model.results import Policy


@dataclass(frozen=True, slots=True)
class Risk:
    """What can go wrong over a contract. Savings are per review period, like Plan.saving."""

    loss_chance: float
    # The 10th and 90th percentile of the saving, and the 90th of the surplus at the end.
    saving_low: float
    saving_high: float
    leftover: float
    # Equally likely savings, from the least to the most.
    _quantiles: Floats | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Plan:
    """The recommendation for one item.

    `best` differs from `policy` only where Q was already signed. `reason` says why there is no standing order, or why
    it is above the forecast.
    """

    policy: Policy
    single: Policy
    best: Policy
    breakeven: float | None = None
    risk: Risk | None = None
    reason: str = ""
    warnings: tuple[str, ...] = ()
    # The expected demand a period, on which the share rests.
    forecast: float = 0.0
    # With flex: the saving against the best rigid contract, and the price1 at which that saving is gone.
    flex_value: float | None = None
    flex_price: float | None = None
    # With late1: how much more a punctual supplier 1 could ask for a unit, and leave the same saving.
    late_cost: float | None = None

    @property
    def saving(self) -> float:
        """Against the best policy with Q = 0, per review period."""
        return self.single.cost - self.policy.cost


@dataclass(frozen=True, slots=True)
class Comparison:
    """A pair of an item's vendors beside the pair that was taken. Its supplier `role` is the vendor in question.

    `saving` is per review, against buying all from the supplier 2 that was taken. `price` is that vendor's, and
    at `winning_price` it would do as well as the pair that was taken.
    """

    supplier: str
    supplier2: str
    Q: float
    saving: float
    loss_chance: float | None
    late_cost: float | None
    role: int
    price: float
    winning_price: float | None


@dataclass(frozen=True, slots=True)
class BacktestItem:
    """One item, planned on the earlier periods and replayed on the rest. Savings are totals over the replay."""

    item: str
    S: float
    Q: float
    demand: float
    promised_fill: float
    achieved_fill: float
    promised_saving: float
    achieved_saving: float
    saving_low: float
    saving_high: float
    loss_chance: float = 0.0
    location: str = ""


@dataclass(frozen=True, slots=True)
class Backtest:
    """Promised beside achieved. Fill rates pool all items' demand. `note` says why items, or all, are left out."""

    items: tuple[BacktestItem, ...] = ()
    fit_periods: int = 0
    replay_periods: int = 0
    promised_fill: float = 0.0
    achieved_fill: float = 0.0
    promised_saving: float = 0.0
    achieved_saving: float = 0.0
    promised_losers: float = 0.0
    achieved_losers: float = 0.0
    note: str = ""
    # Whether S was revised for most items; and the same backtest the other way, on a sample if items are many.
    revised: bool = False
    other: "Backtest | None" = None
    # In each replayed period, over all items: the fill rate, and the stock's worth at price2.
    fill_by_period: tuple[float, ...] = ()
    stock_by_period: tuple[float, ...] = ()


@dataclass(frozen=True, slots=True)
class Deal:
    """All standing orders with one supplier, or with all, over their contracts. A long-run plan counts for a year."""

    supplier: str
    items: int
    spend: float
    units: float
    saving: float
    # The 10th and 90th percentile of the saving, and the chance that it is a loss.
    saving_low: float
    saving_high: float
    loss_chance: float
    # The limit that binds, if any; the saving that it forgoes; and what one more unit of it would save.
    limit: str = ""
    limit_cost: float = 0.0
    marginal: float = 0.0
    # Pairs of total spend and the most that it can save.
    curve: tuple[tuple[float, float], ...] = ()
