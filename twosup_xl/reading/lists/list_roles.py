"""From what each header suggests to roles that fit together, the kind of list, and what is unsure in it."""

import re
from collections import defaultdict
from datetime import date

from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.choices import Kind, Reading
from twosup_xl.reading.dates import any_stamp
from twosup_xl.reading.headers import BRACKETS, LOOKALIKES, STOCK, flag_for, header_words, misspelt_input, time_unit
from twosup_xl.reading.mapping import LINE_ROLES, ORDER_ROLES, PRICE_ROLES, STOCK_ROLES, Column, TableMapping, mostly
from twosup_xl.reading.numbers import currency
from twosup_xl.reading.sheet import Row, Sheet, listed, text_of
from twosup_xl.reading.vocabulary import Match, matches, says

# What each header suggests.
Hints = dict[Column, Match]

MONEY = {name for name, entry in INPUTS.items() if entry.unit.startswith("money")}
MONEY |= {"price", "surcharge", "order_cost", "price_breaks"}
# What turns a list price into a landed one.
LANDING = ("price_per", "discount", "duty", "surcharge")
VENDOR_TERMS = {*PRICE_ROLES, "lead", "lead_sd", "min_order", "late1", "price_breaks", "currency", "unit", "factor"}
VENDOR_TERMS |= {"order_value_min", "freight", "free_freight"}
# Of these a table may have several columns. Figures are added up; of dates and names, the first that is filled counts.
ADDED = ("on_hand", "on_order", "reserved", "blocked", "received", "surcharge")
_SEVERAL = (*ADDED, "lot", "status", "excluded", "due_date", "period", "ignore", "limit", "unused", "cancelled")
_NO_VENDOR = re.compile(
    "in|per|at|from|of|de|d|en|units?|unitaire|unitario|eur|usd|gbp|calendar|working|business|achat|livraison|"
    "entrega|supplier|vendor|lieferant|fournisseur|proveedor|fornitore|leverancier|purchase|direct|planned|size"
)
_NOT_BLOCKED = re.compile("unrestricted|frei|libre|labst|sellable|usable", re.IGNORECASE)


def settle_roles(table: TableMapping, hints: Hints, above: Row, sheet: Sheet, reading: Reading) -> None:
    unknown = [each for each in table.columns if not each.role and each.texts]
    _by_cells(unknown, table)
    _quantities(table, hints, unknown, sheet, reading)
    _vendors(table, hints, above, reading)
    table.kind = _kind(table, reading)
    _without_idle_roles(table, hints, reading)
    _one_column_a_role(table, hints, sheet, reading)
    if limits := table.all("limit"):
        cause = f"no plan or order keeps the limit in column {listed(each.name for each in limits)}; check it yourself"
        _doubt(limits, f"{cause}, or say {reading.flag('column', f'ignore={limits[0].name}')}")
    _doubt_unknown([each for each in unknown if not each.role], table, reading)
    _drop(table.all("unused", "limit"))


def _drop(columns: list[Column], doubt: str = "") -> None:
    """What the user has named stays."""
    for column in columns:
        if not column.flag:
            column.role, column.vendor, column.doubt = (
                "",
                "",
                doubt or column.doubt * (column.role in ("unused", "limit")),
            )


def _doubt(columns: list[Column], cause: str) -> None:
    for column in columns:
        column.doubt = "" if column.flag else cause


def _rename(columns: list[Column], role: str) -> None:
    for column in columns:
        column.role = role


def _by_cells(unknown: list[Column], table: TableMapping) -> None:
    """Currencies, units and states are known by their cells, whatever the header."""
    for column in (each for each in unknown if each.holds == "text" and len(set(each.texts)) < 13):
        texts = set(column.texts)
        if all(len(text) < 5 and currency(text) for text in texts):
            column.role = "currency"
        elif all(len(text) < 12 and (says("piece", text) or says("pack", text)) for text in texts):
            column.role = "unit"
        elif all(
            len(text) < 25 and any(says(state, text) for state in ("open", "closed", "blocked", "usable"))
            for text in texts
        ):
            column.role = "status"
        column.role *= len(table.all(column.role)) == 1


