"""The latest export, joined with a report's own history."""

from datetime import date, timedelta

import pytest

from tests.reading.samples import by_item, history_of, places
from twosup_xl.model.errors import InputError
from twosup_xl.reading.history.rolling import carried_on

THEN = "item,2024-W01,2024-W02,2024-W03\nA,70,70,70\nB,1,2,3"


def daily(first, stop, item="A"):
    return "item,date,qty\n" + "\n".join(f"{item},{date(2024, 1, 1) + timedelta(day)},1" for day in range(first, stop))


@pytest.mark.parametrize(
    ("export", "demand", "gained"),
    [
        # The export starts in the middle of week 2, which the report has in whole.
        (daily(10, 28), {"A": [70, 70, 7, 7], "B": [1, 2, 3, None]}, 1),
        (daily(28, 42), {"A": [70, 70, 70, None, 7, 7], "B": [1, 2, 3, None, 0, 0]}, 3),
        (daily(-7, 14), {"A": [7, 7, 7, 70], "B": [None, 1, 2, 3]}, 0),
        (daily(14, 28, "a"), {"a": [70, 70, 7, 7], "B": [1, 2, 3, None]}, 1),
        (
            "item,2024-W03,2024-W04\nA,,5\nC,4,4",
            {"A": [70, 70, 70, 5], "B": [1, 2, 3, None], "C": [None, None, 4, 4]},
            1,
        ),
    ],
    ids=["a part week", "a gap", "an older export", "another spelling", "a row an item"],
)
def test_the_newer_counts_where_it_knows(export, demand, gained):
    history, more = carried_on(history_of(THEN), history_of(export, period="week"), "date" in export)
    assert (by_item(history), more, len(history.labels)) == (demand, gained, len(demand["B"]))


def test_an_older_export_with_no_dates_is_refused():
    with pytest.raises(InputError, match="give the latest sales"):
        carried_on(history_of("item,P1,P2,P3\nA,1,2,3"), history_of("item,P1,P2\nA,1,2"), False)


def test_an_item_that_the_export_should_have_is_warned_of():
    then = history_of(THEN + "\nC,5,0,0")
    history, _ = carried_on(then, history_of(daily(7, 28), period="week"), True)
    assert (by_item(history)["B"], by_item(history)["C"]) == ([1, 2, 3, None], [5, 0, 0, 0])
    assert places(history.problems, "warning") == [(None, "", "B")]
