"""The main.py and requirements.txt with which xlwings Lite has the formulas and buttons. They carry twosup itself."""

import ast
import base64
import bz2
import hashlib
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile, ZipInfo

import twosup_xl
from twosup_xl.formulas.signatures import SIGNATURES, Signature
from twosup_xl.hosts.buttons import BUTTONS, Button

MAIN, REQUIREMENTS = "main.py", "requirements.txt"
# The versions that were tested. Pyodide's fixes those of NumPy and SciPy.
PYODIDE = "0.27.7"
_PINS = {"xlwings": "0.37.8", "openpyxl": "3.1.5", "et-xmlfile": "2.0.0"}
# Lite's own four, which it wants in every workbook, then ours.
_PACKAGES = ("xlwings", "python-dotenv", "pyodide-http", "black", "numpy", "scipy", "openpyxl", "et-xmlfile")
# xlwings uses these two without an import in the user's code, and Lite supplies them to a workbook that lists nothing.
_LITE_DEFAULTS = ("pandas", "matplotlib")
_PACKAGE_OF = {"PIL": "pillow", "bs4": "beautifulsoup4", "dateutil": "python-dateutil", "dotenv": "python-dotenv"}
_PACKAGE_OF |= {"mpl_toolkits": "matplotlib", "sklearn": "scikit-learn", "yaml": "pyyaml"}
_NO_PACKAGE = sys.stdlib_module_names | {"js", "micropip", "pyodide", "pyodide_js", "pyscript", "twosup_xl"}
_LEFT_OUT = re.compile(
    r"__pycache__|^hosts/(?!__init__|buttons\.py|handover)|example/|template_sheets/|^udfs|^__main__"
)

# What stands between these lines is ours, and all else in the two files is the user's.
BEGIN, END = "# twosup begins here. twosup convert replaces all down to its end.\n", "# twosup ends here.\n"

_MAIN = '''\
# twosup {version}: its formulas and scripts. The long text is the twosup package: a zip file, in bzip2 and base 64.
import base64 as _base64
import bz2 as _bz2
import os as _os
import sys as _sys
import tempfile as _tempfile

import xlwings as _xlwings
from xlwings import arg, func, script

_TWOSUP_ZIP = """
{archive}"""


def _load_twosup():
    path = _os.path.join(_tempfile.gettempdir(), "twosup-{digest}.zip")
    if path not in _sys.path:
        with open(path, "wb") as file:
            file.write(_bz2.decompress(_base64.b64decode(_TWOSUP_ZIP)))
        _sys.path.insert(0, path)
        # Lite runs this file again after each edit, and another version may have been loaded.
        for name in [name for name in _sys.modules if name.partition(".")[0] == "twosup_xl"]:
            del _sys.modules[name]
    from twosup_xl.formulas.calls import call

    return call


_twosup_call = _load_twosup()
'''


def with_twosup(files: dict[str, str]) -> dict[str, str]:
    """The user's two files, which may be absent, with our part at the end of each."""
    own = without_twosup(files)
    listed = {_package(line) for line in own[REQUIREMENTS].splitlines()} - {""}
    # A list of ours would end Lite's defaults, on which code without a list has relied.
    wanted = dict.fromkeys([*_PACKAGES, *(() if listed else _imported(files | own))])
    lines = (f"{name}=={_PINS[name]}\n" if name in _PINS else f"{name}\n" for name in wanted if name not in listed)
    ours = {MAIN: _code(), REQUIREMENTS: "".join(lines)}
    return {name: f"{text}\n" * bool(text) + BEGIN + ours[name] + END for name, text in own.items()}


def without_twosup(files: dict[str, str]) -> dict[str, str]:
    return {name: _users_part(files.get(name, "")) for name in (MAIN, REQUIREMENTS)}


def _package(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement.strip())[0].lower().replace("_", "-")


def _imported(files: dict[str, str]) -> Iterator[str]:
    """The packages that the user's code needs, if there is any."""
    modules = {name.removesuffix(".py"): text for name, text in files.items() if name.endswith(".py") and text.strip()}
    yield from _LITE_DEFAULTS if modules else ()
    for text in modules.values():
        with suppress(SyntaxError, ValueError, RecursionError):
            for node in ast.walk(ast.parse(text)):
                names = [each.name for each in node.names] if isinstance(node, ast.Import) else []
                names += [node.module] if isinstance(node, ast.ImportFrom) and node.module and not node.level else []
                for name in (name.partition(".")[0] for name in names):
                    if name not in _NO_PACKAGE and name not in modules:
                        yield _package(_PACKAGE_OF.get(name, name))


def _users_part(text: str) -> str:
    before, begin, rest = text.replace("\r\n", "\n").partition(BEGIN)
    _, end, after = rest.partition(END.rstrip())
    if not (begin and end):
        return text
    return before + after.removeprefix("\n") if after.strip() else before.removesuffix("\n")


def _code() -> str:
    archive = _archive()
    head = _MAIN.format(
        version=twosup_xl.__version__,
        archive=base64.encodebytes(archive).decode(),
        digest=hashlib.sha256(archive).hexdigest()[:16],
    )
    scripts = (_script(button) for button in BUTTONS.values() if button.reads_workbook)
    return "\n\n".join([head, *scripts, *map(_wrapper, SIGNATURES.values())])


def _archive() -> bytes:
    """The same bytes for the same source, as Lite asks anew for trust whenever the code has changed."""
    package = Path(twosup_xl.__file__).parent
    with ZipFile(content := BytesIO(), "w") as archive:
        for path in sorted(package.rglob("*")):
            name = path.relative_to(package).as_posix()
            if path.is_file() and not _LEFT_OUT.search(name):
                archive.writestr(ZipInfo(f"{package.name}/{name}"), path.read_bytes())
    # As a whole it takes far less room than file by file.
    return bz2.compress(content.getvalue(), 9)


def _script(button: Button) -> str:
    return f"""\
@script(name={button.label!r})
def twosup_{button.name}(book: _xlwings.Book):
    {button.help!r}
    from twosup_xl.command.lite_script import press

    press({button.name!r}, book)
"""


def _wrapper(signature: Signature) -> str:
    # ndim tells a row from a column. Without err_to_str an error cell would arrive as a blank.
    arguments = signature.arguments
    return "\n".join(
        [
            "@func",
            *(f"@arg({each.name!r}, ndim=2, err_to_str=True, doc={each.help!r})" for each in arguments),
            f"def {signature.name}({', '.join(each.name + '=None' * each.optional for each in arguments)}):",
            f"    {signature.help!r}",
            f"    return _twosup_call({signature.name!r}, {', '.join(each.name for each in arguments)})\n",
        ]
    )