def _quantities(table: TableMapping, hints: Hints, unknown: list[Column], sheet: Sheet, reading: Reading) -> None:
    """Which columns hold the stock, and which what is on order."""
    given, of = reading.kind, table.all
    if any(says("opening", each.name) for each in of("unused")):
        # Between an opening and a closing balance stand the movements of the past.
        _drop([each for each in of("on_order", "promised", "received") if says("movement", each.name)])
    if given == "open orders":
        _rename([each for each in of("reserved") if not of("ordered", "quantity", "open", "on_order")], "on_order")
        _drop(
            [
                each
                for each in table.columns
                if each.role in {*INPUTS, *STOCK_ROLES, "promised"} - {"on_order", "supplier", "due"}
            ]
        )
    order_like = given == "open orders" or bool(of("due_date", "reference") and not of("lot"))
    if not of("on_hand", "position") and of("available"):
        _rename(of("available"), "on_hand")
    if not of("on_hand", "position") and not order_like and (given == "stock" or of("lot")):
        _rename(of("open") * bool(of("lot")) or of("quantity"), "on_hand")
    if (
        order_like
        and not of("on_hand", "ordered")
        and (
            given
            or of("received")
            or (of("supplier") and of("due_date") and not of("price"))
            or (of("due_date") and of("reference") and not of("date"))
        )
    ):
        _rename(of("quantity"), "ordered")
    if given == "stock" and not of("on_hand") and order_like and not of("due_date", "ordered", "open", "on_order"):
        _rename(of("quantity"), "on_hand")
    if given in ("stock", "open orders") and not of(*STOCK, "ordered", "open", "promised"):
        _sole_figure(table, unknown, "on_hand" if given == "stock" else "ordered", sheet, reading)
    if any(
        re.search("avail|free|dispon|verf", each.name, re.IGNORECASE) and not _NOT_BLOCKED.search(each.name)
        for each in of("on_hand")[:1]
    ):
        _drop(
            [each for each in of("reserved", "blocked", "promised") if not re.search("back", each.name, re.IGNORECASE)]
        )
    if any(_NOT_BLOCKED.search(each.name) for each in of("on_hand")[:1]):
        _drop(of("blocked"))
    if of("promised"):
        # All that customers have ordered includes what is reserved for them.
        _drop(of("reserved") if not any(each.flag for each in of("reserved")) else of("promised"))
        _rename(of("promised"), "reserved")
    if of("reserved") or not of("on_hand"):
        _drop(of("available"))
    _open_quantity(table, hints, order_like, reading)


def _sole_figure(table: TableMapping, unknown: list[Column], role: str, sheet: Sheet, reading: Reading) -> None:
    figures = [each for each in unknown if not each.role and each.holds == "numbers"]
    figures = [each for each in figures if not each.one_length] or figures
    if len(figures) != 1 and any(each.texts for each in table.columns):
        names = listed(each.name for each in figures or table.columns)
        cause = f"found no column of {'stock' if role == 'on_hand' else 'quantities'} among {names}"
        raise sheet.fault(f"{cause}; for the right one, {reading.how_to_name(role)}", table.start)
    _rename(figures, role)
    _doubt(
        figures,
        f"column {listed(each.name for each in figures)} is taken for {role}; to be sure, {reading.how_to_name(role)}",
    )


def _open_quantity(table: TableMapping, hints: Hints, order_like: bool, reading: Reading) -> None:
    """A column of what is still open; else ordered less received; else all inbound columns."""
    of = table.all
    named = {each.flag for each in table.columns}
    opens = sorted(of("open"), key=lambda each: (not each.texts, hints[each].rank, "base" not in each.name.lower()))
    if "on_order" in named or "ordered" in named:
        _drop(of("open", "ordered") + of("on_order") * ("ordered" in named) + of("received") * ("ordered" not in named))
    elif opens and (
        order_like or of("ordered", "received") or (of("on_hand") and hints[opens[0]].rest) or reading.kind
    ):
        beside = [] if order_like or of("ordered") else of("on_order")
        _drop([each for each in of("open", "ordered", "received", "on_order") if each not in (opens[0], *beside)])
        opens[0].role = "on_order"
        if not order_like and not of("ordered") and hints[opens[0]].rest:
            _drop(
                opens[:1], f"column {opens[0].name} is not used; if it is on order, {reading.how_to_name('on_order')}"
            )
    elif of("ordered") and (
        (order_like and (of("supplier", "received", "on_hand") or reading.kind or not of("date")))
        or (of("received") and (of("on_hand") or reading.kind))
    ):
        _drop(of("on_order"))
    elif of("on_hand") or reading.kind == "stock":
        _rename(of("ordered"), "on_order")
    else:
        _drop(of("ordered"))
    _drop(of("open"))
    if not of("ordered"):
        unsure = order_like and of("on_order") and not opens and "on_order" not in named
        _drop(
            of("received"),
            (
                f"column {table.name('received')} is not taken off {table.name('on_order')}; "
                f"if it should be, say {reading.flag('column', 'ordered=' + table.name('on_order'))}"
            )
            if unsure
            else "",
        )
        _drop(of("cancelled"))
    # Delivered and Received are one figure twice, but what is cancelled comes on top.
    _drop(sorted(of("received"), key=lambda each: (not each.flag, not each.texts, "base" in each.name.lower()))[1:])
    _rename(of("cancelled"), "received")


