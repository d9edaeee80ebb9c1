"""Prices as vendors list them, turned into landed prices in one currency and into the two suppliers' inputs."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from twosup_xl.model.errors import InputError, WrongType
from twosup_xl.model.inputs import check
from twosup_xl.model.records import ItemRow, Offer, Problem
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.lists.balances import same_unit, stock_units
from twosup_xl.reading.lists.list_lines import Line, Listing
from twosup_xl.reading.lists.list_roles import LANDING, MONEY
from twosup_xl.reading.mapping import Column
from twosup_xl.reading.numbers import currency, currency_code
from twosup_xl.reading.sheet import Severity, listed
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
_SIGNS = {"$": "USD CAD AUD NZD SGD HKD MXN", "¥": "JPY CNY", "KR": "SEK NOK DKK"}


class Quote(NamedTuple):
    listing: Listing
    line: Line


class Exchange:
    """Turns the money in all lists into the currency of the results. No rate is ever assumed."""

    def __init__(self, listings: Sequence[Listing], reading: Reading, signed: str = "") -> None:
        """`signed` is the currency of a report that the lists add to."""
        self._reading = reading
        self._seen = Counter(
            code
            for each in listings
            for line in self._priced(each)
            for code in dict.fromkeys(self._currencies(each, line).values())
            if code
        )
        self._stated = currency_code(reading.settings.get("currency", signed))
        unrated = Counter({code: count for code, count in self._seen.items() if self._rate(code) is None})
        if len(unrated) > 1 and any(code not in _SIGNS for code in unrated):
            unrated = Counter(
                {code: count for code, count in unrated.items() if not set(_SIGNS.get(code, "").split()) & set(unrated)}
            )
        # The currency that needs no rate is the buyer's own. Of several, the most common is.
        self.currency = self._stated or next((code for code, _ in unrated.most_common(1)), "")
        self._sure = bool(self._stated) or len(unrated) < 2
        if idle := [code for code in reading.rates if not any(self._same(code, seen) for seen in self._seen)]:
            listings[0].note(f"no price is in {listed(idle)}, so that rate is not used") if listings else None

    @staticmethod
    def _priced(listing: Listing) -> list[Line]:
        money = listing.mapping.all(*MONEY)
        marked = listing.mapping.all("currency") or any(
            currency(each.unit) or any(map(currency, each.texts)) for each in money
        )
        return listing.lines if money and marked else []

    @staticmethod
    def _currencies(listing: Listing, line: Line) -> dict[str, str]:
        """Each amount's currency: in its cell, in its header, or in the line's column. A code is surer than a sign."""
        found, values = {}, line.values
        for column in listing.mapping.all(*MONEY):
            role = column.role + column.vendor * (column.vendor in ("1", "2"))
            if role in values and column.vendor in ("", "1", "2", values.get("supplier")):
                side = "1" if role == "price_breaks" else role[-1]
                own = values.get(f"currency{side}", values.get("currency", ""))
                # The cost of stock is the buyer's own, whatever the vendor charges in.
                own *= listing.mapping.kind != "prices" or role in (*TERMS, "surcharge")
                named = [code for code in (currency(line.units.get(role, "")), currency(column.unit), own) if code]
                found[role] = min(named, key=_SIGNS.__contains__, default="")
        return found

    @staticmethod
    def _same(one: str, other: str) -> bool:
        return one == other or one in _SIGNS.get(other, "").split() or other in _SIGNS.get(one, "").split()

    def _rate(self, code: str) -> float | None:
        rates = self._reading.rates
        # A bare $ is the buyer's own dollar, unless only USD has a rate and the results are in none.
        alike = [rate for name, rate in rates.items() if self._same(name, code) and not self._same(code, self._stated)]
        return rates.get(code, alike[0] if len(alike) == 1 else None)

    def convert(self, listing: Listing) -> None:
        for column in listing.mapping.all(*MONEY):
            for line in listing.lines if "cents" in column.unit else ():
                if column.role in line.values and column.vendor in ("", line.values.get("supplier")):
                    line.values[column.role] = _times(line.values[column.role], 0.01)
        for line in self._priced(listing):
            for role, code in self._currencies(listing, line).items():
                if not code or (self._same(code, self.currency) and code not in self._reading.rates):
                    continue
                if code == self.currency and self._reading.rates[code] != 1:
                    raise WrongType("rate", f"the results are in {code}, so {code} can have no rate")
                if (rate := self._rate(code)) is None:
                    flags = self._reading.flag("rate", f"{code}=NUMBER")
                    other = "" if self._sure else f"; for results in {code}, set currency={code}"
                    line.units["unconverted"] = (
                        f"money is in {code}, and the results are in {self.currency}; "
                        f"give the worth of one {code} with {flags}{other}"
                    )
                else:
                    line.values[role] = _times(line.values[role], rate)
                    line.units[role] = f"{code} at {rate:g}"
            line.values.pop("currency", None)
            if self.currency.isalpha() and (len(self._seen) > 1 or listing.mapping.all("currency")):
                line.values["currency"] = self.currency


def _times(value: Any, factor: float) -> Any:
    return tuple((least, price * factor) for least, price in value) if isinstance(value, tuple) else value * factor


def land(listing: Listing, line: Line, stock_unit: str) -> None:
    """Make each of the line's prices that of one unit of stock, delivered, and say how it came about."""
    values = line.values
    if cause := line.units.pop("unconverted", ""):
        listing.say("error", cause, line, "currency")
    for column in listing.mapping.all("price", "price1", "price2"):
        role, side = column.role, column.role.removeprefix("price")
        if (
            role not in values
            or column.vendor not in ("", values.get("supplier"))
            or _tier(column) not in (None, values.get("tier"))
        ):
            continue
        terms = {name: values.get(name + side, values.get(name)) for name in (*LANDING, "unit", "factor")}
        unit = "pack" if "packs" in column.unit else terms["unit"] or ""
        # Beside price1 and price2, a unit is the item's own.
        if side and "packs" not in column.unit and not values.get("stock_unit") and f"unit{side}" not in values:
            unit, terms["factor"] = "", None
        pack = "pack" + side
        size = stock_units(
            {"factor": terms["factor"], "pack": values.get(pack)}, unit, values.get("stock_unit", stock_unit)
        )
        line.units["unit"] = unit if size is None or (size == 1 and not says("piece", unit)) else ""
        line.units["unlike stock"] = values.get("stock_unit", stock_unit) if size is None else ""
        per = (size or 1.0) * (terms["price_per"] or _per(column))
        extra = (terms["surcharge"] or 0.0) / next(
            (_per(each) * ((size or 1.0) if "packs" in each.unit else 1) for each in listing.mapping.all("surcharge")),
            1.0,
        )
        share = (1 - (terms["discount"] or 0.0)) * (1 + (terms["duty"] or 0.0)) / per
        steps = [f"{values[role]:,.6g}" + (f" (from {line.units[role]})" if " at " in line.units.get(role, "") else "")]
        steps += [f"for {per:g} units"] * (per != 1) + [
            f"less {terms['discount'] or 0:.4g}".replace(
                f"{terms['discount'] or 0:.4g}", f"{100 * (terms['discount'] or 0):.4g}%"
            )
        ] * bool(terms["discount"])
        steps += [f"plus {100 * (terms['duty'] or 0):.4g}% duty"] * bool(terms["duty"]) + [
            f"plus {extra:,.6g} a unit"
        ] * bool(extra)
        values[role] = round(values[role] * share + extra, 12)
        if share <= 0:
            listing.say(
                "error", "the discount is 100% or more; if it is money, take it off the price", line, "discount"
            )
        if "price_breaks" in values and side != "2":
            values["price_breaks"] = tuple(
                (least * (size or 1), price * share + extra) for least, price in values["price_breaks"]
            )
        if size and size != 1 and not re.match(r"(?:per )?\d", unit):
            values |= {name: values[name] * size for name in ("tier", "min_order") if name in values and not side}
            values[pack] = size if values.get(pack, size) in (0, size) else size * values[pack]
        if len(steps) > 1 or "(" in steps[0]:
            whose = f"{values['supplier']}'s price" if not side and "supplier" in values else role
            listing.say("note", f"{whose} lands at {values[role]:,.6g} a unit: {', '.join(steps)}", line, role)


