"""The work behind a button: its command, run on the copy of the workbook, with the result kept and faults placed."""

import io
import json
import os
import re
import shutil
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import asdict
from datetime import date
from pathlib import Path

from twosup_xl.command import cli
from twosup_xl.command.faults import Faults
from twosup_xl.command.signed_report import Signed, signed_for
from twosup_xl.command.watching import Progress, Watcher, watched_by
from twosup_xl.hosts.buttons import BUTTONS
from twosup_xl.hosts.handover import (
    OUTCOME,
    PROGRESS,
    REQUEST,
    Outcome,
    Request,
    keep,
    own_folder,
    result_kind,
    stem_of,
)
from twosup_xl.model.errors import InputError
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.files.opening import open_sheets
from twosup_xl.workbook.home import SIGNED_REPORT

_NO_ITEM_DONE = re.compile(r"^(Planned|Worked out) 0 of ", re.MULTILINE)


def serve(place: str) -> None:
    """The process that hosts/presses.py starts."""
    folder = Path(place)
    request = Request(**json.loads((folder / REQUEST).read_text()))

    def show(done: int, total: int) -> None:
        with suppress(OSError):
            (folder / PROGRESS).write_text(str(100 * done // max(total, 1)))

    outcome = perform(request, folder, show)
    (folder / OUTCOME).write_text(json.dumps(asdict(outcome)))
    # The spreadsheet removes the whole folder, but it may have been closed meanwhile.
    if request.copy and not outcome.needs_signed:
        shutil.rmtree(Path(request.copy).parent, ignore_errors=True)


def open_in_excel(button: str) -> None:
    """For the Start menu of Windows."""
    with tempfile.TemporaryDirectory() as scratch:
        outcome = perform(Request(button, "excel", str(own_folder())), Path(scratch))
    if sys.platform == "win32":
        import ctypes

        try:
            os.startfile(outcome.result)
        except OSError:
            ctypes.windll.user32.MessageBoxW(None, outcome.message or f"Saved {outcome.result}", "twosup", 0)


def perform(request: Request, scratch: Path, progress: Progress | None = None) -> Outcome:
    """It never raises: a fault is the outcome's message."""
    try:
        return _perform(request, scratch / "result.xlsx", Watcher(progress))
    except (InputError, OSError) as error:
        return Outcome(message=Faults(Path(request.copy), []).explain([], str(error)))
    except Exception as error:
        return Outcome(message=f"twosup met an unforeseen fault, {error!r}. No file was changed.")
    finally:
        (scratch / "result.xlsx").unlink(missing_ok=True)


def _perform(request: Request, draft: Path, watcher: Watcher) -> Outcome:
    button, copy = BUTTONS[request.button], Path(request.copy)
    book = open_sheets(copy, Reading()) if button.reads_workbook else []
    if button.reads_workbook and result_kind(copy) in ("check", "orders"):
        return Outcome(message=f"This workbook is a result. Press {button.label} in the one with your items and sales.")
    signed = signed_for(request, book) if button.name == "orders" else Signed()
    if signed is None:
        return Outcome(needs_signed=True)
    # These words reach no shell, and each path is absolute, so none passes for a flag.
    words = [*button.command, *[str(copy)] * button.reads_workbook, "-o", str(draft)]
    words += ["--for", request.host] * (button.command[0] == "template")
    words += ["--set", f"{SIGNED_REPORT}={signed.report}"] * bool(signed.report)
    with watched_by(watcher), redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()) as refusal:
        status = cli.main(words)
    faults, refused = Faults(copy, book), status == cli.NOTHING_WRITTEN
    # A warning about one cell is a fault of the buyer's sheet. Those about a plan are for the report.
    errors = [each for each in watcher.problems if each.severity == "error"]
    errors += [each for each in watcher.problems if each.severity == "warning" and each.row and each.column]
    lines = [faults.explain(errors, refusal.getvalue().strip().removeprefix("twosup: ") if refused else "")]
    result = None
    if not (refused or _NO_ITEM_DONE.search(printed.getvalue())):
        result = _kept(draft, request, f"{stem_of(copy)} {button.result}" if button.reads_workbook else button.result)
        lines.append(signed.remark)
        if button.reads_workbook and not (request.beside and result.parent == Path(request.folder)):
            lines.append(f"Saved as {result}")
    return Outcome(str(result or ""), "\n\n".join(filter(None, lines)), [*signed.edits, *faults.edits])


def _kept(draft: Path, request: Request, stem: str) -> Path:
    if request.button == "help" and (earlier := Path(request.folder, f"{stem} {date.today()}.xlsx")).exists():
        return earlier
    try:
        return keep(draft, Path(request.folder), stem)
    except PermissionError:
        # Windows tells that a folder is read-only only when it is written to.
        return keep(draft, own_folder(), stem)
