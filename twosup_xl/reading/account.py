"""What was read, in lines that a user can hold against the file."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from twosup_xl.model.inputs import INPUTS, Values
from twosup_xl.model.records import History, ItemRow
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


def supply_in_words(rows: Sequence[ItemRow]) -> list[list[str]]:
    """The totals of stock and open orders, and the offers; each followed by a few items."""
    held = [row for row in rows if "on_hand" in row.values]
    ordered = [row for row in rows if row.open_orders]
    offered = [row for row in rows if (row.offers or "supplier2" in row.values) and _prices(row)]
    on_hand, reserved = (sum(row.values.get(name, 0) for row in held) for name in ("on_hand", "reserved"))
    lines = [order for row in ordered for order in row.open_orders]
    stock = f"Stock: {on_hand:,.10g} usable units of {_count(len(held), 'item')}, {reserved:,.10g} of them reserved"
    orders = f"Open orders: {sum(each.quantity for each in lines):,.10g} units on {_count(len(lines), 'line')}"
    parts: list[tuple[str, list[ItemRow], Callable[[ItemRow], Iterable[str]]]] = [
        (stock, held, lambda row: [f"{row.values['on_hand']:,.10g}"]),
        (
            orders,
            ordered,
            lambda row: (f"{each.quantity:,.10g} due {each.due or 'at no date'}" for each in row.open_orders),
        ),
        (f"Landed prices of {_count(len(offered), 'item')}", offered, _prices),
    ]
    return [
        [total, *(f"{item_name(*row.key)[:60]}: {listed(detail(row), 5)}" for row in own[:_EXAMPLES])]
        for total, own, detail in parts
        if own
    ]


def _prices(row: ItemRow) -> list[str]:
    sides = [(each.as_supplier2, "supplier2", "price2") for each in row.offers]
    sides = sides or [(row.values, "supplier", "price1"), (row.values, "supplier2", "price2")]
    return [f"{own[name]} {own[price]:,.6g}" for own, name, price in sides if name in own and price in own]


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
