import holoviews as hv
import numpy as np
import pytest
from scipy import stats

import krigbook as kb
from krigbook.plots import alpha_ci, observed_against_predicted, pit_histogram, png

# Each is predicted as N(10, 1), whose 90 % interval runs from 8.355 to 11.645.
VALUES = np.array([10.1, 9.0, 11.5, 12.0, 7.0])


def validation(values=VALUES, sd=1.0, **details):
    survey = kb.Survey(np.arange(len(values)), values, **details)
    return kb.Validation(survey, kb.Prediction.gaussian(np.full(len(values), 10), sd**2))


def layer(figure, label):
    (found,) = [element for element in figure if element.label == label]
    return found


def test_bars_span_the_intervals_and_the_misses_are_counted():
    figure = observed_against_predicted(validation())
    assert layer(figure, "missed (2 of 5)")["y"][:2] == pytest.approx([8.355, 11.645], abs=1e-3)
    (points,) = figure.traverse(specs=[hv.Points])
    assert points["x"] == pytest.approx(10)
    assert sorted(points["y"]) == sorted(VALUES)


def test_a_non_detect_is_missed_only_by_a_bar_above_its_limit():
    figure = observed_against_predicted(validation(np.array([12.0, 7.0]), censored=True))
    assert layer(figure, "missed (1 of 2)")
    assert len(layer(figure, "below limit")) == 2


def test_the_alpha_ci_curve_counts_the_samples_inside_each_interval():
    figure = alpha_ci({"honest": validation(), "narrow": validation(sd=0.3)})
    for name, sd in (("honest", 1.0), ("narrow", 0.3)):
        for level in (10, 50, 90):
            low, high = stats.norm(10, sd).interval(level / 100)
            inside = ((low < VALUES) & (high > VALUES)).mean()
            assert layer(figure, name)["coverage"][level] == pytest.approx(100 * inside)


def test_the_band_holds_a_right_models_coverage():
    band = layer(alpha_ci(validation(np.linspace(8, 12, 200))), "by chance")
    shares = 100 * (np.random.default_rng(0).random((4000, 200)) < 0.5).mean(axis=1)
    inside = (band["low"][50] <= shares) & (shares <= band["high"][50])
    assert inside.mean() == pytest.approx(0.96, abs=0.015)
    mixed = alpha_ci({"five": validation(), "four": validation(VALUES[:4])})
    assert not mixed.traverse(specs=[hv.Area])


def test_the_pit_histogram_bins_the_predicted_probabilities():
    (bars,) = pit_histogram(validation(), bins=4).traverse(specs=[hv.Histogram])
    assert bars["samples"].tolist() == [2, 0, 1, 2]


@pytest.mark.parametrize("draw", [observed_against_predicted, alpha_ci, pit_histogram])
def test_it_draws_under_both_back_ends_and_refuses_other_things(draw):
    figure = draw(validation(name="$^$ {x}", censored=[0, 0, 0, 0, 1]))
    assert hv.render(figure, backend="bokeh").renderers
    assert png(figure).startswith(b"\x89PNG")
    with pytest.raises(kb.InputError, match="leave_one_out"):
        draw(VALUES)


@pytest.mark.parametrize("count", [2, 7, 8, 155])
def test_the_band_of_chance_is_that_of_the_binomial_distribution(count):
    band = layer(alpha_ci(validation(np.linspace(8, 12, count))), "by chance")
    for end, level in ("low", 0.025), ("high", 0.975):
        expected = stats.binom.ppf(level, count, np.linspace(0, 1, 101))
        assert band[end] == pytest.approx(100 * expected / count)
