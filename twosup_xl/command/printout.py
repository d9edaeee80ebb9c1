"""The few lines that the command prints when it has written a plan."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from twosup_xl.command.watching import tell_watcher
from twosup_xl.model.records import Problem
from twosup_xl.planning.portfolio.catalogue import Portfolio
from twosup_xl.reading.account import item_name
from twosup_xl.reading.sheet import listed, place
from twosup_xl.reading.tally import NOT_USED, Tally
from twosup_xl.workbook.output import safe_text

_MOST_SHOWN = {"error": 5, "warning": 5, "note": 8}


def summary(portfolio: Portfolio, tallies: Sequence[Tally], output: Path) -> list[str]:
    workbook = output.suffix.lower() == ".xlsx"
    lines = []
    for tally in tallies:
        lines += tally_lines(tally, workbook)
    lines += problem_lines(
        portfolio.problems, _MOST_SHOWN, "on the sheet Problems" if workbook else "in a report: -o plan.xlsx"
    )
    plans = [planned.plan for planned in portfolio.items if planned.plan]
    warned = sum(planned.status.startswith("warning") for planned in portfolio.items)
    outcome = f"Planned {len(plans):,} of {len(portfolio.items):,} items"
    if plans:
        outcome += f": {sum(plan.policy.Q > 0 for plan in plans):,} with a standing order, {warned:,} with a warning"
    return [safe_text(line) for line in (*lines, f"{outcome}.", f"Wrote {output}")]


def counts_of(tally: Tally) -> str:
    return f"{tally.total:,} rows: " + "; ".join(f"{kind} {count:,}" for kind, count in tally.lines) + "."


def tally_lines(tally: Tally, workbook: bool) -> list[str]:
    """What became of a table. A report has the details, but a CSV file has no place for them."""
    read = [f"{name} as {role}" for name, role in tally.columns if role not in (name, NOT_USED)]
    unused = [name for name, role in tally.columns if role == NOT_USED]
    details = [f"Columns are read so: {listed(read, 40)}."] * bool(read)
    details += [*[f"Columns that are not used: {listed(unused)}."] * bool(unused), *tally.rules]
    return [f"Read {tally.file}, {counts_of(tally)}", *(f"  {line}" for line in details if not workbook)]


def problem_lines(problems: Sequence[Problem], most_shown: Mapping[str, int], rest: str) -> Iterator[str]:
    """The first few causes of each severity, each once. Those of no one item come first: no status shows them."""
    tell_watcher(problems)
    left = 0
    for severity, most in most_shown.items():
        alike = sorted((each for each in problems if each.severity == severity), key=lambda each: bool(each.item))
        counts = Counter(problem.cause for problem in alike)
        firsts = {problem.cause: problem for problem in reversed(alike)}
        for cause in list(counts)[:most]:
            first, more = firsts[cause], counts.pop(cause) - 1
            item = first.item and f"item {item_name(first.item, first.location)}"
            where = ", ".join(filter(None, (place(first.file, first.row, first.column), item)))
            yield f"{severity}: {where}: {cause}" + (f" (and {more:,} more like it)" if more else "")
        left += counts.total()
    if left:
        yield f"{left:,} more are listed {rest}."
