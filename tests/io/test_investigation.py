"""Every analyte in one pass, with depth intervals, strata and criteria."""

import numpy as np
import pytest

from krigbook import InputError
from krigbook.io import examine_survey, read_investigation, read_targets

LONG = b"""\
Hole,Sample,X (m),Y (m),Ground level (mAOD),From (cm),To (cm),Stratum,Analyte,Result,Unit,Bar
A,A1,0,0,42.5,0,30,Fill,Lead,104,mg/kg,200
A,A1,0,0,42.5,0,30,Fill,Benzene,<50,ug/kg,870
A,A1,0,0,42.5,0,30,Fill,Asbestos,NAD,,
A,A2,0,0,42.5,100,,Clay,lead,12,mg/kg,200
B,B1,9,4,41,50,150,Fill,Lead,310000,ug/kg,200000
B,B1,9,4,41,50,150,Fill,Benzene,90,ug/kg,870
"""


BARE = b"x,y,Lead (mg/kg),Benzene (ug/kg),Mercury (ppm)\n0,0,ND,ND,ND\n9,4,30,44,0.7\n"


@pytest.mark.parametrize("benzene", [b"Benzene (ug/kg)", b"Benzene"])
def test_one_number_is_not_the_limit_of_analytes_in_different_units(benzene):
    with pytest.raises(InputError, match=r'"Lead" \(mg/kg\) and "Benzene".*column of limits'):
        read_investigation(BARE.replace(b"Benzene (ug/kg)", benzene), limit=0.5)


def test_one_limit_for_several_analytes_in_one_unit_is_doubted_by_name():
    site = read_investigation(BARE.replace(b"ND,ND,ND", b"ND,<2,ND"), limit=0.5)
    (doubt,) = site.warnings
    assert '"Lead", "Mercury" that state no limit were all read as below 0.5 mg/kg' in doubt
    assert doubt in site.analytes["Mercury"].account.warnings
    assert [each.survey.upper[0] for each in site.analytes.values()] == [0.5, 2, 0.5]


def test_a_limit_that_one_analyte_needs_is_taken_without_a_word():
    assert read_investigation(BARE, ["Benzene"], limit=0.5).warnings == ()
    assert read_investigation(BARE.replace(b"ND,ND,ND", b"<1,ND,3"), limit=0.5).warnings == ()


def test_each_analyte_has_its_survey_its_samples_and_its_criterion():
    site = read_investigation(LONG, criteria="Bar")
    lead, benzene = site.analytes.values()
    assert (lead.survey.values.tolist(), lead.criteria) == ([104, 12, 310], {"Bar": 200})
    assert (benzene.survey.about.label, benzene.criteria) == ("Benzene (ug/kg)", {"Bar": 870})
    samples = lead.samples
    assert (samples.name.tolist(), samples.location.tolist()) == (["A1", "A2", "B1"], [*"AAB"])
    np.testing.assert_array_equal([samples.top, samples.base], [[0, 1, 0.5], [0.3, np.nan, 1.5]])
    assert (samples.depth.tolist(), samples.ground.tolist()) == ([0.15, 1, 1], [42.5, 42.5, 41])
    assert samples.stratum.tolist() == ["Fill", "Clay", "Fill"]
    assert lead.account.warnings == ()


def test_an_analyte_that_cannot_be_read_does_not_lose_the_others():
    assert 'line 4, column "Result": "NAD"' in read_investigation(LONG).unread["Asbestos"]
    assert list(read_investigation(LONG, ["benzene"]).analytes) == ["Benzene"]
    for name in ("Asbestos", "Zinc"):
        with pytest.raises(InputError, match=r"NAD|Zinc"):
            read_investigation(LONG, ["Lead", name])


