import pickle

import numpy as np
import pandas as pd
import pytest

import krigbook as kb

X = [[0, 0], [1, 0], [0, 2], [3, 3]]
INF = np.inf


def test_values_are_the_measurement_the_finite_bound_or_the_middle():
    survey = kb.Survey.from_bounds(X, [1, -INF, 5, 2], [1, 0.4, INF, 4])
    assert survey.values.tolist() == [1, 0.4, 5, 3]
    assert survey.censored.tolist() == [False, True, False, False]
    assert survey.substitute(0.5).upper.tolist() == [1, 0.2, INF, 4]
    assert len(survey.drop_censored()) == 1


def test_a_survey_keeps_its_own_copy_and_cannot_be_changed():
    values = np.arange(4.0)
    survey = kb.Survey(X, values)
    values[0] = 9
    assert survey.values[0] == 0
    with pytest.raises(ValueError, match="read-only"):
        survey.upper[0] = 1
    with pytest.raises(AttributeError):
        survey.coords = X


def test_a_subset_keeps_every_column_and_word():
    survey = kb.Survey(
        X,
        [1, 2, 3, 4],
        error_sd=[0, 1, 2, 3],
        covariates=pd.DataFrame({"d": [5, 6, 7, 8]}),
        labels=list("abcd"),
        lines=[2, 3, 5, 6],
        unit="Bq",
    )
    part = pickle.loads(pickle.dumps(survey.subset([3, 1])))
    assert part.to_frame().iloc[0].tolist() == ["d", 3, 3, 4, False, 3, 8]
    assert part.about.unit == "Bq" and part.name_rows(0) == "row 0 (line 6)"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"values": [1, 2, 3]}, "4 points"),
        ({"values": [1, np.nan, 3, 4]}, "`values`.* row 1"),
        ({"values": np.ma.masked_equal([1, 2, 3, -9], -9)}, "`values`.* row 3"),
        ({"values": ["1", "<2", "3", "4"]}, "must hold numbers"),
        ({"coords": [[0, 0], [1], [2, 2], [3, 3]]}, "equal length"),
        ({"coords": [[0, 0], [1, 1], [2, INF], [3, 3]]}, "`coords`.* row 2"),
        ({"coords": np.zeros((4, 2, 2))}, "one point per row"),
        ({"coords": [], "values": []}, "at least one"),
        ({"censored": [0, 1, 2, 0]}, "true or false"),
        ({"error_sd": [1, 1, -1, 1]}, "negative in row 2"),
        ({"covariates": np.zeros((4, 1))}, "DataFrame or a dict"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, words):
    with pytest.raises(kb.InputError, match=words):
        kb.Survey(**{"coords": X, "values": [1, 2, 3, 4]} | arguments)


@pytest.mark.parametrize("ends", [(2, 1), (-INF, INF), (np.nan, 1)])
def test_bounds_that_are_no_interval_are_refused(ends):
    with pytest.raises(kb.InputError, match="row 1"):
        kb.Survey.from_bounds([0, 1], [0, ends[0]], [0, ends[1]])
