"""What can be checked of the set-up program without building it. .ci/try-installer does the rest."""

import re
import subprocess
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parents[2]


def test_every_dependency_is_pinned_by_hash_at_a_version_that_we_allow():
    listed = (ROOT / ".ci/setup/wheels.txt").read_text()
    pins = dict(re.findall(r"^(\S+)==(\S+) --hash=sha256:[0-9a-f]{64}$", listed, re.MULTILINE))
    for needed in map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]):
        assert pins[needed.name.lower()] in needed.specifier


@pytest.mark.unix
def test_another_python_than_python_org_s_is_refused(tmp_path):
    (tmp_path / "python.zip").write_bytes(b"PK")
    command = [ROOT / ".ci/installer", tmp_path / "out.exe", tmp_path / "python.zip"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "is not python.org's" in done.stderr
