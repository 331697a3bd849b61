; The installer, for one user and with no administrator. __main__.py defines the names in capitals that are not set here.

Target amd64-unicode
RequestExecutionLevel user
ManifestDPIAware true
AllowSkipFiles off

!include MUI2.nsh
!include FileFunc.nsh
!include WinVer.nsh
!include Win\COM.nsh
!include Win\Propkey.nsh

!define LISTED "Software\Microsoft\Windows\CurrentVersion\Uninstall\Offerlens"
!define CLASSES "Software\Classes"
!define CASE_TYPE "Offerlens.Case"
!define SHORTCUT "$SMPROGRAMS\Offerlens.lnk"
!define PYTHONW "$INSTDIR\python\pythonw.exe"
!define ICON "$INSTDIR\offerlens.ico"

Name "Offerlens"
BrandingText "Offerlens ${VERSION}"
OutFile "${SCRATCH}/installer.exe"
InstallDir "$LOCALAPPDATA\Programs\Offerlens"
InstallDirRegKey HKCU "${LISTED}" "InstallLocation"
VIProductVersion "${VERSION}.0"
VIAddVersionKey ProductName "Offerlens"
VIAddVersionKey FileDescription "Offerlens installer"
VIAddVersionKey FileVersion "${VERSION}"
VIAddVersionKey LegalCopyright "MIT licence"

!define MUI_ICON "${SCRATCH}/bundle/offerlens.ico"
!define MUI_UNICON "${MUI_ICON}"
!define MUI_DIRECTORYPAGE_TEXT_TOP "Offerlens ${VERSION} will be installed for you alone, in place of any earlier \
version. It needs no internet and no administrator.$\n$\nIt is free software. Licences.txt, in this folder, will give \
its terms and those of the software that comes with it."
!define MUI_FINISHPAGE_TEXT "Offerlens is in the Start menu. Press F1 there for the manual.$\n$\nFor scripts, the \
command offerlens works in any new command prompt."
!define MUI_FINISHPAGE_RUN
!define MUI_FINISHPAGE_RUN_FUNCTION Start
!define MUI_UNCONFIRMPAGE_TEXT_TOP "Offerlens will be removed. Your cases, exports and settings stay as they are."
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

!macro Refuse reason
    MessageBox MB_OK|MB_ICONSTOP "${reason}" /SD IDOK
    SetErrorLevel 2
    Abort "${reason}"
!macroend

