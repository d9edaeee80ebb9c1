"""Build the Excel add-in from the installed xlwings, put it where Excel loads it, and take it out."""

import os
import sys
import tempfile
import zipfile
from dataclasses import dataclass
from importlib.metadata import distribution
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path

from pyopenvba import ExcelFile, PyOpenVBAError

from twosup_xl.hosts import vba
from twosup_xl.hosts.buttons import ribbon_xml
from twosup_xl.hosts.diagnosis import MARK, HostError
from twosup_xl.workbook.output import ANOTHER_NAME, whole_file

FILE_NAME = vba.ADDIN_FILE
# The one sheet of the file that the add-in is built from.
SHEET_NAME = "_myaddin.conf"
WRAPPERS, MENDING, BUTTONS = "TwosupFunctions", "TwosupMending", "TwosupButtons"
RIBBON = "customUI/customUI14.xml"
_RIBBON_ENTRY = (
    '<Relationship Id="ribbon" Type="http://schemas.microsoft.com/office/2007/relationships/ui/extensibility" '
    f'Target="{RIBBON}"/></Relationships>'
).encode()


@dataclass(frozen=True)
class Python:
    """The interpreter that the add-in starts, and the folders in which its xlwings DLL may lie."""

    program: Path
    dll_folders: tuple[Path, ...]


def on_windows() -> bool:
    return sys.platform == "win32"


def this_python() -> Python:
    program = Path(sys.executable)
    windowless = program.with_name("pythonw.exe")
    # pip puts the DLL beside the interpreter, one folder up in a virtual environment, and elsewhere with --user.
    recorded = [Path(file.locate()).resolve() for file in distribution("xlwings").files or () if file.suffix == ".dll"]
    folders = dict.fromkeys([*(file.parent for file in recorded), program.parent, program.parent.parent])
    return Python(_in_code_page(windowless if windowless.exists() else program), tuple(folders))


def installed_path() -> Path:
    """XLSTART is the user's own, is loaded at every start, and is a trusted location."""
    return Path(os.environ["APPDATA"], "Microsoft", "Excel", "XLSTART", FILE_NAME)


def build(python: Python) -> bytes:
    with ExcelFile(_stock_addin()) as addin, tempfile.TemporaryDirectory() as folder:
        # A reference that a machine lacks stops all VBA, and the add-in has no forms.
        addin.remove_reference("MSForms")
        project = addin.vba_project()
        sources = _sources(addin, python)
        for name in (WRAPPERS, MENDING, BUTTONS):
            project.add_module(name, "")
        for name in ("Dictionary", "Module1"):
            if name in addin.module_names():
                project.delete_module(name)
        for name, source in sources.items():
            addin.set_module(name, source.replace("\n", "\r\n"))
        addin.save(Path(folder, FILE_NAME))
        return _with_ribbon(Path(folder, FILE_NAME))


def _with_ribbon(addin: Path) -> bytes:
    with zipfile.ZipFile(addin) as plain, zipfile.ZipFile(content := BytesIO(), "w", zipfile.ZIP_DEFLATED) as package:
        for name in plain.namelist():
            part = plain.read(name)
            package.writestr(name, part.replace(b"</Relationships>", _RIBBON_ENTRY) if name == "_rels/.rels" else part)
        package.writestr(RIBBON, ribbon_xml())
    return content.getvalue()


def write(path: Path, python: Python, if_locked: str = ANOTHER_NAME) -> None:
    content = build(python)
    with whole_file(path, if_locked) as file:
        file.write(content)


def install(python: Python) -> Path:
    path = installed_path()
    if path.exists() and not is_ours(path):
        raise HostError(f"{path} was not written by twosup. Move it away, then install")
    path.parent.mkdir(parents=True, exist_ok=True)
    write(path, python, if_locked="close every Excel window, then run twosup install again")
    return path


def uninstall() -> bool:
    """Whether there was anything to remove."""
    path = installed_path()
    if not is_ours(path):
        return False
    try:
        path.unlink()
    except PermissionError:
        raise HostError(f"{path} is in use. Close Excel, then uninstall") from None
    return True


def is_ours(path: Path) -> bool:
    return MARK in modules(path).get(WRAPPERS, "")


def is_current(path: Path, python: Python) -> bool:
    """Whether the file holds just the code that would be built now: same interpreter, xlwings and functions."""
    found = modules(path)
    with ExcelFile(_stock_addin()) as addin:
        return all(source.strip() in found.get(name, "") for name, source in _sources(addin, python).items())


def _sources(stock: ExcelFile, python: Python) -> dict[str, str]:
    return {
        "xlwings": vba.connection(stock.get_module("xlwings"), python.program, python.dll_folders),
        WRAPPERS: vba.wrappers(),
        MENDING: vba.mending(),
        BUTTONS: vba.written("buttons.bas"),
        "ThisWorkbook": vba.opening(),
    }


def modules(path: Path) -> dict[str, str]:
    try:
        with ExcelFile(path) as addin:
            return {name: addin.get_module(name).replace("\r\n", "\n") for name in addin.module_names()}
    except (FileNotFoundError, PyOpenVBAError, zipfile.BadZipFile):
        return {}
    except PermissionError:
        raise HostError(f"{path} is in use. Close every Excel window, then try again") from None


def _stock_addin() -> Path:
    spec = find_spec("xlwings")
    path = Path(spec.origin).with_name("quickstart_addin.xlam") if spec and spec.origin else None
    if not (path and path.exists()):
        raise HostError("xlwings is missing or incomplete. Run: python -m pip install --force-reinstall xlwings")
    return path


def _in_code_page(program: Path) -> Path:
    """The xlwings DLL takes its command in the system's code page. A short DOS name is the way round other letters."""
    if sys.platform == "win32":
        import ctypes

        short = ctypes.create_unicode_buffer(1024)
        ctypes.windll.kernel32.GetShortPathNameW(str(program), short, len(short))
        for name in filter(None, (str(program), short.value)):
            if name.encode("mbcs", "replace").decode("mbcs") == name:
                return Path(name)
        raise HostError(f"Excel cannot spell {program} in this system's code page. Install in a plainer folder")
    return program
