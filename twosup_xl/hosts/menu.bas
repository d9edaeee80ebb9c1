REM The menu's macros. They carry out what the worker says; presses.py lists its instructions.

Sub TwosupPress(button)
    Dim book As Object, bar As Object, place As String, report
    On Error Resume Next
    book = ThisComponent
    place = book.Title
    If Left(book.URL, 5) = "file:" Then place = ConvertFromURL(book.URL)
    report = Array("pressed", button)
    Do While UBound(report) > 0
        report = TwosupStep(report, place, book, bar)
    Loop
    If Not IsNull(bar) Then bar.end()
End Sub

REM Reports what has happened and obeys the answer. Gives the next report, or none.
Function TwosupStep(report, place As String, book As Object, bar As Object)
    Dim request As String, answer As String, instruction, words
    TwosupStep = Array()
    On Error GoTo failed
    request = "[""step""," & TwosupArguments(Array(report(0), report(1), place)) & "]"
    answer = TwosupAsk(request)
    REM A new worker can take a new press, but knows nothing of a job under way.
    If answer = "" And report(0) = "pressed" Then answer = TwosupAsk(request)
    If answer = "" Then answer = "say" & Chr(9) & "twosup has no answer: " & TwosupFailure & ". Run: twosup doctor --libreoffice"
    For Each instruction In Split(answer, Chr(10))
        words = Split(instruction & Chr(9), Chr(9))
        Select Case words(0)
            Case "copy"
                REM What is being typed into a cell belongs to the workbook as it stands.
                CreateUnoService("com.sun.star.frame.DispatchHelper").executeDispatch( _
                    book.CurrentController.Frame, ".uno:AcceptFormula", "", 0, Array())
                book.storeToURL(TwosupAddress(words(1)), Array(TwosupProperty("FilterName", "Calc MS Excel 2007 XML")))
                TwosupStep = Array("copied", "")
            Case "pick"
                TwosupStep = Array("picked", TwosupPicked(words(1), words(2)))
            Case "wait"
                TwosupShow(words(1), Val(words(2)), book, bar)
                Wait 300
                TwosupStep = Array("waited", "")
            Case "open"
                TwosupShow("", 0, book, bar)
                StarDesktop.loadComponentFromURL(TwosupAddress(words(1)), "_default", 0, Array())
            Case "say"
                TwosupShow("", 0, book, bar)
                TwosupSay(words(1))
            Case "mark", "select", "write"
                TwosupEdit(words, book)
        End Select
    Next instruction
    Exit Function
failed:
    If report(0) <> "failed" Then TwosupStep = Array("failed", Error$)
End Function

REM The workbook may be closed by now, and the job goes on without it.
Sub TwosupShow(progress, percent, book As Object, bar As Object)
    On Error Resume Next
    If Not IsNull(bar) Then bar.end()
    If progress = "" Then Exit Sub
    If IsNull(bar) Then bar = book.CurrentController.Frame.createStatusIndicator()
    bar.start(progress, 100)
    bar.setValue(percent)
End Sub

REM The workbook may be protected or closed. The message names the cells all the same.
Sub TwosupEdit(words, book)
    Dim sheet, cell, rules
    On Error GoTo unchanged
    If words(0) = "write" And Not book.Sheets.hasByName(words(1)) Then book.Sheets.insertNewByName(words(1), book.Sheets.Count)
    sheet = book.Sheets.getByName(words(1))
    cell = sheet.getCellRangeByName(words(2))
    Select Case words(0)
        Case "write"
            cell.String = words(3)
        Case "select"
            book.CurrentController.setActiveSheet(sheet)
            book.CurrentController.select(cell)
            REM This leaves the cursor there, and takes away the tint that would hide a mark.
            book.CurrentController.select(book.createInstance("com.sun.star.sheet.SheetCellRanges"))
        Case "mark"
            rules = cell.ConditionalFormat
            If rules.Count > 0 Then Exit Sub
            rules.addNew(Array(TwosupProperty("Operator", com.sun.star.sheet.ConditionOperator.FORMULA), _
                TwosupProperty("Formula1", "LEN(" & words(2) & ")=0"), TwosupProperty("SourcePosition", cell.CellAddress), _
                TwosupProperty("StyleName", TwosupMarkStyle(book))))
            cell.ConditionalFormat = rules
    End Select
unchanged:
End Sub

Function TwosupMarkStyle(book) As String
    Dim styles
    TwosupMarkStyle = "twosup missing"
    styles = book.StyleFamilies.getByName("CellStyles")
    If styles.hasByName("twosup missing") Then Exit Function
    styles.insertByName("twosup missing", book.createInstance("com.sun.star.style.CellStyle"))
    styles.getByName("twosup missing").CellBackColor = RGB(255, 199, 206)
End Function

Function TwosupPicked(title, folder) As String
    Dim dialog, chosen
    dialog = CreateUnoService("com.sun.star.ui.dialogs.FilePicker")
    dialog.initialize(Array(com.sun.star.ui.dialogs.TemplateDescription.FILEOPEN_SIMPLE))
    dialog.setTitle(title)
    If FileExists(TwosupAddress(folder)) Then dialog.setDisplayDirectory(TwosupAddress(folder))
    If dialog.execute() <> 1 Then Exit Function
    chosen = dialog.getSelectedFiles()
    TwosupPicked = ConvertFromURL(chosen(0))
End Function

Sub TwosupSay(message)
    MsgBox Replace(message, Chr(13), Chr(10)), 64, "twosup"
End Sub

REM ConvertToURL would take a % or a # in a name for part of an address.
Function TwosupAddress(path) As String
    TwosupAddress = CreateUnoService("com.sun.star.ucb.FileContentProvider").getFileURLFromSystemPath("", path)
End Function

Function TwosupProperty(key As String, content)
    Dim pair As New com.sun.star.beans.PropertyValue
    pair.Name = key
    pair.Value = content
    TwosupProperty = pair
End Function
