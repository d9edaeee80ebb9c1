"""Backlog and shortage as sums of loss functions.

Stock is counted at t = L .. L + R - 1 after a review. Then the net stock is the position of the newest order that
supplier 2 has delivered, plus the standing orders delivered since, minus the demand since. With a fixed lead time
that order is always the one of the review itself.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.demand import Demand
from twosup_xl.model.exact.loss_sums import Curve, loss_sums
from twosup_xl.model.leadtime import LeadTime


class Ages(NamedTuple):
    """How old supplier 2's newest delivered order is when stock is counted."""

    # By the standing orders delivered since, three rows: rising t, and its weight in the backlog and in the shortage.
    terms: dict[int, Floats]
    mean: float
    mean_deliveries: float
    oldest: float


@lru_cache(maxsize=256)
def ages_of(lead: float, lead_sd: float, review: int) -> Ages:
    lead_time, mean, deliveries = LeadTime(lead, lead_sd, review), 0.0, 0.0
    weights: dict[int, dict[int, list[float]]] = defaultdict(lambda: defaultdict(lambda: [0.0, 0.0]))
    for extra, chance in lead_time.newest_arrived():
        since, weight = extra // review, chance / review
        weights[since][extra][0] += weight
        weights[since][extra][1] -= weight
        weights[since][extra + 1][1] += weight
        mean += weight * (lead + extra)
        deliveries += weight * since
    terms = {since: np.array([(lead + t, *each[t]) for t in sorted(each)]).T for since, each in weights.items()}
    return Ages(terms, mean, deliveries, lead + lead_time.latest + review)


class Exposure:
    """For each number of standing orders delivered since supplier 2's newest order: its part in each measure.

    Only with a fixed lead time and gamma demand can there be more than one item.
    """

    def __init__(self, demands: Sequence[Demand], ages: Sequence[Ages]) -> None:
        self.demands, self.ages = demands, ages
        # The average backlog, and the share of demand that is not met from the shelf.
        self.backlog: dict[int, Curve] = {}
        self.shortage: dict[int, Curve] = {}
        # Single units up to a size where they no longer show; sooner where there are many tables to fill.
        points = min(max(2**20 // sum(each.shape[1] - 1 for each in ages[0].terms.values()), 2**12), 2**17)
        means = np.array([demand.mean for demand in demands])
        for since in ages[0].terms:
            item = np.arange(len(ages)).repeat([each.terms[since].shape[1] for each in ages])
            t, backlog, shortage = np.concatenate([each.terms[since] for each in ages], axis=1)
            weights = np.array([backlog, shortage / means[item]])
            self.backlog[since], self.shortage[since] = loss_sums(demands, item, t, weights, points)
