"""The rows of all lists, brought together by item. Nothing is dropped or replaced without a word."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from math import fsum
from operator import attrgetter
from typing import Any

from twosup_xl.model.records import ItemRow, Key, Problem
from twosup_xl.reading.codes import respellings
from twosup_xl.reading.headers import COUNTED, STOCK
from twosup_xl.reading.lists.balances import places
from twosup_xl.reading.lists.item_rows import lines_by_item, summed
from twosup_xl.reading.lists.landed_prices import Exchange
from twosup_xl.reading.lists.list_lines import Line, Listing
from twosup_xl.reading.lists.vendor_offers import with_vendors
from twosup_xl.reading.sheet import Severity, listed

_EXPIRY = attrgetter("expires")
_Said = Iterator[tuple[Severity, str]]


class Catalogue:
    """The first list, or else the rows of a signed report, says which items there are. The others add to them.

    `sold` are the history's items, and `problems` those that belong to no row.
    """

    def __init__(self, listings: Sequence[Listing], sold: Sequence[Key], signed: Sequence[ItemRow]) -> None:
        self.rows, self.problems, self._sold = list(signed), list[Problem](), sold
        self._quotes: dict[Key, tuple[Listing, list[Line]]] = {}
        # By item, the stock list that counted it last, and its lines in all of them.
        self._counted: dict[Key, tuple[str, list[Line]]] = {}
        self._stock_lists: list[tuple[Listing, set[Key]]] = []
        self._strangers = False
        exchange = Exchange(listings, listings[0].reading, signed[0].values.get("currency", "") if signed else "")
        measured = (line for each in listings if each.mapping.all("stock_unit") for line in each.lines)
        self._units = {line.key[0]: line.values["stock_unit"] for line in measured if "stock_unit" in line.values}
        for listing in listings:
            exchange.convert(listing)
            self._add(listing)
        if self._quotes:
            self._take_offers()
        if self._stock_lists and not listings[0].reading.settings.keys() & COUNTED:
            self._fill_missing_stock()
        self.rows = [_counting_orders_once(row) if row.open_orders else row for row in self.rows]

    def _add(self, listing: Listing) -> None:
        mapping, sheet = listing.mapping, listing.sheet
        # Stock and orders that come beside a history are those of its items, and name no others.
        first_list = not self.rows and not (self._sold and listing.reading.given_as)
        if not first_list:
            self._respell(listing)
        groups = lines_by_item(listing)
        rows = list(summed(listing, groups, self._units, first_list))
        unsure = {each.doubt: each.name for each in mapping.columns[::-1] if each.doubt} | dict.fromkeys(
            mapping.warnings, ""
        )
        if doubts := tuple(
            sheet.problem("warning", cause, mapping.start, name) for cause, name in reversed(unsure.items())
        ):
            rows = [replace(row, problems=(*row.problems, *doubts)) for row in rows]
        for lines in groups if mapping.kind == "prices" else ():
            self._quotes.setdefault(lines[0].key, (listing, []))[1].extend(lines)
        if first_list and rows:
            # Notes on the whole table travel with its first row.
            self.rows = [replace(rows[0], problems=(*rows[0].problems, *listing.problems)), *rows[1:]]
            self._counted = {lines[0].key: (sheet.name, lines) for lines in groups if mapping.kind == "stock"}
            return
        self.problems += [*listing.problems, *doubts]
        self._join(listing, rows, groups)
        if mapping.kind == "stock" and mapping.all("on_hand"):
            self._stock_lists.append((listing, {row.key for row in rows}))

    def _respell(self, listing: Listing) -> None:
        known = [*(row.key for row in self.rows), *self._sold]
        items, sites = (
            respellings((line.key[at] for line in listing.lines), (key[at] for key in known)) for at in (0, 1)
        )
        for place, line in enumerate(listing.lines if items or sites else ()):
            item, site = key = items.get(line.key[0], line.key[0]), sites.get(line.key[1], line.key[1])
            problems = [replace(each, item=item, location=site) for each in line.problems]
            listing.lines[place] = line._replace(key=key, problems=problems)

    def _join(self, listing: Listing, more: list[ItemRow], groups: list[list[Line]]) -> None:
        rows, sold, split, seen = self.rows, set(self._sold), set(), dict[Key, ItemRow]()
        at = {row.key: place for place, row in reversed(list(enumerate(rows)))}
        located = {item for item, site in (*at, *sold) if site}
        for row, lines in zip(more, groups, strict=True):
            key, whole, unplaced = row.key, (row.item, ""), row.item in located and not row.location
            if (earlier := seen.setdefault(key, row)) is not row and earlier.values != row.values:
                cause = f"the item is listed in rows {earlier.row} and {row.row}, which differ; keep one"
                row = _saying(row, "error", cause, row)
            # Terms without a location hold at each.
            if key not in at and (whole in at or key in sold or (unplaced and key in self._quotes)):
                blank = ItemRow(row.item, {}, row.file, row.row)
                rows.append(_at_location(rows[at[whole]] if whole in at else blank, row.location))
                at[key] = len(rows) - 1
                split.add(whole)
            if (place := at.get(key)) is not None:
                rows[place] = self._updated(rows[place], row, listing, lines)
            elif row.open_orders or any(row.values.values()) or key in self._quotes:
                self._strangers |= listing.mapping.kind == "stock"
                what = "has no location, though the other files have" if unplaced else "is in no other file"
                cause = (
                    f"the item {what}, so its line is not used; check its code" if row.item else "the line has no item"
                )
                self.problems.append(Problem("warning", cause, row.file, row.row, "", *row.key))
        split -= {(item, "") for item, site in sold if (item, site) not in at}
        self.rows = [row for row in rows if row.key not in split or row.key in seen] if split else rows

    def _updated(self, row: ItemRow, newer: ItemRow, listing: Listing, lines: list[Line]) -> ItemRow:
        """A later list's values replace earlier ones, but stock at other places and order lines are added."""
        values, fresh, lots = dict(row.values), dict(newer.values), [*row.lots]
        recounted = not COUNTED.isdisjoint(fresh) and not COUNTED.isdisjoint(values)
        said = list(self._recount(row, values, fresh, lots, newer.file, lines)) if recounted else []
        if listing.mapping.kind == "stock" and "on_hand" in fresh:
            self._counted[lines[0].key] = newer.file, self._counted.get(lines[0].key, ("", []))[1] + lines
        elif listing.mapping.kind == "open orders" and values.get("on_order") and fresh.get("on_order"):
            fresh["on_order"] += values.pop("on_order")
            cause = f"on_order in {newer.file} is added to that of an earlier file"
            said.append(("warning", f"{cause}; if they are the same orders, give just one"))
        if changed := [name for name, value in fresh.items() if values.get(name, value) != value]:
            said.append(("note", f"{listed(changed)} in {newer.file} replaces an earlier value"))
        orders = newer.open_orders
        if before := row.open_orders and {(each.reference, each.quantity, each.due) for each in row.open_orders}:
            orders = tuple(
                each for each in orders if not each.reference or (each.reference, each.quantity, each.due) not in before
            )
        if len(orders) < len(newer.open_orders):
            said.append(("note", f"order lines in {newer.file} that an earlier file has too count once"))
        problems = row.problems + newer.problems
        problems += (
            tuple(Problem(what, cause, newer.file, newer.row, "", *row.key) for what, cause in said) if said else ()
        )
        where, lots = (row.file, row.row, {**row.columns, **newer.columns}), sorted((*lots, *newer.lots), key=_EXPIRY)
        texts = row.location, row.description or newer.description
        stock = row.open_orders + orders, tuple(lots)
        return ItemRow(row.item, values | fresh, *where, problems, *texts, *stock, row.offers, row.signing)

    def _recount(
        self, row: ItemRow, values: dict[str, Any], fresh: dict[str, Any], lots: list[Any], file: str, lines: list[Line]
    ) -> _Said:
        """Where both tables count the stock: add it to `fresh`, or take it out of `values` and `lots`."""
        earlier, counted = self._counted.get(row.key, ("", []))
        before, here = places(counted), places(lines)
        if earlier and "on_hand" in values and "on_hand" in fresh and not before & here:
            fresh |= {name: _sum(values.pop(name), fresh[name]) for name in STOCK if name in values and name in fresh}
            cause = f"its stock in {earlier} and {file} is added up"
            yield (
                ("note", cause)
                if before and here
                else ("warning", f"{cause}; if both count the same stock, give just one")
            )
            return
        lots.clear()
        if earlier:
            yield "warning", f"{earlier} and {file} both count its stock, and {file} is used"
        for name in STOCK if "position" in fresh else ["position"]:
            if name not in fresh and values.pop(name, None):
                yield "note", f"{name} gives way to the stock in {file}"
        if older := [name for name in STOCK[2:] if values.get(name) and name not in fresh]:
            yield "warning", f"{file} has newer stock, but {' and '.join(older)} in {row.file} still counts; check it"

    def _take_offers(self) -> None:
        rivals = any(len({line.values.get("supplier") for line in lines}) > 1 for _, lines in self._quotes.values())
        pairs = {(line.values.get("supplier", ""), key) for key, (_, lines) in self._quotes.items() for line in lines}
        shared = {name for name, count in Counter(name for name, _ in pairs).items() if count > 1}
        for place, row in enumerate(self.rows):
            if quotes := self._quotes.get(row.key) or self._quotes.get((row.item, "")):
                self.rows[place] = with_vendors(row, *quotes, rivals, shared)

    def _fill_missing_stock(self) -> None:
        """A blank in a stock list is no stock. So is an item's absence, where a list has a line only for each lot."""
        blank = {key for _, keys in self._stock_lists for key in keys}
        by_lot = [
            each for each, keys in self._stock_lists if each.mapping.all("lot", "expiry") or len(keys) < len(each.lines)
        ]
        name, rows = (by_lot or self._stock_lists[0])[0].sheet.name, self.rows
        if by_lot:
            have, terms = {row.key for row in rows}, {row.item: row for row in rows if not row.location}
            absent = (key for key in self._sold if key not in have)
            rows += [_at_location(terms.get(item) or ItemRow(item, {}, name), site) for item, site in absent]
            located = {item for item, site in self._sold if site}
            rows[:] = [row for row in rows if row.location or row.item not in located]
        lacking = [
            at
            for at, row in enumerate(rows)
            if row.item and COUNTED.isdisjoint(row.values) and (by_lot or row.key in blank)
        ]
        # Where most are missing, or the list has codes that nothing else has, it may be the wrong export.
        unsure, cause = (
            self._strangers or 2 * len(lacking) > len(rows),
            f"{name} has no stock of the item, so it is taken to have none",
        )
        for at in lacking:
            row = replace(rows[at], values={**rows[at].values, "on_hand": 0.0})
            rows[at] = _saying(
                row, "warning" if unsure and row.key not in blank else "note", cause, ItemRow("", {}, name)
            )


