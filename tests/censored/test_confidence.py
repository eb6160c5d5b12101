import numpy as np
import pytest
from scipy import stats

from krigbook import InputError, KrigbookWarning, censored
from tests.reference import cases

INPUTS, EXPECTED = cases("censored_iid")["lowest_censored"]
VALUES, FLAGS = np.array(INPUTS["values"]), np.array(INPUTS["censored"])


@pytest.mark.parametrize(
    ("method", "multiple"), [("student", stats.t.ppf(0.95, 39)), ("chebyshev", np.sqrt(19))]
)
def test_closed_form_limits_follow_from_nadas_mean_and_error(method, multiple):
    expected = EXPECTED["km"]["mean"] + multiple * EXPECTED["km"]["mean_se"]
    assert censored.upper_confidence_limit(VALUES, FLAGS, method=method) == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::krigbook.KrigbookWarning")
def test_the_bootstrap_equals_refitting_each_resample():
    order = np.lexsort((~FLAGS, VALUES))
    values, flags = VALUES[order], FLAGS[order]
    fit = censored.kaplan_meier(values, flags)
    counts = np.random.default_rng(5).multinomial(40, np.full(40, 1 / 40), size=200)
    refits = [censored.kaplan_meier(values.repeat(row), flags.repeat(row)) for row in counts]
    shortfalls = np.sort([(fit.mean - refit.mean) / refit.mean_se for refit in refits])
    limit = censored.upper_confidence_limit(VALUES, FLAGS, resamples=200, seed=5)
    assert limit == pytest.approx(fit.mean + shortfalls[189] * fit.mean_se)


@pytest.mark.parametrize("family", ["lognormal", "gamma"])
def test_the_profile_limit_is_the_largest_mean_on_a_grid_that_fits_well_enough(family):
    mean, spread = np.meshgrid(np.linspace(3, 4.2, 121), np.linspace(0.8, 1.4, 61))
    law = {
        "lognormal": stats.lognorm(spread, scale=mean * np.exp(-(spread**2) / 2)),
        "gamma": stats.gamma(spread**-2, scale=mean * spread**2),
    }[family]
    heights = sum(law.logcdf(v) if f else law.logpdf(v) for v, f in zip(VALUES, FLAGS, strict=True))
    drop = 20 * np.log1p(stats.t.ppf(0.95, 39) ** 2 / 39)
    good = heights > censored.mle(VALUES, FLAGS, family).log_likelihood - drop
    limit = censored.upper_confidence_limit(VALUES, FLAGS, method=family)
    assert limit == pytest.approx(mean[good].max(), abs=0.012)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::krigbook.KrigbookWarning")
def test_on_simulated_skewed_data_the_bootstrap_covers_where_student_falls_short():
    truths = np.random.default_rng(0).lognormal(size=(600, 30))

    def coverage(**options):
        limits = [censored.upper_confidence_limit(x.clip(0.5), x < 0.5, **options) for x in truths]
        return np.mean(np.array(limits) > np.exp(0.5))

    assert coverage(method="student") < 0.9 < coverage(resamples=300) < 0.97


def test_too_few_detected_values_for_a_bootstrap_are_refused():
    with pytest.warns(KrigbookWarning), pytest.raises(InputError, match="too many resamples"):
        censored.upper_confidence_limit([1] * 18 + [2, 3], [1] * 18 + [0, 0])
