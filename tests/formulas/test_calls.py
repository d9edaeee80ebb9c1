import math
from datetime import date
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest

from tests.formulas.formulas import COSTS, ITEM, no_hidden_faults  # noqa: F401
from twosup_xl.formulas import answers, calls
from twosup_xl.formulas.calls import call


@pytest.fixture(autouse=True)
def nothing_remembered(monkeypatch):
    monkeypatch.setattr(calls, "_memory", calls._Memory())


def order(S, Q=3, position=2, options=None):
    return call("TWOSUP_ORDER", S, Q, position, options)


def best(target, options=None):
    return call("TWOSUP_OPT", target, *ITEM, *COSTS, options)


def as_alone(*targets, options=None):
    return [pytest.approx(best(target, options)[0], rel=1e-9) for target in targets]


@pytest.fixture
def chunks(monkeypatch):
    """The sizes of the chunks that reach planning."""
    sizes, solve = [], answers.solve
    monkeypatch.setattr(answers, "solve", lambda tasks: sizes.append(len(tasks)) or solve(tasks))
    return sizes


@pytest.mark.parametrize(
    "nine", [9, 9.0, "9", " 9,0 ", "€ 9", Decimal(9), np.int32(9), np.float32(9), np.array(9), [9], ((9,),)], ids=repr
)
def test_one_value_gives_one_number(nine):
    assert order(nine) == 4.0 and type(order(nine)) is float


@pytest.mark.parametrize("column", [[9, 10], (9, 10), range(9, 11), [[9], [10]], np.array([9, 10]), np.c_[[9, 10]]])
def test_a_column_gives_a_column(column):
    assert order(column) == [[4], [5]]


def test_rows_and_columns_broadcast():
    assert order([[9, 10]]) == [[4, 5]]
    assert order([9, 10], [3, 1]) == [[4], [7]]
    assert order([9, 10], [[1, 2, 3]]) == [[6, 5, 4], [7, 6, 5]]
    assert order([[9, 10], [11]]) == [[4, 5], [6, "#VALUE!"]]
    assert order([9, 10], [1, 2, 3], options="errors=text") == "S has 2 rows and Q has 3; they must match"


def test_a_function_of_several_results_gives_a_row_an_item():
    assert best([0.9, 0.95]) == best([[0.9, 0.95]]) == as_alone(0.9, 0.95)
    two_way = ("TWOSUP_OPT", [0.9, 0.95], *ITEM, [[90, 90]], *COSTS[1:])
    assert call(*two_way, None) == "#VALUE!"
    assert call(*two_way, "output=Q") == [pytest.approx([best(each)[0][1]] * 2) for each in (0.9, 0.95)]


@pytest.mark.parametrize("options", [None, "horizon=8"])
def test_a_column_is_planned_in_chunks_and_a_bad_row_spoils_only_itself(chunks, options):
    means = [100 + i for i in range(12)]
    # One is refused as a cell, and one only when its sd is known.
    means[3], means[9] = "many", 1e-3
    rows = call("TWOSUP_OPT", 0.95, means, *ITEM[1:], *COSTS, options)
    assert chunks[0] == 7
    assert (rows[3], rows[9]) == (["#VALUE!"] * 8, ["#NUM!"] * 8)
    for i in (2, 8, 11):
        assert rows[i] == pytest.approx(call("TWOSUP_OPT", 0.95, means[i], *ITEM[1:], *COSTS, options)[0], rel=1e-9)


def test_a_fault_of_ours_in_a_chunk_spoils_only_its_row(monkeypatch, caplog):
    solve = answers.solve
    monkeypatch.setattr(
        answers, "solve", lambda tasks: [tasks[9] for t in tasks if t.values["target"] == 0.8] or solve(tasks)
    )
    assert best([0.9, 0.8, 0.95]) == [*as_alone(0.9), ["#VALUE!"] * 8, *as_alone(0.95)]
    assert len(caplog.records) == 1
    caplog.clear()


def test_a_changed_cell_plans_only_its_own_row_again(chunks):
    before = best([0.9, 0.95, 0.98])
    assert best([0.9, 0.8, 0.98])[::2] == before[::2]
    assert chunks == [3, 1]
    assert best([0.9, 0.95], "backorder_cost=50") == as_alone(0.9, 0.95, options="backorder_cost=50") != before[:2]


def test_slow_rows_get_small_chunks_so_that_the_time_limit_holds(chunks, monkeypatch):
    monkeypatch.setattr(calls, "time", SimpleNamespace(monotonic=lambda: 7 * sum(chunks)))
    rows = best(np.linspace(0.8, 0.99, 30), "errors=text")
    planned = sum(chunks)
    assert 7 * (planned - 1) <= calls.MOST_SECONDS < 7 * planned
    assert isinstance(rows[planned - 1][0], float)
    assert ["ran out" in row[0] for row in rows[planned:]] == [True] * (30 - planned)
    # The next recalculation goes on from there, and the remembered rows do not pass for quick ones.
    assert isinstance(best(np.linspace(0.8, 0.99, 30), "errors=text")[-1][0], float)
    assert max(chunks) == 8


