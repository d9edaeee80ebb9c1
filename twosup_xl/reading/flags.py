"""The command's --set, --column and --where flags, turned into clean values."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from twosup_xl.model.errors import OutOfRange, WrongType, nearest
from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.choices import READING_OPTIONS, Condition, Reading
from twosup_xl.reading.dates import day_in
from twosup_xl.reading.headers import input_heading
from twosup_xl.reading.mapping import ROLES
from twosup_xl.reading.numbers import currency, currency_code, read_number
from twosup_xl.reading.units import split_unit
from twosup_xl.reading.values import input_name, parse_with_note

_PER_ITEM = [name for name, entry in INPUTS.items() if entry.per_item]
_SETTABLE = [*_PER_ITEM, *(entry.name for entry in READING_OPTIONS)]


class Settings(NamedTuple):
    """Values by name, notes on any that were not taken as written, and the units of time that were typed."""

    values: dict[str, Any]
    notes: list[str]
    units: dict[str, str]


def parse_settings(pairs: Iterable[str], decimal: str = "", for_orders: bool = False) -> Settings:
    """KEY=VALUE texts."""
    pairs = list(pairs)
    order = next((pair[6:].strip().lower() for pair in pairs if pair.startswith("dates=")), "")
    settings, known = Settings({}, [], {}), [*_SETTABLE, *["S"] * for_orders]
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals:
            raise WrongType("set", f"--set {pair} has no value; write --set KEY=VALUE, such as --set target=0.95")
        name = input_name(key)
        if name is None or name not in known:
            raise WrongType(key, f"--set knows no {key.strip()!r}; did you mean {nearest(key.strip(), known)}?")
        bare, unit = split_unit(name, text)
        # A point stays a decimal point here, whatever the files use.
        value, note = parse_with_note(name, bare, "," if decimal == "comma" and "," in text else "", order)
        if settings.values.setdefault(name, value) != value:
            raise OutOfRange(name, f"--set gives {name} twice, with different values")
        settings.notes.extend(filter(None, [note]))
        if unit:
            settings.units[name] = unit
    return settings


def parse_columns(pairs: Iterable[str]) -> tuple[dict[str, str], dict[str, str]]:
    """NAME=HEADER texts as names by header, and the units of names such as "lead in days". HEADER=NAME does too."""
    columns: dict[str, str] = {}
    units = {}
    for pair in pairs:
        left, _, right = (part.strip() for part in pair.partition("="))
        if not left or not right:
            raise WrongType("column", f'--column {pair} is incomplete; write NAME=HEADER, such as lead="Days to ship"')
        sides = (left, right), (right, left)
        found = [(name, header) for name, header in sides if name in ROLES]
        if (heading := input_heading(left)) and heading.time_unit and right not in ROLES:
            found, units[right] = [(heading.name, right)], f"{heading.time_unit}s"
        found += [(name, header) for key, header in sides if (name := role_named(key)) in ROLES]
        if not found:
            raise WrongType("column", f"--column knows no {left!r}; did you mean {nearest(left, ROLES)}?")
        name, header = found[0]
        if columns.setdefault(header, name) != name:
            raise OutOfRange("column", f"--column gives {header!r} as both {columns[header]} and {name}")
    return columns, units


def role_named(key: str) -> str:
    role = re.sub("[ -]", "_", key.lower())
    return role if role in ROLES else input_name(key) or role


def parse_where(texts: Iterable[str]) -> tuple[Condition, ...]:
    """HEADER=VALUE and HEADER!=VALUE texts. A comma between values means "or"."""
    conditions = []
    for text in texts:
        header, sign, values = [*re.split("(!=|<>|==?)", text, maxsplit=1), "", ""][:3]
        if not header.strip() or not sign:
            raise WrongType(
                "where", f"where {text} is incomplete; write HEADER=VALUE or HEADER!=VALUE, such as Type=Issue"
            )
        conditions.append(Condition(header.strip(), tuple(map(str.strip, values.split(","))), sign[0] == "="))
    return tuple(conditions)


def parse_rates(texts: Iterable[str]) -> dict[str, float]:
    """CURRENCY=RATE texts."""
    rates: dict[str, float] = {}
    for text in texts:
        name, _, figure = text.partition("=")
        code, rate = currency_code(name), read_number(figure)
        if (
            not (code.isalpha() or currency(code))
            or not rate
            or not 0 < rate.value < 1e9
            or (rate.unsure and rate.mark == ",")
        ):
            raise WrongType("rate", f"rate {text} must be a currency and a number above 0, such as EUR=1.08")
        if rates.setdefault(code, rate.value) != rate.value:
            raise OutOfRange("rate", f"the rate of {code} is given twice, with different values")
    return rates


def reading_from(options: Mapping[str, Any], **others: Any) -> Reading:
    """The reading that the flags, or a formula's options, ask for."""
    stated = {entry.name: options[entry.name] for entry in READING_OPTIONS if entry.name in options}
    if "today" in stated:
        stated["today"] = day_in(options["today"], stated.get("dates", ""))
        if not stated["today"]:
            raise WrongType("today", f"today is {options['today']!r}; it must be a date such as 2026-03-31")
    names, units = parse_columns([*options.get("column", ()), *(f"location={h}" for h in options.get("location", ()))])
    return Reading(
        **stated,
        **others,
        columns=names,
        units=units,
        where=parse_where(options.get("where", ())),
        rates=parse_rates(options.get("rate", ())),
        by_location="location" in names.values(),
        periods_per_year=options.get("periods_per_year"),
        settings={name: value for name, value in options.items() if name in INPUTS},
    )
