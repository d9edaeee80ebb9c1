"""Real Windows: xlwings' DLL, COM, worker processes and locked files. The add-in goes into a folder of the test's."""

import csv
import ctypes
import os
import pickle
import sys
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from tests.formulas.formulas import example, rows_of
from tests.hosts.answers import close_to
from tests.hosts.homes import by_command, cells_in, home
from twosup_xl import udfs
from twosup_xl.command import workers
from twosup_xl.command.cli import main
from twosup_xl.formulas.signatures import SIGNATURES
from twosup_xl.hosts import excel, excel_doctor, programs

pytestmark = pytest.mark.windows

DAYS = [datetime(2024, 1, 1, tzinfo=UTC) + timedelta(7 * n) for n in range(4)]
LINES = (("item", "date", "quantity"), *(("Søm 日本", day, 10.0 * n) for n, day in enumerate(DAYS, 1)))
CALLS = {
    **{name: (name, example(name)) for name in SIGNATURES},
    "dates": ("TWOSUP_FIT", (LINES, "period=week; output=item mean periods")),
    "currency": ("TWOSUP_ORDER", (Decimal("9.5"), 3, 2, None)),
    "column": ("TWOSUP_ORDER", (((9,), (-1,), ("many",)), 3, 2, None)),
}
# In a process of its own, as the DLL can wait for ever.
CLIENT = """
import pathlib, pickle
from twosup_xl.hosts import com_client, excel
file = pathlib.Path(sys.argv[1])
with com_client.connected(excel.installed_path()) as server:
    answers = {key: server.ask(*call) for key, call in pickle.loads(file.read_bytes()).items()}
file.write_bytes(pickle.dumps(answers))
"""


@contextmanager
def installed_in(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("APPDATA", str(folder / "Jürgen & 日本 100%"))
        assert main(["install"]) == 0
        yield excel.installed_path()


@pytest.fixture
def addin(tmp_path):
    with installed_in(tmp_path) as path:
        yield path


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    file = tmp_path_factory.mktemp("com") / "calls"
    file.write_bytes(pickle.dumps(CALLS))
    with installed_in(file.parent):
        status, output = programs.run([*programs.python_command(sys.executable, f"exec({CLIENT!r})"), str(file)], 180)
    assert status == 0, output
    answered = pickle.loads(file.read_bytes())
    return {key: rows_of(as_lists(answer)) for key, answer in answered.items()}


def as_lists(answer):
    return [as_lists(part) for part in answer] if isinstance(answer, tuple) else answer


@contextmanager
def held_open(path, shared):
    """Excel lets others read a file that it has open, and no more. Some programs do not even allow that."""
    import win32file

    access, sharing = win32file.GENERIC_READ, win32file.FILE_SHARE_READ if shared else 0
    handle = win32file.CreateFile(str(path), access, sharing, None, win32file.OPEN_EXISTING, 0, None)
    try:
        yield
    finally:
        handle.Close()


@pytest.mark.parametrize("name", SIGNATURES)
def test_every_function_answers_over_com(answers, name):
    assert answers[name] == close_to(getattr(udfs, name)(*example(name)), rel=1e-12)


def test_dates_currency_and_columns_pass_through_com(answers):
    assert answers["dates"] == [["Søm 日本", 25, 4]]
    assert answers["currency"] == [[4.5]]
    assert answers["column"] == [[4], ["#NUM!"], ["#VALUE!"]]


def test_the_button_plan_is_started_over_com(addin, tmp_path):
    book = home(tmp_path / "Zoë's & 100% 日本" / "parts é.xlsx")
    status, output = programs.run(
        [sys.executable, str(Path(__file__).with_name("com_buttons.py")), "plan", str(book)], 180
    )
    assert status == 0, output
    (report,) = book.parent.glob("parts é plan *.xlsx")
    assert cells_in(report) == by_command(tmp_path, "report", book)


def doctor_on_com(capsys):
    status = main(["doctor"])
    return status, next(line for line in capsys.readouterr().out.splitlines() if "over COM" in line)


def test_install_doctor_and_uninstall(addin, capsys):
    assert excel.is_current(addin, excel.this_python())
    assert doctor_on_com(capsys)[1].startswith("ok")
    assert main(["uninstall"]) == 0
    assert list(addin.parent.iterdir()) == []


def test_the_doctor_loads_the_dll_that_the_add_in_names(addin, tmp_path, capsys):
    python, name = excel.this_python(), f"xlwings{8 * ctypes.sizeof(ctypes.c_void_p)}-*.dll"
    real = next(path for folder in python.dll_folders for path in folder.glob(name))
    (tmp_path / real.name).write_bytes(b"MZ junk that names XLPyDLLActivateAuto")
    excel.write(addin, excel.Python(python.program, (tmp_path,)))
    status, line = doctor_on_com(capsys)
    assert status == 1 and line.startswith("PROBLEM") and "could not be loaded" in line


def test_the_doctor_runs_the_command_that_the_add_in_holds(addin, tmp_path, capsys):
    excel.write(addin, excel.Python(tmp_path / "gone.exe", excel.this_python().dll_folders))
    status, line = doctor_on_com(capsys)
    assert status == 1 and line.startswith("PROBLEM") and "Python did not start" in line


def test_the_doctor_does_not_wait_for_ever(addin, monkeypatch, capsys):
    monkeypatch.setattr(excel_doctor, "COM_SECONDS", 0.05)
    status, line = doctor_on_com(capsys)
    assert status == 1 and "did not finish within" in line


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize("command", ["install", "uninstall"])
def test_an_add_in_that_excel_holds_asks_to_close_excel(addin, capsys, command, shared):
    before = addin.read_bytes()
    with held_open(addin, shared):
        assert main([command]) == 2
    said = capsys.readouterr().err.lower()
    assert "close" in said and "excel" in said.rpartition("close")[2] and "another name" not in said
    assert {path: path.read_bytes() for path in addin.parent.iterdir()} == {addin: before}


def write_items(path, count):
    rows = (f"i{n},0.95,{100 + n % 7},30,1,2,90,100,0,25,0.4\n" for n in range(count))
    path.write_text("item,target,mean,sd,review,lead,price1,price2,order_cost1,order_cost2,holding\n" + "".join(rows))
    return str(path)


def test_a_locked_output_is_refused_and_kept(tmp_path, capsys):
    items, plan = write_items(tmp_path / "items.csv", 2), tmp_path / "plan.xlsx"
    plan.write_bytes(b"open in Excel")
    with held_open(plan, shared=True):
        assert main(["report", items, "-o", str(plan)]) == 2
    assert "open in Excel" in capsys.readouterr().err
    assert plan.read_bytes() == b"open in Excel"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["items.csv", "plan.xlsx"]
    assert main(["report", items, "-o", str(plan)]) == 0


def test_a_report_with_worker_processes(tmp_path, monkeypatch):
    pools, real = [], workers.futures.ProcessPoolExecutor
    monkeypatch.setattr(workers.futures, "ProcessPoolExecutor", lambda *given: pools.append(real(*given)) or pools[-1])
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    assert main(["report", write_items(tmp_path / "items.csv", 1000), "-o", str(tmp_path / "plan.csv")]) == 0
    assert len(pools) == 1
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert len(rows) == 1000
    expected = udfs.TWOSUP_OPT(0.95, 105, 30, 1, 2, 90, 100, 0, 25, 0.4)[0][:2]
    assert [float(rows[-1]["S"]), float(rows[-1]["Q"])] == pytest.approx(expected, rel=1e-5)
