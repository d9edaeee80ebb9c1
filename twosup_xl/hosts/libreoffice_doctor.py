"""The checks of `twosup doctor --libreoffice`. The last has LibreOffice calculate a formula."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from openpyxl import Workbook

from twosup_xl.hosts import libreoffice
from twosup_xl.hosts.diagnosis import Finding, verdict
from twosup_xl.hosts.programs import last_line, python_command, run

_REINSTALL = "Close LibreOffice, and run: twosup install --libreoffice"


def examine(profile: libreoffice.Profile) -> Iterator[Finding]:
    yield Finding(f"LibreOffice is {libreoffice.find_soffice()}")
    expected = libreoffice.contents(profile)
    installed = profile.listed and all(path.exists() for path in expected)
    yield verdict(
        installed, f"The add-in is installed in {profile.folder}", f"The add-in is not in {profile.folder}", _REINSTALL
    )
    if not installed:
        return
    yield verdict(
        libreoffice.is_current(profile),
        "It starts this Python",
        "It was installed for another Python or another version of twosup, or has been edited",
        _REINSTALL,
    )
    trial = "from twosup_xl.formulas.calls import call; assert call('TWOSUP_ORDER', 9, 3, 2, '') == 4"
    status, output = run(python_command(sys.executable, trial), 120)
    yield verdict(
        status == 0,
        "The worker calculates",
        f"The worker fails: {last_line(output)}",
        f"Install twosup again with pip. {_REINSTALL}",
    )
    yield _calculation(profile)


def _calculation(profile: libreoffice.Profile) -> Finding:
    if profile.in_use:
        # A second soffice would hand the job to the user's own window.
        return Finding("LibreOffice seems to be running, so no formula was tried", "Close it, and ask again.", True)
    with tempfile.TemporaryDirectory() as folder:
        book = Workbook()
        book.worksheets[0]["A1"] = "=TWOSUP_ORDER(9,3,2)"
        book.save(Path(folder, "trial.xlsx"))
        _, output = profile.run("--convert-to", "csv", "--outdir", folder, str(Path(folder, "trial.xlsx")))
        result = Path(folder, "trial.csv")
        shown = result.read_text(errors="replace").strip() if result.exists() else last_line(output)
    return verdict(
        shown == "4",
        "Calc calculates a TWOSUP formula",
        f"Calc answers a TWOSUP formula with: {shown}",
        "It needs Calc (on Debian and Ubuntu: libreoffice-calc), macros that are not disabled by policy, and no Snap "
        f"or Flatpak sandbox. The worker's messages are in {profile.log}",
    )
