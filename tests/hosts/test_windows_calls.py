"""Every function through xlwings' own converters and COM server, with cells as pywin32 delivers them."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from pyvbaanalysis import analyze_module

from tests.formulas.formulas import example, rows_of
from tests.hosts.windows import COM_ERROR, OMITTED
from twosup_xl import udfs
from twosup_xl.formulas.signatures import CATEGORY, SIGNATURES

ONE_ITEM = [name for name, signature in SIGNATURES.items() if signature.columns]


@pytest.fixture
def excel(com):
    return lambda name, *cells: com("CallUDF", "twosup_xl.udfs", name, cells)


def each_number(cells, change):
    if isinstance(cells, tuple | list):
        return tuple(each_number(cell, change) for cell in cells)
    return cells if isinstance(cells, str) or cells is None else change(cells)


@pytest.mark.parametrize("name", SIGNATURES)
@pytest.mark.parametrize("form", [float, lambda number: Decimal(str(number)), str], ids=["number", "currency", "text"])
def test_numbers_in_every_form_give_the_python_answer(excel, name, form):
    cells = example(name)
    assert rows_of(excel(name, *each_number(cells, form))) == rows_of(getattr(udfs, name)(*cells))


@pytest.mark.parametrize("name", SIGNATURES)
@pytest.mark.parametrize("nothing", [OMITTED, None, ""])
def test_options_may_be_omitted_or_blank(excel, name, nothing):
    cells = example(name)[:-1]
    assert rows_of(excel(name, *cells, nothing)) == rows_of(getattr(udfs, name)(*cells))


@pytest.mark.parametrize("name", SIGNATURES)
@pytest.mark.parametrize(
    ("cell", "error"),
    [
        (None, "#VALUE!"),
        ("", "#VALUE!"),
        (OMITTED, "#VALUE!"),
        (True, "#VALUE!"),
        (COM_ERROR + 2042, "#N/A"),
        (COM_ERROR + 2007, "#DIV/0!"),
        (COM_ERROR + 2045, "#VALUE!"),  # #SPILL!
        (COM_ERROR + 2050, "#VALUE!"),  # #CALC!
    ],
)
def test_a_bad_first_argument_is_an_error(excel, name, cell, error):
    assert excel(name, cell, *example(name)[1:]) == error


@pytest.mark.parametrize("name", ONE_ITEM)
def test_an_error_cell_spoils_only_its_row(excel, name):
    first, *rest = example(name)[:-1]
    good = rows_of(getattr(udfs, name)(first, *rest))
    answer = excel(name, ((first,), (COM_ERROR + 2042,), (None,)), *rest, OMITTED)
    assert answer == [*good, ["#N/A"] * len(good[0]), ["#VALUE!"] * len(good[0])]


def test_a_row_stays_a_row_and_a_column_a_column(excel):
    assert excel("TWOSUP_ORDER", ((9.0, 10.0),), 3.0, 2.0, OMITTED) == [4, 5]
    assert excel("TWOSUP_ORDER", (9.0, 10.0), 3.0, 2.0, OMITTED) == [4, 5]
    assert excel("TWOSUP_ORDER", ((9.0,), (10.0,)), 3.0, 2.0, OMITTED) == [[4], [5]]


def test_an_options_range(excel):
    assert excel("TWOSUP_ORDER", 9.0, 3.0, 2.0, (("pack2", 5.0), ("min_order", None), (None, None))) == 5


@pytest.mark.parametrize("as_serial", [False, True])
def test_dates_of_a_history(excel, as_serial):
    days = [45292 + 7 * n if as_serial else datetime(2024, 1, 1, tzinfo=UTC) + timedelta(7 * n) for n in range(4)]
    lines = (("item", "date", "quantity"), *(("A", day, 10.0 * n) for n, day in enumerate(days, 1)))
    assert excel("TWOSUP_FIT", lines, "period=week; output=mean periods") == [25, 4]


def test_import_functions_finds_every_function_with_its_help(com):
    source, registered = com("import_functions")
    assert registered.keys() == SIGNATURES.keys()
    for name, signature in SIGNATURES.items():
        assert f"Function {name}(" in source
        assert registered[name]["Description"] == signature.help
        assert registered[name]["Category"] == CATEGORY
        assert registered[name]["ArgumentDescriptions"] == [argument.help for argument in signature.arguments]
    assert [found.message for found in analyze_module(source) if found.severity.value == "error"] == []
