import holoviews as hv
import numpy as np
import pytest

import krigbook as kb
from krigbook import plots, variogram

ZINC, LEAD = kb.datasets.meuse("zinc"), kb.datasets.meuse("lead")
LOG_ZINC = variogram.empirical(ZINC, transform="log")
FIGURES = {
    "band": lambda: plots.variogram_curves(
        variogram.shuffled(LOG_ZINC, 9), variogram.fit(LOG_ZINC)
    ),
    "directions": lambda: plots.variogram_curves(variogram.directional(ZINC)),
    "cloud": lambda: plots.variogram_cloud(variogram.cloud(ZINC, 300), highlight=53),
    "map": lambda: plots.variogram_map(variogram.surface(ZINC)),
    "slices": lambda: plots.stationarity_curves(variogram.stationarity(ZINC, azimuths=[45])),
    "scan": lambda: plots.declustering_curve(kb.sampling.decluster_scan(ZINC, [100, 200])),
    "joint": lambda: plots.coregionalisation_curves(variogram.fit_coregionalisation([ZINC, LEAD])),
}


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_draws_under_both_back_ends(name):
    figure = FIGURES[name]()
    assert plots.png(figure).startswith(b"\x89PNG")
    assert hv.render(figure, backend="bokeh").references()


def test_each_direction_gets_the_models_own_curve():
    model = variogram.VariogramModel([("exponential", 1, 400)], 0.1, kb.Anisotropy(90, 0.5))
    figure = plots.variogram_curves(variogram.directional(ZINC, azimuths=[0, 90]), model)
    for curve, reach in zip(figure.traverse(specs=hv.Curve), [200, 400], strict=True):
        np.testing.assert_allclose(curve["gamma"], 1.1 - np.exp(-curve["distance"] / reach))


def test_the_map_has_north_up_and_east_right():
    coords = np.indices((12, 12)).reshape(2, -1).T
    survey = kb.Survey(coords, coords[:, 0] - coords[:, 1])
    image = plots.variogram_map(variogram.surface(survey, 3, lags=3))
    assert (image[2, 2], image[2, -2]) == pytest.approx((0, 8))


@pytest.mark.parametrize(
    "name",
    [
        "variogram_curves",
        "variogram_cloud",
        "variogram_map",
        "stationarity_curves",
        "declustering_curve",
        "coregionalisation_curves",
    ],
)
def test_a_survey_in_place_of_a_result_is_refused_with_the_call_to_make(name):
    with pytest.raises(kb.InputError, match=r"kb\.(variogram|sampling)\."):
        getattr(plots, name)(ZINC)
