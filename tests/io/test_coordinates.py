import itertools

import numpy as np
import pyproj
import pytest

import krigbook as kb
from krigbook.io import read_targets


def table(header, points):
    return "\n".join([header, *(f"{x},{y},{i + 1}" for i, (x, y) in enumerate(points))])


PARIS = [(2.3501, 48.8502), (2.3612, 48.8533), (2.3555, 48.8611)]


@pytest.mark.parametrize(
    ("points", "crs", "tolerance"),
    [
        (PARIS, "EPSG:32631", 1e-3),
        ([(-70.61, -33.41), (-70.65, -33.45), (-70.60, -33.48)], "EPSG:32719", 1e-3),
        ([(179.99, -16.80), (-179.98, -16.81), (179.97, -16.83)], "EPSG:32760", 1e-3),
        ([(-4.5, 48.4), (7.7, 48.6), (3.0, 42.7)], "+proj=laea", 3e-3),
        ([(10, 88.0), (100, 88.5), (-120, 89.0)], "+proj=laea", 1e-3),
    ],
)
def test_projected_distances_are_those_on_the_ellipsoid(examine, points, crs, tolerance):
    survey, account = examine(table("Longitude,Latitude,v", points))
    assert survey.about.crs.startswith(crs)
    assert "projected" in survey.about.notes[0]
    assert not account.warnings
    for i, j in itertools.combinations(range(3), 2):
        geodesic = pyproj.Geod(ellps="WGS84").inv(*points[i], *points[j])[2]
        distance = np.linalg.norm(survey.coords[i] - survey.coords[j])
        assert distance == pytest.approx(geodesic, rel=tolerance)


def test_the_central_meridian_on_the_equator_is_the_false_origin(examine):
    survey, _ = examine("lat,lon,v\n0,3,1\n0.001,3,2\n")
    assert survey.coords[0] == pytest.approx([500_000, 0], abs=1e-6)


def test_degrees_go_into_the_national_grid_that_is_named(examine):
    survey, _ = examine("lon,lat,v\n3,46.5,1\n", crs="EPSG:2154")
    assert survey.coords[0] == pytest.approx([700_000, 6_600_000], abs=1e-3)  # its false origin
    assert "look like degrees" in examine(table("x,y,v", PARIS), crs="EPSG:2154")[1].doubts[0]


def test_degrees_minutes_and_seconds_equal_decimal_degrees(examine):
    sexagesimal, _ = examine("lon;lat;v\n70°36'36\"W;33°24'36\"S;1\nW 70° 39';33.45 S;2\n")
    decimal, _ = examine(table("lon,lat,v", [(-70.61, -33.41), (-70.65, -33.45)]))
    np.testing.assert_allclose(sexagesimal.coords, decimal.coords, atol=1e-6, rtol=0)


def test_degrees_given_as_lengths_are_doubted_until_the_system_is_named(examine):
    text = table("x,y,v", PARIS)
    assert "look like degrees" in examine(text)[1].doubts[0]
    assert examine(text, crs="EPSG:4326")[0].about.crs == "EPSG:32631"
    survey, account = examine(text, crs="local")
    assert (survey.coords[0].tolist(), account.warnings) == ([2.3501, 48.8502], ())


@pytest.mark.parametrize("size", [1, 10, 80])
def test_a_small_site_in_metres_is_not_taken_for_degrees(examine, size):
    points = np.random.default_rng(0).uniform(0, size, (12, 2))
    assert not examine(table("x,y,v", points))[1].warnings


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("lon,lat,v\n2,48,1\n48,120,2\n", {}, 'line 3, column "lat".*not a latitude'),
        ("lon,lat,v\n2°70'E,48°N,1\n", {}, "not an angle"),
        ("lon,lat,v\n2,48,1\n", {"x": "lat", "y": "lon"}, "Swap"),
        ("x,y,v\n2,48,1\n", {"crs": "EPSG:999999"}, "not a known map coordinate system"),
        ("x,y,v\n2,48,1\n", {"x": "x", "y": "x"}, "two coordinates"),
        ("x,y,v\n2,48,1\n", {"x": "x", "y": "y", "value": "y"}, "both the value"),
        ("x,y,UTM zone,v\n1,2,31T,3\n4,5,30T,6\n", {}, "line 3.*another coordinate system"),
        ("x,yy,v\n2,48,1\n", {"value": "v"}, "--y none"),
    ],
)
def test_impossible_coordinates_are_refused(examine, text, options, message):
    with pytest.raises(kb.InputError, match=message):
        examine(text, **options)


