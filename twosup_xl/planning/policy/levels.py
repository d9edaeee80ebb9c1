"""Each policy's level S: the least that meets the target, or the cheapest where shortage has a price."""

from collections.abc import Callable

import numpy as np

from twosup_xl.model.arrays import Flags, Floats, Ints
from twosup_xl.model.ladder import Ladder
from twosup_xl.model.roots import least_sampled_level
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.simulator import PolicySimulator

# The relative miss of the shortage that is allowed, in a draft and in a stated level. The second pair is for lots,
# which make the shortage fall in steps, and for what is noisy in any case: delays, expiry and a learned forecast.
_FINE, _COARSE = (0.02, 1e-6), (0.05, 2e-3)
# Above this spread, a draft need not keep to whole units.
_UNITS_SHOW = 12
_USUAL_TARGET = 0.95
# Where single sourcing's level is looked for, in spreads from that of the usual target.
_SPREADS = np.array([-50, -4, -2, -1.2, -0.6, -0.2, 0.1, 0.4, 0.8, 1.3, 2, 3, 5, 10])


def with_levels(simulator: PolicySimulator, policies: Policies, draft: bool = False) -> Policies:
    """The search starts from each policy's S, unless that is NaN."""
    item = policies.item
    volume, spread = simulator.volume[item], simulator.spread[item]
    share = np.minimum(policies.Q / (volume + 1e-100), 1.2)
    # A first guess: a safety factor of 1, which the standing order's surplus replaces as it nears demand.
    guess = simulator.cover[item] + spread * (1 - 1.5 * share**4) + policies.min_order / 2
    start = np.maximum(np.where(np.isnan(policies.S), guess, policies.S), 0)
    whole = simulator.key.whole & ((spread < _UNITS_SHOW) | (not draft))
    target, S = simulator.column(lambda case: case.target)[item], np.zeros(len(item))
    if (aimed := ~np.isnan(target) & (simulator.asked.sum(axis=0)[item] > 0)).any():
        some, allowed = policies[aimed], 1 - target[aimed]
        miss = simulator.miss_by_level(some)

        def excess(rows: Flags, levels: Floats) -> Floats:
            return miss(np.flatnonzero(rows), levels) / allowed[rows]

        S[aimed] = _least(simulator, excess, some.item, start[aimed], whole[aimed], draft)
    if (priced := simulator.column(lambda case: case.costs.prices_shortage)[item] * volume > 0).any():
        near = ~np.isnan(policies.S[priced])
        S[priced] = _cheapest(simulator, policies[priced].but(S=start[priced]), S[priced], whole[priced], near, draft)
    return policies.but(S=S)


def settled(draft: PolicySimulator, final: PolicySimulator, policies: Policies) -> Policies:
    """The levels to state. Where they may be worked out again, for a formula or an order, they start afresh."""
    if final.key.given or (final.key.has_state and not final.key.revise):
        policies = policies.afresh()
    if (cold := np.isnan(policies.S)).any():
        policies = policies.put(cold, with_levels(draft, policies[cold], draft=True))
    return with_levels(final, policies)


def single_levels(draft: PolicySimulator, final: PolicySimulator, policies: Policies) -> Floats:
    """Single sourcing's level under each policy's minimum order."""
    return settled(draft, final, Policies.blank(len(final.cases))[policies.item].but(min_order=policies.min_order)).S


def like_single_level(simulator: PolicySimulator, policy: Policies) -> Floats:
    """For one given policy and no target: the level at which single sourcing serves just as well.

    A policy that opens there gives back the target that it was chosen for. Of several such levels it is the one
    nearest to that of the usual target. Where there is none, or S is 0 and so tells nothing, it is that level itself.
    """
    alone, real = Policies.blank(1).but(min_order=policy.min_order), np.array([False])
    # A whole S was rounded up, so it serves a little better than its target.
    policy = policy.but(S=np.maximum(policy.S - 0.5 * simulator.key.whole, 0))

    def misses(levels: Floats) -> tuple[Floats, Floats]:
        each = np.zeros(len(levels), np.intp)
        return simulator.miss(alone[each].but(S=levels)) + 1e-9, simulator.miss(policy[each].but(single=levels)) + 1e-9

    def excess(_: Flags, level: Floats) -> Floats:
        return simulator.miss(alone.but(S=level)) / (1 - _USUAL_TARGET)

    usual = _least(simulator, excess, alone.item, simulator.cover, real, False)
    levels = np.unique(np.maximum(usual + _SPREADS * simulator.spread, 0))
    single, ours = misses(levels)
    logs = np.log(single / ours)
    crossings = np.flatnonzero((logs[:-1] * logs[1:] <= 0) & (np.minimum(single, ours)[:-1] > 1e-5) & (policy.S > 0))
    # If single sourcing serves better at every level, the policy cannot have come from one above its own.
    found = policy.S if policy.S.any() and logs[single > 1e-5].max(initial=-1) <= 0 else usual
    if len(crossings):
        i = crossings[np.abs(levels[crossings] + levels[crossings + 1] - 2 * usual).argmin()]
        width, fall = levels[i + 1] - levels[i], logs[i] - logs[i + 1] or 1e-100
        power = width / simulator.spread[0] / fall
        start = levels[i : i + 1] + width * logs[i] / fall

        def unlike(_: Flags, level: Floats) -> Floats:
            return np.exp(np.clip(power * np.log(np.divide(*misses(level))), -50, 50))

        found = np.clip(_least(simulator, unlike, alone.item, start, real, False), levels[i], levels[i + 1])
    return np.ceil(found - 1e-3) if simulator.key.whole else found


def _least(
    simulator: PolicySimulator,
    excess: Callable[[Flags, Floats], Floats],
    item: Ints,
    start: Floats,
    whole: Flags,
    draft: bool,
) -> Floats:
    def measure(levels: Floats, rows: Flags) -> Floats:
        values = np.ones(len(levels))
        values[rows] = excess(rows, levels[rows])
        return values

    frictions = simulator.key.frictions
    tolerance = (
        _FINE if simulator.key.given and not (frictions.lots or frictions.late1 or frictions.life) else _COARSE
    )[not draft]
    return least_sampled_level(measure, start, simulator.spread[item], whole, tolerance, draft)


def _cheapest(
    simulator: PolicySimulator, policies: Policies, least: Floats, whole: Flags, near: Flags, draft: bool
) -> Floats:
    """From `least` up. Where the level makes no difference, as under a surplus, it stays near its start."""
    spread, count = simulator.spread[policies.item], len(policies)

    def cost(rows: Ints, S: Floats, _: Floats | None) -> Floats:
        tried = policies[rows].but(S=S)
        prices = simulator.prices(tried)
        pull = 1e-7 * (prices.holding + prices.backorder_cost + prices.lost_sale_cost) * np.abs(S - policies.S[rows])
        return (prices.extra(simulator.means(tried)) + pull)[:, None]

    def snap(rows: Ints, S: Floats) -> Floats:
        return np.clip(np.where(whole[rows], np.rint(S), S), least[rows], np.maximum(top, least)[rows])

    top = policies.S + 30 * (spread + simulator.cover[policies.item])
    finest = np.maximum(spread * (0.13 if draft else 0.026), whole)
    steps = np.maximum(np.where(near, 0.125 if draft else 0.05, 0.5) * spread, whole)
    start = np.maximum(policies.S, least)[:, None] + steps[:, None] * np.arange(-2.0, 3)
    ladder = Ladder(cost, snap, np.repeat(np.arange(count), start.shape[1]), start.ravel())
    best = ladder.descend(lambda tried: tried.figures[:, 0], finest)
    return ladder.x[best]
