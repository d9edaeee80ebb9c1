"""Several history files, successors, and what is not over yet."""

from datetime import date, timedelta

import pytest

from tests.reading.samples import by_item, history_of, read_texts, said
from twosup_xl.model.errors import InputError


def days(first, stop, more=""):
    lines = (f"A,{date(2023, 12, 4) + timedelta(day)},1" for day in range(first, stop))
    return "\n".join(["item,date,qty", *lines, more])


@pytest.mark.parametrize(
    "parts", [[(0, 17), (17, 42)], [(17, 42), (0, 17)], [(0, 31), (10, 42)], [(0, 42), (0, 42)], [(0, 40), (40, 42)]]
)
def test_files_give_what_one_file_would(tmp_path, parts):
    history = read_texts(tmp_path, history=[days(*part) for part in parts], period="week").history
    assert (by_item(history), said(history.problems, "warning")) == ({"A": [7] * 6}, "")
    assert ("overlaps" in said(history.problems)) == (sum(stop - first for first, stop in parts) > 42)


def test_fractions_survive_the_joining(tmp_path):
    files = [days(0, 28, "A,2023-12-05,0.5"), days(28, 42, "A,2024-01-03,0.25")]
    assert by_item(read_texts(tmp_path, history=files, period="week").history) == {"A": [7.5, 7, 7, 7, 7.25, 7]}


def test_a_return_reaches_into_the_year_before(tmp_path):
    files = [days(0, 28, "A,2023-12-20,500"), days(28, 42, "A,2024-01-03,-500")]
    assert by_item(read_texts(tmp_path, history=files, period="week").history) == {"A": [7] * 6}


def test_where_files_differ_the_later_is_used_and_a_gap_is_unknown(tmp_path):
    files = ["item,2024-01,2024-02\nA,1,2\nB,1,1", "item,2024-02,2024-03\nA,5,6\nC,1,1", "item,2024-05,2024-06\nA,8,9"]
    history = read_texts(tmp_path, history=files).history
    assert (by_item(history)["A"], by_item(history)["B"][:3]) == ([1, 5, 6, None, 8, 9], [1, 1, None])
    assert [each.item for each in history.problems if each.severity == "warning"] == ["A", ""]


def test_months_with_no_year_follow_each_other(tmp_path):
    history = read_texts(tmp_path, history=["item,Jan,Feb\nA,1,2", "item,Jan,Feb\nA,3,4"]).history
    assert (by_item(history), "oldest file first" in said(history.problems, "warning")) == ({"A": [1, 2, 3, 4]}, True)


def test_an_heir_inherits_along_a_chain(tmp_path):
    items = "item,lead,Replaces\nA,1,\nB,1,A\nC,1,B"
    inputs = read_texts(tmp_path, items=items, history="item,P1,P2,P3\nA,5,1,\nB,,4,2\nD,1,1,1")
    assert ([row.item for row in inputs.rows], by_item(inputs.history)) == (["C"], {"C": [5, 5, 2], "D": [1, 1, 1]})


@pytest.mark.parametrize(("heirs", "severity"), [(("B", "A"), "error"), (("Z", "-"), "warning")])
def test_a_circle_or_an_unknown_heir_changes_no_history(tmp_path, heirs, severity):
    history = read_texts(tmp_path, history="item,Replaced by,P1,P2\nA,{},1,2\nB,{},3,4".format(*heirs)).history
    assert (by_item(history), history.problems[0].severity) == ({"A": [1, 2], "B": [3, 4]}, severity)


@pytest.mark.parametrize(("today", "months"), [(date(2024, 3, 31), 2), (date(2024, 4, 1), 3), (date(2024, 2, 9), 1)])
@pytest.mark.parametrize(
    "table", ["item,2024-01,2024-02,2024-03\nA,1,1,1", "item,month,qty\nA,2024-01,1\nA,2024-02,1\nA,2024-03,1"]
)
def test_a_period_counts_once_it_is_over(table, today, months):
    history = history_of(table, today=today)
    assert (by_item(history), "still running" in said(history.problems)) == ({"A": [1] * months}, months < 3)


def test_a_history_that_lies_wholly_in_the_future_is_refused():
    with pytest.raises(InputError, match="--today"):
        history_of(days(0, 42), today=date(2020, 1, 1))


@pytest.mark.parametrize(("launch", "known"), [("auto", [8, 4, 8]), ("first", [8, 4, 2]), ("never", [8, 8, 8])])
def test_the_setting_for_new_items(launch, known):
    sales = [("old", range(1, 9)), ("new", range(5, 9)), ("slow", [8])]
    history = history_of(
        "item,week,qty\n" + "\n".join(f"{item},{week},1" for item, own in sales for week in own), launch=launch
    )
    assert [8 - row.count(None) for row in by_item(history).values()] == known
