"""Survey units whose answer is known."""

import numpy as np
import pytest
import shapely
from scipy import stats

import krigbook as kb
from krigbook.release import Job, Rule, Scaling, assess

pytestmark = pytest.mark.filterwarnings("ignore:.*(chains have not|too few to show|below)")

ROOM = shapely.box(0, 0, 20, 10)
PLACES = kb.Grid([np.arange(2.0, 20, 4), np.arange(1.25, 10, 2.5)]).points
QUICK = {"cell_size": 2, "n": 400, "sampling": kb.Sampling(warmup=24, draws=30, most_draws=30)}
GRAIN = np.random.default_rng(0).lognormal(0, 0.1, 20)


def job_of(values, rule=None, **more):
    survey = values if isinstance(values, kb.Survey) else kb.Survey(PLACES, values)
    return Job({"A": survey}, rule or Rule({"A": 1.0}), **more)


def only(job, **options):
    return assess(job, ROOM, **(QUICK | options)).units["whole area"]


def test_a_scaled_nuclide_gives_the_lognormal_probability():
    undetected = kb.Survey(PLACES, np.full(20, 0.25), censored=True)
    rule = Rule({"A": 1.0, "B": 0.5}, {"B": Scaling("A", 1.0, 2.0)})
    unit = only(job_of(undetected, rule), hot_spots=False, n=4000)
    # 0.25 + 0.5 ratio ≤ 1
    assert unit.p_meets == pytest.approx(stats.norm.cdf(np.log(1.5) / np.log(2)), abs=0.02)


def test_the_reference_mean_is_subtracted_with_its_doubt():
    undetected = kb.Survey(PLACES, np.full(20, 3.0), censored=True)
    reference = np.array([1.8, 2.0, 2.1, 2.3, 2.5])
    job = job_of(undetected, background={"A": kb.Survey(PLACES[:5], reference)})
    unit = only(job, hot_spots=False, n=4000)
    expected = 1 - stats.ttest_1samp(reference, 2.0, alternative="greater").pvalue
    assert unit.p_meets == pytest.approx(expected, abs=0.02)
    assert "rank_sum" in unit.to_dict()["tests"]


def test_each_unit_is_judged_by_its_own_samples_and_none_by_default():
    places = np.vstack([PLACES * [0.4, 1], PLACES * [0.4, 1] + [8, 0]])
    survey = kb.Survey(places, np.append(0.2 * GRAIN, 1.3 * GRAIN))
    zones = {"clean": shapely.box(0, 0, 8, 10), "dirty": shapely.box(8, 0, 16, 10)}
    release = assess(job_of(survey), ROOM, zones=zones, **(QUICK | {"cell_size": 1}))
    verdicts = {name: unit.verdict for name, unit in release.units.items()}
    assert verdicts == {"clean": "meets", "dirty": "fails", "outside the zones": "not shown"}
    assert release.units["outside the zones"].p_meets == release.p_meets == 0
    assert np.median(release.units["dirty"].mean) == pytest.approx(1.3 * GRAIN.mean(), rel=0.05)
    assert release.to_dict()["units"]["clean"]["tests"]["sign"]["statistic"] == 20


def test_too_few_planned_samples_or_an_unmeasured_nuclide_pass_nothing():
    unit = only(job_of(0.1 * GRAIN, planned={"A": np.arange(20) < 4}, unmeasured=["B"]))
    assert unit.p_measured > 0.95 and unit.p_meets == 0 and unit.verdict == "not shown"
    assert unit.obstacles == ["nuclide not measured", "test not passed"]


def test_a_peak_that_only_the_scan_saw_stops_the_release():
    cells = kb.Grid([np.arange(0.5, 20), np.arange(0.5, 10)]).points
    counts = np.random.default_rng(3).poisson(400, 200).astype(float)
    quiet = only(job_of(0.3 * GRAIN), scan=kb.Survey(cells, counts), cell_size=1)
    counts[(cells == [8.5, 5.5]).all(axis=1)] = 200_000
    peaked = only(job_of(0.3 * GRAIN), scan=kb.Survey(cells, counts), cell_size=1)
    assert quiet.verdict == "meets" and not quiet.nuclides["A"].follows_scan
    assert peaked.peaks[["x", "y"]].to_numpy().tolist() == [[8.5, 5.5]]
    assert peaked.verdict == "not shown" and peaked.p_meets <= 0.5
    assert not peaked.clean.any()


def test_stated_uncertainties_keep_equal_results_from_looking_certain():
    def width(error):
        survey = kb.Survey(PLACES, 0.8 * GRAIN**0.1, error_sd=error)
        return np.ptp(np.quantile(only(job_of(survey), hot_spots=False).mean, [0.05, 0.95]))

    with pytest.warns(kb.KrigbookWarning):
        assert width(0.2) == pytest.approx(2 * 1.645 * 0.2 / np.sqrt(20), rel=0.35)
    assert width(None) < 0.05


