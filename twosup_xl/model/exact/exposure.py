"""Backlog and shortage as sums of loss functions.

Stock is counted at t = L .. L + R - 1 after a review. Then the net stock is the position of the newest order that
supplier 2 has delivered, plus the standing orders delivered since, minus the demand since. With a fixed lead time
that order is always the one of the review itself.
"""

from collections import defaultdict

from twosup_xl.model.demand import Demand
from twosup_xl.model.exact.loss_sums import Curve, Weights, loss_sums
from twosup_xl.model.leadtime import LeadTime


class Exposure:
    """For each number of standing orders delivered since supplier 2's newest order: its part in each measure."""

    def __init__(self, demand: Demand, lead: LeadTime) -> None:
        self.demand, review = demand, lead.review
        backlog: dict[int, Weights] = defaultdict(lambda: defaultdict(float))
        shortage: dict[int, Weights] = defaultdict(lambda: defaultdict(float))
        self.age = self.deliveries = 0.0
        for extra, chance in lead.newest_arrived():
            since, age = extra // review, lead.lead + extra
            backlog[since][age] += chance / review
            shortage[since][lead.lead + (extra + 1)] += chance / (review * demand.mean)
            shortage[since][age] -= chance / (review * demand.mean)
            self.age += chance / review * age
            self.deliveries += chance / review * since
        self.oldest = lead.lead + lead.latest + review
        # The average backlog, and the share of demand that is not met from the shelf.
        self.backlog: dict[int, Curve] = {}
        self.shortage: dict[int, Curve] = {}
        # Single units up to a size where they no longer show; sooner where there are many tables to fill.
        points = min(max(2**20 // (lead.latest - lead.earliest + review), 2**12), 2**17)
        for since in backlog:
            self.backlog[since], self.shortage[since] = loss_sums(demand, [backlog[since], shortage[since]], points)