; Windows lets nobody write to a library that a running program has loaded.
!macro RequireClosed folder
    FindFirst $R0 $R1 "${folder}\python\python3*.dll"
    ${DoWhile} $R1 != ""
        ClearErrors
        FileOpen $R2 "${folder}\python\$R1" a
        ${IfNot} ${Errors}
            FileClose $R2
            FindNext $R0 $R1
        ${ElseIfNot} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION \
            "Offerlens is running. Close its windows and let its commands end, then try again." /SD IDCANCEL IDRETRY`
            SetErrorLevel 2
            Abort "Offerlens is running. Nothing was changed."
        ${EndIf}
    ${Loop}
    FindClose $R0
!macroend

!macro ChangePath how
    ClearErrors
    ExecWait '"${PYTHONW}" "$INSTDIR\python\user_path.py" ${how} "$INSTDIR\bin"'
    ${If} ${Errors}
        MessageBox MB_OK|MB_ICONEXCLAMATION "Your PATH could not be changed. Please ${how} $INSTDIR\bin by hand." /SD IDOK
    ${EndIf}
    SendMessage ${HWND_BROADCAST} ${WM_SETTINGCHANGE} 0 "STR:Environment" /TIMEOUT=2000
!macroend

Function .onInit
    ; Qt asks for this much.
    ${IfNot} ${AtLeastBuild} 17763
        !insertmacro Refuse "Offerlens needs Windows 10, version 1809, or later."
    ${EndIf}
FunctionEnd

Function Start
    ExecShell open "${SHORTCUT}"
FunctionEnd

; The shortcut has the identity that the window gives itself, or else pinning the window would pin a bare Python.
Function AddShortcut
    !insertmacro ComHlpr_CreateInProcInstance ${CLSID_ShellLink} ${IID_IShellLink} r0 ""
    StrCpy $1 "${PYTHONW}"
    ${IShellLink::SetPath} $0 '(r1)'
    ${IShellLink::SetArguments} $0 '("-m gui")'
    StrCpy $1 "$DOCUMENTS"
    ${IShellLink::SetWorkingDirectory} $0 '(r1)'
    StrCpy $1 "${ICON}"
    ${IShellLink::SetIconLocation} $0 '(r1,0)'
    ${IUnknown::QueryInterface} $0 '("${IID_IPropertyStore}",.r1)'
    ${If} $1 P<> 0
        System::Call '*${SYSSTRUCT_PROPERTYKEY}(${PKEY_AppUserModel_ID})p.r2'
        System::Call '*(&w16 "Offerlens")p.r4'
        System::Call '*${SYSSTRUCT_PROPVARIANT}(${VT_LPWSTR},,p r4)p.r3'
        ${IPropertyStore::SetValue} $1 '($2,$3)'
        ${IPropertyStore::Commit} $1 ""
        ${IUnknown::Release} $1 ""
    ${EndIf}
    ${IUnknown::QueryInterface} $0 '("${IID_IPersistFile}",.r1)'
    StrCpy $2 "${SHORTCUT}"
    ${IPersistFile::Save} $1 '(r2,1)'
    ${IUnknown::Release} $1 ""
    ${IUnknown::Release} $0 ""
FunctionEnd

Section
    StrLen $0 $INSTDIR
    ${If} $0 > ${LONGEST_FOLDER}
        !insertmacro Refuse "Choose a folder whose whole name has at most ${LONGEST_FOLDER} characters."
    ${EndIf}
    ${IfNot} ${FileExists} "$INSTDIR\offerlens.ico"
        ${If} ${FileExists} "$INSTDIR\python\python.exe"
        ${OrIf} ${FileExists} "$INSTDIR\Uninstall.exe"
        ${OrIf} ${FileExists} "$INSTDIR\Licences.txt"
            !insertmacro Refuse "$INSTDIR holds another program. Choose another folder."
        ${EndIf}
    ${EndIf}
    !insertmacro RequireClosed $INSTDIR

    ; Files of two versions must never mix.
    ReadRegStr $0 HKCU "${LISTED}" "InstallLocation"
    ${If} $0 != ""
    ${AndIf} ${FileExists} "$0\Uninstall.exe"
        !insertmacro RequireClosed $0
        DetailPrint "Removing the earlier version"
        ClearErrors
        ExecWait '"$0\Uninstall.exe" /S _?=$0'
        ${If} ${Errors}
            !insertmacro Refuse "The earlier version, in $0, could not be removed. Uninstall it, and try again."
        ${EndIf}
        Delete "$0\Uninstall.exe"
        RMDir $0
    ${EndIf}

    ; The uninstaller comes first, so that an installation that is cut short can be removed or made again.
    SetOutPath $INSTDIR
    File "${MUI_ICON}"
    WriteUninstaller "$INSTDIR\Uninstall.exe"
    WriteRegStr HKCU "${LISTED}" "DisplayName" "Offerlens"
    WriteRegStr HKCU "${LISTED}" "DisplayVersion" "${VERSION}"
    WriteRegStr HKCU "${LISTED}" "DisplayIcon" "${ICON}"
    WriteRegStr HKCU "${LISTED}" "InstallLocation" "$INSTDIR"
    WriteRegStr HKCU "${LISTED}" "UninstallString" '"$INSTDIR\Uninstall.exe"'
    WriteRegStr HKCU "${LISTED}" "QuietUninstallString" '"$INSTDIR\Uninstall.exe" /S'
    WriteRegDWORD HKCU "${LISTED}" "EstimatedSize" ${KILOBYTES}
    WriteRegDWORD HKCU "${LISTED}" "NoModify" 1
    WriteRegDWORD HKCU "${LISTED}" "NoRepair" 1
    SetDetailsPrint textonly
    File /r "${SCRATCH}/bundle/*"
    SetDetailsPrint both

    Call AddShortcut
    WriteRegStr HKCU "${CLASSES}\.olcase" "" "${CASE_TYPE}"
    WriteRegStr HKCU "${CLASSES}\${CASE_TYPE}" "" "Offerlens case"
    WriteRegStr HKCU "${CLASSES}\${CASE_TYPE}\Application" "ApplicationName" "Offerlens"
    WriteRegStr HKCU "${CLASSES}\${CASE_TYPE}\DefaultIcon" "" "${ICON}"
    WriteRegStr HKCU "${CLASSES}\${CASE_TYPE}\shell\open\command" "" '"${PYTHONW}" -m gui "%1"'
    ${RefreshShellIcons}
    !insertmacro ChangePath add
SectionEnd

Section Uninstall
    !insertmacro RequireClosed $INSTDIR
    ${If} ${FileExists} "$INSTDIR\python\user_path.py"
        !insertmacro ChangePath remove
    ${EndIf}
    Delete "${SHORTCUT}"
    ReadRegStr $0 HKCU "${CLASSES}\.olcase" ""
    ${If} $0 == "${CASE_TYPE}"
        DeleteRegKey HKCU "${CLASSES}\.olcase"
    ${EndIf}
    DeleteRegKey HKCU "${CLASSES}\${CASE_TYPE}"
    ${RefreshShellIcons}
    SetDetailsPrint textonly
    Delete "$INSTDIR\Uninstall.exe"
    !include "${SCRATCH}/removal.nsh"
    DeleteRegKey HKCU "${LISTED}"
SectionEnd
