"""Which items can be stepped through time together, and on how many futures."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.model.item import LONG_RUN, Periods
from twosup_xl.model.timeline import Timeline
from twosup_xl.planning.contract.agreement import Agreement, notice_of, within
from twosup_xl.planning.contract.forecast_case import ForecastCase

_Result = TypeVar("_Result")

# Periods times futures of all the items in a batch, which bounds the memory.
_MOST_CELLS = 2_000_000
# Orders that are free to move forget their start sooner than a rigid Q.
_LONG_RUN_FLEXIBLE = 40
# Shared, so that what a timeline has worked out is kept.
_timeline = lru_cache(maxsize=256)(Timeline)


class Frictions(NamedTuple):
    """The terms that need the engine's steps. Where all are off, its shortcut gives the same."""

    lost: bool
    # Whether supplier 2 has a minimum or packs.
    lots: bool
    lead_sd: float
    late1: float
    # Where supplier 1 is late: the periods that it cannot be late into.
    closed1: Periods
    # The reviews whose order supplier 2 would not deliver.
    closed2: tuple[int, ...]
    life: int | None
    # Whether today's stock has lots with a date, and whether orders are due after one of today would be.
    dated_lots: bool
    later_arrivals: bool


class BatchKey(NamedTuple):
    """What the items of a batch share."""

    timeline: Timeline
    # The first reviews are not counted: the run-up to a contract, or a warm-up.
    run_up: int
    warm_up: int
    # The reviews that book no delivery from supplier 1.
    idle: tuple[int, ...]
    revise: int | None
    frictions: Frictions
    random_supply: bool
    # Whether supplier 2 has packs, and whether Q moves in steps.
    packs: bool
    steps: bool
    whole: bool
    given: bool
    has_state: bool
    # With flex: the reviews between fixing an order at supplier 1 and booking it.
    notice: int | None
    # Futures for comparing policies, and for the figures that are stated.
    draft_paths: int
    paths: int

    @property
    def skipped(self) -> int:
        return self.run_up + self.warm_up

    @property
    def plain(self) -> bool:
        return not (self.warm_up or any(self.frictions))


def in_whole_units(case: ForecastCase) -> bool:
    """A history may happen to be whole although the goods come in packs of 2.5."""
    return case.forecast.whole and not (case.terms.pack1 % 1 or case.terms.pack2 % 1)


def batch_key(case: ForecastCase) -> BatchKey:
    item, terms, _, _, forecast, agreement, state, revise = case[:8]
    notice, run_up, warm_up, whole = notice_of(item, terms) if terms.flex else None, 0, 0, in_whole_units(case)
    if not (reviews := case.ahead):
        run_up, warm_up = (0, _warm_up(case, notice or 0)) if case.endless else (agreement.run_up, 0)
        reviews = 2 * warm_up or run_up + int(agreement.left)
    elif case.margin is not None and notice and notice < reviews:
        warm_up = notice
    timeline = _timeline(item.review, item.lead, reviews, not (warm_up or case.ahead))
    idle, closed2 = _reviews_without(Agreement(*agreement[:4], None, (), *agreement[6:]), reviews)
    frictions = Frictions(
        terms.unmet == "lost",
        bool(terms.min_order or terms.pack2),
        terms.lead_sd,
        terms.late1,
        agreement.closed1 if terms.late1 else (),
        closed2,
        case.life,
        bool(state and state.lots),
        bool(state and any(each.period > agreement.transit for each in state.arrivals)),
    )
    return BatchKey(
        timeline,
        run_up,
        warm_up,
        idle,
        revise,
        frictions,
        terms.supply_cv > 1e-6,
        terms.pack2 > 0,
        whole or terms.pack1 > 0,
        whole,
        forecast.given is not None,
        state is not None,
        notice,
        *_paths(forecast, timeline, bool(case.ahead)),
    )


def _warm_up(case: ForecastCase, notice: int) -> int:
    """Five times the reviews that an order is on its way or a lot lasts, within bounds."""
    item, terms = case.item, case.terms
    memory = (
        (item.lead + terms.late1) / item.review + notice + (terms.pack2 + case.min_order) / (item.volume or math.inf)
    )
    return min(max(_LONG_RUN_FLEXIBLE if terms.flex == "any" else LONG_RUN, math.ceil(5 * memory)), 2000)


@lru_cache(maxsize=1024)
def _reviews_without(calendar: Agreement, reviews: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Those that book no delivery from supplier 1, and those that can order none from supplier 2."""
    arrivals = list(enumerate(range(calendar.transit, calendar.transit + reviews * calendar.review, calendar.review)))
    return (
        tuple(review for review, period in arrivals if not calendar.delivers(period)),
        tuple(review for review, period in arrivals if within(period, calendar.closed2)),
    )


def _paths(forecast: Forecast, timeline: Timeline, look_ahead: bool) -> tuple[int, int]:
    """Primes, as the lattice of draws needs."""
    if forecast.given:
        # Few reviews are quick to run, and give few shortages to go by.
        draft = 1021 if timeline.reviews <= 13 else 509 if timeline.reviews <= 30 else 251
        return (draft, 2039) if timeline.periods <= 150 else (127, 1021) if timeline.periods <= 600 else (61, 251)
    # More would be lost in the doubt about a learned forecast, but rare sales need many before enough are short.
    sales = forecast.means[: timeline.periods].sum() / (forecast.dispersion or 1e-100)
    if timeline.reviews > (8 if look_ahead else 26) and sales > 10:
        return 61, 127 if sales > 20 else 251
    return (61, 251) if sales > 30 else (127, 509) if sales > 5 else (251, 1021)


def in_batches(
    work: Callable[..., Sequence[_Result]], cases: Sequence[ForecastCase], *alongside: Sequence[object]
) -> list[_Result]:
    """The result for each case, in their order. No result depends on what else is in its batch.

    `work` takes a key, its cases, and their part of each sequence `alongside`.
    """
    alike, results = defaultdict(list), dict[int, _Result]()
    for place, case in enumerate(cases):
        alike[batch_key(case)].append(place)
    for key, places in alike.items():
        size = max(_MOST_CELLS // (key.paths * (key.timeline.periods + 8)), 1)
        for start in range(0, len(places), size):
            some = places[start : start + size]
            parts = ([each[place] for place in some] for each in (cases, *alongside))
            results.update(zip(some, work(key, *parts), strict=True))
    return [results[place] for place in range(len(cases))]
