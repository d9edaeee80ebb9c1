"""twosup convert, and twosup template --for."""

import random
import re
import shutil
from importlib.util import find_spec
from pathlib import Path, PureWindowsPath
from zipfile import ZipFile

import openpyxl
import pytest
from lxml import etree
from openpyxl.chart import BarChart, Reference
from openpyxl.formatting.rule import FormulaRule
from openpyxl.packaging.relationship import Relationship
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.workbook.external_link.external import ExternalBook, ExternalLink
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.formula import ArrayFormula

from tests.hosts.books import HOSTS, changed_parts, converted, faults, links_of, lite_settings, parts_of, zipped
from tests.hosts.libreoffice import make_profile, recalculate
from tests.workbook.inspection import TEMPLATE, charts, differences, named, results, values
from twosup_xl.command.cli import main
from twosup_xl.formulas.signatures import SIGNATURES
from twosup_xl.hosts import excel
from twosup_xl.hosts.conversion import parts as packages
from twosup_xl.hosts.conversion.formula_text import Respelling, respelled_xml
from twosup_xl.workbook.template_sheets import start

THEIRS = r"file:///C:\Users\Colleague\AppData\Roaming\Microsoft\Excel\XLSTART\TwoSup.xlam"
PRICES = "prices.xlsx"
PREFIXES = {"excel": "[1]!", "calc": "", "lite": "_xldudf_"}
BOOKKEEPING = {"[Content_Types].xml", "_rels/.rels", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"}
SHEET, EXTENSION = "xl/worksheets/sheet1.xml", "xl/webextensions/webextension1.xml"


def book_with(path, formulas, links=(), workbook=None):
    workbook = workbook or openpyxl.Workbook()
    for place, formula in formulas.items():
        workbook.worksheets[0][place] = formula
    for target in links:
        link = ExternalLink(externalBook=ExternalBook(id="rId1"))
        link.file_link = Relationship(type="externalLinkPath", Target=target, TargetMode="External", Id="rId1")
        workbook._external_links.append(link)
    workbook.save(path)
    return path


@pytest.fixture
def saved_by_excel(tmp_path):
    """It has macros, and links to the add-in and to another workbook."""
    macros = Path(find_spec("xlwings").origin).with_name("quickstart_standalone.xlsm")
    workbook = openpyxl.load_workbook(macros, keep_vba=True)
    sheet = workbook.worksheets[0]
    workbook.create_sheet("Plain")["A1"] = "=1+1"
    sheet["A5"] = "=[1]!TWOSUP_ORDER(9,3,2)"
    sheet["A5"].data_type = "s"
    workbook.defined_names["today"] = DefinedName("today", attr_text="[1]!TWOSUP_ORDER(9,3,[2]!stock)")
    sheet.conditional_formatting.add("A1", FormulaRule(["A1>[2]Prices!$A$1"]))
    sheet.add_data_validation(DataValidation("custom", formula1="[2]Prices!$A$2", sqref="B1"))
    chart = BarChart()
    chart.add_data(Reference(sheet, 1, 1, 1, 2))
    chart.series[0].val.numRef.f = "'[2]Price list'!$A$1:$A$2"
    sheet.add_chart(chart)
    formulas = {
        "A1": '=[1]!TWOSUP_ORDER(9,3,2)&"[1]!TWOSUP_PI([2])"',
        "A2": "=[2]Prices!A1*2",
        "A3": ArrayFormula("A3:A4", "=[1]!TWOSUP_ORDER({9;10},3,2)"),
    }
    return book_with(tmp_path / "mine.xlsm", formulas, [THEIRS, PRICES], workbook)


@pytest.fixture
def simple(tmp_path):
    return book_with(tmp_path / "book.xlsx", {"A1": "=TWOSUP_ORDER(9,3,2)"})


@pytest.fixture(scope="module")
def tour(tmp_path_factory):
    """The template, and what it is after each stop on its way round."""
    stops = [Path(shutil.copy(TEMPLATE, tmp_path_factory.mktemp("tour")))]
    for host in ("excel", "lite", "calc"):
        stops.append(converted(stops[-1], host))
    return dict(zip(("start", "excel", "lite", "calc"), stops, strict=True))


def test_the_template_comes_back_with_every_formula_and_chart(tour):
    first, last = parts_of(tour["start"]), parts_of(tour["calc"])
    assert list(first) == list(last)
    assert changed_parts(tour["start"], tour["calc"]) <= BOOKKEEPING
    for name in BOOKKEEPING:
        one, other = (etree.tostring(etree.fromstring(parts[name]), method="c14n") for parts in (first, last))
        assert one == other, name
    assert len(charts(tour["calc"])) >= 8


@pytest.mark.parametrize("host", HOSTS)
def test_each_form_is_valid_and_spells_every_call_its_way(tour, host):
    def calls(path):
        sheets = b"".join(content for name, content in parts_of(path).items() if "worksheets/sheet" in name).decode()
        return re.findall(r"([\w\[\]!]*)(TWOSUP_\w+)\(", " ".join(re.findall(r"<f[ >].*?</f>", sheets)))

    assert faults(tour[host]) == []
    assert calls(tour[host]) == [(PREFIXES[host], name) for _, name in calls(tour["start"])] != []
    assert [link.rpartition("\\")[2] for link in links_of(tour[host])] == ["twosup.xlam"] * (host == "excel")
    assert (EXTENSION in parts_of(tour[host])) == (host == "lite")


def test_excel_s_form_converted_calculates_in_calc(soffice, tmp_path):
    assert main(["template", "--for", "excel", "-o", str(tmp_path / "excel.xlsx")]) == 0
    calculated = recalculate(make_profile(tmp_path / "profile"), converted(tmp_path / "excel.xlsx", "calc"))
    assert named(calculated, "add_in_check") == start.ANSWERS
    saved = results(values(tmp_path / "excel.xlsx"))
    assert list(differences(results(calculated), saved, rel=1e-6).values()) == [(start.ANSWERS, start.UNCHECKED)]


def test_the_link_leads_to_the_installed_add_in_and_lists_the_functions(simple, monkeypatch, tmp_path):
    excel.write(tmp_path / "built.xlam", excel.this_python())
    monkeypatch.setattr(excel, "on_windows", lambda: True)
    monkeypatch.setattr(excel, "installed_path", lambda: PureWindowsPath(r"C:\Zoë & 100% #1\XLSTART\twosup.xlam"))
    (link,) = openpyxl.load_workbook(converted(simple, "excel"))._external_links
    assert link.file_link.Target == r"file:///C:\Zoë%20&%20100%25%20%231\XLSTART\twosup.xlam"
    assert link.file_link.Type.endswith("/externalLinkPath")
    assert [name.name for name in link.externalBook.definedNames] == ["TWOSUP_ORDER"]
    sheets = re.findall(r'<sheet name="([^"]*)', parts_of(tmp_path / "built.xlam")["xl/workbook.xml"].decode())
    assert link.externalBook.sheetNames.sheetName == sheets


@pytest.mark.parametrize("host", HOSTS)
def test_a_workbook_keeps_its_macros_its_text_and_its_other_link(saved_by_excel, host):
    before = saved_by_excel.read_bytes()
    output = converted(saved_by_excel, host)
    assert saved_by_excel.read_bytes() == before
    workbook, prefix, prices = openpyxl.load_workbook(output), PREFIXES[host], 2 if host == "excel" else 1
    sheet = workbook.worksheets[0]
    assert links_of(output)[prices - 1 :] == [PRICES] and THEIRS not in links_of(output)
    assert sheet["A1"].value == f'={prefix}TWOSUP_ORDER(9,3,2)&"[1]!TWOSUP_PI([2])"'
    assert sheet["A2"].value == f"=[{prices}]Prices!A1*2"
    assert (sheet["A3"].value.ref, sheet["A3"].value.text) == ("A3:A4", f"={prefix}TWOSUP_ORDER({{9;10}},3,2)")
    assert (sheet["A5"].value, sheet["A5"].data_type) == ("=[1]!TWOSUP_ORDER(9,3,2)", "s")
    assert workbook.defined_names["today"].attr_text == f"{prefix}TWOSUP_ORDER(9,3,[{prices}]!stock)"
    assert [rule.formula for rule in sheet.conditional_formatting["A1"]] == [[f"A1>[{prices}]Prices!$A$1"]]
    assert sheet.data_validations.dataValidation[0].formula1 == f"[{prices}]Prices!$A$2"
    assert charts(output)[0].findtext(".//{*}f") == f"'[{prices}]Price list'!$A$1:$A$2"
    changed = {name for name in changed_parts(saved_by_excel, output) if not re.search("externalLinks|webext", name)}
    assert changed <= BOOKKEEPING | {SHEET, "xl/charts/chart1.xml"}
    assert "xl/vbaProject.bin" in parts_of(output)
    assert set(faults(output)) <= set(faults(saved_by_excel))


def test_two_links_to_the_add_in_become_one(tmp_path):
    formulas = {"A1": "=[1]S!A1+[2]!TWOSUP_PI(1)+[3]!TWOSUP_PI(2)+[4]S!A1+TWOSUP_PI(3)"}
    output = converted(book_with(tmp_path / "b.xlsx", formulas, [PRICES, THEIRS, "twosup.xlam", "z.xlsx"]), "excel")
    assert links_of(output)[::2] == [PRICES, "z.xlsx"] and len(links_of(output)) == 3
    expected = "=[1]S!A1+[2]!TWOSUP_PI(1)+[2]!TWOSUP_PI(2)+[3]S!A1+[2]!TWOSUP_PI(3)"
    assert openpyxl.load_workbook(output).active["A1"].value == expected


def test_a_link_that_has_another_use_stays(tmp_path):
    output = converted(book_with(tmp_path / "b.xlsx", {"A1": "=[1]!TWOSUP_PI(1)+[1]!NEWER(2)"}, [THEIRS]), "calc")
    assert (links_of(output), openpyxl.load_workbook(output).active["A1"].value) == (
        [THEIRS],
        "=TWOSUP_PI(1)+[1]!NEWER(2)",
    )


@pytest.mark.parametrize("links", [[], [PRICES]])
def test_calls_whose_link_calc_has_dropped_are_ours(tmp_path, links):
    output = converted(book_with(tmp_path / "b.xlsx", {"A1": "=[1]!twosup_pi(1)"}, links), "calc")
    assert (links_of(output), openpyxl.load_workbook(output).active["A1"].value) == (links, "=TWOSUP_PI(1)")


def test_a_call_into_another_file_is_left_and_counted(tmp_path, capsys):
    book = book_with(tmp_path / "b.xlsx", {"A1": "=[1]!TWOSUP_PI(1)"}, ["own functions.xlsm"])
    assert changed_parts(book, converted(book, "excel")) == set()
    assert "another file than twosup.xlam: 1." in capsys.readouterr().out


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("twosup_pi(1)+_xldudf_TWOSUP_PI(2)+_xludf.TWOSUP_PI(3)", "@TWOSUP_PI(1)+@TWOSUP_PI(2)+@TWOSUP_PI(3)"),
        ("[1]!TwosupFunctions.TWOSUP_PI([1]!TWOSUP_PI(1))", "@TWOSUP_PI(@TWOSUP_PI(1))"),
        (r"'C:\O''Neil\twosup.xlam'!TWOSUP_PI(1)+twosup.xlam!TWOSUP_PI(2)", "@TWOSUP_PI(1)+@TWOSUP_PI(2)"),
        ("'5\" pipe'!A1+TWOSUP_PI('[2]it''s [2]'!A1,[2]S!A1)", "'5\" pipe'!A1+@TWOSUP_PI('[7]it''s [2]'!A1,[7]S!A1)"),
        ("T[a'\"'[]+TWOSUP_PI(T[[#This Row],[2]])", "T[a'\"'[]+@TWOSUP_PI(T[[#This Row],[2]])"),
        ('"a ""TWOSUP_PI(1)"" [2]"', None),
        ("MY_TWOSUP_PI(1)+TWOSUP_PIE(1)+TWOSUP_PI+ÄTWOSUP_PI(1)+Mine.TWOSUP_PI(1)+[0]!TWOSUP_PI(1)", None),
        ("'TWOSUP_PI(1)'!A1+T[TWOSUP_PI(1)]+T[2]", None),
    ],
)
def test_only_real_calls_and_links_are_respelled(formula, expected):
    assert Respelling(frozenset("0"), "@", {"2": "7"})(formula) == (expected or formula)


