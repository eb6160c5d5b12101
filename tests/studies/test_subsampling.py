from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import krigbook as kb
from krigbook import studies

SURVEY = kb.datasets.sic2004().subset(slice(0, None, 6))
FIXED = {"fixed": kb.Kriging(range=1e5, variance=200, nugget=50)}


@pytest.fixture(autouse=True)
def threads():
    with ThreadPoolExecutor(1) as pool, kb.parallel.using(pool):
        yield


def test_default_sizes_stop_at_the_whole_survey_which_is_run_once():
    table = studies.subsample_study(SURVEY, repeats=3, models=FIXED)
    assert table["samples"].tolist() == [20] * 3 + [30] * 3 + [34]
    assert table["q2"].iloc[-1] == FIXED["fixed"].fit(SURVEY).leave_one_out().q2
    assert len(studies.subsample_study(SURVEY.subset(slice(12)), models=FIXED)) == 1


def test_subsamples_are_drawn_evenly_and_without_replacement():
    drawn = []

    def models(survey):
        drawn.append(list(survey.labels))
        return FIXED

    studies.subsample_study(SURVEY, [17], 60, models=models)
    assert {len(set(labels)) for labels in drawn} == {17}
    stations, counts = np.unique(drawn, return_counts=True)
    assert sorted(stations) == sorted(SURVEY.labels)
    assert np.abs(counts - 30).max() < 4 * np.sqrt(15)


def test_a_check_survey_replaces_leave_one_out():
    check = kb.datasets.sic2004(check=True).subset(slice(40))
    table = studies.subsample_study(SURVEY, [34], models=FIXED, check=check)
    errors = FIXED["fixed"].fit(SURVEY).predict(check.coords).mean - check.values
    assert table["q2"].item() == pytest.approx(1 - np.mean(errors**2) / check.values.var())


@pytest.mark.slow
def test_non_detects_stay_non_detects_and_the_seed_fixes_their_draws():
    survey, seen = SURVEY.censor(80), []

    def models(part):
        seen.append(part.censored.sum())
        return {"Bayesian": kb.BayesianKriging(prior=kb.Prior(range=1e5, nugget_ratio=0.3))}

    first, second = (studies.subsample_study(survey, [25], 1, models=models) for _ in range(2))
    assert min(seen) > 0
    assert first.equals(second)


def test_repeated_locations_are_refused_without_a_nugget_and_work_with_one():
    survey = kb.Survey([0, 0, 1, 2, 4, 7], [1.0, 1.2, 2.0, 2.5, 1.5, 0.5])
    with pytest.raises(kb.InputError, match=r"share a location.*Allow a nugget"):
        studies.subsample_study(survey)
    table = studies.subsample_study(survey, models=studies.paper_models(survey, nugget=True))
    assert np.isfinite(table["crps"]).all()


def test_a_size_beyond_the_survey_is_refused():
    with pytest.raises(kb.InputError, match="at most 34"):
        studies.subsample_study(SURVEY, [20, 35])
