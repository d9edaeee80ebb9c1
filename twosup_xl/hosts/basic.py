"""The LibreOffice Basic module, and the script with which it starts the worker."""

import shlex
import sys
from importlib.resources import files
from pathlib import Path

from twosup_xl.formulas.signatures import SIGNATURES, Signature
from twosup_xl.hosts.diagnosis import MARK
from twosup_xl.hosts.programs import python_command


def module_source() -> str:
    shared = (files("twosup_xl.hosts").joinpath(name).read_text("ascii") for name in ("calc.bas", "menu.bas"))
    notice = f"REM {MARK} --libreoffice, which replaces this module. Keep your own macros in another."
    return "\n".join([notice, *shared, *map(_wrapper, SIGNATURES.values())])


def interpreter() -> str:
    """This Python under one name, whether it was started as python or as python3."""
    plain = Path(sys.executable).with_name("python")
    return str(plain) if plain.exists() and plain.samefile(sys.executable) else sys.executable


def launcher() -> str:
    """Basic can start a program, but can neither see it end nor end it."""
    command = python_command(interpreter(), "from twosup_xl.hosts.worker import serve; serve(sys.argv[1])")
    return f"""\
# {MARK} --libreoffice. Arguments: start or stop, and the worker's folder.
if [ "$1" = stop ]; then
    [ -e "$2/ended" ] || kill -9 "$(cat "$2/pid")"
    exit
fi
exec </dev/null >"$(dirname "$0")/worker.log" 2>&1
{shlex.join(command)} "$2" &
echo $! >"$2/pid"
wait
[ -d "$2" ] && : >"$2/ended"
"""


def _wrapper(signature: Signature) -> str:
    # All are optional, so that Python can name a missing one. Basic would drop a surplus one unseen.
    names = [argument.name for argument in signature.arguments]
    return f"""\
REM {signature.help}
Function {signature.name}({", ".join(f"Optional {name}" for name in [*names, "surplus"])})
    On Error GoTo failed
    If Not IsMissing(surplus) Then GoTo failed
    {signature.name} = TwosupCall("{signature.name}", Array({", ".join(f"TwosupGiven({name})" for name in names)}))
    Exit Function
failed:
    {signature.name} = TwosupRefusal()
End Function
"""
