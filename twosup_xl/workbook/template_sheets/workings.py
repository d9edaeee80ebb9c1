"""The calls behind the Planner sheet, in a block below its print area. Each table is one call."""

from collections.abc import Sequence
from itertools import product

from twosup_xl.formulas.answers import THROUGH_TIME
from twosup_xl.workbook import style
from twosup_xl.workbook.charts import ALWAYS_DRAWN
from twosup_xl.workbook.live_cells import (
    Formula,
    Term,
    as_column,
    function,
    greatest,
    if_,
    index,
    is_number,
    magnitude,
    or_blank,
)
from twosup_xl.workbook.page import Page
from twosup_xl.workbook.template_sheets.live import AMOUNT, SHARE, call

CURVE_POINTS, TIME_POINTS = 17, 27
# The savings chart has this many bars below the user's own price, and as many above it.
OWN_PRICE = 2
VARIED = ("Q", "S", "cost", "saving")

_ARGUMENTS = ("target", "mean", "sd", "review", "lead", "price1", "price2", "order_cost1", "order_cost2")
_PLAN = (
    *("S", "Q", "share", "cost", "fill_rate", "stock", "saving", "S_single", "min_order", "breakeven", "order"),
    *("loss_chance", "saving_low", "saving_high", "leftover", "best_Q", "best_saving", "status", "reason"),
)
# The first column of each table. That through time stands right of the others, clear of the narrow columns.
_CURVE, _CASES, _TIME = 5, 11, 17
WIDTH = _TIME + len(THROUGH_TIME) - 1

# The x and y of a series.
Points = tuple[Formula, Formula]


