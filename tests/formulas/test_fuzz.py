from random import Random

import pytest

from tests.formulas.formulas import no_hidden_faults, rows_of  # noqa: F401
from tests.formulas.fuzz import arguments, assert_fit_for_cells
from twosup_xl import udfs
from twosup_xl.formulas.signatures import SIGNATURES

CALLS = 100


@pytest.mark.parametrize("name", SIGNATURES)
def test_any_cells_give_finite_numbers_or_error_values(name):
    answered = 0
    for seed in range(CALLS):
        answer = getattr(udfs, name)(*arguments(Random(f"{name} {seed}"), name))
        assert_fit_for_cells(answer)
        answered += any(type(cell) is float for row in rows_of(answer) for cell in row)
    assert CALLS / 10 < answered < CALLS, "the fuzz has to reach both the model and the checks"
