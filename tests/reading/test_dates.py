from datetime import date, datetime

import pytest

from tests.reading.samples import sheet_of
from twosup_xl.model.errors import InputError
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.dates import read_dates


def days(*cells, **reading):
    found = read_dates(cells, sheet_of(""), Reading(**reading))
    return [date.fromordinal(day).isoformat() if day else None for day in found.days]


# fmt: off
@pytest.mark.parametrize("cell", [
    "2024-03-15", "2024/3/15", "20240315", 20240315.0, "2024-03-15 23:59", "2024-03-15T08:00:00.5+01:00", "15/03/2024",
    "3/15/2024 1:05 PM", "15.03.2024", "15.3.24", "15-Mar-24", "15MAR2024", "March 15th, 2024", "Fri, 15 Mar 2024",
    "15. März 2024", "15 de marzo de 2024", "2024年3月15日", 45366, 45366.75, "45366", "2024-W11-5", date(2024, 3, 15),
    datetime(2024, 3, 15, 12), "Fri Mar 15 10:00:00 UTC 2024",
])
def test_each_form_of_a_day(cell):
    assert days(cell) == ["2024-03-15"]


@pytest.mark.parametrize(("cell", "grain", "day"), [
    *((cell, "month", "2024-03-01")
      for cell in ("2024-03", "03/2024", "Mar-24", "March 2024", 202403, "2024M03", "003.2024")),
    *((cell, "week", "2024-03-14")
      for cell in ("2024-W11", "2024W11", "W11 2024", "KW 11/2024", "Week 11, 2024", "W11-24")),
    *((cell, "quarter", "2024-04-01") for cell in ("2024-Q2", "Q2 2024", "Q2-24")),
])
def test_months_weeks_and_quarters(cell, grain, day):
    assert read_dates([cell], sheet_of(""), Reading()).grain == grain
    assert days(cell) == [day]
# fmt: on


@pytest.mark.parametrize("cell", ["9999-12-31", "1900-01-01", "2024-02-30", "0000-00-00", "soon", 2958465, 12, "#N/A"])
def test_no_date(cell):
    assert days("2024-03-15", cell) == ["2024-03-15", None]


def test_one_day_above_12_decides_for_the_whole_column():
    assert days("01/02/2024", "13/02/2024") == ["2024-02-01", "2024-02-13"]
    assert days("01/02/2024", "01/13/2024") == ["2024-01-02", "2024-01-13"]


def test_an_open_order_is_asked_for():
    with pytest.raises(InputError, match=r"'01/02/2024'.*--dates dmy or --dates mdy"):
        days("01/02/2024", "03/02/2024")
    with pytest.raises(InputError, match="dates=dmy"):
        days("01/02/2024", in_formula=True)
    assert days("01/02/2024", dates="mdy") == ["2024-01-02"]


def test_firsts_of_months_over_a_new_year_need_no_flag():
    assert days("01/11/2023", "01/12/2023", "01/01/2024") == ["2023-11-01", "2023-12-01", "2024-01-01"]
    assert days("11/1/2023", "12/1/2023", "1/1/2024") == ["2023-11-01", "2023-12-01", "2024-01-01"]


def test_two_digit_years_first():
    assert days("24-01-01", "24-01-15", "24-01-29") == ["2024-01-01", "2024-01-15", "2024-01-29"]


def test_both_orders_in_one_column_are_refused():
    with pytest.raises(InputError, match="day first"):
        days("13/01/2024", "01/14/2024")


def test_dates_that_excel_has_half_converted_are_refused():
    with pytest.raises(InputError, match="swapped"):
        days(date(2024, 1, 3), date(2024, 8, 3), "15/03/2024", "22/03/2024")


def test_year_and_number_are_weeks_once_they_pass_12():
    assert days(202412, 202413, 202414) == ["2024-03-21", "2024-03-28", "2024-04-04"]
