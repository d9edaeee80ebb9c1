"""`twosup convert` and `twosup template`: from a workbook to the files for a host, and what to tell the user."""

from io import BytesIO
from pathlib import Path, PureWindowsPath

from twosup_xl.hosts import excel, lite
from twosup_xl.hosts.conversion.parts import Parts
from twosup_xl.hosts.conversion.rewrite import Rewritten, rewrite
from twosup_xl.hosts.diagnosis import HostError
from twosup_xl.workbook.output import check_output, safe_text, whole_file

_HOSTS = {"excel": "Excel for Windows", "calc": "LibreOffice Calc", "lite": "xlwings Lite"}


def convert(source: Path, host: str, output: Path | None = None) -> None:
    if not source.is_file():
        raise HostError(f"{source} {'is a folder or a device, not a file' if source.exists() else 'does not exist'}")
    try:
        with source.open("rb") as file:
            parts = Parts(file, source.name)
    except OSError as error:
        raise HostError(f"cannot read {source}: {error.strerror}; is it open in another program?") from None
    output = output or source.with_name(f"{source.stem}_{host}{parts.suffix}")
    # Excel refuses a workbook with macros whose name ends in .xlsx, and the reverse.
    check_output(output, [source], (parts.suffix,))
    done = _save(parts, host, output, [source])
    print(f"Formulas that call twosup: {done.formulas:,}. Nothing else was changed.")
    if done.foreign_calls:
        print(f"Calls left as they are, as they lead to another file than {excel.FILE_NAME}: {done.foreign_calls:,}.")
    if any(name.startswith("_xmlsignatures/") for name in parts.contents):
        print("The workbook's digital signature no longer holds.")


def write_template_for(host: str, output: Path, empty: bool) -> None:
    from twosup_xl.workbook.template import write_template

    check_output(output, suffixes=(".xlsx",))
    write_template(template := BytesIO(), empty)
    template.seek(0)
    _save(Parts(template, "the template"), host, output, [])


def _save(parts: Parts, host: str, output: Path, inputs: list[Path]) -> Rewritten:
    done = rewrite(parts, host, PureWindowsPath(excel.installed_path()) if excel.on_windows() else None)
    folder = output.with_name(f"{output.stem}_code")
    for path in (folder / name for name in done.lite_files):
        if folder.is_file() or (path.exists() and lite.BEGIN.strip().encode() not in path.read_bytes()):
            raise HostError(
                f"{path if path.exists() else folder} is in the way. Move it, or choose another name after -o"
            )
        if path.exists():
            check_output(path, inputs)
    with whole_file(output) as workbook:
        parts.write(workbook)
        for name, text in done.lite_files.items():
            folder.mkdir(exist_ok=True)
            with whole_file(folder / name) as file:
                file.write(text.encode(errors="replace"))
    print(safe_text(f"Wrote {output}, for {_HOSTS[host]}."))
    if done.lite_files:
        print("It holds Python code, which Lite runs once the reader trusts it.")
        print(safe_text(f"If Lite's editor does not show that code, paste in the two files from {folder}."))
    return done
