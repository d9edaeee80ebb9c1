"""From the user's tables to items that are ready, and from each of those to its case."""

import math
import statistics
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from twosup_xl.model.clock import Clock
from twosup_xl.model.errors import OutOfRange, WrongType, nearest
from twosup_xl.model.inputs import INPUTS, Values
from twosup_xl.model.records import History, ItemRow, Lot, Problem
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.contract.open_lines import Lines, lines_of
from twosup_xl.planning.contract.state import STOCK_INPUTS, state_of
from twosup_xl.planning.items.dating import add_dates, history_end
from twosup_xl.planning.items.fitting import Fit, fit_history
from twosup_xl.planning.items.item_forecasts import add_forecasts
from twosup_xl.planning.items.joining import ORDER_TERMS, Joined, join

# With nothing else to tell, an item is counted in pieces from this many a review: rounding then hardly matters.
_MANY = 10


class Prepared(NamedTuple):
    """`today` is the day that periods count from, if any are dated. `loose` are the problems of no item."""

    items: list[Joined]
    loose: list[Problem]
    today: date | None

    @property
    def problems(self) -> tuple[Problem, ...]:
        return tuple(dict.fromkeys((*(problem for each in self.items for problem in each.problems), *self.loose)))


def checked(settings: Values) -> Values:
    for name in settings.keys() - INPUTS.keys():
        raise WrongType(name, f"{name} is no setting; did you mean {nearest(name, INPUTS)}?")
    return {name: INPUTS[name].check(value) for name, value in settings.items() if value is not None}


def prepare(rows: Sequence[ItemRow], history: History | None, settings: Values, today: date | None) -> Prepared:
    items, loose = join(rows, history, settings)
    inputs = (settings, *(row.values for row in rows), *(offer.as_supplier2 for row in rows for offer in row.offers))
    flags = any(row.open_orders for row in rows), any(values.get(name) for values in inputs for name in ORDER_TERMS)
    for each in items:
        each.has_open_orders, each.has_order_terms = flags
    day, gap = add_dates(items, history, today)
    if history and today and day != today and history_end(history):
        cause = f"the history is over a year old, so today is taken to be the day after it, {day}"
        loose.append(Problem("note", cause, history.file))
    if history:
        add_forecasts(items, history, gap)
    return Prepared(items, loose, day)


def with_demand(each: Joined) -> tuple[dict[str, Any], Fit | None, list[str]]:
    """The item's values, with what they leave open about demand taken from the history; its fit; and warnings."""
    values, fit, warnings = dict(each.timed), None, []
    if each.history is not None:
        fit = fit_history(each.history, values.get("periods_per_year"))
        if values.get("forecast") and not each.forecast:
            values.setdefault("mean", statistics.fmean(values["forecast"]))
        values.setdefault("mean", fit.mean)
        if "cv" not in values:
            values.setdefault("sd", fit.sd)
        if values.get("demand") == "empirical":
            values["history"] = tuple(each.history[~np.isnan(each.history)].tolist())
        elif values.get("demand") == "negbin" and values.get("sd", np.inf) ** 2 < values["mean"]:
            values["demand"] = "poisson"
            warnings.append("the history varies too little for demand=negbin, so it was taken as Poisson")
    return values, fit, warnings


def forecast_gaps(each: Joined, needed: int, refuse: bool) -> list[str]:
    """A warning if the planner's forecast stops within the periods `needed`; an error, to `refuse`, under half."""
    given = len(each.timed.get("forecast", ()))
    if not 0 < (covered := each.foreseen or given * (given > 1)) < needed:
        return []
    short = f"the forecast covers {covered} of the {needed} coming periods"
    if refuse and 2 * covered < needed:
        shorter = f", or set horizon={covered}" * (needed == each.timed.get("horizon"))
        raise OutOfRange("forecast", f"{short}; lengthen it{shorter}")
    return [f"{short}, so its usual level is taken to go on; lengthen it if that is wrong"]


def with_stock(each: Joined, case: ForecastCase) -> tuple[ForecastCase, Lines]:
    """The case with today's state, if the item has one; and what became of its open orders."""
    row, clock, lines = each.row, each.dates.clock, Lines([], [], [])
    if row and row.signing:
        case = case._replace(agreement=case.agreement._replace(running=row.signing.running))
    stock = {name: INPUTS[name].check(each.timed[name]) for name in STOCK_INPUTS if name in each.timed}
    if row and row.open_orders:
        lines = lines_of(row.open_orders, each.timed, clock, case.item, case.terms, case.agreement)
        # They stand for what the stock has on order.
        stock = stock if "on_hand" not in stock else {name: stock.get(name, 0) for name in ("on_hand", "reserved")}
    state = state_of(stock, case.item, case.terms, case.agreement, lines.counted if each.has_open_orders else None)
    if state is None:
        return case, lines
    if row and row.lots:
        state = state._replace(lots=tuple((_out_of_date(lot, clock), lot.quantity) for lot in row.lots))
    return case._replace(state=state, in_pieces=bool(each.item) and _in_pieces(each, case, stock)), lines


def _out_of_date(lot: Lot, clock: Clock) -> int:
    """The period at whose start it is gone. It counts for a period if it lasts for most of it."""
    lasts = ((lot.expires - clock.today).days + 1) / clock.days if isinstance(lot.expires, date) else lot.expires + 1
    return max(math.floor(lasts + 0.5), 1)


def _in_pieces(each: Joined, case: ForecastCase, stock: Values) -> bool:
    """The sales tell; with none, the stock does."""
    if each.history is not None:
        return case.forecast.whole or not np.nansum(each.history % 1)
    counted = stock.get("on_hand", stock.get("position", 0))
    return not counted % 1 and bool(counted or max(case.item.volume, each.timed.get("S", 0) / 2) >= _MANY)
