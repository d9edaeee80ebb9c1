"""The commands that concern a host. Each prints what it did and returns the exit status."""

import sys
from collections.abc import Callable, Iterator
from functools import wraps
from pathlib import Path
from typing import ParamSpec

from twosup_xl.hosts import excel, excel_doctor, libreoffice_doctor
from twosup_xl.hosts import libreoffice as calc
from twosup_xl.hosts.conversion import saving
from twosup_xl.hosts.diagnosis import Finding, HostError
from twosup_xl.workbook.output import safe_text

_P = ParamSpec("_P")


def _one_line_on_failure(command: Callable[_P, int]) -> Callable[_P, int]:
    @wraps(command)
    def guarded(*args: _P.args, **kwargs: _P.kwargs) -> int:
        try:
            return command(*args, **kwargs)
        except (HostError, OSError) as error:
            print(f"twosup: {safe_text(str(error))}", file=sys.stderr)
            return 2

    return guarded


@_one_line_on_failure
def template(host: str | None, output: Path, empty: bool = False) -> int:
    saving.write_template_for(host or ("excel" if excel.on_windows() else "calc"), output, empty)
    return 0


@_one_line_on_failure
def convert(source: Path, host: str, output: Path | None = None) -> int:
    saving.convert(source, host, output)
    return 0


@_one_line_on_failure
def install(output: Path | None = None, libreoffice: bool = False, profile: Path | None = None) -> int:
    if output:
        if libreoffice or profile:
            raise HostError("-o builds the Excel add-in; it cannot go with --libreoffice or --profile")
        if output.suffix.lower() != ".xlam":
            raise HostError(f"{output} must end in .xlam")
        python = excel.this_python()
        excel.write(output, python)
        print(f"Wrote {output}. It starts {python.program}, so it works only where that is.")
    elif libreoffice or profile:
        target = calc.Profile(profile)
        calc.install(target)
        print(f"Installed the add-in in {target.folder}.")
        print(f"{'Restart' if target.in_use else 'Start'} LibreOffice Calc, and choose twosup > Example.")
    else:
        _need_windows()
        print(f"Installed {excel.install(excel.this_python())}.")
        print("Restart Excel, and press Example on its tab twosup. If nothing comes of it, run: twosup doctor")
    return 0


@_one_line_on_failure
def uninstall(libreoffice: bool = False, profile: Path | None = None) -> int:
    if libreoffice or profile:
        target = calc.Profile(profile)
        removed, place = calc.uninstall(target), target.folder
    else:
        _need_windows()
        removed, place = excel.uninstall(), excel.installed_path().parent
    print(f"Removed the add-in from {place}." if removed else f"The add-in is not in {place}; nothing was removed.")
    return 0


def doctor(libreoffice: bool = False, profile: Path | None = None) -> int:
    """0 if the formulas should work, else 1."""
    failed = False
    for finding in _findings(libreoffice, profile):
        print(finding, flush=True)
        failed |= finding.failed
    return int(failed)


def _findings(libreoffice: bool, profile: Path | None) -> Iterator[Finding]:
    try:
        if libreoffice or profile:
            yield from libreoffice_doctor.examine(calc.Profile(profile))
        else:
            _need_windows()
            yield from excel_doctor.examine(excel.this_python())
    except (HostError, OSError) as error:
        yield Finding("The checks cannot go on", f"{error}.")


def _need_windows() -> None:
    if not excel.on_windows():
        raise HostError(
            "Excel runs these formulas only on Windows. Here, add --libreoffice for LibreOffice Calc, or use "
            "`twosup report`, whose workbooks open in every Excel. `twosup install -o FILE.xlam` only builds the add-in"
        )
