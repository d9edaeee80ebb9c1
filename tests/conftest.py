import os
import shutil
import sys

import pytest
from hypothesis import HealthCheck, settings

from tests.shared_files import SHARED

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("the folder ../shared, with reference answers and real data, is absent")
    return SHARED


@pytest.fixture(scope="session")
def soffice():
    if sys.platform == "win32":
        pytest.skip("the LibreOffice add-in is for Linux and macOS")
    return shutil.which("soffice") or pytest.skip("LibreOffice is not installed")


@pytest.fixture(scope="session")
def pyodide():
    """A folder with Pyodide, NumPy and SciPy."""
    if not (os.environ.get("TWOSUP_PYODIDE") and shutil.which("node")):
        pytest.skip("this needs node, and a folder with Pyodide in TWOSUP_PYODIDE")
    return os.environ["TWOSUP_PYODIDE"]


def pytest_collection_modifyitems(config, items):
    """Tests for the other system skip. CI allows no skip: it leaves them out here, and runs them on that system."""
    other, reason = (
        ("unix", "this needs Linux or macOS") if sys.platform == "win32" else ("windows", "this needs Windows")
    )
    foreign = [item for item in items if item.get_closest_marker(other)]
    if os.environ.get("CI"):
        items[:] = [item for item in items if not item.get_closest_marker(other)]
        config.hook.pytest_deselected(items=foreign)
    for item in foreign:
        item.add_marker(pytest.mark.skip(reason))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has everything that the tests need, so a skip there is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"
    return report
