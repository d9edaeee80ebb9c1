"""A buyer's life under a contract, period by period, as the docs describe it. It shares no code with the engine."""

import math
from itertools import pairwise

import numpy as np

from twosup_xl.model.leadtime import LeadTime


def live(case, policy, single_level, runs=6000, seed=1):
    """Fill rate, stock and cost, each with its standard error; the fill rate of each third; and each run's cost."""
    item, terms, costs, contract = case.item, case.terms, case.costs, case.contract
    rng, R, L, lost = np.random.default_rng(seed), item.review, item.lead, terms.unmet == "lost"
    reviews, doubt = math.ceil(contract.horizon / R), (contract.mean_sd / item.mean) ** 2
    level = rng.gamma(1 / doubt, doubt, runs) if doubt else np.ones(runs)

    def expected(start, length):
        means = contract.forecast or [item.mean]
        periods = range(math.floor(start), math.ceil(start + length))
        return sum(
            means[min(max(t, 0), len(means) - 1)] * (min(t + 1, start + length) - max(t, start)) for t in periods
        )

    def demand(start, length):
        mean, lump = level * expected(start, length), item.sd**2 / item.mean - item.whole
        rate = rng.gamma(mean / lump + 1e-300, lump) if lump > 1e-9 else mean
        return rng.poisson(rate).astype(float) if item.whole else rate

    net = single_level - demand(-R, R) if contract.position is None else np.full(runs, float(contract.position))
    net = np.maximum(net, 0) if lost else net
    on_the_way = [(period, np.full(runs, amount)) for period, amount in enumerate(contract.due, 1)]
    net, position = net - sum(contract.due), net.copy()
    late = LeadTime(L, terms.lead_sd, R).sample_delays(rng, (runs, reviews))
    signed = policy.schedule or [policy.Q] * reviews
    notice = math.ceil(max((terms.lead1 or 0) - L, 0) / R) if policy.margin is not None else reviews
    firsts = [np.full(runs, float(each)) for each in signed]
    spent, delivered, stock, since_last = np.zeros((4, runs))
    asked, short = np.zeros((2, 3, runs))

    def within_band(k, gap):
        return np.clip(gap, signed[k] * (1 - terms.flex), signed[k] * (1 + terms.flex))

    times = sorted({*range(0, reviews * R + 1, R), *(L + j for j in range(-math.floor(L), reviews * R + 1))})
    for now, then in pairwise(times):
        if now % R == 0 and (k := round(now / R)) < reviews:
            if not notice:
                firsts[k] = within_band(k, policy.S + policy.margin - position)
            first = firsts[k] * (rng.gamma(terms.supply_cv**-2, terms.supply_cv**2, runs) if terms.supply_cv else 1)
            first = np.floor(first + rng.random(runs)) if item.whole and terms.supply_cv else first
            gap = policy.S - position - first
            second = np.where((gap > 1e-9) & (gap >= policy.min_order), gap, 0)
            second = terms.pack2 * np.ceil(second / terms.pack2 - 1e-9) if terms.pack2 else second
            position = position + first + second
            if 0 < notice < reviews - k:
                higher = policy.S + policy.margin + expected(now + L + R, notice * R)
                firsts[k + notice] = within_band(k + notice, higher - position - sum(firsts[k + 1 : k + notice]))
            on_the_way += [(now + L, first), (now + L + late[:, k], second)]
            spent += costs.order_cost1 * (first > 0) + costs.order_cost2 * (second > 0)
            delivered, surplus, since_last = delivered + first, np.maximum(position - single_level, 0), 0 * since_last
        period, opens = math.floor(now - L + 1e-9), abs(now - L - round(now - L)) < 1e-9
        if opens:
            net = net + sum(
                amount * (np.ceil(np.asarray(when) - 1e-9) == math.ceil(now)) for when, amount in on_the_way
            )
        if opens and period >= 0:
            stock += np.maximum(net, 0)
            spent += costs.holding * np.maximum(net, 0) + costs.backorder_cost * np.maximum(-net, 0)
        wanted = demand(now, then - now)
        unmet = wanted - np.minimum(wanted, np.maximum(net, 0))
        net, position = net - wanted + lost * unmet, position - wanted + lost * unmet
        since_last += wanted * (now < reviews * R)
        if period >= 0:
            asked[period // R * 3 // reviews] += wanted
            short[period // R * 3 // reviews] += unmet

    unused, price1 = np.minimum(surplus, delivered), costs.price_at(policy.Q)
    for k in range(reviews + 1):
        left = np.clip(surplus - since_last, 0, unused)
        spent += costs.holding * R * left * (k < reviews)
        since_last += demand((reviews + k) * R, R)
    spent += price1 * left + max(price1 - costs.price2, 0) * (unused - left) + costs.lost_sale_cost * short.sum(axis=0)
    cost = (spent + (price1 - costs.price2) * (delivered - unused) + costs.price2 * expected(0, reviews * R)) / reviews
    fill = 1 - short.sum() / asked.sum()
    fills = fill - (short.sum(axis=0) - (1 - fill) * asked.sum(axis=0)) / asked.sum(axis=0).mean()
    figures = [(each.mean(), each.std() / runs**0.5) for each in (fills, stock / reviews / R, cost)]
    return figures, 1 - short.sum(axis=1) / np.maximum(asked.sum(axis=1), 1e-9), cost


def assert_lived_as_stated(case, plan, policy=None):
    """Within four standard errors of the loop's 6,000 runs and the plan's 2,039 futures together."""
    policy = policy or plan.policy
    figures, thirds, _ = live(case, policy, plan.single.S)
    for stated, (lived, error) in zip((policy.fill_rate, policy.stock, policy.cost), figures, strict=True):
        assert abs(stated - lived) <= 4 * error * math.sqrt(1 + 6000 / 2039) + 1e-9 * abs(lived), (stated, lived, error)
    return thirds
