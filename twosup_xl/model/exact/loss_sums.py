"""Weighted sums of loss functions, and the tables that make them quick to ask many times."""

import math
from collections.abc import Callable

import numpy as np

from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.demand import Demand

# Takes x; gives the sum over t of weight[t] E(D(t) - x)+, and how fast that falls with x.
Curve = Callable[[Floats], tuple[Floats, Floats]]
Weights = dict[float, float]

_TAIL = 1e-12
# A cubic through points this close is good to 1e-6 of a standard deviation.
_POINTS_PER_SD = 7
_FEWEST, _MOST = 112, 3000


def loss_sums(demand: Demand, sums: list[Weights], most_whole: int) -> list[Curve]:
    """A curve for each sum. They share one grid, and each D(t) on it. Whole units get `most_whole` points at most."""
    terms = _Terms(demand, sums)
    times, bottom, top = terms.times, terms.bottoms[0], terms.tops[-1]
    if demand.whole:
        step = math.ceil((top - bottom + 1) / most_whole)
        grid = np.arange(bottom - step, top + 2 * step, step, dtype=float)
    else:
        # Even in the fourth root, which is dense near 0, where a skewed density is steep.
        first, last = bottom**0.25, top**0.25
        sd = max(demand.sd * math.sqrt(times[0] or times[-1]), 1e-9 * top)
        count = max(int(_POINTS_PER_SD * 4 * (last - first) * (times[-1] * demand.mean) ** 0.75 / sd), _FEWEST)
        if count > _MOST:
            return [_Terms(demand, [weights]).directly for weights in sums]
        grid = np.square(np.square(first + (last - first) / count * np.arange(count + 1)))
    totals = terms.at(grid)
    if demand.whole:
        return [_straight(grid, values) for values, _ in totals]
    return [_cubic(grid, total[0], total[1], sum(each.values())) for total, each in zip(totals, sums, strict=True)]


class _Terms:
    """The sums themselves. Below its span each loss function is a straight line, and above it 0."""

    def __init__(self, demand: Demand, sums: list[Weights]) -> None:
        self.demand = demand
        self.times = sorted({t for weights in sums for t in weights})
        self.weights = np.array([[weights.get(t, 0.0) for t in self.times] for weights in sums])
        self.bottoms, self.tops = np.array([demand.span(t, _TAIL) for t in self.times]).T

    def at(self, x: Floats) -> Floats:
        """By sum: the values and falls at rising x."""
        totals = np.zeros((len(self.weights), 2, len(x)))
        starts: Ints = x.searchsorted(np.asarray(self.bottoms))
        ends: Ints = x.searchsorted(np.asarray(self.tops), side="right")
        if starts[-1]:
            # The straight parts of all terms at once: their weights, and weights times t, from each term on.
            later = np.zeros((2, len(self.weights), len(self.times) + 1))
            later[:, :, -2::-1] = np.array([self.weights, self.weights * self.times])[:, :, ::-1].cumsum(axis=2)
            fall, height = later.take(self.bottoms.searchsorted(x, side="right"), axis=2)
            totals[:, 0], totals[:, 1] = self.demand.mean * height - x * fall, fall
        for i in (starts < ends).nonzero()[0].tolist():
            part = slice(starts[i], ends[i])
            totals[:, :, part] += self.weights[:, i, None, None] * self.demand.loss(self.times[i], x[part])
        return totals

    def directly(self, x: Floats) -> tuple[Floats, Floats]:
        """The first sum as a curve."""
        order = x.argsort(axis=None)
        totals = np.empty((2, x.size))
        totals[:, order] = self.at(x.ravel()[order])[0]
        return totals[0].reshape(x.shape), totals[1].reshape(x.shape)


def _straight(grid: Floats, values: Floats) -> Curve:
    """Exact for whole-number demand on a grid of single units."""
    step, falls = grid[1] - grid[0], np.append(values[:-1] - values[1:], 0) / (grid[1] - grid[0])

    def curve(x: Floats) -> tuple[Floats, Floats]:
        index = np.minimum(np.maximum((x - grid[0]) / step, 0), len(grid) - 1).astype(np.intp)
        fall = falls[index]
        return values[index] - (x - grid[index]) * fall, fall

    return curve


def _cubic(grid: Floats, values: Floats, falls: Floats, straight: float) -> Curve:
    """Hermite interpolation in the fourth root of x. Below the grid the curve falls at the rate `straight`."""
    roots = np.sqrt(np.sqrt(grid))
    bottom, top, step = max(grid[0], 1e-40), grid[-1], (roots[-1] - roots[0]) / (len(grid) - 1)
    slopes, rises = -4 * step * roots * roots * roots * falls, values[1:] - values[:-1]
    cubes = slopes[:-1] + slopes[1:] - 2 * rises
    pieces = np.zeros((4, len(grid)))
    pieces[:, :-1] = values[:-1], slopes[:-1], rises - slopes[:-1] - cubes, cubes

    def curve(x: Floats) -> tuple[Floats, Floats]:
        inside = np.minimum(np.maximum(x, bottom), top)
        root = np.sqrt(np.sqrt(inside))
        u = (root - roots[0]) / step
        index = u.astype(np.intp)
        u -= index
        value, slope, square, cube = pieces.take(index, axis=1)
        cube *= u
        square += cube
        slope += u * square
        value += u * slope
        fall = (slope + u * (square + cube)) * root / (-4 * step * inside)
        if grid[0] == 0 and x.min() < grid[1]:
            # The root's own slope has no bound at 0.
            fall = np.where(x < grid[1], np.where(x < 0, straight, falls[1]), fall)
        return value + straight * np.maximum(bottom - x, 0) if straight else value, fall

    return curve
