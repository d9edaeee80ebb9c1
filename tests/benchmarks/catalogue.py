"""`twosup report` and `twosup orders` on 10,000 and 100,000 items. Memory is read from /proc, so this needs Linux."""

import csv
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from tests.benchmarks.common import varied_items

HEADER = "item target mean sd review lead price1 price2 order_cost1 order_cost2 holding"
ROOT = Path(__file__).resolve().parents[2]
TERMS = "target=0.95 review=1 periods_per_year=52"
PRICES = "price1=90 price2=100 order_cost1=0 order_cost2=25 holding_rate=0.2"


def flags(settings):
    return " ".join(f"--set {each}" for each in settings.split())


REPORT = f"report leads.csv --history sales.csv {flags(TERMS)} {flags(PRICES)}"
JOBS = {
    "Today's orders from 104 weeks": f"orders stock.csv --history sales.csv {flags(TERMS + ' revise=1')} -o out.xlsx",
    "A report from mean and sd": "report items.csv -o out.xlsx",
    "A report from 104 weeks, with its backtest": f"{REPORT} -o out.xlsx",
    "The same with revise=1": f"{REPORT} --set revise=1 -o out.xlsx",
}


def megabytes(pid):
    """Resident memory of a process and all its descendants."""
    with suppress(OSError, StopIteration):
        own = next(line for line in Path(f"/proc/{pid}/status").read_text().splitlines() if "VmRSS" in line)
        children = [
            child for task in Path(f"/proc/{pid}/task").glob("*/children") for child in task.read_text().split()
        ]
        return int(own.split()[1]) / 1e3 + sum(map(megabytes, children))
    return 0


def write(path, header, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *((f"A{i}", *row) for i, row in enumerate(rows))])


def write_files(folder, count):
    """Items from mean and sd; and two years of weeks for items of all sizes, with leads of 1 to 4 and their stock."""
    write(folder / "items.csv", HEADER.split(), varied_items(count))
    rng = np.random.default_rng(0)
    size, shape = np.exp(rng.uniform(0, 6, (count, 1))), np.exp(rng.uniform(-1, 3, (count, 1)))
    season = 1 + rng.uniform(0, 0.5, (count, 1)) * np.sin(np.arange(104) * np.pi / 26)
    sales = rng.poisson(rng.gamma(shape, size * season / shape))
    write(folder / "sales.csv", ["item", *(f"P{week}" for week in range(1, 105))], sales.tolist())
    lead = rng.integers(1, 5, (count, 1))
    write(folder / "leads.csv", ["item", "lead"], lead.tolist())
    stock = np.rint(np.hstack([lead, 0.8 * size, size * lead * rng.uniform(0.5, 2, (count, 1))]))
    write(folder / "stock.csv", ["item", "lead", "Q", "position"], stock.tolist())


def run(folder, arguments, source=ROOT):
    """Seconds by the clock, and a line that gives them with the memory and the cores in use."""
    before, start, peak = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter(), 0
    command, env = [sys.executable, "-m", "twosup_xl", *arguments.split()], os.environ | {"PYTHONPATH": str(source)}
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, env=env) as process:
        while process.poll() is None:
            peak = max(peak, megabytes(process.pid))
            time.sleep(0.2)
    assert process.returncode == 0
    wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    cores = (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime) / wall
    return wall, f"{wall:.0f} s, {peak:.0f} MB in all processes, {cores:.1f} cores"


def measure():
    walls = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for count in (10_000, 100_000):
            write_files(folder, count)
            for job, arguments in JOBS.items():
                wall, line = run(folder, arguments)
                growth = f"; {wall / walls[job]:.1f} times as long" if job in walls else ""
                walls.setdefault(job, wall)
                yield f"{job}, {count:,} items", line + growth
