"""Marks that are only number formats, and merged, hidden or struck cells."""

import io

import openpyxl
import pytest
import xlwt
from odf import opendocument, style, table, text
from openpyxl.formatting.rule import Rule
from openpyxl.styles import Font
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.styles.numbers import NumberFormat

import krigbook as kb
from krigbook.io import examine_survey

ROWS = [["x", "y", "lead", "flag"], [0, 0, 1.5, "U"], [9, 1, 2.5, ""], [4, 7, 3.5, ""]]


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def xlsx(rows):
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    sheet = book.create_sheet("Results")
    for row in rows:
        sheet.append(row)
    return book, sheet


@pytest.mark.parametrize(
    "name", ["format_red_less_than.xlsx", "format_u_suffix.xlsx", "format_less_than.xls"]
)
def test_non_detects_by_number_format_are_read_so(inputs, name):
    survey, account = examine_survey(inputs / "field" / name)
    assert (len(survey), survey.upper[survey.censored].tolist()) == (8, [0.5, 0.2])
    assert "number format" in account.doubts[0] and "rows 3, 7" in account.doubts[0]


@pytest.mark.parametrize(
    ("number", "code", "bounds"),
    [
        (1.125, r"\<0.0", (None, 1.125)),
        (5, '"< "General', (None, 5)),
        (5, "<0.00", (None, 5)),
        (-5, '0.0;"<"0.0', (None, 5)),
        (5, '0.0;"<"0.0', (5, 5)),
        (0.2, '[<0.5]"<0.5";0.0', (None, 0.5)),
        (0.7, '[<0.5]"<0.5";0.0', (0.7, 0.7)),
        (0.7, "[Red][<1]0.0;0", (0.7, 0.7)),
        (0, '0.0;-0.0;"<0.1"', (None, 0.1)),
        (900, '">"#,##0', (900, None)),
        (5, '0.0" UJ"_)', (None, 5)),
        (5, '0.0" ug/l"', (5, 5)),
    ],
)
def test_a_number_means_what_its_format_shows(number, code, bounds):
    book, sheet = xlsx([["x", "y", "lead"], [0, 0, number], [9, 1, 2.5]])
    sheet["C2"].number_format = code
    survey, _ = examine_survey(saved(book))
    assert (
        tuple(None if abs(b) > 1e300 else b for b in (survey.lower[0], survey.upper[0])) == bounds
    )


def test_a_formatted_number_takes_the_decimal_mark_of_typed_ones():
    book, sheet = xlsx([["x", "y", "lead"], [0, 0, 1.125], [9, 1, "<0,5"], [3, 3, 7]])
    sheet["C2"].number_format = '"<"0.0'
    assert examine_survey(saved(book))[0].upper.tolist() == [1.125, 0.5, 7]


def test_a_format_on_another_sheet_is_no_cause_for_doubt():
    book, _ = xlsx(ROWS)
    book["Notes"]["C3"] = 1
    book["Notes"]["C3"].number_format = '"<"0'
    assert kb.read_survey(saved(book)).censored.tolist() == [True, False, False]


def test_a_conditional_format_with_a_sign_is_doubted():
    book, sheet = xlsx(ROWS)
    style = DifferentialStyle(numFmt=NumberFormat(170, '"<"0.0'))
    sheet.conditional_formatting.add("C2:C4", Rule("expression", formula=["C2<3"], dxf=style))
    assert "conditional number format" in examine_survey(saved(book))[1].doubts[0]


def test_a_merged_qualifier_covers_its_three_rows(inputs):
    survey, _ = examine_survey(inputs / "field" / "merged_qualifier.xlsx")
    assert survey.lines[survey.censored].tolist() == [3, 4, 5]


def test_rows_that_are_merged_across_the_table_are_one_sample():
    book, sheet = xlsx([*ROWS[:3], [], ROWS[3]])
    for column in "ABCD":
        sheet.merge_cells(f"{column}3:{column}4")
    assert kb.read_survey(saved(book)).values.tolist() == [1.5, 2.5, 3.5]


def test_a_merged_result_is_doubted():
    book, sheet = xlsx(ROWS)
    sheet.merge_cells("C3:C4")
    survey, account = examine_survey(saved(book))
    assert survey.values.tolist() == [1.5, 2.5, 2.5]
    assert "more than once" in account.doubts[0]