@pytest.mark.parametrize(
    ("xml", "expected"),
    [
        ("<x:f t='shared' a='>'>TWOSUP_PI(1)&lt;&#50;</x:f>", "<x:f t='shared' a='>'>@TWOSUP_PI(1)&lt;2</x:f>"),
        ("<f>&quot;TWOSUP_PI(&quot;</f><f t='shared' si='0'/><v>TWOSUP_PI(1)</v>", None),
        ("<f><![CDATA[1<TWOSUP_PI(1)]]></f>", "<f>1&lt;@TWOSUP_PI(1)</f>"),
        ("<!-- <f>TWOSUP_PI(1)</f> --><t><![CDATA[<f>TWOSUP_PI(1)</f>]]> macro='[2]!Go'</t>", None),
        ("<calculatedColumnFormula>TWOSUP_PI(1)<", "<calculatedColumnFormula>@TWOSUP_PI(1)<"),
        (
            '<xdr:sp name="[2]" macro="[2]!Go"><x:FmlaLink>[2]S!A1<',
            '<xdr:sp name="[2]" macro="[7]!Go"><x:FmlaLink>[7]S!A1<',
        ),
    ],
)
def test_only_formulas_are_touched_in_the_xml(xml, expected):
    assert respelled_xml(xml.encode(), Respelling(frozenset("0"), "@", {"2": "7"})).decode() == (expected or xml)


