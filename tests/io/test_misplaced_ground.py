"""Files whose ground could end up in the wrong place, or of the wrong size, without a word."""

import io
import json

import ezdxf
import numpy as np
import pytest
import xarray as xr

import krigbook as kb
from krigbook.io import read_outline, read_scan, read_zones, write_ascii_grid, write_geotiff

pytestmark = pytest.mark.filterwarnings("error::krigbook.KrigbookWarning")

XY = np.array([[10.0, 10], [30, 20], [40, 70], [20, 90], [45, 45], [80, 80]])
SURVEY = kb.Survey(XY, np.arange(6))
TEXAS, US_FOOT = np.array([3.1e6, 13.8e6]), 1200 / 3937
OCTAGON = [(0, 0), (50, -5), (100, 0), (105, 50), (100, 100), (50, 105), (0, 100), (-5, 50)]


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


def rows(points, prefix=""):
    return "".join(f"{prefix}{x},{y}\n" for x, y in points)


def results(headers, points):
    return f"cps,{headers}\n{rows(points, '7,')}".encode()


def drawing(closed, open_lines=(), blocks=(), unit=6):
    """Each of the three lists holds pairs of a layer and vertices."""
    document = ezdxf.new(units=unit)
    space = document.modelspace()
    for close, lines in ((True, closed), (False, open_lines)):
        for layer, points in lines:
            space.add_lwpolyline(points, close=close, dxfattribs={"layer": layer})
    for layer, points in blocks:
        document.blocks.new(layer).add_lwpolyline(points, close=True)
        space.add_blockref(layer, (0, 0), dxfattribs={"layer": layer})
    document.write(text := io.StringIO())
    return text.getvalue().encode()


@pytest.mark.parametrize(
    ("read", "first", "second"),
    [(read_outline, "SHED", "SITE"), (read_zones, "ZONE A", "ZONE B"), (read_zones, "Pit", "Yard")],
)
def test_a_boundary_that_is_open_or_in_a_block_is_not_lost_in_silence(read, first, second):
    west, east = [(first, box(0, 0, 50, 100))], box(50, 0, 100, 100)
    with pytest.warns(kb.KrigbookWarning, match=f'lines of "{second}", which are not closed'):
        read(drawing(west, [(second, east)]), SURVEY)
    with pytest.warns(kb.KrigbookWarning, match="explode"):
        read(drawing(west, blocks=[(first, east)]), SURVEY)


@pytest.mark.parametrize("layer", ["SITE", "0"])
def test_roads_symbols_and_a_frame_around_a_drawn_site_raise_no_doubt(layer):
    lines = [("ROAD", [(-50, 0), (-40, 200), (150, 210)]), ("WALL", box(5, 5, 60, 60))]
    blocks = [(layer, box(110, 0, 115, 5)), ("FRAME", box(-99, -99, 300, 300))]
    assert read_outline(drawing([(layer, box(0, 0, 100, 100))], lines, blocks), SURVEY).area == 1e4


def test_an_area_of_a_kind_that_cannot_be_read_is_pointed_out():
    document = ezdxf.read(io.StringIO(drawing([("0", box(0, 0, 50, 100))]).decode()))
    document.modelspace().add_mpolygon().paths.add_polyline_path(box(50, 0, 100, 100))
    document.write(text := io.StringIO())
    with pytest.warns(kb.KrigbookWarning, match="MPOLYGON"):
        read_outline(text.getvalue().encode(), SURVEY)


def test_a_drawing_is_converted_only_towards_the_size_of_the_site():
    assert read_outline(drawing([("0", box(5, 5, 35, 25))], unit=1), SURVEY).area == 600
    for unit, side, area in ((4, 50_000, 2500), (21, 100 / US_FOOT, 1e4)):
        with pytest.warns(kb.KrigbookWarning, match="converted from (mm|US ft) to m"):
            outline = read_outline(drawing([("0", box(0, 0, side, side))], unit=unit), SURVEY)
        assert outline.area == pytest.approx(area, rel=1e-9)


def test_an_outline_keeps_its_place_whichever_foot_is_named():
    ring = (np.array(box(0, 0, 100, 100)) + TEXAS).tolist()
    site = {"type": "Polygon", "coordinates": [[*ring, ring[0]]], "crs": "EPSG:2278"}
    site = json.dumps(site).encode()
    in_feet = kb.read_survey(results("x (US ft),y (US ft)", XY + TEXAS))
    for source in (site, drawing([("0", ring)], unit=2)):
        assert read_outline(source, in_feet).bounds[:2] == tuple(TEXAS)
    in_metres = kb.read_survey(results("x (m),y (m)", (XY + TEXAS) * US_FOOT))
    with pytest.warns(kb.KrigbookWarning, match="from ft to m"):
        assert read_outline(site, in_metres).bounds[:2] == pytest.approx(TEXAS * US_FOOT, abs=1e-3)
    with pytest.warns(kb.KrigbookWarning, match="in ft.*samples state no unit"):
        read_outline(site, kb.read_survey(results("x,y", XY + TEXAS)))


def test_a_scan_takes_the_unit_of_the_samples():
    feet, metres = XY + TEXAS, results("x (m),y (m)", (XY + TEXAS) * US_FOOT)
    scan = read_scan(metres, kb.read_survey(results("x,y", feet), crs=2278))
    np.testing.assert_allclose(scan.coords, feet, atol=1e-3, rtol=0)
    scan = read_scan(results("x (US ft),y (US ft)", feet), kb.read_survey(metres))
    np.testing.assert_allclose(scan.coords, feet * US_FOOT, atol=1e-3, rtol=0)
    with pytest.warns(kb.KrigbookWarning, match="in cm.*samples state no unit"):
        read_scan(results("x (cm),y (cm)", 100 * XY), SURVEY)


