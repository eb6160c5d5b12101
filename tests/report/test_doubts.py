"""What the report says of surveys that its validation would flatter or misjudge."""

import re

import numpy as np
import pytest

import krigbook as kb
from krigbook.report import blocks
from krigbook.report.site import doubts
from krigbook.report.site.points import places
from tests.report import sites
from tests.report.sites import SMALL, quietly, words

ORIGIN = (0, 0)
MODEL = kb.Kriging("matern52", range=120, variance=900, nugget=1)


def survey_at(places):
    noise = np.random.default_rng(0).normal(size=len(places))
    return kb.Survey(places, sites.truth(*places.T) + noise)


def reported(survey, **options):
    return quietly(kb.report.from_fit, MODEL.fit(survey), **SMALL, **options)


@pytest.fixture
def scattered():
    return survey_at(sites.samples(corner=ORIGIN)[["x", "y"]].to_numpy())


@pytest.fixture
def tracks():
    return survey_at(np.mgrid[0:201:100, 0:120:2].reshape(2, -1).T.astype(float))


def test_scattered_samples_raise_no_doubt(scattered):
    grid = kb.Grid.covering(scattered, 500)
    assert doubts.untested_gaps(scattered, grid) == doubts.ground_left_out(scattered, grid) == ""
    assert doubts.outliers(MODEL.fit(scattered).leave_one_out()) == ""


@pytest.mark.slow
def test_validation_along_tracks_is_not_taken_to_support_the_map(tracks):
    said = words(reported(tracks, outline=sites.box(0, 0, 200, 118)), "Conclusion")
    assert "typically has another 2 away, while a typical cell is 2" in said  # a quarter of 100
    assert "supports" not in said


def test_replicates_of_every_sample_test_no_gap(scattered):
    twice = survey_at(np.tile(scattered.coords, (2, 1)))
    assert "at the same place" in doubts.untested_gaps(twice, kb.Grid.covering(twice, 500))


def test_the_ground_between_tracks_is_not_left_out_in_silence(tracks):
    grid = kb.Grid.covering(tracks, 2000)
    said = re.search(r"only (\d+) % of the area", doubts.ground_left_out(tracks, grid))
    half_width = np.abs(grid.points[np.abs(grid.points[:, 0] - 100) < 50, 0] - 100).max()
    assert int(said[1]) == pytest.approx(100 * 4 * half_width / 200, abs=3)


@pytest.mark.slow
def test_a_slip_of_the_unit_is_named_before_any_figure(scattered):
    values = np.where(np.arange(len(scattered)) == 7, 65_000, scattered.values)
    slipped = kb.Survey(scattered.coords, values)
    fit = kb.BayesianKriging(transform="log").fit(slipped)
    first = quietly(kb.report.from_fit, fit, **SMALL).conclusion
    assert first.index("row 7 (counting from 0) reads 65,000") < first.index("The mean of")
    assert first.count(" reads ") == 1


@pytest.mark.slow
def test_negative_predictions_that_come_of_zeros_are_explained(scattered):
    values = np.maximum(scattered.values - 50, 0)
    warnings = reported(kb.Survey(scattered.coords, values)).summary["warnings"]
    assert f"the {(values == 0).sum()} results of exactly zero" in " ".join(warnings)
    assert doubts.zeros(kb.Survey(scattered.coords, values - 1), lowest=-5) == ""


@pytest.mark.slow
def test_a_share_that_is_most_likely_nothing_is_not_called_about_zero():
    fit = kb.Kriging(range=500, variance=1, nugget=0, mean=0).fit(
        kb.Survey([0, 500, 1000], [0.0, 0.1, 0.0])
    )
    said = quietly(kb.report.from_fit, fit, threshold=1.5, **SMALL).conclusion
    assert "Most likely none of the site has value above 1.5. With 90 %" in said


def test_a_survey_of_non_detects_is_refused_in_the_commands_own_words(tmp_path, command):
    file = sites.saved(sites.samples(12).assign(lead="<5"), tmp_path / "clean.csv")
    code, _, error = command("report", file, "--out", tmp_path / "out")
    assert code == 2
    assert "12 of the 12 results are non-detects" in error
    assert "--prior" in error


def test_places_on_a_small_site_far_from_the_origin_stay_apart():
    points = np.array([[2.35011, 48.85012], [2.35094, 48.85049]])
    written = np.array(list(places(points).values()), float).T
    assert written == pytest.approx(points, abs=1e-5, rel=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "prior",
    [
        {"typical": "between(5, 80)", "scatter": "between(1.5, 4)"},
        {"mean": "conjugate_normal(3, 1)", "variance": "scaled_inv_chi2(4, 1)"},
    ],
)
def test_the_way_out_of_that_refusal_gives_a_report(tmp_path, prior):
    table = sites.samples(12, corner=ORIGIN).assign(lead="<50")
    report = sites.report_on(table, tmp_path, transform="log", prior=prior)
    assert (sites.predictions(report)["q50"] < 50).all()
    [statistics] = sites.shown(report, "Summary", blocks.Table)
    assert statistics.iloc[0].tolist() == ["<50", "<50"]
    assert report.write(tmp_path / "out").exists()


def test_scattered_points_are_not_taken_for_a_grid(tmp_path):
    table = sites.samples(30, corner=ORIGIN).round()
    with pytest.raises(kb.InputError, match="give them to `at=`"):
        sites.report_on(table, tmp_path, grid=sites.saved(table, tmp_path / "at.csv"), cells=None)


def test_a_cell_larger_than_the_site_is_pointed_out(scattered):
    assert "only 1 cell," in doubts.few_cells(kb.Grid.covering(scattered, cell_size=500))