def test_a_sheet_in_utf_16(simple):
    parts = parts_of(simple)
    zipped(simple, parts | {SHEET: parts[SHEET].decode().encode("utf-16")})
    assert openpyxl.load_workbook(converted(simple, "lite")).active["A1"].value == "=_xldudf_TWOSUP_ORDER(9,3,2)"


def test_lite_gets_the_same_two_files_inside_and_beside(simple):
    output = converted(simple, "lite")
    beside = {path.name: path.read_text("utf-8") for path in output.with_name("book_lite_code").iterdir()}
    assert beside == {name: lite_settings(output)[name] for name in ("main.py", "requirements.txt")}
    assert re.findall(r"_xldudf_(\w+)", parts_of(output)[EXTENSION].decode()) == list(SIGNATURES)
    assert changed_parts(output, converted(output, "lite")) == set()


def test_the_user_s_own_code_for_lite_is_kept(simple):
    own = {"main.py": "import pandas\n\nprint('é')", "requirements.txt": "xlwings==0.33.15  # required\npandas\n"}
    parts = parts_of(converted(simple, "lite"))
    extension = etree.fromstring(parts[EXTENSION])
    for setting in extension.iter("{*}property"):
        if setting.get("name") in own:
            setting.set("value", '"' + own[setting.get("name")].replace("\n", "\\n") + '"')
    zipped(simple, parts | {EXTENSION: etree.tostring(extension)})
    with_ours = converted(simple, "lite")
    files = lite_settings(with_ours)
    assert all(files[name].startswith(text) for name, text in own.items()) and "def TWOSUP_OPT(" in files["main.py"]
    assert files["requirements.txt"].count("xlwings") == files["requirements.txt"].count("scipy") == 1
    assert lite_settings(converted(with_ours, "calc")).items() >= own.items()


