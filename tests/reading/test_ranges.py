from contextlib import suppress
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reading.samples import by_item
from twosup_xl.model.errors import InputError
from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.ranges import history_from_cells, tables_from_cells

SERIAL_LINES = [["A", 45292.0 + 7 * week, week + 1.0] for week in range(4)]


@pytest.mark.parametrize(
    ("cells", "demand"),
    [
        ([[1, 2, None, 4]], {"1": [1, 2, None, 4]}),
        ([[1], [2], [None], [Decimal(4)], [None]], {"1": [1, 2, None, 4]}),
        ([[1, 2, 3], [4, 5, 6]], {"1": [1, 2, 3], "2": [4, 5, 6]}),
        ([[2020, 2021, 2019], [45300, 45310, 45290]], {"1": [2020, 2021, 2019], "2": [45300, 45310, 45290]}),
        ([["A", 1, 2, 3], ["B", 4, 5, 6]], {"A": [1, 2, 3], "B": [4, 5, 6]}),
        ([[45292 + 7 * week for week in range(5)], [1, 2, 3, 4, 5]], {"1": [1, 2, 3, 4, 5]}),
        ([[1001, *line[1:]] for line in SERIAL_LINES], {"1001": [1, 2, 3, 4]}),
        ([["Jan", 5], ["Feb", 6], ["Mar", 7]], {"1": [5, 6, 7]}),
        ([["A", 1, 2, 3]], {"A": [1, 2, 3]}),
        ([["Bolts"], [1], [2]], {"Bolts": [1, 2]}),
        ([["Demand"], [1], [2]], {"Demand": [1, 2]}),
        ([["A", "B"], [1, 3], [2, 4]], {"A": [1, 2], "B": [3, 4]}),
        ([["Jan", "Feb"], [1, 3], [2, 4]], {"1": [1, 3], "2": [2, 4]}),
        ([[None, 45292, 45299, 45306], [1001.0, 4, 5, 6]], {"1001": [4, 5, 6]}),
        ([["item", "date", "qty", None], *([*line, None] for line in SERIAL_LINES)], {"A": [1, 2, 3, 4]}),
        (SERIAL_LINES, {"A": [1, 2, 3, 4]}),
        ([line[1:] for line in [["", "date", "sales"], *SERIAL_LINES]], {"1": [1, 2, 3, 4]}),
        ([[1, -2146826246, "3", True]], {"1": [1, None, 3, None]}),
        ([["#N/A", 2, 3]], {"1": [None, 2, 3]}),
    ],
)
def test_histories(cells, demand):
    assert by_item(history_from_cells(cells, {})) == demand


def test_a_doubt_names_the_option():
    with pytest.raises(InputError, match="period=week"):
        history_from_cells([["item", "date", "qty"], ["A", 45292, 1], ["A", 45295, 1]], {})


def test_items_meet_their_history():
    items = [["item", "Lead time (days)", None], [7.0, 14, None], [None, None, None]]
    rows, history = tables_from_cells(items, [["item", "2024-W01", "2024-W02"], ["007", 1, 2]], {})
    assert [(row.item, row.values) for row in rows] == [("7", {"lead": 2})]
    assert history.items == ("7",)


def test_an_empty_paste_area_is_no_table():
    items, history = [["item", "mean"], ["A", 1]], [["item", "P1", "P2"], ["A", 1, 2]]
    assert tables_from_cells(items, history[:1], {})[1] is None
    assert tables_from_cells(items, [["item", None], [None, None]], {})[1] is None
    assert tables_from_cells(items[:1], history, {})[0] == ()


WORDS = ["item", "date", "qty", "mean", "Year", "week", "Total", "P1", "P2", "Jan", "2024-01", "2024-01-08", "1/2/24"]
CELLS = st.sampled_from([*WORDS, "A", "-", "#N/A", "1,200", None, None, True, 0, 1, 2.5, -3, 2024, 45292, 45299, 1e300])


@given(st.integers(1, 5).flatmap(lambda n: st.lists(st.lists(CELLS, min_size=n, max_size=n), max_size=6)))
@settings(max_examples=400)
def test_any_range_gives_a_table_or_an_input_error(cells):
    for read in (lambda: history_from_cells(cells, {}), lambda: tables_from_cells(cells, None, {})[1]):
        try:
            history = read()
        except InputError:
            continue
        if history:
            assert history.demand.shape == (len(set(history.items)), len(history.labels))
            assert not (history.demand < 0).any()


HEADERS = ["Item", "Qty", "On hand", "Reserved", "Lot", "Expiry date", "Status", "PO", "Due date", "Qty received"]
HEADERS += ["Vendor", "Price", "Currency", "UOM", "Pack size", "Min qty", "Duty %", "Valid to", "Date", "On order W+1"]
ENTRIES = [
    "A",
    "A",
    "B",
    "Far",
    "Box",
    "EUR",
    "$3",
    "Closed",
    "2026-03-09",
    "KW 12",
    "Total",
    "#N/A",
    None,
    0,
    2,
    2.5,
    -3,
]
LISTS = st.lists(st.sampled_from(HEADERS), min_size=1, max_size=6).flatmap(
    lambda header: st.lists(st.tuples(*[st.sampled_from(ENTRIES)] * len(header)), max_size=4).map(
        lambda rows: [header, *rows]
    )
)


@given(LISTS, st.sampled_from(["items", "stock", "open_orders"]))
@settings(max_examples=300)
def test_any_list_gives_rows_or_an_input_error(cells, kind):
    tables = {"items": [["item", "Q"], ["A", 1], ["B", 1]], "history": None, "options": {}} | {kind: cells}
    with suppress(InputError):
        rows = tables_from_cells(**tables)[0]
        assert all(each.quantity > 0 for row in rows for each in (*row.open_orders, *row.lots))
        assert all(INPUTS[name].check(value) == value for row in rows for name, value in row.values.items())
