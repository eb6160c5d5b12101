import holoviews as hv
import numpy as np
import pytest
from scipy import stats

import krigbook as kb
from krigbook.plots import choice_weights, png, posterior_panels, predictive_law
from krigbook.plots import prior_and_posterior as draw

SURVEY = kb.datasets.meuse().subset(slice(0, 60, 2))
LOGS = np.log(SURVEY.values)


def fitted(kernel="exponential", *, transform="log", anisotropy=None, method="auto", **priors):
    settings = {"transform": transform, "anisotropy": anisotropy, "method": method}
    return kb.BayesianKriging(kernel, prior=kb.Prior(**priors), **settings).fit(SURVEY)


def curve(figure, label):
    (found,) = [element for element in figure if element.label == label]
    return found.dimension_values(0), found.dimension_values(1)


def likelihood(range_, share):
    """By brute force, with the mean and the sill integrated out."""
    distances = np.linalg.norm(SURVEY.coords[:, None] - SURVEY.coords, axis=-1)
    matrix = (1 - share) * np.exp(-distances / range_) + share * np.eye(len(LOGS))
    inverse = np.linalg.inv(matrix)
    errors = LOGS - (inverse @ LOGS).sum() / inverse.sum()
    squares = errors @ inverse @ errors
    return (np.linalg.det(matrix) * inverse.sum() * squares ** (len(LOGS) - 1)) ** -0.5


@pytest.mark.parametrize(
    ("method", "tolerance"), [("grid", 0.1), pytest.param("mcmc", 0.2, marks=pytest.mark.slow)]
)
def test_the_range_is_drawn_as_prior_times_likelihood(method, tolerance):
    law = stats.lognorm(0.8, scale=300)
    figure = draw(fitted(range=law, nugget_ratio=0, method=method), "range")
    ranges, posterior = curve(figure, "posterior")
    per_decade = law.pdf(ranges) * ranges * np.log(10)
    assert curve(figure, "prior")[1] == pytest.approx(per_decade, abs=0.005)
    expected = per_decade * [likelihood(range_, 0) for range_ in ranges]
    expected /= np.trapezoid(expected, np.log10(ranges))
    assert posterior == pytest.approx(expected, abs=tolerance * expected.max())


def test_the_nuggets_share_has_a_uniform_prior_and_the_likelihood_as_posterior():
    figure = draw(fitted(range=300), "nugget_share")
    shares, posterior = curve(figure, "posterior")
    assert curve(figure, "prior")[1] == pytest.approx(1)
    expected = np.array([likelihood(300, share) for share in shares])
    assert posterior == pytest.approx(expected / expected.mean(), abs=0.1 * posterior.max())


def test_a_discrete_prior_is_drawn_as_masses():
    figure = draw(fitted(range=kb.priors.Discrete([100, 400], [3, 1]), nugget_ratio=0))
    expected = np.array([3 * likelihood(100, 0), likelihood(400, 0)])
    assert curve(figure, "prior")[1].tolist() == [0.75, 0.25]
    assert curve(figure, "posterior")[1][1::3] == pytest.approx(expected / expected.sum())


def test_with_independent_samples_the_mean_has_the_textbook_laws():
    mean, variance = kb.priors.ConjugateNormal(6, 0.5), kb.priors.ScaledInvChi2(5, 0.3)
    figure = draw(fitted(range=1e-3, nugget_ratio=0, mean=mean, variance=variance), "mean")
    x, prior = curve(figure, "prior")
    assert prior == pytest.approx(stats.t(5, 6, np.sqrt(0.3 * 0.5)).pdf(x), abs=0.01)
    x, posterior = curve(draw(fitted(range=1e-3, nugget_ratio=0), "mean"), "posterior")
    expected = stats.t(len(LOGS) - 1, LOGS.mean(), stats.sem(LOGS)).pdf(x)
    assert posterior == pytest.approx(expected, abs=0.08 * expected.max())


@pytest.fixture(scope="module")
def averaged():
    shapes = kb.Anisotropy([0, 90], [1, 0.5])
    return fitted(["exponential", "matern32"], transform=kb.BoxCox([0, 1]), anisotropy=shapes)


def test_each_choice_has_its_prior_mass_and_its_nodes_weight(averaged):
    table = averaged.posterior
    figure = choice_weights(averaged, "direction")
    assert curve(figure, "prior")[1][1::4].tolist() == [0.5, 0.25, 0.25]
    east = table.query("ratio < 1 and azimuth == 90")["weight"].sum()
    assert curve(figure, "posterior")[1][9] == pytest.approx(east)
    powers = curve(choice_weights(averaged, "power"), "posterior")[1][1::4]
    assert powers == pytest.approx(table.groupby("power")["weight"].sum().to_numpy())


def test_a_density_keeps_its_weight_over_several_lattices(averaged):
    ranges, density = curve(draw(averaged), "posterior")
    assert np.trapezoid(density, np.log10(ranges)) == pytest.approx(1, abs=0.01)


def test_a_log_axis_leaves_the_frame_its_shape(averaged):
    canvas = hv.render(draw(averaged), backend="matplotlib")
    canvas.draw_without_rendering()
    box = canvas.axes[0].get_window_extent()
    assert box.width / box.height == pytest.approx(310 / 220, rel=0.01)


@pytest.mark.slow
def test_the_panels_draw_under_both_back_ends(averaged):
    figure = posterior_panels(averaged)
    assert len(figure) == 5
    assert hv.render(figure, backend="bokeh").children
    assert png(figure).startswith(b"\x89PNG")


def test_the_predictive_law_is_that_of_the_chosen_target():
    prediction, law = kb.Prediction.gaussian([0, 10], [1, 4]), stats.norm(10, 2)
    figure = predictive_law(prediction, 1)
    x, density = curve(figure, "")
    assert density == pytest.approx(law.pdf(x))
    assert curve(figure, "90 % interval")[0][[0, -1]] == pytest.approx(law.interval(0.9))
    x, density = curve(predictive_law(prediction, 1, threshold=12), "above it: 16 %")
    assert np.trapezoid(density, x) == pytest.approx(law.sf(12), abs=0.005)


def test_a_certain_value_is_drawn_as_a_spike():
    x, _ = curve(predictive_law(kb.Prediction.gaussian([3], [0])), "")
    assert x == pytest.approx([3, 3])


def test_what_cannot_be_drawn_says_why(averaged):
    plug_in = kb.Kriging(range=300, variance=1, nugget=0).fit(SURVEY)
    for mistake, message in (
        (lambda: draw(plug_in), "BayesianKriging"),
        (lambda: draw(averaged, "sill"), "nugget_share"),
        (lambda: choice_weights(averaged, "alpha"), "kernel, direction, ratio and power"),
        (lambda: predictive_law(averaged), "fit.predict"),
        (lambda: predictive_law(kb.Prediction.gaussian([0], [1]), 1), "from 0 to 0"),
    ):
        with pytest.raises(kb.InputError, match=message):
            mistake()
