import pytest

import krigbook as kb
from krigbook.io import read_criteria, read_investigation

LAB = b"""hole,x,y,analyte,result,unit,Screening value
A,0,0,Lead,120,mg/kg,200
B,9,4,Lead,340,mg/kg,200
A,0,0,Benzene,<10,ug/kg,87
B,9,4,Benzene,15,ug/kg,87
A,0,0,Zinc,90,mg/kg,
B,9,4,Zinc,70,mg/kg,
A,0,0,Asbestos,NAD,,
B,9,4,Asbestos,Chrysotile,,
"""


@pytest.fixture(scope="module")
def lab():
    return read_investigation(LAB)


def read(lab, *rows, header="analyte,value,unit,class"):
    return read_criteria(lab, "\n".join([header, *rows, ""]).encode())


def test_criteria_are_converted_to_the_unit_of_the_results(lab):
    found = read(lab, "Lead,0.02,%,", "benzene,0.087,mg/kg,")
    assert found.levels == {"Lead": 200, "Benzene": 87}


def test_the_laboratorys_own_column_gives_the_same_criteria(lab):
    assert read_criteria(lab).levels == {"Lead": 200, "Benzene": 87}
    assert read_criteria(lab, column="screening value").levels == {"Lead": 200, "Benzene": 87}


def test_a_symbol_finds_its_element_and_that_is_noted(lab):
    found = read(lab, "Pb,200,mg/kg,")
    assert found.levels == {"Lead": 200}
    assert found.notes == ("The criterion of “Pb” was applied to “Lead”.",)


def test_an_analyte_may_have_one_name_in_one_class_and_another_in_the_next(lab):
    found = read(lab, "Pb,200,mg/kg,", "Lead,1000,mg/kg,hazardous")
    assert (found.levels, found.classes) == ({"Lead": 200}, {"hazardous": {"Lead": 1000}})


def test_a_criterion_for_one_form_of_an_element_is_not_applied_to_another():
    lab = read_investigation(b"x,y,Chromium (mg/kg),Cr (VI) (mg/kg)\n0,0,40,1\n5,5,60,2\n")
    assert list(read(lab, "Cr,900,mg/kg,").levels) == ["Chromium"]


def test_a_criterion_with_no_results_is_listed_with_the_reason(lab):
    found = read(lab, "Lead,200,mg/kg,", "Zink,300,mg/kg,", "Asbestos,0.001,%,")
    assert "The nearest name is “Zinc”" in found.unmatched["Zink"]
    assert "could not be read" in found.unmatched["Asbestos"]


def test_classes_run_from_mildest_to_worst_in_whatever_order_they_are_written(lab):
    rows = ["Lead,1000,mg/kg,Hazardous,180", "Lead,200,mg/kg,non-hazardous,60", ",,,inert,15"]
    found = read(lab, *rows, "Zinc,2,g/kg,hazardous,", header="analyte,value,unit,class,price")
    assert found.lowest_class == "inert"
    assert list(found.classes.items()) == [
        ("non-hazardous", {"Lead": 200}),
        ("Hazardous", {"Lead": 1000, "Zinc": 2000}),
    ]
    assert found.levels == {"Lead": 200, "Zinc": 2000}
    assert found.prices == {"Hazardous": 180, "non-hazardous": 60, "inert": 15}


def test_a_row_without_a_class_is_the_criterion_even_above_a_class_limit(lab):
    found = read(lab, "Lead,450,mg/kg,", "Lead,200,mg/kg,non-hazardous")
    assert (found.levels, found.strictest("Lead")) == ({"Lead": 450}, 200)


