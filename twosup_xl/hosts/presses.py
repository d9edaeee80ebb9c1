"""From the press of a button to its result. This runs in the Python that answers the formulas, and never waits.

The macros of both hosts only call `step` with what has happened, and carry out the instructions that it returns:

    copy PATH           save a copy of the workbook, then report "copied"
    pick TITLE FOLDER   ask for a file, then report "picked" with its path, or with none
    wait TEXT PERCENT   show the progress, and report "waited" a moment later
    mark SHEET CELL     colour the cell for as long as it is empty
    select SHEET CELL
    write SHEET CELL TEXT
    open PATH
    say TEXT

A macro that cannot carry one out reports "failed" with the cause. The work is done by command/job.py in a process of
its own, whose command line holds only this Python and a folder of ours.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from twosup_xl.hosts.buttons import BUTTONS, Button
from twosup_xl.hosts.handover import OUTCOME, PROGRESS, REQUEST, Outcome, Request, folder_of, name_of_copy, own_folder
from twosup_xl.hosts.programs import python_command
from twosup_xl.workbook.output import safe_text

Instructions = list[list[str]]

_PREFIX, _STALE_SECONDS = "twosup-job-", 24 * 3600
_RUN = "from twosup_xl.command.job import serve; serve(sys.argv[1])"


class _Job:
    def __init__(self, button: Button, host: str, workbook: str) -> None:
        _sweep()
        self.button, self.folder = button, Path(tempfile.mkdtemp(prefix=_PREFIX))
        self.process: subprocess.Popen[bytes] | None = None
        self.began, self.percent = time.monotonic(), 0
        beside = folder_of(workbook) if button.reads_workbook else None
        self.request = Request(button.name, host, str(beside or own_folder()), bool(beside))
        if button.reads_workbook:
            (self.folder / "copy").mkdir()
            self.request.copy = str(self.folder / "copy" / name_of_copy(workbook, host))

    def start(self) -> Instructions:
        (self.folder / OUTCOME).unlink(missing_ok=True)
        (self.folder / REQUEST).write_text(json.dumps(asdict(self.request)))
        nowhere = subprocess.DEVNULL
        self.process = subprocess.Popen(
            [*python_command(sys.executable, _RUN), str(self.folder)],
            stdin=nowhere,
            stdout=nowhere,
            stderr=nowhere,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        return self.progress()

    def progress(self) -> Instructions:
        # The file may be absent, or half written.
        with suppress(OSError, ValueError):
            self.percent = int((self.folder / PROGRESS).read_text())
        seconds = time.monotonic() - self.began
        share = {0: "", 100: "writing the result, "}.get(self.percent, f"{self.percent}% planned, ")
        return [["wait", f"twosup is at work on {self.button.label}: {share}{seconds:.0f} s", str(self.percent)]]

    def outcome(self) -> Outcome | None:
        try:
            return Outcome(**json.loads((self.folder / OUTCOME).read_text()))
        except (OSError, ValueError):
            return None

    def stop(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()


_job: _Job | None = None


def step(host: str, event: str, detail: str = "", workbook: str = "") -> str:
    """A line for each instruction, with tabs between its parts. Within a text, a return stands for a new line."""
    try:
        instructions = _pressed(BUTTONS[detail], host, workbook) if event == "pressed" else _went_on(event, detail)
    except OSError as error:
        instructions = _ended(f"twosup could not start its work: {error}.")
    return "\n".join("\t".join(map(_on_one_line, parts)) for parts in instructions)


def _on_one_line(text: str) -> str:
    """A text from a workbook can thus never pass for an instruction."""
    return "\r".join(map(safe_text, text.split("\n")))


def _pressed(button: Button, host: str, workbook: str) -> Instructions:
    global _job
    if not button.command:
        if not _job:
            return [["say", "twosup is not at work on anything."]]
        _job.stop()
        outcome = _job.outcome()
        late = f"It had just finished, and saved {outcome.result}" if outcome and outcome.result else ""
        return _ended(late or f"{_job.button.label} was cancelled. Nothing was saved.")
    if _job and _job.process and _job.process.poll() is None:
        return [["say", f"twosup is still at work on {_job.button.label}. Wait for it, or press Cancel."]]
    _ended()
    if button.reads_workbook and not workbook:
        return [["say", "Open the workbook with your items and sales first, or press New workbook."]]
    if button.reads_workbook and host == "excel" and workbook.lower().endswith(".xlsb"):
        return [["say", "twosup cannot read a binary workbook (.xlsb). Save it as an Excel Workbook (.xlsx) first."]]
    _job = _Job(button, host, workbook)
    return [["copy", _job.request.copy]] if button.reads_workbook else _job.start()


def _went_on(event: str, detail: str) -> Instructions:
    if event == "failed":
        return _ended(f"The spreadsheet could not do what twosup asked: {detail}")
    if not _job:
        # It was cancelled while the macro was waiting.
        return []
    if event == "picked":
        _job.request.signed = detail
        return _job.start() if detail else _ended()
    if event == "copied":
        return _job.start()
    if not _job.process:
        return []
    if _job.process.poll() is None:
        return _job.progress()
    if not (outcome := _job.outcome()):
        return _ended(f"{_job.button.label} stopped before it had a result, perhaps for lack of memory. Try again.")
    if outcome.needs_signed:
        return [["pick", "Choose the report that you signed. The button Plan makes one", _job.request.folder]]
    opening, message = [["open", outcome.result]] * bool(outcome.result), _ended(outcome.message)
    # A message about cells is read with those cells in view.
    about_cells = any(edit[0] == "select" for edit in outcome.edits)
    return outcome.edits + (message + opening if about_cells else opening + message)


def _ended(message: str = "") -> Instructions:
    global _job
    if _job:
        _job.stop()
        shutil.rmtree(_job.folder, ignore_errors=True)
        _job = None
    return [["say", message]] if message else []


def _sweep() -> None:
    """Closing Excel ends a job before it can remove its copy."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if time.time() - folder.lstat().st_mtime > _STALE_SECONDS:
                shutil.rmtree(folder)
