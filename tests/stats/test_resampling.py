from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import krigbook as kb

VALUES = np.random.default_rng(0).lognormal(0, 0.8, 25)


def test_the_jackknife_of_a_mean_is_students_interval():
    result = kb.stats.jackknife(VALUES)
    assert result.pseudo_values == pytest.approx(VALUES)
    assert result.interval() == pytest.approx(stats.ttest_1samp(VALUES, 0).confidence_interval())


def test_the_jackknife_removes_the_bias_of_the_variance():
    result = kb.stats.jackknife(VALUES, np.var)
    assert result.corrected == pytest.approx(VALUES.var(ddof=1))
    assert result.bias == pytest.approx(-VALUES.var(ddof=1) / 25)


def test_the_bootstrap_reaches_its_closed_forms():
    mean = kb.stats.bootstrap(VALUES, resamples=4000)
    assert mean.sd == pytest.approx(VALUES.std() / 5, rel=0.04)
    assert mean.mean_squared_error == pytest.approx(VALUES.var() / 25, rel=0.08)
    variance = kb.stats.bootstrap(VALUES, np.var, resamples=4000)
    assert variance.bias == pytest.approx(-VALUES.var() / 25, abs=3 * variance.sd / 4000**0.5)


@pytest.mark.parametrize("method", ["percentile", "basic", "bca"])
def test_intervals_are_scipys_on_the_same_replicates(method):
    mine = kb.stats.bootstrap(VALUES, np.std)
    same = SimpleNamespace(bootstrap_distribution=mine.replicates)
    theirs = stats.bootstrap(
        [VALUES], np.std, n_resamples=0, bootstrap_result=same, method=method, confidence_level=0.9
    )
    assert mine.interval(0.9, method) == pytest.approx(theirs.confidence_interval)


def test_a_tables_rows_stay_whole():
    result = kb.stats.bootstrap({"a": VALUES, "b": 2 * VALUES}, lambda t: t[:, 1].sum() / t.sum())
    assert result.replicates == pytest.approx(2 / 3)


def test_the_seed_fixes_the_draws():
    first, again, other = (kb.stats.bootstrap(VALUES, seed=s).replicates for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_representativeness_uses_nested_samples_and_ends_on_the_whole():
    # A sum of distinct powers of two tells which values it holds.
    table = kb.stats.representativeness(2.0 ** np.arange(12), np.sum, start=4, step=3, resamples=20)
    assert table["size"].tolist() == [4, 7, 10, 12]
    sets = table["estimate"].to_numpy(dtype=int)
    assert np.bitwise_count(sets).tolist() == [4, 7, 10, 12]
    assert np.array_equal(sets[:-1] & sets[1:], sets[:-1])


def test_the_representativeness_band_narrows_as_the_root_of_the_size():
    values = np.random.default_rng(1).normal(0, 1, 400)
    table = kb.stats.representativeness(values, start=100, step=150)
    width = (table["upper"] - table["lower"]) * np.sqrt(table["size"])
    assert width.tolist() == pytest.approx([2 * 1.96] * 3, rel=0.2)


def test_an_interval_without_width_is_reported():
    with pytest.warns(kb.KrigbookWarning, match="no width"):
        assert kb.stats.bootstrap([2, 2, 2]).interval() == (2, 2)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: kb.stats.bootstrap(VALUES, np.sort), "one finite number"),
        (lambda: kb.stats.bootstrap(VALUES, "mean"), "must be a function"),
        (lambda: kb.stats.bootstrap([1, 2], lambda x: 1 / x.std()), "not finite on"),
        (lambda: kb.stats.bootstrap(VALUES).interval(95), "below 1"),
        (lambda: kb.stats.bootstrap([1, 2, 2, 2, 3], np.median).interval(0.9, "bca"), "smoothly"),
        (lambda: kb.stats.representativeness([1, 2, 3]), "lower start"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(kb.InputError, match=words):
        call()
