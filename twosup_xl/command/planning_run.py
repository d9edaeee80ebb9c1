"""Read, plan, write, and say what came of it."""

from argparse import Namespace
from dataclasses import replace
from importlib.resources import as_file, files
from pathlib import Path
from typing import cast

from twosup_xl.command.printout import summary
from twosup_xl.command.workers import progress_bar, workers_for
from twosup_xl.model.inputs import Values
from twosup_xl.model.records import PERIODS_PER_YEAR, Period, Problem
from twosup_xl.planning.portfolio import plan_items
from twosup_xl.reading.choices import READING_OPTIONS, Reading
from twosup_xl.reading.flags import parse_columns, parse_settings
from twosup_xl.reading.sources import Inputs, read_inputs
from twosup_xl.workbook.output import OutputError, check_output, whole_file
from twosup_xl.workbook.plan_csv import write_plan_csv

_SUFFIXES = (".xlsx", ".csv")


def report(args: Namespace) -> int:
    flags = [f"{option.name}={value}" for option in READING_OPTIONS if (value := getattr(args, option.name))]
    settings, notes = parse_settings([*flags, *args.set], args.decimal or "")
    stated = {option.name: str(settings.pop(option.name, "")) for option in READING_OPTIONS}
    year = settings.get("periods_per_year")
    reading = Reading(
        stated["period"],
        stated["dates"],
        stated["decimal"],
        args.encoding,
        args.items_sheet,
        args.history_sheet,
        parse_columns(args.column),
        year if isinstance(year, float) else None,
    )
    check_output(args.output, filter(None, (args.items, args.history)), _SUFFIXES)
    inputs = read_inputs(args.items, args.history, reading)
    listed = {row.item for row in inputs.rows}
    if listed.issuperset(inputs.history.items if inputs.history else ()):
        idle = [name for name in settings if all(name in row.values for row in inputs.rows)]
        notes += [f"{name} is not used, since every row has its own" for name in idle]
    if reading.period and not inputs.history:
        settings.setdefault("periods_per_year", PERIODS_PER_YEAR[cast(Period, reading.period)])
    return _plan_and_write(inputs, settings, args.output, notes)


def demo(output: Path, folder: Path | None) -> int:
    check_output(output, suffixes=_SUFFIXES)
    example = files("twosup_xl.command") / "example"
    with as_file(example / "items.csv") as items, as_file(example / "history.csv") as history:
        if folder:
            _copy([items, history], folder, output)
        status = _plan_and_write(read_inputs(items, history, Reading()), {}, output, [], made_up=True)
    print("The example is made up. To plan your own items, copy the form of its sheets Inputs and History.")
    return status


def _copy(sources: list[Path], folder: Path, output: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    copies = {folder / source.name: source.read_bytes() for source in sources}
    for copy, content in copies.items():
        if copy.resolve() == output.resolve() or (copy.exists() and copy.read_bytes() != content):
            raise OutputError(f"{copy} is taken by another file; choose another folder after --files")
    for copy, content in copies.items():
        with whole_file(copy) as file:
            file.write(content)
        print(f"Wrote {copy}")


def _plan_and_write(inputs: Inputs, settings: Values, output: Path, notes: list[str], made_up: bool = False) -> int:
    workbook = output.suffix.lower() == ".xlsx"
    with workers_for(inputs) as executor, progress_bar() as progress:
        portfolio = plan_items(
            inputs.rows, inputs.history, settings, backtest=workbook, executor=executor, progress=progress
        )
    portfolio = replace(portfolio, problems=(*(Problem("note", note, "--set") for note in notes), *portfolio.problems))
    with whole_file(output) as file:
        if workbook:
            from twosup_xl.workbook.report import write_report

            write_report(portfolio, file, inputs.tallies, made_up)
        else:
            write_plan_csv(portfolio.items, file)
    print(*summary(portfolio, inputs.tallies, output), sep="\n")
    return int(any(planned.plan is None for planned in portfolio.items))
