"""The add-in's VBA, as read back from the built file, run by an interpreter against xlwings' real call path."""

import re
import warnings
from datetime import datetime, timedelta
from importlib.metadata import version
from pathlib import PureWindowsPath

import pytest
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter._objects import VBAObject, method
from pyopenvba.interpreter._values import EMPTY, VBAArray, VBAErrorValue, error

from tests.formulas.formulas import example, rows_of
from tests.hosts.windows import COM_ERROR
from twosup_xl import udfs
from twosup_xl.formulas.signatures import CATEGORY, SIGNATURES
from twosup_xl.hosts import excel, vba
from twosup_xl.hosts.diagnosis import HostError

HOME = PureWindowsPath(r"C:\Users\Zoë O'Neill & Søn\100% 日本")
PYTHON = excel.Python(HOME / "Scripts" / "pythonw.exe", (HOME / "Scripts", HOME))
VALUE, NUM, NA, DIV0 = map(VBAErrorValue, (2015, 2036, 2042, 2007))

# In place of Windows and the DLL, which the interpreter cannot call.
FAKE_DLL = """
Public Server As Object, DllAt As String, Commands As String, Broken As Boolean
Sub Connect(ByVal given As Object, ByVal path As String)
    Set Server = given
    DllAt = path
End Sub
Sub BreakPython(ByVal state As Boolean)
    Broken = state
End Sub
Function LoadLibraryW(ByVal path As String) As Long
    If path = DllAt Then LoadLibraryW = 1
End Function
Function XLPyDLLActivateAuto(ByRef result As Variant, ByVal given As String, ByVal mode As Long) As Long
    Commands = Commands & given & vbLf
    If mode = -1 Then
        Server.Drop
    ElseIf Broken Then
        result = "Access is denied."
        XLPyDLLActivateAuto = 1
    Else
        Set result = Server
    End If
End Function
"""
FAKE_EXCEL = """
Public Described As String
Sub MendWorkbook(ByVal book As Object)
End Sub
Sub MacroOptions(Macro, Description, Category, ArgumentDescriptions)
    Described = Described & Macro & "|" & Description & "|" & Category & "|" & Join(ArgumentDescriptions, "|") & vbLf
End Sub
"""


def to_python(value):
    """As pywin32 converts a Variant."""
    if isinstance(value, VBAArray) and value.dimensions == 2:
        rows, columns = (range(low, high + 1) for low, high in value.bounds)
        return tuple(tuple(to_python(value.get([i, j])) for j in columns) for i in rows)
    if isinstance(value, VBAArray):
        return tuple(map(to_python, value.elements()))
    if isinstance(value, VBAErrorValue):
        return COM_ERROR + value.number
    return None if value is EMPTY else value if isinstance(value, str | bool) else float(value)


def to_vba(value):
    if not isinstance(value, list):
        return value
    if not isinstance(value[0], list):
        return VBAArray([(0, len(value) - 1)], items=value)
    by_column = [cell for column in zip(*value, strict=True) for cell in column]
    return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=by_column)


class Server(VBAObject):
    def __init__(self, com):
        self.com, self.calls = com, []
        # The error that each server in turn gives to every call.
        self.faults = []

    @method
    def Drop(self):
        del self.faults[:1]

    @method
    def CallUDF(self, script, fname, args):
        self.calls.append(to_python(args))
        if self.faults:
            raise error(self.faults[0])
        try:
            return to_vba(self.com("CallUDF", script, fname, self.calls[-1]))
        except RuntimeError:
            raise error(440) from None


@pytest.fixture(scope="module")
def modules():
    with warnings.catch_warnings(action="ignore"):
        from oletools.olevba import VBA_Parser
    parser = VBA_Parser("twosup.xlam", data=excel.build(PYTHON))
    return {name.partition(".")[0]: code.replace("\r\n", "\n") for _, _, name, code in parser.extract_macros()}


def runnable(source):
    source = re.sub(r"^\s*(Attribute |(Private )?Declare ).*$", "", source, flags=re.MULTILINE)
    source = source.replace("WithEvents ", "")
    return source.replace("StrPtr(", "(").replace("Application.MacroOptions", "MacroOptions")


