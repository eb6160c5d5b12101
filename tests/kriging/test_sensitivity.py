"""The sensitivity table against a fresh fit under each prior."""

import numpy as np
import pytest
from scipy import stats

import krigbook as kb
from krigbook.kriging import prior_verdict
from krigbook.kriging.sensitivity import alternatives
from tests.brute_force import field, targets

POINTS = targets(40)
PRIORS = {
    "reweighted": kb.Prior(nugget_ratio=stats.betaprime(3, 1)),
    "refitted": kb.Prior(range=0.5, mean=kb.priors.ConjugateNormal(1.8, 0.05)),
}


def fresh_row(model, survey, prior, threshold):
    own, fit = model.fit(survey).predict(POINTS), model.replace(prior=prior).fit(survey)
    other, validation = fit.predict(POINTS), fit.leave_one_out()
    width, other_width = (np.ptp(law.interval(0.9), axis=0) for law in (own, other))
    shifts = np.abs(other.median - own.median) / (width / 3.29)
    return {
        "shift": np.sqrt(np.mean(shifts**2)),
        "largest_shift": shifts.max(),
        "width": stats.gmean(other_width / width),
        "share_above": other.sf(threshold).mean(),
        "exceedance_change": np.abs(other.sf(threshold) - own.sf(threshold)).max(),
        "flipped": np.mean((other.median > threshold) != (own.median > threshold)),
    } | {name: getattr(validation, name) for name in ("q2", "pia", "log_score")}


@pytest.mark.slow
@pytest.mark.parametrize("censored", [False, True])
def test_each_row_is_what_a_fresh_fit_would_give(censored):
    survey, model = field(25, skewed=True), kb.BayesianKriging(transform="log")
    survey = survey.censor(np.quantile(survey.values, 0.2)) if censored else survey
    table = model.fit(survey).sensitivity(PRIORS, threshold=5, grid=POINTS)
    assert table.loc["as fitted", ["shift", "width"]].tolist() == [0, 1]
    for name, prior in PRIORS.items():
        expected = fresh_row(model.replace(refine=0 if censored else 2), survey, prior, 5)
        found = table.loc[name, list(expected)].to_dict()
        assert found == pytest.approx(expected, abs=0.04 if censored else 0.01)
        assert found["largest_shift"] > 0.15


def test_many_samples_outweigh_the_usual_alternatives_and_not_a_dogma():
    fit = kb.BayesianKriging().fit(field(120))
    table = fit.sensitivity(threshold=2, validate=False)
    assert len(table) == 7
    columns = ["shift", "largest_shift", "width", "share_above", "exceedance_change", "flipped"]
    assert list(table) == columns and list(table.attrs["either_above"]) == list(table.index)
    assert table.attrs["survives"]
    assert table.attrs["verdict"].startswith("The conclusion survives 6 other priors")
    table = fit.sensitivity({"no structure": kb.Prior(range=0.01)}, validate=False)
    assert not table.attrs["survives"]
    assert "under “no structure” the map moves by" in table.attrs["verdict"]


def test_a_prior_that_only_widens_the_error_bars_is_caught_by_width_and_validation():
    prior = kb.Prior(range=3, nugget_ratio=0.15, variance=1)
    fit = kb.BayesianKriging(prior=prior).fit(field(40))
    table = fit.sensitivity([prior.replace(variance=25)])
    assert table.loc["prior 1", ["shift", "width"]].tolist() == pytest.approx([0, 5], abs=1e-6)
    assert table["passed"].tolist() == [True, False]
    assert "changes by 400 %" in table.attrs["verdict"]
    assert "the validation fails" in table.attrs["verdict"]


def test_rises_and_falls_that_cancel_in_the_share_add_up_in_flipped():
    x = np.linspace(0, 10, 21)
    survey, points = kb.Survey(x, 0.1 * np.sin(x * np.pi / 5) + 0.01), np.linspace(0, 10, 200)
    fit = kb.BayesianKriging(prior=kb.Prior(3, 4, mean=0.02, variance=1)).fit(survey)
    other = fit.model.prior.replace(range=0.01, mean=-0.02)
    table = fit.sensitivity(other, threshold=0, grid=points[:, None], validate=False)
    above = [f.predict(points[:, None]).mean > 0 for f in (fit, fit.with_prior(other))]
    row = table.loc["prior 1"]
    assert row["flipped"] == pytest.approx(np.mean(above[0] != above[1])) and row["flipped"] > 0.4
    assert row["shift"] < 0.25 and 1 / 1.2 < row["width"] < 1.2
    assert np.ptp(table["share_above"]) < 0.05
    assert not table.attrs["survives"]
    assert f"{100 * row['flipped']:.0f} % of the site changes side" in table.attrs["verdict"]


def row_of(before, after):
    """The measures when so many of 300 places are just above the threshold under each prior."""
    chances = (np.where(np.arange(300) < count, 0.51, 0.49) for count in (before, after))
    return {"shift": 0, "width": 1} | prior_verdict.decision_moves(*chances)


