"""Real LibreOffice for the tests: a profile with the add-in, and recalculation with cached values ignored."""

import tempfile
from pathlib import Path

from openpyxl import load_workbook

from twosup_xl.hosts import libreoffice

ALWAYS_RECALCULATE = (
    '<item oor:path="/org.openoffice.Office.Calc/Formula/Load">'
    '<prop oor:name="OOXMLRecalcMode" oor:op="fuse"><value>0</value></prop></item></oor:items>'
)


def make_profile(folder):
    """A new profile in `folder`, with the add-in installed, that trusts no cached value."""
    profile = libreoffice.Profile(Path(folder))
    libreoffice.install(profile)
    settings = profile.settings.read_text(encoding="utf-8")
    profile.settings.write_text(settings.replace("</oor:items>", ALWAYS_RECALCULATE), encoding="utf-8")
    return profile


def convert(profile, path, kind, folder):
    """Recalculate the workbook at `path`, and save it in `folder` as `kind`, such as xlsx or pdf."""
    status, output = profile.run("--convert-to", kind, "--outdir", str(folder), str(path))
    result = Path(folder, Path(path).name).with_suffix(f".{kind}")
    assert status == 0 and result.exists(), output
    return result


def recalculate(profile, path, data_only=True):
    """The workbook at `path` as LibreOffice calculates it, opened with openpyxl."""
    with tempfile.TemporaryDirectory() as folder:
        return load_workbook(convert(profile, path, "xlsx", folder), data_only=data_only)
