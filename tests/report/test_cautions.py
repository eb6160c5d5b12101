"""The first page does not say more than the samples do."""

import numpy as np
import pandas as pd
import pytest
import shapely

import krigbook as kb
from krigbook.decisions.measure import Measure
from krigbook.report import blocks, wording
from krigbook.report.site import doubts, evidence
from tests.report import sites
from tests.report.sites import box, quietly, words

PLACES = np.mgrid[5:100:15, 5:100:15].reshape(2, -1).T.astype(float)
VALUES = 20 + np.random.default_rng(0).normal(size=len(PLACES))
EVEN = kb.Survey(PLACES, VALUES)


def grid_in(*corners):
    return kb.Grid.covering(EVEN, 200, box(*corners))


@pytest.fixture(scope="module")
def report():
    """A high result on the site and one beside it, under a model that takes both for noise."""
    survey = kb.Survey([*PLACES, [41, 41], [-9, 50]], [*VALUES, 31, 33])
    fit = kb.Kriging(range=10, variance=0.1, nugget=3).fit(survey)
    zones = {"yard": box(0, 0, 100, 100), "field": box(100, 0, 200, 100)}
    options = {"outline": box(0, 0, 200, 100), "zones": zones, "block": 50, "hot_spots": False}
    return quietly(
        kb.report.from_fit, fit, threshold=[30, 10], risk=0.025, **options, **sites.SMALL
    )


def test_a_high_result_in_clean_ground_is_named_beside_the_answer(report):
    assert report.summary["decisions"]["classes"]["clean"]["share"] == 1
    said = "classed as clean holds 1 result above the threshold: 31 at row 49"
    assert said in report.conclusion
    assert said in " ".join(report.summary["warnings"])
    assert "Yet the survey has 2 results above it." in report.conclusion


def test_a_high_result_outside_the_outline_is_named(report):
    assert "outside the mapped site: 33 at row 50 (counting from 0). That" in report.conclusion


def test_every_threshold_is_on_the_first_page(report):
    assert "The share above 10 is 100 %" in report.conclusion


def test_zones_and_blocks_without_a_sample_say_so(report):
    assert "No sample lies in the zone “field”." in report.conclusion
    [table] = [t for t in sites.shown(report, "Decisions", blocks.Table) if t.index.name == "zone"]
    assert table["samples"].to_dict() == {"yard": "50", "field": "none"}
    assert report.summary["decisions"]["zones"]["field"]["samples"] == 0
    said = "there is no sample in 4, and a result above the threshold in 1."
    assert said in words(report, "Decisions")


def test_the_risk_per_block_is_written_as_it_was_given(report):
    assert "At a risk of 2.5 % per block" in words(report, "Decisions")


def test_ground_beyond_the_samples_is_measured(report):
    assert "lies well beyond the outermost samples" in report.conclusion
    # The samples reach x = 95, and one and a half of their spacings is 19 more.
    assert "Of the site, 43 %" in doubts.unsurveyed(
        EVEN, kb.Grid.covering(EVEN, outline=box(0, 5, 200, 95), cell_size=2)
    )
    assert doubts.unsurveyed(EVEN, grid_in(0, 0, 100, 100)) == ""


def test_a_sample_in_a_sliver_without_a_cell_is_on_the_site():
    grid = kb.Grid([[5.0, 15.0], [5.0, 15.0]], outline=shapely.box(0, 0, 24, 20))
    survey = kb.Survey([[23, 16], [25, 16], [4, 11]], [1.0, 2.0, 3.0])
    assert evidence.cells_of(survey, grid).tolist() == [3, -1, 1]


def test_limits_on_the_wrong_side_of_the_threshold_are_named(tmp_path):
    table = pd.DataFrame({"x": range(5), "y": 5 * [0], "lead": ["<200", "<100", ">50", ">100", 7]})
    survey = quietly(kb.read_survey, sites.saved(table, tmp_path / "lab.csv"), value="lead")
    said = doubts.open_results(survey, 100)
    assert "2 samples of 5 exceeded 100: <200 at line 2 and >50 at line 4." in said
    assert doubts.open_results(EVEN, 20) == ""


def test_a_threshold_in_another_unit_is_doubted():
    assert "times the highest" in doubts.far_threshold(EVEN, 20_000)
    assert "of the lowest" in doubts.far_threshold(EVEN, 0.02)
    assert [doubts.far_threshold(EVEN, level) for level in (0, 1, 1000)] == ["", "", ""]


def test_a_grid_that_fills_half_the_outline_says_so():
    cells = np.mgrid[5:50:10, 5:100:10].reshape(2, -1).T
    assert "only 50 %" in doubts.short_grid(kb.Grid.from_points(cells, outline=box(0, 0, 100, 100)))
    assert doubts.short_grid(kb.Grid.from_points(cells, outline=box(0, 0, 50, 100))) == ""


def test_depths_mapped_as_one_are_explained():
    twice = kb.Survey(np.tile(PLACES, (2, 1)), [*VALUES, *VALUES / 8])
    assert "a typical depth" in doubts.untested_gaps(twice, grid_in(0, 0, 100, 100))


def test_five_draws_in_a_thousand_are_not_none():
    assert wording.chance(5 / 1000) == wording.percent(50 / 10_000) == "under 1 %"


def test_a_bound_is_not_rounded_down_to_the_threshold():
    draws = np.linspace([205.4, 205.4], [305.4, 305.4], 101)
    site = kb.decisions.Assessment(kb.Grid([[0.0, 1.0]]), draws, 300, Measure(EVEN.about, 1))
    assert kb.report.site_table(site)["95 % upper bound"].iloc[0] == "300.4"
    assert kb.report.bound_table(site, EVEN).iloc[0, 0] == "300.4"
    assert kb.report.bound_table(site.at(400), EVEN).iloc[0, 0] == "300"


@pytest.mark.slow
def test_a_scan_of_half_the_site_and_a_result_without_a_cap_reach_the_first_page(tmp_path):
    table = sites.samples(30, corner=(0, 0)).astype({"lead": object})
    table.loc[0, "lead"] = ">40"
    x, y = np.mgrid[2:100:4, 2:120:4].reshape(2, -1)
    readings = sites.saved(
        {"x": x, "y": y, "counts": 10 * sites.truth(x, y)}, tmp_path / "scan.csv"
    )
    outline = sites.saved(pd.DataFrame(box(0, 0, 200, 120), columns=["x", "y"]), tmp_path / "o.csv")
    report = sites.report_on(table, tmp_path, scan=readings, outline=outline, method="reml")
    said = words(report, "Conclusion")
    assert "It covers only 5" in said
    assert "Nothing measured caps the 1 result" in said
