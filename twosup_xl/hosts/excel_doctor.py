"""The checks of `twosup doctor` for Excel: one for each common failure that can be seen from outside it."""

import os
import sys
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from twosup_xl.hosts import excel
from twosup_xl.hosts.diagnosis import Finding, HostError, verdict
from twosup_xl.hosts.programs import last_line, python_command, run

COM_SECONDS = 60.0
_REINSTALL = "Close Excel, and run: twosup install"
_REPAIR = (
    "Close Excel, and run the set-up program again. With your own Python, run: "
    "python -m pip install --force-reinstall {}, and then: twosup install"
)
_ADMINISTRATOR = "If it is locked, ask your administrator. `twosup report` needs no macros."
# The first that has a value counts: a policy from the cloud, a group policy, the user's own choice.
_OFFICE = tuple(
    rf"Software\{root}\Office\16.0" for root in (r"Policies\Microsoft\Cloud", r"Policies\Microsoft", "Microsoft")
)
_CODE_INTEGRITY = r"SYSTEM\CurrentControlSet\Control\CI\Policy"
_APPLOCKER = r"SOFTWARE\Policies\Microsoft\Windows\SrpV2"
_USE_LITE = "or use xlwings Lite, which installs nothing: twosup template --for lite"
_DEFENDER = (r"SOFTWARE\Policies\Microsoft", r"SOFTWARE\Microsoft")
_DEFENDER_RULES = r"Windows Defender\Windows Defender Exploit Guard\ASR\Rules"
# A rule that is set to 1 blocks, and one set to 6 blocks with a prompt.
_DEFENDER_BLOCKS = {
    "d4f940ab-401b-4efc-aadc-ad5f3c50688a": "Office from starting programs such as Python",
    "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b": "Win32 calls from macros, which load the DLL",
}
# Each stops the add-in when it is 1: the key, the value, and what it is called in Excel.
_BLOCKS = (
    ("Common", "VbaOff", "Disable VBA for Office applications"),
    (r"Excel\Security", "DisableAllAddins", "Disable all Application Add-ins"),
    (r"Excel\Security", "RequireAddinSig", "Require Application Add-ins to be signed by Trusted Publisher"),
    (r"Excel\Security\Trusted Locations", "AllLocationsDisabled", "Disable all Trusted Locations"),
)


def examine(python: excel.Python) -> Iterator[Finding]:
    yield from _addin(python)
    yield from _python(python)
    yield from _office()
    yield from _application_control()


def registry(hive: str, key: str) -> dict[str, object]:
    """The values under a key, by lower-case name; none if the key is absent."""
    if sys.platform == "win32":
        import winreg

        try:
            with winreg.OpenKey(getattr(winreg, hive), key) as opened:
                entries = [winreg.EnumValue(opened, index) for index in range(winreg.QueryInfoKey(opened)[1])]
        except OSError:
            return {}
        return {name.lower(): value for name, value, _ in entries}
    return {}


def _addin(python: excel.Python) -> Iterator[Finding]:
    path = excel.installed_path()
    installed = excel.is_ours(path)
    yield verdict(installed, f"The add-in is installed: {path}", f"The add-in is not at {path}", _REINSTALL)
    if installed:
        yield verdict(
            excel.is_current(path, python),
            f"It starts {python.program}, and needs no VBA reference",
            "It was built for another Python, or another version of xlwings or twosup",
            _REINSTALL,
        )
        yield verdict(
            not Path(f"{path}:Zone.Identifier").exists(),
            "It is not marked as downloaded",
            "It is marked as downloaded, so Office may block its macros",
            _REINSTALL,
        )
    folders = (path.parent, path.parents[2] / "AddIns")
    copies = [file for folder in folders for file in folder.glob("*.xlam") if file != path and excel.is_ours(file)]
    yield verdict(
        not copies,
        "There is no second copy",
        f"A second copy can start a second Python: {', '.join(map(str, copies))}",
        "Untick it under File > Options > Add-ins, and delete it.",
    )


def _python(python: excel.Python) -> Iterator[Finding]:
    names = [f"xlwings{bits}-{version('xlwings')}.dll" for bits in (32, 64)]
    # This Python can load only the DLL of its own width, and Excel may need the other.
    unfit = [name for name in names if not any(_is_the_dll(folder / name) for folder in python.dll_folders)]
    yield verdict(
        not unfit,
        "The xlwings DLLs for 32-bit and 64-bit Excel are in place",
        f"Missing or damaged beside Python: {', '.join(unfit)}",
        _REPAIR.format("--no-deps xlwings"),
    )
    if excel.is_ours(excel.installed_path()):
        cause = _failure_over_com()
        yield verdict(
            not cause,
            "The add-in's DLL starts Python, and a number comes back over COM",
            f"No number comes back over COM: {cause}",
            _REPAIR.format("pywin32 xlwings"),
        )
    places = f"{python.program} {sys.base_prefix} {__file__}".lower()
    yield verdict(
        "onedrive" not in places,
        "Python and twosup are outside OneDrive",
        "Python or twosup lies under OneDrive, which may keep its files online only",
        "Install them in a local folder, or mark theirs 'Always keep on this device'.",
        mild=True,
    )
    yield verdict(
        "windowsapps" not in places,
        "Python is not from the Microsoft Store",
        "Python is from the Microsoft Store, whose sandbox can hide it and its files from Excel",
        "If the formulas fail, install Python from python.org, and twosup in that.",
        mild=True,
    )


