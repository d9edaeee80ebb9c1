"""`twosup orders`: read, work out today's orders, write them, and say what needs a look."""

from argparse import Namespace
from dataclasses import replace
from datetime import date

from twosup_xl.command.first_run import with_defaults
from twosup_xl.command.printout import problem_lines, tally_lines
from twosup_xl.command.reading_flags import input_files
from twosup_xl.command.reading_run import read_given
from twosup_xl.command.watching import progress_bar
from twosup_xl.command.workers import workers_for
from twosup_xl.model.records import ItemRow, Problem
from twosup_xl.planning.ordering.orders import order_items
from twosup_xl.reading.headers import COUNTED
from twosup_xl.workbook.output import check_output, safe_text, whole_file
from twosup_xl.workbook.plan_csv import write_order_lines, write_orders_csv

_MOST_SHOWN = {"error": 5, "warning": 5, "note": 8}
# An order is far less work than a plan, so it takes this many times the items to repay a worker.
_LIGHTER = 5


def orders(args: Namespace) -> int:
    check_output(args.output, input_files(args), (".xlsx", ".csv"))
    if args.lines:
        check_output(args.lines, [*input_files(args), args.output], (".csv",))
    given = with_defaults(read_given(args, for_orders=True), for_orders=True)
    inputs, workbook = given.inputs, args.output.suffix.lower() == ".xlsx"
    rows = inputs.rows if given.settings.keys() & COUNTED else tuple(map(_asking_for_stock, inputs.rows))
    with workers_for(inputs, _LIGHTER) as executor, progress_bar() as progress:
        found = order_items(
            rows, inputs.history, given.settings, executor=executor, progress=progress, today=inputs.today
        )
    found = replace(found, problems=(*given.problems, *found.problems))
    with whole_file(args.output) as file:
        if workbook:
            from twosup_xl.workbook.orders_book import write_orders

            write_orders(found, file, found.today or inputs.today or date.today())
        else:
            write_orders_csv(found.items, file)
    if args.lines:
        with whole_file(args.lines) as file:
            write_order_lines(found.items, file)
    lines = [line for tally in inputs.tallies for line in tally_lines(tally, workbook)]
    rest = "on the sheet Problems" if workbook else "in a workbook: -o orders.xlsx"
    lines += problem_lines(found.problems, _MOST_SHOWN, rest)
    done = [each for each in found.items if each.order is not None]
    due, out, piling = (sum(bool(getattr(each, name)) for each in done) for name in ("order", "runs_out", "surplus"))
    counts = f"{due:,} to order, {out:,} running out, {piling:,} piling up"
    if waiting := sum(not each.reviewed for each in done):
        counts += f", {waiting:,} with no review due today"
    lines.append(f"Worked out {len(done):,} of {len(found.items):,} items: {counts}.")
    print(*map(safe_text, (*lines, *(f"Wrote {path}" for path in (args.output, args.lines) if path))), sep="\n")
    return int(len(done) < len(found.items))


def _asking_for_stock(row: ItemRow) -> ItemRow:
    """A report's own stock is that of the day of signing, so its cell is not at fault."""
    if not row.signing or row.values.keys() & COUNTED or any(each.severity == "error" for each in row.problems):
        return row
    cause = "on_hand is missing; give the item's stock of today with --stock"
    return replace(row, problems=(*row.problems, Problem("error", cause, "", None, "", *row.key)))
