"""Takes the pictures of Calc in docs/images/ again: python -m tests.hosts.screenshots

It needs Debian's xvfb, openbox, xdotool, imagemagick and python3-uno.
"""

import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.hosts.libreoffice import running_calc
from tests.workbook.inspection import WORKBOOKS
from twosup_xl.command.cli import main
from twosup_xl.hosts import libreoffice

IMAGES = WORKBOOKS.parent / "docs" / "images"
WIDTH, HEIGHT = 1100, 640
# Where the menu twosup stands, with Debian's fonts.
MENU = (390, 30)


@contextmanager
def screen():
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", f"{WIDTH}x{HEIGHT}x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        os.environ["DISPLAY"] = f":{server.stdout.readline().strip()}"
        with subprocess.Popen(["openbox"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
            try:
                yield
            finally:
                server.terminate()


def do(*actions):
    subprocess.run(["xdotool", *map(str, actions)], check=True, timeout=120, stdout=subprocess.DEVNULL)
    time.sleep(1.5)


def take(name):
    subprocess.run(["import", "-window", "root", "+dither", "-colors", "128", "-strip", IMAGES / name], check=True)


def pictures(folder):
    libreoffice.install(profile := libreoffice.Profile(folder / "profile"))
    assert main(["template", "--for", "calc", "-o", str(folder / "Parts.xlsx")]) == 0
    with screen(), running_calc(profile, {"HOME": str(folder), "LC_ALL": "C.UTF-8"}, "--nologo") as ask:
        ask("open", (folder / "Parts.xlsx").as_uri())
        do("search", "--sync", "--name", "Parts", "windowmove", 0, 0, "windowsize", WIDTH, HEIGHT - 25)
        do("mousemove", *MENU, "click", 1)
        take("buttons.png")
        do("key", "Escape", "Escape")
        for place, text in {"B5": "month", "B6": "0.95", "B7": "0.2", "B8": "0.5", "B12": "1"}.items():
            ask("type", "Settings", place, text)
        ask("show", "Settings")
        do("mousemove", 0, 0)
        take("settings.png")
        for row in range(5, 13):
            ask("type", "Settings", f"B{row}", "")
        ask("type", "Items", "G6", "")
        ask("type", "Items", "B8", "high")
        ask("show", "Items")
        ask("click", "Plan")
        do("search", "--sync", "--name", "^twosup$", "windowmove", 330, 380)
        take("fault.png")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        pictures(Path(scratch))
