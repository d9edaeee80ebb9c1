from datetime import date, datetime, timedelta

import pytest

from tests.reading.samples import by_item, demand_of, history_of, places, sheet_of
from twosup_xl.model.errors import InputError
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.history.reader import read_history
from twosup_xl.reading.sources import read_inputs

MONDAY = date(2024, 1, 1)
LATER = date(2090, 1, 1)
HEADER = ["item", "date", "quantity"]
CLEAN = {"007": [5, 0, 7], "B": [1, 2, 1200]}
LINES = [("007", 0, 5), ("B", 0, 1), ("B", 1, 2), ("007", 2, 7), ("B", 2, 1200)]


def text(header, line, end=""):
    days = [MONDAY + timedelta(7 * week) for week in range(3)]
    return "\n".join([*filter(None, [header]), *(line.format(i=i, d=days[w], w=w + 1, q=q) for i, w, q in LINES)]) + end


SAME = {
    "clean": text("item,date,quantity", "{i},{d},{q}"),
    "erp": text("InvoiceNo,StockCode,Description,Qty,InvoiceDate,UnitPrice", "5,{i},x,{q},{d} 08:{w}0,2.5"),
    "sap": text("Item,Material,Plant,Posting Date,Quantity", "10,{i},1000,{d:%d.%m.%Y},{q}-"),
    "german": text("Datum,Artikelnummer,Menge,Umsatz", '{d:%d.%m.%y},{i},"{q},000","1,50"'),
    "unknown headers": text("Tuote,Pvm,Kpl", "{i},{d},{q}"),
    "no header": text("", "{i},{d},{q}"),
    "titles": text("Sales by item\nDate,2024-05-01\nUser,ab\n\nitem,date,quantity", "{i},{d:%m/%d/%Y},{q}"),
    "units beside sales": text("SKU,Week,Sales,Units", "{i},{d:%G-W%V},9.5,{q}"),
    "year and week": text("Year,Week,Item,Demand", "2024,{w},{i},{q}"),
    "year, month and day": text("Year,Month,Day,Item,Demand", "2024,1,{d.day},{i},{q}"),
    "week numbers": text("item,week,quantity", "{i},{w},{q}"),
    "yyyyww": text("item,week,quantity", "{i},20240{w},{q}"),
    "totals": text("item,date,quantity", "{i},{d},{q}", "\n007 Total,,12\nB,,1203\n,Total,1215\nTotal,,1215"),
    "footer": text("item,date,quantity", "{i},{d},{q}", "\n\nitem,date,quantity\n(5 rows affected)"),
    "two dates": text("item,Ship date,Order date,quantity", "{i},2024-06-0{w},{d},{q}"),
    "web shop": text(
        "Name,Paid at,Created at,Lineitem quantity,Lineitem sku", "#1,2024-06-0{w},{d} 10:00:00 +0100,{q},{i}"
    ),
    "month and day": text("Month,Day,Item,Demand", "2024-01,{d.day},{i},{q}"),
    "sap list total": text("Material,Date,Qty in UnE", "{i},{d},{q}-", "\n*,,1215-"),
    "weeks over a new year": "item,week,qty\nB,51,1\nB,52,2\nB,1,1200\n007,51,5\n007,1,7",
    "grouped": ",Date,Name,Qty\n007,,,\n,2024-01-01,Ann,5\n,2024-01-15,Bo,7\nTotal 007,,,12\n"
    "B,,,\n,2024-01-01,Ann,1\n,2024-01-08,Ann,2\n,2024-01-15,Bo,1200\nTotal B,,,1203",
    "pivot": "item,date,qty\n007,2024-01-01,5\n,2024-01-15,7\nB,2024-01-01,1\n,2024-01-08,2\n,2024-01-15,1200",
}


def lines(*sales):
    return [HEADER, *([item, MONDAY + timedelta(day), quantity] for item, day, quantity in sales)]


def weekly(weeks, item="Z"):
    return [(item, 7 * week, 10) for week in range(weeks)]


@pytest.mark.parametrize("table", SAME.values(), ids=SAME)
def test_reads_as_the_clean_table(table):
    history = history_of(table)
    assert (by_item(history), history.period) == (CLEAN, "week")
    assert all(problem.severity == "note" for problem in history.problems)


