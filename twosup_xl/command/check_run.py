"""`twosup check`: say how the files are read, and plan nothing."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from twosup_xl.command.first_run import lacking
from twosup_xl.command.printout import counts_of, problem_lines
from twosup_xl.command.reading_flags import input_files
from twosup_xl.command.reading_run import Given, first_guesses, read_given
from twosup_xl.command.watching import tell_watcher
from twosup_xl.model.errors import InputError
from twosup_xl.model.records import Problem
from twosup_xl.planning.items.joining import Joined, join
from twosup_xl.reading.account import demand_in_words, inputs_in_words, supply_in_words
from twosup_xl.reading.tally import KeptTable
from twosup_xl.workbook.output import check_output, safe_text, whole_file

_MOST_SHOWN = {"error": 20, "warning": 20, "note": 20}
_MOST_COLUMNS = 60


def check(args: Namespace) -> int:
    if args.output:
        check_output(args.output, input_files(args), (".xlsx",))
    try:
        given = read_given(args)
    except InputError as error:
        # A table that is refused needs its mapping most.
        if not args.output or not (tables := first_guesses(args)):
            raise
        print(safe_text(f"error: {error}"))
        tell_watcher(refusal := [Problem("error", str(error))])
        _write(tables, [], refusal, args.output)
        return 1
    inputs, tables_read = given.inputs, list[str]()
    for tally in inputs.tallies:
        tables_read += [f"{tally.file}: {tally.layout}", f"  {counts_of(tally)}"]
        width = max((len(name) for name, _ in tally.columns), default=0)
        tables_read += [f"    {name:{width}}  {role}" for name, role in tally.columns[:_MOST_COLUMNS]]
        tables_read += [*(f"  {rule}" for rule in tally.rules), ""]
    joined, unclaimed = join(inputs.rows, inputs.history, given.settings)
    found = _what_was_found(given, joined)
    problems = list(dict.fromkeys((*given.problems, *(each for own in joined for each in own.problems), *unclaimed)))
    # The command may be given one file of several, but a button has all that there is.
    tell_watcher(lacking(joined))
    rest = "on the sheet Problems" if args.output else "in a workbook: -o check.xlsx"
    said = list(problem_lines(problems, _MOST_SHOWN, rest)) or ["Nothing is in doubt."]
    print(*map(safe_text, (*tables_read, *found, *said)), sep="\n")
    if args.output:
        lines = [*found, *(line for line in tables_read if not line.startswith("    "))]
        _write([table for tally in inputs.tallies for table in tally.mappings], lines, problems, args.output)
    return int(any(each.failed for each in joined))


def _what_was_found(given: Given, joined: Sequence[Joined]) -> list[str]:
    history, count = given.inputs.history, f"{len(joined):,} item{'s' * (len(joined) != 1)}"
    values = inputs_in_words([each.values for each in joined], given.period)
    parts = [
        demand_in_words(history) if history else [],
        *supply_in_words(given.inputs.rows),
        [f"Inputs of {count}", *values] * bool(values),
    ]
    return [line for first, *others in filter(None, parts) for line in (first, *(f"  {each}" for each in others), "")]


def _write(tables: Sequence[KeptTable], lines: Sequence[str], problems: Sequence[Problem], output: Path) -> None:
    from twosup_xl.workbook.mapping_sheet import write_check

    with whole_file(output) as file:
        write_check(tables, lines, problems, file)
    print(safe_text(f"Wrote {output}. Correct its sheet Mapping where it is wrong, and give it with --mapping."))