class PlannerCalls:
    def __init__(self, sheet: Page, inputs: dict[str, Formula], top: int) -> None:
        self._sheet, self.inputs, self._top = sheet, inputs, top
        self._header(self._top, 1, "The plan, per review", "")
        sheet.put_column(self._top + 1, 1, _PLAN, style.TEXT)
        self._next_options = self._top + len(_PLAN) + 2
        plan = self._call("OPT", self._options("the plan", output=" ".join(_PLAN)))
        sheet.put_array(self._top + 1, 2, as_column(plan), [AMOUNT])
        self.plan = {name: sheet.at(row, 2) for row, name in enumerate(_PLAN, self._top + 1)}
        # Where a price is varied, arithmetic takes a blank one for 0, and the call succeeds.
        self.planned = is_number(self.plan["S"])
        self.complaint = index(self._call("OPT", self._options("an error's cause", errors="text", rows=1)), 1, 1)

    def yearly(self, per_review: Formula) -> Formula:
        return per_review * self.inputs["periods_per_year"] / self.inputs["review"]

    def curve(self) -> tuple[Points, Points, Points]:
        """The line of cost against share, the point of supplier 2 alone, and the point of the plan."""
        sheet, top, plan = self._sheet, self._top + 1, self.plan
        self._header(top - 1, _CURVE, "Share", "Cost", "Share, drawn", "Cost a year, drawn")
        options = self._options("the curve", points=CURVE_POINTS, rows=CURVE_POINTS, output="share cost")
        sheet.put_array(top, _CURVE, self._call("CURVE", options), [SHARE, AMOUNT])
        reach = greatest(ALWAYS_DRAWN, plan["share"])
        ceiling = sheet.at(top, _CURVE + 1) + magnitude(plan["saving"]) / 2
        sheet.put(top, _CURVE + 2, sheet.at(top, _CURVE), SHARE)
        sheet.put(top, _CURVE + 3, self.yearly(sheet.at(top, _CURVE + 1)), AMOUNT)
        for row in range(top + 1, top + CURVE_POINTS):
            share, cost = sheet.at(row, _CURVE), sheet.at(row, _CURVE + 1)
            # A point that is missing or off the chart repeats the one before it: text would upset a chart's x axis.
            wanted = function("OR", lambda *tests: any(tests), share <= reach, cost <= ceiling)
            for column, value, look in ((_CURVE + 2, share, SHARE), (_CURVE + 3, self.yearly(cost), AMOUNT)):
                before = sheet.at(row - 1, column)
                sheet.put(row, column, if_(is_number(cost), if_(wanted, value, before), before), look)
        own = top + CURVE_POINTS + 1
        sheet.put(own, _CURVE, "This plan", style.TEXT, span=2)
        return (
            (sheet.at(top + 1, _CURVE + 2, CURVE_POINTS - 1), sheet.at(top + 1, _CURVE + 3, CURVE_POINTS - 1)),
            (sheet.at(top, _CURVE + 2), sheet.at(top, _CURVE + 3)),
            (
                sheet.put(own, _CURVE + 2, plan["share"], SHARE),
                sheet.put(own, _CURVE + 3, self.yearly(plan["cost"]), AMOUNT),
            ),
        )

    def through_time(self) -> dict[str, Formula]:
        """The columns of demand and stock by period. As on the curve, a missing point repeats the one before it."""
        sheet, top = self._sheet, self._top + 1
        drawn = top + TIME_POINTS + 2
        for row in (top, drawn):
            self._header(row - 1, _TIME, *(name + ", drawn" * (row == drawn) for name in THROUGH_TIME))
        options = self._options("demand and stock", along="time", points=TIME_POINTS, rows=TIME_POINTS)
        sheet.put_array(top, _TIME, self._call("CURVE", options), [AMOUNT] * len(THROUGH_TIME))
        for step, column in product(range(TIME_POINTS), range(_TIME, _TIME + len(THROUGH_TIME))):
            value = sheet.at(top + step, column)
            before = sheet.at(drawn + step - 1, column) if step else 0
            sheet.put(drawn + step, column, if_(is_number(value), value, before), AMOUNT)
        return {name: sheet.at(drawn, column, TIME_POINTS) for column, name in enumerate(THROUGH_TIME, _TIME)}

    def prices(self) -> list[Formula]:
        """Prices around the user's own, up to price2."""
        price1, price2 = self.inputs["price1"], self.inputs["price2"]
        step = greatest(price2 - price1, (price1 - price2) * 2, price2 * 0.02) / OWN_PRICE
        steps = range(-OWN_PRICE, OWN_PRICE + 1)
        return [function("ROUND", round, greatest(price1 + step * count, 0), 8) for count in steps]

    def varied(self, cases: Sequence[tuple[Term, Term]]) -> list[list[Formula]]:
        """VARIED for each pair of a target and a price, with money a year. Each pair is a plan, so they are few."""
        sheet, top = self._sheet, self._top + 1
        self._header(top - 1, _CASES, "Target", "Price 1")
        target = sheet.put_column(top, _CASES, [case[0] for case in cases], SHARE)
        price1 = sheet.put_column(top, _CASES + 1, [case[1] for case in cases], style.FIGURE)
        options = self._options("price and target", flat=True, output=" ".join(VARIED))
        top += len(cases) + 2
        self._header(top - 1, _CASES, *VARIED)
        sheet.put_array(top, _CASES, self._call("OPT", options, target=target, price1=price1), [AMOUNT] * len(VARIED))
        rows = ([sheet.at(row, _CASES + place) for place in range(len(VARIED))] for row in range(top, top + len(cases)))
        return [[Q, S, self.yearly(cost), self.yearly(saving)] for Q, S, cost, saving in rows]

    def savings(self, yearly: Sequence[Formula]) -> Points:
        """What the chart draws: the prices of the first of the varied cases, and their savings."""
        sheet, top = self._sheet, self._top + 1
        self._header(top - 1, _CASES + 2, "Saving a year, drawn")
        drawn = sheet.put_column(top, _CASES + 2, [if_(self.planned, saving, 0) for saving in yearly], AMOUNT)
        return sheet.at(top, _CASES + 1, len(yearly)), drawn

    def _call(self, name: str, options: Formula, **changes: Formula) -> Formula:
        # holding is left blank: the options give it as a yearly rate.
        return call(name, *((self.inputs | changes)[argument] for argument in _ARGUMENTS), "", options)

    def _options(self, purpose: str, *, flat: bool = False, **own: Term) -> Formula:
        """A range of keys beside values: the inputs that are no arguments, then `own`."""
        left_out = (*_ARGUMENTS, *(("price_breaks", "Q") if flat else ()))
        values: dict[str, Term] = {name: or_blank(cell) for name, cell in self.inputs.items() if name not in left_out}
        # Without an end to the contract, the mean is taken as known, and there is nothing to revise.
        for name in ("mean_sd", "revise"):
            values[name] = if_(is_number(self.inputs["horizon"]), values[name], "")
        values |= own
        top = self._next_options + 1
        self._header(top - 1, 1, f"Options for {purpose}", "")
        self._sheet.put_column(top, 1, list(values), style.TEXT)
        self._sheet.put_column(top, 2, list(values.values()), style.ONE_LINE)
        self._next_options = top + len(values) + 1
        return self._sheet.at(top, 1, len(values), 2)

    def _header(self, row: int, column: int, *labels: str) -> None:
        self._sheet.put_row(row, column, labels, style.TEXT_HEADER if column == 1 else style.HEADER)
