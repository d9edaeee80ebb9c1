"""`twosup report` on 10,000 and 100,000 different items. Memory is read from /proc, so this needs Linux."""

import csv
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from tests.benchmarks.common import varied_items

HEADER = "item target mean sd review lead price1 price2 order_cost1 order_cost2 holding"


def megabytes(pid):
    """Resident memory of a process and all its descendants."""
    with suppress(OSError, StopIteration):
        own = next(line for line in Path(f"/proc/{pid}/status").read_text().splitlines() if "VmRSS" in line)
        children = [
            child for task in Path(f"/proc/{pid}/task").glob("*/children") for child in task.read_text().split()
        ]
        return int(own.split()[1]) / 1e3 + sum(map(megabytes, children))
    return 0


def report(folder, count):
    with (folder / "items.csv").open("w", newline="") as file:
        csv.writer(file).writerows([HEADER.split(), *((f"A{i}", *row) for i, row in enumerate(varied_items(count)))])
    before, start, peak = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter(), 0
    command = [sys.executable, "-m", "twosup_xl", "report", "items.csv", "-o", "plan.xlsx"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, megabytes(process.pid))
            time.sleep(0.2)
    assert process.returncode == 0
    wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    return wall, peak, (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime) / wall


def measure():
    walls = []
    with tempfile.TemporaryDirectory() as folder:
        for count in (10_000, 100_000):
            wall, peak, cores = report(Path(folder), count)
            walls.append(wall)
            yield f"{count:,} items to a workbook", f"{wall:.0f} s, {peak:.0f} MB in all processes, {cores:.1f} cores"
    yield "Ten times the items", f"{walls[1] / walls[0]:.1f} times the time"