def test_newest_first_with_times():
    rows = [[i, datetime(2024, 1, 1, 9, w) + timedelta(7 * w), q] for i, w, q in reversed(LINES)]
    assert demand_of([HEADER, *rows]) == CLEAN


@pytest.mark.parametrize("weekday", range(7))
def test_weekly_totals_lose_no_week(weekday):
    table = lines(*(("A", weekday + 7 * week, week) for week in range(5)))
    assert demand_of(table) == demand_of(table, period="week") == {"A": [0, 1, 2, 3, 4]}


@pytest.mark.parametrize("days", [(1, 1, 1, 1), (31, 29, 31, 30), (15, 15, 15, 15), (9, 27, 2, 20)])
def test_monthly_totals_lose_no_month(days):
    table = [HEADER, *(["A", date(2024, month, day), month] for month, day in enumerate(days, 1))]
    assert demand_of(table, period="month") == {"A": [1, 2, 3, 4]}


def test_part_weeks_are_left_out_and_counted():
    history, tally = read_history(sheet_of(lines(*(("A", day, 1) for day in range(2, 24)))), Reading(period="week"))
    assert by_item(history) == {"A": [7, 7]}
    assert dict(tally.lines) == {"lines of demand": 14, "lines in part periods": 8, "titles, headers and remarks": 1}


def test_a_week_that_ends_on_friday_is_whole_where_weekends_are_closed():
    assert demand_of(lines(*(("A", day, 1) for day in range(19) if day % 7 < 5)), period="week") == {"A": [5, 5, 5]}


def test_part_months():
    assert demand_of(lines(*(("A", day, 1) for day in range(1, 100))), period="month") == {"A": [30, 29, 31]}


def test_invoice_lines_need_a_period():
    table = lines(("A", 0, 1), ("A", 3, 1), ("A", 8, 1), ("A", 13, 1))
    with pytest.raises(InputError, match="--period day or --period week or --period month"):
        history_of(table)
    assert history_of(table, periods_per_year=52).period == "week"


def test_monthly_totals_cannot_become_weeks():
    with pytest.raises(InputError, match="--period month"):
        history_of([HEADER, *(["A", date(2024, month, 1), 5] for month in range(1, 7))], period="week")


def test_a_cancelled_order_leaves_no_trace():
    table = lines(*weekly(5), ("Z", 7, 80995), ("Z", 21, -80995), ("C", 14, 80995), ("C", 14, -80995))
    assert demand_of(table) == {"Z": [10] * 5, "C": [0] * 5}


def test_a_return_prefers_the_sale_of_its_own_size():
    assert demand_of(lines(("A", 0, 4), ("A", 7, 9), ("A", 14, -4), ("A", 14, 6))) == {"A": [0, 9, 6]}


def test_a_return_never_cancels_a_later_sale():
    assert demand_of(lines(("A", 0, -4), ("A", 7, 4), ("A", 14, 6))) == {"A": [0, 4, 6]}


def test_a_return_in_a_part_week_still_cancels_its_sale():
    table = lines(*(("A", day, 1) for day in range(15)), ("A", 3, 500), ("A", 14, -500))
    assert demand_of(table, period="week") == {"A": [7, 7]}


def test_time_before_a_new_items_first_line_is_unknown_but_a_slow_items_is_zero():
    demand = demand_of(lines(*weekly(6), ("new", 21, 1), ("new", 28, 1), ("slow", 7, 1), ("slow", 35, 1)))
    assert (demand["new"], demand["slow"]) == ([None, None, None, 1, 1, 0], [0, 1, 0, 0, 0, 1])


@pytest.mark.parametrize("cell", ["#N/A", "", "lots"])
def test_a_bad_quantity_makes_its_period_unknown(cell):
    history = history_of(lines(*weekly(3), ("Z", 7, cell)))
    assert by_item(history) == {"Z": [10, None, 10]}
    assert places(history.problems, "warning") == [(5, "quantity", "Z")]


