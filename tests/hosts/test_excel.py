"""Building, installing and removing the Excel add-in, and the doctor, with folders and a registry of our own."""

import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from openxml_audit import OpenXmlValidator
from pyopenvba import ExcelFile
from pyvbaanalysis import analyze_workbook

from tests.hosts.books import links_of
from tests.workbook.inspection import TEMPLATE
from twosup_xl.command.cli import main
from twosup_xl.hosts import commands, excel, excel_doctor, programs, vba
from twosup_xl.hosts.diagnosis import HostError
from twosup_xl.workbook import template

USER_OFFICE = r"HKEY_CURRENT_USER\Software\Microsoft\Office\16.0"
POLICY = r"HKEY_CURRENT_USER\Software\Policies\Microsoft\Office\16.0"
DEFENDER = r"HKEY_LOCAL_MACHINE\SOFTWARE\Policies\Microsoft\Windows Defender"
CODE_INTEGRITY = r"HKEY_LOCAL_MACHINE\SYSTEM\CurrentControlSet\Control\CI\Policy"
RULE, WIN32_RULE = "d4f940ab-401b-4efc-aadc-ad5f3c50688a", "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b"


@pytest.fixture
def registry():
    return {rf"{USER_OFFICE}\Excel\Security": {"accessvbom": 1}}


@pytest.fixture
def windows(tmp_path, monkeypatch, registry):
    """A healthy Windows, as far as the commands look. Gives the user's home."""
    home = tmp_path / "Zoë O'Neill"
    (home / "venv").mkdir(parents=True)
    for bits in (32, 64):
        (home / "venv" / f"xlwings{bits}-{version('xlwings')}.dll").write_bytes(b"MZ XLPyDLLActivateAuto")
    monkeypatch.setenv("APPDATA", str(home / "Roaming"))
    monkeypatch.setenv("LOCALAPPDATA", str(home / "Local"))
    monkeypatch.setattr(excel, "on_windows", lambda: True)
    monkeypatch.setattr(excel, "this_python", lambda: excel.Python(home / "venv/Scripts/pythonw.exe", (home / "venv",)))
    monkeypatch.setattr(excel_doctor, "registry", lambda hive, key: registry.get(rf"{hive}\{key}", {}))
    monkeypatch.setattr(excel_doctor, "run", lambda command, seconds: (0, ""))
    return home


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_built_file_is_valid_and_its_vba_passes_a_static_check(tmp_path):
    path = tmp_path / "dossier é" / "add in.xlam"
    path.parent.mkdir()
    assert commands.install(path, False, None) == 0
    assert [str(finding) for finding in OpenXmlValidator().validate(path).errors] == []
    assert {name: found for name, found in analyze_workbook(path).items() if found} == {}
    with ExcelFile(path) as addin:
        assert {reference.name for reference in addin.references()} <= {"Office", "stdole"}
        assert f"xlwings64-{version('xlwings')}.dll" in addin.get_module("xlwings")
        assert "Zoomer Analytics" in addin.get_module("xlwings"), "xlwings' licence has to stay with its code"
        assert vba.literal(vba.server_command(excel.this_python().program)) in addin.get_module("xlwings")


@pytest.mark.parametrize(("name", "libreoffice"), [("a.xlsx", False), ("absent/a.xlam", False), ("a.xlam", True)])
def test_a_bad_output_is_refused_in_one_line(tmp_path, capsys, name, libreoffice):
    assert commands.install(tmp_path / name, libreoffice, None) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert files_in(tmp_path) == {}


def test_away_from_windows_the_commands_say_what_to_use(monkeypatch, capsys):
    monkeypatch.setattr(excel, "on_windows", lambda: False)
    assert (commands.install(), commands.uninstall(), commands.doctor()) == (2, 2, 1)
    assert "".join(capsys.readouterr()).count("--libreoffice") == 3


def test_uninstall_removes_just_what_was_installed(windows):
    excel.installed_path().parent.mkdir(parents=True)
    excel.installed_path().with_name("PERSONAL.XLSB").write_bytes(b"mine")
    before = files_in(windows)
    assert commands.install() == commands.install() == 0
    assert files_in(windows).keys() - before.keys() == {windows / "Roaming/Microsoft/Excel/XLSTART/twosup.xlam"}
    assert commands.uninstall() == commands.uninstall() == 0
    assert files_in(windows) == before


def test_a_file_of_the_same_name_is_left_alone(windows):
    excel.installed_path().parent.mkdir(parents=True)
    excel.installed_path().write_bytes(b"mine")
    assert (commands.install(), commands.uninstall()) == (2, 0)
    assert excel.installed_path().read_bytes() == b"mine"


def test_a_locked_add_in_asks_to_close_excel(windows, monkeypatch, capsys):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    assert commands.install() == 0
    monkeypatch.setattr(Path, "replace", refuse)
    assert commands.install() == 2
    said = capsys.readouterr().err
    assert "close every Excel window" in said and "another name" not in said


def test_on_windows_the_template_is_linked_to_the_add_in(windows, monkeypatch):
    monkeypatch.setattr(template, "write_template", lambda file, _: file.write(TEMPLATE.read_bytes()))
    assert main(["template", "-o", str(windows / "book.xlsx")]) == 0
    assert [link.endswith("twosup.xlam") for link in links_of(windows / "book.xlsx")] == [True]


