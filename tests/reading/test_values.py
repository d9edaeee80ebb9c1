from decimal import Decimal

import pytest

from twosup_xl.model.errors import OutOfRange, WrongType
from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.values import cell_error, input_name, parse_input, parse_with_note


@pytest.mark.parametrize(
    ("name", "cell", "value"),
    [
        ("target", "95%", 0.95),
        ("target", Decimal(95), 0.95),
        ("target", "0,95", 0.95),
        ("holding_rate", 20, 0.2),
        ("lead", "1.125", 1.125),
        ("position", "(5)", -5),
        ("min_order", " Best", "best"),
        ("headers", True, "yes"),
        ("period", "Weekly", "week"),
        ("history", "0 1 2", (0, 1, 2)),
        ("history", "0,1,2", (0, 1, 2)),
        ("history", 3, (3,)),
        ("output", "S,Q cost", ("S", "Q", "cost")),
        ("price_breaks", "100:88 250:85", ((100, 88), (250, 85))),
        ("price_breaks", "250:85,100:88", ((100, 88), (250, 85))),
        ("price_breaks", "100: € 88,5, 250: € 85", ((100, 88.5), (250, 85))),
    ],
)
def test_parses(name, cell, value):
    assert parse_input(name, cell) == value


def test_a_target_of_95_comes_with_a_note():
    assert parse_with_note("target", 95) == (0.95, "target 95 is taken as 95%")


@pytest.mark.parametrize("cell", [None, " ", True, "#N/A", -2146826246, "soon", "1,234", [1]])
def test_what_is_no_number_is_the_wrong_type(cell):
    with pytest.raises(WrongType, match="mean"):
        parse_input("mean", cell)


@pytest.mark.parametrize("cell", [1, 1.5, 100, "9500%", float("nan"), 10**400])
def test_a_target_that_is_no_share_is_out_of_range(cell):
    with pytest.raises(OutOfRange):
        parse_input("target", cell)


@pytest.mark.parametrize("text", ["100", "100:88 250", "100:88:1", "a:b"])
def test_malformed_price_breaks_are_refused(text):
    with pytest.raises(WrongType, match="100:88 250:85"):
        parse_input("price_breaks", text)


def test_error_cells():
    cells = [-2146826243, " #DIV/0! ", "#NV", "Err:502", "#12", 5]
    assert list(map(cell_error, cells)) == ["#SPILL!", "#DIV/0!", "#NV", "Err:502", None, None]


def test_every_spelling_leads_to_its_own_input():
    for entry in INPUTS.values():
        for spelling in filter(None, (entry.name, entry.label, entry.symbol, *entry.aliases)):
            assert input_name(spelling) == entry.name


def test_the_papers_symbols():
    symbols = {"R": "review", "r": "holding_rate", "m₁": "price1", "K_2": "order_cost2", "σ(D)": "sd", "cD": "cv"}
    assert {symbol: input_name(symbol) for symbol in symbols} == symbols
