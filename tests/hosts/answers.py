"""Comparing a host's answer with Python's own."""

import pytest

from tests.formulas.formulas import rows_of


def close_to(answer, rel):
    """The rows of a good answer, to compare with: texts exactly, and numbers within `rel`."""
    rows = rows_of(answer)
    assert not [cell for row in rows for cell in row if str(cell).startswith(("#", "error"))]
    return [[cell if isinstance(cell, str) else pytest.approx(cell, rel=rel) for cell in row] for row in rows]
