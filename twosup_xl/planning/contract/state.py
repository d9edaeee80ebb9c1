"""The stock with which a contract opens, from what an ERP says of it."""

import math
from collections.abc import Sequence

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.planning.case import Case
from twosup_xl.planning.policy.batches import BatchKey


def opening_stock(form: BatchKey, cases: Sequence[Case]) -> tuple[Floats, Floats, Floats]:
    """Stock on hand by item; what is due by period and item; and with flex, what is fixed by review and item.

    What is fixed at supplier 1 is all that is due once today's order could be in. It is NaN where `due` stops short.
    """
    if not form.has_position:
        return np.zeros(len(cases)), np.zeros((0, len(cases))), np.zeros((0, len(cases)))
    timeline, stocks = form.timeline, [_stock(case) for case in cases]
    transit, notice = math.ceil(timeline.lead), form.notice or 0
    first = max(transit - 1, 0)
    due = np.zeros((max(first + notice * timeline.review, *(len(each) for _, each in stocks)), len(cases)))
    fixed = np.full((notice, len(cases)), np.nan)
    for i, (_, coming) in enumerate(stocks):
        due[: len(coming), i] = coming
        for review in range(notice):
            start = max(transit - 1 + review * timeline.review, 0)
            arrivals = slice(start, transit - 1 + (review + 1) * timeline.review)
            if start < min(len(coming), arrivals.stop):
                fixed[review, i] = due[arrivals, i].sum()
                due[arrivals, i] = 0
    last = np.flatnonzero(due.any(axis=1)).max(initial=-1)
    return np.array([on_hand for on_hand, _ in stocks]), due[: last + 1], fixed


def _stock(case: Case) -> tuple[float, tuple[float, ...]]:
    """What is on order without dates comes evenly, before an order placed today would."""
    contract = case.contract
    assert contract is not None
    assert contract.position is not None
    coming = contract.on_order or (0.0 if contract.on_hand is None else contract.position - contract.on_hand)
    periods = math.ceil(case.item.lead) - 1
    due = contract.due or ((coming / periods,) * periods if coming > 0 and periods > 0 else ())
    return contract.position - math.fsum(due), due
