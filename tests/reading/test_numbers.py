import pytest

from twosup_xl.reading.numbers import read_number

# fmt: off
NUMBERS = {
    "1.234,5": 1234.5, "1,234.5": 1234.5, "1 234,5": 1234.5, "1\xa0234,5": 1234.5, "1\u202f234": 1234,
    "1'234.5": 1234.5,
    "1.234.567": 1234567, "1,23,456": 123456, "0,125": 0.125, "1234,567": 1234.567,
    "95%": 0.95, "99,5 %": 0.995,
    "€ 90": 90, "90 €": 90, "$1,200.00": 1200, "EUR 12,50": 12.5, "90,- €": 90, "(5)": -5, "($5.00)": -5, "$ (5)": -5,
    "5-": -5, "1.234,50-": -1234.5, "−5": -5, "-€5": -5, "+5": 5, ".5": 0.5, "1.2E+03": 1200, "1,5e3": 1500, "１２": 12,
    "12 pcs": 12, "'12": 12, "007": 7,
}
NO_NUMBERS = ["", "-", "nan", "inf", "1_000", "12,34,5", "1.2.3", "5-6", "(5", "--5", "ca. 5", "5k", "2024-01-05",
              "1 2", "14 days", "1/2", "5²", "1,234,5", "0x10"]
# fmt: on


@pytest.mark.parametrize(("text", "value"), NUMBERS.items())
def test_reads_each_form(text, value):
    assert read_number(text).value == value
    assert not read_number(text).unsure


@pytest.mark.parametrize("text", NO_NUMBERS)
def test_other_text_is_no_number(text):
    assert read_number(text) is None


@pytest.mark.parametrize("text", ["1,234", "1.234", "€ 12.500"])
def test_one_mark_before_three_digits_is_unsure(text):
    assert read_number(text).unsure
