"""The main.py and requirements.txt with which xlwings Lite answers the formulas. They carry twosup itself."""

import base64
import hashlib
from io import BytesIO
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import twosup_xl
from twosup_xl.formulas.signatures import SIGNATURES, Signature

MAIN, REQUIREMENTS = "main.py", "requirements.txt"
# Lite's own four, which it wants in every workbook, then ours.
_PACKAGES = ("xlwings", "python-dotenv", "pyodide-http", "black", "numpy", "scipy")
_NOT_FOR_FORMULAS = ("command", "hosts", "workbook", "udfs.py", "__main__.py")

# What stands between these lines is ours, and all else in the two files is the user's.
BEGIN, END = "# twosup begins here. twosup convert replaces all down to its end.\n", "# twosup ends here.\n"

_MAIN = '''\
# twosup {version}: the TWOSUP formulas. The long text is a zip file of the twosup package, in base 64.
import base64 as _base64
import os as _os
import sys as _sys
import tempfile as _tempfile

from xlwings import arg, func

_TWOSUP_ZIP = """
{archive}"""


def _load_twosup():
    path = _os.path.join(_tempfile.gettempdir(), "twosup-{digest}.zip")
    if path not in _sys.path:
        with open(path, "wb") as file:
            file.write(_base64.b64decode(_TWOSUP_ZIP))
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
    listed = {line.partition("#")[0].split("=")[0].strip(" <>~!").lower() for line in own[REQUIREMENTS].splitlines()}
    ours = {MAIN: _code(), REQUIREMENTS: "".join(f"{name}\n" for name in _PACKAGES if name not in listed)}
    return {name: f"{text}\n" * bool(text) + BEGIN + ours[name] + END for name, text in own.items()}


def without_twosup(files: dict[str, str]) -> dict[str, str]:
    return {name: _users_part(files.get(name, "")) for name in (MAIN, REQUIREMENTS)}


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
    return "\n\n".join([head, *map(_wrapper, SIGNATURES.values())])


def _archive() -> bytes:
    """The same bytes for the same source, as Lite asks anew for trust whenever the code has changed."""
    package = Path(twosup_xl.__file__).parent
    with ZipFile(content := BytesIO(), "w") as archive:
        for path in sorted(package.rglob("*")):
            parts = path.relative_to(package).parts
            if path.is_file() and parts[0] not in _NOT_FOR_FORMULAS and "__pycache__" not in parts:
                archive.writestr(ZipInfo("/".join([package.name, *parts])), path.read_bytes(), ZIP_DEFLATED, 9)
    return content.getvalue()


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
