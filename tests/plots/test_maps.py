import holoviews as hv
import numpy as np
import pytest
import shapely
import xarray as xr
from bokeh.models import HoverTool, LogColorMapper

import krigbook as kb
from krigbook.plots import cell_map, map_layer, png, sample_map, transect


def mapped(grid, mean):
    return xr.Dataset(
        {
            "mean": grid.to_array(mean),
            "sd": grid.to_array(mean / 10),
            "quantiles": grid.to_array([mean - 0.5, mean, mean + 2], quantile=[0.05, 0.5, 0.95]),
            "exceedance": grid.to_array([mean / 1e3, mean / 1e4], threshold=[5, 50]),
        }
    )


GRID = kb.Grid([np.arange(8.0) * 10, np.arange(3.0) * 10], np.arange(24).reshape(8, 3) > 0)
MAPS = mapped(GRID, GRID.points @ [1, 0.01] + 100)
SURVEY = kb.Survey.from_bounds(
    [[10, 0], [20, 10], [50, 20], [70, 5]],
    [3, -np.inf, 9, 1],
    [3, 0.4, np.inf, 2],
    name="lead",
    unit="mg/kg",
    coord_names=("east", "north"),
    coord_unit="m",
)


def only(figure, kind):
    (element,) = figure.traverse(specs=[kind])
    return element


def colour_mapper(figure):
    return hv.render(figure, backend="bokeh").renderers[0].glyph.color_mapper


@pytest.mark.parametrize(
    ("layer", "choice", "expected"),
    [
        ("mean", {}, 130.2),
        ("sd", {}, 13.02),
        ("median", {}, 130.2),
        ("quantiles", {"quantile": 0.95}, 132.2),
        ("exceedance", {"threshold": 50}, 0.01302),
    ],
)
def test_each_cell_is_drawn_at_its_place(layer, choice, expected):
    for maps in (MAPS, MAPS.transpose(..., "x", "y").isel(y=slice(None, None, -1))):
        image = only(map_layer(maps, layer, **choice), hv.Image)
        assert image[34.9, 15.1] == pytest.approx(expected)
        assert np.isnan(image[0, 0])


