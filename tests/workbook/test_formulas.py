from twosup_xl.workbook.live_cells import Formula, fixed, if_, if_error, join, or_blank

A, B, C = Formula("A1", 8), Formula("B1", 2), Formula("C1", None)


def shown(formula):
    return formula.text, formula.value


def test_brackets_stand_where_the_order_of_operations_needs_them():
    assert shown((A - B) * 3) == ("(A1-B1)*3", 18)
    assert shown(A - (B - 1)) == ("A1-(B1-1)", 7)
    assert shown(A / (B * 2) + 1) == ("A1/(B1*2)+1", 3)


def test_text_is_quoted_and_joined():
    assert shown(join('say "', A + B, if_(A > B, "!", ""))) == ('"say """&A1+B1&IF(A1>B1,"!","")', 'say "10!')


def test_fixed_rounds_halves_up_as_a_spreadsheet_does():
    assert fixed(Formula("A1", 1234.5), 0).value == "1,235"
    assert fixed(Formula("A1", 2.675), 2).value == "2.68"


def test_a_blank_stays_blank_and_an_error_can_be_caught():
    assert or_blank(C).value == ""
    assert if_error(or_blank(C) * 2, "none").value == "none"
    assert if_error(A * 2, "none").value == 16
