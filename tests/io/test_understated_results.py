"""Untidy exports in which a high result could be lost or lowered, or a criterion raised."""

import pytest

from krigbook import InputError, KrigbookWarning
from krigbook.io import read_criteria, read_investigation

PLACES = b"id,x,y\nA,0,0\n#12A,5,1\nC,2,8\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,x,y,Pb\nA,0,0,1\n#12,5,1,850\nC,2,8,3\n", {}),
        ("id,x,y,Pb\n1,0,0,1\n# 12,5,1,850\n3,2,8,3\n", {}),
        ("id x y Pb\nA 0 0 1\n#B4 5 1 850\nC 2 8 3\n", {}),
        ("id,Pb\nA,1\n#12A,850\nC,3\n", {"locations": PLACES}),
        ("#1,0,0,1\nB,5,1,850\nC,2,8,3\n", {"x": "2", "y": "3", "value": "4"}),
    ],
)
def test_a_name_that_starts_with_a_hash_is_a_sample(examine, text, options):
    survey, account = examine(text, **options)
    assert survey.values.tolist() == [1, 850, 3]
    assert "kept as samples" in account.doubts[0]


def test_a_hash_before_a_coordinate_or_prose_marks_a_comment(examine):
    survey, account = examine("x,y,Pb\n0,0,1\n#5,1,850\n#6,1,900,void\n2,8,3\n")
    assert (len(survey), account.left_out[0].lines) == (2, (3, 4))
    survey, account = examine("id,x,y,Pb\nA,0,0,1\n#2 jars broke on 3 May, 2024\nC,2,8,3\n")
    assert (len(survey), account.warnings) == (2, ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,y,Pb\nA,0,0,1\n#12,5,1,1,850\n", "line 3 looks like a sample"),
        ("x,y,Pb,Zn,a,b\n0,0,1,50,,\nx,y,Zn,Pb,a,b\n5,5,7,850,,\n", 'line 3.*with "Zn"'),
        ("x,y,Pb (ug/kg),a,b\n0,0,1,,\nx,y,Pb (mg/kg),a,b\n5,5,7,,\n", "line 3.*mg/kg"),
        ("x,y,Pb,a,b\nm,m,ppb,%,%\n0,0,1,2,2\nx,y,Pb,a,b\nm,m,ppm,%,%\n5,5,7,2,2", "line 5.*ppm"),
    ],
)
def test_rows_that_do_not_fit_the_first_header_are_refused(examine, text, message):
    with pytest.raises(InputError, match=message):
        examine(text, value="Pb")


def test_a_repeated_header_may_spell_an_analyte_or_a_unit_otherwise(bounds):
    assert bounds("x,y,Pb (ppm),a,b\n0,0,1,,\nx,y,Lead (mg/kg),a,b\n5,5,7,,\n") == [1, 7]


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (("id;result;remark", "A;1;", "B;850;maximum"), {}, [1, 850]),
        (("mod;Pb", ";1", ">;5000"), {}, [1, ">5000"]),
        (("Pb;;Zn", "850;<;5", "20;;70"), {"value": "Pb"}, [850, 20]),
        (("Pb;;Zn;;Cu", "1;<;5;;9", "2;;70;<;3"), {"value": "Zn"}, ["<5", 70]),
        (("result;flag", "1;Non-detect", "850;Detection"), {}, ["<1", 850]),
        (("analyte;result", "1,2-DCA;1", "1,2-dca;850"), {"value": "1,2-DCA"}, [1, 850]),
        (("analyte;result", "TPH <C10;1", "TPH >C10;850"), {"value": "TPH >C10"}, [850]),
        (("date;result", "45000;1", "45400,5;850"), {"where": {"date": "2024-04-18"}}, [850]),
    ],
)
def test_the_results_are_those_that_a_person_reads(bounds, rows, cells, options, expected):
    assert bounds(rows(*cells), **options) == expected


def test_one_sign_among_thousands_of_rows_is_found(bounds, rows):
    cells = [">;5000" if i == 3 else f";{i % 97 + 2}" for i in range(4100)]
    assert bounds(rows("mod;Pb", *cells))[3] == ">5000"


