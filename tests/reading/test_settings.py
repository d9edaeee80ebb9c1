import pytest

from twosup_xl.model.errors import InputError
from twosup_xl.reading.flags import parse_columns, parse_settings


def test_settings_take_any_spelling():
    values, notes, _ = parse_settings(["Service level=95", "R=2", "r=20%", "price_breaks=10:8 20:7"])
    assert values == {"target": 0.95, "review": 2, "holding_rate": 0.2, "price_breaks": ((10, 8), (20, 7))}
    assert notes == ["target 95 is taken as 95%"]


@pytest.mark.parametrize(
    ("pairs", "words"),
    [
        (["tagret=0.9"], "did you mean target"),
        (["target"], "KEY=VALUE"),
        (["review=1e9"], "review is 1000000000"),
        (["lead=1", "L=2"], "lead twice"),
    ],
)
def test_bad_settings(pairs, words):
    with pytest.raises(InputError, match=words):
        parse_settings(pairs)


def test_columns_may_be_given_either_way_round():
    assert parse_columns(["item=Teil", "Stk=quantity", "L=WBZ"])[0] == {
        "Teil": "item",
        "Stk": "quantity",
        "WBZ": "lead",
    }
    with pytest.raises(InputError, match="did you mean quantity"):
        parse_columns(["quantiy=Stk"])
