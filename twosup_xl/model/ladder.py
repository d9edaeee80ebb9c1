"""A search along one number, for many items at once: try a ladder of values, then close in on the best rung."""

from collections.abc import Callable

import numpy as np

from twosup_xl.model.arrays import Floats, Ints

# Takes items, a value for each, and the figures of a value nearby, if any; gives a row of figures for each.
Measure = Callable[[Ints, Floats, Floats | None], Floats]
# Takes items and values; gives the nearest that are allowed.
Snap = Callable[[Ints, Floats], Floats]
# Takes the ladder; gives what is to be least, for each rung.
Objective = Callable[["Ladder"], Floats]


class Ladder:
    """All that was tried, sorted by item and value. No item's search depends on another's."""

    def __init__(self, measure: Measure, snap: Snap, item: Ints, start: Floats) -> None:
        self._measure, self._snap = measure, snap
        self.item, self.x = _distinct(item, snap(item, start))
        self.figures = measure(self.item, self.x, None)

    def add(self, item: Ints, x: Floats, near: Floats | None = None) -> bool:
        """Try these values too. False if none is new."""
        x = self._snap(item, x)
        keys = np.concatenate([self.item + 1j * self.x, item + 1j * x])
        firsts = np.unique(keys, return_index=True)[1]
        new = firsts[firsts >= len(self.x)] - len(self.x)
        if not len(new):
            return False
        figures = np.empty((len(keys), self.figures.shape[1]))
        figures[: len(self.x)] = self.figures
        figures[new + len(self.x)] = self._measure(item[new], x[new], None if near is None else near[new])
        self.item, self.x, self.figures = keys[firsts].real.astype(np.intp), keys[firsts].imag, figures[firsts]
        return True

    def best(self, objective: Objective) -> Ints:
        """The best rung of each item; of equal ones the lowest."""
        order = np.lexsort((objective(self), self.item))
        return order[np.flatnonzero(np.diff(self.item, prepend=-1))]

    def split(self, rungs: Ints, parts: int) -> bool:
        """Cut the gaps beside these rungs into so many parts. False if that gives nothing new."""
        x = self.x[rungs] + self._gaps(rungs) * (np.arange(1, parts) / parts)[:, None, None]
        near = np.broadcast_to(rungs, x.shape).ravel()
        return self.add(self.item[near], x.ravel(), self.figures[near])

    def descend(self, objective: Objective, finest: Floats, rounds: int = 40) -> Ints:
        """Halve the gaps beside each best rung until they are at most the item's `finest`; step out past an end."""
        for _ in range(rounds):
            best = self.best(objective)
            item, x, gaps = self.item[best], self.x[best], self._gaps(best)
            outwards = np.array([[-1], [1]]) * np.maximum(2 * np.abs(gaps[::-1]), 2 * finest[item])
            wanted = (gaps == 0) | (np.abs(gaps) > finest[item])
            rungs = np.broadcast_to(best, wanted.shape)[wanted]
            if not self.add(self.item[rungs], (x + np.where(gaps, gaps / 2, outwards))[wanted], self.figures[rungs]):
                return best
        return self.best(objective)

    def _gaps(self, rungs: Ints) -> Floats:
        """Two rows: the way to the rung below, and to the one above. 0 at an item's end."""
        sides = np.clip(rungs + np.array([[-1], [1]]), 0, len(self.x) - 1)
        return np.where(self.item[sides] == self.item[rungs], self.x[sides] - self.x[rungs], 0.0)


def _distinct(item: Ints, x: Floats) -> tuple[Ints, Floats]:
    keys = np.unique(item + 1j * x)
    return keys.real.astype(np.intp), keys.imag
