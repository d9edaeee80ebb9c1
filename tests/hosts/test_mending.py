"""What the add-in does when a workbook opens, run by the VBA interpreter.

The interpreter has no links and cannot replace in an array, so those are stood in for. Nor does it know our functions:
to it each call is #NAME?, unless IFERROR hides that.
"""

import re

import pytest
from pyopenvba.apps.excel import ExcelApplication, _calc, _model
from pyopenvba.formula._values import NAME
from pyopenvba.interpreter._objects import MemberSpec
from pyopenvba.interpreter._values import EMPTY, VBAArray, error

from tests.workbook.inspection import TEMPLATE
from twosup_xl.hosts import vba

HERE = r"C:\Users\Me\AppData\Roaming\Microsoft\Excel\XLSTART\twosup.xlam"
THERE = r"C:\Users\O'Neil~1\AppData\Roaming\Microsoft\Excel\XLSTART\TWOSUP.xlam"
LINK = "'" + THERE.replace("'", "''") + "'!"
CALL = "TWOSUP_ORDER(9,3,2)"
LONG = f'=TWOSUP_ORDER(9,3,2,"{" " * 200}"&"{" " * 200}")'


class Excel:
    """A workbook in the interpreter, and a log of all that the add-in writes to it."""

    def __init__(self, patch, path=None):
        self.app = ExcelApplication.open(path) if path else ExcelApplication()
        self.book = self.app.workbook if path else self.app.add_workbook()
        self.links, self.macros, self.written, self.protected_view, self.patch = [], False, [], 0, patch
        self._stand_in(_model.Workbook, "LinkSources", self._link_sources, "Type")
        self._stand_in(_model.Workbook, "ChangeLink", self._change_link, "Name", "NewName", "Type")
        self.auto_save = False
        switch = MemberSpec(
            "AutoSaveOn", "property", lambda _: self.auto_save, lambda _, on: setattr(self, "auto_save", on)
        )
        patch.setitem(_model.Workbook._vba_members, "autosaveon", switch)
        self._stand_in(_model.Workbook, "IsAddin", lambda _: False)
        self._stand_in(_model.Workbook, "HasVBProject", lambda _: self.macros)
        self._stand_in(_model.Workbook, "InProtectedView", lambda _: self.protected_view)
        self._stand_in(_model.Range, "Replace", self._replace, "What", "Replacement", "LookAt", "MatchCase")
        # It cannot read a call through a link, which in Excel gives #NAME? while the link is dead.
        computed = _calc.Calculator._computed
        patch.setattr(
            _calc.Calculator, "_computed", lambda own, cell, *at: computed(own, cell, *at) if cell.node else NAME
        )
        opening = re.sub(
            r".*(ThisWorkbook\.| Describe )(.* _\n)*.*", "", vba.opening().partition("Private Sub Describe")[0]
        )
        opening = opening.replace("Application.ProtectedViewWindows.Count", "Wb.InProtectedView")
        self.app.add_module(opening.replace("WithEvents ", "").replace("Private Sub", "Sub"), name="Opening")
        self.app.add_module(vba.mending().replace("ThisWorkbook.FullName", f'"{HERE}"'), name="Mending")

    def _stand_in(self, owner, name, function, *parameters):
        spec = MemberSpec(name, "method", function, parameters=parameters)
        self.patch.setitem(owner._vba_members, name.lower(), spec)

    def _link_sources(self, _book, _kind):
        return VBAArray([(1, len(self.links))], items=list(self.links)) if self.links else EMPTY

    def _change_link(self, _book, old, new, _kind):
        self.links[self.links.index(old)] = new
        self.written.append(("link", old))

    def _replace(self, block, what, replacement, *_):
        self.written.append((block.vba_get("Address").replace("$", ""), what, replacement))

    def _watch(self, owner, name, place):
        spec = owner._vba_members[name.lower()]

        def logged(target, value):
            assert not self.app.evaluate("Application.EnableEvents")
            spec.setter(target, value)
            self.written.append(target.vba_get(place).replace("$", ""))

        watched = MemberSpec(spec.name, spec.kind, spec.getter, logged, parameters=spec.parameters)
        self.patch.setitem(owner._vba_members, name.lower(), watched)

    def do(self, *lines):
        name = f"Step{abs(hash(lines))}"
        self.app.add_module("\n".join([f"Sub Run{name}()", *lines, "End Sub"]), name=name)
        self.app.run(f"Run{name}")

    def put(self, cells, formula, how="Formula"):
        self.do(f'Range("{cells}").{how} = {vba.literal(formula)}')

    def put_long_array(self, cells, formula):
        self.put(cells, "=1", "FormulaArray")
        sheet = self.book.sheets_[0]
        sheet.cell(*list(sheet.array_formulas)[-1]).formula = formula

    def open(self, event="Host_WorkbookOpen ActiveWorkbook"):
        for name in ("Formula", "Formula2", "FormulaArray", "Value"):
            self._watch(_model.Range, name, "Address")
        self._watch(_model.DefinedName, "RefersTo", "Name")
        self.do(event)
        return self.written

    def contents(self):
        return [
            (
                {place: (cell.formula, cell.dynamic) for place, cell in sheet.cells_.items() if cell.formula},
                dict(sheet.array_formulas),
            )
            for sheet in self.book.sheets_
        ]

    def __getitem__(self, expression):
        return self.app.evaluate(expression)


