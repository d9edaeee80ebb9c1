"""Weighted sums of loss functions, and the tables that make them quick to ask many times."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from twosup_xl.model.arrays import Flags, Floats, Ints, runs
from twosup_xl.model.demand import Demand, DemandTotals

# Takes items and an x for each. Yields the sum over t of weight[t] E(D(t) - x)+; then, if asked, how fast that falls.
Curve = Callable[[Ints, Floats], Iterator[Floats]]

_TAIL = 1e-12
# A cubic through points this close is good to 1e-6 of a standard deviation.
_POINTS_PER_SD = 7
_FEWEST, _MOST = 112, 3000


def loss_sums(demands: Sequence[Demand], item: Ints, t: Floats, weights: Floats, most_whole: int) -> list[Curve]:
    """A curve for each row of weights. The terms come by item, then by rising t.

    The curves of an item share one grid, and each D(t) on it. Whole units get `most_whole` points at most.
    """
    terms = _Terms(DemandTotals(demands, item, t), item, weights)
    counts = np.bincount(item)
    last = counts.cumsum() - 1
    first = last + 1 - counts
    bottom, top = terms.bottoms[first], terms.tops[last]
    if demands[0].whole:
        step = math.ceil((top[0] - bottom[0] + 1) / most_whole)
        x = np.arange(bottom[0] - step, top[0] + 2 * step, step, dtype=float)
        return [_straight(x, values) for values in terms.at(np.zeros(len(x), np.intp), x)[0]]
    # Even in the fourth root, which is dense near 0, where a skewed density is steep.
    low, high = bottom**0.25, top**0.25
    sd = np.maximum(terms.demand.sd[np.where(t[first] > 0, first, last)], 1e-9 * top)
    count = np.maximum(_POINTS_PER_SD * 4 * (high - low) * terms.demand.mean[last] ** 0.75 // sd, _FEWEST)
    steep = count > _MOST
    grid = _RootGrid(low, high, np.where(steep, 1, count).astype(np.intp))
    cubics = grid.cubics(*terms.at(grid.item, grid.x), np.add.reduceat(weights, first, axis=1))
    if not steep.any():
        return cubics
    return [partial(_either, steep, partial(terms.directly, i), cubic) for i, cubic in enumerate(cubics)]


class _Terms:
    """The sums themselves. Below its span each loss function is a straight line, and above it 0."""

    def __init__(self, demand: DemandTotals, item: Ints, weights: Floats) -> None:
        self.demand, self.item, self.weights = demand, item, weights
        self.bottoms, self.tops = demand.span(_TAIL)

    def at(self, item: Ints, x: Floats) -> tuple[Floats, Floats]:
        """The values and the falls, a row for each sum, at points that come by item, then by rising x."""
        # Complex numbers sort by their real part first.
        keys, size = item + 1j * x, len(x)
        origins, starts = item.searchsorted(self.item), keys.searchsorted(self.item + 1j * self.bottoms)
        ends = keys.searchsorted(self.item + 1j * self.tops, side="right")
        term, place = runs((ends - starts) * (self.tops > 0), starts)
        loss, beyond = self.demand.loss(term, x[place])
        # A term is straight at its item's points up to the start of its span: a running sum from the top adds these.
        edges, (values, falls) = size - np.concatenate([starts, origins]), np.empty((2, len(self.weights), size))
        signed = np.concatenate([self.weights, -self.weights], axis=1)
        for i, (weights, means) in enumerate(zip(signed, signed * np.concatenate([self.demand.mean] * 2), strict=True)):
            fall, height = (np.bincount(edges, each, size + 1).cumsum()[-2::-1] for each in (weights, means))
            values[i] = np.bincount(place, weights[term] * loss, size) + height - x * fall
            falls[i] = np.bincount(place, weights[term] * beyond, size) + fall
        return values, falls

    def directly(self, which: int, item: Ints, x: Floats) -> Iterator[Floats]:
        """One of the sums as a curve, for demand so steady that no grid would hold it."""
        order, found = np.lexsort((x, item)), np.empty((2, len(x)))
        found[:, order] = [each[which] for each in self.at(item[order], x[order])]
        return iter(found)


def _either(takes_first: Flags, first: Curve, second: Curve, item: Ints, x: Floats) -> Iterator[Floats]:
    found, chosen = np.empty((2, len(x))), takes_first[item]
    for curve, points in ((first, chosen), (second, ~chosen)):
        if points.any():
            found[:, points] = list(curve(item[points], x[points]))
    return iter(found)


def _straight(grid: Floats, values: Floats) -> Curve:
    """Exact for whole-number demand on a grid of single units."""
    step, falls = grid[1] - grid[0], np.append(values[:-1] - values[1:], 0) / (grid[1] - grid[0])

    def curve(_: Ints, x: Floats) -> Iterator[Floats]:
        index = np.minimum(np.maximum((x - grid[0]) / step, 0), len(grid) - 1).astype(np.intp)
        fall = falls[index]
        yield values[index] - (x - grid[index]) * fall
        yield fall

    return curve


class _RootGrid:
    """For each item, `count` even steps in the fourth root of x, from `low` to `high`."""

    def __init__(self, low: Floats, high: Floats, count: Ints) -> None:
        step = (high - low) / count
        self.item, place = runs(count + 1)
        self.last = (count + 1).cumsum() - 1
        self.first, steps = self.last - count, step[self.item]
        roots = low[self.item] + steps * place
        squares = roots * roots
        # The points, and how fast x grows with each step.
        self.x, self.growth = squares * squares, 4 * steps * squares * roots
        self.layout = np.array([self.x[self.first] + 1e-40, self.x[self.last], low, step])

    def cubics(self, values: Floats, falls: Floats, straight: Floats) -> list[Curve]:
        """Hermite interpolation of each row. Below its grid an item's curve falls at the rate `straight`."""
        slopes, rises = -self.growth * falls, values[:, 1:] - values[:, :-1]
        cubes = slopes[:, :-1] + slopes[:, 1:] - 2 * rises
        pieces = np.empty((len(values), 4, len(self.x)))
        pieces.swapaxes(0, 1)[..., :-1] = values[:, :-1], slopes[:, :-1], rises - slopes[:, :-1] - cubes, cubes
        pieces[..., self.last] = 0
        return [partial(self._curve, pieces[i], falls[i], straight[i]) for i in range(len(values))]

    def _curve(self, pieces: Floats, falls: Floats, straight: Floats, item: Ints, x: Floats) -> Iterator[Floats]:
        bottom, top, low, step = self.layout.take(item, axis=1)
        inside = np.minimum(np.maximum(x, bottom), top)
        root = np.sqrt(np.sqrt(inside))
        u = (root - low) / step
        index = u.astype(np.intp)
        u -= index
        lowest = (index == 0).nonzero()[0]
        index += self.first[item]
        value, slope, square, cube = pieces.take(index, axis=1)
        cube *= u
        square += cube
        slope += u * square
        value += u * slope
        if len(lowest):
            rate = straight[item[lowest]]
            value[lowest] += rate * np.maximum((bottom - x)[lowest], 0)
        yield value
        fall = (slope + u * (square + cube)) * root / (-4 * step * inside)
        if len(lowest):
            # The root's own slope has no bound at 0, so the first piece takes the fall at its end.
            first = index[lowest]
            fall[lowest] = np.where(x[lowest] < self.x[first], rate, falls[first + 1])
        yield fall
