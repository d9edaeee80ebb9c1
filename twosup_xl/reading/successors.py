"""An item that replaces another inherits its history, and the old one is planned no more."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from twosup_xl.model.records import Problem
from twosup_xl.model.sales import Floats
from twosup_xl.reading.codes import respellings
from twosup_xl.reading.history.period_table import PeriodTable, gathered

_NONE = ("-", "–", "0", "n/a", "na", "none", "null", "no", "n", "false")


def heirs(
    texts: Mapping[str, Mapping[str, str]], known: Collection[str], file: str
) -> tuple[dict[str, str], list[Problem]]:
    """Each replaced item with the one that stands for it now, going by the columns replaced_by and replaces."""
    pairs = [*texts.get("replaced_by", {}).items(), *((old, new) for new, old in texts.get("replaces", {}).items())]
    names = respellings((code for pair in pairs for code in pair), known)
    successor: dict[str, str] = {}
    problems = []
    for old, new in ((names.get(old, old), names.get(new, new)) for old, new in pairs):
        if old == new or old not in known or new.lower() in _NONE:
            continue
        if new not in known:
            cause = (
                f"the item is replaced by {new!r}, which is in no file, so it is still planned; list {new!r} as an item"
            )
            problems.append(Problem("warning", cause, file, item=old))
        elif successor.setdefault(old, new) != new:
            cause = f"both {successor[old]!r} and {new!r} replace {old!r}; only one can inherit its history"
            problems += [Problem("error", cause, file, item=item) for item in (new, successor[old])]
    latest = {}
    for old in successor:
        chain = [old]
        while chain[-1] in successor and successor[chain[-1]] not in chain:
            chain.append(successor[chain[-1]])
        if chain[-1] in successor:
            problems.append(Problem("error", f"{' and '.join(chain)} replace each other", file, item=old))
        else:
            latest[old] = chain[-1]
            cause = f"{old!r} is replaced by {chain[-1]!r}, which inherits its history; {old!r} gets no plan"
            problems.append(Problem("note", cause, file))
    return latest, problems


def inherited(table: PeriodTable, latest: Mapping[str, str]) -> PeriodTable:
    """The table with each replaced item's figures added to its heir's, location by location."""
    renamed = [(latest.get(item, item), location) for item, location in table.keys]
    places = {key: place for place, key in enumerate(dict.fromkeys(renamed))}
    heir = np.array([places[key] for key in renamed])

    def joined(figures: Floats, average: bool = False) -> Floats:
        item, period = np.repeat(heir, figures.shape[1]), np.tile(np.arange(figures.shape[1]), len(heir))
        return gathered(item, period, figures.ravel(), (len(places), figures.shape[1]), average)

    values, lines = joined(table.values), table.lines
    if lines is not None:
        # In a long table a blank is a line that could not be read, and the sum is as unknown.
        values[joined(np.isnan(table.values).astype(float)) > 0] = np.nan
        lines = joined(lines.astype(float)) > 0
    first_rows = dict(zip(reversed(renamed), reversed(table.rows), strict=True))
    return replace(
        table,
        keys=list(places),
        rows=[first_rows[key] for key in places],
        values=values,
        returns=table.returns._replace(item=heir[table.returns.item]),
        lines=lines,
        in_stock=None if table.in_stock is None else joined(table.in_stock, average=True),
        forecasts=None if table.forecasts is None else joined(table.forecasts),
        problems=[replace(problem, item=latest.get(problem.item, problem.item)) for problem in table.problems],
    )
