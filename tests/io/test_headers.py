"""Headers, separators and what stands around a table."""

import pytest

from krigbook import InputError
from krigbook.io import examine_survey, read_flags, read_numbers, read_results, read_table


@pytest.mark.parametrize(
    "text",
    [
        "# x y v\n1 2 3.5\n4 5 <6\n",
        "# x,y,v\n1,2,3.5\n4,5,<6\n",
        "# columns: x, y and v\nx,y,v\n1,2,3.5\n4,5,<6\n",
        '# the 5" pipe\nx,y,v\n1,2,"3.5"\n# a,"b\n4,5,<6\n',
        "#,x,y,v\n1,1,2,3.5\n2,4,5,<6\n",
        "#  x  y  v\n1  1  2  3.5\n2  4  5  <6\n",
        "id,x,y,v\n#1,1,2,3.5\n#2,4,5,<6\n",
        "Project,1234,Year,2020\nAnalyte,v\nx,y,v\n1,2,3.5\n4,5,<6\n",
        "sep=:\nx:y:v\n1:2:3.5\n4:5:<6\n",
        'x,y,"v\n(mg/kg)",remark\n1,2,3.5,"wet,\nsandy"\n4,5,<6,\n',
        "x,y,v,remark\n1,2,3.5,wet\n4,5,<6\n",
        "x\t\ty\t\tv\n1\t2\t\t3.5\n4\t\t5\t<6\n",
        "\tx\ty\tv\tflag\n0\t1\t2\t3.5\t\n1\t4\t5\t<6\t\n",
        "Easting,Northing,Y,v\n1,2,30,3.5\n4,5,40,<6\n",
        "| x | y | v |\n|---|---|---|\n| 1 | 2 | 3.5 |\n| 4 | 5 | <6 |\n",
        "x y v\n1 2 3,5\n4 5 < 6\n",
        '"x" "y" "v" "soil type"\n1 2 3.5 "wet sand"\n4 5 <6 clay\n',
        "Sample ID  X (m)  Y (m)  v\n---------  -----  -----  ---\nA 1        1      2      3.5\n"
        "A 2        4      5      6 U\n",
        "id  x  y  other    v\n    m  m         ppm\nA   1  2         3.5\nB   4  5      7   <6\n",
        "Soil, 1994\n3\nXloc    km\nYloc    km\nv       ppm\n 1 2 3.5\n 4 5 <6\n",
        "Soil\n3 1 1 1\nEasting\nNorthing\nv\n1.0D+00 2 3.5\n4 5 <6\n\x1a",
        ",,,\n,x,y,v\n,1,2,3.5\n,4,5,<6\n",
        "x,y,v\r\r\n1,2,3.5\r\r\n4,5,<6\r\r\n",
        '"x,y,v"\n"1,2,3.5"\n"4,5,<6"\n',
        'x,y,v\n="1",="2",="3.5"\n4,5,<6\n',
        "x,y,v\n１,２,３．５\n4,5,＜６\n",
    ],
)
def test_a_layout_does_not_change_the_survey(examine, text):
    survey, account = examine(text, value="v")
    assert survey.coords.tolist() == [[1, 2], [4, 5]]
    assert (survey.values.tolist(), survey.censored.tolist()) == ([3.5, 6], [False, True])
    assert not account.warnings


@pytest.mark.parametrize(
    ("extra", "reason"),
    [
        ("Mean,2.5,3.5,4.5", "summary"),
        ("Total,,,9", "summary"),
        ("id,x,y,v", "repeat of the header"),
        ("# C,7,8,9", "comment"),
        ("ND = not detected", "remark"),
    ],
)
def test_a_row_that_is_no_sample_is_left_out_with_its_line(examine, extra, reason):
    survey, account = examine(f"id,x,y,v\nA,1,2,3\nB,4,5,6\n{extra}\n", value="v")
    assert len(survey) == 2
    assert [(group.lines, reason in group.reason) for group in account.left_out] == [((4,), True)]


def test_a_footnote_under_the_results_is_not_taken_for_a_slip(examine):
    survey, account = examine("v,x,y\n3,1,2\n6,4,5\nAll results are on dry matter,,\n")
    assert len(survey) == 2
    assert account.left_out[0].lines == (4,)


