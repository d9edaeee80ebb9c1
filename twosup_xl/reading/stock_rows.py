"""A table of items with a row for each location, where items are not planned by location."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from twosup_xl.model.records import ItemRow, Problem
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.headers import STOCK


def pooled(rows: Sequence[ItemRow], sites: Sequence[str], column: str, reading: Reading) -> list[ItemRow]:
    """An item's stock is added up over its locations. Rows that differ in more than stock cannot be."""
    places = defaultdict(list)
    for place, row in enumerate(rows):
        places[row.item or place].append(place)
    remedy = f"to plan each apart, use {reading.flag('column', f'location={column}')}"
    kept = []
    for own in places.values():
        alike, first = [rows[place] for place in own], rows[own[0]]
        if len(own) == 1 or len({sites[place] for place in own}) < len(own):
            kept += alike
            continue
        terms = [{name: value for name, value in row.values.items() if name not in STOCK} for row in alike]
        values, stock = dict(terms[0]), [name for name in STOCK if any(name in row.values for row in alike)]
        for name in stock:
            parts = [row.values[name] for row in alike if name in row.values]
            values[name] = tuple(map(sum, zip_longest(*parts, fillvalue=0.0))) if name == "due" else sum(parts)
        if any(each != terms[0] for each in terms):
            said = Problem("error", f"the item has other inputs at each {column}; {remedy}")
        else:
            done = "its stock is added up" if stock else "is planned once"
            said = Problem("note", f"the item has a row for each {column}, and {done}; {remedy}")
        said = replace(said, file=first.file, row=first.row, column=column, item=first.item)
        problems = dict.fromkeys(problem for row in alike for problem in row.problems)
        kept.append(replace(first, values=values, problems=(*problems, said)))
    return kept
