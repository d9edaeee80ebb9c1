"""Each standing order with the least S that serves. Prices play no part, so one set answers for all of them."""

from collections.abc import Sequence

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.method import Service
from twosup_xl.planning.replay.levels import least_levels
from twosup_xl.planning.replay.outcome import Outcome
from twosup_xl.planning.replay.scenario import Scenario

# Without the opening surplus, shortages may be this many times what the service allows.
_LEAN_FACTOR = 3
# Policies run together: enough paths to hide the cost of a step in Python, few enough cells to stay small.
_BATCH_PATHS, _BATCH_CELLS = 4000, 2**22
_REMEMBERED_PATHS = 400_000

# A standing order, and the minimum order at supplier 2.
Rule = tuple[float, float]


class Policies:
    """What is remembered saves time, and changes no result."""

    def __init__(self, scenario: Scenario, service: Service, min_order: float) -> None:
        """`min_order` is that of most rules to come."""
        self._scenario, self._service, self._min_order = scenario, service, min_order
        self._known: dict[Rule, Outcome] = {}
        nothing, minimum = np.zeros(1), np.array([min_order])
        guess = float(scenario.ahead[:, -1].mean()) + 1.5 * scenario.volume / scenario.review + minimum / 2
        self._single_level = least_levels(scenario, service, nothing, minimum, guess)[0]
        # Supplier 1 only adds stock, so a level that is safe without it is safe with it.
        opens_at_level = scenario.position is None
        self._safe_level = self._lean_levels(nothing, minimum, self._single_level)[0] if opens_at_level else 0.0

    def under(self, rules: Sequence[Rule]) -> list[Outcome]:
        scenario, known = self._scenario, dict(self._known)
        new = [rule for rule in dict.fromkeys(rules) if rule not in known]
        size = max(min(_BATCH_PATHS // scenario.paths, _BATCH_CELLS // scenario.sales.size), 1)
        for start in range(0, len(new), size):
            batch = new[start : start + size]
            known.update(zip(batch, self._solve(batch), strict=True))
        if len(known) * scenario.paths <= _REMEMBERED_PATHS:
            self._known = known
        return [known[rule] for rule in rules]

    def _solve(self, rules: list[Rule]) -> list[Outcome]:
        scenario = self._scenario
        Q, min_order = np.array(rules).T
        surplus = Q * np.minimum(Q / scenario.volume, 1) ** 2
        guess = np.maximum(self._single_level - surplus + (min_order - self._min_order) / 2, 0)
        S, run = least_levels(scenario, self._service, Q, min_order, guess)
        if (exposed := np.flatnonzero((self._safe_level > S) & (Q > 0))).size:
            S[exposed] = np.maximum(S[exposed], self._lean_levels(Q[exposed], min_order[exposed], S[exposed]))
        return [Outcome.within(scenario, run, i, float(S[i]), *rule) for i, rule in enumerate(rules)]

    def _lean_levels(self, Q: Floats, min_order: Floats, guess: Floats) -> Floats:
        """The least S that does not lean too hard on the opening stock.

        Opening at S, the first Q is all surplus. With even demand that surplus lasts, and could stand in for half of S;
        a buyer who opened with less, or whose demand rose, would then be short in every period.
        """
        return least_levels(self._scenario, self._service.looser(_LEAN_FACTOR), Q, min_order, guess, lean=True)[0]
