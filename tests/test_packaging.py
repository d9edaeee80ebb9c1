"""Installed outside the checkout, the package has all that `twosup demo` and `twosup install` need."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

ROOT = Path(__file__).resolve().parents[1]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(_):
    if not ((ROOT / ".git").exists() and shutil.which("git")):
        pytest.skip("this is no git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_runs_from_an_installed_copy(tmp_path, source):
    site = tmp_path / "site"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", site, source(tmp_path))
    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert run(sys.executable, "-c", "import twosup_xl; print(twosup_xl.__file__)", **elsewhere).startswith(str(site))
    run(
        shutil.which("twosup", path=os.pathsep.join(str(site / name) for name in ("bin", "Scripts"))),
        "demo",
        "-o",
        "demo.xlsx",
        **elsewhere,
    )
    assert openpyxl.load_workbook(tmp_path / "demo.xlsx")["Plan"].max_row > 20

    def data_files(root):
        return {path.relative_to(root) for path in root.glob("twosup_xl/**/*.*") if path.suffix not in (".py", ".pyc")}

    assert data_files(site) == data_files(ROOT)
