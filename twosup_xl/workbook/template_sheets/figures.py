"""The paper's three experiments, with Figures 2 to 7 above the tables that they are drawn from."""

from collections.abc import Sequence

from twosup_xl.model import published
from twosup_xl.workbook import style
from twosup_xl.workbook.charts import SHARE_AXIS, Axis, Chart, Series, add_chart
from twosup_xl.workbook.live_cells import Formula, join
from twosup_xl.workbook.page import Page
from twosup_xl.workbook.template_sheets.live import AMOUNT, Tables, call
from twosup_xl.workbook.template_sheets.table1 import THREE_DECIMALS, Experiment, put_setting, table_1

CURVE_POINTS = 25
_CHART_TOP, _CHART_ROWS = 3, 21
_TABLES = _CHART_TOP + _CHART_ROWS + 1
# The second figure and its tables start in this column.
_RIGHT = 8
_WIDTHS = [*[13.5] * 6, 2, *[17] * 5]
# Spreadsheets start an axis at 0 once the values span more than a fifth, so dearer points are listed but not drawn.
_ZOOMED = 1.19
_VARIED = "Each series changes Table 1 as listed below. A steep line on the right is a jump between two prices."
_FILL_RATE = style.FIGURE.showing("0.0000")

# A series: the cell with its name, and the cells in which it differs from Table 1.
Variant = tuple[Formula, dict[str, Formula]]


def paper_sheets(live: bool) -> list[Page]:
    table, (first, second, third) = table_1(live)
    return [table, _experiment_1(first), _experiment_2(second), _experiment_3(third)]


def _experiment_1(experiment: Experiment) -> Page:
    sheet, tables = _begin(
        experiment, "calculation against simulation", "S is calculated for each target, then simulated."
    )
    for row, label in enumerate(("Standing order, Q", "Simulated weeks"), _TABLES):
        sheet.put(row, 1, label, style.TEXT, span=2)
    Q = put_setting(sheet, _TABLES, 3, "Q", published.STANDING_ORDER, experiment.live)
    weeks = put_setting(sheet, _TABLES + 1, 3, "periods", published.SIMULATED_WEEKS, experiment.live)
    top, rows = _TABLES + 4, len(published.TARGETS)
    sheet.put_row(top - 1, 1, ("Target", "Top-up level, S", "Stock, calculated"), style.HEADER)
    simulated = ("Fill rate, simulated", "95% half-width", "Stock, simulated", "95% half-width")
    sheet.put_row(top - 1, _RIGHT, simulated, style.HEADER)
    item = experiment.item()
    targets = sheet.put_column(top, 1, published.TARGETS, THREE_DECIMALS)
    S = tables.put(top, 2, call("LEVEL", targets, Q, *item, experiment.options()), [AMOUNT])
    stock = tables.put(top, 3, call("STOCK", S, Q, *item, experiment.options()), [AMOUNT])
    options = join("output=fill_rate fill_rate_hw stock stock_hw; periods=", weeks)
    tables.put(top, _RIGHT, call("SIM", S, Q, *item, options), [_FILL_RATE, _FILL_RATE, AMOUNT, AMOUNT])
    across = Axis("Target fill rate", "0%", 0.9, 1)
    service = [Series("Target", targets, targets), Series("Simulated", targets, sheet.at(top, _RIGHT, rows), "dots")]
    held = [Series("Calculated", targets, stock), Series("Simulated", targets, sheet.at(top, _RIGHT + 2, rows), "dots")]
    _draw(sheet, 1, Chart("Figure 2: the fill rate achieved", across, Axis("Fill rate", "0%", high=1), service))
    _draw(sheet, _RIGHT, Chart("Figure 3: average stock", across, Axis("Stock on hand (units)"), held))
    return sheet


def _experiment_2(experiment: Experiment) -> Page:
    sheet, tables = _begin(experiment, "holding rate and order costs", _VARIED)
    _cost_curves(sheet, tables, experiment, 4, "holding_rate", "r", published.HOLDING_RATES)
    sheet.put_row(_TABLES, _RIGHT, ("Order cost, K1", "Order cost, K2"), style.HEADER)
    variants = []
    for row, pair in enumerate(published.ORDER_COSTS, _TABLES + 1):
        changes = {
            name: put_setting(sheet, row, column, name, value, experiment.live)
            for column, (name, value) in enumerate(zip(("order_cost1", "order_cost2"), pair, strict=True), _RIGHT)
        }
        variants.append((join("K1 = ", changes["order_cost1"], ", K2 = ", changes["order_cost2"]), changes))
    _best_shares(sheet, tables, experiment, 5, variants, published.FIGURE_5_PRICES)
    return sheet


