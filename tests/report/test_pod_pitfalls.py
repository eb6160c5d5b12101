"""Trials whose first page would claim more than their readings show."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import krigbook as kb
from krigbook.core.errors import holding_warnings
from krigbook.report import provenance
from krigbook.report.pod.settings import PodSettings
from krigbook.report.pod.study import study_of
from krigbook.report.pod.trial_sections import conclusion
from krigbook.report.script import Script

SIZE = np.geomspace(0.3, 6, 60)
SIGNAL = 100 * SIZE * np.random.default_rng(1).lognormal(0, 0.35, 60)


@pytest.fixture
def studied(tmp_path):
    def run(columns, **options):
        pd.DataFrame(columns).to_csv(tmp_path / "trial.csv", index=False)
        script = Script()
        file = provenance.Inputs(script).keep(tmp_path / "trial.csv")
        with holding_warnings() as said:
            study = study_of(script, file, PodSettings(**({"threshold": 100} | options)))
        return study, " ".join(said)

    return run


def test_sizes_in_inches_are_not_labelled_as_millimetres(studied):
    columns = {"size (in)": SIZE, "signal (V)": SIGNAL}
    with pytest.raises(kb.InputError, match="only labels its numbers as mm"):
        studied(columns, size_unit="mm")
    assert "only labels its numbers as dB" in studied(columns, signal_unit="dB")[1]
    assert studied(columns, size_unit="inch", signal_unit="V")[1] == ""


def test_misses_that_were_left_empty_or_left_out_are_pointed_out(studied):
    found = SIGNAL > 100
    said = studied({"size": SIZE, "signal": np.where(found, SIGNAL, np.nan)})[1]
    assert "If that means that the flaw was not found" in said
    assert "Every signal is above" in studied({"size": SIZE[found], "signal": SIGNAL[found]})[1]


def test_the_bound_on_false_calls_is_not_contradicted_by_their_count(studied):
    noise = np.append(np.random.default_rng(2).lognormal(3, 0.2, 96), [105, 110, 120, 130])
    columns = {"size": np.append(SIZE, 0 * noise), "signal": np.append(SIGNAL, noise)}
    calls = studied(columns, blanks=True)[0].false_calls
    exact = stats.binomtest(4, 100, alternative="less").proportion_ci(0.95).high
    assert (calls.rate, calls.bound) == pytest.approx((0.04, exact))


def test_no_detection_is_claimed_at_a_threshold_that_the_instrument_cannot_reach(studied):
    study, _ = studied({"size": SIZE, "signal": SIGNAL}, threshold=150, saturation=120)
    assert "9 in 10" not in conclusion(study, []).blocks[0].lead


@pytest.mark.parametrize("lost", [0, 0.15])
def test_signals_that_are_lost_now_and_then_fail_a_check(lost):
    rng, flaw = np.random.default_rng(3), np.tile(np.arange(60), 5)
    signal = SIGNAL[flaw] * rng.lognormal(0, 0.15, 300) * (rng.random(300) >= lost)
    with holding_warnings():
        curve = kb.pod.signal_response(SIZE[flaw], signal, 100, floor=60, flaw=flaw)
    (check,) = (each for each in curve.checks if each.assumption.startswith("Large flaws"))
    assert check.holds == (not lost)  # With 15 % lost, no size is found 9 times in 10.
