"""Awkward samples give a sound result with a warning, or a clear error: never NaN."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from krigbook import InputError, KrigbookWarning, Survey, censored
from krigbook.core.errors import holding_warnings

TRUTH = np.random.default_rng(0).lognormal(size=100)
LIMIT = np.quantile(TRUTH, 0.9)
NET = np.random.default_rng(1).normal(0.5, 1, 30)

# Each sample, and the words that its warning or error must contain.
HARD = {
    "all censored": ([1, 1, 2, 2, 0.5], [1] * 5, "all 5 values are censored"),
    "one detected": ([1] * 7 + [3], [1] * 7 + [0], "1 of the 8 values is measured|7 of the 8"),
    "one detected, under the limits": ([2, 2, 2, 1], [1, 1, 1, 0], "1 of the 4|3 of the 4"),
    "limit above all": ([1, 2, 3, 4, 5, 50], [0, 0, 0, 0, 0, 1], "above every detected value"),
    "detected under the limit": ([2, 2, 1.2, 3, 4, 6, 7, 9], [1, 1] + [0] * 6, "1.2 was detected"),
    "90 % censored": (np.maximum(TRUTH, LIMIT), TRUTH < LIMIT, "90 of the 100 values"),
}
METHODS = {
    "substitution": censored.substitution,
    "measured_only": censored.measured_only,
    "kaplan_meier": censored.kaplan_meier,
    "turnbull": censored.turnbull,
    "ros": censored.ros,
    **{law: partial(censored.mle, family=law) for law in ("normal", "lognormal", "gamma")},
    "em": censored.em,
    "mcem": censored.mcem,
    "saem": censored.saem,
    "data_augmentation": partial(censored.data_augmentation, max_draws=1000),
    **{
        f"{name} limit": partial(censored.upper_confidence_limit, method=name)
        for name in ("bootstrap", "student", "lognormal", "gamma")
    },
}


def messages(method, *data):
    """What the method says about the data, after checking that any numbers it gives are sound."""
    with holding_warnings() as said:
        try:
            fit = method(*data)
        except InputError as error:
            return [str(error)]
    numbers = [fit] if isinstance(fit, float) else [fit.mean, fit.sd, fit.median]
    assert np.isfinite(numbers).all()
    assert getattr(fit, "sd", 1) > 0
    return said


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", HARD)
def test_every_method_names_the_difficulty(case, method):
    values, flags, words = HARD[case]
    said = " ".join(messages(METHODS[method], values, flags))
    assert any(phrase in said for phrase in words.split("|")), said


@pytest.mark.parametrize("method", ["mle", "em", "mcem", "saem"])
def test_ninety_percent_censored_still_reaches_scipys_maximum(method):
    logs = stats.CensoredData.left_censored(np.log(np.maximum(TRUTH, LIMIT)), TRUTH < LIMIT)
    with pytest.warns(KrigbookWarning, match="90 of the 100"):
        fit = getattr(censored, method)(*HARD["90 % censored"][:2])
    assert (fit.mu, fit.sigma) == pytest.approx(stats.norm.fit(logs), abs=0.05)


@pytest.mark.parametrize("method", ["kaplan_meier", "turnbull", "mle"])
def test_a_limit_far_above_every_value_changes_nothing(method):
    estimator = getattr(censored, method)
    with pytest.warns(KrigbookWarning, match="above every detected value"):
        fit = estimator([1, 2, 3, 4, 5, 1e4], [0, 0, 0, 0, 0, 1])
    assert fit.mean == pytest.approx(estimator([1, 2, 3, 4, 5]).mean)


@pytest.mark.parametrize("method", ["ros", "mle", "em", "mcem", "saem", "data_augmentation"])
def test_negative_net_activities_need_the_normal_family(method):
    estimator, data = getattr(censored, method), (np.maximum(NET, -0.3), NET < -0.3)
    with pytest.raises(InputError, match="use family='normal'"):
        estimator(*data)
    assert estimator(*data, "normal").mean == pytest.approx(NET.mean(), abs=0.15)


def test_the_table_says_which_methods_refused_negative_values():
    with pytest.warns(KrigbookWarning, match="Left out of the table") as caught:
        table = censored.compare(np.maximum(NET, -0.3), NET < -0.3, "normal")
    assert len(caught) == 3
    assert "gamma likelihood" not in table.index
    assert np.isfinite(table[["mean", "sd", "median"]]).all(axis=None)


def test_the_table_refuses_a_sample_with_nothing_measured():
    with pytest.raises(InputError, match="all 5 values are censored"):
        censored.compare(*HARD["all censored"][:2])


def test_a_median_that_lies_among_the_non_detects_is_called_a_bound():
    with pytest.warns(KrigbookWarning, match="60% of the distribution lies below 2"):
        censored.kaplan_meier([1] * 6 + [2, 3, 4, 5], [1] * 6 + [0] * 4)


RESULTS = st.tuples(st.sampled_from([0.001, 0.5, 1, 2, 3, 1e4]), st.sampled_from("==<<>~"))


@settings(max_examples=60)
@given(st.lists(RESULTS, min_size=1, max_size=8))
def test_no_small_sample_gives_nan_or_an_obscure_failure(results):
    lower = [-np.inf if sign == "<" else value for value, sign in results]
    upper = [{">": np.inf, "~": 2 * value}.get(sign, value) for value, sign in results]
    for name in ("substitution", "kaplan_meier", "turnbull", "ros", "normal", "lognormal", "gamma"):
        said = messages(METHODS[name], censored.Sample(lower, upper))
        assert "no clear maximum" not in " ".join(said)


ABOVE = Survey.from_bounds(range(4), [1, 2, 3, 9], [1, 2, 3, np.inf])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: censored.kaplan_meier(ABOVE), "value 3 lies between 9 and inf. Use turnbull"),
        (lambda: censored.ros(ABOVE), "only values below a limit"),
        (lambda: censored.substitution(ABOVE), "only values below a limit"),
        (lambda: censored.upper_confidence_limit(ABOVE), "use method='lognormal'"),
        (lambda: censored.mle(ABOVE, "gamma"), "pass other settings by name"),
        (lambda: censored.mle([]), "one or more numbers"),
        (lambda: censored.mle(["<0.4", "1"]), "Give '<0.4' as 0.4"),
        (lambda: censored.mle([1, np.nan, 2]), "Value 1 is nan"),
        (lambda: censored.mle([1, 2, 3], [0, 1]), "for each of the 3 values"),
        (lambda: censored.mle([1, 2, 3], ["no", "yes", "no"]), "True or False"),
        (lambda: censored.mle([0, 2, 3]), "If a zero stands for a non-detect"),
        (lambda: censored.mle([2, 2, 2]), "all equal to 2"),
        (lambda: censored.mle([1, 2, 3], family="weibull"), "normal, lognormal, gamma"),
        (lambda: censored.em([1, 2, 3], family="gamma"), "For a gamma distribution use mle"),
        (lambda: censored.em([1, 2, 3], start=(0, 0)), "sigma > 0"),
        (lambda: censored.saem([1, 2, 3], iterations=5, warmup=5), "less than iterations"),
        (lambda: censored.substitution([1, 2, 3], fraction=50), "between 0 and 1"),
        (lambda: censored.substitution([-1, 2, 3], [1, 0, 0]), "is not below it"),
        (lambda: censored.upper_confidence_limit([1, 2, 3], level=95), "not a percentage"),
        (lambda: censored.Sample([2], [1]), "lower <= upper"),
        (lambda: censored.ConjugatePrior(0, -1), "positive sigma"),
    ],
)
def test_mistakes_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_turnbull_says_that_values_above_a_limit_leave_its_mean_too_low():
    above = np.quantile(TRUTH, 0.7) < TRUTH
    capped = np.minimum(TRUTH, np.quantile(TRUTH, 0.7))
    with pytest.warns(KrigbookWarning, match="30% of the distribution lies above.*too low"):
        fit = censored.turnbull(censored.Sample(capped, np.where(above, np.inf, TRUTH)))
    assert fit.mean == pytest.approx(capped.mean())
    assert fit.mean < 0.7 * TRUTH.mean()


def test_a_fitted_bound_under_the_average_of_the_results_is_warned_of():
    values = np.append(np.random.default_rng(0).lognormal(2, 0.5, 39), 5000)
    words = f"is under {values.mean():.3g}, the average of the results"
    with pytest.warns(KrigbookWarning, match=words):
        censored.upper_confidence_limit(values, method="lognormal")
    with pytest.warns(KrigbookWarning, match=words):
        censored.data_augmentation(values).interval()
    assert censored.upper_confidence_limit(values, method="gamma") > values.mean()


def test_a_normal_bound_below_zero_on_positive_results_is_warned_of():
    with pytest.warns(KrigbookWarning, match="with each non-detect as zero"):
        limit = censored.upper_confidence_limit(
            [1] * 23 + [1.2, 1.5, 2, 3, 4, 6, 40], [1] * 23 + [0] * 7, method="normal"
        )
    assert limit < 0
