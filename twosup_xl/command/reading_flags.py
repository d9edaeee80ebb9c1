"""The flags that say which files to read, and how. Every command that reads files has them all."""

import argparse
from pathlib import Path

from twosup_xl.reading.choices import READING_OPTIONS

_METAVARS = {"today": "DATE"}


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    def repeatable(group: "argparse._ActionsContainer", flag: str, metavar: str, help: str, type: type = str) -> None:
        group.add_argument(
            flag, action="append", default=[], type=type, metavar=metavar, help=f"{help}; repeat for more"
        )

    formats = "CSV, TSV, xlsx, xlsm, xls or ods"
    parser.add_argument(
        "items", nargs="*", type=Path, metavar="ITEMS", help=f"a row an item: {formats}; further files add columns"
    )
    repeatable(parser, "--history", "FILE", "past demand: a column a period, or item, date, quantity", Path)
    repeatable(parser, "--set", "KEY=VALUE", 'an input for rows that leave it out, such as "lead=21 days"')
    repeatable(parser, "--stock", "FILE", "today's stock: a line for each item, warehouse or lot", Path)
    repeatable(parser, "--open-orders", "FILE", "a line for each open order: item, quantity, due date, vendor", Path)
    repeatable(parser, "--rate", "EUR=1.08", "what one unit of a currency is worth in that of the results")
    parser.add_argument("--forecast", type=Path, metavar="FILE", help="your own forecasts, laid out as a history")
    parser.add_argument("--in-stock", type=Path, metavar="FILE", help="which periods had stock, laid out as a history")
    parser.add_argument("--mapping", type=Path, metavar="FILE", help="how to read the files, from twosup check -o")
    group = parser.add_argument_group("reading the files (needed only where a message asks for it)")
    repeatable(group, "--where", "HEADER=VALUE", "Keep only these lines, or with != the others. A comma means or")
    repeatable(
        group,
        "--column",
        "NAME=HEADER",
        "The column with this header or letter holds NAME: item, date, quantity, location, an input, or ignore",
    )
    for option in READING_OPTIONS:
        group.add_argument(
            f"--{option.name}", metavar=_METAVARS.get(option.name, option.name.upper()), help=option.help
        )
    group.add_argument("--encoding", default="", help="The encoding of text files, such as cp1250.")
    group.add_argument("--items-sheet", default="", metavar="NAME", help="The sheet that holds the items.")
    group.add_argument("--history-sheet", default="", metavar="NAME", help="The sheet that holds the history.")


def input_files(args: argparse.Namespace) -> list[Path]:
    """Every file that the flags name, so that no output replaces one."""
    return list(
        filter(
            None,
            (*args.items, *args.history, *args.stock, *args.open_orders, args.forecast, args.in_stock, args.mapping),
        )
    )
