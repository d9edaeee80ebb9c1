"""The pairs of suppliers that an item's offers make."""

import math

from twosup_xl.model.errors import OutOfRange
from twosup_xl.model.records import Offer
from twosup_xl.planning.items.dating import with_values
from twosup_xl.planning.items.joining import Joined

# The places among an item's offers of supplier 1 and supplier 2. Twice the same is supplier 2 alone.
Pair = tuple[int, int]


def sensible_pairs(each: Joined) -> list[Pair]:
    """Supplier 1 is the cheaper, unless both are named. One that is both cheapest and quickest may serve alone."""
    assert each.row is not None
    offers, fixed = each.row.offers, []
    for name in ("supplier", "supplier2"):
        named = [i for i, offer in enumerate(offers) if offer.vendor.casefold() == each.values.get(name, "").casefold()]
        if not named and name in each.row.values:
            vendors = ", ".join(offer.vendor for offer in offers)
            raise OutOfRange(name, f"{name} is {each.values[name]}, but the item's offers are from {vendors}")
        fixed.append(named)
    if fixed[0] and fixed[0] == fixed[1]:
        raise OutOfRange("supplier", "supplier and supplier2 contradict each other: they name the same vendor")
    firsts, seconds = (named or range(len(offers)) for named in fixed)
    pairs = [(first, second) for first in firsts for second in seconds if first != second]
    cheaper = [(first, second) for first, second in pairs if _lowest(offers[first]) < _price(offers[second])]
    best_in_all = [
        (i, i)
        for i in (() if fixed[0] else seconds)
        if all(_price(offers[i]) <= _price(other) and lead_of(offers[i]) <= lead_of(other) for other in offers)
    ]
    return [*best_in_all, *cheaper] or pairs


def under(each: Joined, pair: Pair, **changes: float) -> Joined:
    """The item with these vendors as its suppliers."""
    first, second = (each.offers[i] for i in pair)
    values = {name: value for name, value in each.values.items() if name != "supplier"} | dict(second.as_supplier2)
    if first is second:
        values |= {"price1": _price(second), "order_cost1": 0.0, "q_max": 0.0}
    else:
        values |= {**first.as_supplier1, "supplier": first.vendor}
    return with_values(each, values | {"supplier2": second.vendor} | changes)


def take(each: Joined, pair: Pair) -> None:
    """Make these vendors' terms the item's own."""
    chosen = under(each, pair)
    each.values, each.timed, each.dates = chosen.values, chosen.timed, chosen.dates


def _price(offer: Offer) -> float:
    return offer.as_supplier2.get("price2", math.inf)


def _lowest(offer: Offer) -> float:
    return min(
        [offer.as_supplier1.get("price1", math.inf), *(p for _, p in offer.as_supplier1.get("price_breaks", ()))]
    )


def lead_of(offer: Offer) -> float:
    return offer.as_supplier2.get("lead", 0.0)
