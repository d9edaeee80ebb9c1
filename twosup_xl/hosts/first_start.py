"""Keep LibreOffice from taking a profile for a new one.

At a first start it copies an empty macro library over the profile's, which unlists every module. It knows a first
start by a setting in registrymodifications.xcu, a file that people delete to reset it and that scripts replace. So we
give that setting in the layer below too, the one that holds the settings of the user's extensions.
"""

import re
from pathlib import Path

from twosup_xl.hosts.diagnosis import MARK
from twosup_xl.workbook.output import whole_file

SETTING = "ooSetupInstCompleted"
# Both are below the profile's folder `user`.
FILE = "twosup/started.xcu"
LAYER = "uno_packages/cache/registry/com.sun.star.comp.deployment.configuration.PackageRegistryBackend/configmgr.ini"

CONTENT = f"""\
<?xml version="1.0" encoding="UTF-8"?>
<!-- {MARK} -->
<oor:component-data xmlns:oor="http://openoffice.org/2001/registry" oor:package="org.openoffice" oor:name="Setup">
<node oor:name="Office"><prop oor:name="{SETTING}"><value>true</value></prop></node>
</oor:component-data>
""".encode()

_ENTRY = f"$UNO_USER_PACKAGES_CACHE/../../{FILE}".encode()
_FILES = re.compile(rb"^DATA=(.*)\n?", re.MULTILINE)


def enlist(user: Path, wanted: bool) -> None:
    """Add FILE to the layer's list, or take it off. The files of extensions stay."""
    layer = user / LAYER
    text = layer.read_bytes() if layer.exists() else b""
    entries = b" ".join(_FILES.findall(text)).split()
    if (_ENTRY in entries) == wanted:
        return
    entries = [*entries, _ENTRY] if wanted else [entry for entry in entries if entry != _ENTRY]
    lines = _FILES.sub(b"", text).splitlines() + ([b"DATA=" + b" ".join(entries)] if entries else [])
    if not lines:
        layer.unlink()
        return
    layer.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(layer) as file:
        file.write(b"\n".join(lines) + b"\n")