def test_code_for_lite_that_lists_no_packages_keeps_those_it_imports(simple):
    parts = parts_of(converted(simple, "lite"))
    extension = etree.fromstring(parts[EXTENSION])
    settings = {setting.get("name"): setting for setting in extension.iter("{*}property")}
    settings["main.py"].set("value", '"import os, js\\nimport seaborn as sns\\nfrom PIL import Image"')
    settings["pyodideVersion"].set("value", '"0.26.4"')
    settings["requirements.txt"].getparent().remove(settings["requirements.txt"])
    before = lite_settings(zipped(simple, parts | {EXTENSION: etree.tostring(extension)}))
    with_ours = converted(converted(simple, "lite"), "lite")
    listed = set(lite_settings(with_ours)["requirements.txt"].splitlines())
    assert listed >= {"pandas", "matplotlib", "seaborn", "pillow"} and not listed & {"os", "js"}
    assert lite_settings(converted(with_ours, "calc")) == before


def test_another_web_add_in_is_kept(simple):
    parts = parts_of(converted(simple, "lite"))
    other = parts[EXTENSION].replace(b"wa200008175", b"wa100000001")
    both = converted(zipped(simple, parts | {EXTENSION: other}), "lite")
    assert set(faults(both)) <= set(faults(simple))
    assert "def TWOSUP_OPT(" in lite_settings(both, "xl/webextensions/webextension2.xml")["main.py"]
    back = parts_of(converted(both, "calc"))
    assert back.keys() == parts.keys() and back[EXTENSION] == other
    assert back["xl/webextensions/taskpanes.xml"].count(b"<wetp:taskpane ") == 1


