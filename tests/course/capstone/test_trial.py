"""The trial game's specimens follow its true curve, and its accounts are right."""

import numpy as np
import pytest

import krigbook as kb
from krigbook.course import TrialGame
from krigbook.course.capstone.trial.probe import simulate_probe


def test_the_order_of_buying_changes_no_signal_and_no_bill():
    one, other = TrialGame(5), TrialGame(5)
    one.buy([2, 3, 3]), one.buy([4.001])
    other.buy(4), other.buy([3, 2, 3])
    assert one.specimens.equals(other.specimens)
    assert one.specimens["signal"].nunique() == 4
    assert one.spent == other.spent == 2 * 2_000 + 4 * 500
    assert not TrialGame(6).buy([2, 3, 3, 4]).equals(one.specimens)


def test_without_a_seed_the_trial_is_that_of_seed_0():
    assert TrialGame().seed == 0
    assert TrialGame().buy([2, 3]).equals(TrialGame(0).buy([2, 3]))


def test_a_specimen_is_paid_for_once():
    trial = TrialGame(5)
    first = trial.buy([3, 3])
    assert trial.buy([3, 3]).equals(first)
    assert trial.spent == 3_000
    assert trial.buy([3, 3, 3])[:2].equals(first)
    assert trial.spent == 5_500


@pytest.mark.parametrize(
    ("move", "message"),
    [
        (lambda trial: trial.buy([2] * 57), "costs €30,500.* at most 56"),
        (lambda trial: trial.buy([1, 0.1, 9]), "No flaw of 0.1 and 9 mm"),
        (lambda trial: trial.buy([]), "one or more"),
        (lambda trial: trial.buy([[1, 2]]), "shape"),
        (lambda trial: trial.buy([np.nan]), "missing"),
        (lambda trial: trial.declare(np.nan), "finite number"),
        (lambda trial: trial.declare(9), "at most 8"),
    ],
)
def test_a_refused_move_costs_nothing_and_leaves_the_game_open(move, message):
    trial = TrialGame(5)
    with pytest.raises(kb.InputError, match=message):
        move(trial)
    assert trial.spent == 0
    assert len(trial.buy([2] * 56)) == 56


def test_after_the_reveal_old_moves_can_be_repeated_and_new_ones_cannot():
    trial = TrialGame(5)
    flaws, outcome = trial.buy([2]), trial.declare(5)
    assert trial.buy([2]).equals(flaws)
    assert trial.declare(5) is outcome
    with pytest.raises(kb.InputError, match="truth has been shown"):
        trial.buy([3])
    with pytest.raises(kb.InputError, match="what_if"):
        trial.declare(4)


def test_nothing_public_depends_on_the_truth_before_it_is_bought():
    trial, twin = TrialGame(1), TrialGame(1)
    twin._probe = simulate_probe(2)
    for name in (name for name in dir(trial) if name[0] != "_"):
        assert repr(getattr(trial, name)) == repr(getattr(twin, name))


@pytest.mark.parametrize("seed", [1, 2])
def test_nine_in_ten_specimens_of_the_true_a90_raise_the_alarm(seed):
    probe = simulate_probe(seed)
    signals = np.array([probe.signal(round(100 * probe.a90), copy) for copy in range(4000)])
    assert np.mean(signals > 200) == pytest.approx(0.9, abs=0.015)


def test_a_claim_just_under_the_true_a90_is_false():
    outcome = TrialGame(1).declare(8)
    over, under = outcome.a90 + 1e-6, outcome.a90 - 1e-6
    assert outcome.pod(under) < 0.9 < outcome.pod(over)
    assert outcome.what_if(over) == pytest.approx(40_000 * over, abs=50)
    assert outcome.what_if(under) == pytest.approx(40_000 * under + 300_000, abs=50)


def test_declaring_the_largest_size_is_always_true():
    assert max(simulate_probe(seed).a90 for seed in range(300)) < 8
