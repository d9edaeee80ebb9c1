from tests.formulas import reference


def test_the_function_reference_is_current():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run: python -m tests.formulas.reference"
