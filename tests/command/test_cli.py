import csv
import os
import signal
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from twosup_xl import __version__
from twosup_xl.command import planning_run, watching, workers
from twosup_xl.command.cli import main
from twosup_xl.planning.columns import PLAN_COLUMNS

TERMS = "target=0.95 review=1 lead=2 price1=90 price2=100 order_cost1=0 order_cost2=25 holding=0.4"
SET = [word for pair in TERMS.split() for word in ("--set", pair)]
COMMAND = [sys.executable, "-m", "twosup_xl"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "items.csv").write_text("item,mean,sd\nA,100,30\nB,0,0\n")
    return tmp_path


def plan(path="plan.csv"):
    with Path(path).open(newline="", encoding="utf-8-sig") as file:
        return {row["item"]: row for row in csv.DictReader(file)}


def test_the_csv_has_the_plan_in_full_precision(capsys):
    assert main(["report", "items.csv", *SET, "-o", "plan.csv"]) == 0
    first, second = plan().values()
    assert list(first) == [column.name for column in PLAN_COLUMNS]
    assert (first["status"], second["S"], second["Q"]) == ("ok", "0", "0")
    assert float(first["share"]) == pytest.approx(float(first["Q"]) / 100, rel=1e-14)
    assert "Planned 2 of 2 items" in capsys.readouterr().out


def test_a_bad_row_is_exit_1_and_stops_no_other(folder, capsys):
    (folder / "items.csv").write_text("item,mean,sd\nA,lots,30\nB,100,30\n")
    assert main(["report", "items.csv", *SET, "-o", "plan.csv"]) == 1
    assert (plan()["A"]["S"], plan()["A"]["status"][:6], plan()["B"]["status"]) == ("", "error:", "ok")
    assert "items.csv, row 2, column mean, item A" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["report"], "give a file"),
        (["report", "gone.csv"], "does not exist"),
        (["report", "."], "folder"),
        (["report", "items.csv", "-o", "items.csv"], "is an input"),
        (["report", "gone.csv", "-o", "no/plan.csv"], "the folder no"),
        (["report", "items.csv", "--set", "leed=2"], "did you mean lead"),
        (["report", "items.csv", "--set", "review=1e9"], "from 1 to 366"),
        (["report", "items.csv", "--period", "fortnight"], "day or week or month"),
        (["report", "items.csv", "--encoding", "klingon"], "unknown"),
        (["report", "--history", "items.csv"], "found no date column"),
        (["template", "-o", "t.csv"], "must end in .xlsx"),
    ],
)
def test_a_failure_is_one_line_and_exit_2(folder, capsys, arguments, words):
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert [path.name for path in folder.iterdir()] == ["items.csv"]


def test_a_setting_that_every_row_overrules_is_pointed_out(capsys):
    main(["report", "items.csv", *SET, "--set", "sd=5", "-o", "plan.csv"])
    assert "sd is not used" in capsys.readouterr().out


