"""Formulas that know their own value, so that one definition gives the live cell and the value saved with it.

Only functions that Excel 2016 and LibreOffice 7.4 share are offered. FIXED stands in for TEXT, whose format codes
depend on the language of the spreadsheet.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

COMPARISON, JOIN, SUM, PRODUCT, ATOM = range(5)


@dataclass(frozen=True, eq=False)
class Formula:
    """`text` has no leading =. The value of a range or an array is a list of rows."""

    text: str
    value: Any
    binding: int = ATOM

    def __add__(self, other: "Term") -> "Formula":
        return _infix(self, "+", other, SUM, operator.add)

    def __sub__(self, other: "Term") -> "Formula":
        return _infix(self, "-", other, SUM, operator.sub)

    def __mul__(self, other: "Term") -> "Formula":
        return _infix(self, "*", other, PRODUCT, operator.mul)

    def __truediv__(self, other: "Term") -> "Formula":
        return _infix(self, "/", other, PRODUCT, operator.truediv)

    def __gt__(self, other: "Term") -> "Formula":
        return _infix(self, ">", other, COMPARISON, operator.gt)

    def __lt__(self, other: "Term") -> "Formula":
        return _infix(self, "<", other, COMPARISON, operator.lt)

    def __le__(self, other: "Term") -> "Formula":
        return _infix(self, "<=", other, COMPARISON, operator.le)


Term = Formula | float | str


def lift(term: Term) -> Formula:
    if isinstance(term, Formula):
        return term
    return Formula('"' + term.replace('"', '""') + '"' if isinstance(term, str) else f"{term:.15g}", term)


def flat(cells: Formula) -> list[Any]:
    return [value for row in cells.value for value in row] if isinstance(cells.value, list) else [cells.value]


def function(name: str, compute: Callable[..., Any], *terms: Term) -> Formula:
    """The worksheet function `name`, which `compute` mirrors in Python."""
    arguments = [lift(term) for term in terms]
    text = f"{name}({','.join(argument.text for argument in arguments)})"
    return Formula(text, compute(*(argument.value for argument in arguments)))


def if_(test: Formula, then: Term, otherwise: Term) -> Formula:
    return function("IF", lambda holds, first, second: first if holds else second, test, then, otherwise)


def if_error(term: Formula, otherwise: Term) -> Formula:
    return function("IFERROR", lambda value, other: other if is_error(value) else value, term, otherwise)


def magnitude(number: Formula) -> Formula:
    return function("ABS", lambda value: "#VALUE!" if isinstance(value, str) else abs(value), number)


def length(text: Formula) -> Formula:
    return function("LEN", lambda value: len(_shown(value)), text)


def is_number(term: Formula) -> Formula:
    return function("ISNUMBER", lambda value: isinstance(value, int | float), term)


def or_blank(cell: Formula) -> Formula:
    """A copy of a cell that stays empty where a plain reference would give 0."""
    return if_(function("ISBLANK", lambda value: value is None, cell), "", cell)


def index(array: Formula, row: int, column: int) -> Formula:
    return function("INDEX", lambda rows, down, right: rows[down - 1][right - 1], array, row, column)


def fixed(number: Formula, places: Term) -> Formula:
    return function("FIXED", _fixed, number, places)


def join(*terms: Term) -> Formula:
    """Pieces of text, one after the other."""
    parts = [lift(term) for term in terms]
    return Formula("&".join(_within(part, JOIN) for part in parts), "".join(_shown(part.value) for part in parts), JOIN)


def greatest(*terms: Term) -> Formula:
    return function("MAX", lambda *values: max(value for value in values if not isinstance(value, str)), *terms)


def as_column(row: Formula) -> Formula:
    return function("TRANSPOSE", lambda rows: [[value] for value in rows[0]], row)


def _infix(left: Formula, sign: str, other: Term, binding: int, compute: Callable[[Any, Any], Any]) -> Formula:
    right = lift(other)
    # As in a cell, a branch that is not taken may hold an error.
    numeric = isinstance(left.value, int | float | list) and isinstance(right.value, int | float)
    value = _broadcast(compute, left.value, right.value) if numeric else "#VALUE!"
    return Formula(_within(left, binding) + sign + _within(right, binding + 1), value, binding)


def _broadcast(compute: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    return (
        [[compute(value, right) for value in row] for row in left] if isinstance(left, list) else compute(left, right)
    )


def _within(formula: Formula, binding: int) -> str:
    return formula.text if formula.binding >= binding else f"({formula.text})"


def is_error(value: object) -> bool:
    return isinstance(value, str) and value.startswith("#")


def _fixed(number: object, places: int) -> str:
    if not isinstance(number, int | float):
        return "#VALUE!"
    return f"{Decimal(f'{number:.15g}').quantize(Decimal(10) ** -places, ROUND_HALF_UP):,f}"


def _shown(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, int | float) else str(value or "")
