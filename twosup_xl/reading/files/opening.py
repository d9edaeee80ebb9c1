"""Any file as its sheets. Its content tells its format, since exports are often misnamed."""

import sys
from pathlib import Path
from zipfile import ZipFile

from twosup_xl.model.errors import WrongType
from twosup_xl.reading.choices import MOST_TEXT_BYTES, MOST_UNPACKED_BYTES, Reading
from twosup_xl.reading.files.grid import damage_explained
from twosup_xl.reading.sheet import Sheet, too_large


def open_sheets(path: Path, reading: Reading) -> list[Sheet]:
    try:
        if not path.is_file():
            cause = "is a folder or a device, not a file" if path.exists() else "does not exist"
            raise WrongType(path.name, f"{path} {cause}")
        with path.open("rb") as file:
            start = file.read(4)
    except OSError as error:
        raise WrongType(path.name, f"cannot read {path}: {error.strerror}; is it open in another program?") from error
    if path.stat().st_size > MOST_TEXT_BYTES:
        raise too_large(path.name, f"{MOST_TEXT_BYTES / 1e9:g} GB")
    with damage_explained(path.name):
        if start == b"PK\x03\x04":
            return _packaged(path)
        if start == b"\xd0\xcf\x11\xe0":
            from twosup_xl.reading.files.xls import xls_sheets

            return xls_sheets(path)
        from twosup_xl.reading.files.text import text_sheets

        return text_sheets(path, reading)


def _packaged(path: Path) -> list[Sheet]:
    with ZipFile(path) as package:
        if sum(part.file_size for part in package.infolist()) > MOST_UNPACKED_BYTES:
            raise too_large(path.name, f"{MOST_UNPACKED_BYTES // 10**6} MB when unpacked", "save the table as CSV")
        if "xl/workbook.xml" in package.namelist():
            if sys.platform == "emscripten":
                from twosup_xl.reading.files.saved_values import saved_sheets as xlsx_sheets
            else:
                from twosup_xl.reading.files.xlsx import xlsx_sheets
            return xlsx_sheets(path)
        if "content.xml" in package.namelist():
            from twosup_xl.reading.files.ods import ods_sheets

            with package.open("content.xml") as content:
                return ods_sheets(path.name, content)
    raise WrongType(path.name, f"{path.name} is no xlsx, xlsm or ods workbook; unpack it, or save it as one of those")
