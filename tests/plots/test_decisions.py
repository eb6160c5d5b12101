"""The figures of decisions show the numbers that they are given."""

import holoviews as hv
import numpy as np
import pytest

import krigbook as kb
from tests.brute_force import field


def assessed(dimensions=2):
    fit = kb.Kriging(range=3, variance=1, nugget=0.1).fit(field(dimensions=dimensions))
    grid = kb.Grid([np.arange(1, 10, 2)] * dimensions)
    return fit, kb.decisions.assess(fit, grid, threshold=2, n=200)


def curves(figure):
    return {curve.label: curve.array() for curve in figure.traverse(lambda each: each, [hv.Curve])}


def test_the_histogram_marks_the_median_the_bound_and_the_truth():
    _, site = assessed()
    lines = curves(kb.plots.decision_histogram(site, "total", truth=123))
    found = [lines[name][0, 0] for name in ("median", "95 % upper bound", "truth")]
    assert found == pytest.approx([*np.quantile(site.total, [0.5, 0.95]), 123])


def test_the_area_curve_is_drawn_in_rising_order_of_threshold():
    _, site = assessed()
    expected = [[limit, 4 * np.median((site.draws > limit).sum(axis=1))] for limit in (1, 2, 3)]
    assert curves(kb.plots.area_curve(site, [3, 1, 2]))["median"].tolist() == expected


@pytest.mark.slow
@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_every_map_can_be_drawn_in_any_dimension(dimensions):
    fit, site = assessed(dimensions)
    proposal = kb.decisions.next_samples(fit, site.grid, 2, n=500)
    figures = [
        kb.plots.class_map(site.classes(0.2)),
        kb.plots.block_map(site.blocks(4)),
        kb.plots.proposal_map(proposal),
        kb.plots.zone_intervals(site, {"$west": site.grid.points[:, 0] < 5}),
    ]
    assert all(kb.plots.png(figure).startswith(b"\x89PNG") for figure in figures)
    labels = np.vstack([each.array([0]) for each in figures[2].traverse(lambda e: e, [hv.Labels])])
    assert sorted(labels[:, 0]) == sorted(proposal.points[:, 0])
