"""Ledgers, kinds of lines, and --where."""

from datetime import date, timedelta

import pytest

from tests.reading.samples import by_item, history_of, read_texts, said
from twosup_xl.model.errors import InputError
from twosup_xl.reading.flags import parse_where


def table(header, line, *more, weeks=8):
    lines = (line.format(day=date(2024, 1, 1) + timedelta(7 * week)) for week in range(weeks))
    return "\n".join([header, *lines, *more])


LEDGERS = {
    "words": table("item,date,Art,qty", "A,{day},Zugang,30\nA,{day},Abgang,5"),
    "words and signs": table("item,date,Type,qty", "A,{day},Receipt,30\nA,{day},Issue,-5"),
    "two columns": table("item,date,In,Out,Balance", "A,{day},30,,99\nA,{day},,5,94"),
    "two columns of quantities": table("item,date,Qty in,Qty out", "A,{day},30,0\nA,{day},0,5"),
    "signs": table("item,date,qty", "A,{day},-5", "A,2024-01-08,40"),
    "a reversal": table("item,date,qty", "A,{day},-5", "A,2024-01-08,-9", "A,2024-01-22,9"),
    "numbered types": table(
        "item,date,BWART,qty", "A,{day},261,-5", "A,2024-01-08,101,40", "A,2024-01-08,261,-9", "A,2024-01-15,262,9"
    ),
    "numbered types with no sign": table(
        "item,date,Movement type,qty", "A,{day},261,5", "A,2024-01-08,261,9", "A,2024-01-15,262,9"
    ),
    "two columns in any language": table("item,date,Sisään,qty", "A,{day},30,\nA,{day},,5"),
    "credit notes": table(
        "item,date,Type,qty", "A,{day},Invoice,5", "A,2024-01-08,Invoice,9", "A,2024-01-15,Credit note,9"
    ),
    "rows of a wide table": "item,Measure,"
    + ",".join(f"P{n}" for n in range(1, 9))
    + "\nA,Sales"
    + ",5" * 8
    + "\nA,Forecast"
    + ",9" * 8,
}


@pytest.mark.parametrize("ledger", LEDGERS.values(), ids=LEDGERS)
def test_only_issues_are_demand(ledger):
    history = history_of(ledger)
    assert (by_item(history), said(history.problems, "warning", "error")) == ({"A": [5] * 8}, "")


def test_as_many_receipts_as_issues_are_doubted_until_the_sign_is_said():
    ledger = table("item,date,qty", "A,{day},5\nA,{day},-5")
    assert "--sign minus" in said(history_of(ledger).problems, "warning")
    assert by_item(history_of(ledger)) == by_item(history_of(ledger, sign="minus")) == {"A": [5] * 8}
    assert by_item(history_of(ledger, sign="plus")) == {"A": [0] * 8}


def test_a_column_of_returns_is_taken_off_on_request():
    sales = table("item,date,Sold,Returned", "A,{day},6,1")
    assert "--column returns=Returned" in said(history_of(sales).problems, "warning")
    assert by_item(history_of(sales, columns={"Returned": "returns"})) == {"A": [5] * 8}


@pytest.mark.parametrize(
    "sales",
    [
        "item,Type,P1,P2,P3\nA,Forecast,7,8,9\nA,Sales,5,6,",
        "item,Type,week,qty\nA,Actual,1,5\nA,Actual,2,6\nA,Forecast,1,7\nA,Forecast,2,8\nA,Forecast,3,9",
    ],
)
def test_lines_of_forecasts_are_forecasts(sales):
    history = history_of(sales)
    assert (by_item(history), history.forecasts.tolist()) == ({"A": [5, 6]}, [[7, 8, 9]])
    assert not said(history.problems, "warning")


UNKNOWN = table("item,date,Laji,qty", "A,{day},Osto,30\nA,{day},Myynti,5\nA,{day},Näyte,1")


def test_kinds_in_any_language_are_pointed_out_with_their_totals():
    assert "Laji splits the lines into Osto (240), Myynti (40), Näyte (8)" in said(
        history_of(UNKNOWN).problems, "warning"
    )
    assert not history_of(UNKNOWN, columns={"Laji": "ignore"}).problems


def test_a_kind_that_starts_after_the_first_rows_is_found():
    late = table("item,date,Laji,qty", "A,{day},Myynti,5\n" * 90, "A,2024-01-08,Osto,30")
    assert "Osto (30)" in said(history_of(late).problems, "warning")


@pytest.mark.parametrize(
    ("where", "weekly"),
    [(["Laji=myynti"], 5), (["laji=Myynti, Näyte"], 6), (["Laji!=Osto"], 6), (["C!=Osto", "Laji!=Näyte"], 5)],
)
def test_where_keeps_lines(where, weekly):
    history = history_of(UNKNOWN, where=parse_where(where))
    assert (by_item(history), history.problems) == ({"A": [weekly] * 8}, ())


@pytest.mark.parametrize(
    ("where", "words"), [("Laji=Sale", "which holds Osto, Myynti"), ("Kind=Myynti", "'Kind'"), ("Laji", "HEADER=VALUE")]
)
def test_a_where_that_cannot_be_obeyed_is_refused(tmp_path, where, words):
    with pytest.raises(InputError, match=words):
        read_texts(tmp_path, history=UNKNOWN, where=parse_where([where]))


def test_an_item_that_where_drops_is_dropped_from_the_history_too(tmp_path):
    items, history = "item,lead,Status\nA,1,Active\nB,1,Old", "item,P1,P2\nA,1,2\nB,3,4"
    inputs = read_texts(tmp_path, items=items, history=history, where=parse_where(["Status=Active"]))
    assert ([row.item for row in inputs.rows], inputs.history.items) == (["A"], ("A",))
