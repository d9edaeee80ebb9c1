"""Which items can be stepped through time together, and on how many futures."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeVar

from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.model.timeline import Timeline
from twosup_xl.planning.case import Case

_Result = TypeVar("_Result")

# Periods times futures of all the items in a batch, which bounds the memory.
_MOST_CELLS = 2_000_000
# The long run is this many reviews, after as many again that are not counted. Flexible orders forget sooner.
_LONG_RUN, _LONG_RUN_FLEXIBLE = 200, 40
# Shared, so that what a timeline has worked out is kept.
_timeline = lru_cache(maxsize=256)(Timeline)


class ForecastCase(NamedTuple):
    """An item to be planned on futures."""

    case: Case
    forecast: Forecast


@dataclass(frozen=True)
class BatchKey:
    """What the items of a batch share. The first `warm_up` reviews are not counted; only the long run has any."""

    timeline: Timeline
    warm_up: int
    revise: int | None
    lost: bool
    lead_sd: float
    random_supply: bool
    # Whether supplier 2 has a minimum or packs; whether it has packs; and whether Q moves in steps.
    lots: bool
    packs: bool
    steps: bool
    whole: bool
    given: bool
    has_position: bool
    # With flex: the reviews between fixing an order at supplier 1 and booking it.
    notice: int | None
    # Futures for comparing policies, and for the figures that are stated.
    draft_paths: int
    paths: int

    @property
    def plain(self) -> bool:
        """Whether a rigid Q can take the engine's shortcut."""
        return not (self.lost or self.lots or self.lead_sd or self.warm_up)


def fixed_minimum(case: Case) -> float:
    """The minimum order at supplier 2; 0 where it is yet to be chosen."""
    return 0.0 if case.terms.min_order == "best" else case.terms.min_order


def batch_key(case: Case, forecast: Forecast) -> BatchKey:
    item, terms, contract = case.item, case.terms, case.contract
    notice = math.ceil(max(terms.lead1 - item.lead, 0) / item.review - 1e-9) if terms.flex and terms.lead1 else 0
    warm_up = 0
    if contract is None:
        lots = (terms.pack2 + fixed_minimum(case)) / (item.volume or math.inf)
        warm_up = _LONG_RUN_FLEXIBLE if terms.flex == "any" else _LONG_RUN
        warm_up = min(max(warm_up, math.ceil(5 * (item.lead / item.review + notice + lots))), 2000)
    timeline = _timeline(item.review, item.lead, contract.reviews(item) if contract else 2 * warm_up)
    learns = forecast.level_variance or forecast.drift or len(forecast.means) > 1
    # A history may happen to be whole although the goods come in packs of 2.5.
    whole = forecast.whole and not (terms.pack1 % 1 or terms.pack2 % 1)
    return BatchKey(
        timeline,
        warm_up,
        contract.revise if contract and contract.revise != "never" and learns else None,
        terms.unmet == "lost",
        terms.lead_sd,
        terms.supply_cv > 1e-6,
        bool(terms.min_order or terms.pack2),
        terms.pack2 > 0,
        whole or terms.pack1 > 0,
        whole,
        forecast.given is not None,
        contract is not None and contract.position is not None,
        notice if terms.flex else None,
        *_paths(forecast, timeline),
    )


def _paths(forecast: Forecast, timeline: Timeline) -> tuple[int, int]:
    if forecast.given:
        # Few reviews are quick to run, and give few shortages to go by.
        draft = 1021 if timeline.reviews <= 13 else 509 if timeline.reviews <= 30 else 251
        return (draft, 2039) if timeline.periods <= 150 else (127, 1021) if timeline.periods <= 600 else (61, 251)
    # More would be lost in the doubt about a learned forecast, but rare sales need many before enough are short.
    sales = forecast.means[: timeline.periods].sum() / (forecast.dispersion or 1e-100)
    if timeline.reviews > 26 and sales > 10:
        return 61, 127 if sales > 20 else 251
    return (61, 251) if sales > 30 else (127, 509) if sales > 5 else (251, 1021)


def in_batches(
    work: Callable[..., Sequence[_Result]], subjects: Sequence[ForecastCase], *alongside: Sequence[object]
) -> list[_Result]:
    """The result for each subject, in their order. No result depends on what else is in its batch.

    `work` takes a form, its subjects, and their part of each sequence `alongside`.
    """
    results: dict[int, _Result] = {}
    for form, places in _batches(subjects):
        parts = ([each[place] for place in places] for each in (subjects, *alongside))
        results.update(zip(places, work(form, *parts), strict=True))
    return [results[place] for place in range(len(subjects))]


def _batches(subjects: Sequence[ForecastCase]) -> Iterator[tuple[BatchKey, list[int]]]:
    alike = defaultdict(list)
    for place, subject in enumerate(subjects):
        alike[batch_key(*subject)].append(place)
    for form, places in alike.items():
        size = max(_MOST_CELLS // (form.paths * (form.timeline.periods + 8)), 1)
        for start in range(0, len(places), size):
            yield form, places[start : start + size]
