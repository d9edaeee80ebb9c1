"""Prices as vendors list them, turned into what one unit of stock costs, delivered, in the currency of the results."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from twosup_xl.model.errors import WrongType
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.lists.balances import stock_units
from twosup_xl.reading.lists.column_units import MONEY, PRICES, currency_of, number_after
from twosup_xl.reading.lists.list_lines import Line, Listing
from twosup_xl.reading.lists.list_roles import LANDING
from twosup_xl.reading.numbers import currency, currency_code
from twosup_xl.reading.sheet import listed

# Signs that stand for several currencies.
_SIGNS = {"$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN"), "¥": ("JPY", "CNY"), "KR": ("SEK", "NOK", "DKK")}
# The cost of stock and of shortage is the buyer's own, whatever a vendor charges in.
_OWN_MONEY = ("holding", "backorder_cost", "lost_sale_cost", "spend_min", "spend_max")
_AMOUNTS = (*MONEY, "surcharge1", "surcharge2")


def _alike(one: str, other: str) -> bool:
    return one == other or one in _SIGNS.get(other, ()) or other in _SIGNS.get(one, ())


class Exchange:
    """Turns the money in all lists into one currency. No rate is ever assumed."""

    def __init__(self, listings: Sequence[Listing], reading: Reading, signed: str = "") -> None:
        """`signed` is the currency of a report that the lists add to."""
        self._reading = reading
        self._seen = Counter[str]()
        for listing in filter(_names_currency, listings):
            self._seen.update(code for line in listing.lines for code in dict.fromkeys(_currencies(line).values()))
        self.currency = currency_code(reading.settings.get("currency", signed))
        codes = Counter({code: count for code, count in self._seen.items() if self._rate(code) is None})
        codes = Counter({code: count for code, count in codes.items() if codes.keys().isdisjoint(_SIGNS.get(code, ()))})
        # The currency that needs no rate is the buyer's own. Of several, the most common is.
        self._sure = bool(self.currency) or len(codes) < 2
        self.currency = self.currency or next((code for code, _ in codes.most_common(1)), "")
        if reading.rates.get(self.currency, 1) != 1:
            raise WrongType("rate", f"the results are in {self.currency}, so {self.currency} can have no rate")
        if idle := [code for code in reading.rates if not any(_alike(code, seen) for seen in self._seen)]:
            listings[0].add("warning", f"no price is marked as in {listed(idle)}, so that rate is not used")

    def _rate(self, code: str) -> float | None:
        rates = self._reading.rates
        if code in rates or _alike(code, self.currency):
            return rates.get(code, 1.0)
        alike = [rate for name, rate in rates.items() if _alike(name, code)]
        return alike[0] if len(alike) == 1 else None

    def convert(self, listing: Listing) -> None:
        stated = len(self._seen) > 1 or listing.mapping.all("currency")
        for line in listing.lines if _names_currency(listing) else ():
            for role, code in _currencies(line).items():
                if (rate := self._rate(code)) is None:
                    cause = f"money is in {code}, and the results are in {self.currency}; give the worth of one {code}"
                    other = "" if self._sure else f", or for results in {code} set currency={code}"
                    listing.say(
                        "error", f"{cause} with {self._reading.flag('rate', f'{code}=NUMBER')}{other}", line, role
                    )
                elif rate != 1:
                    line.units[f"{role} as listed"] = (
                        f"{line.values[role]:,.6g} {code} at {rate:g}" if role in PRICES else ""
                    )
                    line.values[role] = _times(line.values[role], rate)
            line.values.pop("currency", None)
            if stated and self.currency.isalpha():
                line.values["currency"] = self.currency


def _names_currency(listing: Listing) -> bool:
    money = listing.mapping.all(*MONEY)
    return bool(
        listing.mapping.all("currency")
        or any(currency_of(each.unit) or any(map(currency, each.texts)) for each in money)
    )


def _currencies(line: Line) -> dict[str, str]:
    """Each amount's currency: in its cell, its header, or the line's column of them. A code is surer than a sign."""
    found, values = {}, line.values
    for role in (each for each in values if each in _AMOUNTS):
        side = "1" if role == "price_breaks" else role[-1]
        column = (
            ""
            if role in _OWN_MONEY and "price" in values
            else values.get(f"currency{side}", values.get("currency", ""))
        )
        if named := [code for code in (currency_of(line.units[role]) if role in line.units else "", column) if code]:
            found[role] = min(named, key=_SIGNS.__contains__)
    return found


def _times(value: Any, factor: float) -> Any:
    return tuple((least, price * factor) for least, price in value) if isinstance(value, tuple) else value * factor


def land(listing: Listing, line: Line, stock_unit: str) -> None:
    """Make each of the line's prices that of one unit of stock, delivered."""
    for role, unit in line.units.items():
        if "cents" in unit and role in line.values:
            line.values[role] = _times(line.values[role], 0.01)
    for role in PRICES:
        if role in line.values:
            _land(listing, line, role, line.values.get("stock_unit", stock_unit))


def _land(listing: Listing, line: Line, role: str, stock_unit: str) -> None:
    values, side, stated = line.values, role.removeprefix("price"), line.units.get(role, "")
    per, discount, duty, extra = (abs(values.get(name + side, values.get(name, 0.0))) for name in LANDING)
    unit, factor = (values.get(name + side, values.get(name)) for name in ("unit", "factor"))
    if "packs" in stated:
        unit = "pack"
    elif side and "stock_unit" not in values and f"unit{side}" not in values:
        # Beside price1 and price2, a unit is the item's own.
        unit = factor = None
    size = stock_units(unit or "", stock_unit, factor, values.get(f"pack{side}"))
    if unit and (size is None or (size == 1 and not stock_unit and not factor)):
        line.units["unconverted"] = unit
    if size is None and (stock_unit or side):
        cause = f"the price is by the {unit}, and the stock is in {stock_unit or 'single units'}"
        listing.say(
            "error",
            f"{cause}; for the column with the units in each, {listing.reading.how_to_name('factor')}",
            line,
            role,
        )
    size = size or 1.0
    per = size * (per or number_after("per", stated) or 1.0)
    own = line.units.get(f"surcharge{side}", line.units.get("surcharge", ""))
    extra /= (number_after("per", own) or 1.0) * (size if "packs" in own else 1.0)
    if discount >= 1:
        listing.say("error", "the discount is 100% or more; if it is money, take it off the price", line, role)
    share, listed_at = (1 - discount) * (1 + duty) / per, line.units.get(f"{role} as listed", "")
    steps = [f"for {per:g} units"] * (per != 1) + [f"less {100 * discount:.4g}%"] * bool(discount)
    steps += [f"plus {100 * duty:.4g}% duty"] * bool(duty) + [f"plus {extra:,.6g} a unit"] * bool(extra)
    if not steps and not listed_at:
        return
    steps.insert(0, listed_at or f"{values[role]:,.6g}")
    values[role] = round(values[role] * share + extra, 12)
    if "price_breaks" in values and side != "2":
        values["price_breaks"] = tuple((least * size, price * share + extra) for least, price in values["price_breaks"])
    # A price for 100 is no box of 100.
    if size != 1 and not re.match(r"(?:per )?\d", unit or ""):
        values |= {
            name: values[name] * size
            for name in ("tier", "min_order")
            if isinstance(values.get(name), float) and not side
        }
        packs = values.get(f"pack{side}") or size
        values[f"pack{side}"] = size if packs == size else size * packs
    whose = f"{values['supplier']}'s price" if not side and "supplier" in values else role
    listing.say("note", f"{whose} lands at {values[role]:,.6g} a unit: {', '.join(steps)}", line, role)
