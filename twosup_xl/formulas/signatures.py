"""Every worksheet function, described once. Wrappers, wizard help, the template and the reference come from here."""

from dataclasses import dataclass

from twosup_xl.model.inputs import INPUTS

PREFIX = "TWOSUP_"
CATEGORY = "Two suppliers"

# A number, a text, or an array constant as a tuple of rows.
Example = float | str | tuple[tuple[float | str, ...], ...]


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    optional: bool = False


@dataclass(frozen=True)
class Signature:
    """`columns` are those shown by default. They are empty where planning names them: for those that read tables."""

    name: str
    help: str
    arguments: tuple[Argument, ...]
    columns: tuple[str, ...]
    example: tuple[Example, ...]
    # The options that only this function takes.
    own_options: tuple[str, ...] = ()

    @property
    def single(self) -> bool:
        """Whether one item's answer is one number."""
        return len(self.columns) == 1

    @property
    def usage(self) -> str:
        names = (f"[{argument.name}]" if argument.optional else argument.name for argument in self.arguments)
        return f"{self.name}({', '.join(names)})"

    @property
    def example_formula(self) -> str:
        return f"={self.name}({', '.join(map(_literal, self.example))})"


def _literal(value: Example) -> str:
    if isinstance(value, tuple):
        return "{" + ";".join(",".join(map(_literal, row)) for row in value) + "}"
    return f'"{value}"' if isinstance(value, str) else f"{value:g}"


def _inputs(*names: str) -> tuple[Argument, ...]:
    entries = (INPUTS[name] for name in names)
    return (*(Argument(entry.name, f"{entry.help} Unit: {entry.unit}.") for entry in entries), _OPTIONS)


_OPTIONS = Argument("options", 'Text such as "method=paper; headers=yes", or a range of keys beside values.', True)
_HISTORY = "Past demand: a row or column of numbers, or a table with headers (wide, or item, date, quantity)."
_ITEMS = "A table with headers and a row an item. Columns are item, the arguments of TWOSUP_OPT, and any options."
_SIGNED = "A table with headers and a row an item: item, Q, position or on_hand, and target, review and lead."
_LISTS = (
    Argument("stock", "Today's stock, with headers: a line for each item, warehouse or lot.", True),
    Argument("open_orders", "Open order lines, with headers: item, quantity, due date and vendor.", True),
)

_ITEM = ("mean", "sd", "review", "lead")
_COSTS = ("price1", "price2", "order_cost1", "order_cost2", "holding")
_AN_ITEM = (100, 30, 1, 2)
_ITS_COSTS = (90, 100, 0, 25, 0.4)

COST_PARTS = ("purchases1", "purchases2", "ordering", "holding", "backorders", "leftover_cost")

