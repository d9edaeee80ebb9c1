"""One of our own reports, read back: to plan again, or as the contracts that today's orders run under."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice
from typing import Any

from twosup_xl.model.errors import InputError
from twosup_xl.model.records import ItemRow, Key, Problem, Signing
from twosup_xl.reading.choices import LAST_YEAR, Measure, Reading
from twosup_xl.reading.codes import item_code
from twosup_xl.reading.headers import STOCK
from twosup_xl.reading.sheet import Sheet, text_of
from twosup_xl.reading.values import parse_input

# The sheets and the cell that a report is written with, and read back by.
BESIDE_HISTORY: dict[Measure, str] = {"in_stock": "In stock", "forecast": "Forecasts"}
TODAY = "Today's date (today)"
PLANNED_ON = "The plan's periods count from"

_PLAN_HEADERS = {"Item": "item", "Location": "location", "Top-up level S": "S", "Standing order Q": "Q"}
_PLAN_HEADERS |= {"Minimum order": "min_order", "Contract length": "horizon", "Delivery schedule": "schedule"}
_PLAN_HEADERS |= {"First delivery": "start", "Flexible margin": "margin", "Stock left, bad case": "leftover"}


@dataclass(frozen=True)
class OwnReport:
    sheets: dict[str, Sheet]

    @classmethod
    def among(cls, book: Sequence[Sheet]) -> "OwnReport | None":
        sheets = {sheet.title: sheet for sheet in book}
        ours = {"Inputs", "Settings"} <= sheets.keys()
        return cls(sheets) if ours and any("by twosup" in str(row) for row in sheets["Settings"].head[:3]) else None

    @property
    def today(self) -> date | None:
        return self.day(TODAY)

    def day(self, label: str) -> date | None:
        for row in self.sheets["Settings"].head:
            if row[:1] == [label] and len(row) > 1:
                with suppress(ValueError):
                    return date.fromisoformat(text_of(row[1]))
        return None

    def reading(self, reading: Reading) -> Reading:
        """How its sheets are read. Their periods were over when it was made, unless another day is given."""
        today = reading.today if reading.today != date.today() else self.today or date(LAST_YEAR + 2, 1, 1)
        return replace(reading, exact=True, today=today, by_location=reading.by_location or self.by_location)

    @property
    def by_location(self) -> bool:
        return any("location" in row for row in self.sheets["Inputs"].head[:4])

    def plans(self) -> dict[Key, dict[str, Any]]:
        """What the sheet Plan says of each item. A buyer may have changed it to what was really signed."""
        if (sheet := self.sheets.get("Plan")) is None:
            raise self.sheets["Inputs"].fault("there is no sheet Plan, so nothing is signed; run twosup report first")
        for index, row in enumerate(sheet.head[:20]):
            columns = {_PLAN_HEADERS.get(text_of(cell).split(" (")[0]): column for column, cell in enumerate(row)}
            if {"item", "Q"} <= columns.keys():
                plans = (
                    {name: cells[column] for name, column in columns.items() if name and column < len(cells)}
                    | {"row": line}
                    for line, cells in enumerate(islice(sheet.rows(), index + 1, None), index + 2)
                )
                return {(item_code(plan.get("item", "")), item_code(plan.get("location", ""))): plan for plan in plans}
        raise sheet.fault("the columns Item and Standing order Q are gone, so the signed quantities are unknown")


def as_signed(rows: Sequence[ItemRow], report: OwnReport, gained: int, overruled: Collection[str]) -> list[ItemRow]:
    """The report's inputs with what it signed, less those that the settings overrule. Planning dates them."""
    plans, day, signed = report.plans(), report.day(PLANNED_ON), []
    for row in rows:
        values = {name: value for name, value in row.values.items() if name not in STOCK}
        plan, problems = plans.get(row.key, {}), [each for each in row.problems if each.severity == "error"]
        running = "start" not in values and ("Q" in values or isinstance(values.get("schedule"), tuple))
        held = values.get("revise", "never") == "never"
        taken = ["Q", *["S"] * held, *["min_order"] * (values.get("min_order") == "best")]
        faults = []
        for name in (*taken, *(name for name in ("horizon", "schedule", "start") if plan.get(name, "") != "")):
            try:
                values[name] = parse_input(name, plan.get(name, ""))
            except InputError as error:
                faults += [] if name in overruled else [f"the item has no signed plan: {error.message}"]
        # A schedule with nothing to differ in is no list, and a list tells its own Q.
        listed = isinstance(values.get("schedule"), tuple) and "Q" not in overruled
        values.pop("Q" if listed or "schedule" in overruled else "schedule", None)
        margin, leftover = (
            cell if isinstance(cell := plan.get(name), int | float) else None for name in ("margin", "leftover")
        )
        signing = Signing(values, day, gained, running, margin, leftover or 0.0)
        problems += [
            Problem("error", fault, report.sheets["Plan"].name, plan.get("row"), "", *row.key) for fault in faults[:1]
        ]
        kept = {name: value for name, value in values.items() if name not in overruled}
        signed.append(
            ItemRow(
                row.item,
                kept,
                row.file,
                row.row,
                row.columns,
                tuple(problems),
                row.location,
                row.description,
                signing=signing,
            )
        )
    return signed
