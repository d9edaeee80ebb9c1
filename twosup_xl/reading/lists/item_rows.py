"""One list's lines, filtered and added up to a row an item."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import fsum
from typing import Any

from twosup_xl.model.inputs import INPUTS
from twosup_xl.model.records import ItemRow, Lot, OpenOrder
from twosup_xl.reading.headers import STOCK
from twosup_xl.reading.lists.balances import Balances, without_subtotals
from twosup_xl.reading.lists.column_units import MONEY, PRICES
from twosup_xl.reading.lists.landed_prices import land
from twosup_xl.reading.lists.list_lines import Line, Listing
from twosup_xl.reading.lists.list_roles import LANDING
from twosup_xl.reading.lists.vendor_offers import TERMS, is_valid, price_change
from twosup_xl.reading.mapping import ORDER_ROLES, STOCK_ROLES


def lines_by_item(listing: Listing) -> list[list[Line]]:
    """In a plain table of items, each row stands alone."""
    several = ("location", "status", "valid_from", "valid_to", *STOCK_ROLES, *ORDER_ROLES)
    if listing.mapping.kind == "items" and not listing.mapping.all(*several):
        return [[line] for line in listing.lines]
    groups: dict[object, list[Line]] = defaultdict(list)
    for line in listing.lines:
        groups[line.key if line.key[0] else line.row].append(line)
    return list(groups.values())


def summed(listing: Listing, groups: list[list[Line]], units: Mapping[str, str], first_list: bool) -> Iterator[ItemRow]:
    """`units` are the items' units of stock. A price list's rows still lack the vendors' terms."""
    mapping, reading, balances, of = listing.mapping, listing.reading, Balances(listing), listing.mapping.all
    quoted, dated, held = mapping.kind == "prices", of("valid_from", "valid_to"), of(*STOCK)
    # The vendor of an order line, or in a stock export, is not the item's supplier 1.
    exported = balances.as_lines or (mapping.kind != "items" and not first_list)
    terms = INPUTS.keys() - {*STOCK, *(TERMS if quoted else ["supplier"] * exported)}
    headers = {role: name for role, name in listing.headers.items() if role in INPUTS}
    landed = any(each.unit for each in of(*MONEY)) or (
        of(*PRICES) and (reading.rates or of(*LANDING, "unit", "factor"))
    )
    # Most tables have a row an item and just inputs, so that there is nothing to add up.
    plain = mapping.roles <= {*terms, *STOCK[1:], "item", "description", "period"}
    plain &= not (landed or quoted or balances.as_lines or any(each.unit for each in held))
    for lines in groups:
        first, (item, location) = lines[0], lines[0].key
        values, problems, lots, orders = first.values, first.problems, list[Lot](), list[OpenOrder]()
        if (
            not plain
            or lines[1:]
            or not item
            or first.units
            or min(values.get("on_order", 0), values.get("reserved", 0)) < 0
        ):
            lines = without_subtotals(lines) if held and lines[1:] else lines
            for line in lines if landed else ():
                land(listing, line, units.get(item, ""))
            if not item:
                listing.say("error" if mapping.kind == "items" else "warning", "the row has no item", lines[0], "item")
            values = _terms(listing, _valid(listing, lines) if dated and not quoted else lines, terms)
            if held or balances.has_orders:
                stock, lots, orders = _supply(listing, balances, lines, units.get(item, ""))
                values |= stock
            counted = [line for line in lines if is_valid(line, reading.today)] if quoted else lines
            problems = list(dict.fromkeys(each for line in counted for each in line.problems))
        description = first.values.pop("description", "")
        where = listing.sheet.name, first.row, headers
        yield ItemRow(item, values, *where, tuple(problems), location, description, tuple(orders), tuple(lots))
    balances.finish()
    name = "" if reading.by_location or not held else mapping.name("location")
    if name and any(len({line.values.get("location") for line in lines}) > 1 for lines in groups):
        flag = reading.flag("column", f"location={name}")
        listing.add("note", f"an item's stock is added up over column {name}; to plan each apart, use {flag}")


def _supply(
    listing: Listing, balances: Balances, lines: list[Line], unit: str
) -> tuple[dict[str, Any], list[Lot], list[OpenOrder]]:
    """An item's stock as inputs, its lots, and its order lines. Without dates or numbers, those are one input too."""
    (stock, lots), orders = balances.stock(lines), balances.orders(lines, unit) if balances.has_orders else []
    if not balances.as_lines and all(order.due is None for order in orders):
        if any("on_order" in line.values or "ordered" in line.values for line in lines):
            stock["on_order"] = stock.get("on_order", 0.0) + fsum(order.quantity for order in orders)
        orders = []
    if "position" in stock and (others := [name for name in STOCK[1:] if stock.pop(name, None) is not None]):
        listing.say("note", f"position is given, so {' and '.join(others)} is not used", lines[0], others[0])
    return stock, lots, orders


def _valid(listing: Listing, lines: list[Line]) -> list[Line]:
    if not (valid := [line for line in lines if is_valid(line, listing.reading.today)]):
        listing.say(
            "warning", f"the prices are not valid on {listing.reading.today}, but are used", lines[-1], "valid_to"
        )
    for severity, cause in price_change(valid, lines, listing.reading):
        listing.say(severity, f"the {cause}", (valid or lines)[-1], "valid_to")
    return valid or lines[-1:]


def _terms(listing: Listing, lines: list[Line], names: set[str]) -> dict[str, Any]:
    """The inputs that all of an item's lines must agree on."""
    first, *others = lines
    values = {name: value for name, value in first.values.items() if name in names}
    for line in others:
        for name in (each for each in line.values if each in names):
            if values.setdefault(name, line.values[name]) == line.values[name] or INPUTS[name].kind == "text":
                continue
            cause = f"the item is listed in rows {first.row} and {line.row}, which differ in {name}"
            if first.values.get("location") != line.values.get("location"):
                column = listing.mapping.name("location")
                flag = listing.reading.flag("column", f"location={column}")
                cause = f"the item has other inputs at each {column}; to plan each apart, use {flag}"
            listing.say("error", cause, first, name)
    return values