def _vendors(table: TableMapping, hints: Hints, above: Row, reading: Reading) -> None:
    """Whose term each column is, where vendors stand side by side or are numbered."""
    if table.all("supplier") and not table.all("price", "price1", "price2", "on_hand"):
        # A list price is the price, where there is no other.
        _rename(
            [
                each
                for each in table.all("unused")
                if re.search("list|standard|base", each.name, re.IGNORECASE)
                and any(match.role == "price" for match in matches(each.name))
            ][:1],
            "price",
        )
    names, group = {}, ""
    for column in table.columns:
        group = (text_of(above[column.index]) if above else "") or group
        if column.flag:
            column.vendor = reading.vendors.get(flag_for(column.header, reading), "")
        elif column.role in VENDOR_TERMS and column in hints:
            rest = {word for word in hints[column].rest if not _NO_VENDOR.fullmatch(word) and not time_unit(word)}
            words = re.findall(r"[^\W_]+", BRACKETS.sub(" ", column.name))
            names[column] = " ".join(word for word in words if set(header_words(word)) <= rest), group
    if table.all("price1", "price2"):
        for column, (name, _) in names.items():
            column.vendor = name if name in ("1", "2") and column.role not in INPUTS.keys() - {"currency"} else ""
        _drop(table.all("price"))
        return
    for side in (0, 1):
        priced = {names[each][side] for each in table.all("price") if each in names}
        priced = {name for name in priced if not re.search(r"^$|^\d|\s\d+$" if table.all("supplier") else "^$", name)}
        if len(priced) > 1 and not (side == 0 and table.all("supplier")):
            for column, own in names.items():
                column.vendor = own[side] if own[side] in priced else ""
            _drop([each for each in table.all("price") if not each.vendor])


def _kind(table: TableMapping, reading: Reading) -> Kind:
    of = table.all
    if reading.kind in ("open orders", "prices"):
        return reading.kind
    vendor, item = table.first("supplier"), table.first("item")
    rivals = vendor and item and len(set(zip(item.cells, vendor.cells, strict=True))) > len(set(item.cells))
    side_by_side = any(each.vendor for each in of("price"))
    if (
        of("price")
        and not of("lot", "ordered")
        and not (of("on_order") and of("reference", "due_date"))
        and (side_by_side or rivals or (vendor and not of(*STOCK)))
    ):
        return "prices"
    terms = table.roles & {*INPUTS, "period"} - {*STOCK, *LOOKALIKES, "currency"}
    if reading.kind != "stock" and (terms or reading.kind == "items"):
        return "items"
    return "stock" if of("on_hand", "position", "reserved") else "open orders" if of("on_order", "ordered") else "items"


