"""From the parsed flags to what is planned on."""

from argparse import Namespace
from dataclasses import replace
from typing import Any, NamedTuple, cast

from twosup_xl.command.workbook_settings import with_workbook_settings
from twosup_xl.model.errors import OutOfRange
from twosup_xl.model.records import PERIODS_PER_YEAR, Period, Problem
from twosup_xl.reading.assembly import Inputs, period_of
from twosup_xl.reading.choices import KIND_OF_MEASURE, READING_OPTIONS, Reading
from twosup_xl.reading.drafts import first_guess
from twosup_xl.reading.flags import Settings, parse_settings, reading_from
from twosup_xl.reading.sources import Files, find_sources, read_files
from twosup_xl.reading.tally import KeptTable
from twosup_xl.reading.units import TimeUnits
from twosup_xl.reading.values import input_name


class Given(NamedTuple):
    """`problems` are the notes and warnings that no row and no history holds. `period` is None if nothing tells."""

    inputs: Inputs
    settings: dict[str, Any]
    problems: tuple[Problem, ...] = ()
    period: Period | None = None


def read_given(args: Namespace, for_orders: bool = False) -> Given:
    """For today's orders, S is an input too, and the first of ITEMS may be the report that was signed."""
    on_command_line = {input_name(pair.partition("=")[0]) for pair in args.set}
    files, reading, typed, notes = _asked(args, for_orders)
    inputs = read_files(files, reading)
    reading = replace(reading, period=inputs.period)
    period, settings = period_of(inputs, reading), typed.values
    # A workbook's settings are defaults, so it is no news that one is not needed.
    idle = _idle({name: value for name, value in settings.items() if name in on_command_line}, inputs)
    problems = [Problem("note", note, "--set") for note in (*typed.notes, *idle)]
    problems += _in_periods(typed, period, reading)
    problems = problems if on_command_line or not notes else [replace(each, file=notes[-1].file) for each in problems]
    if reading.period and not inputs.history:
        settings.setdefault("periods_per_year", PERIODS_PER_YEAR[cast(Period, reading.period)])
    return Given(inputs, settings, (*notes, *problems, *inputs.problems), period)


def first_guesses(args: Namespace) -> list[KeptTable]:
    """Each table's mapping, as far as it can be guessed."""
    sources = find_sources(*_asked(args, for_orders=False)[:2])[0]
    kinds = [
        *(reading.given_as for _, reading in sources.items),
        *(KIND_OF_MEASURE[reading.measure] for _, reading in (*sources.histories, *sources.beside)),
    ]
    tables = zip((*sources.items, *sources.histories, *sources.beside), kinds, strict=True)
    return [first_guess(sheet, reading, kind) for (sheet, reading), kind in tables if not reading.exact]


def _asked(args: Namespace, for_orders: bool) -> tuple[Files, Reading, Settings, list[Problem]]:
    args, notes = with_workbook_settings(args, for_orders)
    flags = [f"{option.name}={value}" for option in READING_OPTIONS if (value := getattr(args, option.name))]
    typed = parse_settings([*flags, *args.set], args.decimal or "", for_orders)
    sheets = {"items_sheet": args.items_sheet, "history_sheet": args.history_sheet}
    options = typed.values | {"column": args.column, "where": args.where, "rate": args.rate}
    reading = reading_from(options, encoding=args.encoding, for_orders=for_orders, **sheets)
    for option in READING_OPTIONS:
        typed.values.pop(option.name, None)
    files = Files(args.items, args.history, args.in_stock, args.forecast, args.stock, args.open_orders, args.mapping)
    return files, reading, typed, notes


def _idle(settings: dict[str, Any], inputs: Inputs) -> list[str]:
    if not {row.item for row in inputs.rows}.issuperset(inputs.history.items if inputs.history else ()):
        return []
    idle = [
        name
        for name in settings
        if name not in ("supplier", "supplier2", "currency") and all(name in row.values for row in inputs.rows)
    ]
    return [f"{name} is not used, since every row has its own" for name in idle]


def _in_periods(typed: Settings, period: Period | None, reading: Reading) -> list[Problem]:
    """Convert the settings that were typed with a unit, and doubt those that are far from usual."""
    if typed.units and not period and typed.units.keys() - {"holding_rate", "mean"}:
        name, flags = next(iter(typed.units)), reading.how_to_say("period", "day", "week", "month")
        raise OutOfRange(name, f"--set gives {name} in {typed.units[name]}s; say which period to plan in with {flags}")
    units, problems = TimeUnits({}, period, replace(reading, period="")), []
    for severity, cause, name in units.convert(typed.values, typed.units):
        if severity == "error":
            raise OutOfRange(name, f"--set: {cause}")
        problems.append(Problem(severity, cause, "--set"))
    for name, cause in units.unusual(typed.values, typed.units):
        flag = reading.flag("set", f"{name}={typed.values[name]:g} days")
        problems.append(Problem("warning", f"{cause}; say its unit, as in {flag}", "--set"))
    return [*problems, *(Problem("note", rule, "--set") for rule in units.rules)]
