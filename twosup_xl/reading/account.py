"""What was read, in lines that a user can hold against the file."""

from collections.abc import Sequence

import numpy as np

from twosup_xl.model.inputs import INPUTS, Values
from twosup_xl.model.records import History
from twosup_xl.reading.sheet import listed
from twosup_xl.reading.units import in_words

_EXAMPLES, _FIRST_VALUES = 3, 8


def item_name(item: str, location: str) -> str:
    return f"{item} at {location}" if location else item


def demand_in_words(history: History) -> list[str]:
    """The items, periods and total demand; then a few items with their first values."""
    (rows, periods), items, period = history.demand.shape, len(set(history.items)), history.period or "period"
    what = _count(items, "item")
    if history.locations:
        what = f"{rows:,} series, of {what} at {_count(len(set(history.locations)), 'location')},"
    span = f", {history.labels[0]} to {history.labels[-1]}" if history.labels else ""
    lines = [f"Demand: {what} over {_count(periods, period)}{span}; {np.nansum(history.demand):,.10g} units in all"]
    for key, demand in zip(history.keys[:_EXAMPLES], history.demand, strict=False):
        values = " ".join("?" if np.isnan(units) else f"{units:.10g}" for units in demand[:_FIRST_VALUES])
        known = demand[~np.isnan(demand)]
        mean = f" (mean {known.mean():,.6g} a {period})" if len(known) else ""
        lines.append(f"{item_name(*key)[:60]}: {values}{' ...' * (periods > _FIRST_VALUES)}{mean}")
    if history.in_stock is not None:
        lines.append(f"Stock ran out in {np.mean(history.in_stock < 1):.1%} of the items' {period}s")
    if history.forecasts is not None:
        known = ~np.isnan(history.forecasts)
        past, ahead = (int(part.any(axis=0).sum()) for part in (known[:, :periods], known[:, periods:]))
        lines.append(f"Your forecasts cover {past:,} past and {ahead:,} coming {period}s")
    return lines


def inputs_in_words(items: Sequence[Values], period: str | None) -> list[str]:
    """Each input with its unit, such as "lead: 21 weeks"; or its range, where items differ."""
    lines = []
    for name in INPUTS:
        values = list(dict.fromkeys(each[name] for each in items if name in each))
        if not values:
            continue
        numbers = sorted(value for value in values if isinstance(value, int | float))
        texts = [in_words(name, value, period) for value in values[:50] if not isinstance(value, int | float)]
        if numbers:
            low, high = (in_words(name, value, period) for value in (numbers[0], numbers[-1]))
            texts.insert(0, high if low == high else f"{low.split()[0]} to {high}")
        count = sum(name in each for each in items)
        lines.append(f"{name}: {listed(texts, 3)}" + (f" (for {_count(count, 'item')})" if count < len(items) else ""))
    return lines


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"
