"""From what each header suggests to roles that fit together, the kind of list, and what is unsure in it."""

import re
from collections import defaultdict

from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.choices import Kind, Reading
from twosup_xl.reading.codes import is_total
from twosup_xl.reading.dates import is_date
from twosup_xl.reading.headers import LOOKALIKES, STOCK, is_headed, misspelt_input, time_unit
from twosup_xl.reading.lists.column_units import AHEAD, PRICES, SPAN
from twosup_xl.reading.mapping import (
    ORDER_ROLES,
    PRICE_ROLES,
    SALES_ROLES,
    STOCK_ROLES,
    UNUSED,
    TableColumn,
    TableMapping,
)
from twosup_xl.reading.numbers import currency
from twosup_xl.reading.sheet import Row, Sheet, listed, text_of
from twosup_xl.reading.vocabulary import BRACKETS, header_words, matches, says

# What turns a list price into a landed one.
LANDING = ("price_per", "discount", "duty", "surcharge")
# Of these a table may have several columns, whose figures are added up.
ADDED = ("on_hand", "on_order", "reserved", "blocked", "received", "surcharge")
_SEVERAL = ("lot", "status", "excluded", "due_date", "limit")
_VENDOR_TERMS = {*PRICE_ROLES, "lead", "lead_sd", "min_order", "late1", "price_breaks", "currency", "unit", "factor"}
_VENDOR_TERMS |= {"order_value_min", "freight", "free_freight"}
# In a price list, these inputs are each row's vendor's. Among the items, the vendor's terms must say whose they are.
_OF_A_VENDOR = {"pack2": "pack", "order_cost2": "order_cost", "closed1": "closed", "closed2": "closed"}
_WHOSE = {
    "price": "price1 price2",
    "pack": "pack2 pack1",
    "order_cost": "order_cost2 order_cost1",
    "closed": "closed1 closed2",
}
_UNTIL = ("to", "until", "working")
# By kind of list, the date that matters.
_DATED = {"stock": "expiry", "open orders": "due_date", "prices": "valid_to"}


def settle_roles(table: TableMapping, above: Row, sheet: Sheet, reading: Reading, further: bool) -> None:
    """A `further` list comes beside the items, and so is meant to say something of them."""
    roles = _Roles(table, sheet, reading)
    roles.by_cells()
    roles.stock()
    roles.open_quantity()
    roles.vendors(above)
    table.kind = roles.kind()
    {"prices": roles.of_prices, "items": roles.of_items}.get(table.kind, roles.of_exports)()
    roles.without_idle()
    roles.one_column_each()
    roles.doubt_the_rest(further)


def _names(columns: list[TableColumn]) -> str:
    return listed(each.name for each in columns)


