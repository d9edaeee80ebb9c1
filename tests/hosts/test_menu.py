"""Each entry of the menu, in a real Calc. Only its two dialogs are stood in for, by files."""

import os
import re
import signal
import subprocess
import time
from datetime import date
from pathlib import Path

import pytest

from tests.hosts.homes import AWKWARD, by_command, cells_in, home
from tests.hosts.libreoffice import SYSTEM_PYTHON, running_calc
from tests.workbook.inspection import differences
from twosup_xl.hosts import libreoffice
from twosup_xl.hosts.buttons import BUTTONS

pytestmark = pytest.mark.unix

STAND_INS = {
    r"Sub TwosupSay\(message\).*?End Sub": """Sub TwosupSay(message)
    TwosupWrite(TwosupAddress(Environ("HOME") + "/said"), message)
End Sub""",
    r"Function TwosupPicked\(.*?End Function": """Function TwosupPicked(title, folder) As String
    TwosupPicked = TwosupRead(TwosupAddress(Environ("HOME") + "/picked"))
End Function""",
}


class Buyer:
    def __init__(self, ask, folder):
        self.ask, self.folder = ask, folder

    def open(self, path):
        self.ask("open", path.as_uri())
        self.ask("close_others")
        return path

    def press(self, label):
        self.ask("click", label)
        return self.outcome()

    def result_of(self, label):
        opened, message = self.press(label)
        assert len(opened) == 1, message
        return opened[0], message

    def outcome(self):
        """The workbooks that were opened, and the message."""
        assert self.ask("idle", 120)
        assert self.jobs() == [], "the copy of the workbook was left behind"
        said = self.folder / "said"
        message = said.read_text("utf-8") if said.exists() else ""
        said.unlink(missing_ok=True)
        return list(map(Path, self.ask("close_others"))), message

    def jobs(self):
        return list(self.folder.glob("temp/twosup-job-*"))

    def frozen_job(self, label):
        """Press, and hold the job's process still, so that it lasts as long as a large one. Gives its id."""
        self.ask("click", label)
        for _ in range(1000):
            for line in subprocess.check_output(["ps", "-wweo", "pid,args"], text=True).splitlines():
                if any(line.endswith(job.name) for job in self.jobs()):
                    os.kill(process := int(line.split()[0]), signal.SIGSTOP)
                    return process
            time.sleep(0.01)
        raise AssertionError("no job was started")


@pytest.fixture(scope="module")
def buyer(soffice, tmp_path_factory):
    if not Path(SYSTEM_PYTHON).exists() or subprocess.run([SYSTEM_PYTHON, "-I", "-c", "import uno"]).returncode:
        pytest.skip("this needs LibreOffice's module uno, which Debian has in python3-uno")
    folder = tmp_path_factory.mktemp("menu") / "Zoë O'Neill"
    for name in ("Documents", "temp"):
        (folder / name).mkdir(parents=True)
    libreoffice.install(profile := libreoffice.Profile(folder / "profile"))
    module = profile.module.read_text("utf-8")
    for real, stand_in in STAND_INS.items():
        module, count = re.subn(real, stand_in, module, flags=re.DOTALL)
        assert count == 1
    profile.module.write_text(module, "utf-8")
    environment = {"HOME": str(folder), "TMPDIR": str(folder / "temp"), "LC_ALL": "C.UTF-8"}
    with running_calc(profile, environment, "--headless") as ask:
        yield Buyer(ask, folder)


@pytest.fixture
def book(buyer, tmp_path):
    return buyer.open(home(tmp_path / AWKWARD / "-o Zoë's 50% #1 日本.xlsx"))


def assert_same(result, expected):
    assert differences(cells_in(result), expected, rel=1e-9) == {}


def test_the_menu_has_every_button(buyer):
    assert list(buyer.ask("menu")) == [button.label for button in BUTTONS.values()]


@pytest.mark.parametrize(
    ("label", "words"),
    [
        ("New workbook", ["template", "--empty", "--for", "calc"]),
        ("Example", ["template", "--for", "calc"]),
        ("Help", ["guide"]),
    ],
)
def test_a_new_workbook_opens_among_the_documents(buyer, book, tmp_path, label, words):
    result, message = buyer.result_of(label)
    assert (result.parent, message) == (buyer.folder / "Documents" / "twosup", "")
    assert_same(result, by_command(tmp_path, *words))