@pytest.mark.parametrize(
    ("cells", "options", "warning"),
    [
        (("Cd;flag;Pb", "0.5;U;850", "2;;900"), {"value": "Pb"}, 'call it "Cd flag"'),
        (("Cd;LOD;Pb", "0.5;0.1;ND", "2;0.1;70"), {"value": "Pb"}, 'call it "Cd LOD"'),
        (("Pb;;Zn", "850;<;5", "20;;70"), {"value": "Zn"}, "between two analytes"),
        (("result;reported", "1;1", "5000;>5000"), {}, "--value reported"),
        (("Pb;comment", "1;", "5000;over range"), {}, "lower bounds"),
        (("result;LOD;flag", "<1;1;U", "850;1;U"), {}, "accredited"),
        (("result;qualifier", "900;", "850;BD"), {}, "dilution"),
        (("result", "900", "850 DL"), {}, "dilution"),
        (("analyte;result", "Lead;1", "Pb;850"), {"value": "Lead"}, '"Pb" in "analyte" were not'),
        (("analyte;result", "Pb;1", "Pb (x10);850"), {"value": "Pb"}, "were not taken"),
        (("nuclide;result", "Cs-137;1", "137Cs;850"), {"value": "Cs-137"}, "were not taken"),
        (("matrix;result", "Soil;1", "SO;850"), {"where": {"matrix": "Soil"}}, "were not taken"),
        (("depth;Pb", "0-0.5;1", "0.0 - 0.5;850"), {"where": {"depth": "0-0.5"}}, "were not taken"),
        (
            ("date;Pb", *(f"2024-05-{day};1" for day in range(10, 20)), "2024-5-2;850"),
            {"where": {"date": "2024"}},
            "could not be read as a date",
        ),
        (("date;result", "45000;1", "45000;2", "45400;3", "45400;4"), {}, "2 campaigns"),
    ],
)
def test_a_reading_that_may_understate_is_doubted(examine, rows, cells, options, warning):
    assert warning in " ".join(examine(rows(*cells), **options)[1].doubts)


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (("result;RL;flag", "<1;1;", "850;850;U", "30;1;"), {}),
        (("Pb;Zn", "5;<5", "20;70"), {"value": "Pb"}),
        (("nuclide;result", "Cs-137;1", "Cs-134;850"), {"value": "Cs-137"}),
        (("job;result", "45000;1", "45000;2", "45400;3", "45400;4"), {"value": "result"}),
    ],
)
def test_its_harmless_neighbour_stays_quiet(examine, rows, cells, options):
    assert not examine(rows(*cells), **options)[1].warnings


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("E,N,Pb\n0,0,850\n1,4,900\nx,y,Pb\n5,5,7\n6,8,8\n", "lines 2, 3 looks like samples"),
        ("x,y,Pb (mg/kg)\nm,m,ug/kg\n0,0,1\n1,4,2\n", "both in ug/kg and in mg/kg"),
        ("id,x,y,Pb (ppb)\nLOD,,,1\nUnits,,,ppm\nA,0,0,1\nB,1,4,2\n", "both in ppb and in ppm"),
    ],
)
def test_what_stands_around_the_header_is_not_lost_in_silence(examine, text, warning):
    assert warning in examine(text)[1].doubts[0]


@pytest.mark.parametrize(("mark", "other"), [(".", "comma"), (",", "point")])
def test_likely_thousands_are_doubted_with_advice_that_works(examine, bounds, mark, other):
    text = f"x;y;Pb\n1{mark}5;2;980\n3{mark}5;2;1{mark}250\n"
    assert f"thousands, give --decimal {other}" in examine(text)[1].doubts[0]
    assert bounds(text, decimal=other) == [980, 1250]


def test_each_equis_result_has_its_own_unit(examine, rows):
    header = "sys_loc_code;result_numeric;result_unit;report_result_value;report_result_unit"
    text = rows(header, "A;1000;ug/kg;1;mg/kg", "B;5000;ug/kg;5;mg/kg")
    for value, expected in [(None, (1000, "ug/kg")), ("report_result_value", (1, "mg/kg"))]:
        survey, _ = examine(text, value=value)
        assert (survey.values[0], survey.about.unit) == expected


@pytest.mark.parametrize(
    ("header", "metres"),
    [
        ("Depth (inches)", 0.254),
        ("Depth (in bgs)", 0.254),
        ("SampleDepthFt", 3.048),
        ("Depth (centimetres)", 0.1),
        ("Depth (cmbs)", 0.1),
        ("Depth in m", 10),
    ],
)
def test_a_depth_has_the_unit_in_its_header(rows, header, metres):
    lab = read_investigation(rows(f"{header};Pb", "10;1", "20;2").encode())
    assert list(lab.analytes) == ["Pb"]
    assert lab.analytes["Pb"].samples.top[0] == metres


def test_depths_that_cannot_be_chosen_are_doubted(rows):
    text = rows("Sample depth;Fill depth;Pb", "0.5;2;1", "1.5;3;2").encode()
    assert "No depths were read" in read_investigation(text).analytes["Pb"].account.doubts[0]
    assert read_investigation(text, top="Sample depth").analytes["Pb"].samples.top[1] == 1.5


def test_depths_counted_downwards_from_zero_are_doubted(rows):
    lab = read_investigation(rows("depth;Pb", "0;1", "-1.5;850").encode())
    assert "negative on line 3" in lab.analytes["Pb"].account.doubts[0]


