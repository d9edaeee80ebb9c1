"""The VBA of the Excel add-in. All of it is ASCII, so it reads the same under every Windows code page."""

import re
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from itertools import groupby
from pathlib import PurePath

from twosup_xl.formulas.signatures import CATEGORY, PREFIX, SIGNATURES, Signature
from twosup_xl.hosts.diagnosis import MARK, HostError
from twosup_xl.hosts.programs import python_command

ADDIN_FILE = "twosup.xlam"
UDF_MODULE = "twosup_xl.udfs"
# The xlwings DLL keeps one process for each distinct command, and fills in $(CLSID).
SERVE = f"import xlwings, {UDF_MODULE}; xlwings.serve('$(CLSID)')"
_LONGEST_COMMAND = 2000

_CONNECTION = """\
' {mark}. Only the declarations above are xlwings' own. Its look-up of settings is left out:
' there any opened workbook could name the program to start, and each would get a Python of its own.
Private Declare PtrSafe Function LoadLibraryW Lib "KERNEL32" (ByVal lpLibFileName As LongPtr) As LongPtr

Private loaded As Boolean
Private failedAt As Date
Private failure As String

Function XLPyCommand() As String
    XLPyCommand = {command}
End Function

Private Function LoadFrom(ByVal folder As String) As Boolean
    Dim dllPath As String
    dllPath = folder & "\\" & XLPyDLLName
    LoadFrom = (LoadLibraryW(StrPtr(dllPath)) <> 0)
End Function

Function XLPy() As Variant
    Dim server As Variant
    ' After a failed start, fail at once for a while, or each of a thousand cells would wait in turn.
    If failure <> "" And Abs(Now - failedAt) * 86400 < 20 Then Err.Raise 1000, Description:=failure
{loading}
    If Not loaded Then Err.Raise 1000, Description:=XLPyDLLName & " could not be loaded"
    If XLPyDLLActivateAuto(server, XLPyCommand(), 1) <> 0 Then
        ' In place of the server, the DLL hands back the cause.
        XLPyPause "Python did not start. " & server
        Err.Raise 1000, Description:=failure
    End If
    Set XLPy = server
End Function

Sub XLPyPause(ByVal cause As String)
    failedAt = Now
    failure = cause
End Sub

Function IsLost(ByVal number As Long) As Boolean
    Select Case number
        ' The server is unavailable, the call failed or was not made, the server died or has disconnected.
        Case 462, &H800706BA, &H800706BE, &H800706BF, &H80010007, &H80010012, &H80010108: IsLost = True
    End Select
End Function

' The DLL itself replaces a lost server after only one of the errors that mean it.
Sub XLPyDrop()
    Dim unused As Variant
    XLPyDLLActivateAuto unused, XLPyCommand(), -1
End Sub
"""

