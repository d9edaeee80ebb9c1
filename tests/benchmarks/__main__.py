"""Run every benchmark, or those named: python -m tests.benchmarks [NAME ...]"""

import argparse
import importlib
import os
import platform
import sys

NAMES = (
    "formulas",
    "simulator",
    "peers",
    "contracts",
    "buyer",
    "catalogue",
    "reading",
    "template",
    "forecast",
    "holdout",
    "accuracy",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark is called {unknown.pop()}")
    os.environ["OMP_NUM_THREADS"] = "1"
    sys.dont_write_bytecode = True
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names:
        print(f"\n## {name}\n\n| What | Measured |\n|---|---|", flush=True)
        try:
            for what, figure in importlib.import_module(f"tests.benchmarks.{name}").measure():
                print(f"| {what} | {figure} |", flush=True)
        except (ModuleNotFoundError, FileNotFoundError) as missing:
            print(f"| not run | {missing} |")