@pytest.mark.parametrize(
    ("words", "unit"),
    [
        ("(ft, NAD83)", "ft"),
        ("(ft.)", "ft"),
        ("(US Feet)", "US ft"),
        ("km UTM", "km"),
        ("(kilometres)", "km"),
        ("(NAD83)", ""),
    ],
)
def test_a_unit_is_found_among_the_other_words_of_a_header(words, unit):
    assert kb.read_survey(results(f'"X {words}","Y {words}"', XY)).about.coord_unit == unit


def test_a_unit_is_found_in_a_column_and_in_the_header_of_a_depth(examine):
    text = "x,y,coord unit,Depth (m bgl),Pb\n0,0,ft,0.3048,5\n5,5,ft,3.048,6\n"
    survey, _ = examine(text, z="Depth (m bgl)")
    assert (survey.about.coord_unit, survey.coords[:, 2]) == ("ft", pytest.approx([1, 10]))


@pytest.mark.parametrize("gap", ["\n", "a,,\n"])
@pytest.mark.parametrize("after", ["", "a,0,0\n\n" + rows(box(200, 0, 210, 10), "a,")])
def test_a_gap_does_not_halve_a_named_ring_in_silence(gap, after):
    text = f"zone,x,y\n{rows(OCTAGON[:4], 'a,')}{gap}{rows(OCTAGON[4:], 'a,')}{after}"
    with pytest.warns(kb.KrigbookWarning, match="taken to separate rings"):
        read_outline(text.encode())


def test_a_zone_whose_name_is_spelt_in_two_ways_is_not_halved_in_silence():
    def text(first, second, cut=4):
        return f"zone,x,y\n{rows(OCTAGON[:cut], first)}{rows(OCTAGON[cut:], second)}".encode()

    assert read_outline(text("Dépôt,", "De\u0301po\u0302t,")).area == 11_000
    with pytest.warns(kb.KrigbookWarning, match='"Yard" and "yard" were read as two zones'):
        read_outline(text("Yard,", "yard,"))
    with pytest.raises(kb.InputError, match='spell the name "Yadr" alike'):
        read_outline(text("Yadr,", "Yard,", cut=1))


def test_a_gap_between_two_named_rings_raises_no_doubt():
    text = f"zone,x,y\n{rows(box(0, 0, 100, 100), 'a,')}\n{rows(box(60, 10, 70, 20), 'a,')}"
    assert read_outline(text.encode(), SURVEY).area == 9900


def test_zones_under_an_unknown_header_become_neither_a_hole_nor_one_zone_in_silence():
    site, tanks = ([*ring, ring[0]] for ring in (box(0, 0, 100, 100), box(25, 15, 48, 75)))
    text = f"Plot,x,y\n{rows(site, '0,')}{rows(tanks, '1,')}".encode()
    with pytest.warns(kb.KrigbookWarning, match="Samples lie in the ring that starts on line 7"):
        read_outline(text, SURVEY)
    assert read_outline(text.replace(b"Plot", b"hole"), SURVEY).area == 1e4 - 23 * 60
    shapes = [{"type": "Polygon", "coordinates": [ring]} for ring in (site, tanks)]
    found = [{"geometry": g, "properties": {"Plot": n}} for g, n in zip(shapes, "AB", strict=True)]
    layer = json.dumps({"type": "FeatureCollection", "features": found, "crs": "EPSG:2154"})
    for source in (text, layer.encode()):
        with pytest.warns(kb.KrigbookWarning, match='If "Plot" names zones'):
            read_zones(source)


@pytest.mark.parametrize("slip", [(0, 0), TEXAS[::-1]])
def test_several_samples_at_the_origin_or_swapped_are_pointed_out(slip):
    with pytest.warns(kb.KrigbookWarning, match="lines 2, 3 is more than 30 times as far"):
        kb.read_survey(results("x,y", [slip, np.multiply(slip, 1 + 1e-6), *(XY + TEXAS)]))
    assert len(kb.read_survey(results("x,y", [(0, 0), *XY]))) == 7


def test_a_borehole_does_not_take_the_position_of_its_namesake_on_another_site(examine):
    places = b"site,id,x,y\nA,BH1,0,0\nA,BH2,5,5\nB,BH3,9,9\n"
    text = "site,id,Pb\nA,BH1,5\nA,BH2,6\nB,BH3,7\n"
    assert not examine(text, locations=places)[1].warnings
    (doubt,) = examine(text + "B,BH1,900\n", locations=places)[1].warnings
    assert '"BH1" of "B" was put at the position of "BH1" of "A"' in doubt


@pytest.mark.parametrize("write", [write_geotiff, write_ascii_grid])
def test_a_raster_is_not_given_another_system_in_silence(tmp_path, write):
    cells = kb.Grid([[1, 2], [1, 2]]).to_array([1, 2, 3, 4])
    maps = xr.Dataset({"mean": cells}, attrs={"crs": "EPSG:32631"})
    write(maps, tmp_path / "same", crs=32631)
    with pytest.warns(kb.KrigbookWarning, match="without being projected"):
        write(maps, tmp_path / "other", crs=4326)