def _is_the_dll(path: Path) -> bool:
    content = path.read_bytes() if path.is_file() else b""
    return content.startswith(b"MZ") and b"XLPyDLLActivateAuto" in content


def _failure_over_com() -> str:
    trial = "from twosup_xl.hosts.com_client import try_installed; try_installed()"
    try:
        status, output = run(python_command(sys.executable, trial), COM_SECONDS)
    except HostError as error:
        return str(error)
    return last_line(output) if status else ""


def _office() -> Iterator[Finding]:
    yield verdict(
        not Path(os.environ.get("LOCALAPPDATA", ""), "Packages", "Microsoft.Office.Desktop_8wekyb3d8bbwe").exists(),
        "Office is not from the Microsoft Store",
        "Office from the Microsoft Store is or was installed; it cannot reach the COM server",
        "If the formulas fail, remove it and install the desktop Office from your Microsoft account.",
        mild=True,
    )
    rules = [registry("HKEY_LOCAL_MACHINE", rf"{root}\{_DEFENDER_RULES}") for root in _DEFENDER]
    managed = registry("HKEY_LOCAL_MACHINE", rf"{_DEFENDER[0]}\Windows Defender\Policy Manager").get("asrrules", "")
    rules.append({rule[:36]: rule[37:] for rule in str(managed).lower().split("|")})
    for rule, blocked in _DEFENDER_BLOCKS.items():
        yield verdict(
            not any(str(found.get(rule)) in ("1", "6") for found in rules),
            f"No Defender rule was found that blocks {blocked}",
            f"Microsoft Defender blocks {blocked}",
            f"Ask your administrator for an exclusion from the rule {rule}, {_USE_LITE}",
        )
    blocks = [label for key, name, label in _BLOCKS if _office_setting(key, name) == 1]
    yield verdict(
        not blocks,
        "No Trust Center setting was found that blocks the add-in",
        f"Office is set to: {'; '.join(blocks)}",
        f"Untick it under File > Options > Trust Center > Trust Center Settings. {_ADMINISTRATOR}",
    )
    disabled = registry("HKEY_CURRENT_USER", rf"{_OFFICE[-1]}\Excel\Resiliency\DisabledItems").values()
    yield verdict(
        not any(excel.FILE_NAME.encode("utf-16-le") in entry.lower() for entry in disabled if isinstance(entry, bytes)),
        "Excel has not disabled the add-in",
        "Excel disabled the add-in after a crash",
        "Enable it under File > Options > Add-ins > Manage: Disabled Items.",
    )
    yield verdict(
        _office_setting(r"Excel\Security", "AccessVBOM") == 1,
        "xlwings' own Import Functions is allowed",
        "xlwings' own Import Functions would fail. The twosup add-in does not need it",
        "To use it, tick 'Trust access to the VBA project object model' in the Trust Center's Macro Settings.",
        mild=True,
    )


def _application_control() -> Iterator[Finding]:
    """These may well allow twosup, and the trial over COM shows whether they do. So each is only a warning."""
    state = registry("HKEY_LOCAL_MACHINE", _CODE_INTEGRITY).get("verifiedandreputablepolicystate")
    modes = [registry("HKEY_LOCAL_MACHINE", rf"{_APPLOCKER}\{kind}").get("enforcementmode") for kind in ("Exe", "Dll")]
    in_force = {
        "Smart App Control": state == 1,
        "AppLocker": 1 in modes,
        "App Control for Business": state != 1 and enforces_signed_code(),
    }
    names = [name for name, enforced in in_force.items() if enforced]
    yield verdict(
        not names,
        "No application control was found",
        f"Windows enforces {' and '.join(names)}, which can block unsigned files: xlwings' DLLs, NumPy and SciPy",
        f"If formulas or buttons fail, ask your administrator to allow {sys.prefix}, {_USE_LITE}",
        mild=True,
    )


def enforces_signed_code() -> bool:
    """Whether Windows checks the code of programs against a policy, and does more than log what fails."""
    if sys.platform == "win32":
        import ctypes

        # SystemCodeIntegrityInformation: its length, then flags, of which 4 is UMCI_ENABLED and 8 UMCI_AUDITMODE.
        found = (ctypes.c_ulong * 2)(8, 0)
        return ctypes.windll.ntdll.NtQuerySystemInformation(103, found, 8, None) == 0 and found[1] & 12 == 4
    return False


def _office_setting(key: str, name: str) -> object:
    places = (
        registry(hive, rf"{root}\{key}") for root in _OFFICE for hive in ("HKEY_CURRENT_USER", "HKEY_LOCAL_MACHINE")
    )
    return next((values[name.lower()] for values in places if name.lower() in values), None)
