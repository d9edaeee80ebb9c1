"""The last argument of every worksheet function: text such as "method=paper; headers=yes", or a range."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from twosup_xl.formulas.arguments import MOST_RESULTS, Grid, exactly, refuse_error
from twosup_xl.formulas.signatures import SIGNATURES, Signature
from twosup_xl.model.errors import OutOfRange, WrongType, nearest
from twosup_xl.model.inputs import INPUTS, Input
from twosup_xl.reading.choices import READING_OPTIONS, TABLE_OPTIONS
from twosup_xl.reading.numbers import read_number
from twosup_xl.reading.values import input_name, is_blank, parse_input

ROWS = Input(
    "rows",
    "Rows",
    "rows",
    "Makes the result this many rows, header included, to fill a fixed array range. Spare rows are empty. "
    "If results do not fit, the last row says how many.",
    "whole",
    low=1,
    high=MOST_RESULTS,
    per_item=False,
)
OPTIONS = INPUTS | {entry.name: entry for entry in (*READING_OPTIONS, *TABLE_OPTIONS, ROWS)}

# These shape the answer.
LAYOUT = ("headers", "output", "rows", "errors")
# These describe the item. Every function takes them, so that one range can serve a whole sheet; where one has no
# bearing, as backorder_cost has none on a fill rate, the answer is right as it is.
# fmt: off
DESCRIPTION = (
    "method", "demand", "history", "cv", "holding_rate", "periods_per_year", "supply_cv", "lead_sd", "min_order",
    "pack2", "pack1", "q_min", "q_max", "price_breaks", "backorder_cost", "horizon", "mean_sd", "position", "Q",
    "revise", "on_hand", "due", "on_order", "unmet", "lost_sale_cost", "forecast", "shelf_life", "schedule", "flex",
    "lead1", "group", "S_single", "start", "reserved", "late1", "closed1", "closed2", "today",
)
# fmt: on
# Each of these may be given many times, and its value is a tuple of all.
_REPEATABLE = tuple(entry.name for entry in TABLE_OPTIONS)
READING = (*(entry.name for entry in READING_OPTIONS), *_REPEATABLE)

_HEADER_ROWS = (["option", "value"], ["key", "value"])
_LONGEST = 100_000
_NEXT_PAIR = re.compile(r"(?<![,\s])[,\s]+(?=\w+\s*=)")
_NAMES_HEADER = re.compile(r"\s*(?:where|column)\s*=", re.IGNORECASE)


@dataclass(frozen=True)
class Presentation:
    headers: bool = False
    output: tuple[str, ...] = ()
    rows: int | None = None
    errors: bool = False


@cache
def options_of(signature: Signature) -> tuple[str, ...]:
    """The keys that the function takes. An argument is never an option too."""
    arguments = {argument.name for argument in signature.arguments}
    keys = [*LAYOUT, *DESCRIPTION, *signature.own_options]
    if "history" in arguments:
        keys += READING
    if "items" in arguments:
        keys += [name for name, entry in INPUTS.items() if entry.per_item]
    return tuple(key for key in dict.fromkeys(keys) if key not in arguments)


def read_options(signature: Signature, grid: Grid) -> dict[str, Any]:
    """Clean values by key. A key with a blank value counts as not given."""
    options: dict[str, Any] = {}
    for key, cells in option_pairs(grid):
        name = _known(signature, key, bool(cells))
        if cells is None:
            raise WrongType(name, f"the option {name} has no value; write {name}=, then {OPTIONS[name].allowed}")
        if not cells:
            continue
        if name in _REPEATABLE:
            options[name] = (*options.get(name, ()), *(_value(name, [cell], as_table=True) for cell in cells))
            continue
        value = _value(name, cells, as_table=not signature.columns)
        if options.setdefault(name, value) != value:
            raise OutOfRange(name, f"the option {name} is given twice, with different values")
    return options


def layout_of(signature: Signature, grid: Grid) -> Presentation:
    """As much of the layout as can be read, so that errors=text can explain a fault in another option."""
    given: dict[str, Any] = {"headers": "yes" if signature.arguments[0].name == "items" else "no"}
    for key, cells in option_pairs(grid):
        if cells and isinstance(key, str) and (name := _name(key)) in LAYOUT:
            with suppress(ValueError):
                given[name] = _value(name, cells, as_table=False)
    return Presentation(
        given["headers"] == "yes", given.get("output", ()), given.get("rows"), given.get("errors") == "text"
    )


def option_pairs(grid: Grid) -> Iterator[tuple[object, list[Any] | None]]:
    """Each key with the filled cells of its value; with None where it has no place for a value."""
    if len(grid) == 2 and len(grid[0]) == 1 and not any(_has_pairs(row[0]) for row in grid):
        grid = ((grid[0][0], grid[1][0]),)  # A flat list of a key and its value.
    for row in grid:
        filled = [cell for cell in row if not is_blank(cell)]
        if all(map(_has_pairs, filled)):
            yield from (pair for text in filled for pair in _text_pairs(text))
        elif [cell.strip().lower() for cell in filled[:2] if isinstance(cell, str)] not in _HEADER_ROWS:
            yield row[0], [cell for cell in row[1:] if not is_blank(cell)] if len(row) > 1 else None


def _has_pairs(cell: object) -> bool:
    return isinstance(cell, str) and "=" in cell


def _text_pairs(text: str) -> Iterator[tuple[str, list[Any] | None]]:
    if len(text) > _LONGEST:
        yield text, None
        return
    for part in filter(str.strip, re.split(r"[;\r\n]", text)):
        for pair in _NEXT_PAIR.split(part.strip()) if part.count("=") > 1 and not _NAMES_HEADER.match(part) else [part]:
            key, equals, value = (piece.strip() for piece in pair.partition("="))
            yield key, ([value] if value else []) if equals else None


def _name(key: str) -> str:
    return ROWS.name if key.strip().lower() == ROWS.name else input_name(key[:100]) or ""


def _known(signature: Signature, key: object, given: bool) -> str:
    refuse_error("options", key)
    if not isinstance(key, str) or is_blank(key):
        raise WrongType("options", 'options must be text such as "method=paper", or a range of keys beside values')
    name, taken = _name(key), options_of(signature)
    if not name:
        raise WrongType("options", f"{key[:40]!r} is no option; did you mean {nearest(key[:40], taken)}?")
    if name in taken or not given:
        return name
    if any(argument.name == name for argument in signature.arguments):
        raise WrongType(name, f"{name} is an argument of {signature.name}, so it cannot be an option too")
    others = [other.name for other in SIGNATURES.values() if name in options_of(other)]
    where = f"; it belongs to {' and '.join(others)}" if others else ""
    raise WrongType(name, f"{signature.name} has no option {name}{where}")


def _value(name: str, cells: list[Any], as_table: bool) -> Any:
    for cell in cells:
        refuse_error(name, cell)
    parse = parse_input if as_table or name not in INPUTS else exactly
    kind = OPTIONS[name].kind
    if kind == "breaks" and len(cells) > 1:
        return parse(name, _breaks_along(cells))
    if kind in ("numbers", "names") and len(cells) > 1:
        return tuple(part for cell in cells for part in OPTIONS[name].check(parse(name, cell)))
    if len(cells) > 1:
        raise WrongType(name, f"the option {name} has {len(cells)} values in its row; it takes one")
    if name == ROWS.name:
        written = read_number(cells[0]) if isinstance(cells[0], str) else None
        return ROWS.check(written.value if written else cells[0])
    return parse(name, cells[0])


def _breaks_along(cells: list[Any]) -> object:
    """Along a row, price breaks are cells such as 100:88, or quantity, price, quantity, price."""
    if all(isinstance(cell, str) for cell in cells):
        return " ".join(cells)
    return [cells[at : at + 2] for at in range(0, len(cells), 2)]
