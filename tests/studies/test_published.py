"""The comparison itself, on made-up tables whose agreement is known."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import krigbook as kb
from krigbook import studies
from krigbook.studies.published import FIELDS, FUNCTION, marked


def made_up_fields(repeats, **shifts):
    noise = stats.norm.ppf((np.arange(repeats) + 0.5) / repeats)
    columns = {"q2": 0.2 * noise, "pva": 0.25 + 0.1 * noise, "pia": 0.25 + 0.1 * noise}
    table = pd.DataFrame({"samples": 16, "method": "ordinary", **columns})
    table["mse_alpha"] = 0.0075 + 0.002 * noise
    return marked(table.assign(**{name: table[name] + by for name, by in shifts.items()}), FIELDS)


def test_only_a_shifted_median_is_said_to_differ():
    beside = studies.beside_published(made_up_fields(100, pva=0.06, q2=0.03))
    assert beside.table.set_index("criterion")["agrees"].to_dict() == {
        "q2": True,
        "pva": False,
        "pia": True,
        "mse_alpha": True,
    }
    assert beside.statement.startswith("3 of 4")
    assert beside.statement.endswith("ordinary, 16 samples: PVA.")
    assert "0.31 (0.25*)" in repr(beside)
    assert "0.03 (0.00)" in beside._repr_html_()


@pytest.mark.parametrize("repeats", [30, 400])
def test_the_margin_is_two_standard_errors_of_a_difference_of_medians(repeats):
    margin = studies.beside_published(made_up_fields(repeats)).table["margin"][0]
    expected = 2 * 0.2 * np.sqrt(np.pi / 2 * (1 / repeats + 1 / 100))
    assert margin == pytest.approx(expected, rel=0.15)


def test_a_table_row_is_compared_with_its_own_kernel_and_method():
    row = {"kernel": "matern32", "q2": 0.99, "pva": 1.61, "pia": 1.60, "mse_alpha": 0.11}
    table = pd.DataFrame([row | {"method": "ordinary"}, row | {"method": "Bayesian"}])
    statement = studies.beside_published(marked(table, FUNCTION)).statement
    assert statement.endswith("ordinary, matern32: PVA, PIA and MSEα; Bayesian, matern32: MSEα.")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"refit": False}, "No figures were published"),
        ({"kernel": "matern32"}, "No figures were published"),
        ({"models": {"ordinary": kb.Kriging()}}, "No figures were published"),
        ({"sizes": [9]}, "16 or 81"),
        ({}, "repeats=10 or more"),
    ],
)
def test_a_study_that_is_not_the_papers_is_not_compared_with_it(options, message):
    with ThreadPoolExecutor(1) as pool:
        table = studies.field_study(**{"sizes": [16], "repeats": 1, "executor": pool} | options)
    with pytest.raises(kb.InputError, match=message):
        studies.beside_published(table)