def _without_idle_roles(table: TableMapping, hints: Hints, reading: Reading) -> None:
    """Drop the roles that have nothing to act on. Those that may yet matter are marked as unsure."""
    of, kind = table.all, table.kind
    if kind == "prices":
        for old, new in {
            "pack2": "pack",
            "order_cost2": "order_cost",
            "closed1": "closed",
            "closed2": "closed",
        }.items():
            _rename(of(old), new)
        _rename(of("expiry") * (not of("on_hand", "valid_to")), "valid_to")
        _rename(of("date") * (not of("valid_from")), "valid_from")
        _rename(of("quantity") * (not of("tier")), "tier")
        _rename([each for each in of("start") if not each.flag and not of("valid_from")], "valid_from")
        _rename(
            of("factor") * (not of("unit", "pack") and not any(says("pack", each.name) for each in of("price"))), "pack"
        )
    elif kind != "items":
        # An export's other columns are the system's own: its Forecast is stock to come, and its Freight one order's.
        vague = [
            each
            for each, hint in hints.items()
            if hint.rank >= (-9 if each.role in ("mean", "group", "freight") else -8)
        ]
        _drop([each for each in vague if each.role in INPUTS.keys() - {*STOCK, "supplier"}])
        _drop(of(*PRICE_ROLES, "currency"))
    else:
        _vendor_terms_in_items(table, hints, reading)
    orders, stock = of("on_order", "ordered"), of("on_hand")
    if reading.kind == "open orders" and not of("due_date"):
        undated = of("date") or [each for each in table.columns if not each.role and each.holds == "dates"]
        _rename(undated[:1], "due_date")
        _doubt(
            undated[:1],
            (
                f"column {table.name('due_date')} is taken for the day of delivery; "
                f"if it is none, say {reading.flag('column', 'ignore=' + table.name('due_date'))}"
            ),
        )
    if stock and not of("stock_unit") and kind != "prices":
        _rename(
            [
                each
                for each in of("unit")
                if not each.flag and not re.search("purch|order|buy|bestell", each.name, re.IGNORECASE)
            ][:1],
            "stock_unit",
        )
    if stock and orders and not of("reference") and of("lot"):
        _drop([each for each in of("due_date") if re.search("recei|eingang|arriv", each.name, re.IGNORECASE)])
    _drop(of("quantity") + of("date") * (not stock or bool(of("lot", "due_date", "reference"))))
    _drop(of(*STOCK_ROLES) * (not stock) + of(*ORDER_ROLES) * (not orders))
    _drop([each for each in of("reserved") if not stock and not reading.kind and hints[each].rank >= 0])
    _drop(of("status", "excluded") * (not stock and not orders and kind != "prices"))
    _drop(
        of(*LINE_ROLES.keys() - {"status", "excluded"})
        * (not stock and not orders and not of("price", "price1", "price2"))
    )
    if (
        orders
        and of("factor")
        and not of("unit", "stock_unit")
        and not any(says("pack", each.name) for each in orders)
        and not re.search("conv|fa[ck]t|umr", table.name("factor"), re.IGNORECASE)
    ):
        _drop(
            of("factor"),
            (
                f"column {table.name('factor')} is not used; "
                f"if orders are counted in packs, {reading.how_to_name('factor')}"
            )
            * (not stock),
        )
    if kind == "open orders" and not of("factor") and of("unit"):
        _rename([each for each, hint in hints.items() if hint.role == "pack" and not each.flag][:1], "factor")


def _vendor_terms_in_items(table: TableMapping, hints: Hints, reading: Reading) -> None:
    """Among the items, a price or a pack size must say which supplier's it is."""
    of, prices = table.all, table.all("price1", "price2")
    have = table.roles | reading.settings.keys()
    for role, inputs in (
        ("price", ("price1", "price2")),
        ("pack", ("pack2", "pack1")),
        ("order_cost", ("order_cost2", "order_cost1")),
        ("closed", ("closed1", "closed2")),
        ("tier", ()),
    ):
        flags = " or ".join(reading.flag("column", f"{name}={table.name(role)}") for name in inputs)
        matters = inputs and not have & set(inputs) and not (role == "price" and reading.for_orders)
        _drop(of(role), f"column {table.name(role)} is not used; say whose it is with {flags}" * bool(matters))
    unowned = [each for each in of(*LANDING) if not each.vendor and len(prices) > 1 and each.role != "price_per"]
    _drop([each for each in unowned if not any(each.numbers)] + of(*LANDING, "valid_from", "valid_to") * (not prices))
    for column in (each for each in unowned if each.role):
        _drop(
            [column],
            f"column {column.name} is not used; say whose it is by heading it {column.name} 1 or {column.name} 2",
        )
    # Words such as Lead time A are a vendor's, and no input.
    for column in [each for each in of(*VENDOR_TERMS & INPUTS.keys()) if each in hints and not each.vendor]:
        if any(not time_unit(word) and not _NO_VENDOR.fullmatch(word) for word in hints[column].rest):
            rivals = [each for each in of(column.role) if hints[each].rank < 0]
            _drop(
                [column],
                f"column {column.name} is not used; if it holds {column.role}, {reading.how_to_name(column.role)}"
                * (not rivals),
            )
    _drop(of("currency") * (not table.roles & MONEY and not reading.exact))


