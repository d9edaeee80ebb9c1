"""Random cells for the worksheet functions. Most are sound, so that calls get past the checks and into the model."""

import math
from datetime import date, datetime, time
from decimal import Decimal

from tests.formulas.formulas import rows_of
from twosup_xl.formulas.signatures import SIGNATURES

ERRORS = {"#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A"}
# fmt: off
JUNK = (
    None, "", " ", True, False, "abc", "=1+1", "1,234", "1.234,5", "95%", "(5)", "5-", "€ 90", "١٢", "²", "\ud800",
    "nan", "inf", "1e999", "9" * 400, "x" * 40_000, "#N/A", "#DIV/0!", "#SPILL!", -2146826246, -2146826238, -2147352572,
    math.nan, math.inf, -math.inf, -0.0, 5e-324, 1e-300, 1.8e307, 10**400, Decimal("1.5"), Decimal("sNaN"),
    date(2024, 2, 29), datetime(9999, 12, 31), time(1), [], [[]], {}, "total", "2024-W53", "31/02/2024", 2958465, "\0",
)
EDGES = (0, 1, -1, 0.5, 0.999999, 1e-9, 1e-3, 2, 7, 95, 366, 1000, 1e6, 1e9, 1e12, 1e15)
OPTIONS = {
    "method": ("paper", "exact"), "demand": ("poisson", "negbin", "empirical; history=0 1 1 7 3"),
    "supply_cv": (0.1, 2), "lead_sd": (0.5, 3), "min_order": (2, 50, "best"), "pack2": (1, 12, 0.25),
    "pack1": (1, 10), "q_min": (5, 50), "q_max": (0, 90), "price_breaks": ("50:85", "1:80 2:0"),
    "backorder_cost": (5, 500), "horizon": (1, 13, "steady", "13; mean_sd=5", "13; position=500"), "Q": (0, 3),
    "headers": ("yes",), "rows": (1, 3), "output": ("S", "cost", "mean"), "period": ("day", "week"),
    "unmet": ("lost", "lost; horizon=6"), "lost_sale_cost": ("9; horizon=4",), "revise": (1, "2; horizon=6; mean_sd=1"),
    "flex": ("any; lead1=4", "0.2; lead1=0; horizon=5"), "schedule": ("yes; horizon=7", "3 0 9"), "shelf_life": (1,),
    "forecast": ("5", "0 0 0", "9 40 2 2"), "on_hand": (-5, "40; due=0 30", "0; on_order=9"), "group": ("none",),
    "start": (0, "9; horizon=4", "-3; Q=2; horizon=9", "2027-01-04; today=2026-12-21"), "lead1": (7, 2.5),
    "reserved": (3,), "late1": (0.4, "2; horizon=5"),
    "closed1": ("3..4; horizon=8",), "closed2": ("0..2; horizon=3", "4..9 12; horizon=8"),
}
DAYS = ("2026-12-28", "2020-01-01", "2099-01-01", date(2026, 12, 21))
# fmt: on


def sound_values(random):
    mean, review = random.choice((0.3, 4, 100, 5e4)), random.choice((1, 1, 2, 5))
    return {
        "target": random.uniform(0.5, 0.999),
        "mean": mean,
        "sd": mean * random.choice((0, 0.1, 0.6, 2.5)),
        "review": review,
        "lead": random.choice((0, 1, 1.43, 4)),
        "price1": random.uniform(85, 105),
        "price2": 100,
        "order_cost1": random.choice((0, 10)),
        "order_cost2": random.choice((0, 25, 500)),
        "holding": random.choice((0.05, 0.4, 5)),
        "S": round(mean * random.uniform(0, 10)),
        "Q": math.floor(mean * review * random.random()),
        "position": mean * random.uniform(-2, 6),
    }


def spoilt(random, value, chance):
    return random.choice(random.choice((JUNK, EDGES, EDGES))) if random.random() < chance else value


def table(random, rows):
    chance = random.choice((0, 0.02, 0.2))
    return [[spoilt(random, cell, chance) for cell in row] for row in rows]


def history(random):
    periods, size = random.choice((1, 3, 14)), random.choice((2, 200))
    sales = {item: [random.randrange(size) for _ in range(periods)] for item in "AB"}
    wide = [["item", *(f"P{n}" for n in range(periods))], *([item, *sold] for item, sold in sales.items())]
    long = [["item", "date", "qty"], *([item, 45292 + 7 * n, q] for item in sales for n, q in enumerate(sales[item]))]
    return table(random, random.choice((wide, long, [sales["A"]], [[None]])))


def arguments(random, name):
    values = sound_values(random)
    columns = [argument.name for argument in SIGNATURES["TWOSUP_OPT"].arguments[:-1] if random.random() < 0.97]
    if random.random() < 0.5:
        columns = [column for column in columns if column not in ("mean", "sd")]
    columns += ["Q", "position"] * (name == "TWOSUP_ORDERS")
    values["periods"] = random.choice((1, 3, 30))
    values["items"] = table(random, [["item", *columns], *([item, *map(values.get, columns)] for item in "AB")])
    values["history"] = history(random)
    names = [argument.name for argument in SIGNATURES[name].arguments]
    cells = [spoilt(random, values[each], 0.1) for each in names[: names.index("options")]]
    lines = [["item", "vendor", "open qty", "due date"], ["A", "Far", 30, random.choice(DAYS)], ["B", "", 5, None]]
    lists = [None, table(random, lines)] if "stock" in names and random.random() < 0.4 else []
    if SIGNATURES[name].columns and random.random() < 0.1:
        at = random.randrange(len(cells))
        cells[at] = [cells[at], spoilt(random, None, 1)]
    keys = random.sample(sorted(OPTIONS), random.choice((0, 0, 1, 1, 2, 3)))
    options = [[key, spoilt(random, random.choice(OPTIONS[key]), 0.2)] for key in keys]
    options = [[f"{key}={value}"] if isinstance(value, str) else [key, value] for key, value in options]
    options += {"TWOSUP_SIM": [["periods", 2000]], "TWOSUP_CURVE": [["points", 3]]}.get(name, [])
    return [*cells, spoilt(random, options, 0.03), *lists]


def assert_fit_for_cells(answer):
    """One finite number or error value, or a full rectangle of finite numbers and texts."""
    rows = rows_of(answer)
    assert len({len(row) for row in rows}) == 1 and rows[0]
    assert isinstance(answer, list | float) or answer in ERRORS
    for cell in (cell for row in rows for cell in row):
        assert math.isfinite(cell) if type(cell) is float else "could not calculate" not in cell
