"""An item's lines in price lists, turned into an offer a vendor, and into the inputs of supplier 1 and supplier 2."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from twosup_xl.model.errors import InputError
from twosup_xl.model.inputs import check
from twosup_xl.model.records import ItemRow, Offer, Problem
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.lists.balances import same_unit
from twosup_xl.reading.lists.column_units import PRICES
from twosup_xl.reading.lists.list_lines import Line, Listing
from twosup_xl.reading.sheet import Severity
from twosup_xl.reading.vocabulary import says

# Each of a vendor's terms, with its input at supplier 1 and at supplier 2. Where it has none, it has no bearing there.
TERMS = {
    "supplier": ("supplier", "supplier2"),
    "price": ("price1", "price2"),
    "price_breaks": ("price_breaks", ""),
    "lead": ("lead1", "lead"),
    "lead_sd": ("", "lead_sd"),
    "order_cost": ("order_cost1", "order_cost2"),
    "pack": ("pack1", "pack2"),
    "min_order": ("q_min", "min_order"),
    "late1": ("late1", ""),
    "closed": ("closed1", "closed2"),
    "order_value_min": ("", "order_value_min"),
    "freight": ("", "freight"),
    "free_freight": ("", "free_freight"),
}
_LIMITING = {"excluded", "status", "valid_from", "valid_to"}
# A price that ends within so many days is unlikely to last a contract.
_SOON = 183
_Terms = dict[str, Any]
_Report = Callable[[Severity, str], None]


def is_valid(line: Line, today: date) -> bool:
    values = line.values
    if _LIMITING.isdisjoint(values):
        return True
    withdrawn = values.get("excluded") or any(says("withdrawn", text) for text in values.get("status", ()))
    return bool(not withdrawn and values.get("valid_from", today) <= today <= values.get("valid_to", today))


def price_change(used: Sequence[Line], lines: Sequence[Line], reading: Reading) -> Iterator[tuple[Severity, str]]:
    """What to say if `lines` have another price after those that are `used`, or if these end soon."""
    today, known = reading.today, {tuple(map(line.values.get, PRICES)) for line in used}
    coming = [
        line.values for line in lines if (day := line.values.get("valid_from", today)) > today and is_valid(line, day)
    ]
    changes = [each["valid_from"] for each in coming if tuple(map(each.get, PRICES)) not in known]
    end = min((line.values.get("valid_to", date.max) for line in used), default=date.max)
    end = max([end, *(each.get("valid_to", date.max) for each in coming)])
    if changes or (end - today).days < _SOON:
        what = f"changes on {min(changes)}" if changes else f"ends on {end}"
        cause = f"price {what}, but today's is used throughout"
        yield ("note", cause) if reading.for_orders else ("warning", f"{cause}; check the price before you sign")


def with_vendors(
    row: ItemRow, listing: Listing, lines: Sequence[Line], rivals: bool, shared: Collection[str]
) -> ItemRow:
    """The row with its vendors' terms. Unless some item has `rivals`, a vendor is only a name.

    `shared` are the vendors of several items.
    """
    problems, reading, headers = list(row.problems), listing.reading, listing.headers

    def report(severity: Severity, cause: str) -> None:
        problems.append(
            Problem(severity, cause, listing.sheet.name, lines[0].row, headers.get("supplier", ""), *row.key)
        )

    def doubt(firsts: Iterable[_Terms], seconds: Iterable[_Terms]) -> None:
        """The terms that count otherwise than the buyer may think, of those who may be supplier 1 and supplier 2."""
        for own in () if reading.for_orders else firsts:
            if own.get("freight") and not own.get("free_freight") and (name := own.get("supplier")) in shared:
                cause = (
                    f"as supplier 1, {name} is taken to charge each item the whole freight, which may rule out a "
                    "standing order; if its items travel together, give each its share under Order cost instead"
                )
                problems.append(Problem("warning", cause, listing.sheet.name, None, headers.get("freight", "")))
            if own.get("lead_sd") and not own.get("late1"):
                cause = f"the spread of {own.get('supplier')}'s lead time is not counted for it as supplier 1"
                report("warning", f"{cause}; give its average delay instead")
        for own in (each for each in seconds if each.get("late1")):
            cause = f"{own.get('supplier')}'s average delay is not counted for it as supplier 2"
            report("warning", f"{cause}; add the delay to its lead time instead")

    offers = _offers(lines, rivals, problems, report, reading)
    values, columns = dict(row.values), dict(row.columns)
    named = [str(values.get(name) or reading.settings.get(name, "")).casefold() for name in TERMS["supplier"]]
    sides = {
        side: own for side, name in enumerate(named) for own in offers if str(own.get("supplier")).casefold() == name
    }
    if len(offers) > 2:
        dearest = max(own.get("price", 0) for own in offers)
        cheaper = [own for own in offers if own.get("price", 0) < dearest or own.get("price_breaks")]
        doubt([sides[0]] if 0 in sides else cheaper, [sides[1]] if 1 in sides else offers)
        found = tuple(Offer(own.get("supplier", ""), _as_supplier(own, 0), _as_supplier(own, 1)) for own in offers)
        theirs = {name for offer in found for name in (*offer.as_supplier1, *offer.as_supplier2)} - {*TERMS["supplier"]}
        values = {name: value for name, value in values.items() if name not in theirs}
        return replace(row, values=values, problems=tuple(problems), offers=found)
    if len(offers) == 2:
        # The slower takes the standing order, which pays only if it is cheaper too.
        timed = all("lead" in own for own in offers)
        rest = [own for own in offers if own is not sides.get(1)]
        one = sides.get(0) or max(rest, key=lambda own: (timed and own["lead"], -own.get("price", 0)))
        sides = {0: one, 1: offers[one is offers[0]]}
        first, second = (sides[side].get("supplier") for side in (0, 1))
        report("note", f"{first} is taken as supplier 1, with the standing order, and {second} as supplier 2")
    elif offers and not sides and rivals:
        sides = {1: offers[0]}
        values |= {"price1": offers[0].get("price", 0.0), "order_cost1": 0.0, "q_max": 0.0}
        report(
            "note",
            (
                f"{offers[0].get('supplier')} is the item's only vendor, "
                "so it is supplier 2 and there is no standing order"
            ),
        )
    elif offers and not sides:
        values |= {role: value for role, value in offers[0].items() if role in TERMS[role]}
        if "price" in offers[0] and not reading.for_orders:
            cause = (
                f"column {headers['price']} is not used, as no item has two vendors; set supplier or supplier2 to the"
            )
            report("warning", f"{cause} vendor's name, or say {reading.flag('column', 'price1=' + headers['price'])}")
    for side, own in sides.items():
        values |= _as_supplier(own, side)
        columns |= {name: headers[role] for role in own if role in headers and (name := TERMS[role][side])}
    doubt([sides.get(0, {})], [sides.get(1, {})])
    if sides.get(0, {}).get("order_value_min"):
        report("warning", f"the standing order is not held to {sides[0].get('supplier')}'s least order value; check it")
    if sides.get(1, {}).get("price_breaks"):
        report("note", f"{sides[1].get('supplier')}'s first price is used, as supplier 2's orders are of any size")
    own_lines = row.location, row.description, row.open_orders, row.lots
    return ItemRow(row.item, values, row.file, row.row, columns, tuple(problems), *own_lines, signing=row.signing)


def _offers(
    lines: Sequence[Line], rivals: bool, problems: list[Problem], report: _Report, reading: Reading
) -> list[_Terms]:
    by_vendor: dict[str, list[Line]] = defaultdict(list)
    for line in lines:
        if "price" in line.values or not rivals or any(each.severity == "error" for each in line.problems):
            by_vendor[str(line.values.get("supplier", "")).casefold()].append(line)
    for name in dict.fromkeys(line.values.get("supplier", "") for line in lines if "price" not in line.values):
        if name and name.casefold() not in by_vendor:
            report("note", f"{name} has no price, and so makes no offer")
    offers, units = [], []
    for own in by_vendor.values():
        valid, name = (
            [line for line in own if is_valid(line, reading.today)],
            own[0].values.get("supplier", "the vendor"),
        )
        if not valid:
            lapsed = any(line.values.keys() & {"valid_from", "valid_to"} for line in own)
            report(
                "warning" if lapsed else "note",
                f"{name} has no price that is valid on {reading.today}, so its offer is left out",
            )
            continue
        tiers = _tiers(valid, report)
        for severity, cause in price_change([line for _, line in tiers], own, reading):
            report(severity, f"{name}'s {cause}")
        # What is wrong with a line matters only if its price is used.
        for _, line in tiers:
            problems += [each for each in line.problems if each not in problems] if line.problems else []
        offers.append(_terms(tiers, report))
        units.append(tiers[0][1].units.get("unconverted", ""))
    if (
        any(units)
        and (odd := max(units, key=lambda unit: bool(unit) and not says("piece", unit), default=""))
        and not all(same_unit(odd, unit) if unit else not says("pack", odd) for unit in units)
    ):
        cause = f"a price is by the {odd}, and another is not; for the column with the units in each"
        report("error", f"{cause}, {reading.how_to_name('factor')}")
    return offers


def _tiers(lines: list[Line], report: _Report) -> list[tuple[float, Line]]:
    """One vendor's lines by their least quantity. Of two prices for a quantity, the one that began later holds."""
    if len(lines) == 1 and "tier" not in lines[0].values:
        return [(0.0, lines[0])]
    tiers: dict[float, Line] = {}
    role = "tier" if any("tier" in line.values for line in lines) else "min_order"
    for line in sorted(lines, key=lambda line: line.values.get("valid_from", date.min)):
        least = least if isinstance(least := line.values.get(role), float) and least > 1 else 0.0
        earlier, tiers[least] = tiers.get(least, line), line
        same_start = earlier.values.get("valid_from") == line.values.get("valid_from")
        if (
            earlier is not line
            and same_start
            and any(earlier.values.get(name) != line.values.get(name) for name in TERMS)
        ):
            cause = f"{line.values.get('supplier', 'the vendor')} has two offers, in rows {earlier.row} and {line.row}"
            report("error", f"{cause}; keep one, or give each its dates or its least quantity")
    return sorted(tiers.items())


def _terms(tiers: list[tuple[float, Line]], report: _Report) -> _Terms:
    (least, first), *higher = tiers
    terms = {
        name: value
        for _, line in higher
        for name, value in line.values.items()
        if name in TERMS and name != "min_order"
    }
    terms |= {name: value for name, value in first.values.items() if name in TERMS}
    if least and isinstance(terms.get("min_order", 0.0), float):
        terms["min_order"] = max(least, terms.get("min_order", 0.0))
    if breaks := [(quantity, line.values["price"]) for quantity, line in higher if "price" in line.values]:
        try:
            terms["price_breaks"] = check("price_breaks", breaks)
        except InputError as error:
            report("error", error.message)
    return terms


def _as_supplier(terms: _Terms, side: int) -> _Terms:
    """`side` is 0 for supplier 1 and 1 for supplier 2. Supplier 1's freight is a cost of each of its deliveries."""
    inputs = {name: value for role, value in terms.items() if (name := TERMS[role][side])}
    if not side and terms.get("freight") and not terms.get("free_freight"):
        inputs["order_cost1"] = terms.get("order_cost", 0.0) + terms["freight"]
    if inputs.get("q_min") == "best":
        del inputs["q_min"]
    return inputs