def refusal(capsys, book, *more):
    before = {path: path.read_bytes() for path in book.parent.rglob("*") if path.is_file()}
    capsys.readouterr()
    assert main(["convert", str(book), "--for", "lite", *map(str, more)]) == 2
    assert {path: path.read_bytes() for path in book.parent.rglob("*") if path.is_file()} == before
    (line,) = capsys.readouterr().err.splitlines()
    assert "unforeseen" not in line
    return line


def with_part(name, change):
    def spoil(book):
        parts = parts_of(book)
        parts[name] = change(parts[name])
        zipped(book, {name: content for name, content in parts.items() if content is not None})

    return spoil


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (Path.unlink, "does not exist"),
        (lambda book: book.write_bytes(b""), "no .xlsx"),
        (lambda book: book.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600)), "password"),
        (lambda book: book.write_bytes(book.read_bytes()[:2000]), "cut short"),
        (lambda book: zipped(book, {"content.xml": b"<a/>"}), "save it as an Excel Workbook"),
        (with_part(SHEET, lambda xml: xml[:-30]), "sheet1.xml cannot be read"),
        (with_part(SHEET, lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml), "document type"),
        (with_part(SHEET, lambda _: None), "sheet1.xml is missing"),
        (with_part("xl/workbook.xml", lambda _: b"junk"), "workbook.xml cannot be read"),
        (with_part("[Content_Types].xml", lambda xml: xml.replace(b"sheet.main+xml", b"binary")), "no ordinary"),
    ],
)
def test_a_broken_workbook_is_refused(simple, capsys, spoil, words):
    spoil(simple)
    assert words in refusal(capsys, simple)


def test_no_garbled_byte_gives_an_unforeseen_fault(simple, capsys):
    whole, chance = simple.read_bytes(), random.Random(1)
    for _ in range(150):
        at = chance.randrange(len(whole))
        simple.write_bytes(whole[:at] + chance.randbytes(1) + whole[at + 1 :])
        status, said = main(["convert", str(simple), "--for", "excel"]), capsys.readouterr().err
        assert (status, said) == (0, "") or (status == 2 and "book.xlsx" in said and "unforeseen" not in said), said


def test_a_huge_workbook_is_refused_before_it_is_unpacked(simple, capsys, monkeypatch):
    with ZipFile(simple, "a") as package:
        package.writestr("xl/media/huge.bin", b"")
        package.getinfo("xl/media/huge.bin").file_size = packages.MOST_BYTES
    monkeypatch.setattr(ZipFile, "open", lambda *_: pytest.fail("it was unpacked"))
    assert "too large to convert" in refusal(capsys, simple)


def test_the_input_is_never_overwritten(simple, capsys):
    assert "inputs are never overwritten" in refusal(capsys, simple, "-o", simple)


def test_macros_are_not_put_under_a_name_that_excel_would_refuse(saved_by_excel, capsys):
    assert "must end in .xlsm" in refusal(capsys, saved_by_excel, "-o", saved_by_excel.with_suffix(".xlsx"))


def test_someone_s_own_main_py_is_not_overwritten(simple, capsys):
    (folder := simple.with_name("book_lite_code")).mkdir()
    (folder / "main.py").write_text("mine")
    assert "main.py is in the way" in refusal(capsys, simple)
