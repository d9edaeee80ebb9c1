"""The ribbon as it stands in the built add-in, and its macros in the VBA interpreter, with real jobs behind them."""

import time
from datetime import date
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import pytest
from lxml import etree
from openxml_audit import OpenXmlValidator
from pyopenvba.apps.excel import ExcelApplication, _model
from pyopenvba.interpreter._objects import MemberSpec, VBAObject, method
from pyopenvba.interpreter._values import error

from tests.hosts.homes import AWKWARD, by_command, cells_in, home
from tests.workbook.inspection import differences
from twosup_xl.hosts import excel, presses, ribbon
from twosup_xl.hosts.buttons import BUTTONS

# Those of Microsoft's schema for 2009/07 that we use. The validator does not look at the names of attributes.
ATTRIBUTES = {"id", "label", "tag", "size", "imageMso", "supertip", "onAction"}
# In place of the connection, and of what the interpreter lacks: a control, a file dialog and conditional formats.
STAND_INS = {
    "Control": "Public Tag As String",
    "Dialog": """Public Title, InitialFileName, AllowMultiSelect, SelectedItems As New Collection
Function Show()
    Show = -SelectedItems.Count
End Function""",
    "Rule": "Public Interior As Object",
    "Fill": "Public Color As Long",
}
HOST = """
Public XLPy As Object, Dropped As Long, Chosen As String, Marked As String, Timers As String
Sub Connect(ByVal server As Object)
    Set XLPy = server
End Sub
Sub Choose(ByVal path As String)
    Chosen = path
End Sub
Sub XLPyDrop()
    Dropped = Dropped + 1
End Sub
Function IsLost(ByVal number As Long) As Boolean
    IsLost = (number = 462)
End Function
Sub Click(ByVal tag As String)
    Dim button As New Control
    button.Tag = tag
    TwosupPress button
End Sub
Sub OnTime(ByVal due As Date, ByVal macro As String)
    Timers = Timers & macro & vbLf
End Sub
Function NextTimer() As String
    NextTimer = Timers
    Timers = ""
End Function
Function FileDialog(ByVal kind As Long) As Object
    Dim made As New Dialog
    If Chosen <> "" Then made.SelectedItems.Add Chosen
    Set FileDialog = made
End Function
Function NewRule(ByVal cell As Object, ByVal kind As Long) As Object
    Dim made As New Rule
    Set made.Interior = New Fill
    Marked = Marked & cell.Worksheet.Name & "!" & cell.Address
    Set NewRule = made
End Function
"""
REROUTED = {
    "Application.OnTime": "OnTime",
    "Application.FileDialog": "FileDialog",
    "cell.FormatConditions.Add(": "NewRule(cell, ",
    "cell.FormatConditions.Count": "0",
}


@pytest.fixture(scope="module")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("ribbon") / "twosup.xlam"
    excel.write(path, excel.this_python())
    return path


class Server(VBAObject):
    def __init__(self):
        self.faults = []

    @method
    def CallUDF(self, module, function, arguments):
        assert module == ribbon.__name__
        if self.faults:
            raise error(self.faults.pop())
        return getattr(ribbon, function)(*(each or None for each in arguments.elements()))


class Excel:
    def __init__(self, addin, path, patch):
        self.app, self.server, self.patch = ExcelApplication.open(path), Server(), patch
        self.book, self.opened, self.said, self.shown = self.app.workbook, [], [], []
        self.stand_in(_model.Workbook, "SaveCopyAs", lambda _, copy: self.app.save(Path(copy)), "Filename")
        self.stand_in(_model.Workbooks, "Open", lambda _, result: self.opened.append(Path(result)), "Filename")
        patch.setattr(type(self.app.interpreter), "show_message", lambda _, text, *__: self.said.append(text) or 1)
        macros = excel.modules(addin)[excel.BUTTONS].partition("Option Explicit")[2]
        for real, rerouted in REROUTED.items():
            assert real in macros
            macros = macros.replace(real, rerouted)
        for name, source in STAND_INS.items():
            self.app.add_module(source, name=name, kind="class")
        self.app.add_module(HOST, name="Host")
        self.app.add_module(f"Option Explicit{macros}", name=excel.BUTTONS)
        self.app.run("Connect", self.server)

    def stand_in(self, owner, name, function, *parameters):
        self.patch.setitem(
            owner._vba_members, name.lower(), MemberSpec(name, "method", function, parameters=parameters)
        )

    def press(self, *names):
        """Runs Excel's timer until it is not set again. Gives the workbooks that were opened, and the messages."""
        self.opened, self.said = [], []
        for name in names:
            self.app.run("Click", name)
        return self.finish()

    def finish(self):
        while timers := self.app.run("NextTimer").splitlines():
            (timer,) = timers
            self.shown.append(self.app.evaluate("Application.StatusBar"))
            time.sleep(0.1)
            self.app.run(timer.partition("!")[2])
        assert self.app.evaluate("Application.StatusBar") is False
        return self.opened, "\n".join(self.said)