def test_total_is_a_sample_where_other_rows_say_it_too(bounds):
    assert bounds("fraction,x,y,v\nTotal,1,2,3\nTotal,4,5,6\n") == [3, 6]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,v\n1,2,3\n4,5,6,5\n", "line 3 has 4 cells where 3.*quotes"),
        ('x,y,v,note\n1,2,3,"\n4,5,6,a\n7,8,9,"\n', "line 2: a quote opens"),
        ('x,y,v,note\n1,2,3,"wet\n4,5,6,a\n', "line 2: a quote opens"),
        ("x y v\n10 200 3\n400 6\n7 8 9000\n", "line 3 has 2 cells where 3"),
        ("Soil\n3\nx\ny\nv\n1 2 3\n4 5\n", "line 7 has 2 cells.*GeoEAS"),
        ("x,y,v,v\n1,2,3,4\n", r"columns 3 .* 4 .*number"),
        ("x,y,zinc\n1,2,3\n", 'no column "v".*"zinc"'),
        ("x,x,y,v\n1,2,3,4\n", "could each be x"),
        ("x,y,v\n1,2,3\x004\n", "line 2: the control character"),
        ("<html><table></table></html>", "web page"),
        ("%PDF-1.7", "PDF"),
        ("\n \n", "empty"),
    ],
)
def test_a_layout_that_could_shift_or_lose_cells_is_refused(examine, text, message):
    with pytest.raises(InputError, match=message):
        examine(text, value="v")


@pytest.mark.parametrize(
    "text", ["x,y,v,lead\n1,2,3,4\n5,6,7\n", "x,y,v,note\n1,2,3,\n4,5,6,5,\n7,8,9,\n"]
)
def test_a_row_with_a_cell_too_few_or_too_many_is_doubted(examine, text):
    assert "line 3" in examine(text, value="v")[1].doubts[0]


def test_a_file_without_a_header_keeps_its_first_row_and_is_read_by_numbers(bounds):
    text = "A 1 2 3\nB 4 5 6\n"
    with pytest.raises(InputError, match="by number"):
        bounds(text)
    assert bounds(text, x="2", y="3", value="4") == [3, 6]


def test_years_can_be_headers(bounds):
    assert bounds("x,y,2019,2020,2021\n1,2,3,4,5\n6,7,8,9,10\n", value="2020") == [4, 9]


def test_several_analytes_are_a_question(bounds):
    with pytest.raises(InputError, match=r'"zinc", "lead".*--value'):
        bounds("x,y,zinc,lead\n1,2,3,4\n")


def test_line_numbers_hold_after_a_quoted_line_break_far_down_the_file(examine):
    body = [f'{i},{i % 7},1,"a"' for i in range(1200)]
    body[700] = '700,0,1,"two\nlines"'
    survey, _ = examine("\n".join(["x,y,v,note", *body]), value="v")
    assert survey.coords[:, 0].tolist() == list(range(1200))
    assert survey.lines.tolist() == [i + 2 + (i > 700) for i in range(1200)]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Activité"),
        ("cp1251", "Удельная активность"),
        ("cp1250", "Stężenie ołowiu"),
        ("utf-32", "放射能"),
    ],
)
def test_a_column_is_found_by_its_name_in_any_code_page(encoding, name):
    data = f"x;y;{name}\n1;2;3\n".encode(encoding)
    assert examine_survey(data, value=name, encoding=encoding)[0].about.name == name
    survey, account = examine_survey(data)
    assert survey.about.name == name or "--encoding" in account.doubts[0]


def test_one_stray_byte_does_not_spoil_a_utf8_file():
    data = "id,x,y,Activité\nA,0,0,≤1\n".encode() + "Pré,1,1,2\n".encode("cp1252")
    survey, account = examine_survey(data, value="activite")
    assert (survey.labels.tolist(), survey.censored.tolist()) == (["A", "Pré"], [True, False])
    assert "mixes UTF-8" in account.doubts[0]


def test_a_table_without_coordinates_gets_the_same_care():
    text = "Trial 3\nTaille (mm);Signal;Hit\n0,5;<50;non\n0,7;;non\n1,5;>1 375;oui\n2;80,5;oui\n"
    results = read_results(read_table(text.encode("cp1252")), "signal")
    assert results.values.tolist() == [50, 1375, 80.5]
    assert (results.lower[0], results.upper[1]) == (-float("inf"), float("inf"))
    assert read_numbers(results.table, "taille").tolist() == [0.5, 1.5, 2]
    assert read_flags(results.table, "hit").tolist() == [False, True, True]
    with pytest.warns(UserWarning, match="line 4"):
        results.table.warn()
    with pytest.raises(InputError, match=r'line 3.*"2" is neither yes nor no'):
        read_flags(read_table(b"size,hit\n1,1\n2,2\n"), "hit")


def test_a_lone_column_may_have_spaces_in_its_header():
    assert read_table(b"air gap\n0.1\n0.2\n0.3\n").headers == ["air gap"]


def test_spaces_inside_angles_do_not_separate_columns():
    text = b"Longitude (d m s),Latitude (d m s),v\n70 36 00,33 24 00,1\n70 36 10,33 24 20,2\n"
    assert read_table(text).origin.separator == "comma"
