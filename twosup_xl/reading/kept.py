"""A mapping that is kept on a sheet: its form there, and how it is laid on next week's export."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, cast, get_args

from twosup_xl.model.errors import InputError, nearest
from twosup_xl.reading.choices import LIST_KINDS, Kind, Reading
from twosup_xl.reading.dates import any_stamp
from twosup_xl.reading.filters import Filter
from twosup_xl.reading.flags import parse_where, role_named
from twosup_xl.reading.history.labels import label
from twosup_xl.reading.lists.column_units import is_unit
from twosup_xl.reading.mapping import ROLES, SHAPES, UNUSED, TableMapping
from twosup_xl.reading.sheet import Sheet, column_letters, listed, text_of
from twosup_xl.reading.tally import NOT_USED, KeptColumn, KeptTable
from twosup_xl.reading.values import squeezed

TITLE, TABLE, LEGEND = "Mapping", "Table", "The roles"
HEADER = ("Column", "Header", "First values", "Role", "Unit", "Vendor", "Unsure")
# What holds for a whole table: its label, and what may be chosen.
FORMS: dict[str, tuple[str, tuple[str, ...]]] = {
    "kind": ("Kind", get_args(Kind)),
    "layout": ("Layout", tuple(SHAPES.values())),
    "period": ("Period", ("day", "week", "month", "quarter", "year")),
    "by_location": ("Plan each location", ("yes", "no")),
    "dates": ("Date order", ("dmy", "mdy", "ymd")),
    "decimal": ("Decimal mark", ("point", "comma")),
    "sign": ("Sign of demand", ("plus", "minus")),
    "where": ("Lines to keep", ()),
    "sheet": ("Sheet", ()),
    "encoding": ("Encoding", ()),
}
OF_THE_RUN = ("period", "by_location")
_MOST_COLUMNS = 300
# The share of headers that makes a table the same. Any two tables of two columns may share Item.
_ENOUGH = 0.51
_SOLE = ("item", "date", "quantity", "location", "on_hand", "ordered", "lead", "price")


def kept_table(sheet: Sheet, mapping: TableMapping, reading: Reading) -> KeptTable:
    """The mapping as it is shown and kept. Periods are left out, as they change with each export."""
    own = Filter(sheet, mapping.header, reading).conditions
    where = (each for each in reading.where if each in own or (each.header.lower(), mapping.shape) == ("block", "wide"))
    forms = {"kind": mapping.kind, "layout": SHAPES[mapping.shape], "sheet": sheet.title, **mapping.forms}
    forms |= {
        name: value for name in ("period", "dates", "decimal", "sign", "encoding") if (value := getattr(reading, name))
    }
    forms["where"] = "; ".join(f"{each.header}{'!' * (not each.keep)}={','.join(each.values)}" for each in where)
    forms["by_location"] = "yes" * reading.by_location
    columns: list[KeptColumn] = []
    for each in (*mapping.columns, *mapping.under):
        if each.role != "period" and (each.title or each.texts) and (each.role or len(columns) < _MOST_COLUMNS):
            values = listed(list(dict.fromkeys(each.texts))[:4])[:60]
            role = each.role or each.flag * (each.flag == "ignore")
            columns.append(
                KeptColumn(column_letters(each.index), each.title, values, role, each.unit, each.vendor, each.doubt)
            )
    return KeptTable(sheet.name, forms, columns)


def mapping_sheet_of(book: Sequence[Sheet]) -> Sheet | None:
    """A sheet Mapping is ours only if it has our header."""
    titled = (sheet for sheet in book if sheet.title == TITLE or len(book) == 1)
    return next(
        (sheet for sheet in titled if any(row[:2] == list(HEADER[:2]) and "Role" in row for row in sheet.head)), None
    )


def read_kept(sheet: Sheet) -> tuple[KeptTable, ...]:
    tables: list[KeptTable] = []
    names, places = {squeezed(label): name for name, (label, _) in FORMS.items()}, list[int]()
    for number, row in enumerate(sheet.rows(), 1):
        cells = [*map(text_of, row), *[""] * len(HEADER)]
        if cells[0] == LEGEND:
            break
        if cells[0] == TABLE:
            tables.append(KeptTable(cells[1], {}, []))
            places = []
        elif tables and cells[:2] == list(HEADER[:2]):
            places = [cells.index(name) if name in cells else -1 for name in HEADER]
        elif places and (cells[0] or cells[1]):
            tables[-1].columns.append(_checked(KeptColumn(*(cells[at] for at in places)), sheet, number))
        elif tables and (name := names.get(squeezed(cells[0]))):
            label, choices = FORMS[name]
            value = cells[1].lower() if choices else cells[1]
            if choices and value not in (*choices, *[""] * (name != "kind")):
                raise sheet.fault(f"{label} is {cells[1]!r}; it must be {' or '.join(choices)}", number, "B")
            try:
                parse_where(filter(str.strip, value.split(";")) if name == "where" else ())
            except InputError as error:
                raise sheet.fault(error.message, number, "B") from None
            tables[-1].forms[name] = value
    for table in (each for each in tables if "kind" not in each.forms):
        raise sheet.fault(f"the table {table.file} has no row Kind; write the mapping again with twosup check -o")
    return tuple(tables)


def with_run_forms(reading: Reading, kept: Sequence[KeptTable], carried: bool) -> Reading:
    """The reading with the kept tables, and with what they say of the whole run."""
    period = next(filter(None, (table.forms.get("period") for table in kept)), "")
    apart = any(table.forms.get("by_location") == "yes" for table in kept)
    own: dict[str, Any] = {"period": reading.period or period, "by_location": reading.by_location or apart}
    return replace(reading, kept=tuple(kept), carried=carried, **own)


def _checked(column: KeptColumn, sheet: Sheet, row: int) -> KeptColumn:
    role = "ignore" if column.role.lower() == NOT_USED else column.role and role_named(column.role)
    if role and role not in ROLES:
        raise sheet.fault(f"there is no role {column.role!r}; did you mean {nearest(column.role, ROLES)}?", row, "Role")
    if not is_unit(column.unit):
        cause = f"{column.unit!r} is no unit that is known; write one such as days, %, EUR, per 100 or packs"
        raise sheet.fault(cause, row, "Unit")
    return column._replace(role=role)


def kept_for(sheet: Sheet, reading: Reading, kinds: Collection[str]) -> KeptTable | None:
    """The kept table of one of these kinds that shares the most headers with the sheet. Files' names may change."""
    if reading.exact or not reading.kept:
        return None
    rows = [
        {squeezed(text_of(cell)) for cell in row[:_MOST_COLUMNS] if not _is_period(cell)} - {""}
        for row in sheet.head[:100]
    ]

    def fit(table: KeptTable) -> tuple[float, bool]:
        headers = {squeezed(each.header) for each in table.columns if not _is_period(each.header)} - {""}
        share = max((len(headers & row) / max(len(headers), len(row), 1) for row in rows), default=0)
        named = table.file == sheet.name
        # The user's mapping is meant for the file that it names, whatever has become of it.
        return max(share, _ENOUGH * (named and (not reading.carried or not headers))), named

    fits = [(fit(table), table) for table in reading.kept]
    best = max(own for own, _ in fits)
    # Items and their history may stand in one table, which then has two mappings.
    fits = [
        (own, table)
        for own, table in fits
        if table.forms.get("kind") in kinds and own[0] >= max(_ENOUGH, best[0] - 0.2)
    ]
    return max(fits, key=lambda pair: pair[0])[1] if fits else None


