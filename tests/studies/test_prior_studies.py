"""The two studies of priors."""

import numpy as np
import pandas as pd
import pytest

import krigbook as kb
from krigbook.studies.informative import RUNS, surface_errors


def test_the_criteria_are_those_of_the_paper():
    found = surface_errors(np.array([0, 0, 0, 0]), np.array([1, -1, 3, -5]), np.array([1, 1, 1, 3]))
    assert found == {"rmse": 3, "mae": 2.5, "average_sd": 1.5, "coverage": 0.75}


def test_the_good_simulator_follows_the_accurate_one_more_closely():
    points = kb.studies.factorial_design()
    outputs = [kb.studies.production(points, name) for name in ("accurate", "good", "misleading")]
    _, good, misleading = np.corrcoef(outputs)[0]
    assert len(points) == 1331
    assert 0.7 < misleading < 0.9 < good < 1
    with pytest.raises(kb.InputError, match="`version` is one of"):
        kb.studies.production(points, "cheap")


def test_a_larger_design_holds_the_smaller_one_which_is_a_latin_hypercube():
    design = kb.studies.nested_design(20, 17, seed=3)
    assert np.array_equal(design[:18], kb.studies.nested_design(18, 17, seed=3))
    assert (np.arange(17) == np.sort(((design[:17] + 1) * 8.5).astype(int), axis=0).T).all()


def test_the_summary_scales_each_design_by_its_own_vague_fit():
    rows = [
        {"replicate": number, "method": method, "runs": runs, "coverage": 0.5}
        | dict.fromkeys(["rmse", "mae", "average_sd"], unit * (1 + place))
        for number, unit in enumerate([1.0, 10.0, 100.0])
        for place, (method, runs) in enumerate(RUNS.items())
    ]
    summary = kb.studies.simulator_summary(table := pd.DataFrame(rows))
    assert summary["mae", "ours"].tolist() == [0.5, 1, 1.5, 2]
    assert summary.loc["good prior", ("rmse", "paper")] == 166_770 / 204_042
    assert summary["coverage", "paper"].tolist() == [0.6, 0.81, 0.92, 0.96]
    same = kb.studies.simulator_summary(table.assign(runs=17))
    assert same.loc["good prior", ("rmse", "paper")] == 166_770 / 186_976
    with pytest.raises(kb.InputError, match="four methods"):
        kb.studies.simulator_summary(table[:3])


@pytest.mark.slow
def test_every_strategy_predicts_the_stand_in_and_plug_in_kriging_is_the_surest_of_itself():
    table = kb.studies.simulator_study(1).set_index("method")
    assert table["runs"].tolist() == [20, 20, 17, 18]
    assert table["rmse"].max() < 0.2 * kb.studies.production(kb.studies.factorial_design()).std()
    assert table["average_sd"].idxmin() == table["coverage"].idxmin() == "universal"
    assert table["average_sd"].idxmax() == "misleading prior"


@pytest.mark.slow
def test_a_wrong_variance_shows_in_the_error_bars_and_hardly_in_the_map():
    options = {"sizes": [50], "reference_samples": 200, "range_priors": True}
    table = kb.studies.prior_study(repeats=5, **options)
    pva, q2 = (kb.studies.medians(table).loc[50, name] for name in ("pva", "q2"))
    assert pva["wrong, firm"] > 2 * pva["right, firm"]
    assert np.ptp(q2) < 0.05
    findings = kb.studies.prior_findings(table)[50].tolist()
    firm, right = pva["wrong, firm"] - pva["wrong, loose"], pva["vague"] - pva["right, firm"]
    assert findings == pytest.approx([np.ptp(q2), np.ptp(pva), firm, right])


def test_a_study_that_cannot_be_run_is_refused():
    with pytest.raises(kb.InputError, match="16,641 points"):
        kb.studies.prior_study([20_000])
    with pytest.raises(kb.InputError, match="whole table"):
        kb.studies.prior_findings(pd.DataFrame())
