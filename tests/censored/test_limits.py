import numpy as np
import pytest

from krigbook import InputError, KrigbookWarning, censored


def test_the_two_risks_are_the_ones_asked_for():
    limits = censored.currie(2.0, alpha=0.01, beta=0.1)
    noise = np.random.default_rng(0).normal(0, 2.0, 200_000)
    assert limits.censor(noise).measured.mean() == pytest.approx(0.01, abs=0.001)
    at_limit = limits.censor(limits.detection_limit + noise)
    assert at_limit.censored.mean() == pytest.approx(0.1, abs=0.003)


def test_four_blanks_still_give_five_percent_of_false_alarms():
    readings = np.random.default_rng(1).normal(30, 2, (4000, 5))
    alarms = [
        new - np.mean(blanks) > censored.currie_from_blanks(blanks).decision_threshold
        for new, *blanks in readings
    ]
    assert np.mean(alarms) == pytest.approx(0.05, abs=0.01)


@pytest.mark.parametrize(("ratio", "lc", "ld"), [(1, 2.33, 4.65), (np.inf, 1.645, 3.29)])
def test_counting_limits_are_curries_working_formulas(ratio, lc, ld):
    limits = censored.currie_from_counts(400, time_ratio=ratio)
    assert limits.decision_threshold == pytest.approx(lc * 20, rel=0.002)
    assert limits.detection_limit == pytest.approx(2.71 + ld * 20, rel=0.002)


def test_counting_limits_hold_for_simulated_poisson_counts():
    limits = censored.currie_from_counts(900, time_ratio=3, alpha=0.02, beta=0.2)
    rng = np.random.default_rng(2)
    net = rng.poisson(900 + limits.detection_limit, 100_000) - rng.poisson(2700, 100_000) / 3
    assert np.mean(net < limits.decision_threshold) == pytest.approx(0.2, abs=0.005)


def test_a_report_censors_at_the_threshold_and_prints_the_limit():
    report = censored.currie(1.0).report([-0.5, 1.0, 2.0, 5.0])
    assert report.censored.tolist() == [True, True, False, False]
    assert report.upper.round(2).tolist() == [3.29, 3.29, 2.0, 5.0]


def test_a_low_background_warns():
    with pytest.warns(KrigbookWarning, match="only 3 counts"):
        censored.currie_from_counts(3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: censored.currie(0), "sd must be positive"),
        (lambda: censored.currie(1, alpha=5), "not a percentage"),
        (lambda: censored.currie_from_blanks([2, 2, 2]), "no spread"),
        (lambda: censored.currie_from_counts(0), "count it for longer"),
    ],
)
def test_impossible_settings_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
