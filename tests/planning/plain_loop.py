"""A buyer's life under a contract, period by period, as the docs describe it. It shares no code with the engine."""

import math
from itertools import pairwise

import numpy as np

from twosup_xl.model.leadtime import LeadTime


def closed(period, spans):
    return any(first <= period <= last for first, last in spans)


def live(case, policy, single_level, runs=6000, seed=1):
    """Fill rate, stock, cost and waste, each with its standard error; the fill rate of each third; each run's cost."""
    item, terms, costs, contract = case.item, case.terms, case.costs, case.contract
    rng, R, L, lost = np.random.default_rng(seed), item.review, item.lead, terms.unmet == "lost"
    transit, dates, doubt = math.ceil(L), math.ceil(contract.horizon / R), (contract.mean_sd / item.mean) ** 2
    start = terms.start or (transit if case.Q is not None else math.ceil(max(L, terms.lead1 or 0)))
    run_up, life = (start - transit) // R, terms.shelf_life
    assert (start - transit) % R == 0
    reviews, level = run_up + dates, rng.gamma(1 / doubt, doubt, runs) if doubt else np.ones(runs)

    def expected(start, length):
        means = contract.forecast or [item.mean]
        periods = range(math.floor(start), math.ceil(start + length))
        return sum(
            means[min(max(t, 0), len(means) - 1)] * (min(t + 1, start + length) - max(t, start)) for t in periods
        )

    def sd(start, length):
        return math.sqrt(item.sd**2 / item.mean * expected(start, length) + doubt * expected(start, length) ** 2)

    def demand(start, length):
        mean, lump = level * expected(start, length), item.sd**2 / item.mean - item.whole
        rate = rng.gamma(mean / lump + 1e-300, lump) if lump > 1e-9 else mean
        return rng.poisson(rate).astype(float) if item.whole else rate

    net = single_level - demand(-R, R) if contract.position is None else np.full(runs, float(contract.position))
    net = (np.maximum(net, 0) if lost else net) - sum(contract.due)
    # Each parcel: when it is due, when it comes, how much, and from whom. Each batch: when it is gone, and its units.
    parcels = [(period, period, np.full(runs, amount), 2) for period, amount in enumerate(contract.due, 1)]
    backlog, fresh = np.maximum(-net, 0), max(transit - 1, 0) * (contract.position is None)
    shelf = [[fresh + (life or math.inf), np.maximum(net, 0)]]
    late2 = LeadTime(L, terms.lead_sd, R).sample_delays(rng, (runs, reviews))
    signed = [0.0] * run_up + list(policy.schedule or [policy.Q] * dates)
    notice = math.ceil(max((terms.lead1 or 0) - L, 0) / R) if policy.margin is not None else reviews
    firsts, last = [np.full(runs, float(each)) for each in signed], (reviews - 1) * R
    spent, delivered, stock, since_last, waste = np.zeros((5, runs))
    asked, short = np.zeros((2, 3, runs))

    def on_shelf():
        return sum(units for _, units in shelf)

    def take(wanted):
        """Oldest first. Gives what is not there."""
        for batch in shelf:
            part = np.minimum(batch[1], wanted)
            batch[1], wanted = batch[1] - part, wanted - part
        return wanted

    def in_time(now, ahead=0):
        """The position, with what is due by so many reviews after today's order."""
        coming = (amount * (comes > arrived) for due, comes, amount, _ in parcels if due <= now + transit + ahead * R)
        return on_shelf() - backlog + sum(coming)

    def allowance(k, now, S):
        """For overdue ships, for what will expire, and for a closing of supplier 2."""
        overdue = sum(amount * (comes > now) for due, comes, amount, who in parcels if who == 1 and due <= now)
        extra, expiring, most, skipped = overdue * math.exp(-transit / terms.late1) if terms.late1 else 0, 0, 0, 1
        for j in range(1, transit + R) if life else ():
            old = sum(units for gone, units in shelf if gone <= now + j) - backlog
            old = old + sum(amount for due, _, amount, _ in parcels if now < due <= now + j - life)
            expiring = np.maximum(expiring, old - expected(now, j))
        while k + skipped < reviews and closed(now + transit + skipped * R, terms.closed2):
            z, longer = np.clip((S - expected(now, L + R)) / sd(now, L + R), 0, 6), L + R + skipped * R
            safety = (z + math.sqrt(z * z + 8 / math.pi)) / 2 * (sd(now, longer) - sd(now, L + R))
            most = max(most, expected(now + L + R, skipped * R) + safety - sum(signed[k + 1 : k + skipped + 1]))
            skipped += 1
        extra = extra + expiring + most * (not closed(now + transit, terms.closed2))
        return np.rint(extra) if item.whole else extra

    def within_band(k, gap):
        return np.clip(gap, signed[k] * (1 - terms.flex), signed[k] * (1 + terms.flex))

    def review(k, now):
        nonlocal spent, delivered, surplus, since_last
        S = policy.S if k >= run_up else single_level
        gap = S - in_time(now) + allowance(k, now, S)
        if not notice:
            firsts[k] = within_band(k, gap + policy.margin)
        first = firsts[k] * (rng.gamma(terms.supply_cv**-2, terms.supply_cv**2, runs) if terms.supply_cv else 1)
        first = np.floor(first + rng.random(runs)) if item.whole and terms.supply_cv else first
        gap = gap - first
        second = np.where((gap > 1e-9) & (gap >= policy.min_order) & (not closed(now + transit, terms.closed2)), gap, 0)
        second = terms.pack2 * np.ceil(second / terms.pack2 - 1e-9) if terms.pack2 else second
        if 0 < notice < reviews - k:
            served = sum(expected(now + L + j * R, R) for j in range(1, notice + 1) if signed[k + j] or j == notice)
            coming = sum(firsts[k + 1 : k + notice]) + in_time(now, notice) - in_time(now)
            firsts[k + notice] = within_band(k + notice, gap - second + policy.margin + served - coming)
        comes = now + transit + np.rint(rng.exponential(terms.late1, runs))
        for begins, ends in terms.closed1:
            comes[(begins <= comes) & (comes <= ends)] = ends + 1
        parcels.extend([(now + transit, comes, first, 1), (now + transit, now + transit + late2[:, k], second, 2)])
        if k >= run_up:
            spent = spent + costs.order_cost1 * (first > 0) + costs.order_cost2 * (second > 0)
            delivered, surplus, since_last = (
                delivered + first,
                np.maximum(S - gap + second - single_level, 0),
                0 * spent,
            )

    def receive(period):
        nonlocal backlog, arrived
        came = sum(amount * (comes == period) for _, comes, amount, _ in parcels) + 0 * backlog
        parcels[:] = [(due, comes, amount * (comes != period), who) for due, comes, amount, who in parcels]
        parcels[:] = [each for each in parcels if each[0] > period or np.any(each[1] > period)]
        shelf.append([period + (life or math.inf), came])
        shelf[:] = sorted(shelf, key=lambda batch: batch[0]) if life else [[math.inf, on_shelf()]]
        backlog, arrived = take(backlog), period

    arrived, surplus = 0, 0
    times = sorted({*range(0, reviews * R + 1, R), *(L + j for j in range(-math.floor(L), reviews * R + 1))})
    for now, then in pairwise(times):
        period, opens = math.floor(now - L + 1e-9) - run_up * R, abs(now - L - round(now - L)) < 1e-9
        if opens:
            receive(math.ceil(now - 1e-9))
        if now % R == 0 and now < reviews * R:
            review(round(now / R), round(now))
        if opens:
            receive(math.ceil(now - 1e-9))
        if opens and period >= 0:
            stock += on_shelf()
            spent += costs.holding * on_shelf() + costs.backorder_cost * backlog
        wanted = demand(now, then - now)
        unmet = take(wanted)
        backlog = backlog + unmet * (not lost)
        since_last += wanted * (last <= now < reviews * R)
        if life:
            waste += sum(units for gone, units in shelf if gone <= then) * (period >= 0)
            shelf[:] = [batch for batch in shelf if batch[0] > then] or [[math.inf, 0 * backlog]]
        if period >= 0:
            asked[period // R * 3 // dates] += wanted
            short[period // R * 3 // dates] += unmet

    unused, price1 = np.minimum(surplus, delivered), costs.price_at(policy.Q)
    for k in range(min(reviews + 1, math.ceil((life or 1e9) / R))):
        left = np.clip(surplus - since_last, 0, unused)
        spent += costs.holding * R * left * (k < reviews)
        since_last += demand((reviews + k) * R, R)
    spent += price1 * left + max(price1 - costs.price2, 0) * (unused - left) + costs.lost_sale_cost * short.sum(axis=0)
    bought = expected(run_up * R, dates * R) + waste
    cost = (spent + (price1 - costs.price2) * (delivered - unused) + costs.price2 * bought) / dates
    fill = 1 - short.sum() / asked.sum()
    fills = fill - (short.sum(axis=0) - (1 - fill) * asked.sum(axis=0)) / asked.sum(axis=0).mean()
    figures = [(each.mean(), each.std() / runs**0.5) for each in (fills, stock / dates / R, cost, waste / dates)]
    return figures, 1 - short.sum(axis=1) / np.maximum(asked.sum(axis=1), 1e-9), cost


def assert_lived_as_stated(case, plan, policy=None):
    """Within four standard errors of the loop's 6,000 runs and the plan's 2,039 futures together."""
    policy = policy or plan.policy
    figures, thirds, _ = live(case, policy, plan.single.S)
    names = "fill_rate", "stock", "cost", "expired"
    for name, (lived, error) in zip(names, figures, strict=True):
        stated = getattr(policy, name)
        assert abs(stated - lived) <= 4 * error * math.sqrt(1 + 6000 / 2039) + 1e-9 * (1 + lived), (name, stated, lived)
    return thirds
