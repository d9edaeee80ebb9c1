"""CSV and TSV files, whatever their separator and line ends."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

from twosup_xl.model.errors import WrongType
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.files.encoding import STRAY_BYTES, find_encoding
from twosup_xl.reading.files.markup import markup_sheets
from twosup_xl.reading.headers import assigned, input_heading, is_headed
from twosup_xl.reading.sheet import Row, Sheet, place

# Where two fit equally well the earlier wins, since commas also stand in numbers and in names.
_DELIMITERS = "\t;|,"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*[\r\n]', re.IGNORECASE)
_BATCH = 200


def text_sheets(path: Path, reading: Reading) -> list[Sheet]:
    encoding, note = find_encoding(path, reading.encoding)
    errors = STRAY_BYTES if encoding.startswith("utf-8") and not reading.encoding else "replace"

    def opened() -> io.TextIOWrapper:
        return path.open(encoding=encoding, errors=errors, newline="")

    with opened() as file:
        start = file.read(1 << 18).lstrip("\ufeff")
    if re.match(r"\s*<(?:\?xml|!doctype|html|table|meta|head|body|style|div)", start, re.IGNORECASE):
        return markup_sheets(path, encoding)
    stated = _SEP_LINE.match(start)
    delimiter = stated[1] if stated and stated[1] not in '" ' else _delimiter(start, reading)

    def batches() -> Iterator[list[Row]]:
        with opened() as file:
            reader = csv.reader(file, delimiter=delimiter, skipinitialspace=True)
            count = 0
            try:
                while True:
                    before = reader.line_num
                    if not (rows := list(islice(reader, _BATCH))):
                        return
                    if reader.line_num - before > len(rows):
                        _check_quotes(rows, count, delimiter, path.name)
                    # Excel shows no sep= line, and counts rows from the next.
                    yield rows[1:] if stated and not count else rows
                    count += len(rows)
            except csv.Error:
                raise _open_quote(path.name, f"from row {count + 1} on") from None

    return [Sheet(path.name, lambda: chain.from_iterable(batches()), delimiter=delimiter, notes=(note,) * bool(note))]


def _delimiter(start: str, reading: Reading) -> str:
    lines = list(islice(io.StringIO(start, newline=""), 100))

    even, known = {}, {}
    for delimiter in _DELIMITERS:
        with suppress(csv.Error):
            rows = [row for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True) if len(row) > 1]
            # A title may hold a comma, so commas must fit clearly better.
            even[delimiter] = max(Counter(map(len, rows)).values()) * (0.8 if delimiter == "," else 1) if rows else 0
            known[delimiter] = max((_known_headers(row[:40], reading) for row in rows[:30]), default=0)
    likely = [delimiter for delimiter, count in even.items() if count > max(even.values()) / 4]
    return max(likely, key=lambda delimiter: (known[delimiter], even[delimiter]), default=",")


def _known_headers(row: Iterable[str], reading: Reading) -> int:
    def known(cell: str) -> bool:
        roles = (is_headed(role, cell) for role in ("item", "date", "quantity"))
        return bool(input_heading(cell) or assigned(cell, reading)) or any(roles)

    return sum(known(cell) for cell in row if not any(mark in cell for mark in _DELIMITERS))


def _check_quotes(rows: list[Row], before: int, delimiter: str, file: str) -> None:
    """A quote that is never closed draws the following rows into one cell, where they would be lost unseen."""
    width = Counter(map(len, rows)).most_common(1)[0][0]
    for number, row in enumerate(rows, before + 1):
        for column, cell in enumerate(row):
            if "\n" in cell or "\r" in cell:
                first, *others = cell.splitlines()
                rest_of_row = first.count(delimiter) == width - 1 - column
                whole_rows = all(line.count(delimiter) >= max(width - 1, 1) for line in others[:-1])
                if (
                    others
                    and rest_of_row
                    and whole_rows
                    and others[-1].count(delimiter) >= max(column, len(others) == 1)
                ):
                    raise _open_quote(place(file, number), "here")


def _open_quote(file: str, where: str) -> WrongType:
    return WrongType(file, f'{file}: a quote (") {where} is never closed, so the rows after it run together; remove it')
