from datetime import date, timedelta

import pytest

from tests.reading.samples import by_item, demand_of, history_of, places
from twosup_xl.model.errors import InputError

CLEAN = {"007": [5, 0, 7], "B": [None, 2, 1200]}
BODY = "\n007,5,0,7\nB,,2,1200"
SAME = {
    "months": ("item,2023-11,2023-12,2024-01" + BODY, "month"),
    "month names": ("Material,Nov-23,Dec-23,Jan-24" + BODY, "month"),
    "month ends": ("item,30/11/2023,31/12/2023,31/01/2024" + BODY, "month"),
    "months with no year": ("item,Nov,Dec,Jan" + BODY, "month"),
    "years above months": (",2023,,2024\nitem,Nov,Dec,Jan" + BODY, "month"),
    "words in headers": ("item,Qty 2023-11,Qty 2023-12,Qty 2024-01" + BODY, "month"),
    "iso weeks": ("item,2020-W52,2020-W53,2021-W01" + BODY, "week"),
    "sundays": ("item,2024-01-07,2024-01-14,2024-01-21" + BODY, "week"),
    "serials": (",45292,45299,45306" + BODY, "week"),
    "weeks over a new year": ("item,Week 51,Week 52,Week 1" + BODY, "week"),
    "days with no year": ("item,Jan 01,Jan 08,Jan 15" + BODY, None),
    "days": ("item,2024-01-01,2024-01-02,2024-01-03" + BODY, "day"),
    "quarters": ("item,2023-Q3,2023-Q4,2024-Q1" + BODY, "quarter"),
    "years": ("item,2022,2023,2024" + BODY, "year"),
    "fortnights": ("item,2024-01-01,2024-01-15,2024-01-29" + BODY, None),
    "labels": ("item,P1,P2,P3" + BODY, None),
    "numbers": ("Teilenummer X,1,2,3" + BODY, None),
    "newest first": ("item,2024-01,2023-12,2023-11\n007,7,0,5\nB,1200,2,", "month"),
    "labels, newest first": ("P3,P2,P1,item\n7,0,5,007\n1200,2,,B", None),
    "months ago": ("item,M-1,M-2,M-3\n007,7,0,5\nB,1200,2,", None),
    "titles": ("Sales by item\nFrom,2023-11-01,to,2024-01-31\n\nitem,P1,P2,P3" + BODY, None),
    "details with numbers": ("Plant,1000,Year,2024\nitem,P1,P2,P3" + BODY, None),
    "two headers": (
        ",Nov-23,,Dec-23,,Jan-24,\nSKU,Value,Qty,Value,Qty,Value,Qty\n007,9,5,9,0,9,7\nB,9,,9,2,9,1200",
        "month",
    ),
    "a date beside": ("item,Launch date,Group,P1,P2,P3\n007,2020-01-01,Parts,5,0,7\nB,2021-05-05,Sales,,2,1200", None),
    "totals": ("item,P1,P2,P3,Total\n007,5,0,7,12\nB,,2,1200,1202\nTotal,5,2,1207,1214", None),
    "a total with no name": ("item,P1,P2,P3" + BODY + "\n,5,2,1207", None),
    "subtotals": ("item,P1,P2,P3\n007,5,0,7\nBolts total,5,0,7\nB,,2,1200", None),
    "year totals": ("item,2023-11,2023-12,2023,2024-01,Total 2024\n007,5,0,5,7,7\nB,,2,2,1200,1200", "month"),
    "extra columns": ("Name,SKU,Price,P1,P2,P3,Avg,Shelf\nx,007,2.5,5,0,7,4,9\ny,B,3,,2,1200,601,8", None),
    "pandas index": (",item,P1,P2,P3\n0,007,5,0,7\n1,B,,2,1200", None),
    "thousands": ('item,P1,P2,P3\n007,5,0,7\nB,,2,"1,200"', None),
    "thousands points": ("item,P1,P2,P3\n007,5,0,7\nB,,2,1.200", None),
    "month and short year": ("item,11/23,12/23,01/24" + BODY, "month"),
    "day and month alone": ("item,22/1,29/1,5/2" + BODY, None),
    "spans of days": ("item,01/01/2024 - 07/01/2024,08/01/2024 - 14/01/2024,15/01/2024 - 21/01/2024" + BODY, "week"),
    "values beside": ("item,Value 1,Value 2,Value 3,Qty 1,Qty 2,Qty 3\n007,9,9,9,5,0,7\nB,9,9,9,,2,1200", None),
    "an average row": ("item,P1,P2,P3" + BODY + "\nAverage,2.5,1,603.5", None),
    "months still to come": ("item,2023-11,2023-12,2024-01,2024-02" + BODY, "month"),
    "footer": ("item,P1,P2,P3" + BODY + "\n\nPrinted on 5 May 2024", None),
    "on its side": ("Month,007,B\n2023-11,5,\n2023-12,0,2\n2024-01,7,1200\nTotal,12,1202", "month"),
    "on its side, with a total": ("Week,007,B,Total\n1,5,,5\n2,0,2,2\n3,7,1200,1207", "week"),
}


@pytest.mark.parametrize(("table", "period"), SAME.values(), ids=SAME)
def test_reads_as_the_clean_table(table, period):
    history = history_of(table)
    assert (by_item(history), history.period) == (CLEAN, period)
    assert all(problem.severity == "note" for problem in history.problems)


