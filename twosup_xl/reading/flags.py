"""The command's --set and --column flags, turned into clean values."""

from collections.abc import Iterable

from twosup_xl.model.errors import OutOfRange, WrongType, nearest
from twosup_xl.model.inputs import INPUTS, Value
from twosup_xl.reading.choices import READING_OPTIONS
from twosup_xl.reading.headers import ROLES
from twosup_xl.reading.values import input_name, parse_with_note

_PER_ITEM = [name for name, entry in INPUTS.items() if entry.per_item]
_SETTABLE = [*_PER_ITEM, *(entry.name for entry in READING_OPTIONS)]


def parse_settings(pairs: Iterable[str], decimal: str = "") -> tuple[dict[str, Value], list[str]]:
    """KEY=VALUE texts as values by name, with notes on any that were not taken as written."""
    settings: dict[str, Value] = {}
    notes = []
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals:
            raise WrongType("set", f"--set {pair} has no value; write --set KEY=VALUE, such as --set target=0.95")
        name = input_name(key)
        if name is None or name not in _SETTABLE:
            raise WrongType(key, f"--set knows no {key.strip()!r}; did you mean {nearest(key.strip(), _SETTABLE)}?")
        # A point stays a decimal point here, whatever the files use.
        value, note = parse_with_note(name, text, "," if decimal == "comma" and "," in text else "")
        if settings.setdefault(name, value) != value:
            raise OutOfRange(name, f"--set gives {name} twice, with different values")
        notes += [note] if note else []
    return settings, notes


def parse_columns(pairs: Iterable[str]) -> dict[str, str]:
    """NAME=HEADER texts as names by header. HEADER=NAME is understood too."""
    columns = {}
    for pair in pairs:
        left, _, right = (part.strip() for part in pair.partition("="))
        if not left or not right:
            raise WrongType("column", f'--column {pair} is incomplete; write NAME=HEADER, such as lead="Days to ship"')
        sides = (left, right), (right, left)
        exact = [(name, header) for name, header in sides if name in (*ROLES, *_PER_ITEM)]
        aliased = [
            (name, header) for key, header in sides if (name := input_name(key) or key.lower()) in (*ROLES, *_PER_ITEM)
        ]
        if not exact + aliased:
            raise WrongType(
                "column", f"--column knows no {left!r}; did you mean {nearest(left, (*ROLES, *_PER_ITEM))}?"
            )
        name, header = (exact + aliased)[0]
        columns[header] = name
    return columns