def test_an_analyte_of_more_words_than_numbers_is_listed_as_unread(rows):
    text = rows("Pb;Hg", "1;I/S", "2;I/S", "3;85").encode()
    assert list(read_investigation(text).unread) == ["Hg"]
    assert read_investigation(text, missing="I/S").analytes["Hg"].survey.values.tolist() == [85]


def test_a_guideline_goes_to_its_own_analyte_in_its_own_unit(rows):
    header = "Pyrene (mg/kg);Benzo(a)pyrene (mg/kg);Benzo(a)pyrene guideline ug/kg 2024"
    lab = read_investigation(rows(header, "1;2;600", "3;4;600").encode())
    assert read_criteria(lab).levels == {"Benzo(a)pyrene": 0.6}


def test_a_table_of_criteria_that_reads_two_ways_is_doubted():
    lab = read_investigation(b"x,y,Benzene (mg/kg)\n0,0,1\n5,5,2\n")
    assert read_criteria(lab, b"analyte,value,UoM\nBenzene,90,ug/kg\n").levels == {"Benzene": 0.09}
    with pytest.warns(KrigbookWarning, match="not in the unit in its name"):
        read_criteria(lab, b"analyte,value (mg/kg)\nBenzene (ug/kg),90\n")
    with pytest.warns(KrigbookWarning, match='not from "screening value"'):
        read_criteria(lab, b"analyte,screening value,limit,unit\nBenzene,1,90,mg/kg\n")


def test_the_units_and_flags_of_a_place_are_not_those_of_its_results(examine):
    places = b"id,x,y,units,flag\nA,0,0,m,\nB,5,1,m,U\n"
    survey, _ = examine("id,Pb\nA,1\nB,850\n", locations=places)
    assert (survey.lower.tolist(), survey.about.unit) == ([1, 850], "")


@pytest.mark.parametrize(
    ("cells", "expected", "warning"),
    [
        ("SOLID,>5000,5000,", [">5000"], ""),
        ("SOLID,850,,U", [850], "not under a limit"),
        ("SOLID,850,0.85,", [0.85], "under half of the numeric value"),
        ("TOTAL,850,850,", [], "no known matrix"),
    ],
)
def test_a_high_ags_result_is_not_lowered_in_silence(examine, bounds, cells, expected, warning):
    text = (
        "GROUP,LOCA\nHEADING,LOCA_ID,LOCA_NATE,LOCA_NATN\nDATA,A,1000,2000\nDATA,B,1009,2004\n"
        "GROUP,ERES\nHEADING,LOCA_ID,ERES_NAME,ERES_MATX,ERES_RVAL,ERES_RTXT,ERES_LQLF\n"
        f"DATA,A,Lead,SOLID,<1,,\nDATA,B,Lead,{cells}\n"
    )
    assert bounds(text) == ["<1", *expected]
    doubts = " ".join(examine(text)[1].doubts)
    assert warning in doubts if warning else not doubts


@pytest.mark.parametrize(
    ("header", "row", "value", "doubted"),
    [
        ("Lead;unit;Benzene", "12;mg/kg;300", "Benzene", True),
        ("Lead;unit;Benzene", "12;mg/kg;300", "Lead", False),
        ("Lead;Benzene;unit", "12;300;mg/kg", "Benzene", False),
        ("unit;Lead;Benzene", "mg/kg;12;300", "Benzene", False),
    ],
)
def test_the_unit_after_one_analyte_is_in_doubt_for_the_next(
    examine, rows, header, row, value, doubted
):
    text = rows(header, row, row.replace("12", "14").replace("300", "200"))
    assert any('follows "Lead"' in w for w in examine(text, value=value)[1].warnings) == doubted
    assert not examine(text, value=value, unit_column="unit")[1].warnings


def test_dioxin_like_pcbs_are_an_analyte_and_no_limit(rows, bounds):
    for cells in (["0.3", "0.7", "2.5"], ["<0.1"] * 3):
        text = rows("PCB;DL-PCB", *(f"{5 + i};{cell}" for i, cell in enumerate(cells)))
        assert list(read_investigation(text.encode()).analytes) == ["PCB", "DL-PCB"]
    assert bounds(rows("PCB;DL-PCB", "12;0.5", "ND;0.5", "3;0.5"), value="PCB") == [12, "<0.5", 3]


@pytest.mark.parametrize(
    ("other", "doubted"), [("Pb by XRF", True), ("Pb (ICP)", True), ("Pb-210", False)]
)
def test_a_symbol_with_a_method_is_not_passed_over_in_silence(examine, rows, other, doubted):
    text = rows("analyte;result", "Lead;3", "Lead;7", f"{other};2500")
    assert any(other in w for w in examine(text, value="Lead")[1].warnings) == doubted
