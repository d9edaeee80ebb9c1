"""The mapping of a table that could not be read, for the user to finish."""

from twosup_xl.model.errors import InputError
from twosup_xl.reading.choices import LIST_KINDS, Kind, Reading
from twosup_xl.reading.dates import is_date
from twosup_xl.reading.history.reader import with_plain_figures
from twosup_xl.reading.history.sales_guess import guess_sales
from twosup_xl.reading.kept import kept_table, with_kept
from twosup_xl.reading.lists.list_guess import guess_list
from twosup_xl.reading.mapping import UNUSED, TableMapping, columns_under, surest
from twosup_xl.reading.numbers import is_number
from twosup_xl.reading.sheet import Sheet, filled_cells
from twosup_xl.reading.tally import KeptTable


def first_guess(sheet: Sheet, reading: Reading, kind: Kind | None) -> KeptTable:
    """A table's mapping as far as it can be guessed, for a run that is refused. `kind` is None for any list."""
    listing = kind in (None, *LIST_KINDS)
    try:
        reading = with_kept(sheet, reading, kind)
        mapping = guess_list(sheet, reading) if listing else guess_sales(with_plain_figures(sheet, reading), reading)
    except InputError:
        rows = sheet.padded()
        widest = max(map(filled_cells, rows), default=0)
        full = next((at for at, row in enumerate(rows) if 2 * filled_cells(row) > widest), 0)
        # A first row that is just like the second is no header.
        forms = [[(is_number(cell), is_date(cell)) for cell in row] for row in rows[full : full + 2]]
        headed = bool(rows) and forms[:1] != forms[1:]
        columns = columns_under(rows[full] if headed else [], rows[full + headed :], sheet.width, reading)
        mapping = TableMapping(kind or "items", "list", full + headed, [], columns)
        for role in ("item", *(() if listing else ("date", "quantity"))):
            for column in surest(role, columns)[:1]:
                column.role = role
        for column in mapping.all(""):
            column.role = column.flag.replace(UNUSED, "")
            column.doubt = "" if column.flag else "If this column is to be read, choose its role."
    return kept_table(sheet, mapping, reading)
