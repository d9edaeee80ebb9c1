"""Each item's history and forecast."""

import math
import statistics
from collections.abc import Iterable, Sequence

import numpy as np

from twosup_xl.forecasting.past import Past, uncensored
from twosup_xl.forecasting.priors import learn
from twosup_xl.model.errors import InputError
from twosup_xl.model.inputs import INPUTS, Values
from twosup_xl.model.records import History
from twosup_xl.planning.contract.forecast_case import LOOK_AHEAD
from twosup_xl.planning.items.joining import Joined


def add_forecasts(items: Sequence[Joined], history: History, gap: int = 0, teachers: Sequence[Joined] = ()) -> None:
    """From today on, which is `gap` periods after the history. By default, those that teach are the same items."""
    past, ready = past_of(history, teachers or items, gap), [each for each in items if not each.failed]
    demand = uncensored(history.demand, history.in_stock)
    for each in ready:
        each.history = None if each.index is None else demand[each.index]
    wanted = [each for each in ready if each.from_history and each.timed["horizon"] != "steady"]
    if not wanted or not history.demand.shape[1]:
        return
    priors, needed = learn(past, year_of(teachers or items)), [periods_needed(each) for each in wanted]
    for periods in set(needed):
        alike = [each for each, own in zip(wanted, needed, strict=True) if own == periods]
        some = past[np.array([each.index for each in alike])]
        coming = np.empty((len(alike), 0)) if some.forecasts is None else some.forecasts[:, some.demand.shape[1] :]
        covered = (~np.isnan(coming)).sum(axis=1).tolist()
        for each, forecast, foreseen in zip(alike, priors.forecast(some, periods), covered, strict=True):
            each.forecast, each.foreseen = forecast, foreseen


def timing(each: Joined) -> tuple[float, ...]:
    """Items with the same can share a batch."""
    return tuple(_number(each.timed, name) for name in ("review", "lead", "horizon", "lead1", "start"))


def year_of(joined: Iterable[Joined]) -> float | None:
    years = [
        each.values["periods_per_year"] for each in joined if each.from_history and "periods_per_year" in each.values
    ]
    return statistics.median_low(years) if years else None


def past_of(history: History, joined: Iterable[Joined], gap: int = 0) -> Past:
    """With each item's group, a forecast that it has as an input, and `gap` unknown periods up to today."""
    groups, numbers = np.zeros(len(history.items), np.intp), {"": 0, "none": -1}
    own = {}
    for each in joined:
        if each.index is not None:
            groups[each.index] = numbers.setdefault(str(each.values.get("group", "")).casefold(), len(numbers))
            if each.from_history and each.timed.get("forecast"):
                given = tuple(each.timed["forecast"])
                own[each.index] = given * (1 if given[1:] else periods_needed(each))
    forecasts, length = history.forecasts, history.demand.shape[1] + gap
    if own:
        known = np.empty((len(groups), 0)) if forecasts is None else forecasts
        spare = max(length + max(map(len, own.values())) - known.shape[1], 0)
        forecasts = np.pad(known, ((0, 0), (0, spare)), constant_values=np.nan)
        for index, given in own.items():
            forecasts[index, length:] = np.append(given, np.full(forecasts.shape[1] - length - len(given), np.nan))
    demand, in_stock = history.demand, history.in_stock
    if gap:
        demand = np.pad(demand, ((0, 0), (0, gap)), constant_values=np.nan)
        in_stock = None if in_stock is None else np.pad(in_stock, ((0, 0), (0, gap)), constant_values=np.nan)
    return Past(demand, groups, in_stock, forecasts)


def periods_needed(each: Joined) -> int:
    """A contract, its lead times, and as long again for what it leaves."""
    horizon, review, *leads = (_number(each.timed, name) for name in ("horizon", "review", "lead", "lead1", "start"))
    leads += [_number(offer.as_supplier2, "lead") for offer in each.offers]
    return math.ceil(max(2 * (horizon + review), (LOOK_AHEAD + 2) * review) + max(leads)) + 1


def _number(values: Values, name: str) -> float:
    """0 for what is missing or wrong, which the item's own plan will report."""
    if name not in values:
        return 0
    try:
        value = INPUTS[name].check(values[name])
    except InputError:
        return 0
    return float(value) if isinstance(value, int | float) else 0