def _is_period(cell: object) -> bool:
    return bool(any_stamp(cell) or ((found := label(cell)) and len(found.family) < 6))


def with_kept(sheet: Sheet, reading: Reading, kind: Kind | None) -> Reading:
    """The reading with what a kept mapping says of this sheet, where no flag does. `kind` is None for any list."""
    kinds = LIST_KINDS if not kind else ["stock", "open orders"] if kind == "stock" else [kind]
    if not (table := kept_for(sheet, reading, kinds)):
        unfit = (
            not reading.carried and not reading.exact and any(each.forms.get("kind") == kind for each in reading.kept)
        )
        cause = f"the mapping's table of {kind} has other headers than this one, so its columns are guessed"
        return replace(reading, warnings=(cause,)) if unfit else reading
    pins, missing = _pins(table, sheet, reading)
    cause = f"the mapping has the column{'s' * (len(missing) > 1)} {listed(missing)}, but this table has not"
    if missing and not reading.carried:
        raise sheet.fault(f"{cause}; export it again, or correct the mapping's Header")
    forms: dict[str, Any] = {
        name: getattr(reading, name) or table.forms.get(name, "") for name in ("dates", "decimal", "sign", "encoding")
    }
    where = parse_where(filter(str.strip, table.forms.get("where", "").split(";")))
    filtered = {squeezed(each.header) for each in reading.where}
    return replace(
        reading,
        **forms,
        kind=cast(Kind, table.forms["kind"]),
        shape=next((shape for shape, words in SHAPES.items() if words == table.forms.get("layout")), ""),
        columns={name: column.role or UNUSED for name, column in pins.items()} | dict(reading.columns),
        units={name: column.unit for name, column in pins.items() if column.unit} | dict(reading.units),
        vendors={name: column.vendor for name, column in pins.items()},
        where=(*reading.where, *(each for each in where if squeezed(each.header) not in filtered)),
        warnings=(f"{cause}; check the export",) * bool(missing),
    )


def _pins(table: KeptTable, sheet: Sheet, reading: Reading) -> tuple[dict[str, KeptColumn], list[str]]:
    """The kept columns by the name that finds each in the sheet, and those with a role that it lacks."""
    present = {squeezed(text_of(cell)) for row in sheet.head[:100] for cell in row}
    pins, missing, seen, typed = {}, [], Counter[str](), set(map(squeezed, reading.columns))
    for column in table.columns:
        header, role = column.header, column.role
        seen[header] += 1
        name = f"{header} #{seen[header]}" if seen[header] > 1 else header
        # A header that is a date is another next week.
        if not header or (squeezed(header) not in present and any_stamp(header) and role != "series"):
            name = column.letters
        elif squeezed(header) not in present:
            missing += [f"{header} ({role})"] * (role not in ("", "ignore", "series", "description"))
            continue
        overruled = typed & {squeezed(name), column.letters.lower()} or (
            role in _SOLE and role in reading.columns.values()
        )
        # A doubt that was left as it is comes up again.
        if not overruled and (role or not column.doubt):
            pins[name] = column
    return pins, missing
