import numpy as np
import pytest
from scipy import stats

import krigbook as kb

VALUES = np.random.default_rng(0).gamma(2, 50, 60)


@pytest.mark.parametrize("values", [VALUES, VALUES.round(-1) - 100])
def test_scores_are_normal_quantiles_of_the_mean_ranks_and_map_back(values):
    result = kb.stats.normal_scores(values)
    assert np.allclose(result.scores, stats.norm.ppf((stats.rankdata(values) - 0.5) / 60))
    assert np.allclose(result.inverse(result.scores), values)
    scores = np.linspace(-4, 4, 33)
    assert np.allclose(result.forward(result.inverse(scores)), scores)


@pytest.mark.parametrize("unit", [1, 1e9])
def test_the_power_and_its_interval_are_scipys_in_any_unit(unit):
    _, power, interval = stats.boxcox(VALUES, alpha=0.1)
    mine = kb.stats.box_cox_power(unit * VALUES, 0.9)
    assert (mine.power, mine.lower, mine.upper) == pytest.approx((power, *interval), abs=1e-5)


def test_a_sample_that_does_not_fix_the_power_says_so():
    with pytest.warns(kb.KrigbookWarning, match="still rises"):
        result = kb.stats.box_cox_power(1e4 + VALUES)
    assert result.lower == -np.inf


def test_box_cox_refuses_zero():
    with pytest.raises(kb.InputError, match="normal_scores"):
        kb.stats.box_cox_power([0, 1, 2])
