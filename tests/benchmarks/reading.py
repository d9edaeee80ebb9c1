"""Reading long histories and lists beside Python's csv reader, the command's start, refusals, and random layouts."""

import os
import random
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections import Counter, defaultdict
from datetime import date, timedelta
from pathlib import Path

import openpyxl

from tests.reading.layouts import made_up
from tests.reading.list_layouts import made_up_list
from tests.reading.outcomes import is_right_once_corrected, outcome

# Each child prints the CPU seconds of its work alone, and its peak memory in kB.
TIMED = """
import sys, time
{}
start = time.process_time()
{}
print(time.process_time() - start, next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
"""
CSV = TIMED.format("import csv", "for row in csv.reader(open(sys.argv[1], newline='')): pass")
OURS = TIMED.format(
    "from pathlib import Path; from twosup_xl.reading.sources import read_inputs, Reading",
    "read_inputs(None, Path(sys.argv[1]), Reading(period='week'))",
)
LIST = TIMED.format(
    "from pathlib import Path; from twosup_xl.reading.sources import Files, Reading, read_files",
    "read_files(Files(**{Path(sys.argv[1]).stem: [Path(sys.argv[1])]}), Reading(period='week', rates={'EUR': 1.1}))",
)
# By the argument that a list is given as: its header, and a line. Each item has five.
LISTS = {
    "stock": ("Item,Lot,Expiry date,On hand,Reserved", "SKU{item},L{n},2040-01-{day:02},{units},3"),
    "open_orders": (
        "PO,Item,Vendor,Qty ordered,Qty received,Due date",
        "P{n},SKU{item},Far,{units},3,2040-01-{day:02}",
    ),
    "items": ("Item,Vendor,Price,Currency,Duty %,Lead time (days)", "SKU{item},V{vendor},{units}.5,EUR,4,{day}"),
}
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1"}


def write_history(path: Path, lines: int, items: int, invoices: bool) -> None:
    """Two years in date order, items at random. Invoices have more columns, times of day and 3% returns."""
    rng, codes = random.Random(0), [f"SKU{number:06}" for number in range(items)]
    with path.open("w") as file:
        file.write(
            "InvoiceNo,StockCode,Description,Quantity,InvoiceDate,UnitPrice\n" if invoices else "item,date,quantity\n"
        )
        for count in range(728):
            day, size = date(2024, 1, 1) + timedelta(count), lines * (count + 1) // 728 - lines * count // 728
            sales = zip(rng.choices(codes, k=size), rng.choices(range(1, 60), k=size), strict=True)
            if not invoices:
                file.writelines(f"{code},{day},{quantity}\n" for code, quantity in sales)
                continue
            file.writelines(
                f"{count}{n // 5},{code},HEX BOLT ZINC PLATED,{-quantity if n % 33 == 0 else quantity},"
                f"{day} {n % 24:02}:{n // 24 % 60:02}:{n % 59:02},2.55\n"
                for n, (code, quantity) in enumerate(sales)
            )


def timed(script: str, path: Path) -> tuple[float, float]:
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, check=True, env=ONE_THREAD)
    seconds, kilobytes = map(float, done.stdout.split())
    return seconds, kilobytes / 1e6


def long_histories(folder: Path) -> list[tuple[str, str]]:
    results, path = [], folder / "history.csv"
    for name, invoices in (("item, date, quantity", False), ("invoice lines", True)):
        seconds = []
        for lines, items in ((1_000_000, 20_000), (1_000_000, 200_000), (10_000_000, 200_000)):
            write_history(path, lines, items, invoices)
            (plain, _), (ours, memory) = (min(timed(script, path) for _ in range(2)) for script in (CSV, OURS))
            seconds.append(ours)
            figure = f"{ours:.1f} s, {ours / plain:.1f} times csv.reader, {memory:.2f} GB"
            results.append((f"Read {lines:,} lines of {items:,} items ({name})", figure))
        results.append((f"Ten times the lines and items ({name})", f"{seconds[2] / seconds[0]:.1f} times the time"))
    return results


