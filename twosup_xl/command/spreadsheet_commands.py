"""The commands that write live workbooks and set up their hosts. Work is imported only when needed."""

import argparse
from pathlib import Path
from typing import Protocol

from twosup_xl.workbook.output import check_output, whole_file

_HOSTS = ("excel", "calc", "lite")
_HOSTS_HELP = "Excel for Windows, LibreOffice Calc, or any Excel with the free add-in xlwings Lite"


class _AddCommand(Protocol):
    def __call__(self, name: str, purpose: str, output: str = "") -> argparse.ArgumentParser: ...


def add_commands(command: _AddCommand) -> None:
    """Each parser sets `run`, which takes the parsed arguments and returns the exit status."""
    template = command("template", "write the planning workbook, with live formulas", "twosup_template.xlsx")
    template.add_argument(
        "--for", dest="host", choices=_HOSTS, help=f"{_HOSTS_HELP}; default: excel on Windows, else calc"
    )
    template.add_argument("--empty", action="store_true", help="without the made-up items and the paper's experiments")
    template.set_defaults(run=_template)
    convert = command("convert", "rewrite a workbook's TWOSUP formulas for another spreadsheet program")
    convert.add_argument("book", type=Path, metavar="BOOK", help="an .xlsx or .xlsm workbook, which is left as it is")
    convert.add_argument("--for", dest="host", choices=_HOSTS, required=True, help=_HOSTS_HELP)
    convert.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: beside BOOK, as BOOK_calc.xlsx")
    convert.set_defaults(run=_convert)
    experiments = command("experiments", "write the paper's table and figures, as values", "twosup_experiments.xlsx")
    experiments.set_defaults(run=_write_workbook)
    command("guide", "write the help that the button Help opens", "twosup_help.xlsx").set_defaults(run=_write_workbook)
    install = command("install", "add the buttons and the formulas to Excel for Windows, or to LibreOffice")
    install.add_argument("-o", "--output", type=Path, metavar="FILE.xlam", help="only build the Excel add-in")
    uninstall = command("uninstall", "remove what install added")
    for each in (install, uninstall, command("doctor", "check the installation, and say how to mend it")):
        each.add_argument("--libreoffice", action="store_true", help="LibreOffice Calc, not Excel")
        each.add_argument("--profile", type=Path, metavar="DIR", help="another LibreOffice profile than the usual one")
        each.set_defaults(run=_set_up_host)


def _convert(args: argparse.Namespace) -> int:
    from twosup_xl.hosts import commands

    return commands.convert(args.book, args.host, args.output)


def _template(args: argparse.Namespace) -> int:
    from twosup_xl.hosts import commands

    return commands.template(args.host, args.output, args.empty)


def _write_workbook(args: argparse.Namespace) -> int:
    check_output(args.output, suffixes=(".xlsx",))
    if args.command == "guide":
        from twosup_xl.hosts.guide import write_guide as write
    else:
        from twosup_xl.workbook.experiments import write_experiments as write
    with whole_file(args.output) as file:
        write(file)
    print(f"Wrote {args.output}")
    return 0


def _set_up_host(args: argparse.Namespace) -> int:
    from twosup_xl.hosts import commands

    libreoffice = args.libreoffice or args.profile is not None
    if args.command == "install":
        return commands.install(args.output, libreoffice, args.profile)
    return (commands.doctor if args.command == "doctor" else commands.uninstall)(libreoffice, args.profile)
