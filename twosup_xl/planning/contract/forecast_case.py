"""All that a decision about one item rests on: its terms, its contract, today's stock and a forecast."""

import math
from dataclasses import replace
from typing import NamedTuple

from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.model.item import LONG_RUN, Costs, Item, Terms
from twosup_xl.model.results import Policy
from twosup_xl.planning.contract.agreement import Agreement
from twosup_xl.planning.contract.state import State

# The most reviews that today's level looks ahead: a quarter of weeks.
LOOK_AHEAD = 13


class ForecastCase(NamedTuple):
    """Its inputs have been checked. It has no `target` where a shortage has a price, or where S is given."""

    item: Item
    terms: Terms
    costs: Costs
    target: float | None
    forecast: Forecast
    agreement: Agreement
    state: State | None = None
    # The periods between two settings of S; and whether a plan may choose a schedule.
    revise: int | None = None
    may_schedule: bool = False
    # What is held to since signing, beside Q: the level, unless it is revised, and a flexible order's margin.
    S: float | None = None
    margin: float | None = None
    # Whether the item is counted in pieces, so that an order to send is rounded up.
    in_pieces: bool = False
    # For a simulation of just so many reviews from today, in place of the contract's.
    ahead: int | None = None

    @property
    def Q(self) -> float | None:
        return self.agreement.Q

    @property
    def endless(self) -> bool:
        return self.agreement.dates is None

    @property
    def follows_sales(self) -> bool:
        """Whether S is set again from a history."""
        return bool(self.revise) and self.forecast.given is None

    @property
    def min_order(self) -> float:
        """The minimum order at supplier 2; 0 where it is yet to be chosen."""
        return 0.0 if self.terms.min_order == "best" else self.terms.min_order

    @property
    def life(self) -> int | None:
        """The shelf life in periods, unless no unit can stay that long: to the end, and as long again."""
        if not self.terms.shelf_life:
            return None
        agreement = self.agreement
        reviews = LONG_RUN if agreement.dates is None else max(2 * agreement.dates + agreement.run_up, LOOK_AHEAD)
        return self.terms.life(reviews * self.item.review + agreement.transit * (not self.endless))

    def signed_at(self, Q: float | None, schedule: tuple[float, ...] = ()) -> "ForecastCase":
        return self._replace(agreement=self.agreement._replace(Q=Q, schedule=schedule))

    def under(self, policy: Policy) -> "ForecastCase":
        """Once this policy is agreed."""
        terms = replace(self.terms, min_order=policy.min_order) if self.terms.min_order == "best" else self.terms
        S = None if self.follows_sales else policy.S
        signed = self.signed_at(policy.Q, policy.schedule)
        return signed._replace(terms=terms, may_schedule=False, S=S, margin=policy.margin)

    def at_next_review(self) -> "ForecastCase":
        """If demand is as expected until then."""
        if not (wait := self.agreement.wait):
            return self
        state, means = self.state, self.forecast.means
        if state:
            state = state.with_signed(self.agreement, self.agreement.transit + wait - 1)
            state = state.after(wait, math.fsum(self.forecast.expected(wait)))
            state = state._replace(on_hand=max(state.on_hand, 0.0)) if self.terms.unmet == "lost" else state
        forecast = replace(self.forecast, means=means[min(wait, len(means) - 1) :])
        return self._replace(forecast=forecast, agreement=self.agreement.after(wait), state=state)

    def for_signing(self) -> "ForecastCase":
        """A plan starts at a review. It values a signed contract by its calendar, whatever lines stand for it."""
        state, transit = self.state, self.agreement.transit
        if self.endless:
            steady = Agreement(transit, self.item.review, transit, None, self.Q, running=True)
            return self._replace(agreement=steady, state=None)
        if state and state.listed >= transit:
            first = max(transit, self.agreement.start) if self.Q else math.inf
            others = tuple(each for each in state.arrivals if not each.supplier1 or each.period < first)
            state = state._replace(arrivals=others, listed=transit - 1)
        return self._replace(state=state).at_next_review()