@pytest.mark.parametrize(
    ("before", "after", "survives"),
    [(13, 25, False), (7, 2, False), (0, 4, False), (0, 3, True), (8, 12, True), (60, 75, True)],
)
def test_a_small_patch_may_not_double_or_vanish(before, after, survives):
    words, found = prior_verdict.verdict(row_of(before, before), {"a": row_of(before, after)})
    assert found is survives and ("over a third" in words) is not survives


def test_a_patch_that_shrinks_is_not_hidden_by_a_larger_change_that_passes():
    words, survives = prior_verdict.verdict(
        row_of(24, 24), {"a": row_of(24, 35), "b": row_of(24, 15)}
    )
    assert not survives and "“b” 3 % of the site changes side (over a third of the 8 %" in words


def test_a_larger_nugget_gives_way_on_a_smooth_field_and_needs_no_new_fit(monkeypatch):
    places = np.random.default_rng(0).uniform(0, 10, (30, 2))
    values = kb.simulate_field(places, "matern52", range=2, seed=0)
    fit = kb.BayesianKriging().fit(kb.Survey(places, values))
    options = {"threshold": np.quantile(values, 0.7), "validate": False}
    dogma = kb.Prior(nugget_ratio=stats.betaprime(4, 1))
    assert not fit.sensitivity(dogma, **options).attrs["survives"]
    monkeypatch.setattr(type(fit), "with_prior", None)
    larger = alternatives(fit.model, fit.mixture.problem, None)["larger nugget"]
    assert larger.nugget_ratio.median() == pytest.approx(4)
    assert fit.sensitivity(larger, **options).attrs["survives"]


def test_a_larger_nugget_is_caught_where_few_samples_leave_it_open():
    survey = kb.datasets.meuse().subset(slice(None, None, 10))
    table = kb.BayesianKriging(transform="log").fit(survey).sensitivity(threshold=400)
    assert table.loc["larger nugget", "flipped"] > 0.05 and not table.attrs["survives"]


def test_the_alternatives_pull_each_default_to_both_sides():
    fit = kb.BayesianKriging().fit(field())
    found = alternatives(fit.model, fit.mixture.problem, fit.parameters.variance)
    for name, ends in {
        "range": ("shorter ranges", "longer ranges"),
        "nugget": ("smaller nugget", "larger nugget"),
        "variance": ("smaller variance", "larger variance"),
    }.items():
        low, high = (getattr(fit.with_prior(found[end]).parameters, name) for end in ends)
        assert low < getattr(fit.parameters, name) < high


def test_the_alternatives_take_away_each_part_that_the_user_gave():
    prior = kb.Prior(range=3, nugget=0, mean=2, variance=1)
    model = kb.BayesianKriging(prior=prior)
    assert alternatives(model, model.problem(field()), 1.0) == {
        "default range": kb.Prior(nugget=0, mean=2, variance=1),
        "default nugget": kb.Prior(range=3, mean=2, variance=1),
        "flat mean": kb.Prior(range=3, nugget=0, variance=1),
        "default variance": kb.Prior(range=3, nugget=0, mean=2),
        "all defaults": kb.Prior(),
    }


@pytest.mark.parametrize(
    ("dimensions", "trend"), [(1, "constant"), (3, "constant"), (5, "constant"), (2, ["depth"])]
)
def test_it_finds_places_to_compare_on_any_survey(dimensions, trend):
    survey = field(dimensions=dimensions, covariates={"depth": np.arange(20.0)})
    prior = kb.Prior(range=3, nugget_ratio=0.1, variance=1)
    fit = kb.BayesianKriging(trend=trend, prior=prior).fit(survey)
    table = fit.sensitivity(prior.replace(variance=4), validate=False)
    assert table["width"].tolist() == pytest.approx([1, 2])


def test_the_unit_of_the_values_changes_nothing():
    survey, model = field(skewed=True), kb.BayesianKriging(transform=kb.BoxCox([0, 1]))
    one, other = (
        model.fit(kb.Survey(survey.coords, unit * survey.values)).sensitivity(threshold=5 * unit)
        for unit in (1, 1000)
    )
    names = ["shift", "width", "share_above", "pia"]
    assert one[names].to_numpy() == pytest.approx(other[names].to_numpy(), abs=1e-6)


def test_priors_that_cannot_be_compared_are_refused():
    fit = kb.BayesianKriging(transform=kb.BoxCox([0, 1])).fit(field(skewed=True))
    for priors, words in [
        ({}, "`priors` is a kb.Prior"),
        ({"as fitted": kb.Prior()}, "names other than"),
        ({"mine": stats.norm()}, "'mine' in `priors`"),
        (kb.Prior(mean=1), "single transform"),
    ]:
        with pytest.raises(kb.InputError, match=words):
            fit.sensitivity(priors)