def _experiment_3(experiment: Experiment) -> Page:
    sheet, tables = _begin(experiment, "the variability of demand", _VARIED)
    variants = _cost_curves(sheet, tables, experiment, 6, "cv", "cv", tuple(published.PRINTED_SHARES))
    sheet.put_row(_TABLES, _RIGHT, ("cv in the paper", "Best share, as printed"), style.HEADER)
    sheet.put_column(_TABLES + 1, _RIGHT, list(published.PRINTED_SHARES), style.FIGURE)
    sheet.put_column(_TABLES + 1, _RIGHT + 1, list(published.PRINTED_SHARES.values()), THREE_DECIMALS)
    _best_shares(sheet, tables, experiment, 7, variants, published.FIGURE_7_PRICES)
    return sheet


def _begin(experiment: Experiment, subject: str, caption: str) -> tuple[Page, Tables]:
    sheet = Page(f"Experiment {experiment.number}", _WIDTHS)
    sheet.put(1, 1, f"{sheet.name}: {subject}", style.TITLE)
    sheet.write(join(f"{caption} Method, as on Table 1: ", experiment.cells["method"], "."), style.NOTE)
    return sheet, Tables(sheet, _TABLES, _TABLES + 8 + CURVE_POINTS, experiment.live)


def _draw(sheet: Page, column: int, chart: Chart) -> None:
    add_chart(sheet, chart, _CHART_TOP, column, _CHART_ROWS, 6 if column == 1 else 5)


def _cost_curves(
    sheet: Page, tables: Tables, experiment: Experiment, figure: int, name: str, symbol: str, values: Sequence[float]
) -> list[Variant]:
    """Cost against share for each of `values`, with the best share of each and its cost with supplier 2 alone."""
    first, count, top = _TABLES + 1, len(values), _TABLES + 8
    labels = (symbol, "Best share", "Its cost", "Its saving", "Share,\nQ = 0", "Cost,\nQ = 0")
    sheet.put_row(_TABLES, 1, labels, style.HEADER)
    cells = [put_setting(sheet, row, 1, name, value, experiment.live) for row, value in enumerate(values, first)]
    case = experiment.case(**{name: sheet.at(first, 1, count)})
    optima = call("OPT", *case, experiment.options("output=share cost saving"))
    tables.put(first, 2, optima, [THREE_DECIMALS, AMOUNT, AMOUNT])
    zeros = sheet.put_column(first, 5, [0] * count, style.FIGURE)
    alone = sheet.put_column(
        first, 6, [sheet.at(row, 3) + sheet.at(row, 4) for row in range(first, first + count)], AMOUNT
    )
    ceiling = _ZOOMED * min(cost for _, cost, _ in optima.value)
    variants, series = [], []
    for index, cell in enumerate(cells):
        column = 1 + 2 * index
        label = sheet.put(top - 2, column, join(f"{symbol} = ", cell), style.GROUP_HEADER, span=2)
        sheet.put_row(top - 1, column, ("Share", "Cost"), style.HEADER)
        options = experiment.options(f"points={CURVE_POINTS}; rows={CURVE_POINTS}; output=share cost")
        curve = tables.put(
            top, column, call("CURVE", *experiment.case(**{name: cell}), options), [THREE_DECIMALS, AMOUNT]
        )
        drawn = max(number for number, (_, cost) in enumerate(curve.value, 1) if cost <= ceiling)
        # Cost jumps between Q = 0 and the least standing order, so the line leaves the first point out.
        shares, costs = (sheet.at(top + 1, place, drawn - 1) for place in (column, column + 1))
        series.append(Series(label, shares, costs))
        variants.append((label, {name: cell}))
    series.append(Series("Q = 0", zeros, alone, "dots", style.SLATE))
    series.append(Series("Best", sheet.at(first, 2, count), sheet.at(first, 3, count), "mark", style.INK))
    _draw(sheet, 1, Chart(f"Figure {figure}: cost against share", SHARE_AXIS, Axis("Cost per review period"), series))
    return variants


def _best_shares(
    sheet: Page,
    tables: Tables,
    experiment: Experiment,
    figure: int,
    variants: Sequence[Variant],
    ratios: Sequence[float],
) -> None:
    top = _TABLES + 8
    sheet.put(top - 2, _RIGHT, "Best share", style.GROUP_HEADER, span=len(variants) + 1)
    sheet.put(top - 1, _RIGHT, "Price, m1", style.HEADER)
    prices = sheet.put_column(top, _RIGHT, [experiment.cells["price2"] * ratio for ratio in ratios], AMOUNT)
    series = []
    for column, (label, changes) in enumerate(variants, _RIGHT + 1):
        optima = call("OPT", *experiment.case(price1=prices, **changes), experiment.options("output=share"))
        shares = tables.put(top, column, optima, [THREE_DECIMALS])
        series.append(Series(sheet.put(top - 1, column, label, style.HEADER), prices, shares))
    across, up = Axis("Price at supplier 1, m1"), Axis("Best share from supplier 1", "0%", 0, 1)
    _draw(sheet, _RIGHT, Chart(f"Figure {figure}: best share against price", across, up, series))
