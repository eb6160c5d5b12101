"""The thesis's studies with non-detects: their protocols, and the comparison with its figures."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import krigbook as kb
from krigbook.core.errors import holding_warnings
from krigbook.studies.censored_published import COMPARISON, SENSITIVITY
from krigbook.studies.published import marked
from tests import brute_force as brute

studies = kb.studies
TINY = kb.Sampling(2, 6, 10, 10)


def test_the_fields_have_the_moments_of_the_thesis_and_interleaved_halves():
    pairs = [studies.censored_field(9, 0, seed=seed) for seed in range(1500)]
    values = np.array([[*survey.values, *check.values] for survey, check in pairs])
    coords = np.vstack([part.coords for part in pairs[0]])
    assert values.mean() == pytest.approx(3, abs=0.06)
    expected = 2 * brute.exponential(coords, coords, 2.5) + 0.2 * np.eye(9)
    assert_allclose(np.cov(values.T), expected, atol=0.25)
    assert (coords.sum(axis=1) % 10 == [0] * 5 + [5] * 4).all()


def test_the_limit_is_the_fields_quantile_and_the_check_is_not_censored():
    (whole, check), (survey, same) = (studies.censored_field(49, s, seed=1) for s in (0, 0.4))
    limit = np.quantile([*whole.values, *check.values], 0.4)
    assert_allclose(survey.values, np.maximum(whole.values, limit))
    assert (survey.censored == (whole.values < limit)).all()
    assert same.measured.all() and (same.values == check.values).all()


def test_each_row_of_the_comparison_is_that_method_on_that_field():
    methods = ["SAEM", "Monte Carlo", "half the limit", "zero", "the limit", "dropped"]
    table = studies.censoring_study(49, 1, shares=0.2, methods=methods, seed=4).set_index("method")
    rng = np.random.default_rng([4, 0])
    survey, check = studies.censored_field(49, 0.2, seed=rng)
    seed, plain = int(rng.integers(2**32)), kb.Kriging(method="ml")
    by_hand = [(plain, survey), (kb.MonteCarloImputation(imputations=20), survey)]
    for fraction in (0.5, 0, 1):
        values = np.where(survey.censored, fraction * survey.values, survey.values)
        by_hand.append((plain, kb.Survey(survey.coords, values)))
    by_hand.append((plain, survey.subset(~survey.censored)))
    for method, (model, seen) in zip(methods, by_hand, strict=True):
        with holding_warnings():
            errors = check.values - model.fit(seen, seed=seed).predict(check.coords).mean
        assert table.q2[method] == pytest.approx(1 - np.mean(errors**2) / check.values.var())


@pytest.mark.slow
def test_with_nothing_censored_the_plug_in_methods_are_one():
    table = studies.censoring_study(49, 1, shares=0, sampling=TINY).set_index("method")
    plug_in = table.drop("augmentation")[["q2", "pva", "crps"]]
    assert len(plug_in) == 7 and np.ptp(plug_in, axis=0).max() < 1e-9


@pytest.mark.slow
def test_the_short_chains_give_the_criteria_of_converged_ones():
    short, long = (
        studies.censoring_study(49, 1, shares=0.4, methods="augmentation", **options).iloc[0]
        for options in ({}, {"sampling": kb.Sampling()})
    )
    assert "not converged" in short.warnings and not long.warnings
    assert short.q2 == pytest.approx(long.q2, abs=0.03)
    assert short.pva == pytest.approx(long.pva, abs=0.1)


def test_the_prior_is_centred_on_the_mean_or_the_median_of_values_and_limits():
    survey = brute.field(30, 11, skewed=True).censor(4.0)
    first = kb.Kriging(method="ml").fit(survey.substitute(1)).parameters
    for centre in ("mean", "median"):
        prior = studies.thesis_prior(survey, centre)
        assert prior.mean.mean() == pytest.approx(getattr(np, centre)(survey.values))
    # The mean of an inverse-gamma distribution of shape 2.1 is its scale over 1.1.
    sill = 1.1 * (prior.variance.mean() + prior.nugget.mean())
    assert sill == pytest.approx(first.variance + first.nugget)
    assert 1.1 * prior.range.mean() == pytest.approx(first.range)


@pytest.mark.slow
def test_a_narrow_wrong_prior_predicts_worst():
    q2 = (
        studies.censored_prior_study(49, 1, sampling=kb.Sampling(4, 20, 20, 20))
        .set_index("method")
        .q2
    )
    assert q2["narrow, wrong"] < min(q2["vague, right"], q2["vague, wrong"]) - 0.2


def test_a_report_hides_what_is_under_the_threshold_and_gives_twice_that():
    survey = studies.reported(kb.Survey(np.arange(4), [0.2, 1.0, 1.7, 5.0]), 1.0)
    assert survey.values.tolist() == [2.0, 1.0, 1.7, 5.0]
    assert survey.censored.tolist() == [True, False, False, False]


def test_the_protocol_substitutes_before_it_transforms():
    zinc = kb.datasets.meuse()
    row = studies.reporting_study(repeats=1, shares=0.4, methods="half the limit").iloc[0]
    rows = np.random.default_rng([0, 0]).permutation(155)[:70]
    values, coords = zinc.values[rows], zinc.coords[rows]
    scores, power = stats.boxcox(values)
    # Half of twice the threshold is the threshold.
    seen = stats.boxcox(np.maximum(values[::2], np.quantile(values[::2], 0.4)), power)
    fit = kb.Kriging(method="ml").fit(kb.Survey(coords[::2], seen))
    expected = fit.validate(kb.Survey(coords[1::2], scores[1::2]))
    assert [row.q2, row.pva] == pytest.approx([expected.q2, expected.pva], abs=1e-3)


@pytest.mark.slow
def test_the_threshold_mends_the_error_bars_that_the_reported_limit_spoils():
    table = studies.reporting_study(repeats=3, shares=0.4, methods=["SAEM", "SAEM, threshold"])
    coverage = table.groupby("method").coverage_90.mean()
    assert coverage["SAEM"] < 0.75 and coverage["SAEM, threshold"] > 0.8


@pytest.mark.slow
def test_sic2004_with_40_percent_hidden_loses_under_a_tenth_of_its_crps():
    survey, check = kb.datasets.sic2004(), kb.datasets.sic2004(check=True)
    methods = ["uncensored", "intervals", "half the limit"]
    model = kb.BayesianKriging(transform="log")
    crps = studies.hiding_study(survey, check, model=model, methods=methods).crps
    assert crps["uncensored"] < crps["intervals"] < 1.1 * crps["uncensored"]
    assert crps["half the limit"] > 1.5 * crps["uncensored"]


@pytest.mark.slow
def test_missouri_dioxin_converges(private_data):
    table = pd.read_csv(private_data / "missouri_tcdd.csv")
    survey = kb.Survey(table[["x", "y"]], table["tcdd"], censored=table["censored"])
    bayesian, saem = (m(transform="log").fit(survey) for m in (kb.BayesianKriging, kb.Kriging))
    assert bayesian.diagnostics.r_hat.max() <= 1.01 and bayesian.diagnostics.ess.min() >= 400
    # Two samplers that share no parameter step must agree on what is hidden.
    one, other = (np.log(fit.hidden_values(2000)).mean(axis=0) for fit in (bayesian, saem))
    assert np.abs(one - other).mean() < 0.15


def made_up(study, q2_by_method, samples, share):
    noise = np.linspace(-0.01, 0.01, 12)
    rows = [
        {"samples": samples, "share": share, "replicate": number, "method": method}
        | {"q2": q2 + error, "pva": 0.25 + error, "pia": 0.2, "mse_alpha": 0.0025 + error / 100}
        for method, q2 in q2_by_method.items()
        for number, error in enumerate(noise)
    ]
    return marked(pd.DataFrame(rows), study)


def test_figures_that_differ_from_the_thesis_are_named():
    table = made_up(COMPARISON, {"SAEM": 0.50, "Monte Carlo": 0.6}, 225, 0.4)
    found = studies.beside_thesis(table)
    assert found.table.agrees.tolist() == [False, True, True]
    assert "2 of 3 published figures agree" in found.statement
    assert "SAEM, 225 samples, 40 %: Q²" in found.statement
    assert found.claims.verdict.tolist() == ["is reversed"]
    assert "0.50 (0.57*)" in repr(found) and "0.25 (0.25)" in found._repr_html_()


def test_claims_in_words_are_judged_by_paired_replicates():
    table = made_up(SENSITIVITY, {"vague, wrong": 0.301, "narrow, wrong": 0.3}, 49, 0.2)
    found = studies.beside_thesis(table)
    assert found.table.empty and "box plots only" in " ".join(repr(found).split())
    assert found.claims.verdict.tolist() == ["holds", "is not settled"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: studies.censoring_study(50, 1), "square grid"),
        (lambda: studies.censoring_study(49, 1, shares=40), "below 1"),
        (lambda: studies.censoring_study(49, 1, shares=[0.1, 0.1]), "only once"),
        (lambda: studies.censoring_study(49, 1, methods="EM"), "Choose from"),
        (lambda: studies.censoring_study(49, 1, shares=0.99, methods="SAEM"), "stopped at"),
        (lambda: studies.thesis_prior(brute.field(), "mode"), "'mean' or 'median'"),
        (lambda: studies.reporting_study(kb.datasets.meuse("cadmium")), "censored already"),
        (lambda: studies.reporting_study(kb.Survey([0, 1], [-1, 1])), "positive values"),
        (lambda: studies.reporting_study(samples=200), "155 samples"),
        (lambda: studies.beside_thesis(pd.DataFrame()), "Give the table"),
        (lambda: studies.beside_thesis(studies.censoring_study(9, 1, methods="zero")), "too rough"),
    ],
)
def test_bad_settings_are_refused(call, words):
    with pytest.raises(kb.InputError, match=words):
        call()