@pytest.mark.parametrize(("x", "verdict"), [(20.02, "not shown"), (60.0, "meets")])
def test_a_high_sample_just_outside_the_outline_stops_the_release(x, verdict):
    survey = kb.Survey(np.vstack([PLACES, [x, 5]]), np.append(0.2 * GRAIN, 50))
    with pytest.warns(kb.KrigbookWarning, match="sums of fractions reach 50"):
        assert only(job_of(survey)).verdict == verdict


def test_without_a_scan_a_high_sample_stands_for_its_share_of_the_unit():
    rule = Rule({"A": 1.0}, area_factors={"A": {4.0: 9.0, 10.0: 2.0, 100.0: 1.1}})
    values = np.where(np.arange(20) == 7, 3.0, 0.2 * GRAIN)
    assert only(job_of(values, rule), cell_size=1).elevated.statistic == pytest.approx(3 / 2)


def test_a_clean_nuclide_hides_no_other_in_the_comparison_of_elevated_measurements():
    caesium = kb.Survey(PLACES, np.where(np.arange(20) == 7, 1.6, 0.1))
    natural = kb.Survey(PLACES, np.full(20, 0.6), censored=True)
    reference = {"B": kb.Survey(PLACES + 100, 1.5 * GRAIN)}
    job = Job({"A": caesium, "B": natural}, Rule({"A": 1, "B": 1}), background=reference)
    unit = only(job, hot_spots=False)
    assert unit.elevated.statistic == pytest.approx(1.6) and unit.verdict == "not shown"


def test_a_unit_is_not_released_on_its_neighbours_samples():
    survey = kb.Survey(np.vstack([PLACES, [22, 5]]), np.append(0.3 * GRAIN, 0.3))
    job = job_of(survey, background={"A": kb.Survey(PLACES + 100, 0.2 * GRAIN)})
    zones = {"hall": ROOM, "store": shapely.box(20, 0, 24, 10), "pit": shapely.box(24, 0, 28, 10)}
    release = assess(job, shapely.box(0, 0, 28, 10), zones=zones, hot_spots=False, **QUICK)
    assert release.units["store"].test.passed and release.units["store"].p_meets > 0.95
    assert release.units["store"].obstacles == ["too few samples"]
    summary = release.to_dict()
    assert summary["units"]["pit"]["sum_of_fractions"] is None
    assert not summary["tests"]["rank_sum"]["passed"]


def test_planned_samples_in_one_corner_release_nothing():
    unit = only(job_of(kb.Survey(PLACES / 4, 0.3 * GRAIN)), hot_spots=False)
    assert unit.obstacles == ["part not sampled"]
    assert 0.75 < unit.gap <= 1 - 1 / 16


CELLS = kb.Grid([np.arange(0.5, 20), np.arange(0.5, 10)]).points


def smooth(points):
    return 0.25 * np.exp(0.5 * np.sin(points[:, 0] / 3) * np.cos(points[:, 1] / 4))


def scan_of(truth, points=CELLS):
    return kb.Survey(points, np.random.default_rng(1).poisson(200 + 2000 * truth(points)) * 1.0)


def test_ground_that_the_scan_puts_over_the_limit_needs_a_sample():
    def truth(points):
        near = np.linalg.norm(points[:, None] - [[6, 3.75], [16, 7.5]], axis=2) < 1
        return smooth(points) + near @ [0.6, 1.0]

    unit = only(job_of(truth(PLACES) * GRAIN**0.3), scan=scan_of(truth), cell_size=1)
    assert unit.p_meets > 0.95 and unit.obstacles == ["scan peaks not sampled"]
    assert (truth(unit.peaks[["x", "y"]].to_numpy()) > 1).all()


def test_high_ground_between_all_the_samples_is_a_peak_however_wide():
    def joints(points):
        return 0.1 + 5 * (points[:, 0] % 4 < 1)  # a quarter of the floor, for a mean of 1.35

    unit = only(job_of(joints(PLACES) * GRAIN), scan=scan_of(joints), cell_size=1)
    assert unit.p_meets <= 0.5 and "scan peaks not sampled" in unit.obstacles


@pytest.mark.parametrize("unseen", ["gap", "nuclide"])
def test_a_scan_that_cannot_see_a_high_sample_does_not_shrink_its_area(unseen):
    factors, high = {1.0: 9.0, 10.0: 2.0, 100.0: 1.1}, np.arange(20) == 9
    values = {"A": smooth(PLACES) * GRAIN**0.3, "B": 0.01 * GRAIN}
    values["A" if unseen == "gap" else "B"][high] = 3.0
    read = CELLS[np.abs(CELLS - PLACES[high]).max(axis=1) > 2 * (unseen == "gap")]
    surveys = {name: kb.Survey(PLACES, each) for name, each in values.items()}
    rule = Rule({"A": 1, "B": 1}, area_factors={"A": factors, "B": factors})
    unit = only(Job(surveys, rule), scan=scan_of(smooth, read), cell_size=1, n=100)
    assert unit.nuclides["A"].follows_scan or unseen == "gap"
    assert unit.elevated.statistic == pytest.approx(3 / 2, rel=0.05)
