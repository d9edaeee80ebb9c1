"""The add-in in a real LibreOffice, under a path with spaces and accents."""

import os
import shlex
import shutil
import sys
import zipfile
from pathlib import Path

import pytest
from openpyxl import Workbook, load_workbook
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.formula import ArrayFormula

from tests.formulas.formulas import example, rows_of
from tests.hosts.libreoffice import ALWAYS_RECALCULATE, convert, make_profile, recalculate
from twosup_xl import udfs
from twosup_xl.formulas.signatures import SIGNATURES
from twosup_xl.hosts import basic, commands, settings_layer
from twosup_xl.hosts.libreoffice import Profile

pytestmark = pytest.mark.unix

OWN_MODULE = """<?xml version="1.0" encoding="UTF-8"?>
<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Module1" script:language="StarBasic">
Function MYDOUBLE(x)
    MYDOUBLE = 2 * x
End Function
Function SIGNALWORKER(signal, after)
    Shell("/bin/sh", 0, "-c ""kill -" &amp; signal &amp; " " &amp; WORKERID(0) &amp; \"\"\"\", True)
    SIGNALWORKER = after
End Function
Function WORKERID(after)
    WORKERID = Val(TwosupRead(TwosupFolder &amp; "/pid"))
End Function
</script:module>"""

# Formulas, each with what it must show. X1 is blank, X2 holds "9" as text, X3 is an error, Y1:Z2 are options.
CASES = {
    "TWOSUP_ORDER(1/3,0,0)-1/3": 0,
    "TWOSUP_ORDER(1E-7,0,0)": 1e-7,
    "TWOSUP_ORDER(X2,3,2)": 4,
    "SUM(TWOSUP_ORDER(W:W,3,2))": 9,
    "TWOSUP_ORDER(9,3,2,Y1:Z2)": 5,
    "TWOSUP_ORDER(9,3,2,)": 4,
    "TWOSUP_ORDER(9,3,2,X1)": 4,
    "TWOSUP_ORDER(-9,3,2)": "#NUM!",
    'TWOSUP_ORDER("many",3,2)': "#VALUE!",
    "TWOSUP_ORDER(9,X1,2)": "#VALUE!",
    "TWOSUP_ORDER(9,3)": "#VALUE!",
    'TWOSUP_ORDER(9,3,2,"",1)': "#VALUE!",
    "TWOSUP_ORDER(X3,3,2)": "#DIV/0!",
    'IFERROR(TWOSUP_ORDER(-9,3,2),"caught")': "caught",
    "TWOSUP_ORDER(9,3,2,X3)": "#DIV/0!",
    'LEFT(TWOSUP_ORDER(9,X1,2,"errors=text"),12)': "Q is missing",
    'INDEX(TWOSUP_PLAN({"item","mean";"é ""日"" \\",1},,"output=item"),2,1)': 'é "日" \\',
}


@pytest.fixture(scope="module")
def installed(soffice, tmp_path_factory):
    return make_profile(tmp_path_factory.mktemp("calc") / "Zoë's prôfil 日本")


@pytest.fixture
def profile(installed, tmp_path):
    """A copy to spoil, with macros of the user's own."""
    profile = Profile(Path(shutil.copytree(installed.folder, tmp_path / installed.folder.name)))
    profile.module.with_name("Module1.xba").write_text(OWN_MODULE, encoding="utf-8")
    return profile


def calculated(profile, *formulas):
    """The values of the formulas, which stand in A1, A2 and so on."""
    book, path = Workbook(), profile.folder.parent / "formulas.xlsx"
    for formula in formulas:
        book.active.append([f"={formula}"])
    book.save(path)
    return [row[0] for row in recalculate(profile, path).active.values]


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def python_answer(name):
    return rows_of(getattr(udfs, name)(*example(name)))