def write_list(path: Path, lines: int) -> Path:
    header, line = LISTS[path.stem]
    cells = ({"n": n, "item": n // 5, "vendor": n % 5, "day": n % 28 + 1, "units": n % 997 + 3} for n in range(lines))
    path.write_text("\n".join([header, *map(line.format_map, cells)]))
    return path


def long_lists(folder: Path) -> list[tuple[str, str]]:
    results = []
    for name in LISTS:
        paths = (write_list(folder / f"{name}.csv", lines) for lines in (20_000, 200_000))
        (short, _), (long, memory) = (min(timed(LIST, path) for _ in range(2)) for path in paths)
        figure = f"{long:.1f} s, {memory:.2f} GB, {long / short:.1f} times as long as a tenth of them"
        results.append((f"Read 200,000 lines of {name.replace('items', 'prices').replace('_', ' ')}", figure))
    return results


def wall_time(*arguments: object, **options: object) -> tuple[float, subprocess.CompletedProcess]:
    start = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    return time.perf_counter() - start, done


def start_up() -> list[tuple[str, str]]:
    ours, numpy = (
        min(wall_time(*each)[0] for _ in range(9)) for each in (("-m", "twosup_xl", "--help"), ("-c", "import numpy"))
    )
    return [("twosup --help", f"{ours * 1000:.0f} ms, {ours / numpy:.2f} times importing NumPy")]


def refusals(folder: Path) -> list[tuple[str, str]]:
    (folder / "lines.csv").write_text("item,date,quantity\n" + "A,2024-01-01,1\n" * 16_000_000)
    (folder / "items.csv").write_text(
        "item,date,quantity\n" + "".join(f"{n},2024-01-0{n % 9 + 1},1\n" for n in range(600_000))
    )
    (folder / "year.csv").write_text("item,date,quantity\nA,9999-12-31,1\n")
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "item"
    book.save(folder / "corner.xlsx")
    bomb = zipfile.ZipFile(folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with bomb, bomb.open("xl/worksheets/sheet1.xml", "w", force_zip64=True) as part:
        part.writelines([b" " * 10**7] * 300)

    def capped() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)

    seconds = []
    flags = dict.fromkeys(("lines.csv", "items.csv", "year.csv", "corner.xlsx", "bomb.xlsx"), "--history")
    for kind in ("stock", "open_orders"):
        flags[write_list(folder / f"{kind}.csv", 1_100_000).name] = f"--{kind.replace('_', '-')}"
    for name, flag in flags.items():
        arguments = "-m", "twosup_xl", "report", flag, name, "--period", "week"
        taken, done = wall_time(*arguments, cwd=folder, preexec_fn=capped)
        assert done.returncode == 2 and done.stderr.count("\n") == 1 and name in done.stderr, done.stderr
        seconds.append(taken)
    return [("Slowest of seven refusals past the limits, under a 2 GB cap", f"{max(seconds):.1f} s")]


def random_layouts(count: int = 3000) -> list[tuple[str, str]]:
    """So many histories, and as many lists. The seeds follow those that the tests use."""
    outcomes: dict[str, Counter] = defaultdict(Counter)
    for made in (maker(seed) for maker in (made_up, made_up_list) for seed in range(10_000, 10_000 + count)):
        outcomes[made.kind].update(["all", outcome(made), *["right once corrected"] * is_right_once_corrected(made)])
    names = "right", "right, with a warning", "refused", "warned", "wrong", "right once corrected"
    return [
        (
            f"{own['all']:,} tables of {kind} in random layouts",
            "; ".join(f"{name} {own[name] / own['all']:.2%}" for name in names),
        )
        for kind, own in outcomes.items()
    ]


def measure() -> list[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        return [
            *long_histories(Path(folder)),
            *long_lists(Path(folder)),
            *start_up(),
            *refusals(Path(folder)),
            *random_layouts(),
        ]


if __name__ == "__main__":
    for what, figure in measure():
        print(f"{what}: {figure}")
