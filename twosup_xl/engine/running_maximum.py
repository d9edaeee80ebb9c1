"""A shortcut through the engine where demand waits, Q is rigid, and supplier 2 sends any amount on time.

The opening position and all orders at supplier 2 so far are then the running maximum of what each level has asked
for (Lindley 1952), so a run is a few operations on whole arrays. A test holds it equal to the engine.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from twosup_xl.engine.ledger import Totals
from twosup_xl.engine.stepping import Scenarios
from twosup_xl.model.arrays import Flags, Floats, Ints

# Periods times rows times futures that are worked on at once, so as to stay in the processor's cache.
_CELLS = 200_000
# Takes some rows and a level for each; gives the mean shortage by part of the contract and row.
Shortage = Callable[[Ints, Floats], Floats]


@dataclass(frozen=True)
class Runs:
    """A row for each policy. `single` is the level that the buyer comes from, unless that `follows` the row's own."""

    items: Ints
    single: Floats
    follows: Flags
    # By review and row.
    deliveries: Floats

    def __getitem__(self, rows: Ints | slice) -> "Runs":
        return Runs(self.items[rows], self.single[rows], self.follows[rows], self.deliveries[:, rows])


@dataclass(frozen=True)
class Revision:
    """A revised level lies as many spreads above its cover as the first. Both are by setting, item and future."""

    # The setting that holds at each review.
    setting: Ints
    cover: Floats
    spread: Floats
    whole: bool


class Opening(NamedTuple):
    """The position today by item and future; or where it is `relative`, what it lacks to single sourcing's level."""

    position: Floats
    relative: bool
    # The reviews before the contract's first. They top up to single sourcing's level, and are not counted.
    run_up: int
    from_level: bool


