"""One call of a worksheet function, from cells to cells. It never raises: an error is a value."""

import logging
import math
import time
from collections import OrderedDict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import chain, islice
from typing import Any

from twosup_xl.formulas import answers
from twosup_xl.formulas.arguments import MOST_RESULTS, ErrorCell, Grid, as_grid, clean_values, common_shape, each_case
from twosup_xl.formulas.options import layout_of, read_options
from twosup_xl.formulas.signatures import SIGNATURES, Signature
from twosup_xl.model.errors import InputError, OutOfRange, WrongType, nearest
from twosup_xl.model.inputs import INPUTS, Values

Cell = float | str
Answer = Cell | list[list[Cell]]
# The rows of one set of arguments, or why there are none.
Result = list[list[Cell]] | Exception

# A spreadsheet stands still during a call.
MOST_SECONDS = 120
# Items are worked out in chunks, and the clock is read between them: the first, the largest, and how long one may take.
_FIRST_CHUNK, _LARGEST_CHUNK, _CHUNK_SECONDS = 8, 240, 3
# Arguments and results, counted in cells. A sheet repeats its calls at every recalculation.
_REMEMBERED_CELLS = 500_000
# The errors that every host can make.
_ERROR_VALUES = frozenset({"#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A"})

_log = logging.getLogger(__name__)


class _Memory:
    """The latest answers, within a bound on their size."""

    def __init__(self) -> None:
        self.answers: OrderedDict[Hashable, tuple[Answer, int]] = OrderedDict()
        self.size = 0

    def recall(self, key: Hashable) -> Answer | None:
        if (found := self.answers.pop(key, None)) is None:
            return None
        self.answers[key] = found
        return found[0]

    def keep(self, key: Hashable, answer: Answer, cells: Sequence[object]) -> None:
        text = sum(len(cell) for cell in cells if isinstance(cell, str))
        size = 10 + len(cells) + text // 50 + (sum(map(len, answer)) if isinstance(answer, list) else 1)
        if size <= _REMEMBERED_CELLS:
            self.answers[key] = answer, size
            self.size += size
        while self.size > _REMEMBERED_CELLS and self.answers:
            self.size -= self.answers.popitem(last=False)[1][1]


_memory = _Memory()


def call(name: str, *arguments: object) -> Answer:
    """The answer of the function `name` to all of its arguments, options included."""
    grids = tuple(map(as_grid, (*arguments, *[None] * (len(SIGNATURES[name].arguments) - len(arguments)))))
    cells = tuple(chain.from_iterable(chain.from_iterable(grids)))
    # With the types, because True == 1; and with the day, from which dates are counted.
    key = name, grids, tuple(map(type, cells)), date.today()
    answer = _memory.recall(key)
    if answer is None:
        work = _Call(SIGNATURES[name], grids)
        answer = work.answer()
        if work.repeatable:
            _memory.keep(key, answer, cells)
    return [row.copy() for row in answer] if isinstance(answer, list) else answer


