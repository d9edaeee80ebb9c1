"""The names by which the buyer's own workbook is written, and read back by the formulas, buttons and command."""

ITEMS, HISTORY, STOCK, OPEN_ORDERS, SETTINGS = "Items", "History", "Stock", "Open orders", "Settings"
# The second is for a workbook whose sheet Settings serves something else.
SETTINGS_TITLES = (SETTINGS, "twosup settings")
HEADER = ("twosup setting", "Value")
# The setting that names the report which today's orders run under.
SIGNED_REPORT = "signed_report"
