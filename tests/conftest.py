import os
import shutil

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
    return shutil.which("soffice") or pytest.skip("LibreOffice is not installed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has everything that the tests need, so a skip there is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"
    return report
