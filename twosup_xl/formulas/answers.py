"""What each worksheet function asks of planning, and the names of the columns that it can give."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, fields, replace
from datetime import date
from operator import attrgetter

from twosup_xl.forecasting.past import uncensored
from twosup_xl.formulas.arguments import MOST_RESULTS, Grid, refuse_error
from twosup_xl.formulas.options import LAYOUT, READING
from twosup_xl.formulas.signatures import COST_PARTS, Signature
from twosup_xl.model.errors import InputError, OutOfRange, WrongType
from twosup_xl.model.inputs import INPUTS, Values
from twosup_xl.model.records import History, ItemRow, Problem
from twosup_xl.model.results import CostSplit, Simulation
from twosup_xl.planning import library
from twosup_xl.planning.case import case_from, contract_from, costs_from, item_from, required, terms_from
from twosup_xl.planning.columns import ORDER_COLUMNS, PLAN_COLUMNS, order_row, plan_row
from twosup_xl.planning.items.advice import basis_of, status_of
from twosup_xl.planning.items.dating import in_periods
from twosup_xl.planning.items.fitting import FIT_COLUMNS, fit_history
from twosup_xl.planning.items.joining import Joined
from twosup_xl.planning.items.preparation import checked, forecast_gaps, prepare, with_demand
from twosup_xl.planning.ordering.orders import order_items
from twosup_xl.planning.portfolio.catalogue import plan_items
from twosup_xl.planning.portfolio.item_plan import ItemPlan
from twosup_xl.planning.portfolio.solving import solve
from twosup_xl.planning.signing.outlook import demand_band, outlook_of
from twosup_xl.reading.flags import reading_from
from twosup_xl.reading.numbers import read_number
from twosup_xl.reading.ranges import history_from_cells, tables_from_cells
from twosup_xl.reading.values import is_blank

# One row of a result, by column name. A name that is absent or None is an empty cell.
Record = Mapping[str, float | str | None]

CURVE_POINTS = 41
SIMULATED_PERIODS = 1_000_000
_PLAN_NAMES = tuple(column.name for column in PLAN_COLUMNS)
_PARTS_OF = attrgetter(*(field.name for field in fields(CostSplit)))
_POINT = ("share", "Q", "S", "cost", "fill_rate", "stock", "pi", "min_order")
THROUGH_TIME = ("period", "forecast", "low", "high", "standing", "stock", "stock_low", "stock_high")
_OFFERED = {
    "TWOSUP_OPT": (*(name for name in _PLAN_NAMES if name != "item"), *COST_PARTS),
    "TWOSUP_BETA": ("simulated",),
    "TWOSUP_STOCK": ("backlog", "simulated"),
    "TWOSUP_TRC": COST_PARTS,
    "TWOSUP_CURVE": (*_POINT, "saving", "simulated", *THROUGH_TIME),
    "TWOSUP_SIM": tuple(field.name for field in fields(Simulation)),
    "TWOSUP_PLAN": COST_PARTS,
    "TWOSUP_FORECAST": ("low", "high", "item", "location", "period", "basis"),
}
_ORDER_NAMES = tuple(column.name for column in ORDER_COLUMNS)
_OF_TABLES = {
    "TWOSUP_FIT": (*FIT_COLUMNS, "item"),
    "TWOSUP_PLAN": _PLAN_NAMES,
    "TWOSUP_ORDERS": _ORDER_NAMES,
    "TWOSUP_FORECAST": ("forecast",),
}
_AHEAD = replace(INPUTS["horizon"], name="periods", words=())


def default_columns(signature: Signature) -> tuple[str, ...]:
    return signature.columns or _OF_TABLES[signature.name]


def all_columns(signature: Signature) -> tuple[str, ...]:
    """What the option `output` may pick."""
    return tuple(dict.fromkeys((*default_columns(signature), *_OFFERED.get(signature.name, ()))))


def _parts(split: CostSplit) -> dict[str, float]:
    return dict(zip(COST_PARTS, _PARTS_OF(split), strict=True))


def _plan_record(item: ItemPlan) -> Record:
    record = dict(zip(_PLAN_NAMES, plan_row(item), strict=True))
    return record | _parts(item.plan.policy.split) if item.plan else record


def _yes_no(fact: bool) -> str:
    return "yes" if fact else "no"


def _best(cases: Sequence[Values]) -> list[list[Record] | InputError]:
    found = solve(list(map(_alone, cases)))
    return [each if isinstance(each, InputError) else [_plan_record(each)] for each in found]


def _alone(values: Values) -> Joined:
    return in_periods(values, _today(values) if "today" in values else None)


def _today(options: Values) -> date:
    return reading_from({name: options[name] for name in ("today", "dates") if name in options}).today


def _measures(values: Values) -> list[Record]:
    S, Q, item = required(values, "S"), required(values, "Q"), item_from(values)
    found = library.evaluate(S, Q, item, terms_from(values), _method(values), contract_from(values))
    return [asdict(found) | {"simulated": _yes_no(found.simulated)}]


def _level(values: Values) -> list[Record]:
    target, Q, item = required(values, "target"), required(values, "Q"), item_from(values)
    return [{"S": library.least_level(target, Q, item, terms_from(values), _method(values), contract_from(values))}]


def _order_chance(values: Values) -> list[Record]:
    Q, item = required(values, "Q"), item_from({**values, "lead": 0})
    return [{"pi": library.order_chance(Q, item, terms_from(values), _method(values), contract_from(values))}]


def _cost(values: Values) -> list[Record]:
    S, Q, item, costs = required(values, "S"), required(values, "Q"), item_from(values), costs_from(values)
    split = library.total_cost(S, Q, item, costs, terms_from(values), _method(values), contract_from(values))
    return [{"cost": split.total, **_parts(split)}]


def _through_time(values: Values) -> list[Record]:
    """At most `points` periods, evenly spread, from the arrival of the first order."""
    case = case_from(values)
    outlook = outlook_of(case.with_forecast(), library.optimise(case))
    demand, stock, first = outlook.demand, outlook.stock, outlook.first
    periods, points = range(first + 1, len(demand.mean) + 1), values.get("points", CURVE_POINTS)
    columns = (periods, demand.mean[first:], demand.low[first:], demand.high[first:], outlook.standing)
    rows = list(zip(*columns, stock.mean, stock.low, stock.high, strict=False))
    places = dict.fromkeys(round(step * (len(rows) - 1) / (points - 1)) for step in range(points))
    return [dict(zip(THROUGH_TIME, rows[place], strict=True)) for place in places]


def _curve(values: Values) -> list[Record]:
    if values.get("along") == "time":
        return _through_time(values)
    curve = library.cost_curve(case_from(values), values.get("points", CURVE_POINTS))
    return [
        {name: getattr(point, name) for name in _POINT}
        | {"saving": curve[0].cost - point.cost, "simulated": _yes_no(point.simulated), **_parts(point.split)}
        for point in curve
    ]


def _simulation(values: Values) -> list[Record]:
    if contract_from(values):
        raise OutOfRange("horizon", "TWOSUP_SIM simulates the long run, not a contract; set horizon=steady")
    S, Q, item = required(values, "S"), required(values, "Q"), item_from(values)
    periods, seed = values.get("periods", SIMULATED_PERIODS), values.get("seed", 0)
    return [asdict(library.simulate(S, Q, item, terms_from(values), periods, seed))]


def _breakeven(values: Values) -> list[Record]:
    flat = {name: value for name, value in values.items() if name not in ("price_breaks", "Q")}
    price = library.breakeven_price(case_from(flat | {"price1": required(values, "price2")}))
    if price is None:
        raise OutOfRange("price1", "no price at supplier 1 makes a standing order pay for this item on these terms")
    return [{"breakeven": price}]


def _order(values: Values) -> list[Record]:
    S, Q, position = (required(values, name) for name in ("S", "Q", "position"))
    return [{"order": library.order_today(S, Q, position - values.get("reserved", 0), terms_from(values))}]


def _method(values: Values) -> str:
    return str(values.get("method", "exact"))


# Functions of one item that answer many such items quicker together.
MANY_ITEMS: dict[str, Callable[[Sequence[Values]], list[list[Record] | InputError]]] = {"TWOSUP_OPT": _best}
ONE_ITEM: dict[str, Callable[[Values], list[Record]]] = {
    "TWOSUP_BETA": _measures,
    "TWOSUP_LEVEL": _level,
    "TWOSUP_STOCK": _measures,
    "TWOSUP_PI": _order_chance,
    "TWOSUP_TRC": _cost,
    "TWOSUP_CURVE": _curve,
    "TWOSUP_SIM": _simulation,
    "TWOSUP_BREAKEVEN": _breakeven,
    "TWOSUP_ORDER": _order,
}


def of_items(name: str, cases: Sequence[Values]) -> Sequence[list[Record] | InputError]:
    """The function's records for each set of values. An error in one may be given in its place, or raised."""
    return MANY_ITEMS[name](cases) if name in MANY_ITEMS else [ONE_ITEM[name](_alone(each).timed) for each in cases]