class _Call:
    def __init__(self, signature: Signature, grids: Sequence[Grid]) -> None:
        self.signature = signature
        self.grids = {argument.name: grid for argument, grid in zip(signature.arguments, grids, strict=True)}
        self.options = self.grids.pop("options")
        self.layout = layout_of(signature, self.options)
        self.columns = answers.default_columns(signature)
        self.deadline = time.monotonic() + MOST_SECONDS
        self.repeatable = True
        # Sets of arguments that were neither remembered nor refused.
        self.worked_out = 0

    def answer(self) -> Answer:
        try:
            self.columns = self._chosen_columns()
            options = read_options(self.signature, self.options)
            if options.get("along") == "time" and not self.layout.output:
                self.columns = answers.THROUGH_TIME
            if self.signature.columns:
                return self._for_each_case(options)
            if "items" in self.grids:
                work = answers.plans if self.signature.name == "TWOSUP_PLAN" else answers.orders
                records = work(self.grids, options, self._check_time)
                return self._table([self._row(record) for record in records])
            if "periods" in self.grids:
                fits = list(answers.forecasts(self.grids["history"], self.grids["periods"], options))
            else:
                fits = list(answers.fits(self.grids["history"], options))
            if len(fits) == 1 and isinstance(fits[0], InputError):
                raise fits[0]
            return self._table([self._failed(fit) if isinstance(fit, InputError) else self._row(fit) for fit in fits])
        except Exception as error:
            row = self._failed(error)
            return self._table([row]) if self.layout.rows else row[0]

    def _chosen_columns(self) -> tuple[str, ...]:
        if not self.layout.output:
            return self.columns
        offered = {name.lower(): name for name in answers.all_columns(self.signature)}
        if len(self.layout.output) > 2 * len(offered):
            raise OutOfRange("output", f"output names more columns than {self.signature.name} has")
        for name in self.layout.output:
            if name.lower() not in offered:
                meant = nearest(name[:40], offered.values())
                raise WrongType("output", f"{self.signature.name} has no column {name[:40]!r}; did you mean {meant}?")
        return tuple(offered[name.lower()] for name in self.layout.output)

    def _for_each_case(self, options: Values) -> Answer:
        height, width = common_shape(self.grids)
        # Single cells can keep the shape of the arguments; anything else is stacked.
        single = len(self.columns) == 1 and self.signature.name != "TWOSUP_CURVE"
        self._check_size(height, width, single, options)
        cases = each_case(self.grids, height, width)
        if height == width == 1:
            if isinstance(rows := self._results(list(cases), options)[0], Exception):
                raise rows
            bare = single and self.signature.single and not (self.layout.headers or self.layout.rows)
            return rows[0][0] if bare else self._table(rows)
        rows = []
        for result in self._in_chunks(cases, options):
            rows += [self._failed(result)] if isinstance(result, Exception) else result
        if single:
            self.columns *= width
            rows = [[row[0] for row in rows[start : start + width]] for start in range(0, len(rows), width)]
        return self._table(rows)

    def _in_chunks(self, cases: Iterator[Mapping[str, object]], options: Values) -> Iterator[Result]:
        together = self.signature.name in answers.MANY_ITEMS
        size = _FIRST_CHUNK if together else 1
        while chunk := list(islice(cases, size)):
            started, before = time.monotonic(), self.worked_out
            try:
                self._check_time()
            except OutOfRange as error:
                yield from (error for _ in chain(chunk, cases))
                return
            yield from self._remembered(chunk, options) if together else self._results(chunk, options)
            if count := self.worked_out - before:
                fitting = count * _CHUNK_SECONDS / (time.monotonic() - started + 1e-3)
                size = math.ceil(min(fitting, max(8 * count, size), _LARGEST_CHUNK))

    def _remembered(self, cases: Sequence[Mapping[str, object]], options: Values) -> list[Result]:
        """One changed cell must not cost the work of its whole column."""
        shared = self.signature.name, self.columns, frozenset(options.items()), date.today()
        keys = [(shared, *cells.values(), *map(type, cells.values())) for cells in cases]
        found: dict[Hashable, Result] = {key: rows for key in keys if isinstance(rows := _memory.recall(key), list)}
        new = {key: cells for key, cells in zip(keys, cases, strict=True) if key not in found}
        for (key, cells), result in zip(new.items(), self._results(list(new.values()), options), strict=True):
            found[key] = result
            if isinstance(result, list):
                _memory.keep(key, result, list(cells.values()))
                self.worked_out += 1
        return [found[key] for key in keys]

    def _results(self, cases: Sequence[Mapping[str, object]], options: Values) -> list[Result]:
        found: dict[int, Result] = {}
        clean: dict[int, Values] = {}
        for i, cells in enumerate(cases):
            try:
                clean[i] = {**options, **clean_values(cells)}
            except Exception as error:
                found[i] = error
        found.update(zip(clean, self._answered(list(clean.values())), strict=True))
        return [found[i] for i in range(len(cases))]

    def _answered(self, cases: Sequence[Values]) -> list[Result]:
        try:
            found = answers.of_items(self.signature.name, cases)
            return [each if isinstance(each, Exception) else list(map(self._row, each)) for each in found]
        except Exception as error:
            # Not even a fault of ours may spoil another row.
            half = len(cases) // 2
            return self._answered(cases[:half]) + self._answered(cases[half:]) if half else [error] * len(cases)

    def _check_size(self, height: int, width: int, single: bool, options: Values) -> None:
        if height > 1 and width > 1 and not single:
            raise WrongType(
                "",
                f"{self.signature.name} gives several results for an item, so its arguments must all run down or all "
                "run across. For a two-way table, pick one column with the option output",
            )
        count = height * width
        if self.signature.name == "TWOSUP_CURVE" and count * options.get("points", answers.CURVE_POINTS) > MOST_RESULTS:
            raise OutOfRange("points", f"the curves would fill more than {MOST_RESULTS:,} rows; ask for fewer points")
        periods, most = count * options.get("periods", answers.SIMULATED_PERIODS), 5 * INPUTS["periods"].high
        if self.signature.name == "TWOSUP_SIM" and periods > most:
            raise OutOfRange("periods", f"the rows ask for {periods:,} periods; one call simulates {most:,.0f} at most")

    def _check_time(self, *_progress: int) -> None:
        if time.monotonic() > self.deadline:
            self.repeatable = False
            raise OutOfRange("", f"the call ran out of its {MOST_SECONDS} seconds; split it, or use twosup report")

    def _row(self, record: answers.Record) -> list[Cell]:
        return [_as_cell(record.get(name)) for name in self.columns]

    def _failed(self, error: Exception) -> list[Cell]:
        sentence = str(error)
        if not isinstance(error, InputError):
            _log.error("%s failed", self.signature.name, exc_info=error)
            self.repeatable = False
            sentence = f"twosup could not calculate this ({type(error).__name__}: {error})"
        if self.layout.errors:
            return [sentence, *[""] * (len(self.columns) - 1)]
        return [_error_value(error)] * len(self.columns)

    def _table(self, rows: Iterable[list[Cell]]) -> list[list[Cell]]:
        table: list[list[Cell]] = [list(self.columns), *rows] if self.layout.headers else list(rows)
        blank: list[Cell] = [""] * len(self.columns)
        height = self.layout.rows or max(len(table), 1)
        if len(table) > height:
            # A fixed range would drop the rest unseen.
            note = f"{len(table) - height + 1:,} more rows do not fit; enlarge the range and the option rows"
            table[height - 1 :] = [[note, *blank[1:]]]
        return table + [blank] * (height - len(table))


def _as_cell(value: Any) -> Cell:
    if value is None or isinstance(value, str):
        return value or ""
    if not math.isfinite(value):
        raise ArithmeticError(f"a result is {value}")
    return float(value) + 0.0  # No minus zero.


def _error_value(error: Exception) -> str:
    if isinstance(error, ErrorCell) and error.error in _ERROR_VALUES:
        return error.error
    return "#NUM!" if isinstance(error, OutOfRange | ArithmeticError) else "#VALUE!"
