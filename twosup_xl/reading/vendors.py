"""Terms that are given by vendor, in a row or in columns for each, turned into those of supplier 1 and supplier 2."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from twosup_xl.model.records import ItemRow, Key, Problem
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.headers import AT_SUPPLIER_1, Heading, assigned, header_words, input_heading, term_in, time_unit
from twosup_xl.reading.sheet import Row, Severity, listed, text_of

# Two prices under these words are not two vendors'.
_NO_VENDOR = re.compile("sales?|selling|retail|list|old|new|last|standard|std|average|avg|total|gross|holding|min|max")


def vendor_columns(header: Row, above: Row, reading: Reading) -> dict[str, dict[int, Heading]]:
    """By vendor, the columns of its terms, if two have a price. The vendor "" is the one that each row names."""
    vendors: dict[str, dict[int, Heading]] = defaultdict(dict)
    group = ""
    for column, cell in enumerate(header):
        group = (text_of(above[column]) if column < len(above) else "") or group
        heading, text = input_heading(cell, reading), text_of(cell)
        if assigned(cell, reading) == "price":
            vendors[""][column] = Heading("price2", -1)
        term, rest = term_in(text)
        if assigned(cell, reading) or not term:
            continue
        if (heading and rest) or any(map(_NO_VENDOR.fullmatch, rest)):
            continue
        name = " ".join(word for word in re.findall(r"[^\W_]+", text) if set(header_words(word)) <= set(rest))
        for vendor in {name} if name else {"", group}:
            if all(known.name != term for known in vendors[vendor].values()):
                vendors[vendor][column] = Heading(term, 1, time_unit(text))
    priced = {name: terms for name, terms in vendors.items() if any(each.name == "price2" for each in terms.values())}
    named = {name: terms for name, terms in priced.items() if name}
    return named if len(named) > 1 else {name: terms for name, terms in priced.items() if not name}


def paired(offers: Sequence[ItemRow], reading: Reading) -> list[ItemRow]:
    """One row an item, from one for each item and vendor."""
    by_key: dict[Key, list[ItemRow]] = defaultdict(list)
    for offer in offers:
        by_key[offer.key].append(offer)
    return [
        _pair([offer for offer in own if "price2" in offer.values] or own[:1], own, reading) for own in by_key.values()
    ]


def _pair(offers: list[ItemRow], rows: list[ItemRow], reading: Reading) -> ItemRow:
    row, problems = rows[0], list(dict.fromkeys(problem for each in rows for problem in each.problems))

    def report(severity: Severity, cause: str) -> None:
        problems.append(Problem(severity, cause, row.file, row.row, row.columns.get("supplier", ""), *row.key))

    values: dict[str, Any] = {}
    for each in rows:
        for name, value in each.values.items():
            if name not in AT_SUPPLIER_1 and values.setdefault(name, value) != value:
                report("error", f"the item's rows differ in {name}, which is no term of a vendor")
    columns, names = dict(row.columns), [str(offer.values.get("supplier", "")) for offer in offers]
    first = _supplier_1(offers, reading)
    if len(offers) == 1 and first is None:
        values |= {
            name: value for name, value in offers[0].values.items() if name in AT_SUPPLIER_1.keys() - {"supplier"}
        }
        if "price2" in values:
            values |= {"price1": values["price2"], "order_cost1": 0.0, "q_max": 0.0}
            report("note", f"{names[0]} is the item's only vendor, so it is supplier 2 and there is no standing order")
    elif len(offers) > 2 or len(set(names)) < len(names):
        flag = reading.flag("where", f"{row.columns.get('supplier', 'Vendor')}=NAME,NAME")
        report("error", f"the item has the offers {listed(names)}; keep one each of two vendors, as with {flag}")
    elif first is None:
        flag = "supplier=NAME" if reading.in_formula else reading.flag("set", "supplier=NAME")
        cause = f"of {' and '.join(names)}, neither is both cheaper and slower"
        report("error", f"{cause}; say which takes the standing order with {flag}")
    else:
        second = next((offer for offer in offers if offer is not first), replace(first, values={}))
        values |= {name: value for name, value in second.values.items() if name in AT_SUPPLIER_1.keys() - {"supplier"}}
        values |= {own: value for name, value in first.values.items() if (own := AT_SUPPLIER_1.get(name))}
        columns = dict(second.columns) | {
            own: text for name, text in first.columns.items() if (own := AT_SUPPLIER_1.get(name))
        }
        one, two = (offer.values.get("supplier", "none") for offer in (first, second))
        report("note", f"{one} is taken as supplier 1, with the standing order, and {two} as supplier 2")
    return replace(row, values=values, columns=columns, problems=tuple(problems))


def _supplier_1(offers: list[ItemRow], reading: Reading) -> ItemRow | None:
    """The vendor that was named, else the one of two that is cheaper and no quicker."""
    named = [offer for offer in offers if str(offer.values.get("supplier")).casefold() == reading.supplier.casefold()]
    if named or len(offers) != 2:
        return next(iter(named), None)
    cheap, dear = sorted(offers, key=lambda offer: offer.values["price2"])
    quicker = cheap.values.get("lead", float("inf")) < dear.values.get("lead", 0)
    return None if quicker or cheap.values["price2"] == dear.values["price2"] else cheap