def test_a_metre_is_as_long_across_as_up():
    figure = map_layer(MAPS, survey=SURVEY)
    drawn = hv.render(figure, backend="bokeh")
    across = drawn.frame_width / (drawn.x_range.end - drawn.x_range.start)
    up = drawn.frame_height / (drawn.y_range.end - drawn.y_range.start)
    assert across == pytest.approx(up, rel=0.01)
    canvas = hv.render(figure, backend="matplotlib")
    canvas.draw_without_rendering()
    across, up = np.diff(canvas.axes[0].transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    assert across == pytest.approx(up, rel=0.01)
    assert [canvas.axes[0].get_xlabel(), canvas.axes[1].get_ylabel()] == [
        "east (m)",
        "mean (mg/kg)",
    ]


def test_each_kind_of_result_has_its_own_mark_and_hover_text():
    figure = sample_map(SURVEY)
    assert {layer.label: list(layer["result"]) for layer in figure} == {
        "measured": ["3"],
        "below limit": ["< 0.4"],
        "above limit": ["> 9"],
        "in an interval": ["1 to 2"],
    }
    drawn = hv.render(figure, backend="bokeh")
    assert len({renderer.glyph.marker for renderer in drawn.renderers}) == 4
    assert ("lead (mg/kg)", "@{result}") in drawn.select(HoverTool)[0].tooltips


def test_an_outline_keeps_its_holes_and_is_inside_the_frame():
    outline = shapely.box(-50, -50, 200, 90).difference(shapely.box(30, 5, 40, 15))
    figure = map_layer(MAPS, outline=outline)
    assert len(only(figure, hv.Path).split()) == 2
    assert hv.render(figure, backend="bokeh").x_range.end > 200


def test_skewed_values_get_a_log_scale_unless_told_otherwise():
    skewed = GRID.to_array(np.exp(GRID.points[:, 0] / 10))
    assert isinstance(colour_mapper(cell_map(skewed)), LogColorMapper)
    for figure in (cell_map(skewed, log=False), cell_map(skewed - 5), map_layer(MAPS)):
        assert not isinstance(colour_mapper(figure), LogColorMapper)


def test_colour_limits_are_fixed_on_request_and_for_probabilities():
    fixed = colour_mapper(map_layer(MAPS, clim=(50, 300)))
    probability = colour_mapper(map_layer(MAPS, "exceedance", threshold=5))
    assert (fixed.low, fixed.high, probability.low, probability.high) == (50, 300, 0, 1)


def test_slices_share_a_colour_scale_and_share_out_the_samples():
    grid = kb.Grid([[0.0, 1.0], [0.0, 1.0], [-2.0, -1.0, 0.0]])
    survey = kb.Survey([[0, 0, -1.9], [1, 0, -2.2], [1, 1, -0.1]], [1, 2, 3])
    maps = mapped(grid, 10 + grid.points[:, 2])
    slices = list(map_layer(maps, survey=survey))
    assert [only(view, hv.Image)[0, 0] for view in slices] == [8, 9, 10]
    assert [sum(view.traverse(len, [hv.Points])) for view in slices] == [2, 0, 1]
    one = map_layer(maps, z=-0.8)
    assert only(one, hv.Image)[0, 0] == 9
    assert (colour_mapper(one).low, colour_mapper(one).high) == (8, 10)
    with pytest.raises(kb.InputError, match="from -2 to 0"):
        map_layer(maps, z=2)


def test_a_transect_shows_the_outermost_quantiles():
    grid = kb.Grid([[0.0, 1.0, 2.0]])
    maps = mapped(grid, np.array([4.0, 6.0, 5.0]))
    survey = kb.Survey([0.5, 1.5], [5, 4], censored=[False, True], name="$^$")
    figure = transect(maps, survey=survey, threshold=7)
    band = only(figure, hv.Area)
    assert band.label == "5 % to 95 %"
    assert band.array().tolist() == [[0, 3.5, 6], [1, 5.5, 8], [2, 4.5, 7]]
    assert only(map_layer(maps, "sd", survey=survey), hv.Curve)["value"][1] == 0.6
    assert png(figure).startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "figure",
    [
        lambda: sample_map(kb.Survey([[1, 1]], [2])),
        lambda: sample_map(kb.Survey([[0, 0], [5, 0]], [1, 1], censored=True)),
        lambda: cell_map(kb.Grid([[0.0, 1.0], [3.0]]).to_array([0, 0])),
    ],
    ids=["one sample", "only non-detects", "one flat row"],
)
def test_the_smallest_maps_draw(figure):
    assert hv.render(figure(), backend="bokeh").renderers
    assert png(figure()).startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: map_layer(MAPS, "variance"), "Choose among mean"),
        (lambda: map_layer(MAPS, "exceedance"), "threshold 5 and 50"),
        (lambda: map_layer(MAPS, "quantiles", quantile=0.9), "0.05, 0.5 and 0.95"),
        (lambda: map_layer(MAPS[["mean"]], "exceedance"), "thresholds="),
        (lambda: map_layer(MAPS - 150, log=True), "log=False"),
        (lambda: map_layer(MAPS, clim=(3, 1)), "the lower first"),
        (lambda: map_layer(MAPS * np.nan), "nothing to draw"),
        (lambda: map_layer(MAPS, z=1), "3-D map"),
        (lambda: map_layer(MAPS, survey=kb.Survey([1, 2], [1, 2])), "is 1-D"),
        (lambda: map_layer(SURVEY), "fit.map"),
        (lambda: cell_map(MAPS["quantiles"]), "sel"),
        (lambda: cell_map(MAPS["mean"].isel(x=[0, 1, 5])), "evenly spaced"),
        (lambda: transect(MAPS), "1-D"),
        (lambda: sample_map(kb.Survey(np.eye(4), np.ones(4))), "at most 3"),
    ],
)
def test_a_map_that_cannot_be_drawn_says_why(draw, message):
    with pytest.raises(kb.InputError, match=message):
        draw()