@pytest.fixture
def excel(monkeypatch):
    return Excel(monkeypatch)


def test_bare_calls_are_entered_again_just_as_they_were(excel):
    excel.put("A1", f"={CALL}")
    excel.put("A2", f'=IFERROR({CALL.lower()},"hidden")')
    excel.put("B1:C3", "=TWOSUP_ORDER(Z1:Z3,3,2)", "FormulaArray")
    excel.put("D1", "=TWOSUP_ORDER(Z1:Z3,3,2)", "Formula2")
    excel.put("E1", "=A1+1")
    excel.do(f'ActiveWorkbook.Names.Add "today", "={CALL}"', 'ActiveWorkbook.Names.Add "other", "=1"')
    before = excel.contents()
    assert sorted(excel.open()) == ["A1", "A2", "B1:C3", "D1", "today"]
    assert excel.contents() == before


def test_in_a_linked_workbook_only_what_shows_name_is_entered(excel):
    excel.links = [HERE.upper()]
    excel.put("A1", f"={CALL}")
    excel.put("A2", f"=IFERROR({CALL},4)")
    excel.put("A3", f"=IFERROR({CALL},NA())")
    excel.put("A4", "=NO_SUCH(1)")
    assert excel.open() == ["A1"]


def test_a_workbook_with_macros_may_have_the_functions_itself(excel):
    excel.macros = True
    excel.put("A1", f"=IFERROR({CALL},4)")
    assert excel.open() == []


def test_only_a_link_to_the_add_in_is_moved(excel):
    others = [r"C:\Data\prices.xlsx", r"C:\Data\not twosup.xlam", r"C:\twosup.xlam\book.xlsx"]
    excel.links = [*others, THERE, "https://files.example/a/twosup.xlam"]
    excel.open()
    assert excel.links == [*others, HERE, HERE]


@pytest.mark.parametrize(
    ("formula", "how"),
    [
        (f"'={CALL}", "Value"),
        (f'=NO_SUCH("{CALL}")', "Formula"),
        (f'=NO_SUCH("say ""{CALL}""")', "Formula"),
        (f"=MY_{CALL}", "Formula"),
        ("=TWOSUP_MINE(1)", "Formula"),
        ("=TWOSUP_ORDER+1", "Formula"),
        (f"=_xldudf_{CALL}", "Formula"),
        (rf"='C:\a\other.xlsm'!{CALL}", "Formula"),
    ],
)
def test_what_only_looks_like_ours_stays(excel, formula, how):
    excel.put("A1", formula, how)
    excel.put("A3", f"={CALL}")
    assert excel.open() == ["A3"]


