"""Our settings for LibreOffice, given in the layer that holds those of the user's extensions.

One is the menu. The other keeps LibreOffice from taking the profile for a new one: at a first start it copies an empty
macro library over the profile's, which unlists every module. It knows a first start by a setting in
registrymodifications.xcu, a file that people delete to reset it and that scripts replace.
"""

import re
from pathlib import Path

from twosup_xl.hosts.buttons import menu_xml
from twosup_xl.hosts.diagnosis import MARK
from twosup_xl.workbook.output import whole_file

MODULE = "Twosup"
SET_UP = "ooSetupInstCompleted"
# This and the names of FILES are below the profile's folder `user`.
LAYER = "uno_packages/cache/registry/com.sun.star.comp.deployment.configuration.PackageRegistryBackend/configmgr.ini"


def _settings(package: str, name: str, nodes: str) -> bytes:
    return f"""\
<?xml version="1.0" encoding="UTF-8"?>
<!-- {MARK} -->
<oor:component-data xmlns:oor="http://openoffice.org/2001/registry" oor:package="{package}" oor:name="{name}">
{nodes}
</oor:component-data>
""".encode()


FILES = {
    "twosup/started.xcu": _settings(
        "org.openoffice",
        "Setup",
        f'<node oor:name="Office"><prop oor:name="{SET_UP}"><value>true</value></prop></node>',
    ),
    "twosup/menu.xcu": _settings("org.openoffice.Office", "Addons", menu_xml(MODULE)),
}

_OURS = [f"$UNO_USER_PACKAGES_CACHE/../../{name}".encode() for name in FILES]
_LISTED = re.compile(rb"^DATA=(.*)\n?", re.MULTILINE)


def enlist(user: Path, wanted: bool) -> None:
    """Add FILES to the layer's list, or take them off. The files of extensions stay."""
    layer = user / LAYER
    text = layer.read_bytes() if layer.exists() else b""
    entries = b" ".join(_LISTED.findall(text)).split()
    if all((entry in entries) == wanted for entry in _OURS):
        return
    entries = [entry for entry in entries if entry not in _OURS] + _OURS * wanted
    lines = _LISTED.sub(b"", text).splitlines() + ([b"DATA=" + b" ".join(entries)] if entries else [])
    if not lines:
        layer.unlink()
        return
    layer.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(layer) as file:
        file.write(b"\n".join(lines) + b"\n")
