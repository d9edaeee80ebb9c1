Option Explicit
Option Private Module

' Ties the TWOSUP formulas of a workbook that has just been opened to this add-in. No failure may reach the user.
Public Sub MendWorkbook(ByVal book As Object)
    Dim events As Boolean, saved As Boolean
    events = Application.EnableEvents
    On Error Resume Next
    saved = book.Saved
    ' The workbook's own macros must not take this for an edit.
    Application.EnableEvents = False
    Mend book
    If saved Then book.Saved = True
    Application.EnableEvents = events
End Sub

Private Sub Mend(ByVal book As Object)
    Dim link As Variant, sheet As Object, found As New Collection, unbound As Boolean, strayed As Boolean
    Dim defined As Object, names As New Collection
    If book.IsAddin Then Exit Sub
    If AddinLinks(book, False).Count > 0 Then
        If Not MayChange(book) Then Exit Sub
    End If
    ' Change Source would reach into protected sheets too, so beside one the formulas are mended one by one.
    If Not HasProtectedSheet(book) Then
        For Each link In AddinLinks(book, False)
            Relink book, link
        Next link
    End If
    strayed = AddinLinks(book, False).Count > 0
    ' Without a link no call has been tied to the add-in, though a saved value or IFERROR may hide its #NAME?.
    ' A workbook with macros may have the functions itself, from xlwings' Import Functions.
    unbound = AddinLinks(book, True).Count = 0 And Not book.HasVBProject
    For Each sheet In book.Worksheets
        If Not sheet.ProtectContents Then Gather sheet, unbound, strayed, found
    Next sheet
    If unbound Or strayed Then GatherNames book, unbound, names
    If found.Count + names.Count = 0 Then Exit Sub
    If Not MayChange(book) Then Exit Sub
    For Each defined In names
        MendName defined
    Next defined
    If found.Count > 0 Then EnterAll found
End Sub

' Mending ties a workbook to a path on this computer, which AutoSave would send to every co-author at once.
Private Function MayChange(ByVal book As Object) As Boolean
    If SavesItself(book) Then
        If MsgBox(book.Name & " has TWOSUP formulas that must be tied to the add-in on this computer. AutoSave would " & _
            "pass that on to all who share it." & vbCr & vbCr & "Turn AutoSave off and mend them? You then have to " & _
            "save your own work. The twosup buttons work either way.", vbYesNo + vbQuestion, "twosup") = vbYes Then book.AutoSaveOn = False
    End If
    MayChange = Not SavesItself(book)
End Function

Private Function SavesItself(ByVal book As Object) As Boolean
    ' Excel 2016 has no AutoSave.
    On Error Resume Next
    SavesItself = book.AutoSaveOn
End Function

Private Function HasProtectedSheet(ByVal book As Object) As Boolean
    Dim sheet As Object
    For Each sheet In book.Worksheets
        If sheet.ProtectContents Then HasProtectedSheet = True
    Next sheet
End Function

' The workbook's links to this very file, or else those to a file of its name in another place.
Private Function AddinLinks(ByVal book As Object, ByVal here As Boolean) As Collection
    Dim links As Variant, link As Variant, chosen As New Collection
    links = book.LinkSources(xlExcelLinks)
    If IsArray(links) Then
        For Each link In links
            If IsAddinPath(link) And ((LCase(link) = LCase(ThisWorkbook.FullName)) = here) Then chosen.Add link
        Next link
    End If
    Set AddinLinks = chosen
End Function

