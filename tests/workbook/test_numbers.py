import pytest
from hypothesis import given
from hypothesis import strategies as st

from twosup_xl.workbook import number_formats
from twosup_xl.workbook.table import Dress, Field, _width


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (-0.0, "0"), (0.001, "0.0010"), (0.256, "0.26"), (96.543, "96.54"), (-1234.5678, "-1,235"),
     (1e9, "1,000,000,000"), (4.63e12, "4.63e+12"), (2e-7, "2e-07"), (-3.4e-13, "0")],
)  # fmt: skip
def test_amounts_in_sentences(value, text):
    assert number_formats.amount(value) == text


@pytest.mark.parametrize(
    ("share", "text"), [(0, "0.0%"), (1, "100.0%"), (0.954, "95.4%"), (0.9996, "99.96%"), (0.00002, "0.002%")]
)
def test_a_share_is_not_rounded_to_none_or_all(share, text):
    assert number_formats.percent(share) == text


sizes = st.builds(lambda power, sign: sign * 10**power, st.floats(-9, 16), st.sampled_from([1, -1]))


@given(st.lists(sizes, min_size=1, max_size=6), st.sampled_from(["quantity", "money"]))
def test_every_value_fits_its_column_and_keeps_two_digits(column, kind):
    dress = Dress(kind, column)
    for value in column:
        code = dress(value).number
        shown = f"{value:.2E}" if code == number_formats.SCIENTIFIC else f"{value:,.{len(code.partition('.')[2])}f}"
        assert float(shown.replace(",", "")) == pytest.approx(value, rel=0.05, abs=0)
        # A separator or a sign is half as wide as a digit, and the indent takes one more.
        assert len(shown) - sum(map(shown.count, ",.-")) / 2 + 2 <= _width(Field("x", kind=kind), column)


@pytest.mark.parametrize(
    ("low", "high", "code"),
    [
        (0, 5000, "#,##0"),
        (523, 529, "General"),
        (0, 6e7, '#,##0,,"m"'),
        (4.4e7, 4.9e7, '#,##0.0,,"m"'),
        (0, 0, "General"),
    ],
)
def test_axis_labels_stay_short_and_distinct(low, high, code):
    assert number_formats.axis_format(low, high) == code
