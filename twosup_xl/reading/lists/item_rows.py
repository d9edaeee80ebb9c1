"""The lines of all lists, brought together in a row an item."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from math import fsum, isclose
from typing import Any

from twosup_xl.model.inputs import INPUTS
from twosup_xl.model.records import ItemRow, Key, Problem
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.codes import respellings
from twosup_xl.reading.headers import STOCK
from twosup_xl.reading.lists.balances import Balances, places
from twosup_xl.reading.lists.list_lines import Line, Listing
from twosup_xl.reading.lists.price_lists import TERMS, Exchange, Quote, is_valid, land, with_vendors
from twosup_xl.reading.mapping import ORDER_ROLES, STOCK_ROLES
from twosup_xl.reading.sheet import Severity, listed

_COUNTED = ("on_hand", "position")
_PRICES = ("price", "price1", "price2")


def item_rows(
    listings: Sequence[Listing], reading: Reading, sold: Sequence[Key] = (), signed: Sequence[ItemRow] = ()
) -> tuple[list[ItemRow], list[Problem]]:
    """The rows, and the problems that belong to none. `sold` are the history's items.

    The first list, or else the rows of a `signed` report, says which items there are. The others add to them.
    """
    exchange = Exchange(listings, reading, next((row.values.get("currency", "") for row in signed), ""))
    book = _Book(signed, sold, reading)
    units = {
        line.key[0]: line.values["stock_unit"]
        for each in listings
        if each.mapping.all("stock_unit")
        for line in each.lines
        if "stock_unit" in line.values
    }
    for listing in listings:
        exchange.convert(listing)
        book.add(listing, units)
    return book.close(), book.problems


class _Book:
    def __init__(self, rows: Sequence[ItemRow], sold: Sequence[Key], reading: Reading) -> None:
        self._rows, self._sold, self._reading = list(rows), sold, reading
        self._quotes: dict[Key, list[Quote]] = defaultdict(list)
        # By item, the stock list that counted it last, and the locations and lots that it named.
        self._counted: dict[Key, tuple[str, set[tuple[str, ...]]]] = {}
        self._stock_lists: list[tuple[Listing, set[Key], bool]] = []
        self.problems: list[Problem] = []

    def add(self, listing: Listing, units: Mapping[str, str]) -> None:
        kind = listing.mapping.kind
        # Stock and orders that come beside a history are those of its items, and name no others.
        opens = not self._rows and not (self._sold and listing.reading.kind in ("stock", "open orders"))
        if not opens:
            self._respell(listing)
        groups = _groups(listing)
        rows = list(self._summed(listing, groups, units, opens))
        doubts = tuple(
            listing.sheet.problem("warning", cause, listing.mapping.start, name)
            for cause, name in listing.mapping.doubts()
        )
        rows = [replace(row, problems=(*row.problems, *doubts)) for row in rows] if doubts else rows
        if opens and rows:
            # Notes on the whole table travel with its first row.
            self._rows = [replace(rows[0], problems=(*rows[0].problems, *listing.notes)), *rows[1:]]
            if kind != "items":
                self._counted = {own[0].key: (listing.sheet.name, places(own)) for own in groups}
            return
        self.problems += [*listing.notes, *doubts * (not rows)]
        strangers = self._join(listing, rows, groups)
        if kind == "stock" and listing.mapping.all("on_hand"):
            self._stock_lists.append((listing, {row.key for row in rows}, strangers))

    def _respell(self, listing: Listing) -> None:
        known = [*(row.key for row in self._rows), *self._sold]
        items, sites = (
            respellings((line.key[at] for line in listing.lines), (key[at] for key in known)) for at in (0, 1)
        )
        for place, line in enumerate(listing.lines if items or sites else ()):
            item, site = key = items.get(line.key[0], line.key[0]), sites.get(line.key[1], line.key[1])
            problems = [replace(each, item=item, location=site) for each in line.problems]
            listing.lines[place] = line._replace(key=key, problems=problems)

    def _summed(
        self, listing: Listing, groups: list[list[Line]], units: Mapping[str, str], opens: bool
    ) -> Iterator[ItemRow]:
        mapping, reading, balances = listing.mapping, listing.reading, Balances(listing)
        quoted = mapping.kind == "prices"
        own = {
            *STOCK,
            *(TERMS if quoted else ["supplier"] * (balances.as_lines or (mapping.kind != "items" and not opens))),
        }
        terms = [
            role for role in dict.fromkeys(each.role for each in mapping.columns) if role in INPUTS and role not in own
        ]
        terms += ["currency"] * ("currency" not in terms) + ["periods_per_year"] * ("periods_per_year" not in terms)
        terms += [
            name
            for name in ("pack1", "pack2")
            if name not in terms and any("packs" in each.unit or mapping.all("unit") for each in mapping.all(*_PRICES))
        ]
        headers = {each.role: each.name for each in reversed(mapping.columns) if each.role in INPUTS}
        landed = (
            quoted
            or len(mapping.roles - INPUTS.keys() - {"item", "description"})
            or mapping.all("currency")
            or any(each.unit or each.money for each in mapping.columns if each.role in INPUTS)
        )
        held, ordered = mapping.all(*STOCK), mapping.all("on_order", "ordered")
        for lines in groups:
            first, values, stock_unit = lines[0], dict[str, Any](), units.get(lines[0].key[0], "")
            for line in lines if landed else ():
                land(listing, line, stock_unit)
            if not first.key[0]:
                severity: Severity = "error" if mapping.kind == "items" else "warning"
                listing.say(severity, "the row has no item", first, "item")
            valid = lines
            if not quoted and mapping.all("valid_from", "valid_to"):
                valid = [line for line in lines if is_valid(line, reading.today)] or lines[-1:]
                if not is_valid(valid[0], reading.today):
                    listing.say(
                        "warning", f"the prices are not valid on {reading.today}, but are used", valid[0], "valid_to"
                    )
            for line in valid:
                for name in terms:
                    if (
                        name in line.values
                        and values.setdefault(name, line.values[name]) != line.values[name]
                        and INPUTS[name].kind != "text"
                    ):
                        listing.say("error", _differing(name, first, line, listing), first, name)
            stock, lots = balances.stock(lines) if held else ({}, ())
            orders = balances.orders(lines, stock_unit) if ordered else []
            if ordered and not balances.as_lines and not any(order.due is not None for order in orders):
                if any("on_order" in line.values or "ordered" in line.values for line in lines):
                    stock["on_order"] = fsum(order.quantity for order in orders)
                orders = []
            if "position" in stock and (others := [name for name in STOCK[1:] if stock.pop(name, None) is not None]):
                listing.say("note", f"position is given, so {' and '.join(others)} is not used", first, others[0])
            if quoted:
                self._quotes[first.key] += [Quote(listing, line) for line in lines]
            # What is wrong with a price matters only if that price is used.
            problems = (
                each
                for line in lines
                for each in line.problems
                if not quoted or each.column not in {mapping.name(role) for role in (*TERMS, "currency", "discount")}
            )
            description = next((line.values["description"] for line in lines if "description" in line.values), "")
            yield ItemRow(
                first.key[0],
                values | stock,
                listing.sheet.name,
                first.row,
                headers,
                tuple(dict.fromkeys(problems)),
                first.key[1],
                description,
                tuple(orders),
                lots,
            )
        balances.finish()
        if (
            not reading.by_location
            and held
            and any(len({line.values.get("location") for line in lines}) > 1 for lines in groups)
        ):
            name = mapping.name("location")
            listing.note(
                f"an item's stock is added up over column {name}; "
                f"to plan each apart, use {reading.flag('column', f'location={name}')}"
            )

    def _join(self, listing: Listing, more: list[ItemRow], groups: list[list[Line]]) -> bool:
        """Add a further list's rows to those of their items, and tell whether it has items that no other table has."""
        rows, sold = self._rows, set(self._sold)
        at = {row.key: place for place, row in reversed(list(enumerate(rows)))}
        located, split, seen = {item for item, site in (*at, *sold) if site}, set(), dict[Key, ItemRow]()
        strangers = False
        for row, lines in zip(more, groups, strict=True):
            whole = row.item, ""
            if (earlier := seen.setdefault(row.key, row)) is not row and earlier.values != row.values:
                row = _saying(
                    row, "error", f"the item is listed in rows {earlier.row} and {row.row}, which differ; keep one", row
                )
            if row.key not in at and (
                whole in at or row.key in sold or (row.item in located and not row.location and row.key in self._quotes)
            ):
                # Terms without a location hold at each.
                at[row.key] = len(rows)
                rows.append(
                    _at_location(rows[at[whole]], row.location)
                    if row.location and whole in at
                    else ItemRow(row.item, {}, row.file, row.row, location=row.location)
                )
                split.add(whole)
            if row.key in at:
                rows[at[row.key]] = self._updated(rows[at[row.key]], row, listing, lines)
                continue
            what = "has no location, though the other files have" if row.item in located and not row.location else ""
            if what or row.open_orders or any(row.values.values()) or row.key in self._quotes:
                strangers = True
                cause = f"the item {what or 'is in no other file'}, so its line is not used; check its code"
                self.problems.append(
                    Problem(
                        "warning",
                        cause if row.item else "the line has no item, so it is not used",
                        row.file,
                        row.row,
                        "",
                        *row.key,
                    )
                )
        split -= {(item, "") for item, site in sold if (item, site) not in at}
        self._rows = [row for row in rows if row.key not in split or row.key in seen]
        return strangers

    def _updated(self, row: ItemRow, newer: ItemRow, listing: Listing, lines: list[Line]) -> ItemRow:
        """A later list's values replace earlier ones, but stock at other places and order lines are added."""
        values, lots, said = dict(row.values), newer.lots or row.lots, list[tuple[Severity, str]]()
        fresh, adds = dict(newer.values), False
        if newer.values.keys() & _COUNTED:
            (file, before), here = self._counted.get(row.key, ("", set())), places(lines)
            lots, adds = newer.lots, bool(file) and "on_hand" in values and "on_hand" in fresh and not before & here
            if adds:
                lots = tuple(sorted((*row.lots, *lots), key=lambda lot: lot.expires))
                fresh |= {name: _sum(values[name], fresh[name]) for name in STOCK if name in values and name in fresh}
                cause = f"its stock in {file} and {newer.file} is added up"
                said.append(
                    ("note", cause)
                    if before and here
                    else ("warning", f"{cause}; if both count the same stock, give just one")
                )
            elif file and values.keys() & _COUNTED:
                said.append(("warning", f"{file} and {newer.file} both count its stock, and {newer.file} is used"))
            elif values.keys() & _COUNTED and (
                older := [
                    name for name in STOCK[2:] if values.get(name) and name not in fresh and "position" not in fresh
                ]
            ):
                said.append(
                    (
                        "warning",
                        f"{newer.file} has newer stock, but {' and '.join(older)} of {row.file} still counts; check it",
                    )
                )
            stale = STOCK if "position" in fresh else ["position"]
            said += [
                ("note", f"{name} gives way to the stock in {newer.file}")
                for name in stale
                if name not in fresh and values.pop(name, None)
            ]
            if listing.mapping.kind == "stock":
                self._counted[row.key] = newer.file, before | here
        elif listing.mapping.kind == "open orders" and values.get("on_order") and fresh.get("on_order"):
            fresh["on_order"] += values["on_order"]
            said.append(
                (
                    "warning",
                    (
                        f"on_order in {newer.file} is added to what an earlier file has; "
                        "if they are the same orders, give just one"
                    ),
                )
            )
            adds = True
        if not adds and (changed := [name for name, value in fresh.items() if values.get(name, value) != value]):
            said.append(("note", f"{listed(changed)} in {newer.file} replaces an earlier value"))
        listed_before = {(each.reference, each.quantity, each.due) for each in row.open_orders}
        again = [
            each
            for each in newer.open_orders
            if each.reference and (each.reference, each.quantity, each.due) in listed_before
        ]
        if again:
            said.append(("note", f"order lines that an earlier file has too count once, as in {newer.file}"))
        return replace(
            row,
            values=values | fresh,
            columns={**row.columns, **newer.columns},
            problems=(
                *row.problems,
                *newer.problems,
                *(Problem(severity, cause, newer.file, newer.row, "", *row.key) for severity, cause in said),
            ),
            description=row.description or newer.description,
            open_orders=(*row.open_orders, *(each for each in newer.open_orders if each not in again)),
            lots=lots,
        )

    def close(self) -> list[ItemRow]:
        rows = self._rows
        if self._quotes:
            rivals = any(len({line.values.get("supplier") for _, line in own}) > 1 for own in self._quotes.values())
            located = {row.item for row in rows if row.location}
            quotes = (
                (row, self._quotes.get(row.key) or self._quotes.get((row.item, "")))
                for row in rows
                if row.location or row.values or row.item not in located
            )
            rows = [with_vendors(row, own, rivals, self._reading) if own else row for row, own in quotes]
        rows = self._with_missing_stock(rows) if self._stock_lists else rows
        return [_counting_orders_once(row) if row.open_orders else row for row in rows]

    def _with_missing_stock(self, rows: list[ItemRow]) -> list[ItemRow]:
        """A blank in a stock list is no stock. So is an item's absence, in a list that has a line only where there is a lot."""
        if self._reading.settings.keys() & _COUNTED:
            return rows
        blank = {key for _, keys, _ in self._stock_lists for key in keys}
        by_lot = [
            listing
            for listing, keys, _ in self._stock_lists
            if listing.mapping.all("lot", "expiry") or len(keys) < len(listing.lines)
        ]
        name, have = (by_lot or self._stock_lists[0])[0].sheet.name, {row.key for row in rows}
        terms = {row.item: row for row in rows if not row.location}
        absent = [key for key in self._sold if key not in have] if by_lot else []
        rows = [
            *rows,
            *(
                _at_location(terms[item], site) if item in terms else ItemRow(item, {}, name, location=site)
                for item, site in absent
            ),
        ]
        shared = {item for item, site in self._sold if site}
        rows = [row for row in rows if row.location or row.item not in shared or not by_lot]
        lacking = [
            place
            for place, row in enumerate(rows)
            if row.item and not row.values.keys() & _COUNTED and (by_lot or row.key in blank)
        ]
        # Where many are missing, or the list has codes that nothing else has, it may be the wrong export.
        unsure = 2 * len(lacking) > len(rows) or any(strangers for _, _, strangers in self._stock_lists)
        for place in lacking:
            row = replace(rows[place], values={**rows[place].values, "on_hand": 0.0})
            cause = f"{name} has no stock of the item, so it is taken to have none"
            rows[place] = _saying(
                row, "warning" if unsure and row.key not in blank else "note", cause, ItemRow("", {}, name)
            )
        return rows


