import pytest

from tests.reading.samples import items_of, places
from twosup_xl.model.errors import InputError
from twosup_xl.reading.lists import list_lines

CLEAN = {"007": {"mean": 1200, "sd": 2.5, "lead": 2}, "B": {"mean": 8, "sd": 3, "lead": 1}}
SAME = {
    "clean": "item,mean,sd,lead\n007,1200,2.5,2\nB,8,3,1",
    "titles": "Items for 2025\nLead time,in weeks\n\nitem,mean,sd,lead\n007,1200,2.5,2\nB,8,3,1",
    "empty rows and columns": ",,,,,\n,item,,mean,sd,lead\n,007,,1200,2.5,2\n\n,B,,8,3,1\n,,,,,",
    "total": "item,mean,sd,lead\n007,1200,2.5,2\nB,8,3,1\nGrand Total,1208,5.5,3",
    "total with no name": "item,mean,sd,lead\n007,1200,2.5,2\nB,8,3,1\n,1208,,",
    "protected numbers": 'item,mean,sd,lead\n007,"=""1200""",2.5,2\nB,8,3,1',
    "Dynamics": "No.,Description,mean,sd,Supplier lead time\n007,Bolt,1200,2.5,2\nB,Bolt,8,3,1",
    "numbered list": "No.,Description,mean,sd,lead\n1,007,1200,2.5,2\n2,B,8,3,1",
    "subtotal": "item,mean,sd,lead\n007,1200,2.5,2\nBolts total,1200,,\nB,8,3,1",
    "footer": "item,mean,sd,lead\n007,1200,2.5,2\nB,8,3,1\n\nPrices as agreed in May\nSource: ERP",
    "page header": "item,mean,sd,lead\n007,1200,2.5,2\nitem,mean,sd,lead\nB,8,3,1",
    "units row": "item,mean,sd,lead\n,pcs,pcs,periods\n007,1200,2.5,2\nB,8,3,1",
    "usual names": " LEAD TIME ,Description,Std. Dev.,Avg demand (pcs),Material\n2,x,2.5,1200,007\n1,y,3,8,B",
    "symbols": "SKU,E(D),σ_D,L\n007,1200,2.5,2\nB,8,3,1",
    "demand for mean": "Part No.,Demand,sd,lead\n007,1200,2.5,2\nB,8,3,1",
    "thousands": 'item,mean,sd,lead\n007,"1,200",2.5,2\nB,8,3,1',
    "decimal comma": 'item,mean,sd,lead\n007,1.200,"2,5",2\nB,8,3,1',
    "protected codes": 'item,mean,sd,lead\n"=""007""",1200,2.5,2\n B ,8,3,1',
    "terms that do not apply": "item,mean,sd,lead,pack1\n007,1200,2.5,2,n/a\nB,8,3,1,-",
    "sizes": "item,mean,sd,lead,L,W,H\n007,1200,2.5,2,9,9,9\nB,8,3,1,9,9,9",
    "line numbers": "Item,Material,mean,sd,lead\n10,007,1200,2.5,2\n20,B,8,3,1",
}


@pytest.mark.parametrize("table", SAME.values(), ids=SAME)
def test_reads_as_the_clean_table(table):
    rows = items_of(table)
    assert {row.item: row.values for row in rows} == CLEAN
    assert all(problem.severity == "note" for row in rows for problem in row.problems)


def test_review_and_holding_rate_differ_in_case():
    assert items_of("item,R,r\nA,2,0.2")[0].values == {"review": 2, "holding_rate": 0.2}


@pytest.mark.parametrize("cell", ["#N/A", "#UNSAVED!", "soon", "n/a", "-", True, -1])
def test_a_bad_cell_is_an_error_at_its_place_and_spoils_no_other_row(cell):
    bad, good = items_of([["Title"], ["SKU", "Lead time"], [1001.0, cell], ["B", 2]])
    assert places(bad.problems, "error") == [(3, "Lead time", "1001")]
    assert (bad.values, good.values, good.problems) == ({}, {"lead": 2}, ())


def test_percentages():
    (row,) = items_of("item,Service level,Holding cost %,cv (%)\nA,95,2,30")
    assert row.values == {"target": 0.95, "holding_rate": 0.02, "cv": 0.3}
    assert len(places(row.problems, "note")) == 3


def test_a_holding_rate_of_2_is_neither_2_nor_200_percent():
    assert places(items_of("item,holding_rate\nA,2")[0].problems, "error") == [(2, "holding_rate", "A")]