def _per(column: Column) -> float:
    return float(per[1]) if (per := re.search(r"per (\d+)", column.unit)) else 1.0


def _tier(column: Column) -> float | None:
    return float(least[1]) if (least := re.search(r"from (\d+)", column.unit)) else None


def is_valid(line: Line, today: date) -> bool:
    values = line.values
    withdrawn = values.get("excluded") or any(says("withdrawn", text) for text in values.get("status", ()))
    return bool(not withdrawn and values.get("valid_from", today) <= today <= values.get("valid_to", today))


def with_vendors(row: ItemRow, quotes: Sequence[Quote], rivals: bool, reading: Reading) -> ItemRow:
    """The row with its vendors' terms. Unless some item has `rivals`, a vendor is only a name."""
    listing, first = quotes[0]
    problems = list(row.problems)

    def report(severity: Severity, cause: str) -> None:
        problems.append(
            Problem(severity, cause, listing.sheet.name, first.row, listing.mapping.name("supplier"), *row.key)
        )

    by_vendor: dict[str, list[Line]] = defaultdict(list)
    for _, line in quotes:
        if "price" in line.values or any(each.severity == "error" for each in line.problems) or not rivals:
            by_vendor[str(line.values.get("supplier", "")).casefold()].append(line)
    offers = []
    for lines in by_vendor.values():
        valid, name = (
            [line for line in lines if is_valid(line, reading.today)],
            lines[0].values.get("supplier", "the vendor"),
        )
        if not valid:
            report(
                "warning",
                f"{name} has no price that is valid on {reading.today}, so its offer is left out; ask for a new one",
            )
            continue
        latest = max(line.values.get("valid_from", date.min) for line in valid)
        for line in (each for each in lines if each.values.get("valid_from", date.min) > reading.today):
            report("note", f"{name} has another price from {line.values['valid_from']}, which is not used")
        offers.append(_offer(valid, latest, problems, report))
    units = [unit for line, _ in offers if (unit := line.units.get("unit"))]
    unlike = next((line.units["unlike stock"] for line, _ in offers if line.units.get("unlike stock")), "")
    if unlike or (
        units
        and (
            (len(units) < len(offers) and any(says("pack", unit) for unit in units))
            or not all(same_unit(units[0], unit) for unit in units)
        )
    ):
        other = f"the stock is in {unlike}" if unlike else "others are not"
        report(
            "error",
            (
                f"a price is by the {units[0]}, but {other}; "
                f"for the column with the units in each, {reading.how_to_name('factor')}"
            ),
        )
    terms = [own for _, own in offers]
    named = {
        side: str(row.values.get(name) or reading.settings.get(name, "")).casefold()
        for side, name in enumerate(TERMS["supplier"])
    }
    sides = {
        side: own
        for side, name in named.items()
        for own in terms
        if name and str(own.get("supplier")).casefold() == name
    }
    values, headers = dict(row.values), {role: listing.mapping.name(role) for role in TERMS}
    if len(terms) > 2:
        own_terms = {name for names in TERMS.values() for name in names} - set(TERMS["supplier"])
        given = {name for own in terms for side in (0, 1) for name in _as_supplier(own, side)}
        values = {name: value for name, value in values.items() if name not in own_terms & given}
        found = tuple(Offer(own.get("supplier", ""), _as_supplier(own, 0), _as_supplier(own, 1)) for own in terms)
        return replace(row, values=values, problems=tuple(problems), offers=found)
    if len(terms) == 2:
        # The slower takes the standing order, which is worth signing only if it is cheaper too.
        slower = max(
            terms, key=lambda own: (own.get("lead", 0) * all("lead" in each for each in terms), -own.get("price", 0))
        )
        one = sides.get(0) or next((own for own in terms if 1 in sides and own is not sides[1]), slower)
        sides = {0: one, 1: next(own for own in terms if own is not one)}
        report(
            "note",
            (
                f"{one.get('supplier')} is taken as supplier 1, "
                f"with the standing order, and {sides[1].get('supplier')} as supplier 2"
            ),
        )
    elif terms and not sides and rivals:
        sides = {1: terms[0]}
        values |= {"price1": terms[0].get("price", 0.0), "order_cost1": 0.0, "q_max": 0.0}
        report(
            "note",
            f"{terms[0].get('supplier')} is the item's only vendor, so it is supplier 2 and there is no standing order",
        )
    elif terms and not sides:
        values |= {
            name: value
            for name, value in terms[0].items()
            if name
            in (
                "supplier",
                "lead",
                "lead_sd",
                "min_order",
                "late1",
                "price_breaks",
                "order_value_min",
                "freight",
                "free_freight",
            )
        }
        if "price" in terms[0] and not reading.for_orders:
            flag = reading.flag("column", f"price1={headers['price']}")
            report(
                "warning",
                (
                    f"column {headers['price']} is not used, as no item has two vendors; "
                    f"set supplier or supplier2 to the vendor's name, or say {flag}"
                ),
            )
    columns = dict(row.columns)
    for side, own in sides.items():
        values |= _as_supplier(own, side)
        columns |= {TERMS[role][side]: headers[role] for role in own if headers[role] and TERMS[role][side]}
        if not side and own.get("order_value_min"):
            report(
                "warning",
                f"the standing order is not held to {own.get('supplier')}'s least order value; check it, or set q_min",
            )
    return replace(row, values=values, columns=columns, problems=tuple(problems))