class _Roles:
    """Each step changes only roles that were guessed. What the user has named stays."""

    def __init__(self, table: TableMapping, sheet: Sheet, reading: Reading) -> None:
        self._table, self._sheet, self._reading, self._of = table, sheet, reading, table.all
        self._given = reading.kind or reading.given_as
        self._unknown = [each for each in table.all("") if each.texts]
        # Whether a row is an order line, not an item or a lot.
        self._by_order = self._given == "open orders" or bool(self._of("due_date", "reference") and not self._of("lot"))

    def _saying(self, meaning: str, *roles: str) -> list[TableColumn]:
        return [each for each in self._of(*roles) if says(meaning, each.name)]

    def _flag(self, role: str, column: TableColumn) -> str:
        return self._reading.flag("column", f"{role}={column.name}")

    @staticmethod
    def _give(columns: list[TableColumn], role: str, doubt: str = "") -> None:
        """The role "" leaves columns unused. Of the user's roles, only those that depend on the kind of list change."""
        for column in columns:
            if not column.flag or (role and column.flag in ("quantity", "due", *_OF_A_VENDOR)):
                column.role, column.doubt, column.vendor = role, doubt, column.vendor * bool(role)

    def _drop(self, *roles: str) -> None:
        self._give(self._of(*roles), "")

    def _ask(self, columns: list[TableColumn], role: str, quietly: bool = False) -> None:
        """Leave columns unused, and say so."""
        for column in columns:
            cause = f"column {column.name} is not used; if it holds {role}, say {self._flag(role, column)}"
            self._give([column], "", "" if quietly else cause)

    def by_cells(self) -> None:
        """Currencies, units and states are known by their cells, whatever the header."""
        for column in (each for each in self._unknown if each.holds == "text" and len(set(each.texts)) < 13):
            texts = set(column.texts)
            states = ("open", "closed", "blocked", "usable")
            fits = {
                "currency": all(len(text) < 5 and currency(text) for text in texts),
                "unit": all(len(text) < 12 and (says("piece", text) or says("pack", text)) for text in texts),
                "status": all(text.count(" ") < 3 and any(says(state, text) for state in states) for text in texts),
            }
            column.role = next((role for role, fit in fits.items() if fit and not self._of(role)), "")

    def stock(self) -> None:
        """Which columns hold the stock, and what is to come off it."""
        of, given = self._of, self._given
        if self._saying("opening", UNUSED):
            # Between an opening and a closing balance stand the movements of the past.
            self._give(self._saying("movement", "on_order", "promised", "received"), "")
        if of("ordered", "quantity") and of("received") and self._by_order:
            self._give(self._saying("balance", "on_hand"), "open")
        if self._reading.given_as == "open orders":
            self._give(self._saying("balance", "on_hand"), "open")
            self._give(of("reserved") * (not of("ordered", "quantity", "open", "on_order")), "on_order")
            self._due_times()
            self._drop(*INPUTS.keys() - {"on_order", "supplier", "due"}, *STOCK_ROLES, "promised")
        if not of("on_hand", "position"):
            self._give(of("available"), "on_hand")
        held = given == "stock" and not of("due_date", "ordered", "open", "on_order")
        if not of("on_hand", "position") and (held or (not self._by_order and (given == "stock" or of("lot")))):
            self._give(of("open") * bool(of("lot")) or of("quantity"), "on_hand")
        bought = of("received") or (of("due_date") and of("supplier", "reference") and not of("date"))
        if self._by_order and not of("on_hand", "ordered") and (given in ("stock", "open orders") or bought):
            self._give(of("quantity"), "ordered")
        if of("on_hand") and of("due_date") and self._by_order and not of("ordered", "open", "on_order"):
            self._give(of("quantity"), "ordered")
        if given in ("stock", "open orders") and not of(*STOCK, "ordered", "open", "promised"):
            self._sole_figure("on_hand" if given == "stock" else "ordered")
        first = min(of("on_hand"), key=lambda each: each.rank, default=None)
        if first and says("unrestricted", first.name):
            self._drop("blocked")
        elif first and says("available", first.name):
            self._give([each for each in of("reserved", "blocked", "promised") if not says("backlog", each.name)], "")
        if of("promised"):
            # All that customers have ordered includes what is reserved for them.
            self._drop("promised" if any(each.flag for each in of("reserved")) else "reserved")
            self._give(of("promised"), "reserved")
        if len(of("reserved")) > len(self._saying("backlog", "reserved")) or not of("on_hand"):
            self._drop("available")

    def _due_times(self) -> None:
        """Beside an order line's quantity, Due or Due in (days) says when it comes, unless it repeats what is open."""
        timed = [each for each in self._of("due", "on_order", "", UNUSED) if each.role == "due" or _says_when(each)]
        counts = [each for each in self._of("ordered", "quantity", "open", "on_order") if each not in timed]
        came = [[0.0], *(each.numbers for each in self._of("received"))]
        left = {sum(each.numbers) - sum(part) for each in counts for part in came}
        for column in timed:
            if time_unit(column.name) or (counts and sum(column.numbers) not in left and not self._of("due_date")):
                self._give([column], "due_date")
                # A date is surer.
                column.rank = 99 if column.role == "due_date" else column.rank

    def _sole_figure(self, role: str) -> None:
        """No header names the quantity, so the columns of unknown figures must."""
        figures = [each for each in self._unknown if not each.role and each.holds == "numbers"]
        if role == "ordered" and (dated := [each for each in figures if is_date(each.header)]):
            return self._give(dated, "on_order")
        totals = [each for each in figures if is_total(each.name)]
        if len(totals) == 1 and 2 * sum(totals[0].numbers) == sum(sum(each.numbers) for each in figures):
            # A column for each warehouse, and their sum.
            self._unknown = [each for each in self._unknown if each not in figures]
            return self._give(totals, role)
        if len(figures) > 1 and role == "on_hand" and all(says("stock", each.name) for each in figures):
            return self._give(figures, role)
        figures = [each for each in figures if not each.one_length] or figures
        remedy = self._reading.how_to_name(role)
        if len(figures) != 1 and any(each.texts for each in self._table.columns):
            cause = f"found no column of {role} among {_names(figures or self._table.columns)}"
            raise self._sheet.fault(f"{cause}; for the right one, {remedy}", self._table.start)
        self._give(figures, role, f"column {_names(figures)} is taken for {role}; to be sure, {remedy}")
        return None

    def open_quantity(self) -> None:
        """A column of what is still open; else ordered less received; else all inbound columns."""
        of, named, stock = self._of, {each.flag for each in self._table.columns}, self._of("on_hand")
        opens = sorted(of("open"), key=lambda each: (not each.texts, each.rank, not says("base", each.name)))
        lines = self._by_order or (of("ordered") and of("received"))
        if named & {"on_order", "ordered", "received"}:
            self._drop("on_order" if "on_order" not in named and of("ordered") else "ordered")
        elif opens and lines:
            self._drop("ordered", "on_order")
            opens[0].role = "on_order"
        elif lines and of("ordered") and (of("supplier", "received") or stock or self._given or not of("date")):
            self._drop("on_order")
        elif stock or self._given == "stock":
            self._ask(opens + self._saying("lot_size", "ordered"), "on_order")
            self._give(of("ordered"), "on_order")
        else:
            self._drop("ordered")
        self._drop("open")
        if of("received") and of("on_order") and self._by_order and not opens and "on_order" not in named:
            cause = f"column {_names(of('received'))} is not taken off {_names(of('on_order'))}"
            self._give(of("received"), "", f"{cause}; if it should be, say {self._flag('ordered', of('on_order')[0])}")
        if not of("ordered"):
            self._drop("received", "cancelled")
        # Delivered and Received are one figure twice, but what is cancelled comes on top.
        self._give(
            sorted(of("received"), key=lambda each: (not each.flag, not each.texts, says("base", each.name)))[1:], ""
        )
        counted = of("received") or opens
        self._give(of("cancelled"), "received")
        self._give(
            of("came"), "excluded" if self._by_order and of("on_order", "ordered") and not counted and not stock else ""
        )

    def vendors(self, above: Row) -> None:
        """Whose term each column is, where vendors are named in the headers or above them, or are numbered."""
        of, names, group = self._of, {}, ""
        if of("supplier") and not of(*PRICES, "on_hand"):
            self._give(self._saying("list_price", UNUSED)[:1], "price")
        for column in self._table.columns:
            group = (text_of(above[column.index]) if above else "") or group
            if column.role in _VENDOR_TERMS and not column.flag:
                column.rest = tuple(word for word in column.rest if not time_unit(word) and not currency(word.upper()))
                words = re.findall(r"[^\W_]+", BRACKETS.sub(" ", column.name))
                names[column] = " ".join(word for word in words if set(header_words(word)) <= set(column.rest)), group
        if of("price1", "price2"):
            for column, (name, _) in names.items():
                column.vendor = name * (name in ("1", "2") and column.role in (*LANDING, "currency", "unit", "factor"))
            self._drop("price")
        for side in () if of("supplier") else (0, 1):
            if len(priced := {names[each][side] for each in of("price") if each in names} - {""}) > 1:
                for column, own in names.items():
                    column.vendor = own[side] * (own[side] in priced)
                self._give([each for each in of("price") if not each.vendor], "")

    def kind(self) -> Kind:
        of, vendor, item = self._of, self._table.first("supplier"), self._table.first("item")
        if self._reading.kind or self._given == "open orders":
            return self._given or "items"
        rivals = vendor and item and len(set(zip(item.cells, vendor.cells, strict=True))) > len(set(item.cells))
        offers = rivals or any(each.vendor for each in of("price")) or (vendor and not of(*STOCK))
        exported = of("ordered") or (of("lot") and of("on_hand")) or (of("on_order") and self._by_order)
        if of("price") and offers and not exported:
            return "prices"
        # A lead time or a minimum order is as much at home in a stock export.
        terms = self._table.roles & {*INPUTS, "period"} - {*STOCK, *LOOKALIKES}
        if (terms or self._reading.exact) and not self._given:
            return "items"
        if of("on_hand", "position", "reserved"):
            return "stock"
        return "open orders" if of("on_order", "ordered") else "items"

    def of_prices(self) -> None:
        of = self._of
        for column in (each for each in self._unknown if not each.role and each.holds != "numbers"):
            # Closed weeks that cannot be read are errors, and no reason to drop the others.
            rests = (each.rest for each in matches(column.name) if each.role == "closed")
            column.role = "closed" * any(
                all(map(time_unit, rest)) or re.search(r"\d", "".join(column.texts)) for rest in rests
            )
        for old, new in _OF_A_VENDOR.items():
            self._give(of(old), new)
        for old, new in (("expiry", "valid_to"), ("start", "valid_from"), ("date", "valid_from"), ("quantity", "tier")):
            self._give(of(old) * (not of(new, "on_hand")), new)
        if not of("unit", "pack") and not self._saying("pack", "price"):
            self._give(of("factor"), "pack")
        for column in of("on_hand"):
            # Stock that differs by vendor is the vendor's.
            items = of("item")[0].cells if of("item") else column.cells
            if column.rank >= 0 or len(set(zip(items, column.cells, strict=True))) > len(set(items)):
                self._give([column], "")
                self._table.notes += [f"column {column.name} is taken for the vendor's stock, and not used"] * (
                    not column.flag
                )
        vendors = of("supplier")[0].cells if of("supplier") else [""] * len(self._table.columns[0].cells)
        cheapest = min((min(each.numbers, default=0) for each in of("price")), default=0)
        for column in (each for each in of("freight") if any(each.numbers) and not says("per_order", each.name)):
            by_item = len(set(zip(vendors, column.cells, strict=True))) > len(set(vendors))
            if by_item or max(column.numbers) < cheapest:
                what = "one item's delivery" if by_item else "a whole order"
                cause = f"column {column.name} is taken as the cost of {what}; if it is for each unit, say"
                self._give(
                    [column],
                    "order_cost" if by_item and not of("order_cost") else "freight",
                    f"{cause} {self._flag('surcharge', column)}",
                )

    def of_exports(self) -> None:
        """In stock and order lists, Forecast is stock to come, and Price the stock's own value."""
        own = self._of(*INPUTS.keys() - {*STOCK, "supplier"})
        sure = [each for each in own if each.rank < (-9 if each.role in ("mean", "group") else -8)]
        self._give([each for each in own if each not in sure or each.role in ("freight", "currency", "start")], "")
        if not self._of("factor") and self._of("unit") and self._table.kind == "open orders":
            self._give(self._of("pack")[:1], "factor")
        self._drop(*PRICE_ROLES)
        if self._table.kind == "open orders" and not self._of("supplier"):
            cause = "the lines name a customer and no vendor; if they are sales orders, they must not count as supply"
            self._give(self._saying("customer", UNUSED), UNUSED, cause)
        if self._given == "open orders" and not self._of("due_date"):
            for column in (
                self._of("date") or [each for each in self._unknown if not each.role and each.holds == "dates"]
            )[:1]:
                cause = (
                    f"column {column.name} is taken for the day of delivery; "
                    f"if it is not, say {self._flag('ignore', column)}"
                )
                self._give([column], "due_date", cause)
            timed = [each for each in self._of("", UNUSED) if any(each.numbers) and time_unit(each.name)]
            self._ask(timed * (not self._of("due_date")), "due_date")

    def of_items(self) -> None:
        """Among the items, a price or a pack size must say which supplier's it is."""
        of, prices = self._of, self._of("price1", "price2")
        have = self._table.roles | self._reading.settings.keys() | ({"price1"} if self._reading.for_orders else set())
        for role, inputs in _WHOSE.items():
            for column in of(role):
                flags = " or ".join(self._flag(name, column) for name in inputs.split())
                self._give(
                    [column],
                    "",
                    f"column {column.name} is not used; say whose it is with {flags}" * have.isdisjoint(inputs.split()),
                )
        for column in (each for each in of("discount", "duty", "surcharge") if not each.vendor and len(prices) > 1):
            cause = (
                f"column {column.name} is not used; say whose it is by heading it {column.name} 1 or {column.name} 2"
            )
            self._give([column], "", cause * any(column.numbers))
        self._drop("tier", *(() if prices else (*LANDING, "valid_from", "valid_to")))
        # The A of Lead time A is a vendor.
        for column in [each for each in of(*_VENDOR_TERMS & INPUTS.keys()) if each.rest and not each.vendor]:
            named = any(each.rank < 0 for each in of(column.role))
            self._ask([column], column.role, quietly=named)

    def without_idle(self) -> None:
        """Drop the roles that have nothing to act on."""
        of, priced = self._of, self._table.kind == "prices"
        orders, stock = of("on_order", "ordered"), of("on_hand")
        if stock and not priced and not of("stock_unit"):
            self._give([each for each in of("unit") if not says("purchase", each.name)][:1], "stock_unit")
        if stock and of("lot") and not of("reference"):
            self._give(self._saying("receipt", "due_date"), "")
        if not stock or of("lot", "due_date", "reference"):
            self._drop("date")
        # Figures whose header has misled are as good as unknown.
        misled = of("quantity") * (not orders or bool(stock)) + of("lot") * priced + of("reference") * (not orders)
        self._unknown += [each for each in misled if each.numbers and not each.flag]
        if not stock:
            self._drop(*STOCK_ROLES)
            self._give([each for each in of("reserved") if each.rank >= 0 and not self._given], "")
        if not orders:
            self._drop(*ORDER_ROLES)
        if not (stock or orders or priced):
            self._drop("status", "excluded", *(() if of(*PRICES) else ("unit", "stock_unit", "factor")))
        if orders and not of("unit", "stock_unit") and not self._saying("pack", "on_order", "ordered"):
            unsure = [each for each in of("factor") if not says("conversion", each.name)]
            self._ask(unsure, "factor", quietly=bool(stock))
        for column in of("quantity", *SALES_ROLES):
            column.role = ""

    def one_column_each(self) -> None:
        rivals: dict[tuple[str, str], list[TableColumn]] = defaultdict(list)
        for column in (each for each in self._table.columns if each.role not in ("", UNUSED, "ignore", "period")):
            rivals[column.role, column.vendor].append(column)
        for (role, _), own in rivals.items():
            best, *others = sorted(own, key=_sureness)
            self._give(
                [each for each in others if each.cells == best.cells and (role not in ADDED or each.rank != best.rank)],
                "",
            )
            others = [each for each in others if each.role]
            tiers = role == "price" and all(re.search(r"\d", each.name) or each.unit for each in others)
            if others and role in ADDED:
                self._add_up(best, others)
            elif others and role not in _SEVERAL and not tiers:
                self._choose(best, others)

    def _add_up(self, best: TableColumn, others: list[TableColumn]) -> None:
        role, own = best.role, [best, *others]
        sums = [sum(each.numbers) for each in own]
        totals = (each for each, part in zip(own, sums, strict=True) if len(own) > 2 and 2 * part == sum(sums) > 0)
        total = next((each for each in totals if not AHEAD.search(each.name)), None)
        if best.flag:
            self._ask(others, role, quietly=role == "on_hand")
        elif total:
            dated = all(AHEAD.search(each.name) for each in own if each is not total)
            self._give([each for each in own if (each is total) == dated], "")
        elif role != "on_hand":
            self._table.notes.append(f"columns {_names(own)} are added up as {role}")
        else:
            self._give([each for each in others if _sureness(each)[:3] != _sureness(best)[:3]], "")
            if len(parts := self._of(role)) > 1:
                self._give(
                    parts,
                    role,
                    f"columns {_names(parts)} are added up; for just one, {self._reading.how_to_name(role)}",
                )

    def _choose(self, best: TableColumn, others: list[TableColumn]) -> None:
        role, tied = best.role, [each for each in others if _sureness(each) == _sureness(best)]
        cause = (
            f"columns {best.name} and {_names(tied)} may each hold {role}; "
            f"for the right one, {self._reading.how_to_name(role)}"
        )
        if tied and (best.flag or role in {*INPUTS, "price"} - LOOKALIKES):
            raise self._sheet.fault(cause, self._table.start)
        self._give(others, "")
        if tied and role in INPUTS and self._table.kind == "items":
            self._give([best], "", f"not used: {cause}" * (INPUTS[role].kind != "text"))
        elif tied and role not in ("reference", "supplier", "date"):
            best.doubt = f"{cause}; {best.name} is used"

    def doubt_the_rest(self, further: bool) -> None:
        """Mark the unused columns that might change the answer: a limit, a misspelt input, or what no word explains."""
        table, unknown = (
            self._table,
            [each for each in self._unknown if not (each.role or each.doubt or is_headed("item", each.header))],
        )
        if limits := [each for each in self._of("limit") if any(each.numbers) and table.kind != "open orders"]:
            cause = f"no plan or order keeps the limit in column {_names(limits)}; check it yourself"
            self._give(limits, "", f"{cause}, or say {self._flag('ignore', limits[0])}")
        for column in self._of(UNUSED, "limit"):
            column.role = ""
        for column in unknown[:200] if table.kind in ("items", "prices") else ():
            if (name := misspelt_input(column.name)) and name not in table.roles:
                column.doubt = (
                    f"column {column.name!r} is not used; if it holds {name}, {self._reading.how_to_name(name)}"
                )
        kind = (
            "prices"
            if further and not table.roles & INPUTS.keys() - {"supplier", "currency"} and table.kind == "items"
            else table.kind
        )
        if suspects := [each for each in unknown if not each.doubt and kind in _DATED and self._may_matter(each, kind)]:
            flags = " or ".join(self._flag(role, suspects[0]) for role in ("ROLE", "ignore"))
            cause = f"column {_names(suspects)} may bear on the {kind}, but is not known and so not used"
            self._give(suspects, "", f"{cause}; say what it holds in a mapping, or with {flags}")

    def _may_matter(self, column: TableColumn, kind: str) -> bool:
        numbers, item = column.numbers, self._table.first("item")
        if column.holds == "numbers":
            # A document's number is long, and a line's counts on from 1 or 10.
            code = column.one_length and len(column.texts[0]) > 4 and not column.fractions
            counted = len(numbers) > 3 and any(
                numbers == [step * (n + 1) for n in range(len(numbers))] for step in (1, 10)
            )
            worth = kind != "prices" and (column.money or is_total(column.name))
            return any(numbers) and not (code or counted or worth)
        if column.holds == "dates":
            return not self._of(_DATED[kind])
        # A few words that recur may be states, unless each item has its own.
        names_item = item and len(set(zip(item.cells, column.cells, strict=True))) == len(set(item.cells)) == len(
            set(column.cells)
        )
        return 1 < len(set(column.cells)) < 8 and not column.distinct and not names_item


def _says_when(column: TableColumn) -> bool:
    """Due in, or Days to delivery; but not Days past due, or Due this week."""
    counts = column.holds == "numbers" and (SPAN.search(column.name) or header_words(column.name) == ["due", "in"])
    rests = (each.rest for each in matches(column.name) if each.role == "due_date")
    return bool(counts) and any(all(time_unit(word) or word in _UNTIL for word in rest) for rest in rests)


def _sureness(column: TableColumn) -> tuple[bool, bool, int, int]:
    return not column.flag, not column.texts, column.rank, len(column.rest)