def fits(history: Grid, options: Values) -> Iterator[Record | InputError]:
    found = history_from_cells(_table("history", history), options)
    faults = {problem.item: problem.cause for problem in reversed(found.problems) if problem.severity == "error"}
    for item, demand in zip(found.items, uncensored(found.demand, found.in_stock), strict=True):
        try:
            if item in faults:
                raise WrongType("history", faults[item])
            fit = fit_history(demand, options.get("periods_per_year"))
            yield asdict(fit) | {"flags": ", ".join(fit.flags), "item": item}
        except InputError as error:
            yield error


def forecasts(history: Grid, periods: Grid, options: Values) -> Iterator[Record | InputError]:
    """A record for each item and coming period."""
    refuse_error("periods", periods[0][0])
    cell = periods[0][0]
    written = read_number(cell) if isinstance(cell, str) else None
    count = _AHEAD.check(written.value if written else None if is_blank(cell) else cell)
    if len(periods) > 1 or len(periods[0]) > 1:
        raise WrongType("periods", "periods is a range; it must be one number")
    found = history_from_cells(_table("history", history), options)
    if len(found.items) * count > MOST_RESULTS:
        raise OutOfRange("periods", f"the forecasts would fill more than {MOST_RESULTS:,} rows; ask for fewer periods")
    # The periods that follow the history, whatever the day.
    joined = prepare((), found, checked({**_settings(options), "horizon": count}), None).items
    for each in joined:
        try:
            if each.failed:
                raise WrongType("history", each.causes("error")[0])
            with_demand(each)
            forecast_gaps(each, count, refuse=True)
            assert each.forecast is not None
            band = demand_band(each.forecast, count)
            names = {"item": each.item, "location": each.location, "basis": basis_of(each.forecast)}
            for period, (mean, low, high) in enumerate(zip(band.mean, band.low, band.high, strict=True), 1):
                yield {**names, "period": period, "forecast": mean, "low": low, "high": high}
        except InputError as error:
            yield from [error] * (count if len(joined) > 1 else 1)


