"""How the hosts start this Python, and how other programs are run without waiting for ever."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from twosup_xl.hosts.diagnosis import HostError


def python_command(python: str, code: str) -> list[str]:
    """The command that runs `code` with this package in reach.

    -E and -P keep the spreadsheet's environment and its current folder, which is often that of an opened workbook,
    from supplying modules.
    """
    home = "".join(map(_escaped, str(Path(__file__).resolve().parents[2])))
    return [python, "-E", "-P", "-c", f"import sys; sys.path.append('{home}'); {code}"]


def _escaped(character: str) -> str:
    """A character's code passes through every code page and every kind of quoting."""
    if character.isascii() and (character.isalnum() or character in "/:_-. "):
        return character
    return f"\\x{ord(character):02x}" if ord(character) < 256 else f"\\U{ord(character):08x}"


def run(command: Sequence[str], seconds: float) -> tuple[int, str]:
    """The exit status and the output of a program. One that overruns is ended."""
    # A file, because a pipe stays open for as long as any child of the program lives.
    with tempfile.TemporaryFile() as output:
        try:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True
            )
        except OSError as error:
            raise HostError(f"{command[0]} does not start: {error.strerror}") from None
        try:
            process.wait(seconds)
        except subprocess.TimeoutExpired:
            raise HostError(f"{command[0]} did not finish within {seconds:g} seconds") from None
        finally:
            if process.poll() is None:
                _end(process)
        output.seek(0)
        return process.returncode, output.read().decode(errors="replace")


def last_line(output: str) -> str:
    return (output.strip().splitlines() or ["no message"])[-1]


def _end(process: subprocess.Popen[bytes]) -> None:
    if sys.platform != "win32":
        # soffice is a launcher, so its whole group has to go.
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
