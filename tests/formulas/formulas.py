"""What the tests of the worksheet functions share."""

import pytest

from twosup_xl.formulas.signatures import SIGNATURES

ITEM = (100, 30, 1, 2)
COSTS = (90, 100, 0, 25, 0.4)


def example(name):
    """The function's example, with a cell for every argument."""
    signature = SIGNATURES[name]
    return (*signature.example, *[None] * (len(signature.arguments) - len(signature.example)))


def rows_of(answer):
    """One value, one row or a table, as a table."""
    if not isinstance(answer, list):
        return [[answer]]
    return answer if isinstance(answer[0], list) else [answer]


@pytest.fixture(autouse=True)
def no_hidden_faults(caplog):
    """A fault of ours shows in a cell as a mere error value, so it has to be looked for in the log."""
    yield
    assert [record.exc_text or record.message for record in caplog.get_records("call")] == []
