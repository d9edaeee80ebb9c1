"""The work behind a button, without a spreadsheet."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.hosts.homes import SHEETS, home
from twosup_xl.command.cli import main
from twosup_xl.command.faults import Faults
from twosup_xl.command.job import perform
from twosup_xl.hosts import presses
from twosup_xl.hosts.handover import Request


@pytest.fixture
def press(tmp_path):
    def run(button, cells=(), signed="", **sheets):
        copy = home(tmp_path / "copy" / "book.xlsx", cells, **sheets)
        return perform(Request(button, "calc", str(tmp_path / "results"), True, str(copy), str(signed)), tmp_path)

    return run


LINES = [
    ("item", "date", "quantity"),
    *(("Bolt", f"2025-0{month}-1{day}", 5) for month in range(1, 6) for day in (3, 9)),
]


@pytest.mark.parametrize(
    ("cells", "sheets", "message", "selected"),
    [
        ({"History!D3": "lots"}, {}, "Sheet History, cell D3", ["History", "D3"]),
        ({"Settings!B2": "high"}, {}, "Sheet Settings, cell B2: target is 'high'", ["Settings", "B2"]),
        ({"Settings!B4": None}, {}, "Sheet Settings, cell B4: holding_rate is missing", ["Settings", "B4"]),
        ({}, {"Items": [row[:2] for row in SHEETS["Items"]]}, "Sheet Items needs a column price2", None),
        ({}, {"Items": SHEETS["Items"][:2]}, "Sheet Items has no row for Søm", None),
        ({}, {"History": LINES}, "period=week", None),
    ],
)
def test_a_fault_is_a_sentence_in_the_workbook_s_terms(press, cells, sheets, message, selected):
    outcome = press("plan", cells, **sheets)
    assert message in outcome.message and "--" not in outcome.message and ".xlsx" not in outcome.message
    assert not selected or outcome.edits[-1] == ["select", *selected]


def test_checking_marks_what_planning_would_miss(press):
    cells = {"Items!C3": None, "Settings!B3": None}
    checked, planned = press("check", cells), press("plan", cells)
    assert checked.result and (checked.message, checked.edits) == (planned.message, planned.edits) != ("", [])


def test_a_refused_table_gets_its_mapping_and_a_setting_to_type(press):
    outcome = press("check", History=LINES)
    assert outcome.result and outcome.message.startswith("Sheet History") and "period=week" in outcome.message
    said = Faults(Path(), []).explain([], """try --where "Move type=OUT", --column item="HEADER" or --set 'a=$'""")
    assert "try where=Move type=OUT, column=item=HEADER or a=$." in said


def test_the_signed_report_is_found_only_where_there_is_no_doubt(press, tmp_path):
    assert press("orders").needs_signed
    first = press("plan").result
    name = Path(first).name
    assert press("orders").edits[-1] == ["write", "Settings", "B7", name]
    assert "Sheet Stock has no stock on hand for Søm" in press("orders", Stock=SHEETS["Stock"][:2]).message
    press("plan")
    assert press("orders").needs_signed
    os.utime(first, (0, 0))
    moved = press("orders", {"Settings!B7": rf"C:\Users\Other\{name}"})
    assert moved.result and "not your latest plan" in moved.message
    assert press("orders", {"Settings!B7": "gone.xlsx"}).needs_signed
    wrong = press("orders", signed=home(tmp_path / "other.xlsx"))
    assert "other.xlsx is no report" in wrong.message.lower() and not (wrong.result or wrong.edits)


def test_a_workbook_reaches_neither_the_command_line_nor_the_instructions(tmp_path, monkeypatch):
    monkeypatch.setattr(presses.tempfile, "tempdir", str(tmp_path))
    (old := tmp_path / "twosup-job-left").mkdir()
    os.utime(old, (0, 0))
    commands, real = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda words, **how: commands.append(words) or real(words, **how))
    action, copy = presses.step("calc", "pressed", "plan", str(tmp_path / "--help; a.xlsx")).split("\t")
    home(tmp_path / copy, {"Settings!A8": "x\nopen\tother.xlsx", "Settings!B8": "1\nopen\tother.xlsx"})
    answer = presses.step("calc", "copied")
    while answer.startswith("wait"):
        time.sleep(0.05)
        answer = presses.step("calc", "waited")
    assert [action, *(line.split("\t")[0] for line in answer.split("\n"))] == ["copy", "select", "say"]
    assert commands[0][0] == sys.executable and "help" not in " ".join(commands[0])
    assert list(tmp_path.iterdir()) == []


def test_the_command_runs_without_standard_streams(tmp_path, monkeypatch):
    for stream in ("stdout", "stderr"):
        monkeypatch.setattr(sys, stream, None)
    assert main(["report", str(home(tmp_path / "book.xlsx")), "-o", str(tmp_path / "plan.csv")]) == 0
