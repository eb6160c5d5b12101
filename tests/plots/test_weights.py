import holoviews as hv
import numpy as np
import pytest

import krigbook as kb


def fitted(coords):
    survey = kb.Survey(coords, np.arange(len(coords)))
    return kb.Kriging("matern52", range=20, variance=1, nugget=0).fit(survey)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_the_figure_shows_every_weight_under_both_back_ends(dimensions):
    fit = fitted(np.random.default_rng(0).uniform(0, 50, (8, dimensions)))
    target = [25.0] * dimensions
    figure = kb.plots.kriging_weights(fit, target)
    marks = [m for m in figure if "weight" in m.vdims and m.label != "target"]
    drawn = np.concatenate([m["weight"] for m in marks])
    np.testing.assert_allclose(np.sort(drawn), np.sort(fit.weights(target)[0]))
    assert kb.plots.png(figure).startswith(b"\x89PNG")
    assert hv.render(figure, backend="bokeh").references()


def test_a_symmetric_layout_is_labelled_with_quarters():
    figure = kb.plots.kriging_weights(fitted([[-9, 0], [9, 0], [0, 9], [0, -9]]), [0, 0])
    assert figure.traverse(specs=hv.Labels)[0]["text"].tolist() == ["0.25"] * 4


def test_several_targets_are_refused():
    with pytest.raises(kb.InputError, match="2 points"):
        kb.plots.kriging_weights(fitted([0, 5, 9]), [1, 2])


def test_a_fully_screened_sample_is_not_drawn_as_negative():
    survey = kb.Survey([10, 25, 45, 50, 80], np.arange(5))
    fit = kb.Kriging(range=20, variance=100, nugget=0, mean=0).fit(survey)
    marks = {m.label: m for m in kb.plots.kriging_weights(fit, [42]).traverse(specs=hv.Scatter)}
    assert "negative" not in marks
    assert sorted(marks["positive"]["x"]) == [25, 45]
