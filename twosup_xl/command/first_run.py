"""What lets a first run get going: the inputs that the command assumes, and a workbook for those that it cannot."""

import os
import shlex
import subprocess
from collections.abc import Iterable, Iterator
from itertools import chain, count
from pathlib import Path

from twosup_xl.command.reading_run import Given
from twosup_xl.model.errors import InputError
from twosup_xl.model.records import Problem
from twosup_xl.planning.case import NEEDED, check_given
from twosup_xl.planning.items.joining import Joined, join
from twosup_xl.planning.portfolio.catalogue import Portfolio
from twosup_xl.workbook.output import whole_file

_DEFAULTS = {"review": 1, "order_cost1": 0, "order_cost2": 0}


def with_defaults(given: Given, for_orders: bool = False) -> Given:
    """With a setting, and a note, for each usual input that some item needs and lacks."""
    names = [name for name in (["review"] if for_orders else _DEFAULTS) if name not in given.settings]
    rows, history = given.inputs.rows, given.inputs.history
    items = [each.values for each in join(rows, history, given.settings)[0] if not each.failed] if names else []
    # A level that is given is simply topped up to.
    items = [values for values in items if not for_orders or "S" not in values or values.get("flex")]
    taken = {name: _DEFAULTS[name] for name in names if any(name not in values for values in items)}
    if not taken:
        return given
    pairs = ", ".join(f"{name}={value}" for name, value in taken.items())
    cause = f"assumed where an item has none: {pairs}; give your own in a column, or with --set"
    note = Problem("note", cause, "--set")
    return given._replace(settings=given.settings | taken, problems=(note, *given.problems))


def lacking(items: Iterable[Joined]) -> Iterator[Problem]:
    """The errors that planning would give for inputs that are missing."""
    for each in items:
        try:
            check_given(_DEFAULTS | each.values, {} if each.failed else NEEDED)
        except InputError as error:
            yield Problem("error", str(error), each.file, each.line, "", each.item, each.location)


def ask_for_missing(portfolio: Portfolio, given: Given, output: Path) -> list[str]:
    """Write the workbook to fill in, if inputs are missing, and give the lines that say what to do with it."""
    if all(item.plan for item in portfolio.items):
        return []
    from twosup_xl.workbook.report_sheets.input_sheets import missing_inputs
    from twosup_xl.workbook.to_fill import write_to_fill

    # An item with no demand at all is more likely a wrong code, which its error says.
    names = dict.fromkeys(name for own in missing_inputs(portfolio) for name in own)
    if not names.keys() - ({"mean", "sd"} if portfolio.history else set()):
        return []
    # An earlier one may be filled in already.
    endings = chain([""], (f"_{number}" for number in count(2)))
    path = next(path for end in endings if not (path := output.with_name(f"{output.stem}_inputs{end}.xlsx")).exists())
    words = ["twosup", "report", _as_argument(path), "-o", _as_argument(output)]
    command = subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
    with whole_file(path) as file:
        write_to_fill(portfolio, file, command, given.inputs.tallies, given.inputs.today)
    return [
        f"Still missing: {', '.join(names)}. Give one value for all items with --set NAME=VALUE, or fill in the "
        f"yellow cells of {path} and run:",
        f"  {command}",
    ]


def _as_argument(path: Path) -> str:
    return os.path.join(os.curdir, path) if str(path).startswith("-") else str(path)  # noqa: PTH118