def test_from_an_unsaved_edit_to_todays_orders(buyer, book, tmp_path):
    saved = book.read_bytes()
    buyer.ask("type", "Items", "B2", "8.5")
    edited = home(tmp_path / "edited" / book.name, {"Items!B2": 8.5})
    for label, command, name in (("Check data", "check", "check"), ("Plan", "report", "plan")):
        report, message = buyer.result_of(label)
        assert (report, message) == (book.with_stem(f"{book.stem} {name} {date.today()}"), "")
        assert_same(report, by_command(tmp_path, command, edited))

    buyer.ask("type", "Stock", "B2", "7")
    orders, message = buyer.result_of("Today's orders")
    assert report.name in message and buyer.ask("shown", "Settings", "B7") == report.name
    home(edited, {"Items!B2": 8.5, "Stock!B2": 7, "Settings!B7": str(report)})
    assert_same(orders, by_command(tmp_path, "orders", edited))
    assert book.read_bytes() == saved


def test_the_signed_report_is_asked_for_once_and_no_result_is_replaced(buyer, tmp_path):
    by_command(tmp_path / AWKWARD, "report", home(tmp_path / "then.xlsx"))
    signed = tmp_path / AWKWARD / "by command.xlsx"
    buyer.open(home(tmp_path / "now.xlsx", Settings=[("someone else's", 1)]))
    (buyer.folder / "picked").write_text(str(signed), "utf-8")
    first, _ = buyer.result_of("Today's orders")
    before = first.read_bytes()
    assert buyer.ask("shown", "twosup settings", "B2") == str(signed)
    (buyer.folder / "picked").unlink()
    second, _ = buyer.result_of("Today's orders")
    assert (second.stem, first.read_bytes()) == (f"{first.stem} (2)", before)


def test_a_workbook_that_was_never_saved(buyer):
    buyer.ask("open", "private:factory/scalc")
    buyer.ask("close_others")
    item = {"item": "a", "target": 0.95, "mean": 9, "sd": 3, "lead": 1, "price1": 9, "price2": 10, "holding": 0.1}
    for column, cells in zip("ABCDEFGH", item.items(), strict=True):
        for row, cell in enumerate(cells, 1):
            buyer.ask("type", "Sheet1", f"{column}{row}", str(cell))
    result, message = buyer.result_of("Plan")
    assert result.parent == buyer.folder / "Documents" / "twosup" and str(result) in message


def test_a_bad_cell_is_named_and_missing_ones_are_marked(buyer, book):
    buyer.ask("type", "Items", "B2", "cheap")
    buyer.ask("type", "Items", "C3", "")
    buyer.ask("type", "Settings", "B3", "")
    opened, message = buyer.press("Plan")
    assert opened == [] and list(book.parent.glob("*.xlsx")) == [book]
    assert "Sheet Items, cell B2 (Bolt): price1 is 'cheap'" in message
    assert "Sheet Items, cell C3 (Søm): price2 is missing" in message
    assert "Sheet Settings, cell B3: lead is missing" in message
    marks = [buyer.ask("marks", *cell) for cell in (("Items", "C3"), ("Settings", "B3"), ("Items", "C2"))]
    assert (marks, buyer.ask("selected")) == ([["twosup missing"], ["twosup missing"], []], "$Items.$B$2")


def test_calc_can_be_used_during_a_job_and_cancels_it(buyer, book):
    process = buyer.frozen_job("Plan")
    buyer.ask("type", "Stock", "F1", "=TWOSUP_ORDER(9;3;2)")
    assert buyer.ask("shown", "Stock", "F1") == "4" and not buyer.ask("idle", 0.5)
    assert buyer.press("Cancel") == ([], "Plan was cancelled. Nothing was saved.")
    with pytest.raises(ProcessLookupError):
        os.kill(process, 0)
    assert list(book.parent.glob("*.xlsx")) == [book]


def test_a_job_that_dies_is_a_sentence_and_the_next_one_works(buyer, book):
    os.kill(buyer.frozen_job("Plan"), signal.SIGKILL)
    opened, message = buyer.outcome()
    assert opened == [] and message.startswith("Plan stopped before it had a result")
    assert len(buyer.press("Plan")[0]) == 1
