"""`twosup check`: say how the files are read, and plan nothing."""

from argparse import Namespace

from twosup_xl.command.printout import counts_of, problem_lines
from twosup_xl.command.reading_run import read_given
from twosup_xl.planning.items.joining import join
from twosup_xl.reading.account import demand_in_words, inputs_in_words
from twosup_xl.workbook.output import safe_text

_MOST_SHOWN = {"error": 20, "warning": 20, "note": 20}
_MOST_COLUMNS = 60


def check(args: Namespace) -> int:
    given = read_given(args)
    inputs, lines = given.inputs, []
    for tally in inputs.tallies:
        lines += [f"{tally.file}: {tally.layout}", f"  {counts_of(tally)}"]
        width = max((len(name) for name, _ in tally.columns), default=0)
        lines += [f"    {name:{width}}  {role}" for name, role in tally.columns[:_MOST_COLUMNS]]
        lines += [*(f"  {rule}" for rule in tally.rules), ""]
    if inputs.history:
        first, *examples = demand_in_words(inputs.history)
        lines += [first, *(f"  {line}" for line in examples), ""]
    joined, unclaimed = join(inputs.rows, inputs.history, given.settings)
    if values := inputs_in_words([each.values for each in joined], given.period):
        lines += [f"Inputs of {len(joined):,} item{'s' * (len(joined) != 1)}", *(f"  {line}" for line in values), ""]
    problems = dict.fromkeys((*given.problems, *(problem for each in joined for problem in each.problems), *unclaimed))
    lines += list(problem_lines(list(problems), _MOST_SHOWN, "in a report")) or ["Nothing is in doubt."]
    print(*map(safe_text, lines), sep="\n")
    return int(any(each.failed for each in joined))
