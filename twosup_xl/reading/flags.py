"""The command's --set, --column and --where flags, turned into clean values."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple

from twosup_xl.model.errors import OutOfRange, WrongType, nearest
from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.choices import READING_OPTIONS, Condition, Reading
from twosup_xl.reading.dates import stamp
from twosup_xl.reading.headers import ROLES, input_heading
from twosup_xl.reading.units import split_unit
from twosup_xl.reading.values import input_name, parse_with_note

_PER_ITEM = [name for name, entry in INPUTS.items() if entry.per_item]
_SETTABLE = [*_PER_ITEM, *(entry.name for entry in READING_OPTIONS)]
_NAMES = (*ROLES, *_PER_ITEM, "S")
_ORDERS = ("dmy", "mdy", "ymd")


class Settings(NamedTuple):
    """Values by name, notes on any that were not taken as written, and the units of time that were typed."""

    values: dict[str, Any]
    notes: list[str]
    units: dict[str, str]


def parse_settings(pairs: Iterable[str], decimal: str = "", for_orders: bool = False) -> Settings:
    """KEY=VALUE texts."""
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
        value, note = parse_with_note(name, bare, "," if decimal == "comma" and "," in text else "")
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
        found = [(name, header) for name, header in sides if name in _NAMES]
        if (heading := input_heading(left, Reading())) and heading.time_unit and right not in _NAMES:
            found, units[heading.name] = [(heading.name, right)], heading.time_unit
        found += [(name, header) for key, header in sides if (name := _column_name(key)) in _NAMES]
        if not found:
            raise WrongType("column", f"--column knows no {left!r}; did you mean {nearest(left, _NAMES)}?")
        name, header = found[0]
        if columns.setdefault(header, name) != name:
            raise OutOfRange("column", f"--column gives {header!r} as both {columns[header]} and {name}")
    return columns, units


def _column_name(key: str) -> str:
    return input_name(key) or re.sub("[ -]", "_", key.lower())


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


def reading_from(options: Mapping[str, Any], columns: Iterable[str], where: Iterable[str], **others: Any) -> Reading:
    """The reading that the flags, or a formula's options, ask for."""
    stated = {entry.name: options[entry.name] for entry in READING_OPTIONS if entry.name in options}
    if "today" in stated:
        stated["today"] = _day(stated["today"], stated.get("dates", ""))
    names, units = parse_columns(columns)
    return Reading(
        **stated,
        **others,
        columns=names,
        units=units,
        where=parse_where(where),
        by_location="location" in names.values(),
        periods_per_year=options.get("periods_per_year"),
        supplier=options.get("supplier", ""),
    )


def _day(text: str, order: str) -> date:
    found = stamp(text)
    days = {day for at, day in enumerate(found.days) if day and order in ("", _ORDERS[at])} if found else set()
    if not found or found.grain != "day" or len(days) != 1:
        raise WrongType("today", f"today is {text!r}; it must be a date such as 2026-03-31")
    return date.fromordinal(days.pop())