@pytest.fixture(scope="module")
def workbook(installed, tmp_path_factory):
    """A sheet of CASES, with a wrong cached value in each, and a sheet for each function's example."""
    book, folder = Workbook(), tmp_path_factory.mktemp("book")
    sheet = book.active
    for formula in CASES:
        sheet.append([f"={formula}"])
    sheet["X2"], sheet["X3"], sheet["Y1"], sheet["Z1"], sheet["Y2"] = "9", "=1/0", "pack2", 5, "min_order"
    sheet["W1"], sheet["W2"] = 9, 10
    sheet["B1"] = ArrayFormula("B1:B3", "=TWOSUP_ORDER(9/{1;0;-1},3,2)")
    sheet["C1"] = ArrayFormula("C1:C2", '=TWOSUP_ORDER(IF(ISERROR(X2:X3),"?",IF(ISBLANK(X2:X3),"",X2:X3)),3,2)')
    for name, signature in SIGNATURES.items():
        rows = python_answer(name)
        span = f"A1:{get_column_letter(len(rows[0]))}{len(rows)}"
        book.create_sheet(name)["A1"] = ArrayFormula(span, signature.example_formula)
    book.calculation.fullCalcOnLoad = False
    book.save(folder / "plain.xlsx")
    with zipfile.ZipFile(folder / "plain.xlsx") as plain, zipfile.ZipFile(folder / "stale.xlsx", "w") as stale:
        assert b"<v></v>" in plain.read("xl/worksheets/sheet1.xml")
        for part in plain.namelist():
            stale.writestr(part, plain.read(part).replace(b"<v></v>", b"<v>-77</v>"))
    return convert(installed, folder / "stale.xlsx", "xlsx", folder / "out")


@pytest.mark.parametrize("name", SIGNATURES)
def test_each_function_gives_the_python_answer(workbook, name):
    shown = load_workbook(workbook, data_only=True)[name].values
    for row, expected in zip(shown, python_answer(name), strict=True):
        wanted = [cell or None if isinstance(cell, str) else pytest.approx(cell, rel=1e-13) for cell in expected]
        assert list(row) == wanted


def test_cells_of_every_kind(workbook):
    sheet = load_workbook(workbook, data_only=True).active
    assert dict(zip(CASES, (cell.value for cell in sheet["A"]), strict=True)) == CASES
    assert [(cell.value, cell.data_type) for cell in sheet["B"][:3]] == [(4, "n"), ("#DIV/0!", "e"), ("#NUM!", "e")]
    assert [cell.value for cell in sheet["C"][:2]] == [4, "#VALUE!"]


def test_formulas_are_saved_under_their_plain_names(workbook):
    assert load_workbook(workbook).active["A3"].value == "=TWOSUP_ORDER(X2,3,2)"


def test_one_worker_serves_all_calls_and_is_replaced_when_killed_or_frozen(profile):
    edit(profile.module, "SILENT_SECONDS = 10", "SILENT_SECONDS = 5")
    values = calculated(
        profile,
        "WORKERID(TWOSUP_ORDER(9,3,2))",
        "WORKERID(TWOSUP_ORDER(A1,3,2))",
        'TWOSUP_ORDER(9+0*SIGNALWORKER("KILL",A2),3,2)',
        "WORKERID(A3)",
        'TWOSUP_ORDER(10+0*SIGNALWORKER("STOP",A4),3,2)',
        "WORKERID(A5)",
    )
    first, same, after_kill, second, after_freeze, third = values
    assert (after_kill, after_freeze) == (4, 5)
    assert first == same and len({first, second, third}) == 3
    with pytest.raises(ProcessLookupError):
        os.kill(second, 0)


@pytest.mark.parametrize("python", ["/absent/python", "sh -c 'exec sleep 600'"], ids=["missing", "stalled"])
def test_a_python_that_never_answers_gives_errors_and_is_tried_only_twice(profile, python):
    edit(profile.module, "SILENT_SECONDS = 10", "SILENT_SECONDS = 1")
    edit(profile.launcher, shlex.quote(basic.interpreter()), f'echo >>"$0.starts"; {python}')
    *errors, sentence = calculated(profile, *["TWOSUP_ORDER(9,3,2)"] * 30, 'TWOSUP_ORDER(9,3,2,"errors=text")')
    assert errors == ["#N/A"] * 30
    assert "twosup doctor --libreoffice" in sentence
    assert Path(f"{profile.launcher}.starts").read_text() == "\n\n"


def test_a_call_without_end_is_given_up_and_the_next_is_answered(profile):
    edit(profile.module, "CALL_SECONDS = 180", "CALL_SECONDS = 5")
    stand_in = (
        "import time, twosup_xl.hosts.worker as w; "
        'w.answer = lambda text: time.sleep(600 * ("SIM" in text)) or "0\\n1\\nn4"; serve(sys.argv[1])'
    )
    edit(profile.launcher, "serve(sys.argv[1])", stand_in)
    slow = 'TWOSUP_SIM(1,1,2,1,1,1,"errors=text")'
    sentence, after = calculated(profile, slow, "TWOSUP_ORDER(LEN(A1),3,2)")
    assert ("took too long" in sentence, after) == (True, 4)


