"""Presses a button as the ribbon's macros do, over real COM: python com_buttons.py BUTTON WORKBOOK

It prints the last instructions, and fails unless they open a result. The DLL can wait for ever, so give it a limit.
"""

import shutil
import sys
import time

from twosup_xl.hosts import com_client, excel


def press(button, workbook):
    with com_client.connected(excel.installed_path()) as server:
        report = ["pressed", button, workbook]
        while True:
            answer = server.ask("step", report, "twosup_xl.hosts.ribbon")
            action, *details = answer.split("\t")
            if action == "copy":
                shutil.copyfile(workbook, details[0])
                report = ["copied", "", ""]
            elif action == "wait":
                time.sleep(0.2)
                assert server.ask("TWOSUP_ORDER", [9.0, 3.0, 2.0, None]) == 4, "formulas must answer meanwhile"
                report = ["waited", "", ""]
            else:
                return answer


if __name__ == "__main__":
    last = press(*sys.argv[1:])
    print(ascii(last))
    sys.exit(not last.startswith("open\t"))
