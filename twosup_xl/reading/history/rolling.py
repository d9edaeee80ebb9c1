"""The latest sales, joined with the history that a signed report holds."""

from dataclasses import replace

import numpy as np

from twosup_xl.model.errors import WrongType
from twosup_xl.model.records import History, Problem
from twosup_xl.model.sales import Floats
from twosup_xl.reading.codes import respellings
from twosup_xl.reading.history.matching import is_dated, labels_after, periods_between
from twosup_xl.reading.history.period_table import shifted


def carried_on(then: History, now: History, by_line: bool) -> tuple[History, int]:
    """Both as one, and how many periods it has gained. Where both know a period, the newer counts.

    `by_line` says that the newer has a line a sale, so that an item without one has sold nothing, unless the
    export lacks sales of it that the report has.
    """
    offset = periods_between(then.labels, now.labels, then.period) if then.period in (None, now.period) else None
    if offset is None:
        cause = f"its history ends with {then.labels[-1]}, which has no place among the periods of {now.file}"
        raise WrongType(then.file, f"{then.file}: {cause}, {now.labels[0]} to {now.labels[-1]}; label both alike")
    old, new = len(then.labels), len(now.labels)
    if offset + new < old and not is_dated(then.labels, then.period):
        cause = f"the history ends with {now.labels[-1]}, but {then.file} was planned on one up to {then.labels[-1]}"
        raise WrongType(now.file, f"{now.file}: {cause}; give the latest sales")
    start, width = max(-offset, 0), max(old, offset + new) - min(offset, 0)
    gap = labels_after(then.labels, then.period, offset - old) or [f"P{at + 1}" for at in range(old, offset)]
    labels = (*now.labels[:start], *then.labels, *gap, *now.labels[max(old - offset, 0) :])
    if len(labels) < width:
        labels = (*now.labels, *labels_after(now.labels, now.period, width - new))
    names = respellings(then.items, now.items)
    earlier = [(names.get(item, item), site) for item, site in then.keys]
    keys = list(dict.fromkeys([*now.keys, *earlier]))
    places = {key: place for place, key in enumerate(keys)}
    at_then = np.array([places[key] for key in earlier])

    def joined(before: Floats | None, after: Floats | None, columns: int = width) -> Floats | None:
        if before is None and after is None:
            return None
        table = np.full((len(keys), columns), np.nan)
        if before is not None:
            table[at_then] = shifted(before, start, columns)
        if after is not None:
            laid = shifted(after, start + offset, columns)
            table[: len(laid)] = np.where(np.isnan(laid), table[: len(laid)], laid)
        return table

    demand = joined(then.demand, now.demand)
    assert demand is not None
    problems, gained = list(now.problems), max(offset + new - old, 0)
    sold = (demand[:, start + offset : start + offset + new] > 0).any(axis=1)
    lacking = sold & (np.arange(len(keys)) >= len(now.keys))
    for place in np.flatnonzero(lacking) if gained else ():
        cause = (
            "the export lacks the item, though the report has sales of it in the same periods, "
            f"so its demand after {then.labels[-1]} is unknown; check that none of its sales are left out"
        )
        problems.append(Problem("warning", cause, now.file, None, "", *keys[place]))
    if by_line:
        # An item that the report knows is not new, so a period without a line is one without a sale.
        covered = demand[:, start + max(offset, old) : start + offset + new]
        unsold = np.ones(covered.shape, bool)
        unsold[: len(now.keys)] = np.isnan(now.demand).cumprod(axis=1)[:, max(old - offset, 0) :]
        covered[unsold & (np.isin(np.arange(len(keys)), at_then) & ~lacking)[:, None]] = 0
    if gap and then.period != "day":
        cause = (
            f"neither it nor {then.file} covers {' to '.join(dict.fromkeys((gap[0], gap[-1])))}, "
            "so demand there is unknown"
        )
        problems.append(Problem("note", cause, now.file))
    placed = (start, then.forecasts), (start + offset, now.forecasts)
    ahead = max([width, *(at + own.shape[1] for at, own in placed if own is not None)])
    described = dict(zip(earlier, then.descriptions, strict=False)) | dict(
        filter(lambda pair: pair[1], zip(now.keys, now.descriptions, strict=False))
    )
    history = replace(
        now,
        items=tuple(item for item, _ in keys),
        demand=demand,
        labels=labels,
        rows=(*now.rows, *[0] * (len(keys) - len(now.keys))) if now.rows else (),
        problems=tuple(problems),
        in_stock=joined(then.in_stock, now.in_stock),
        forecasts=joined(then.forecasts, now.forecasts, ahead),
        locations=tuple(site for _, site in keys) if any(site for _, site in keys) else (),
        descriptions=tuple(described.get(key, "") for key in keys) if described else (),
        sales=None,
    )
    return history, gained