def test_headers_under_the_suppliers_names():
    (row,) = items_of(",Supplier 1,,Supplier 2,\nitem,Price,Order cost,Price,Order cost\nA,90,0,100,25")
    assert row.values == {"price1": 90, "order_cost1": 0, "price2": 100, "order_cost2": 25}


def test_with_no_column_of_items_rows_name_them():
    assert [row.item for row in items_of("mean,sd,Notes\n5,1,x\n6,1,x")] == ["row 2", "row 3"]


def test_a_third_price_is_no_period():
    assert items_of("item,price1,price2,price3\nA,1,2,3")[0].values == {"price1": 1, "price2": 2}


def test_an_item_may_be_called_total_something():
    assert [row.item for row in items_of("item,mean\nA,1\nTotal 5W30,2\nLonely bolt M8 zinc")] == [
        "A",
        "Total 5W30",
        "Lonely bolt M8 zinc",
    ]


@pytest.mark.parametrize(("header", "name"), [("laed", "lead"), ("Holdng rate", "holding_rate"), ("pric1", "price1")])
def test_a_misspelt_column_is_pointed_out(header, name):
    (row,) = items_of(f"item,mean,Region,{header}\nA,5,North,1")
    assert [(each.severity, each.column) for each in row.problems] == [("warning", header)]
    assert f"--column {name}=" in row.problems[0].cause


def test_a_flag_maps_or_ignores_any_column():
    (row,) = items_of("Teil,WBZ,Position\nA,3,10", columns={"Teil": "item", "wbz": "lead", "Position": "ignore"})
    assert (row.item, row.values) == ("A", {"lead": 3})


def test_two_columns_for_one_input_are_refused():
    with pytest.raises(InputError, match="--column lead="):
        items_of("item,Lead time,Delivery time\nA,1,2")


def test_an_unquoted_comma_is_an_error_not_a_shift():
    assert places(items_of("item,mean,sd\nA,1,200,30\nB,5,1")[0].problems, "error") == [(2, "", "A")]


def test_a_row_without_an_item_is_an_error():
    assert places(items_of("item,mean\nA,1\n,5")[1].problems, "error") == [(3, "item", "")]


def test_an_open_decimal_mark_is_asked_for():
    table = [["item", "mean"], ["A", "1.200"]]
    with pytest.raises(InputError, match="--decimal point or --decimal comma"):
        items_of(table)
    assert [items_of(table, decimal=mark)[0].values["mean"] for mark in ("point", "comma")] == [1.2, 1200]


def test_units_of_time_in_headers_become_periods():
    table = "item,Annual demand,Lead time (days),Review period [days],Holding cost per year\nA,520,10,14,26"
    assert items_of(table, "week")[0].values == pytest.approx({"mean": 10, "lead": 10 / 7, "review": 2, "holding": 0.5})
    assert items_of("item,Mean per week,lead_time_days\nA,5,21")[0].values == {
        "mean": 5,
        "lead": 3,
        "periods_per_year": 52,
    }
    assert items_of("item,lead,periods_per_year\n,working days,\nA,10,52")[0].values["lead"] == pytest.approx(2)


def test_a_unit_of_time_with_no_known_period_is_pointed_out():
    (problem,) = items_of("item,mean,Lead time (days)\nA,5,14")[0].problems
    assert problem.severity == "warning"
    assert "--period week" in problem.cause


def test_too_many_items_are_refused(monkeypatch):
    monkeypatch.setattr(list_lines, "MOST_ITEMS", 2)
    with pytest.raises(InputError, match="limit of 2 items"):
        items_of("item,mean\nA,1\nB,1\nC,1")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("item,Lead time (hours)\nA,336", "not as 'hours'"),
        ("item,mean,leed\nA,9,2", "if it holds lead"),
    ],
)
def test_a_column_that_may_mislead_gives_a_warning(table, words):
    assert [each.severity for each in items_of(table)[0].problems if words in each.cause] == ["warning"]


def test_one_currency_in_two_spellings_gives_no_warning():
    assert not items_of("item,Price 1 (EUR),price2\nA,9,€ 10")[0].problems


def test_a_monthly_holding_rate_becomes_yearly():
    assert items_of("item,Holding rate (% per month)\nA,2")[0].values == {"holding_rate": pytest.approx(0.24)}


def test_an_accounting_dash_is_no_money():
    assert items_of("item,order_cost1\nA, $-  ")[0].values == {"order_cost1": 0}


def test_a_last_row_with_no_item_that_is_no_total_is_an_error():
    assert places(items_of("item,mean,sd,lead\nA,12,2,2\nB,8,3,1\n,15,,")[-1].problems, "error") == [(4, "item", "")]
