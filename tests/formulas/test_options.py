import pytest

from tests.formulas.formulas import ITEM, example, no_hidden_faults, rows_of  # noqa: F401
from twosup_xl.formulas.arguments import as_grid
from twosup_xl.formulas.calls import call
from twosup_xl.formulas.options import options_of, read_options
from twosup_xl.formulas.signatures import SIGNATURES
from twosup_xl.model.errors import InputError
from twosup_xl.model.inputs import INPUTS


def read(options, name="TWOSUP_OPT"):
    return read_options(SIGNATURES[name], as_grid(options))


@pytest.mark.parametrize(
    "options",
    [
        "method=paper; pack1=10",
        " Method = PAPER ;; Pack size 1 = 10; ",
        "method=paper, pack1=10",
        "method=paper pack1=10",
        "method=paper\npack1=10; q_max=; pack1=10.0",
        ["method=paper", None, "pack1=10"],
        [["method=paper", "pack1=10"]],
        [["method", "paper"], ["pack1", 10]],
        (("Option", "Value"), ("method", " paper"), (None, None), ("pack1", "10"), ("q_max", None), ("seed", "")),
    ],
)
def test_the_forms_of_options(options):
    assert read(options) == {"method": "paper", "pack1": 10}


@pytest.mark.parametrize("nothing", [None, "", " ", [], [[None, None]] * 3, [None, None]])
def test_no_options(nothing):
    assert read(nothing) == {}


def test_a_flat_pair():
    assert read(["method", "paper"]) == {"method": "paper"}


@pytest.mark.parametrize("cells", [["100:88 250:85"], ["100:88", "250:85"], [100, 88, 250, 85]])
def test_price_breaks_may_run_along_the_row(cells):
    assert read([["price_breaks", *cells]]) == {"price_breaks": ((100, 88), (250, 85))}


def test_other_lists_and_switches():
    found = read([["output", "S Q", "cost"], ["headers", True], ["history", 1, "2", 3]])
    assert found == {"output": ("S", "Q", "cost"), "headers": "yes", "history": (1, 2, 3)}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("methd=paper", "did you mean method"),
        ([["suply_cv", None]], "did you mean supply_cv"),
        ("paper", "is no option"),
        ("method", "has no value"),
        ("method=fast", "exact or paper"),
        ("pack1=5; pack1=6", "given twice"),
        ([["pack1", 5, 6]], "takes one"),
        ([[None, 5]], "keys beside values"),
        (5, "keys beside values"),
        ("mean=5", "is an argument"),
        ("seed=5", "belongs to TWOSUP_SIM"),
        ("period=week", "belongs to TWOSUP_FIT and TWOSUP_PLAN"),
        ("rows=1e9", "from 1 to 100,000"),
        ("holding_rate=20", "write 0.2"),
        ([["pack1", "#REF!"]], "#REF!"),
    ],
)
def test_a_bad_option_is_explained(options, words):
    with pytest.raises(InputError, match=words):
        read(options)


@pytest.mark.parametrize("name", SIGNATURES)
def test_one_range_serves_every_function(name):
    *cells, own = example(name)
    shared = [["method", "exact"], ["demand", "gamma"], ["pack1", 10], ["q_max", 90], ["horizon", "steady"]]
    shared += [["backorder_cost", 1], ["price_breaks", "60:89"], ["mean_sd", 0], [own]]
    assert not any(str(cell).startswith(("#", "error")) for row in rows_of(call(name, *cells, shared)) for cell in row)


def test_what_a_function_cannot_honour_is_refused():
    assert "long run" in call("TWOSUP_SIM", 330, 80, *ITEM, "horizon=52; errors=text")
    assert call("TWOSUP_ORDER", 330, 80, 215, "min_order=best") in ("#NUM!", "#VALUE!")
    assert call("TWOSUP_BETA", 330, 85, *ITEM, "pack1=10") == "#NUM!"


def test_plan_takes_every_column_of_an_items_table():
    assert {name for name, entry in INPUTS.items() if entry.per_item} <= set(options_of(SIGNATURES["TWOSUP_PLAN"]))


def test_every_input_is_an_argument_or_an_option_of_some_function():
    taken = {argument.name for signature in SIGNATURES.values() for argument in signature.arguments}
    assert INPUTS.keys() <= taken.union(*map(options_of, SIGNATURES.values()))


def test_where_and_column_may_be_repeated_and_hold_any_header():
    text = "where=Movement type=OUT,SALE; where=Status!=Void; column=quantity=Qty moved; location=Store"
    assert read_options(SIGNATURES["TWOSUP_PLAN"], ((text,),)) == {
        "where": ("Movement type=OUT,SALE", "Status!=Void"),
        "column": ("quantity=Qty moved",),
        "location": ("Store",),
    }
