; The set-up program. .ci/installer gives it OUTPUT, FILES, VERSION, KILOBYTES and COMPRESSOR.
Target amd64-unicode
SetCompressor /SOLID ${COMPRESSOR}
!include MUI2.nsh
!include LogicLib.nsh

Name "twosup ${VERSION}"
OutFile "${OUTPUT}"
RequestExecutionLevel user
ManifestDPIAware true
InstallDir "$LOCALAPPDATA\Programs\twosup"
ShowInstDetails show

!define APPS "Software\Microsoft\Windows\CurrentVersion\Uninstall\twosup"
!define PYTHON "$INSTDIR\twosup-python"
!define ADDIN "$APPDATA\Microsoft\Excel\XLSTART\twosup.xlam"
!define MENU "$SMPROGRAMS\twosup"
!define EXAMPLE `-c "from twosup_xl.command.job import open_in_excel; open_in_excel('example')"`
InstallDirRegKey HKCU "${APPS}" InstallLocation

!define MUI_WELCOMEPAGE_TEXT "This adds the tab twosup to Excel, for you alone. It needs no administrator.$\n$\nIt \
  brings its own Python, and changes no other. Their licences go into the folder licences.$\n$\nClose Excel first."
!define MUI_FINISHPAGE_TEXT "Start Excel, and look for the tab twosup."
!define MUI_FINISHPAGE_RUN
!define MUI_FINISHPAGE_RUN_TEXT "Open the example"
!define MUI_FINISHPAGE_RUN_FUNCTION OpenExample
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; A file that is loaded cannot be opened for writing. Nothing is changed before both are free.
!macro WaitUntilFree file
  ${DoWhile} ${FileExists} "${file}"
    ClearErrors
    FileOpen $0 "${file}" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    ${IfNot} ${Cmd} `MessageBox MB_RETRYCANCEL "twosup is in use. Close every Excel window." /SD IDCANCEL IDRETRY`
      SetErrorLevel 2
      Abort "Nothing was changed."
    ${EndIf}
  ${Loop}
!macroend

!macro WaitForExcel
  !insertmacro WaitUntilFree "${ADDIN}"
  !insertmacro WaitUntilFree "${PYTHON}\python312.dll"
!macroend

; Leaves the command's exit status in $0.
!macro Twosup command
  nsExec::ExecToLog '"${PYTHON}\python.exe" -m twosup_xl ${command}'
  Pop $0
!macroend

; Only what was installed, so that any file of the buyer's stays.
!macro RemoveOurFolders
  RMDir /r "${PYTHON}"
  RMDir /r "$INSTDIR\licences"
!macroend

Section
  !insertmacro WaitForExcel
  ${If} ${FileExists} "${PYTHON}"
    !insertmacro RemoveOurFolders
  ${EndIf}
  SetOutPath "$INSTDIR"
  SetDetailsPrint textonly
  File /r "${FILES}/*"
  SetDetailsPrint both
  WriteUninstaller "$INSTDIR\uninstall.exe"

  WriteRegStr HKCU "${APPS}" DisplayName "twosup"
  WriteRegStr HKCU "${APPS}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${APPS}" InstallLocation "$INSTDIR"
  WriteRegStr HKCU "${APPS}" UninstallString '"$INSTDIR\uninstall.exe"'
  WriteRegStr HKCU "${APPS}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
  WriteRegDWORD HKCU "${APPS}" EstimatedSize ${KILOBYTES}
  WriteRegDWORD HKCU "${APPS}" NoModify 1
  WriteRegDWORD HKCU "${APPS}" NoRepair 1
  CreateDirectory "${MENU}"
  CreateShortcut "${MENU}\twosup example.lnk" "${PYTHON}\pythonw.exe" `${EXAMPLE}`
  CreateShortcut "${MENU}\twosup doctor.lnk" "$SYSDIR\cmd.exe" "/k twosup.cmd doctor"

  !insertmacro Twosup install
  ${If} $0 != 0
    MessageBox MB_ICONSTOP "The add-in could not be installed. The last lines in this window say why." /SD IDOK
    SetErrorLevel 2
    Abort
  ${EndIf}
  !insertmacro Twosup doctor
  ${If} $0 != 0
    MessageBox MB_ICONEXCLAMATION "twosup is installed, but the doctor has found a problem. The lines that start with \
      PROBLEM say what to do. To see them again, choose twosup doctor in the Start menu." /SD IDOK
    SetErrorLevel 3
  ${EndIf}
SectionEnd

Function OpenExample
  Exec `"${PYTHON}\pythonw.exe" ${EXAMPLE}`
FunctionEnd

Section Uninstall
  !insertmacro WaitForExcel
  !insertmacro Twosup uninstall
  ${If} $0 != 0
    MessageBox MB_ICONEXCLAMATION "Python could not remove the add-in. Delete ${ADDIN} yourself." /SD IDOK
  ${EndIf}
  !insertmacro RemoveOurFolders
  Delete "$INSTDIR\twosup.cmd"
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  Delete "${MENU}\twosup example.lnk"
  Delete "${MENU}\twosup doctor.lnk"
  RMDir "${MENU}"
  DeleteRegKey HKCU "${APPS}"
SectionEnd
