"""Read, plan, write, and say what came of it."""

from argparse import Namespace
from dataclasses import replace
from importlib.resources import as_file, files
from importlib.resources.abc import Traversable
from pathlib import Path

from twosup_xl.command.first_run import ask_for_missing, with_defaults
from twosup_xl.command.printout import summary
from twosup_xl.command.reading_flags import input_files
from twosup_xl.command.reading_run import Given, read_given
from twosup_xl.command.watching import progress_bar
from twosup_xl.command.workers import workers_for
from twosup_xl.planning.portfolio.catalogue import plan_items
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.sources import read_inputs
from twosup_xl.workbook.output import OutputError, check_output, safe_text, whole_file
from twosup_xl.workbook.plan_csv import write_plan_csv

_SUFFIXES = (".xlsx", ".csv")


def report(args: Namespace) -> int:
    check_output(args.output, input_files(args), _SUFFIXES)
    return _plan_and_write(with_defaults(read_given(args)), args.output)


def demo(output: Path, folder: Path | None) -> int:
    check_output(output, suffixes=_SUFFIXES)
    example = files("twosup_xl.command") / "example"
    if folder:
        _copy([example / name for name in ("items.csv", "history.csv", "stock.csv")], folder, output)
    with as_file(example / "items.csv") as items, as_file(example / "history.csv") as history:
        status = _plan_and_write(Given(read_inputs(items, history, Reading()), {}), output, made_up=True)
    print("The example is made up. To plan your own items, copy the form of its sheets Inputs and History.")
    return status


def _copy(sources: list[Traversable], folder: Path, output: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    copies = {folder / source.name: source.read_bytes() for source in sources}
    for copy, content in copies.items():
        if copy.resolve() == output.resolve() or (copy.exists() and copy.read_bytes() != content):
            raise OutputError(f"{copy} is taken by another file; choose another folder after --files")
    for copy, content in copies.items():
        with whole_file(copy) as file:
            file.write(content)
        print(f"Wrote {copy}")


def _plan_and_write(given: Given, output: Path, made_up: bool = False) -> int:
    inputs, settings, today = given.inputs, given.settings, None if made_up else given.inputs.today
    workbook = output.suffix.lower() == ".xlsx"
    with workers_for(inputs) as executor, progress_bar() as progress:
        portfolio = plan_items(
            inputs.rows, inputs.history, settings, backtest=workbook, executor=executor, progress=progress, today=today
        )
    portfolio = replace(portfolio, problems=(*given.problems, *portfolio.problems))
    with whole_file(output) as file:
        if workbook:
            from twosup_xl.workbook.report import write_report

            write_report(portfolio, file, inputs.tallies, made_up, today)
        else:
            write_plan_csv(portfolio.items, file)
    print(*summary(portfolio, inputs.tallies, output), sep="\n")
    for line in ask_for_missing(portfolio, given, output):
        print(safe_text(line))
    return int(any(planned.plan is None for planned in portfolio.items))
