"""One option for each item, with the most saving within limits on the totals: a multiple-choice knapsack.

A multiplier on each limit (Everett 1963) settles nearly all items, in time linear in their number. The choices that
it leaves close are then made exactly, as in the core algorithm of Pisinger (1995).
"""

from dataclasses import dataclass

import numpy as np

from twosup_xl.model.arrays import Floats, Ints

_CORE = 400
_SLACK = 1e-9


@dataclass(frozen=True)
class Knapsack:
    """`saving` is by item and option, with minus infinity for none. `use` is by limit too; its totals have a `most`."""

    saving: Floats
    use: Floats
    most: Floats

    def totals(self, choice: Ints) -> Floats:
        return self.use[:, np.arange(len(choice)), choice].sum(axis=1)

    def broken(self, choice: Ints) -> Floats:
        """By how much each limit is."""
        return np.maximum(self.totals(choice) - self.most - _SLACK * np.abs(self.most), 0)

    def choice_at(self, multipliers: Floats) -> Ints:
        return self._worth(multipliers).argmax(axis=1)

    def solve(self) -> tuple[Ints, Floats]:
        """Each item's option, which may still break a limit that cannot be met; and each limit's multiplier."""
        multipliers = np.zeros(len(self.most))
        for _ in range(8):
            if not (broken := self.broken(self.choice_at(multipliers))).any():
                break
            for limit in np.flatnonzero(broken + multipliers).tolist():
                multipliers[limit] = self._least_multiplier(limit, multipliers)
        choice = self.choice_at(multipliers)
        return self._exact_core(choice, multipliers) if multipliers.any() else choice, multipliers

    def _worth(self, multipliers: Floats) -> Floats:
        return self.saving - sum(each * use for each, use in zip(multipliers, self.use, strict=True))

    def _least_multiplier(self, limit: int, multipliers: Floats) -> float:
        tried = multipliers.copy()

        def meets(multiplier: float) -> bool:
            tried[limit] = multiplier
            return not self.broken(self.choice_at(tried))[limit]

        if meets(0.0):
            return 0.0
        typical = np.abs(self.saving[np.isfinite(self.saving)]).sum() / (np.abs(self.use[limit]).sum() or 1) or 1.0
        low, high = typical * 1e-9, typical * 1e9
        for _ in range(26):
            middle = (low * high) ** 0.5
            low, high = (low, middle) if meets(middle) else (middle, high)
        return float(high)

    def _exact_core(self, choice: Ints, multipliers: Floats) -> Ints:
        # Loaded late, as it takes long and few plans need it.
        from scipy import optimize

        worth, rows = self._worth(multipliers), np.arange(len(choice))
        regret = worth[rows, choice][:, None] - worth
        regret[rows, choice] = np.inf
        nearest = np.argsort(regret, axis=None, kind="stable")[: min(_CORE, np.isfinite(regret).sum())]
        items, options = np.unravel_index(nearest, regret.shape)
        if not len(items):
            return choice
        gain = self.saving[items, options] - self.saving[items, choice[items]]
        more = self.use[:, items, options] - self.use[:, items, choice[items]]
        scale = np.abs(more).max(axis=1) + 1e-100
        room = (self.most + _SLACK / 2 * np.abs(self.most) - self.totals(choice)) / scale
        one_each = optimize.LinearConstraint(np.unique(items)[:, None] == items, ub=1)
        found = optimize.milp(
            -gain / (np.abs(gain).max() or 1),
            integrality=np.ones(len(gain), int),
            bounds=optimize.Bounds(0, 1),
            constraints=[one_each, optimize.LinearConstraint(more / scale[:, None], ub=room)],
            options={"node_limit": 200, "mip_rel_gap": 1e-4},
        )
        better = choice.copy()
        if found.x is not None:
            better[items[found.x > 0.5]] = options[found.x > 0.5]
        gains = self.saving[rows, better].sum() >= self.saving[rows, choice].sum() or self.broken(choice).any()
        return better if gains and not self.broken(better).any() else choice
