"""Does what the add-in's VBA does in Excel: loads xlwings' DLL, has it start Python, and calls over COM.

The DLL can wait for ever, so use this in a process that has a time limit.
"""

import ctypes
import struct
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from twosup_xl.hosts import excel, vba
from twosup_xl.hosts.diagnosis import HostError

_START, _END = 1, -1
# No dialog about a damaged DLL.
_FAIL_QUIETLY = 0x8001


class _Variant(ctypes.Structure):
    _fields_ = (("kind", ctypes.c_ushort * 4), ("pointer", ctypes.c_void_p), ("rest", ctypes.c_void_p))


class ComServer:
    """The Python behind the add-in."""

    def __init__(self, dispatch: Any) -> None:
        self._dispatch = dispatch

    def ask(self, function: str, arguments: Sequence[object], module: str = vba.UDF_MODULE) -> Any:
        import pythoncom
        from win32com.client import VARIANT

        cells = [VARIANT(pythoncom.VT_EMPTY, None) if cell is None else cell for cell in arguments]
        packed = VARIANT(pythoncom.VT_ARRAY | pythoncom.VT_VARIANT, cells)
        member, how = self._dispatch.GetIDsOfNames("CallUDF"), pythoncom.DISPATCH_METHOD
        return self._dispatch.Invoke(member, 0, how, True, module, function, packed)


@contextmanager
def connected(addin: Path) -> Iterator[ComServer]:
    """The server that this add-in file starts, by the DLL and the command that stand in its code."""
    import pythoncom

    start = vba.read_start(excel.modules(addin).get("xlwings", ""), 8 * struct.calcsize("P"))
    activate, command = _load(start.dlls).XLPyDLLActivateAuto, start.command.encode("mbcs")
    result = _Variant()
    if activate(ctypes.byref(result), command, _START):
        raise HostError(f"Python did not start. {ctypes.wstring_at(result.pointer)}")
    try:
        yield ComServer(pythoncom.ObjectFromAddress(result.pointer, pythoncom.IID_IDispatch))
    finally:
        activate(ctypes.byref(_Variant()), command, _END)


def try_installed() -> None:
    """Exits with the cause unless the installed add-in gives the right number."""
    try:
        with connected(excel.installed_path()) as server:
            answer = server.ask("TWOSUP_ORDER", [9.0, 3.0, 2.0, None])
    except Exception as error:
        sys.exit(" ".join(str(error).split()))
    if answer != 4:
        sys.exit(f"TWOSUP_ORDER(9, 3, 2) gave {answer!r}, not 4")


def _load(dlls: Sequence[str]) -> Any:
    """The first that loads."""
    causes: list[str] = []
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetErrorMode(_FAIL_QUIETLY)
        for path in filter(lambda path: Path(path).exists(), dlls):
            try:
                return ctypes.WinDLL(path)
            except OSError as error:
                causes.append(f"{path} could not be loaded: {error}")
    raise HostError(causes[0] if causes else f"there is no {' or '.join(dlls)}")
