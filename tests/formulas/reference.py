"""Writes the generated part of docs/functions.md: python -m tests.formulas.reference"""

from pathlib import Path

from twosup_xl.formulas.answers import all_columns, default_columns
from twosup_xl.formulas.options import DESCRIPTION, LAYOUT, OPTIONS, READING
from twosup_xl.formulas.signatures import SIGNATURES
from twosup_xl.model.inputs import INPUTS
from twosup_xl.planning.columns import ORDER_COLUMNS, PLAN_COLUMNS

PAGE = Path(__file__).resolve().parents[2] / "docs" / "functions.md"
MARKER = "<!-- The rest is generated from the descriptions in the code: python -m tests.formulas.reference -->"

# The columns that the Plan table does not describe.
OTHER_COLUMNS = {
    "purchases1": "Cost of the units from supplier 1, a review.",
    "purchases2": "Cost of the units from supplier 2, a review.",
    "ordering": "Order costs at both suppliers, a review.",
    "holding": "Cost of keeping stock, a review.",
    "backorders": "The cost of backorders or of lost sales, a review.",
    "leftover_cost": "With a horizon: what the stock left at its end still costs, spread over its reviews.",
    "backlog": "Average demand that waits, in units.",
    "fill_rate_hw": "Half the width of the 95% confidence interval of `fill_rate`.",
    "stock_hw": "The same for `stock`.",
    "pi_hw": "The same for `pi`.",
    "periods": "The periods simulated, or the known periods of a history.",
    "period": "The coming period, with the next as 1.",
    "low": "One period in ten has less demand than this.",
    "high": "One period in ten has more demand than this.",
    "standing": "With `along=time`: supplier 1's delivery, spread over the periods of its review.",
    "stock_low": "With `along=time`: one contract in ten has less stock than this in the period.",
    "stock_high": "And one in ten has more than this.",
    "cv": "`sd` over `mean`.",
    "zero_share": "The share of known periods without demand.",
    "trend": "The slope of a straight line through the history, as a share of the mean, a period.",
    "flags": "What is unusual in the history, in words: short, trending, seasonal, lumpy and so on.",
}


def table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def code(names):
    return ", ".join(f"`{name}`" for name in names)


def inputs(first, names):
    entries = (OPTIONS[name] for name in names)
    rows = [(f"`{entry.name}`", entry.unit, entry.help, entry.allowed) for entry in entries]
    return table((first, "Unit", "Meaning", "Allowed"), rows)


def function(signature):
    shown = default_columns(signature)
    more = [name for name in all_columns(signature) if name not in shown]
    facts = [f"- `{each.name}`: {each.help}" for each in signature.arguments[:-1] if not signature.columns]
    facts += [f"- Columns: {code(shown)}."] * (not signature.single)
    facts += [f"- `output` can also pick {code(more)}."] * bool(more)
    facts += [f"- Its own options: {code(signature.own_options)}."] * bool(signature.own_options)
    example = f"```excel\n{signature.example_formula}\n```"
    parts = (f"### {signature.name}", f"`{signature.usage}`", signature.help, "\n".join(facts), example)
    return "\n\n".join(filter(None, parts))


def page():
    signatures = SIGNATURES.values()
    arguments = {each.name for signature in signatures if signature.columns for each in signature.arguments}
    meanings = {column.name: column.help for column in (*ORDER_COLUMNS, *PLAN_COLUMNS)} | OTHER_COLUMNS
    columns = dict.fromkeys(name for signature in signatures for name in all_columns(signature))
    sections = (
        PAGE.read_text(encoding="utf-8").partition(MARKER)[0] + MARKER,
        "## Functions",
        *map(function, signatures),
        "## Arguments",
        inputs("Argument", [name for name in INPUTS if name in arguments]),
        "## Option keys",
        "### The shape of the answer",
        inputs("Key", LAYOUT),
        "### The item",
        inputs("Key", DESCRIPTION),
        "### One function's own",
        inputs("Key", [name for signature in signatures for name in signature.own_options]),
        "### Reading a table",
        inputs("Key", READING),
        "## Result columns",
        table(("Column", "Meaning"), [(f"`{name}`", meanings[name]) for name in columns]),
    )
    return "\n\n".join(sections) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
