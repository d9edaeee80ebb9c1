"""Whatever the layout, the reader gives the demand, refuses, or warns with the cause."""

from collections import Counter

import pytest

from tests.reading.layouts import made_up
from tests.reading.list_layouts import made_up_list
from tests.reading.outcomes import is_right_once_corrected, outcome
from tests.reading.samples import by_item, demand_of, history_of, read_texts, said
from twosup_xl.model.errors import InputError
from twosup_xl.reading.ranges import history_from_cells


@pytest.mark.parametrize(("maker", "count"), [(made_up, 200), (made_up_list, 240)])
def test_no_random_layout_is_silently_misread_and_one_correction_mends_each(maker, count):
    tables = dict(enumerate(map(maker, range(count))))
    outcomes = {seed: outcome(made) for seed, made in tables.items()}
    assert [seed for seed, found in outcomes.items() if found == "wrong"] == []
    # Refusing everything would pass the line above.
    assert Counter(outcomes.values())["right"] > 0.4 * count
    assert [seed for seed, made in tables.items() if not is_right_once_corrected(made)] == []


def weekly(line, weeks=6):
    return "\n".join(
        line.format(day=f"2024-{1 + week // 4:02}-{(1, 8, 15, 22, 5, 12)[week]:02}", week=week) for week in range(weeks)
    )


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        ("Kun,Tur,Adet\n" + weekly("{day},IN,5\n{day},OUT,4"), ["item="]),
        ("Gün,Ürün,Depo,Adet,Fiyat\n" + weekly("{day},A,N,5,7\n{day},B,S,4,7"), ["item=", "quantity="]),
        (weekly("{day},A,N,5,7\n{day},B,S,4,7"), ["item=", "quantity="]),
        ("item,R03,R06\nA,1,2", ["date=", "quantity="]),
        ("item,Gewicht,Breite,Lead time\nA,5,9,2", ["date="]),
        ("Date,Sales,Wind\n" + weekly("{day},5,1{week}"), ["item=", "ignore="]),
    ],
)
def test_one_message_names_every_flag(table, flags):
    with pytest.raises(InputError) as refusal:
        history_of(table)
    assert [flag for flag in flags if flag not in str(refusal.value)] == []


def test_letters_name_the_columns_of_a_table_with_no_header(tmp_path):
    columns = {"B": "item", "A": "date", "D": "quantity", "C": "location"}
    history = read_texts(
        tmp_path, history=weekly("{day},A,N,5,7\n{day},B,S,4,7"), columns=columns, by_location=True
    ).history
    assert (history.keys, history.demand[:, 0].tolist()) == ([("A", "N"), ("B", "S")], [5, 4])


@pytest.mark.parametrize(
    "columns",
    [{"Note": "date"}, {"P1": "quantity"}, {"Note": "in_stock"}, {"Z": "item"}, {"item": "item", "Note": "item"}],
)
def test_a_flag_that_cannot_be_obeyed_is_refused(tmp_path, columns):
    with pytest.raises(InputError):
        read_texts(tmp_path, history="item,Note,P1,P2,P3\nA,x,1,2,3", columns=columns)


def test_a_flag_picks_among_the_columns_under_each_period(tmp_path):
    table = ",2024-01,,2024-02,\nitem,Arvo,Kpl,Arvo,Kpl\nA,9,1,9,2"
    assert by_item(read_texts(tmp_path, history=table, columns={"Kpl": "quantity"}).history) == {"A": [1, 2]}


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2)])
def test_codes_and_dates_that_are_both_like_serial_numbers(order):
    lines = [(code, 45292 + 7 * week, week + code % 10) for week in range(4) for code in (45001, 45002)]
    history = history_from_cells([[float(line[at]) for at in order] for line in lines], {})
    assert by_item(history) == {"45001": [1, 2, 3, 4], "45002": [2, 3, 4, 5]}


def test_they_are_refused_where_either_may_be_the_date():
    lines = [[code, 45292 + day, 3] for day in range(4) for code in (45001, 45002)]
    with pytest.raises(InputError, match="column=date="):
        history_from_cells(lines, {})
    options = {"column": ("item=A", "date=B", "quantity=C")}
    assert by_item(history_from_cells(lines, options)) == {"45001": [3] * 4, "45002": [3] * 4}


BLOCKS = "{}\nitem,P1,P2,P3\nA,1,2,3\nB,4,6,5\n\n{}\nitem,P1,P2,P3\n{}"


@pytest.mark.parametrize(
    ("table", "first", "severity"),
    [
        (BLOCKS.format("Menge", "Umsatz", "A,9,9,9\nB,9,9,9"), [1, 2, 3], "note"),
        (BLOCKS.format("Sales €", "Units", "A,9,9,9\nB,9,9,9"), [9, 9, 9], "note"),
        (BLOCKS.format("Adet", "Tutar", "A,2.5,5,7.5\nB,40,60,50"), [1, 2, 3], "warning"),
        (BLOCKS.format("North", "South", "A,9,9,9\nB,9,9,9"), [10, 11, 12], "warning"),
        ("Units,P1,P2,P3\nA,1,2,3\nB,4,6,5\nRevenue,P1,P2,P3\nA,9,9,9\nB,9,9,9", [1, 2, 3], "note"),
    ],
)
def test_blocks_of_the_same_items(table, first, severity):
    history = history_of(table)
    assert (history.items, by_item(history)["A"]) == (("A", "B"), first)
    assert "--where block=" in said(history.problems, severity)


def test_a_page_header_starts_no_block_and_other_periods_are_refused():
    assert demand_of("item,P1,P2\nA,1,2\nitem,P1,P2\nB,3,4") == {"A": [1, 2], "B": [3, 4]}
    with pytest.raises(InputError, match="row 3: a second table"):
        history_of("item,2023-01,2023-02\nA,1,2\nitem,2024-01,2024-02\nA,3,4")
    with pytest.raises(InputError, match="row 8: a second table"):
        history_of("item,date,qty\n" + weekly("A,{day},1") + "\nitem,date,value\n" + weekly("A,{day},9"))


def test_two_parts_of_one_week_are_added_up():
    assert demand_of("item,2021-W51,2021-W52,2021-W53,2022-W01,2022-W02\nA,70,70,50,20,70") == {"A": [70] * 4}
    weeks = ["2021-W51", "2021-W52", "2021-W53", "2022-W01", "2022-W02"]
    assert demand_of("item,week,qty\n" + "\n".join(f"A,{week},70" for week in weeks)) == {"A": [70] * 5}


def test_counted_days_make_weeks():
    assert demand_of("item,Tag,qty\n" + "\n".join(f"A,{day},1" for day in range(1, 17)), period="week") == {"A": [7, 7]}
