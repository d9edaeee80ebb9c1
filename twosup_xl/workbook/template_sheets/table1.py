"""Table 1: the settings that drive the paper's experiments, and its printed optima beside ours."""

from dataclasses import asdict, dataclass

from twosup_xl.model import published
from twosup_xl.model.inputs import INPUTS
from twosup_xl.workbook import style
from twosup_xl.workbook.live_cells import Formula, Term, join
from twosup_xl.workbook.page import Content, Page
from twosup_xl.workbook.template_sheets.live import AMOUNT, Tables, call, put_input

THREE_DECIMALS = style.FIGURE.showing("0.000")
_UNITS = {"periods": "weeks", "units a period": "units a week"}


@dataclass(frozen=True)
class Experiment:
    """The cells of one row of Table 1, and of what all rows share. Only a `live` workbook marks cells as inputs."""

    number: int
    cells: dict[str, Formula]
    live: bool

    def item(self, **changes: Formula) -> list[Term]:
        """The arguments mean, sd, review and lead."""
        cells = self.cells | changes
        return [cells["mean"], cells["cv"] * cells["mean"], cells["review"], cells["lead"]]

    def case(self, **changes: Formula) -> list[Term]:
        """The arguments of TWOSUP_OPT and TWOSUP_CURVE. The paper values stock at price2."""
        cells = self.cells | changes
        costs = [cells[name] for name in ("price1", "price2", "order_cost1", "order_cost2")]
        holding = cells["holding_rate"] * cells["price2"] / cells["periods_per_year"]
        return [cells["target"], *self.item(**changes), *costs, holding]

    def options(self, more: str = "") -> Formula:
        return join("method=", self.cells["method"], *([f"; {more}"] if more else []))


def put_setting(sheet: Page, row: int, column: int, name: str, value: Content, live: bool) -> Formula:
    if live and value is not None:
        return put_input(sheet, row, column, name, value)
    return sheet.put(row, column, value, style.FIGURE)


def table_1(live: bool) -> tuple[Page, list[Experiment]]:
    sheet = Page("Table 1", [24, *[15.5] * 10], landscape=True)
    driven = "The three Experiment sheets follow the yellow cells." if live else "This workbook holds plain values."
    sheet.begin(
        "Table 1: the settings of the experiments",
        f'From F. Janssen and T. de Kok, "A two-supplier inventory model", CentER Discussion Paper 1996-95. {driven}',
    )
    sheet.space()
    entries = [INPUTS[name] for name in asdict(published.TABLE_1[0])]
    sheet.put(4, 1, "Setting", style.TEXT_HEADER)
    sheet.put_row(4, 2, (f"{entry.label}\n({entry.symbol})" for entry in entries), style.HEADER)
    sheet.put(5, 1, "Unit", style.REMARK)
    sheet.put_row(5, 2, (_UNITS.get(entry.unit, entry.unit) for entry in entries), style.UNIT)
    sheet.put_column(6, 1, [f"Experiment {number}" for number in (1, 2, 3)], style.TEXT)
    rows = [
        {
            name: put_setting(sheet, row, column, name, value, live)
            for column, (name, value) in enumerate(asdict(setting).items(), 2)
        }
        for row, setting in enumerate(published.TABLE_1, 6)
    ]
    sheet.space()
    sheet.put_column(10, 1, ["Weeks a year", "Method"], style.TEXT)
    weeks = put_setting(sheet, 10, 2, "periods_per_year", published.WEEKS_PER_YEAR, live)
    method = sheet.define("experiment_method", put_setting(sheet, 11, 2, "method", "paper", live))
    meaning = "paper is the two-moment approximation of 1996. exact solves the same model for gamma demand."
    sheet.put(11, 3, meaning, style.REMARK, span=9)
    shared = {"periods_per_year": weeks, "method": method}
    result = [Experiment(number, cells | shared, live) for number, cells in enumerate(rows, 1)]
    _optima(sheet, result[2])
    return sheet, result


def _optima(sheet: Page, experiment: Experiment) -> None:
    sheet.space(16)
    top = sheet.write("Experiment 3: the paper's printed optima beside ours", style.HEADING) + 1
    labels = [f"{what},\n{method} method" for method in ("paper's", "exact") for what in ("Share", "S", "Cost")]
    sheet.put_row(top, 1, ["Coefficient of variation", "Share,\nas printed", *labels], style.HEADER)
    cv = sheet.put_column(top + 1, 1, list(published.PRINTED_SHARES), style.FIGURE)
    sheet.put_column(top + 1, 2, list(published.PRINTED_SHARES.values()), THREE_DECIMALS)
    sheet.space()
    bottom = sheet.write(
        "The share is the part of demand that supplier 1 delivers, and cost is per review period. The printed shares "
        "belong to the paper's own settings. Both methods charge supplier 2 for demand less Q: the paper's equation 1 "
        "charges for more, but its results only come out this way. Both search every share, since cost is not convex.",
        style.NOTE,
    )
    tables = Tables(sheet, top + 1, bottom, experiment.live)
    for column, method in ((3, "paper"), (6, "exact")):
        optima = call("OPT", *experiment.case(cv=cv), f"method={method}; output=share S cost")
        tables.put(top + 1, column, optima, [THREE_DECIMALS, AMOUNT, AMOUNT])
