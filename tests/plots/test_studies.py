import holoviews as hv
import numpy as np
import pandas as pd
import pytest

import krigbook as kb
from krigbook.studies.published import FIELDS, marked

STEPS = np.arange(101.0)
TABLE = pd.concat(
    pd.DataFrame({"samples": samples, "method": method, "pva": STEPS + shift})
    for samples, method, shift in [(81, "ordinary", 0), (16, "ordinary", 10), (16, "Bayesian", 20)]
).eval("q2 = pva \n pia = pva \n mse_alpha = pva")


def test_boxes_span_the_quartiles_and_sit_at_their_own_case():
    figure = kb.plots.study_boxes(TABLE)
    ordinary, bayesian = (box.array() for box in figure.traverse(specs=[hv.Rectangles]))
    assert ordinary[:, [1, 3]].tolist() == [[25, 75], [35, 85]]
    assert bayesian[:, [1, 3]].tolist() == [[45, 95]]
    assert ordinary[:, [0, 2]].mean(axis=1) == pytest.approx([-0.2, 0.8])
    assert bayesian[0, [0, 2]].mean() == pytest.approx(1.2)
    assert figure.opts.get(backend="bokeh").kwargs["xticks"] == [(0, "81"), (1, "16")]
    assert np.nanmean(figure.Curve.Bayesian["y"]) == 70
    assert figure.range("y") == (0, 115)


def test_published_figures_are_drawn_on_their_boxes():
    published = kb.studies.beside_published(marked(TABLE.copy(), FIELDS))
    marks = kb.plots.study_boxes(TABLE, "q2", published=published).Scatter.Published.array()
    assert marks == pytest.approx(np.array([[0.8, 0], [1.2, 0.16], [-0.2, 0.63]]))


def test_panels_render_on_both_back_ends():
    figure = kb.plots.study_panels(TABLE, ["q2", "pva"])
    assert len(figure) == 2
    assert kb.plots.png(figure).startswith(b"\x89PNG")
    assert hv.render(figure, backend="bokeh").children


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE, {"criterion": "crps"}, "no column 'crps'"),
        (TABLE, {"criterion": "method"}, "does not hold numbers"),
        (TABLE.replace(0.0, np.nan), {}, "in 1 of 303 rows"),
        (TABLE[:0], {}, "with rows"),
        (TABLE, {"published": TABLE}, "beside_published"),
    ],
)
def test_a_table_that_cannot_be_drawn_is_refused(table, options, message):
    with pytest.raises(kb.InputError, match=message):
        kb.plots.study_boxes(table, **options)
