"""The encoding of a text file, found in one quick pass that also checks its size."""

import codecs
import re
from pathlib import Path

from twosup_xl.model.errors import WrongType
from twosup_xl.reading.choices import MOST_LINES
from twosup_xl.reading.sheet import too_large

# The error handler for a UTF-8 file into which another program has written a few Windows-1252 bytes.
STRAY_BYTES = "twosup-cp1252"

_BLOCK = 1 << 22
_SAMPLE = 100_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
_CODE_PAGES += ["cp932", "gbk", "cp949", "cp950"]
# Other alphabets, read as Windows-1252, give runs of accents, or signs inside words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}|[A-Za-z][¹³¿¯£¥�]+[A-Za-z]|ì[a-z]|[ýþð�]")
# A few names are too little for statistics, but their letters belong to one alphabet. The likelier comes first.
_ALPHABETS = (
    ("cp1250", "ąćęłńóśźż"),
    ("cp1250", "áäčďéěíĺľňóôřšťúůýž"),
    ("cp1254", "çğıöşüâîûİ"),
    ("cp1252", "áðéíóúýþæö"),
    ("cp1250", "áéíóöőúüű"),
    ("cp1250", "čćđšž"),
    ("cp1250", "ăâîşţ"),
    ("cp1251", "абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїє"),
    ("cp1253", "αβγδεζηθικλμνξοπρςστυφχψωάέήίόύώϊϋ"),
)
_FEW_BYTES = 300


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_cp1252)


def find_encoding(path: Path, stated: str) -> tuple[str, str]:
    """The encoding, and a note if it is a guess."""
    lines, foreign = 0, b""
    with path.open("rb") as file:
        start = file.read(4096)
        file.seek(0)
        while block := file.read(_BLOCK) + file.readline(4096):
            ends = block.count(b"\n") or block.count(b"\r")
            lines += ends
            if len(block) >= _BLOCK and not ends:
                raise too_large(path.name, f"{_BLOCK:,} bytes in one line", "is it a table?")
            if lines > MOST_LINES + 100:
                raise too_large(path.name, f"{MOST_LINES:,} lines", "add the lines up by day or week, or split it")
            if len(foreign) < _SAMPLE and not block.isascii() and not _is_utf8(block):
                foreign += b"\n".join(line for line in block.splitlines() if not line.isascii())[:_SAMPLE]
    if marked := next((encoding for mark, encoding in _MARKS if start.startswith(mark)), ""):
        return marked, ""
    if stated:
        return _checked(stated), ""
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.4 * len(start) > 0 and start.count(0) < 0.6 * len(start):
            return encoding, ""
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > 20 + len(start) / 50 or start.startswith(b"%PDF"):
        raise WrongType(path.name, f"{path.name} is no table; give a CSV, TSV, xlsx, xlsm, xls or ods file")
    if not foreign:
        return "utf-8", ""
    encoding = _guess(foreign)
    return encoding, f"the file is not all UTF-8 and is read as {encoding}; if names look wrong, give its --encoding"


def _checked(encoding: str) -> str:
    try:
        " ".encode(encoding).decode(encoding)
    except (LookupError, ValueError):
        raise WrongType("encoding", f"--encoding {encoding} is unknown; try utf-8, cp1252 or cp1250") from None
    return encoding


def _is_utf8(block: bytes) -> bool:
    try:
        # A very long line may have been cut inside a character.
        codecs.getincrementaldecoder("utf-8")().decode(block, final=block.endswith(b"\n") or len(block) < _BLOCK)
    except UnicodeDecodeError:
        return False
    return True


def _guess(sample: bytes) -> str:
    as_utf8 = sample.decode("utf-8", "replace")
    broken = as_utf8.count("�")
    if sum(not character.isascii() for character in as_utf8) >= 2 * broken and not re.search("��", as_utf8):
        return "utf-8"
    western = sample.decode("cp1252", "replace")
    if len(_NOT_WESTERN.findall(western)) * 20 <= western.count("\n"):
        return "cp1252"
    if sum(byte > 127 for byte in sample) < _FEW_BYTES:
        for encoding, letters in _ALPHABETS:
            if _is_spelt_with(letters, sample.decode(encoding, "replace")):
                return encoding
    from charset_normalizer import from_bytes

    best = from_bytes(sample.rpartition(b"\n")[0] or sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _is_spelt_with(letters: str, text: str) -> bool:
    """Whether each word beyond ASCII could be one of a language with these letters."""
    latin, allowed = max(letters) < "\u0250", set(letters + letters.upper())
    words = [word for word in re.findall(r"[^\x00-@\[-`{-\x7f\xa0€°№–«»]+", text) if not word.isascii()]
    for word in words:
        foreign = [letter for letter in word if not letter.isascii()]
        # A Latin word has plain letters too, and one of another script has none.
        mixed = len(foreign) < len(word)
        if not allowed.issuperset(foreign) or (mixed != latin and (mixed or len(word) > 2)):
            return False
        if not (word.islower() or word.isupper() or word.istitle()):
            return False
    # Chinese or Japanese, read a byte at a time, gives capitals at random.
    return latin or any(not word.isupper() for word in words)