@pytest.mark.parametrize("table", [table for table, _ in SAME.values()], ids=SAME)
def test_labels_read_back_to_the_same_history(table):
    first = history_of(table)
    again = history_of([["item", *first.labels], ["007", 5, 0, 7], ["B", "", 2, 1200]])
    assert (by_item(again), again.period, again.labels) == (CLEAN, first.period, first.labels)


@pytest.mark.parametrize("cell", ["#DIV/0!", "#UNSAVED!", "n/a", "-", "lots", True, 1e300, date(2024, 1, 1)])
def test_a_bad_cell_is_unknown_and_reported(cell):
    history = history_of([["item", "P1", "P2", "P3"], ["A", 1, cell, 3], ["B", 4, 5, 6]])
    assert by_item(history) == {"A": [1, None, 3], "B": [4, 5, 6]}
    assert places(history.problems, "warning") == [(2, "P2", "A")]


def test_any_words_are_periods_with_a_warning():
    history = history_of("item,spring,summer,autumn" + BODY)
    assert (by_item(history), places(history.problems, "warning")) == (CLEAN, [(None, "", "")])


def test_dashes_are_zeros_only_where_no_zero_is_written():
    assert demand_of("item,P1,P2,P3\nA, - ,4, - \nB,1, - ,2") == {"A": [0, 4, 0], "B": [1, 0, 2]}
    assert demand_of("item,P1,P2,P3\nA,-,4,-\nB,0,-,2") == {"A": [None, 4, None], "B": [0, None, 2]}


def test_a_return_comes_off_the_latest_period_that_can_bear_it():
    assert demand_of("item,P1,P2,P3,P4\nA,510,10,(500),10\nB,3,4,-6,1") == {"A": [10, 10, 0, 10], "B": [1, 0, 0, 1]}


def test_an_item_in_two_rows():
    history = history_of("item,P1,P2\nA,1,\nB,5,6\nA,2,\nB,5,6")
    assert by_item(history) == {"A": [3, None], "B": [5, 6]}
    assert places(history.problems, "warning") == [(2, "", "A"), (3, "", "B")]


def test_a_row_for_each_item_and_year():
    months = ",".join(f"{date(2024, month, 1):%b}" for month in range(1, 13))
    history = history_of(f"item,Year,{months}\nA,2024,13,14\nB,2024,1,1\nA,2023,1,2,3,4,5,6,7,8,9,10,11,12")
    assert by_item(history) == {"A": list(range(1, 15)), "B": [None] * 12 + [1, 1]}
    assert (history.labels[0], history.period) == ("2023-01", "month")


def test_a_year_of_days_with_no_year_is_not_thirty_years_of_months():
    days = [f"{date(2023, 1, 1) + timedelta(count):%b %d}" for count in range(365)]
    assert demand_of([["item", *days], ["A", *range(365)]]) == {"A": list(range(365))}


def test_twenty_years_of_months_with_short_years_stay_months():
    months = [f"{date(2004 + count // 12, count % 12 + 1, 1):%b-%y}" for count in range(240)]
    history = history_of([["item", *months], ["A", *range(240)]])
    assert (by_item(history), history.period) == ({"A": list(range(240))}, "month")


def test_a_missing_column_is_unknown():
    assert demand_of("item,2024-01,2024-02,2024-04\nA,1,2,4") == {"A": [1, 2, None, 4]}


def test_a_period_that_stands_twice_is_refused():
    with pytest.raises(InputError, match="same period"):
        history_of("item,2024-01,Jan 2024,2024-02\nA,1,2,3")


def test_a_column_that_is_no_period_between_periods_is_pointed_out():
    history = history_of("item,2024-01,2024-02,9999-03,2024-04\nA,1,2,3,4")
    assert by_item(history) == {"A": [1, 2, None, 4]}
    assert "9999-03" in next(each.cause for each in history.problems if each.severity == "warning")


def test_working_days_add_up_to_whole_weeks():
    days = [day for count in range(2, 26) if (day := date(2024, 1, 1) + timedelta(count)).weekday() < 5]
    history = history_of([["item", *days], ["A", *[2] * len(days)]], period="week")
    assert (by_item(history), history.labels) == ({"A": [10, 10, 10]}, ("2024-W02", "2024-W03", "2024-W04"))


def test_months_add_up_to_whole_quarters():
    assert demand_of("item,2024-03,2024-04,2024-05,2024-06,2024-07\nA,9,1,2,3,9", period="quarter") == {"A": [6]}


@pytest.mark.parametrize("header", ["2024-01,2024-02,2024-03", "Jan,Feb,Mar", "2024-01-01,2024-01-15,2024-01-29"])
def test_longer_periods_are_never_taken_for_weeks(header):
    with pytest.raises(InputError, match="weeks"):
        history_of(f"item,{header}\nA,1,2,3", period="week")


def test_demand_with_no_item_is_reported():
    assert places(history_of("item,P1,P2\nA,1,2\n,7,7").problems, "warning") == [(3, "item", "A")]


def test_an_empty_column_of_items_is_refused():
    with pytest.raises(InputError, match="names its item"):
        history_of("item,P1,P2\n,1,2\n,7,5")


def test_an_unquoted_comma_is_an_error():
    assert places(history_of("item,P1,P2\nA,1,200,3\nB,1,2").problems, "error") == [(2, "", "A")]


@pytest.mark.parametrize("table", ["P1,P2,P3\n1,2,3\n4,5,6", "item,quantity\nA,1\nA,2", "Dear all\nsee below", ""])
def test_what_is_no_history_is_refused(table):
    with pytest.raises(InputError, match=r"t\.csv"):
        history_of(table)
