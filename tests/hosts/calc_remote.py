"""Works a running LibreOffice as a user would. It needs the system's Python, which has the module uno.

Each line that it reads is a JSON list of a function and its arguments, and each that it writes the answer.
"""

import json
import sys
import threading
import time

import uno
import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException


def connect(pipe):
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstance("com.sun.star.bridge.UnoUrlResolver")
    for _ in range(1200):
        try:
            return resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ServiceManager")
        except NoConnectException:
            time.sleep(0.1)
    raise TimeoutError("LibreOffice did not start")


class Click(unohelper.Base, XCallback):
    """Runs a menu's entry in LibreOffice's main thread."""

    def __init__(self, calc, address):
        self.calc, self.address, self.over = calc, address, threading.Event()

    def notify(self, _):
        try:
            # As a click on its window would.
            self.calc.book.CurrentController.Frame.activate()
            helper = self.calc.services.createInstance("com.sun.star.frame.DispatchHelper")
            helper.executeDispatch(self.calc.book.CurrentController.Frame, self.address, "", 0, ())
        finally:
            self.over.set()


class Calc:
    def __init__(self, pipe):
        self.services = connect(pipe)
        self.desktop = self.services.createInstance("com.sun.star.frame.Desktop")
        self.book, self.clicks = None, []

    def open(self, address):
        self.book = self.desktop.loadComponentFromURL(address, "_default", 0, ())

    def menu(self):
        """The address of each entry by its title, as LibreOffice's own settings have them."""
        path = PropertyValue("nodepath", 0, "/org.openoffice.Office.Addons/AddonUI/OfficeMenuBar", 0)
        provider = self.services.createInstance("com.sun.star.configuration.ConfigurationProvider")
        menus = provider.createInstanceWithArguments("com.sun.star.configuration.ConfigurationAccess", (path,))
        entries = menus.getByName("org.twosup.menu").Submenu
        return {each.Title: each.URL for each in map(entries.getByName, sorted(entries.ElementNames)) if each.Title}

    def click(self, title):
        self.clicks.append(Click(self, self.menu()[title]))
        self.services.createInstance("com.sun.star.awt.AsyncCallback").addCallback(self.clicks[-1], None)

    def idle(self, seconds):
        return all(click.over.wait(seconds) for click in self.clicks)

    def cell(self, sheet, place):
        return self.book.Sheets.getByName(sheet).getCellRangeByName(place)

    def type(self, sheet, place, text):
        self.cell(sheet, place).Formula = text

    def shown(self, sheet, place):
        return self.cell(sheet, place).String

    def marks(self, sheet, place):
        return [rule.StyleName for rule in self.cell(sheet, place).ConditionalFormat]

    def selected(self):
        return self.book.CurrentSelection.AbsoluteName

    def show(self, sheet):
        self.book.CurrentController.setActiveSheet(self.book.Sheets.getByName(sheet))

    def close_others(self):
        """Gives their paths."""
        others = [each for each in self.desktop.Components if each != self.book]
        paths = [uno.fileUrlToSystemPath(each.URL) for each in others if each.URL]
        for each in others:
            each.close(True)
        return paths


if __name__ == "__main__":
    calc = Calc(sys.argv[1])
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print(json.dumps(getattr(calc, name)(*arguments)), flush=True)
