"""method=paper: two-moment fits and de Kok's moment iteration (Janssen and de Kok 1996, equations 7 to 15).

Everything here is in units of the mean demand per review.
"""

import math
from dataclasses import fields

import numpy as np
from scipy import special

from twosup_xl.model.arrays import Flags, Floats, Ints
from twosup_xl.model.errors import OutOfRange
from twosup_xl.model.exact import spitzer
from twosup_xl.model.item import Item, Terms
from twosup_xl.model.method import Level, Method, Rows
from twosup_xl.model.moment_fits import Mixture, excess, fit
from twosup_xl.model.roots import least_level


class Paper(Method):
    """For one item."""

    # The fits have small kinks everywhere. The optimum often sits on one, which a survey rounds off.
    survey_nodes, close_neighbours = 100, 8

    def __init__(self, item: Item, terms: Terms) -> None:
        for field in fields(terms):
            if field.name in ("supply_cv", "lead_sd", "min_order", "pack2") and getattr(terms, field.name):
                raise OutOfRange(field.name, f"method=paper does not cover {field.name}; use method=exact")
        self.item = item
        self.variance = (item.sd / item.mean) ** 2 / item.review
        # Equations 8 and 9: demand over each number of periods that is needed.
        periods = {item.review, *(item.lead + i for i in range(item.review + 1))} - {0}
        self.demand = {
            t: fit(np.array([t / item.review]), np.array([self.variance * t / item.review])) for t in periods
        }

    def measure(self, item: Ints, Q: Floats, level: Level, draft: bool = False) -> Rows:
        volume, review, lead = self.item.volume, self.item.review, self.item.lead
        pi, lift, spread = self._overshoot(Q / volume)

        def backlog(S: Floats, t: float) -> tuple[Floats, Floats]:
            """Equations 4 and 5, in units; and how fast it falls with S, but for the change in the fit."""
            if t == 0:
                return 0 * S, 0 * S
            weights, shapes, scales = demand = self.demand[t]
            x = S / volume
            beyond = special.gammaincc(shapes, x / scales)
            loss = shapes * scales * special.gammaincc(shapes + 1, x / scales) - x * beyond
            short, mean, _ = excess(demand, fit(x + lift, spread))
            at_level = (weights * loss).sum(axis=0), (weights * beyond).sum(axis=0)
            return volume * (pi * at_level[0] + (1 - pi) * mean), pi * at_level[1] + (1 - pi) * short

        def shortage(S: Floats, _: Flags | None = None) -> tuple[Floats, Floats]:
            """Equation 7."""
            (end, end_fall), (start, start_fall) = backlog(S, lead + review), backlog(S, lead)
            return (end - start) / volume, (end_fall - start_fall) / volume

        if not level.services:
            assert level.S is not None
            S = level.S
        elif level.services[0].backlog_chance or (target := level.services[0].target) is None:
            raise OutOfRange("backorder_cost", "method=paper does not cover backorder_cost; use method=exact")
        else:
            mean, sd = (lead + review) * self.item.mean, math.sqrt(lead + review) * self.item.sd
            start = np.full(len(Q), mean - (1 - target) * volume + sd)
            high = mean + 50 * (sd * (1 + sd / mean) + lift * volume)
            S = least_level(shortage, 1 - target, start, high, 1e-4 if draft else 1e-8, self.item.whole and not draft)
        # Equation 15.
        short = np.maximum(np.mean([backlog(S, lead + i)[0] for i in range(review)], axis=0), 0)
        stock = S + (1 - pi) * lift * volume - (lead + (review - 1) / 2) * self.item.mean + short
        return Rows(Q, S, np.clip(1 - shortage(S)[0], 0, 1), np.maximum(stock, 0), pi, short, 0 * Q)

    def _overshoot(self, share: Floats) -> tuple[Floats, Floats, Floats]:
        """pi, and the mean and variance of W given W > 0: the fixed point of the moment iteration on equation 11."""
        weights, shapes, scales = demand = self.demand[self.item.review]
        # The first step, from W = 0, is all there is where W is hardly ever above 0.
        below = [
            (weights * special.poch(shapes, n) * scales**n * special.gammainc(shapes + n, share / scales)).sum(axis=0)
            for n in range(3)
        ]
        positive, first = below[0], share * below[0] - below[1]
        second = share * (first - below[1]) + below[2]
        busy = positive > 1e-3
        if busy.any():
            mean = spitzer.fixed_supply(1 / self.variance, share[busy])[1]
            guess = np.array([mean, mean * (mean + second[busy] / first[busy])])
            positive[busy], first[busy], second[busy] = _fixed_point(share[busy], guess, demand, self.variance)
        some = np.maximum(positive, 1e-300)
        lift = np.maximum(first / some, 1e-12)
        return 1 - positive, lift, np.maximum(second / some - lift**2, 0)


def _fixed_point(share: Floats, guess: Floats, demand: Mixture, variance: float) -> tuple[Floats, Floats, Floats]:
    """P(W > 0) and the two moments of W that a step of the iteration leaves as they are.

    The iteration needs thousands of steps near share 1, so this is Newton's method on the logarithms of W's mean and
    variance. A step changes nothing when supplier 2's order (D - W - Q)+ has the two moments that balance it.
    """
    gap, nudge = 1 - share, 1e-3
    nudges = np.exp(nudge * np.eye(3)[1:, :, None])
    moments, damping, before = guess, np.ones(len(share)), np.zeros_like(guess)
    for _ in range(25):
        mean, spread = moments[:, None] * nudges
        pi, order, square = (
            part.reshape(3, -1) for part in excess(demand, fit((mean + share).ravel(), spread.ravel()))
        )
        misses = np.array([order - gap, square - variance - gap**2 + 2 * gap * mean])
        (a, b), (c, d) = (misses[:, 1:] - misses[:, :1]) / nudge
        miss1, miss2 = misses[:, 0]
        with np.errstate(all="ignore"):
            step = np.nan_to_num(
                np.array([b * miss2 - d * miss1, c * miss1 - a * miss2]) / (a * d - b * c), posinf=0, neginf=0
            )
        size = np.abs(step).max(axis=0)
        # The fit has kinks, across which full steps can go back and forth.
        damping = np.where(
            (step * before).sum(axis=0) < -0.5 * (before**2).sum(axis=0), damping / 2, np.minimum(1.5 * damping, 1)
        )
        before = step * (damping / np.maximum(size, 1))
        moments = moments * np.exp(before)
        # A W that is tiny beside the spread of demand is lost in rounding, and matters as little.
        if (size * np.minimum(30 * moments[0] / math.sqrt(variance), 1)).max() < 3e-4:
            break
    pi = pi[0] + (before * (pi[1:] - pi[0])).sum(axis=0) / nudge
    return 1 - pi, moments[0], moments[1] + moments[0] ** 2
