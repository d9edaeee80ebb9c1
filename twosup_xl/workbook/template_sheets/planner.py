"""Planner: one item's inputs, and its recommendation, risk, charts and sensitivity."""

from twosup_xl.model.inputs import INPUTS
from twosup_xl.workbook import style
from twosup_xl.workbook.charts import OPEN_SHARE_AXIS, Axis, Chart, Series, add_chart
from twosup_xl.workbook.live_cells import Formula, fixed, if_, if_error, is_number, join, length, magnitude
from twosup_xl.workbook.number_formats import RARE, RARELY
from twosup_xl.workbook.page import Content, Page
from twosup_xl.workbook.template_sheets.live import (
    AMOUNT,
    CHANCE,
    NO_ANSWER,
    SHARE,
    begin_workings,
    fit_formats,
    put_input,
)
from twosup_xl.workbook.template_sheets.workings import OWN_PRICE, WIDTH, PlannerCalls, Points

# Each input is a cell of the same name, but for Q: one letter is too easily taken for a column.
SECTIONS: dict[str, dict[str, Content]] = {
    "Demand and timing": {"target": 0.95, "mean": 400, "sd": 120, "review": 1, "lead": 1, "periods_per_year": 12},
    "Costs": {"price1": 94, "price2": 100, "order_cost1": 50, "order_cost2": 150, "holding_rate": 0.2},
    "Contract (optional)": {"horizon": 12, "revise": 1, "mean_sd": 80, "position": 500, "Q": None},
    "Supply terms (optional)": dict.fromkeys(
        (
            *("price_breaks", "pack1", "q_min", "q_max", "supply_cv"),
            *("pack2", "min_order", "lead_sd", "backorder_cost", "demand"),
        )
    ),
    "Other terms (optional)": dict.fromkeys(("flex", "lead1", "unmet")),
}
_LABELS = {"Q": "Standing order, if signed"}
_UNITS = {"revise": "periods; blank: held", "flex": "share of Q, or any", "unmet": "blank: wait"}
_UNITS |= {"horizon": "periods; blank: no end", "demand": "blank: gamma", "min_order": "units, or best"}
_RESULTS = {
    "The plan": {
        "Q": "Standing order at supplier 1 (Q)",
        "S": "Top-up level at supplier 2 (S), today",
        "min_order": "Minimum order at supplier 2",
        "order": "Today's order at supplier 2",
        "fill_rate": "Fill rate",
        "stock": "Average stock",
        "cost": "Total cost a year",
    },
    "Saving and risk": {
        "saving": "Expected saving a year",
        "saving_low": "Saving a year in a bad case (1 in 10)",
        "saving_high": "Saving a year in a good case (1 in 10)",
        "loss_chance": "Chance that the contract loses money",
        "leftover": "Extra stock at its end in a bad case (1 in 10)",
        "breakeven": "Break-even price at supplier 1",
        "S_single": "Top-up level with supplier 2 alone",
    },
}
_YEARLY = ("cost", "saving", "saving_low", "saving_high")
# With no standing order nothing is at risk.
_RISKS = ("saving_low", "saving_high", "loss_chance", "leftover")
_LOOKS = {"fill_rate": SHARE, "loss_chance": CHANCE}
_TARGETS = (0.9, 0.95, 0.98)
_VARIED_LABELS = ("Standing order", "Top-up level", "Cost a year", "Saving a year")

_TOP, _CHARTS, _CHART_ROWS, _SENSITIVITY, _BOTTOM = 6, 14, 13, 40, 48
_LEFT, _RIGHT = 5, 11


def planner_sheet() -> Page:
    sheet = Page("Planner", [29, 13, 23, 2, *[12.5] * 5, 2, *[12.5] * 5], landscape=True, one_page=True)
    sheet.begin(
        "Planner", "Type in the yellow cells. A period is any one unit of time; in this made-up example, a month."
    )
    sheet.space(4)
    inputs = _inputs(sheet)
    workings = PlannerCalls(sheet, inputs, begin_workings(sheet, _BOTTOM))
    sheet.define("recommendation", sheet.put(4, 1, _recommendation(workings), style.HEADLINE, span=len(sheet.widths)))
    sheet.make_room(4, 2, style.HEADLINE)
    sheet.define("caution", sheet.put(5, 1, _caution(workings), style.CAUTION, span=len(sheet.widths)))
    _results(sheet, workings)
    _through_time(sheet, workings)
    _charts(sheet, workings, _sensitivity(sheet, workings))
    fit_formats(sheet)
    return sheet


def _inputs(sheet: Page) -> dict[str, Formula]:
    inputs, row = {}, _TOP
    for heading, values in SECTIONS.items():
        sheet.put(row, 1, heading, style.HEADING, span=3)
        for place, (name, value) in enumerate(values.items(), row + 1):
            sheet.put(place, 1, _LABELS.get(name, INPUTS[name].label), style.TEXT)
            inputs[name] = sheet.define("signed_Q" if name == "Q" else name, put_input(sheet, place, 2, name, value))
            sheet.put(place, 3, _UNITS.get(name, INPUTS[name].unit), style.REMARK)
        row += len(values) + 1
    return inputs


def _amount(number: Formula) -> Formula:
    size = magnitude(number)
    return fixed(number, if_(size > 100, 0, if_(size > 10, 1, if_(size > 0.1, 2, if_(size > 0, 5, 0)))))


