import numpy as np
import pytest

import krigbook as kb
from krigbook.ground.logs import boreholes_of, order_of_strata, thickness_bounds
from krigbook.ground.strata import strata_of_cells
from krigbook.io.formats.boreholes import Borehole, LoggedLayer

INF = np.inf


def hole(*layers):
    return Borehole("A", 0, 0, None, tuple(LoggedLayer(*layer, "", 0) for layer in layers))


def read(*rows):
    head = "hole,x,y,top (m),base (m),stratum,Pb (mg/kg)"
    return kb.io.read_investigation("\n".join([head, *rows]).encode())


@pytest.mark.parametrize(
    ("layers", "lower", "upper"),
    [
        ([(0, 1, "a"), (1, 3, "b"), (3, 4, "c")], [1, 2, 1], [1, 2, INF]),
        ([(0, 1, "a"), (1, 4, "c")], [1, -INF, 3], [1, 0, INF]),
        ([(0.5, 1, "a"), (2, 3, "c")], [1, -INF, 1], [2, 1, INF]),
        ([(0.5, 0.5, "a"), (2, 2, "a")], [2, -INF, -INF], [INF, INF, INF]),
        ([(1, 2, "b")], [-INF, 1, -INF], [1, INF, INF]),
        ([(0, 1, "a"), (1, 2, ""), (2, 3, "b")], [1, 1, -INF], [2, INF, INF]),
        ([(0, 2, "a"), (1, 1.5, "a"), (2, 3, "b")], [2, 1, -INF], [2, INF, INF]),
        ([(0, 1, "a"), (1, 2, "b"), (2, 3, "a"), (3, 4, "c")], [2, 1, 1], [2, 1, INF]),
    ],
    ids=["log", "absent", "gap", "unreached", "no top", "blank", "nested", "repeated"],
)
def test_a_hole_bounds_each_thickness(layers, lower, upper):
    assert [ends.tolist() for ends in thickness_bounds(hole(*layers), "abc")] == [lower, upper]


def test_strata_are_ordered_by_what_lies_on_what_and_not_by_depth():
    deep = hole((0, 8, "fill"), (8, 9, "peat"), (9, 10, "clay"))
    shallow = hole((0, 1, "fill"), (1, 2, "clay"))
    assert order_of_strata([shallow, shallow, deep]) == ("fill", "peat", "clay")


def test_a_stratum_out_of_order_is_named():
    usual, odd = hole((0, 1, "fill"), (1, 2, "clay")), hole((0, 1, "clay"), (1, 2, "fill"))
    with pytest.warns(kb.KrigbookWarning, match="In A the strata repeat"):
        assert order_of_strata([odd, usual, usual]) == ("fill", "clay")


def test_descriptions_taken_for_strata_are_refused():
    with pytest.raises(kb.InputError, match=r"30 strata.*Join them"):
        order_of_strata([hole((0, 1, f"soil {n}")) for n in range(30)])


def test_overlapping_strata_are_refused_with_their_lines():
    investigation = read("A,0,0,0,1.2,fill,5", "A,0,0,1,2,clay,6", "B,9,4,0,1,fill,7")
    with pytest.raises(kb.InputError, match=r"In A, 'fill' .*line 2.* 'clay' .*line 3"):
        boreholes_of(investigation)


def test_spellings_of_one_stratum_are_joined_with_a_warning():
    investigation = read("A,0,0,0,1,Fill,5", "A,0,0,1,2,Fill,6", "B,9,4,0,1,FILL,7")
    with pytest.warns(kb.KrigbookWarning, match="'FILL' was taken to be 'Fill'"):
        assert order_of_strata(boreholes_of(investigation)) == ("Fill",)


def test_a_stratum_thinner_than_a_layer_gets_its_volume():
    bases = np.full((20, 1, 300), 0.1)
    stratum = strata_of_cells(bases, np.array([0.0, 1.0, 2.0]), np.random.default_rng(0))
    assert (stratum == 0).mean(axis=1) == pytest.approx(0.05, abs=0.005)


@pytest.mark.filterwarnings("ignore::krigbook.KrigbookWarning")
@pytest.mark.parametrize("crs", [None, 3035, 2263])
def test_a_hole_with_only_a_log_moves_with_the_samples(crs):
    def holes(sampled):
        groups = {
            "LOCA": [
                "LOCA_ID,LOCA_NATE,LOCA_NATN,LOCA_GREF",
                ",m,m,",
                *(f"{h},{438100 + 30 * k},{291700 + k * k},OSGB" for k, h in enumerate("ABC")),
            ],
            "GEOL": [
                "LOCA_ID,GEOL_TOP,GEOL_BASE,GEOL_DESC",
                ",m,m,",
                *(f"{h},0,1,MADE GROUND" for h in "ABC"),
            ],
            "ERES": [
                "LOCA_ID,SAMP_TOP,ERES_NAME,ERES_RTXT,ERES_RUNI",
                ",m,,,",
                *(f"{h},0.3,Lead,15,mg/kg" for h in sampled),
            ],
        }
        lines = []
        for name, (heading, unit, *data) in groups.items():
            lines += [f"GROUP,{name}", f"HEADING,{heading}", f"UNIT,{unit}"]
            lines += [f"DATA,{row}" for row in data]
        text = "\n".join('"' + line.replace(",", '","') + '"' for line in lines)
        found = boreholes_of(kb.io.read_investigation(text.encode(), crs=crs))
        return np.array([(each.x, each.y) for each in found])

    np.testing.assert_allclose(holes("AB"), holes("ABC"), atol=0.01, rtol=0)
