import pytest

from tests.hosts.windows import com_server


@pytest.fixture(scope="session")
def com():
    with com_server() as ask:
        yield ask