def _groups(listing: Listing) -> list[list[Line]]:
    """The lines of each item. In a plain table of items, each row stands alone."""
    mapping = listing.mapping
    if mapping.kind == "items" and not mapping.all(
        "location", "status", "valid_from", "valid_to", *STOCK_ROLES, *ORDER_ROLES
    ):
        return [[line] for line in listing.lines]
    groups: dict[object, list[Line]] = defaultdict(list)
    for line in listing.lines:
        groups[line.key if line.key[0] else line.row].append(line)
    return list(groups.values())


def _differing(name: str, first: Line, line: Line, listing: Listing) -> str:
    if first.values.get("location") != line.values.get("location"):
        column = listing.mapping.name("location")
        return (
            f"the item has other inputs at each {column}; to plan each apart, "
            f"use {listing.reading.flag('column', f'location={column}')}"
        )
    return f"the item is listed in rows {first.row} and {line.row}, which differ in {name}"


def _counting_orders_once(row: ItemRow) -> ItemRow:
    """Order lines stand for the total that a stock list may have too."""
    values, source = dict(row.values), ItemRow("", {}, row.open_orders[0].file, row.open_orders[0].row)
    if "position" in values:
        return _saying(
            replace(row, open_orders=()),
            "warning",
            "position is given and includes all orders, so the lines are not used; give on_hand",
            source,
        )
    total, lines = (
        values.pop("on_order", 0.0) + sum(values.pop("due", ())),
        fsum(each.quantity for each in row.open_orders),
    )
    if not total:
        return replace(row, values=values)
    if total <= lines or isclose(total, lines):
        return _saying(
            replace(row, values=values),
            "note",
            "the order lines stand for the quantity on order that another file has",
            source,
        )
    return _saying(
        replace(row, values=values),
        "warning",
        (
            f"another file has {total:,.10g} on order, "
            f"but only the {lines:,.10g} on the order lines count; check that no line is missing"
        ),
        source,
    )


def _saying(row: ItemRow, severity: Severity, cause: str, source: ItemRow) -> ItemRow:
    return replace(row, problems=(*row.problems, Problem(severity, cause, source.file, source.row, "", *row.key)))


def _at_location(row: ItemRow, location: str) -> ItemRow:
    problems = (replace(each, location=location) if each.item else each for each in row.problems)
    return replace(row, location=location, problems=tuple(problems))


def _sum(one: Any, other: Any) -> Any:
    return tuple(map(sum, zip_longest(one, other, fillvalue=0.0))) if isinstance(one, tuple) else one + other