def _one_column_a_role(table: TableMapping, hints: Hints, sheet: Sheet, reading: Reading) -> None:
    rivals: dict[tuple[str, str], list[Column]] = defaultdict(list)
    for column in (each for each in table.columns if each.role and each.role not in ("unused", "ignore", "period")):
        rivals[column.role, column.vendor].append(column)

    def sureness(column: Column) -> tuple[bool, bool, int, int]:
        hint = hints.get(column, Match("", "", 0, ()))
        return not column.flag, not column.texts, hint.rank, len(hint.rest)

    for (role, _), own in rivals.items():
        best, *others = own = sorted(own, key=sureness)
        _drop(
            [
                each
                for each in others
                if each.cells == best.cells and (role not in ADDED or hints[each].rank != hints[best].rank)
            ]
        )
        others = [each for each in others if each.role]
        names = listed(each.name for each in (best, *others))
        if not others or (role == "price" and all(re.search(r"\d", each.name) for each in others)):
            continue
        if role in ADDED and best.flag:
            _drop(
                others,
                f"only the columns that you name hold {role}, of {names}; name the others too, or ignore them"
                * (role != "on_hand"),
            )
        elif role in ADDED and (total := _total_among(own)):
            dated = role == "on_order" and all("+" in each.name for each in own if each is not total)
            _drop([total] if dated else [each for each in own if each is not total])
        elif role == "on_hand":
            _drop([each for each in others if sureness(each)[:3] != sureness(best)[:3]])
            if len(parts := table.all(role)) > 1:
                _doubt(
                    parts,
                    (
                        f"columns {listed(each.name for each in parts)} are added up as on_hand; "
                        f"for just one, {reading.how_to_name(role)}"
                    ),
                )
        elif role in ADDED:
            table.notes.append(f"columns {names} are added up as {role}")
        elif role == "due_date":
            for column in own:
                column.rank = hints[column].rank if column in hints else 0
        elif role not in _SEVERAL:
            tied = [each for each in others if sureness(each) == sureness(best)]
            cause = (
                f"columns {best.name} and {listed(each.name for each in tied)} may "
                f"each hold {role}; for the right one, {reading.how_to_name(role)}"
            )
            if tied and (best.flag or role in {*INPUTS, "price"} - LOOKALIKES):
                raise sheet.fault(cause, table.start)
            _drop(others)
            if tied and role in INPUTS and table.kind == "items":
                _drop([best], f"not used: {cause}" * (INPUTS[role].kind != "text"))
            elif tied and role not in ("reference", "supplier", "unit", "date"):
                best.doubt = f"{cause}; {best.name} is used"


def _total_among(columns: list[Column]) -> Column | None:
    """The column that is the sum of two or more others."""
    sums = [sum(each.numbers) for each in columns]
    totals = (
        each for each, own in zip(columns, sums, strict=True) if own and abs(2 * own - sum(sums)) < 1e-9 * abs(own)
    )
    return next((each for each in totals if len(columns) > 2 and ("+" not in each.name)), None)


def _doubt_unknown(unknown: list[Column], table: TableMapping, reading: Reading) -> None:
    """Mark the unused columns that might change the answer: a misspelt input, or what no word explains."""
    for column in unknown[:200]:
        if (name := misspelt_input(column.name)) and name not in table.roles and table.kind in ("items", "prices"):
            column.doubt = f"column {column.name!r} is not used; if it holds {name}, {reading.how_to_name(name)}"
    examples = {"stock": "reserved", "open orders": "received", "prices": "duty"}
    suspects = [
        each
        for each in unknown
        if not each.doubt and table.kind in examples and _may_matter(each, table, reading.today)
    ]
    if suspects:
        role = {"numbers": examples[table.kind], "text": "status"}.get(suspects[0].holds) or {
            "stock": "expiry",
            "prices": "valid_to",
        }.get(table.kind, "due_date")
        flags = (reading.flag("column", f"{name}={suspects[0].name}") for name in (role, "ignore"))
        names = listed(each.name for each in suspects)
        cause = (
            f"column{'s' * (len(suspects) > 1)} {names} may bear on the {table.kind}, "
            f"but {'are' if len(suspects) > 1 else 'is'} not known and not used"
        )
        _doubt(
            suspects, f"{cause}; say what {'each' if len(suspects) > 1 else 'it'} holds, as with {' or '.join(flags)}"
        )


def _may_matter(column: Column, table: TableMapping, today: date) -> bool:
    if column.holds == "numbers":
        # Documents' numbers are long, and a line's number counts on from 1 or 10.
        counted = column.numbers in ([step * (n + 1.0) for n in range(len(column.numbers))] for step in (1, 10))
        return (
            any(column.numbers)
            and not (column.one_length and len(column.texts[0]) > 4 and not column.fractions)
            and not (counted and len(column.numbers) > 3)
            and not (column.money and table.kind != "prices")
        )
    if column.holds == "dates":
        ahead = any((found := any_stamp(cell)) and max(found.days) > today.toordinal() for cell in column.cells)
        dated = {"stock": "expiry", "prices": "valid_to"}.get(table.kind, "due_date")
        return not table.all(dated) and (ahead or table.kind != "stock")
    kinds, item = set(column.texts), table.first("item")
    if item and len(set(zip(item.cells, column.cells, strict=True))) == len(set(item.cells)) == len(set(column.cells)):
        return False
    return (
        len(set(column.cells)) > 1
        and len(kinds) < 7
        and not column.distinct
        and mostly(column.cells, lambda cell: len(text_of(cell)) < 25)
    )
