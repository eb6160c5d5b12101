import numpy as np
import pytest

from krigbook import InputError
from krigbook.io.cells.units import factor


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("mg/kg", "µg/g", 1),
        ("UG/KG", "MG/KG", 1e-3),
        ("ppm", "ppb", 1000),
        ("% w/w", "mg/kg dry", 1e4),
        ("g/t", "ppm", 1),
        ("mg/kg MS", "µg/kg MS", 1000),
        ("ng/L", "µg l-1", 1e-3),
        ("mg/m3", "ug/L", 1),
        ("mg(N)/L", "ug/l as N", 1000),
        ("pCi/g", "Bq/g", 0.037),
        ("pCi/L", "Bq/m³", 37),
        ("MBq/kg", "mBq/kg", 1e9),
        ("dpm/100 cm2", "Bq/cm²", 1 / 6000),
        ("mrem/h", "µSv/h", 10),
        ("cpm", "cps", 1 / 60),
        ("mS/cm", "µS/cm", 1000),
        ("ft", "m", 0.3048),
        ("mils", "mm", 0.0254),
    ],
)
def test_units_of_one_kind_have_their_factor(source, target, expected):
    assert factor(source, target) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("mg/kg", "mg/L"),
        ("ppm", "mg/L"),
        ("Bq/g", "Bq/cm2"),
        ("cps", "Bq"),
        ("µGy/h", "µSv/h"),
        ("mg/kg dry", "mg/kg wet"),
        ("mg/l as N", "mg/l as NO3"),
        ("mL/L", "mg/kg"),
        ("ppt", "ppm"),
        ("mmol/l", "mg/l"),
    ],
)
def test_units_of_different_kinds_are_an_error_that_names_both(examine, rows, first, second):
    with pytest.raises(InputError) as error:
        examine(rows("v;unit", f"3;{first}", f"4;{first}", f"5;{second}"))
    assert all(part in str(error.value) for part in ("line 4", f'"{first}"', f'"{second}"'))


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("v (mg/kg);LOD (µg/kg)", ("3;100", "ND;100"), [3, "<0.1"]),
        ("v (mg/kg);LOD", ("3;", "ND;100 µg/kg"), [3, "<0.1"]),
        ("v (mg/kg)", ("3", "<100 µg/kg", "200 ug/kg"), [3, "<0.1", 0.2]),
        ("v;LOD;unit", ("3;1;mg/l", "4;1;mg/l", "ND;100;µg/l"), [3, 4, "<0.1"]),
        ("v;unit;LOD;unit", ("3;mg/l;100;µg/l", "ND;mg/l;100;µg/l"), [3, "<0.1"]),
        ("LOD unit;v;unit;LOD", ("µg/l;3;mg/l;100", "µg/l;ND;mg/l;100"), [3, "<0.1"]),
        ("v;abc;LOD;def", ("3;mg/l;100;µg/l", "ND;mg/l;100;µg/l"), [3, "<0.1"]),
        ("v (mg/l);LOD;def", ("3;100;µg/l", "ND;100;µg/l"), [3, "<0.1"]),
        ("v;flag;unit;LOD (µg/l)", ("3;;mg/l;100", "0.1;U;mg/l;100"), [3, "<0.1"]),
        ("v;unit;w;unit", ("3;mg/l;1;µg/l", "4000;µg/l;1;µg/l", "5;mg/l;1;mg/l"), [3, 4, 5]),
    ],
)
def test_results_and_limits_come_into_one_unit(bounds, rows, header, cells, expected):
    assert bounds(rows(header, *cells), value="v") == expected


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("v (Bq/g);sd (Bq/kg)", ("3;300", "4;200")),
        ("v;sd;unit", ("3;0.3;Bq/g", "4000;200;Bq/kg")),
        ("v;unit;sd;sd unit", ("3;Bq/g;10;%", "4;Bq/g;200;Bq/kg")),
        ("v (Bq/g)", ("3 ± 0.3", "4000 ± 200 Bq/kg")),
        ("v;unit;sd (%)", ("3;Bq/g;10", "4000;Bq/kg;5")),
    ],
)
def test_uncertainties_follow_their_results(examine, rows, header, cells):
    survey, _ = examine(rows(header, *cells), value="v", coverage=1)
    assert survey.values.tolist() == [3, 4]
    np.testing.assert_allclose(survey.error_sd, [0.3, 0.2])


def test_a_criterion_comes_into_the_unit_of_the_results(examine, rows):
    text = rows("result;unit;guideline (µg/l)", "3;mg/l;500", "4;mg/l;500")
    assert examine(text)[1].criteria == (("guideline (µg/l)", 0.5),)


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("v;unit", ("3;mg/l", "4;µg/l", "5;"), "line 4.*has no unit"),
        ("v (mg/l);unit", ("3;µg/l", "4;µg/l"), '"µg/l".*header.*"mg/l"'),
        ("v;unit", ("3 mg/l;mg/l", "4 mg/l;µg/l"), 'line 3.*"µg/l".*"mg/l"'),
        ("v;unit", ("3;mg/kg", "3;mg/kg", "4;mg/kg dry", "5;mg/kg wet"), "wet.*dry"),
        ("v;LOD", ("3;", "ND;1 mg/l", "ND;1 µg/l"), "the results state none"),
    ],
)
def test_a_unit_in_doubt_is_never_guessed(examine, rows, header, cells, message):
    with pytest.raises(InputError, match=message):
        examine(rows(header, *cells), value="v")


def test_becquerels_in_capitals_are_not_taken_for_the_smaller_unit():
    assert factor("MBQ/KG", "MBQ/G") == 1e-3
    with pytest.raises(InputError, match="Write mBq or MBq"):
        factor("MBQ/KG", "Bq/g")
