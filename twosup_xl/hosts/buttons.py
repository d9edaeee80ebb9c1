"""The buttons, described once for Excel's ribbon, Calc's menu, Lite's scripts and the help."""

from dataclasses import dataclass
from xml.sax.saxutils import escape, quoteattr

TITLE = "twosup"


@dataclass(frozen=True)
class Button:
    """`command` follows `twosup`, and `result` stands in the name of the file that it writes. `icon` is Office's."""

    name: str
    label: str
    help: str
    icon: str
    command: tuple[str, ...] = ()
    result: str = ""
    reads_workbook: bool = False


# fmt: off
GROUPS = {
    "Start": (
        Button("new", "New workbook", "Opens an empty workbook to paste your items and sales into.",
               "FileNew", ("template", "--empty"), "Planning"),
        Button("example", "Example", "Opens a workbook with made-up items, on which to try the other buttons.",
               "FileOpen", ("template",), "Example"),
    ),
    "This workbook": (
        Button("check", "Check data", "Shows how the sheets are read, and what is missing or in doubt.",
               "Spelling", ("check",), "check", reads_workbook=True),
        Button("plan", "Plan", "Plans every item, tests the plan on your own history, and opens the report to sign.",
               "CalculateNow", ("report",), "plan", reads_workbook=True),
        Button("orders", "Today's orders", "Opens what to order today, from the signed report and the latest sales, "
               "stock and open orders.", "MacroPlay", ("orders",), "orders", reads_workbook=True),
        Button("cancel", "Cancel", "Stops the work that a button has started. Nothing is saved.", "CancelRequest"),
    ),
    "Learn": (
        Button("help", "Help", "Opens the steps, the buttons and the meaning of every column.",
               "Help", ("guide",), "Help"),
    ),
}
# fmt: on
BUTTONS = {button.name: button for group in GROUPS.values() for button in group}


def ribbon_xml() -> str:
    """Excel's tab. Each button calls TwosupPress in buttons.bas, which knows it by its tag."""

    def control(button: Button) -> str:
        return (
            f'<button id="twosup_{button.name}" tag="{button.name}" label={quoteattr(button.label)} size="large" '
            f'imageMso="{button.icon}" supertip={quoteattr(button.help)} onAction="TwosupPress"/>'
        )

    groups = "".join(
        f'<group id="twosup_group{number}" label="{label}">{"".join(map(control, buttons))}</group>'
        for number, (label, buttons) in enumerate(GROUPS.items())
    )
    return (
        '<customUI xmlns="http://schemas.microsoft.com/office/2009/07/customui"><ribbon><tabs>'
        f'<tab id="twosup_tab" label="{TITLE}">{groups}</tab></tabs></ribbon></customUI>'
    )


def menu_xml(module: str) -> str:
    """Calc's menu, as a node of the settings org.openoffice.Office.Addons. `module` holds TwosupPress."""

    def node(name: str, inner: str = "", **values: str) -> str:
        props = "".join(f'<prop oor:name="{key}"><value>{escape(text)}</value></prop>' for key, text in values.items())
        return f'<node oor:name="{name}" oor:op="replace">{props}{inner}</node>\n'

    entries = []
    for buttons in GROUPS.values():
        entries.append({"URL": "private:separator"})
        # Unlike a script: address, this does not load LibreOffice's own Python.
        macro = f"macro:///Standard.{module}.TwosupPress"
        entries += [{"URL": f'{macro}("{button.name}")', "Title": button.label} for button in buttons]
    # They are shown in the order of their names.
    submenu = "".join(node(f"entry{number:02}", "", **entry) for number, entry in enumerate(entries[1:]))
    context = "com.sun.star.sheet.SpreadsheetDocument"
    menu = node("org.twosup.menu", f'<node oor:name="Submenu">\n{submenu}</node>', Title=TITLE, Context=context)
    return f'<node oor:name="AddonUI"><node oor:name="OfficeMenuBar">\n{menu}</node></node>'