def test_a_protected_sheet_is_left_alone_and_the_others_are_mended(excel):
    excel.links = [THERE]
    excel.put("A1", f"={LINK}{CALL}")
    excel.put("A2", f"={CALL}")
    excel.do('Range("A1:A2").Locked = False', "ActiveSheet.Protect", "Worksheets.Add")
    excel.put("B1", f'={LINK}{CALL}&"{LINK}{CALL}"&{LINK}{CALL}')
    excel.put_long_array("C1:C2", f"={LINK}{LONG[1:]}")
    protected = excel.contents()[1]
    assert excel.open() == ["B1", ("C1:C2", LINK.replace("~", "~~") + "TWOSUP_", "TWOSUP_")]
    assert excel['Range("B1").Formula'] == f'={CALL}&"{LINK}{CALL}"&{CALL}'
    assert (excel.contents()[1], excel["Worksheets(2).ProtectContents"], excel.links) == (protected, True, [THERE])


def test_an_array_too_long_to_assign_is_entered_through_replace(excel):
    excel.put_long_array("A1:B3", LONG)
    before = excel.contents()
    assert excel.open() == [("A1:B3", "TWOSUP_", "TWOSUP_")]
    assert excel.contents() == before


def test_a_formula_in_a_cell_for_text_stays_a_formula(excel):
    excel.put("A1", f"={CALL}")
    excel.do('Range("A1").NumberFormat = "@"')
    assert excel.open() == ["A1"]
    assert (excel['Range("A1").HasFormula'], excel['Range("A1").NumberFormat']) == (True, "@")


@pytest.mark.parametrize(("answer", "written"), [(6, [("link", THERE), "A1"]), (7, [])], ids=["yes", "no"])
def test_nothing_is_mended_while_autosave_is_on(excel, answer, written):
    asked = []
    excel.patch.setattr(type(excel.app.interpreter), "show_message", lambda _, text, *__: asked.append(text) or answer)
    excel.auto_save = True
    assert (excel.open(), asked) == ([], []), "a workbook without our formulas is left in peace"
    excel.links = [THERE]
    excel.do("Application.EnableEvents = False")
    excel.put("A1", f"={CALL}")
    excel.written.clear()
    excel.do("Host_WorkbookOpen ActiveWorkbook")
    assert (excel.written, len(asked), excel.auto_save) == (written, 1, not written)


def test_excel_2016_has_no_formula2(excel):
    def lacking(*_):
        raise error(438)

    excel.put("A1", f"={CALL}")
    excel.patch.setitem(_model.Range._vba_members, "formula2", MemberSpec("Formula2", "property", lacking, lacking))
    assert excel.open() == ["A1"]
    assert excel['Range("A1").Formula'] == f"={CALL}"


@pytest.mark.parametrize("calculation", [-4105, -4135])
@pytest.mark.parametrize("saved", [True, False])
def test_excel_s_state_is_put_back(excel, calculation, saved):
    excel.put("A1", f"={CALL}")
    excel.do(f"Application.Calculation = {calculation}", f"ActiveWorkbook.Saved = {saved}")
    assert excel.open() == ["A1"]
    state = [excel[name] for name in ("Application.Calculation", "ActiveWorkbook.Saved", "Application.EnableEvents")]
    assert state == [calculation, saved, True]


def test_a_workbook_that_refuses_everything_raises_nothing(excel):
    def refuse(*_):
        raise error(1004)

    excel.put("A1", f"={CALL}")
    excel._stand_in(_model.Workbook, "LinkSources", refuse, "Type")
    assert (excel.open(), excel["Application.EnableEvents"]) == ([], True)


def test_a_workbook_that_was_open_before_the_add_in_is_mended(excel):
    excel.put("A1", f"={CALL}")
    assert excel.open("Workbook_Open") == ["A1"]


@pytest.mark.parametrize(("protected_view", "times"), [(0, 1), (1, 2)])
def test_after_protected_view_it_is_mended_once_more(excel, protected_view, times):
    excel.protected_view = protected_view
    excel.put("A1", f"={CALL}")
    excel.open()
    excel.do("Host_WorkbookActivate ActiveWorkbook", "Host_WorkbookActivate ActiveWorkbook")
    assert excel.written == ["A1"] * times


def test_every_call_in_the_template_is_entered_once(monkeypatch):
    excel = Excel(monkeypatch, TEMPLATE)
    before = excel.contents()
    calls = [formula for cells, _ in before for formula, _ in cells.values() if "TWOSUP_" in formula]
    assert len(excel.open()) == len(calls) > 50
    assert excel.contents() == before
