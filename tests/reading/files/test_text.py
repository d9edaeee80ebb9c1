import csv
import io
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reading.samples import by_item
from twosup_xl.model.errors import InputError
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.files import encoding
from twosup_xl.reading.sources import read_inputs

NAMES = st.sampled_from(["007", "1001", "Müller 5", "Café; noir", 'Pipe 1/2", long', "a|b", "=1+1", "2024-01", "É"])
QUANTITIES = st.integers(0, 5000) | st.integers(0, 10**7).map(lambda cents: cents / 100)
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y %I:%M %p", "%d.%m.%y", "%d-%b-%Y", "%B %d, %Y", "%G-W%V", "%Y%m%d"]
WEEKS = [date(2023, 12, 11) + timedelta(7 * week) for week in range(5)]


@st.composite
def dialects(draw):
    """Functions that write a number and a table in one drawn dialect."""
    marks = draw(st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ","), ("'", ".")]))
    delimiter, end = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    code = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    titles = draw(st.sampled_from([[], [["Export, all plants"], []], [["Run", "5 May 2024"], ["User", "AB"]]]))
    sep, backwards, case = draw(st.booleans()), draw(st.booleans()), draw(st.sampled_from([str, str.upper, str.title]))

    def number(value):
        return f"{value:,}".translate({ord(","): marks[0], ord("."): marks[1]})

    def write(header, rows):
        text = io.StringIO(newline="")
        text.write(f"sep={delimiter}{end}" * sep)
        table = [row[::-1] if backwards else row for row in [list(map(case, header)), *rows]]
        csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows([*titles, *table])
        return text.getvalue().encode(code)

    return number, write


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("text") / "table.csv"


@given(dialects(), st.dictionaries(NAMES, QUANTITIES, min_size=1))
@settings(max_examples=150)
def test_items_read_back_from_any_dialect(path, dialect, means):
    number, write = dialect
    path.write_bytes(write(["item", "mean", "target"], [[i, number(mean), number(0.95)] for i, mean in means.items()]))
    rows = read_inputs(path, None, Reading()).rows
    assert {row.item: row.values for row in rows} == {i: {"mean": mean, "target": 0.95} for i, mean in means.items()}


@given(
    dialects(),
    st.dictionaries(NAMES, st.lists(QUANTITIES, min_size=4, max_size=4), min_size=1),
    st.sampled_from(DATES),
    st.booleans(),
)
@settings(max_examples=200)
def test_histories_read_back_from_any_dialect(path, dialect, demand, form, wide):
    (number, write), dates = dialect, [week.strftime(form) for week in WEEKS]
    demand = {item: [*values, 0.5] for item, values in demand.items()}
    if wide:
        path.write_bytes(write(["item", *dates], [[item, *map(number, values)] for item, values in demand.items()]))
    else:
        rows = [
            [i, day, number(value)] for i, values in demand.items() for day, value in zip(dates, values, strict=True)
        ]
        path.write_bytes(write(["item", "date", "quantity"], rows))
    history = read_inputs(None, path, Reading()).history
    assert (by_item(history), history.period, history.labels[0]) == (demand, "week", "2023-W50")


def names_in(path, content, **reading):
    path.write_bytes(content)
    return [row.item for row in read_inputs(path, None, Reading(**reading)).rows]


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ("cp1251", ["Болт оцинкованный", "Гайка шестигранная", "Шайба плоская"]),
        ("cp1250", ["Śruba łącząca", "Podkładka płaska", "Nakrętka żółta", "Łożysko kulkowe"]),
        ("cp1250", ["Łożysko kulkowe", "Śruba żółta"]),
        ("cp1250", ["Šroub červený", "Těsnění"]),
        ("cp1251", ["Подшипник", "Болт М8"]),
        ("cp1252", ["Crème Ø8", "Piñón", "Größe"]),
        ("cp1252", ["Þráður"]),
        ("cp1253", ["Βίδα", "Παξιμάδι"]),
        ("cp1254", ["Işık şalteri", "Düğme"]),
        ("cp932", ["六角ボルト", "ステンレスのナット", "平らなワッシャー"]),
    ],
)
def test_other_code_pages(path, code, names):
    content = "".join(["item;mean\n", *(f"{name};5\n" for name in names)]).encode(code)
    assert names_in(path, content) == names_in(path, content, encoding=code) == names


def test_a_stray_byte_in_utf8(path):
    assert names_in(path, "item,mean\nMüller,1\nBär,1\n".encode() + b"Caf\xe9,1") == ["Müller", "Bär", "Café"]


def test_a_line_break_in_a_cell_is_kept(path):
    assert names_in(path, b'item,note,mean\nA,"one, two\nthree",1\n"B\nb",x,2') == ["A", "B\nb"]


@pytest.mark.parametrize("rest", [b"B,2\nC,3\n", b'B,2\n3" pipe,3\n', b"B,2\n" * 50_000])
def test_an_open_quote_never_swallows_rows(path, rest):
    with pytest.raises(InputError, match="never closed"):
        names_in(path, b'item,mean\n"A,1\n' + rest)


@pytest.mark.parametrize("content", [b"", b"%PDF-1.7 x", bytes(range(256)) * 20, b"PK\x03\x04cut", b"x" * 5_000_000])
def test_what_is_no_table_is_refused(path, content):
    with pytest.raises(InputError, match=r"table\.csv"):
        names_in(path, content)


def test_too_many_lines_are_refused_before_any_is_parsed(path, monkeypatch):
    monkeypatch.setattr(encoding, "MOST_LINES", 1000)
    with pytest.raises(InputError, match="limit of 1,000 lines"):
        names_in(path, b"\n" * 2000)
