"""Put the add-in into a LibreOffice profile, and take it out. It is a few plain files, so it needs no unopkg."""

import contextlib
import locale
import os
import shutil
import sys
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname
from xml.sax.saxutils import escape

from lxml import etree

from twosup_xl.hosts import basic, settings_layer
from twosup_xl.hosts.diagnosis import MARK, HostError
from twosup_xl.hosts.programs import last_line, run
from twosup_xl.hosts.settings_layer import MODULE
from twosup_xl.workbook.output import whole_file

START_SECONDS = 120
_LIBRARY = "{http://openoffice.org/2000/library}"


class Profile:
    """The folder that `soffice -env:UserInstallation` names, and our files in it."""

    def __init__(self, folder: Path | None = None) -> None:
        if sys.platform == "win32":
            raise HostError("the LibreOffice add-in is for Linux and macOS. On Windows, use the Excel add-in")
        self.folder = (_plain_path(folder) if folder else _default_folder()).expanduser().absolute()
        self.user = user = self.folder / "user"
        self.settings = user / "registrymodifications.xcu"
        # Calc finds a bare name such as TWOSUP_OPT only in the Standard library.
        self.index = user / "basic" / "Standard" / "script.xlb"
        self.module = self.index.with_name(f"{MODULE}.xba")
        self.launcher = user / "twosup" / "worker.sh"
        self.log = self.launcher.with_name("worker.log")
        self.layer = {user / name: content for name, content in settings_layer.FILES.items()}

    @property
    def in_use(self) -> bool:
        return (self.folder / ".lock").exists()

    @property
    def listed(self) -> bool:
        """Whether the Standard library names our module."""
        return self.index.exists() and bool(_entries(_read(self.index)))

    @property
    def foreign_module(self) -> bool:
        return self.module.exists() and MARK.encode() not in self.module.read_bytes()

    def run(self, *arguments: str) -> tuple[int, str]:
        """Run LibreOffice on this profile, with no window."""
        if sys.platform == "linux" and not str(self.folder).isascii() and locale.getencoding() != "UTF-8":
            # It would use a folder of another name or, for letters outside Latin-1, stall.
            raise HostError(f"LibreOffice finds {self.folder} only in a UTF-8 locale. Set LC_ALL=C.UTF-8")
        where = f"-env:UserInstallation={self.folder.as_uri()}"
        return run([find_soffice(), where, "--headless", "--norestore", *arguments], START_SECONDS)


def find_soffice() -> str:
    usual = [
        Path("/Applications/LibreOffice.app/Contents/MacOS/soffice"),
        Path.home() / "Applications/LibreOffice.app/Contents/MacOS/soffice",
        *sorted(Path("/opt").glob("libreoffice*/program/soffice"), reverse=True),
    ]
    for program in ("soffice", "libreoffice", *map(str, usual)):
        if found := shutil.which(program):
            return found
    raise HostError("LibreOffice was not found. Install it, or put the folder of its soffice program on PATH")


def contents(profile: Profile) -> dict[Path, bytes]:
    """Each file of the add-in, as this Python would write it."""
    module = (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<!DOCTYPE script:module PUBLIC "-//OpenOffice.org//DTD OfficeDocument 1.0//EN" "module.dtd">\n'
        f'<script:module xmlns:script="http://openoffice.org/2000/script" script:name="{MODULE}" '
        f'script:language="StarBasic">{escape(basic.module_source())}</script:module>'
    )
    return {
        profile.launcher: os.fsencode(basic.launcher()),
        profile.module: module.encode(),
        **profile.layer,
    }


def is_current(profile: Profile) -> bool:
    """LibreOffice saves a module in its own way, so that is compared as text."""
    same = profile.launcher.read_bytes() == contents(profile)[profile.launcher]
    return same and _read(profile.module).getroot().text.split() == basic.module_source().split()


def install(profile: Profile) -> None:
    if profile.foreign_module:
        raise HostError(f"{profile.module} is a macro module of your own. Rename it under Tools > Macros, then install")
    _set_up(profile)
    index = _read(profile.index)
    if index.getroot().get(f"{_LIBRARY}passwordprotected") == "true":
        raise HostError(f"the macro library {profile.index.parent} has a password. Remove it, then install")
    profile.launcher.parent.mkdir(exist_ok=True)
    for path, content in contents(profile).items():
        with whole_file(path) as file:
            file.write(content)
    settings_layer.enlist(profile.user, True)
    if not _entries(index):
        etree.SubElement(index.getroot(), f"{_LIBRARY}element", {f"{_LIBRARY}name": MODULE}).tail = "\n"
        _write_index(profile, index)


def uninstall(profile: Profile) -> bool:
    """Whether there was anything to remove."""
    settings_layer.enlist(profile.user, False)
    ours = [profile.launcher, profile.log, *profile.layer]
    if not profile.foreign_module:
        ours.append(profile.module)
        if profile.listed:
            index = _read(profile.index)
            for entry in _entries(index):
                index.getroot().remove(entry)
            _write_index(profile, index)
    present = [path for path in ours if path.exists()]
    for path in present:
        path.unlink()
    with contextlib.suppress(OSError):
        profile.launcher.parent.rmdir()
    return bool(present)


def _set_up(profile: Profile) -> None:
    """LibreOffice's first start copies an empty macro library over the profile's, so it has to come before us."""
    started = profile.settings.exists() and settings_layer.SET_UP.encode() in profile.settings.read_bytes()
    if profile.index.exists() and (started or profile.in_use):
        return
    profile.folder.mkdir(parents=True, exist_ok=True)
    macros = {path: path.read_bytes() for path in profile.index.parents[1].rglob("*") if path.is_file()}
    try:
        _, output = profile.run("--terminate_after_init")
    finally:
        for path, content in macros.items():
            with whole_file(path) as file:
                file.write(content)
    if not profile.index.exists():
        raise HostError(f"LibreOffice made no profile in {profile.folder}: {last_line(output)}")


def _read(path: Path) -> etree._ElementTree:
    try:
        with path.open("rb") as file:
            return etree.parse(file, etree.XMLParser(resolve_entities=False))
    except etree.XMLSyntaxError as error:
        raise HostError(f"{path} is damaged: {error.msg}") from None


def _write_index(profile: Profile, index: etree._ElementTree) -> None:
    with whole_file(profile.index) as file:
        index.write(file, encoding="UTF-8", xml_declaration=True)


def _entries(index: etree._ElementTree) -> list[etree._Element]:
    return [entry for entry in index.getroot() if entry.get(f"{_LIBRARY}name") == MODULE]


def _plain_path(folder: Path) -> Path:
    """soffice itself takes a file: URL here, so users may give one."""
    text = folder.as_posix()
    return Path(url2pathname(urlsplit(text).path)) if text.startswith("file:/") else folder


def _default_folder() -> Path:
    if sys.platform == "darwin":
        return Path.home() / "Library/Application Support/LibreOffice/4"
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "libreoffice", "4")
