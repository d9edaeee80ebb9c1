"""The `twosup` command: its arguments, and one clear line for each failure. Work is imported only when needed."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from twosup_xl import __version__
from twosup_xl.command import spreadsheet_commands
from twosup_xl.model.errors import InputError
from twosup_xl.reading.choices import READING_OPTIONS
from twosup_xl.workbook.output import safe_text

NOTHING_WRITTEN = 2

_REPORT_EXAMPLE = """example:
  twosup report items.csv --history sales.csv --period week --set target=0.95 -o plan.xlsx

exit status: 0 every item was planned, 1 written with items in error, 2 nothing was written"""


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
    demo.add_argument("--files", type=Path, metavar="FOLDER", help="also save its items.csv and history.csv there")
    _add_report_arguments(
        command("report", "plan your items; write a report (.xlsx) or the plan alone (.csv)", "plan.xlsx")
    )
    spreadsheet_commands.add_commands(command)
    return parser


def _add_report_arguments(report: argparse.ArgumentParser) -> None:
    report.epilog = _REPORT_EXAMPLE
    report.add_argument(
        "items", nargs="?", type=Path, metavar="ITEMS", help="a row an item: CSV, TSV, xlsx, xlsm, xls or ods"
    )
    report.add_argument(
        "--history", type=Path, metavar="FILE", help="past demand: a column a period, or item, date, quantity"
    )
    report.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="an input for rows that leave it out; repeat for more",
    )
    group = report.add_argument_group("reading the files (needed only where a message asks for it)")
    for option in READING_OPTIONS:
        group.add_argument(f"--{option.name}", metavar=option.name.upper(), help=option.help)
    group.add_argument("--encoding", default="", help="The encoding of text files, such as cp1250.")
    group.add_argument("--items-sheet", default="", metavar="NAME", help="The sheet that holds the items.")
    group.add_argument("--history-sheet", default="", metavar="NAME", help="The sheet that holds the history.")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="NAME=HEADER",
        help="The column headed HEADER holds NAME: item, date, quantity, an input, or ignore. Repeat for more.",
    )


def main(arguments: Sequence[str] | None = None) -> int:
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
    if args.command in ("report", "demo"):
        from twosup_xl.command.planning_run import demo, report

        return report(args) if args.command == "report" else demo(args.output, args.files)
    return int(args.run(args))