@pytest.mark.parametrize(
    ("more", "worst"), [((), "beyond non-hazardous"), ((",,,hazardous",), "hazardous")]
)
def test_ground_above_the_limits_for_inert_waste_is_never_called_inert(lab, more, worst):
    with pytest.warns(kb.KrigbookWarning, match="the most that it accepts"):
        found = read(lab, "Lead,200,mg/kg,Inert waste", "Lead,1000,mg/kg,non-hazardous", *more)
    assert found.lowest_class == "Inert waste"
    assert found.classes == {"non-hazardous": {"Lead": 200}, worst: {"Lead": 1000}}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["Zinc,300,mg/kg,", "Lead,10,ug/l,"], "line 3.*ug/l.*mg/kg.*another kind"),
        (["Lead,200,mg/kg,", "Lead,300,mg/kg,"], "line 3.*second, different criterion"),
        (["Zinc,300,mg/kg,", "Lead,high,mg/kg,"], "line 3.*high"),
        (["Lead,-5,mg/kg,"], "line 2.*above 0"),
        (["Lead,5,mg/kg,", ",200,mg/kg,"], "line 3.*no analyte"),
        (["Nickel,200,mg/kg,"], "No criterion.*Nickel.*Lead"),
        (["Lead,1,ppm,a", "Lead,2,ppm,b", "Zinc,2,ppm,a", "Zinc,1,ppm,b"], "one order"),
        (["Lead,1,ppm,a", ",,,b", ",,,c"], "line 4.*only the lowest"),
    ],
)
def test_faulty_criteria_are_refused_with_their_line(lab, rows, words):
    with pytest.raises(kb.InputError, match=words):
        read(lab, *rows)


def test_a_table_without_the_headers_says_which_it_needs(lab):
    with pytest.raises(kb.InputError, match='"analyte", "value" and "unit"'):
        read(lab, "Lead,200", header="analyte,residential")


@pytest.mark.parametrize(
    ("header", "rows", "words"),
    [
        ("analyte,value", ["Lead,200"], "states no unit, and was taken to be in mg/kg"),
        ("analyte,value,unit", ["Lead,200,ppm", "Zinc,,ppm"], "line 3.*sets no criterion"),
        ("analyte,value,unit,Stratum", ["Lead,200,ppm,fill"], "holds for all the ground"),
    ],
)
def test_nothing_is_assumed_in_silence(lab, header, rows, words):
    with pytest.warns(kb.KrigbookWarning, match=words):
        assert read(lab, *rows, header=header).levels == {"Lead": 200}


@pytest.mark.parametrize(
    ("rows", "lowest", "classes"),
    [
        (
            ["Lead,200,mg/kg,Inert waste landfill", "Lead,900,mg/kg,Stable", ",,,Hazardous"],
            "Inert waste landfill",
            {"Stable": {"Lead": 200}, "Hazardous": {"Lead": 900}},
        ),
        (
            ["Lead,900,mg/kg,non-hazardous", ",,,hazardous"],
            "non-hazardous",
            {"hazardous": {"Lead": 900}},
        ),
    ],
)
def test_a_landfills_table_never_makes_its_worst_class_the_lowest(lab, rows, lowest, classes):
    with pytest.warns(kb.KrigbookWarning, match="the most that it accepts"):
        found = read(lab, *rows)
    assert (found.lowest_class, found.classes) == (lowest, classes)


def test_clean_ground_is_not_called_hazardous_in_silence(lab):
    with pytest.warns(kb.KrigbookWarning, match="read as the lowest class"):
        read(lab, "Lead,200,mg/kg,Class A", ",,,hazardous")


def test_classes_that_share_no_analyte_are_ordered_by_name_or_doubted_by_price(lab):
    found = read(lab, "Lead,900,mg/kg,Hazardous", "Zinc,100,mg/kg,Non-hazardous")
    assert list(found.classes) == ["Non-hazardous", "Hazardous"]
    rows = "Lead,900,mg/kg,C,200", "Zinc,100,mg/kg,B,50"
    with pytest.warns(kb.KrigbookWarning, match='"B" was read as a worse class than "C"'):
        read(lab, *rows, header="analyte,value,unit,class,price")
