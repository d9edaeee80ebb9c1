"""The `twosup` command: its arguments, and one clear line for each failure. Work is imported only when needed."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from twosup_xl import __version__
from twosup_xl.command import spreadsheet_commands
from twosup_xl.command.reading_flags import add_reading_flags
from twosup_xl.model.errors import InputError
from twosup_xl.workbook.output import safe_text

NOTHING_WRITTEN = 2

_REPORT_EXAMPLE = """example:
  twosup report items.csv --history sales.csv --period week --set target=0.95 -o plan.xlsx

exit status: 0 every item was planned, 1 written with items in error, 2 nothing was written"""
_ORDERS_EXAMPLE = """example, with the report that was signed and today's stock:
  twosup orders plan.xlsx --stock stock.csv --history sales.csv -o orders.xlsx

exit status: 0 every item has its order, 1 written with items in error, 2 nothing was written"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments: ") and not message.split()[2].startswith("-"):
            message += ' (put "quotes" round a name with spaces, and --set before each KEY=VALUE)'
        self.exit(NOTHING_WRITTEN, f"twosup: {safe_text(message)}; see {self.prog} --help\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="twosup",
        description="How much to commit to a cheap, rigid supplier (Q), and how far to top up from a flexible one (S).",
        epilog="Start with: twosup demo",
    )
    parser.add_argument("--version", action="version", version=f"twosup {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, purpose: str, output: str = "") -> argparse.ArgumentParser:
        sentence = f"{purpose[0].upper()}{purpose[1:]}."
        added = commands.add_parser(
            name, help=purpose, description=sentence, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        if output:
            added.add_argument("-o", "--output", type=Path, metavar="FILE", default=output, help=f"default: {output}")
        return added

    demo = command("demo", "plan a made-up example and write its report", "twosup_demo.xlsx")
    demo.add_argument(
        "--files", type=Path, metavar="FOLDER", help="also save its items, history and stock there, as CSV"
    )
    report = command("report", "plan your items; write a report (.xlsx) or the plan alone (.csv)", "plan.xlsx")
    report.epilog = _REPORT_EXAMPLE
    add_reading_flags(report)
    orders = command("orders", "give today's orders; write a list to send (.xlsx) or a table (.csv)", "orders.xlsx")
    orders.epilog = _ORDERS_EXAMPLE
    orders.add_argument(
        "--lines", type=Path, metavar="FILE", help="also write just the lines to send (.csv), for an ERP"
    )
    add_reading_flags(orders)
    check = command("check", "say how your files are read, and plan nothing")
    check.add_argument("-o", "--output", type=Path, metavar="FILE", help="write a mapping that you can correct (.xlsx)")
    add_reading_flags(check)
    spreadsheet_commands.add_commands(command)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    for name in ("stdout", "stderr"):
        # Under pythonw there are no standard streams.
        if getattr(sys, name) is None:
            setattr(sys, name, io.StringIO())
    parser = _parser()
    args = parser.parse_args(arguments)
    if not args.command:
        parser.print_help()
        return NOTHING_WRITTEN
    for stream in (sys.stdout, sys.stderr):
        # A console in a legacy code page must not turn a finished run into a failure.
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    # The matrices are small, so threads only get in each other's way. Workers inherit this.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _run(args)
    except KeyboardInterrupt:
        cause = "stopped; no file was changed"
    except MemoryError:
        cause = "the computer ran out of memory; plan fewer items at a time"
    except (InputError, OSError) as error:
        cause = str(error)
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        cause = f"an unforeseen fault, {error!r}; python -X dev -m twosup_xl shows where. No file was changed"
    finally:
        signal.signal(signal.SIGTERM, before)
    print(f"twosup: {safe_text(cause)}", file=sys.stderr)
    return NOTHING_WRITTEN


def _run(args: argparse.Namespace) -> int:
    if args.command == "check":
        from twosup_xl.command.check_run import check

        return check(args)
    if args.command == "orders":
        from twosup_xl.command.orders_run import orders

        return orders(args)
    if args.command in ("report", "demo"):
        from twosup_xl.command.planning_run import demo, report

        return report(args) if args.command == "report" else demo(args.output, args.files)
    return int(args.run(args))