@pytest.fixture
def server(com):
    return Server(com)


@pytest.fixture
def app(modules, server):
    app = ExcelApplication()
    app.add_workbook()
    app.add_module(FAKE_DLL, name="Dll")
    app.add_module(FAKE_EXCEL, name="Host")
    for name in ("xlwings", excel.WRAPPERS):
        app.add_module(runnable(modules[name]), name=name)
    app.run("Connect", server, str(HOME / re.search(r'xlwings64-[^"]+', modules["xlwings"])[0]))
    return app


def on_sheet(app, cell, column):
    """The VBA for one argument. A table is put on the sheet, from `column` on."""
    if not isinstance(cell, tuple):
        return vba.literal(cell) if isinstance(cell, str) else str(cell)
    for i, row in enumerate(cell, 1):
        for j, value in enumerate(row):
            app.sheet().set_value(f"{chr(ord(column) + j)}{i}", value)
    return f'Range("{column}1:{chr(ord(column) + len(cell[0]) - 1)}{len(cell)}")'


@pytest.mark.parametrize("name", SIGNATURES)
def test_each_wrapper_gives_the_python_answer(app, name):
    arguments = ", ".join(on_sheet(app, cell, "A") for cell in SIGNATURES[name].example)
    assert rows_of(app.evaluate(f"{name}({arguments})")) == rows_of(getattr(udfs, name)(*example(name)))


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("-1, 3, 2", NUM),
        ('"many", 3, 2', VALUE),
        ("9, , 2", VALUE),
        ("9, 3", VALUE),
        ('9, Range("Z9"), 2', VALUE),
        ("CVErr(2007), 3, 2", DIV0),
        ('Range("A1,A3"), 3, 2', VALUE),
        ('Range("A1:A3"), 3, 2', [[4], [NUM], [NA]]),
        ('Range("A1:B1"), 3, 2', [4, VALUE]),
        ('Range("A:A"), 3, 2', [[4], [NUM], [NA]]),
    ],
)
def test_errors_are_real_errors(app, arguments, expected):
    for address, value in {"A1": 9, "A2": -1, "A3": "=NA()", "B1": "many"}.items():
        app.sheet().set_value(address, value)
    assert app.evaluate(f"TWOSUP_ORDER({arguments})") == expected


def test_a_long_text_is_cut_to_what_an_array_can_hold(app):
    items = on_sheet(app, (("item", "mean"), ("x" * 300, 1)), "A")
    assert app.evaluate(f'TWOSUP_PLAN({items}, , "output=item")') == [["item"], ["x" * 252 + "..."]]


@pytest.mark.parametrize("name", SIGNATURES)
def test_an_unfinished_call_gets_python_s_answer_without_starting_it(app, server, name):
    needed = sum(not argument.optional for argument in SIGNATURES[name].arguments)
    typed = SIGNATURES[name].example[: needed - 1]
    assert app.evaluate(f"{name}({', '.join(on_sheet(app, cell, 'A') for cell in typed)})") == VALUE
    assert (server.calls, app.evaluate("Commands")) == ([], "")
    assert getattr(udfs, name)(*typed, None) == "#VALUE!"


def test_no_answer_depends_on_the_test_for_the_wizard(modules, com):
    assert "CommandBars" not in "".join(modules.values()) + com("import_functions")[0]


@pytest.mark.parametrize("bits", [32, 64])
def test_the_doctor_reads_back_what_the_add_in_starts(modules, bits):
    start = vba.read_start(modules["xlwings"], bits)
    assert start.command == vba.server_command(PYTHON.program)
    assert start.dlls == tuple(str(folder / f"xlwings{bits}-{version('xlwings')}.dll") for folder in PYTHON.dll_folders)


