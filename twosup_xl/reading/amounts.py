"""All the numbers of one table, read quickly and with one decimal mark."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.numbers import read_number
from twosup_xl.reading.sheet import Sheet, shown, text_of
from twosup_xl.reading.values import cell_error, error_in_words

# What a cell turned out to be.
NUMBER, BLANK, BAD, DASH, _UNSURE_POINT, _UNSURE_COMMA = range(6)
DASHES = ("-", "–", "—")
NOTHING = {*DASHES, "n/a", "na", "none", "nan", "null"}
FLAGS = dict.fromkeys(("true", "yes", "y", "ja", "wahr", "waar", "oui", "vrai", "si", "sí", "sim", "verdadero"), "1")
FLAGS |= dict.fromkeys(("false", "no", "n", "nein", "nee", "falsch", "onwaar", "non", "faux", "não", "falso"), "0")

_LARGEST = INPUTS["history"].high
_MOST_REMEMBERED = 100_000
_PLAIN = {"": re.compile(r"[-0-9 ]*"), ".": re.compile(r"[-0-9 .]*"), ",": re.compile(r"[-0-9 ,]*")}


class DecimalMark:
    """Gathers what a table's text shows of its decimal mark."""

    def __init__(self, sheet: Sheet, reading: Reading) -> None:
        self._sheet, self._reading = sheet, reading
        self._stated = {"point": ".", "comma": ",", "": ""}[reading.decimal]
        self._sure: set[str] = set()
        self._unsure: dict[str, str] = {}
        self._ends_in_zero = False

    def see(self, text: str) -> tuple[float, int] | None:
        """The number in `text` and its kind."""
        written = read_number(text)
        if written is None:
            return None
        if written.unsure:
            self._unsure.setdefault(written.mark, text)
            self._ends_in_zero |= round(written.value * 1000) % 10 == 0
            return written.value, _UNSURE_POINT if written.mark == "." else _UNSURE_COMMA
        self._sure.update(written.mark)
        return written.value, NUMBER

    @property
    def known(self) -> str:
        return self._stated or ("".join(self._sure) if len(self._sure) == 1 else "")

    @property
    def name(self) -> str:
        """The mark as --decimal has it, if the cells leave no doubt."""
        return {".": "point", ",": "comma", "": ""}[self.known]

    def decide(
        self, other_cells: Iterable[object] = (), counts: bool = False, padded: bool = False
    ) -> tuple[str, list[str]]:
        """The mark, and a note if it was not plain.

        `counts` says that the other numbers are all whole, and `padded` that every number ends in ,000 or .000.
        """
        if self._stated or not self._unsure:
            return self.known, []
        example = next(iter(self._unsure.values()))
        if not self._sure and not (counts and self._ends_in_zero):
            numbers = (read_number(cell) for cell in other_cells if isinstance(cell, str))
            self._sure.update(*(number.mark for number in numbers if number and not number.unsure))
        mark = self.known
        # Commas between cells go with points in numbers, but 1.234 among whole numbers is suspect, as is SAP's 43,000.
        suspect = (counts and "." in self._unsure) or (padded and "," in self._unsure)
        if not self._sure and counts and self._ends_in_zero and len(self._unsure) == 1:
            # What writes 5 for 5.000 would write 1.2 for 1.200.
            mark = "," if "." in self._unsure else "."
        elif not self._sure and self._sheet.delimiter == "," and not suspect:
            mark = "."
        if not mark:
            raise self._sheet.fault(
                f"{shown(example)} may hold a decimal mark or a thousands separator; say which mark is decimal with "
                + self._reading.how_to_say("decimal", "point", "comma")
            )
        grouped = [text for other, text in self._unsure.items() if other != mark]
        return mark, [f"the mark in {shown(text)} is taken to separate thousands" for text in grouped]


