import re

import numpy as np
import pytest
from scipy import stats

import krigbook as kb


@pytest.mark.parametrize(
    ("probability", "confidence", "size"),
    [
        (0.99, 0.99, 459),
        (0.95, 0.95, 59),
        (0.95, 0.9, 45),
        (0.9, 0.95, 29),
        (0.9, 0.9, 22),
        (0.7, 0.7, 4),
    ],
)
def test_sizes_are_those_of_table_1_2_of_the_thesis(probability, confidence, size):
    assert kb.stats.wilks_size(probability, confidence) == size


@pytest.mark.parametrize("order", [1, 2, 3, 10])
def test_the_size_is_the_first_that_the_binomial_law_allows(order):
    sizes = np.arange(1, 1000)
    first = sizes[stats.binom.sf(order - 1, sizes, 0.05) >= 0.95][0]
    assert kb.stats.wilks_size(order=order) == first


def test_exact_ties_and_huge_sizes():
    assert kb.stats.wilks_size(0.9, 0.1) == 1
    assert kb.stats.wilks_size(0.5, 0.75) == 2
    assert kb.stats.wilks_size(1 - 1e-6) == np.ceil(np.log(0.05) / np.log(1 - 1e-6))


def test_probability_and_confidence_are_inverses():
    share = kb.stats.wilks_probability(80, 0.9, order=3, side="both")
    assert kb.stats.wilks_confidence(80, share, order=3, side="both") == pytest.approx(0.9)


@pytest.mark.parametrize("side", ["upper", "lower", "both"])
def test_the_bound_holds_as_often_as_it_says_even_for_cauchys_law(side):
    law = stats.cauchy()
    samples = law.rvs((1500, 40), random_state=0)
    bounds = [kb.stats.wilks_bound(x, 0.8, 0.75, side=side) for x in samples]
    shares = np.diff(law.cdf([(bound.lower, bound.upper) for bound in bounds]))
    assert np.mean(shares >= 0.8) == pytest.approx(bounds[0].confidence, abs=0.03)
    assert kb.stats.wilks_confidence(40, 0.8, order=bounds[0].order + 1, side=side) < 0.75


def test_a_small_sample_is_refused_with_ways_out_that_work():
    with pytest.raises(kb.InputError, match=r"needs 59 values.*has 20\. Measure 39 more") as error:
        kb.stats.wilks_bound(range(20))
    offers = re.findall(r"(\w+)=(0\.\d+)", str(error.value))
    assert len(offers) == 2
    for name, value in offers:
        assert kb.stats.wilks_bound(range(20), **{name: float(value)}).upper == 19


def test_non_detects_count_at_their_limit():
    survey = kb.Survey(range(59), range(59)).censor(30)
    assert kb.stats.wilks_bound(survey).upper == 58
    assert kb.stats.wilks_bound(survey.censor(70)).upper == 70
    with pytest.raises(kb.InputError, match=r"kb\.censored"):
        kb.stats.wilks_bound(survey, side="lower")