_ALL = (
    Signature(
        "TWOSUP_OPT",
        "The cheapest plan that meets the target: top-up level S, standing order Q, and what they achieve. "
        "One row: S, Q, share, cost, fill_rate, stock, pi, saving.",
        _inputs("target", *_ITEM, *_COSTS),
        ("S", "Q", "share", "cost", "fill_rate", "stock", "pi", "saving"),
        (0.95, *_AN_ITEM, *_ITS_COSTS),
    ),
    Signature(
        "TWOSUP_BETA",
        "The fill rate of a plan: the share of demand delivered straight from the shelf.",
        _inputs("S", "Q", *_ITEM),
        ("fill_rate",),
        (330, 80, *_AN_ITEM),
    ),
    Signature(
        "TWOSUP_LEVEL",
        "The least top-up level S that meets the target with a standing order of Q.",
        _inputs("target", "Q", *_ITEM),
        ("S",),
        (0.95, 80, *_AN_ITEM),
    ),
    Signature(
        "TWOSUP_STOCK",
        "The average stock on hand under a plan.",
        _inputs("S", "Q", *_ITEM),
        ("stock",),
        (330, 80, *_AN_ITEM),
    ),
    Signature(
        "TWOSUP_PI",
        "The chance that supplier 2 gets an order at a review.",
        _inputs("Q", "mean", "sd", "review"),
        ("pi",),
        (80, *_AN_ITEM[:3]),
    ),
    Signature(
        "TWOSUP_TRC",
        "The total cost of a plan per review period: purchases, orders and holding.",
        _inputs("S", "Q", *_ITEM, *_COSTS),
        ("cost",),
        (330, 80, *_AN_ITEM, *_ITS_COSTS),
    ),
    Signature(
        "TWOSUP_CURVE",
        "A table of cost, its parts and S against supplier 1's share, from single sourcing upwards. "
        "The best plan is one of its rows.",
        _inputs("target", *_ITEM, *_COSTS),
        ("share", "Q", "S", "cost", *COST_PARTS),
        (0.95, *_AN_ITEM, *_ITS_COSTS, "points=5; headers=yes"),
        ("points", "along"),
    ),
    Signature(
        "TWOSUP_SIM",
        "A seeded simulation of a plan. One row: fill_rate, stock, pi, then the half-widths of their 95% intervals.",
        _inputs("S", "Q", *_ITEM),
        ("fill_rate", "stock", "pi", "fill_rate_hw", "stock_hw", "pi_hw"),
        (330, 80, *_AN_ITEM, "periods=100000"),
        ("periods", "seed"),
    ),
    Signature(
        "TWOSUP_FIT",
        "The mean and sd of a demand history, then what else it shows. One row an item.",
        (Argument("history", _HISTORY), _OPTIONS),
        (),
        (((96, 131, 72, 104, 88, 145, 61, 110, 99, 83, 127, 84),), "headers=yes; output=mean sd"),
    ),
    Signature(
        "TWOSUP_PLAN",
        "The Plan table for many items in one call, from ranges with headers. Options fill what a row leaves out.",
        (Argument("items", _ITEMS), Argument("history", _HISTORY, True), _OPTIONS, *_LISTS),
        (),
        (
            (("item", "mean", "sd", "price1"), ("Bolt", 100, 30, 90), ("Nut", 40, 35, 97)),
            "",
            "target=0.95; review=1; lead=2; price2=100; order_cost1=0; order_cost2=25; holding=0.4; "
            "output=item S Q saving status",
        ),
    ),
    Signature(
        "TWOSUP_BREAKEVEN",
        "The highest price at supplier 1 at which a standing order still pays.",
        _inputs("target", *_ITEM, *_COSTS[1:]),
        ("breakeven",),
        (0.95, *_AN_ITEM, *_ITS_COSTS[1:]),
    ),
    Signature(
        "TWOSUP_ORDER",
        "Today's order at supplier 2, from the inventory position before Q is booked.",
        _inputs("S", "Q", "position"),
        ("order",),
        (330, 80, 215),
    ),
    Signature(
        "TWOSUP_ORDERS",
        "Today's orders for many items, from the signed Q, today's stock and the latest sales. One row an item.",
        (Argument("items", _SIGNED), Argument("history", _HISTORY, True), _OPTIONS, *_LISTS),
        (),
        (
            (("item", "mean", "sd", "Q", "on_hand", "on_order"), ("Bolt", 100, 30, 80, 130, 85)),
            "",
            "target=0.95; review=1; lead=2; holding=0.4; output=item order S status",
        ),
    ),
    Signature(
        "TWOSUP_FORECAST",
        "Expected demand in each coming period, a row each, item after item. output=forecast low high adds a range.",
        (Argument("history", _HISTORY), Argument("periods", "How many periods to forecast."), _OPTIONS),
        (),
        (((96, 131, 72, 104, 88, 145, 61, 110, 99, 83, 127, 84),), 3, "headers=yes; output=forecast low high"),
    ),
)

SIGNATURES = {signature.name: signature for signature in _ALL}
