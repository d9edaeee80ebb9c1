"""The process that answers LibreOffice Basic (calc.bas), through files in a private folder.

Basic has no read that can time out, but it can look for a file. So it writes N.request, rings a bell, and looks for
N.answer. The bell is a loopback connection that carries no data; when it closes, LibreOffice has gone. While the
worker is busy the file `pulse` grows, which tells busy from frozen.

A request is JSON: the function's name, then its arguments. An answer is lines: rows (0 for one value), columns, then
the cells. A cell is t and a text, n and a number, or b and the two 32-bit halves of a double. The menu
asks for the function "step", whose answer presses.py describes.
"""

import json
import math
import os
import socket
import struct
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from twosup_xl.hosts import presses

# Calc holds an error as a NaN whose low bits are the error's number.
_ERRORS = {"#NUM!": 503, "#VALUE!": 519, "#NULL!": 521, "#REF!": 524, "#NAME?": 525, "#DIV/0!": 532, "#N/A": 32767}
_NAN_HIGH_HALF = 0x7FF80000
_PULSE_SECONDS = 0.5
_CONNECT_SECONDS = 60


def serve(place: str) -> None:
    folder, busy = Path(place), threading.Event()
    threading.Thread(target=_pulse, args=(folder / "pulse", busy), daemon=True).start()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(_CONNECT_SECONDS)
        _publish(folder / "port", str(listener.getsockname()[1]))
        bell, _ = listener.accept()
    with bell, suppress(ConnectionError):
        while bell.recv(4096):
            busy.set()
            for request in sorted(folder.glob("*.request")):
                text = request.read_bytes().decode(errors="replace")
                request.unlink()
                _publish(request.with_suffix(".answer"), answer(text))
            busy.clear()


def answer(request: str) -> str:
    name, *cells = json.loads(request, strict=False)
    if name == "step":
        # An empty answer would mean that there is none.
        return presses.step("calc", *map(_decoded, cells)) + "\n"
    # Imported here, under the pulse: from a cold disk it can take long.
    from twosup_xl.formulas.calls import call
    from twosup_xl.formulas.signatures import SIGNATURES
    from twosup_xl.workbook.output import safe_text

    arguments = zip(SIGNATURES[name].arguments, map(_decoded, cells), strict=True)
    # Calc passes a skipped argument as 0, which is neither a history nor options.
    result = call(name, *(None if argument.optional and cell == 0 else cell for argument, cell in arguments))
    rows, height = (result, len(result)) if isinstance(result, list) else ([[result]], 0)
    return "\n".join([str(height), str(len(rows[0])), *(safe_text(_encoded(cell)) for row in rows for cell in row)])


def _decoded(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell and [_decoded(part) for part in cell]
    if cell[0] != "b":
        return cell[1:] if cell[0] == "t" else float(cell[1:])
    high, low = map(int, cell[1:].split())
    (number,) = struct.unpack(">d", struct.pack(">ii", high, low))
    return number if math.isfinite(number) else next((text for text in _ERRORS if _ERRORS[text] == low), "#VALUE!")


def _encoded(cell: float | str) -> str:
    if isinstance(cell, str):
        return f"b{_NAN_HIGH_HALF} {_ERRORS[cell]}" if cell in _ERRORS else f"t{cell}"
    return f"n{cell!r}"


def _publish(path: Path, text: str) -> None:
    """Basic must never see half a file."""
    draft = path.with_suffix(".part")
    draft.write_bytes(text.encode())
    draft.replace(path)


def _pulse(path: Path, busy: threading.Event) -> None:
    while busy.wait():
        time.sleep(_PULSE_SECONDS)
        try:
            with path.open("ab") as file:
                file.write(b".")
        except OSError:
            os._exit(1)  # LibreOffice has gone, and its temporary folder with it.
