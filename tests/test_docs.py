"""Every command, formula and script in the README and the docs is run, page by page, in an empty folder."""

import ast
import doctest
import os
import re
import subprocess
import sysconfig
from pathlib import Path

import pytest

from twosup_xl import udfs

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(.*)\n((?:.*\n)*?)```$", re.MULTILINE)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def calculate(formula):
    """A formula of constants. Array constants become lists of rows."""

    def as_rows(found):
        return (
            found[0]
            if found[1] is None
            else "[[" + "],[".join(re.split(r';(?=(?:[^"]*"[^"]*")*[^"]*$)', found[1])) + "]]"
        )

    name, arguments = re.fullmatch(r"=(TWOSUP_\w+)\((.*)\)", formula).groups()
    return getattr(udfs, name)(*ast.literal_eval("[" + re.sub(r'"[^"]*"|\{([^}]*)\}', as_rows, arguments) + "]"))


def check_formulas(text):
    """A formula gives no error. Lines that start with an arrow are its rows, to the digits shown."""
    for formula, shown in re.findall(r"^(=.*)\n((?:→.*\n)*)", text, re.MULTILINE):
        result = calculate(formula)
        rows = result if isinstance(result, list) else [[result]]
        assert not [cell for row in rows for cell in row if str(cell).startswith(("#", "error"))], formula
        if shown:
            for row, line in zip(rows, shown.splitlines(), strict=True):
                for cell, word in zip(row, re.split(r"\s{2,}", line[1:].strip()), strict=True):
                    digits = len(word.partition(".")[2])
                    assert (cell if isinstance(cell, str) else f"{cell:.{digits}f}") == word, formula


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_page_runs(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    names = {"__name__": "__main__"}
    for language, file_name, text in BLOCK.findall(page.read_text("utf-8")):
        if file_name:
            Path(file_name).write_text(text, "utf-8")
        elif language == "excel":
            check_formulas(text)
        elif language == "pycon":
            examples = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert doctest.DocTestRunner().run(examples, clear_globs=False).failed == 0
            names |= examples.globs
        elif language == "python":
            exec(text, names)
        # The two set-up commands need the checkout, and .ci/run runs them there.
        elif language == "sh" and not text.startswith("python3 -m venv .venv"):
            if "--libreoffice" in text:
                request.getfixturevalue("soffice")
            if os.name == "nt":
                pytest.skip("the page's commands are for a Unix shell")
            done = subprocess.run(["bash", "-ec", text], capture_output=True, text=True)
            assert done.returncode == 0, f"{text}{done.stdout}{done.stderr}"


def test_a_wrong_figure_in_the_docs_would_be_noticed():
    check_formulas("=TWOSUP_ORDER(330, 80, 215)\n→ 35.0\n")
    for wrong in ("=TWOSUP_ORDER(330, 80, 215)\n→ 36\n", "=TWOSUP_ORDER(-1, 80, 215)\n"):
        with pytest.raises(AssertionError):
            check_formulas(wrong)


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
