import errno
from pathlib import Path

import pytest

from twosup_xl.workbook.output import OutputError, check_output, safe_text, whole_file


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "plan.xlsx"
    path.write_bytes(b"old")
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_new_file_appears_only_at_the_end(old):
    with whole_file(old) as file:
        file.write(b"new")
        assert old.read_bytes() == b"old"
    assert contents(old.parent) == {"plan.xlsx": b"new"}


@pytest.mark.parametrize(
    ("failure", "raised", "words"),
    [(OSError(errno.ENOSPC, "No space"), OutputError, "disk is full"), (KeyboardInterrupt(), KeyboardInterrupt, None)],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(old, failure, raised, words):
    with pytest.raises(raised, match=words), whole_file(old) as file:
        file.write(b"half")
        raise failure
    assert contents(old.parent) == {"plan.xlsx": b"old"}


def test_a_file_that_windows_holds_open_is_left_alone(old, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(OutputError, match="open in Excel"), whole_file(old) as file:
        file.write(b"new")
    assert contents(old.parent) == {"plan.xlsx": b"old"}


def test_an_input_is_refused_under_any_of_its_names(old):
    (old.parent / "link.xlsx").hardlink_to(old)
    with pytest.raises(OutputError, match="is an input"):
        check_output(old.parent / "link.xlsx", [old])


@pytest.mark.parametrize(("name", "words"), [("no/plan.csv", "does not exist"), (".", "folder"), ("p.pdf", "must end")])
def test_a_bad_path_is_refused_beforehand(tmp_path, name, words):
    with pytest.raises(OutputError, match=words):
        check_output(tmp_path / name, suffixes=(".csv",))


def test_control_characters_become_visible():
    assert safe_text("a\x00\x1b\n\ud800é") == "a␀␛␊�é"