@pytest.fixture
def buyer(addin, tmp_path, monkeypatch):
    monkeypatch.setattr(presses, "own_folder", lambda: tmp_path / "Documents")
    monkeypatch.setattr(presses.tempfile, "tempdir", str(temporary := tmp_path / "temp"))
    temporary.mkdir()
    yield Excel(addin, home(tmp_path / AWKWARD.replace('"', "") / "Zoë's.xlsx"), monkeypatch)
    left = list(temporary.glob("twosup-job-*"))
    presses.step("excel", "pressed", "cancel")
    assert left == []


def test_the_ribbon_is_valid_and_has_every_button(addin):
    assert [str(finding) for finding in OpenXmlValidator().validate(addin).errors] == []
    with ZipFile(addin) as package:
        links = etree.fromstring(package.read("_rels/.rels"))
        (target,) = (link.get("Target") for link in links if link.get("Type").endswith("/ui/extensibility"))
        tree = etree.parse(BytesIO(package.read(target)))
    identities = tree.xpath("//@id")
    assert (
        len(set(identities)) == len(identities) and {name for each in tree.iter() for name in each.attrib} <= ATTRIBUTES
    )
    buttons = [(each.get("tag"), each.get("label"), each.get("onAction")) for each in tree.iter("{*}button")]
    assert buttons == [(button.name, button.label, "TwosupPress") for button in BUTTONS.values()]


def test_an_unsaved_edit_is_planned_and_ordered_for(buyer, tmp_path):
    buyer.app.sheet("Items").set_value("B2", 8.5)
    (report,), message = buyer.press("plan")
    assert (report.name, report.parent.parent, message) == (f"Zoë's plan {date.today()}.xlsx", tmp_path, "")
    assert buyer.shown[0].startswith("twosup is at work on Plan")
    expected = by_command(tmp_path, "report", home(tmp_path / "edited.xlsx", {"Items!B2": 8.5}))
    assert differences(cells_in(report), expected, rel=1e-9) == {}
    signed = report.rename(tmp_path / "signed.xlsx")
    assert buyer.press("orders") == ([], "")
    buyer.app.run("Choose", str(signed))
    (orders,), _ = buyer.press("orders")
    assert " orders " in orders.name and buyer.app.evaluate('Worksheets("Settings").Range("B7").Value') == str(signed)


def test_a_workbook_on_onedrive_has_its_result_among_the_documents(buyer, tmp_path):
    address = "https://firm.example/personal/Documents/Q3 parts.xlsx"
    buyer.stand_in(_model.Workbook, "FullName", lambda _: address)
    (result,), message = buyer.press("check")
    assert result == tmp_path / "Documents" / f"Q3 parts check {date.today()}.xlsx" and str(result) in message


def test_a_missing_input_is_named_marked_and_selected(buyer):
    buyer.app.sheet("Items").set_value("C3", "")
    opened, message = buyer.press("plan")
    assert len(opened) == 1 and message.startswith("Sheet Items, cell C3 (Søm): price2 is missing.")
    assert (buyer.app.evaluate("Marked"), buyer.app.evaluate("Selection.Address")) == ("Items!$C$3", "$C$3")


def test_a_second_press_waits_and_cancel_ends_the_job(buyer):
    opened, message = buyer.press("plan", "help", "cancel", "cancel")
    assert opened == []
    assert message.splitlines() == [
        "twosup is still at work on Plan. Wait for it, or press Cancel.",
        "Plan was cancelled. Nothing was saved.",
        "twosup is not at work on anything.",
    ]


def test_a_copy_that_excel_refuses_is_a_sentence(buyer):
    def refuse(*_):
        raise error(1004)

    buyer.stand_in(_model.Workbook, "SaveCopyAs", refuse, "Filename")
    assert buyer.press("plan")[1].startswith("The spreadsheet could not do what twosup asked: ")


def test_a_lost_server_is_replaced_and_a_broken_one_named(buyer):
    buyer.server.faults = [462]
    assert len(buyer.press("help")[0]) == buyer.app.evaluate("Dropped") == 1
    buyer.server.faults = [440]
    assert "does not answer" in buyer.press("help")[1]
