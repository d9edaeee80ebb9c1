REM How LibreOffice Basic reaches the worker; worker.py describes the exchange.
REM LibreOffice's own Python is not used: it takes its packages from the first python3 on PATH, and with a
REM virtual environment there, loading it crashes LibreOffice.
REM Nothing here blocks, and every wait has a limit. Every way in traps errors, because an untrapped one opens
REM a dialog, which nobody closes in a headless run.
Option Explicit

Const TWOSUP_SILENT_SECONDS = 10
Const TWOSUP_CALL_SECONDS = 180
Const TWOSUP_PAUSE_SECONDS = 20
Const TWOSUP_SHEET_ROWS = 1048576

Global TwosupFolder As String
Global TwosupBell As Object
Global TwosupCalls As Long
Global TwosupFailure As String
Global TwosupFailedAt As Double

Function TwosupGiven(Optional cell)
    If IsMissing(cell) Then TwosupGiven = "" Else TwosupGiven = cell
End Function

REM Calc shows an array of three dimensions as #VALUE!.
Function TwosupRefusal()
    Dim cube(0, 0, 0)
    TwosupRefusal = cube
End Function

Function TwosupCall(functionName, arguments)
    Dim request As String, answer As String, attempt As Integer, options
    request = "[""" & functionName & """," & TwosupArguments(arguments) & "]"
    REM After a new worker has failed too, fail at once for a while, or each of a thousand cells would wait in turn.
    If Abs(CDbl(Now) - TwosupFailedAt) * 86400 > TWOSUP_PAUSE_SECONDS Then
        For attempt = 1 To 2
            answer = TwosupAsk(request)
            If answer <> "" Then
                TwosupCall = TwosupAnswer(answer)
                Exit Function
            End If
            If InStr(TwosupFailure, "too long") > 0 Then Exit For
            If attempt = 2 Then TwosupFailedAt = CDbl(Now)
        Next attempt
    End If
    TwosupCall = TwosupFromBits(2146959360, 32767)
    options = arguments(UBound(arguments))
    If VarType(options) <> 8 Then Exit Function
    If InStr(Replace(options, " ", ""), "errors=text") = 0 Then Exit Function
    TwosupCall = "twosup has no answer: " & TwosupFailure & ". Run: twosup doctor --libreoffice"
End Function

REM The worker's answer; or "", with the worker given up and the cause in TwosupFailure.
Function TwosupAsk(request As String) As String
    Dim file As String
    On Error GoTo failed
    TwosupFailure = "Python has stopped"
    If TwosupFolder = "" Then TwosupStart()
    If IsNull(TwosupBell) Then
        If Not TwosupAwait(TwosupFolder & "/port") Then GoTo failed
        TwosupBell = CreateUnoService("com.sun.star.connection.Connector").connect( _
            "socket,host=127.0.0.1,tcpNoDelay=1,port=" & TwosupRead(TwosupFolder & "/port"))
    End If
    TwosupCalls = TwosupCalls + 1
    file = TwosupFolder & "/" & TwosupCalls
    TwosupWrite(file & ".draft", request)
    Name file & ".draft" As file & ".request"
    TwosupBell.write(Array(1))
    If Not TwosupAwait(file & ".answer") Then GoTo failed
    TwosupAsk = TwosupRead(file & ".answer")
    Kill file & ".answer"
    Exit Function
failed:
    TwosupAsk = ""
    TwosupGiveUp()
End Function

Sub TwosupStart()
    REM In LibreOffice's own temporary folder, which only this user can read.
    TwosupFolder = CreateUnoService("com.sun.star.io.TempFile").Uri & ".twosup"
    MkDir TwosupFolder
    TwosupWrite(TwosupFolder & "/pulse", ".")
    TwosupLaunch("start")
End Sub

Sub TwosupLaunch(action As String)
    Dim script As String
    script = CreateUnoService("com.sun.star.util.PathSubstitution").substituteVariables("$(user)/twosup/worker.sh", True)
    If Not FileExists(script) Then Error 53
    Shell("/bin/sh", 0, """" & ConvertFromURL(script) & """ " & action & " """ & ConvertFromURL(TwosupFolder) & """")
End Sub

Sub TwosupGiveUp()
    On Error Resume Next
    If Not IsNull(TwosupBell) Then TwosupBell.close()
    TwosupBell = Nothing
    TwosupFolder = ""
End Sub

REM Time is the sum of the naps, so that neither the clock's changes nor a sleeping computer count.
Function TwosupAwait(file As String) As Boolean
    Dim nap As Long, waited As Long, silent As Long, pulse As Long
    Do Until FileExists(file)
        nap = 1 + Int(waited / 20)
        If nap > 50 Then nap = 50
        Wait nap
        waited = waited + nap
        silent = silent + nap
        If nap > 1 Then
            If FileExists(TwosupFolder & "/ended") Then Exit Function
            REM Writing to a worker that has been killed raises an error.
            If Not IsNull(TwosupBell) Then TwosupBell.write(Array(1))
            If FileLen(TwosupFolder & "/pulse") <> pulse Then silent = 0
            pulse = FileLen(TwosupFolder & "/pulse")
        End If
        If silent / 1000 > TWOSUP_SILENT_SECONDS Or waited / 1000 > TWOSUP_CALL_SECONDS Then
            TwosupFailure = IIf(silent / 1000 > TWOSUP_SILENT_SECONDS, "Python is silent", "the call took too long")
            TwosupLaunch("stop")
            Exit Function
        End If
    Loop
    TwosupAwait = True