class NumberCells(dict[Any, complex]):
    """Takes cells chunk by chunk. As a mapping it remembers each cell's value and kind, packed in one complex."""

    def __init__(self, sheet: Sheet, reading: Reading, flags: bool = False) -> None:
        """With `flags`, words such as yes and False are numbers too."""
        self._sheet, self._flags = sheet, flags
        self._mark = DecimalMark(sheet, reading)
        # These grow in place, where joining a list of arrays would need the memory twice.
        self._values, self._kinds = bytearray(), bytearray()
        self._bad: dict[Any, int] = {}
        self.notes: list[str] = []

    def __missing__(self, cell: Any) -> complex:
        number = self._mark.see(cell) if isinstance(cell, str) else (cell, NUMBER)
        if not number and self._flags and (flag := FLAGS.get(cell.strip().casefold())):
            number = float(flag), NUMBER
        if number and isinstance(number[0], int | float) and abs(number[0]) <= _LARGEST:
            packed = complex(*number)
        elif not (text := text_of(cell)):
            packed = complex(0, BLANK)
        else:
            # A bad cell's value is its place in the list of bad cells.
            packed = complex(self._bad.setdefault(cell, len(self._bad)), DASH if text.strip("€$£ ") in DASHES else BAD)
            if len(self._bad) > _MOST_REMEMBERED:
                raise self._sheet.fault(f"over {_MOST_REMEMBERED:,} quantities are no numbers, such as {shown(cell)}")
        if len(self) < _MOST_REMEMBERED:
            self[cell] = packed
        return packed

    def add(self, cells: Sequence[Any]) -> None:
        values = self._plain(cells) if len(self) > 2000 else None
        kinds = np.zeros(len(cells), np.int8)
        if values is None:
            packed = np.fromiter(map(self.__getitem__, cells), complex, len(cells))
            values, kinds = packed.real, packed.imag.astype(np.int8)
        self._values += values.tobytes()
        self._kinds += kinds.tobytes()

    def _plain(self, cells: Sequence[Any]) -> NDArray[np.float64] | None:
        """A short cut for a table with too many different numbers to remember."""
        mark = self._mark.known
        if self._sheet.delimiter and _PLAIN[mark].fullmatch("".join(cells)):
            with suppress(ValueError):
                texts = "\n".join(cells).replace(",", ".").split("\n") if mark == "," else cells
                values = np.fromiter(map(float, texts), float, len(cells))
                return values if np.abs(values).max(initial=0) <= _LARGEST else None
        return None

    def finish(self, other_cells: Iterable[object] = ()) -> tuple[NDArray[np.float64], NDArray[np.int8]]:
        """Every cell's value, and its kind: NUMBER, BLANK, BAD or DASH."""
        values, kinds = np.frombuffer(self._values), np.frombuffer(self._kinds, np.int8)
        if (kinds >= _UNSURE_POINT).any():
            counts = bool(values.any(where=kinds == NUMBER))
            padded = not counts and not (values[kinds >= _UNSURE_POINT][:10_000] % 1).any()
            mark, self.notes = self._mark.decide(other_cells, counts, padded)
            grouped = kinds == (_UNSURE_COMMA if mark == "." else _UNSURE_POINT)
            values[grouped] = np.round(values[grouped] * 1000)
            kinds[kinds >= _UNSURE_POINT] = NUMBER
        dashes = kinds == DASH
        # An accounting format shows every 0 as a dash. Beside real zeros a dash must mean something else.
        if dashes.sum() >= 3 and not ((kinds == NUMBER) & (values == 0)).any():
            values[dashes] = 0
        else:
            kinds[dashes] = BAD
        self._bad_cells = list(self._bad)
        return values, kinds

    @property
    def decimal(self) -> str:
        return self._mark.name

    def bad_cell(self, value: float) -> object:
        return self._bad_cells[int(value)]

    def complaint(self, value: float, kind: int) -> str:
        """What to say of a cell that is no NUMBER."""
        if kind == DASH:
            return "a dash is taken as 0, since the table has no other zeros"
        cell = "" if kind == BLANK else self.bad_cell(value)
        if error := cell_error(cell):
            what = error_in_words(error)
        else:
            what = f"{shown(cell)}, which is no number up to {_LARGEST:.0e}".replace("e+", "e") if cell else "empty"
        return f"the quantity is {what}, so that period's demand is taken as unknown"
