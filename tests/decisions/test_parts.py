"""Zones, holes, blocks and classes, on draws whose sums can be worked out by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import stats

import krigbook as kb
from tests.brute_force import field


def test_a_zone_has_the_law_of_its_own_cells(ramp):
    table = ramp.zones(
        {"corner": shapely.box(0, 0, 4, 10), "top": [[0, 15], [12, 15], [12, 20], [0, 20]]}
    )
    corner, top = table.loc["corner"], table.loc["top"]
    assert corner[["size", "mean_low", "mean", "mean_high"]].tolist() == pytest.approx(
        [40, 57, 102, 147]
    )
    assert corner["total"] == 40 * 102
    assert corner["p_mean_above"] == pytest.approx(2 / 101)  # 52 + i > 150.5
    assert corner[["area_above", "area_above_high"]].tolist() == [0, 20]
    assert top[["size", "mean", "area_above_low", "p_mean_above"]].tolist() == [60, 231, 60, 1]


def test_a_hole_is_no_part_of_its_zone(ramp):
    hole = shapely.box(2, 5, 6, 15)
    ring = ramp.within(shapely.box(0, 0, 12, 20).difference(hole))
    assert ring.size == 200
    assert ring.total == pytest.approx(240 * (106 + np.arange(101)) - 40 * (104 + np.arange(101)))


def test_cells_on_a_shared_border_are_counted_once(ramp):
    halves = [shapely.box(0, 0, 5, 20), shapely.box(5, 0, 12, 20)]  # x = 5 is a column of centres.
    parts = [ramp.within(half) for half in halves]
    assert [part.size for part in parts] == [100, 140]
    assert parts[0].total + parts[1].total == pytest.approx(ramp.total)


@pytest.mark.parametrize("kind", ["geojson", "csv"])
def test_an_outline_file_with_a_hole_leaves_it_out_of_the_total(kind, tmp_path):
    rings = [[[0, 0], [10, 0], [10, 10], [0, 10], [0, 0]], [[2, 2], [6, 2], [6, 7], [2, 7], [2, 2]]]
    rows = [f"{x + 1000},{y + 1000},{number}" for number, ring in enumerate(rings) for x, y in ring]
    texts = {
        "geojson": json.dumps(
            {"type": "Polygon", "coordinates": (np.array(rings) + 1000).tolist()}
        ),
        "csv": "\n".join(["x,y,hole", *rows]),
    }
    (path := tmp_path / f"site.{kind}").write_text(texts[kind])
    survey = kb.Survey(field().coords + 1000, field().values, crs="EPSG:28992")
    outline = kb.io.read_outline(path, survey, crs=survey.about.crs)
    grid = kb.Grid.covering(survey, outline=outline, cell_size=1)
    fit = kb.Kriging(range=3, variance=1, nugget=0).fit(survey)
    assert kb.decisions.assess(fit, grid, threshold=-99, n=5).area_above.tolist() == [80] * 5


def test_zones_that_make_no_sense_are_refused(ramp):
    for zone, words in [
        (shapely.box(50, 50, 60, 60), "No part of the site lies in the zone 'yard'"),
        ([[0, 0], [9, 9], [9, 0], [0, 9]], "crosses itself"),
        ([[0, 0], [9], [9, 9]], "two numbers"),
        (np.ones(5, bool), "one for each of the 24 cells"),
    ]:
        with pytest.raises(kb.InputError, match=words):
            ramp.zones({"yard": zone})
    with pytest.raises(kb.InputError, match="dict of names"):
        ramp.zones([shapely.box(0, 0, 4, 10)])


def test_a_zone_is_a_stretch_of_a_transect_and_a_column_of_a_solid(ramp):
    line = replace(ramp, grid=kb.Grid([np.arange(24) + 0.5]))
    assert line.within((10, 4)).site_mean == pytest.approx(ramp.draws[:, 4:10].mean(axis=1))
    solid = replace(ramp, grid=kb.Grid([[1, 3], [1, 3, 5], [0.5, 1.5, 2.5, 3.5]]))
    assert solid.within(shapely.box(0, 0, 2, 4)).size == 2 * 4 * 4


def test_blocks_average_their_cells_and_edge_blocks_count_only_the_site(ramp):
    blocks = ramp.blocks((8, 10))
    expected = [[4, 5, 80, 104], [4, 15, 80, 204], [12, 5, 40, 110], [12, 15, 40, 210]]
    assert blocks.table[["x", "y", "size", "mean"]].to_numpy().tolist() == expected
    assert blocks.means @ blocks.table["size"] == pytest.approx(ramp.total)
    assert blocks.table["p_mean_above"].tolist() == pytest.approx([4 / 101, 1, 10 / 101, 1])
    assert blocks.table["area_above"].tolist() == [0, 80, 0, 40]
    assert blocks.to_array().sel(x=11, y=2.5) == 110


def test_a_blocks_law_is_that_of_block_kriging():
    fit = kb.Kriging(range=3, variance=1, nugget=0).fit(field())
    grid = kb.Grid([np.arange(0.5, 10)] * 2)
    site = kb.decisions.assess(fit, grid, threshold=2, n=8000, hot_spots=False)
    table, offsets = site.blocks(5).table, kb.Grid([np.arange(-2, 3)] * 2).points
    law = fit.predict(table[["x", "y"]], block=offsets)
    assert law.cdf(table["mean_high"]) == pytest.approx(0.95, abs=0.01)
    assert table["p_mean_above"].to_numpy() == pytest.approx(law.sf(2), abs=0.025)


def test_blocks_are_whole_cells_and_say_so(ramp):
    with pytest.warns(kb.KrigbookWarning, match="the blocks are 6 × 5 and not 6 × 6"):
        assert len(ramp.blocks(6)) == 8
    for size, words in [(3, "smaller than the cells"), ((4, 5, 6), "one number above 0, or 2")]:
        with pytest.raises(kb.InputError, match=words):
            ramp.blocks(size)


def test_the_expected_mistakes_are_the_mean_of_those_in_the_draws(ramp):
    classes, over = ramp.classes(0.3), ramp.draws > 150.5
    rows = ramp.grid.points[:, 1]
    assert (classes.codes[rows == 2.5] == 0).all()
    assert (classes.codes[rows > 10] == 2).all()
    assert classes.table["size"].tolist() == [90, 30, 120]  # At y = 7.5, p = (x + 25) / 101.
    assert classes.missed == pytest.approx(10 * over[:, classes.codes == 0].sum(axis=1).mean())
    assert classes.needless == pytest.approx(10 * (~over[:, classes.codes == 2]).sum(axis=1).mean())


def test_the_two_risks_are_set_apart(ramp):
    assert ramp.classes((0.01, 0.7)).table["size"].tolist() == [60, 30, 150]
    assert ramp.classes(0.5).table.loc["uncertain", "size"] == 0
    for risk in (0.6, 5, 0, (0.1, 0.1, 0.1)):
        with pytest.raises(kb.InputError, match="`risk`"):
            ramp.classes(risk)


def test_blocks_are_classed_by_their_mean(ramp):
    classes = ramp.blocks((8, 10)).classes(0.05)
    assert classes.table["size"].tolist() == [80, 40, 120]
    assert classes.missed == pytest.approx(80 * 4 / 101)
    assert "5 % per block" in classes.conclusion()


def test_a_map_is_classed_cell_by_cell_in_the_right_place():
    grid = kb.Grid([np.arange(0.5, 10), np.arange(1, 10, 2)], np.arange(50).reshape(10, 5) % 7 > 0)
    fit = kb.Kriging(range=3, variance=1, nugget=0).fit(field())
    prediction, maps = fit.predict(grid), fit.map(grid, thresholds=[1, 2])
    chance = stats.norm(prediction.mean, prediction.sd).sf(2)
    classes = kb.decisions.classify(maps, threshold=2, risk=0.2)
    assert np.array_equal(classes.grid.points, grid.points)
    assert classes.codes.tolist() == np.digitize(chance, [0.2, 0.8]).tolist()
    assert classes.missed == pytest.approx(2 * chance[chance < 0.2].sum())
    for threshold in (None, 3):
        with pytest.raises(kb.InputError, match="thresholds 1 and 2"):
            kb.decisions.classify(maps, threshold=threshold)
    with pytest.raises(kb.InputError, match="no exceedance"):
        kb.decisions.classify(fit.map(grid))
