"""The code in a workbook for xlwings Lite, taken out of it and run in Lite's Python, Pyodide. Lite itself is closed."""

import ast
import json
import pickle
import shutil
import subprocess
from datetime import date
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from tests.formulas.formulas import example, rows_of
from tests.hosts import homes
from tests.hosts.answers import close_to
from tests.hosts.books import converted, lite_settings
from tests.workbook.inspection import TEMPLATE, differences
from twosup_xl import udfs
from twosup_xl.formulas.signatures import SIGNATURES
from twosup_xl.hosts.conversion.lite_store import MOST_CHARACTERS

_chance, _months = np.random.default_rng(5), np.arange(36)
DEMAND = {
    "seasonal": _chance.poisson(200 + 80 * np.sin(_months * np.pi / 6)).tolist(),
    "growing": _chance.gamma(9, 10 + _months / 3).round(1).tolist(),
    "rare": (_chance.poisson(4, 36) * (_chance.random(36) < 0.4)).tolist(),
}
DAYS = [date(2022 + month // 12, month % 12 + 1, 1) for month in range(36)]
WIDE = [["item", *(f"{day:%Y-%m}" for day in DAYS)], *([item, *demand] for item, demand in DEMAND.items())]
# Lite passes a date as its day number.
LINES = [
    ["item", "date", "quantity"],
    *([item, (day - date(1899, 12, 30)).days + 3, DEMAND[item][n]] for item in DEMAND for n, day in enumerate(DAYS)),
    ["growing", (DAYS[5] - date(1899, 12, 30)).days + 9, -20],
]
ITEMS = [["item", "price1", "position"], *([item, 90, 150] for item in DEMAND)]
TERMS = "target=0.95; review=1; lead=2; price2=100; order_cost1=0; order_cost2=25; holding=0.4; period=month"
ONE = [0.95, 100, 30, 1, 2, 90, 100, 0, 25, 0.4]
CALLS = {
    **{name: (name, example(name)) for name in SIGNATURES},
    "a wide history": ("TWOSUP_PLAN", (ITEMS, WIDE, TERMS)),
    "lines with a return": ("TWOSUP_FIT", (LINES, "period=month")),
    "a history and a horizon": ("TWOSUP_PLAN", (ITEMS, WIDE, f"{TERMS}; horizon=12")),
    "lines and a horizon": ("TWOSUP_PLAN", (ITEMS, LINES, f"{TERMS}; horizon=6; pack1=5; min_order=20")),
    "revised levels and lost sales": ("TWOSUP_PLAN", (ITEMS, WIDE, f"{TERMS}; horizon=6; revise=1; unmet=lost")),
    "a shelf life and late trucks": ("TWOSUP_OPT", (*ONE, "horizon=6; shelf_life=4; lead_sd=1; supply_cv=0.1")),
    "a flexible schedule": (
        "TWOSUP_PLAN",
        (ITEMS[:2], WIDE[:2], f"{TERMS}; horizon=6; schedule=yes; flex=0.2; lead1=3"),
    ),
    "a contract": ("TWOSUP_OPT", (*ONE, "horizon=12; mean_sd=20")),
    "supply terms": ("TWOSUP_OPT", (*ONE, "pack1=10; pack2=5; min_order=30")),
    "the paper's method": ("TWOSUP_OPT", (*ONE, "method=paper")),
    "a simulated warehouse": ("TWOSUP_SIM", (330, 80, 100, 30, 2, 2, "periods=5000; min_order=30; lead_sd=1")),
}
BAD = ("TWOSUP_ORDER", ([[9], [-1], ["#N/A"], [None]], 3, 2))

# With ndim=2 every argument arrives as rows.
RUN = """
import io, json, logging, sys
sys.path.append("/work")
main = {}
for _ in range(2):
    exec(compile(open("/work/code.txt").read(), "main.py", "exec"), main)
def rows(cell):
    return cell if isinstance(cell, list) else [[cell]]
answers = {}
for key, (name, cells) in json.load(open("/work/calls.json")).items():
    # A fault of ours shows in a cell as a mere error value, and is explained in the log.
    logging.basicConfig(stream=(log := io.StringIO()), force=True)
    answer = main[name](*map(rows, cells))
    answers[key] = log.getvalue()[-1500:] or answer

import contextlib, os, pickle, shutil
from lite_book import Book
os.mkdir("/data")
book = Book("Zoë's.xlsx", pickle.load(open("/work/sheets.pickle", "rb")))
def press(name):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main[f"twosup_{name}"](book)
    return printed.getvalue()
said = {"too early": press("orders"), **{name: press(name) for name in ("check", "plan", "orders")}}
book["Items"].range("C3").value = None
shutil.copytree("/data", "/work/data")
said["fault"] = press("plan")
answers["scripts"] = {"said": said, "colours": book["Items"].colours, "signed": book["Settings"].range("B7").value}
from pyodide import __version__
json.dump({**answers, "platform": sys.platform, "pyodide": __version__}, open("/work/answers.json", "w"))
"""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return lite_settings(converted(Path(shutil.copy(TEMPLATE, tmp_path_factory.mktemp("lite"))), "lite"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("pyodide")


@pytest.fixture(scope="module")
def answers(pyodide, files, folder):
    # Without its licensed part xlwings has decorators that do nothing.
    ignored = shutil.ignore_patterns("pro", "__pycache__", "*.so")
    for package in ("xlwings", "openpyxl", "et_xmlfile"):
        shutil.copytree(Path(find_spec(package).origin).parent, folder / package, ignore=ignored)
    shutil.copy(Path(__file__).with_name("lite_book.py"), folder)
    (folder / "sheets.pickle").write_bytes(pickle.dumps(homes.SHEETS))
    (folder / "code.txt").write_text(files["main.py"], "utf-8")
    (folder / "calls.json").write_text(json.dumps(CALLS | {"bad": BAD}))
    (folder / "run.py").write_text(RUN)
    command = ["node", Path(__file__).with_name("pyodide.mjs"), pyodide, folder]
    if shutil.which("unshare") and subprocess.run(["unshare", "-n", "true"], capture_output=True).returncode == 0:
        command = ["unshare", "-n", *command]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    answered = json.loads((folder / "answers.json").read_text())
    assert answered["platform"] == "emscripten" and answered["pyodide"] == files["pyodideVersion"]
    return answered


@pytest.mark.parametrize("case", CALLS)
def test_pyodide_answers_as_python_does(answers, case):
    name, cells = CALLS[case]
    # Contracts from a history are run in single precision, whose last bits differ between builds of NumPy.
    rel = 1e-5 if name == "TWOSUP_PLAN" and cells[1] else 1e-9
    assert rows_of(answers[case]) == close_to(getattr(udfs, name)(*cells), rel=rel), answers[case]


@pytest.mark.parametrize(("script", "command"), [("check", "check"), ("plan", "report"), ("orders", "orders")])
def test_a_script_gives_the_command_s_workbook(answers, folder, tmp_path, script, command):
    said = answers["scripts"]["said"][script]
    results = list(folder.glob(f"data/Zoë's {script} *.xlsx"))
    assert len(results) == 1 and f"Download {results[0].name}" in said, said
    signed = {"Settings!B7": str(folder / "data" / answers["scripts"]["signed"])} if script == "orders" else {}
    expected = homes.by_command(tmp_path, command, homes.home(tmp_path / "Zoë's.xlsx", signed))
    # Contracts are run in single precision, whose last bits differ between builds of NumPy.
    assert differences(homes.cells_in(results[0]), expected, rel=1e-4) == {}


def test_a_script_says_what_it_lacks(answers):
    said = answers["scripts"]["said"]
    assert said["too early"].startswith("Import the report that you signed")
    assert "Sheet Items, cell C3 (Søm): price2 is missing" in said["fault"]
    assert list(answers["scripts"]["colours"]) == ["C3"]


def test_an_error_spoils_only_its_row(answers):
    assert answers["bad"] == [[4], ["#NUM!"], ["#N/A"], ["#VALUE!"]]


def test_each_function_is_declared_with_its_help(files):
    functions = {node.name: node for node in ast.parse(files["main.py"]).body if getattr(node, "decorator_list", None)}
    assert list(functions) == ["twosup_check", "twosup_plan", "twosup_orders", *SIGNATURES]
    for name, signature in SIGNATURES.items():
        first, *decorators = functions[name].decorator_list
        declared = [(each.args[0].value, {key.arg: key.value.value for key in each.keywords}) for each in decorators]
        assert (first.id, ast.get_docstring(functions[name])) == ("func", signature.help)
        assert declared == [
            (each.name, {"ndim": 2, "err_to_str": True, "doc": each.help}) for each in signature.arguments
        ]
        assert len(functions[name].args.defaults) == sum(each.optional for each in signature.arguments)


def test_it_asks_for_what_it_imports_and_leaves_room_for_the_user(files):
    pins = dict(line.partition("==")[::2] for line in files["requirements.txt"].splitlines())
    assert {"numpy", "scipy"} <= pins.keys() and all(pins[name] for name in ("xlwings", "openpyxl", "et-xmlfile"))
    assert len(json.dumps(files)) < 0.7 * MOST_CHARACTERS