_SHARED = f"""\
' {MARK}, which replaces this file.
Option Explicit

Private Function Given(Optional argument As Variant, Optional ByVal dated As Boolean = False) As Variant
    Dim block As Range, lastRow As Long
    If IsMissing(argument) Then Exit Function
    If Not IsObject(argument) Then
        Given = argument
        Exit Function
    End If
    Set block = argument
    If block.Areas.Count > 1 Then
        Given = CVErr(xlErrValue)
        Exit Function
    End If
    If block.Rows.Count = block.Worksheet.Rows.Count Then
        lastRow = block.Worksheet.UsedRange.Row + block.Worksheet.UsedRange.Rows.Count - 1
        Set block = block.Resize(lastRow)
    End If
    ' Value2 keeps every digit of a currency cell, but its day numbers are four years off in a 1904 workbook.
    If dated Then Given = block.Value Else Given = block.Value2
End Function

Private Function AsCell(ByVal answer As Variant) As Variant
    AsCell = answer
    If VarType(answer) <> vbString Then Exit Function
    ' One longer text in an array can turn the whole array into #VALUE!.
    If Len(answer) > 255 Then AsCell = Left(answer, 252) & "..."
    Select Case answer
        Case "#VALUE!": AsCell = CVErr(xlErrValue)
        Case "#NUM!": AsCell = CVErr(xlErrNum)
        Case "#N/A": AsCell = CVErr(xlErrNA)
        Case "#DIV/0!": AsCell = CVErr(xlErrDiv0)
        Case "#REF!": AsCell = CVErr(xlErrRef)
        Case "#NAME?": AsCell = CVErr(xlErrName)
        Case "#NULL!": AsCell = CVErr(xlErrNull)
    End Select
End Function

Private Function IsTable(answer As Variant) As Boolean
    On Error Resume Next
    IsTable = (UBound(answer, 2) >= LBound(answer, 2))
End Function

Private Function Ask(ByVal functionName As String, ByVal arguments As Variant) As Variant
    Dim answer As Variant, i As Long, j As Long, cause As String, repeated As Boolean
    On Error GoTo failed
attempt:
    ' No workbook is passed: xlwings would look in it for code to run.
    answer = XLPy.CallUDF("{UDF_MODULE}", functionName, arguments)
    If Not IsArray(answer) Then
        answer = AsCell(answer)
    ElseIf IsTable(answer) Then
        For i = LBound(answer, 1) To UBound(answer, 1)
            For j = LBound(answer, 2) To UBound(answer, 2)
                answer(i, j) = AsCell(answer(i, j))
            Next j
        Next i
    Else
        For i = LBound(answer) To UBound(answer)
            answer(i) = AsCell(answer(i))
        Next i
    End If
    Ask = answer
    Exit Function
failed:
    cause = Err.Description
    If IsLost(Err.Number) Then
        XLPyDrop
        If Not repeated Then
            repeated = True
            Resume attempt
        End If
        cause = "Python has stopped"
        XLPyPause cause
    End If
    Ask = NoAnswer(cause, arguments(UBound(arguments)))
End Function

Private Function NoAnswer(ByVal cause As String, ByVal options As Variant) As Variant
    NoAnswer = CVErr(xlErrNA)
    If VarType(options) <> vbString Then Exit Function
    If InStr(LCase(Replace(options, " ", "")), "errors=text") = 0 Then Exit Function
    NoAnswer = "twosup has no answer: " & Left(cause, 150) & ". Run: twosup doctor"
End Function
"""

_OPENING = """\
Option Explicit

Private WithEvents Host As Application
Private unready As Object

Private Sub Workbook_Open()
    Dim book As Object
    ' MacroOptions refuses a hidden workbook: an add-in, or one whose window is hidden, as xlwings saved this one.
    ' Help is a comfort, so no failure here may stop Excel.
    On Error Resume Next
    Application.ScreenUpdating = False
    ThisWorkbook.IsAddin = False
    ThisWorkbook.Windows(1).Visible = True
{descriptions}
    ThisWorkbook.IsAddin = True
    ThisWorkbook.Saved = True
    Application.ScreenUpdating = True
    Set Host = Application
    For Each book In Application.Workbooks
        MendWorkbook book
    Next book
End Sub

Private Sub Host_WorkbookOpen(ByVal Wb As Workbook)
    On Error Resume Next
    MendWorkbook Wb
    ' On its way out of Protected View a workbook refuses changes until it is activated.
    If Application.ProtectedViewWindows.Count > 0 Then Set unready = Wb
End Sub

Private Sub Host_WorkbookActivate(ByVal Wb As Workbook)
    If Not Wb Is unready Then Exit Sub
    Set unready = Nothing
    MendWorkbook Wb
End Sub

Private Sub Describe(ByVal functionName As String, ByVal help As String, ByVal arguments As Variant)
    Application.MacroOptions Macro:="'" & ThisWorkbook.Name & "'!" & functionName, Description:=help, _
        Category:={category}, ArgumentDescriptions:=arguments
End Sub
"""


@dataclass(frozen=True)
class Start:
    """How an add-in starts Python: the DLLs that it tries in turn, and the command that it hands to the DLL."""

    dlls: tuple[str, ...]
    command: str


def server_command(python: PurePath) -> str:
    """Started directly: through cmd.exe, as xlwings does it, & and % in a path would be read as commands."""
    program, *arguments = python_command(str(python), SERVE)
    command = f'"{program}" {subprocess.list2cmdline(arguments)}'
    if "$(" in program or len(command) > _LONGEST_COMMAND:
        raise HostError(f"xlwings cannot start {python}. Install Python and twosup in a folder with a plainer name")
    return command