def test_a_hidden_row_is_read_and_named_until_it_is_unhidden(inputs):
    survey, account = examine_survey(inputs / "field" / "hidden_row.xlsx")
    assert survey.lines[survey.values == 9000].tolist() == [3]
    assert "hidden rows (row 3)" in account.doubts[0]
    book = openpyxl.load_workbook(inputs / "field" / "hidden_row.xlsx")
    book.active.row_dimensions[3].hidden = False
    assert not examine_survey(saved(book))[1].doubts


def test_xls_has_merged_cells_and_hidden_rows_too():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Results")
    for r, row in enumerate(ROWS):
        for c, cell in enumerate(row[: 3 if r else 4]):
            sheet.write(r, c, cell)
    sheet.write_merge(1, 2, 3, 3, "U")
    sheet.row(3).hidden = True
    survey, account = examine_survey(saved(book))
    assert survey.censored.tolist() == [True, True, False]
    assert "hidden rows (row 4)" in account.doubts[0]


def test_ods_has_all_three():
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Results")
    for r, row in enumerate([*ROWS, [5, 5, 0.5, ""]]):
        sheet.addElement(line := table.TableRow(visibility="collapse" if r == 3 else "visible"))
        for cell in row:
            kind = {"valuetype": "string"} if isinstance(cell, str) else {"valuetype": "float"}
            kind |= {"numberrowsspanned": 2} if cell == "U" else {}
            kind |= {} if isinstance(cell, str) else {"value": cell}
            line.addElement(box := table.TableCell(**kind))
            box.addElement(text.P(text="<0.50" if cell == 0.5 else str(cell)))
    book.spreadsheet.addElement(sheet)
    survey, account = examine_survey(saved(book))
    assert survey.censored.tolist() == [True, True, False, True]
    assert "hidden rows (row 4)" in account.doubts[1]


def struck_xlsx():
    book, sheet = xlsx([["x", "y", "TOC (%)"], [0, 0, 0.015], [9, 1, 2.5]])
    sheet["C2"].number_format = "0%"
    sheet["C3"].font = sheet["D2"].font = Font(strike=True)
    return book


def struck_xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Results")
    looks = {0.015: xlwt.easyxf(num_format_str="0%"), 2.5: xlwt.easyxf("font: struck_out on")}
    for r, row in enumerate([["x", "y", "TOC (%)"], [0, 0, 0.015], [9, 1, 2.5]]):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell, looks.get(cell, xlwt.Style.default_style))
    return book


def struck_ods():
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Results")
    book.automaticstyles.addElement(struck := style.Style(name="gone", family="table-cell"))
    struck.addElement(style.TextProperties(textlinethroughstyle="solid"))
    looks = {0.015: {"valuetype": "percentage"}, 2.5: {"stylename": struck}}
    for row in [["x", "y", "TOC (%)"], [0, 0, 0.015], [9, 1, 2.5]]:
        sheet.addElement(line := table.TableRow())
        for cell in row:
            kind = {"valuetype": "float", "value": cell} | looks.get(cell, {})
            kind = {"valuetype": "string"} if isinstance(cell, str) else kind
            line.addElement(box := table.TableCell(**kind))
            box.addElement(text.P(text="2%" if cell == 0.015 else str(cell)))
    book.spreadsheet.addElement(sheet)
    return book


@pytest.mark.parametrize("make", [struck_xlsx, struck_xls, struck_ods])
def test_a_percentage_is_what_it_shows_and_a_struck_cell_is_named(make):
    survey, account = examine_survey(saved(make()))
    assert survey.values.tolist() == [1.5, 2.5]
    (doubt,) = account.doubts
    assert "struck-through cells (row 3)" in doubt


def test_a_percent_format_under_another_unit_changes_nothing():
    book, sheet = xlsx([["x", "y", "lead (mg/kg)"], [0, 0, 12], [9, 1, "２．５"]])
    sheet["C2"].number_format = "0%"
    assert kb.read_survey(saved(book)).values.tolist() == [12, 2.5]


def test_more_results_on_an_unread_sheet_are_doubted():
    book, _ = xlsx(ROWS)
    retests = book.create_sheet("Retests")
    for row in [["id", "Pb"], ["A", 850], ["B", 900]]:
        retests.append(row)
    assert '"Retests"' in examine_survey(saved(book))[1].doubts[0]
    assert not examine_survey(saved(book), sheet="Results")[1].doubts
