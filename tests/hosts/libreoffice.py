"""Real LibreOffice for the tests: a profile with the add-in, and recalculation with cached values ignored."""

import json
import os
import signal
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

from openpyxl import load_workbook

from twosup_xl.hosts import libreoffice

SYSTEM_PYTHON = "/usr/bin/python3"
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


@contextmanager
def running_calc(profile, environment, *flags):
    """Gives a function that calls a method of calc_remote.Calc."""
    pipe = uuid.uuid4().hex
    where = f"-env:UserInstallation={profile.folder.as_uri()}"
    command = [
        libreoffice.find_soffice(),
        where,
        "--norestore",
        "--nodefault",
        f"--accept=pipe,name={pipe};urp;",
        *flags,
    ]
    script = [SYSTEM_PYTHON, "-I", Path(__file__).with_name("calc_remote.py"), pipe]
    with (
        subprocess.Popen(command, env=os.environ | environment, start_new_session=True) as office,
        subprocess.Popen(script, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as remote,
    ):

        def ask(*request):
            print(json.dumps(request), file=remote.stdin, flush=True)
            return json.loads(remote.stdout.readline())

        try:
            yield ask
        finally:
            remote.kill()
            os.killpg(office.pid, signal.SIGKILL)
