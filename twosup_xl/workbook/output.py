"""Files that are written whole or not at all, and text that is safe to write."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# Unicode has a visible picture for each control character, so codes that differ in one stay different.
_VISIBLE = {code: 0x2400 + code for code in range(32)} | {0x7F: 0x2421}
_VISIBLE |= dict.fromkeys((*range(0x80, 0xA0), *range(0xD800, 0xE000), 0xFFFE, 0xFFFF), 0xFFFD)

ANOTHER_NAME = "close it or choose another name"


class OutputError(OSError):
    """A file could not be written. The message is one sentence for the user."""


def safe_text(text: str) -> str:
    """`text` with a visible sign for each character that a workbook or a terminal cannot hold."""
    return text if text.isprintable() else text.translate(_VISIBLE)


def check_output(path: Path, inputs: Iterable[Path] = (), suffixes: tuple[str, ...] = ()) -> None:
    """Refuse a path that is an input or cannot be written, before any long work is done for it."""
    with _explained(path):
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise OutputError(f"{path} is an input, and inputs are never overwritten; choose another name after -o")
        draft = _draft_for(path)
        if suffixes and path.suffix.lower() not in suffixes:
            raise OutputError(f"cannot write {path}: its name must end in {' or '.join(suffixes)}")
        draft.touch(exist_ok=False)
        draft.unlink()


@contextmanager
def whole_file(path: Path | str, if_locked: str = ANOTHER_NAME) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` only when the block has ended well."""
    path = Path(path)
    with _explained(path, if_locked):
        draft = _draft_for(path)
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(path, draft)
            draft.replace(path.resolve())
        finally:
            with suppress(OSError):
                draft.unlink()


def _draft_for(path: Path) -> Path:
    """A free name in the same folder, from which a rename is atomic."""
    target = path.resolve()
    if not target.parent.is_dir():
        raise OutputError(f"cannot write {path}: the folder {path.parent} does not exist")
    if target.exists():
        if not target.is_file():
            raise OutputError(f"cannot write {path}: it is a folder or a device; give the name of a file")
        # Fails for a file that is read-only, or that Excel holds open.
        target.open("r+b").close()
    return target.with_name(f".twosup-{secrets.token_hex(6)}.tmp")


@contextmanager
def _explained(path: Path, if_locked: str = ANOTHER_NAME) -> Iterator[None]:
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        if isinstance(error, PermissionError):
            cause = f"it is open in Excel or another program, or you may not write there; {if_locked}"
        elif error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause = "the disk is full"
        else:
            cause = error.strerror or str(error)
        raise OutputError(f"cannot write {path}: {cause}. Nothing was changed") from error
