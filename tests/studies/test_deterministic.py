import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import krigbook as kb
from krigbook import studies


def test_the_function_at_points_worked_by_hand():
    expected = [
        math.e / 5 + 0.7 + 1 + 3 / 5,
        1 / 5 + 1 / 5 + 1 / 3 + 3 / 5,
        math.exp(-0.5) / 5 - 1 / 10 + 1 / 192 + 1 / 4 - 1 + 0.175 + 1 / 16 + 1,
    ]
    assert studies.smooth_function([[1, 0], [0, -1], [-0.5, 0.5]]) == pytest.approx(expected)


def test_the_function_takes_two_inputs():
    with pytest.raises(kb.InputError, match=r"\(points, 2\)"):
        studies.smooth_function(np.zeros((4, 3)))


def test_the_tables_reproduce_the_bayesian_exponential_row_and_the_choice_of_kernel():
    table = studies.function_tables()
    row = table.set_index(["kernel", "method"]).loc["exponential", "Bayesian"]
    ours = row[["q2", "pva", "pia", "mse_alpha"]].tolist()
    assert ours == pytest.approx([0.95, 1.09, 1.06, 0.061], abs=0.02)
    best = table.loc[table.groupby("method")["pva"].idxmin(), "kernel"]
    assert best.tolist() == ["gaussian", "gaussian"]
    assert "Bayesian, exponential" not in studies.beside_published(table).statement


def test_designs_differ_and_larger_ones_predict_the_function_better():
    with ThreadPoolExecutor(1) as pool:
        table = studies.function_study([15, 60], 3, executor=pool)
    crps = table.pivot(index=["method", "replicate"], columns="samples", values="crps")
    assert crps[15].nunique() == 6
    assert (crps[60] < crps[15] / 2).all()
