"""The worksheet functions: plain callables everywhere, and xlwings functions in Excel for Windows.

Each takes cells as a sheet holds them: a value, a list or a list of rows. It returns a number or a list of rows.
An error is returned as its text, such as "#NUM!", and never raised.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import xlwings as xw

from twosup_xl.formulas.calls import call
from twosup_xl.formulas.signatures import CATEGORY, SIGNATURES

__all__ = [
    "TWOSUP_BETA",
    "TWOSUP_BREAKEVEN",
    "TWOSUP_CURVE",
    "TWOSUP_FIT",
    "TWOSUP_FORECAST",
    "TWOSUP_LEVEL",
    "TWOSUP_OPT",
    "TWOSUP_ORDER",
    "TWOSUP_ORDERS",
    "TWOSUP_PI",
    "TWOSUP_PLAN",
    "TWOSUP_SIM",
    "TWOSUP_STOCK",
    "TWOSUP_TRC",
]

_Function = TypeVar("_Function", bound=Callable[..., Any])


# xlwings takes an annotation for the name of a converter and fails on most, so those below are all Any.
def _worksheet_function(function: _Function) -> _Function:
    signature = SIGNATURES[function.__name__]
    function.__doc__ = signature.help
    for argument in signature.arguments:
        # ndim tells a row from a column. Without err_to_str an error cell would arrive as a blank.
        function = xw.arg(argument.name, doc=argument.help, ndim=2, err_to_str=True)(function)
    # Last, because each xw.arg resets it. No call_in_wizard=False: its test is also true while a workbook opens.
    return xw.func(category=CATEGORY)(function)


# fmt: off
@_worksheet_function
def TWOSUP_OPT(target: Any, mean: Any, sd: Any, review: Any, lead: Any, price1: Any, price2: Any, order_cost1: Any,
               order_cost2: Any, holding: Any, options: Any = None) -> Any:
    return call("TWOSUP_OPT", target, mean, sd, review, lead, price1, price2, order_cost1, order_cost2, holding,
                options)


@_worksheet_function
def TWOSUP_BETA(S: Any, Q: Any, mean: Any, sd: Any, review: Any, lead: Any, options: Any = None) -> Any:
    return call("TWOSUP_BETA", S, Q, mean, sd, review, lead, options)


@_worksheet_function
def TWOSUP_LEVEL(target: Any, Q: Any, mean: Any, sd: Any, review: Any, lead: Any, options: Any = None) -> Any:
    return call("TWOSUP_LEVEL", target, Q, mean, sd, review, lead, options)


@_worksheet_function
def TWOSUP_STOCK(S: Any, Q: Any, mean: Any, sd: Any, review: Any, lead: Any, options: Any = None) -> Any:
    return call("TWOSUP_STOCK", S, Q, mean, sd, review, lead, options)


@_worksheet_function
def TWOSUP_PI(Q: Any, mean: Any, sd: Any, review: Any, options: Any = None) -> Any:
    return call("TWOSUP_PI", Q, mean, sd, review, options)


@_worksheet_function
def TWOSUP_TRC(S: Any, Q: Any, mean: Any, sd: Any, review: Any, lead: Any, price1: Any, price2: Any, order_cost1: Any,
               order_cost2: Any, holding: Any, options: Any = None) -> Any:
    return call("TWOSUP_TRC", S, Q, mean, sd, review, lead, price1, price2, order_cost1, order_cost2, holding, options)


@_worksheet_function
def TWOSUP_CURVE(target: Any, mean: Any, sd: Any, review: Any, lead: Any, price1: Any, price2: Any, order_cost1: Any,
                 order_cost2: Any, holding: Any, options: Any = None) -> Any:
    return call("TWOSUP_CURVE", target, mean, sd, review, lead, price1, price2, order_cost1, order_cost2, holding,
                options)


@_worksheet_function
def TWOSUP_SIM(S: Any, Q: Any, mean: Any, sd: Any, review: Any, lead: Any, options: Any = None) -> Any:
    return call("TWOSUP_SIM", S, Q, mean, sd, review, lead, options)


@_worksheet_function
def TWOSUP_FIT(history: Any, options: Any = None) -> Any:
    return call("TWOSUP_FIT", history, options)


@_worksheet_function
def TWOSUP_PLAN(items: Any, history: Any = None, options: Any = None, stock: Any = None,
                open_orders: Any = None) -> Any:
    return call("TWOSUP_PLAN", items, history, options, stock, open_orders)


@_worksheet_function
def TWOSUP_BREAKEVEN(target: Any, mean: Any, sd: Any, review: Any, lead: Any, price2: Any, order_cost1: Any,
                     order_cost2: Any, holding: Any, options: Any = None) -> Any:
    return call("TWOSUP_BREAKEVEN", target, mean, sd, review, lead, price2, order_cost1, order_cost2, holding, options)


@_worksheet_function
def TWOSUP_ORDER(S: Any, Q: Any, position: Any, options: Any = None) -> Any:
    return call("TWOSUP_ORDER", S, Q, position, options)


@_worksheet_function
def TWOSUP_ORDERS(items: Any, history: Any = None, options: Any = None, stock: Any = None,
                  open_orders: Any = None) -> Any:
    return call("TWOSUP_ORDERS", items, history, options, stock, open_orders)


@_worksheet_function
def TWOSUP_FORECAST(history: Any, periods: Any, options: Any = None) -> Any:
    return call("TWOSUP_FORECAST", history, periods, options)
# fmt: on