def test_curves_are_stacked():
    curves = [call("TWOSUP_CURVE", target, *ITEM, *COSTS, "points=3; output=S") for target in ([0.9, 2], 0.9)]
    assert curves[0] == [*curves[1], ["#NUM!"]]


@pytest.mark.parametrize(
    ("cell", "error"),
    [
        *((cell, "#VALUE!") for cell in (None, "", " ", "many", True, date(2024, 1, 1), {}, 1j, b"9", "#SPILL!")),
        *((cell, "#NUM!") for cell in (-1, "-1", 1e300, 10**400, math.inf, math.nan, Decimal("NaN"))),
        *((cell, cell) for cell in ("#N/A", "#DIV/0!", "#REF!", "#NAME?", "#NULL!", "#NUM!")),
        (-2146826246, "#N/A"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_bad_cell_spoils_only_its_row(cell, error):
    assert order(cell) == error
    assert order([9, cell, 10]) == [[4], [error], [5]]
    assert order(cell, options="errors=text").startswith("S is ")


def test_an_error_cell_comes_before_other_faults():
    assert order(-1, "#N/A") == "#N/A"


def test_a_bad_row_of_a_table_is_all_errors_or_one_sentence():
    assert best([0.95, 95]) == [*best(0.95), ["#NUM!"] * 8]
    sentence, *rest = best([0.95, 95], "errors=text")[1]
    assert sentence.startswith("target is 95; it must be") and sentence.endswith("write 0.95") and rest == [""] * 7
    assert best("95%") == best(0.95)


def test_errors_as_text_explain_another_option_too():
    assert "did you mean method" in best(0.95, "metod=paper; errors=text")
    assert "did you mean saving" in best(0.95, "output=S savng; errors=text")


def test_headers_and_output():
    ((S, Q, *_),) = best(0.95)
    assert best(0.95, "headers=yes")[0] == ["S", "Q", "share", "cost", "fill_rate", "stock", "pi", "saving"]
    assert best(0.95, "output=q, s; headers=yes") == [["Q", "S"], [Q, S]]
    assert order(9, options="headers=yes") == [["order"], [4]]


def test_rows_fills_a_fixed_range_and_hides_no_loss():
    assert order([9, 10], options="rows=4; headers=yes") == [["order"], [4], [5], [""]]
    assert order([9, 10], options="rows=2") == [[4], [5]]
    assert order([9, 10, 11], options="rows=2")[1][0].startswith("2 more rows do not fit")
    assert best(None, "rows=2; output=S Q") == [["#VALUE!"] * 2, [""] * 2]


def test_absurd_sizes_are_refused():
    assert order([9] * 1000, [[3] * 1000]) == "#NUM!"
    assert call("TWOSUP_SIM", 330, 80, *ITEM, "periods=1e15") == "#NUM!"
    assert call("TWOSUP_SIM", [330] * 5000, 80, *ITEM, None) == "#NUM!"
    assert call("TWOSUP_CURVE", [0.9] * 5000, *ITEM, *COSTS, None) == "#NUM!"
    assert call("TWOSUP_BETA", 330, 80, 100, 30, 1e9, 2, None) == "#NUM!"


def test_a_call_that_runs_out_of_time_says_so_and_is_not_remembered(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(calls, "MOST_SECONDS", -1)
        assert "ran out" in order([9, 10], options="errors=text")[1][0]
        assert "ran out" in call("TWOSUP_PLAN", [["item", "mean"], ["A", 1]], None, "errors=text")
    assert order([9, 10], options="errors=text") == [[4], [5]]


def test_the_same_call_is_remembered_but_cannot_be_changed_from_outside(monkeypatch):
    first = best(0.95)
    expected = [first[0].copy()]
    first[0][0] = "changed"
    monkeypatch.delitem(answers.MANY_ITEMS, "TWOSUP_OPT")
    assert best(0.95) == expected


def test_true_is_not_remembered_as_one():
    assert (order(9, 1), order(9, True)) == (6, "#VALUE!")
    assert (order(9, [1, 1]), order(9, [1, True])) == ([[6], [6]], [[6], ["#VALUE!"]])


def test_memory_is_bounded(monkeypatch):
    monkeypatch.setattr(calls, "_REMEMBERED_CELLS", 100)
    for level in range(50):
        order(level)
    order(range(500))
    assert 0 < len(calls._memory.answers) < 10


@pytest.mark.parametrize("fault", [lambda values: [{"order": math.nan}], lambda values: 1 / 0])
def test_a_fault_of_ours_is_an_error_value_and_is_logged(monkeypatch, caplog, fault):
    monkeypatch.setitem(answers.ONE_ITEM, "TWOSUP_ORDER", fault)
    assert order(9) == "#NUM!"
    assert len(caplog.records) == 1
    caplog.clear()