def plans(tables: Mapping[str, Grid], options: Values, progress: Callable[[int, int], None]) -> list[Record]:
    rows, demand = _read(tables, options, for_orders=False)
    portfolio = plan_items(rows, demand, _settings(options), progress=progress, today=_today(options))
    return _with_loose_problems(list(map(_plan_record, portfolio.items)), rows, portfolio.problems)


def orders(tables: Mapping[str, Grid], options: Values, progress: Callable[[int, int], None]) -> list[Record]:
    rows, demand = _read(tables, options, for_orders=True)
    found = order_items(rows, demand, _settings(options), progress=progress, today=_today(options))
    records: list[Record] = [dict(zip(_ORDER_NAMES, order_row(each), strict=True)) for each in found.items]
    return _with_loose_problems(records, rows, found.problems)


def _read(tables: Mapping[str, Grid], options: Values, for_orders: bool) -> tuple[Sequence[ItemRow], History | None]:
    items, history, stock, open_orders = (_table(name, grid) for name, grid in tables.items())
    return tables_from_cells(items, history, options, for_orders, stock, open_orders)


def _settings(options: Values) -> Values:
    return {name: value for name, value in options.items() if name not in (*LAYOUT, *READING)}


def _with_loose_problems(records: list[Record], rows: Sequence[ItemRow], problems: Sequence[Problem]) -> list[Record]:
    # A formula has no Problems sheet, so what belongs to no item's status gets a last row.
    shown = {problem for row in rows for problem in row.problems}
    loose = [problem for problem in problems if not problem.item and problem not in shown]
    errors, warnings = ([_placed(each) for each in loose if each.severity == kind] for kind in ("error", "warning"))
    return [*records, {"status": status_of(errors, warnings)}] if errors or warnings else records


def _placed(problem: Problem) -> str:
    return f"{problem.file} row {problem.row}: {problem.cause}" if problem.row else problem.cause


def _table(name: str, grid: Grid) -> Grid:
    if len(grid) == len(grid[0]) == 1:
        refuse_error(name, grid[0][0])
    return grid
