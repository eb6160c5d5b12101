import holoviews as hv
import numpy as np
import pytest

import krigbook as kb
from krigbook import plots

VALUES, BELOW = [1, 1, 1.5, 2, 2.5, 3, 4, 8], [1, 1, 0, 0, 0, 0, 0, 0]


def by_label(figure):
    return {element.label: element for element in figure.traverse(specs=[hv.Element])}


def test_the_shaded_areas_are_the_two_risks():
    layers = by_label(plots.detection_risks(kb.censored.currie(2.0, alpha=0.02, beta=0.1)))
    for label, risk in (("false alarms, 2%", 0.02), ("misses, 10%", 0.1)):
        area = layers[label]
        assert np.trapezoid(area["density"], area["result"]) == pytest.approx(risk, abs=1e-3)


def test_each_kind_of_result_has_its_own_mark_at_its_rank():
    sample = kb.censored.Sample([2.5, -np.inf, 10, 1], [2.5, 1, np.inf, 2])
    layers = by_label(plots.censored_values(sample))
    kinds = ["below a limit", "in an interval", "measured", "above a limit"]
    marks = [layers[kind].array()[0].tolist() for kind in kinds]
    assert marks == [[1, 1], [2, 1.5], [3, 2.5], [4, 10]]


def test_the_staircase_counts_the_non_detects_under_the_first_step():
    stairs = by_label(plots.censored_cdf(kb.censored.kaplan_meier(VALUES, BELOW)))["Kaplan-Meier"]
    assert np.unique(stairs["cdf"]) == pytest.approx(np.arange(3, 9) / 8)


def test_modelled_non_detects_lie_on_the_line():
    layers = by_label(plots.ros_line(kb.censored.ros(VALUES, BELOW)))
    line, marks = layers["fitted line"], layers["modelled non-detects"]
    on_line = np.exp(np.interp(marks["score"], line["score"], np.log(line["value"])))
    assert len(marks) == 2 and marks["value"] == pytest.approx(on_line)


def test_a_history_runs_from_the_start_to_the_maximum():
    fit, best = kb.censored.em(VALUES, BELOW, start=(5, 2)), kb.censored.mle(VALUES, BELOW)
    layers = by_label(plots.iteration_history([fit], ["mu"], reference=best))
    assert layers["EM"]["mu"][[0, -1]] == pytest.approx([5, layers["maximum likelihood"]["mu"][0]])


def test_the_comparison_lists_the_methods_from_the_top():
    table = kb.censored.compare(VALUES, BELOW)
    (dots,) = plots.method_comparison(table, truth=3).traverse(specs=[hv.Scatter])
    assert dots["mean"][np.argmax(dots["row"])] == np.mean(VALUES[2:])
