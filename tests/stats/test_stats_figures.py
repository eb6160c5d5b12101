import holoviews as hv
import numpy as np
import pytest
from scipy import stats

import krigbook as kb
from krigbook import plots

RNG = np.random.default_rng(0)
VALUES = RNG.lognormal(size=25)
TABLE = {"a": VALUES, "b": VALUES + RNG.normal(size=25), "c": -VALUES + RNG.normal(size=25)}
LINE = kb.stats.least_squares({"a": VALUES}, TABLE["b"])
FIGURES = {
    "laws": lambda: plots.law_curves({"a": stats.poisson(3), "b": stats.nbinom(3, 0.5)}),
    "update": lambda: plots.bayes_update(stats.beta(0.5, 0.5), stats.beta(3, 9)),
    "histogram": lambda: plots.sample_histogram(VALUES, {"distribution": stats.lognorm(1)}),
    "quantiles": lambda: plots.quantile_plot(VALUES, stats.lognorm(1)),
    "bootstrap": lambda: plots.bootstrap_histogram(kb.stats.bootstrap(VALUES, resamples=99)),
    "curve": lambda: plots.representativeness_curve(kb.stats.representativeness(VALUES, step=9)),
    "line": lambda: plots.regression_line(LINE),
    "residuals": lambda: plots.regression_residuals(LINE),
    "circle": lambda: plots.correlation_circle(kb.stats.pca(TABLE)),
    "scores": lambda: plots.component_scores(kb.stats.pca(TABLE), colour=VALUES),
}


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_draws_under_both_back_ends_with_labelled_axes(name):
    figure = FIGURES[name]()
    assert plots.png(figure).startswith(b"\x89PNG")
    assert all(axis.axis_label not in ("x", "y") for axis in hv.render(figure, "bokeh").axis)


def test_the_likelihood_drawn_is_that_of_the_measurement():
    x = np.linspace(-5, 35, 401)
    likelihood = plots.bayes_update(stats.norm(10, 4), stats.norm(13.2, 2.4), x).values()[1]
    assert np.allclose(likelihood["density"], stats.norm.pdf(15, x, 3))


def test_a_weighted_fit_has_no_band_for_a_new_value():
    weighted = kb.stats.least_squares({"a": VALUES}, TABLE["b"], covariance=VALUES)
    bands = [len(plots.regression_line(f).traverse(specs=[hv.Area])) for f in (LINE, weighted)]
    assert bands == [2, 1]


def test_labels_of_twin_variables_do_not_overlap():
    circle = plots.correlation_circle(kb.stats.pca(TABLE | {"twin": VALUES}))
    heights = np.sort(circle.traverse(specs=[hv.Labels])[0]["y"])
    assert np.diff(heights).min() > 0.1