def _offer(lines: list[Line], latest: date, problems: list[Problem], report: Any) -> tuple[Line, dict[str, Any]]:
    """One vendor's terms, from a line for each tier. Of two prices for a tier, the one that began later holds."""
    tiers: dict[float, Line] = {}
    by_moq = not any("tier" in line.values for line in lines)
    for line in sorted(lines, key=lambda line: line.values.get("valid_from", date.min)):
        least = line.values.get("min_order" if by_moq else "tier", 0.0)
        least = least if isinstance(least, float) and least > 1 else 0.0
        earlier, tiers[least] = tiers.get(least, line), line
        same_start = earlier.values.get("valid_from") == line.values.get("valid_from")
        if same_start and any(earlier.values.get(name) != line.values.get(name) for name in TERMS):
            report(
                "error",
                (
                    f"{line.values.get('supplier', 'the vendor')} has two offers, "
                    f"in rows {earlier.row} and {line.row}; keep one, or give each its dates or its least quantity"
                ),
            )
    (least, base), *higher = sorted(tiers.items())
    problems += [problem for line in tiers.values() for problem in line.problems]
    terms = {
        name: line.values[name]
        for _, line in (*higher, (0, base))
        for name in TERMS
        if name in line.values and (line is base or name != "min_order")
    }
    if least and not by_moq and isinstance(terms.get("min_order", 0.0), float):
        terms["min_order"] = max(least, terms.get("min_order", 0.0))
    if breaks := [(quantity, line.values["price"]) for quantity, line in higher if "price" in line.values]:
        try:
            terms["price_breaks"] = check("price_breaks", breaks)
        except InputError as error:
            report("error", error.message)
    return base, terms


def _as_supplier(terms: dict[str, Any], side: int) -> dict[str, Any]:
    """`side` is 0 for supplier 1 and 1 for supplier 2. Supplier 1's freight is a cost of each of its deliveries."""
    inputs = {TERMS[role][side]: value for role, value in terms.items() if TERMS[role][side]}
    if not side and terms.get("freight") and not terms.get("free_freight"):
        inputs["order_cost1"] = terms.get("order_cost", 0.0) + terms["freight"]
    return {name: value for name, value in inputs.items() if (name, value) != ("q_min", "best")}