def test_a_national_grid_is_preferred_to_degrees_and_keeps_its_digits(examine):
    survey, account = examine("lon,lat,X,Y,v\n2,48,652469.02,6862035.26,1\n", crs=2154)
    assert (survey.coords.tolist(), survey.about.crs) == ([[652469.02, 6862035.26]], "EPSG:2154")
    assert '"lon", "lat"' in account.notes[0]


def test_z_is_a_third_coordinate_only_with_a_word(examine):
    text = "x,y,z,v\n0,0,1,5\n9,0,2,6\n"
    survey, account = examine(text)
    assert (survey.dimensions, "third coordinate" in account.doubts[0]) == (3, True)
    for z, dimensions in (("z", 3), ("none", 2)):
        survey, account = examine(text, z=z)
        assert (survey.dimensions, account.warnings) == (dimensions, ())
    assert examine("x,y,z\n0,0,1\n9,0,2\n")[0].values.tolist() == [1, 2]


def test_depth_and_elevation_are_never_ignored_in_silence(examine):
    survey, account = examine("x,y,Depth (cm),v\n0,0,10,5\n9,0,50,6\n")
    assert (survey.dimensions, "--z" in account.doubts[0]) == (2, True)
    assert '"elev"' in examine("x,y,elev,v\n0,0,10,5\n9,0,50,6\n")[0].about.notes[0]
    assert '"elev"' in examine("x,y,elev,v\n0,0,10,5\n0,0,50,6\n")[1].doubts[0]


def test_a_depth_in_centimetres_is_brought_to_the_unit_of_x(examine):
    survey, account = examine("x (m),y (m),depth (cm),v\n0,0,10,5\n9,0,50,6\n", z="depth")
    assert survey.coords[:, 2].tolist() == [0.1, 0.5]
    assert "converted from cm to m" in account.doubts[0]


def test_units_written_in_the_cells_count_too(examine):
    survey, account = examine("x,y,v\n1 m,2 km,3\n")
    assert (survey.coords.tolist(), "converted" in account.doubts[0]) == ([[1, 2000]], True)


def test_a_transect_has_one_coordinate(examine):
    assert examine("Distance (m),v\n0,5\n9,6\n")[0].coords.tolist() == [[0], [9]]


def test_a_sample_far_from_all_others_is_doubted(examine):
    points = [(650_000 + 7 * i, 6_860_000 + i * i) for i in range(12)] + [(0, 0)]
    assert "line 14" in examine(table("x,y,v", points))[1].doubts[0]


def test_targets_are_projected_like_the_survey_even_from_another_zone(examine):
    points = [(5.9, 45.1), (5.95, 45.2), (6.02, 45.15)]
    survey, _ = examine(table("lon,lat,v", points))
    targets = read_targets(b"name,lat,lon\nwell,45.15,6.02\n", survey)
    np.testing.assert_allclose(targets.coords, survey.coords[2:], atol=1e-6, rtol=0)
    assert targets.labels == ["well"]
    with pytest.warns(kb.KrigbookWarning, match="read as longitude and latitude"):
        assert (read_targets(b"x,y\n6.02,45.15\n", survey).coords == targets.coords).all()


def test_targets_bring_the_covariates_and_axes_of_the_survey(examine):
    text = "u,w,depth,Dist,v\n0,0,1,0.1,5\n9,4,2,0.3,6\n"
    survey, _ = examine(text, x="u", y="w", z="depth", covariates=["dist"])
    targets = read_targets(b"DIST;depth;w;u\n0,2;1,5;3;4\n", survey)
    assert (targets.coords.tolist(), targets.covariates["dist"].tolist()) == ([[4, 3, 1.5]], [0.2])
    for data, message in [
        (b"u,w,depth\n1,2,3\n", 'covariates "dist"'),
        (b"u,w,elev,dist\n1,2,3,4\n", 'no column "depth"'),
        (b"u,w,depth,dist\n1,2,3,\n", 'line 2, column "dist"'),
        (b"lon,lat,depth,dist\n70,40,3,4\n", "--crs"),
        (b"u,w,depth,dist\n", "no data rows"),
    ]:
        with pytest.raises(kb.InputError, match=message):
            read_targets(data, survey)
    with pytest.warns(kb.KrigbookWarning, match="far from the samples"):
        read_targets(b"u,w,depth,dist\n5000,2,3,4\n", survey)