def _counting_orders_once(row: ItemRow) -> ItemRow:
    """Order lines stand for the total that a stock list may have too."""
    values, source = dict(row.values), ItemRow("", {}, row.open_orders[0].file, row.open_orders[0].row)
    if "position" in values:
        cause = "position is given and includes all orders, so the lines are not used; give on_hand"
        return _saying(replace(row, open_orders=()), "warning", cause, source)
    total, lines = (
        values.pop("on_order", 0.0) + sum(values.pop("due", ())),
        fsum(each.quantity for each in row.open_orders),
    )
    row = replace(row, values=values) if len(values) < len(row.values) else row
    if total > lines * (1 + 1e-9):
        cause = f"another table has {total:,.10g} on order, but only the {lines:,.10g} on the order lines count"
        return _saying(row, "warning", f"{cause}; check that no line is missing", source)
    return (
        _saying(row, "note", "the order lines stand for the quantity on order that another table has", source)
        if total
        else row
    )


def _saying(row: ItemRow, severity: Severity, cause: str, source: ItemRow) -> ItemRow:
    return replace(row, problems=(*row.problems, Problem(severity, cause, source.file, source.row, "", *row.key)))


def _at_location(row: ItemRow, location: str) -> ItemRow:
    problems = (replace(each, location=location) if each.item else each for each in row.problems)
    return replace(row, location=location, problems=tuple(problems))


def _sum(one: Any, other: Any) -> Any:
    return tuple(map(sum, zip_longest(one, other, fillvalue=0.0))) if isinstance(one, tuple) else one + other
