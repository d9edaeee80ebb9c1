"""An item's lines of stock and of open orders: which count, in which unit, and what they add up to."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import zip_longest
from math import fsum, isclose
from typing import Any

from twosup_xl.model.records import Lot, OpenOrder
from twosup_xl.reading.codes import is_total
from twosup_xl.reading.lists.list_lines import Line, Listing
from twosup_xl.reading.sheet import listed
from twosup_xl.reading.values import squeezed
from twosup_xl.reading.vocabulary import says

_HELD = ("on_hand", "reserved", "available", "blocked", "position", "due")
_MEASURED = re.compile(r"\d ?(?:k?g|m?l|[cm]?m|oz|lbs?)\b|^[cm]?m\d")
_DOZEN = re.compile("dozens?|dz|doz|dzn|dutzend|dozijn|douzaine|docena|duzia")


def _is_piece(unit: str) -> bool:
    return says("piece", unit) and not re.search(r"\d", unit)


def same_unit(one: str, other: str) -> bool:
    short, long = sorted((squeezed(one), squeezed(other)), key=len)
    return long in (short, f"{short}s", f"{short}es") or (_is_piece(one) and _is_piece(other))


def stock_units(unit: str, stock_unit: str, factor: float | None, pack: float | None = None) -> float | None:
    """How many of the stock's units one `unit` has. None if nothing tells, and they may differ."""
    if unit and (same_unit(unit, stock_unit) if stock_unit else _is_piece(unit)):
        return 1.0
    if factor or not unit:
        return factor or 1.0
    # Box of 100 counts pieces, but 25 kg does not.
    counts = [] if _MEASURED.search(unit.lower()) else re.findall(r"\d+", unit.replace(",", ""))
    if len(counts) == 1 or _DOZEN.fullmatch(squeezed(unit)):
        return float(counts[0] if counts else 12) or None
    return pack or None if says("pack", unit) else None if stock_unit else 1.0


