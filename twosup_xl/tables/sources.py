"""The files of one run, read into items and a history."""

from twosup_xl.tables.tally import Tally

__all__ = ["Tally"]