def _recommendation(workings: PlannerCalls) -> Formula:
    plan, review = workings.plan, workings.inputs["review"]
    saving = workings.yearly(plan["saving"])
    loss = plan["loss_chance"]
    chance = if_(loss < RARE, RARELY, join(fixed(loss * 100, 0), "%"))
    contract = join(
        *("Order ", _amount(plan["Q"]), " from supplier 1 every ", if_(review > 1, join(review, " periods"), "period")),
        *(" (", fixed(plan["share"] * 100, 0), "% of demand), and top up to ", _amount(plan["S"])),
        " from supplier 2",
        if_(is_number(workings.inputs["revise"]), ", revising that level as sales come in", ""),
        *(". That is expected to ", if_(saving > 0, "save ", "lose "), _amount(magnitude(saving))),
        " a year against supplier 2 alone.",
        if_(is_number(loss), join(" The chance of a loss is ", chance, "."), ""),
    )
    alone = join(
        "Sign no standing order, and top up to ", _amount(plan["S"]), " from supplier 2. Why: ", plan["reason"]
    )
    complaint = if_error(join("Check the inputs: ", workings.complaint), NO_ANSWER)
    return if_error(if_(plan["Q"] > 0, contract, alone), complaint)


def _caution(workings: PlannerCalls) -> Formula:
    plan = workings.plan
    further = _amount(workings.yearly(plan["best_saving"]))
    better = join("The best standing order, ", _amount(plan["best_Q"]), ", would save a further ", further, " a year. ")
    # A status of "ok" needs no mention.
    warning = if_(length(plan["status"]) > 2, plan["status"], "")
    long_run = if_(is_number(plan["loss_chance"]), "", "This is the long run: give a contract length to see the risk. ")
    return if_error(join(long_run, if_(is_number(plan["best_Q"]), better, ""), warning), "")


def _results(sheet: Page, workings: PlannerCalls) -> None:
    for column, (heading, labels) in zip((_LEFT, _RIGHT), _RESULTS.items(), strict=True):
        sheet.put(_TOP, column, heading, style.HEADING, span=5)
        for row, (name, label) in enumerate(labels.items(), _TOP + 1):
            result = workings.plan[name]
            shown = if_(is_number(result), workings.yearly(result) if name in _YEARLY else result, "–")
            if name in _RISKS:
                shown = if_error(if_(workings.plan["Q"] > 0, shown, "–"), "–")
            sheet.put(row, column, label, style.TEXT, span=4)
            sheet.define(f"plan_{name}", sheet.put(row, column + 4, shown, _LOOKS.get(name, AMOUNT)))


def _through_time(sheet: Page, workings: PlannerCalls) -> None:
    sheet.widths = [*sheet.widths, 2, *[12.5] * (WIDTH - len(sheet.widths) - 1)]
    columns = workings.through_time()

    def draw(column: int, title: str, unit: str, *lines: tuple[str, str, str]) -> None:
        series = [
            Series(label, columns["period"], columns[name], "dashes" if colour == style.SKY else "line", colour)
            for label, name, colour in lines
        ]
        chart = Chart(title, Axis("Period"), Axis(unit, "[>=100]#,##0;General", low=0), series)
        add_chart(sheet, chart, _CHARTS, column, _CHART_ROWS, 5)

    demand = [("Expected", "forecast", style.BLUE), ("Low", "low", style.SKY), ("High", "high", style.SKY)]
    stock = [("Expected", "stock", style.BLUE), ("Low", "stock_low", style.SKY), ("High", "stock_high", style.SKY)]
    draw(_LEFT, "Demand and the standing order", "Units a period", *demand, ("Q", "standing", style.ORANGE))
    draw(_RIGHT, "Stock over the contract", "Units on hand", *stock)


def _charts(sheet: Page, workings: PlannerCalls, savings: Points) -> None:
    top = _CHARTS + _CHART_ROWS
    line, alone, planned = workings.curve()
    series = [
        Series("Contract", *line),
        Series("Supplier 2 alone", *alone, "dots", style.SLATE),
        Series("This plan", *planned, "mark", style.ORANGE),
    ]
    curve = Chart(
        "Cost against supplier 1's share", OPEN_SHARE_AXIS, Axis("Cost a year", "[>=100]#,##0;General"), series
    )
    add_chart(sheet, curve, top, _LEFT, _CHART_ROWS, 5)
    bars = [Series("Saving a year", *savings, highlight=OWN_PRICE)]
    across, up = Axis("Price at supplier 1 (yours in orange)"), Axis("Saving a year", "[>=100]#,##0;General")
    add_chart(
        sheet, Chart("Saving against supplier 1's price", across, up, bars, "columns"), top, _RIGHT, _CHART_ROWS, 5
    )


def _sensitivity(sheet: Page, workings: PlannerCalls) -> Points:
    """Both tables and the chart of savings, whose points it gives, come from one call."""
    top, inputs, planned = _SENSITIVITY + 2, workings.inputs, workings.planned
    prices = workings.prices()
    targets = [put_input(sheet, row, _RIGHT, "target", value) for row, value in enumerate(_TARGETS, top)]
    sheet.put_column(top, _LEFT, [if_(planned, price, "–") for price in prices], AMOUNT)
    found = workings.varied(
        [(inputs["target"], price) for price in prices] + [(each, inputs["price1"]) for each in targets]
    )
    by_price, by_target = found[: len(prices)], found[len(prices) :]
    for left, heading, label, rows in (
        (_LEFT, "At another price", "Price 1", by_price),
        (_RIGHT, "With another target", "Target", by_target),
    ):
        sheet.put(_SENSITIVITY, left, heading, style.HEADING, span=5)
        sheet.put_row(top - 1, left, (label, *_VARIED_LABELS), style.HEADER)
        for row, values in enumerate(rows, top):
            sheet.put_row(row, left + 1, (if_(planned, if_error(value, "–"), "–") for value in values), AMOUNT)
    note = "In these two tables the price is flat and the standing order is free: no breaks, and nothing signed."
    sheet.put(top + len(prices), _LEFT, note, style.NOTE, span=11)
    return workings.savings([values[-1] for values in by_price])
