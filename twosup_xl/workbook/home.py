"""The buyer's own workbook: the names by which it is written and read back, and the steps that it leads through."""

ITEMS, HISTORY, STOCK, OPEN_ORDERS, SETTINGS = "Items", "History", "Stock", "Open orders", "Settings"
SIGNED = "Signed"
# The second is for a workbook whose sheet Settings serves something else.
SETTINGS_TITLES = (SETTINGS, "twosup settings")
HEADER = ("twosup setting", "Value")
# The setting that names the report which today's orders run under.
SIGNED_REPORT = "signed_report"

IDEA = (
    "Supplier 1 is cheap but rigid: it delivers the same standing order, Q, at every review. Supplier 2 is dearer but "
    "flexible: it tops your stock up to a level, S. twosup finds the Q and S that meet your fill-rate target at the "
    "lowest cost. Only Q is signed: S is revised at each review, as sales come in."
)
STEPS = {
    "1. Paste": f"Paste your sales into {HISTORY}, and your items with both prices into {ITEMS}. Type what holds for "
    f"all items into {SETTINGS}. Add {STOCK} and {OPEN_ORDERS} if you have them.",
    "2. Check": "Press Check data, under twosup on the ribbon or in the menu. It shows how your sheets are read, and "
    "what is in doubt.",
    "3. Plan": "Press Plan. The report opens, and is saved beside this workbook. Read its Summary, and keep the one "
    "that you sign.",
    "At each review": f"Bring {HISTORY}, {STOCK} and {OPEN_ORDERS} up to date, and press Today's orders.",
}
