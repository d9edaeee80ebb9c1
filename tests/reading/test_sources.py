import pytest

from tests.reading.samples import by_item, save_xlsx
from twosup_xl.model.errors import InputError
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.sources import read_inputs

ITEMS = [["SKU", "Lead time"], [1001, 2]]
HISTORY = [["SKU", "P1", "P2", "P3"], ["1001", 4, 5, 6]]
NOTES = [["Read me"], ["Updated", "2024-05-01"], ["Version", 3]]


def read(tmp_path, reading=None, **sheets):
    inputs = read_inputs(save_xlsx(tmp_path / "book.xlsx", **sheets), None, reading or Reading())
    return {row.item: row.values for row in inputs.rows}, inputs.history and by_item(inputs.history)


BOTH = {"1001": {"lead": 2}}, {"1001": [4, 5, 6]}


def test_one_workbook_holds_both_under_any_titles(tmp_path):
    assert read(tmp_path, Notes=NOTES, Blad2=HISTORY, Blad3=ITEMS, Empty=[]) == BOTH


def test_one_table_holds_both(tmp_path):
    assert read(tmp_path, S=[ITEMS[0] + HISTORY[0][1:], ITEMS[1] + HISTORY[1][1:]]) == BOTH


def test_a_history_alone_needs_no_flag(tmp_path):
    assert read(tmp_path, S=HISTORY) == ({}, BOTH[1])
    assert read(tmp_path, S=[["item", "week", "demand"], *([1001, week, week + 3] for week in (1, 2, 3))]) == (
        {},
        BOTH[1],
    )


def test_an_emptied_sheet_is_passed_over(tmp_path):
    assert read(tmp_path, Items=ITEMS[:1], History=HISTORY) == ({}, BOTH[1])
    assert read(tmp_path, Items=ITEMS, History=HISTORY[:1]) == (BOTH[0], None)
    assert read(tmp_path, Items=ITEMS, History=[["Title"], [], ["item"]]) == (BOTH[0], None)


def test_two_likely_sheets_need_a_name(tmp_path):
    other = [HISTORY[0], ["1001", 0, 0, 0]]
    with pytest.raises(InputError, match=r"North, South.*--history-sheet"):
        read(tmp_path, Items=ITEMS, North=other, South=HISTORY)
    assert read(tmp_path, Reading(history_sheet="south"), Items=ITEMS, North=other, South=HISTORY) == BOTH
    with pytest.raises(InputError, match="sheets are: Items"):
        read(tmp_path, Reading(items_sheet="East"), Items=ITEMS)


def test_codes_that_differ_only_in_zeros_or_case_are_matched_with_a_warning(tmp_path):
    items = [["item", "lead"], [42, 1], ["ab", 1], ["7", 1], ["07", 1]]
    history = [["item", "P1", "P2"], ["00042", 1, 1], ["AB", 2, 2], ["007", 3, 3]]
    found = read_inputs(save_xlsx(tmp_path / "b.xlsx", Items=items, History=history), None, Reading()).history
    assert found.items == ("42", "ab", "007")
    assert [(each.severity, each.item) for each in found.problems] == [("warning", "42"), ("warning", "ab")]


def test_a_column_flag_that_matches_nothing_is_refused(tmp_path):
    with pytest.raises(InputError, match="'Menge'"):
        read(tmp_path, Reading(columns={"Menge": "quantity"}), Items=ITEMS)


def test_a_history_that_goes_on_in_another_sheet_is_not_read_in_part(tmp_path):
    sheets = {"Items": ITEMS, "Sales": HISTORY, "Sales (2)": HISTORY}
    with pytest.raises(InputError, match=r"Sales, Sales \(2\) may each hold the history"):
        read(tmp_path, **sheets)
    assert read(tmp_path, Reading(history_sheet="Sales"), **sheets) == BOTH
