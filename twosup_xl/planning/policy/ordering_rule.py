"""The engine's rule for the policies of a batch. Promises, today's orders and backtests all order by it."""

from collections.abc import Sequence

import numpy as np

from twosup_xl.engine import allowances
from twosup_xl.engine.rules import Allowance, BaseSurge, CappedDualIndex
from twosup_xl.model.arrays import Floats
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.policy.batches import BatchKey
from twosup_xl.planning.policy.deliveries import Deliveries
from twosup_xl.planning.policy.expectations import Buyer
from twosup_xl.planning.policy.policies import Policies


class OrderingRules:
    def __init__(
        self, key: BatchKey, cases: Sequence[ForecastCase], deliveries: Deliveries, too_late: Floats, rounding: Floats
    ) -> None:
        self._key, self._deliveries, self._too_late, self._rounding = key, deliveries, too_late, rounding
        self._pack2 = np.array([[case.terms.pack2] for case in cases]) if key.packs else None

    def of(self, policies: Policies, buyer: Buyer, from_level: bool = False) -> BaseSurge:
        key, item, deliveries = self._key, policies.item, self._deliveries.of(policies)
        if flexible := key.notice is not None and policies.flexible.any():
            deliveries, low, high = self._deliveries.band(policies, deliveries)
        second = (
            buyer.level,
            self._rounding[item],
            policies.min_order[:, None] if policies.min_order.any() else None,
            None if self._pack2 is None else self._pack2[item],
            from_level,
            self._allowances(policies, buyer),
            frozenset(key.frictions.closed2),
            key.whole,
        )
        if not flexible:
            return BaseSurge(deliveries, *second)
        notice, step, idle = key.notice or 0, key.timeline.review, frozenset(key.idle)

        def reach(review: int) -> Floats:
            """The margin and the demand during the notice, less what open orders or supplier 2 alone will serve."""

            def until(reviews: int) -> Floats:
                return buyer.expected.demand(review, key.timeline.lead + (reviews + 1) * step)

            alone = sum(until(ahead) - until(ahead - 1) for ahead in range(1, notice) if review + ahead in idle)
            return (
                policies.margin[:, None]
                + until(notice)
                - until(0)
                - alone
                - on_order(review)
                + on_order(review + notice)
            )

        def on_order(review: int) -> Floats | float:
            return self._too_late[review, item, None] if review < len(self._too_late) else 0.0

        pack1 = self._deliveries.step[item, None] if key.steps else None
        return CappedDualIndex(deliveries, *second, low=low, high=high, notice=notice, reach=reach, pack1=pack1)

    def _allowances(self, policies: Policies, buyer: Buyer) -> list[Allowance]:
        timeline, frictions, found = self._key.timeline, self._key.frictions, []
        if frictions.later_arrivals:
            found.append(allowances.for_later_arrivals(self._too_late[:, policies.item]))
        if frictions.late1:
            found.append(allowances.for_overdue(frictions.late1, timeline))
        if frictions.closed2:
            coming = self._deliveries.band(policies, self._deliveries.of(policies, listed_too=True))[0]
            found.append(allowances.for_closing(frozenset(frictions.closed2), coming, timeline, buyer.expected))
        if frictions.life or frictions.dated_lots:
            found.append(allowances.for_expiry(timeline, buyer.expected))
        return found