@pytest.mark.parametrize("cell", ["9999-12-31", date(9999, 12, 31), "1970-01-01", "2026-01-05", "", "soon", "#REF!"])
def test_a_bad_date_is_an_error_of_its_item_alone(cell):
    history = history_of([*lines(*weekly(8), ("A", 0, 1)), ["A", cell, 3]])
    assert by_item(history)["Z"] == [10] * 8
    assert places(history.problems, "error") == [(11, "date", "A")]


def test_a_mistyped_year_adds_no_months_of_zeros():
    history = history_of(lines(*weekly(60), ("A", 7 * 90, 1)))
    assert by_item(history)["Z"] == [10] * 60
    assert places(history.problems, "error") == [(62, "date", "A")]


@pytest.mark.parametrize(("kind", "left"), [("Purchase", 1), ("Quote", 1), ("Return", 0)])
def test_lines_marked_as_no_sales_are_no_demand(kind, left):
    history = history_of(text("item,date,qty,Type", "{i},{d},{q},Sale", f"\nB,2024-01-08,1,{kind}"))
    assert by_item(history)["B"] == [left, 2, 1200]
    assert [f"{kind} (1)" in problem.cause for problem in history.problems] == [True]


def test_a_line_with_no_item_is_reported():
    history = history_of(lines(*weekly(3), ("", 7, 4)))
    assert by_item(history) == {"Z": [10] * 3}
    assert places(history.problems, "warning") == [(5, "item", "")]


def test_an_unquoted_comma_is_an_error():
    assert places(history_of(SAME["clean"] + "\nB,2024-01-08,1,200").problems, "error") == [(7, "", "B")]


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        (text("item,date,Qty ordered,Qty shipped", "{i},{d},{q},1"), "--column quantity="),
        (text("item,date,price", "{i},{d},{q}"), "--column quantity="),
        (text("Tuote,Nimi,date,quantity", "{i},{i}x,{d},{q}"), "--column item="),
        (text("item,date,quantity", "{i},{d},{q}", "\nC,2024-01-08,1.234"), "--decimal"),
        (text("item,Paid,Sent,Kpl", "{i},{d},{d},{q}"), "--column date="),
        ("item,date,qty\nA,1/15,1\nA,1/22,1\nA,1/29,1", "no date"),
        (text("item,date,quantity", ",{d},{q}"), "no line has an item"),
        ("item,week,quantity\nA,1,1\nA,51,1\nA,52,1", "Year"),
        ("item,date,quantity\nA,9999-12-31,1", "row 2, column date"),
    ],
)
def test_doubts_are_refused_with_their_remedy(table, remedy):
    with pytest.raises(InputError, match=remedy):
        history_of(table)


def test_a_history_too_large_for_memory_is_refused():
    table = lines(*((f"I{count}", 3 * count, 1) for count in range(6000)))
    with pytest.raises(InputError, match="items times periods"):
        history_of(table, period="day", today=LATER)


def test_many_different_quantities_take_the_short_cut_to_the_same_values():
    values = [count + 0.25 for count in range(6000)]
    table = "item,date,quantity\n" + "".join(f'A,{MONDAY + timedelta(d)},"{v}"\n' for d, v in enumerate(values))
    assert demand_of(table, today=LATER) == demand_of(table.replace(".", ","), today=LATER) == {"A": values}


def test_many_different_items_take_the_short_cut_to_the_same_values():
    rows = (f"I{count},2024-01-{day:02},{count + day}" for day in (1, 8, 15) for count in range(12_000))
    demand = demand_of("\n".join(["item,date,quantity", *rows, ",,"]))
    assert demand == {f"I{count}": [count + 1, count + 8, count + 15] for count in range(12_000)}


def test_the_retail_file(shared):
    inputs = read_inputs(None, shared / "data" / "online_retail_transactions.csv", Reading(period="week"))
    demand, (tally,) = by_item(inputs.history), inputs.tallies
    assert (len(demand), len(inputs.history.labels)) == (193, 52)
    assert demand["23843"] == [0] * 52
    assert max(filter(None, demand["23166"])) < 2000
    assert sum(count for _, count in tally.lines) == 35_886
    assert dict(tally.lines)["returns"] == 1074
