"""What supplier 1 delivers at each review: an even Q, a schedule that is signed, or one that follows the forecast."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import ndimage

from twosup_xl.forecasting.futures import expected_until
from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.policy.batches import BatchKey
from twosup_xl.planning.policy.policies import Policies

# A schedule has at most this many quantities over a contract, so that it is fit to sign.
_MOST_STEPS = 13


class Deliveries:
    """Arrays are by review and by item or policy. Q is the average over the reviews that have a delivery."""

    def __init__(self, key: BatchKey, cases: Sequence[ForecastCase], means: Floats) -> None:
        self._key, self._cases, self._means, timeline = key, cases, means, key.timeline
        ends = timeline.review * np.array([key.run_up, timeline.reviews])
        # The expected demand per review, over the contract.
        self.volume: Floats = np.diff(expected_until(means, ends), axis=0)[0] / (timeline.reviews - key.run_up)
        self._open = np.ones(timeline.reviews, bool)
        self._open[list(key.idle)] = False
        self.open_share = float(self._open[key.run_up :].mean())
        self._signed = {i: case.agreement for i, case in enumerate(cases) if case.agreement.schedule}
        listed = np.array([case.state.listed if case.state else -1 for case in cases])
        # Not those that open orders stand for.
        self._to_book = (timeline.transit + timeline.review * np.arange(timeline.reviews))[:, None] > listed

    def of(self, policies: Policies, listed_too: bool = False) -> Floats:
        """A signed schedule stands for its own Q, and any other Q is even unless the policy is scheduled."""
        deliveries = self._open[:, None] * policies.Q
        if self._signed:
            Q, schedules = self._schedules
            is_signed = np.abs(Q[policies.item] - policies.Q) <= 1e-12 * policies.Q
            deliveries = np.where(is_signed, schedules[:, policies.item], deliveries)
        if policies.scheduled.any():
            deliveries[np.ix_(self._open, policies.scheduled)] = self._schedule(policies[policies.scheduled])
        return deliveries if listed_too or not self._key.has_state else deliveries * self._to_book[:, policies.item]

    def band(self, policies: Policies, deliveries: Floats) -> tuple[Floats, Floats, Floats]:
        """With flex: the deliveries as fixed at signing, and the least and most to which each may be moved."""
        item, (q_min, q_max, flex) = policies.item, self._limits[:, policies.item]
        flex = np.where(policies.flexible, flex, 0)
        free, flex = np.isinf(flex), np.where(np.isinf(flex), 0, flex)
        least = np.minimum(np.maximum(deliveries * (1 - flex), q_min), deliveries)
        most = np.minimum(deliveries * (1 + flex), q_max)
        signed = np.where(free, np.minimum(self._rounded(item, self._served[:, item], np.floor), most), deliveries)
        return signed, np.where(free, 0, self._rounded(item, least, np.ceil)), self._rounded(item, most, np.floor)

    @cached_property
    def step(self) -> Floats:
        return np.array([case.terms.pack1 or float(self._key.whole) for case in self._cases])

    @cached_property
    def _limits(self) -> Floats:
        """The least and the most Q, and the flexibility."""
        terms = [case.terms for case in self._cases]
        limits = [(each.q_min, each.q_max, None if each.flex == "any" else each.flex) for each in terms]
        table = np.array(limits, float).T
        return np.where(np.isnan(table), np.inf, table)

    @cached_property
    def _served(self) -> Floats:
        """The demand that each delivery arrives for."""
        timeline = self._key.timeline
        starts = timeline.review * np.arange(timeline.reviews + 1.0)
        return np.diff(expected_until(self._means, starts + timeline.lead), axis=0)

    @cached_property
    def _schedules(self) -> tuple[Floats, Floats]:
        Q, schedules = np.full(len(self._cases), np.nan), np.zeros((len(self._open), len(self._cases)))
        for i, agreement in self._signed.items():
            coming = ((0.0,) * agreement.run_up + agreement.schedule[max(agreement.booked, 0) :])[: len(schedules)]
            Q[i], schedules[: len(coming), i] = agreement.Q, coming
        return Q, schedules * self._open[:, None]

    def _need(self, policies: Policies) -> Floats:
        """For each open review: the forecast less the opening surplus, and a share of a closing that lies ahead."""
        item, key, served = policies.item, self._key, self._served[:, policies.item]
        positions = np.array([case.state.position(key.timeline.periods) if case.state else 0 for case in self._cases])
        surplus = np.maximum(positions[item] - policies.single + served[0], 0) * key.has_state
        need = np.diff(np.maximum(np.cumsum(served, axis=0) - surplus, 0), axis=0, prepend=0)
        dates = np.flatnonzero(self._open)
        after = np.append(dates[1:], len(need)) - dates - 1
        for place in np.flatnonzero(after).tolist():
            # Spread over as many deliveries before it, a unit waits as long as the closing lasts. It is bought ahead as
            # far as that holding leaves of the discount, and more where it leaves most.
            closed = slice(dates[place] + 1, dates[place] + 1 + after[place])
            before = dates[max(place + 1 - after[place], 0) : place + 1]
            costs = [(case.costs.price2 - case.costs.price1, case.costs.holding) for case in self._cases]
            discount, holding = np.array(costs)[item].T
            pays = np.clip(3 * (1 - holding * key.timeline.review * after[place] / (discount + 1e-100)), 0, 1)
            need[before] += pays * (discount > 0) * need[closed].sum(axis=0) / len(before)
        return need[dates]

    def _schedule(self, policies: Policies) -> Floats:
        """The need, tilted by the taper, smoothed, and scaled to average Q. Where the terms leave none, it is even."""
        item, need, (q_min, q_max, _) = policies.item, self._need(policies), self._limits[:, policies.item]
        reviews = len(need)
        need *= 1 - policies.taper * np.linspace(-1, 1, reviews)[:, None] * (reviews > 1)
        # A step ends at each closing, so that what is bought ahead comes before it.
        reopenings = np.flatnonzero(np.diff(np.flatnonzero(self._open)) > 1) + 1
        width = -(-reviews // _MOST_STEPS)
        firsts = np.union1d(np.arange(0, reviews, width), reopenings)
        lengths = np.diff(firsts, append=reviews)
        steps = np.add.reduceat(need, firsts) / lengths[:, None]
        if width == 1 and not len(reopenings):
            steps = ndimage.convolve1d(steps, [0.2, 0.6, 0.2], axis=0, mode="nearest") * (steps > 0)
        steps *= policies.Q / np.maximum(lengths @ steps / reviews, 1e-100)
        steps = self._rounded(item, np.where(2 * steps < q_min, 0, np.maximum(steps, q_min)), np.rint)
        least, most = self._rounded(item, q_min, np.ceil), self._rounded(item, q_max, np.floor)
        schedule = np.repeat(np.where(steps > 0, np.clip(steps, least, most), 0), lengths, axis=0)
        # What rounding has gained or lost is made up by a pack on each of the first deliveries that can bear it.
        owed = reviews * policies.Q - schedule.sum(axis=0)
        moved = schedule + np.sign(owed) * self.step[item]
        can = (schedule > 0) & (moved >= least) & (moved <= most)
        schedule = np.where(
            can & (np.cumsum(can, axis=0) * self.step[item] <= np.abs(owed) * (1 + 1e-9)), moved, schedule
        )
        return np.where(np.isclose(schedule.mean(axis=0), policies.Q, rtol=1e-9, atol=0), schedule, policies.Q)

    def _rounded(self, item: Ints, amounts: Floats, how: np.ufunc) -> Floats:
        step = self.step[item]
        slack = 1e-9 * (1 if how is np.floor else -1 if how is np.ceil else 0)
        return np.where(step, how(amounts / np.where(step, step, 1) + slack) * np.where(step, step, 1), amounts)
