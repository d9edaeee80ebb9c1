"""What the reader makes of a made-up table: at the first try, and once its mapping is corrected."""

from collections import Counter
from dataclasses import replace

import pytest

from tests.reading.list_layouts import TODAY
from tests.reading.samples import sheet_of
from twosup_xl.model.errors import InputError
from twosup_xl.reading.assembly import Sources, assemble
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.drafts import first_guess
from twosup_xl.reading.kept import read_kept
from twosup_xl.reading.mapping import SHAPES
from twosup_xl.workbook.mapping_sheet import mapping_sheet


def _source(made, **more):
    given_as = made.kind if made.kind in ("stock", "open orders") else None
    reading = Reading(period="week", today=TODAY, given_as=given_as, rates=made.rates, **more)
    return sheet_of("\n".join(map(",".join, made.rows))), reading


def _found(made, **more):
    """What was read of each item, the items in error, and the warnings."""
    sheet, reading = _source(made, **more)
    if made.kind == "sales":
        history = assemble(Sources(histories=[(sheet, reading)])).history
        found, problems = dict(zip(history.items, history.demand.tolist(), strict=True)), history.problems
    else:
        items = sheet_of("\n".join(["item,target", *(f"{item},0.9" for item in made.truth)]))
        inputs = assemble(Sources([(items, replace(reading, given_as=None, kept=())), (sheet, reading)]))
        found = {row.item: pytest.approx(_figures(row, made.kind)) for row in inputs.rows}
        problems = [*inputs.problems, *(each for row in inputs.rows for each in row.problems)]
    # Some of the made-up prices do end soon. That warning is due, and says nothing of how the table was read.
    problems = [each for each in problems if "price ends on" not in each.cause]
    failed = {each.item for each in problems if each.severity == "error"}
    return found, failed, [f"{each.column} {each.cause}" for each in problems if each.severity == "warning"]


def _figures(row, kind):
    if kind == "stock":
        return {name: row.values.get(name, 0) for name in ("on_hand", "reserved", "on_order")}
    if kind == "open orders":
        return dict(sum((Counter({each.due: each.quantity}) for each in row.open_orders), Counter()))
    breaks = {f"price_from_{least:g}": price for least, price in row.values.get("price_breaks", ())}
    return {name: row.values[name] for name in ("price1", "price2", "lead1", "lead") if name in row.values} | breaks


def outcome(made):
    """right, right with a needless warning, refused, warned of the cause, or wrong."""
    try:
        found, failed, warnings = _found(made)
    except InputError:
        return "refused"
    if found == made.truth and not failed:
        return "right, with a warning" if warnings else "right"
    if all(item in failed or own == made.truth.get(item) for item, own in found.items()) and failed:
        return "refused"
    return "warned" if any(trap in warning for trap in made.traps for warning in warnings) else "wrong"


def corrected(made):
    """The mapping as it is read back from its sheet, after a user who knows the table has gone through it once."""
    sheet, reading = _source(made)
    table = first_guess(sheet, reading, "sales" if made.kind == "sales" else reading.given_as)
    columns = [
        each._replace(role=made.roles.get(each.header, ""), unit=made.units.get(each.header, ""))
        for each in table.columns
    ]
    forms = {"kind": made.kind, "layout": SHAPES[made.shape], "where": made.where, "dates": made.dates}
    page = mapping_sheet([table._replace(forms=table.forms | forms, columns=columns)])
    rows = (
        [cells[at].value or "" if at in cells else "" for at in range(1, 8)] for _, cells in sorted(page.cells.items())
    )
    return read_kept(sheet_of(list(rows)))


def is_right_once_corrected(made):
    found, failed, _ = _found(made, kept=corrected(made))
    return found == made.truth and not failed
