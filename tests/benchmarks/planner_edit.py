"""The Planner's calls after one edit, as a share of their time in another version of twosup:

python tests/benchmarks/planner_edit.py OTHER/.venv/bin/python
"""

import subprocess
import sys
from statistics import median
from time import process_time
from unittest.mock import patch

EDITS = {"mean": 410, "sd": 130, "lead": 2, "target": 0.97, "price1": 93, "holding_rate": 0.22, "horizon": 10}


def seconds_after_each_edit():
    """Laying out the sheet makes each of its calls. As in a spreadsheet, the edits follow one another."""
    from twosup_xl import udfs
    from twosup_xl.workbook.template_sheets import planner

    real, spent = udfs.call, []

    def timed(*arguments):
        start = process_time()
        result = real(*arguments)
        spent[-1] += process_time() - start
        return result

    planner.planner_sheet()
    for name, value in EDITS.items():
        next(section for section in planner.SECTIONS.values() if name in section)[name] = value
        spent.append(0)
        with patch.object(udfs, "call", timed):
            planner.planner_sheet()
    return spent


if __name__ == "__main__":
    if len(sys.argv) == 1:
        print(*seconds_after_each_edit())
    else:
        runs = [subprocess.check_output([python, __file__]).split() for python in (sys.executable, sys.argv[1]) * 5]
        for place, name in enumerate(EDITS):
            ours, theirs = (median(float(run[place]) for run in runs[first::2]) for first in (0, 1))
            print(f"{name:14}{ours:6.2f} s against {theirs:.2f} s: {ours / theirs:.2f}")