def connection(stock: str, python: PurePath, dll_folders: Sequence[PurePath]) -> str:
    """xlwings' module `stock`, cut down to its licence and its DLL, with a fixed way to start Python."""
    first_procedure = re.search(r"^(Public |Private )?(Function|Sub) ", stock, re.MULTILINE)
    head = stock[: first_procedure.start()] if first_procedure else ""
    if "XLPyDLLActivateAuto" not in head or "XLPyDLLName" not in head:
        raise HostError("this version of xlwings starts Python in a way that twosup does not know. Upgrade twosup")
    head = re.sub(r'(PROJECT_NAME As String = )"\w*"', r'\1"twosup"', head)
    lines = [line for line in head.splitlines() if not line.startswith(("Attribute ", "#Const App "))]
    loading = "\n".join(f"    If Not loaded Then loaded = LoadFrom({literal(str(path))})" for path in dll_folders)
    ours = _CONNECTION.format(mark=MARK, command=literal(server_command(python)), loading=loading)
    return "\n".join(["Option Explicit", "Option Private Module", *lines, ours])


def read_start(source: str, bits: int) -> Start:
    """What `connection` wrote, for an Excel of 32 or 64 bits."""
    source = source.replace(" _\n", " ")
    command, dll = re.search(r"^ +XLPyCommand = (.*)", source, re.MULTILINE), re.search(rf'xlwings{bits}-[^"]+', source)
    if not (command and dll):
        raise HostError("the add-in's code does not say how to start Python")
    folders = re.findall(r"loaded = LoadFrom\((.*)\)", source)
    return Start(tuple(f"{_text_of(folder)}\\{dll[0]}" for folder in folders), _text_of(command[1]))


def written(name: str) -> str:
    """A module that is kept as a file of VBA."""
    return files("twosup_xl.hosts").joinpath(name).read_text("ascii")


def mending() -> str:
    """The module that ties an opened workbook to this add-in."""
    constants = {"ADDIN_FILE": ADDIN_FILE, "PREFIX": PREFIX, "FUNCTION_NAMES": f" {' '.join(SIGNATURES)} "}
    declared = "".join(f"Private Const {name} As String = {literal(text)}\n" for name, text in constants.items())
    options, _, code = written("mending.bas").partition("\n\n")
    return "\n".join([options, declared, code])


def wrappers() -> str:
    return "\n".join([_SHARED, *map(_wrapper, SIGNATURES.values())])


def opening() -> str:
    """The code of ThisWorkbook, which gives the function wizard its help and has each opened workbook mended."""
    return _OPENING.format(descriptions="\n".join(map(_description, SIGNATURES.values())), category=literal(CATEGORY))


def literal(text: str) -> str:
    """A VBA expression for any text, in lines that are short enough for the VBA editor."""
    parts = []
    for plain, run in groupby(text, key=lambda character: " " <= character <= "~"):
        piece = "".join(run)
        if plain:
            parts += ['"' + piece[at : at + 300].replace('"', '""') + '"' for at in range(0, len(piece), 300)]
        else:
            units = memoryview(piece.encode("utf-16-le", "surrogatepass")).cast("H")
            parts += [f"ChrW({unit})" for unit in units]
    lines = [""]
    for part in parts or ['""']:
        if len(lines[-1]) + len(part) > 700:
            lines.append("")
        lines[-1] += f" & {part}" if lines[-1] else part
    return " & _\n        ".join(lines)


def _text_of(expression: str) -> str:
    """The reverse of `literal`."""
    parts = re.findall(r'"((?:[^"]|"")*)"|ChrW\((\d+)\)', expression)
    units = "".join(chr(int(unit)) if unit else plain.replace('""', '"') for plain, unit in parts)
    return units.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "surrogatepass")


def _wrapper(signature: Signature) -> str:
    # All are optional, so that Python can name a missing one.
    names = [argument.name for argument in signature.arguments]
    cells = (f"Given({name}, True)" if name == "history" else f"Given({name})" for name in names)
    # The function wizard calls at every keystroke. Until it has come to the last argument that is needed, the answer
    # is known without Python. Excel's usual test for the wizard will not do: it is also true while a workbook opens.
    last_needed = max(place for place, argument in enumerate(signature.arguments) if not argument.optional)
    unfinished = " And ".join(f"IsMissing({name})" for name in names[last_needed:])
    return f"""\
Public Function {signature.name}({", ".join(f"Optional {name} As Variant" for name in names)}) As Variant
    {signature.name} = CVErr(xlErrValue)
    If {unfinished} Then Exit Function
    {signature.name} = Ask("{signature.name}", Array({", ".join(cells)}))
End Function
"""


def _description(signature: Signature) -> str:
    arguments = ", _\n        ".join(literal(argument.help) for argument in signature.arguments)
    return f'    Describe "{signature.name}", {literal(signature.help)}, Array( _\n        {arguments})'