def test_all_workbooks_start_the_one_command(app, modules):
    app.evaluate("TWOSUP_ORDER(9, 3, 2)")
    app.add_workbook().Activate()
    app.sheet().set_value("A1", "Interpreter_Win")
    app.sheet().set_value("B1", "other.exe")
    app.add_module('Sub Rename()\nActiveSheet.Name = "twosup.conf"\nEnd Sub', name="Renaming")
    app.run("Rename")
    app.evaluate("TWOSUP_ORDER(9, 3, 2)")
    first, second = app.evaluate("Commands").splitlines()
    assert first == second
    assert first.startswith(f'"{PYTHON.program}" -E -P -c "')
    assert "ActiveWorkbook" not in modules["xlwings"] + modules[excel.WRAPPERS]
    assert not re.search(r"GetConfig|\.conf|Environ|Shell|cmd\.exe", "".join(modules.values()))


def test_a_failed_start_is_tried_again_only_after_a_pause(app):
    now = datetime(2026, 1, 1)
    app.freeze_clock(now)
    app.run("BreakPython", True)
    assert app.evaluate("TWOSUP_ORDER(9, 3, 2)") == NA
    sentence = app.evaluate('TWOSUP_ORDER(9, 3, 2, "errors = text")')
    assert "Access is denied" in sentence and "twosup doctor" in sentence
    assert len(app.evaluate("Commands").splitlines()) == 1
    app.run("BreakPython", False)
    app.freeze_clock(now + timedelta(seconds=30))
    assert app.evaluate("TWOSUP_ORDER(9, 3, 2)") == 4


@pytest.mark.parametrize("fault", [462, 0x800706BE - 2**32, 0x80010108 - 2**32])
def test_a_lost_server_is_replaced_within_the_call(app, server, fault):
    server.faults = [fault]
    assert app.evaluate("TWOSUP_ORDER(9, 3, 2)") == 4


def test_servers_that_keep_dying_are_not_started_for_every_cell(app, server):
    server.faults = [462] * 10
    assert app.evaluate("TWOSUP_ORDER(9, 3, 2)") == NA
    assert "Python has stopped" in app.evaluate('TWOSUP_ORDER(9, 3, 2, "errors=text")')
    assert len(server.calls) == 2


def test_a_fault_in_python_keeps_its_server(app, server):
    server.faults = [440]
    assert (app.evaluate("TWOSUP_ORDER(9, 3, 2)"), server.faults) == (NA, [440])


def test_a_missing_dll_is_named(app, server):
    app.run("Connect", server, "nowhere")
    assert ".dll could not be loaded" in app.evaluate('TWOSUP_ORDER(9, 3, 2, "errors=text")')


def test_opening_describes_every_function(app, modules):
    opening = runnable(modules["ThisWorkbook"]).replace("Private Sub Workbook_Open", "Sub Opened")
    app.add_module(re.sub(r".*(IsAddin|Windows).*", "", opening), name="Opening")
    app.run("Opened")
    assert [line.partition("!")[2].split("|") for line in app.evaluate("Described").splitlines()] == [
        [name, signature.help, CATEGORY, *(argument.help for argument in signature.arguments)]
        for name, signature in SIGNATURES.items()
    ]


def test_the_code_is_within_the_limits_of_the_vba_editor(modules):
    for source in modules.values():
        assert source.isascii()
        assert max(map(len, source.splitlines())) < 1023
        assert not re.search(r"(.* _\n){25}", source)


@pytest.mark.parametrize("text", ["", 'say "hi"', "é日\U0001f600\n", "x" * 1500, "é" * 150], ids=len)
def test_any_text_can_be_a_literal(app, text):
    app.add_module(f"Function Held()\nHeld = {vba.literal(text)}\nEnd Function", name="Literal")
    assert app.run("Held").encode("utf-16", "surrogatepass") == text.encode("utf-16")


def test_a_path_that_the_dll_would_expand_is_refused():
    with pytest.raises(HostError, match="plainer name"):
        vba.server_command(PureWindowsPath(r"C:\$(x)\python.exe"))


def test_an_unknown_xlwings_is_refused():
    with pytest.raises(HostError, match="version of xlwings"):
        vba.connection("Function Other()\nEnd Function", PYTHON.program, ())