class RunningMaximum:
    def __init__(self, scenarios: Scenarios, opening: Opening, revision: Revision, float32: bool) -> None:
        """All that is on order today arrives by the time that today's order does.

        A `float32` run has seven digits, and is twice as quick. It counts in a unit that follows each item's own, so
        that the same digits are lost in any. Whole units are kept, as their sums are exact.
        """
        timeline = scenarios.timeline
        self._scenarios, self._today, self._revision = scenarios, opening, revision
        self._type: type[Any] = np.float32 if float32 else np.float64
        self._cover, self._spread = revision.cover[0, :, 0], revision.spread[0, :, 0]
        self._rescaled = float32 and not revision.whole
        most = scenarios.demand.max(axis=0).max(axis=1) if self._rescaled else np.ones(len(self._cover))
        self._unit = np.where(most > 1e-15, most, 1.0)
        demand, every = self._scaled(scenarios.demand), slice(0, timeline.reviews * timeline.review, timeline.review)
        sold = _accumulate(np.add, np.concatenate([0 * demand[:1], demand]))
        self._sold = sold[every] if scenarios.early is None else sold[every] + self._scaled(scenarios.early[every])
        # What must have been supplied for each period to open at zero.
        shape, transit = (timeline.reviews, timeline.review, *demand.shape[1:]), timeline.transit
        self._needed, self._demand = sold[transit:-1].reshape(shape), demand[transit:].reshape(shape)
        self._held = len(revision.cover) == 1
        self._covers, self._spreads = self._scaled(revision.cover), self._scaled(revision.spread)

    def shortage(self, runs: Runs, parts: Sequence[slice]) -> Shortage:
        """For a search, which tries one level after another. `parts` are the reviews of each part."""
        if self._held and not self._today.run_up:
            return self._held_shortage(runs, parts)

        def shortage(rows: Ints, S: Floats) -> Floats:
            sums = []
            for some in self._chunks(len(rows)):
                chunk = runs[rows[some]]
                booked = self._booked(chunk)[1]
                net = self._net(chunk, self._bought(chunk, booked, S[some]), booked)
                sums.append(_by_part(self._short(chunk, _positive(net)), parts))
            return np.concatenate(sums, axis=1) * self._unit[runs.items[rows]]

        return shortage

    def totals(self, runs: Runs, S: Floats, rounding: Floats) -> Totals:
        """As the ledger's. `rounding` is a column."""
        sums, skipped = np.zeros((len(Totals._fields), len(S), self._sold.shape[2])), self._today.run_up
        for some in self._chunks(len(S)):
            chunk, out = runs[some], Totals(*sums[:, some])
            (first, booked), unit = self._booked(chunk), self._unit[chunk.items, None]
            bought = self._bought(chunk, booked, S[some])
            least = self._scaled(rounding[some], chunk.items)
            out.orders[:] = (bought[skipped + 1 :] - bought[skipped:-1] > least).sum(axis=0, dtype=np.int16)
            before = bought[skipped - 1] if skipped else self._opening(chunk, S[some])
            out.orders[:] += bought[skipped] - before > least
            out.deliveries[:], out.delivered[:] = (first > 0).sum(axis=0), first.sum(axis=0)
            out.position[:] = unit * (bought[-1] + booked[-1] - self._sold[-1, chunk.items])
            net = self._net(chunk, bought, booked)
            balance = net[skipped:].sum(axis=(0, 1))
            stock = _positive(net)[skipped:].sum(axis=(0, 1))
            out.stock[:], out.backlog[:] = unit * stock, unit * (stock - balance)
            out.short[:] = unit * self._short(chunk, net)[skipped:].sum(axis=(0, 1))
        return Totals(*sums)

    def _held_shortage(self, runs: Runs, parts: Sequence[slice]) -> Shortage:
        """A held level only shifts the stock: each period's shortage falls one for one from a low level to a high."""
        chunks, bounds = list(self._chunks(len(runs.items))), []
        for some in chunks:
            chunk = runs[some]
            booked, demand = self._booked(chunk)[1], self._demand.take(chunk.items, axis=2)
            opening = self._opening(chunk, np.zeros(len(chunk.items)))
            follows = chunk.follows[:, None] & self._today.relative
            asked = self._sold.take(chunk.items, axis=1)
            asked -= booked
            if not self._today.from_level:
                np.maximum(asked[0], opening, out=asked[0], where=follows)
            through = self._needed.take(chunk.items, axis=2)
            through += demand
            through -= booked[:, None]
            high = through - _accumulate(np.maximum, asked)[:, None]
            if not (self._today.from_level or follows.all()):
                # No period is shorter than it would be with no order at all.
                through -= np.where(follows, -np.inf, opening)
                np.minimum(demand, _positive(through), out=demand)
            bounds.append((high, demand))

        def shortage(rows: Ints, S: Floats) -> Floats:
            levels, sums = self._scaled(S[:, None], runs.items[rows]).repeat(self._sold.shape[2], axis=1), []
            ends = np.searchsorted(rows, [some.stop for some in chunks]).tolist()
            for some, (high, most), start, end in zip(chunks, bounds, [0, *ends], ends, strict=False):
                if start < end:
                    places, every = rows[start:end] - some.start, end - start == high.shape[2]
                    short = _positive((high if every else high.take(places, axis=2)) - levels[start:end])
                    sums.append(
                        _by_part(np.minimum(short, most if every else most.take(places, axis=2), out=short), parts)
                    )
            return np.concatenate(sums, axis=1) * self._unit[runs.items[rows]]

        return shortage

    def _booked(self, runs: Runs) -> tuple[Floats, Floats]:
        """What supplier 1 delivers for each review; and up to each, in the run's unit."""
        first, supply, rounding = runs.deliveries[:, :, None], self._scenarios.supply, self._scenarios.supply_rounding
        if supply is not None:
            first = first * supply.take(runs.items, axis=1)
            first = first if rounding is None else np.floor(first + rounding[:, None])
        return first, self._scaled(np.cumsum(first, axis=0), runs.items)

    def _bought(self, runs: Runs, booked: Floats, S: Floats) -> Floats:
        """After each review: the opening position, and all orders at supplier 2."""
        asked = self._sold.take(runs.items, axis=1)
        asked -= booked
        asked += self._levels_by_review(runs, S)
        if not self._today.from_level:
            np.maximum(asked[0], self._opening(runs, S), out=asked[0])
        return _accumulate(np.maximum, asked)

    def _opening(self, runs: Runs, S: Floats) -> Floats:
        level = np.where(runs.follows, S, runs.single) * self._today.relative
        return self._scaled(self._today.position[runs.items] + level[:, None], runs.items)

    def _levels_by_review(self, runs: Runs, S: Floats) -> Floats:
        run_up, setting = self._today.run_up, self._revision.setting
        levels = self._levels(runs.items, S, setting[-1] + 1)
        if len(levels) < len(setting) and (run_up or not self._held):
            levels = levels[setting]
        if run_up:
            alone = self._levels(runs.items, np.where(runs.follows, S, runs.single), setting[run_up - 1] + 1)
            levels[:run_up] = alone[setting[:run_up]]
        return levels

    def _levels(self, items: Ints, S: Floats, settings: int) -> Floats:
        """At the first so many settings."""
        first, paths = self._scaled(S[:, None], items), self._sold.shape[2]
        if self._held:
            return first.repeat(paths, axis=1)[None]
        safety: Floats = ((S - self._cover[items]) / self._spread[items]).clip(-1e15, 1e15).astype(self._type)
        levels = self._spreads[:settings].take(items, axis=1)
        levels *= safety[:, None].repeat(paths, axis=1)
        levels += self._covers[:settings].take(items, axis=1)
        _positive(np.rint(levels, out=levels) if self._revision.whole else levels)[0] = first
        return levels

    def _net(self, runs: Runs, bought: Floats, booked: Floats) -> Floats:
        """At the start of each period, by review and period in it. `bought` is used up."""
        bought += booked
        needed = self._needed.take(runs.items, axis=2)
        return np.subtract(bought[:, None], needed, out=needed)

    def _short(self, runs: Runs, shelf: Floats) -> Floats:
        """`shelf` is used up."""
        return _positive(np.subtract(self._demand.take(runs.items, axis=2), shelf, out=shelf))

    def _scaled(self, values: Floats, items: Ints | slice = slice(None)) -> Floats:
        """In the run's unit and precision. The last two axes are items and futures."""
        return (values / self._unit[items, None] if self._rescaled else values).astype(self._type)

    def _chunks(self, count: int) -> Iterator[slice]:
        size = max(_CELLS // self._needed[:, :, 0].size, 1)
        return (slice(start, start + size) for start in range(0, count, size))


def _accumulate(function: np.ufunc, values: Floats) -> Floats:
    """Along the first axis, in place. On wide arrays a loop is several times quicker than NumPy's own."""
    for before, row in pairwise(values):
        function(before, row, out=row)
    return values


def _positive(values: Floats) -> Floats:
    """In place. NumPy clips quicker than it takes a maximum with a number."""
    return values.clip(0, np.inf, out=values)


def _by_part(values: Floats, parts: Sequence[slice]) -> Floats:
    sums = np.array([values[part].sum(axis=(0, 1)) for part in parts], float)
    return sums.sum(axis=2) / sums.shape[2]