def complaints(capsys):
    lines = capsys.readouterr().out.splitlines()
    return [f"{line} {lines[at + 1]}" for at, line in enumerate(lines) if line.startswith(("PROBLEM", "warning"))]


def test_the_doctor_finds_nothing_wrong_after_install(windows, capsys):
    commands.install()
    assert (commands.doctor(), complaints(capsys)) == (0, [])


def another_python(home, patch, folder):
    patch.setattr(excel, "this_python", lambda: excel.Python(home / folder / "pythonw.exe", (home / "venv",)))


def second_copy(home, _):
    (home / "Roaming/Microsoft/AddIns").mkdir()
    commands.install(home / "Roaming/Microsoft/AddIns/copy.xlam")


def store_office(home, _):
    (home / "Local/Packages/Microsoft.Office.Desktop_8wekyb3d8bbwe").mkdir(parents=True)


def no_pywin32(_, patch):
    patch.setattr(excel_doctor, "run", lambda *_: (1, "Traceback\nImportError: no pywin32"))


@pytest.mark.parametrize(
    ("spoil", "status", "words"),
    [
        (lambda *_: commands.uninstall(), 1, "run: twosup install"),
        (lambda home, patch: another_python(home, patch, "new"), 1, "another Python"),
        (lambda home, _: next(home.glob("venv/xlwings64*")).unlink(), 1, "--force-reinstall --no-deps xlwings"),
        (lambda home, _: next(home.glob("venv/xlwings32*")).write_text("junk"), 1, "damaged beside Python: xlwings32"),
        (lambda *_: Path(f"{excel.installed_path()}:Zone.Identifier").touch(), 1, "marked as downloaded"),
        (second_copy, 1, "copy.xlam"),
        (no_pywin32, 1, "ImportError: no pywin32"),
        (lambda _, patch: patch.setattr(excel_doctor, "enforces_signed_code", lambda: True), 0, "App Control for"),
        (store_office, 0, "Office from the Microsoft Store"),
        (lambda home, patch: (another_python(home, patch, "OneDrive - Firm"), commands.install()), 0, "OneDrive"),
        (lambda home, patch: (another_python(home, patch, "WindowsApps"), commands.install()), 0, "python.org"),
    ],
)
def test_the_doctor_names_each_fault_of_the_installation(windows, monkeypatch, capsys, spoil, status, words):
    commands.install()
    spoil(windows, monkeypatch)
    assert commands.doctor() == status
    (complaint,) = complaints(capsys)
    assert words in complaint


@pytest.mark.parametrize(
    ("key", "values", "status", "words"),
    [
        (rf"{DEFENDER}\Windows Defender Exploit Guard\ASR\Rules", {RULE: "1"}, 1, "Defender"),
        (rf"{DEFENDER}\Policy Manager", {"asrrules": f"{'0' * 36}=2|{RULE.upper()}=1"}, 1, "Defender"),
        (rf"{DEFENDER}\Windows Defender Exploit Guard\ASR\Rules", {WIN32_RULE: "6", RULE: "2"}, 1, "Win32 calls"),
        (r"HKEY_CURRENT_USER\Software\Policies\Microsoft\Cloud\Office\16.0\Common", {"vbaoff": 1}, 1, "Disable VBA"),
        (CODE_INTEGRITY, {"verifiedandreputablepolicystate": 1}, 0, "Smart App Control"),
        (r"HKEY_LOCAL_MACHINE\SOFTWARE\Policies\Microsoft\Windows\SrpV2\Dll", {"enforcementmode": 1}, 0, "AppLocker"),
        (rf"{POLICY}\Common", {"vbaoff": 1}, 1, "Disable VBA"),
        (rf"{POLICY}\Excel\Security", {"requireaddinsig": 1}, 1, "signed"),
        (rf"{USER_OFFICE}\Excel\Security\Trusted Locations", {"alllocationsdisabled": 1}, 1, "Trusted Locations"),
        (rf"{USER_OFFICE}\Excel\Resiliency\DisabledItems", {"1": r"c:\Twosup.xlam".encode("utf-16-le")}, 1, "crash"),
        (rf"{POLICY}\Excel\Security", {"accessvbom": 0}, 0, "Import Functions"),
    ],
)
def test_the_doctor_names_each_blocking_setting(windows, registry, capsys, key, values, status, words):
    commands.install()
    registry[key] = values
    assert commands.doctor() == status
    (complaint,) = complaints(capsys)
    assert words in complaint


def test_the_folder_of_a_workbook_supplies_no_code(tmp_path, monkeypatch):
    (tmp_path / "json.py").write_text("raise SystemExit(7)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert subprocess.run(programs.python_command(sys.executable, "import json"), cwd=tmp_path).returncode == 0


def test_the_package_is_found_under_any_folder_name(tmp_path, monkeypatch):
    home = tmp_path.resolve() / "Zoë's U0000 $(x) 日本 \U0001f600"
    monkeypatch.setattr(programs, "__file__", str(home / "twosup_xl/hosts/programs.py"))
    command = programs.python_command(sys.executable, "print(ascii(sys.path[-1]))")
    assert command[-1].isascii()
    assert programs.run(command, 60)[1].strip() == ascii(str(home))


def test_a_program_that_overruns_is_ended():
    with pytest.raises(HostError, match="did not finish"):
        programs.run([sys.executable, "-c", "import time; time.sleep(600)"], 0.2)
