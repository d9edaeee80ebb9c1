"""The states of a batch as the engine's stock."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from twosup_xl.engine.stepping import Scenarios
from twosup_xl.engine.stock import Ageing, Stock
from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.policy.batches import BatchKey
from twosup_xl.planning.policy.expectations import DemandTable

# After this many mean delays, 2% of deliveries are still out.
_DELAYS = 4


def on_the_way(key: BatchKey) -> range:
    """Where supplier 1 is late: the due periods of the deliveries that may still be out today."""
    late1 = key.frictions.late1
    return range(-math.ceil(_DELAYS * late1), max(key.timeline.transit, key.has_state)) if late1 else range(0)


class OpeningStock:
    """Arrays are by item, after any other axis. With no state, the buyer comes from topping up to a level."""

    def __init__(self, key: BatchKey, cases: Sequence[ForecastCase], forecasts: DemandTable) -> None:
        self._key, self._ships, count = key, on_the_way(key), len(cases)
        states = [case.state for case in cases if case.state]
        last = max((each.period for state in states for each in state.arrivals), default=0)
        last = min(last, key.timeline.periods)
        self._on_hand = np.array([state.on_hand for state in states] or np.zeros(count))
        self._due, self._late = np.zeros((max(last, 1) + 1, count)), np.zeros((len(self._ships), count))
        self._lots: dict[int, Floats] = defaultdict(lambda: np.zeros(count))
        for i, state in enumerate(states):
            for period, quantity, supplier1, _ in state.arrivals:
                if supplier1 and self._ships and period <= self._ships[-1]:
                    self._late[max(period, 0) - self._ships[0], i] += quantity
                else:
                    # What is overdue is expected next period, or with today's order if that is sooner.
                    self._due[min(period, last) if period >= 0 else min(key.timeline.transit, 1), i] += quantity
            for period, quantity in state.lots:
                self._lots[period][i] += quantity
        if self._ships and not states:
            self._late[:] = [[case.agreement.delivery(period) for case in cases] for period in self._ships]
        self.position = self._on_hand + self._due.sum(axis=0) + self._late.sum(axis=0)
        self.too_late = self._too_late(forecasts.means) if key.frictions.later_arrivals else np.zeros((0, count))

    def stock(self, item: Ints, position: Floats, scenarios: Scenarios) -> Stock:
        """`position` is by row and future, and serves where there is no state."""
        key, frictions, shape = self._key, self._key.frictions, (len(item), scenarios.demand.shape[2])
        if key.has_state:
            on_hand, since = np.broadcast_to((self._on_hand + self._due[0])[item, None], shape), 0
        else:
            # The pipeline is taken as on hand, and as fresh as its last order.
            on_hand, since = position - self._late.sum(axis=0)[item, None], max(key.timeline.transit - 1, 0)
            on_hand = np.maximum(on_hand, 0) if frictions.lost else on_hand
        lots = {period: quantities[item, None] for period, quantities in self._lots.items()}
        ageing = Ageing(frictions.life, on_hand, lots, since) if frictions.life or lots else None
        stock = Stock(on_hand, self._due[1:, item, None] if key.has_state else (), frictions.lost, ageing)
        for row, period in enumerate(self._ships):
            if scenarios.delays1 is not None and self._late[row].any():
                # A line that is still open is known not to have come.
                delays = np.maximum(scenarios.delays1[key.timeline.reviews + row], key.has_state and not period)
                stock.book_late(1, self._late[row, item, None], period, delays, scenarios.longest)
        return stock

    def _too_late(self, means: Floats) -> Floats:
        """By review: what arrives after its order. That helps only as far as demand is left in the review by then."""
        timeline, late = self._key.timeline, []
        due = np.pad(self._due, ((0, timeline.review), (0, 0)))
        for start in range(timeline.transit, min(len(self._due), timeline.periods), timeline.review):
            within = slice(start + 1, start + timeline.review)
            arrived, demand = (np.cumsum(np.insert(each[within], 0, 0, axis=0), axis=0) for each in (due, means))
            late.append(due[start + 1 :].sum(axis=0) - (arrived + demand[-1] - demand).min(axis=0))
        return np.array(late)
