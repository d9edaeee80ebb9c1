"""Errors that name the input at fault."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """An input that cannot be used. `field` is its name; the message is a sentence for a planner."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return self.message


class WrongType(InputError):
    """The input is missing, or not the kind of value asked for. #VALUE! in a cell."""


class OutOfRange(InputError):
    """The input is outside its range, or contradicts another. #NUM! in a cell."""


def nearest(word: str, known: Iterable[str]) -> str:
    """The known word that `word` was most likely meant to be."""
    by_lower = {name.lower(): name for name in known}
    return by_lower[get_close_matches(word.lower(), by_lower, n=1, cutoff=0)[0]]
