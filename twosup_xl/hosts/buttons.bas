Option Explicit

' The ribbon's macros. They carry out what Python says; presses.py lists its instructions.
Private pressedIn As Object
Private waiting As Boolean

Public Sub TwosupPress(ByVal control As Object)
    Dim book As Object, place As String
    On Error Resume Next
    Set book = ActiveWorkbook
    If Not book Is Nothing Then place = book.FullName
    ' A press during a job must not turn that job to another workbook.
    If Not waiting Then Set pressedIn = book
    Report "pressed", control.Tag, place, book
End Sub

' Excel calls this when it is ready, so never while a cell is being edited.
Public Sub TwosupWaited()
    waiting = False
    Application.StatusBar = False
    Report "waited", "", "", pressedIn
End Sub

Private Sub Report(ByVal happened As String, ByVal detail As String, ByVal place As String, ByVal book As Object)
    Dim answer As String, instruction As Variant
    On Error GoTo silent
    answer = Asked(happened, detail, place)
    On Error GoTo failed
    For Each instruction In Split(answer, vbLf)
        Obey Split(instruction, vbTab), book
    Next instruction
    Exit Sub
silent:
    Say "twosup's Python does not answer: " & Err.Description & vbCr & "Run twosup doctor, from the Start menu."
    Exit Sub
failed:
    If happened <> "failed" Then Report "failed", Err.Description, "", book
End Sub

Private Function Asked(ByVal happened As String, ByVal detail As String, ByVal place As String) As String
    Dim number As Long, cause As String
    On Error GoTo failed
    Asked = XLPy.CallUDF("twosup_xl.hosts.ribbon", "step", Array(happened, detail, place))
    Exit Function
failed:
    number = Err.Number
    cause = Err.Description
    If Not IsLost(number) Then Err.Raise 1000, Description:=cause
    XLPyDrop
    ' A new server can take a new press, but knows nothing of a job under way.
    If happened <> "pressed" Then Err.Raise 1000, Description:="it has stopped."
    Asked = XLPy.CallUDF("twosup_xl.hosts.ribbon", "step", Array(happened, detail, place))
End Function

Private Sub Obey(ByVal words As Variant, ByVal book As Object)
    Select Case words(0)
        Case "copy"
            Set pressedIn = book
            book.SaveCopyAs words(1)
            Report "copied", "", "", book
        Case "pick"
            Report "picked", Picked(words(1), words(2)), "", book
        Case "wait"
            Application.StatusBar = words(1)
            If Not waiting Then Application.OnTime Now + TimeSerial(0, 0, 1), "'" & ThisWorkbook.Name & "'!TwosupWaited"
            waiting = True
        Case "open"
            Application.Workbooks.Open words(1)
        Case "say"
            Say words(1)
        Case Else
            Edit words, book
    End Select
End Sub

' The workbook may be protected, or closed by now. The message names the cells all the same.
Private Sub Edit(ByVal words As Variant, ByVal book As Object)
    Dim cell As Object
    On Error GoTo unchanged
    Set cell = SheetNamed(words(1), book, words(0) = "write").Range(words(2))
    Select Case words(0)
        Case "write"
            cell.NumberFormat = "@"
            cell.Value = words(3)
        Case "select"
            book.Activate
            cell.Worksheet.Activate
            cell.Select
        Case "mark"
            If Not IsMarked(cell) Then cell.FormatConditions.Add(xlBlanksCondition).Interior.Color = RGB(255, 199, 206)
    End Select
unchanged:
End Sub

Private Function IsMarked(ByVal cell As Object) As Boolean
    Dim i As Long
    For i = 1 To cell.FormatConditions.Count
        If cell.FormatConditions.Item(i).Type = xlBlanksCondition Then IsMarked = True
    Next i
End Function

Private Function SheetNamed(ByVal title As String, ByVal book As Object, ByVal make As Boolean) As Object
    Dim sheet As Object
    For Each sheet In book.Worksheets
        If sheet.Name = title Then
            Set SheetNamed = sheet
            Exit Function
        End If
    Next sheet
    If Not make Then Exit Function
    Set sheet = book.Worksheets.Add(After:=book.Sheets(book.Sheets.Count))
    sheet.Name = title
    Set SheetNamed = sheet
End Function

Private Function Picked(ByVal title As String, ByVal folder As String) As String
    Dim dialog As Object
    Set dialog = Application.FileDialog(3) ' msoFileDialogFilePicker
    dialog.Title = title
    dialog.InitialFileName = folder & "\"
    dialog.AllowMultiSelect = False
    If dialog.Show <> 0 Then Picked = dialog.SelectedItems.Item(1)
End Function

Private Sub Say(ByVal message As String)
    MsgBox message, vbInformation, "twosup"
End Sub