def test_a_wrong_flag_is_one_line_too(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["report", "--histroy", "h.csv"])
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_users_text_stays_text_and_reads_back(folder):
    names = ["=1+1", "@x", "-5", "+a", "a\x07b", "'=b", "é"]
    with (folder / "items.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["item", "mean", "sd"], *([name.replace("'", "''"), 5, 1] for name in names)])
    main(["report", "items.csv", *SET, "-o", "plan.csv"])
    assert list(plan()) == ["'=1+1", "'@x", "'-5", "'+a", "a␇b", "''=b", "é"]
    main(["report", "items.csv", *SET, "-o", "plan.xlsx"])
    cells = [cell for sheet in openpyxl.load_workbook("plan.xlsx") for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}


def test_the_demo_plans_every_item_and_its_report_and_files_are_valid_input(capsys):
    assert main(["demo", "--files", "example"]) == 0
    assert "made up" in capsys.readouterr().out
    assert main(["report", "twosup_demo.xlsx", "-o", "again.csv"]) == 0
    assert main(["report", "example/items.csv", "--history", "example/history.csv", "-o", "plan.csv"]) == 0
    assert plan("again.csv") == plan()
    assert len(plan()) > 24


def test_the_demo_never_overwrites_a_users_items(folder):
    assert main(["demo", "--files", "."]) == 2
    assert (folder / "items.csv").read_text().startswith("item,mean")


def test_a_report_from_settings_and_invoice_lines_gives_the_same_plan_again(folder):
    lines = (f"{item},2024-03-{day:02},{day * 7 % 11 + 0.1}\n" for day in range(1, 32) for item in ("007", "=B"))
    (folder / "sales.csv").write_text("".join(["SKU,Date,Qty\n", *lines]))
    flags = ["items.csv", "--history", "sales.csv", "--period", "week", *SET, "--set", "price_breaks=5:88.125 250:85"]
    assert main(["report", *flags, "-o", "plan.xlsx"]) == main(["report", *flags, "-o", "plan.csv"]) == 0
    assert main(["report", "plan.xlsx", "-o", "again.csv"]) == 0
    assert plan("again.csv") == plan()


def test_the_template_is_valid_input_as_written_and_as_filled_in():
    assert main(["template", "-o", "t.xlsx"]) == 0
    assert main(["report", "t.xlsx", "-o", "plan.csv"]) == 0
    book = openpyxl.load_workbook("t.xlsx")
    old = book["Items"]["A5"].value
    for sheet in (book[name] for name in ("Items", "History", "Stock", "Open orders")):
        for cell in (cell for row in sheet for cell in row):
            if cell.value == old:
                cell.value = "Mine"
    book.save("t.xlsx")
    assert main(["report", "t.xlsx", "-o", "filled.csv"]) == 0
    assert plan("filled.csv")["Mine"] == plan()[old] | {"item": "Mine"}


def test_workers_change_no_result(folder, monkeypatch):
    (folder / "items.csv").write_text("item,mean,sd\n" + "".join(f"I{n},{n + 1},3\n" for n in range(60)))
    main(["report", "items.csv", *SET, "-o", "serial.csv"])
    monkeypatch.setattr(workers, "_MANY_ROWS", 1)
    main(["report", "items.csv", *SET, "-o", "plan.csv"])
    assert plan() == plan("serial.csv")


def test_progress_shows_on_a_terminal_only(monkeypatch):
    with watching.progress_bar() as progress:
        assert progress is None
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with watching.progress_bar() as progress:
        assert progress is not None
        progress(1, 2)


def test_an_unforeseen_fault_is_never_taken_for_a_written_report(monkeypatch, capsys):
    monkeypatch.setattr(planning_run, "plan_items", None)
    assert main(["report", "items.csv"]) == 2
    assert "unforeseen" in capsys.readouterr().err


def test_help_and_version_load_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--version"], capture_output=True, text=True
    )
    assert done.stdout == f"twosup {__version__}\n"
    assert not any(name in done.stderr for name in ("numpy", "scipy", "openpyxl", "xlwings"))


def assert_nothing_lost(folder, status, errors, name):
    assert (status, len(errors.splitlines())) == (2, 1), errors
    assert "unforeseen" not in errors
    assert (folder / name).read_text() == "old"
    assert {path.name for path in folder.iterdir()} == {"items.csv", name}


@pytest.mark.unix
@pytest.mark.parametrize(
    ("name", "room"), [("plan.csv", 200), ("plan.xlsx", 200), ("plan.xlsx", 2000), ("plan.xlsx", 9000)]
)
def test_a_full_disk_leaves_the_old_report(folder, name, room):
    import resource

    (folder / name).write_text("old")
    done = subprocess.run(
        [*COMMAND, "report", "items.csv", *SET, "-o", name],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert_nothing_lost(folder, done.returncode, done.stderr, name)


@pytest.mark.unix
def test_ctrl_c_with_workers_running_leaves_the_old_report(folder):
    (folder / "items.csv").write_text("item,mean,sd\n" + "".join(f"I{n},{n + 9},{n % 97 + 1}\n" for n in range(20_000)))
    (folder / "plan.csv").write_text("old")
    announcing = (
        "import sys; from twosup_xl.command import cli, planning_run as report; plan = report.plan_items; "
        "report.plan_items = lambda *a, **k: plan(*a, **k | {'progress': lambda *_: print(flush=True)}); "
        "sys.exit(cli.main())"
    )
    with subprocess.Popen(
        [sys.executable, "-c", announcing, "report", "items.csv", *SET, "-o", "plan.csv"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate(timeout=120)[1]
    assert_nothing_lost(folder, process.returncode, errors, "plan.csv")


def test_all_lacking_inputs_are_named_at_once(capsys):
    assert main(["report", "items.csv", "--set", "lead=1", "--set", "holding_rate=0.2", "-o", "plan.csv"]) == 1
    printed = capsys.readouterr().out
    assert "target, price1 and price2 are missing" in printed
    assert "with --set NAME=VALUE" in printed


def test_a_name_with_spaces_gets_a_hint(capsys):
    assert main(["report", "My", "items.csv"]) == 2
    assert "round a name with spaces" in capsys.readouterr().err
