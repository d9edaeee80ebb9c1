"""What the model answers. Money is per review period throughout."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Measures:
    """How a policy (S, Q) performs. Stock and backlog are averages over the starts of periods."""

    fill_rate: float
    stock: float
    pi: float
    backlog: float
    simulated: bool = False


@dataclass(frozen=True, slots=True)
class CostSplit:
    """The parts of the cost per review period."""

    purchases1: float
    purchases2: float
    ordering: float
    holding: float
    backorders: float = 0.0
    # Only a contract with an end has this: what the stock left over still costs.
    leftover: float = 0.0

    @property
    def total(self) -> float:
        return self.purchases1 + self.purchases2 + self.ordering + self.holding + self.backorders + self.leftover


@dataclass(frozen=True, slots=True)
class Policy:
    """A policy with its measures and its cost: one point of a cost curve."""

    S: float
    Q: float
    share: float
    fill_rate: float
    stock: float
    pi: float
    split: CostSplit
    min_order: float = 0.0
    simulated: bool = False
    # Supplier 1's delivery at each review, where they differ. Q is then their average.
    schedule: tuple[float, ...] = ()
    # With flex: supplier 1's order tops up to S, the demand expected during its longer notice, and this margin.
    margin: float | None = None
    # Units that outlast their shelf life, a review.
    expired: float = 0.0

    @property
    def cost(self) -> float:
        return self.split.total


@dataclass(frozen=True, slots=True)
class Choice:
    """What a search over Q finds.

    `breakeven` is the highest flat price1 at which some allowed Q > 0 costs no more than `single`; None if there is
    no such price.
    """

    best: Policy
    single: Policy
    breakeven: float | None


@dataclass(frozen=True, slots=True)
class Simulation:
    """Simulated measures, then the half-widths of their 95% confidence intervals."""

    fill_rate: float
    stock: float
    pi: float
    fill_rate_hw: float
    stock_hw: float
    pi_hw: float
    backlog: float
    periods: int
