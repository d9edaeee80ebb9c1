"""What planning gives back."""

from dataclasses import dataclass

from twosup_xl.model.results import Policy


@dataclass(frozen=True, slots=True)
class Risk:
    """What can go wrong over a contract. Savings are per review period, like Plan.saving."""

    loss_chance: float
    # The 10th and 90th percentile of the saving, and the 90th of the stock left above S at the end.
    saving_low: float
    saving_high: float
    leftover: float


@dataclass(frozen=True, slots=True)
class Plan:
    """The recommendation for one item.

    `best` differs from `policy` only where Q was already signed. `reason` says why there is no standing order.
    """

    policy: Policy
    single: Policy
    best: Policy
    breakeven: float | None = None
    risk: Risk | None = None
    reason: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def saving(self) -> float:
        """Against the best policy with Q = 0, per review period."""
        return self.single.cost - self.policy.cost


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