class Balances:
    """Adds up one table's lines, item by item."""

    def __init__(self, listing: Listing) -> None:
        self._listing, mapping = listing, listing.mapping
        self._has_stock, self._today = bool(mapping.all("on_hand")), listing.reading.today
        # Without dates or order numbers, what is on order is one figure an item.
        self.as_lines = bool(mapping.all("due_date", "reference")) or listing.reading.given_as == "open orders"
        self.has_orders = bool(mapping.all("on_order", "ordered"))
        self._order_lines = self.has_orders and (self.as_lines or not self._has_stock)
        self._repeats_stock = self._order_lines or mapping.kind == "prices"
        self._order_unit = next((each.unit for each in mapping.all("on_order", "ordered")), "")
        self._stock_in_packs = any("packs" in each.unit for each in mapping.all("on_hand"))
        self._sales_units = set((listing.reading.sold_in or {}).values())
        self._by_lot = bool(mapping.all("lot", "expiry"))
        self._unknown_states: Counter[str] = Counter()
        self._left_out: Counter[str] = Counter()

    def stock(self, lines: Sequence[Line]) -> tuple[dict[str, Any], list[Lot]]:
        """The usable stock and what is reserved of it, and the lots that expire."""
        held = self._distinct([line for line in lines if not line.values.keys().isdisjoint(_HELD)])
        parts: dict[str, list[Any]] = {}
        lots: list[Lot] = []
        lost: dict[str, float] = defaultdict(float)
        for line, size in zip(held, self._sizes(held), strict=True):
            values = line.values
            for name in ("position", "due"):
                if name in values:
                    parts.setdefault(name, []).append(values[name])
            gross = size * values.get("on_hand", 0.0)
            blocked = min(size * abs(values.get("blocked", 0.0)), max(gross, 0.0))
            if "reserved" in values or "available" in values:
                held_back = max(gross - blocked - size * values["available"], 0.0) if "available" in values else 0.0
                backlog = size * abs(values.get("reserved", 0.0))
                # What is available may be net of the backlog already, and is then below 0.
                netted = values.get("available", 0.0) < 0
                parts.setdefault("reserved", []).append(max(held_back, backlog) if netted else held_back + backlog)
            states = () if self._order_lines else values.get("status", ())
            if any(says("inbound", text) for text in states):
                parts.setdefault("on_order", []).append(max(gross, 0.0))
                gross = blocked = 0.0
            elif any(says("promised", text) for text in states) and "reserved" not in values:
                parts.setdefault("reserved", []).append(max(gross, 0.0))
            if why := gross > 0 and self._unusable(line):
                lost[why], gross = lost[why] + gross, 0.0
            elif blocked:
                lost["blocked"], gross = lost["blocked"] + blocked, gross - blocked
            if "on_hand" in values:
                parts.setdefault("on_hand", []).append(gross)
            if gross > 0 and "expiry" in values:
                lots.append(Lot(gross, values["expiry"]))
        if lost:
            what = " and ".join(f"{units:,.10g} units are {why}" for why, units in lost.items())
            self._listing.say("note", f"{what}, and do not count as stock", held[0], "on_hand")
        totals = {
            name: tuple(map(fsum, zip_longest(*own, fillvalue=0.0))) if name == "due" else fsum(own)
            for name, own in parts.items()
        }
        return totals, sorted(lots, key=lambda lot: lot.expires)

    def _distinct(self, lines: list[Line]) -> list[Line]:
        """Without earlier counts, and lines that only repeat the stock."""
        if len(lines) < 2:
            return lines
        listing, first = self._listing, lines[0]
        if "date" in first.values:
            by_day = sorted(lines, key=lambda line: line.values.get("date", date.min))
            latest = {_place(line): line.values.get("date") for line in by_day}
            lines, count = [line for line in lines if line.values.get("date") == latest[_place(line)]], len(lines)
            if len(lines) < count:
                flag = listing.reading.flag("column", f"ignore={listing.mapping.name('date')}")
                cause = f"the item has stock for several dates, and the latest counts; to add them up, say {flag}"
                listing.say("warning", cause, first, "date")
        once: dict[object, Line] = {}
        for line in lines:
            same = (
                (*_place(line), line.values.get("expiry"), line.values.get("on_hand"))
                if self._repeats_stock
                else line.cells
            )
            once.setdefault(same, line)
        if len(once) < len(lines) and any(line.values.get("on_hand") for line in lines) and not self._repeats_stock:
            listing.say(
                "warning",
                "the item has the same line twice, which counts once; if both count, give each its lot",
                first,
            )
        return list(once.values())

    def _sizes(self, lines: list[Line]) -> list[float]:
        """Each line's unit in the item's. Only where lines differ in it is there anything to convert."""
        units = [line.values.get("stock_unit", "") for line in lines]
        named = list(filter(None, units))
        if not self._stock_in_packs and all(same_unit(named[0], unit) for unit in set(named[1:])):
            if named and any(line.values.get("on_hand") for line in lines):
                self._compare_with_sales(named[0], lines[0])
            return [1.0] * len(lines)
        sizes = [
            stock_units("pack" if self._stock_in_packs else unit, "each", line.values.get("factor"))
            for line, unit in zip(lines, units, strict=True)
        ]
        if None in sizes:
            flag = self._listing.reading.how_to_name("factor")
            cause = (
                f"the stock is counted in {listed(dict.fromkeys(named)) or 'packs'}; "
                f"for the column with the pieces in each, {flag}"
            )
            self._listing.say("warning" if self._stock_in_packs else "error", cause, lines[0], "stock_unit")
        return [size or 1.0 for size in sizes]

    def _compare_with_sales(self, unit: str, line: Line) -> None:
        """Where the sales do not name the item's unit, only stock in packs is in doubt."""
        reading = self._listing.reading
        if reading.sold_in is None:
            return
        own = reading.sold_in.get(line.key[0], "")
        if any(same_unit(unit, each) for each in ([own] if own else self._sales_units)):
            return
        if own or stock_units(unit, "", None) != 1:
            ignore = reading.flag("column", f"ignore={self._listing.mapping.name('stock_unit')}")
            cause = (
                f"the stock is in {unit} and the sales {f'in {own}' if own else 'may not be'}, and it is not converted"
            )
            remedy = f"give it in the unit of the sales, or if that is the same, say {ignore}"
            self._listing.say("warning", f"{cause}; {remedy}", line, "stock_unit")

    def _unusable(self, line: Line) -> str:
        values = line.values
        if values.get("expiry", self._today) < self._today:
            return "expired"
        states = () if self._order_lines else values.get("status", ())
        if (values.get("excluded") and not self._order_lines) or any(map(_is_blocked, states)):
            return "blocked"
        self._unknown_states.update(
            text for text in states if not any(says(each, text) for each in ("usable", "passed", "promised"))
        )
        return "blocked" if "location" in values and says("blocked_place", values["location"]) else ""

    def orders(self, lines: Sequence[Line], stock_unit: str) -> list[OpenOrder]:
        """What each line has yet to bring. `stock_unit` is the item's, if any table says."""
        listing, found = self._listing, list[OpenOrder]()
        for line in self._ordering(lines):
            values = line.values
            parts = list(values.get("arrivals", ()))
            if "on_order" in values or "ordered" in values:
                left = values.get("on_order", values.get("ordered", 0.0) - abs(values.get("received", 0.0)))
                parts.append((values.get("due_date"), left))
            if not parts or self._is_closed(line):
                continue
            unit = "pack" if "packs" in self._order_unit else values.get("unit", "")
            own = values.get("stock_unit", stock_unit)
            converts = "base" not in self._order_unit and (unit or "stock_unit" not in values)
            size = stock_units(unit, own, values.get("factor")) if converts else 1.0
            if size is None and any(quantity > 0 for _, quantity in parts):
                stock = f"the stock in {own}" if own else "is read as single units"
                cause = (
                    f"the order is in {unit} and {stock}; for the column with the units in each, "
                    f"{listing.reading.how_to_name('factor')}"
                )
                listing.say("error" if own else "warning", cause, line, "unit")
            for due, quantity in parts:
                if quantity < 0:
                    listing.say(
                        "note", "more has come than was ordered, so nothing is open on the line", line, "on_order"
                    )
                elif quantity > 0:
                    names = values.get("supplier", ""), values.get("reference", ""), listing.sheet.name
                    found.append(OpenOrder(quantity * (size or 1.0), due, *names, line.row))
        return found

    def _ordering(self, lines: Sequence[Line]) -> Sequence[Line]:
        """A list of lots or vendors may repeat the item's own quantity on order in each of its rows."""
        mapping = self._listing.mapping
        if len(lines) > 1 and mapping.all("reference") and len({line.cells for line in lines}) < len(lines):
            cause = "an order has the same line twice, and both count; if it is there by mistake, remove one"
            self._listing.say("warning", cause, lines[0], "reference")
        if len(lines) < 2 or (mapping.kind != "prices" and (self._order_lines or not self._by_lot)):
            return lines
        once: dict[object, Line] = {}
        for line in lines:
            figures = tuple(map(line.values.get, ("on_order", "ordered", "arrivals")))
            if (
                once.setdefault((line.values.get("location"), figures), line) is not line
                and any(figures)
                and self._by_lot
            ):
                cause = (
                    "several lots have the same quantity on order, "
                    "which counts once; give order lines with --open-orders"
                )
                self._listing.say("warning", cause, lines[0], "on_order")
        return list(once.values())

    def _is_closed(self, line: Line) -> bool:
        states = line.values.get("status", ()) if self._order_lines else ()
        closed = [text for text in states if says("closed", text) and not says("unfinished", text)]
        closed += [self._listing.mapping.name("excluded")] if line.values.get("excluded") and self._order_lines else []
        self._left_out.update(closed[:1])
        for text in () if closed else states:
            if not any(says(state, text) for state in ("open", "unfinished", "usable")):
                self._unknown_states[text] += 1
        return bool(closed)

    def finish(self) -> None:
        """Note the lines that were left out, and mark a column of states that are not known."""
        listing, status, flag = self._listing, self._listing.mapping.all("status"), self._listing.reading.flag
        if counts := listed(f"{name} ({count:,})" for name, count in self._left_out.items()):
            listing.add("note", f"order lines that bring nothing more are left out: {counts}")
        # One state for all lines sorts none out.
        for column in (
            each for each in status if each.index not in listing.filter.columns and len(set(each.cells)) > 1
        ):
            if unknown := [text for text in self._unknown_states if text in column.texts or len(status) == 1]:
                where, ignore = flag("where", f"{column.name}!={unknown[-1]}"), flag("column", f"ignore={column.name}")
                cause = f"lines with {listed(unknown)} in column {column.name} are counted"
                column.doubt = f"{cause}; leave some out as with {where}, or say that all count with {ignore}"


def without_subtotals(lines: list[Line]) -> list[Line]:
    """A line that names no place and equals those that do is their total. It keeps what they do not have."""
    lines = [line for line in lines if not any(map(is_total, _place(line)))] or lines
    placed, rest = ([line for line in lines if any(_place(line)) == wanted] for wanted in (True, False))
    parts = sum(line.values.get("on_hand", 0.0) for line in placed)
    if len(rest) == 1 < len(placed) and parts and isclose(parts, rest[0].values.get("on_hand", 0.0)):
        for role in (*_HELD, "on_order", "ordered", "received"):
            if any(line.values.get(role) for line in placed):
                rest[0].values.pop(role, None)
    return lines


def _is_blocked(state: str) -> bool:
    refused = state.lower().startswith("not ") and says("usable", state)
    return refused or (says("blocked", state) and not says("passed", state))


def _place(line: Line) -> tuple[str, ...]:
    return line.values.get("location", ""), *line.values.get("lot", ())


def places(lines: Sequence[Line]) -> set[tuple[str, ...]]:
    """The locations and lots that the lines name."""
    return {_place(line) for line in lines if any(_place(line))}