Private Function IsAddinPath(ByVal path As String) As Boolean
    IsAddinPath = (Right("\" & LCase(Replace(path, "/", "\")), Len(ADDIN_FILE) + 1) = "\" & ADDIN_FILE)
End Function

Private Sub Relink(ByVal book As Object, ByVal link As String)
    On Error Resume Next
    book.ChangeLink link, ThisWorkbook.FullName, xlLinkTypeExcelLinks
End Sub

' Adds to `found` each cell, or each whole array, that has to be entered again.
Private Sub Gather(ByVal sheet As Object, ByVal unbound As Boolean, ByVal strayed As Boolean, ByVal found As Collection)
    Dim searched As Object, area As Object, formulas As Variant, i As Long, j As Long
    On Error GoTo noneLeft
    If unbound Or strayed Then
        Set searched = sheet.UsedRange.SpecialCells(xlCellTypeFormulas)
    Else
        Set searched = sheet.UsedRange.SpecialCells(xlCellTypeFormulas, xlErrors)
    End If
    For Each area In searched.Areas
        ' An area is read in one go, as most workbooks have nothing of ours.
        formulas = area.Formula
        If IsArray(formulas) Then
            For i = 1 To UBound(formulas, 1)
                For j = 1 To UBound(formulas, 2)
                    If InStr(1, formulas(i, j), PREFIX, vbTextCompare) > 0 Then Consider area.Cells(i, j), unbound, found
                Next j
            Next i
        ElseIf InStr(1, formulas, PREFIX, vbTextCompare) > 0 Then
            Consider area, unbound, found
        End If
    Next area
noneLeft:
End Sub

Private Sub Consider(ByVal cell As Object, ByVal unbound As Boolean, ByVal found As Collection)
    Dim block As Object, link As String
    Set block = cell
    If cell.HasArray Then Set block = cell.CurrentArray
    If block.Row <> cell.Row Or block.Column <> cell.Column Then Exit Sub
    If Unlinked(cell.Formula, link) = "" Then Exit Sub
    If unbound Or link <> "" Then
        found.Add block
    ElseIf IsError(cell.Value) Then
        If CLng(cell.Value) = xlErrName Then found.Add block
    End If
End Sub

' The formula with its calls bare of any path to the add-in, or "" if it has no call of ours.
' `link` is set to the path that was taken out, as the formula spells it.
Private Function Unlinked(ByVal formula As String, ByRef link As String) As String
    Dim at As Long, start As Long, token As String, result As String, ours As Boolean
    at = 1
    Do While at <= Len(formula)
        start = at
        at = TokenEnd(formula, at)
        token = Mid(formula, start, at - start)
        If Mid(formula, at, 1) = "!" Then
            ' A name after a sheet or another workbook is not ours.
            at = TokenEnd(formula, at + 1)
            If IsAddinPath(Replace(token, "'", "")) And IsCall(formula, start + Len(token) + 1, at) Then
                link = token & "!"
                start = start + Len(link)
            End If
        End If
        If IsCall(formula, start, at) Then ours = True
        result = result & Mid(formula, start, at - start)
    Loop
    If ours Then Unlinked = result
End Function

' The place after the name, the quoted text or the single sign that starts at `at`.
Private Function TokenEnd(ByVal formula As String, ByVal at As Long) As Long
    Dim first As String
    first = Mid(formula, at, 1)
    If first = """" Or first = "'" Then
        Do
            at = InStr(at + 1, formula, first)
            If at = 0 Then at = Len(formula)
            at = at + 1
        Loop While Mid(formula, at, 1) = first
    ElseIf first Like "[A-Za-z0-9_.]" Then
        Do While Mid(formula, at, 1) Like "[A-Za-z0-9_.]"
            at = at + 1
        Loop
    Else
        at = at + 1
    End If
    TokenEnd = at
End Function

Private Function IsCall(ByVal formula As String, ByVal start As Long, ByVal after As Long) As Boolean
    If Mid(formula, after, 1) <> "(" Then Exit Function
    IsCall = InStr(1, FUNCTION_NAMES, " " & Mid(formula, start, after - start) & " ", vbTextCompare) > 0
End Function

Private Sub GatherNames(ByVal book As Object, ByVal unbound As Boolean, ByVal names As Collection)
    Dim defined As Object
    For Each defined In book.Names
        If NeedsMending(defined, unbound) Then names.Add defined
    Next defined
End Sub

Private Function NeedsMending(ByVal defined As Object, ByVal unbound As Boolean) As Boolean
    Dim link As String
    On Error GoTo unreadable
    If InStr(1, defined.RefersTo, PREFIX, vbTextCompare) = 0 Then Exit Function
    If Unlinked(defined.RefersTo, link) <> "" Then NeedsMending = unbound Or link <> ""
unreadable:
End Function

Private Sub MendName(ByVal defined As Object)
    Dim link As String
    On Error Resume Next
    defined.RefersTo = Unlinked(defined.RefersTo, link)
End Sub

Private Sub EnterAll(ByVal found As Collection)
    Dim block As Object, calculation As Long
    On Error Resume Next
    calculation = Application.Calculation
    ' Or what depends on these cells would be calculated once for each of them.
    Application.Calculation = xlCalculationManual
    For Each block In found
        Enter block
    Next block
    Application.Calculation = calculation
End Sub

Private Sub Enter(ByVal block As Object)
    Dim shown As Variant
    shown = block.NumberFormat
    On Error Resume Next
    ' A cell that is formatted as text would take the formula for text.
    If shown = "@" Then block.NumberFormat = "General"
    If block.HasArray Then EnterArray block Else EnterCell block
    If Not IsNull(shown) Then
        If block.NumberFormat <> shown Then block.NumberFormat = shown
    End If
End Sub

Private Sub EnterCell(ByVal cell As Object)
    Dim formula As String, link As String
    On Error Resume Next
    ' Formula2 keeps a formula spilling, but Excel 2016 and 2019 lack it.
    formula = cell.Formula2
    On Error GoTo 0
    If formula = "" Then
        cell.Formula = Unlinked(cell.Formula, link)
    Else
        cell.Formula2 = Unlinked(formula, link)
    End If
End Sub

Private Sub EnterArray(ByVal block As Object)
    Dim formula As String, link As String
    formula = Unlinked(block.Cells(1, 1).Formula, link)
    On Error GoTo tooLong
    block.FormulaArray = formula
    Exit Sub
tooLong:
    ' FormulaArray takes 255 characters. Replace enters an array of any length again, and keeps it whole.
    ' Find comes first, as it takes back a choice of "Within: Workbook" that Replace would follow.
    block.Find What:=PREFIX, LookIn:=xlFormulas, LookAt:=xlPart
    block.Replace What:=Replace(link, "~", "~~") & PREFIX, Replacement:=PREFIX, LookAt:=xlPart, MatchCase:=False
End Sub
