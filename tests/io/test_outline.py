import json

import pytest
import shapely

import krigbook as kb
from krigbook.io import read_outline, read_zones

SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]
HOLE = [(2, 2), (4, 2), (4, 5), (2, 5)]
ISLAND = [(20, 0), (23, 0), (23, 3), (20, 3)]


def vertices(points, prefix=""):
    return "".join(f"{prefix}{x},{y}\n" for x, y in points)


def closed(points):
    return [*points, points[0]]


def features(*shapes, **members):
    found = [{"type": "Feature", "properties": p, "geometry": g} for p, g in shapes]
    return json.dumps({"type": "FeatureCollection", "features": found, **members})


def polygon(*rings):
    return {"type": "Polygon", "coordinates": [closed(ring) for ring in rings]}


LAMBERT = {"type": "name", "properties": {"name": "EPSG:2154"}}


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n" + "".join(vertices(closed(ring)) for ring in (SQUARE, HOLE, ISLAND)),
        "ring,x,y\n" + vertices(HOLE, "1,") + vertices(SQUARE, "2,") + vertices(ISLAND, "3,"),
        "hole,x,y\n" + vertices(SQUARE, "no,") + vertices(HOLE, "yes,") + vertices(ISLAND, "no,"),
        "\n".join(vertices(closed(ring)) for ring in (SQUARE, HOLE, ISLAND)),
        features(({}, polygon(SQUARE, HOLE)), ({}, polygon(ISLAND)), crs=LAMBERT),
    ],
)
def test_holes_and_islands_are_kept(text):
    outline = read_outline(text.encode())
    assert outline.area == 100 - 6 + 9
    assert shapely.contains_xy(outline, [3, 3, 21], [4, 6, 1]).tolist() == [False, True, True]


@pytest.mark.parametrize(
    "text",
    [
        "Zone,x,y\n" + vertices(SQUARE, "Yard,") + vertices(ISLAND, "=Shed,"),
        features(
            ({"name": "Yard"}, polygon(SQUARE)), ({"name": "=Shed"}, polygon(ISLAND)), crs=LAMBERT
        ),
    ],
)
def test_zones_keep_their_names(text):
    assert {n: z.area for n, z in read_zones(text.encode()).items()} == {"Yard": 100, "=Shed": 9}


def test_names_of_vertices_are_not_zones():
    assert read_outline(b"name,id,x,y\nA,1,0,0\nB,2,4,0\nC,3,4,3\n").area == 6


def test_a_ring_may_touch_itself_at_a_corner():
    cells = [(1, 0), (1, 1), (2, 1), (2, 2), (1, 2), (1, 1), (0, 1), (0, 0)]
    assert read_outline(f"x,y\n{vertices(cells)}".encode()).area == 2


def test_overlapping_zones_are_doubted():
    with pytest.warns(kb.KrigbookWarning, match='"a" and "b" overlap'):
        read_zones(f"zone,x,y\n{vertices(SQUARE, 'a,')}{vertices(HOLE, 'b,')}".encode())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n0,0\n10,10\n10,0\n0,10\n", r"line 2 crosses itself near \(5, 5\)"),
        ("x,y\n0,0\n12,12\n12,0\n0,6\n", r"crosses itself near \(4, 4\)"),
        ("x,y\n0,0\n10,10\n", "fewer than 3"),
        ("x,y\n0,0\n1,1\n2,2\n", "on a line"),
        ("x,y\n" + vertices(ISLAND), "none of the samples"),
        ("x,y\n0,7\n3,7\n3,9\n0,9\n", "swapped"),
        (features(({}, polygon(SQUARE, ISLAND)), crs=LAMBERT), "does not lie inside"),
        (features(({}, polygon([(70, 40), (71, 40), (71, 41)]))), "longitude and latitude"),
        (features(({}, {"type": "Point", "coordinates": [1, 1]})), "no polygon"),
        ('{"type": "Polygon",\n"coordinates": [[', "line 2: not valid JSON"),
    ],
)
def test_a_faulty_outline_gets_a_clear_message(text, message):
    with pytest.raises(kb.InputError, match=message):
        read_outline(text.encode(), kb.Survey([[8, 1], [9, 2]], [1, 2]))


def test_an_outline_in_degrees_is_projected_like_the_survey():
    corners = [(2.35, 48.85), (2.36, 48.85), (2.355, 48.86)]
    survey = kb.read_survey(("v,lon,lat\n" + vertices([*corners, (2.355, 48.853)], "1,")).encode())
    for text in (json.dumps(polygon(corners)), "lon,lat\n" + vertices(corners)):
        outline = read_outline(text.encode(), survey)
        assert outline.equals_exact(shapely.Polygon(survey.coords[:3]), 1e-6)


def test_geojson_in_local_metres_fits_a_survey_in_the_same_metres():
    survey = kb.Survey([[8, 1], [9, 2]], [1, 2])
    assert read_outline(json.dumps(polygon(SQUARE)).encode(), survey).area == 100
