"""What supplier 1 delivers at each review: an even Q, a schedule that is signed, or one that follows the forecast."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from twosup_xl.forecasting.futures import expected_until, means_of
from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.planning.policy.batches import BatchKey, ForecastCase
from twosup_xl.planning.policy.policies import Policies

# A schedule changes its quantity no more often than this over a contract, so that it is fit to sign.
_MOST_STEPS = 13


class Deliveries:
    """Arrays are by review and by item or policy."""

    def __init__(self, form: BatchKey, subjects: Sequence[ForecastCase]) -> None:
        timeline, cases = form.timeline, [subject.case for subject in subjects]
        self._reviews = timeline.reviews
        means = means_of([subject.forecast for subject in subjects], timeline.span)
        starts = timeline.review * np.arange(timeline.reviews + 1.0)
        # The demand that each delivery arrives for.
        self._served = np.diff(expected_until(means, starts + timeline.lead), axis=0)
        self.volume: Floats = expected_until(means, starts[-1:])[0] / timeline.reviews
        self._positions = np.array([case.contract.position if case.contract else None for case in cases], float)
        self.step = np.array([case.terms.pack1 or float(form.whole) for case in cases])
        self._least = np.array([case.terms.q_min for case in cases])
        self._most = np.array([np.inf if case.terms.q_max is None else case.terms.q_max for case in cases])
        self._flex = np.array([np.inf if case.terms.flex == "any" else case.terms.flex for case in cases])
        self._signed = np.full(self._served.shape, np.nan)
        for i, case in enumerate(cases):
            if case.contract and case.contract.signed_schedule:
                self._signed[:, i] = case.contract.signed_schedule
        self._signed_Q = self._signed.mean(axis=0)

    def of(self, policies: Policies) -> Floats:
        """A signed schedule stands for its own average, and any other Q is even unless it has a taper."""
        is_signed = np.abs(self._signed_Q[policies.item] - policies.Q) <= 1e-12 * policies.Q
        deliveries = np.where(is_signed, self._signed[:, policies.item], policies.Q)
        if (shaped := ~np.isnan(policies.taper)).any():
            deliveries[:, shaped] = self._schedule(policies[shaped])
        return deliveries

    def band(self, policies: Policies, deliveries: Floats) -> tuple[Floats, Floats, Floats]:
        """With flex: the deliveries as fixed at signing, and the least and most to which each may be moved."""
        item = policies.item
        flex = np.where(np.isnan(policies.margin), 0, self._flex[item])
        free, flex = np.isinf(flex), np.where(np.isinf(flex), 0, flex)
        least = np.minimum(np.maximum(deliveries * (1 - flex), self._least[item]), deliveries)
        most = np.minimum(deliveries * (1 + flex), self._most[item])
        signed = np.where(free, np.minimum(self._rounded(item, self._served[:, item], np.floor), most), deliveries)
        return signed, np.where(free, 0, self._rounded(item, least, np.ceil)), self._rounded(item, most, np.floor)

    def _schedule(self, policies: Policies) -> Floats:
        """The forecast, less the opening surplus, tilted by the taper, smoothed, and scaled to average Q.

        Where the terms leave no such schedule, it is even.
        """
        item, reviews = policies.item, self._reviews
        served = self._served[:, item]
        surplus = np.nan_to_num(np.maximum(self._positions[item] - policies.reference + served[0], 0))
        need = np.diff(np.maximum(np.cumsum(served, axis=0) - surplus, 0), axis=0, prepend=0)
        need *= 1 - policies.taper * np.linspace(-1, 1, reviews)[:, None] * (reviews > 1)
        width = -(-reviews // _MOST_STEPS)
        firsts = np.arange(0, reviews, width)
        lengths = np.diff(firsts, append=reviews)
        steps = np.add.reduceat(need, firsts) / lengths[:, None]
        if width == 1:
            steps = ndimage.convolve1d(steps, [0.2, 0.6, 0.2], axis=0, mode="nearest") * (steps > 0)
        steps *= policies.Q / np.maximum(lengths @ steps / reviews, 1e-100)
        steps = np.where(2 * steps < self._least[item], 0, np.maximum(steps, self._least[item]))
        steps = self._rounded(item, steps, np.rint)
        least, most = self._rounded(item, self._least[item], np.ceil), self._rounded(item, self._most[item], np.floor)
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