def test_it_works_with_a_virtual_environment_first_on_the_path(profile, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONHOME", "/absent")
    assert calculated(profile, "TWOSUP_ORDER(9,3,2)") == [4]


def test_the_users_macros_outlast_install_and_uninstall(profile, capsys):
    # As in a profile that was copied from elsewhere without its settings.
    profile.settings.unlink()
    (profile.user / settings_layer.LAYER).unlink()
    assert commands.install(None, True, profile.folder) == commands.install(None, True, profile.folder) == 0
    assert profile.index.read_text().count("Twosup") == 1
    assert calculated(profile, "MYDOUBLE(TWOSUP_ORDER(9,3,2))") == [8]
    assert commands.uninstall(True, profile.folder) == commands.uninstall(True, profile.folder) == 0
    assert "nothing was removed" in capsys.readouterr().out
    assert not (profile.launcher.parent.exists() or profile.module.exists() or profile.listed)
    assert calculated(profile, "MYDOUBLE(4)", "TWOSUP_ORDER(9,3,2)") == [8, "#NAME?"]


def test_it_and_the_users_macros_outlast_a_replaced_settings_file(profile):
    opening = '<oor:items xmlns:oor="http://openoffice.org/2001/registry">'
    profile.settings.write_text(opening + ALWAYS_RECALCULATE, encoding="utf-8")
    assert calculated(profile, "MYDOUBLE(TWOSUP_ORDER(9,3,2))") == [8]


@pytest.mark.parametrize("theirs", [None, b"SCHEMA=a.xcs\n", b"SCHEMA=a.xcs\nDATA=a.xcu b.xcu\n"])
def test_the_settings_of_extensions_are_kept(tmp_path, theirs):
    layer = tmp_path / settings_layer.LAYER
    if theirs:
        layer.parent.mkdir(parents=True)
        layer.write_bytes(theirs)
    for _ in range(2):
        settings_layer.enlist(tmp_path, True)
    assert layer.read_bytes().startswith((theirs or b"").strip())
    assert (layer.read_text().count("DATA="), layer.read_text().count("twosup/menu.xcu")) == (1, 1)
    settings_layer.enlist(tmp_path, False)
    assert (layer.read_bytes() if layer.exists() else None) == theirs


def test_a_profile_that_libreoffice_cannot_spell_is_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("locale.getencoding", lambda: "ANSI_X3.4-1968")
    monkeypatch.setattr(sys, "platform", "linux")
    assert commands.install(None, True, tmp_path / "日本") == 2
    assert "LC_ALL=C.UTF-8" in capsys.readouterr().err


def test_a_module_of_the_same_name_is_left_alone(profile):
    profile.module.write_text("mine")
    assert (commands.install(None, True, profile.folder), commands.uninstall(True, profile.folder)) == (2, 0)
    assert profile.module.read_text() == "mine" and profile.listed


def test_a_damaged_library_is_left_alone(profile, capsys):
    profile.index.write_text("<library")
    assert commands.install(None, True, profile.folder) == 2
    assert "damaged" in capsys.readouterr().err
    assert profile.index.read_text() == "<library"


def test_the_doctor(profile, capsys):
    assert commands.doctor(True, profile.folder) == 0
    assert "Calc calculates" in capsys.readouterr().out
    edit(profile.launcher, basic.interpreter(), "/absent/python")
    assert commands.doctor(True, profile.folder) == 1
    said = capsys.readouterr().out
    assert "another Python" in said and "#N/A" in said
    commands.uninstall(True, profile.folder)
    assert commands.doctor(True, profile.folder) == 1
    assert "twosup install --libreoffice" in capsys.readouterr().out


def test_python_and_python3_are_the_same_interpreter(tmp_path, monkeypatch):
    (tmp_path / "python").touch()
    (tmp_path / "python3").symlink_to("python")
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python3"))
    assert basic.interpreter() == str(tmp_path / "python")


def test_a_profile_may_be_named_by_its_url(tmp_path):
    folder = tmp_path / "a é"
    assert Profile(Path(folder.as_uri())).folder == folder