def test_analytes_side_by_side_are_those_of_single_readings(inputs):
    path = inputs / "field" / "wide_table_limit_and_guideline_rows.csv"
    site = read_investigation(path)
    assert {name: a.criteria["Guideline"] for name, a in site.analytes.items()} == {
        "Lead": 300,
        "Zinc": 7400,
    }
    for name, analyte in site.analytes.items():
        assert analyte.survey.to_frame().equals(examine_survey(path, value=name)[0].to_frame())


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("depth_top;depth_base", ("0;0.5", "0.5;1.5"), {}),
        ("Start Depth;End Depth;Depth Unit", ("0;50;cm", "0.5;1.5;m"), {}),
        ("DepthFrom;DepthTo", ("0;0,5", "0,5;1,5"), {}),
        ("Tiefe von [m];Tiefe bis [m]", ("0;0,5", "0,5;1,5"), {}),
        ("Profondeur (cm)", ("0 à 50", "50–150"), {}),
        ("Depth", ("0-50 cm", "50 - 150cm"), {}),
        ("Traject (cm-mv);Meetpunt", ("0-50;a", "50-150;b"), {}),
        ("a;b", ("0;0.5", "0.5;1.5"), {"top": "a", "base": "b"}),
    ],
)
def test_intervals_are_read_however_they_are_written(rows, header, cells, options):
    text = rows(f"v;{header}", *(f"7;{cell}" for cell in cells)).encode()
    (analyte,) = read_investigation(text, **options).analytes.values()
    assert (analyte.samples.top.tolist(), analyte.samples.base.tolist()) == ([0, 0.5], [0.5, 1.5])


def test_depths_in_feet_become_metres(rows):
    site = read_investigation(rows("v;Depth (ft bgs)", "7;0-10", "8;10-20").encode())
    assert site.analytes["v"].samples.base.tolist() == [3.048, 6.096]


def test_a_base_above_its_top_is_an_error_where_depths_are_used():
    upturned = LONG.replace(b"50,150,Fill,Benzene", b"150,50,Fill,Benzene")
    with pytest.raises(InputError, match=r'line 7, column "To .cm.".*above its top'):
        read_investigation(upturned)
    assert "line 7" in examine_survey(upturned, value="Benzene")[1].doubts[0]


def test_a_named_criterion_must_be_one_value_of_the_right_kind():
    with pytest.raises(InputError, match=r"line 6.*Give each analyte one"):
        read_investigation(LONG.replace(b"200000", b"300000"), criteria="Bar")
    with pytest.raises(InputError, match=r'line 2.*"mg/l".*"mg/kg"'):
        read_investigation(LONG.replace(b"Bar", b"Bar (mg/l)"), criteria="Bar")


def test_analytes_of_different_matrices_do_not_share_a_site():
    text = b"x,y,matrix,analyte,result\n0,0,soil,Lead,1\n5,1,water,Zinc,2\n"
    with pytest.raises(InputError, match="matrices"):
        read_investigation(text)
    assert list(read_investigation(text, where={"matrix": "water"}).analytes) == ["Zinc"]


def test_all_analytes_are_in_one_coordinate_system():
    text = b"lon,lat,Pb,Zn\n5.98,50,1,\n5.99,50.01,2,\n5.97,50,3,\n6.001,50,4,5\n6.01,50.02,,6\n"
    lead, zinc = (a.survey for a in read_investigation(text).analytes.values())
    assert lead.about.crs == zinc.about.crs == "EPSG:32631"
    np.testing.assert_allclose(lead.coords[-1], zinc.coords[0], rtol=0, atol=1e-3)


def test_a_covariate_may_be_text_in_samples_and_targets(examine, rows):
    survey, _ = examine(rows("v;zone", "1;fill", "2;clay", "3;2"), covariates="zone")
    assert survey.covariates["zone"].tolist() == ["fill", "clay", "2"]
    assert read_targets(b"x,y,zone\n1,1,2\n", survey).covariates["zone"].tolist() == ["2"]
    with pytest.raises(InputError, match=r'line 4.*"3O" is not a number'):
        examine(rows("v;elev", "1;10", "2;20", "3;3O"), covariates="elev")