End Function

Function TwosupArguments(arguments) As String
    Dim parts(UBound(arguments)) As String, i As Long
    For i = 0 To UBound(arguments)
        If IsArray(arguments(i)) Then parts(i) = TwosupRange(arguments(i)) Else parts(i) = TwosupCell(arguments(i))
    Next i
    TwosupArguments = Join(parts, ",")
End Function

Function TwosupRange(cells) As String
    Dim i As Long, j As Long, top As Long, bottom As Long, first As Long, last As Long, cell
    top = LBound(cells, 1)
    bottom = UBound(cells, 1)
    first = LBound(cells, 2)
    last = UBound(cells, 2)
    If bottom - top + 1 >= TWOSUP_SHEET_ROWS Then bottom = TwosupLastUsed(cells)
    Dim rows(bottom - top) As String, row(last - first) As String
    For i = top To bottom
        For j = first To last
            cell = cells(i, j)
            If IsEmpty(cell) Then row(j - first) = "null" Else row(j - first) = TwosupCell(cell)
        Next j
        rows(i - top) = "[" & Join(row, ",") & "]"
    Next i
    TwosupRange = "[" & Join(rows, ",") & "]"
End Function

REM Whole columns end at their last filled row, as they do in Excel.
Function TwosupLastUsed(cells) As Long
    Dim i As Long, j As Long, used As Long
    used = LBound(cells, 1)
    For j = LBound(cells, 2) To UBound(cells, 2)
        For i = UBound(cells, 1) To used + 1 Step -1
            If Not IsEmpty(cells(i, j)) Then Exit For
        Next i
        used = i
    Next j
    TwosupLastUsed = used
End Function

Function TwosupCell(cell) As String
    Dim stream
    If IsEmpty(cell) Then
        TwosupCell = "null"
    ElseIf VarType(cell) = 8 Then
        TwosupCell = """t" & Replace(Replace(cell, "\", "\\"), """", "\""") & """"
    ElseIf VarType(cell) <> 5 Then
        TwosupCell = """n" & Str(cell) & """"
    Else
        REM Basic prints only 15 digits, and an error is a NaN.
        stream = TwosupStream()
        stream(0).writeDouble(cell)
        TwosupCell = """b" & stream(1).readLong() & " " & stream(1).readLong() & """"
    End If
End Function

Function TwosupAnswer(answer As String)
    Dim lines, height As Long, wide As Long, i As Long, j As Long
    lines = Split(answer, Chr(10))
    height = Val(lines(0))
    wide = Val(lines(1))
    If height = 0 Then
        TwosupAnswer = TwosupValue(lines(2))
        Exit Function
    End If
    Dim table(height - 1, wide - 1)
    For i = 0 To height - 1
        For j = 0 To wide - 1
            table(i, j) = TwosupValue(lines(2 + i * wide + j))
        Next j
    Next i
    TwosupAnswer = table
End Function

Function TwosupValue(tagged)
    Dim halves
    Select Case Left(tagged, 1)
        Case "t"
            TwosupValue = Mid(tagged, 2)
        Case "n"
            TwosupValue = Val(Mid(tagged, 2))
        Case Else
            halves = Split(Mid(tagged, 2), " ")
            TwosupValue = TwosupFromBits(CLng(halves(0)), CLng(halves(1)))
    End Select
End Function

Function TwosupFromBits(high As Long, low As Long)
    Dim stream
    stream = TwosupStream()
    stream(0).writeLong(high)
    stream(0).writeLong(low)
    TwosupFromBits = stream(1).readDouble()
End Function

REM The two ends of a pipe in memory, which turns a number into its bits and back.
Function TwosupStream()
    Static ends
    Dim pipe, writer, reader
    If IsEmpty(ends) Then
        pipe = CreateUnoService("com.sun.star.io.Pipe")
        writer = CreateUnoService("com.sun.star.io.DataOutputStream")
        reader = CreateUnoService("com.sun.star.io.DataInputStream")
        writer.setOutputStream(pipe)
        reader.setInputStream(pipe)
        ends = Array(writer, reader)
    End If
    TwosupStream = ends
End Function

Sub TwosupWrite(file As String, content As String)
    Dim stream
    stream = CreateUnoService("com.sun.star.io.TextOutputStream")
    stream.setOutputStream(CreateUnoService("com.sun.star.ucb.SimpleFileAccess").openFileWrite(file))
    stream.setEncoding("UTF-8")
    stream.writeString(content)
    stream.closeOutput()
End Sub

Function TwosupRead(file As String) As String
    Dim stream
    stream = CreateUnoService("com.sun.star.io.TextInputStream")
    stream.setInputStream(CreateUnoService("com.sun.star.ucb.SimpleFileAccess").openFileRead(file))
    stream.setEncoding("UTF-8")
    TwosupRead = stream.readString(Array(), False)
    stream.closeInput()
End Function
